"""What a reader hands to the store."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

# One row for each attribute that comes from a column of a wide table, so that new rows can be given the
# same attributes. A cell gives the attribute when it passes the row's test:
#   'true'    the cell is 1 or true
#   'equals'  the cell's text is `value`
#   'range'   the cell is a number between `low` and `high` (NULL: no bound on that side)
#   'nonzero' the cell is a number other than 0
CUTS_SCHEMA = pa.schema(
    [
        ("attribute", pa.string()),
        ("source_column", pa.string()),
        ("rule", pa.string()),
        ("test", pa.string()),
        ("value", pa.string()),
        ("low", pa.float64()),
        ("low_inclusive", pa.bool_()),
        ("high", pa.float64()),
        ("high_inclusive", pa.bool_()),
    ]
)
# One row for each cell of a wide table that was not measured. Its object neither has nor lacks the column's attributes.
UNKNOWN_SCHEMA = pa.schema([("source_column", pa.string()), ("object_id", pa.int32())])


class InDatabase(NamedTuple):
    """SQL for the object table and the incidence relation of a large source, as they are to be stored."""

    objects: str
    incidence: str
    object_count: int


@dataclass(frozen=True)
class SourceData:
    """A relation between attributes and objects, coded by position.

    `attributes` has a text column `attribute` of distinct names, then the user's columns; `objects` has
    `object` likewise. Pair i says that object `object_ids[i]` has attribute `attribute_ids[i]`. No pair
    comes twice; their order is free. `notes` are lines for the load summary.

    With `in_database`, `objects` has only some of the names, and the pairs are only those of the first objects.
    """

    attributes: pa.Table
    objects: pa.Table
    attribute_ids: NDArray[np.int32]
    object_ids: NDArray[np.int32]
    cuts: pa.Table = field(default_factory=CUTS_SCHEMA.empty_table)
    origin: str = ""
    layout: str = ""
    notes: tuple[str, ...] = ()
    unknown: pa.Table = field(default_factory=lambda: pa.Table.from_batches([], UNKNOWN_SCHEMA))
    in_database: InDatabase | None = None

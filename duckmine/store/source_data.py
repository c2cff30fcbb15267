"""What a reader hands to the store."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.sets import IdLists
from duckmine.sides import Ids
from duckmine.store.arrow import numpy_table

# One row for each attribute that comes from a column of a wide table, so that new rows can be given the
# same attributes. A cell gives the attribute when it passes the row's test:
#   'true'    the cell is 1 or true
#   'equals'  the cell's text is `value`
#   'differs' the cell is not missing, and its text is not `value`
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
NO_IMPLICATIONS: tuple[Ids, Ids] = (np.empty(0, np.int32), np.empty(0, np.int32))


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

    With a `value_scale`, pair i has the value `values[i]` / 10 ** `value_scale`.

    `implications` pairs each attribute with all that it entails. An object has those too, though no pair says so.
    The last `ancestors` attributes are those of a hierarchy. They alone may follow from several pairs of an object.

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
    values: NDArray[np.int64] | None = None
    value_scale: int | None = None
    implications: tuple[Ids, Ids] = NO_IMPLICATIONS
    ancestors: int = 0

    def pairs(self) -> pa.Table:
        values = {} if self.values is None else {"value": self.values}
        return numpy_table(attribute_id=self.attribute_ids, object_id=self.object_ids, **values)

    def all_pairs(self) -> tuple[Ids, Ids]:
        """The attribute and the object of each pair, the implied ones too."""
        if not len(self.implications[0]):
            return self.attribute_ids, self.object_ids
        implied = IdLists.from_pairs(*self.implications, len(self.attributes)).take(self.attribute_ids)
        attributes = np.concatenate([self.attribute_ids, implied.ids])
        objects = np.concatenate([self.object_ids, np.repeat(self.object_ids, implied.lengths)])
        if not self.ancestors:
            return attributes, objects
        keys = np.unique(objects.astype(np.int64) << 32 | attributes)
        return keys.astype(np.int32), (keys >> 32).astype(np.int32)

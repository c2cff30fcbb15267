"""Building blocks of a `SourceData`: names, their descriptions, and pairs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from duckmine.errors import InputError, nearest_names, some_names
from duckmine.readers.arrays import Positions, filled
from duckmine.store.source_data import CUTS_SCHEMA, SourceData

Columns = Sequence[tuple[str, pa.Array]]
RESERVED_NAMES = ("attribute", "attribute_id", "object", "object_id")
NO_CUTS = pa.Table.from_batches([], CUTS_SCHEMA)


def relation(
    layout: str,
    attributes: pa.Array,
    objects: pa.Array,
    attribute_ids: Positions,
    object_ids: Positions,
    cuts: pa.Table = NO_CUTS,
) -> SourceData:
    return SourceData(
        pa.table({"attribute": attributes.cast(pa.string())}),
        pa.table({"object": objects.cast(pa.string())}),
        attribute_ids.astype(np.int32, copy=False),
        object_ids.astype(np.int32, copy=False),
        cuts,
        layout=layout,
    )


def distinct_pairs(attribute_ids: Positions, object_ids: Positions) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Each pair once, without those whose attribute is -1."""
    # Side by side in memory, the two ids of a pair sort as one number.
    pairs = np.empty((len(object_ids), 2), "<i4")
    pairs[:, 0], pairs[:, 1] = attribute_ids, object_ids
    keys = pairs.view("<i8").ravel()
    keys.sort()
    keep = pairs[:, 0] >= 0
    keep[1:] &= keys[1:] != keys[:-1]
    return pairs[:, 0][keep], pairs[:, 1][keep]


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def check_names(names: pa.Array, what: str, origin: str, fix: str = "Give each a name of its own.") -> None:
    """Stop at a blank or repeated name."""
    if len(blank := np.flatnonzero(~filled(names))):
        raise InputError(f"In {origin}, {what} {blank[0] + 1:,} has no name. {fix}")
    if len(pc.unique(names)) < len(names):
        raise InputError(f"{origin} repeats the {what} name {some_names(repeated(names.to_pylist()), 3)}. {fix}")


def told_apart(names: Iterable[str], joiner: str = ".") -> list[str]:
    """The names, with a number after each that came before: A, A.1, A.2."""
    listed = list(names)
    taken, counts = set(listed), Counter[str]()
    for position, name in enumerate(listed):
        if name and counts[name]:
            while (other := f"{name}{joiner}{counts[name]}") in taken:
                counts[name] += 1
            taken.add(other)
            listed[position] = other
        counts[name] += 1
    return listed


def attribute_column(attributes: pa.Table, wanted: str, flag: str) -> str:
    """The name of one of the user's columns of an attribute table, in any letter case."""
    columns: list[str] = attributes.column_names[1:]
    for name in (name for name in columns if name.casefold() == wanted.casefold()):
        return name
    fix = nearest_names(wanted, columns) or " Add it with --attribute-table."
    raise InputError(f"{flag} names {wanted!r}, but attributes have no such column.{fix}")


def described(names: pa.Table, columns: Columns) -> pa.Table:
    """An attribute or object table with more of the user's columns."""
    side = names.column_names[0]
    taken = {name.casefold(): name for name in [*RESERVED_NAMES, *names.column_names]}
    for name, values in columns:
        if name.casefold() in taken:
            raise InputError(
                f"The {side} column {name!r} clashes with the column {taken[name.casefold()]!r} "
                "(SQL ignores letter case). Rename it in the source, or leave it out."
            )
        taken[name.casefold()] = name
        names = names.append_column(name, values)
    return names

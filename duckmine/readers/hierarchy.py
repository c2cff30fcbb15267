"""`--hierarchy`: an attribute for each value of some columns of the attribute table, which its items imply."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import TEXT, Positions, joined, take, text_scalar
from duckmine.readers.implications import distinct_links
from duckmine.readers.job import Job, counted
from duckmine.readers.options import LoadOptions
from duckmine.readers.relation import attribute_column
from duckmine.readers.tables.identity import name_codes
from duckmine.sets import IdLists
from duckmine.sides import Side
from duckmine.store.arrow import from_numpy, to_numpy, whole
from duckmine.store.dataset import StoredDataset
from duckmine.store.source_data import SourceData


def with_hierarchy(data: SourceData, job: Job) -> SourceData:
    """The ancestors come after the items, level by level."""
    if not job.options.hierarchy:
        return data
    items, columns = data.attributes, _level_columns(data.attributes, job.options.hierarchy)
    names, codes = zip(*(_ancestors_in(items, column) for column in columns), strict=True)
    # For each level and each item, the item whose row has its ancestor, or -1.
    rows = [np.where(some >= 0, np.arange(len(items)), -1) for some in codes]
    for fine, coarse in sorted(combinations(range(len(columns)), 2), key=lambda levels: levels[::-1]):
        children, parents = (np.append(codes[level], -1)[rows[level]] for level in (fine, coarse))
        known = np.flatnonzero((children >= 0) & (parents >= 0))[::-1]
        first = np.full(len(names[fine]) + 1, -1)
        first[children[known]] = known
        for item in known[parents[known] != parents[first[children[known]]]][-1:]:
            both = (names[coarse][parents[one]].as_py() for one in (first[children[item]], item))
            raise InputError(
                f"--hierarchy needs each {columns[fine]} under one {columns[coarse]}, but "
                f"{names[fine][children[item]].as_py()!r} is under both {' and '.join(map(repr, both))}. Name the "
                "columns from the finest to the coarsest, and give the two different names in the attribute table."
            )
        # An item whose own cell is empty has the ancestors of its parent.
        rows[coarse] = np.where(parents >= 0, rows[coarse], np.append(rows[coarse], -1)[first[children]])

    starts = np.cumsum([len(items), *map(len, names)])
    ids = [np.where(at >= 0, start + some[at], -1) for start, some, at in zip(starts, codes, rows, strict=False)]
    tables = [
        _rows(items, names[at], codes[at], dict(zip(columns[at:], rows[at:], strict=True))) for at in range(len(ids))
    ]
    attributes = pa.concat_tables([items, *tables])
    _check_names(attributes, "Rename the column of the attribute table.")
    _note(items, columns, [len(some) for some in names], np.max(ids, axis=0) < 0, job)
    stronger, weaker = data.implications
    links = [*combinations([np.arange(len(items)), *ids], 2), *((stronger, some[weaker]) for some in ids)]
    links = [(one[(one >= 0) & (other >= 0)], other[(one >= 0) & (other >= 0)]) for one, other in links]
    implications = distinct_links([data.implications, *links])
    return replace(data, attributes=attributes, implications=implications, ancestors=len(attributes) - len(items))


def with_known_ancestors(data: SourceData, mined: StoredDataset) -> SourceData:
    """New data under the hierarchy of the mined data. A new item has the ancestors that its own columns name."""
    names, count = mined.names(Side.ITEMS), mined.ancestors
    if not count or data.ancestors:
        return data
    items, first = data.attributes, len(names) - count
    attributes = pa.concat_tables([items, pa.table({"attribute": names[first:]})], promote_options="default")
    _check_names(attributes, "List only the items in the new data: their ancestors are added.")
    wanted = LoadOptions.from_keywords(hierarchy=mined.record.details["options"]["hierarchy"]).hierarchy
    stronger, weaker = (ids[mined.implications()[1] >= first] for ids in mined.implications())
    own = np.arange(first, len(names))
    upwards = IdLists.from_pairs(joined([stronger, own]), joined([weaker, own]), len(names) + 1)
    # The last list is empty, and stands for a name that is not known.
    starts = [to_numpy(pc.index_in(attributes["attribute"], value_set=names), len(names))]
    for column in set(_level_columns(mined.side_table(Side.ITEMS)[:0], wanted)) & set(items.column_names):
        words, codes = _ancestors_in(items, column)
        named = np.append(to_numpy(pc.index_in(words, value_set=names), len(names)), len(names))[codes]
        starts.append(np.where(starts[0][: len(items)] == len(names), named, len(names)))
    found = [upwards.take(some) for some in starts]
    links = [(some.owners, some.ids + (len(items) - first)) for some in found]
    links = [(one[one != other], other[one != other]) for one, other in links]
    return replace(
        data, attributes=attributes, implications=distinct_links([data.implications, *links]), ancestors=count
    )


def _level_columns(attributes: pa.Table, wanted: tuple[str, ...]) -> list[str]:
    known = {name.casefold() for name in attributes.column_names[1:]}
    names = [part.strip() for text in wanted for part in ([text] if text.casefold() in known else text.split(","))]
    return list(dict.fromkeys(attribute_column(attributes, name, "--hierarchy") for name in names))


def _ancestors_in(attributes: pa.Table, column: str) -> tuple[pa.Array, Positions]:
    """The names of a level's attributes, and each row's position among them, or -1."""
    words, codes = name_codes(whole(attributes[column]), f"The column {column!r}")
    return pc.binary_join_element_wise(text_scalar(column), words.cast(TEXT), text_scalar("=")).cast(pa.string()), codes


def _rows(items: pa.Table, names: pa.Array, codes: Positions, levels: dict[str, Positions]) -> pa.Table:
    """Those of a level's attributes. They have their own and the coarser levels, and NULL for all else."""
    members = np.zeros(len(names) + 1, np.intp)
    members[codes] = np.arange(len(codes))
    columns = [names]
    for field in list(items.schema)[1:]:
        at = levels[field.name][members[:-1]] if field.name in levels else np.full(len(names), -1)
        columns.append(take(items[field.name], at, at >= 0))
    return pa.Table.from_arrays(columns, schema=items.schema)


def _check_names(attributes: pa.Table, fix: str) -> None:
    names = whole(attributes["attribute"])
    for at in np.flatnonzero(to_numpy(pc.index_in(names, value_set=names)) != np.arange(len(names)))[:1]:
        raise InputError(
            f"--hierarchy gives the attribute {names[at].as_py()!r}, but that is the name of an item already. {fix}"
        )


def _note(items: pa.Table, columns: list[str], sizes: list[int], is_orphan: np.ndarray, job: Job) -> None:
    levels = ", ".join(f"{size:,} of {column!r}" for column, size in zip(columns, sizes, strict=True))
    job.notes.append(f"The hierarchy adds {counted(sum(sizes), 'attribute')}: {levels}.")
    if orphans := items["attribute"].filter(from_numpy(is_orphan)).to_pylist():
        job.notes.append(f"The hierarchy has no place for {counted(len(orphans), 'item')}: {some_names(orphans, 5)}.")

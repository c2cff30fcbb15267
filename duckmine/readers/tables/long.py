"""The layouts whose cells name items: long form, with or without a value, and baskets."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import Floats, Positions, encode, joined, numbered, pair_keys, take, text_scalar
from duckmine.readers.discretize import scaling
from duckmine.readers.discretize.matrix import SparseColumns
from duckmine.readers.discretize.matrix_attributes import discretize_matrix
from duckmine.readers.job import Job, counted
from duckmine.readers.options import flags
from duckmine.readers.relation import distinct_pairs, relation
from duckmine.readers.tables.grid import Grid, is_list
from duckmine.readers.tables.identity import id_decision, name_codes, named_rows, objects_of_rows, with_labels
from duckmine.readers.tables.lists import flattened, written_lists
from duckmine.readers.tables.repeats import combined
from duckmine.readers.tables.roles import Role, Roles
from duckmine.readers.text.cells import Kind, read_cells
from duckmine.readers.text.sample import serial_prefix
from duckmine.readers.values import summed, values_of_rows, wants_values
from duckmine.store.arrow import from_numpy, to_numpy, whole
from duckmine.store.source_data import SourceData

# The distinct items; for each mention of an item its position among them (-1: no name), and its row (None: its own).
_Items = tuple[pa.Array, Positions, Positions | None]


def read_items(grid: Grid, roles: Roles, job: Job) -> SourceData:
    if roles.layout == "long":
        job.decisions.extend(long_decisions(grid, roles))
        return _read_long(grid, roles, job)
    columns = some_names((grid.names[column] for column in roles[Role.ITEM]), 3)
    job.decisions.extend([*([f"items in {columns}"] if len(grid.names) > 1 else []), id_decision(grid, roles[Role.ID])])
    if job.repeat_rule() in ("max", "sum"):
        return _read_long(grid, roles, job)
    grid, objects = named_rows(grid, roles, job)
    items, item_ids, rows = _items(grid, roles, job)
    pairs = distinct_pairs(item_ids, np.arange(grid.size) if rows is None else rows)
    return with_labels(relation("baskets", items, objects, *pairs), grid, roles, job)


def _read_long(grid: Grid, roles: Roles, job: Job) -> SourceData:
    job.report("Coding names", None)
    with ThreadPoolExecutor(1) as pool:
        coded = pool.submit(_items, grid, roles, job)
        objects, codes = objects_of_rows(grid, roles[Role.ID], job.options.missing)
        items, item_ids, rows = coded.result()
    object_ids, unit = (codes, "row") if rows is None else (codes[rows], "cell")
    note_empty(empty := int((item_ids < 0).sum()), unit, job)
    job.report("Merging repeats", None)
    if wants_values(job):
        of_mentions = np.arange(grid.size) if rows is None else rows
        mentions = np.bincount(of_mentions[item_ids >= 0], minlength=grid.size)
        scale, units = values_of_rows(grid, mentions > 0, int(mentions.max(initial=1)), job)
        *pairs, sums = summed(item_ids, object_ids, units[of_mentions])
        data = replace(relation(roles.layout, items, objects, pairs[0], pairs[1]), values=sums, value_scale=scale)
    elif not roles[Role.VALUE]:
        data = relation(roles.layout, items, objects, *distinct_pairs(item_ids, object_ids))
    if roles[Role.VALUE]:
        cut = partial(_by_value, grid, roles[Role.VALUE][0], (items, item_ids, rows), objects, object_ids)
        data = _cut_with_values(data, cut, job) if wants_values(job) else cut(job)
    else:
        note_repeated(len(item_ids) - empty - len(data.object_ids), unit, job)
    return with_labels(data, grid, roles, job, codes)


def _cut_with_values(items: SourceData, cut: Callable[[Job], SourceData], job: Job) -> SourceData:
    """The items of a stored group have cuts of one name. Those are kept apart until each has its item's value."""
    if job.cuts is None or not job.has_cuts() or job.options.group_items is None:
        return _with_values_of(items, cut(job))
    apart = job.cuts.set_column(0, "attribute", numbered(len(job.cuts)).cast(pa.string()))
    data = _with_values_of(items, cut(replace(job, cuts=apart)))
    assert data.values is not None
    cuts = take(job.cuts, to_numpy(data.cuts["attribute"].cast(pa.int64())) - 1)
    groups, codes = encode(whole(cuts["attribute"]))
    attribute_ids, object_ids, values = summed(codes[data.attribute_ids], data.object_ids, data.values)
    data = replace(data, attribute_ids=attribute_ids, object_ids=object_ids, values=values)
    return replace(data, attributes=pa.table({"attribute": groups}), cuts=cuts)


def _with_values_of(items: SourceData, cut: SourceData) -> SourceData:
    """An attribute that is cut from an item has the item's value."""
    assert items.values is not None
    own = to_numpy(pc.index_in(cut.cuts["source_column"], value_set=whole(items.attributes["attribute"])))
    keys = pair_keys(items.object_ids, items.attribute_ids)
    at = np.searchsorted(keys, pair_keys(cut.object_ids, own[cut.attribute_ids]))
    return replace(cut, values=items.values[at], value_scale=items.value_scale)


def long_decisions(grid: Grid, roles: Roles) -> list[str]:
    items = some_names((grid.names[column] for column in roles[Role.ITEM]), 3)
    return [id_decision(grid, roles[Role.ID]), f"item {items}"]


def note_empty(count: int, unit: str, job: Job) -> None:
    if count:
        job.notes.append(f"{counted(count, unit)} had no item.")


def note_repeated(count: int, unit: str, job: Job) -> None:
    if count:
        added = ", with the values added up" * wants_values(job)
        job.notes.append(f"{counted(count, unit)} repeated an object's item, which counts once{added}.")


def prefixed(words: list[pa.Array], columns: list[str]) -> list[pa.Array]:
    """Several columns give items such as `drug=aspirin`, unless they are numbered, like `item1` and `item2`."""
    prefixes = set(map(serial_prefix, columns))
    if len(columns) == 1 or (len(prefixes) == 1 and None not in prefixes):
        return words
    equals = text_scalar("=")
    return [pc.binary_join_element_wise(text_scalar(c), some, equals) for c, some in zip(columns, words, strict=True)]


def _items(grid: Grid, roles: Roles, job: Job) -> _Items:
    columns = roles[Role.ITEM]
    parts = [_items_of_column(grid, column, roles, job) for column in columns]
    if len(parts) == 1:
        return parts[0]
    names = prefixed([words for words, _, _ in parts], [grid.names[column] for column in columns])
    words, places = encode(pa.concat_arrays(names))
    starts = np.cumsum([0, *map(len, names)])
    codes = joined([places[start + some[some >= 0]] for start, (_, some, _) in zip(starts, parts, strict=False)])
    rows = joined([np.flatnonzero(some >= 0) if own is None else own[some >= 0] for _, some, own in parts])
    # Items come in the order in which the rows first name them.
    order = np.argsort(rows, kind="stable")
    first_seen, codes = encode(from_numpy(codes[order]))
    return take(words, to_numpy(first_seen)), codes, rows[order]


def _items_of_column(grid: Grid, column: int, roles: Roles, job: Job) -> _Items:
    cells, rows = grid.column(column), None
    if column in roles.lists and not is_list(cells.type):
        rule = roles.lists[column]
        cells, separator = written_lists(grid.text(column), rule.separator if rule else None)
        job.decisions.extend([f"cells split at {separator!r}"] if separator else [])
    if is_list(cells.type):
        cells, rows = flattened(cells)
    return *name_codes(cells, grid.about(column), job.options.missing), rows


def _by_value(grid: Grid, column: int, found: _Items, objects: pa.Array, object_ids: Positions, job: Job) -> SourceData:
    """Read the rows as the cells of a wide table with a column for each item. An absent cell has no value."""
    job.decisions.append(f"values in {grid.names[column]!r}")
    items, item_ids, rows = found
    names, values = items.to_pylist(), _numbers(grid, column, job)[slice(None) if rows is None else rows]
    # New rows need not mention every item of the earlier load.
    names = list(dict.fromkeys([*names, *job.cut_columns()]))
    kept, blank = item_ids >= 0, np.isnan(values)
    if blank.any():
        # A pair is unknown only if none of its rows has a value.
        keys = pair_keys(item_ids, object_ids)
        kept[blank] &= ~np.isin(keys[blank], keys[~blank])
    object_ids, item_ids, values = object_ids[kept], item_ids[kept], values[kept]
    rule = job.repeat_rule(grid.names[column])
    how = "sum" if rule is None or rule == "apart" else rule
    matrix = SparseColumns.of_entries(shape := (len(objects), len(names)), object_ids, item_ids, values)
    if repeats := len(values) - len(matrix.rows):
        # The matrix has added them up, which is exact for whole numbers.
        if how != "sum" or (values > np.floor(values)).any():
            pairs, codes = np.unique(pair_keys(item_ids, object_ids), return_inverse=True)
            item_ids, object_ids = np.divmod(pairs, 1 << 32)
            matrix = SparseColumns.of_entries(shape, object_ids, item_ids, combined(values, codes, how))
        done = "their values were added up" if how == "sum" else f"the {how} of their values was taken"
        job.notes.append(f"{counted(repeats, 'row')} repeated an object's item: {done}.")
    rules = tuple(replace(one, columns=None) for one in job.options.value_rules)
    for_items = job.with_options(discretize=rules, missing=())
    return _cut(replace(matrix, absent=np.nan), names, objects, grid.origin, for_items)


def _cut(matrix: SparseColumns, names: list[str], objects: pa.Array, origin: str, job: Job) -> SourceData:
    """In an append, an item that the stored cuts do not know is cut by their rule, at points of its own."""
    known = set(job.cut_columns())
    if not (job.growing and known and (new := [at for at, name in enumerate(names) if name not in known])):
        return discretize_matrix(matrix, names, objects, origin, "long", job)[0]
    if job.options.normalize:
        # The stored items and the new ones have one total.
        scaling.scaled(matrix, list(range(len(names))), job)
        job = job.with_options(normalize=None)
    data = discretize_matrix(matrix, names, objects, origin, "long", replace(job, growing=False))[0]
    places, rows, values = matrix.entries(new)
    matrix = replace(SparseColumns.of_entries((len(objects), len(new)), rows, places, values), absent=np.nan)
    anew = replace(job, cuts=None, decisions=[])
    more = discretize_matrix(matrix, [names[at] for at in new], objects, origin, "long", anew)[0]
    return replace(
        data,
        attribute_ids=joined([data.attribute_ids, more.attribute_ids + np.int32(len(data.attributes))]),
        object_ids=joined([data.object_ids, more.object_ids]),
        **{
            key: pa.concat_tables([getattr(data, key), getattr(more, key)]) for key in ("attributes", "cuts", "unknown")
        },
    )


def _numbers(grid: Grid, column: int, job: Job) -> Floats:
    cells = grid.text(column) if not grid.holds_numbers(column) else grid.column(column)
    values, kinds = read_cells(cells, grid.spelling([column], job.options.decimal, job.options.missing))
    if len(wrong := np.flatnonzero(kinds == Kind.TEXT)):
        cell = cells[int(wrong[0])].as_py()[:60]
        raise InputError(
            f"{grid.locate(int(wrong[0]), column)}: {cell!r} is not a number. "
            f"Correct it, or give {flags(missing=cells[int(wrong[0])].as_py())}."
        )
    return values

"""The long layout: a row for each object and item, with or without a value."""

from __future__ import annotations

import shlex
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import Floats, Positions
from duckmine.readers.discretize.sparse import SparseColumns, discretize_matrix
from duckmine.readers.job import Job, counted
from duckmine.readers.relation import distinct_pairs, relation
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.identity import id_decision, name_codes, objects_of_rows, with_labels
from duckmine.readers.tables.roles import only_column
from duckmine.readers.tables.selection import check_column_names, chosen_columns, find_columns
from duckmine.readers.text.cells import Kind, looks_like_value, read_cells
from duckmine.store.source_data import SourceData


def read_long(grid: Grid, ids: list[int], item: int, job: Job) -> SourceData:
    labels = find_columns(grid.names, job.options.labels, "--labels", grid.origin)
    used = list(dict.fromkeys([*ids, item, *labels]))
    check_column_names(grid, [column for column in used if grid.names[column] or column in labels])
    unused = [column for column in chosen_columns(grid, job.options) if column not in used]
    job.decisions.extend([id_decision(grid, ids), f"item {grid.names[item]!r}"])
    job.report("Coding names", None)
    with ThreadPoolExecutor(1) as pool:
        coded = pool.submit(lambda: name_codes(grid.column(item), grid.about(item), job.options.missing))
        objects, object_ids = objects_of_rows(grid, ids)
        items, item_ids = coded.result()
    if empty := int((item_ids < 0).sum()):
        job.notes.append(f"{counted(empty, 'row')} had no item.")
    job.report("Merging repeats", None)
    if job.options.discretize or _stored_cuts_apply(grid, unused, job):
        column = _value_column(grid, unused, job)
        unused.remove(column)
        data = _by_value(grid, column, items, objects, item_ids, object_ids, job)
    else:
        data = relation("long", items, objects, *distinct_pairs(item_ids, object_ids))
        if repeats := grid.size - empty - len(data.object_ids):
            job.notes.append(f"{counted(repeats, 'row')} repeated an object's item, which counts once.")
    _note_unused(grid, unused, job)
    return with_labels(data, grid, ids, labels, job, object_ids)


def _note_unused(grid: Grid, unused: list[int], job: Job) -> None:
    if unused:
        names = some_names(grid.names[column] for column in unused)
        job.notes.append(f"Columns not used: {names}. --labels keeps a column that describes objects.")
    if len(unused) == 1 and not job.options.discretize and {"0", "false"} & set(grid.sample(unused[0])):
        name = grid.names[unused[0]]
        job.notes.append(f"Rows count even where {name!r} is 0, unless --discretize {shlex.quote(name + '=nonzero')}.")


def _numeric(grid: Grid, columns: list[int]) -> list[int]:
    return [column for column in columns if any(map(looks_like_value, grid.sample(column)))]


def _stored_cuts_apply(grid: Grid, unused: list[int], job: Job) -> bool:
    """Whether an earlier load cut numbers, and these rows have numbers too. If not, their items are taken as named."""
    tests = set() if job.cuts is None else set(job.cuts["test"].to_pylist())
    return bool(tests & {"range", "nonzero"}) and bool(_numeric(grid, unused))


def _value_column(grid: Grid, unused: list[int], job: Job) -> int:
    """The column that the one rule names, or else the one column of numbers that is left."""
    rules = job.options.discretize
    if len(rules) > 1:
        raise InputError("In long form one column holds the values, so --discretize takes one rule. Keep one.")
    if rules and rules[0].columns is not None:
        names = [grid.names[column] for column in unused]
        where = f"the part of {grid.origin} that is not the id, item or labels"
        numeric = [unused[at] for at in find_columns(names, [rules[0].columns], "--discretize", where)]
    else:
        numeric = _numeric(grid, unused)
    if not numeric:
        raise InputError(f"--discretize needs a column of values, but {grid.origin} has none. Leave it out.")
    return only_column(grid, numeric, "--discretize COLUMN=RULE", "the values")


def _by_value(
    grid: Grid, column: int, items: pa.Array, objects: pa.Array, item_ids: Positions, object_ids: Positions, job: Job
) -> SourceData:
    """Read the rows as the cells of a wide table with a column for each item. An absent cell has no value."""
    job.decisions.append(f"values in {grid.names[column]!r}")
    names, values = items.to_pylist(), _numbers(grid, column, job)
    if job.cuts is not None:
        # New rows need not mention every item of the earlier load.
        names = list(dict.fromkeys([*names, *job.cuts["source_column"].to_pylist()]))
    if missing := int(np.isnan(values).sum()):
        job.notes.append(f"{counted(missing, 'missing value')} gave no item.")
    kept = (item_ids >= 0) & ~np.isnan(values)
    matrix = SparseColumns.of_entries((len(objects), len(names)), object_ids[kept], item_ids[kept], values[kept])
    if repeats := int(kept.sum()) - len(matrix.rows):
        job.notes.append(f"{counted(repeats, 'row')} repeated an object's item: their values were added up.")
    rules = tuple(replace(rule, columns=None) for rule in job.options.discretize)
    for_items = replace(job, options=replace(job.options, discretize=rules, missing=()))
    return discretize_matrix(replace(matrix, absent=np.nan), names, objects, grid.origin, "long", for_items)[0]


def _numbers(grid: Grid, column: int, job: Job) -> Floats:
    cells = grid.text(column) if not grid.holds_numbers(column) else grid.column(column)
    values, kinds = read_cells(cells, grid.spelling([column], job.options.decimal, job.options.missing))
    if len(wrong := np.flatnonzero(kinds == Kind.TEXT)):
        cell = cells[int(wrong[0])].as_py()[:60]
        raise InputError(
            f"{grid.locate(int(wrong[0]), column)}: {cell!r} is not a number. "
            f"Correct it, or name it with --missing {cell!r}."
        )
    return values

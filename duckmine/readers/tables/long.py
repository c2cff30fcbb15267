"""The long layout: a row for each object and item."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

from duckmine.errors import some_names
from duckmine.readers.job import Job, counted
from duckmine.readers.relation import distinct_pairs, relation
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.identity import id_decision, name_codes, objects_of_rows, with_labels
from duckmine.readers.tables.selection import check_column_names, chosen_columns, find_columns
from duckmine.store.source_data import SourceData


def read_long(grid: Grid, ids: list[int], item: int, job: Job) -> SourceData:
    job.refuse("the long layout, where a row is an object and an item", "discretize")
    labels = find_columns(grid.names, job.options.labels, "--labels", grid.origin)
    used = list(dict.fromkeys([*ids, item, *labels]))
    check_column_names(grid, [column for column in used if grid.names[column] or column in labels])
    job.decisions.extend([id_decision(grid, ids), f"item {grid.names[item]!r}"])
    job.report("Coding names", None)
    with ThreadPoolExecutor(1) as pool:
        what = f"The column {grid.names[item]!r} of {grid.origin}"
        items = pool.submit(lambda: name_codes(grid.column(item), what, job.options.missing))
        objects, object_ids = objects_of_rows(grid, ids)
        attributes, attribute_ids = items.result()
    job.report("Merging repeats", None)
    data = relation("long", attributes, objects, *distinct_pairs(attribute_ids, object_ids))
    empty = int((attribute_ids < 0).sum())
    if empty:
        job.notes.append(f"{counted(empty, 'row')} had no item.")
    if repeats := grid.size - empty - len(data.object_ids):
        job.notes.append(f"{counted(repeats, 'row')} repeated an object's item, which counts once.")
    if unused := [grid.names[column] for column in chosen_columns(grid, job.options) if column not in used]:
        job.notes.append(f"Columns not used: {some_names(unused)}. --labels keeps a column that describes objects.")
    return with_labels(data, grid, ids, labels, job, object_ids)

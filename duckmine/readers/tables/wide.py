"""The wide layout: a row for each object and a column for each variable, or the other way round."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import filled, take, texts
from duckmine.readers.job import Job
from duckmine.readers.relation import described
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.identity import guess_id_columns, id_decision, one_object_per_row, with_labels
from duckmine.readers.tables.mined_columns import MinedColumns
from duckmine.readers.tables.selection import check_column_names, chosen_columns, find_columns
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.text.cells import looks_like_value
from duckmine.readers.words import is_gene_name, is_id_name
from duckmine.store.source_data import SourceData


def read_wide(grid: Grid, job: Job) -> SourceData:
    options = job.options
    ids = find_columns(grid.names, options.id, "--id", grid.origin) or guess_id_columns(grid, job)
    labels = find_columns(grid.names, options.labels, "--labels", grid.origin)
    mined = _others(grid, job, [*ids, *labels])
    check_column_names(grid, [*labels, *mined])
    job.decisions.append(id_decision(grid, ids))
    if options.objects_in is None and is_gene_name(grid.names[0]) and ids == [0] and options.discretize:
        job.notes.append("Each row is an object. To make the rows attributes, give --objects-in columns.")
    if not ids and not labels and is_id_name(grid.names[0]) and options.discretize and options.layout == "auto":
        job.notes.append("Each row is an object. If a row is an object, an item and a value, give --id and --item.")
    objects = one_object_per_row(
        grid,
        ids,
        "A wide table has one row for each object: add a column to --id, or use --item for long form.",
    )
    data, _ = MinedColumns(grid, mined, job).read("wide", objects)
    return with_labels(data, grid, ids, labels, job)


def read_transposed(grid: Grid, job: Job, layout: str = "wide", describing: Sequence[int] | None = None) -> SourceData:
    """Objects in columns. `describing` are the columns that name or describe the rows, if a format fixes them."""
    options = job.options
    ids = find_columns(grid.names, options.id, "--id", grid.origin)
    labels = find_columns(grid.names, options.labels, "--labels", grid.origin)
    leading = _leading_text_columns(grid) if describing is None else list(describing)
    if not ids:
        ids = leading[:1] if describing else [one for one in leading if _is_distinct(grid, one)][:1] or leading[:1]
    kept = set(_others(grid, replace(job, options=replace(options, columns=())), ids))
    labels = [column for column in dict.fromkeys([*leading, *labels]) if column in kept]
    samples = _others(grid, job, [*ids, *labels])
    check_column_names(grid, [*labels, *samples])
    job.decisions.append("objects in columns")
    job.decisions.append(
        f"attributes named by {some_names(grid.names[one] or 'the first column' for one in ids) or 'row number'}"
    )
    names = one_object_per_row(grid, ids, "Each row needs a name of its own: choose one or more columns with --id.")
    if not samples:
        raise InputError(f"{grid.origin} has no column of objects beside its names. Check --separator.")
    flipped = grid.transposed(samples, names.to_pylist())
    mined = MinedColumns(flipped, range(grid.size), job, all_measured=describing is not None)
    data, rows = mined.read(layout, texts(grid.names[column] for column in samples))
    columns = [user_column(grid, column, job, options.decimal) for column in labels]
    return replace(data, attributes=described(data.attributes, [(name, take(cells, rows)) for name, cells in columns]))


def _others(grid: Grid, job: Job, set_aside: Sequence[int]) -> list[int]:
    taken = set(set_aside)
    others = [column for column in chosen_columns(grid, job.options) if column not in taken]
    # A table of ids alone is a dataset with no attributes; having none left by choice is a mistake.
    if others or (len(grid.names) == 1 and taken and not job.options.labels):
        return others
    raise InputError(
        f"{grid.origin} has no column left to mine: it has {some_names(grid.names)}. "
        "Check --id, --labels, --columns, --exclude and --separator."
    )


def _leading_text_columns(grid: Grid) -> list[int]:
    """The columns before the first of measurements. In a table of text alone, only the first."""
    for column, name in enumerate(grid.names):
        cells = grid.sample(column)
        names_rows = column < grid.row_names or (column == 0 and _is_key_name(name))
        if not names_rows and 2 * sum(map(looks_like_value, cells)) > len(cells):
            return list(range(column))
    return [0]


def _is_key_name(name: str) -> bool:
    return is_gene_name(name) or is_id_name(name)


def _is_distinct(grid: Grid, column: int) -> bool:
    cells = grid.text(column)
    return bool(filled(cells).all()) and len(pc.unique(cells)) == grid.size

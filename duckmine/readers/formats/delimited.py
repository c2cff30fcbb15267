"""CSV, TSV and their kin, as people save them."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError
from duckmine.readers import limits
from duckmine.readers.arrays import among, filled, take, text_scalar
from duckmine.readers.job import Job, counted
from duckmine.readers.tables.baskets import grid_of_baskets
from duckmine.readers.tables.grid import ColumnGrid, FlatGrid, Grid
from duckmine.readers.tables.lists import written_lists
from duckmine.readers.tables.selection import find_columns
from duckmine.readers.text.files import File
from duckmine.readers.text.rows import Rows, split_rows
from duckmine.readers.text.sample import Sample, serial_prefix
from duckmine.readers.text.separator import NAMES, guess_separator
from duckmine.readers.text.shape import Shape, guess_shape
from duckmine.store.arrow import to_numpy

_EXCEL_SEPARATOR_LINE = re.compile(rb'"?sep=([\t;,|])"?\n')


def delimited_grid(file: File, job: Job, table: bool = False) -> Grid:
    """`table` says that the file is known to be a table, and not baskets."""
    start, separator = 0, job.options.separator
    for _ in range(min(job.options.skip_lines or 0, len(file.data))):
        start = file.data.find(b"\n", start) + 1 or len(file.data)
    if declared := _EXCEL_SEPARATOR_LINE.match(file.data, start):
        start, separator = declared.end(), separator or declared[1].decode()
    separator = separator or guess_separator(file, start)
    job.decisions.append(f"{(NAMES | {' ': 'space'}).get(separator, repr(separator))}-separated")
    grid = grid_of_rows(split_rows(file, separator, job, start), job, table)
    return replace(grid, likely_decimal="," if separator == ";" else None)


def grid_of_rows(rows: Rows, job: Job, table: bool = False) -> Grid:
    if (hollow := int(np.count_nonzero((rows.used == 0) & (rows.widths > 1)))) > 0:
        job.notes.append(f"Skipped {counted(hollow, 'row')} of empty cells.")
    rows = without_blank_rows(rows)
    limits.check_columns(rows.origin, int(rows.used[0]))
    shape = guess_shape(rows, job.options, table or job.has_cuts())
    if shape.title_rows:
        job.notes.append(f"Skipped {counted(shape.title_rows, 'row')} at the top, from {rows.row(0)[0][:60]!r}.")
        rows = rows[shape.title_rows :]
    job.decisions.append(f"header on line {rows.lines[0]:,}" if shape.header else "no header")
    if shape.baskets:
        return replace(_basket_grid(rows, shape, job), headed=shape.header)
    if not shape.header:
        return replace(table_grid(rows, [str(position + 1) for position in range(rows.used.max())]), headed=False)
    if len(rows) == 1:
        job.notes.append(f"{rows.origin} has a header and no rows.")
    return table_grid(rows[1:], rows.row(0))


def without_blank_rows(rows: Rows) -> Rows:
    rows = rows if rows.used.all() else rows[rows.used > 0]
    if not len(rows):
        raise InputError(f"{rows.origin} has no rows. Check that it was saved in full.")
    return rows


def table_grid(body: Rows, names: list[str]) -> Grid:
    """The rows under their column names. Every row must have a cell for each name, and no more."""
    shifted = len(body) > 0 and body.widths.min() > len(names) and bool(names[0])
    if shifted and body.used.max() == len(names) + 1 and 2 * np.count_nonzero(body.used > len(names)) > len(body):
        # R writes no name above its row names.
        names = ["", *names]
    if len(wrong := np.flatnonzero((body.widths < len(names)) | (body.used > len(names)))):
        row = int(wrong[0])
        count = int(body.widths[row] if body.widths[row] < len(names) else body.used[row])
        raise InputError(
            f"{body.place(row)} has {counted(count, 'cell')}, but the header names "
            f"{counted(len(names), 'column')}. Mend the row or the header, and quote any cell that holds "
            "the separator. If each line is a basket, give --layout baskets."
        )
    # An empty column with no name is only a margin.
    offsets = [at for at, name in enumerate(names) if name or filled(take(body.cells, body.starts + at)).any()]
    kept = [names[at] for at in offsets]
    if len(again := _header_rows(body, offsets, kept)):
        raise InputError(
            f"{body.place(int(again[0]))} repeats the header, as if files had been joined. "
            "Remove that line, or give the files as a glob."
        )
    origin, lines = body.origin, body.lines
    return FlatGrid(
        origin=origin,
        names=kept,
        size=len(body),
        locate=lambda row, column: f"{origin}, line {lines[row]:,}, column {kept[column] or offsets[column] + 1!r}",
        untyped=True,
        row_names=int(not kept[0]),
        cells=body.cells,
        row_offsets=body.starts,
        column_offsets=np.array(offsets, np.int64),
    )


def _header_rows(body: Rows, offsets: list[int], names: list[str]) -> np.ndarray:
    if len(names) < 2 or all(name.isdigit() for name in names):
        return np.empty(0, int)
    rows = np.flatnonzero(to_numpy(pc.equal(body.cells, text_scalar(names[-1])))[body.starts + offsets[-1]])
    for offset, name in zip(offsets, names, strict=True):
        if len(rows):
            rows = rows[among(take(body.cells, body.starts[rows] + offset), [name])]
    return rows


def _basket_grid(rows: Rows, shape: Shape, job: Job) -> Grid:
    """Baskets, after the leading cells that the header or `--id` and `--labels` name."""
    job.refuse("a basket on each line (--keep-attributes chooses items)", "columns", "exclude")
    body = rows[1:] if shape.header else rows
    if shape.packed:
        return grid_of_baskets(written_lists(take(body.cells, body.starts), job), rows.origin)
    names = rows.row(0) if shape.header else [str(position + 1) for position in range(rows.used.min())]
    where = rows.origin if shape.header else f"{rows.origin}, read with no header,"
    named = find_columns(names, [*job.options.id, *job.options.labels], "--id or --labels", where)
    count = max(len(named), shape.leading)
    if not count:
        _note_leading_ids(body, job)
        return grid_of_baskets(body.lists(), rows.origin)
    if max(named, default=0) >= count or (body.widths < count).any():
        raise InputError(f"In {rows.origin}, the id and labels must be the first cells of every basket. Move them.")
    items: pa.Array = replace(body, starts=body.starts + count, widths=body.widths - count).lists()
    return ColumnGrid(
        origin=rows.origin,
        names=[*names[:count], "items"],
        size=len(body),
        locate=lambda row, column: body.place(row),
        untyped=True,
        columns=[*(take(body.cells, body.starts + position) for position in range(count)), items],
    )


def _note_leading_ids(baskets: Rows, job: Job) -> None:
    if len(baskets) > 2 and (sample := Sample(baskets)).rows_have_names():
        prefixes = {serial_prefix(row[0]) for row in (sample.first, *sample.body)}
        if len(prefixes) == 1 and None not in prefixes and sample.first[0] not in sample.cells:
            job.notes.append(
                "Each basket starts with an item of its own. If that is its id, give --layout baskets --id 1."
            )

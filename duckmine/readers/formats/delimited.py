"""CSV, TSV and their kin, as people save them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.progress import silent
from duckmine.readers import limits
from duckmine.readers.arrays import filled, matches, take
from duckmine.readers.job import ROWS_SHOWN, Job, counted
from duckmine.readers.tables.grid import ColumnGrid, FlatGrid, Grid, grid_of_baskets
from duckmine.readers.tables.lists import written_lists
from duckmine.readers.tables.selection import find_columns
from duckmine.readers.text.basket_lines import note_header, only_items
from duckmine.readers.text.declarations import declarations
from duckmine.readers.text.files import File
from duckmine.readers.text.rows import TextRows, split_rows
from duckmine.readers.text.sample import SAMPLE_COLUMNS
from duckmine.readers.text.separator import NAMES, guess_separator
from duckmine.readers.text.shape import Shape, guess_shape

_EXCEL_SEPARATOR_LINE = re.compile(rb'"?sep=([\t;,|])"?\n')


@dataclass(kw_only=True)
class TextGrid(FlatGrid):
    """`header` has the names as the file gives them, with those of any margins."""

    header: list[str]


def start_and_separator(file: File, job: Job) -> tuple[int, str]:
    start, separator = 0, job.options.separator
    for _ in range(min(job.options.skip_lines or 0, len(file.data))):
        start = file.data.find(b"\n", start) + 1 or len(file.data)
    if declared := _EXCEL_SEPARATOR_LINE.match(file.data, start):
        start, separator = declared.end(), separator or declared[1].decode()
    return start, separator or guess_separator(file, start)


def delimited_grid(file: File, job: Job, table: bool = False) -> Grid:
    """`table` says that the file is known to be a table, and not baskets."""
    start, separator = start_and_separator(file, job)
    job.decisions.append(f"{(NAMES | {' ': 'space'}).get(separator, repr(separator))}-separated")
    grid = grid_of_rows(split_rows(file, separator, job, start), job, table)
    return replace(grid, likely_decimal="," if separator == ";" else None)


def later_grid(part: File, first: TextGrid, separator: str, job: Job) -> Grid:
    """A later part of a large file, read under the header of the first."""
    header = (separator.join('"' + name.replace('"', '""') + '"' for name in first.header) + "\n").encode()
    headed = replace(part, data=header + part.data, lines_before=part.lines_before - header.count(b"\n"))
    rows = _with_cells(split_rows(headed, separator, replace(job, progress=silent)), job)
    grid = table_grid((_without_interruptions(rows, job, baskets=False) if first.headed else rows)[1:], first.header)
    if grid.size and grid.row_names != first.row_names and first.header[0]:
        raise InputError(f"From {rows.place(1)} on, rows have another number of cells than before. Mend them.")
    return replace(grid, names=first.names, column_offsets=first.column_offsets)


def _with_cells(rows: TextRows, job: Job) -> TextRows:
    if (hollow := int(np.count_nonzero((rows.used == 0) & (rows.widths > 1)))) > 0:
        job.notes.append(f"Skipped {counted(hollow, 'row')} of empty cells.")
    return without_blank_rows(rows)


def grid_of_rows(rows: TextRows, job: Job, table: bool = False) -> Grid:
    rows = _with_cells(rows, job)
    if len(rows) > 2 and rows.row(0, 1)[0].startswith("```") and rows.row(len(rows) - 1, 2) == ["```"]:
        # The fence of Markdown, around text that was copied from a page.
        rows = rows[1:-1]
    limits.check_columns(rows.origin, int(rows.used[0]))
    if job.seen.with_rows and not table:
        job.seen.rows = rows.first(ROWS_SHOWN, SAMPLE_COLUMNS)
    shape = guess_shape(rows, job.options, table or job.has_cuts())
    if shape.title_rows:
        job.notes.append(f"Skipped {counted(shape.title_rows, 'row')} at the top, from {rows.row(0)[0][:60]!r}.")
        rows = rows[shape.title_rows :]
    job.decisions.append(f"header on line {rows.lines[0]:,}" if shape.header else "no header")
    if shape.header:
        rows = _without_interruptions(rows, job, shape.baskets)
    if shape.baskets:
        return replace(_basket_grid(rows, shape, job), headed=shape.header)
    if not shape.header:
        return replace(table_grid(rows, [str(position + 1) for position in range(rows.used.max())]), headed=False)
    if len(rows) == 1:
        job.notes.append(f"{rows.origin} has a header and no rows.")
    if not (declared := declarations(rows)):
        grid = table_grid(rows[1:], rows.row(0))
        job.decisions.extend(["row names under no name"] if grid.row_names and rows.row(0, 1)[0] else [])
        return grid
    job.decisions.append(f"types or units on line {rows.lines[1]:,}")
    grid = table_grid(rows[1 + declared.rows :], rows.row(0))
    return replace(
        grid,
        wide=declared.wide,
        categories=frozenset(at for at, name in enumerate(grid.names) if name in declared.categories),
        declared={at: declared.roles[name] for at, name in enumerate(grid.names) if name in declared.roles},
    )


def _without_interruptions(rows: TextRows, job: Job, baskets: bool) -> TextRows:
    """The header and its rows, without further copies of the header, and without comments among them."""
    names = rows.row(0, SAMPLE_COLUMNS)
    if (len(names) > 1 or baskets) and not all(map(str.isdigit, names)) and len(again := rows.copies_of_first()):
        job.notes.append(f"Skipped {counted(len(again), 'repeat')} of the header, from {rows.place(again[0])}.")
        rows = rows.without(again)
    if len(names) > 1 and not baskets and len(short := np.flatnonzero(rows.used < rows.used[0])):
        padded = np.where(rows.widths[short] < rows.used[0], 0, rows.used[short])
        firsts = take(rows.cells, rows.starts[short])
        # A name such as #1001 is no comment, unless its row is too short to be data.
        remarks = short[((padded == 0) & matches(firsts, r"#\D.*")) | ((padded == 1) & matches(firsts, "#.* .*"))]
        if len(remarks):
            job.notes.append(f"Skipped {counted(len(remarks), 'comment')}, from {rows.place(remarks[0])}.")
            rows = rows.without(remarks)
    return rows


def without_blank_rows(rows: TextRows) -> TextRows:
    rows = rows if rows.used.all() else rows[rows.used > 0]
    if not len(rows):
        raise InputError(f"{rows.origin} has no rows. Check that it was saved in full.")
    return rows


def table_grid(body: TextRows, names: list[str]) -> TextGrid:
    """The rows under their column names. Every row must have a cell for each name, and no more."""
    header, shifted = names, len(body) > 0 and body.widths.min() > len(names) and bool(names[0])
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
    origin, lines = body.origin, body.lines
    return TextGrid(
        header=header,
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


def _basket_grid(rows: TextRows, shape: Shape, job: Job) -> Grid:
    """Baskets, after the leading cells that the header or `--id` and `--labels` name."""
    job.refuse("a basket on each line (--keep-attributes chooses items)", "columns", "exclude")
    body = rows[1:] if shape.header else rows
    if shape.packed:
        lists, separator = written_lists(take(body.cells, body.starts))
        job.decisions.extend([f"cells split at {separator!r}"] if separator else [])
        return grid_of_baskets(lists, rows.origin)
    names = rows.row(0) if shape.header else []
    last = names[-1] if job.options.item else "items"
    if not names or (len(names) == 1 and names[0] not in job.options.id):
        names = [str(position + 1) for position in range(body.used.min(initial=SAMPLE_COLUMNS))]
    where = rows.origin if shape.header else f"{rows.origin}, read with no header,"
    named = find_columns(names, [*job.options.id, *job.options.labels], "--id or --labels", where)
    count = max(len(named), shape.leading)
    if not count:
        if not shape.header:
            note_header(body, job)
        return replace(grid_of_baskets(only_items(body, job).lists(), rows.origin), names=[last])
    if max(named, default=0) >= count or (body.widths < count).any():
        raise InputError(f"In {rows.origin}, the id and labels must be the first cells of every basket. Move them.")
    items: pa.Array = replace(body, starts=body.starts + count, widths=body.widths - count).lists()
    return ColumnGrid(
        origin=rows.origin,
        names=[*names[:count], last],
        size=len(body),
        locate=lambda row, column: body.place(row),
        untyped=True,
        columns=[*(take(body.cells, body.starts + position) for position in range(count)), items],
    )

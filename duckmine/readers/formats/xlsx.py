"""A sheet of a workbook, read as the text file that it would be saved as."""

from __future__ import annotations

import datetime
import functools
import io
import re
import zipfile
from contextlib import suppress
from typing import Any

import numpy as np

from duckmine.errors import InputError, import_extra, nearest_names, some_names
from duckmine.readers import limits
from duckmine.readers.arrays import texts
from duckmine.readers.column_types import name_of
from duckmine.readers.formats.delimited import grid_of_rows
from duckmine.readers.job import Job
from duckmine.readers.options import flags
from duckmine.readers.tables.grid import Grid
from duckmine.readers.text.files import UNPACKING_ERRORS, File
from duckmine.readers.text.rows import rows_of_cells

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


def sheet_grid(file: File, job: Job, table: bool) -> Grid:
    calamine = import_extra("python_calamine", "xlsx")
    _check_extent(file)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        name = _sheet_name(book, file.origin, job.options.sheet, first=table)
        sheet = book.get_sheet_by_name(name)
        values = sheet.to_python()
    except calamine.CalamineError as error:
        raise InputError(f"{file.origin} is not a whole workbook ({error}). Save it again, or as CSV.") from error
    job.decisions.append(f"sheet {name!r}")
    lines = np.arange(len(values)) + (sheet.start or (0, 0))[0] + 1
    cells = texts(_cell_text(value) for row in values for value in row)
    rows = rows_of_cells(file.origin, cells, np.array([len(row) for row in values], np.int32), lines)
    return grid_of_rows(rows[lines > (job.options.skip_lines or 0)], job, table)


def _check_extent(file: File) -> None:
    """The library holds every cell up to the furthest value, and aborts the process if they do not fit."""
    with suppress(*UNPACKING_ERRORS):
        archive = zipfile.ZipFile(io.BytesIO(file.data))
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (places := _FILLED_CELL.findall(archive.read(name))):
                height = max(int(row) for _, row in places)
                width = max(map(_column_number, {letters for letters, _ in places}))
                limits.check_memory(f"{file.origin}, a sheet of {height:,} × {width:,} cells,", 64 * height * width)


def _column_number(letters: bytes) -> int:
    return functools.reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)


def _sheet_name(book: Any, origin: str, wanted: str | None, first: bool) -> str:
    names: list[str] = book.sheet_names
    if wanted is not None:
        if wanted not in names:
            raise InputError(f"{origin} has no sheet {wanted!r}.{nearest_names(wanted, names)}")
        return wanted
    if len(names) == 1:
        return names[0]
    # A sheet of one column beside a table holds notes.
    widths = {name: book.get_sheet_by_name(name).width for name in names}
    filled = [name for name in names if widths[name] > 1] or [name for name in names if widths[name]]
    if not filled:
        raise InputError(f"{origin} has no rows. Check that it was saved in full.")
    if len(filled) > 1 and not first:
        raise InputError(f"{origin} has the sheets {some_names(filled)}. For the first, give {flags(sheet=filled[0])}.")
    return filled[0]


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return (name_of(value) or "").strip()

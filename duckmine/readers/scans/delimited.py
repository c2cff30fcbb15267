"""A large CSV file, a batch of lines at a time. Arrow's faster parser takes the batches that need no special care."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers.arrays import TEXT, among, filled
from duckmine.readers.formats.delimited import TextGrid, delimited_grid, later_grid, start_and_separator
from duckmine.readers.job import Job, counted
from duckmine.readers.scans.scan import batch_bytes, with_cells
from duckmine.readers.tables.grid import Grid
from duckmine.readers.text.files import File
from duckmine.readers.text.parts import decoded_parts
from duckmine.readers.text.rows import are_quotes_tidy, end_of_whole_rows

_SKIPPED = re.compile(r"Skipped ([\d,]+) (row(?=s? of empty)|repeat|comment)s?(.*)", re.DOTALL)


def delimited_grids(path: Path, names: Sequence[str] | None, job: Job, table: bool = False) -> Iterator[Grid]:
    """The rows of a file in batches that have at least the named columns. The first settles how the file is written."""
    parts = decoded_parts(path, batch_bytes(), job)
    first = next(parts)
    separator, notes = start_and_separator(first, job)[1], len(job.notes)
    parts = _of_whole_rows(chain([first], parts), separator)
    yield (head := delimited_grid(next(parts), job, table))
    for part in parts:
        assert isinstance(head, TextGrid)
        wanted = [at for at, name in enumerate(head.names) if names is None or name in names]
        yield _parsed_by_arrow(part, head, wanted, separator) or later_grid(part, head, separator, job)
    job.notes[notes:] = _added_up(job.notes[notes:])


def _of_whole_rows(parts: Iterator[File], separator: str) -> Iterator[File]:
    """A quoted cell may hold line ends, so the last lines of a part may belong with the next."""
    part = next(parts)
    for following in parts:
        end = end_of_whole_rows(part, separator)
        yield replace(part, data=part.data[:end])
        rest = part.data[end:]
        part = replace(following, data=rest + following.data, lines_before=following.lines_before - rest.count(b"\n"))
    yield part


def _parsed_by_arrow(part: File, head: TextGrid, columns: list[int], separator: str) -> Grid | None:
    """The batch, if each of its lines is sure to be an ordinary row that both parsers split alike."""
    import pyarrow.csv

    data, quoted = part.data, b'"' in part.data
    has_comments = b"#" in data and re.search(rb'(?m)^[ \t"]*#\D', data)
    has_marks = not data.isascii() and codecs.BOM_UTF8 in data
    if (
        separator == " "
        or not columns
        or has_comments
        or has_marks
        or (quoted and not are_quotes_tidy(part, separator))
    ):
        return None
    width, offsets = max(len(head.header), head.column_offsets[-1] + 1), [str(head.column_offsets[c]) for c in columns]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=list(map(str, range(width)))),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(offsets, TEXT), include_columns=offsets
            ),
        )
    except pa.ArrowInvalid:
        return None
    cells = {at: column.combine_chunks() for at, column in zip(columns, table.columns, strict=True)}
    if not data.isascii() or any(space in data for space in b" \t\v\f\x1c\x1d\x1e\x1f" if space != ord(separator)):
        trimmed = {at: pc.utf8_trim_whitespace(column) for at, column in cells.items()}
        # Spaces are kept inside quotes only, and Arrow does not say which cells had them.
        if quoted and trimmed != cells:
            return None
        cells = trimmed
    may_be_blank = not np.logical_or.reduce(list(map(filled, cells.values()))).all()
    # Searching the bytes is far quicker, and there a name is as it is, but for its quotes.
    name = head.names[columns[-1]]
    may_be_header = head.headed and name.partition('"')[0].encode() in data and among(cells[columns[-1]], [name]).any()
    if may_be_blank or may_be_header or (quoted and len(table) != data.count(b"\n")):
        return None
    origin, line = part.origin, part.lines_before + 1

    def locate(row: int, column: int) -> str:
        return f"{origin}, line {line + row:,}, column {head.names[column] or int(head.column_offsets[column]) + 1!r}"

    return replace(with_cells(head, cells, len(table)), locate=locate)


def _added_up(notes: list[str]) -> list[str]:
    """One note for each kind of line that was skipped, in place of one for each batch."""
    totals: dict[str, tuple[int, str]] = {}
    for found in filter(None, map(_SKIPPED.fullmatch, notes)):
        count, ending = totals.get(found[2], (0, found[3]))
        totals[found[2]] = count + int(found[1].replace(",", "")), ending
    rows, repeats, comments = (
        [f"Skipped {counted(totals[noun][0], noun)}{totals[noun][1]}"] if noun in totals else []
        for noun in ("row", "repeat", "comment")
    )
    return [*rows, *(note for note in notes if not _SKIPPED.fullmatch(note)), *repeats, *comments]

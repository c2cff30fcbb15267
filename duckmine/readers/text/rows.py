"""Split delimited text into cells, with array operations only.

The usual CSV libraries are slow on tens of thousands of columns or refuse rows of uneven length, and none
says which cells were quoted, although only the others are trimmed.
"""

from __future__ import annotations

import re
from array import array
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from duckmine.errors import InputError
from duckmine.readers import limits
from duckmine.readers.arrays import TEXT, Mask, Positions, among, filled, offsets_of, take
from duckmine.readers.job import Job
from duckmine.readers.text.files import File
from duckmine.store.arrow import from_numpy, text_array, text_parts

_PIECE_BYTES = 1 << 20
_NEWLINE, _QUOTE, _SPACE, _TAB = b'\n" \t'


@dataclass(frozen=True)
class TextRows:
    """Row i has `widths[i]` cells from `cells[starts[i]]` on, of which the first `used[i]` reach its last
    non-empty one. It begins on line `lines[i]` of `origin`."""

    origin: str
    cells: pa.Array
    starts: Positions
    widths: Positions
    used: Positions
    lines: Positions

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, part: slice | Mask) -> TextRows:
        return replace(
            self,
            starts=self.starts[part],
            widths=self.widths[part],
            used=self.used[part],
            lines=self.lines[part],
        )

    def row(self, index: int, most: int | None = None) -> list[str]:
        """A row's cells up to the last non-empty one."""
        count = self.used[index] if most is None else min(most, self.used[index])
        return list(self.cells.slice(self.starts[index], count).to_pylist())

    def first(self, count: int, most: int | None = None) -> list[list[str]]:
        return [self.row(index, most) for index in range(min(len(self), count))]

    def place(self, index: int) -> str:
        return f"{self.origin}, line {self.lines[index]:,}"

    def copies_of_first(self) -> Positions:
        """The later rows that are the same as the first. A file joined to another brings its byte-order mark."""
        width = int(self.used[0])
        rows: Positions = np.flatnonzero(self.used == width)[1:]
        for offset in reversed(range(width)):
            if not len(rows):
                break
            name, places = self.cells[self.starts[0] + offset].as_py(), self.starts[rows] + offset
            if offset:
                # Few cells are as long as the name, and that is quick to see.
                ends = text_parts(self.cells)[0]
                rows = rows[ends[1:][places] - ends[places] == len(name.encode())]
            spellings = [name, f"\ufeff{name}", f'\ufeff"{name}"']
            rows = rows[among(take(self.cells, self.starts[rows] + offset), spellings)]
        return rows

    def without(self, rows: Positions) -> TextRows:
        kept = np.ones(len(self), bool)
        kept[rows] = False
        return self[kept] if len(rows) else self

    def lists(self) -> pa.Array:
        """Each row as a list of its cells."""
        offsets = offsets_of(self.widths)
        cells = self.cells
        if offsets[-1] != len(cells):
            cells = take(cells, np.arange(offsets[-1]) + np.repeat(self.starts - offsets[:-1], self.widths))
        return pa.LargeListArray.from_arrays(from_numpy(offsets), cells)


def rows_of_cells(origin: str, cells: pa.Array, widths: Positions, lines: Positions) -> TextRows:
    offsets = offsets_of(widths)
    starts, used = offsets[:-1], widths
    if not (present := filled(cells)).all():
        before = np.concatenate([[0], np.maximum.accumulate(np.where(present, np.arange(1, len(cells) + 1), 0))])
        used = np.maximum(before[offsets[1:]] - starts, 0).astype(np.int32)
    return TextRows(origin, cells, starts, widths, used, lines)


def split_rows(
    file: File, separator: str, job: Job, start: int = 0, end: int | None = None, quotes: bool = True
) -> TextRows:
    """The rows between two line starts. A space as the separator stands for any run of spaces and tabs."""
    end = len(file.data) if end is None else end
    if start >= end:
        nothing = np.empty(0, np.int32)
        return rows_of_cells(file.origin, pa.nulls(0, TEXT), nothing, nothing)
    limits.check_memory(file.origin, 4 * (end - start))
    spans = _quoted_spans(file, separator, start, end) if quotes else np.empty((0, 2), np.int64)
    bounds = _piece_bounds(file.data, spans, start, end)

    def split(piece: tuple[int, int]) -> tuple[TextRows, int]:
        first, last = np.searchsorted(spans[:, 0], piece)
        return _split_piece(file.data[piece[0] : piece[1]], ord(separator), spans[first:last] - piece[0])

    gathered, line = _GrowingRows(), file.lines_before + file.data.count(b"\n", 0, start) + 1
    pool = ThreadPoolExecutor(pa.cpu_count())
    try:
        for done, (rows, line_count) in enumerate(pool.map(split, pairwise(bounds)), 1):
            gathered.add(rows, line)
            line += line_count
            job.report("Splitting lines", done / (len(bounds) - 1))
    finally:
        pool.shutdown(cancel_futures=True)
    return gathered.rows(file.origin)


class _GrowingRows:
    """Pieces are copied in as they come and then freed. Joining them at the end would double the memory."""

    def __init__(self) -> None:
        self._text = bytearray()
        self._offsets, self._starts = array("q", [0]), array("q")
        self._widths, self._used, self._lines = array("i"), array("i"), array("i")

    def add(self, rows: TextRows, first_line: int) -> None:
        offsets, text = text_parts(rows.cells)
        for whole, part in (
            (self._starts, rows.starts + (len(self._offsets) - 1)),
            (self._offsets, offsets[1:] + (len(self._text) - offsets[0])),
            (self._widths, rows.widths),
            (self._used, rows.used),
            (self._lines, rows.lines + first_line),
        ):
            whole.frombytes(part.astype(whole.typecode, copy=False).view(np.uint8).data)
        self._text += text

    def rows(self, origin: str) -> TextRows:
        offsets, *numbers = map(np.asarray, (self._offsets, self._starts, self._widths, self._used, self._lines))
        return TextRows(origin, text_array(offsets, np.frombuffer(self._text, np.uint8)), *numbers)


def _quoted_spans(file: File, separator: str, start: int, end: int) -> NDArray[np.int64]:
    """The positions of each opening quote and of the quote that closes it."""
    if file.data.find(b'"', start, end) < 0:
        return np.empty((0, 2), np.int64)
    spans = _tidy_spans(file, separator, start, end)
    return _untidy_spans(file, separator, start, end) if spans is None else spans


def _tidy_spans(file: File, separator: str, start: int, end: int) -> NDArray[np.int64] | None:
    data = np.frombuffer(file.data, np.uint8)
    marks = np.flatnonzero(data[start:end] == _QUOTE) + start
    if len(marks) % 2 == 0:
        # In a tidy file quotes simply alternate; a doubled quote closes one span and opens the next.
        spans, edge = marks.reshape(-1, 2), np.zeros(256, bool)
        edge[[ord(separator), _NEWLINE, _QUOTE]] = True
        if edge[data[spans[:, 0] - 1]].all() and edge[data[spans[:, 1] + 1]].all():
            return spans
    return None


def are_quotes_tidy(file: File, separator: str) -> bool:
    return _tidy_spans(file, separator, 0, len(file.data)) is not None


def end_of_whole_rows(part: File, separator: str) -> int:
    """Where to cut a part of a file so that no quoted cell is left open. A quote that never closes is left in."""
    end = len(part.data)
    while end:
        try:
            _quoted_spans(part, separator, 0, end)
        except _OpenQuote as quote:
            end = part.data.rfind(b"\n", 0, quote.position) + 1
        else:
            return end
    return len(part.data)


class _OpenQuote(InputError):
    position = 0


def _untidy_spans(file: File, separator: str, start: int, end: int) -> NDArray[np.int64]:
    edge = (" \t" if separator == " " else re.escape(separator)) + "\n"
    padding = "" if separator == " " else " *"
    cell = re.compile(
        f'(?<![^{edge}]){padding}(?:("[^"]*(?:""[^"]*)*"){padding}(?=[{edge}])|"[^"{edge}]*"(?!")|("))'.encode()
    )
    spans = []
    for found in cell.finditer(file.data, start, end):
        if found[1]:
            spans.append((found.start(1), found.end(1) - 1))
        elif found[2]:
            error = _OpenQuote(
                f"{file.line_at(found.start())} opens a quote that does not close at the end of a cell. "
                'Close it, and write a quote inside a quoted cell twice, as in "5"" nail".'
            )
            error.position = found.start()
            raise error
    return np.array(spans, np.int64).reshape(-1, 2)


def _piece_bounds(data: bytes, spans: NDArray[np.int64], start: int, end: int) -> list[int]:
    bounds, opens = [start], np.ascontiguousarray(spans[:, 0])
    while bounds[-1] < end:
        position = data.find(b"\n", min(bounds[-1] + _PIECE_BYTES, end - 1))
        while (before := np.searchsorted(opens, position)) and spans[before - 1, 1] > position:
            position = data.find(b"\n", spans[before - 1, 1])
        bounds.append(position + 1)
    return bounds


def _split_piece(text: bytes, separator: int, spans: NDArray[np.int64]) -> tuple[TextRows, int]:
    """The rows of some whole lines, and the number of those lines."""
    data = np.frombuffer(text, np.uint8).copy()
    breaks = data == _NEWLINE
    edges = breaks | (data == separator)
    ends = np.flatnonzero(edges | (data == _TAB) if separator == _SPACE else edges)
    if len(spans):
        ends = ends[np.searchsorted(spans.ravel(), ends) % 2 == 0]
    last_cells = np.flatnonzero(breaks[ends])
    line_count = int(np.count_nonzero(breaks))
    lines: Positions = np.arange(line_count, dtype=np.int32)
    if line_count != len(last_cells):
        row_starts = np.concatenate([[0], ends[last_cells[:-1]] + 1])
        lines = np.searchsorted(np.flatnonzero(breaks), row_starts).astype(np.int32)

    # With its separator made a space, a cell is a slice of the text that only needs trimming.
    data[ends] = _SPACE
    offsets = np.concatenate([[0], ends + 1])
    cells = text_array(offsets, data)
    cells = pc.ascii_trim_whitespace(cells) if text.isascii() else pc.utf8_trim_whitespace(cells)
    present = filled(cells) if separator == _SPACE else None
    if len(spans):
        quoted = np.zeros(len(cells), bool)
        quoted[np.searchsorted(ends, spans[:, 0])] = True
        inner = pc.binary_slice(cells.view(pa.large_binary()), 1, -1).view(TEXT)
        cells = pc.if_else(from_numpy(quoted), pc.replace_substring(inner, '""', '"'), cells)
    row_ends: Positions = last_cells + 1
    if present is not None:
        cells, row_ends = cells.filter(from_numpy(present)), np.cumsum(present, dtype=np.intp)[last_cells]
    return rows_of_cells("", cells, np.diff(row_ends, prepend=0).astype(np.int32), lines), line_count

"""Work out from its first rows whether a file is a table or baskets, and where its header is."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from duckmine.errors import InputError
from duckmine.readers.options import LoadOptions
from duckmine.readers.text.cells import looks_like_value, looks_numeric
from duckmine.readers.text.rows import Rows

_SAMPLE_ROWS = 400
_SAMPLE_COLUMNS = 60
_MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class Shape:
    baskets: bool
    header: bool
    title_rows: int = 0


class _Sample:
    """A first row, and what the rows after it look like."""

    def __init__(self, rows: Rows) -> None:
        count = min(len(rows), _SAMPLE_ROWS)
        self.first, *self.body = (rows.row(index, _SAMPLE_COLUMNS) for index in range(count))
        width, widths = int(rows.used[0]), rows.widths[1:count].tolist()
        used = rows.used[1:count].tolist()
        # R writes no name above its row names.
        self.shifted = bool(used) and min(widths) > width and max(used) == width + 1
        width += self.shifted
        fitting = sum(filled <= width <= cells for filled, cells in zip(used, widths, strict=True))
        self.even_share = fitting / len(used) if used else 1.0
        self.all_full = all(filled == width for filled in used)
        self.cells = [cell for row in self.body for cell in row if cell]
        self.names = [cell for cell in self.first if cell]
        self.recurring = len(set(self.names) & set(self.cells))

    def column(self, position: int) -> list[str]:
        position += self.shifted
        return [row[position] for row in self.body if position < len(row) and row[position]]

    def names_head_values(self) -> bool:
        """Whether some word of the first row stands above nothing but numbers and truth values."""
        for position, name in enumerate(self.first):
            cells = self.column(position)
            values = sum(map(looks_like_value, cells))
            if not looks_like_value(name) and values > len(cells) / 2 and len(cells) >= len(self.body) / 4:
                return True
        return False

    def is_binary(self) -> bool:
        cells = [cell for row in self.body for cell in row[1:] if cell]
        return bool(cells) and all(
            cell in ("0", "1") or (looks_like_value(cell) and not looks_numeric(cell)) for cell in cells
        )

    def items_move(self) -> bool:
        """Whether cells behave like items: they turn up in several columns, and hardly twice in a row."""
        rows = [self.first, *self.body]
        places = Counter(cell for cell, _ in {(cell, at) for row in rows for at, cell in enumerate(row) if cell})
        doubled = sum(len(set(row)) < len(row) for row in rows)
        return sum(count > 1 for count in places.values()) > len(places) / 5 and doubled <= len(rows) / 3


def guess_shape(rows: Rows, options: LoadOptions, table: bool = False) -> Shape:
    """`table` says that the rows are known to be a table, and not baskets."""
    if options.layout == "baskets" and options.item is None:
        return Shape(True, bool(options.header))
    table = table or options.describes_a_table()
    titles = 0 if options.skip_lines is not None or options.header is False else _title_rows(rows, options)
    if titles:
        sample = _Sample(rows[titles:])
        named = not sample.recurring and not sample.items_move() and sample.even_share == 1 and len(sample.body) > 1
        if table or named or sample.names_head_values() or sample.is_binary():
            return Shape(False, True, titles)
    sample = _Sample(rows)
    if table or options.header:
        return Shape(False, _has_header(sample, rows, options))
    return _free_shape(sample, rows, options)


def _title_rows(rows: Rows, options: LoadOptions) -> int:
    """How many rows at the top are comments, or too short to be the header of the rows below."""
    used = sorted(rows.used[:_SAMPLE_ROWS].tolist())
    usual = used[len(used) * 3 // 4]
    for index in range(min(len(rows) - 1, _MOST_TITLE_ROWS)):
        row = rows.row(index, _SAMPLE_COLUMNS)
        filled = sum(map(bool, row)) if rows.used[index] <= _SAMPLE_COLUMNS else int(rows.used[index])
        if set(row) & {*options.id, *options.labels, options.item}:
            return index
        comment = row[0].startswith("#") and (rows.used[index] != usual or rows.row(index + 1, 1)[0].startswith("#"))
        lone = filled == 1 and usual > 1 and bool(row[0] or usual > 2)
        if (
            lone
            and usual == 2
            and _Sample(rows[index:]).names_head_values()
            and looks_like_value(rows.row(index + 1)[-1])
        ):
            return index
        set_off = filled < usual and rows.lines[index + 1] > rows.lines[index] + 1 and rows.used[index] < usual - 1
        if not (comment or lone or set_off or (2 * filled <= usual and filled < usual - 1)):
            return index
    return 0


def _has_header(sample: _Sample, rows: Rows, options: LoadOptions) -> bool:
    if options.header is not None:
        return options.header
    if set(sample.first) & {*options.id, *options.labels, options.item} and not all(map(looks_numeric, sample.names)):
        return True
    data_like = sample.names and all(looks_like_value(name) for name in sample.first[1:] or sample.first)
    measured = any(re.search(r"[.,-]", name) for name in sample.first[1:]) or len(set(sample.names)) < len(sample.names)
    paired = options.layout == "long" and sample.recurring and not sample.names_head_values()
    if paired or (data_like and measured and not sample.shifted and sample.first[0]):
        raise InputError(
            f"{rows.place(0)} looks like data, not column names. Give --no-header if the file has none "
            "(its columns are then called 1, 2, …), or --header if these are the names."
        )
    return True


def _free_shape(sample: _Sample, rows: Rows, options: LoadOptions) -> Shape:
    """The shape of a file of which the user has said nothing, or only that it has no header."""
    even = sample.even_share == 1 and not sample.shifted
    if options.header is False:
        return Shape(not even or (sample.items_move() and not sample.is_binary()), False)
    if sample.is_binary() and sample.even_share > 0.5:
        return Shape(False, _has_header(sample, rows, options))
    if sample.names_head_values() and (sample.even_share >= 0.5 or not sample.items_move()):
        return Shape(False, True)
    if sample.shifted and sample.all_full and len(sample.body) > 2 and not sample.recurring:
        return Shape(False, True)
    if not sample.first[0] and sample.even_share > 0.5:
        return Shape(False, True)
    if not even:
        nearly_a_table = sample.even_share >= 0.6 and not sample.recurring and not sample.items_move()
        return Shape(not (nearly_a_table and not sample.shifted), nearly_a_table and not sample.shifted)
    if sample.body:
        moving, numeric = sample.items_move(), all(map(looks_numeric, sample.names))
        if sample.recurring and ((moving and not numeric) or not sample.all_full or len(sample.first) == 1):
            return Shape(True, False)
        if len(sample.first) == 2 and sample.recurring and _ids_then_words(sample):
            return Shape(False, False)
        if not moving and not numeric and 2 * sample.recurring < len(sample.first) and len(sample.first) > 1:
            return Shape(False, True)
    raise InputError(
        f"{rows.origin} could be a table or a list of baskets. For a basket on each line, give --layout "
        "baskets (with --header to skip a first line of names). For a table, give --layout wide or "
        "--layout long (with --no-header if the first line is data)."
    )


def _ids_then_words(sample: _Sample) -> bool:
    ids, items = ([name, *sample.column(position)] for position, name in enumerate(sample.first))
    return all(map(str.isdigit, ids)) and not any(map(looks_like_value, items)) and len(set(ids)) < len(ids)

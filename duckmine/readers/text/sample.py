"""What the first rows of a file say about whether the very first is a header."""

from __future__ import annotations

import re
from collections import Counter
from functools import cached_property

from duckmine.readers.arrays import among
from duckmine.readers.text.cells import looks_like_value, looks_numeric
from duckmine.readers.text.rows import Rows
from duckmine.store.arrow import from_numpy

SAMPLE_ROWS = 400
SAMPLE_COLUMNS = 60
_CELLS_SEARCHED = 500_000
_SERIAL = re.compile(r"(\D*)(\d{1,18})")
_FRACTION = re.compile(r"[+-]?\d*[.,]\d+")


def serial_prefix(cell: str) -> str | None:
    """What precedes the number in a name such as T100; None for other names."""
    return found[1] if (found := _SERIAL.fullmatch(cell)) else None


class Sample:
    """A first row, and what the rows after it look like.

    `shifted`: every later row has one cell more, as when R writes no name above its row names.
    `even_share`: the share of later rows that are as wide as the first. `all_full`: none ends in empty cells.
    """

    def __init__(self, rows: Rows) -> None:
        self._rows, count = rows, min(len(rows), SAMPLE_ROWS)
        self.first, *self.body = (rows.row(index, SAMPLE_COLUMNS) for index in range(count))
        self.names = [cell for cell in self.first if cell]
        self.cells = [cell for row in self.body for cell in row if cell]
        width, widths, used = int(rows.used[0]), rows.widths[1:count].tolist(), rows.used[1:count].tolist()
        self.shifted = bool(used) and min(widths) > width and max(used) == width + 1
        self.widest_first = max(used, default=0) <= width
        width += self.shifted
        fitting = sum(filled <= width <= cells for filled, cells in zip(used, widths, strict=True))
        self.even_share = fitting / len(used) if used else 1.0
        self.even = self.even_share == 1 and not self.shifted
        self.all_full = all(filled == width for filled in used)

    def column(self, position: int) -> list[str]:
        """The cells under a name that are not empty."""
        position += self.shifted
        return [row[position] for row in self.body if position < len(row) and row[position]]

    @cached_property
    def recurring(self) -> set[str]:
        """The cells of the first row that come again. A rare item may do so only far down."""
        if not self.body:
            return set()
        later = self._rows.cells.slice(int(self._rows.starts[1]), _CELLS_SEARCHED)
        return set(later.filter(from_numpy(among(later, self.names))).unique().to_pylist())

    def names_head_values(self) -> bool:
        """Whether some word of the first row stands above numbers or truth values, and nowhere below."""
        for position, name in enumerate(self.first):
            cells = self.column(position)
            over_values = sum(map(looks_like_value, cells)) > len(cells) / 2 and len(cells) >= len(self.body) / 4
            if over_values and not looks_like_value(name) and name not in self.cells:
                return True
        return False

    def first_is_like_the_rest(self) -> bool:
        """Whether at least half of the first row is fractions, or words that come again in their own column."""
        alike = sum(
            bool(_FRACTION.fullmatch(name)) or (not looks_numeric(name) and name in self.column(position))
            for position, name in enumerate(self.first)
        )
        return 2 * alike >= len(self.first)

    def is_binary(self) -> bool:
        """Whether all columns but the first, which may name the rows, hold truth values."""
        cells = [cell for row in self.body for cell in row[1:] if cell]
        return bool(cells) and all(
            cell in ("0", "1") or (looks_like_value(cell) and not looks_numeric(cell)) for cell in cells
        )

    def has_fractions(self) -> bool:
        return 10 * sum(bool(_FRACTION.fullmatch(cell)) for cell in self.cells) > len(self.cells)

    def rows_are_sets(self, start: int = 0) -> bool:
        """Whether few rows hold the same word twice, from the column `start` on."""
        rows = [[cell for cell in row[start:] if cell != "NA"] for row in (self.first, *self.body)]
        return sum(len(set(row)) < len(row) for row in rows) <= len(rows) / 3

    def share_in_several_columns(self) -> float:
        rows = [self.first, *self.body]
        places = Counter(cell for cell, _ in {(cell, at) for row in rows for at, cell in enumerate(row) if cell})
        return sum(count > 1 for count in places.values()) / len(places)

    def items_move(self) -> bool:
        """Whether cells behave like items: they turn up in several columns, and hardly twice in a row."""
        return self.share_in_several_columns() > 0.2 and self.rows_are_sets()

    def rows_rise(self) -> bool:
        """Whether each row is whole numbers in rising order, as item numbers are usually written."""
        rows = [self.first, *self.body]
        if not all(serial_prefix(cell) == "" for row in rows for cell in row):
            return False
        return all(row == sorted(set(row), key=int) for row in rows)

    def rows_have_names(self) -> bool:
        """Whether each later row starts with a cell that is found nowhere else."""
        counts = Counter(self.cells)
        return all(counts[row[0]] == 1 for row in self.body)

    def is_ids_then_items(self) -> bool:
        """Whether the rows, the first included, are pairs of a serial number that repeats and a word."""
        if len(self.first) != 2 or not self.even:
            return False
        ids, items = ([name, *self.column(position)] for position, name in enumerate(self.first))
        prefixes = set(map(serial_prefix, ids))
        worded = not any(looks_numeric(item) or serial_prefix(item) in prefixes for item in items)
        return len(prefixes) == 1 and None not in prefixes and worded and len(set(ids)) < len(ids)

    def numbered_names(self) -> tuple[int, str] | None:
        """Where a run such as Item 1, Item 2, … starts that ends the first row, and its prefix."""
        prefix = serial_prefix(self.first[-1])
        if prefix is None:
            return None
        start = next(at for at, name in enumerate(self.first) if serial_prefix(name) == prefix)
        for origin in (0, 1):
            run = [f"{prefix}{origin + step}" for step in range(len(self.first) - start)]
            if len(run) > 1 and self.first[start:] == run:
                return start, prefix
        return None

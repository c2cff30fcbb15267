"""What the first rows of a file say about whether the very first is a header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from duckmine.readers.arrays import among
from duckmine.readers.column_names import is_id_name
from duckmine.readers.text.cells import are_marks, looks_like_value, looks_numeric
from duckmine.readers.text.rows import TextRows
from duckmine.store.arrow import from_numpy

SAMPLE_ROWS = 400
SAMPLE_COLUMNS = 60
# What R, pandas, DuckDB, Polars and Spark put before the number of a column that has no name.
DEFAULT_PREFIXES = ("", "V", "X", "column", "Column", "column_", "_c")
_CELLS_SEARCHED = 500_000
_SERIAL = re.compile(r"(\D*)(\d{1,18})")
_FRACTION = re.compile(r"[+-]?\d*[.,]\d+")


def serial_prefix(cell: str) -> str | None:
    """What precedes the number in a name such as T100; None for other names."""
    return found[1] if (found := _SERIAL.fullmatch(cell)) else None


def are_sets(rows: Sequence[Sequence[str]]) -> bool:
    """Whether few rows hold the same word twice."""
    rows = [[cell for cell in row if cell != "NA"] for row in rows]
    return sum(len(set(row)) < len(row) for row in rows) <= len(rows) / 3


def share_in_several_columns(rows: Sequence[Sequence[str]]) -> float:
    places = Counter(cell for cell, _ in {(cell, at) for row in rows for at, cell in enumerate(row) if cell})
    return sum(count > 1 for count in places.values()) / max(1, len(places))


def move_about(rows: Sequence[Sequence[str]]) -> bool:
    """Whether cells behave like items: they turn up in several columns, and hardly twice in a row."""
    return share_in_several_columns(rows) > 0.2 and are_sets(rows)


class Sample:
    """A first row, and what the rows after it look like.

    `shifted`: every later row has one cell more, as when R writes no name above its row names.
    `even_share`: the share of later rows that are as wide as the first. `all_full`: none ends in empty cells.
    """

    def __init__(self, rows: TextRows) -> None:
        self._rows, count = rows, min(len(rows), SAMPLE_ROWS)
        self.first, *self.body = rows.first(count, SAMPLE_COLUMNS)
        self.names = [cell for cell in self.first if cell]
        # Where files were joined their header comes again, which says nothing of the rows.
        others = [row for row in self.body if row != self.first]
        over_values = not any(map(looks_like_value, self.names)) and all(looks_like_value(row[-1]) for row in others)
        self._headed = len(self.names) > 1 and bool(others) and (over_values or any(map(is_id_name, self.names)))
        self.body = others if self._headed else self.body
        self.rows = [self.first, *self.body]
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
        rows = self._rows[: int(np.searchsorted(self._rows.starts, self._rows.starts[1] + _CELLS_SEARCHED))]
        later = rows.cells.slice(int(rows.starts[1]), _CELLS_SEARCHED)
        counts = pc.value_counts(later.filter(from_numpy(among(later, self.names)))).to_pylist()
        copies = len(rows.copies_of_first()) if self._headed and counts else 0
        return {count["values"] for count in counts if count["counts"] > copies}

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
        cells = {cell for row in self.body for cell in row[1:] if cell}
        if (are_marks(cells) or cells == {"+", "-"}) and cells.isdisjoint(self.first):
            return True
        return bool(cells) and all(
            cell in ("0", "1") or (looks_like_value(cell) and not looks_numeric(cell)) for cell in cells
        )

    def has_fractions(self) -> bool:
        return 10 * sum(bool(_FRACTION.fullmatch(cell)) for cell in self.cells) > len(self.cells)

    def items_move(self) -> bool:
        return move_about(self.rows)

    def rows_rise(self) -> bool:
        """Whether each row is whole numbers in rising order, as item numbers are usually written."""
        if not all(serial_prefix(cell) == "" for row in self.rows for cell in row):
            return False
        return all(row == sorted(set(row), key=int) for row in self.rows)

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

"""What the name and the first cells of a column say about it. `deciding` draws the conclusions."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum

import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT
from duckmine.readers.column_names import Called, called
from duckmine.readers.tables.grid import Grid, is_list
from duckmine.readers.tables.lists import BRACKETED, SEPARATORS
from duckmine.readers.text.cells import are_marks, count_up, looks_like_value, merged_spellings

_MOST_CELLS = 300
_INTERVAL = re.compile(r"\[[-+\d.e]+, ?[-+\d.e]+\]")


class Holds(Enum):
    NOTHING = "no value"
    TRUTHS = "truth values"
    CODES = "whole numbers"
    NUMBERS = "numbers"
    WORDS = "text"
    LISTS = "lists"


@dataclass(frozen=True)
class Evidence:
    """`cells` counts the first distinct cells, of which `value_share` are numbers, truth values or missing.

    `listing` is a cell that seems to spell a list, and `code` one that would lose something as a number.
    """

    called: Called
    holds: Holds
    cells: dict[str, int]
    value_share: float = 0
    counts_up: bool = False
    listing: str | None = None
    code: str | None = None

    @property
    def names_things(self) -> bool:
        return self.holds in (Holds.WORDS, Holds.CODES)

    def __str__(self) -> str:
        named = [f"named like an {word}" for word in ("id", "item") if Called[word.upper()] in self.called]
        repeating = self.names_things and max(self.cells.values()) > 1
        return "; ".join([*named, f"holds {self.holds.value}{', with repeats' if repeating else ''}"])


def weigh(grid: Grid, column: int) -> Evidence:
    name, kind = called(grid.names[column]), grid.type_of(column)
    if is_list(kind):
        return Evidence(name, Holds.LISTS, {})
    cells: dict[str, int] = {}
    # A type that cannot be text is refused later, if the column is read at all.
    with suppress(InputError):
        counts = pc.value_counts(grid.head_text(column))[:_MOST_CELLS]
        cells = dict(zip(counts.field(0).to_pylist(), counts.field(1).to_pylist(), strict=True))
        cells = {cell: count for cell, count in cells.items() if cell}
    if not cells:
        return Evidence(name, Holds.NOTHING, cells)
    values = [cell for cell in cells if looks_like_value(cell)]
    share = sum(map(cells.__getitem__, values)) / sum(cells.values())
    if are_marks(cells):
        return Evidence(name, Holds.TRUTHS, cells, share)
    if share < 1:
        return Evidence(
            name, Holds.WORDS, cells, share, listing=_listing(cells, Called.LIST in name) if kind == TEXT else None
        )
    numbers = [cell for cell in cells if cell[-1].isdigit()]
    if pa.types.is_boolean(kind) or set(numbers) <= {"0", "1"}:
        return Evidence(name, Holds.TRUTHS, cells, share)
    whole = all(map(str.isdecimal, numbers))
    counts_up = whole and len(cells) > 3 and max(cells.values()) == 1 and count_up(list(cells))
    code = _code(numbers) if kind == TEXT else None
    return Evidence(name, Holds.CODES if whole else Holds.NUMBERS, cells, share, counts_up, code=code)


def _code(numbers: list[str]) -> str | None:
    padded = (cell for cell in numbers if cell[0] == "0" and cell[1:2].isdigit())
    return next(padded, None) or merged_spellings(numbers)


def _listing(cells: dict[str, int], named: bool) -> str | None:
    """Lists are in brackets, or share parts that stand alone or at different places. `Smith, John` does neither."""
    if all(map(BRACKETED.fullmatch, cells)) and not all(map(_INTERVAL.fullmatch, cells)):
        return next(iter(cells))
    if named:
        return next((cell for cell in cells if re.search(f"[{SEPARATORS} ]", cell)), None)
    for separator in SEPARATORS:
        if listed := [cell for cell in cells if separator in cell]:
            lists = [[part.strip() for part in cell.split(separator)] for cell in cells]
            places = Counter(part for part, _ in {(p, (at, len(one) > 1)) for one in lists for at, p in enumerate(one)})
            moving = sum(count > 1 for part, count in places.items() if part)
            if moving and (10 * moving >= len(places) or separator == "|"):
                return listed[0]
    return None


def first_rows(grid: Grid, columns: list[int]) -> list[tuple[str | None, ...]]:
    return list(zip(*(grid.head_text(column).to_pylist() for column in columns), strict=True))


def repeats(grid: Grid, key: list[int]) -> bool:
    rows = first_rows(grid, key)
    return len(set(rows)) < len(rows) or (len(key) == 1 and len(pc.unique(grid.text(key[0]))) < grid.size)


def varies(grid: Grid, key: list[int], column: int) -> bool:
    """Whether a column may have several values for one key. Keys that never repeat in the sample show nothing."""
    keys = first_rows(grid, key)
    return len(set(first_rows(grid, [*key, column]))) > len(set(keys)) or len(set(keys)) == len(keys)

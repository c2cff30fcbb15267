"""The cuts of a wide table in portable SQL: how a cell is read, and a pattern as a WHERE clause on its columns."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from duckmine.context.context import Context
from duckmine.errors import InputError
from duckmine.output.scoring.spellings import Spellings, Sql, as_spelt, listed, literal
from duckmine.readers.discretize.cuts import Cut
from duckmine.readers.text.cells import FALSE_WORDS, MARKS, TRUE_WORDS, looks_numeric
from duckmine.sides import Side
from duckmine.store.sqltext import quote_name, statement

WORD_TESTS = ("equals", "differs")
_MISSING = ("", "na", "n/a", "#n/a", "nan", "-nan", "+nan", "null", "\\n", "?")
_LARGEST = sys.float_info.max


class Cells:
    """The mined columns, whose types in the scored table are not known. `missing` is the option of the load."""

    def __init__(self, cuts: Sequence[Cut], missing: Sequence[str], dialect: str) -> None:
        self._missing, self._dialect = missing, dialect
        self._marks = {cut.value.lower() for cut in cuts if cut.test == "true" and cut.value}
        self._cuts: dict[str, list[Cut]] = {}
        self._words: dict[str, set[str]] = {}
        for cut in cuts:
            self._cuts.setdefault(cut.attribute, []).append(cut)
            self._words.setdefault(cut.source_column, set()).add(cut.value or "")
        self._spellings = cache(lambda column: Spellings(self._words[column], dialect))

    def cuts_of(self, name: str) -> list[Cut]:
        for cut in (cut for cut in self._cuts.get(name, []) if cut.test == "lists"):
            raise InputError(
                f"These patterns have items from the lists in {cut.source_column!r}, which no portable SQL can split. "
                "Mine without that column, or match new rows with transform in Python."
            )
        return self._cuts.get(name, [])

    def spellings(self, cut: Cut) -> list[Sql]:
        return list(self._spellings(cut.source_column).of(cut.value or ""))

    def blanks(self, column: str) -> list[Sql]:
        """How a missing cell may be written in a column that is mined by value."""
        among_numbers = ["NA", "N/A", "NaN", "nan", "NULL", "null", "?"] * all(map(looks_numeric, self._words[column]))
        words = dict.fromkeys(["", *self._missing, *among_numbers])
        return [spelling for word in words for spelling in self._spellings(column).of(word)]

    def number(self, cell: str) -> str:
        """SQL for a cell as a DOUBLE, or NULL if it is missing."""
        amount = statement(
            "scoring/number",
            cell=cell,
            missing=listed([*_MISSING, *(word.lower() for word in self._missing)]),
            true=listed([*TRUE_WORDS.split("|"), *self._marks]),
            false=listed([*FALSE_WORDS.split("|"), *(no for mark in self._marks for no in MARKS[mark])]),
        )
        for word in (word for word in self._missing if re.fullmatch(r"-?\d+(\.\d+)?", word)):
            amount = f"NULLIF({amount}, {literal(float(word))})"
        return amount

    def typed(self, cut: Cut) -> str:
        """SQL for the cut's column of the table `source`, under its own name, with NULL for a missing cell."""
        name = quote_name(cut.source_column)
        cell = as_spelt(f"source.{name}", self._dialect)
        if cut.test not in WORD_TESTS:
            return f"{self.number(cell)} AS {name}"
        # As bytes and back, text loses the collation of its column.
        cell = f"decode(encode({cell}))" if self._dialect == "duckdb" else cell
        return f"CASE WHEN {cell} IN ({listed(self.blanks(cut.source_column))}) THEN NULL ELSE {cell} END AS {name}"

    def condition(self, cut: Cut) -> str:
        name, is_opposite = quote_name(cut.source_column), cut.test == "differs"
        if cut.test in WORD_TESTS:
            if len(spellings := self.spellings(cut)) == 1:
                return f"{name} {'<>' if is_opposite else '='} {listed(spellings)}"
            return f"{name} {'NOT ' * is_opposite}IN ({listed(spellings)})"
        if cut.test != "range":
            return f"{name} = 1" if cut.test == "true" else f"{name} <> 0"
        for low, takes_low, high, takes_high in ranges_of(cut):
            ends = [(">", low, takes_low), ("<", high, takes_high)]
            bounds = [f"{name} {sign}{'=' * takes} {_number(end)}" for sign, end, takes in ends if end is not None]
            return " AND ".join(bounds) or f"{name} IS NOT NULL"
        return "1 = 0"


def where_clauses(dataset: Context, source: Mapping[str, str], cells: Cells, patterns: Sequence[Sequence[str]]) -> str:
    """A SELECT for each pattern, with a condition for each of its items that no other implies."""
    implied: dict[str, set[str]] = {}
    for name, weaker in zip(*(dataset.names_of(Side.ITEMS, ids) for ids in dataset.implications()), strict=True):
        implied.setdefault(name, set()).add(weaker)
    columns: dict[str, Cut] = {}
    selects = []
    for number, items in enumerate(patterns, 1):
        spare = set().union(*(implied.get(name, ()) for name in items))
        cuts = [cut for name in items if name not in spare for cut in cells.cuts_of(name)]
        columns |= {cut.source_column: cut for cut in cuts}
        where = " AND ".join(map(cells.condition, cuts)) or "1 = 1"
        selects.append(f"SELECT {number} AS pattern_id, duckmine_object AS object FROM duckmine_rows WHERE {where}")
    typed = "".join(f", {cells.typed(cut)}" for cut in columns.values())
    return statement("scoring/clauses", **source, typed=typed, selects=" UNION ALL ".join(selects))


def _number(value: float) -> str:
    """A decimal of few digits becomes the same float in any database."""
    text = repr(value).removesuffix(".0")
    return text if len(text) <= 15 else literal(value)


def ranges_of(cut: Cut) -> Iterator[tuple[float | None, int, float | None, int]]:
    """The ranges of numbers that pass a cut, each end with whether it is taken in."""
    if cut.test == "true":
        yield 1.0, 1, 1.0, 1
    elif cut.test == "nonzero":
        yield from ((None, 0, 0.0, 0), (0.0, 0, None, 0))
    elif cut.test == "range":
        low, high = _finite(cut.low, cut.low_inclusive, -math.inf), _finite(cut.high, cut.high_inclusive, math.inf)
        if low and high:
            yield *low, *high


def _finite(end: float | None, inclusive: bool | None, outermost: float) -> tuple[float | None, int] | None:
    """An end of a range without infinity, which SQL cannot spell; None if no number passes it."""
    if end is None or (end == outermost and inclusive):
        return None, 0
    if math.isfinite(end):
        return end, int(bool(inclusive))
    return (math.copysign(_LARGEST, end), int(end == outermost)) if inclusive or end == outermost else None

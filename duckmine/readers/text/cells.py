"""What a cell spells: a number, a truth value, a missing value or plain text."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT, Floats, among, encode, filled, matches
from duckmine.store.arrow import from_numpy, to_numpy

TRUE_WORDS = "true|yes|y"
FALSE_WORDS = "false|no|n"
MISSING_WORDS = r"na|n/a|#n/a|[+-]?nan|null|\\n|\?"
# Other ways to write yes, each with its ways to write no. They count only in a table that is seen to use them.
MARKS = {
    **dict.fromkeys("x×*✓✔√•", (".", "-", "–", "·", "0", "✗", "✘")),
    "t": ("f",),
    "wahr": ("falsch",),
    "vrai": ("faux",),
    "waar": ("onwaar",),
    **dict.fromkeys(("verdadero", "verdadeiro", "vero"), ("falso",)),
}
_NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)"
_GROUP_MARKS = " '’\u00a0\u202f"
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:[%s]\d{3})+(?:[%s]\d*)?"
_LOOKS_NUMERIC = re.compile(rf"[+\-−]?(?:[.,]?\d[\d.,{_GROUP_MARKS}]*(?:e[+-]?\d+)?|inf)", re.IGNORECASE)
_WORD_VALUE = re.compile(f"{TRUE_WORDS}|{FALSE_WORDS}|{MISSING_WORDS}", re.IGNORECASE)


class Kind(IntEnum):
    EMPTY = 0
    MISSING = 1
    NUMBER = 2
    TRUTH = 3
    TEXT = 4


@dataclass(frozen=True)
class Spelling:
    """A source's decimal mark (None: a point, and no sign of a thousands mark) and words for "missing".

    `yes` is the key of `MARKS` that it uses, if any.
    """

    decimal: str | None = None
    missing: tuple[str, ...] = ()
    yes: str | None = None


def is_count(cell: str) -> bool:
    """Whether a cell is a whole number that is short enough to convert."""
    return cell.isdecimal() and len(cell) <= 18


def looks_numeric(cell: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell))


def is_missing_word(cell: str) -> bool:
    return bool(re.fullmatch(MISSING_WORDS, cell, re.IGNORECASE))


def are_marks(cells: Collection[str]) -> bool:
    """Whether the cells are one of `MARKS` and its ways to write no."""
    words = {cell.lower() for cell in cells}
    return len(words) > 1 and any(words - set(noes) == {yes} for yes, noes in MARKS.items())


def count_up(cells: Sequence[str]) -> bool:
    return all(map(is_count, cells)) and all(int(one) + 1 == int(after) for one, after in pairwise(cells))


def merged_spellings(numbers: Collection[str]) -> str | None:
    """A cell such as 4.10 that stands beside 4.1, as versions do."""
    known = set(numbers)
    return next((one for one in numbers if one[-1] == "0" and "." in one[:-2] and one.rstrip("0") in known), None)


def looks_like_value(cell: str) -> bool:
    """Whether a cell is a number, a truth value or a missing value, and so hardly a name."""
    return looks_numeric(cell) or bool(_WORD_VALUE.fullmatch(cell))


def decimal_mark(cells: pa.Array, others: Callable[[], pa.Array], origin: str, likely: str | None) -> str | None:
    """The decimal mark that some cells show. Numbers such as 1,234 are settled by `others`, or else by `likely`."""
    shown, unclear = _marks_shown(cells)
    if shown or not len(unclear):
        return shown
    commas = unclear.filter(from_numpy(matches(unclear, ".*,.*")))
    # Unless decimal commas are likely, a 1,5 in another column may well be a list.
    if (shown := _marks_shown(others())[0]) == "." or (shown and (len(commas) or likely == ",")):
        return shown
    if len(commas) and not likely:
        raise InputError(
            f"In {origin}, the comma of {commas[0].as_py()!r} could mark decimals or thousands. "
            "For decimals, give --decimal ','. For thousands, give --decimal '.'."
        )
    return likely if len(commas) else None


def _marks_shown(cells: pa.Array) -> tuple[str | None, pa.Array]:
    """The decimal mark of most cells, and the cells that could have either."""
    cells = cells.filter(from_numpy(matches(cells, r"[+\-−]?[\d.,' ]*[.,][\d.,]*\d(?:e[+-]?\d+)?")))
    either = matches(cells, r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")
    points = np.count_nonzero(matches(cells, r"[^.]*\.[^.,]*|[^.,]*(?:,\d{3}){2,}") & ~either)
    commas = np.count_nonzero(matches(cells, r"[^,]*,[^.,]*|[^.,]*(?:\.\d{3}){2,}") & ~either)
    return "," if commas > points else "." if points else None, cells.filter(from_numpy(either))


def plain_numbers(cells: pa.Array, decimal: str | None) -> pa.Array:
    """The cells with any numbers respelt as Arrow reads them, and other cells no more like numbers."""
    cells = pc.replace_substring(pc.utf8_trim_whitespace(cells), "−", "-")
    marks = _GROUP_MARKS + {".": ",", ",": ".", None: ""}[decimal]
    if (grouped := matches(cells, _GROUPED % (marks, decimal or "."))).any():
        cells = pc.if_else(from_numpy(grouped), pc.replace_substring_regex(cells, f"[{marks}]", ""), cells)
    if decimal == ",":
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    return cells


def read_cells(cells: pa.Array, spelling: Spelling) -> tuple[Floats, NDArray[np.uint8]]:
    """Each cell's value (1 or 0 for a truth value, NaN where there is none) and its `Kind`."""
    if isinstance(cells, pa.DictionaryArray):
        values, kinds = _read_text(pa.concat_arrays([cells.dictionary, pa.nulls(1, TEXT)]), spelling)
        return values[codes := to_numpy(cells.indices, -1)], kinds[codes]
    if cells.type == TEXT:
        return _read_text(cells, spelling)
    if pa.types.is_decimal(cells.type) or cells.type == pa.float32():
        # By way of text, 0.1 stays the 0.1 that a threshold names.
        cells = cells.cast(TEXT)
    values = to_numpy(cells.cast(pa.float64(), safe=False), np.nan)
    return _with_kinds(values, spelling, Kind.TRUTH if pa.types.is_boolean(cells.type) else Kind.NUMBER)


def _with_kinds(values: Floats, spelling: Spelling, kind: Kind) -> tuple[Floats, NDArray[np.uint8]]:
    if codes := [float(word) for word in spelling.missing if re.fullmatch(_NUMBER, word)]:
        values = np.where(np.isin(values, codes), np.nan, values)
    return values, np.where(np.isnan(values), np.uint8(Kind.MISSING), np.uint8(kind))


def _read_text(cells: pa.Array, spelling: Spelling) -> tuple[Floats, NDArray[np.uint8]]:
    if spelling.decimal != ",":
        try:
            # A failing cast is slow, so a sample goes first.
            cells.take(from_numpy(np.arange(0, len(cells), 97))).cast(pa.float64())
            return _with_kinds(to_numpy(cells.cast(pa.float64()), np.nan), spelling, Kind.NUMBER)
        except pa.ArrowInvalid:
            pass
    words, codes = encode(cells)
    plain = plain_numbers(words, spelling.decimal)
    numeric = matches(plain, _NUMBER)
    # One place more than there are words, for the code -1 of a NULL.
    values, kinds = np.full(len(words) + 1, np.nan), np.full(len(words) + 1, Kind.TEXT, np.uint8)
    numbers = to_numpy(plain.filter(from_numpy(numeric)).cast(pa.float64()))
    values[:-1][numeric], kinds[:-1][numeric] = _with_kinds(numbers, spelling, Kind.NUMBER)
    truths = [(TRUE_WORDS, 1), (FALSE_WORDS, 0)]
    if spelling.yes:
        truths += [(re.escape(spelling.yes), 1), ("|".join(map(re.escape, MARKS[spelling.yes])), 0)]
    for pattern, value in truths:
        found = np.flatnonzero(matches(words, pattern) & ~numeric)
        values[found], kinds[found] = value, Kind.TRUTH
    found = np.flatnonzero(matches(words, MISSING_WORDS) | among(words, spelling.missing))
    values[found], kinds[found] = np.nan, Kind.MISSING
    kinds[np.append(~filled(words), True)] = Kind.EMPTY
    return values[codes], kinds[codes]

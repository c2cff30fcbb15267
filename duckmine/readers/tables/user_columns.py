"""Give the columns that describe objects and attributes the types that constraints need."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers.arrays import TEXT, among, encode, filled, matches, null_where, take, texts
from duckmine.readers.job import Job
from duckmine.readers.relation import described
from duckmine.readers.tables.grid import Grid, as_text
from duckmine.readers.text.cells import MISSING_WORDS, Kind, Spelling, plain_numbers, read_cells
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.source_data import SourceData

_TIME = r"(?P<time>(?:[ T]\d\d?:\d\d(?::\d\d(?:\.\d{1,6})?)?)?)"
_YEAR_FIRST = r"^(?P<a>\d{4})[-/.](?P<b>\d\d?)[-/.](?P<c>\d\d?)" + _TIME + "$"
_YEAR_LAST = r"^(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.](?P<c>\d{4})" + _TIME + "$"


def user_column(grid: Grid, column: int, job: Job, decimal: str | None = None) -> tuple[str, pa.Array]:
    name, values = grid.names[column], grid.column(column)
    if values.type != TEXT:
        return name, widened(values, job.options.missing)
    if not grid.untyped:
        return name, null_where(values, ~filled(values) | among(values, job.options.missing)).cast(pa.string())
    spelling = grid.spelling([column], decimal, job.options.missing)
    return name, typed(values, spelling, f"{name!r} of {grid.origin}", job)


def widened(values: pa.Array, missing: tuple[str, ...] = ()) -> pa.Array:
    """A typed column as the same rows would come from a text file: 64 bits wide, and NULL for NaN."""
    if pa.types.is_floating(values.type):
        numbers, _ = read_cells(values, Spelling(missing=missing))
        return from_numpy(numbers, ~np.isnan(numbers))
    if pa.types.is_integer(values.type):
        if missing:
            values = null_where(values, among(as_text(values, ""), missing))
        with contextlib.suppress(pa.ArrowInvalid):
            return values.cast(pa.int64())
    return values


def typed(cells: pa.Array, spelling: Spelling, what: str, job: Job) -> pa.Array:
    """Text as integers, decimals, booleans or dates if every cell agrees; else as it is."""
    words, codes = encode(null_where(cells, ~filled(cells) | among(cells, spelling.missing)))
    known = null_where(words, matches(words, MISSING_WORDS))
    for convert in (_numbers, _booleans, _dates):
        if known.null_count < len(known) and (values := convert(known, spelling, what, job)) is not None:
            return take(values, codes, codes >= 0)
    return take(words, codes, codes >= 0).cast(pa.string())


def _numbers(words: pa.Array, spelling: Spelling, what: str, job: Job) -> pa.Array | None:
    values, kinds = read_cells(words, spelling)
    if matches(words, r"[+-]?0\d+").any():
        return None
    if (kinds > Kind.NUMBER).any():
        others = np.flatnonzero(kinds > Kind.NUMBER)
        if np.count_nonzero(kinds == Kind.NUMBER) > len(others):
            job.notes.append(
                f"The column {what} stays text, because {words[others[0]].as_py()!r} is not a number. "
                "If that means a missing value, name it with --missing."
            )
        return None
    plain = null_where(plain_numbers(words, spelling.decimal), np.isnan(values))
    if not matches(plain.drop_null(), r"[+-]?\d+").all():
        return from_numpy(values, ~np.isnan(values))
    try:
        return pc.utf8_ltrim(plain, "+").cast(pa.int64())
    except pa.ArrowInvalid:
        # Longer runs of digits are codes, which a float would round.
        return None


def _booleans(words: pa.Array, spelling: Spelling, what: str, job: Job) -> pa.Array | None:
    # Yes and no stay text, so that `smoker = 'yes'` means what it says.
    if not matches(words.drop_null(), "true|false").all():
        return None
    return from_numpy(matches(words, "true"), to_numpy(words.is_valid()))


def _dates(words: pa.Array, spelling: Spelling, what: str, job: Job) -> pa.Array | None:
    if matches(words.drop_null(), _YEAR_FIRST).all():
        return _as_dates(words, _YEAR_FIRST, r"\1-\2-\3\4")
    if not matches(words.drop_null(), _YEAR_LAST).all():
        return None
    day_first = _as_dates(words, _YEAR_LAST, r"\3-\2-\1\4")
    month_first = _as_dates(words, _YEAR_LAST, r"\3-\1-\2\4")
    if day_first is None or month_first is None or day_first.equals(month_first):
        return month_first if day_first is None else day_first
    job.notes.append(
        f"The column {what} stays text, because {words.drop_null()[0].as_py()!r} could have the day or the "
        "month first. Write dates as YYYY-MM-DD, or read them with strptime in a predicate."
    )
    return None


def _as_dates(words: pa.Array, pattern: str, order: str) -> pa.Array | None:
    iso = pc.replace_substring_regex(words, pattern, order)
    for short in (r"^(\d{4}-)(\d-)", r"^(\d{4}-\d\d-)(\d\b|\dT)", r"([ T])(\d:)"):
        iso = pc.replace_substring_regex(iso, short, r"\10\2")
    try:
        return iso.cast(pa.timestamp("us") if matches(iso, ".*:.*").any() else pa.date32())
    except pa.ArrowInvalid:
        return None


def with_object_texts(data: SourceData, columns: Mapping[str, Mapping[str, str]], job: Job) -> SourceData:
    """Describe the objects by columns that each map names of objects to text."""
    names, spelling = data.objects["object"].to_pylist(), Spelling(missing=job.options.missing)
    converted = [
        (name, typed(texts(map(column.get, names)), spelling, repr(name), job)) for name, column in columns.items()
    ]
    return replace(data, objects=described(data.objects, converted))

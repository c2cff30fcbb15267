"""Give the columns that describe objects and attributes the types that constraints need."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT, among, encode, filled, matches, null_where, take, texts
from duckmine.readers.job import Job
from duckmine.readers.options import flags
from duckmine.readers.relation import described
from duckmine.readers.tables.dates import are_iso, as_dates
from duckmine.readers.tables.grid import SAMPLE_ROWS, Grid, as_text
from duckmine.readers.text.cells import MISSING_WORDS, Kind, Spelling, merged_spellings, plain_numbers, read_cells
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.source_data import SourceData


def user_column(grid: Grid, column: int, job: Job) -> tuple[str, pa.Array]:
    name, values = grid.names[column], grid.column(column)
    if values.type != TEXT:
        return name, widened(values, job.options.missing)
    if name in job.text_columns:
        return name, _unconverted(values, job).cast(pa.string())
    what = f"{name!r} of {grid.origin}"
    if grid.untyped:
        return name, typed(values, _spelling(grid, column, values, job), what, job)
    values = _unconverted(values, job)
    # Text stays text where the source has types, unless it is dates that would not sort.
    dates = None if are_iso(values) else as_dates(values, what, job)
    return name, values.cast(pa.string()) if dates is None else dates


def _unconverted(cells: pa.Array, job: Job) -> pa.Array:
    return null_where(cells, ~filled(cells) | among(cells, job.options.missing))


def _spelling(grid: Grid, column: int, cells: pa.Array, job: Job) -> Spelling:
    """If the first rows show no decimal mark, the first distinct cells may."""
    spelling = grid.spelling([column], job.options.decimal, job.options.missing)
    if spelling.decimal is None and len(cells) > SAMPLE_ROWS:
        heads = (pc.unique(cells) if at == column else grid.head(at) for at in range(len(grid.names)))
        # A doubtful comma that far down leaves the column as text.
        with contextlib.suppress(InputError):
            return grid.with_columns(list(heads)).spelling([column], None, job.options.missing)
    return spelling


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
    if known.null_count < len(known):
        values = _numbers(known, spelling, what, job) or _booleans(known) or as_dates(known, what, job)
        if values is not None:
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
                f"If that means a missing value, give {flags(missing=words[others[0]].as_py())}."
            )
        return None
    plain = null_where(plain_numbers(words, spelling.decimal), np.isnan(values))
    if not matches(plain.drop_null(), r"[+-]?\d+").all():
        if code := merged_spellings(plain[:1000].drop_null().to_pylist()):
            job.notes.append(f"The column {what} is read as numbers, so {code!r} and {code.rstrip('0')!r} are equal.")
        return from_numpy(values, ~np.isnan(values))
    try:
        return pc.utf8_ltrim(plain, "+").cast(pa.int64())
    except pa.ArrowInvalid:
        # Longer runs of digits are codes, which a float would round.
        return None


def _booleans(words: pa.Array) -> pa.Array | None:
    # Yes and no stay text, so that `smoker = 'yes'` means what it says.
    if not matches(words.drop_null(), "true|false").all():
        return None
    return from_numpy(matches(words, "true"), to_numpy(words.is_valid()))


def with_object_texts(data: SourceData, columns: Mapping[str, Mapping[str, str]], job: Job) -> SourceData:
    """Describe the objects by columns that each map names of objects to text."""
    names, spelling = data.objects["object"].to_pylist(), Spelling(missing=job.options.missing)

    def values(name: str) -> pa.Array:
        cells = texts(map(columns[name].get, names))
        if name in job.text_columns:
            return _unconverted(cells, job).cast(pa.string())
        return typed(cells, spelling, repr(name), job)

    return replace(data, objects=described(data.objects, [(name, values(name)) for name in columns]))

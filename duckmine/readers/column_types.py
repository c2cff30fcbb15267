"""Bring Arrow's many types down to the few that the readers work on, and spell values as names."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Mapping
from decimal import Decimal

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import import_extra
from duckmine.readers.arrays import TEXT, Floats, among, encode, matches, null_where, offsets_of, take, texts
from duckmine.readers.text.cells import FALSE_WORDS, MISSING_WORDS, TRUE_WORDS
from duckmine.store.arrow import from_numpy, to_numpy, whole

_NAME, _SETTINGS = b"ARROW:extension:name", b"ARROW:extension:metadata"
_MOST_DIGITS = 38
_WIDENED = {pa.string().id: TEXT, pa.string_view().id: TEXT, pa.null().id: TEXT, pa.binary_view().id: pa.large_binary()}
_USUAL = {kind.id for kind in (pa.float64(), pa.float32(), pa.int64(), pa.int32(), pa.int8(), pa.bool_(), TEXT)}
_LISTS = (pa.ListType, pa.LargeListType, pa.FixedSizeListType, pa.ListViewType, pa.LargeListViewType)


def plain(column: pa.Array | pa.ChunkedArray, metadata: Mapping[bytes, bytes] | None = None) -> pa.Array:
    """The column in one piece, with no encoding, view or extension type at any depth, and its text as `TEXT`.

    `metadata` is that of the column's field, where Arrow leaves an extension type that it does not know.
    """
    kind = column.type
    if kind.id in _USUAL and not metadata:
        return whole(column)
    if kind.id in _WIDENED:
        return whole(column.cast(_WIDENED[kind.id]))
    if isinstance(column, pa.ChunkedArray):
        # Each chunk may have a dictionary of its own.
        if column.num_chunks > 1 and isinstance(kind, (pa.DictionaryType, *_LISTS)):
            return pa.concat_arrays([plain(chunk, metadata) for chunk in column.chunks])
        column = whole(column)
    if isinstance(kind, pa.DictionaryType):
        return plain(column.dictionary, metadata).take(column.indices)
    if isinstance(kind, pa.BaseExtensionType):
        return _of_extension(column)
    if metadata and metadata.get(_NAME) in (b"pandas.period", b"pandas.interval"):
        return _periods_or_intervals(column, json.loads(metadata[_SETTINGS]))
    if isinstance(kind, pa.RunEndEncodedType):
        runs = np.searchsorted(to_numpy(column.run_ends), column.offset + np.arange(len(column)), side="right")
        return take(plain(column.values), runs)
    if isinstance(kind, _LISTS) and not pa.types.is_map(kind):
        offsets = from_numpy(offsets_of(to_numpy(pc.list_value_length(column))))
        return pa.LargeListArray.from_arrays(offsets, plain(column.flatten()), mask=_nulls(column))
    if isinstance(kind, pa.StructType) and len(kind):
        return pa.StructArray.from_arrays(list(map(plain, column.flatten())), kind.names, mask=_nulls(column))
    if isinstance(kind, pa.UnionType):
        return texts(map(name_of, column.to_pylist()))
    if pa.types.is_float16(kind):
        return from_numpy(_half_floats()[to_numpy(column.view(pa.uint16()))], to_numpy(column.is_valid()))
    if pa.types.is_decimal(kind) and (pa.types.is_decimal256(kind) or kind.scale < 0):
        return exact_numbers(spelt(column))
    return column


def _nulls(column: pa.Array) -> pa.Array | None:
    return column.is_null() if column.null_count else None


@functools.cache
def _half_floats() -> Floats:
    """Each 16-bit float as its shortest decimal, so that 0.1 stays the 0.1 that a threshold names."""
    return np.arange(1 << 16, dtype=np.uint16).view(np.float16).astype(str).astype(float)


def _of_extension(column: pa.Array) -> pa.Array:
    kind = column.type
    if isinstance(kind, pa.ExtensionType):
        return plain(column.storage, {_NAME: kind.extension_name.encode(), _SETTINGS: kind.__arrow_ext_serialize__()})
    if isinstance(kind, pa.Bool8Type):
        return column.storage.cast(pa.bool_())
    if isinstance(kind, pa.UuidType):
        return texts(map(name_of, column.to_pylist()))
    if isinstance(kind, pa.OpaqueType) and kind.vendor_name == "DuckDB":
        return _spelt_by_duckdb(column)
    return plain(column.storage)


def _periods_or_intervals(storage: pa.Array, settings: Mapping[str, str]) -> pa.Array:
    """Named as pandas prints them. It stores a period as a count from 1970, and an interval as its two ends."""
    pandas = import_extra("pandas", "pandas")
    valid = storage.drop_null()
    if "freq" in settings:
        values = pandas.PeriodIndex.from_ordinals(to_numpy(valid), freq=settings["freq"])
    else:
        values = pandas.IntervalIndex.from_arrays(*(end.to_pandas() for end in valid.flatten()), settings["closed"])
    codes, distinct = values.factorize()
    present = to_numpy(storage.is_valid())
    return take(take(texts(map(str, distinct)), codes, codes >= 0), np.cumsum(present) - 1, present)


def are_truth_values(declared: pa.Array) -> bool:
    """Whether the values that a column may take, as text, are only ways to say yes, no and missing."""
    return bool(matches(declared.drop_null(), rf"[01](?:\.0*)?|{TRUE_WORDS}|{FALSE_WORDS}|{MISSING_WORDS}|").all())


def declares_many_values(column: pa.ChunkedArray) -> bool:
    """Whether a dictionary holds more than truth values, even if its column does not."""
    dictionaries = (plain(part) for chunk in column.chunks for part in (chunk.dictionary[:10], chunk.dictionary[10:]))
    return any(pa.types.is_nested(values.type) or not are_truth_values(spelt(values)) for values in dictionaries)


def exact_numbers(digits: pa.Array) -> pa.Array:
    """Decimal numbers in text as the DECIMAL that DuckDB would hold, if one is wide enough."""
    digits = null_where(digits, among(digits, ["NaN"]))
    before, scale = (
        pc.max(pc.binary_length(pc.replace_substring_regex(digits, other_part, ""))).as_py() or 0
        for other_part in (r"^-|\..*", r"^[^.]*\.?")
    )
    is_finite = not among(digits, ["Infinity", "-Infinity"]).any()
    if is_finite and before + scale <= _MOST_DIGITS:
        return digits.cast(pa.decimal128(_MOST_DIGITS, scale))
    # A longer run of digits is a code, which a float would round.
    return digits if is_finite and not scale else digits.cast(pa.float64())


def spelt(values: pa.Array) -> pa.Array:
    """`values.cast(TEXT)`, but readable for the types that Arrow spells as raw counts, or not at all."""
    kind = values.type
    if pa.types.is_duration(kind):
        # DuckDB counts microseconds.
        text = _spelt_by_duckdb(values.cast(pa.duration("us"), safe=False))
        if kind.unit == "ns" and (rest := np.fmod(to_numpy(values), 1000)).any():
            return texts(f"{one} {ns} ns" if ns else one for one, ns in zip(text.to_pylist(), rest, strict=True))
        return text
    if pa.types.is_interval(kind):
        return _spelt_by_duckdb(values)
    try:
        text = values.cast(TEXT)
    except pa.ArrowInvalid:
        # Bytes that are not UTF-8.
        return texts(map(name_of, values.to_pylist()))
    if pa.types.is_decimal(kind) and matches(text, ".*E.*").any():
        return texts(cell and f"{Decimal(cell):f}" for cell in text.to_pylist())
    if pa.types.is_time(kind):
        return pc.replace_substring_regex(text, r"\.0+$", "")
    if pa.types.is_date32(kind) or pa.types.is_timestamp(kind):
        # DuckDB holds an infinite date as the largest count of its width.
        counts, most = to_numpy(values), 2 ** (kind.bit_width - 1) - 1
        if (infinite := np.abs(counts) == most).any():
            words = take(texts(["-infinity", "infinity"]), (counts > 0).astype(np.int8))
            return pc.if_else(from_numpy(infinite), words, text)
    return text


def _spelt_by_duckdb(values: pa.Array) -> pa.Array:
    distinct, codes = (values, np.arange(len(values))) if isinstance(values, pa.ExtensionArray) else encode(values)
    with duckdb.connect(config={"threads": 1}) as connection:
        rows = connection.from_arrow(pa.table({"value": distinct})).project("value::VARCHAR").fetchall()
    return take(texts(text for (text,) in rows), codes, codes >= 0)


def name_of(value: object) -> str | None:
    """A Python value as the name that a file would hold."""
    if isinstance(value, str):
        return value
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return None if math.isnan(value) else str(int(value)) if value.is_integer() else str(value)
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)

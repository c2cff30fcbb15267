"""How a database writes, as text, the value that duckmine knows by a name. The type of its column is not known."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from duckmine.store.arrow import from_numpy
from duckmine.store.sqltext import quote_text

# What a terminal would act on, but for tab and line feed.
CONTROL = re.compile("([\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069])")
SPARK_DIALECTS = ("hive", "spark", "spark2", "databricks")
# Elsewhere CHR takes a byte, and not a code point.
_WITH_UNICODE_CHR = ("duckdb", "postgres", "sqlite", "snowflake", "bigquery", "trino", "athena")
_NUMBER = re.compile(r"-?(\d{1,400}(\.\d+)?([eE][+-]?\d{1,3})?|inf)", re.ASCII)
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d)? ?(?:(\d\d:\d\d:\d\d)(?:\.(\d+))?(Z|[+-]\d{4})?)?", re.ASCII)


class Sql(NamedTuple):
    text: str


def listed(values: Iterable[Any]) -> str:
    return ", ".join(map(literal, values))


def literal(value: Sql | str | float | None) -> str:
    if isinstance(value, float):
        # Without an exponent, most dialects read a decimal.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    if isinstance(value, Sql):
        return value.text
    return "NULL" if value is None else quote_text(value) if isinstance(value, str) else str(value)


def is_spelt_so(cell: str, dialect: str) -> str:
    """The condition that a cell is written `spellings.spelling`."""
    exact = "encode({})" if dialect == "duckdb" else "{}"
    return f"{exact.format('spellings.spelling')} = {exact.format(as_spelt(cell, dialect))}"


def as_spelt(cell: str, dialect: str) -> str:
    if dialect == "sqlite":
        # It writes only 15 digits of a float, so floats are compared as numbers.
        return f"CASE WHEN typeof({cell}) = 'real' THEN {cell} ELSE CAST({cell} AS TEXT) END"
    return f"CAST({cell} AS TEXT)"


class Spellings:
    """For the names of one column. Two that stand for one value, such as 4.1 and 4.10, show that it holds text."""

    def __init__(self, names: Collection[str], dialect: str) -> None:
        self._dialect = dialect
        self._names_of_value = Counter(map(_value, names))
        self._has_one_scale = len({len(name.partition(".")[2]) for name in names if _NUMBER.fullmatch(name)}) == 1

    def of(self, name: str) -> Iterator[Sql]:
        yield self._text(name)
        if self._names_of_value[_value(name)] > 1:
            return
        if _NUMBER.fullmatch(name):
            yield from self._number(name)
        elif name and (moment := _MOMENT.fullmatch(name)):
            yield from self._moment(*moment.groups(""))
        elif self._dialect == "sqlite" and name in ("true", "false"):
            yield self._text(str(int(name == "true")))

    def _text(self, text: str) -> Sql:
        parts = CONTROL.split(text)
        by_code = self._dialect in _WITH_UNICODE_CHR or "".join(parts[1::2]).isascii()
        if self._dialect in SPARK_DIALECTS or not by_code:
            parts = [text]
        return Sql(" || ".join(f"chr({ord(part)})" if at % 2 else quote_text(part) for at, part in enumerate(parts)))

    def _number(self, name: str) -> Iterator[Sql]:
        if self._dialect == "sqlite":
            if _is_name_of(name, np.float64) or re.fullmatch(r"-?\d+\.\d+", name):
                yield Sql(name.replace("inf", "9e999"))
            return
        if re.fullmatch(r"0|-?[1-9]\d{0,5}", name):
            yield from map(self._text, [f"{name}.0", *["-0.0", "-0"] * (name == "0")])
            return
        # Databases differ on when to write an exponent, so each is asked to write the number itself.
        for kind, width in (("DOUBLE", np.float64), ("FLOAT", np.float32)):
            if _is_name_of(name, width):
                yield Sql(f"CAST(CAST('{name.replace('inf', 'Infinity')}' AS {kind}) AS TEXT)")
        # Arrow writes a small decimal with an exponent, and DuckDB may leave out the 0 before the point.
        plain = f"{Decimal(name):f}" if "E" in name else name
        # A decimal column may have been copied with another scale.
        short = re.sub(r"^(-?\d+\.\d*?)0+$", r"\1", plain).rstrip(".") if self._has_one_scale else plain
        yield from map(self._text, sorted({plain, short, re.sub(r"^(-?)0\.", r"\1.", plain)} - {name}))

    def _moment(self, date: str, time: str, fraction: str, zone: str) -> Iterator[Sql]:
        whole, digits = f"{date} {time or '00:00:00'}".strip(), fraction.rstrip("0")
        if zone and date and self._dialect != "sqlite":
            # An instant is written in the time zone of whoever runs the query.
            offset = "+00:00" if zone == "Z" else f"{zone[:3]}:{zone[3:]}"
            yield Sql(f"CAST(CAST('{whole}.{digits or 0}{offset}' AS TIMESTAMPTZ) AS TEXT)")
        elif not zone:
            # Some databases drop the zeros that end a fraction of a second, and others pad it to their precision.
            fractions = sorted({digits.ljust(places, "0") for places in (0, 3, 6, 9)})
            yield from (self._text(f"{whole}.{padded}".rstrip(".")) for padded in fractions)


def _value(name: str) -> object:
    if _NUMBER.fullmatch(name):
        return Decimal(name)
    if name and (moment := _MOMENT.fullmatch(name)):
        date, time, fraction, zone = moment.groups("")
        return date, time or "00:00:00", fraction.rstrip("0"), zone
    return name


def _is_name_of(name: str, width: type[np.float32 | np.float64]) -> bool:
    """Whether a float of that width has just this name, as 0.5 has and 0.50 has not."""
    with np.errstate(over="ignore"):
        numbers = np.array([float(name)]).astype(width)
    if abs(number := float(numbers[0])) < 2**63 and number.is_integer():
        return name == str(int(number))
    return bool(name == from_numpy(numbers).cast(pa.string())[0].as_py())

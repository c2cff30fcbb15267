"""The tests that turn cells into attributes, and their stored form."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers.arrays import TEXT, Floats, Mask, text_scalar, texts
from duckmine.store.arrow import from_numpy
from duckmine.store.source_data import CUTS_SCHEMA

RANGES = "ranges:"


class Cut(NamedTuple):
    """One row of `CUTS_SCHEMA`."""

    attribute: str
    source_column: str
    rule: str | None
    test: str
    value: str | None = None
    low: float | None = None
    low_inclusive: bool | None = None
    high: float | None = None
    high_inclusive: bool | None = None

    @property
    def is_of_ranges(self) -> bool:
        return (self.rule or "").startswith(RANGES)


def cuts_table(cuts: Sequence[Cut]) -> pa.Table:
    columns = []
    for position, kind in enumerate(CUTS_SCHEMA.types):
        values = [cut[position] for cut in cuts]
        if kind == pa.string():
            columns.append(texts(values).cast(kind))  # type: ignore[arg-type]
        else:
            valid = np.array([value is not None for value in values], bool)
            columns.append(from_numpy(np.array([value or 0 for value in values], float), valid).cast(kind))
    return pa.Table.from_arrays(columns, schema=CUTS_SCHEMA)


def word_cuts(like: Cut, words: pa.Array) -> pa.Table:
    """A cut `like` that one for each word, with no Python object for any."""
    names = pc.binary_join_element_wise(text_scalar(like.source_column), words.cast(TEXT), text_scalar("="))
    alike = texts([like.source_column, like.rule, like.test]).cast(pa.string())
    filled = [names.cast(pa.string()), *(pa.repeat(one, len(words)) for one in alike), words.cast(pa.string())]
    bounds = [pa.nulls(len(words), kind) for kind in CUTS_SCHEMA.types[len(filled) :]]
    return pa.Table.from_arrays([*filled, *bounds], schema=CUTS_SCHEMA)


def cuts_of_table(table: pa.Table) -> list[Cut]:
    return [Cut(*row) for row in zip(*(table[name].to_pylist() for name in Cut._fields), strict=True)]


def in_place_of(stored: Sequence[Cut], new: Sequence[Cut]) -> list[Cut]:
    """New cuts of a column, each under the name of the stored one that it stands for.

    Names such as `age=[20,40)` change with the bounds, so cuts that are open on the same sides pair off in order.
    A stored cut that has no counterpart is left out.
    """

    def sides(cut: Cut) -> tuple[bool, bool]:
        return cut.low is not None or cut.test != "range", cut.high is not None

    named, cuts = {cut.attribute: cut for cut in new}, []
    for cut in stored:
        before, after = ([one for one in some if sides(one) == sides(cut)] for some in (stored, new))
        if found := after[before.index(cut)] if len(before) == len(after) else named.get(cut.attribute):
            cuts.append(found._replace(attribute=cut.attribute))
    return cuts


class NumberTests:
    """The tests of some cuts as arrays. Each is a closed interval, and `nonzero` also leaves out 0."""

    def __init__(self, cuts: Sequence[Cut]) -> None:
        self.low, self.high = np.array([_interval(cut) for cut in cuts], float).reshape(-1, 2).T
        self.takes_zero = np.array([cut.test != "nonzero" for cut in cuts], bool)

    def passes(self, values: Floats, tests: np.ndarray) -> Mask:
        """Whether each value passes the test at the same place of `tests`, which is broadcast."""
        passed: Mask = (values >= self.low[tests]) & (values <= self.high[tests])
        return passed if self.takes_zero.all() else passed & (self.takes_zero[tests] | (values != 0))


def _interval(cut: Cut) -> tuple[float, float]:
    if cut.test == "true":
        return 1, 1
    low, high = -math.inf, math.inf
    if cut.low is not None:
        # Nothing is above infinity, and nothing passes a bound of NaN.
        low = cut.low if cut.low_inclusive else math.nextafter(cut.low, high) if cut.low < high else math.nan
    if cut.high is not None:
        below = math.nextafter(cut.high, -math.inf) if cut.high > -math.inf else math.nan
        high = cut.high if cut.high_inclusive else below
    return low, high

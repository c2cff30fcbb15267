"""The columns that questions add to their rows, and the type of each in Arrow.

A batch holds them as plain arrays, and a stored result keeps only their names. So the type goes with the name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.store.arrow import from_numpy


def _lists_of_names(values: NDArray[Any]) -> pa.Array:
    return pa.array(values.tolist(), pa.list_(pa.string()))


def _null_for_nan(values: NDArray[Any]) -> pa.Array:
    return from_numpy(values, ~np.isnan(values))


class Extra(NamedTuple):
    """`meaning` is the column's comment in SQL. By default it has its array's type, and NaN is a value, as of 0 / 0."""

    meaning: str
    to_arrow: Callable[[NDArray[Any]], pa.Array] = from_numpy


EXTRAS = {
    "target_support": Extra("The number of target objects that have every item."),
    "other_support": Extra("The number of other objects that have every item."),
    "growth_rate": Extra("The frequency in the target, divided by that in the other objects."),
    "odds_ratio": Extra("The odds of the pattern in the target, divided by those in the other objects."),
    "wracc": Extra("The weighted relative accuracy for the target."),
    "p_value": Extra("Of Fisher's exact test, or of z if there is one, before any correction for their number."),
    "adjusted_p": Extra("The p-value after that correction; NULL if none was made.", _null_for_nan),
    "closure": Extra("The items that all of a generator's objects have.", _lists_of_names),
    "utility": Extra("The sum of the values of the pattern's items in its objects."),
    "gain": Extra("What the pattern covers and none before it does: ones of the table, or objects of the target."),
    "coverage": Extra("The share that this pattern and those before it cover."),
}
WHOLE_NUMBERS = ("target_support", "other_support", "events", "gain")


def empty_extras(names: Iterable[str]) -> dict[str, NDArray[Any]]:
    """Columns of numbers, with no rows."""
    return {name: np.empty(0, np.int64 if name in WHOLE_NUMBERS else np.float64) for name in names}


def extra_columns(extras: Mapping[str, NDArray[Any]]) -> dict[str, pa.Array]:
    return {name: (EXTRAS[name].to_arrow if name in EXTRAS else from_numpy)(values) for name, values in extras.items()}

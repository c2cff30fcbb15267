"""Small pieces of SQL text, and the constant tables that go with them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.plan.predicate import Tally
from duckmine.sets import IdLists
from duckmine.sides import Masks
from duckmine.store.arrow import from_numpy, list_array

Columns = Mapping[str, NDArray[Any] | IdLists]


def arrow_table(columns: Columns) -> pa.Table:
    return pa.table({k: list_array(v) if isinstance(v, IdLists) else from_numpy(v) for k, v in columns.items()})


def word_columns(name: str, masks: Masks) -> dict[str, NDArray[Any]]:
    """Masks as the BIGINT columns `<name>_0`, `<name>_1` and so on."""
    return {f"{name}_{word}": bits.view(np.int64) for word, bits in enumerate(np.ascontiguousarray(masks.T))}


def double(value: float) -> str:
    if math.isinf(value) or value != int(value) or abs(value) > 1e15:
        return f"'{value!r}'::DOUBLE"
    return f"{int(value)}::DOUBLE"


def chained(operator: str, terms: Sequence[str]) -> str:
    """Terms joined as a shallow tree, since DuckDB limits the depth of an expression."""
    if len(terms) <= 4:
        return f" {operator} ".join(terms)
    middle = len(terms) // 2
    return f"({chained(operator, terms[:middle])}) {operator} ({chained(operator, terms[middle:])})"


def added(terms: Sequence[str]) -> str:
    return chained("+", terms) or "0"


def further(columns: Iterable[str]) -> str:
    """Columns to follow others in a SELECT list."""
    return "".join(f", {column}" for column in columns)


def over_rows(tally: Tally, value: str, condition: str | None = None) -> str:
    """The aggregate that gives a tally over the rows that meet a condition; NULL over none."""
    values = f"CASE WHEN {condition} THEN {value} END" if condition else value
    return f"{'max' if tally.is_maximum else 'sum'}({values})"


def over_parts(tally: Tally, *parts: str) -> str:
    """A tally over disjoint sets, from its values on them. NULL stands for an empty one."""
    if tally.is_maximum:
        return f"greatest({', '.join(parts)}, {double(tally.empty)})"
    return f"({added([f'coalesce({part}, 0)' for part in parts])})"

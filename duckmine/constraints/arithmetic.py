"""Exact arithmetic on measures, with the language's rules for ±∞ and for what is undefined."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from duckmine.constraints import model
from duckmine.constraints.model import Term

# A float is always ±∞ or NaN, which stands for undefined.
Value = Fraction | float

COMPARE: dict[model.Comparator, Callable[[Any, Any], Any]] = {
    "=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_APPLY: dict[model.Operator, Callable[[Any, Any], Value]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
}  # fmt: skip


def compares(comparator: model.Comparator, left: Value, right: Value) -> bool:
    undefined = any(isinstance(value, float) and math.isnan(value) for value in (left, right))
    return not undefined and bool(COMPARE[comparator](left, right))


def constant_value(term: Term) -> Value:
    """Of a term that has no measure in it."""
    if isinstance(term, model.Arithmetic):
        return calculate(term.operator, constant_value(term.left), constant_value(term.right))
    assert isinstance(term, model.Number)
    return term.value


def nearest_float(value: Value) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def calculate(symbol: model.Operator, left: Value, right: Value) -> Value:
    if symbol == "/" and right == 0:
        return _sign(left) * math.inf
    if isinstance(left, Fraction) and isinstance(right, Fraction):
        return _APPLY[symbol](left, right)
    # Beside an infinity only a finite value's sign matters, and that cannot overflow a float.
    result = _APPLY[symbol](*(x if isinstance(x, float) else _sign(x) for x in (left, right)))
    return Fraction(0) if result == 0 else result


def _sign(value: Value) -> float:
    return math.nan if value != value else float((value > 0) - (value < 0))

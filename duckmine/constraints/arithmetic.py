"""The exact meaning of a constraint on one pattern. The engines leave only ties to it."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula, Term
from duckmine.sides import Ids, Side

# A float is always ±∞ or NaN, which stands for undefined.
Value = Fraction | float
Pattern = Mapping[Side, Ids]

COMPARE: dict[model.Comparator, Callable[[Any, Any], Any]] = {
    "=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_APPLY: dict[model.Operator, Callable[[Any, Any], Value]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
}  # fmt: skip


def holds(formula: Formula, pattern: Pattern) -> bool:
    if isinstance(formula, model.And):
        return all(holds(part, pattern) for part in formula.parts)
    if isinstance(formula, model.Or):
        return any(holds(part, pattern) for part in formula.parts)
    if isinstance(formula, model.Not):
        return not holds(formula.part, pattern)
    if isinstance(formula, model.AtLeast):
        return int(formula.weights.numerators[pattern[formula.weights.side]].sum()) >= formula.minimum
    if isinstance(formula, model.SetTest):
        shared = len(np.intersect1d(formula.ids, pattern[formula.side], assume_unique=True))
        return (shared == (len(formula.ids) if formula.has == "all" else 0)) != formula.negated
    left, right = value_of(formula.left, pattern), value_of(formula.right, pattern)
    return compares(formula.comparator, left, right) != formula.negated


def compares(comparator: model.Comparator, left: Value, right: Value) -> bool:
    undefined = any(isinstance(value, float) and math.isnan(value) for value in (left, right))
    return not undefined and bool(COMPARE[comparator](left, right))


def value_of(term: Term, pattern: Pattern) -> Value:
    if isinstance(term, model.Number):
        return term.value
    if isinstance(term, model.Arithmetic):
        return calculate(term.operator, value_of(term.left, pattern), value_of(term.right, pattern))
    weights, members = term.weights, pattern[term.weights.side]
    if isinstance(term, model.Total):
        return Fraction(int(weights.numerators[members].sum()), weights.denominator)
    values = weights.numerators[members[term.present[members]]]
    if not len(values):
        return -math.inf if term.highest else math.inf
    return Fraction(int(values.max() if term.highest else values.min()), weights.denominator)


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

"""A formula as a SQL condition: exactly, on one pattern, or on the bounds of all the patterns under a node.

Nothing is rounded. Each value is a ratio of whole numbers, and a comparison multiplies the denominators out.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from duckmine.constraints import model
from duckmine.constraints.arithmetic import COMPARE, constant_value
from duckmine.constraints.model import Comparator, Comparison, Extreme, Formula, Term, Total
from duckmine.constraints.unbound import Values, rule_of
from duckmine.engines.statement.dialects import Dialect
from duckmine.errors import ConstraintError

_OPPOSITE: dict[Comparator, Comparator] = {"=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
# A product repeats its factors' text. A longer bound is given up, and a longer exact value refused.
_LONGEST_BOUND, _LONGEST_VALUE = 2_000, 200_000
# A whole number, or SQL for one.
Whole = int | str


class Span(NamedTuple):
    """The lowest and highest that a whole number can be. It is `natural` if it is never negative."""

    low: Whole
    high: Whole
    natural: bool = False


def point(value: Whole, natural: bool = False) -> Span:
    return Span(value, value, value >= 0 if isinstance(value, int) else natural)


class _Ratio(NamedTuple):
    """top / (bottom × unit^power), where `unit` stands for 1 in a column's values, and `bottom` is never negative.

    Unless it is `finite`, an exact bottom can be 0: for ±∞, or with a top of 0 for what is undefined.
    Bounds are NULL wherever that could be so.
    """

    top: Span
    bottom: Span
    power: int = 0
    finite: bool = True


class Conditions:
    """`span` gives a measure's SQL: NULL for an extreme over no values, and None where it is not known at all."""

    def __init__(self, dialect: Dialect, span: Callable[[Total | Extreme], Span | None], exact: bool = False) -> None:
        self.dialect, self.span, self.exact = dialect, span, exact

    def of(self, formula: Formula, gap: str = " ") -> str:
        """Of a normalised formula whose atoms are comparisons. `gap` comes before each outermost AND or OR."""
        if isinstance(formula, Comparison):
            left, right = self._ratio(formula.left), self._ratio(formula.right)
            if left is None or right is None:
                return "true"
            return (self._holds if self.exact else self._may_hold)(formula, *self._aligned(left, right))
        assert isinstance(formula, model.And | model.Or)
        word, neutral, decisive = (
            ("AND", "true", "false") if isinstance(formula, model.And) else ("OR", "false", "true")
        )
        parts = [part for part in dict.fromkeys(map(self.of, formula.parts)) if part != neutral]
        if decisive in parts or len(parts) < 2:
            return decisive if decisive in parts else parts[0] if parts else neutral
        return f"({f'{gap}{word} '.join(parts)})"

    def _holds(self, atom: Comparison, a: _Ratio, b: _Ratio) -> str:
        test = _compared(self._times(a.top, b.bottom).low, atom.comparator, self._times(b.top, a.bottom).low)
        if not a.finite and not b.finite:
            infinities = f"sign({a.top.low}) {atom.comparator} sign({b.top.low})"
            test = f"CASE WHEN {a.bottom.low} = 0 AND {b.bottom.low} = 0 THEN {infinities} ELSE {test} END"
        tests = [*(f"({x.top.low} <> 0 OR {x.bottom.low} <> 0)" for x in (a, b) if not x.finite), test]
        return f"{'NOT ' * atom.negated}({' AND '.join(tests)})" if atom.negated or len(tests) > 1 else test

    def _may_hold(self, atom: Comparison, a: _Ratio, b: _Ratio) -> str:
        left, right = self._times(a.top, b.bottom), self._times(b.top, a.bottom)
        comparator = _OPPOSITE[atom.comparator] if atom.negated else atom.comparator
        if comparator == "=":
            test = f"({_compared(left.low, '<=', right.high)} AND {_compared(left.high, '>=', right.low)})"
        elif comparator == "<>":
            test = f"({_compared(left.low, '<', right.high)} OR {_compared(left.high, '>', right.low)})"
        elif comparator in ("<", "<="):
            test = _compared(left.low, comparator, right.high)
        else:
            test = _compared(left.high, comparator, right.low)
        return test if a.finite and b.finite else f"coalesce({test}, true)"

    def _ratio(self, term: Term) -> _Ratio | None:
        if isinstance(term, Total | Extreme):
            return self._measure(term)
        if isinstance(term, model.Number) or not any(model.measures(term)):
            if isinstance(value := constant_value(term), Fraction):
                return _Ratio(
                    point(literal(value.numerator, self.dialect)), point(literal(value.denominator, self.dialect))
                )
            sign = 0 if math.isnan(value) else int(math.copysign(1, value))
            return _Ratio(point(sign), point(0), finite=False) if self.exact else None
        assert isinstance(term, model.Arithmetic)
        left, right = self._ratio(term.left), self._ratio(term.right)
        if right is not None and term.operator in "-/":
            right = right._replace(top=self._negated(right.top)) if term.operator == "-" else self._inverse(right)
        if left is None or right is None:
            return None
        ratio = self._sum(*self._aligned(left, right)) if term.operator in "+-" else self._product(left, right)
        length = len(f"{ratio.top.low}{ratio.bottom.low}")
        if length > _LONGEST_VALUE and self.exact:
            raise ConstraintError("The constraint's arithmetic is too deep for one statement. Use fewer divisions.")
        return ratio if self.exact or length <= _LONGEST_BOUND else None

    def _measure(self, measure: Total | Extreme) -> _Ratio | None:
        span, rule = self.span(measure), rule_of(measure.weights)
        if span is None or not isinstance(rule, Values):
            return span and _Ratio(span, point(1))
        if isinstance(measure, Total) or not self.exact:
            return _Ratio(span, point(literal(rule.origin.denominator, self.dialect)), 1, isinstance(measure, Total))
        top = point(f"coalesce({span.low}, {-1 if measure.highest else 1})")
        return _Ratio(top, point(self._choice(f"{span.low} IS NULL", 0, 1), natural=True), 1, finite=False)

    def _sum(self, a: _Ratio, b: _Ratio) -> _Ratio:
        x, y, bottom = self._times(a.top, b.bottom), self._times(b.top, a.bottom), self._times(a.bottom, b.bottom)
        if a.finite and b.finite and a.bottom == b.bottom:
            x, y, bottom = a.top, b.top, a.bottom
        top = Span(self._apply(x.low, "+", y.low), self._apply(x.high, "+", y.high), x.natural and y.natural)
        if self.exact and not a.finite and not b.finite:
            same_infinity = f"{a.bottom.low} = 0 AND {b.bottom.low} = 0 AND sign({a.top.low}) = sign({b.top.low})"
            top = point(f"CASE WHEN {same_infinity} THEN {a.top.low} ELSE {top.low} END")
        return _Ratio(top, bottom, a.power, a.finite and b.finite)

    def _product(self, a: _Ratio, b: _Ratio) -> _Ratio:
        top, bottom = self._times(a.top, b.top), self._times(a.bottom, b.bottom)
        return _Ratio(top, bottom, a.power + b.power, a.finite and b.finite)

    def _inverse(self, ratio: _Ratio) -> _Ratio | None:
        """1 / 0 is +∞, so that x / 0 has the sign of x."""
        top, bottom, (low, high, natural) = ratio.bottom, ratio.top, ratio.top
        if isinstance(low, int) and low == high != 0:
            top = top if natural else self._negated(top)
            return _Ratio(top, point(abs(low)), -ratio.power, ratio.finite)
        if not self.exact:
            if isinstance(low, int) and low <= 0:
                return None
            bottom = Span(f"CASE WHEN {low} > 0 THEN {low} END", f"CASE WHEN {low} > 0 THEN {high} END", True)
        elif not natural:
            top, bottom = self._times(top, point(self._choice(f"{low} < 0", -1, 1))), point(f"abs({low})", True)
        return _Ratio(top, bottom, -ratio.power, finite=False)

    def _aligned(self, a: _Ratio, b: _Ratio) -> tuple[_Ratio, _Ratio]:
        """With the same power of the unit."""
        if a.power > b.power:
            return self._aligned(b, a)[::-1]
        while a.power < b.power:
            top = a.top if a.top == point(0) else self._times(a.top, point("unit", natural=True))
            a = a._replace(top=top, power=a.power + 1)
        return a, b

    def _negated(self, span: Span) -> Span:
        return Span(self._apply(span.high, "*", -1), self._apply(span.low, "*", -1))

    def _times(self, a: Span, b: Span) -> Span:
        if (a.natural and b.natural) or any(x.natural and x.low == x.high for x in (a, b)):
            return Span(self._apply(a.low, "*", b.low), self._apply(a.high, "*", b.high), a.natural and b.natural)
        corners = list(dict.fromkeys(self._apply(x, "*", y) for x in (a.low, a.high) for y in (b.low, b.high)))
        listed = ", ".join(map(str, corners))
        return point(corners[0]) if len(corners) == 1 else Span(f"least({listed})", f"greatest({listed})")

    def _apply(self, left: Whole, symbol: str, right: Whole) -> Whole:
        operation, neutral = (operator.add, 0) if symbol == "+" else (operator.mul, 1)
        if isinstance(left, int) and isinstance(right, int):
            return literal(operation(left, right), self.dialect)
        return left if right == neutral else right if left == neutral else f"({left} {symbol} {right})"

    def _choice(self, condition: str, then: int, otherwise: int) -> str:
        return f"CAST(CASE WHEN {condition} THEN {then} ELSE {otherwise} END AS {self.dialect.whole})"


def literal(number: int, dialect: Dialect) -> int:
    """The database would read a longer number as a float."""
    if math.log10(abs(number) + 1) > dialect.most_digits:
        raise ConstraintError(
            f"The constraint's numbers need more than {dialect.most_digits} digits, which is all that "
            f"{dialect.name} computes with exactly. Use shorter ones."
        )
    return number


def _compared(left: Whole, comparator: Comparator, right: Whole) -> str:
    if isinstance(left, int) and isinstance(right, int):
        return str(COMPARE[comparator](left, right)).lower()
    return f"{left} {comparator} {right}"

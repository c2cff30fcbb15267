"""Interval arithmetic in SQL: the lowest and highest value that an expression can take within given bounds.

Each step is a pair of named columns in a nested SELECT, which keeps the text and the planning linear in the
length of the expression. Filter on such a column only behind a MATERIALIZED step: DuckDB would inline it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from duckmine.engines.sql.expressions import double
from duckmine.plan.predicate import ABSOLUTE_SLACK, LARGEST, RELATIVE_SLACK, Expression, Step, Tally

# The SQL for the lowest and the highest value of a tally.
Bounds = Callable[[int], tuple[str, str]]
_INFINITY = float("inf")


class Interval(NamedTuple):
    """SQL for both ends, and how many layers of SELECT must lie under it."""

    low: str
    high: str
    layers: int = 0


class Intervals:
    def __init__(self, tallies: Sequence[Tally]) -> None:
        self._tallies = tallies
        self._layers: list[list[str]] = []
        self._named: dict[Interval, Interval] = {}

    def __len__(self) -> int:
        return len(self._named)

    def over(self, source: str) -> str:
        """`source` with the columns of every interval asked for so far."""
        for columns in self._layers:
            source = f"(SELECT *, {', '.join(columns)} FROM {source})"
        return source

    def of(self, expression: Expression, bounds: Bounds) -> Interval:
        if isinstance(expression, float):
            return _around(expression)
        if isinstance(expression, Step):
            left, right = self.of(expression.left, bounds), self.of(expression.right, bounds)
            return self._widened(self._name(_step(expression.operator, left, right)))
        low, high = bounds(expression)
        ends = Interval(f"{low}::DOUBLE", f"{high}::DOUBLE")
        return ends if self._tallies[expression].integral else self._widened(ends)

    def _widened(self, exact: Interval) -> Interval:
        """Cover rounding, underflow and overflow. NaN, which DuckDB ranks highest, gives the whole line."""
        low, high = f"least({exact.low}, {LARGEST})", f"greatest({exact.high}, {-LARGEST})"
        low = f"{low} - abs({low}) * {RELATIVE_SLACK} - {ABSOLUTE_SLACK}"
        high = f"{high} + abs({high}) * {RELATIVE_SLACK} + {ABSOLUTE_SLACK}"
        undefined = f"isnan({exact.high})"
        return self._name(
            Interval(
                f"CASE WHEN {undefined} THEN {double(-_INFINITY)} ELSE {low} END",
                f"CASE WHEN {undefined} THEN {double(_INFINITY)} ELSE {high} END",
                exact.layers,
            )
        )

    def _name(self, interval: Interval) -> Interval:
        if interval not in self._named:
            low, high = f"low_{len(self._named)}", f"high_{len(self._named)}"
            if interval.layers == len(self._layers):
                self._layers.append([])
            self._layers[interval.layers] += [f"{interval.low} AS {low}", f"{interval.high} AS {high}"]
            self._named[interval] = Interval(low, high, interval.layers + 1)
        return self._named[interval]


def _around(constant: float) -> Interval:
    low, high = min(constant, LARGEST), max(constant, -LARGEST)
    return Interval(
        double(low - abs(low) * RELATIVE_SLACK - ABSOLUTE_SLACK),
        double(high + abs(high) * RELATIVE_SLACK + ABSOLUTE_SLACK),
    )


def _step(operator: str, left: Interval, right: Interval) -> Interval:
    """The extremes lie at the corners, unless a divisor can be 0."""
    corners = {
        "+": [(left.low, right.low), (left.high, right.high)],
        "-": [(left.low, right.high), (left.high, right.low)],
    }.get(operator, [(a, b) for a in (left.low, left.high) for b in (right.low, right.high)])
    values = ", ".join(dict.fromkeys(f"{a} {operator} {b}" for a, b in corners))
    high = f"greatest({values})"
    if operator == "/":
        high = f"CASE WHEN {right.low} <= 0 AND {right.high} >= 0 THEN 'nan'::DOUBLE ELSE {high} END"
    return Interval(f"least({values})", high, max(left.layers, right.layers))

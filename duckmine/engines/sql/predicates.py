"""A program's checks as SQL predicates, and its tallies as weighted counts of bits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from duckmine.planner import program
from duckmine.planner.program import Check, Expression, Junction, Program, Step, Tally, Threshold
from duckmine.sets import pack_flags
from duckmine.store.arrow import from_numpy
from duckmine.store.sqltext import statement

# The SQL for the lowest and the highest value of a tally.
Bounds = Callable[[int], tuple[str, str]]
NO, UNSURE, YES = 0, 1, 2
_MOST_MASK_TERMS = 3000
_CORNERS = {
    "+": "p[1][1] + p[2][1], p[1][2] + p[2][2]",
    "-": "p[1][1] - p[2][2], p[1][2] - p[2][1]",
    "*": "p[1][1] * p[2][1], p[1][1] * p[2][2], p[1][2] * p[2][1], p[1][2] * p[2][2]",
    "/": "p[1][1] / p[2][1], p[1][1] / p[2][2], p[1][2] / p[2][1], p[1][2] / p[2][2]",
}


def double(value: float) -> str:
    return (
        f"'{value!r}'::DOUBLE"
        if math.isinf(value) or value != int(value) or abs(value) > 1e15
        else f"{int(value)}::DOUBLE"
    )


def added(terms: Sequence[str]) -> str:
    """A sum as a shallow tree, since DuckDB limits the depth of an expression."""
    if len(terms) <= 4:
        return " + ".join(terms) or "0"
    return f"({added(terms[: len(terms) // 2])}) + ({added(terms[len(terms) // 2 :])})"


def verdict(plan: Program, value: Callable[[int], str]) -> str:
    """NO, UNSURE or YES for one pattern."""

    def point(tally: int) -> tuple[str, str]:
        return value(tally), value(tally)

    if plan.decisive:
        return f"CASE WHEN {possible(plan.check, point)} THEN {YES} ELSE {NO} END"
    certain = _predicate(plan.check, point, surely=True)
    return f"CASE WHEN NOT ({possible(plan.check, point)}) THEN {NO} WHEN {certain} THEN {YES} ELSE {UNSURE} END"


def possible(check: Check, bounds: Bounds) -> str:
    """False only where no values within the bounds can pass."""
    return _predicate(check, bounds, surely=False)


def _predicate(check: Check, bounds: Bounds, surely: bool) -> str:
    if isinstance(check, Junction):
        parts = [_predicate(part, bounds, surely) for part in check.parts]
        joined = (" AND " if check.conjunction else " OR ").join(parts)
        return f"({joined})" if parts else str(check.conjunction).lower()
    if isinstance(check, Threshold):
        gain = " * ".join(bounds(tally)[not surely] for tally in check.gain) or "0"
        loss = " * ".join(bounds(tally)[surely] for tally in check.loss)
        if not loss:
            return f"{gain} >= {check.minimum}"
        return f"{gain} - {loss} >= {check.minimum}" if check.gain else f"{loss} <= {-check.minimum}"
    signs = (("x[2] < 0", check.if_negative), ("x[1] > 0", check.if_positive))
    settled = " OR ".join(sign for sign, holds in signs if holds == surely) or "false"
    test = f"list_transform([{_interval(check.expression, bounds)}], lambda x: {settled})[1]"
    return test if surely else f"NOT {test}"


def _interval(expression: Expression, bounds: Bounds) -> str:
    if isinstance(expression, Step):
        operands = f"[{_interval(expression.left, bounds)}, {_interval(expression.right, bounds)}]"
        corners = f"[{_CORNERS[expression.operator]}]"
        if expression.operator == "/":
            corners = f"CASE WHEN p[2][1] <= 0 AND p[2][2] >= 0 THEN ['nan'::DOUBLE] ELSE {corners} END"
        corners = f"list_transform([{operands}], lambda p: {corners})[1]"
    elif isinstance(expression, int):
        corners = f"[{', '.join(bounds(expression))}]::DOUBLE[]"
    else:
        corners = f"[{double(expression)}]"
    slack = {
        "relative": program.RELATIVE_SLACK,
        "absolute": program.ABSOLUTE_SLACK,
        "largest": program.LARGEST,
    }
    return statement("search/interval", corners=corners, **{name: double(value) for name, value in slack.items()})


class MaskTable:
    """The one-row table `g` of constant masks, such as each g(E), against which a set of bits is weighed."""

    def __init__(self, tallies: dict[int, Tally], words: int, word_type: type = np.int64) -> None:
        self._terms: dict[int, list[tuple[int, int, str]]] = {index: [] for index in tallies}
        self._columns = {"present": from_numpy(np.ones(1, np.bool_))}
        self.usable = all(tally.integral for tally in tallies.values())
        for index, tally in tallies.items():
            if not self.usable:
                break
            for number, (weight, flags) in enumerate(_planes(tally)):
                bits = pack_flags(flags, words).view(word_type)
                for word in np.flatnonzero(bits).tolist():
                    column = f"t{index}_{number}_{word}"
                    self._columns[column] = from_numpy(bits[word : word + 1])
                    self._terms[index].append((weight, word, column))
            self.usable = len(self._columns) <= _MOST_MASK_TERMS

    def table(self) -> pa.Table:
        return pa.table(self._columns)

    def weighed(self, tally: int, words: Sequence[str]) -> str:
        """The tally of the bits in the given word columns."""
        terms = [
            f"{f'{weight} * ' if weight > 1 else ''}bit_count({words[word]} & g.{column})::BIGINT"
            for weight, word, column in self._terms[tally]
        ]
        return f"({added(terms)})"


def _planes(tally: Tally) -> list[tuple[int, np.typing.NDArray[np.bool_]]]:
    """Sets of members with a weight each, which add up to the tally: one a value, or one a binary digit."""
    values = tally.values.astype(np.int64)
    distinct = np.unique(values[values > 0]).tolist()
    digits = int(values.max()).bit_length()
    if len(distinct) <= digits:
        return [(value, values == value) for value in distinct]
    return [(1 << digit, (values >> digit) & 1 == 1) for digit in range(digits)]

"""A plan's predicate as SQL conditions on named columns, one column for each tally.

Going down the tree, elements are only gained and transactions only lost. So over the descendants of a node, a tally
`x` of the elements lies between the columns `x` and `most_x`, and one of the transactions between `least_x` and `x`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from duckmine.constraints.transpose import Transposition
from duckmine.engines.sql.text import double
from duckmine.plan.plan import Plan
from duckmine.plan.predicate import UTILITY, Check, Expression, Junction, Sign, Step, Tally, Threshold
from duckmine.sides import Side

# The SQL for the lowest and the highest value of a tally, given by its index.
Bounds = Callable[[int], tuple[str, str]]
# Planning slows down with the square of the columns, so arithmetic past this many steps is left unsure.
_MOST_STEPS = 100
_MACROS = {"+": "range_plus", "-": "range_minus", "*": "range_times", "/": "range_divided"}
_UTILITY_MEANING = "the sum of the values of its items in its objects; least_utility and most_utility bound it"


def describe(plan: Plan) -> list[str]:
    """The predicate that the rounds apply to a pattern, then a line for each column that it depends on."""
    conditions = Conditions(plan)
    return [conditions.on_pattern, *(f"{name}: {meaning}" for name, meaning in conditions.meanings.items())]


class Conditions:
    """The WHERE clauses of a plan's rounds. `tallies` has the plan's floor and its predicate's tallies, by column."""

    def __init__(self, plan: Plan) -> None:
        floor = Tally(plan.floor_side, plan.floor.weights.astype(np.float64), False, True, str(plan.floor.atom or ""))
        tallies = list(plan.predicate.tallies)
        # The floor shares the column of an equal tally.
        equal = (k for k, t in enumerate(tallies) if t.side is floor.side and np.array_equal(t.values, floor.values))
        at = next((k for k in equal if tallies[k].integral), len(tallies))
        tallies += [floor] * (at == len(tallies))
        # A set must have a transaction, unless itemsets of support 0 are wanted.
        self.minimum = max(plan.floor.minimum, int(floor.side is not plan.side and not plan.admits_support_0))
        rest = plan.predicate.check
        conjuncts = rest.parts if isinstance(rest, Junction) and rest.conjunction else (rest,)
        self.check = Junction(True, (Threshold((at,), (), self.minimum), *conjuncts))
        columns = _columns(plan, tallies)
        self.names = [name for name, _ in columns]
        self.tallies = dict(zip(self.names, tallies, strict=True))
        self.floor = self.names[at]
        self.meanings = dict(columns)
        if plan.predicate.has_utility:
            self.names.append("utility")
            self.meanings["utility"] = _UTILITY_MEANING
        self._side = plan.side
        # The column and the depth of each step of arithmetic.
        self._steps: dict[str, tuple[str, int]] = {}
        self._affordable: dict[Sign, bool] = {}
        self.on_pattern = render(self.check, self._on_pattern, self._sign)
        self.surely = "true" if plan.predicate.decisive else render(self.check, self._on_pattern, self._sign, True)
        self.on_descendants = render(self.check, self._on_descendants, self._sign)
        self._read = {*self.names, *re.findall(r"\w+", " ".join([self.on_descendants, *self._steps]))}

    def needs(self, column: str) -> bool:
        """Most tallies are bounded on one side only, and the other bound can be costly."""
        return column in self._read

    def with_arithmetic(self, source: str) -> str:
        """A table with a further column for each step. Nested SELECTs keep the text linear in the steps."""
        for depth in sorted({depth for _, depth in self._steps.values()}):
            columns = (f"{step} AS {name}" for step, (name, at) in self._steps.items() if at == depth)
            source = f"(SELECT *, {', '.join(columns)} FROM {source})"
        return source

    def _on_pattern(self, tally: int) -> tuple[str, str]:
        return self.names[tally], self.names[tally]

    def _on_descendants(self, tally: int) -> tuple[str, str]:
        name = self.names[tally]
        if tally == UTILITY:
            return f"least_{name}", f"most_{name}"
        return (name, f"most_{name}") if self.tallies[name].side is self._side else (f"least_{name}", name)

    def _sign(self, check: Sign, bounds: Bounds) -> str | None:
        if not self._affordable.setdefault(check, len(self._steps) < _MOST_STEPS):
            return None
        name, _ = self._range(check.expression, bounds)
        if bounds == self._on_pattern:
            self.meanings[name] = f"a range, wide enough for rounding, around {self._spelt(check.expression)}"
        return name

    def _range(self, expression: Expression, bounds: Bounds) -> tuple[str, int]:
        """The column that holds an expression's lowest and highest value, by the macros of `search/ranges.sql`."""
        if isinstance(expression, Step):
            (left, depth), (right, other) = (self._range(e, bounds) for e in (expression.left, expression.right))
            step, depth = f"{_MACROS[expression.operator]}({left}, {right})", max(depth, other) + 1
        elif isinstance(expression, float):
            step, depth = f"range_around({double(expression)}, {double(expression)})", 0
        else:
            is_exact = expression != UTILITY and self.tallies[self.names[expression]].integral
            macro = "range_exactly" if is_exact else "range_around"
            step, depth = f"{macro}({', '.join(bounds(expression))})", 0
        return self._steps.setdefault(step, (f"range_{len(self._steps) + 1}", depth))

    def _spelt(self, expression: Expression) -> str:
        if isinstance(expression, Step):
            return f"({self._spelt(expression.left)} {expression.operator} {self._spelt(expression.right)})"
        return f"{expression:.15g}" if isinstance(expression, float) else self.names[expression]


def render(
    check: Check, bounds: Bounds, range_of: Callable[[Sign, Bounds], str | None] | None = None, surely: bool = False
) -> str:
    """False only where no values within the bounds can pass; with `surely`, true only where all do.

    Arithmetic is left undecided unless `range_of` names the column that holds its range.
    """
    if isinstance(check, Junction):
        parts = [(render(part, bounds, range_of, surely), isinstance(part, Junction)) for part in check.parts]
        texts = (f"({text})" if is_compound else text for text, is_compound in parts)
        return (" AND " if check.conjunction else " OR ").join(texts) or str(check.conjunction).lower()
    if isinstance(check, Threshold):
        gain = " * ".join(bounds(tally)[not surely] for tally in check.gain)
        loss = " * ".join(bounds(tally)[surely] for tally in check.loss)
        if not loss:
            return f"{gain or 0} >= {check.minimum}"
        return f"{gain} - {loss} >= {check.minimum}" if gain else f"{loss} <= {-check.minimum}"
    signs = [
        sign for sign, holds in (("high < 0", check.if_negative), ("low > 0", check.if_positive)) if holds == surely
    ]
    if not signs or not range_of or not (column := range_of(check, bounds)):
        return str(not surely).lower()
    return f"{'NOT ' * (not surely)}({' OR '.join(f'{column}.{sign}' for sign in signs)})"


def _columns(plan: Plan, tallies: Sequence[Tally]) -> list[tuple[str, str]]:
    """The name and the meaning of each tally."""
    is_transposed, by_extent, columns = plan.side is Side.OBJECTS, _extent_columns(plan), []
    for number, tally in enumerate(tallies, 1):
        is_frequency = is_transposed and tally.side is Side.ITEMS
        members = "attributes a with objects <@ g(a)" if is_frequency else f"pattern's {tally.side.value}"
        name = f"{'weighted_frequency' if is_frequency else tally.side.value}_{number}"
        purpose = f", for {tally.text or 'a floor that the constraint implies'}"
        if tally.is_count and tally.integral:
            columns.append((tally.side.count_name, f"the number of the {members}"))
        elif tally.is_maximum:
            columns.append((f"highest_{number}", f"the highest value (negated, in a min) among the {members}{purpose}"))
        elif tally.side is plan.side and (known := by_extent.pop(tally.values[~plan.barred].tobytes(), None)):
            columns.append(known)
        elif np.isin(tally.values, (0, 1)).all():
            columns.append((name, f"how many of the {members} are among {int(tally.values.sum()):,} chosen{purpose}"))
        else:
            columns.append((name, f"the sum of the weights of the {members}{purpose}"))
    return columns


def _extent_columns(plan: Plan) -> dict[bytes, tuple[str, str]]:
    """The counts inside and outside each g(E), by their values on the objects that a pattern can have."""
    tables = plan.constraint.tables if isinstance(plan.constraint, Transposition) else []
    objects, columns = plan.reduction.ids[plan.side][~plan.barred], {}
    for number, table in enumerate(tables, 1):
        inside = np.isin(objects, table.objects)
        for place, flags in (("inside", inside), ("outside", ~inside)):
            meaning = f"the number of the pattern's objects {place} {table.name}"
            columns[flags.astype(np.float64).tobytes()] = f"{place}_g{number}", meaning
    return columns

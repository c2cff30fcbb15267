"""The columns of a contrast in `by` and `where`: rankings by them, and what a condition on one asks of a search."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.arithmetic import nearest_float
from duckmine.constraints.model import Arithmetic, Atom, Column, Comparison, Formula, Number
from duckmine.constraints.normalise import conjunction
from duckmine.context.extras import WHOLE_NUMBERS
from duckmine.context.patterns import Patterns
from duckmine.mining.significance.redundancy import Redundancy
from duckmine.mining.significance.statistic import SLACK, Statistic
from duckmine.mining.top.by_measure import MeasureRanking
from duckmine.mining.top.ranking import PatternRanking
from duckmine.sides import Counts, Floats

# An adjusted p-value is in the order of the p-value.
SIGNIFICANCE = ("p_value", "adjusted_p")


class ColumnRanking(PatternRanking):
    """By one column, the highest first; or the most significant first."""

    def __init__(self, test: Statistic, name: str) -> None:
        super().__init__(test.context, "p_value" if name in SIGNIFICANCE else name)
        self._test, self.column = test, "surprise" if name in SIGNIFICANCE else name
        self.whole = name in WHOLE_NUMBERS
        self.prunes = name not in ("odds_low", "odds_high", "other_mean", "expected_events")
        # No row is wanted under this score.
        self.least = -math.inf
        # Set where the ranking is by surprise, and redundant rows are not wanted.
        self.redundancy: Redundancy | None = None
        self._formulas: dict[float, Formula] = {}

    def values(self, rows: Patterns) -> Floats:
        return self._test.having(rows, [self.column]).extras[self.column].astype(np.float64)

    def exact_ranks(self, rows: Patterns) -> Counts | int:
        if (target := self._test.target) and self.name in ("growth_rate", "odds_ratio"):
            return self.ranks_in_fractions(rows, getattr(target.groups, self.name), *target.counts(rows))
        return 0

    def shown(self, score: float) -> float:
        return math.exp(-score) if self.column == "surprise" else score

    def reaching(self, threshold: float) -> Formula:
        if (threshold := max(threshold, self.least)) not in self._formulas:
            beating = self.redundancy.bound(threshold) if self.redundancy else model.TRUE
            self._formulas[threshold] = conjunction(self._test.reaching(self.column, threshold), beating)
        return self._formulas[threshold]


class ExpressionRanking(MeasureRanking):
    """By any measure, which may name the `columns`. `having` gives patterns those that it is asked for."""

    def __init__(
        self, test: Statistic, text: str, columns: tuple[str, ...], having: Callable[[Patterns, set[str]], Patterns]
    ) -> None:
        super().__init__(test.context, text, test.sample.limits, columns)
        self._test, self._having, self.columns = test, having, model.columns(self.term)
        if self.columns:
            self.sides = frozenset()

    def values(self, rows: Patterns) -> Floats:
        return super().values(self._having(rows, self.columns))

    def reaching(self, threshold: float) -> Formula:
        if not self.columns or not math.isfinite(threshold):
            return super().reaching(threshold)
        return implied(self._test, Comparison(">=", self.term, Number(Fraction(threshold))))


def implied(test: Statistic, formula: Formula) -> Formula:
    """A normalised formula with no column in it, which holds wherever this one does."""

    def bound(atom: Atom) -> Formula:
        if not isinstance(atom, Comparison) or not model.columns(atom):
            return atom
        term, limit, sign = atom.left, atom.right, 1 if ">" in atom.comparator else -1
        if isinstance(term, Number):
            term, limit, sign = limit, term, -sign
        if not isinstance(limit, Number) or atom.comparator in ("=", "<>") or atom.negated:
            return model.TRUE
        threshold = sign * nearest_float(limit.value)
        match term:
            case Arithmetic("*", Number(-1), Column() as term) | Arithmetic("-", Number(0), Column() as term):
                sign = -sign
        if not isinstance(term, Column):
            return model.TRUE
        if term.name != "p_value":
            return test.reaching(term.name, threshold, sign)
        # Every p-value that is too small for a float is 0.
        return test.reaching("surprise", -math.log(max(-threshold, 1e-300)) - SLACK) if sign < 0 else model.TRUE

    return conjunction(model.map_atoms(formula, bound))

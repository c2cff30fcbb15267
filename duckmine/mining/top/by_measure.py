"""Ranking patterns by any measure of the constraint language."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.arithmetic import Value, nearest_float
from duckmine.constraints.model import Arithmetic, Comparison, Formula, Number, Term, Total
from duckmine.constraints.normalise import normalise
from duckmine.constraints.weights import Weights
from duckmine.context.context import Context
from duckmine.context.measures import distinct_values, is_whole, ranks_of, values_of
from duckmine.context.patterns import Patterns
from duckmine.errors import ConstraintError, InputError
from duckmine.limits import Limits
from duckmine.mining.top.ranking import PatternRanking
from duckmine.sides import Counts, Floats, Side

_CONTRAST_MEASURES = ("p_value", "growth_rate", "odds_ratio", "wracc", "target_support")
_COLUMNS = ("support", "size", "frequency", "utility")
_HUGE = 1e100


class MeasureRanking(PatternRanking):
    def __init__(self, context: Context, name: str, limits: Limits, columns: Sequence[str] = ()) -> None:
        """The measure may name the `columns`, which rows then have among their extras. No search is cut by them."""
        super().__init__(context, name)
        # The best so far must be scored after a time-out too.
        self._limits = limits.untimed()
        self.term = _parsed(context, name, columns)
        self._has_columns = bool(model.columns(self.term))
        self.sides = frozenset(Side if self._has_columns else model.sides(self.term))
        self.whole = is_whole(self.term)
        self._last: Value = math.nan
        if not self.sides:
            raise InputError(f"--by {name} is the same for every pattern. Give a measure, such as support or area.")

    def values(self, rows: Patterns) -> Floats:
        return values_of(self.context, self.term, rows, self._limits)

    def exact_ranks(self, rows: Patterns) -> Counts | int:
        return 0 if self.whole or self._has_columns else ranks_of(self.context, self.term, rows, self._limits)

    def raise_to(self, last: Patterns) -> None:
        if not self._has_columns:
            self._last = distinct_values(self.context, [self.term], last, self._limits)[0][0][0]

    def reaching(self, threshold: float) -> Formula:
        """Scores are rounded, so a threshold at the last row's score, or just above, stands for its exact value."""
        if threshold < -_HUGE or self._has_columns:
            return model.TRUE
        score, threshold = nearest_float(self._last), min(threshold, _HUGE)
        if isinstance(self._last, Fraction) and threshold in (score, math.nextafter(score, math.inf)):
            return normalise(Comparison(">=" if threshold == score else ">", self.term, Number(self._last)))
        # Any other threshold is a guess. The engines test a short number faster.
        short = Fraction(threshold).limit_denominator(10**6)
        below = Fraction(math.nextafter(threshold, -math.inf))
        return normalise(Comparison(">=", self.term, Number(short if float(short) == threshold else below)))

    def with_score(self, patterns: Patterns, column: str = "score") -> Patterns:
        if str(self.term) in _COLUMNS or isinstance(self.term, model.Column):
            return patterns
        score = self.values(patterns).astype(np.int64 if self.whole else np.float64)
        return replace(patterns, extras={**patterns.extras, column: score})


def _parsed(context: Context, text: str, columns: Sequence[str]) -> Term:
    size, support = (Total(Weights.ones(side, context.count(side)), side.count_name) for side in Side)
    usual: dict[str, Term] = {"support": support, "size": size, "area": Arithmetic("*", support, size, "area")}
    usual |= {name: model.Column(name) for name in columns if name not in usual}
    if text == "utility" and context.utility:
        return context.utility
    if text in usual:
        return usual[text]
    if text in _CONTRAST_MEASURES:
        raise InputError(f"{text} compares two groups of objects. Rank by it with contrast, which takes a --target.")
    # Importing sqlglot takes a tenth of a second.
    from duckmine.constraints.parse import parse_measure

    try:
        return parse_measure(text, context, columns)
    except ConstraintError as error:
        raise ConstraintError(f"Cannot rank by {text[:80]!r}. {error}") from None

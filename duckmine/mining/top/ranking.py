"""What patterns are ranked by, and the best ones seen so far."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Protocol

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Arithmetic, Comparison, Formula, Number, Term, Total
from duckmine.constraints.normalise import normalise
from duckmine.constraints.weights import Weights
from duckmine.context.measures import is_whole, values_of
from duckmine.context.patterns import Patterns
from duckmine.errors import ConstraintError, InputError, OutOfMemory
from duckmine.mining.search import Searcher
from duckmine.mining.top.ordering import NameOrder
from duckmine.sets import IdLists
from duckmine.sides import Floats, Side

CONTRAST_MEASURES = ("p_value", "growth_rate", "odds_ratio", "wracc", "target_support")
_HUGE = 1e100
_SIMPLE_DENOMINATOR = 10**6
# Sorting by names takes about this many bytes for each item.
_BYTES_PER_ITEM = 32


class Ranking(Protocol):
    """Higher scores are better, and an undefined one is −∞."""

    name: str
    # The sides on which having many members tends to score well; none if that is no guide.
    seeded_by: set[Side]
    # Whether every score is a whole number.
    whole: bool

    def scores(self, patterns: Patterns) -> Floats: ...

    def reaching(self, bar: float) -> Formula:
        """A normalised formula that holds for every pattern whose score is `bar` or more."""


class MeasureRanking:
    """By any measure of the constraint language."""

    def __init__(self, searcher: Searcher, name: str) -> None:
        self.searcher = searcher
        self.name = name
        self.term = _parsed(searcher, name)
        self.seeded_by = {measure.weights.side for measure in model.measures(self.term)}
        self.whole = is_whole(self.term)
        if not self.seeded_by:
            raise InputError(f"--by {name} is the same for every pattern. Give a measure, such as support or area.")

    def scores(self, patterns: Patterns) -> Floats:
        values = values_of(self.searcher.context, self.term, patterns, self.searcher.limits)
        return np.where(np.isnan(values), -math.inf, values)

    def reaching(self, bar: float) -> Formula:
        if bar < -_HUGE:
            return model.TRUE
        bar = min(bar, _HUGE)
        if self.whole and abs(bar) < 1 << 52:
            return normalise(Comparison(">=", self.term, Number(Fraction(math.ceil(bar)))))
        # Scores are rounded, so go by the simple fraction that the bar, or the float below it, stands for.
        if (simple := _simple_fraction(bar)) is not None:
            return normalise(Comparison(">=", self.term, Number(simple)))
        below = math.nextafter(bar, -math.inf)
        return normalise(Comparison(">", self.term, Number(_simple_fraction(below) or Fraction(below))))


def _simple_fraction(value: float) -> Fraction | None:
    simple = Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)
    return simple if float(simple) == value and abs(value) < _SIMPLE_DENOMINATOR else None


def _parsed(searcher: Searcher, text: str) -> Term:
    support, size = (
        Total(Weights.ones(side, searcher.context.count(side)), side.count_name) for side in (Side.OBJECTS, Side.ITEMS)
    )
    usual: dict[str, Term] = {"support": support, "size": size, "area": Arithmetic("*", support, size, "area")}
    if text in usual:
        return usual[text]
    if text in CONTRAST_MEASURES:
        raise InputError(f"{text} compares two groups of objects. Rank by it with contrast, which takes a --target.")
    # Importing sqlglot takes a tenth of a second.
    from duckmine.constraints.parse import parse_measure

    try:
        return parse_measure(text, searcher.context)
    except ConstraintError as error:
        raise ConstraintError(f"Cannot rank by {text[:80]!r}. {error}") from None


class Best:
    """The best `count` distinct patterns among those offered."""

    def __init__(self, searcher: Searcher, count: int) -> None:
        self.searcher = searcher
        self.count = count
        self.names = NameOrder(searcher.context)
        # The score that a pattern needs: that of the last one, once there are enough.
        self.bar = -math.inf
        self._parts: list[tuple[Patterns, Floats]] = []
        self._settled = self._waiting = 0

    def offer(self, patterns: Patterns, scores: Floats) -> None:
        """`patterns` are distinct, though they may have been offered before."""
        bar = self.bar
        if np.count_nonzero(scores >= bar) > self.count:
            bar = float(np.partition(scores, -self.count)[-self.count])
        rows = np.flatnonzero(scores >= bar)
        start = 0
        for piece in patterns.take(rows).pieces():
            self._parts.append((piece, scores[rows[start : start + len(piece)]]))
            start += len(piece)
            self._waiting += len(piece)
            # Settling sorts all that is held, so it waits for a fair share of newcomers.
            if 4 * self._waiting > self._settled:
                self.settled()

    def settled(self) -> tuple[Patterns, Floats]:
        """The patterns in order, and their scores. `bar` is up to date after this."""
        if not self._parts:
            return Patterns.of(IdLists.of([]), []), np.empty(0)
        if self._waiting:
            patterns = Patterns.concatenate(self.searcher.context, (patterns for patterns, _ in self._parts))
            scores = np.concatenate([scores for _, scores in self._parts])
            rows = self.names.best_first(patterns, scores)[: self.count]
            self._parts = [(patterns.take(rows), scores[rows])]
            self._settled, self._waiting = len(rows), 0
            if len(rows) == self.count:
                self.bar = float(scores[rows[-1]])
        return self._parts[0]

    def check_room(self) -> None:
        items = sum(int(patterns.size.sum(dtype=np.int64)) + len(patterns) for patterns, _ in self._parts)
        if _BYTES_PER_ITEM * items > self.searcher.limits.memory:
            raise OutOfMemory("So many best patterns do not fit in the memory budget.")

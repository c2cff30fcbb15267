"""The best K rules by a measure. Ties go by the sorted names of the body, then by those of the head."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from fractions import Fraction

import numpy as np

from duckmine.context.patterns import Patterns
from duckmine.errors import InputError, OutOfMemory, OutOfTime
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.rules.criteria import Criteria
from duckmine.mining.top.ordering import NameOrder, sequence_ranks
from duckmine.results.rules import COUNTS, MEASURES, RuleBatch
from duckmine.sides import Floats, Side

DEFAULT_MEASURE = "lift"
# The highest value of a measure for a rule of at most s among n objects, where the support limits it.
_CEILINGS: dict[str, Callable[[int, int], float]] = {
    "support": lambda s, n: s,
    "frequency": lambda s, n: s / n,
    "leverage": lambda s, n: min(s, n / 2) * (n - min(s, n / 2)) / (n * n),
}
_MOST_WAITING = 256
_FIRST_STEP, _LONGEST_STEP = 0.01, 0.25


def checked_measure(by: str | None) -> str:
    known = [*COUNTS, *MEASURES]
    if (measure := (by or DEFAULT_MEASURE).strip().lower()) not in known:
        raise InputError(f"Rules rank by {', '.join(known)}; not by {by!r}.")
    return measure


class TopRules(Miner[RuleBatch]):
    """`rules_from` gives a finder of the rules with at least some support, which is `min_count` or more."""

    def __init__(
        self, criteria: Criteria, rules_from: Callable[[int], Miner[RuleBatch]], min_count: int, top: int, by: str
    ) -> None:
        self.criteria = criteria
        self.searcher = criteria.searcher
        self._rules_from = rules_from
        self._min_count = min_count
        self._top = top
        self._by = by
        self._objects = self.searcher.context.count(Side.OBJECTS)
        self._names = NameOrder(self.searcher.context)
        # The maximal sets at one support are not among those at a lower one.
        self._descends = by in _CEILINGS and self.searcher.query.kind != "maximal"
        self._whole = None if self._descends else rules_from(min_count)
        self._best = RuleBatch.empty()
        self._waiting: list[RuleBatch] = []

    def forecast(self) -> Forecast | None:
        """Of the rules that must be looked at."""
        return self._whole.forecast() if self._whole else None

    def batches(self) -> Generator[RuleBatch]:
        earlier = self._best
        try:
            if self._whole:
                self._go_through(self._whole)
            for min_count in self._falling_supports() if self._descends else ():
                earlier, self._best = self._best, RuleBatch.empty()
                self._go_through(self._rules_from(min_count))
                if not min_count or self._bar() > _CEILINGS[self._by](min_count - 1, max(self._objects, 1)):
                    break
        except (OutOfTime, OutOfMemory):
            self._settle()
            yield max(self._best, earlier, key=len)
            raise
        yield self._best

    def _falling_supports(self) -> Generator[int]:
        """Small steps at first, since on dense data the rules multiply within a few percent of the highest."""
        count, step = int(self.searcher.context.degrees(Side.ITEMS).max(initial=0)), _FIRST_STEP
        while count > self._min_count:
            yield count
            count, step = int(count * (1 - step)), min(2 * step, _LONGEST_STEP)
        yield self._min_count

    def _go_through(self, finder: Miner[RuleBatch]) -> None:
        bar, waiting = -np.inf, 0
        with closing(finder.batches()) as batches:
            for batch in batches:
                self._waiting.append(contenders := batch.take(self._scores(batch) >= bar))
                waiting += len(contenders)
                if sum(part.nbytes for part in (self._best, *self._waiting)) > self.searcher.limits.memory // 8:
                    raise OutOfMemory("The best rules do not fit in memory.")
                if waiting >= self._top or len(self._waiting) > _MOST_WAITING:
                    self._settle()
                    bar, waiting = self._bar(), 0
        self._settle()

    def _bar(self) -> float:
        """The score that a rule needs to tie with the last of the best."""
        return float(self._scores(self._best)[-1]) if len(self._best) == self._top else -np.inf

    def _scores(self, rules: RuleBatch) -> Floats:
        scores = rules.measure(self._by, self._objects)
        return np.where(np.isnan(scores), -np.inf, scores)

    def _settle(self) -> None:
        rules, self._waiting = RuleBatch.concatenate([self._best, *self._waiting]), []
        if len(rules) > self._top:
            scores = self._scores(rules)
            rules = rules.take(scores >= np.partition(scores, -self._top)[-self._top])
        sides = (Patterns.of(side, rules.support) for side in (rules.head, rules.body))
        order = np.lexsort((*(sequence_ranks(self._names.spelt(side)) for side in sides), -self._scores(rules)))
        self._best = best = rules.take(order[: self._top])
        if self._by == "confidence" and len(best) == self._top:
            support, body_support = int(best.support[-1]), int(best.body_support[-1])
            self.criteria.confidence = Fraction(support, body_support) if body_support else Fraction(1)

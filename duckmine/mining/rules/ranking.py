"""Ranking rules by a measure. Ties go by the sorted names of the body, then by those of the head."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import count_at_least
from duckmine.errors import InputError
from duckmine.mining.rules.criteria import Criteria
from duckmine.mining.top.ranking import Ranking
from duckmine.results.rules import COUNTS, MEASURES, RuleBatch
from duckmine.sets import IdLists
from duckmine.sides import Counts, Floats, Side

DEFAULT_MEASURE = "lift"
# The highest value of a measure for a rule of at most s among n objects, where the support limits it.
_CEILINGS: dict[str, Callable[[int, int], float]] = {
    "support": lambda s, n: s,
    "frequency": lambda s, n: s / n,
    "leverage": lambda s, n: min(s, n / 2) * (n - min(s, n / 2)) / (n * n),
}


class RuleRanking(Ranking[RuleBatch]):
    def __init__(self, criteria: Criteria, by: str | None, kind: str) -> None:
        super().__init__(criteria.context, (by or DEFAULT_MEASURE).strip().lower())
        if self.name not in (known := [*COUNTS, *MEASURES]):
            raise InputError(f"Rules rank by {', '.join(known)}; not by {by!r}.")
        self._criteria, self._objects = criteria, self.context.count(Side.OBJECTS)
        # The maximal sets at one support are not among those at a lower one.
        self.whole, self.prunes = self.name in COUNTS, self.name in _CEILINGS and kind != "maximal"

    def values(self, rows: RuleBatch) -> Floats:
        return rows.measure(self.name, self._objects)

    def exact_ranks(self, rows: RuleBatch) -> Counts | int:
        if self.whole or self.name == "confidence":
            return 0
        counts = (getattr(rows, name) for name in COUNTS)
        return self.ranks_in_fractions(rows, lambda s, b, h: MEASURES[self.name](s, b, h, self._objects), *counts)

    def reaching(self, threshold: float) -> Formula:
        if not self.prunes:
            return model.TRUE
        ceiling, objects = _CEILINGS[self.name], max(self._objects, 1)
        fewest = bisect.bisect_left(range(objects + 1), threshold, key=lambda support: ceiling(support, objects))
        return count_at_least(self.context, Side.OBJECTS, fewest)

    def likely_score(self, count: int) -> float:
        """In dense data, m items that are about equally common make more than m² rules that are nearly as common."""
        if not self.prunes or not self._objects:
            return -math.inf
        commonest = sorted(self.context.degrees(Side.ITEMS).tolist())[-math.isqrt(count) - 2 :]
        return _CEILINGS[self.name](min(commonest, default=0), self._objects)

    def raise_to(self, last: RuleBatch) -> None:
        if self.name == "confidence":
            support, body_support = int(last.support[0]), int(last.body_support[0])
            self._criteria.confidence = Fraction(support, body_support) if body_support else Fraction(1)

    def itemsets(self, rows: RuleBatch) -> list[IdLists]:
        return [rows.body, rows.head]

    def item_count(self, rows: RuleBatch) -> int:
        return len(rows.body.ids) + len(rows.head.ids)

    def joined(self, batches: Sequence[RuleBatch]) -> RuleBatch:
        return RuleBatch.concatenate(batches)

"""Ranking rules by a measure or an expression. Ties go by the sorted names of the body, then by those of the head."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import count_at_least
from duckmine.mining.rules.criteria import Criteria
from duckmine.mining.rules.floors import CEILINGS, support_to_reach
from duckmine.mining.rules.selection import OWN_COLUMNS, as_patterns
from duckmine.mining.top.by_measure import MeasureRanking
from duckmine.mining.top.ranking import Ranking
from duckmine.results.rules import COLUMNS, COUNTS, MEASURES, RuleBatch
from duckmine.sets import IdLists
from duckmine.sides import Counts, Floats, Side

DEFAULT_MEASURE = "lift"


def rule_ranking(criteria: Criteria, by: str | None, kind: str) -> RuleRanking:
    name = (by or DEFAULT_MEASURE).strip()
    ranking = _ByColumn(criteria, name.lower()) if name.lower() in COLUMNS else _ByExpression(criteria, name)
    # The maximal sets at one support are not among those at a lower one.
    ranking.prunes &= kind != "maximal"
    return ranking


class RuleRanking(Ranking[RuleBatch]):
    def likely_score(self, count: int) -> float:
        return -math.inf

    def with_score(self, rows: RuleBatch) -> RuleBatch:
        """The rules with a last column `score`, unless their value is in a column already."""
        return rows

    def itemsets(self, rows: RuleBatch) -> list[IdLists]:
        return [rows.body, rows.head]

    def item_count(self, rows: RuleBatch) -> int:
        return len(rows.body.ids) + len(rows.head.ids)

    def joined(self, batches: Sequence[RuleBatch]) -> RuleBatch:
        return RuleBatch.concatenate(batches)


class _ByColumn(RuleRanking):
    """The highest come first, but of p-values the lowest."""

    def __init__(self, criteria: Criteria, name: str) -> None:
        super().__init__(criteria.context, name)
        self._criteria, self._objects = criteria, self.context.count(Side.OBJECTS)
        self._measure = "surprise" if name == "p_value" else name
        self.whole, self.prunes = name in COUNTS, self._measure in CEILINGS

    def values(self, rows: RuleBatch) -> Floats:
        return rows.measure(self._measure, self._objects)

    def shown(self, score: float) -> float:
        return math.exp(-score) if self.name == "p_value" else score

    def exact_ranks(self, rows: RuleBatch) -> Counts | int:
        if self.name not in MEASURES or self.name == "confidence":
            return 0
        counts = (getattr(rows, name) for name in COUNTS)
        return self.ranks_in_fractions(rows, lambda s, b, h: MEASURES[self.name](s, b, h, self._objects), *counts)

    def reaching(self, threshold: float) -> Formula:
        fewest = support_to_reach(self._measure, threshold, self._objects) if self.prunes else 0
        return count_at_least(self.context, Side.OBJECTS, fewest)

    def likely_score(self, count: int) -> float:
        """In dense data, m items that are about equally common make more than m² rules that are nearly as common."""
        if not self.prunes or not self._objects or self.name == "p_value":
            return -math.inf
        commonest = sorted(self.context.degrees(Side.ITEMS).tolist())[-math.isqrt(count) - 2 :]
        return CEILINGS[self.name](min(commonest, default=0), self._objects)

    def raise_to(self, last: RuleBatch) -> None:
        if self.name == "confidence":
            support, body_support = int(last.support[0]), int(last.body_support[0])
            self._criteria.confidence = Fraction(support, body_support) if body_support else Fraction(1)


class _ByExpression(RuleRanking):
    def __init__(self, criteria: Criteria, text: str) -> None:
        super().__init__(criteria.context, text)
        self._of_itemsets = MeasureRanking(self.context, text, criteria.limits, OWN_COLUMNS)
        self._term = self._of_itemsets.term
        self.whole, self.prunes = self._of_itemsets.whole, not model.columns(self._term)

    def values(self, rows: RuleBatch) -> Floats:
        return self._of_itemsets.values(as_patterns(self.context, rows, self._term))

    def exact_ranks(self, rows: RuleBatch) -> Counts | int:
        return self._of_itemsets.exact_ranks(as_patterns(self.context, rows, self._term))

    def reaching(self, threshold: float) -> Formula:
        return self._of_itemsets.reaching(threshold) if self.prunes else model.TRUE

    def raise_to(self, last: RuleBatch) -> None:
        self._of_itemsets.raise_to(as_patterns(self.context, last, self._term))

    def with_score(self, rows: RuleBatch) -> RuleBatch:
        if self._term is self.context.utility:
            return rows
        score = self.values(rows).astype(np.int64 if self.whole else np.float64)
        return replace(rows, extras={**rows.extras, "score": score})

"""The order of the rows of an answer: by falling value of a measure, undefined values last, and ties by name.

A row's *score* is the float nearest to its value, and −∞ where that is undefined. Scores are quick to compare, and
exact values are looked at only where scores are equal.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Generic

import numpy as np

from duckmine.constraints.model import Formula
from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.mining.miner import B
from duckmine.mining.top.ordering import NameOrder, sequence_ranks
from duckmine.sets import IdLists
from duckmine.sides import Counts, Floats, Side

# With no more objects than this, two ratios of products of two counts never round to the same float.
_FLOATS_SUFFICE = 1 << 12


class Ranking(ABC, Generic[B]):
    # Whether every value is a whole number.
    whole = False
    # Whether `reaching` gives a search anything to prune by.
    prunes = True

    def __init__(self, context: Context, name: str) -> None:
        self.context, self.name, self.names = context, name, NameOrder(context)

    @abstractmethod
    def values(self, rows: B) -> Floats:
        """The nearest floats, with NaN for undefined."""

    @abstractmethod
    def exact_ranks(self, rows: B) -> Counts | int:
        """Numbers that order rows of equal score by their exact values; 0 if those are equal too."""

    @abstractmethod
    def reaching(self, threshold: float) -> Formula:
        """A normalised formula that holds for every row whose score is `threshold` or more."""

    @abstractmethod
    def itemsets(self, rows: B) -> list[IdLists]:
        """The lists whose names break ties, the weightiest first. They tell any two rows apart."""

    @abstractmethod
    def item_count(self, rows: B) -> int: ...

    @abstractmethod
    def joined(self, batches: Sequence[B]) -> B: ...

    def raise_to(self, last: B) -> None:
        """Hear that no row is wanted any more whose value is below that of this one."""

    def shown(self, score: float) -> float:
        """The value that users know a score by."""
        return score

    def scores(self, rows: B) -> Floats:
        values = self.values(rows)
        return np.where(np.isnan(values), -math.inf, values)

    def best_first(self, rows: B, scores: Floats) -> Counts:
        """The row numbers in order. A row that is there twice comes once."""
        _, places, sharing = np.unique(-scores, return_inverse=True, return_counts=True)
        within = np.zeros(len(rows), np.int64)
        if len(tied := np.flatnonzero(sharing[places] > 1)):
            ties = rows.take(tied)
            within[tied] = np.max(exact := self.exact_ranks(ties)) - exact
            for itemsets in self.itemsets(ties):
                keys = within[tied] << 32 | sequence_ranks(self.names.spelt(itemsets))
                within[tied] = np.unique(keys, return_inverse=True)[1]
        return np.unique(places << 32 | within, return_index=True)[1]

    def ranks_in_fractions(self, rows: B, measure: Callable[..., Any], *counts: Any) -> Counts | int:
        """`exact_ranks` for a `measure` of arrays of counts that is one division. Scores of 0 and ∞ are exact."""
        if self.context.count(Side.OBJECTS) <= _FLOATS_SUFFICE:
            return 0
        rounded = np.isfinite(values := self.values(rows)) & (values != 0)
        distinct, codes = np.unique(np.stack(counts)[:, rounded], axis=1, return_inverse=True)
        exact = measure(*(np.array(list(map(Fraction, column)), object) for column in distinct.tolist()))
        ranks = np.zeros(len(rows), np.int64)
        ranks[rounded] = np.unique(exact, return_inverse=True)[1][codes.reshape(-1)]
        return ranks


class PatternRanking(Ranking[Patterns]):
    # The sides on which having many members tends to score well; none if that is no guide.
    sides: frozenset[Side] = frozenset()

    def itemsets(self, rows: Patterns) -> list[IdLists]:
        return [rows.item_ids(self.context)]

    def item_count(self, rows: Patterns) -> int:
        return int(rows.size.sum(dtype=np.int64))

    def joined(self, batches: Sequence[Patterns]) -> Patterns:
        return Patterns.concatenate(self.context, batches)

    def with_score(self, patterns: Patterns) -> Patterns:
        """The patterns with a last column `score`, unless their value is in a column already."""
        return patterns

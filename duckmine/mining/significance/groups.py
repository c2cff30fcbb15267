"""The measures of a 2 × 2 table. `hits` counts a pattern's objects in the target group, `misses` the others."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from duckmine.context.fisher import fisher
from duckmine.sides import Counts, Floats


@dataclass(frozen=True)
class Groups:
    targets: int
    others: int

    @property
    def total(self) -> int:
        return self.targets + self.others

    def growth_rate(self, hits: Counts, misses: Counts) -> Floats:
        return _ratio(hits * self.others, misses * self.targets)

    def odds_ratio(self, hits: Counts, misses: Counts) -> Floats:
        return _ratio(hits * (self.others - misses), misses * (self.targets - hits))

    def wracc(self, hits: Counts, misses: Counts) -> Floats:
        return np.asarray((hits * self.others - misses * self.targets) / self.total**2)

    def target_support(self, hits: Counts, misses: Counts) -> Floats:
        return hits.astype(np.float64)

    def p_value(self, hits: Counts, misses: Counts) -> Floats:
        """Fisher's exact test, one-sided: the chance of this many hits or more at this support."""
        return self._fisher(hits, misses)[0]

    def surprise(self, hits: Counts, misses: Counts) -> Floats:
        """−ln p, which still orders the p-values that are too small for a float."""
        return self._fisher(hits, misses)[1]

    @cached_property
    def greatest_surprise(self) -> Floats:
        """For each support, that of its most lopsided table."""
        support = np.arange(self.total + 1)
        hits = np.minimum(support, self.targets)
        return self.surprise(hits, support - hits)

    def _fisher(self, hits: Counts, misses: Counts) -> tuple[Floats, Floats]:
        return fisher(hits, hits + misses, self.targets, self.total)


def _ratio(top: Counts, bottom: Counts) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(top / bottom)

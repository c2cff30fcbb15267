"""The measures of a 2 × 2 table. `hits` counts a pattern's objects in the target group, `misses` the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from duckmine.context.fisher import fisher
from duckmine.sides import Counts, Floats

_Z_FOR_95_PERCENT = 1.959963984540054


@dataclass(frozen=True)
class Groups:
    targets: int
    others: int

    @property
    def total(self) -> int:
        return self.targets + self.others

    def growth_rate(self, hits: Counts, misses: Counts) -> Floats:
        return ratio(hits * self.others, misses * self.targets)

    def odds_ratio(self, hits: Counts, misses: Counts) -> Floats:
        return ratio(hits * (self.others - misses), misses * (self.targets - hits))

    def wracc(self, hits: Counts, misses: Counts) -> Floats:
        return np.asarray((hits * self.others - misses * self.targets) / self.total**2)

    def odds_low(self, hits: Counts, misses: Counts) -> Floats:
        return self._odds_limit(hits, misses, -1)

    def odds_high(self, hits: Counts, misses: Counts) -> Floats:
        return self._odds_limit(hits, misses, 1)

    def _odds_limit(self, hits: Counts, misses: Counts, sign: int) -> Floats:
        """Woolf's interval. A table with an empty cell gets a half added to each, and has no limit on that side."""
        cells = np.array([hits, self.others - misses, misses, self.targets - hits], np.float64)
        empty = cells == 0
        cells += 0.5 * empty.any(axis=0)
        limit = cells[0] * cells[1] / (cells[2] * cells[3])
        limit *= np.exp(sign * _Z_FOR_95_PERCENT * np.sqrt((1 / cells).sum(axis=0)))
        return np.where(empty[2] | empty[3], np.inf, limit) if sign > 0 else np.where(empty[0] | empty[1], 0, limit)

    def p_value(self, hits: Counts, misses: Counts) -> Floats:
        """Fisher's exact test, one-sided: the chance of this many hits or more at this support."""
        return fisher(hits, hits + misses, self.targets, self.total)[0]

    def surprise(self, hits: Counts, misses: Counts) -> Floats:
        """−ln p, which still orders the p-values that are too small for a float."""
        return fisher(hits, hits + misses, self.targets, self.total)[1]


def ratio(top: Counts | Floats, bottom: Counts | Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(top / bottom)

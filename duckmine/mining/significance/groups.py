"""The measures of a 2 × 2 table. `hits` counts a pattern's objects in the target group, `misses` the others."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from duckmine.sides import Counts, Floats

# Rounding to these digits makes equal p-values equal floats, however they were reached.
_DIGITS = 11
_SMALLEST_P = 1e-300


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
        tables, places = np.unique(hits << 32 | misses, return_inverse=True)
        hits, misses = tables >> 32, tables & 0xFFFFFFFF
        # A tail is summed away from the mean, where its terms fall. The other tail is 1 less that of the misses.
        above = hits * self.others > misses * self.targets
        below = ~above & (hits > 0) & (misses < self.others)
        logs = np.zeros(len(tables))
        logs[above] = self._log_tail(hits[above], misses[above], self.targets, self.others)
        logs[below] = np.log1p(-np.exp(self._log_tail(misses[below] + 1, hits[below] - 1, self.others, self.targets)))
        p = np.array([float(f"{value:.{_DIGITS - 1}e}") for value in np.exp(logs).tolist()])
        return p[places], np.where(p > _SMALLEST_P, -np.log(np.maximum(p, _SMALLEST_P)), -logs)[places]

    def _log_tail(self, hits: Counts, misses: Counts, targets: int, others: int) -> Floats:
        first = self._log_choose(targets, hits) + self._log_choose(others, misses)
        first -= self._log_choose(self.total, hits + misses)
        sums, terms, rows = np.ones(len(hits)), np.ones(len(hits)), np.arange(len(hits))
        while len(rows):
            terms *= (targets - hits) * misses / ((hits + 1) * (others - misses + 1))
            sums[rows] += terms
            going = terms > 1e-17
            rows, terms, hits, misses = rows[going], terms[going], hits[going] + 1, misses[going] - 1
        return np.asarray(first + np.log(sums))

    def _log_choose(self, among: int, chosen: Counts) -> Floats:
        logs = self._log_factorials
        return np.asarray(logs[among] - logs[chosen] - logs[among - chosen])

    @cached_property
    def _log_factorials(self) -> Floats:
        return np.array([math.lgamma(number + 1) for number in range(self.total + 1)])


def _ratio(top: Counts, bottom: Counts) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(top / bottom)

"""Fisher's exact test of a target group against the rest."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from duckmine.constraints.model import Formula
from duckmine.context.fisher import fisher, log_chance
from duckmine.context.patterns import Patterns
from duckmine.mining.significance.statistic import SLACK, Columns, Moments, Statistic
from duckmine.mining.significance.target import Target
from duckmine.sides import Counts, Flags, Floats

_TABLES_AT_ONCE = 1 << 15


class Exact(Statistic):
    name = "Fisher's exact test"
    target: Target

    def __init__(self, target: Target, direction: str) -> None:
        super().__init__(target.sample, target.members.astype(np.float64), direction, target)
        self._groups = target.groups

    def _tested(self, patterns: Patterns, names: set[str]) -> Columns:
        hits, misses = self.target.counts(patterns)
        targets, total = (np.full(len(hits), count) for count in (self._groups.targets, self._groups.total))
        if self.sample.unknown and len(patterns):
            runs, places = self.sample.unknown.left_out(patterns)
            lost = np.concatenate([[run.reduce(np.add, v, 0) for v in self._by_class] for run in runs], axis=1)
            targets, total = targets - lost[0, places], total - lost[1, places]
        excess = hits * total - (hits + misses) * targets
        return self._fisher(hits, misses, targets, total) | {"tested_objects": total, "excess": excess}

    @cached_property
    def _by_class(self) -> list[Counts]:
        """The targets, and all objects, in each class of those that lack cells."""
        unknown, members = self.sample.unknown, self.target.members
        return [unknown.by_class(v).astype(np.int64) for v in (members, np.ones_like(members))] if unknown else []

    def _fisher(self, hits: Counts, misses: Counts, targets: Counts | int, total: Counts | int) -> Columns:
        tables = {1: (hits, hits + misses, targets, total), -1: (misses, hits + misses, total - targets, total)}
        p, surprise = zip(*(fisher(*tables[sign]) for sign in self.signs), strict=True)
        return self._two_sided(np.min(p, axis=0), np.max(surprise, axis=0))

    @cached_property
    def greatest_surprise(self) -> Floats:
        """That of the most lopsided table."""
        groups, best = self._groups, np.zeros(self._groups.total + 1)
        for size in (groups.targets if sign > 0 else groups.others for sign in self.signs):
            for first in range(0, len(best), _TABLES_AT_ONCE):
                support = np.arange(first, min(first + _TABLES_AT_ONCE, len(best)))
                surprise = fisher(np.minimum(support, size), support, size, groups.total)[1]
                best[support] = np.maximum(best[support], surprise - self._doubling)
        return best

    def _surprising(self, surprise: float, sign: int) -> Formula:
        """A table is more lopsided without some of the objects that are in the favoured group and lack the pattern."""
        favoured, rest = (self._groups.targets, self._groups.others)[::sign]
        unknown = self.sample.unknown.most_among(self.target.members == (sign > 0)) if self.sample.unknown else 0

        def best(hits: Counts, misses: Counts) -> Floats:
            common = hits if sign > 0 else misses
            known = np.maximum(common, favoured - unknown)
            return fisher(common, hits + misses, known, known + rest)[1]

        return self.target.staircase(best, surprise, sign)

    def surprise_at(self, sums: Floats, moments: Moments) -> Floats:
        hits, support = sums.astype(np.int64), moments.objects.astype(np.int64)
        return self._fisher(hits, support - hits, self._groups.targets, self._groups.total)["surprise"]

    def may_exceed(self, surprise: float, sums: Floats, moments: Moments, sign: int) -> Flags:
        """A tail holds at least the chance of its first table, and at least a half if it starts short of the mean."""
        if (one_sided := surprise + self._doubling) < math.log(2):
            return np.ones(sums.shape, np.bool_)
        chance = log_chance(
            sums.astype(np.int64), moments.objects.astype(np.int64), self._groups.targets, self._groups.total
        )
        return (sign * (sums - moments.mean) > -1) & (-chance > one_sided * (1 - 100 * SLACK))

    def may_exceed_among(self, surprise: float, sums: Floats, moments: Moments, sign: int) -> bool:
        """−ln of a table's chance is at most its information, which is convex, plus the error of Stirling's formula."""
        groups, misses = self._groups, moments.objects - sums
        information = _entropy(moments.objects, groups.total) - _entropy(sums, groups.targets)
        information = (information - _entropy(misses, groups.others)) * (sign * (sums - moments.mean) > 0)
        return bool(information.max() + math.log(2 * groups.total) >= surprise * (1 - 100 * SLACK))

    def as_rare_as(self, rarity: float, fewest: int) -> float:
        """An exact p-value is its own chance under a permutation."""
        return rarity


def _entropy(some: Floats, total: int) -> Floats:
    return np.asarray(-sum(part * np.log(np.maximum(part, 1) / total) for part in (some, total - some)))

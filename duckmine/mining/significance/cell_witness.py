"""Whether one pattern has a witness, by branch and bound on the cells that its columns divide the objects into.

A value that implies 30 opposites has 2^30 subsets. But each subset's objects are whole cells, and the best that any
choice of cells can do is to take them in the order of their means.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from duckmine.context.grouping import Grouping
from duckmine.limits import Limits
from duckmine.mining.significance.statistic import SLACK, Statistic
from duckmine.sides import Counts, Flags, Floats, Ids

_TABLES_KEPT = 64


class _Cells(NamedTuple):
    """By falling mean score: an object of each, how many of its objects are tested, and the sum of their scores."""

    examples: Counts
    counts: Floats
    sums: Floats


class CellWitnesses:
    """For a test with no strata, and for patterns whose items were measured in every object."""

    def __init__(self, test: Statistic, grouping: Grouping, limits: Limits) -> None:
        self._test, self._grouping, self._limits = test, grouping, limits
        self._cells: Callable[[tuple[int, ...]], _Cells] = lru_cache(_TABLES_KEPT)(self._tabulated)

    def _tabulated(self, groups: tuple[int, ...]) -> _Cells:
        (cells, examples), included = self._grouping.cells(groups), self._test.sample.included
        counts = np.bincount(cells) if included.all() else np.bincount(cells, included)
        sums = np.bincount(cells, self._test.scores).astype(np.float64)
        order = np.argsort(-sums / np.maximum(counts, 1))
        return _Cells(examples[order], counts[order].astype(np.float64), sums[order])

    def exist(self, whole: Ids, surprise: float) -> bool:
        """Whether a subset of the items has more objects, and that much surprise."""
        grouping, groups = self._grouping, self._grouping.groups[whole]
        cells = self._cells(tuple(np.unique(groups).tolist()))
        lacks = ~grouping.has[whole[:, None], grouping.classes[groups[:, None], cells.examples]]
        own = ~np.logical_or.reduce(lacks)
        # A node has the cells that its items leave, and the items that may still join. Those lacked most go first.
        stack = [(np.arange(len(own)), np.argsort(-(lacks @ cells.counts), kind="stable"))]
        while stack:
            self._limits.check()
            left, items = stack.pop()
            missing = lacks[items][:, left]
            items, is_sure = items[missing.any(axis=1)], ~np.logical_or.reduce(missing)
            counts, sums = cells.counts[left], cells.sums[left]
            if own[left].all() or not self._may_reach(surprise, counts, sums, is_sure):
                continue
            if not own[left[is_sure]].all() and self._surprise(counts[is_sure], sums[is_sure]) >= surprise:
                return True
            if len(items):
                stack += [(left[~lacks[items[0], left]], items[1:]), (left, items[1:])]
        return False

    def _surprise(self, counts: Floats, sums: Floats) -> float:
        test = self._test
        return float(test.surprise_at(sums.sum(keepdims=True), test.moments(counts.sum(keepdims=True)[:, None]))[0])

    def _may_reach(self, surprise: float, counts: Floats, sums: Floats, is_sure: Flags) -> bool:
        for sign in self._test.signs:
            sizes, totals = (np.cumsum(np.r_[v[is_sure].sum(), v[~is_sure][::sign]]) for v in (counts, sums))
            if self._test.may_exceed_among(surprise - SLACK, totals, self._test.moments(sizes[:, None]), sign):
                return True
        return False

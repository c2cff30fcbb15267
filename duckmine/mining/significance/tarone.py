"""Tarone's correction for many tests, as in LAMP (Terada, Okada-Hatakeyama, Tsuda and Sese, 2013).

A pattern's support alone sets the least p-value that it can have. One that cannot reach a threshold cannot be
a false discovery there, and need not be counted. The threshold is alpha / k, for the least whole k at which
at most k patterns are testable.
"""

from __future__ import annotations

import bisect
import math
from contextlib import closing
from functools import cached_property, partial

import numpy as np

from duckmine.constraints.requirements import requirements
from duckmine.context.patterns import has_few_objects
from duckmine.context.reduction import Reduction, reduce
from duckmine.errors import OutOfTime
from duckmine.mining.significance.advice import LONGEST_SECONDS, most_tests, why_impossible
from duckmine.mining.significance.correction import Correction, Family, Threshold
from duckmine.mining.significance.statistic import SLACK
from duckmine.sides import Floats, Side

MOST_COUNTED = 5_000_000
_DOUBT, _QUICK_SECONDS, _SHORT_SECONDS = 10, 0.2, 10
# Past this many tests, fewer patterns are counted, at levels whose logarithms are this far apart.
_HOPELESS, _ROUGHER, _ROUGH_STEP = 1e30, 100, 20
Window = tuple[int, int]


class Tarone(Correction):
    """Past `most_counted` patterns an upper bound stands in for their number. That only makes the test stricter."""

    most_counted = MOST_COUNTED

    def step(self) -> str:
        return "Count the testable patterns, for Tarone's threshold."

    @cached_property
    def _counters(self) -> list[_Counter]:
        return [_Counter(family, self.request.alpha) for family in self.families]

    def _threshold(self) -> Threshold:
        try:
            return self._counting(self.most_counted)
        except OutOfTime:
            # Bounds alone give a safe threshold at once, so that what is known to pass it can still be given.
            return self._counting(0)

    def _counting(self, most: int) -> Threshold:
        def fails(level: float, may_guess: bool = False) -> bool:
            bounded = sum(counter.bound(window) for counter, window in self._windows(level)) <= int(level)
            return not bounded and self._testable(level, min(int(level), most), may_guess)[0] > int(level)

        # The testable patterns change only at these values of k, and are more at each.
        allowed = np.concatenate([tests for counter in self._counters for tests in counter.most_tests])
        levels = np.unique(allowed[allowed >= 1])[::-1]
        if most and len(levels) and levels[0] > _HOPELESS and fails(_HOPELESS, may_guess=True):
            # No count can make the threshold a useful one, so a rough one will do.
            most, levels = most // _ROUGHER, levels[np.unique(np.log(levels) // -_ROUGH_STEP, return_index=True)[1]]
        # Forecasts say where to look, so that few long counts are made.
        low = high = bisect.bisect_left(levels, True, key=partial(fails, may_guess=True))
        while low and fails(levels[low - 1]):
            low = max(0, 2 * low - high - 1)
        while high < len(levels) and not fails(levels[high]):
            high = min(len(levels), 2 * high - low + 1)
        first_failing = bisect.bisect_left(levels, True, low, high, key=fails)
        passing = levels[first_failing - 1] if first_failing else math.inf
        testable, counted = self._testable(passing, most) if first_failing else (0, True)
        failing = int(allowed[allowed < passing].max(initial=0))
        divisor, alpha = max(testable, failing + 1 + int(3 * SLACK * failing)), self.request.alpha
        cut_short = not counted or failing > most
        amount = f"{testable:,}" if counted else f"at most {testable:.2g}"
        notes = [
            f"Corrected threshold: p <= {alpha / divisor:.3g} ({self._test_name}), for a family-wise "
            f"error of {alpha:g} over {amount} testable pattern{'s' * (testable != 1)}."
        ]
        if cut_short:
            stop = f"{most:,} patterns" if most else "the time limit"
            notes.append(
                f"Counting stopped at {stop}, so the test may be stricter than it need be. "
                "A higher --min-support leaves fewer to correct for."
            )
        elif not testable:
            notes.append(why_impossible(self.families, alpha))
        return Threshold(
            math.log(divisor) - math.log(alpha) - SLACK if testable else math.inf,
            lambda p, _: np.minimum(1, float(divisor) * p),
            if_testable=True,
            is_cautious=cut_short,
            facts={"corrected_threshold": alpha / divisor, "testable_patterns": testable, "testable_is_exact": counted},
            notes=notes,
        )

    def _windows(self, level: float) -> list[tuple[_Counter, Window]]:
        return [(counter, window) for counter in self._counters for window in counter.windows(level)]

    def _testable(self, level: float, most: int, may_guess: bool = False) -> tuple[int, bool]:
        """The number of testable patterns, and whether it is exact. A bound stands in for a count past `most`."""
        total, exact = 0, True
        for counter, window in self._windows(level):
            count = counter.count(window, most, may_guess) if total <= int(level) else None
            total, exact = total + (counter.bound(window) if count is None else count), exact and count is not None
        return total, exact


class _Counter:
    """Counts the patterns of a family by their supports."""

    def __init__(self, family: Family, alpha: float) -> None:
        self.family, self.context = family, family.context
        self.most_tests: list[Floats] = [most_tests(test, alpha) for test in family.tests]
        self._counts: dict[Window, int] = {}
        # Windows that are known, or forecast, to hold more than so many.
        self._more_than: dict[Window, float] = {}

    def windows(self, level: float) -> list[Window]:
        """For each test, the runs of supports that are testable, and that the family allows."""
        supports, found = self.family.supports, []
        for allowed in self.most_tests:
            edges = np.flatnonzero(np.diff(np.r_[False, allowed[supports.start : supports.stop] >= level, False]))
            found += [(supports.start + low, supports.start + end - 1) for low, end in edges.reshape(-1, 2).tolist()]
        return found

    def count(self, window: Window, most: int, may_guess: bool) -> int | None:
        """The number of patterns with a support in the window; None if they are more than `most`, or take too long."""
        if window in self._counts:
            return self._counts[window]
        inside = (count for (low, high), count in self._more_than.items() if window[0] <= low and high <= window[1])
        if not most or max(inside, default=0) >= most:
            return None
        forecast, count = self.family.forecast(miner := self.family.within(*window)), 0
        # A short count is worth a try even if it is likely to run over.
        doubt = _DOUBT if forecast.seconds < _SHORT_SECONDS else 1
        if forecast.rows > doubt * MOST_COUNTED or forecast.seconds > LONGEST_SECONDS:
            self._more_than[window] = math.inf
            return None
        if may_guess and (forecast.seconds > _QUICK_SECONDS or forecast.rows > _DOUBT * most):
            return int(forecast.rows) if forecast.rows <= most else None
        with closing(miner.counts()) as parts:
            while count <= most and (part := next(parts, None)) is not None:
                count += part
        if count > most:
            self._more_than[window] = count - 1
            return None
        return self._counts.setdefault(window, count)

    @cached_property
    def _reduction(self) -> Reduction:
        return reduce(self.context, self.family.formula, closed=self.family.kind in ("closed", "maximal"))

    def bound(self, window: Window) -> int:
        """At least the number of hypotheses in a window: each is part of a row, and its extent part of a column."""
        dataset, reduction, (fewest, most) = self.context, self._reduction, window
        sizes = range(requirements(self.family.formula, Side.ITEMS, dataset).most + 1)
        bounds = [_subsets(reduction.count(Side.ITEMS), sizes), self._parts(Side.OBJECTS, sizes) // max(fewest, 1)]
        if reduction.closed and has_few_objects(dataset):
            supports = range(fewest, most + 1)
            # The empty itemset is in no column.
            bounds += [_subsets(reduction.count(Side.OBJECTS), supports), self._parts(Side.ITEMS, supports) + 1]
        return min(bounds)

    def _parts(self, side: Side, sizes: range) -> int:
        """How many subsets of those sizes the rows have, or the columns."""
        reduction = self._reduction
        lengths, repeats = np.unique(
            (reduction.packed if reduction.fits else reduction).degrees(side), return_counts=True
        )
        return sum(int(times) * _subsets(int(length), sizes) for length, times in zip(lengths, repeats, strict=True))


def _subsets(members: int, sizes: range) -> int:
    """At least the number of subsets of those sizes; for small sets, exactly that."""
    if (sizes.stop > members and sizes.start == 0) or min(members, sizes.stop) > 1000:
        return 1 << members
    return sum(math.comb(members, size) for size in range(sizes.start, min(sizes.stop, members + 1)))

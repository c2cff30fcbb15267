"""Westfall and Young's correction: the threshold is a quantile of the least p-value under permuted labels.

All permutations share one walk of the search. Only the most extreme share alpha of them matter, so a support that
cannot beat the last of those need not be walked, as in Westfall-Young light (Llinares-López and others, 2015).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial, reduce

import numpy as np

from duckmine.constraints.monotonicity import TO_SUBSET, survives
from duckmine.constraints.requirements import requirements
from duckmine.context.patterns import Patterns
from duckmine.mining.miner import Miner
from duckmine.mining.significance.advice import LONGEST_SECONDS, MANY_DRAWS, too_long
from duckmine.mining.significance.beyond_chance import beyond_chance
from duckmine.mining.significance.correction import NO_THRESHOLD, Correction, Family, Threshold, Work
from duckmine.mining.significance.request import Request
from duckmine.mining.significance.shuffles import DRAWN_TOGETHER, Shuffles, is_binary, seconds_a_pattern, shuffled
from duckmine.mining.significance.statistic import SLACK, Moments
from duckmine.sets import slices_by_cost
from duckmine.sides import Counts, Flags, Floats, Side

# The threshold is seldom more than this many times Tarone's.
_LAXER = 8
_SECONDS_A_DRAW, _SHORT_SECONDS, _LONG_SECONDS = 2e-8, 5, 60
_ROWS_AT_ONCE, _FIRST_RUN, _SHORT = 1 << 23, 8, 3
_IMPOSSIBLE = (
    "Significance is impossible: the query leaves no pattern with a support that allows a p-value low enough. "
    "Try a lower --min-support, or a looser --where."
)


class WestfallYoung(Correction):
    def __init__(self, families: Sequence[Family], request: Request) -> None:
        super().__init__(families, request)
        # Each permutation's greatest surprise so far. Only the highest `_rank` of them end up exact.
        self._greatest = np.zeros(request.permutations)
        self._rank = int((np.arange(1, request.permutations + 1) / (1 + request.permutations) <= request.alpha).sum())
        self._bar, self._has_patterns = 0.0, False
        self._drawn: dict[tuple[int, range], list[Shuffles]] = {}

    def step(self) -> str:
        return f"Test every pattern that could matter under {len(self._greatest):,} permutations, in one walk."

    def certain_threshold(self) -> Threshold | None:
        draws = len(self._greatest) * sum(family.context.count(Side.OBJECTS) for family in self.families)
        is_slow = draws >= MANY_DRAWS or self.work().seconds > _LONG_SECONDS
        return beyond_chance(self.families, self.request) if is_slow else None

    def _floor(self, family: Family, surprise: float) -> int:
        return max(family.supports.start, min(test.least_support(surprise) for test in family.tests))

    def _band(self, family: Family, fewest: int, most: int | None = None) -> Miner[Patterns]:
        """Only extents matter here. Short itemsets have those of the generators, and need no test of minimality."""
        is_short = requirements(family.formula, Side.ITEMS, family.context).most <= _SHORT
        plain = family.kind == "generators" and is_short and survives(family.formula, TO_SUBSET)
        return family.within(fewest, most, "all" if plain else None)

    @cached_property
    def _first_floors(self) -> dict[Family, int]:
        return {family: self._likely_floor(family) for family in self.families}

    def _likely_floor(self, family: Family) -> int:
        """The support that the threshold is likely to need, by Tarone's reasoning on forecasts."""
        tests = sum(len(other.tests) for other in self.families)
        peak = self._floor(family, max(test.greatest_surprise.max() for test in family.tests))
        low, high = (lowest := self._floor(family, 0)), peak
        while low < high:
            # The number of short patterns hardly depends on the support, and then two forecasts settle it.
            middle = lowest if low == lowest and high == peak else (low + high) // 2
            rows = family.forecast(self._band(family, middle)).rows
            needed = min(peak, self._floor(family, math.log(max(1, rows * tests / (_LAXER * self.request.alpha)))))
            low, high = (max(low, needed), middle) if needed <= middle else (middle + 1, min(high, needed))
        return high

    def walk(self, family: Family) -> Miner[Patterns]:
        return self._band(family, self._first_floors[family])

    @cached_property
    def _first_work(self) -> dict[Family, Work]:
        return {family: self._work(family, self.walk(family), floor) for family, floor in self._first_floors.items()}

    def work(self) -> Work:
        return Work(*map(sum, zip(*self._first_work.values(), strict=True)))

    def _work(self, family: Family, miner: Miner[Patterns], floor: int) -> Work:
        forecast, objects, test = family.forecast(miner), family.context.count(Side.OBJECTS), family.tests[0]
        degrees = family.context.degrees(Side.ITEMS)
        density = float(np.mean(degrees[degrees >= floor])) / objects if (degrees >= max(floor, 1)).any() else 0
        share = max(1.3 * floor / objects, density**forecast.mean_size)
        each = seconds_a_pattern(test, forecast.mean_size, share, len(self._greatest))
        seconds = len(self._blocks(family)) * forecast.seconds + forecast.rows * len(family.tests) * each
        return Work(forecast.rows, (seconds + _SECONDS_A_DRAW * objects * len(self._greatest)) / self.limits.threads)

    def _blocks(self, family: Family) -> list[range]:
        """The permutations, in as few parts as fit in memory."""
        test, count = family.tests[0], len(self._greatest)
        each = len(family.tests) * len(test.sample.rows) * (2 if is_binary(test) else 16)
        size = min(1 << 14, max(1, self.limits.memory // 2 // each // DRAWN_TOGETHER) * DRAWN_TOGETHER)
        return [range(first, min(first + size, count)) for first in range(0, count, size)]

    def _threshold(self) -> Threshold:
        with ThreadPoolExecutor(self.limits.threads) as pool:
            try:
                for family in self.families:
                    self._test(family, self.walk(family), pool)
                for family, floor in self._first_floors.items():
                    self._go_below(family, floor, pool)
            finally:
                self._drawn = {}
                pool.shutdown(cancel_futures=True)
        if not self._has_patterns:
            facts = {"testable_patterns": 0, "permutations": len(self._greatest), "seed": self.request.seed}
            return replace(NO_THRESHOLD, surprise=math.inf, facts=facts, notes=[_IMPOSSIBLE])
        count, reached = len(self._greatest), np.sort(self._greatest) * (1 + SLACK / 1000) + SLACK
        needed = math.nextafter(float(reached[-self._rank]), math.inf)
        note = (
            f"Corrected threshold: p < {math.exp(-self._bar):.3g} ({self._test_name}), for a family-wise error of "
            f"{self.request.alpha:g}, from {count:,} permutations with seed {self.request.seed}."
        )
        return Threshold(
            needed,
            lambda _, surprises: (1 + count - np.searchsorted(reached, surprises)) / (1 + count),
            if_testable=True,
            facts={"corrected_threshold": math.exp(-needed), "permutations": count, "seed": self.request.seed},
            notes=[note],
        )

    def _go_below(self, family: Family, walked: int, pool: Executor) -> None:
        """Walk the supports under `walked` that can still raise the bar. A costly band is split, since it may rise."""
        affordable = max(_SHORT_SECONDS, 2 * self._first_work[family].seconds)
        while (floor := self._floor(family, self._bar + SLACK / 2)) < walked:
            work = self._work(family, band := self._band(family, floor, walked - 1), floor)
            while work.seconds > affordable and floor < walked - 1:
                floor = (floor + walked) // 2
                work = self._work(family, band := self._band(family, floor, walked - 1), floor)
            if work.seconds > LONGEST_SECONDS and self.limits.seconds is None:
                raise too_long(family, self.request, work)
            self._test(family, band, pool)
            walked = floor

    def _test(self, family: Family, miner: Miner[Patterns], pool: Executor) -> None:
        number, trace, done = self.families.index(family), family.searcher.trace, 0
        total = family.forecast(miner).rows * len(blocks := self._blocks(family))
        for block in blocks:
            if (number, block) not in self._drawn:
                trace.progress("Permuting the labels", None)
                self._drawn.clear()
                self._drawn[number, block] = shuffled(
                    family.tests, [self.request.seed, number], block, self.limits, pool
                )
            with closing(miner.batches()) as batches:
                for batch in batches:
                    # No permutation moves a pattern that all objects have, or none.
                    self._has_patterns |= bool((batch.support % family.context.count(Side.OBJECTS)).any())
                    for shuffles in self._drawn[number, block]:
                        self._offer(batch, shuffles, block, pool)
                    done += len(batch)
                    trace.progress("Testing permutations", min(0.99, done / max(total, 1)))

    def _offer(self, patterns: Patterns, shuffles: Shuffles, block: range, pool: Executor) -> None:
        """A kernel sifts the patterns by their extreme sums. Those that may raise the bar get all their sums."""
        test = shuffles.test
        if (rare := patterns.support < test.least_support(self._bar)).any():
            patterns = patterns.take(~rare)
        if not test.sample.has_kernels:
            return self._raise_bar(patterns, shuffles, block)
        shuffles.prepare()
        costs = np.minimum(patterns.support, len(test.sample.rows)) + np.int64(64 + 8 * len(test.sample.sizes))
        size = min(_ROWS_AT_ONCE, int(costs.sum()) // self.limits.threads + (1 << 16))
        pieces = [patterns.take(run) for run in slices_by_cost(costs, size)]
        sifted = pool.map(partial(self._sifted, shuffles), pieces)
        for piece, (rows, extremes, moments) in zip(pieces, sifted, strict=True):
            # The bar rises quickly at first, so the runs start short.
            for run in _doubling(len(rows)):
                kept = self._may_matter(shuffles, {sign: v[run] for sign, v in extremes.items()}, moments.take(run))
                self._raise_bar(piece.take(rows[run][kept]), shuffles, block)
        return None

    def _sifted(self, shuffles: Shuffles, patterns: Patterns) -> tuple[Counts, dict[int, Floats], Moments]:
        self.limits.check()
        extremes, moments = shuffles.extremes(patterns)
        rows = np.flatnonzero(self._may_matter(shuffles, extremes, moments))
        return rows, {sign: sums[rows] for sign, sums in extremes.items()}, moments.take(rows)

    def _may_matter(self, shuffles: Shuffles, sums: dict[int, Floats], moments: Moments) -> Flags:
        test = shuffles.test
        return reduce(np.logical_or, (test.may_exceed(self._bar, sums[sign], moments, sign) for sign in test.signs))

    def _raise_bar(self, patterns: Patterns, shuffles: Shuffles, block: range) -> None:
        for sums, moments in shuffles.sums(patterns) if len(patterns) else ():
            extremes = {sign: sums.max(axis=1) if sign > 0 else sums.min(axis=1) for sign in shuffles.test.signs}
            for run in _doubling(len(sums)):
                kept = self._may_matter(shuffles, {sign: v[run] for sign, v in extremes.items()}, moments.take(run))
                rows = run.start + np.flatnonzero(kept)
                cells = self._may_matter(shuffles, dict.fromkeys(extremes, sums[rows]), moments.take(rows[:, None]))
                places, columns = np.nonzero(cells)
                if len(places):
                    surprises = shuffles.test.surprise_at(sums[rows[places], columns], moments.take(rows[places]))
                    np.maximum.at(self._greatest, block.start + columns, surprises)
                    self._bar = float(np.partition(self._greatest, -self._rank)[-self._rank])


def _doubling(count: int) -> Iterator[slice]:
    start = 0
    while start < count:
        yield slice(start, start := 4 * start + _FIRST_RUN)

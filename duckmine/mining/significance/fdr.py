"""Benjamini and Hochberg's control of the false discovery rate, over every pattern of the families."""

from __future__ import annotations

import math
from contextlib import closing

import numpy as np

from duckmine.context.patterns import Patterns
from duckmine.errors import OutOfMemory
from duckmine.mining.miner import Miner
from duckmine.mining.patterns import find_kind
from duckmine.mining.significance.adjustment import benjamini_hochberg
from duckmine.mining.significance.correction import Correction, Family, Threshold, Work
from duckmine.mining.significance.statistic import SLACK
from duckmine.sides import Floats

# About this share of the patterns come near enough to be tested, at this cost for each.
_SHARE_TESTED, _SECONDS_A_TEST = 0.2, 2e-6
_BYTES_A_TEST = 64


class FalseDiscoveryRate(Correction):
    def walk(self, family: Family) -> Miner[Patterns]:
        return family.within(0)

    def work(self) -> Work:
        patterns = seconds = 0.0
        for family in self.families:
            forecast, tests = family.forecast(self.walk(family)), len(family.tests)
            patterns += forecast.rows
            seconds += (1 + tests) * forecast.seconds / self.limits.threads
            seconds += tests * forecast.rows * _SHARE_TESTED * _SECONDS_A_TEST
        return Work(patterns, seconds)

    def step(self) -> str:
        return "Count the patterns, and list the p-values up to alpha, for Benjamini and Hochberg's threshold."

    def _threshold(self) -> Threshold:
        alpha, tests = self.request.alpha, sum(len(f.tests) * sum(self.walk(f).counts()) for f in self.families)
        surprises = np.sort(self._surprises(-math.log(alpha) - SLACK))
        adjusted = benjamini_hochberg(np.exp(-surprises), tests)
        passing = adjusted <= alpha * (1 + SLACK)
        surprises, adjusted = surprises[passing], adjusted[passing]
        highest = alpha * max(1, len(surprises)) / max(1, tests)
        note = (
            f"Corrected threshold: p <= {highest:.3g} ({self._test_name}), for a false discovery rate of {alpha:g} "
            f"over {tests:,} tests (Benjamini-Hochberg). The rate holds for the unfiltered list of {len(surprises):,} "
            "significant patterns only, and not for what --top, --drop-redundant or a condition on the labels keeps."
        )
        return Threshold(
            float(surprises.min(initial=math.inf)),
            lambda _, found: adjusted[np.searchsorted(surprises, found, "right") - 1],
            facts={"corrected_threshold": highest, "tested_patterns": tests},
            notes=[note],
        )

    def _surprises(self, least: float) -> Floats:
        """Of every test that has that much or more. No other can be significant, nor change an adjusted p-value."""
        parts = [np.empty(0)]
        for family in self.families:
            for test in family.tests:
                miner = find_kind(family.searcher, family.formula, family.kind, test.reaching("surprise", least))
                with closing(miner.batches()) as batches:
                    for surprises in map(test.surprise, batches):
                        parts.append(surprises[surprises >= least])
                        if _BYTES_A_TEST * sum(map(len, parts)) > self.limits.memory:
                            raise OutOfMemory("The p-values are too many to rank in the memory budget.")
        return np.concatenate(parts)

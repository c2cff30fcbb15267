"""What every test of a contrast offers: its columns, bounds for a search, and its value under other labels.

Tests work in *surprise*, −ln p, which still orders the p-values that are too small for a float.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.context.patterns import Patterns
from duckmine.mining.significance.sample import Sample
from duckmine.mining.significance.target import TABLE_COLUMNS, Target
from duckmine.sides import Flags, Floats, Side

Columns = dict[str, NDArray[Any]]
# Two surprises that differ by less than this are the same but for rounding.
SLACK = 1e-9
_SIGNS = {"more": (1,), "less": (-1,), "both": (1, -1)}


class Moments(NamedTuple):
    """Of the sum of the scores over some objects, when the scores move at random within their strata."""

    objects: Floats
    mean: Floats
    variance: Floats

    def take(self, rows: Any) -> Moments:
        return Moments(*(values[rows] for values in self))


class Statistic(ABC):
    """Tests the sum of the `scores` over a pattern's objects. They are whole numbers, so that no sum is rounded."""

    name: str

    def __init__(self, sample: Sample, scores: Floats, direction: str, target: Target | None) -> None:
        self.sample, self.context, self.scores, self.target = sample, sample.context, scores, target
        self.signs = _SIGNS[direction]
        self._doubling = math.log(len(self.signs))

    def having(self, patterns: Patterns, names: Collection[str]) -> Patterns:
        """The patterns with those of the test's columns among their extras, and perhaps with others."""
        missing = set(names) - patterns.extras.keys() - {"adjusted_p"}
        if self.target and missing:
            patterns = replace(patterns, extras={**patterns.extras, **self.target.measures(patterns, missing)})
        if missing := missing.difference(TABLE_COLUMNS):
            patterns = replace(patterns, extras={**patterns.extras, **self._tested(patterns, missing)})
        return patterns

    def surprise(self, patterns: Patterns) -> Floats:
        return self.having(patterns, ["surprise"]).extras["surprise"]

    @abstractmethod
    def _tested(self, patterns: Patterns, names: set[str]) -> Columns:
        """`p_value`, `surprise`, `tested_objects`, the `excess` over what is expected, and any other of the `names`."""

    def _two_sided(self, p: Floats, surprise: Floats) -> Columns:
        """From the smaller of the one-sided p-values."""
        return {"p_value": np.minimum(1, len(self.signs) * p), "surprise": np.maximum(0, surprise - self._doubling)}

    @property
    @abstractmethod
    def greatest_surprise(self) -> Floats:
        """For each support, a bound on that of any pattern which is tested on all objects."""

    @cached_property
    def _greatest_so_far(self) -> Floats:
        return np.maximum.accumulate(self.greatest_surprise)

    def least_support(self, surprise: float) -> int:
        """No lower support allows that much surprise. If none does, it is more than there are objects."""
        return int(np.searchsorted(self._greatest_so_far, surprise))

    def reaching(self, column: str, threshold: float, sign: int = 1) -> Formula:
        """A normalised formula that holds wherever sign × column is `threshold` or more."""
        if threshold == -math.inf:
            return model.TRUE
        threshold = min(threshold, 1e290)
        if column == "surprise" and sign > 0 and threshold > 0:
            one_sided = threshold + self._doubling * (1 - SLACK)
            return conjunction(model.any_of(self._surprising(one_sided, side) for side in self.signs))
        return self.target.reaching(column, threshold, sign) if self.target else model.TRUE

    def testable(self, surprise: float) -> Formula:
        return count_at_least(self.context, Side.OBJECTS, self.least_support(surprise))

    @abstractmethod
    def _surprising(self, surprise: float, sign: int) -> Formula:
        """Holds wherever the one-sided test has that much surprise or more."""

    @cached_property
    def _strata(self) -> tuple[Floats, Floats]:
        """The mean score in each stratum, and the sum of the squared distances from it."""
        strata = self.sample.strata
        means = np.bincount(strata, self.scores) / self.sample.sizes
        return means, np.bincount(strata, (self.scores - means[strata]) ** 2).astype(np.float64)

    def moments(self, counts: Floats) -> Moments:
        """`counts` has a row for each pattern, with its objects in each stratum. Those left out need no column."""
        width = counts.shape[1]
        return moments(counts, self.sample.sizes[:width].astype(np.float64), *(v[:width] for v in self._strata))

    @abstractmethod
    def surprise_at(self, sums: Floats, moments: Moments) -> Floats:
        """Of patterns whose scores had those sums."""

    @abstractmethod
    def may_exceed(self, surprise: float, sums: Floats, moments: Moments, sign: int) -> Flags:
        """A quick test that holds wherever those sums, or any less extreme on that side, give more surprise."""

    @abstractmethod
    def may_exceed_among(self, surprise: float, sums: Floats, moments: Moments, sign: int) -> bool:
        """In one stratum: the same for any of these, or any mean of them. It takes a convex bound on the surprise."""

    @abstractmethod
    def as_rare_as(self, rarity: float, fewest: int) -> float:
        """A permutation gives a pattern of `fewest` objects or more this surprise with a chance under e^−rarity."""


def moments(counts: Floats, sizes: Floats, means: Floats, squares: Floats) -> Moments:
    variances = counts * (sizes - counts) * (squares / np.maximum(sizes * (sizes - 1), 1))
    return Moments(counts.sum(axis=1), (counts * means).sum(axis=1), variances.sum(axis=1))

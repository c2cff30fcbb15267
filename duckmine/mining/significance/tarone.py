"""Tarone's correction for many tests, as in LAMP (Terada, Okada-Hatakeyama, Tsuda and Sese, 2013).

A pattern's support alone sets the least p-value that it can have. One that cannot reach a threshold cannot be
a false discovery there, and need not be counted. The threshold is alpha / k, for the least whole k at which
at most k patterns are testable.
"""

from __future__ import annotations

import bisect
import math
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Atom, Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_between, requirements
from duckmine.constraints.weights import Weights
from duckmine.context.context import Context
from duckmine.context.patterns import has_few_objects
from duckmine.context.reduction import Reduction, reduce
from duckmine.limits import Limits
from duckmine.mining.miner import FindKind
from duckmine.mining.significance.groups import Groups
from duckmine.sides import Floats, Side

MOST_COUNTED = 5_000_000
_SURELY_MORE = 20
# A p-value exactly on the threshold passes, in spite of rounding.
_SLACK = 1e-9
_LARGEST_EXPONENT = 690


@dataclass(frozen=True)
class Correction:
    alpha: float
    divisor: int
    testable: int
    # False if `testable` is an upper bound.
    counted: bool
    # True if counting on could have allowed a higher threshold.
    cut_short: bool

    @property
    def threshold(self) -> float:
        return self.alpha / self.divisor

    @property
    def surprise(self) -> float:
        """The least −ln p that is significant."""
        return math.log(self.divisor) - math.log(self.alpha) - _SLACK


def blind_to_groups(formula: Formula) -> Formula:
    """The formula less every test that tells objects apart, since such a test may see the groups."""

    def is_blind(atom: Atom) -> bool:
        if isinstance(atom, model.SetTest):
            return atom.side is Side.ITEMS
        if isinstance(atom, model.AtLeast):
            return _is_even(atom.weights)
        measures = [measure for term in (atom.left, atom.right) for measure in model.measures(term)]
        return all(
            _is_even(m.weights) if isinstance(m, model.Total) else m.weights.side is Side.ITEMS for m in measures
        )

    if all(map(is_blind, model.atoms(formula))):
        return formula
    return conjunction(model.map_atoms(formula, lambda atom: atom if is_blind(atom) else model.TRUE))


def _is_even(weights: Weights) -> bool:
    return weights.side is Side.ITEMS or len(np.unique(weights.numerators)) <= 1


def most_tests(groups: Groups, alpha: float) -> Floats:
    """For each support, the largest k at which a pattern of that support is testable."""
    return np.asarray(
        np.floor(np.exp(np.minimum(groups.greatest_surprise + math.log(alpha) + _SLACK, _LARGEST_EXPONENT)))
    )


@dataclass(eq=False)
class Tarone:
    """The hypotheses are the patterns of `kind` that satisfy `family`, which must not depend on the groups.

    Past `most_counted` of them an upper bound stands in for their number. That only makes the test stricter.
    """

    context: Context
    find: FindKind
    family: Formula
    kind: str
    groups: Groups
    alpha: float
    limits: Limits
    most_counted: int = MOST_COUNTED

    def __post_init__(self) -> None:
        self._most_tests = most_tests(self.groups, self.alpha)
        self._counts: dict[tuple[int, int], int] = {}
        # Windows that hold too many to count.
        self._uncountable: list[tuple[int, int]] = []

    def correction(self) -> Correction:
        # The testable patterns change only at these values of k, and are more at each.
        levels = [int(level) for level in np.unique(self._most_tests[self._most_tests >= 1])[::-1]]
        first_failing = bisect.bisect_left(levels, True, key=lambda level: not self._suffices(level))
        testable, counted = 0, True
        if first_failing:
            window = self._window(levels[first_failing - 1])
            count = self._count(window, self.most_counted)
            testable, counted = (count, True) if count <= self.most_counted else (self._bound(window), False)
        failing = levels[first_failing] if first_failing < len(levels) else 0
        divisor = max(testable, failing + 1 + int(3 * _SLACK * failing))
        return Correction(self.alpha, divisor, testable, counted, not counted or failing > self.most_counted)

    def _window(self, level: int) -> tuple[int, int]:
        """The least and the greatest support that is testable, and that the family allows."""
        testable = np.flatnonzero(self._most_tests >= float(level))
        allowed = requirements(self.family, Side.OBJECTS, self.context)
        return max(allowed.fewest, int(testable[0])), min(allowed.most, int(testable[-1]))

    def _suffices(self, level: int) -> bool:
        window, most = self._window(level), min(level, self.most_counted)
        return self._bound(window) <= level or self._count(window, most) <= most

    def _count(self, window: tuple[int, int], most: int) -> int:
        """The number of hypotheses with a support in the window, or any number above `most` if they are more."""
        if window in self._counts:
            return self._counts[window]
        if not self.most_counted or any(window[0] <= low and high <= window[1] for low, high in self._uncountable):
            return most + 1
        miner = self.find(self.family, self.kind, count_between(self.context, Side.OBJECTS, *window))
        forecast, count = miner.forecast(), 0
        if forecast is not None and forecast.rows > _SURELY_MORE * self.most_counted:
            count = self.most_counted + 1
        else:
            with closing(miner.counts()) as parts:
                while count <= most and (part := next(parts, None)) is not None:
                    count += part
        if count > self.most_counted:
            self._uncountable.append(window)
        elif count <= most:
            self._counts[window] = count
        return count

    @cached_property
    def _reduction(self) -> Reduction:
        return reduce(self.context, self.family, closed=self.kind in ("closed", "maximal"))

    def _bound(self, window: tuple[int, int]) -> int:
        """At least the number of hypotheses in a window: each is part of a row, and its extent part of a column."""
        dataset, reduction, (fewest, most) = self.context, self._reduction, window
        self.limits.check()
        sizes = range(requirements(self.family, Side.ITEMS, dataset).most + 1)
        bounds = [_subsets(reduction.count(Side.ITEMS), sizes), self._parts(Side.OBJECTS, sizes) // fewest]
        if reduction.closed and has_few_objects(dataset):
            supports = range(fewest, most + 1)
            # The empty itemset is in no column.
            bounds += [_subsets(reduction.count(Side.OBJECTS), supports), self._parts(Side.ITEMS, supports) + 1]
        return min(bounds)

    def _parts(self, side: Side, sizes: range) -> int:
        """How many subsets of those sizes the rows have, or the columns."""
        lengths, repeats = np.unique(self._reduction.packed.degrees(side), return_counts=True)
        return sum(int(times) * _subsets(int(length), sizes) for length, times in zip(lengths, repeats, strict=True))


def _subsets(members: int, sizes: range) -> int:
    """At least the number of subsets of those sizes; for small sets, exactly that."""
    if (sizes.stop > members and sizes.start == 0) or min(members, sizes.stop) > 1000:
        return 1 << members
    return sum(math.comb(members, size) for size in range(sizes.start, min(sizes.stop, members + 1)))

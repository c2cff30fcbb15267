"""A target group: patterns' counts in and out of it, and what a threshold on a measure of those asks of a search."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.weights import Weights
from duckmine.context.measures import totals
from duckmine.context.patterns import Patterns
from duckmine.context.tall import TallContext
from duckmine.mining.significance.groups import Groups
from duckmine.mining.significance.sample import Sample
from duckmine.sides import Counts, Flags, Floats, Side

Measure = Callable[[Counts, Counts], Floats]
TABLE_COLUMNS = ("target_support", "other_support", "growth_rate", "odds_ratio", "wracc", "odds_low", "odds_high")
# A staircase with more steps would cost the search more at each node than it cuts.
_MOST_STEPS = 12


class Target:
    """The `members` against the other objects of a sample. `value` names the group, if it is one of several."""

    def __init__(self, sample: Sample, members: Flags, value: str | None) -> None:
        self.sample, self.members, self.value = sample, members & sample.included, value
        self.inside = Weights.of_flags(Side.OBJECTS, self.members)
        self.outside = Weights.of_flags(Side.OBJECTS, ~members & sample.included)
        self.groups = Groups(self.inside.gain, self.outside.gain)

    def counts(self, patterns: Patterns) -> tuple[Counts, Counts]:
        """The hits and the misses."""
        if "target_support" in patterns.extras:
            return patterns.extras["target_support"], patterns.extras["other_support"]
        context, limits, all_count = self.sample.context, self.sample.limits, self.groups.total == len(self.members)
        if context.prefers_masks:
            hits = self._of_members.supports(patterns.item_ids(context))
        else:
            hits = totals(context, self.inside, patterns, limits)
        return hits, patterns.support - hits if all_count else totals(context, self.outside, patterns, limits)

    @cached_property
    def _of_members(self) -> TallContext:
        return self.sample.context.as_masks.only(np.flatnonzero(self.members))

    def measures(self, patterns: Patterns, names: set[str]) -> dict[str, NDArray[Any]]:
        """The counts, which in tall data are dear to get again, and those of the table's columns that are named."""
        hits, misses = self.counts(patterns)
        named = {name: getattr(self.groups, name)(hits, misses) for name in TABLE_COLUMNS[2:] if name in names}
        return {"target_support": hits, "other_support": misses, **named}

    def reaching(self, column: str, threshold: float, sign: int) -> Formula:
        """Holds wherever sign × column is `threshold` or more."""
        groups, text = self.groups, f"{column} {'>=' if sign > 0 else '<='} {sign * threshold:.6g}"
        if column in ("target_support", "other_support"):
            counted = self.inside if column == "target_support" else self.outside
            return model.at_least(counted.times(sign), Fraction(threshold), text)
        if column == "wracc":
            weights = self.inside.times(sign * groups.others).plus(self.outside.times(-sign * groups.targets))
            least = math.ceil(Fraction(threshold) * groups.total**2)
            # A value just under the threshold may round up to it.
            return model.at_least(weights, least - ((least - 1) / groups.total**2 >= threshold), text)
        if column not in ("growth_rate", "odds_ratio") or (threshold <= 0 and sign > 0):
            return model.TRUE
        measure = getattr(groups, column)
        return self.staircase(lambda hits, misses: sign * measure(hits, misses), threshold, sign)

    def staircase(self, measure: Measure, threshold: float, sign: int) -> Formula:
        """For a measure that never falls with a further hit, nor rises with a further miss; or the reverse.

        That is with `sign` −1. More of the one need more of the other. It is exact unless it has too many steps.
        """
        (good, good_name), (bad, bad_name) = [(self.inside, "target_support"), (self.outside, "other_support")][::sign]
        less_bad = bad.times(-1)

        def passes(goods: Counts, bads: Counts) -> Flags:
            return measure(*(goods, bads)[::sign]) >= threshold

        def corner(goods: int, bads: int) -> Formula:
            # Weights of 0 and 1 are in lowest terms. `model.at_least` would copy them for each corner.
            enough = model.AtLeast(good, goods, f"{good_name} >= {goods}") if goods else model.TRUE
            few = model.AtLeast(less_bad, -bads, f"{bad_name} <= {bads}") if bads < bad.gain else model.TRUE
            return model.all_of([enough, few])

        most = int(_least(lambda bads: ~passes(np.array([good.gain]), bads), 1, bad.gain + 1)[0]) - 1
        if most < 0:
            return model.FALSE
        bads = np.arange(0, most + 1, (most + 1) // (16 * _MOST_STEPS) + 1)
        needed, steps = np.unique(_least(lambda goods: passes(goods, bads), len(bads), good.gain), return_index=True)
        stride = math.ceil(len(steps) / _MOST_STEPS)
        needed, allowed = needed[::stride], np.r_[bads[steps[stride::stride]] - 1, most]
        stairs = model.any_of(map(corner, needed.tolist(), allowed.tolist()))
        return conjunction(corner(int(needed[0]), most), stairs if len(needed) > 1 else model.TRUE)


def _least(holds: Callable[[Counts], Flags], count: int, highest: int) -> Counts:
    """By bisection, the least number at which each of `count` conditions holds, or else `highest`."""
    low, high = np.zeros(count, np.int64), np.full(count, highest)
    while (low < high).any():
        middle = (low + high) // 2
        enough = holds(middle)
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return high

"""A target group in a dataset: patterns' counts in and out of it, and rankings by the measures of those counts."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.weights import Weights
from duckmine.context.measures import totals
from duckmine.context.patterns import Patterns
from duckmine.mining.search import Searcher
from duckmine.mining.significance.groups import Groups
from duckmine.sides import Counts, Flags, Floats, Side

# A staircase with more steps would cost the search more at each node than it cuts.
_MOST_STEPS = 12


class Target:
    def __init__(self, searcher: Searcher, members: Flags) -> None:
        self.searcher = searcher
        self.inside = Weights.of_flags(Side.OBJECTS, members)
        self.outside = Weights.of_flags(Side.OBJECTS, ~members)
        self.groups = Groups(self.inside.gain, self.outside.gain)

    def counts(self, patterns: Patterns) -> tuple[Counts, Counts]:
        """The hits and the misses."""
        hits = patterns.extras.get("target_support")
        hits = (
            totals(self.searcher.context, self.inside, patterns, self.searcher.limits.untimed())
            if hits is None
            else hits
        )
        return hits, patterns.support - hits

    def counted(self, patterns: Patterns) -> Patterns:
        """The patterns with their hits attached, which in tall data are dear to count again."""
        return replace(patterns, extras={"target_support": self.counts(patterns)[0]})

    def measured(self, patterns: Patterns) -> Patterns:
        hits, misses = self.counts(patterns)
        measures = self.groups.growth_rate, self.groups.odds_ratio, self.groups.wracc, self.groups.p_value
        extras = {measure.__name__: measure(hits, misses) for measure in measures}
        return replace(patterns, extras={"target_support": hits, "other_support": misses, **extras})


class ContrastRanking:
    """By a measure that never falls with a further hit, nor rises with a further miss."""

    def __init__(self, target: Target, name: str) -> None:
        self.target = target
        self.name = name
        self.whole = name == "target_support"
        # The largest closed sets are no guide to the most lopsided ones.
        self.seeded_by: set[Side] = set()
        self._measure: Callable[[Counts, Counts], Floats]
        self._measure = getattr(target.groups, "surprise" if name == "p_value" else name)

    def scores(self, patterns: Patterns) -> Floats:
        values = self._measure(*self.target.counts(patterns))
        return np.where(np.isnan(values), -math.inf, values)

    def reaching(self, bar: float) -> Formula:
        """A staircase: more misses need more hits. It is exact unless it has too many steps."""
        groups = self.target.groups
        if bar == -math.inf or (bar <= 0 and self.name != "wracc"):
            return model.TRUE
        misses = np.arange(groups.others + 1)
        misses = misses[self._measure(np.full(len(misses), groups.targets), misses) >= bar]
        if not len(misses):
            return model.FALSE
        most_misses = int(misses[-1])
        misses = misses[:: len(misses) // (16 * _MOST_STEPS) + 1]
        needed, steps = np.unique(self._fewest_hits(misses, bar), return_index=True)
        stride = math.ceil(len(steps) / _MOST_STEPS)
        needed, allowed = needed[::stride], np.r_[misses[steps[stride::stride]] - 1, most_misses]
        stairs = model.any_of(map(self._corner, needed.tolist(), allowed.tolist()))
        return conjunction(self._corner(int(needed[0]), most_misses), stairs if len(needed) > 1 else model.TRUE)

    def _fewest_hits(self, misses: Counts, bar: float) -> Counts:
        low, high = np.zeros(len(misses), np.int64), np.full(len(misses), self.target.groups.targets)
        while (low < high).any():
            middle = (low + high) // 2
            enough = self._measure(middle, misses) >= bar
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        return high

    def _corner(self, hits: int, misses: int) -> Formula:
        return conjunction(
            model.at_least(self.target.inside, hits, f"target_support >= {hits}"),
            model.at_least(self.target.outside.times(-1), -misses, f"other_support <= {misses}"),
        )

"""Sums of scores in tall data, by a kernel on the masks. To list each pattern's objects takes ten times as long."""

from __future__ import annotations

import numpy as np

from duckmine.context.patterns import Patterns
from duckmine.engines.native.loading import kernel
from duckmine.mining.significance.sample import Sample
from duckmine.sets import count_bits, pack_flags, slices_by_cost
from duckmine.sides import Floats, Side

_WORDS_AT_ONCE = 1 << 20


class ScoreAdder:
    """The `scores` are whole numbers."""

    def __init__(self, sample: Sample, scores: Floats) -> None:
        self._sample, self._tall = sample, sample.context.as_masks
        # The objects with the lowest score need only be counted, and for a rare event that is nearly all.
        self._lowest = np.int64(scores.min())
        excess = scores.astype(np.int64) - self._lowest
        above = np.flatnonzero(excess)
        scored, self._excess = (
            (self._tall.only(above), excess[above]) if 2 * len(above) < len(excess) else (self._tall, excess)
        )
        self._masks, self._above = (
            scored.masks(Side.ITEMS).reshape(-1).view(np.int64),
            pack_flags(self._excess > 0).view(np.int64),
        )
        self._strata = [pack_flags(sample.strata == stratum) for stratum in range(1, len(sample.sizes))]

    def counts_and_sums(self, patterns: Patterns) -> tuple[Floats, Floats]:
        """Each pattern's objects in each stratum, and the sum of their scores."""
        items, check = patterns.item_ids(self._sample.context), self._sample.limits.check
        counts, sums = np.zeros((len(patterns), 1 + len(self._strata))), np.empty(len(patterns), np.int64)
        room = np.empty_like(self._above)
        for run in slices_by_cost(
            np.full(len(patterns), len(self._strata[0] if self._strata else room)), _WORDS_AT_ONCE
        ):
            check()
            sets = items.take(run)
            kernel("add_scores", check)(
                sets.offsets, sets.ids.copy(), self._masks, self._above, self._excess, room, sums[run]
            )
            if self._strata:
                extents = self._tall.extent_masks(sets)
                counts[run, 1:] = np.transpose([count_bits(extents & stratum) for stratum in self._strata])
        counts[:, 0] = patterns.support - counts.sum(axis=1)
        # Either part may overflow, but their sum does not.
        return counts, (sums + self._lowest * patterns.support.astype(np.int64)).astype(np.float64)

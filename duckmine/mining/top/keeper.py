"""Keeping the best rows among those that a search offers."""

from __future__ import annotations

import math
from typing import Generic

import numpy as np

from duckmine.errors import OutOfMemory
from duckmine.mining.miner import B
from duckmine.mining.top.ranking import Ranking
from duckmine.sides import Floats

# Sorting by names takes about this many bytes for each item.
_BYTES_PER_ITEM = 32


class TopKeeper(Generic[B]):
    """The best `count` distinct rows. `threshold` is the score of the last one, once there are that many."""

    def __init__(self, ranking: Ranking[B], count: int) -> None:
        self.ranking, self.count = ranking, count
        self.threshold = -math.inf
        self._parts: list[tuple[B, Floats]] = []
        self._sorted = self._waiting = 0

    def offer(self, rows: B, scores: Floats) -> None:
        """`rows` are distinct, though they may have been offered before."""
        threshold = self.threshold
        if np.count_nonzero(scores >= threshold) > self.count:
            threshold = kth_highest(scores, self.count)
        kept, start = np.flatnonzero(scores >= threshold), 0
        for piece in rows.take(kept).pieces() if len(kept) else ():
            self._parts.append((piece, scores[kept[start : start + len(piece)]]))
            start, self._waiting = start + len(piece), self._waiting + len(piece)
            # Sorting takes all that is held, so it waits for a fair share of newcomers.
            if 4 * self._waiting > self._sorted:
                self.in_order()

    def in_order(self) -> tuple[B, Floats]:
        """The rows, best first, and their scores. `threshold` is up to date after this."""
        if self._waiting:
            rows = self.ranking.joined([rows for rows, _ in self._parts])
            scores = np.concatenate([scores for _, scores in self._parts])
            order = self.ranking.best_first(rows, scores)[: self.count]
            self._parts, self._sorted, self._waiting = [(rows.take(order), scores[order])], len(order), 0
            if len(order) == self.count:
                self.threshold = float(scores[order[-1]])
                self.ranking.raise_to(rows.take(order[-1:]))
        return self._parts[0] if self._parts else (self.ranking.joined([]), np.empty(0))

    def check_fits(self, memory: int) -> None:
        if _BYTES_PER_ITEM * sum(self.ranking.item_count(rows) + len(rows) for rows, _ in self._parts) > memory:
            raise OutOfMemory("So many best rows do not fit in the memory budget.")


def kth_highest(scores: Floats, count: int) -> float:
    return float(np.partition(scores, -count)[-count]) if len(scores) >= count else -math.inf

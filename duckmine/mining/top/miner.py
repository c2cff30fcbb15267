"""The best K patterns by a ranking, best first; optionally passing over near-copies of better ones."""

from __future__ import annotations

from collections.abc import Generator
from fractions import Fraction

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.constraints.weights import Weights
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.mining.miner import Miner
from duckmine.mining.search import Searcher
from duckmine.mining.top.ranking import Ranking
from duckmine.mining.top.rising_threshold import Pool, RisingThreshold
from duckmine.sides import Side

# A longer short list costs a lower bar, and saves rounds.
_LISTED_PER_PLACE, _SHORTEST_LIST = 10, 500


class Top(Miner[Patterns]):
    def __init__(self, searcher: Searcher, pool: Pool, ranking: Ranking, count: int) -> None:
        self.searcher = searcher
        self.pool = pool
        self.ranking = ranking
        self.count = count
        self.overlap = Fraction(1 if searcher.query.max_overlap is None else str(searcher.query.max_overlap))

    def batches(self) -> Generator[Patterns]:
        if self.overlap == 1:
            yield from self._best(self.pool, self.count)
            return
        # Each round lists the best that are far enough from all those chosen, and chooses greedily among them.
        missing, pool = self.count, self.pool
        while missing:
            wanted, listed = max(_SHORTEST_LIST, _LISTED_PER_PLACE * missing), 0
            for patterns in self._best(pool, wanted):
                listed = len(patterns)
                chosen, distances = self._spread(patterns, missing)
                yield chosen
                missing, pool = missing - len(chosen), pool.within(conjunction(*distances))
            if listed < wanted:
                return

    def _best(self, pool: Pool, count: int) -> Generator[Patterns]:
        """One batch, which comes even when time or memory runs out."""
        climb = RisingThreshold(self.searcher, pool, self.ranking, count)
        try:
            climb.finish()
        except (OutOfTime, OutOfMemory):
            self.searcher.trace.notes.append(
                "These are the best of the patterns that were seen. Better ones may exist."
            )
            yield climb.best_so_far()
            raise
        yield climb.best.settled()[0]

    def _spread(self, patterns: Patterns, most: int) -> tuple[Patterns, list[Formula]]:
        chosen: list[int] = []
        distances, rows = [], np.arange(len(patterns))
        while len(rows) and len(chosen) < most:
            chosen.append(rows[0])
            distances.append(self._far_from(patterns.take(rows[:1])))
            rows = rows[1:][
                satisfying(
                    self.searcher.context, distances[-1], patterns.take(rows[1:]), self.searcher.limits.untimed()
                )
            ]
        return patterns.take(np.array(chosen, np.int64)), distances

    def _far_from(self, pattern: Patterns) -> Formula:
        """|O ∩ E| / |O ∪ E| ≤ t is a threshold on a weighted sum over O. Two empty extents are the same."""
        dataset, extent = self.searcher.context, pattern.object_ids(self.searcher.context)[0]
        if not len(extent):
            return count_at_least(dataset, Side.OBJECTS, 1)
        outside = Weights.ones(Side.OBJECTS, dataset.count(Side.OBJECTS)).times(self.overlap)
        inside = Weights.of_ids(Side.OBJECTS, extent, dataset.count(Side.OBJECTS)).times(-1 - self.overlap)
        return model.at_least(outside.plus(inside), -self.overlap * len(extent), "overlaps little")

    def steps(self) -> list[str]:
        steps = [
            f"Keep the best {self.count:,} by {self.ranking.name}. The score of the last one becomes a constraint, "
            "which prunes the search as it rises."
        ]
        if self.overlap < 1:
            steps.append(
                f"Pass over a pattern whose objects overlap a better one's by more than {float(self.overlap)}."
            )
        return steps

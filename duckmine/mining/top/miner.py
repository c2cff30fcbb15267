"""The best K rows by a ranking, best first; for patterns, optionally passing over near-copies of better ones."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.constraints.weights import Weights
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.limits import Limits, Trace
from duckmine.mining.advice import lowest_support
from duckmine.mining.miner import B, Forecast, Miner
from duckmine.mining.top.candidates import Candidates, PatternCandidates
from duckmine.mining.top.ranking import Ranking
from duckmine.mining.top.rising_threshold import RisingThreshold
from duckmine.sides import Side

# With no time-out, this much work is done before a forecast must justify more. Finding advice takes a little longer.
_FREE_SECONDS, _SECONDS_FOR_ADVICE = 7.0, 1.5
# Large data gets longer, since the passes that prepare a search have no forecast, and are sure to end.
_SECONDS_A_PAIR = 4e-6
_SAFE_MARGIN = 5
# A longer short list costs a lower threshold, and saves rounds.
_LISTED_PER_PLACE, _SHORTEST_LIST = 10, 500


class Top(Miner[B]):
    def __init__(self, candidates: Candidates[B], ranking: Ranking[B], count: int, limits: Limits, trace: Trace):
        self.candidates, self.ranking, self.count, self.limits, self.trace = candidates, ranking, count, limits, trace
        self.search = RisingThreshold(candidates, ranking, count, limits, rounds=1)
        # Rounds before that search have dealt with every row that reaches this score.
        self.settled = math.inf

    @property
    def _free_seconds(self) -> float:
        context = self.ranking.context
        return max(_FREE_SECONDS, 0 if context.prefers_masks else _SECONDS_A_PAIR * context.record.pairs)

    def batches(self) -> Generator[B]:
        if self.limits.seconds is None:
            self.limits.allowance.start(self._free_seconds)
        try:
            yield from self._rows()
        finally:
            self.limits.allowance.seconds = math.inf

    def _rows(self) -> Generator[B]:
        """One batch, which comes even when time or memory runs out."""
        keeper = self.search.keeper
        try:
            self.search.finish()
        except (OutOfTime, OutOfMemory):
            # Seeds are a bonus, and a test of them may itself run into the limit.
            with suppress(OutOfTime, OutOfMemory):
                for seeds in self.search.candidates.seeds(self.limits.untimed()):
                    keeper.offer(seeds, self.ranking.scores(seeds))
            self._say_what_is_missing()
            yield keeper.in_order()[0]
            raise
        yield keeper.in_order()[0]

    def _say_what_is_missing(self) -> None:
        note = "These are the best of the rows that were seen. Better ones may exist"
        ceiling = min(self.search.ceiling, self.settled)
        bound = self.ranking.shown(ceiling)
        # Every p-value that is too small for a float is 0, so that bound would take in rows that may be missing.
        if ceiling < math.inf and (bound != 0 or ceiling == 0):
            self.trace.facts["score_bound"] = bound
            note += f", but none that reaches {self.ranking.name} = {bound:.12g} is missing"
        self.trace.notes.append(f"{note}.")
        if self.limits.allowance.seconds < math.inf and (seconds := self.search.seconds_to_finish):
            self.trace.facts["advice"] = {"timeout": (timeout := str(math.ceil(_SAFE_MARGIN * seconds)))}
            self.trace.notes.append(f"To be sure would take about {seconds:.0f} s. --timeout {timeout} should finish.")
        elif self.limits.allowance.seconds < math.inf:
            advice = "No end of the search was in sight. --timeout SECONDS goes on for that long"
            if support := self._affordable_support():
                advice += f", and --min-support {support} should finish"
            self.trace.notes.append(f"{advice}.")

    def _affordable_support(self) -> int | None:
        """A low support at which all the candidates can be listed."""
        if self.candidates.kind == "maximal":
            return None
        context, allowance = self.ranking.context, self.limits.allowance
        allowance.seconds = allowance.spent + _SECONDS_FOR_ADVICE

        def ends(support: int) -> bool:
            with suppress(OutOfTime, OutOfMemory):
                seconds = self.search.seconds_for(self.candidates.find(count_at_least(context, Side.OBJECTS, support)))
                return seconds is not None and seconds * self.search.rounds < self._free_seconds
            return False

        return lowest_support(context, 0, ends, lambda _: allowance.spent > allowance.seconds)

    def sources(self) -> Sequence[Miner[Any]]:
        return [self.search.first_search()]

    def forecast(self) -> Forecast | None:
        return None

    def steps(self) -> list[str]:
        step = f"Keep the best {self.count:,} by {self.ranking.name}."
        if self.ranking.prunes:
            step += " The score of the last one becomes a constraint, which rises. Only the first search is shown."
        return [*super().steps(), step]


class DiverseTop(Top[Patterns]):
    """Each round lists the best that are far enough from all those chosen, and chooses greedily among them."""

    def __init__(self, candidates: PatternCandidates, count: int, overlap: float, limits: Limits, trace: Trace):
        super().__init__(candidates, candidates.ranking, count, limits, trace)
        self._overlap, self._remaining = Fraction(str(overlap)), candidates
        self._start_round(count, 1)

    def _start_round(self, missing: int, chosen_last: int) -> None:
        listed, rounds = max(_SHORTEST_LIST, _LISTED_PER_PLACE * missing), -(-missing // chosen_last)
        self.search = RisingThreshold(self._remaining, self.ranking, listed, self.limits, rounds)

    def _rows(self) -> Generator[Patterns]:
        missing = self.count
        while True:
            for listed in super()._rows():
                chosen, distances, rows = list[int](), list[Formula](), np.arange(len(listed))
                while len(rows) and len(chosen) < missing:
                    chosen.append(rows[0])
                    far, rows = self._far_from(listed.take(rows[:1])), rows[1:]
                    rows = rows[satisfying(self.ranking.context, far, listed.take(rows), self.limits.untimed())]
                    distances.append(far)
                yield listed.take(np.array(chosen, np.int64))
            if not (missing := missing - len(chosen)) or len(listed) < self.search.keeper.count:
                return
            last = self.search.keeper.threshold
            self.settled = last + 1 if self.ranking.whole else math.nextafter(last, math.inf)
            self._remaining = self._remaining.within(conjunction(*distances))
            self._start_round(missing, len(chosen))

    def _far_from(self, pattern: Patterns) -> Formula:
        """|O ∩ E| / |O ∪ E| ≤ t is a threshold on a weighted sum over O. Two empty extents are the same."""
        context = self.ranking.context
        if not len(extent := pattern.object_ids(context)[0]):
            return count_at_least(context, Side.OBJECTS, 1)
        outside = Weights.ones(Side.OBJECTS, context.count(Side.OBJECTS)).times(self._overlap)
        inside = Weights.of_ids(Side.OBJECTS, extent, context.count(Side.OBJECTS)).times(-1 - self._overlap)
        return model.at_least(outside.plus(inside), -self._overlap * len(extent), "overlaps little")

    def steps(self) -> list[str]:
        step = f"Pass over a pattern whose objects overlap a better one's by more than {float(self._overlap)}."
        return [*super().steps(), step]


def top_patterns(
    candidates: PatternCandidates, count: int, overlap: float | None, limits: Limits, trace: Trace
) -> Miner[Patterns]:
    if overlap is None or overlap == 1:
        return Top(candidates, candidates.ranking, count, limits, trace)
    return DiverseTop(candidates, count, overlap, limits, trace)

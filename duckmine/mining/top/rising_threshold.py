"""Top k with no minimum support: the k-th best score so far is a constraint, raised as the search goes.

A search under too low a threshold may never end, while one under too high a threshold is merely short of rows. So
high thresholds are tried first, each only when its forecast cost is a small multiple of the time spent so far, and
a search starts again once its rows have lifted the k-th score. Clocks and forecasts steer the cost, not the answer.
"""

from __future__ import annotations

import math
import time
from contextlib import closing
from functools import cached_property
from typing import Generic

import numpy as np

from duckmine.constraints.implication import signature
from duckmine.errors import OutOfTime
from duckmine.limits import Limits
from duckmine.mining.miner import B, Miner
from duckmine.mining.top.candidates import Candidates
from duckmine.mining.top.keeper import TopKeeper
from duckmine.mining.top.ranking import Ranking

# Planning another search does not pay for one that is this quick anyway.
_QUICK_SECONDS = 0.2
# A search that is forecast to end within this long is waited for, unless there are good rows to give in its place.
_LONGEST_SECONDS, _LONGEST_IF_SEEDED = 600, 30
_SECONDS_A_ROW = 5e-8
_GROWTH, _FAR_OVERDUE, _HOPELESS = 3, 10, 100
_MOST_THRESHOLDS, _RESOLUTION = 48, 0.01
_MANY_TIES = 50_000
_ROWS_AT_ONCE = 1 << 15


class RisingThreshold(Generic[B]):
    """Fills `keeper` with the best `count` candidates. The query needs about `rounds` such fillings in all."""

    def __init__(self, candidates: Candidates[B], ranking: Ranking[B], count: int, limits: Limits, rounds: int) -> None:
        self.candidates, self.ranking, self.limits, self.rounds = candidates, ranking, limits, rounds
        self.keeper = TopKeeper(ranking, count)
        # Every row that scores this much has been seen, and they are too few.
        self.ceiling = math.inf
        # The forecast for a search that would end, but was not waited for.
        self.seconds_to_finish: float | None = None
        self._started = time.monotonic()
        self._guess = -math.inf
        # A score that too many rows share for them to be listed.
        self._tied_at: float | None = None
        self._searches = 0
        self._granted: set[str] = set()
        # The forecast for each formula, the formula of each threshold, and the one miner that is ready to run.
        self._seconds: dict[str, float | None] = {}
        self._tried: dict[float, str] = {}
        self._planned: dict[str, Miner[B]] = {}

    def first_search(self) -> Miner[B]:
        return self._miner(self._first_threshold)

    @cached_property
    def _first_threshold(self) -> float:
        self._guess = self.candidates.guess(self.keeper.count, self.limits)
        return self._next_threshold()

    def finish(self) -> None:
        """Raises OutOfTime at the time-out, or when the allowance is spent and no end is in sight."""
        while True:
            try:
                return self._close_in()
            except OutOfTime:
                if self.limits.allowance.seconds == math.inf:
                    raise
                self.limits.allowance.seconds = self.limits.allowance.spent + 1
                if not self._grant_time(self._lowest()):
                    raise

    def _close_in(self) -> None:
        threshold = self._next_threshold() if self._searches else self._first_threshold
        while True:
            floor = self._floor()
            ended = self._search(threshold) if self._tied_at != math.inf else True
            self.keeper.in_order()
            if ended and self._tied_at == self.keeper.threshold and threshold == floor and self.candidates.first_ties:
                return self.candidates.first_ties(self.candidates.find_confirmed, self.keeper)
            if ended and self.keeper.threshold >= threshold:
                # A guess stands for one exact value, and the last row may have another that rounds the same.
                is_exact = threshold == floor or self._tried[threshold] == self._key(threshold)
                if is_exact or self.keeper.threshold > threshold:
                    return None
            elif ended:
                self.ceiling = threshold
            elif self.keeper.threshold == threshold:
                self._tied_at = threshold
            threshold = self._next_threshold()

    def _floor(self) -> float:
        """The least score that is still to be searched for. Where ties abound, only rows that beat them are listed."""
        self.keeper.in_order()
        last = self.keeper.threshold
        return math.nextafter(last, math.inf) if last == self._tied_at else last

    def _lowest(self) -> float:
        """The threshold of the search that is likely to be the last."""
        return max(self._floor(), self._guess if self._guess < self.ceiling else -math.inf)

    def _prunes(self, threshold: float) -> bool:
        return self.ranking.prunes and self.candidates.prunes_by(self.ranking.reaching(threshold))

    def _next_threshold(self) -> float:
        """The lowest threshold that is affordable, or else about as cheap as any."""
        lowest = self._lowest()
        if self._searches >= _MOST_THRESHOLDS or lowest == math.inf or not self._prunes(max(lowest, 1)):
            return self._floor()
        budget = max(_QUICK_SECONDS, _GROWTH * (time.monotonic() - self._started))
        options = [lowest, *sorted(tried for tried in self._tried if lowest < tried < self.ceiling)]
        if self._key(lowest) in self._granted:
            return lowest
        while not any(self._cost(option) <= budget for option in options):
            resolution = _RESOLUTION if self._cost(options[-1]) < _HOPELESS * budget else _RESOLUTION**2
            higher = _between(options[-1], self.ceiling, resolution, self.ranking.whole)
            if higher is None or len(options) >= _MOST_THRESHOLDS:
                budget = 2 * min(map(self._cost, options))
                break
            options.append(higher)
            # Planning takes time too, and a higher threshold may save none.
            self._cost(higher)
            budget = max(budget, _GROWTH * (time.monotonic() - self._started))
        return next(option for option in options if self._cost(option) <= budget)

    def _key(self, threshold: float) -> str:
        """Different thresholds often come to the same formula."""
        return repr(signature(self.ranking.reaching(threshold)))

    def _miner(self, threshold: float) -> Miner[B]:
        self._tried[threshold] = key = self._key(threshold)
        if key not in self._planned:
            self._planned = {key: self.candidates.find(self.ranking.reaching(threshold))}
        return self._planned[key]

    def seconds_for(self, miner: Miner[B]) -> float | None:
        self.limits.check()
        if (forecast := miner.forecast()) is None:
            return None
        return forecast.seconds / self.limits.threads + forecast.rows * _SECONDS_A_ROW

    def _cost(self, threshold: float, unknown: float = 0.0) -> float:
        if self._tried.get(threshold) not in self._seconds:
            miner = self._miner(threshold)
            if self._tried[threshold] not in self._seconds:
                self._seconds[self._tried[threshold]] = self.seconds_for(miner)
        seconds = self._seconds[self._tried[threshold]]
        return unknown if seconds is None else seconds

    def _grant_time(self, threshold: float) -> bool:
        """Extend the allowance for a last search that is forecast to finish, once for each formula."""
        allowance, seconds = self.limits.allowance, self._cost(threshold, unknown=math.inf)
        if (
            self._key(threshold) in self._granted
            or (total := allowance.spent + self.rounds * seconds) > _LONGEST_SECONDS
        ):
            return False
        if total > _LONGEST_IF_SEEDED and self.candidates.has_good_seeds:
            self.seconds_to_finish = total
            return False
        self._granted.add(self._key(threshold))
        allowance.seconds = max(allowance.seconds, allowance.spent + _FAR_OVERDUE * seconds)
        return True

    def _search(self, threshold: float) -> bool:
        """Offer what reaches the threshold. False if it stops early, for a higher threshold or for too many ties."""
        if self.limits.allowance.seconds < math.inf and threshold <= self._lowest():
            self._grant_time(threshold)
        keeper, miner, began = self.keeper, self._miner(threshold), time.monotonic()
        self._planned, self._searches = {}, self._searches + 1
        review_at = began + max(_QUICK_SECONDS, began - self._started)
        seen, ties, many = 0, 0, max(_MANY_TIES, 2 * keeper.count)
        with closing(miner.batches()) as batches:
            # A batch may hold a million ties, and sorting them all by name would delay the decision to stop.
            slices = (b.take(slice(at, at + _ROWS_AT_ONCE)) for b in batches for at in range(0, len(b), _ROWS_AT_ONCE))
            for rows in slices:
                if confirm := self.candidates.confirm:
                    rows = confirm(rows.take(self.ranking.scores(rows) >= max(threshold, keeper.threshold)))
                keeper.offer(rows, scores := self.ranking.scores(rows))
                keeper.check_fits(self.limits.memory)
                self.limits.check()
                seen, ties = seen + len(rows), ties + int(np.count_nonzero(scores == threshold))
                if (now := time.monotonic()) < review_at:
                    continue
                if keeper.threshold == threshold and ties > many and self.candidates.first_ties:
                    return False
                if keeper.threshold > threshold and self._prunes(keeper.threshold):
                    # A slightly higher threshold may cut little, and then the work done is better kept.
                    cost = self._cost(threshold)
                    if seen > many or now - began > _FAR_OVERDUE * cost or 2 * self._cost(keeper.threshold) < cost:
                        return False
                    review_at = now + (now - began)
        return True


def _between(low: float, high: float, resolution: float, whole: bool) -> float | None:
    """A round number well inside an interval, which may be endless; None if it is too short to divide."""
    if low == -math.inf:
        middle = 1.0 if high > 1 else 0.0 if high > 0 else 4 * high - 1
    elif high == math.inf:
        middle = 1.5 * low + whole if low > 0 else 1.0
    elif high - low <= resolution * max(abs(low), abs(high)):
        return None
    else:
        middle = (low + high) / 2
    middle = float(f"{middle:.6g}")
    if whole and math.isfinite(middle):
        middle = float(math.ceil(middle))
    return middle if low < middle < high else None

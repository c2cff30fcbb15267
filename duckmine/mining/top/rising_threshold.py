"""Finding the best patterns with no minimum support: searches under a bar that closes in on the last one's score.

A search under too low a bar may never end, while one under too high a bar is merely empty. So a bar is tried
only when its forecast cost is a small multiple of the time spent so far, and a search starts again once what
it has found lifts the bar. Clocks and forecasts steer the cost; the answer does not depend on them.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from duckmine.constraints.implication import signature
from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import TO_SUPERSET, survives
from duckmine.constraints.normalise import conjunction
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns
from duckmine.context.reduction import reduce
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.search import Searcher
from duckmine.mining.top.ranking import Best, Ranking
from duckmine.mining.top.seeds import beam, beam_width, sketches
from duckmine.mining.top.ties import settle_ties
from duckmine.sides import Floats, Side

_SEEDED_KINDS = ("closed", "all")
_QUICK_SECONDS = 0.2
_SECONDS_A_ROW = 5e-8
_GROWTH = 3
_MOST_BARS = 48
_RESOLUTION = 0.01
_HOPELESS = 100
_MANY_TIES = 50_000
_ROWS_AT_ONCE = 1 << 15
_FRUITFUL_LEVELS, _FRUITLESS_LEVELS = 4, 2
_FAR_OVERDUE = 10


@dataclass(frozen=True)
class Pool:
    """The patterns to choose from. `find` gives those of the kind that satisfy `formula` and its argument.

    `sift` applies any test that `find` makes beyond the formulas.
    """

    kind: str
    formula: Formula
    find: Callable[[Formula], Miner[Patterns]]
    sift: Callable[[Patterns], Patterns] = lambda patterns: patterns

    def within(self, selection: Formula) -> Pool:
        return replace(
            self,
            formula=conjunction(self.formula, selection),
            find=lambda more: self.find(conjunction(selection, more)),
        )

    def prunes_by(self, selection: Formula) -> bool:
        return self.kind != "maximal" or survives(selection, TO_SUPERSET)


class RisingThreshold:
    def __init__(self, searcher: Searcher, pool: Pool, ranking: Ranking, count: int) -> None:
        self.searcher = searcher
        self.pool = pool
        self.ranking = ranking
        self.best = Best(searcher, count)
        self._started = time.monotonic()
        # Every pattern that scores this much has been seen, and they are too few.
        self._ceiling: float | None = None
        self._guess = -math.inf
        self._seeds: list[tuple[Patterns, Floats]] = []
        self._seconds: dict[float, float] = {}
        self._forecasts: dict[str, Forecast] = {}
        self._planned: tuple[float, Miner[Patterns]] | None = None

    def finish(self) -> None:
        """Fill `best`."""
        # Seeds are closed sets. Their objects are a guide to generators too, but their lengths are not.
        sides, kind = self.ranking.seeded_by, self.pool.kind
        if sides and kind != "maximal" and (kind in _SEEDED_KINDS or sides == {Side.OBJECTS}):
            self._seed()
        crowded = None
        for attempt in itertools.count():
            self.best.settled()
            floor = self.best.bar
            if floor == crowded:
                # Only what scores more is searched for as a whole.
                floor = math.nextafter(floor, math.inf)
                if crowded == math.inf or (self._ceiling is not None and self._ceiling <= floor):
                    settle_ties(self.searcher, self.pool.find, self.ranking, self.best)
                    return
            bar = self._next_bar(floor) if attempt < _MOST_BARS else floor
            ended = self._search(bar)
            self.best.settled()
            if ended and self.best.bar >= bar:
                return
            if ended:
                self._ceiling = bar
            elif self.best.bar == bar:
                crowded = bar

    def _seed(self) -> None:
        searcher, count, sides = self.searcher, self.best.count, self.ranking.seeded_by
        reduction = reduce(searcher.context, self.pool.formula, closed=True)
        side = next(iter(sides)).other if len(sides) == 1 else min(Side, key=reduction.count)
        # A measure of one side peaks at the first level of the beam, and one of both over several.
        if not (width := beam_width(reduction, side, count if len(sides) == 1 else count // _FRUITFUL_LEVELS)):
            self._guess = _last_score(self.ranking.scores(sketches(reduction, count)), count)
            return
        scores, fruitless = np.empty(0), 0
        for level in beam(searcher, reduction, side, width):
            patterns = self.pool.sift(selected(searcher.context, self.pool.formula, level, searcher.limits))
            new = self.ranking.scores(patterns)
            fruitless = 0 if self._guess == -math.inf or (new > self._guess).any() else fruitless + 1
            scores = np.r_[scores, new]
            self._guess = _last_score(scores, count)
            if self.pool.kind in _SEEDED_KINDS:
                self._seeds.append((patterns, new))
            if fruitless == _FRUITLESS_LEVELS:
                break

    def best_so_far(self) -> Patterns:
        """For a climb that was stopped. One that ends has found its seeds again."""
        for patterns, scores in self._seeds:
            self.best.offer(patterns, scores)
        return self.best.settled()[0]

    def _next_bar(self, floor: float) -> float:
        """The lowest bar that is affordable, or else about as cheap as any."""
        ceiling = math.inf if self._ceiling is None else self._ceiling
        lowest = max(floor, self._guess) if self._guess < ceiling else floor
        if not self.pool.prunes_by(self.ranking.reaching(max(lowest, 1))):
            return floor
        allowance = _patience(_GROWTH * (time.monotonic() - self._started))
        bars = [lowest, *sorted(bar for bar in self._seconds if lowest < bar < ceiling)]
        while not any(self._cost(bar) <= allowance for bar in bars):
            resolution = _RESOLUTION if self._cost(bars[-1]) < _HOPELESS * allowance else _RESOLUTION**2
            higher = _between(bars[-1], ceiling, resolution, self.ranking.whole)
            if higher is None or len(bars) >= _MOST_BARS:
                allowance = 2 * min(map(self._cost, bars))
                break
            bars.append(higher)
        return next(bar for bar in bars if self._cost(bar) <= allowance)

    def _cost(self, bar: float) -> float:
        if bar not in self._seconds:
            self.searcher.limits.check()
            # Different bars often come to the same formula.
            key = repr(signature(self.ranking.reaching(bar)))
            if key not in self._forecasts:
                self._forecasts[key] = self._finder(bar).forecast() or Forecast(0, 0, 0)
            forecast = self._forecasts[key]
            self._seconds[bar] = forecast.seconds / self.searcher.limits.threads + forecast.rows * _SECONDS_A_ROW
        return self._seconds[bar]

    def _finder(self, bar: float) -> Miner[Patterns]:
        if self._planned is None or self._planned[0] != bar:
            self._planned = bar, self.pool.find(self.ranking.reaching(bar))
        return self._planned[1]

    def _search(self, bar: float) -> bool:
        """Offer what reaches the bar. False if it stops early, for a higher bar or for a crowd of ties."""
        best, began = self.best, time.monotonic()
        review_at = began + _patience(began - self._started)
        rows, ties, most_ties = 0, 0, max(_MANY_TIES, 2 * best.count)
        with closing(self._finder(bar).batches()) as batches:
            for batch in _in_slices(batches):
                scores = self.ranking.scores(batch)
                best.offer(batch, scores)
                best.check_room()
                self.searcher.limits.check()
                rows, ties = rows + len(batch), ties + int(np.count_nonzero(scores == bar))
                if (now := time.monotonic()) < review_at:
                    continue
                if best.bar == bar and ties > most_ties and self.pool.kind != "maximal":
                    return False
                if best.bar > bar and self.pool.prunes_by(self.ranking.reaching(best.bar)):
                    if rows > most_ties or self._pays_to_restart(bar, now - began):
                        return False
                    review_at = now + (now - began)
        return True

    def _pays_to_restart(self, bar: float, elapsed: float) -> bool:
        """A slightly higher bar may cut little, and then the work done is better kept."""
        expected = self._cost(bar)
        return elapsed > _FAR_OVERDUE * expected or 2 * self._cost(self.best.bar) < expected


def _in_slices(batches: Iterable[Patterns]) -> Iterator[Patterns]:
    """A batch may hold a million ties, and sorting them all by name would delay the decision to stop."""
    for batch in batches:
        yield from (batch.take(slice(start, start + _ROWS_AT_ONCE)) for start in range(0, len(batch), _ROWS_AT_ONCE))


def _last_score(scores: Floats, count: int) -> float:
    return float(np.partition(scores, -count)[-count]) if len(scores) >= count else -math.inf


def _patience(seconds: float) -> float:
    """Planning another search does not pay for one that is quick anyway."""
    return max(_QUICK_SECONDS, seconds)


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

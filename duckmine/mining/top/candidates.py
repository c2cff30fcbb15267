"""The rows that a top k chooses from, and the short cuts that there are when those are patterns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Generic

import numpy as np

from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import TO_SUPERSET, survives
from duckmine.constraints.normalise import conjunction
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns
from duckmine.context.reduction import reduce
from duckmine.limits import Limits
from duckmine.mining.miner import B, Mapped, Miner
from duckmine.mining.top.keeper import TopKeeper, kth_highest
from duckmine.mining.top.ranking import PatternRanking
from duckmine.mining.top.seeds import beam_search, beam_width, items_and_rows, single_items
from duckmine.mining.top.ties import first_ties_by_name
from duckmine.sides import Side

# Every closed set is a pattern of these kinds.
_WITH_CLOSED_SETS = ("closed", "all")
_FRUITFUL_LEVELS, _FRUITLESS_LEVELS = 4, 2


@dataclass
class Candidates(Generic[B]):
    """`find` gives those of the rows that satisfy a further formula. They are, or come from, patterns of `kind`."""

    find: Callable[[Formula], Miner[B]]
    kind: str
    likely_score: float = -math.inf
    # If there is one, a way to complete a full keeper that lacks only rows tied with its last, without listing those.
    first_ties: Callable[[Callable[[Formula], Miner[B]], TopKeeper[B]], None] | None = None
    # A costly test that the rows of `find` must pass too. Only those that may be among the best are put to it.
    confirm: Callable[[B], B] | None = None

    def find_confirmed(self, selection: Formula) -> Miner[B]:
        return Mapped(self.find(selection), self.confirm) if self.confirm else self.find(selection)

    def prunes_by(self, selection: Formula) -> bool:
        """To tell that a set is maximal, its supersets must be searched whether they are selected or not."""
        return self.kind != "maximal" or survives(selection, TO_SUPERSET)

    def guess(self, count: int, limits: Limits) -> float:
        """A score that `count` rows are likely to reach."""
        return self.likely_score

    def seeds(self, limits: Limits) -> Iterator[B]:
        """Rows that are had with no search, for an answer that is cut short."""
        return iter(())

    @property
    def has_good_seeds(self) -> bool:
        """Whether a long search would mostly prove that rows like the seeds are the best."""
        return False


@dataclass(kw_only=True)
class PatternCandidates(Candidates[Patterns]):
    """They satisfy `formula`, and `passing` applies the tests of `find` and `confirm` beyond the formulas."""

    formula: Formula
    ranking: PatternRanking
    passing: Callable[[Patterns], Patterns] = lambda patterns: patterns
    _seen: list[Patterns] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self.first_ties = None if self.kind == "maximal" else first_ties_by_name

    def within(self, selection: Formula) -> PatternCandidates:
        formula = conjunction(self.formula, selection)
        return replace(self, formula=formula, find=lambda more: self.find(conjunction(selection, more)))

    def guess(self, count: int, limits: Limits) -> float:
        ranking, sides, guess = self.ranking, self.ranking.sides, -math.inf
        # The beam finds closed sets. Their objects are a guide to generators too, but their lengths are not.
        if not sides or self.kind == "maximal" or (self.kind not in _WITH_CLOSED_SETS and Side.ITEMS in sides):
            return guess
        reduction = reduce(ranking.context, self.formula, closed=True)
        side = next(iter(sides)).other if len(sides) == 1 else min(Side, key=reduction.count)
        # A measure of one side peaks at the first level of the beam, and one of both over several.
        if not (width := beam_width(reduction, side, count if len(sides) == 1 else count // _FRUITFUL_LEVELS)):
            return kth_highest(ranking.scores(items_and_rows(reduction, count).listed(ranking.context)), count)
        scores, fruitless = np.empty(0), 0
        for level in beam_search(reduction, side, width, limits):
            self._seen.append(
                patterns := self.passing(selected(ranking.context, self.formula, level.listed(ranking.context), limits))
            )
            new = ranking.scores(patterns)
            fruitless = 0 if guess == -math.inf or (new > guess).any() else fruitless + 1
            guess = kth_highest(scores := np.r_[scores, new], count)
            if fruitless == _FRUITLESS_LEVELS:
                break
        return guess

    def seeds(self, limits: Limits) -> Iterator[Patterns]:
        if self._seen and self.kind in _WITH_CLOSED_SETS:
            yield from self._seen
        elif self.kind != "maximal":
            singles = single_items(self.ranking, self.formula, self.kind)
            yield self.passing(selected(self.ranking.context, self.formula, singles, limits))

    @property
    def has_good_seeds(self) -> bool:
        """So it is for a measure of both sides, such as the area, which many patterns come close to maximising."""
        return len(self.ranking.sides) > 1 and bool(self._seen) and self.kind in _WITH_CLOSED_SETS

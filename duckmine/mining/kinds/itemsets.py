"""All itemsets, closed or not: by regenerating the classes of closed sets, or by a direct search."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.relax import relax
from duckmine.constraints.requirements import is_min_support
from duckmine.context.patterns import Patterns
from duckmine.context.reduction import Reduction
from duckmine.mining.kinds.regeneration import Regeneration
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.reuse import stored_closed_sets
from duckmine.mining.search import Search, Searcher
from duckmine.plan.routes import fits_as_masks
from duckmine.sides import Side

# Regenerating pays when the closed sets come this many times faster than the direct search would end.
_CLEAR_GAIN = 4
_CLEAR_LOSS = 2
_PAIR_SECONDS, _SETUP_PAIRS, _SQL_SLOWDOWN = 2e-9, 200, 10
_ANSWER_SECONDS, _QUICK_SECONDS = 1e-7, 0.05
_MANY = 1e7


class AllItemsets(Miner[Patterns]):
    """A query that searches the objects regenerates wherever it can, and one that searches the attributes never."""

    def __init__(self, searcher: Searcher, formula: Formula) -> None:
        self.searcher, self.formula, self._side = searcher, formula, searcher.query.search
        self.direct = Search(searcher, formula, closed=False)
        self._slowdown = _SQL_SLOWDOWN if searcher.query.engine == "sql" else 1

    @cached_property
    def _source(self) -> Miner[Patterns]:
        if self._side == "attributes" or self.formula == model.FALSE or model.has_utility(self.formula):
            return self.direct
        reduction = self.searcher.reduce(self.formula, closed=False)
        if not (reduction.fits and fits_as_masks(reduction, Side.ITEMS)):
            return self.direct
        relaxed = relax(self.formula, self.searcher.context)
        stored = stored_closed_sets(self.searcher, relaxed)
        closed = stored or Search(self.searcher, relaxed)
        if self._side == "auto" and not self._is_worth_regenerating(closed, is_stored=stored is not None):
            return self.direct
        regeneration = Regeneration(self.searcher, reduction, relaxed, closed)
        return regeneration if regeneration.is_possible else self.direct

    def _is_worth_regenerating(self, closed: Miner[Patterns], is_stored: bool) -> bool:
        """Stored closed sets are used unless that is clearly slower; a search for them must be clearly faster."""
        if is_stored:
            seconds = self._seconds_through(closed)
            return seconds < _QUICK_SECONDS or seconds < _CLEAR_LOSS * self.direct.forecast().seconds
        if is_min_support(self.formula):
            return False
        # Either way visits each answer, so regenerating saves only on the nodes that are none.
        direct = self.direct.forecast()
        visiting = direct.rows * _ANSWER_SECONDS * self._slowdown
        if direct.seconds < max(_QUICK_SECONDS, _CLEAR_GAIN * visiting):
            return False
        return _CLEAR_GAIN * (self._seconds_through(closed) + visiting) < direct.seconds

    def _seconds_through(self, closed: Miner[Patterns]) -> float:
        """To get the closed sets and to try each pair of their items, whatever is then found."""
        forecast = closed.forecast() or Forecast(0, 0, 0)
        pairs = forecast.rows * (_SETUP_PAIRS + forecast.mean_size**2)
        return forecast.seconds + pairs * _PAIR_SECONDS * self._slowdown

    def batches(self) -> Generator[Patterns]:
        yield from self._source.batches()

    def counts(self) -> Generator[int]:
        # Where the items do not matter, the direct search counts whole classes at once.
        looks_at_items = any(Side.ITEMS in model.sides(atom) for atom in model.atoms(self.formula))
        yield from (self._source if looks_at_items or self._side != "auto" else self.direct).counts()

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._source]

    def forecast(self) -> Forecast:
        forecast = self.direct.forecast()
        if forecast.rows < _MANY or not is_min_support(self.formula):
            return forecast
        # Every subset of an answer is one.
        reduction = self.searcher.reduce(self.formula, closed=False)
        return replace(forecast, doublings=_long_frequent_set(reduction)) if reduction.fits else forecast

    def steps(self) -> list[str]:
        return super().steps() or ["Search the attributes for the itemsets directly, with no closed sets between."]


def _long_frequent_set(reduction: Reduction) -> int:
    """The size of one frequent itemset, found greedily."""
    items, objects = (reduction.packed.pairs[side] for side in (Side.ITEMS, Side.OBJECTS))
    minimum, size = reduction.fewest(Side.OBJECTS), 0
    if not minimum:
        return reduction.count(Side.ITEMS)
    while len(items) and (supports := np.bincount(items)).max() >= minimum:
        extent = objects[items == supports.argmax()]
        inside = np.isin(objects, extent)
        items, objects = items[inside], objects[inside]
        shared = np.bincount(items) == len(extent)
        size += int(shared.sum())
        items, objects = items[~shared[items]], objects[~shared[items]]
    return size

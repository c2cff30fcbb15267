"""All itemsets, closed or not: by regenerating the classes of closed sets, or by a direct search."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.relax import relax
from duckmine.constraints.requirements import is_min_support
from duckmine.context.patterns import Patterns
from duckmine.context.reduction import Reduction
from duckmine.engines.interface import Classes
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.search import Part, Search, Searcher
from duckmine.plan.plan import Plan, Route
from duckmine.plan.routes import fits_as_masks
from duckmine.sets import IdLists
from duckmine.sides import Side

# Regenerating pays when the closed sets come this many times faster than the direct search would end.
_CLEAR_GAIN = 4
_CLEAR_LOSS = 2
_PAIR_SECONDS, _SETUP_PAIRS, _SQL_SLOWDOWN = 2e-9, 200, 10
_ANSWER_SECONDS, _QUICK_SECONDS = 1e-7, 0.05
_MANY = 1e7


class AllItemsets(Miner[Patterns]):
    """`stored` may offer a finder of the closed sets that satisfy a formula, which spares their search."""

    def __init__(
        self,
        searcher: Searcher,
        formula: Formula,
        stored: Callable[[Formula], Miner[Patterns] | None] = lambda _: None,
    ) -> None:
        self.searcher = searcher
        self.formula = formula
        self._stored = stored
        self.direct = Search(searcher, formula, closed=False)

    @cached_property
    def _reduction(self) -> Reduction:
        return self.searcher.reduce(self.formula, closed=False)

    @cached_property
    def _closed(self) -> Miner[Patterns] | None:
        """Where the classes come from, or None for the direct search."""
        search = self.searcher.query.search
        if search == "attributes" or self.formula == model.FALSE:
            return None
        if not fits_as_masks(self._reduction, Side.ITEMS):
            return None
        relaxed = relax(self.formula, self.searcher.context)
        stored = self._stored(relaxed)
        closed = stored or Search(self.searcher, relaxed)
        if search == "auto" and not self._is_worth_regenerating(closed, is_stored=stored is not None):
            return None
        return closed if self._regeneration.method == "intersect" else None

    def _is_worth_regenerating(self, closed: Miner[Patterns], is_stored: bool) -> bool:
        """Stored closed sets are used unless that is clearly slower; a search for them must be clearly faster."""
        if is_stored and self._seconds_through(closed) < _QUICK_SECONDS:
            return True
        if not is_stored and self._is_plain():
            return False
        direct = self.direct.forecast()
        if is_stored:
            return self._seconds_through(closed) < _CLEAR_LOSS * direct.seconds
        # Either way visits each answer, so regenerating saves only on the nodes that are none.
        visiting = direct.rows * _ANSWER_SECONDS * self._slowdown
        if direct.seconds < max(_QUICK_SECONDS, _CLEAR_GAIN * visiting):
            return False
        return _CLEAR_GAIN * (self._seconds_through(closed) + visiting) < direct.seconds

    @property
    def _slowdown(self) -> float:
        return _SQL_SLOWDOWN if self.searcher.query.engine == "sql" else 1

    def _seconds_through(self, closed: Miner[Patterns]) -> float:
        """To get the closed sets and to try each pair of their items, whatever is then found."""
        forecast = closed.forecast()
        if forecast is None:
            return 0.0
        pair_seconds = _PAIR_SECONDS * self._slowdown
        return forecast.seconds + forecast.rows * pair_seconds * (_SETUP_PAIRS + forecast.mean_size**2)

    @cached_property
    def _regeneration(self) -> Plan:
        return self.searcher.plan(self._reduction, [Route(Side.ITEMS, "intersect")])

    def batches(self) -> Generator[Patterns]:
        if self._closed is None:
            yield from self.direct.batches()
            return
        with closing(self._regenerated(self._closed, counting=False)) as parts:
            yield from (patterns for patterns, _ in parts if len(patterns))

    def counts(self) -> Generator[int]:
        if self._closed is None or (self.searcher.query.search == "auto" and not self._looks_at_items()):
            yield from self.direct.counts()
            return
        with closing(self._regenerated(self._closed, counting=True)) as parts:
            yield from (len(patterns) + counted for patterns, counted in parts)

    def _looks_at_items(self) -> bool:
        return any(Side.ITEMS in model.sides(atom) for atom in model.atoms(self.formula))

    def _regenerated(self, closed: Miner[Patterns], counting: bool) -> Generator[Part]:
        plan, dataset = self._regeneration, self.searcher.context
        element_of = np.full(dataset.count(Side.ITEMS), -1, np.int32)
        element_of[plan.reduction.ids[Side.ITEMS]] = np.arange(plan.reduction.count(Side.ITEMS))
        with closing(closed.batches()) as batches:
            for piece in (piece for batch in batches for piece in batch.pieces()):
                items = piece.item_ids(dataset)
                elements = element_of[items.ids]
                kept = elements >= 0
                classes = Classes(IdLists.from_pairs(items.owners[kept], elements[kept], len(piece)), piece.support)
                yield from self.searcher.run(plan, counting, None, classes)

    def forecast(self) -> Forecast:
        forecast = self.direct.forecast()
        if forecast.rows < _MANY or not self._is_plain():
            return forecast
        return replace(forecast, doublings=_long_frequent_set(self._reduction))

    def _is_plain(self) -> bool:
        """Whether the formula is only a minimum support, so that every subset of an answer is one."""
        return is_min_support(self.formula)

    def steps(self) -> list[str]:
        if self._closed is None:
            return ["Search the attributes for the itemsets directly, with no closed sets between."]
        return [
            *self._closed.steps(),
            "From each closed set that meets the relaxed constraint, regenerate the subsets with the same "
            "objects. The constraint prunes that too.",
        ]

    def plans(self) -> Sequence[Plan]:
        return (self._closed or self.direct).plans()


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

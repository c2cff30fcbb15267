"""Regeneration, the last step of Jeudy and Rioult: from closed sets back to all the itemsets that satisfy C.

The closed sets satisfy the relaxed constraint C′. Each gives only its own *class*, the subsets with the same extent,
so that each itemset comes once and with its exact support. C prunes that search.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing

import numpy as np

from duckmine.constraints.model import Formula
from duckmine.context.patterns import Patterns
from duckmine.context.reduction import Reduction
from duckmine.engines.interface import Classes
from duckmine.mining.miner import Miner
from duckmine.mining.search import EngineMiner, Part, Searcher
from duckmine.plan.plan import Plan, Route
from duckmine.sets import IdLists
from duckmine.sides import Side


class Regeneration(EngineMiner):
    """`reduction` is that of C, and `closed` gives the closed sets that satisfy `relaxed`."""

    def __init__(self, searcher: Searcher, reduction: Reduction, relaxed: Formula, closed: Miner[Patterns]) -> None:
        self._run, self._relaxed, self._closed = searcher.run, relaxed, closed
        self._plan = searcher.plan(reduction, [Route(Side.ITEMS, "intersect")])
        # No other method can keep to a class.
        self.is_possible = self._plan.method == "intersect"

    def parts(self, counting: bool) -> Generator[Part]:
        reduction = self._plan.reduction
        new_ids = np.cumsum(kept_items := reduction.kept[Side.ITEMS], dtype=np.int32) - 1
        with closing(self._closed.batches()) as batches:
            for piece in (piece for batch in batches for piece in batch.pieces()):
                items = piece.item_ids(reduction.context)
                kept = kept_items[items.ids]
                elements = IdLists.from_pairs(items.owners[kept], new_ids[items.ids[kept]], len(piece))
                yield from self._run(self._plan, counting, None, Classes(elements, piece.support))

    def steps(self) -> list[str]:
        return [
            f"Relax the constraint to C′, which the closure of every answer satisfies: {self._relaxed}",
            *(self._closed.steps() or ["Search for the closed sets that satisfy C′."]),
            "From each closed set, regenerate the subsets with the same objects. The constraint prunes that too.",
        ]

    def plans(self) -> Sequence[Plan]:
        return [*self._closed.plans(), self._plan]

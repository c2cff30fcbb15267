"""Maximal sets and generators under a plain minimum support, which the kernels can tell as they search."""

from __future__ import annotations

from collections.abc import Generator, Sequence

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import TO_SUBSET, TO_SUPERSET, survives
from duckmine.constraints.requirements import is_min_support, requirements
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.engines.native.loading import kernel
from duckmine.errors import OutOfMemory
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.search import Search, Searcher
from duckmine.plan.plan import Plan
from duckmine.sides import Side

_SECONDS_TO_SIFT_A_SET = 2e-6
_ROWS_AT_ONCE = 1 << 17
# The candidates for generators are held twice, beside their hash table, and their number is only an estimate.
_WORKING_ROOM = 4


def sieved_search(searcher: Searcher, formula: Formula, kind: str) -> Miner[Patterns] | None:
    """A search for the "maximal" sets or the "generators"; None where it cannot be had, or would not pay."""
    query, context = searcher.query, searcher.context
    rest = model.all_of(part for part in model.conjuncts(formula) if not is_min_support(part))
    on_items = all(model.sides(atom) == {Side.ITEMS} for atom in model.atoms(rest))
    inherited = on_items and survives(rest, TO_SUPERSET if kind == "maximal" else TO_SUBSET)
    if not inherited or not requirements(formula, Side.OBJECTS, context).fewest:
        return None
    if query.engine == "sql" or query.search == "objects":
        return None
    if kind == "generators" and (
        has_few_objects(searcher.context) or query.limit is not None or query.timeout is not None
    ):
        # No generator is sure before the search ends.
        return None
    closed = Search(searcher, formula)
    sieved = Search(searcher, formula, closed=kind == "maximal", kind=kind)
    forecast = sieved.forecast()
    if kind == "generators":
        needed = forecast.rows * (40 + 4 * forecast.mean_size)
        return _Generators(searcher, sieved) if _WORKING_ROOM * needed < searcher.limits.memory else None
    if query.search == "auto" and has_few_objects(searcher.context):
        usual = closed.forecast()
        return sieved if forecast.seconds <= usual.seconds + usual.rows * _SECONDS_TO_SIFT_A_SET else None
    return sieved


class _Generators(Miner[Patterns]):
    """`candidates` finds every generator, and those other itemsets that its path does not rule out."""

    def __init__(self, searcher: Searcher, candidates: Search) -> None:
        self.searcher = searcher
        self.candidates = candidates

    def batches(self) -> Generator[Patterns]:
        searcher, found = self.searcher, self._held()
        lists = found.item_ids(searcher.context)
        item_keys = np.random.default_rng(0).integers(-(1 << 63), 1 << 63, searcher.context.count(Side.ITEMS))
        table = np.zeros(1 << (3 * len(found) // 2).bit_length(), np.int64)
        sets, marks = (lists.offsets, lists.ids, item_keys, table), np.empty(len(found), np.bool_)
        runs = [(first, min(first + _ROWS_AT_ONCE, len(found))) for first in range(0, len(found), _ROWS_AT_ONCE)]
        for rows in runs:
            searcher.limits.check()
            kernel("enter_sets", searcher.limits.check)(*sets, *rows)
        for rows in runs:
            searcher.trace.progress("Sifting", rows[0] / len(found))
            searcher.limits.check()
            kernel("mark_generators", searcher.limits.check)(*sets, found.support, marks, *rows)
            yield found.take(slice(*rows)).take(marks[slice(*rows)])

    def _held(self) -> Patterns:
        held, size = [], 0
        for batch in self.candidates.batches():
            held.append(batch)
            if (size := size + batch.nbytes) * _WORKING_ROOM > self.searcher.limits.memory:
                raise OutOfMemory("The candidates for generators do not fit. Raise --memory or --min-support.")
        return Patterns.concatenate(self.searcher.context, held)

    def forecast(self) -> Forecast:
        return self.candidates.forecast()

    def steps(self) -> list[str]:
        return ["Search for itemsets whose every step loses an object, and keep those whose subsets all have more."]

    def plans(self) -> Sequence[Plan]:
        return self.candidates.plans()

"""Maximal sets and generators under a plain minimum support, which the kernels can tell as they search."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from functools import partial

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.engines.native.threads import interruptibly
from duckmine.engines.run import Run
from duckmine.errors import OutOfMemory
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.search import Search
from duckmine.plan.choice import Leg
from duckmine.sides import Side

_SECONDS_TO_SIFT_A_SET = 2e-6
_ROWS_AT_ONCE = 1 << 17
# The candidates for generators are held twice, beside their hash table, and their number is only an estimate.
_WORKING_ROOM = 4


def sieved_search(run: Run, formula: Formula, kind: str) -> Miner[Patterns] | None:
    """A search for the "maximal" sets or the "generators"; None where it cannot be had, or would not pay."""
    query, parts = run.query, model.conjuncts(formula)
    floors = [part for part in parts if _counts(part, Side.OBJECTS, 1)]
    inherited = _grows_with_items if kind == "maximal" else partial(_counts, side=Side.ITEMS, sign=-1)
    if not floors or not all(part in floors or inherited(part) for part in parts):
        return None
    if query.engine == "sql" or query.search == "objects":
        return None
    if kind == "generators" and (has_few_objects(run.dataset) or query.limit is not None or query.timeout is not None):
        # No generator is sure before the search ends.
        return None
    closed = Search(run, formula)
    if query.engine == "auto" and all(leg.engine.name == "sql" for leg in closed.legs()):
        return None
    sieved = Search(run, formula, closed=kind == "maximal", sieve=kind)
    forecast = sieved.forecast()
    if kind == "generators":
        needed = forecast.rows * (40 + 4 * forecast.mean_size)
        return _Generators(run, sieved) if _WORKING_ROOM * needed < query.budget else None
    if query.search == "auto" and has_few_objects(run.dataset):
        usual = closed.forecast()
        return sieved if forecast.seconds <= usual.seconds + usual.rows * _SECONDS_TO_SIFT_A_SET else None
    return sieved


def _counts(part: Formula, side: Side, sign: int) -> bool:
    """Whether it is a least (1) or a greatest (-1) number of members."""
    return isinstance(part, model.AtLeast) and part.weights.side is side and part.weights.times(sign).is_count


def _grows_with_items(part: Formula) -> bool:
    if isinstance(part, model.SetTest):
        return part.side is Side.ITEMS and (part.has == "all") != part.negated
    return isinstance(part, model.AtLeast) and part.weights.side is Side.ITEMS and not part.weights.loss


class _Generators(Miner[Patterns]):
    """`candidates` finds every generator, and those other itemsets that its path does not rule out."""

    def __init__(self, run: Run, candidates: Search) -> None:
        self.run = run
        self.candidates = candidates

    def batches(self) -> Generator[Patterns]:
        from duckmine.engines.native.kernels.compiled import minimality_test

        run, found = self.run, self._held()
        lists = found.item_ids(run.dataset)
        item_keys = np.random.default_rng(0).integers(-(1 << 63), 1 << 63, run.dataset.count(Side.ITEMS))
        table = np.zeros(1 << (3 * len(found) // 2).bit_length(), np.int64)
        sets, marks = (lists.offsets, lists.ids, item_keys, table), np.empty(len(found), np.bool_)
        runs = [(first, min(first + _ROWS_AT_ONCE, len(found))) for first in range(0, len(found), _ROWS_AT_ONCE)]
        for rows in runs:
            interruptibly(partial(minimality_test("enter_sets"), *sets, *rows), run.heartbeat)
        for rows in runs:
            run.progress("Sifting", rows[0] / len(found))
            interruptibly(
                partial(minimality_test("mark_generators"), *sets, found.support, marks, *rows), run.heartbeat
            )
            yield found.take(slice(*rows)).take(marks[slice(*rows)])

    def _held(self) -> Patterns:
        held, size = [], 0
        for batch in self.candidates.batches():
            held.append(batch)
            if (size := size + batch.nbytes) * _WORKING_ROOM > self.run.query.budget:
                raise OutOfMemory("The candidates for generators do not fit. Raise --memory or --min-support.")
        return Patterns.concatenate(self.run.dataset, held)

    def forecast(self) -> Forecast:
        return self.candidates.forecast()

    def steps(self) -> list[str]:
        return ["Search for itemsets whose every step loses an object, and keep those whose subsets all have more."]

    def legs(self) -> Sequence[Leg]:
        return self.candidates.legs()

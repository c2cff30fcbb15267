"""From a seed to a module, by tolerant forms of g and f in turn."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from duckmine.constraints.model import Formula
from duckmine.context.context import Context
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.limits import Limits
from duckmine.mining.modules.listing import block_of, rows_of
from duckmine.mining.modules.relation import Block, Relation, cells
from duckmine.mining.modules.score import Code
from duckmine.mining.modules.steering import Steering
from duckmine.sets import ids_of
from duckmine.sides import Counts, Flags, Ids, Side

# After these rounds a module may only lose members, so that it comes to rest.
_FREE_ROUNDS, _MOST_ROUNDS = 6, 30
_WORTH_A_CHANGE = 1.05


class Refiner:
    """For the modules that satisfy a conjunction. `rest` has the ones of the `table` that no module has yet."""

    def __init__(
        self,
        context: Context,
        table: Relation,
        rest: Relation,
        code: Code,
        formula: Formula,
        noise: Fraction,
        limits: Limits,
    ) -> None:
        self._context, self._table, self._rest, self._code = context, table, rest, code
        self._formula, self._share, self._limits = formula, 1 - noise, limits
        self._steering = {side: Steering(context, table, formula, side, float(self._share), limits) for side in Side}

    def starts(self) -> list[dict[Side, Flags]]:
        """Where to seek seeds: among the members that a module may have, and those that the constraint favours."""
        allowed = {side: ~self._steering[side].barred for side in Side}
        favoured = {side: self._steering[side].favoured() for side in Side}
        return [allowed, favoured] if any((allowed[side] != favoured[side]).any() for side in Side) else [allowed]

    def refined(self, seed: Block) -> Patterns | None:
        """A module that satisfies the constraint, if one is found.

        Weak items can keep good objects out. So it starts again from its stronger items, for as long as that pays.
        """
        best = self._settled(seed)
        while best is not None and (worth := self._worth(best)) > 0:
            items, objects = block_of(best).values()
            held = self._table.meetings(Side.ITEMS, items)
            held[objects] = 0
            nearly = np.union1d(objects, np.argsort(-held, kind="stable")[: 1 + len(objects) // 3])
            strong = items[np.argsort(-self._table.meetings(Side.OBJECTS, nearly)[items], kind="stable")]
            other = self._settled({Side.ITEMS: np.sort(strong[: 1 + len(items) // 2]), Side.OBJECTS: objects})
            if other is None or self._worth(other) < _WORTH_A_CHANGE * worth:
                break
            best = other
        return best

    def _worth(self, module: Patterns) -> float:
        """Its score, times the share of its ones that are new less the share that are not."""
        block = block_of(module)
        new = self._rest.ones_in(block) / self._table.ones_in(block)
        return float(max(0, module.extras["score"][0]) * (2 * new - 1))

    def _settled(self, seed: Block) -> Patterns | None:
        """The last module that satisfies the constraint, before the way ends or leads into earlier modules."""
        items, objects, last, may_stop = seed[Side.ITEMS], seed[Side.OBJECTS], None, False
        for number in range(_MOST_ROUNDS):
            held = self._table.meetings(Side.ITEMS, items)
            objects = self._chosen(Side.OBJECTS, held, items, None if number < _FREE_ROUNDS else objects)
            if not len(objects):
                break
            ones = self._table.meetings(Side.OBJECTS, objects)
            if held[objects].min() >= self._needed(items) and ones[items].min() >= self._needed(objects):
                block = {Side.ITEMS: items, Side.OBJECTS: objects}
                if may_stop and 2 * self._rest.ones_in(block) <= ones[items].sum():
                    break
                if module := self._accepted(block, ones[items]):
                    # It must not stop short of an item that all its objects have.
                    last, may_stop = module, np.delete(ones, items).max(initial=0) < len(objects)
            before, items = items, self._chosen(Side.ITEMS, ones, objects, None if number < _FREE_ROUNDS else items)
            if not len(items) or np.array_equal(before, items):
                break
        return last

    def _accepted(self, block: Block, ones: Counts) -> Patterns | None:
        score = self._code.score(self._table.degrees[Side.ITEMS][block[Side.ITEMS]], len(block[Side.OBJECTS]), ones)
        module = rows_of([block], density=np.array([ones.sum() / cells(block)]), score=np.array([score]))
        return module if satisfying(self._context, self._formula, module, self._limits)[0] else None

    def _needed(self, given: Ids) -> int:
        return math.ceil(self._share * len(given))

    def _chosen(self, side: Side, counts: Counts, given: Ids, among: Ids | None) -> Ids:
        """The members of `side` that go best with those `given` of the other, of which each meets `counts`."""
        steering = self._steering[side]
        open_counts, fewest = np.where(steering.barred, 0, counts), steering.fewest
        ids = ids_of((open_counts >= self._needed(given)) | steering.required)
        if among is not None:
            ids = np.intersect1d(ids, among, assume_unique=True)
        elif len(ids) < fewest <= len(counts):
            # The next step may find other members that these do meet.
            ids = ids_of((open_counts >= max(1, np.partition(open_counts, -fewest)[-fewest])) | steering.required)
        if not len(ids):
            return ids
        ones, holes = counts[ids], len(given) - counts[ids]
        density = (1 + float(self._share)) / 2 - 0.001
        # A one that a module has already counts half. Modules may then overlap, and yet do not slide into each other.
        gains = holes.astype(np.float64) * math.log2(1 - density)
        for relation, counted in ((self._table, ones), (self._rest, self._rest.meetings(side.other, given)[ids])):
            gains += (self._code.gains(relation, side, ids, given, counted, holes) + counted * math.log2(density)) / 2
        return steering.best(ids, given, ones, gains, self._code.naming(side, np.arange(1, len(ids) + 1)))

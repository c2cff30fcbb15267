"""Closed sets to grow modules from.

A module that has lost some cells still holds closed sets of a few of its objects and many of its items, and the other
way round. Those are far too rare among all closed sets to list, so they are sought by greedy descents.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from duckmine.mining.modules.relation import Block, Relation
from duckmine.mining.modules.score import Code
from duckmine.sets import ids_of
from duckmine.sides import Flags, Floats, Side

_DEEPEST = 8
# On a side with no more members than this, descents start from pairs too.
_FEW = 512


class Descents:
    """Each starts from a member of `side`, and keeps adding the one that shares most with it beyond chance.

    Only `allowed` members are taken, on both sides.
    """

    def __init__(self, relation: Relation, code: Code, side: Side, allowed: Mapping[Side, Flags]) -> None:
        self._relation, self._code, self._side, self._allowed = relation, code, side, allowed
        self._chance = np.where(allowed[side], relation.degrees[side] / relation.counts[side.other], np.inf)
        self._starts = ids_of(allowed[side] & (relation.degrees[side] > 0))
        self._likenesses: dict[int, Floats] = {}

    def seeds(self, random: np.random.Generator) -> Iterator[tuple[float, Block]]:
        """The best closed set of each descent, with its score. The starts come in a random order."""
        starts = random.permutation(self._starts)
        paired = len(starts) if len(starts) <= _FEW else 0
        pairs = starts[np.array(np.triu_indices(paired, 1)).T]
        # Descents from single members and from pairs take turns. With few pairs, `pair` is one member and unused.
        for number, pair in enumerate(random.permutation(pairs) if len(pairs) > len(starts) else starts):
            if number < len(starts):
                yield self._descend([int(starts[number])], wary=False)
            if pair.ndim:
                yield self._descend(pair.tolist(), wary=True)

    def _likeness(self, member: int) -> Floats:
        """By how much more than chance each member meets those that this one meets."""
        if member not in self._likenesses:
            met = self._relation.met(self._side, member)
            shares = self._relation.meetings(self._side.other, met) / len(met)
            self._likenesses[member] = np.maximum(shares - self._chance, 0)
        return self._likenesses[member]

    def _descend(self, path: list[int], wary: bool) -> tuple[float, Block]:
        """If `wary`, it discounts what members share in pairs, and so is not drawn to the table's broad clusters."""
        side, relation, chance = self._side, self._relation, self._chance
        shared = relation.met(side, path[0])
        shared = shared[self._allowed[side.other][shared]]
        best: tuple[float, Block] = -math.inf, {}
        if wary:
            chance = chance + self._likeness(path[0])
        for _ in range(_DEEPEST):
            if not len(shared := relation.met(side, path[-1], shared)):
                break
            counts = relation.meetings(side.other, shared)
            block = {side: ids_of(counts == len(shared)), side.other: shared}
            support = len(block[Side.OBJECTS])
            score = self._code.score(relation.degrees[Side.ITEMS][block[Side.ITEMS]], support, support)
            if score > best[0] or len(best[1][side]) < 2:
                best = score, block
            elif best[0] > 0:
                break
            if wary:
                chance = chance + self._likeness(path[-1])
            excess = counts - len(shared) * chance
            excess[block[side]] = -math.inf
            path.append(int(excess.argmax()))
            if counts[path[-1]] < 2 or excess[path[-1]] == -math.inf:
                break
        return best

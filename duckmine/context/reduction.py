"""Shrinking the data before a search, by what every answer must satisfy.

A floor is a sum of non-negative weights that every answer reaches. A member of the other side whose own
row falls short of it is in no answer, and goes. Dropping it changes no closure of a set that meets the floors.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Arithmetic, AtLeast, Comparison, Formula, Number, SetTest, Total
from duckmine.constraints.weights import Weights
from duckmine.context.packed import PackedContext
from duckmine.sides import Counts, Flags, Ids, Side

_MOST_FLOORS = 8
# Each pass reads the whole relation, and later ones drop little.
_MOST_PASSES = 4
# Sums of weights below this are exact in a float.
_LARGEST_FLOOR = 1 << 52


@dataclass(frozen=True, eq=False)
class Floor:
    """`weights` are indexed by original id. `atom` is the conjunct that the floor amounts to, if any."""

    weights: Counts
    minimum: int
    atom: Formula | None = None


@dataclass(frozen=True, eq=False)
class Reduction:
    """What is left to search for `formula`. `ids` gives each kept member's original id."""

    formula: Formula
    closed: bool
    relation: PackedContext
    ids: Mapping[Side, Ids]
    barred: Mapping[Side, Flags]
    floors: Mapping[Side, list[Floor]]

    def count(self, side: Side) -> int:
        return self.relation.counts[side]

    def fewest(self, side: Side) -> int:
        """The fewest members that an answer has on a side."""
        fewest = 0
        for floor in self.floors[side]:
            running = np.cumsum(np.sort(floor.weights[self.ids[side]])[::-1])
            fewest = max(fewest, int(np.searchsorted(running, floor.minimum)) + 1)
        return fewest


def thresholds_of(formula: Formula, counts: Mapping[Side, int]) -> list[tuple[AtLeast, Formula]]:
    """Each conjunct that is a threshold or a set test, as a threshold and as it stands."""
    return [
        (part if isinstance(part, AtLeast) else model.as_threshold(part, counts[part.side]), part)
        for part in model.conjuncts(formula)
        if isinstance(part, AtLeast | SetTest)
    ]


def reduce(relation: PackedContext, formula: Formula, closed: bool) -> Reduction:
    floors: dict[Side, list[Floor]] = {side: [] for side in Side}
    barred = {side: np.zeros(relation.counts[side], np.bool_) for side in Side}
    for atom, conjunct in thresholds_of(formula, relation.counts):
        weights = atom.weights
        required, excluded = model.decided_members(atom)
        barred[weights.side] |= excluded
        if atom.minimum > 0 and weights.gain < _LARGEST_FLOOR:
            gains = weights.positive_part().numerators.astype(np.int64)
            floors[weights.side].append(Floor(gains, atom.minimum, None if weights.loss else conjunct))
        elif required.any():
            floors[weights.side].append(Floor(required.astype(np.int64), int(required.sum())))
    for side in Side:
        floors[side] = [*floors[side][:_MOST_FLOORS], *_area_floors(relation, formula, side)]

    ids = {side: np.arange(relation.counts[side], dtype=np.int32) for side in Side}
    testing = floors
    for _ in range(_MOST_PASSES):
        kept = {side: _reaching(relation, side, testing[side.other], ids[side.other]) for side in Side}
        if not closed:
            # A closed search keeps barred attributes, to notice when a closure takes one in.
            kept[Side.ITEMS] &= ~barred[Side.ITEMS][ids[Side.ITEMS]]
        smaller = relation.restricted(kept)
        if smaller is relation:
            break
        relation, ids = smaller, {side: ids[side][kept[side]] for side in Side}
        # Those who reached a floor still do, unless its own side has lost members.
        testing = {side: [] if kept[side].all() else floors[side] for side in Side}
    return Reduction(formula, closed, relation, ids, {side: barred[side][ids[side]] for side in Side}, floors)


def _reaching(relation: PackedContext, side: Side, floors: list[Floor], other_ids: Ids) -> Flags:
    kept = np.ones(relation.counts[side], np.bool_)
    for floor in floors:
        weights = floor.weights[other_ids]
        if (weights == 1).all():
            kept &= relation.degrees(side) >= floor.minimum
        else:
            pair_weights = weights.astype(np.float64)[relation.pairs[side.other]]
            kept &= np.bincount(relation.pairs[side], pair_weights, len(kept)) >= floor.minimum
    return kept


def _area_floors(relation: PackedContext, formula: Formula, side: Side) -> list[Floor]:
    """area >= α needs a size of α over the highest support of an item, and a support likewise."""
    floors = []
    for part in model.conjuncts(formula):
        match part:
            case Comparison(">" | ">=", Arithmetic("*", Total() as a, Total() as b), Number(least), False) if (
                least > 0 and a.weights.is_count and b.weights.is_count and a.weights.side is not b.weights.side
            ):
                widest = max(1, int(relation.degrees(side).max(initial=0)))
                minimum = min(math.ceil(least / widest), relation.counts[side] + 1)
                floors.append(Floor(Weights.ones(side, relation.counts[side]).numerators, minimum))
    return floors

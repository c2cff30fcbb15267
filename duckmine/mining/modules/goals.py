"""What a cover covers: the ones of the table, or the objects of a target."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from duckmine.mining.modules.relation import Block, Relation
from duckmine.sides import Counts, Flags, Floats, Side


class Goal(ABC):
    """A concept grows by members of a `side`, and so loses members of the other."""

    @abstractmethod
    def gain(self, block: Block) -> int: ...

    @abstractmethod
    def take(self, block: Block) -> None: ...

    @abstractmethod
    def roots(self, side: Side) -> Floats:
        """How good each member looks as a start. 0 is no use."""

    @abstractmethod
    def measure(self, side: Side, block: Block, counts: Counts) -> tuple[int, Floats]:
        """The gain, and the promise of adding each member, which meets `counts` of the block's other side."""

    @abstractmethod
    def least_promise(self, gain: int) -> float:
        """What a member must promise to be worth a try, when that gain is in hand."""


class Ones(Goal):
    def __init__(self, table: Relation) -> None:
        self.rest = table.copy()

    def gain(self, block: Block) -> int:
        return self.rest.ones_in(block)

    def take(self, block: Block) -> None:
        self.rest.remove(block)

    def roots(self, side: Side) -> Floats:
        return self.rest.degrees[side].astype(np.float64)

    def measure(self, side: Side, block: Block, counts: Counts) -> tuple[int, Floats]:
        """The promise is the gain if that is spread evenly, and if the closure takes in nothing else."""
        ones = self.rest.meetings(side.other, block[side.other])
        gain = int(ones[block[side]].sum())
        return gain, counts * (gain / len(block[side.other])) + ones

    def least_promise(self, gain: int) -> float:
        return gain / 2


class Objects(Goal):
    def __init__(self, table: Relation, target: Flags) -> None:
        self._table, self._others, self._open = table, ~target, target.copy()

    def gain(self, block: Block) -> int:
        return int(np.count_nonzero(self._open[block[Side.OBJECTS]]))

    def take(self, block: Block) -> None:
        self._open[block[Side.OBJECTS]] = False

    def roots(self, side: Side) -> Floats:
        everyone = {Side.OBJECTS: np.arange(len(self._open), dtype=np.int32)}
        return self.measure(side, everyone, self._table.degrees[side])[1]

    def measure(self, side: Side, block: Block, counts: Counts) -> tuple[int, Floats]:
        """An object promises the items that it keeps, and an item the information gain of Quinlan's FOIL."""
        objects, gain = block[Side.OBJECTS], self.gain(block)
        if side is Side.OBJECTS:
            return gain, (counts * self._open).astype(np.float64)
        hits, misses = (self._table.meetings(Side.OBJECTS, objects[f[objects]]) for f in (self._open, self._others))
        before = (gain + 0.5) / (gain + np.count_nonzero(self._others[objects]) + 1)
        return gain, hits * np.maximum(np.log((hits + 0.5) / (hits + misses + 1) / before), 1e-3)

    def least_promise(self, gain: int) -> float:
        return 0

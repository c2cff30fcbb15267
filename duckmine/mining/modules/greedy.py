"""Choosing concepts one after another, each for what it adds, after GreConD of Belohlavek and Vychodil."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from duckmine.mining.modules.goals import Goal
from duckmine.mining.modules.relation import Block, Relation, cells
from duckmine.sets import ids_of
from duckmine.sides import Flags, Side

Gained = tuple[int, Block]
# For one choice: how many roots are tried, and the work after which it is given up if they gave nothing.
_FIRST_ROOTS, _LATER_ROOTS, _MOST_WORK = 128, 16, 1e9


@dataclass(frozen=True)
class Greedy:
    """It grows concepts by `allowed` members of `side`, and keeps at least `fewest` of the other side."""

    table: Relation
    goal: Goal
    side: Side
    allowed: Flags
    fewest: int
    accepts: Callable[[int, Block], bool]
    # False only if nothing that grows from a concept is accepted.
    may_lead_on: Callable[[Block], bool]

    def choices(self) -> Iterator[Gained]:
        """Each is taken as it is given. What a root gained when it was last tried says which to try again."""
        merit = self.goal.roots(self.side) * self.allowed
        roots = np.argsort(-merit, kind="stable")[: np.count_nonzero(merit)].tolist()
        waiting = [(-math.inf if at < _FIRST_ROOTS else -float(merit[root]), at, root) for at, root in enumerate(roots)]
        while waiting:
            tried, end = list[tuple[float, int, int]](), self.table.work + _MOST_WORK
            best: Gained = 0, {}
            while waiting and (len(tried) < _LATER_ROOTS or waiting[0][0] == -math.inf):
                if -waiting[0][0] <= best[0] or (self.table.work > end and waiting[0][0] > -math.inf):
                    break
                _, at, root = heapq.heappop(waiting)
                if (found := self._descent(root))[0]:
                    tried.append((-found[0], at, root))
                    best = max(best, found, key=lambda gained: gained[0])
            if not tried:
                return
            for entry in tried:
                heapq.heappush(waiting, entry)
            self.goal.take(best[1])
            yield best

    def _descent(self, root: int) -> Gained:
        """From a member's own concept, add the most promising member until one is accepted and the gain falls."""
        side, shared = self.side, self.table.met(self.side, root)
        best: Gained = 0, {}
        while True:
            counts = self.table.meetings(side.other, shared)
            block = {side: ids_of(counts == len(shared)), side.other: shared}
            gain, promise = self.goal.measure(side, block, counts)
            if gain > best[0] and self.accepts(gain, block):
                best = gain, block
            elif best[0] or not gain or not self.may_lead_on(block):
                return best
            promise *= self.allowed & (counts >= self.fewest) & (counts < len(shared))
            if promise.max() <= self.goal.least_promise(best[0]):
                return best
            shared = self.table.met(side, int(promise.argmax()), shared)


def by_gain(goal: Goal, blocks: Sequence[Block], accepts: Callable[[int, Block], bool]) -> Iterator[Gained]:
    """Again and again the block that adds most, the first of equals. Each is taken as it is given."""
    waiting = sorted((-cells(block) - len(block[Side.OBJECTS]), at) for at, block in enumerate(blocks))
    while waiting:
        at = heapq.heappop(waiting)[1]
        gain = goal.gain(blocks[at])
        if gain and waiting and (-gain, at) > waiting[0]:
            heapq.heappush(waiting, (-gain, at))
        elif gain and accepts(gain, blocks[at]):
            goal.take(blocks[at])
            yield gain, blocks[at]

"""A short cover of all the ones. Greedy choices leave many scraps, each of which costs a further pattern."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from duckmine.mining.modules.goals import Ones
from duckmine.mining.modules.relation import Block, Relation
from duckmine.sides import Side


def finished(table: Relation, side: Side, start: Sequence[Block]) -> list[Block]:
    """`start`, and for each member of `side` at most one concept, which covers all that it has left.

    The member with least left goes first: its concept has most other members, and may spare them theirs.
    """
    goal, blocks = Ones(table), list(start)
    for block in start:
        goal.take(block)
    while goal.rest.pairs:
        left = goal.rest.degrees[side]
        member = int(np.where(left > 0, left, goal.rest.pairs + 1).argmin())
        blocks.append(table.concept(side.other, goal.rest.met(side, member)))
        goal.take(blocks[-1])
    return _without_spare(blocks, side, table.counts[side.other])


def _without_spare(blocks: list[Block], side: Side, others: int) -> list[Block]:
    """Less those that the others cover, the last first."""
    kept, having = dict(enumerate(blocks)), defaultdict(list)
    for at, block in kept.items():
        for member in block[side].tolist():
            having[member].append(at)

    def is_covered(member: int, at: int) -> bool:
        covered = np.zeros(others, np.bool_)
        for other in having[member]:
            if other != at and other in kept:
                covered[kept[other][side.other]] = True
        return bool(covered[blocks[at][side.other]].all())

    for at in reversed(range(len(blocks))):
        if all(is_covered(member, at) for member in blocks[at][side].tolist()):
            del kept[at]
    return list(kept.values())

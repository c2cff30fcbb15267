"""The bits that a module saves in describing the table, by the principle of minimum description length.

Without it, an attribute of support d among n objects takes log C(n, d) bits. With it, one pays to name its objects and
its items, and to say which of its cells are ones; each of its items then has only its other objects left to name.
Independent columns have no shorter description than the first, so chance next to never gives a positive score.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.mining.modules.relation import Relation
from duckmine.sides import Counts, Floats, Ids, Side

Numbers = NDArray[Any] | int
# An object's own share of ones is judged as if it had this many more, at the usual share.
_PRIOR_ONES = 4


class Code:
    """For a table with so many members on each side."""

    def __init__(self, counts: Mapping[Side, int]) -> None:
        self._counts = counts
        self._log_factorials = np.log2(np.maximum(np.arange(max(counts.values()) + 1), 1)).cumsum()

    def score(self, supports: Counts, support: int, ones: Numbers) -> float:
        """Of a module of `support` objects, whose items have `supports` in the table and `ones` in the module."""
        size = len(supports)
        cells, total = size * support, size * ones if isinstance(ones, int) else int(ones.sum())
        lengths = math.log2(math.prod(self._counts.values()) * (cells + 1))
        names = self.naming(Side.ITEMS, size) + self.naming(Side.OBJECTS, support)
        holes = sum(count * math.log2(cells / count) for count in (total, cells - total) if count)
        return float(self._spared(supports, support, ones).sum() - lengths - names - holes)

    def naming(self, side: Side, count: Numbers) -> Floats:
        return self._log_choose(self._counts[side], count)

    def gains(self, relation: Relation, side: Side, ids: Ids, given: Ids, ones: Counts, holes: Counts) -> Floats:
        """What each of `ids` would cost outside a module that has the members `given` of the other side."""
        degrees = relation.degrees[side][ids]
        if side is Side.ITEMS:
            return self._spared(degrees, ones + holes, ones)
        size, total = len(given), int(relation.degrees[Side.ITEMS][given].sum())
        objects, others = self._counts[Side.OBJECTS], self._counts[Side.ITEMS] - size
        outside = total - ones.sum() + 0.5
        odds = outside / ((objects - len(ids)) * size - outside + 1)
        # An object that has much of everything, such as a bright array, would otherwise join every module.
        usual = (relation.pairs - total + 0.5) / (objects * others + 1)
        own = (degrees - ones + _PRIOR_ONES) / (others + _PRIOR_ONES / usual)
        odds = odds * np.maximum(1, own / (1 - own) * (1 - usual) / usual)
        return np.asarray((ones + holes) * np.log2(1 + odds) - ones * np.log2(odds))

    def _spared(self, supports: Counts, support: Numbers, ones: Numbers) -> Floats:
        """For each item, the bits by which its column gets shorter when the module's objects are left out of it."""
        objects = self._counts[Side.OBJECTS]
        return self._log_choose(objects, supports) - self._log_choose(objects - support, supports - ones)

    def _log_choose(self, among: Numbers, chosen: Numbers) -> Floats:
        logs = self._log_factorials
        return np.asarray(logs[among] - logs[chosen] - logs[np.subtract(among, chosen)])

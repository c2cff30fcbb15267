"""Patterns in a few words, and a column of such labels beside the points that they name."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from duckmine.output.naming import Naming
from duckmine.output.pictures.canvas import MUTED, elided, size_of
from duckmine.output.pictures.layout import spaced
from duckmine.sets import IdLists
from duckmine.sides import Floats

_POINTS = 8
# In inches.
_MARGIN, _SHORTEST_LEADER = 0.08, 0.3


def spelt(naming: Naming, itemsets: IdLists, most: int = 3) -> list[str]:
    """Each itemset in a few words."""
    shown = [itemsets[row][: most - 1 if length > most else most] for row, length in enumerate(itemsets.lengths)]
    captions = iter(naming.captions(item for items in shown for item in items))
    return [
        " + ".join([*(elided(next(captions), 28) for _ in items), *[f"{rest:,} more"] * bool(rest)]) or "no item"
        for items, rest in zip(shown, itemsets.lengths - list(map(len, shown)), strict=True)
    ]


@dataclass(frozen=True)
class LabelColumn:
    """Labels one under another, to the left (`side` -1) or right (1) of all points, so that no line crosses a text."""

    side: int
    points: Floats
    texts: list[str]
    width: float
    heights: Floats

    @classmethod
    def of(cls, side: int, points: Floats, texts: list[str]) -> LabelColumn:
        own = np.flatnonzero((points[:, 0] >= 0) == (side > 0))
        own = own[np.lexsort((-side * points[own, 0], points[own, 1]))]
        widths, heights = size_of(texts := [texts[at] for at in own], _POINTS).T
        return cls(side, points[own], texts, (widths + _MARGIN + _SHORTEST_LEADER).max(initial=0), heights + _MARGIN)

    def draw(self, axes: Any) -> None:
        """At the edge of the axes, whose layout must be final, and high enough for all the labels."""
        inches = axes.transData + axes.figure.dpi_scale_trans.inverted()
        (left, bottom), (right, top) = axes.bbox.transformed(axes.figure.dpi_scale_trans.inverted()).get_points()
        x = (right if self.side > 0 else left) - self.side * (self.width - _SHORTEST_LEADER)
        packed = np.cumsum(self.heights) - self.heights / 2
        ys = spaced(inches.transform(self.points)[:, 1], self.heights)
        ys = ys.clip(bottom + packed, top - self.heights.sum() + packed)
        look = {"size": _POINTS, "ha": "left" if self.side > 0 else "right", "va": "center", "in_layout": False}
        for point, text, y in zip(self.points, self.texts, ys, strict=True):
            place, end = inches.inverted().transform([(x, y), (x - 0.04 * self.side, y)])
            axes.text(*place, text, **look)
            axes.plot(*np.c_[point, end], color=MUTED, linewidth=0.4, zorder=2, scalex=False, scaley=False)

"""Labels beside points, none over another."""

from __future__ import annotations

from typing import Any

import numpy as np

from duckmine.output.naming import Naming
from duckmine.output.pictures.canvas import MUTED, elided, size_of, warn
from duckmine.sets import IdLists
from duckmine.sides import Flags, Floats

_POINTS, _MARGIN = 8, 0.025
_MOST_POINTS_AVOIDED = 1500
# Where a label may go, as seen from its point: to the sides first, and ever further out. In inches.
_TURNS = np.radians([0, 180, 20, 160, -20, -160, 45, 135, -45, -135, 70, 110, -70, -110, 90, -90])
_WAYS, _DISTANCES = np.c_[np.cos(_TURNS), np.sin(_TURNS)], np.arange(0.09, 4, 0.06)


def spelt(naming: Naming, itemsets: IdLists, most: int = 3) -> list[str]:
    """Each itemset in a few words."""
    shown = [itemsets[row][: most - 1 if length > most else most] for row, length in enumerate(itemsets.lengths)]
    captions = iter(naming.captions(item for items in shown for item in items))
    return [
        " + ".join([*(elided(next(captions), 28) for _ in items), *[f"{rest:,} more"] * bool(rest)]) or "no item"
        for items, rest in zip(shown, itemsets.lengths - list(map(len, shown)), strict=True)
    ]


def label_points(axes: Any, points: Floats, texts: list[str], avoided: Floats) -> None:
    """Call it last: it needs the final layout. The first get the nearest places. One with none is left out."""
    figure = axes.figure
    figure.draw_without_rendering()
    inches = axes.transData + figure.dpi_scale_trans.inverted()
    frame = axes.bbox.transformed(figure.dpi_scale_trans.inverted()).get_points()
    dots = np.unique((inches.transform(avoided) / 0.08).round() @ [1, 1j]) * 0.08
    dots = np.c_[dots.real, dots.imag][:: 1 + len(dots) // _MOST_POINTS_AVOIDED]
    taken, leaders = np.empty((0, 4)), np.empty((0, 2))
    for point, label in zip(points, texts, strict=True):
        half, start = size_of([label], _POINTS)[0] / 2 + _MARGIN, inches.transform(point)
        ends = (start + _DISTANCES[:, None, None] * _WAYS).reshape(-1, 2)
        centres = ends + np.tile(np.clip(3 * _WAYS, -1, 1), (len(_DISTANCES), 1)) * half
        along = start + np.linspace(0.1, 1, 20)[:, None, None] * (ends - start)
        cost = np.linalg.norm(ends - start, axis=1)
        cost += 100 * ((centres - half < frame[0]) | (centres + half > frame[1])).any(axis=1)
        cost += 100 * _within(centres, taken[:, :2], taken[:, 2:] + half)
        cost += 3 * _within(centres, dots, half + 0.04) + 2 * _within(centres, leaders, half)
        cost += 2 * _within(along.reshape(-1, 2), taken[:, :2], taken[:, 2:]).reshape(len(along), -1).any(axis=0)
        if cost[best := int(cost.argmin())] >= 100:
            warn("Some labels found no room, and are left out. Give a lower --top.")
            continue
        taken, leaders = np.r_[taken, [[*centres[best], *half]]], np.r_[leaders, along[:, best]]
        place, end = inches.inverted().transform([centres[best], ends[best]])
        axes.text(*place, label, size=_POINTS, ha="center", va="center", ma="left", zorder=5, in_layout=False)
        axes.plot(*np.c_[point, end], color=MUTED, linewidth=0.4, zorder=2, scalex=False, scaley=False)


def _within(points: Floats, centres: Floats, halves: Floats) -> Flags:
    """Whether each point is in any of the boxes."""
    return np.asarray(np.any(np.all(np.abs(points[:, None] - centres) < halves, axis=2), axis=1))

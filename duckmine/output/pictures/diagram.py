"""The line diagram of a small lattice, with reduced labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from duckmine.context.patterns import name_lists
from duckmine.errors import InputError
from duckmine.mining.lattice.covering import own_members
from duckmine.output.display import shortened
from duckmine.output.lattice import edges_of
from duckmine.output.naming import Naming
from duckmine.output.pictures.canvas import ACCENT, INK, MUTED, drawing, title_of
from duckmine.output.pictures.layout import spaced
from duckmine.output.summary import has_every_concept, stop_notice
from duckmine.results.rows import ResultRows
from duckmine.sides import Counts, Floats, Side

_MOST_NODES = 200
_SWEEPS = 24
_LINES_IN_A_LABEL, _LONGEST_NAME = 3, 22
_INCHES_PER_CHARACTER, _INCHES_PER_LINE, _NARROWEST_NODE = 0.068, 0.135, 0.5
_OBJECT_COLOUR = "#9c4a00"
_READING = "A node has the items (bold) at or above it and the objects (italic) at or below it. It shows its support."


def _levels(count: int, parents: Counts, children: Counts) -> Counts:
    """The length of the longest chain above each node."""
    levels = np.zeros(count, np.int64)
    while (levels[children] <= levels[parents]).any():
        np.maximum.at(levels, children, levels[parents] + 1)
    return levels


def _places(levels: Counts, parents: Counts, children: Counts, widths: Floats) -> Floats:
    """Move each node towards the middle of its neighbours, level by level, down and up in turn."""
    rows = [np.flatnonzero(levels == level) for level in range(levels.max() + 1)]
    linked = np.zeros((len(levels), len(levels)))
    linked[parents, children] = linked[children, parents] = 1
    x = np.zeros(len(levels))
    for sweep in range(_SWEEPS):
        for row in rows[:: -1 if sweep % 2 else 1]:
            degrees = linked[row].sum(axis=1)
            wanted = linked[row] @ x / np.maximum(degrees, 1)
            order = np.argsort(wanted, kind="stable")
            x[row[order]] = spaced(wanted[order], widths[row[order]])
    return _off_passing_edges(x, levels, parents, children)


def _off_passing_edges(x: Floats, levels: Counts, parents: Counts, children: Counts) -> Floats:
    """Nudge a node that an edge would run through, since it would seem to be on that edge."""
    for node in range(len(x)):
        passing = (levels[parents] < levels[node]) & (levels[node] < levels[children])
        above, below = parents[passing], children[passing]
        share = (levels[node] - levels[above]) / (levels[below] - levels[above])
        crossings = x[above] + share * (x[below] - x[above])
        places = x[node] + np.array([0, 0.08, -0.08, 0.16, -0.16])
        clearance = np.abs(places[:, None] - crossings).min(axis=1, initial=0.15)
        x[node] = places[clearance.argmax()]
    return x


def _label(names: Sequence[str]) -> list[str]:
    shown = len(names) if len(names) <= _LINES_IN_A_LABEL else _LINES_IN_A_LABEL - 1
    more = [f"+{len(names) - shown:,} more"] * (shown < len(names))
    return [shortened(name, _LONGEST_NAME) for name in names[:shown]] + more


def lattice(result: ResultRows, names: str | None = None) -> Any:
    if not len(result) and not result.summary["complete"]:
        raise InputError(f"There is no pattern to draw. {stop_notice(result.summary)}")
    if not 0 < len(result) <= _MOST_NODES:
        found = f"{'more than ' * (not result.summary['complete'])}{len(result):,}"
        raise InputError(
            f"A line diagram holds 1 to {_MOST_NODES} patterns, and there are {found}. "
            "Mine with another --min-support or with --top, or export the lattice as DOT or GraphML."
        )
    dataset, patterns, edges = result.dataset, result.patterns(), edges_of(result)
    items, objects = (own_members(dataset, patterns, edges, side) for side in Side)
    captions = np.array(Naming.by_symbols(dataset, names).captions(items.ids), object)
    own_items = [part.tolist() for part in np.split(captions, items.offsets[1:-1])]
    own_objects = name_lists(dataset, Side.OBJECTS, objects).to_pylist()
    is_whole = has_every_concept(result.summary, int(patterns.size.max()))
    name = f" of {dataset.record.name}" * bool(dataset.record.name)
    title = f"The concept lattice{name}: {len(result)} concepts" if is_whole else title_of(result)
    return _line_diagram(title, *edges, patterns.support.tolist(), own_items, own_objects)


def _line_diagram(
    title: str,
    parents: Counts,
    children: Counts,
    support: Sequence[int],
    own_items: Sequence[Sequence[str]],
    own_objects: Sequence[Sequence[str]],
) -> Any:
    above, below = list(map(_label, own_items)), list(map(_label, own_objects))
    longest = np.array([max(map(len, [*a, *b]), default=0) for a, b in zip(above, below, strict=True)])
    widths = np.maximum(_NARROWEST_NODE, longest * _INCHES_PER_CHARACTER + 0.35)
    levels = _levels(len(support), parents, children)
    x = _places(levels, parents, children, widths)
    left, right = (x - widths / 2).min(), (x + widths / 2).max()
    tallest = max(map(len, above)) + max(map(len, below))
    gap = max(0.6 + tallest * _INCHES_PER_LINE, (right - left) / 3 / (levels.max() + 1))
    y, margin = -gap * levels, 0.25 + _LINES_IN_A_LABEL * _INCHES_PER_LINE
    with drawing(title, _READING, max(7.6, right - left + 0.4), 0.75 - y.min() + 2 * margin) as figure:
        axes = figure.subplots()
        axes.set_axis_off()
        axes.set(xlim=(left, right), ylim=(y.min() - margin, margin))
        ends = np.array([parents, children])
        axes.plot(x[ends], y[ends], color="#aab4bf", linewidth=0.8, zorder=1)
        node = {"boxstyle": "circle,pad=0.3", "facecolor": "white", "edgecolor": MUTED}
        backing = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.88}
        for at, place in enumerate(zip(x, y, strict=True)):
            count = f"{support[at]:,}"
            shape = node if len(count) <= 2 else node | {"boxstyle": "round,pad=0.35"}
            axes.text(*place, count, size=7.5, ha="center", va="center", color=INK, bbox=shape, zorder=4)
            for lines, shift, look in (
                (above[at], 11, {"va": "bottom", "color": ACCENT, "weight": "bold"}),
                (below[at], -11, {"va": "top", "color": _OBJECT_COLOUR, "style": "italic"}),
            ):
                if lines:
                    offset = {"xytext": (0, shift), "textcoords": "offset points"}
                    axes.annotate("\n".join(lines), place, size=8, ha="center", bbox=backing, **offset, **look)
    return figure

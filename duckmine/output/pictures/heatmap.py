"""A pattern's block within the data: attributes down, objects across, and the class of each object on top."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.context.context import Context
from duckmine.errors import import_extra
from duckmine.output.classes import COLOURS, Classes, evenly
from duckmine.output.display import shortened
from duckmine.output.pictures.canvas import ACCENT, FAINT, MUTED, drawing
from duckmine.sides import Flags, Floats, Ids, Side

_MOST_ITEMS, _OTHER_ATTRIBUTES = 40, 12
_MOST_INSIDE, _MOST_OBJECTS, _MOST_NAMED_OBJECTS = 100, 200, 80
_PRESENT, _BLOCK = "#9aa7b5", "#12263a"
_ROW_INCHES = 0.17


def _cells(dataset: Context, attributes: Ids, objects: Ids) -> Flags:
    extents = dataset.extent_tables(attributes[:, None])
    return np.array([np.isin(objects, extent) for extent in extents], np.bool_).reshape(len(attributes), len(objects))


def _near_misses(dataset: Context, items: Ids, extent: Ids) -> Ids:
    """The other attributes that most objects of the extent have: those that nearly belong."""
    shared = dataset.weighted_degrees(Side.ITEMS, np.bincount(extent, minlength=dataset.count(Side.OBJECTS)))
    ranked = np.argsort(-shared, kind="stable").astype(np.int32)
    return ranked[~np.isin(ranked, items)][:_OTHER_ATTRIBUTES]


def _part(shown: int, total: int, noun: str) -> str:
    return f"{f'{shown:,} of ' * (shown < total)}{total:,} {noun}{'s' * (total != 1)}"


def heat_map(title: str, dataset: Context, items: Ids, extent: Ids, classes: Classes) -> Any:
    total = dataset.count(Side.OBJECTS)
    inside = classes.spread(extent, _MOST_INSIDE)
    outside = classes.spread(np.setdiff1d(np.arange(total, dtype=np.int32), extent), _MOST_OBJECTS - len(inside))
    shown_items = evenly(items, _MOST_ITEMS)
    attributes, objects = np.r_[shown_items, _near_misses(dataset, items, extent)], np.r_[inside, outside]
    cells = _cells(dataset, attributes, objects).astype(np.int8)
    # The block of a module has holes.
    cells[: len(shown_items), : len(inside)] *= 2
    block = f"{_part(len(shown_items), len(items), 'item')} × {_part(len(inside), len(extent), 'object')}"
    beside = _part(len(outside), total - len(extent), "other object")
    subtitle = f"The block is {block}. Beside it: {beside}. Below it: the attributes that nearly belong."

    # Where each cell starts. A gap sets the block apart.
    xs = np.arange(len(objects), dtype=np.float64) + (np.arange(len(objects)) >= len(inside)) * len(objects) / 120
    ys = np.arange(len(attributes)) + (np.arange(len(attributes)) >= len(shown_items)) * 0.5
    has_names = len(objects) <= _MOST_NAMED_OBJECTS
    with drawing(title, subtitle, 10, 2.3 + _ROW_INCHES * len(attributes)) as figure:
        axes = figure.subplots()
        _paint(axes, xs, ys, np.array([FAINT, _PRESENT, _BLOCK])[cells])
        _legend(figure, "left", [("In the pattern", _BLOCK), ("Present", _PRESENT), ("Absent", FAINT)])
        names = _names(dataset, Side.ITEMS, attributes, 36)
        if classes.column is not None:
            _paint(axes, xs, np.array([-1.5]), np.array(COLOURS)[classes.codes[objects]])
            ys, names = np.r_[ys, -1.5], [*names, shortened(classes.column, 36)]
            counts = zip(np.bincount(classes.codes[extent], minlength=len(classes.names)), classes.totals, strict=True)
            keys = [
                f"{shortened(name, 14)}: {n:,} of {of:,}" for name, (n, of) in zip(classes.names, counts, strict=True)
            ]
            _legend(figure, "right", list(zip(keys, COLOURS, strict=False)))
        axes.set_yticks(ys + 0.5, names, size=8, parse_math=False)
        for label in axes.get_yticklabels()[: len(shown_items)]:
            label.set(color=ACCENT, weight="bold")
        names = _names(dataset, Side.OBJECTS, objects, 14) if has_names else []
        axes.set_xticks(xs[: len(names)] + 0.5, names, size=7, rotation=90, color=MUTED, parse_math=False)
        axes.set(xlim=(0, xs.max(initial=0) + 1), ylim=(ys.max(initial=0) + 1, ys.min(initial=0)), xlabel="Objects")
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    return figure


def _paint(axes: Any, xs: Floats, ys: Floats, colours: NDArray[np.str_]) -> None:
    starts = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 1, 2)
    width = 0.9 if len(xs) <= _MOST_NAMED_OBJECTS else 1
    corners = starts + np.array([(0, 0), (width, 0), (width, 0.9), (0, 0.9)])
    polygons = import_extra("matplotlib.collections", "plot").PolyCollection
    axes.add_collection(polygons(corners, facecolors=colours.ravel().tolist(), linewidths=0, antialiased=width < 1))


def _legend(figure: Any, side: str, keys: list[tuple[str, str]]) -> None:
    handles = [import_extra("matplotlib.patches", "plot").Patch(color=colour) for _, colour in keys]
    look = {"ncols": 4, "handlelength": 1, "handletextpad": 0.4, "columnspacing": 1.2, "fontsize": 8}
    figure.legend(handles, [key for key, _ in keys], loc=f"outside lower {side}", **look)


def _names(dataset: Context, side: Side, ids: Ids, width: int) -> list[str]:
    return [shortened(name, width) for name in dataset.names_of(side, ids)]

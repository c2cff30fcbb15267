"""What both heat maps share: the order of the objects, the cells, and the names and classes around them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.context.context import Context
from duckmine.output.classes import COLOURS, Classes
from duckmine.output.pictures.block import Block
from duckmine.output.pictures.canvas import (
    INK,
    MOST_VECTOR_SHAPES,
    MUTED,
    elided,
    library,
    size_of,
)
from duckmine.readers.job import counted
from duckmine.sides import Flags, Floats, Ids, Side

_MOST_INSIDE, _MOST_OBJECTS, _MOST_NAMED_OBJECTS = 100, 200, 80
ROW_INCHES = 0.17


def has_items(dataset: Context, attributes: Ids, objects: Ids) -> Flags:
    extents = dataset.extent_tables(attributes[:, None])
    return np.array([np.isin(objects, extent) for extent in extents], np.bool_).reshape(len(attributes), len(objects))


class Columns:
    """The objects of a heat map: those of the block, then the others, each by class. `xs` is where each starts.

    A cell takes the share `filled` of its place.
    """

    def __init__(self, block: Block, classes: Classes, filled: float = 0.9) -> None:
        self._block, self._classes, self._filled = block, classes, filled
        inside = classes.spread(block.objects, max(_MOST_INSIDE, _MOST_OBJECTS - len(block.others)))
        self.inside, self.objects = (
            len(inside),
            np.r_[inside, classes.spread(block.others, _MOST_OBJECTS - len(inside))],
        )
        places = np.arange(len(self.objects), dtype=np.float64)
        # A gap sets the block apart.
        self.xs = places + (places >= len(inside)) * len(places) / 120
        self.are_named = len(places) <= _MOST_NAMED_OBJECTS

    def described(self, items: int) -> str:
        block = self._block
        size = f"{_part(items, len(block.items), 'item')} × {_part(self.inside, len(block.objects), 'object')}"
        others = _part(len(self.objects) - self.inside, len(block.others), "other object")
        return f"The block is {size}. Beside it: {others}."

    def paint(self, axes: Any, ys: Floats, colours: NDArray[Any], height: float = 1) -> Any:
        """A cell for each object and each of `ys`. Numbers are left for a colour map."""
        starts = np.stack(np.meshgrid(self.xs, ys), axis=-1).reshape(-1, 1, 2)
        width, height = self._filled if self.are_named else 1, self._filled * height
        corners = starts + np.array([(0, 0), (width, 0), (width, height), (0, height)])
        # Smoothed edges would show as seams between cells that touch.
        look = {"linewidths": 0, "antialiased": width < 1, "rasterized": len(corners) > 2 * MOST_VECTOR_SHAPES}
        cells = library("collections").PolyCollection(corners, **look)
        if colours.dtype.kind == "f":
            cells.set_array(colours.ravel())
        else:
            cells.set_facecolor(colours.ravel().tolist())
        return axes.add_collection(cells)

    def label(self, axes: Any, dataset: Context, ys: Floats, captions: list[str], legend_side: str) -> None:
        """Name the rows and the objects, and put the classes on top."""
        classes, block, ticks, top = self._classes, self._block, ys + 0.5, 0.0
        # A few rows are drawn tall, and the classes are not.
        strip = min(1, 0.15 + len(ys) / 8)
        if classes.column is not None:
            self.paint(axes, np.array([top := -1.5 * strip]), np.array(COLOURS)[classes.codes[self.objects]], strip)
            ticks, captions = np.r_[ticks, top + strip / 2], [*captions, classes.column]
            inside, outside = (
                np.bincount(classes.codes[ids], None, len(classes.names)) for ids in (block.objects, block.others)
            )
            keys = [
                f"{elided(name, 24)}: {n:,} of {n + rest:,}"
                for name, n, rest in zip(classes.names, inside, outside, strict=True)
            ]
            legend(axes.figure, legend_side, list(zip(keys, COLOURS, strict=False)))
        axes.set_yticks(ticks, [elided(caption, 36) for caption in captions], size=8, color=INK, parse_math=False)
        names = [elided(name, 16) for name in dataset.names_of(Side.OBJECTS, self.objects)] * self.are_named
        axes.set_xticks(self.xs[: len(names)] + 0.5, names, size=7, rotation=90, color=MUTED, parse_math=False)
        axes.set(xlim=(0, self.xs.max(initial=0) + 1), ylim=(ys.max(initial=0) + 1, top))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)


def _part(shown: int, total: int, noun: str) -> str:
    return f"{shown:,} of " * (shown < total) + counted(total, noun)


def legend(figure: Any, side: str, keys: list[tuple[str, str]]) -> None:
    handles = [library("patches").Patch(color=colour) for _, colour in keys]
    # The keys on one side share the page with those on the other.
    room = figure.get_figwidth() / (1 if side == "center" else 1.7)
    columns = max(1, int(room / (size_of([key for key, _ in keys], 8)[:, 0].max() + 0.35)))
    look = {"ncols": columns, "handlelength": 1, "handletextpad": 0.4, "columnspacing": 1.2, "fontsize": 8}
    figure.legend(handles, [key for key, _ in keys], loc=f"outside lower {side}", **look)

"""A pattern's block within the data: attributes down, objects across, and the class of each object on top."""

from __future__ import annotations

from typing import Any

import numpy as np

from duckmine.context.context import Context
from duckmine.output.classes import COLOURS, Classes, evenly
from duckmine.output.naming import Naming
from duckmine.output.pictures.block import Block
from duckmine.output.pictures.canvas import (
    ACCENT,
    FAINT,
    drawing,
)
from duckmine.output.pictures.cells import ROW_INCHES, Columns, has_items, legend
from duckmine.results.rows import ResultRows
from duckmine.sides import Ids, Side

_MOST_ITEMS, _OTHER_ATTRIBUTES = 40, 12
_PRESENT, _BLOCK = "#9aa7b5", "#12263a"


def _near_misses(dataset: Context, items: Ids, extent: Ids) -> Ids:
    """The other attributes that most objects of the extent have: those that nearly belong."""
    shared = dataset.weighted_degrees(Side.ITEMS, np.bincount(extent, minlength=dataset.count(Side.OBJECTS)))
    ranked = np.argsort(-shared, kind="stable").astype(np.int32)
    return ranked[~np.isin(ranked, items)][:_OTHER_ATTRIBUTES]


def heat_map(result: ResultRows, pattern: int, labels: str | None = None, names: str | None = None) -> Any:
    dataset, block = result.dataset, Block.of(result, pattern)
    columns, items = Columns(block, Classes.of_result(result, labels, len(COLOURS))), evenly(block.items, _MOST_ITEMS)
    attributes = np.r_[items, _near_misses(dataset, block.items, block.objects)]
    cells = has_items(dataset, attributes, columns.objects).astype(np.int8)
    # The block of a module has holes.
    cells[: len(items), : columns.inside] *= 2
    subtitle = f"{columns.described(len(items))} Below it: the attributes that nearly belong."
    ys = np.arange(len(attributes)) + (np.arange(len(attributes)) >= len(items)) * 0.5
    captions = Naming.by_symbols(dataset, names).captions(attributes)
    with drawing(block.title, subtitle, 10, 2.3 + ROW_INCHES * len(attributes)) as figure:
        axes = figure.subplots()
        columns.paint(axes, ys, np.array([FAINT, _PRESENT, _BLOCK])[cells])
        legend(figure, "left", [("In the pattern", _BLOCK), ("Present", _PRESENT), ("Absent", FAINT)])
        columns.label(axes, dataset, ys, captions, "right")
        axes.set_xlabel("Objects")
        for label in axes.get_yticklabels()[: len(items)]:
            label.set(color=ACCENT, weight="bold")
    return figure

"""A pattern's block within the data: attributes down, objects across, and the class of each object on top."""

from __future__ import annotations

from typing import Any

import numpy as np

from duckmine.errors import import_extra
from duckmine.output.classes import COLOURS, Classes, evenly
from duckmine.output.display import shortened
from duckmine.output.pictures.canvas import ACCENT, FAINT, MUTED, drawing
from duckmine.sides import Flags, Ids, Side
from duckmine.store.dataset import StoredDataset
from duckmine.store.relation import Relation

_MOST_ITEMS, _OTHER_ATTRIBUTES = 40, 12
_MOST_INSIDE, _MOST_OBJECTS, _MOST_NAMED_OBJECTS = 100, 200, 80
_PRESENT, _BLOCK = "#9aa7b5", "#12263a"
_ROW_INCHES = 0.17


def _cells(relation: Relation, attributes: Ids, objects: Ids) -> Flags:
    extents = relation.lists(Side.ITEMS)
    return np.array([np.isin(objects, extents[a]) for a in attributes], np.bool_).reshape(len(attributes), len(objects))


def _near_misses(relation: Relation, items: Ids, extent: Ids) -> Ids:
    """The other attributes that most objects of the extent have: those that nearly belong."""
    shared = np.bincount(relation.lists(Side.OBJECTS).take(extent).ids, minlength=relation.counts[Side.ITEMS])
    ranked = np.argsort(-shared, kind="stable").astype(np.int32)
    return ranked[~np.isin(ranked, items)][:_OTHER_ATTRIBUTES]


def _part(shown: int, total: int, noun: str) -> str:
    return f"{f'{shown:,} of ' * (shown < total)}{total:,} {noun}{'s' * (total != 1)}"


def heat_map(title: str, dataset: StoredDataset, items: Ids, extent: Ids, classes: Classes) -> Any:
    relation, total = dataset.relation, dataset.count(Side.OBJECTS)
    inside = classes.spread(extent, _MOST_INSIDE)
    outside = classes.spread(np.setdiff1d(np.arange(total, dtype=np.int32), extent), _MOST_OBJECTS - len(inside))
    shown_items = evenly(items, _MOST_ITEMS)
    attributes, objects = np.r_[shown_items, _near_misses(relation, items, extent)], np.r_[inside, outside]
    cells = _cells(relation, attributes, objects).astype(np.int8)
    cells[: len(shown_items), : len(inside)] = 2
    block = f"{_part(len(shown_items), len(items), 'item')} × {_part(len(inside), len(extent), 'object')}"
    beside = _part(len(outside), total - len(extent), "other object")
    subtitle = f"The block is {block}. Beside it: {beside}. Below it: the attributes that nearly belong."

    colours, patches = (import_extra(f"matplotlib.{name}", "plot") for name in ("colors", "patches"))
    has_names = len(objects) <= _MOST_NAMED_OBJECTS
    with drawing(title, subtitle, 10, 2.2 + _ROW_INCHES * len(attributes)) as figure:
        axes = figure.subplots()
        grid = {"edgecolors": "white", "linewidth": 0.5 if has_names else 0.15}
        if cells.size:
            axes.pcolormesh(cells, cmap=colours.ListedColormap([FAINT, _PRESENT, _BLOCK]), vmin=0, vmax=2, **grid)
        keys = [("In the pattern", _BLOCK), ("Present", _PRESENT), ("Absent", FAINT)]
        rows = [(at + 0.5, name) for at, name in enumerate(_names(dataset, Side.ITEMS, attributes, 36))]
        if classes.column is not None and len(objects):
            strip = {"cmap": colours.ListedColormap(COLOURS), "vmin": -0.5, "vmax": len(COLOURS) - 0.5}
            axes.pcolormesh(np.arange(len(objects) + 1), [-1.4, -0.4], [classes.codes[objects]], **strip, **grid)
            rows.append((-0.9, shortened(classes.column, 36)))
            counts = np.bincount(classes.codes[extent], minlength=len(classes.names))
            for name, count, of, colour in zip(classes.names, counts, classes.totals, COLOURS, strict=False):
                keys.append((f"{shortened(name, 18)}: {count:,} of {of:,}", colour))
        axes.axvline(len(inside), color="white", linewidth=3)
        axes.axhline(len(shown_items), color="white", linewidth=3)
        axes.set_yticks([at for at, _ in rows], [name for _, name in rows], size=8, parse_math=False)
        for label in axes.get_yticklabels()[: len(shown_items)]:
            label.set(color=ACCENT, weight="bold")
        names = _names(dataset, Side.OBJECTS, objects, 14) if has_names else []
        axes.set_xticks(np.arange(len(names)) + 0.5, names, size=7, rotation=90, color=MUTED, parse_math=False)
        axes.set(xlim=(0, max(len(objects), 1)), ylim=(max(len(attributes), 1), -1.4 * (classes.column is not None)))
        axes.set_xlabel("Objects")
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        handles = [patches.Patch(color=colour) for _, colour in keys]
        figure.legend(handles, [key for key, _ in keys], loc="outside lower center", ncols=min(len(keys), 6))
    return figure


def _names(dataset: StoredDataset, side: Side, ids: Ids, width: int) -> list[str]:
    return [shortened(dataset.names(side)[at].as_py(), width) for at in ids.tolist()]

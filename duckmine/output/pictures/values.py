"""The measured values of a pattern's items, in its objects and in the others."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from duckmine.context.context import Context
from duckmine.errors import InputError
from duckmine.output.classes import COLOURS, Classes, evenly
from duckmine.output.naming import NUMBER_TESTS, Naming
from duckmine.output.pictures.block import Block
from duckmine.output.pictures.canvas import INK, drawing, library
from duckmine.output.pictures.cells import ROW_INCHES, Columns, has_items
from duckmine.output.pictures.measured import measured_values
from duckmine.readers.job import counted
from duckmine.results.rows import ResultRows
from duckmine.sides import Floats, Ids, Side

_ITEMS, _MOST_ITEMS = 40, 500
_STRONGEST_Z, _MISSING = 2.5, "#8a8a8a"
_NORMALISED = {"rank": "Rank", "cpm": "Counts per million", None: "Value"}


def heat_map(
    result: ResultRows,
    pattern: int,
    labels: str | None = None,
    names: str | None = None,
    top: int = _ITEMS,
    scale: str = "zscore",
    source: object = None,
    **load_options: Any,
) -> Any:
    if scale not in ("zscore", "none"):
        raise InputError(f"--scale must be zscore or none, not {scale!r}.")
    if top > _MOST_ITEMS:
        raise InputError(f"A heat map holds up to {_MOST_ITEMS} items. Give a lower --top.")
    dataset, block = result.dataset, Block.of(result, pattern)
    columns = Columns(block, Classes.of_result(result, labels, len(COLOURS)), filled=1)
    naming, sources = Naming.by_symbols(dataset, names), _source_columns(dataset, block)
    shown = [sources[at] for at in evenly(np.arange(len(sources), dtype=np.int32), top)]
    items, wanted = np.array([item for item, _ in shown], np.int32), [column for _, column in shown]
    distinct, rows = np.unique(np.array(wanted, object), return_inverse=True)
    values = measured_values(result, distinct.tolist(), source, load_options)[rows]
    z = _standardised(values, np.r_[block.objects, block.others])
    order = np.argsort(-np.nan_to_num(z[:, block.objects]).sum(axis=1), kind="stable")
    # A group of items has a row for each member.
    members, named = Counter(item for item, _ in sources), zip(naming.captions(items), shown, strict=True)
    captions = [caption + f" ({column})" * (members[item] > 1) for caption, (item, column) in named]
    cells, ys = (z if scale == "zscore" else values)[order][:, columns.objects], np.arange(len(items), dtype=float)
    holes = ~has_items(dataset, items[order], columns.objects[: columns.inside])
    normalised, of_text = dataset.record.details["options"].get("normalize"), len(block.items) - len(members)
    remarks = {
        f"Each object was normalised by {normalised}.": normalised,
        f"Left out: {counted(of_text, 'item')} with no numbers.": of_text,
        "A dot marks an object of the module that lacks the item.": holes.any(),
        "Grey is a missing value.": np.isnan(cells).any(),
    }
    subtitle = " ".join(
        [columns.described(len(set(items.tolist()))), *(remark for remark in remarks if remarks[remark])]
    )
    width = (
        float(np.clip(2 + 0.07 * min(36, max(map(len, captions))) + 0.11 * len(columns.objects), 6.5, 12))
        if columns.are_named
        else 9
    )
    height = 1.9 + 0.55 * columns.are_named + ROW_INCHES * max(len(items) + 1.5, min(8, 2 * len(items) + 3))
    with drawing(block.title, subtitle, width, height) as figure:
        axes = figure.subplots()
        # Matplotlib would take an infinity for a missing value.
        painted = columns.paint(axes, ys, cells.clip(-1e300, 1e300))
        _colour(painted, cells, scale, _NORMALISED[normalised])
        columns.label(axes, dataset, ys, [captions[row] for row in order], "center")
        row, column = np.nonzero(holes)
        axes.scatter(columns.xs[column] + 0.5, row + 0.5, s=5, color=INK, edgecolors="white", linewidths=0.3)
        outline = {"fill": False, "edgecolor": INK, "linewidth": 1.6, "clip_on": False, "zorder": 3}
        axes.add_patch(library("patches").Rectangle((0, 0), columns.inside, len(items), **outline))
        axes.set_title(f"In the {block.noun}" * bool(columns.inside), loc="left", size=9, weight="bold", pad=5)
    return figure


def _source_columns(dataset: Context, block: Block) -> list[tuple[int, str]]:
    """Each item with each column of numbers that it was cut from."""
    cuts = dataset.cuts().select(["attribute", "source_column", "test"]).to_pydict()
    ids = dict(zip(dataset.names_of(Side.ITEMS, block.items), block.items.tolist(), strict=True))
    rows = dict.fromkeys(zip(*cuts.values(), strict=True))
    found = [(ids[name], column) for name, column, test in rows if name in ids and test in NUMBER_TESTS]
    if not found:
        raise InputError(f"No item of this {block.noun} was cut from numbers. To draw its items, give --kind heatmap.")
    return found


def _standardised(values: Floats, objects: Ids) -> Floats:
    """The z-scores of each row, by the mean and sample standard deviation of its finite values in `objects`."""
    known = np.ma.masked_invalid(values[:, objects])
    mean, spread = known.mean(axis=1).filled(0), known.std(axis=1, ddof=1).filled(0)
    # Rounding may leave a constant row a little spread.
    return np.asarray((values - mean[:, None]) / np.where(spread > 1e-12 * np.abs(mean), spread, 1)[:, None])


def _colour(painted: Any, cells: Floats, scale: str, noun: str) -> None:
    """A few extreme values would leave all the others one colour, so they get the colours at the ends."""
    if scale == "zscore":
        palette, low, high, label = "RdBu_r", -_STRONGEST_Z, _STRONGEST_Z, "Row z-score"
    else:
        known = cells[np.isfinite(cells)]
        low, high = np.quantile(known, [0.01, 0.99], method="nearest") if len(known) else (0, 1)
        palette, label = "viridis", noun
    painted.set(cmap=getattr(library("cm"), palette).with_extremes(bad=_MISSING), clim=(low, high))
    extend = ("neither", "min", "max", "both")[(cells < low).any() + 2 * (cells > high).any()]
    axes, rows = painted.axes, len(cells)
    # Its size is fixed, however many rows there are.
    holder = axes.inset_axes(
        (1.02, 0, 0.018, 1) if rows <= 9 else (1.02, 1 - 10.5 / (rows + 1.5), 0.018, 9 / (rows + 1.5))
    )
    bar = axes.figure.colorbar(painted, cax=holder, label=label, extend=extend)
    bar.outline.set_visible(False)
    bar.ax.tick_params(labelsize=8)

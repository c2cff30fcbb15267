"""A whole result at a glance: patterns by support and size, and rules by support, confidence and lift."""

from __future__ import annotations

from typing import Any

import numpy as np

from duckmine.output.pictures.canvas import INK, MOST_VECTOR_SHAPES, drawing, library, plain_numbers, title_of
from duckmine.output.summary import asked_text
from duckmine.results.rows import ResultRows
from duckmine.sides import Counts, Floats

# An axis whose largest value is this many times its typical one is logarithmic.
_SKEWED = 12
_MOST_OUTLINED = 2000
_MOST_RULES_DRAWN = 200_000


def _axes(figure: Any, x: Floats | Counts, x_label: str, y_label: str) -> Any:
    axes = figure.subplots()
    axes.grid(True)
    if len(x) and x.min() > 0 and x.max() > _SKEWED * np.quantile(x, 0.1):
        axes.set_xscale("log")
        x_label += ", log scale"
    axes.set(xlabel=x_label, ylabel=y_label)
    return axes


def _points(axes: Any, x: Floats | Counts, y: Floats | Counts, shade: Floats | Counts, **look: Any) -> Any:
    """Those of the highest shade are on top."""
    order, count = np.argsort(shade, kind="stable"), len(shade)
    look |= {"linewidths": 0.25 * (count <= _MOST_OUTLINED), "rasterized": count > MOST_VECTOR_SHAPES}
    return axes.scatter(x[order], y[order], c=shade[order], cmap="viridis_r", edgecolors=INK, **look)


def support_against_size(result: ResultRows) -> Any:
    """One point for each pair of support and size, coloured by the number of patterns that have it."""
    keys = [batch.support.astype(np.int64) << 32 | batch.size for batch in result.batches()]
    pairs, counts = np.unique(np.concatenate([np.empty(0, np.int64), *keys]), return_counts=True)
    support, size = pairs >> 32, pairs & 0xFFFFFFFF
    with drawing(title_of(result), asked_text(result.summary), 7.5, 5) as figure:
        axes = _axes(figure, support, "Support (objects)", "Size (items)")
        norm = library("colors").LogNorm(1, max(counts.max(initial=0), 2))
        points = _points(axes, support, size, counts, s=np.clip(9000 / max(len(counts), 1), 12, 60), norm=norm)
        if counts.max(initial=0) > 1:
            bar = figure.colorbar(points, label="Patterns at the point", aspect=30)
            bar.outline.set_visible(False)
            plain_numbers(bar.ax.yaxis)
        plain_numbers(axes.xaxis)
        plain_numbers(axes.yaxis)
    return figure


def rules_by_measures(result: ResultRows) -> Any:
    """One point a rule, those of the highest lift on top."""
    columns = np.array([result.column(name) for name in ("support", "confidence", "lift")])
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    support, confidence, lift = columns[:, :: 1 + columns.shape[1] // _MOST_RULES_DRAWN]
    part = f"{len(lift):,} of them are drawn. " * (len(lift) < len(result))
    with drawing(title_of(result), part + asked_text(result.summary), 7.5, 5) as figure:
        axes = _axes(figure, support, "Support (objects with body and head)", "Confidence")
        # A few extreme lifts would leave all the other rules one colour.
        highest = np.quantile(lift, 0.99, method="higher") if len(lift) else 1
        points = _points(axes, support, confidence, lift, s=np.clip(20000 / max(len(lift), 1), 9, 50), vmax=highest)
        bar = figure.colorbar(points, label="Lift", aspect=30, extend="max" if (lift > highest).any() else "neither")
        bar.outline.set_visible(False)
        plain_numbers(axes.xaxis)
    return figure

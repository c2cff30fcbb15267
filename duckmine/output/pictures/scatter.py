"""A whole result at a glance: patterns by support and size, and rules by support, confidence and lift."""

from __future__ import annotations

from typing import Any

import numpy as np

from duckmine.errors import import_extra
from duckmine.output.pictures.canvas import INK, drawing, plain_numbers
from duckmine.sides import Counts, Floats

# An axis whose largest value is this many times its typical one is logarithmic.
_SKEWED = 12
# More points than this become one image inside an SVG or PDF file.
_MOST_VECTOR_POINTS = 5000
_MOST_OUTLINED = 2000


def _axes(figure: Any, x: Floats | Counts, x_label: str, y_label: str) -> Any:
    axes = figure.subplots()
    axes.grid(True)
    if len(x) and x.min() > 0 and x.max() > _SKEWED * np.quantile(x, 0.1):
        axes.set_xscale("log")
        x_label += ", log scale"
    axes.set(xlabel=x_label, ylabel=y_label)
    return axes


def support_against_size(title: str, subtitle: str, support: Counts, size: Counts, counts: Counts) -> Any:
    """One point for each pair of support and size, coloured by the number of patterns that have it."""
    colours = import_extra("matplotlib.colors", "plot")
    with drawing(title, subtitle, 7.5, 5) as figure:
        axes = _axes(figure, support, "Support (objects)", "Size (items)")
        order = np.argsort(counts, kind="stable")
        points = axes.scatter(
            support[order],
            size[order],
            c=counts[order],
            s=np.clip(9000 / max(len(counts), 1), 12, 60),
            cmap="viridis_r",
            norm=colours.LogNorm(1, max(counts.max(initial=0), 2)),
            edgecolors=INK,
            linewidths=0.25 * (len(counts) <= _MOST_OUTLINED),
            rasterized=len(counts) > _MOST_VECTOR_POINTS,
        )
        if counts.max(initial=0) > 1:
            bar = figure.colorbar(points, label="Patterns at the point", aspect=30)
            bar.outline.set_visible(False)
            plain_numbers(bar.ax.yaxis)
        plain_numbers(axes.xaxis)
        plain_numbers(axes.yaxis)
    return figure


def rules_by_measures(title: str, subtitle: str, support: Floats, confidence: Floats, lift: Floats) -> Any:
    """One point a rule, those of the highest lift on top."""
    with drawing(title, subtitle, 7.5, 5) as figure:
        axes = _axes(figure, support, "Support (objects with body and head)", "Confidence")
        order = np.argsort(lift, kind="stable")
        # A few extreme lifts would leave all the other rules one colour.
        highest = np.quantile(lift, 0.99, method="higher") if len(lift) else 1
        points = axes.scatter(
            support[order],
            confidence[order],
            c=lift[order],
            s=np.clip(20000 / max(len(lift), 1), 9, 50),
            cmap="viridis_r",
            vmax=highest,
            edgecolors=INK,
            linewidths=0.25 * (len(lift) <= _MOST_OUTLINED),
            rasterized=len(lift) > _MOST_VECTOR_POINTS,
        )
        bar = figure.colorbar(points, label="Lift", aspect=30, extend="max" if (lift > highest).any() else "neither")
        bar.outline.set_visible(False)
        plain_numbers(axes.xaxis)
    return figure

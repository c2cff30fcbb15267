"""The best rules as a network. Arrows run from the items of a body to its rule, and from there to those of the head."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np

from duckmine.errors import InputError
from duckmine.mining.top.ordering import NameOrder, sequence_ranks
from duckmine.output.naming import Naming
from duckmine.output.pictures.canvas import FAINT, INK, MUTED, WARM, drawing, elided, library, size_of
from duckmine.output.pictures.layout import places
from duckmine.output.summary import column_of
from duckmine.readers.job import counted
from duckmine.results.rows import ResultRows
from duckmine.results.rules import RuleBatch, united
from duckmine.sides import Floats, Ids, Side

_RULES, _MOST_RULES = 20, 100
# Without --top, fewer rules are drawn if they would need more arrows than the first number.
_ARROWS, _MOST_ARROWS = 60, 400
_MOST_RANKED = 100_000
_POINTS, _PADDING, _LARGEST_RADIUS = 8, 0.05, 0.12
_BODY_ARROW, _HEAD_BOX = "#8f9aa6", "#fbe6d4"


def network(result: ResultRows, names: str | None = None, top: int | None = None, by: str | None = None) -> Any:
    mined_by = result.summary["query"].get("by")
    by = str(by or column_of(mined_by, result.decoded().schema.names) or "lift")
    rules, values = _best(result, by, top)
    name = mined_by if by == "score" else by
    items, codes = np.unique(np.r_[rules.body.ids, rules.head.ids], return_inverse=True)
    captions = Naming.by_symbols(result.dataset, names).captions(items)
    # Rules are the first nodes.
    body, head = np.split(codes + len(rules), [len(rules.body.ids)])
    edges = np.r_[np.c_[body, rules.body.owners], np.c_[rules.head.owners, head]]
    if rules.segments:
        # A rule holds for the objects of its segment, as if that were in its body.
        segments, codes = np.unique(np.array(rules.segments.names.to_pylist(), object), return_inverse=True)
        edges = np.r_[edges, np.c_[len(rules) + len(captions) + codes, np.arange(len(rules))]]
        captions += [f"{result.summary['query']['per']}={segment}" for segment in segments]
    captions = ["\n".join(textwrap.wrap(elided(caption, 54), 20)) or " " for caption in captions]
    radii = _radii(rules.support, int(rules.support.max()))
    halves = np.r_[np.c_[radii, radii], size_of(captions, _POINTS) / 2 + _PADDING]
    centres = places(halves, edges)
    low, high = (centres - halves).min(axis=0), (centres + halves).max(axis=0)
    size = np.maximum(high - low + 0.3, (6, 1))
    part = f"{f'the best {len(rules):,} of ' * (len(rules) < len(result))}{counted(len(result), 'rule')} by {name}"
    title = f"{result.name}: {part}" if result.name else part[0].upper() + part[1:]
    subtitle = "A circle is a rule. Grey arrows come from its body, and orange ones go to its head."
    subtitle += " Of rules with the same items, only the best is drawn." * (len(result) > (top or _RULES))
    with drawing(title, subtitle, size[0], size[1] + 1.4) as figure:
        # An inch of the layout must be an inch of the page, since text does not scale.
        figure.set_layout_engine("none")
        axes = _at(figure, 0, 0.75, *size)
        axes.set_axis_off()
        corner = (low + high - size) / 2
        axes.set(xlim=(corner[0], corner[0] + size[0]), ylim=(corner[1], corner[1] + size[1]))
        for start, end in edges.tolist():
            ends = [
                _rim(centres[one], halves[one], centres[other], one < len(rules))
                for one, other in ((start, end), (end, start))
            ]
            look = {"color": WARM, "linewidth": 1} if start < len(rules) else {"color": _BODY_ARROW, "linewidth": 0.7}
            arrow = {"arrowstyle": "-|>", "mutation_scale": 7, "shrinkA": 0, "shrinkB": 0.5}
            axes.add_patch(library("patches").FancyArrowPatch(*ends, **arrow, **look))
        for node, caption in enumerate(captions, len(rules)):
            box = {"boxstyle": "round,pad=0,rounding_size=0.05", "edgecolor": MUTED, "linewidth": 0.5, "zorder": 3}
            box["facecolor"] = _HEAD_BOX if node in head else FAINT
            axes.add_patch(library("patches").FancyBboxPatch(centres[node] - halves[node], *2 * halves[node], **box))
            axes.text(*centres[node], caption, size=_POINTS, ha="center", va="center", zorder=4)
        _rules_and_keys(axes, centres[: len(rules)], rules.support, values, name)
    return figure


def _best(result: ResultRows, by: str, top: int | None) -> tuple[RuleBatch, Floats]:
    """The rules to draw, and their values."""
    if not len(result):
        raise InputError("The result has no rule to draw. Mine with a lower --min-support or --min-confidence.")
    if (top or 0) > _MOST_RULES:
        raise InputError(f"A network of over {_MOST_RULES} rules cannot be read. Give a lower --top, or --kind rules.")
    rules, values = _ranked(result, by)
    rows, itemsets = np.arange(len(rules)), united(rules.body, rules.head)
    if len(rules) > (top or _RULES):
        # The many ways to split one itemset would fill the page with arrows between the same few items.
        keys = sequence_ranks(itemsets) << 32 | (rules.segments.ids if rules.segments else 0)
        rows = np.sort(np.unique(keys, return_index=True)[1])[: top or _RULES]
    arrows = np.cumsum(itemsets.lengths[rows])
    if top is None:
        rows = rows[: max(1, np.count_nonzero(arrows <= _ARROWS))]
    if (needed := arrows[len(rows) - 1]) > _MOST_ARROWS:
        fitting = np.count_nonzero(arrows <= _MOST_ARROWS)
        raise InputError(
            f"These rules have {needed:,} items in all, and a network holds {_MOST_ARROWS}. "
            + (f"Give --top {fitting} or less." if fitting else 'Mine shorter ones, as with --where "size <= 4".')
        )
    return rules.take(rows), values[rows]


def _ranked(result: ResultRows, by: str) -> tuple[RuleBatch, Floats]:
    """The first rules in order. Ties go by support, confidence and name, so that the ids have no say."""
    if by == "p_value":
        total = result.dataset.count(Side.OBJECTS)
        values = np.concatenate([batch.measure("surprise", total) for batch in result.batches()]) / np.log(10)
    else:
        values = result.column(by)
    keys = np.array([result.column("body_support"), -result.column("support"), -values])
    first = np.sort(np.lexsort(keys)[:_MOST_RANKED])
    rules, names = RuleBatch.concatenate(list(result.batches_at(first))), NameOrder(result.dataset)
    spelling = [sequence_ranks(names.spelt(side)) for side in (rules.head, rules.body)]
    segments = rules.segments.ids if rules.segments else np.zeros(len(rules))
    order = np.lexsort(np.vstack([segments, *spelling, keys[:, first]]))
    return rules.take(order), values[first[order]]


def _radii(support: Any, largest: int) -> Floats:
    """Areas go with supports, down to a size whose colour can still be seen."""
    return np.asarray(_LARGEST_RADIUS * np.sqrt(np.maximum(support / max(largest, 1), 0.08)))


def _rim(centre: Floats, half: Floats, towards: Floats, is_circle: bool) -> Floats:
    way = towards - centre
    return np.asarray(centre + way / np.linalg.norm(way / half, 2 if is_circle else np.inf))


def _at(figure: Any, *inches: float) -> Any:
    """Axes by their left, bottom, width and height."""
    return figure.add_axes(np.array(inches) / np.tile(figure.get_size_inches(), 2))


def _rules_and_keys(axes: Any, centres: Floats, support: Ids, values: Floats, by: str) -> None:
    figure, largest, finite = axes.figure, int(support.max()), values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
    areas = (2 * 72 * _radii(support, largest)) ** 2
    look = {"edgecolors": INK, "linewidths": 0.5, "zorder": 3}
    shades = {"c": values.clip(-1e300, 1e300), "cmap": "viridis_r", "vmin": low, "vmax": high, "plotnonfinite": True}
    circles = axes.scatter(*centres.T, s=areas, **shades, **look)
    extend = "max" if (values > high).any() else "neither"
    bar = figure.colorbar(circles, cax=_at(figure, 0.4, 0.32, 2.2, 0.11), orientation="horizontal", extend=extend)
    bar.outline.set_visible(False)
    bar.ax.set_title("−log₁₀ p" if by == "p_value" else elided(by, 36), size=8, loc="left", pad=4)
    bar.ax.tick_params(labelsize=8)
    if len(finite):
        bar.set_ticks([low] if low == high else library("ticker").MaxNLocator(4))
    else:
        bar.set_ticks([high], labels=["∞" if extend == "max" else "undefined"])
    examples = sorted({int(support.min()), largest})
    keys = [axes.scatter([], [], s=(2 * 72 * _radii(n, largest)) ** 2, color="white", **look) for n in examples]
    place = {"loc": "lower left", "bbox_to_anchor": (3, 0.12), "bbox_transform": figure.dpi_scale_trans}
    text = {"title": "support", "alignment": "left", "fontsize": 8, "title_fontsize": 8, "labelspacing": 0.9}
    figure.legend(keys, [f"{n:,}" for n in examples], ncols=2, **place, **text)

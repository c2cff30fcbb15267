"""A contrast at a glance: each pattern's effect against its p-value."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from duckmine.context.patterns import Patterns
from duckmine.errors import InputError
from duckmine.mining.significance.request import DEFAULT_ALPHA
from duckmine.mining.significance.statistic import Statistic
from duckmine.output.classes import COLOURS
from duckmine.output.display import shortened
from duckmine.output.naming import Naming
from duckmine.output.pictures.canvas import (
    COLD,
    MOST_VECTOR_SHAPES,
    MUTED,
    WARM,
    drawing,
    elided,
    plain_numbers,
    title_of,
)
from duckmine.output.pictures.labels import LabelColumn, spelt
from duckmine.output.pictures.retesting import segments_of, surprises, tests_in
from duckmine.readers.job import counted
from duckmine.results.rows import ResultRows
from duckmine.sets import IdLists
from duckmine.sides import Counts, Floats, Side

_LABELS, _MOST_LABELS, _NAMES_AT_A_POINT, _LONGEST_LINE = 10, 50, 3, 36
_MOST_PAIRS_BEHIND = 20_000_000
# In inches: the heading, the axis and the legend.
_AROUND_THE_AXES = 2.1
_MARKERS, _BEHIND = "os^DvPX.", "#c3cad2"


def volcano(result: ResultRows, names: str | None = None, top: int = _LABELS) -> Any:
    query, dataset, patterns = result.summary["query"], result.dataset, result.patterns()
    if "p_value" not in patterns.extras:
        raise InputError("A volcano plot shows p-values, and this result has none. Make one with duckmine contrast.")
    if top > _MOST_LABELS:
        raise InputError(f"A volcano plot has room for {_MOST_LABELS} labels. Give a lower --top.")
    naming, (x, y) = Naming.by_symbols(dataset, names), np.empty((2, len(patterns)))
    for test, rows in _by_test(result, patterns):
        own = patterns.take(rows)
        x[rows], y[rows] = _effects(test, own.extras), surprises(test, own, dataset) / math.log(10)
    is_tested = query.get("alpha") != 1 and not np.isnan(patterns.extras.get("adjusted_p", 0)).any()
    threshold = result.summary.get("corrected_threshold")
    undrawn = np.count_nonzero(~np.isfinite(x))
    subtitle = _described(query, is_tested) + f" Not drawn, for want of an effect size: {undrawn:,}." * bool(undrawn)
    named = _labels(result, patterns, x + 1j * y, naming, top)
    left, right = (LabelColumn.of(side, *named) for side in (-1, 1))
    width = max(6.5, 4.5 + left.width + right.width)
    height = max(5.4, _AROUND_THE_AXES + max(left.heights.sum(), right.heights.sum()))
    with drawing(title_of(result), subtitle, width, height) as figure:
        axes = figure.subplots()
        for label, rows, look in _series(patterns, x, query):
            if (rows := rows[np.isfinite(x[rows])]).size:
                _scatter(axes, x[rows], y[rows], label=label, zorder=3, **look)
        if is_tested and "per" not in query:
            _single_items(axes, result)
        span = _span(axes)
        if threshold and is_tested:
            label = f"Threshold, p = {threshold:.2g}"
            axes.plot(span, [-math.log10(threshold)] * 2, color=MUTED, linestyle="--", linewidth=0.8, label=label)
        axes.axvline(0, color=_BEHIND, linewidth=0.6, zorder=0)
        highest = max(axes.get_ylim()[1], 1)
        axes.set(xlim=span, ylim=(-0.015 * highest, 1.03 * highest), ylabel="−log₁₀ p")
        axes.set_xlabel(_effect_name(query))
        plain_numbers(axes.yaxis, whole=False)
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside lower center", ncols=4, fontsize=8, handletextpad=0.4, columnspacing=1)
        _make_room(axes, left.width, right.width)
        for column in (column for column in (left, right) if column.texts):
            column.draw(axes)
    return figure


def _span(axes: Any) -> Floats:
    """The effects that the axis covers. A one-sided test has one wing, and needs no room for the other."""
    effects = np.r_[0, axes.dataLim.intervalx if axes.collections else []]
    margin = 0.04 * np.ptp(effects) or 1
    return np.array([effects.min() - margin, effects.max() + margin])


def _make_room(axes: Any, left: float, right: float) -> None:
    """Free so many inches on either side of the points. The ticks end where they do."""
    low, high = axes.get_xlim()
    axes.locator_params(axis="x", nbins=6)
    axes.set_xticks([tick for tick in axes.get_xticks() if low <= tick <= high])
    axes.figure.draw_without_rendering()
    width = axes.bbox.width / axes.figure.dpi
    per_inch = (high - low) / (width - left - right)
    axes.set_xlim(low - left * per_inch, high + right * per_inch)
    axes.spines["bottom"].set_bounds(low - left * per_inch, high)
    axes.xaxis.label.set_x((width + left - right) / 2 / width)


def _labels(result: ResultRows, patterns: Patterns, places: Any, naming: Naming, top: int) -> tuple[Floats, list[str]]:
    """The highest points, each named by the shortest patterns that are there, until `top` patterns are named."""
    distinct, there, named, texts = np.unique(places[np.isfinite(places)]), [], list[Counts](), []
    for place in distinct[np.lexsort((-abs(distinct.real), -distinct.imag))]:
        if not (room := min(_NAMES_AT_A_POINT, top - sum(map(len, named)))):
            break
        there.append(rows := np.flatnonzero(places == place))
        named.append(rows[np.argsort(patterns.size[rows], kind="stable")[:room]])
    spellings = iter(spelt(naming, patterns.take(np.concatenate([[], *named]).astype(int)).item_ids(result.dataset)))
    for rows, few in zip(there, named, strict=True):
        lines = [next(spellings) for _ in few]
        if patterns.segments and "target" in patterns.extras:
            # The colours go to the targets.
            segments = patterns.segments.take(few).names.to_pylist()
            lines = [f"{line} ({elided(segment, 16)})" for line, segment in zip(lines, segments, strict=True)]
        if max(map(len, lines)) > _LONGEST_LINE:
            lines = [lines[0].replace(" + ", "\n+ ") if len(lines[0]) > _LONGEST_LINE else lines[0]]
        rest = len(rows) - len(lines)
        texts.append("\n".join(lines) + f"\nand {counted(rest, 'other')}" * bool(rest))
    best = places[[rows[0] for rows in there]]
    return np.c_[best.real, best.imag], texts


def _by_test(result: ResultRows, patterns: Patterns) -> Iterator[tuple[Statistic, Counts]]:
    """Each segment and each value of a target column has a test of its own."""
    segments, numbers = (
        segments_of(result),
        patterns.segments.ids if patterns.segments else np.zeros(len(patterns), int),
    )
    for number in np.unique(numbers).tolist():
        rows = np.flatnonzero(numbers == number)
        for test in tests_in(segments[number], result.summary["query"]):
            value = test.target.value if test.target else None
            yield test, rows if value is None else rows[patterns.extras["target"][rows] == value]


def _effects(test: Statistic, columns: Mapping[str, Any]) -> Floats:
    """Where a count is 0, a little is added to each, so that the ratio has a logarithm."""
    if "outcome_mean" in columns:
        return np.asarray(columns["outcome_mean"] - columns["other_mean"])
    if test.target is None:
        counts, powers, added = [columns["events"], columns["expected_events"]], [1, -1], [0.5, 0.5]
    else:
        hits, misses, groups = columns["target_support"], columns["other_support"], test.target.groups
        counts, powers = [hits, groups.others - misses, misses, groups.targets - hits], [1, 1, -1, -1]
        # A half for each would put a pattern that none of a small target has on the target's side.
        added = [size / groups.total for size in (groups.targets, groups.others, groups.others, groups.targets)]
    cells = np.array(counts, np.float64)
    return np.asarray((np.array(powers) @ np.log2(cells + np.outer(added, (cells == 0).any(axis=0)))).round(12))


def _effect_name(query: Mapping[str, Any]) -> str:
    if "event" in query:
        return "log₂ (observed / expected events)"
    name = f"Mean {shortened(query['outcome'], 30)}, less that of the rest" if "outcome" in query else "log₂ odds ratio"
    return name + ", over all strata" * ("strata" in query)


def _described(query: Mapping[str, Any], is_tested: bool) -> str:
    test = "z test" if query.keys() & {"outcome", "strata"} else "Fisher's exact test"
    of = query.get("target") or " and ".join(query[key] for key in ("outcome", "event") if key in query)
    within = "".join(f", within each {query[key]}" for key in ("per", "strata") if key in query)
    alpha = query.get("alpha", DEFAULT_ALPHA)
    kept = f"In colour: significant at {alpha:g}, corrected" if is_tested else "Nothing is corrected"
    sides = "Two" if query.get("direction") == "both" else "One"
    return f"{sides}-sided {test} of {of}{within}. {kept}. A larger point is several patterns."


def _series(patterns: Patterns, x: Floats, query: Mapping[str, Any]) -> Iterator[tuple[str, Counts, dict[str, str]]]:
    """The rows by target or segment, or else by the way of the effect. Shapes differ as well as colours."""
    if "target" not in patterns.extras and not patterns.segments:
        more, less = ("Higher", "Lower") if "outcome" in query else ("More in the target", "Less in the target")
        hazard = " hazard" * ("event" in query)
        yield more + hazard, np.flatnonzero(x > 0), {"color": WARM}
        yield less + hazard, np.flatnonzero(x < 0), {"color": COLD, "marker": "s"}
        yield "_none", np.flatnonzero(x == 0), {"color": MUTED}
        return
    groups = patterns.extras.get("target", patterns.segments and patterns.segments.names.to_pylist())
    names, codes = np.unique(np.array(groups, object), return_inverse=True)
    column, last = query["target" if "target" in patterns.extras else "per"], len(COLOURS) - 1
    for code, name in enumerate(names[: last + 1]):
        is_rest = code == last < len(names) - 1
        label = f"{len(names) - last:,} others" if is_rest else f"{shortened(column, 12)} = {elided(name, 16)}"
        yield label, np.flatnonzero(codes.clip(max=last) == code), {"color": COLOURS[code], "marker": _MARKERS[code]}


def _single_items(axes: Any, result: ResultRows) -> None:
    """A contrast keeps only what is significant, so the same test of each item alone shows what chance looks like."""
    dataset = result.dataset
    if dataset.record.pairs * len(result.summary.get("targets", [None])) > _MOST_PAIRS_BEHIND:
        return
    support = dataset.degrees(Side.ITEMS)
    items = np.flatnonzero((support >= max(1, result.summary["min_count"])) & (support < dataset.count(Side.OBJECTS)))
    singles = Patterns.of(IdLists.from_lengths(np.ones(len(items), np.int64), items), support[items])
    for at, test in enumerate(tests_in(dataset, result.summary["query"]) if len(items) else ()):
        columns = test.having(singles, ["surprise", "target_support", "other_support"]).extras
        label = "_" * bool(at) + "Single items"
        _scatter(axes, _effects(test, columns), columns["surprise"] / math.log(10), color=_BEHIND, label=label)


def _scatter(axes: Any, x: Floats, y: Floats, **look: Any) -> None:
    """Equal counts give many patterns the same place. It is drawn once, and larger."""
    places, counts = np.unique((x + 1j * y)[np.isfinite(x)], return_counts=True)
    sizes = np.clip(4000 / max(len(x), 1), 9, 22) * (1 + np.log10(counts))
    axes.scatter(places.real, places.imag, sizes, linewidths=0, rasterized=len(places) > MOST_VECTOR_SHAPES, **look)

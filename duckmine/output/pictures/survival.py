"""Kaplan–Meier curves of the objects that have a pattern, and of those that lack it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from duckmine.context.patterns import Patterns
from duckmine.errors import InputError
from duckmine.mining.significance import labels
from duckmine.mining.significance.statistic import Statistic
from duckmine.output.display import shortened
from duckmine.output.naming import Naming
from duckmine.output.pictures.block import Block
from duckmine.output.pictures.canvas import (
    COLD,
    INK,
    MOST_VECTOR_SHAPES,
    WARM,
    drawing,
    p_text,
    plain_numbers,
)
from duckmine.output.pictures.labels import spelt
from duckmine.output.pictures.retesting import segments_of, surprises, tests_in
from duckmine.readers.job import counted
from duckmine.results.rows import ResultRows
from duckmine.sides import Flags, Floats

_Z_FOR_95_PERCENT = 1.959963984540054
# Censoring marks that are nearer than this share of the axis could not be told apart.
_MARKS_APART = 1 / 1000


class Curve(NamedTuple):
    """From each of `times` on, `share` survive. The first is the start. `censored` marks those at which one left."""

    times: Floats
    share: Floats
    low: Floats
    high: Floats
    censored: Flags


def _kaplan_meier(times: Floats, events: Floats, start: float) -> Curve:
    """With Greenwood's 95% interval on the log(−log) scale. An object censored at an event's time was at risk of it."""
    distinct, places, leaving = np.unique(times, return_inverse=True, return_counts=True)
    at_risk, ended = len(times) - np.cumsum(leaving) + leaving, np.bincount(places, events, len(distinct))
    share = np.r_[1, np.cumprod(1 - ended / at_risk)]
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.sqrt(np.r_[0, np.cumsum(ended / at_risk / (at_risk - ended))]) / -np.log(share)
        factor = np.exp(_Z_FOR_95_PERCENT * np.nan_to_num(error, nan=0))
    return Curve(np.r_[start, distinct], share, share**factor, share ** (1 / factor), np.r_[False, ended < leaving])


def curves(
    result: ResultRows, pattern: int, names: str | None = None, outcome: str | None = None, event: str | None = None
) -> Any:
    dataset, block, own = result.dataset, Block.of(result, pattern), result.summary["query"]
    asked = {"outcome": outcome or own.get("outcome"), "event": event or own.get("event")}
    if not all(isinstance(column, str) for column in asked.values()):
        raise InputError(
            "Survival curves need a time and an event. Name their object columns with --outcome and --event, or draw "
            "a contrast that was made with those."
        )
    is_own = all(own.get(key) == column for key, column in asked.items())
    query = own if is_own else {**asked, "direction": "both"}
    times, events = labels.numbers(dataset, "outcome", query["outcome"]), labels.events(dataset, query["event"])
    test = tests_in(segments_of(result)[int(block.row.segments.ids[0]) if block.row.segments else 0], query)[0]
    everyone = np.union1d(block.objects, block.others)
    inside, tested = np.isin(everyone, block.objects), test.sample.included.copy()
    bare = Patterns.of(block.row.item_ids(dataset), block.row.support)
    if is_own:
        surprise = surprises(test, block.row, dataset)[0]
    else:
        surprise = test.surprise(bare)[0] if result.noise is None else _surprise_of(test, inside)
    if test.sample.unknown and result.noise is None:
        tested[test.sample.unknown.objects_lacking(bare.item_ids(dataset).ids)] = False
    groups = {"With": everyone[tested & inside], "Without": everyone[tested & ~inside]}
    if empty := next((name for name, ids in groups.items() if not len(ids)), None):
        raise InputError(
            f"No object {empty.lower()} this {block.noun} has a time, so it has no two curves. Draw another."
        )
    items = spelt(Naming.by_symbols(dataset, names), block.row.item_ids(dataset), most=5)[0]
    left_out = f" Left out for a missing value: {counted(int((~tested).sum()), 'object')}." * (not tested.all())
    subtitle = f"{items}. Kaplan–Meier estimates with 95% intervals. A cross marks a censored time.{left_out}"
    with drawing(block.title, subtitle, 6.5, 5.6) as figure:
        axes, table = figure.subplots(2, sharex=True, height_ratios=(8, 1))
        start, end = min(0, times[everyone[tested]].min()), times[everyone[tested]].max()
        for (name, ids), colour in zip(groups.items(), (WARM, COLD), strict=True):
            label = (
                f"{name} the {block.noun}: {counted(len(ids), 'object')}, {counted(int(events[ids].sum()), 'event')}"
            )
            _draw(axes, _kaplan_meier(times[ids], events[ids], start), colour, label)
        span = end - start or 1
        axes.set(xlim=(start - 0.035 * span, start + 1.035 * span), ylim=(-0.02, 1.02), ylabel="Survival probability")
        axes.set_xlabel(shortened(query["outcome"], 60))
        axes.tick_params(labelbottom=True)
        plain_numbers(axes.xaxis, whole=False)
        axes.locator_params(axis="x", nbins=7)
        axes.set_xticks([tick for tick in axes.get_xticks() if start <= tick <= start + span])
        verdict = _verdict(query, surprise, block.row.extras.get("adjusted_p", [np.nan])[0] if is_own else np.nan)
        # Above the curves, since they may take any part of the axes.
        axes.legend(title=verdict, loc="lower left", bbox_to_anchor=(0, 1), alignment="left", borderaxespad=0.2)
        _at_risk(table, {name: times[ids] for name, ids in groups.items()})
    return figure


def _surprise_of(test: Statistic, inside: Flags) -> float:
    """Of a module, whose objects do not follow from its items."""
    counts = np.bincount(test.sample.strata, inside).astype(np.float64)[None]
    return float(test.surprise_at(np.array([test.scores[inside].sum()]), test.moments(counts))[0])


def _verdict(query: Mapping[str, Any], surprise: float, adjusted: float) -> str:
    sides = "two-sided" if query.get("direction") == "both" else "one-sided"
    strata = f" within each {shortened(query['strata'], 14)}" if "strata" in query else ""
    correction = (
        "not corrected" if np.isnan(adjusted) else f"adjusted p = {adjusted:.3g}" if adjusted else "adjusted p < 1e-300"
    )
    return f"Log-rank z test{strata}, {sides}: p = {p_text(surprise)}, {correction}"


def _draw(axes: Any, curve: Curve, colour: str, label: str) -> None:
    axes.step(curve.times, curve.share, where="post", color=colour, linewidth=1.5, label=label)
    band = {"color": colour, "alpha": 0.14, "linewidth": 0, "rasterized": len(curve.times) > MOST_VECTOR_SHAPES}
    axes.fill_between(curve.times, curve.low, curve.high, step="post", **band)
    times, share = curve.times[curve.censored], curve.share[curve.censored]
    if len(times) > 1 / _MARKS_APART:
        apart = np.unique((times - times[0]) // (np.ptp(times) * _MARKS_APART), return_index=True)[1]
        times, share = times[apart], share[apart]
    axes.plot(times, share, "+", color=colour, markersize=6, markeredgewidth=0.9)


def _at_risk(table: Any, times: Mapping[str, Floats]) -> None:
    """Under each tick, how many objects have neither had the event nor been censored before it."""
    for row, own in enumerate(times.values()):
        for tick in table.get_xticks():
            table.text(tick, row, f"{np.count_nonzero(own >= tick):,}", ha="center", va="center", size=8.5)
    table.set_yticks(range(len(times)), list(times), weight="bold")
    for label, colour in zip(table.get_yticklabels(), (WARM, COLD), strict=True):
        label.set_color(colour)
    table.set_title("Number at risk", loc="left", size=9, color=INK, pad=3)
    table.set_ylim(len(times) - 0.5, -0.5)
    table.tick_params(length=0, labelbottom=False, pad=12)
    table.spines[:].set_visible(False)

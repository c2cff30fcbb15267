"""Where each rule cuts a column. `values` has one row for each column, with NaN for a missing value."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np

from duckmine.readers.arrays import Floats, Positions
from duckmine.readers.discretize.cuts import RANGES, Cut
from duckmine.readers.discretize.rules import Rule
from duckmine.readers.discretize.supervised import most_informative

_LONGEST_EXACT = 12


def find_cuts(
    rule: Rule, names: Sequence[str], values: Floats, classes: Callable[[str], Positions | None]
) -> list[list[Cut]]:
    """The cuts of each column. `classes` gives the objects' classes in a column, or None before those are read."""
    if rule.parts:
        by_part = [find_cuts(part, names, values, classes) for part in rule.parts]
        return [_told_apart([cut for cuts in column for cut in cuts]) for column in zip(*by_part, strict=True)]
    if rule.method == "nonzero":
        return [[Cut(name, name, rule.text, "nonzero")] for name in names]
    if rule.supervisor:
        known = classes(rule.supervisor)
        best = np.full(len(names), np.nan) if known is None else most_informative(values, known)
        return [_halves(name, rule, point) for name, point in zip(names, best.tolist(), strict=True)]
    if not values.shape[1]:
        values = np.full((len(names), 1), np.nan)
    with np.errstate(all="ignore"):
        points = np.column_stack(_points(rule, values)).tolist()
    if rule.method == "ranges":
        return [_ranges(name, rule, edges, cells) for name, edges, cells in zip(names, points, values, strict=True)]
    if rule.method in ("width", "frequency"):
        return [_bins(name, rule, edges) for name, edges in zip(names, points, strict=True)]
    return [_levels(name, rule, levels) for name, levels in zip(names, points, strict=True)]


def _points(rule: Rule, values: Floats) -> list[Floats]:
    if rule.method == "threshold":
        return [np.full(len(values), float(argument)) for argument in rule.arguments]
    if rule.method in ("quantile", "frequency", "ranges"):
        ordered, counts = np.sort(values), np.count_nonzero(~np.isnan(values), axis=1)
        if rule.method == "quantile":
            return [_at_rank(ordered, counts - 1, share) for share in rule.arguments]
        bins = int(rule.arguments[0])
        most, points = _at_rank(ordered, counts - 1, Fraction(1)), [ordered[:, 0]]
        for step in range(1, bins):
            points.append(_past_ties(_at_rank(ordered, counts, Fraction(step, bins)), points[-1], ordered, most))
        return [*points, most]

    # An infinite value, such as the logarithm of 0, must not drag the cut with it.
    values = np.where(np.isfinite(values), values, np.nan)
    least, most = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    if rule.method == "midrange":
        points = [least / 2 + most / 2]
    elif rule.method == "max":
        points = [most - float(rule.arguments[0]) * np.abs(most)]
    elif rule.method == "width":
        bins = int(rule.arguments[0])
        points = [least + (most - least) * step / bins for step in range(bins)] + [most]
    else:
        counts = np.count_nonzero(~np.isnan(values), axis=1)
        mean = np.where(least == most, most, np.nansum(values, axis=1) / counts)
        deviation = np.sqrt(np.nansum((values - mean[:, None]) ** 2, axis=1) / np.maximum(counts - 1, 1))
        points = [mean + float(argument) * deviation for argument in rule.arguments]
    return [np.where((point == least) | (point == most), point, _tidy(point, least, most)) for point in points]


def _at_rank(ordered: Floats, spans: np.ndarray, share: Fraction) -> Floats:
    """Each row's value of rank ⌊share × span⌋, in exact arithmetic."""
    distinct, which = np.unique(spans, return_inverse=True)
    ranks = np.array([max(0, math.floor(share * span)) for span in distinct.tolist()], np.intp)
    picked: Floats = ordered[np.arange(len(ordered)), ranks[which]]
    return picked


def _past_ties(edges: Floats, previous: Floats, ordered: Floats, most: Floats) -> Floats:
    """A value that fills a whole bin keeps it to itself: the next bin starts at the next value."""
    tied = np.flatnonzero(edges <= previous)
    later = np.where(ordered[tied] > previous[tied, None], ordered[tied], np.nan)
    edges[tied] = np.fmin(np.fmin.reduce(later, axis=1), most[tied])
    return edges


def _tidy(points: Floats, least: Floats, most: Floats) -> Floats:
    """Drop rounding noise, so that halfway from 0.1 to 0.7 is 0.4 and a cell of 0.4 is not above it."""
    digits = np.nan_to_num(13 - np.floor(np.log10(np.fmax(np.abs(least), np.abs(most)))), posinf=0)
    return np.array([round(point, int(n)) for point, n in zip(points.tolist(), digits.tolist(), strict=True)])


def _levels(name: str, rule: Rule, points: list[float]) -> list[Cut]:
    # A column with no values gets cuts that nothing passes.
    high = math.inf if math.isnan(points[-1]) else points[-1]
    if len(points) == 1:
        return [Cut(name, name, rule.text, "range", None, high, rule.method == "max" and high < math.inf)]
    low = -math.inf if math.isnan(points[0]) else points[0]
    return [
        Cut(f"{name}=low", name, rule.text, "range", high=low, high_inclusive=False),
        Cut(f"{name}=high", name, rule.text, "range", low=high, low_inclusive=False),
    ]


def _halves(name: str, rule: Rule, point: float) -> list[Cut]:
    """Two levels that leave no value between them."""
    low, high = _levels(name, rule, [point, point])
    return [low._replace(high_inclusive=not math.isnan(point)), high]


def _told_apart(cuts: list[Cut]) -> list[Cut]:
    """The cuts of several rules for one column. Those that are not bins are named by their bound, as in age>30."""
    bounds = [bound for cut in cuts for bound in (cut.low, cut.high) if bound is not None]
    labels = dict(zip(bounds, _edge_labels(bounds), strict=True))
    named: dict[str, Cut] = {}
    for cut in cuts:
        ending = cut.attribute.removeprefix(cut.source_column)
        if cut.test == "nonzero":
            ending = "!=0"
        elif cut.low is not None and ending in ("", "=high"):
            ending = (">=" if cut.low_inclusive else ">") + labels[cut.low]
        elif cut.high is not None and ending == "=low":
            ending = ("<=" if cut.high_inclusive else "<") + labels[cut.high]
        named.setdefault(ending, cut._replace(attribute=cut.source_column + ending))
    return list(named.values())


def _bins(name: str, rule: Rule, edges: list[float]) -> list[Cut]:
    """The outer bins are named by the column's range but left open, so that new values fall in one too."""
    if math.isnan(edges[0]):
        return _levels(name, rule, edges[:1])
    edges = [*sorted(set(edges[:-1])), edges[-1]]
    labels = dict(zip(edges, _edge_labels(edges), strict=True))
    cuts = []
    for position, (low, high) in enumerate(pairwise(edges)):
        first, last = position == 0, position == len(edges) - 2
        cut = Cut(f"{name}=[{labels[low]},{labels[high]}{']' if last else ')'}", name, rule.text, "range")
        cut = cut if first else cut._replace(low=low, low_inclusive=True)
        cuts.append(cut if last else cut._replace(high=high, high_inclusive=False))
    return cuts


def _ranges(name: str, rule: Rule, edges: list[float], values: Floats) -> list[Cut]:
    """Both sides of each inner edge."""
    inner = [] if math.isnan(edges[0]) else sorted(set(edges[:-1]))[1:]
    ordered, text = cache(lambda: np.sort(values)), f"{RANGES}{rule.arguments[0]}"
    sides = [(edge, _bound_label(edge, ordered)) for edge in inner]
    return [
        *(Cut(f"{name}<{label}", name, text, "range", high=edge, high_inclusive=False) for edge, label in sides),
        *(Cut(f"{name}>={label}", name, text, "range", low=edge, low_inclusive=True) for edge, label in sides),
    ]


def _bound_label(edge: float, ordered: Callable[[], Floats]) -> str:
    """The edge exactly. One with a float's full digits is cut short, as far as every value stays on its side."""
    exact = Decimal(repr(edge))
    if len(exact.as_tuple().digits) > _LONGEST_EXACT and not edge.is_integer():
        before = ordered()[np.searchsorted(ordered(), edge) - 1]
        shorter = (float(Context(digits, ROUND_FLOOR).plus(exact)) for digits in range(6, 18))
        edge = next(one for one in shorter if one > before)
    return repr(edge + 0.0).removesuffix(".0")


def _edge_labels(edges: list[float]) -> list[str]:
    """The edges with six significant digits, or as many more as tell them apart."""
    for digits in range(6, 18):
        labels = [f"{edge + 0.0:.{digits if abs(edge) < 1e6 else max(digits, 15)}g}" for edge in edges]
        if len(set(labels)) == len(set(edges)):
            break
    return labels

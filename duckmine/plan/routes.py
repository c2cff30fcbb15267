"""Which ways of searching are worth considering, by shape alone. Probes then choose among them."""

from __future__ import annotations

import numpy as np

from duckmine.constraints.model import has_utility
from duckmine.context.reduction import Reduction
from duckmine.plan.plan import Route
from duckmine.sets import words_for
from duckmine.sides import Side

_MOST_FILTER_ELEMENTS = 512
_MOST_MASK_BYTES = 256 << 20
FEW_TRANSACTIONS = 512
# Masks over many transactions pay off above the first density, and lists below the second.
_DENSE_ENOUGH, _SPARSE_ENOUGH = 0.03, 0.4
# Enumerating a side this many times longer than the other only pays when a floor cuts it short.
_MUCH_LONGER = 4
_FAR_HEAVIER = 100
_HIGH_FLOOR = 2 / 3
_TINY_SIDE, _TINY_PAIRS = 14, 100_000


def is_tiny(reduction: Reduction) -> bool:
    """Whether any route ends within milliseconds, so that estimating would cost more than searching."""
    shortest = min(reduction.count(side) for side in Side) if reduction.closed else reduction.count(Side.ITEMS)
    return shortest <= _TINY_SIDE and reduction.pairs << shortest <= _TINY_PAIRS << 8


def fits_as_masks(reduction: Reduction, side: Side) -> bool:
    return 8 * reduction.count(side) * words_for(reduction.count(side.other)) <= _MOST_MASK_BYTES


def routes_for(reduction: Reduction, search: str) -> list[Route]:
    """Likelier routes first. Any engine that accepts none of them can still deliver on the first one's side."""
    if not reduction.closed or search != "auto" or reduction.has_only_masks:
        return _methods(reduction, Side.OBJECTS if reduction.closed and search == "objects" else Side.ITEMS)
    short, long = sorted(Side, key=lambda side: _choices(reduction, side))
    if _choices(reduction, short) > FEW_TRANSACTIONS:
        # With no short side, the pairs that the first level delivers tell the sides apart.
        light, heavy = sorted(Side, key=lambda side: _deliveries(reduction, side))
        if (
            _deliveries(reduction, heavy) > _FAR_HEAVIER * _deliveries(reduction, light)
            and reduction.fewest(light) <= 1
        ):
            return _methods(reduction, light)
    lopsided = _choices(reduction, long) > _MUCH_LONGER * _choices(reduction, short)
    if lopsided and reduction.fewest(short) <= 1:
        return _methods(reduction, short)
    # When a set must keep most of what a single member of the long side has, few pairs of those members do.
    typical = reduction.pairs / max(1, reduction.count(long))
    first = long if reduction.fewest(short) > _HIGH_FLOOR * typical else short
    return _methods(reduction, first) + _methods(reduction, first.other)


def _choices(reduction: Reduction, side: Side) -> int:
    """The members that a search of this side can add."""
    return reduction.count(side) - int(reduction.barred(side).sum())


def _deliveries(reduction: Reduction, side: Side) -> float:
    """About the sum of the squared lengths of the transactions. Rows are taken to be of one length."""
    if side is Side.ITEMS:
        return reduction.pairs**2 / max(1, reduction.count(Side.OBJECTS))
    supports = reduction.context.degrees(Side.ITEMS)[reduction.ids[Side.ITEMS]].astype(np.float64)
    return float(np.square(supports * reduction.pairs / max(1.0, supports.sum())).sum())


def routes_for_kind(reduction: Reduction) -> list[Route]:
    """For maximal sets and generators: only these methods know the support of each extension of an itemset."""
    usable = [route for route in _methods(reduction, Side.ITEMS) if route.method != "filter"]
    return usable or [Route(Side.ITEMS, "deliver")]


def _methods(reduction: Reduction, side: Side) -> list[Route]:
    if has_utility(reduction.formula):
        return [Route(side, "deliver")]
    if side is Side.ITEMS and reduction.has_only_masks:
        return [Route(side, "intersect")]
    elements, transactions = reduction.count(side), reduction.count(side.other)
    density = reduction.pairs / max(1, elements * transactions)
    are_few = transactions <= FEW_TRANSACTIONS
    can_filter = reduction.closed and elements <= _MOST_FILTER_ELEMENTS
    # Without a floor on the transactions, their lists get short, and filtering those beats long masks.
    filter_suffices = can_filter and not are_few and reduction.fewest(side.other) <= 1 and side is Side.OBJECTS
    routes = [Route(side, "filter")] if can_filter else []
    if (are_few or density >= _DENSE_ENOUGH) and fits_as_masks(reduction, side) and not filter_suffices:
        routes.append(Route(side, "intersect"))
    # Only deliver works on merged rows.
    suits_lists = not are_few and (density < _SPARSE_ENOUGH or (side is Side.ITEMS and reduction.has_many_equal_rows))
    if not routes or (suits_lists and not filter_suffices):
        routes.append(Route(side, "deliver"))
    return routes

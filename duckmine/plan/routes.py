"""Which ways of searching are worth considering, by shape alone. Probes then choose among them."""

from __future__ import annotations

import numpy as np

from duckmine.context.reduction import Reduction
from duckmine.engines.native.layout import MOST_FILTER_ELEMENTS, Route
from duckmine.sets import words_for
from duckmine.sides import Side

_MOST_MASK_BYTES = 256 << 20
_FEW_TRANSACTIONS = 512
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
    return shortest <= _TINY_SIDE and len(reduction.relation.pairs[Side.ITEMS]) << shortest <= _TINY_PAIRS << 8


def fits_as_masks(reduction: Reduction, side: Side) -> bool:
    return 8 * reduction.count(side) * words_for(reduction.count(side.other)) <= _MOST_MASK_BYTES


def routes_for(reduction: Reduction, search: str) -> list[Route]:
    """Likelier routes first. Any engine that accepts none of them can still deliver on the first one's side."""
    if not reduction.closed or search != "auto":
        return _methods(reduction, Side.OBJECTS if reduction.closed and search == "objects" else Side.ITEMS)
    short, long = sorted(Side, key=reduction.count)
    if reduction.count(short) > _FEW_TRANSACTIONS:
        # With no short side, the pairs that the first level delivers tell the sides apart.
        light, heavy = sorted(Side, key=lambda side: _deliveries(reduction, side))
        if (
            _deliveries(reduction, heavy) > _FAR_HEAVIER * _deliveries(reduction, light)
            and reduction.fewest(light) <= 1
        ):
            return _methods(reduction, light)
    lopsided = reduction.count(long) > _MUCH_LONGER * reduction.count(short)
    if lopsided and reduction.fewest(short) <= 1:
        return _methods(reduction, short)
    # When a set must keep most of what a single member of the long side has, few pairs of those members do.
    typical = len(reduction.relation.pairs[long]) / max(1, reduction.count(long))
    first = long if reduction.fewest(short) > _HIGH_FLOOR * typical else short
    return _methods(reduction, first) + _methods(reduction, first.other)


def _deliveries(reduction: Reduction, side: Side) -> float:
    return float(np.square(reduction.relation.degrees(side.other), dtype=np.float64).sum())


def sieving_routes(reduction: Reduction) -> list[Route]:
    """Only these methods know the support of each extension of an itemset."""
    usable = [route for route in _methods(reduction, Side.ITEMS) if route.method != "filter"]
    return usable or [Route(Side.ITEMS, "deliver")]


def for_kernels(reduction: Reduction, routes: list[Route]) -> list[Route]:
    """The routes that differ for the kernels, whose deliver merges rows and turns to masks by itself."""
    tall = reduction.count(Side.OBJECTS) > _FEW_TRANSACTIONS
    on_items = [route for route in routes if route.side is Side.ITEMS]
    kept = on_items[-1:] if tall else on_items
    return [route for route in routes if route.side is Side.OBJECTS or route in kept]


def _methods(reduction: Reduction, side: Side) -> list[Route]:
    elements, transactions = reduction.count(side), reduction.count(side.other)
    density = len(reduction.relation.pairs[side]) / max(1, elements * transactions)
    narrow = transactions <= _FEW_TRANSACTIONS
    can_filter = reduction.closed and elements <= MOST_FILTER_ELEMENTS
    # Without a floor on the transactions, their lists get short, and filtering those beats long masks.
    filter_suffices = can_filter and not narrow and reduction.fewest(side.other) <= 1 and side is Side.OBJECTS
    routes = [Route(side, "filter")] if can_filter else []
    if (narrow or density >= _DENSE_ENOUGH) and fits_as_masks(reduction, side) and not filter_suffices:
        routes.append(Route(side, "intersect"))
    if not routes or (not narrow and density < _SPARSE_ENOUGH and not filter_suffices):
        routes.append(Route(side, "deliver"))
    return routes

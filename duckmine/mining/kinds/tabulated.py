"""The best short patterns of a large tall table, where even a probe of the closed sets takes longer than tables."""

from __future__ import annotations

from functools import partial

from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import requirements
from duckmine.context.patterns import Patterns
from duckmine.mining.kinds.listed import closed_by_masks
from duckmine.mining.miner import Mapped, Miner
from duckmine.mining.search import Search, Searcher
from duckmine.sides import Side

MANY_PAIRS = 1 << 22
_STEP = "Keep the itemsets that are closed."


def tabulated(searcher: Searcher, formula: Formula, kind: str) -> Miner[Patterns] | None:
    """Of the kind `all` or `closed`, where no item implies another. None if the usual searches should choose."""
    context, query = searcher.context, searcher.query
    if not (query.top and context.is_tall and context.record.pairs >= MANY_PAIRS) or context.implied:
        return None
    if (
        query.search != "auto"
        or searcher.engine.name != "native"
        or not requirements(formula, Side.OBJECTS, context).fewest
    ):
        return None
    if not searcher.reduce(formula, closed=False).terms:
        return None
    itemsets = Search(searcher, formula, closed=False)
    return itemsets if kind == "all" else Mapped(itemsets, partial(closed_by_masks, searcher), _STEP)

"""Which finder answers a query for patterns."""

from __future__ import annotations

from functools import partial

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.context.patterns import Patterns
from duckmine.mining.kinds.in_kernel import sieved_search
from duckmine.mining.kinds.itemsets import AllItemsets
from duckmine.mining.miner import Miner
from duckmine.mining.reuse import stored_answer
from duckmine.mining.search import Search, Searcher


def find_patterns(searcher: Searcher, formula: Formula) -> Miner[Patterns]:
    """The patterns that the query asks for, among those that satisfy a normalised formula."""
    query = searcher.query
    if query.top is None:
        return find_kind(searcher, formula, query.kind)
    from duckmine.mining.top.miner import Top
    from duckmine.mining.top.ranking import MeasureRanking
    from duckmine.mining.top.rising_threshold import Pool

    pool = Pool(query.kind, formula, partial(find_kind, searcher, formula, query.kind))
    return Top(searcher, pool, MeasureRanking(searcher, query.by or "support"), int(query.top))


def find_kind(searcher: Searcher, formula: Formula, kind: str, selection: Formula = model.TRUE) -> Miner[Patterns]:
    """Every pattern of a kind that satisfies both formulas. Only `formula` has a say in what is maximal."""
    if kind == "maximal":
        from duckmine.mining.kinds.maximal import Maximal

        return Maximal(searcher, formula, selection)
    if selection != model.TRUE:
        formula = conjunction(formula, selection)
    if kind == "closed":
        return stored_answer(searcher, formula, "closed") or Search(searcher, formula)
    if kind == "all":
        stored = stored_answer(searcher, formula, "all")
        return stored or AllItemsets(searcher, formula, lambda relaxed: stored_answer(searcher, relaxed, "closed"))
    from duckmine.mining.kinds.generators import Generators

    return (sieved_search(searcher, formula, kind) if kind == "generators" else None) or Generators(
        searcher, formula, kind
    )

"""Which miner answers a query for patterns. A command imports only the one that it needs."""

from __future__ import annotations

from functools import partial

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.context.patterns import Patterns
from duckmine.mining.kinds.tabulated import tabulated
from duckmine.mining.miner import Mapped, Miner, unused_engine
from duckmine.mining.reuse import stored_answer
from duckmine.mining.search import Search, Searcher


def find_patterns(searcher: Searcher, formula: Formula) -> Miner[Patterns]:
    """The patterns that the query asks for, among those that satisfy a normalised formula."""
    query, limits = searcher.query, searcher.limits
    find = partial(find_kind, searcher, formula, query.kind)
    if query.top is None:
        return find()
    from duckmine.mining.top.by_measure import MeasureRanking
    from duckmine.mining.top.candidates import PatternCandidates
    from duckmine.mining.top.miner import top_patterns

    ranking = MeasureRanking(searcher.context, query.by or "support", limits)
    candidates = PatternCandidates(find, query.kind, formula=formula, ranking=ranking)
    best = top_patterns(candidates, int(query.top), query.max_overlap, limits, searcher.trace)
    return Mapped(best, ranking.with_score)


def find_kind(searcher: Searcher, formula: Formula, kind: str, selection: Formula = model.TRUE) -> Miner[Patterns]:
    """Every pattern of a kind that satisfies both formulas. Only `formula` has a say in what is maximal."""
    query, context, limits = searcher.query, searcher.context, searcher.limits
    if kind == "maximal" and context.implied:
        from duckmine.mining.kinds.listed import listed_maximal

        return listed_maximal(searcher, context.implied, formula, selection)
    if kind == "maximal":
        from duckmine.mining.kinds.maximal import Maximal

        return Maximal(searcher, formula, selection)
    if selection != model.TRUE:
        formula = conjunction(formula, selection)
    if kind == "generators":
        from duckmine.mining.kinds.generators import Generators

        search = partial(Search, searcher, closed=False, kind=kind)
        return Generators(context, formula, search, limits, with_kernels=query.engine != "sql")
    if kind == "nonderivable":
        from duckmine.mining.kinds.nonderivable import NonDerivable

        searcher.trace.notes += unused_engine(query.engine, "non-derivable itemsets are grown in memory")
        return NonDerivable(context, formula, limits, searcher.trace)
    if stored := stored_answer(searcher, formula, kind):
        return stored
    if short := tabulated(searcher, formula, kind):
        return short
    if kind == "all":
        from duckmine.mining.kinds.itemsets import AllItemsets

        return AllItemsets(searcher, formula)
    if context.implied:
        from duckmine.mining.kinds.listed import ListedClosed

        return ListedClosed(searcher, context.implied, formula)
    return Search(searcher, formula)

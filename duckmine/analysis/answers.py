"""Which finder answers a query for patterns."""

from __future__ import annotations

from functools import partial

from duckmine.analysis.itemsets import AllItemsets
from duckmine.analysis.reuse import stored_answer
from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.engines.finder import Finder
from duckmine.engines.run import Run
from duckmine.engines.search import Search
from duckmine.engines.sieves import sieved_search
from duckmine.planner.question import both
from duckmine.store.patterns import Patterns


def find_patterns(run: Run, formula: Formula) -> Finder[Patterns]:
    """The patterns that the query asks for, among those that satisfy a normalised formula."""
    query = run.query
    if query.top is None:
        return find_kind(run, formula, query.kind)
    from duckmine.analysis.climb import Pool
    from duckmine.analysis.ranking import MeasureRanking
    from duckmine.analysis.top import Top

    pool = Pool(query.kind, formula, partial(find_kind, run, formula, query.kind))
    return Top(run, pool, MeasureRanking(run, query.by or "support"), int(query.top))


def find_kind(run: Run, formula: Formula, kind: str, selection: Formula = model.TRUE) -> Finder[Patterns]:
    """Every pattern of a kind that satisfies both formulas. Only `formula` has a say in what is maximal."""
    if kind == "maximal":
        from duckmine.analysis.maximal import Maximal

        return Maximal(run, formula, selection)
    if selection != model.TRUE:
        formula = both(formula, selection)
    if kind == "closed":
        return stored_answer(run, formula, "closed") or Search(run, formula)
    if kind == "all":
        stored = stored_answer(run, formula, "all")
        return stored or AllItemsets(run, formula, lambda relaxed: stored_answer(run, relaxed, "closed"))
    from duckmine.analysis.free_sets import FreeSets

    return (sieved_search(run, formula, kind) if kind == "generators" else None) or FreeSets(run, formula, kind)

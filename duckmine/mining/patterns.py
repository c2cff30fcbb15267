"""Which finder answers a query for patterns."""

from __future__ import annotations

from functools import partial

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.context.patterns import Patterns
from duckmine.engines.run import Run
from duckmine.mining.kinds.in_kernel import sieved_search
from duckmine.mining.kinds.itemsets import AllItemsets
from duckmine.mining.miner import Miner
from duckmine.mining.question import conjunction
from duckmine.mining.reuse import stored_answer
from duckmine.mining.search import Search


def find_patterns(run: Run, formula: Formula) -> Miner[Patterns]:
    """The patterns that the query asks for, among those that satisfy a normalised formula."""
    query = run.query
    if query.top is None:
        return find_kind(run, formula, query.kind)
    from duckmine.mining.top.miner import Top
    from duckmine.mining.top.ranking import MeasureRanking
    from duckmine.mining.top.rising_threshold import Pool

    pool = Pool(query.kind, formula, partial(find_kind, run, formula, query.kind))
    return Top(run, pool, MeasureRanking(run, query.by or "support"), int(query.top))


def find_kind(run: Run, formula: Formula, kind: str, selection: Formula = model.TRUE) -> Miner[Patterns]:
    """Every pattern of a kind that satisfies both formulas. Only `formula` has a say in what is maximal."""
    if kind == "maximal":
        from duckmine.mining.kinds.maximal import Maximal

        return Maximal(run, formula, selection)
    if selection != model.TRUE:
        formula = conjunction(formula, selection)
    if kind == "closed":
        return stored_answer(run, formula, "closed") or Search(run, formula)
    if kind == "all":
        stored = stored_answer(run, formula, "all")
        return stored or AllItemsets(run, formula, lambda relaxed: stored_answer(run, relaxed, "closed"))
    from duckmine.mining.kinds.generators import Generators

    return (sieved_search(run, formula, kind) if kind == "generators" else None) or Generators(run, formula, kind)

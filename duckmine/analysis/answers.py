"""Which finder answers a query for patterns."""

from __future__ import annotations

from duckmine.analysis.itemsets import AllItemsets
from duckmine.analysis.reuse import stored_answer
from duckmine.constraints.model import Formula
from duckmine.engines.finder import Finder
from duckmine.engines.run import Run
from duckmine.engines.search import Search
from duckmine.store.patterns import Patterns


def find_patterns(run: Run, formula: Formula) -> Finder[Patterns]:
    """The patterns of the query's kind that satisfy a normalised formula."""
    if run.query.kind == "closed":
        return stored_answer(run, formula, "closed") or Search(run, formula)
    stored = stored_answer(run, formula, "all")
    return stored or AllItemsets(run, formula, lambda relaxed: stored_answer(run, relaxed, "closed"))

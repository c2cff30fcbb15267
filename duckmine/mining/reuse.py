"""Answering a query from a stored result that provably holds its answer."""

from __future__ import annotations

from collections.abc import Generator
from functools import cached_property

from duckmine.constraints import model
from duckmine.constraints.implication import implies, signature
from duckmine.constraints.model import Formula
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns
from duckmine.mining.miner import Forecast, Miner, unused_engine
from duckmine.mining.search import Search, Searcher
from duckmine.results.pattern_table import PatternTable
from duckmine.sets import words_for
from duckmine.sides import Side
from duckmine.store.dataset import ReusableResult

# Below this, planning a search to compare with would take longer than the reuse.
_NEGLIGIBLE_SECONDS = 0.03
# Estimates of a search are rough, so it must look this many times faster to be preferred.
_CLEARLY = 2
_SAMPLE_ROWS = 2000
_FETCH_SECONDS, _MEMBER_SECONDS, _WORD_SECONDS = 5e-8, 1e-8, 1.5e-9


def stored_answer(searcher: Searcher, formula: Formula, kind: str) -> Miner[Patterns] | None:
    """The "closed" sets or "all" itemsets that satisfy a normalised formula, where a stored result gives them."""
    if not searcher.query.reuse or formula == model.FALSE or not (results := searcher.context.reusable_results(kind)):
        return None
    wanted = signature(formula)
    smallest = next((result for result in results if implies(wanted, result.signature)), None)
    if smallest is None:
        return None
    table = PatternTable(smallest.catalog, searcher.context, smallest.id, {"kind": kind})
    reused = Reused(searcher, table, smallest, formula)
    if reused.seconds <= _NEGLIGIBLE_SECONDS or (searcher.context.implied and kind == "closed"):
        return reused
    search = Search(searcher, formula, closed=kind == "closed")
    return reused if reused.seconds <= _CLEARLY * search.forecast().seconds else None


def stored_closed_sets(searcher: Searcher, formula: Formula) -> Miner[Patterns] | None:
    """In the place of a `Search`, whose closed sets are whole: a result leaves out the implied items."""
    return None if searcher.context.implied else stored_answer(searcher, formula, "closed")


class Reused(Miner[Patterns]):
    """The rows of a stored result that satisfy a formula at least as strict as its own."""

    def __init__(self, searcher: Searcher, table: PatternTable, stored: ReusableResult, formula: Formula) -> None:
        # Loaded only when there is something to reuse.
        from duckmine.engines.sql.stored import StoredFilter

        self._table, self._stored = table, stored
        self._limits, self._trace, self._engine = searcher.limits, searcher.trace, searcher.query.engine
        self._new = [part for part in model.conjuncts(formula) if not implies(stored.signature, signature(part))]
        self._filter = StoredFilter(self._table, self._new)

    @cached_property
    def _passing(self) -> tuple[int, float, float]:
        """How many rows pass the filter in SQL, and their mean size and support."""
        (totals,) = self._filter.select("count(*) AS rows, avg(size) AS size, avg(support) AS support").to_pylist()
        return totals["rows"], totals["size"] or 0.0, totals["support"] or 0.0

    @cached_property
    def seconds(self) -> float:
        """The likely time to decide every row."""
        scan = self._stored.row_count * self._filter.row_seconds
        if self._filter.rest == model.TRUE:
            return scan
        rows, size, support = self._passing
        counts = self._table.dataset.counts
        if self._table.closed and self._table.words:
            derived_words = support * words_for(counts[Side.ITEMS])
        else:
            on_objects = any(Side.OBJECTS in model.sides(atom) for atom in model.atoms(self._filter.rest))
            derived_words = size * words_for(counts[Side.OBJECTS]) * on_objects
        tests = sum(1 for _ in model.atoms(self._filter.rest))
        decoding = _MEMBER_SECONDS * (size + support) + _WORD_SECONDS * derived_words
        return scan + rows * (_FETCH_SECONDS + tests * decoding)

    def batches(self) -> Generator[Patterns]:
        self._announce()
        for page in self._table.pages(self._stored.row_count):
            self._limits.check()
            if len(patterns := self._satisfying(self._fetched(page))):
                yield patterns

    def _fetched(self, condition: str) -> Patterns:
        return self._table.patterns_from(self._filter.select(self._table.compact_columns(), condition))

    def _satisfying(self, patterns: Patterns) -> Patterns:
        return selected(self._table.dataset, self._filter.rest, patterns, self._limits)

    def counts(self) -> Generator[int]:
        if self._filter.rest == model.TRUE:
            self._announce()
            yield self._passing[0]
        else:
            yield from super().counts()

    def _announce(self) -> None:
        self._trace.ways[f"reuse of the stored result {self._stored.name!r}"] = None
        self._trace.facts["reused"] = self._stored.name
        self._trace.notes += unused_engine(self._engine, "a stored result has the answer. --no-reuse searches again")

    def forecast(self) -> Forecast:
        rows, size, _ = self._passing
        if rows and self._filter.rest != model.TRUE:
            sample = self._fetched(f"hash(pattern_id) % {max(1, rows // _SAMPLE_ROWS)} = 0")
            rows = round(rows * len(self._satisfying(sample)) / max(1, len(sample)))
        return Forecast(rows, size, self.seconds)

    def steps(self) -> list[str]:
        steps = [
            f"Reuse the stored result {self._stored.name!r}, with no search: it is complete, and its "
            f"{self._stored.row_count:,} patterns provably hold the answer."
        ]
        if self._filter.rest != model.all_of(self._new):
            steps.append(f"Filter it in SQL: {self._filter.predicate()}")
        if self._filter.rest != model.TRUE:
            steps.append(f"Decode the rows that are left, and test: {self._filter.rest}")
        return steps

"""The patterns that pass a threshold under each test of one dataset, and the best of them."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.columns import on_columns, without_columns
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.mining.miner import Forecast, Mapped, Miner
from duckmine.mining.patterns import find_kind
from duckmine.mining.search import Searcher
from duckmine.mining.significance.beam import ContrastCandidates
from duckmine.mining.significance.correction import NO_THRESHOLD, Threshold
from duckmine.mining.significance.rankings import ColumnRanking, ExpressionRanking, implied
from duckmine.mining.significance.redundancy import Redundancy
from duckmine.mining.significance.request import Request
from duckmine.mining.significance.statistic import Statistic
from duckmine.mining.top.miner import top_patterns
from duckmine.mining.top.ordering import NameOrder, sequence_ranks
from duckmine.mining.top.ranking import PatternRanking
from duckmine.sides import Counts


class Passing:
    """The rows of one test. Its `threshold` is set once the correction is known."""

    def __init__(self, searcher: Searcher, formula: Formula, test: Statistic, request: Request) -> None:
        self.test, self.threshold = test, NO_THRESHOLD
        self._searcher, self._formula, self._request, by = searcher, formula, request, searcher.query.by or "p_value"
        self._redundancy = Redundancy(searcher, test) if request.drop_redundant else None
        self.ranking: PatternRanking
        if (name := by.strip().lower()) in request.columns:
            self.ranking, self._ranked = (ranking := ColumnRanking(test, name)), {ranking.column}
        else:
            expression = ExpressionRanking(test, by, request.columns, self.having)
            self.ranking, self._ranked = expression, expression.columns

    def having(self, patterns: Patterns, names: set[str]) -> Patterns:
        if "adjusted_p" not in names or "adjusted_p" in patterns.extras:
            return self.test.having(patterns, names)
        patterns = self.test.having(patterns, {*names, "p_value"})
        adjusted = self.threshold.adjusted(patterns.extras["p_value"], patterns.extras["surprise"])
        # A p-value on the threshold passes, in spite of rounding.
        return replace(patterns, extras={**patterns.extras, "adjusted_p": np.minimum(adjusted, self._request.alpha)})

    def _passing(self, patterns: Patterns) -> Patterns:
        conditions, needed = on_columns(self._formula), self.threshold.surprise
        if needed > -math.inf:
            patterns = self.test.having(patterns, ["surprise"])
            passes = patterns.extras["surprise"] >= needed
            if self.threshold.if_testable and self.test.sample.unknown:
                passes &= self.test.greatest_surprise[patterns.support] >= needed
            patterns = patterns if passes.all() else patterns.take(passes)
        patterns = self.having(patterns, model.columns(conditions) | self._ranked)
        return selected(self.test.context, conditions, patterns, self.test.sample.limits)

    def miner(self, threshold: Threshold) -> Miner[Patterns]:
        searcher, test, query, self.threshold = self._searcher, self.test, self._searcher.query, threshold
        formula, floors = without_columns(self._formula), implied(test, on_columns(self._formula))
        reaching: Formula = model.TRUE
        steps = ["Work out each pattern's measures."]
        if threshold.surprise > -math.inf:
            steps = ["Search for the patterns that can pass the corrected threshold, and test each."]
            testable = test.testable(threshold.surprise) if threshold.if_testable else model.TRUE
            reaching = test.reaching("surprise", threshold.surprise) if threshold.surprise < math.inf else model.FALSE
            floors = conjunction(floors, testable)
        redundancy = self._redundancy
        if query.top and isinstance(self.ranking, ColumnRanking) and self.ranking.column == "surprise":
            # The ranking's bound then stands for both, and a search tests one in place of two.
            self.ranking.least, self.ranking.redundancy = threshold.surprise, redundancy
        else:
            floors = conjunction(floors, reaching, redundancy.bound(threshold.surprise) if redundancy else model.TRUE)
        steps += ["Drop each pattern that is no more significant than a subset of it."] * bool(redundancy)

        def find(selection: Formula) -> Miner[Patterns]:
            return Mapped(
                find_kind(searcher, formula, query.kind, conjunction(floors, selection)), self._passing, *steps
            )

        candidates = ContrastCandidates(
            find,
            query.kind,
            confirm=redundancy.dropped if redundancy else None,
            formula=conjunction(formula, floors, reaching) if query.top else formula,
            ranking=self.ranking,
            passing=lambda rows: redundancy.dropped(self._passing(rows)) if redundancy else self._passing(rows),
        )
        if query.top is None:
            return candidates.find_confirmed(model.TRUE)
        return top_patterns(candidates, int(query.top), query.max_overlap, searcher.limits, searcher.trace)

    def numbered(self, number: int, patterns: Patterns) -> Patterns:
        """With the number of the test, and the score by which the rows of all tests are merged."""
        extras = {"test": np.full(len(patterns), number), "rank": self.ranking.scores(patterns)}
        return replace(patterns, extras={**patterns.extras, **extras})


class Significant(Miner[Patterns]):
    """The rows of each test in turn; with `top`, the best of them all."""

    def __init__(self, searcher: Searcher, tests: Sequence[Passing], threshold: Threshold) -> None:
        self._context, self._top = searcher.context, searcher.query.top
        self._miners = [Mapped(test.miner(threshold), partial(test.numbered, n)) for n, test in enumerate(tests)]

    def batches(self) -> Generator[Patterns]:
        if self._top is None or len(self._miners) < 2:
            for miner in self._miners:
                with closing(miner.batches()) as batches:
                    yield from batches
            return
        held, stop = list[Patterns](), None
        for miner in self._miners:
            try:
                held.extend(batch for batch in miner.batches() if len(batch))
            except (OutOfTime, OutOfMemory) as error:
                stop = error
        if held:
            rows = Patterns.concatenate(self._context, held)
            yield rows.take(best_first(rows, NameOrder(self._context))[: self._top])
        if stop:
            raise stop

    def sources(self) -> Sequence[Miner[Any]]:
        return self._miners

    def steps(self) -> list[str]:
        return list(dict.fromkeys(super().steps()))

    def forecast(self) -> Forecast | None:
        known = [forecast for miner in self._miners if (forecast := miner.forecast())]
        if len(known) < 2:
            return next(iter(known), None)
        return replace(known[0], rows=sum(one.rows for one in known), seconds=sum(one.seconds for one in known))


def best_first(rows: Patterns, names: NameOrder) -> Counts:
    """Ties go by the names of the items, and then by the test."""
    return np.lexsort(
        (rows.extras["test"], sequence_ranks(names.spelt(rows.item_ids(names.context))), -rows.extras["rank"])
    )

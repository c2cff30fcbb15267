"""The patterns that are significantly more frequent in a target group, most significant first."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from contextlib import closing
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.context.patterns import Patterns
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.patterns import find_kind
from duckmine.mining.search import Searcher
from duckmine.mining.significance.advice import why_impossible
from duckmine.mining.significance.target import ContrastRanking, Target
from duckmine.mining.significance.tarone import MOST_COUNTED, Correction, Tarone, blind
from duckmine.mining.top.miner import Top
from duckmine.mining.top.ordering import NameOrder
from duckmine.mining.top.ranking import CONTRAST_MEASURES, MeasureRanking, Ranking
from duckmine.mining.top.rising_threshold import Pool
from duckmine.sets import IdLists
from duckmine.sides import Flags

# Under a limit, this many are still ranked, so that a short answer is cut at its least significant end.
_RANKED_UNDER_A_LIMIT = 100_000
_MOST_ITEMS_SPELT = 20_000_000
_SORTING_ROOM = 4
_ROWS_AT_ONCE = 1 << 18


class Contrast(Miner[Patterns]):
    """With `alpha` 1 nothing is tested, and every pattern comes with its measures."""

    def __init__(self, searcher: Searcher, formula: Formula, members: Flags, alpha: float) -> None:
        self.searcher = searcher
        self.formula = formula
        self.alpha = alpha
        self.target = Target(searcher, members)
        self._significance = ContrastRanking(self.target, "p_value")
        by = searcher.query.by or "p_value"
        self._ranking: Ranking = (
            ContrastRanking(self.target, by) if by in CONTRAST_MEASURES else MeasureRanking(searcher, by)
        )
        groups = self.target.groups
        searcher.trace.facts.update(target_objects=groups.targets, other_objects=groups.others)
        searcher.trace.facts.update(corrected_threshold=None, testable_patterns=None, testable_is_exact=None)
        searcher.trace.notes.append(
            f"The target group has {groups.targets:,} objects, against {groups.others:,} others."
        )

    @cached_property
    def _correction(self) -> Correction | None:
        searcher = self.searcher
        if self.alpha == 1:
            searcher.trace.notes.append(
                "With alpha 1 nothing is tested: the p-values are not corrected for their number."
            )
            return None
        family, kind = blind(self.formula), searcher.query.kind
        if family is not self.formula:
            searcher.trace.notes.append(
                "Conditions on particular objects select among the results, and do not ease the test."
            )
            kind = "closed" if kind == "maximal" else kind
        found = Tarone(searcher, family, kind, self.target.groups, self.alpha).correction()
        searcher.trace.facts.update(
            corrected_threshold=found.threshold, testable_patterns=found.testable, testable_is_exact=found.counted
        )
        testable = f"{found.testable:,}" if found.counted else f"at most {found.testable:.2g}"
        searcher.trace.notes.append(
            f"Corrected threshold: p <= {found.threshold:.3g} (Fisher's exact test, one-sided), for a family-wise "
            f"error of {self.alpha:g} over {testable} testable pattern{'s' * (found.testable != 1)}."
        )
        if found.cut_short:
            searcher.trace.notes.append(
                f"Counting stopped at {MOST_COUNTED:,} patterns, so the test may be stricter than it need be. "
                "A higher --min-support leaves fewer to correct for."
            )
        if not found.testable:
            searcher.trace.notes.append(why_impossible(searcher.context, self.target.groups, self.alpha))
        return found

    @cached_property
    def _pool(self) -> Pool:
        searcher, correction = self.searcher, self._correction
        bar = -math.inf if correction is None else correction.surprise
        floors = self._significance.reaching(bar) if correction is None or correction.testable else model.FALSE

        def significant(patterns: Patterns) -> Patterns:
            patterns = self.target.counted(patterns)
            return patterns.take(self._significance.scores(patterns) >= bar)

        def find(selection: Formula) -> Miner[Patterns]:
            return _Sifted(
                find_kind(searcher, self.formula, searcher.query.kind, conjunction(floors, selection)), significant
            )

        return Pool(searcher.query.kind, conjunction(self.formula, floors), find, significant)

    @cached_property
    def _source(self) -> Miner[Patterns]:
        top = self.searcher.query.top
        return self._pool.find(model.TRUE) if top is None else Top(self.searcher, self._pool, self._ranking, int(top))

    def batches(self) -> Generator[Patterns]:
        # An empty answer has the columns too.
        yield self.target.measured(Patterns.of(IdLists.of([]), []))
        found = 0
        with closing(self._source.batches() if self.searcher.query.top else self._in_order()) as batches:
            for batch in filter(len, batches):
                found += len(batch)
                yield self.target.measured(batch)
        self._remark_on(found)

    def counts(self) -> Generator[int]:
        found = 0
        with closing(self._source.counts()) as counts:
            for count in counts:
                found += count
                yield count
        self._remark_on(found)

    def _remark_on(self, found: int) -> None:
        if not found and self._correction is not None and self._correction.testable:
            self.searcher.trace.notes.append(
                "Nothing is significant. --alpha 1 --top 10 shows the patterns that come nearest."
            )

    def _in_order(self) -> Generator[Patterns]:
        query, rows, size = self.searcher.query, 0, 0
        enough = math.inf if query.limit is None else max(query.limit, _RANKED_UNDER_A_LIMIT)
        held: list[Patterns] = []
        try:
            with closing(self._source.batches()) as batches:
                while rows <= enough and (batch := next(batches, None)) is not None:
                    held.append(batch)
                    rows, size = rows + len(batch), size + batch.nbytes
                    if _SORTING_ROOM * size > self.searcher.limits.memory:
                        raise OutOfMemory("The patterns are too many to sort in the memory budget.")
        except (OutOfTime, OutOfMemory):
            yield from self._sorted(held)
            raise
        yield from self._sorted(held)

    def _sorted(self, held: list[Patterns]) -> Generator[Patterns]:
        patterns = Patterns.concatenate(self.searcher.context, held)
        held.clear()
        scores = self._significance.scores(patterns)
        if patterns.size.sum(dtype=np.int64) <= min(_MOST_ITEMS_SPELT, self.searcher.limits.memory // 64):
            order = NameOrder(self.searcher.context).best_first(patterns, scores)
        else:
            order = np.argsort(-scores, kind="stable")
        for start in range(0, len(order), _ROWS_AT_ONCE):
            yield patterns.take(order[start : start + _ROWS_AT_ONCE])

    def forecast(self) -> Forecast | None:
        return self._source.forecast()


class _Sifted(Miner[Patterns]):
    def __init__(self, source: Miner[Patterns], sift: Callable[[Patterns], Patterns]) -> None:
        self.source = source
        self.sift = sift

    def batches(self) -> Generator[Patterns]:
        with closing(self.source.batches()) as batches:
            yield from filter(len, map(self.sift, batches))

    def forecast(self) -> Forecast | None:
        return self.source.forecast()

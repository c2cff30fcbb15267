"""The patterns that are significantly more frequent in a target group, most significant first."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.context.patterns import Patterns
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.mining.miner import Advised, Mapped, Miner, hold
from duckmine.mining.patterns import find_kind
from duckmine.mining.search import Searcher
from duckmine.mining.significance.advice import why_impossible
from duckmine.mining.significance.target import ContrastRanking, Target
from duckmine.mining.significance.tarone import Correction, Tarone, blind_to_groups
from duckmine.mining.top.by_measure import CONTRAST_MEASURES, MeasureRanking
from duckmine.mining.top.candidates import PatternCandidates
from duckmine.mining.top.miner import top_patterns

# Under a limit, this many are still ranked, so that a short answer is cut at its least significant end.
_RANKED_UNDER_A_LIMIT = 100_000
_MOST_ITEMS_SPELT = 20_000_000
_SORTING_ROOM = 4
_ROWS_AT_ONCE = 1 << 18


class Contrast(Advised[Patterns]):
    """`target` is a SQL predicate on the objects. With `alpha` 1 nothing is tested, and every pattern comes."""

    def __init__(self, searcher: Searcher, formula: Formula, target: str, alpha: float) -> None:
        self.context, self.limits, self.trace, query = searcher.context, searcher.limits, searcher.trace, searcher.query
        self.formula, self.alpha = formula, alpha
        self.target = Target(self.context, target, self.limits)
        self._find, self._kind, self._top = partial(find_kind, searcher), query.kind, query.top
        self._overlap, by = query.max_overlap, query.by or "p_value"
        self._significance = ContrastRanking(self.target, "p_value")
        is_own = by in CONTRAST_MEASURES
        self._ranking = ContrastRanking(self.target, by) if is_own else MeasureRanking(self.context, by, self.limits)
        self.trace.facts.update(target_objects=self.target.groups.targets, other_objects=self.target.groups.others)
        self.trace.facts.update(corrected_threshold=None, testable_patterns=None, testable_is_exact=None)
        self.trace.notes.extend(self.target.notes())

    @cached_property
    def _correction(self) -> Correction | None:
        say, family, kind = self.trace.notes.append, blind_to_groups(self.formula), self._kind
        if self.alpha == 1:
            say("With alpha 1 nothing is tested: the p-values are not corrected for their number.")
            return None
        if family is not self.formula:
            say("Conditions on particular objects select among the results, and do not ease the test.")
            kind = "closed" if kind == "maximal" else kind
        tarone = Tarone(self.context, self._find, family, kind, self.target.groups, self.alpha, self.limits)
        try:
            found, stop = tarone.correction(), f"{tarone.most_counted:,} patterns"
        except OutOfTime:
            # Bounds alone give a safe threshold at once, so that what is known to pass it can still be given.
            found, stop = replace(tarone, limits=self.limits.untimed(), most_counted=0).correction(), "the time limit"
        self.trace.facts.update(
            corrected_threshold=found.threshold, testable_patterns=found.testable, testable_is_exact=found.counted
        )
        testable = f"{found.testable:,}" if found.counted else f"at most {found.testable:.2g}"
        say(
            f"Corrected threshold: p <= {found.threshold:.3g} (Fisher's exact test, one-sided), for a family-wise "
            f"error of {self.alpha:g} over {testable} testable pattern{'s' * (found.testable != 1)}."
        )
        if found.cut_short:
            say(
                f"Counting stopped at {stop}, so the test may be stricter than it need be. "
                "A higher --min-support leaves fewer to correct for."
            )
        if not found.testable and not found.cut_short:
            say(why_impossible(self.context, self.target.groups, self.alpha))
        return found

    @cached_property
    def _source(self) -> Miner[Patterns]:
        correction = self._correction
        needed = -math.inf if correction is None else correction.surprise
        floors = self._significance.reaching(needed) if correction is None or correction.testable else model.FALSE
        step = "Count the testable patterns, search for those that can pass the corrected threshold, and test each."

        def significant(patterns: Patterns) -> Patterns:
            patterns = self.target.counted(patterns)
            return patterns.take(self._significance.scores(patterns) >= needed)

        def find(selection: Formula) -> Miner[Patterns]:
            patterns = self._find(self.formula, self._kind, conjunction(floors, selection))
            return Mapped(patterns, significant, step if correction else "Count each pattern's objects in the target.")

        if self._top is None:
            return find(model.TRUE)
        formula = conjunction(self.formula, floors)
        candidates = PatternCandidates(find, self._kind, formula=formula, ranking=self._ranking, passing=significant)
        return top_patterns(candidates, int(self._top), self._overlap, self.limits, self.trace)

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._source]

    def rows(self) -> Generator[Patterns]:
        # An empty answer has the columns too.
        yield self._ranking.with_score(self.target.measured(self._ranking.joined([])))
        with closing(self._source.batches() if self._top else self._in_order()) as batches:
            yield from (self._ranking.with_score(self.target.measured(batch)) for batch in batches if len(batch))

    def advise(self) -> None:
        # A count that ran out of time may have left nothing to search for, and that is no complete answer.
        self.limits.check()
        if self._correction is not None and self._correction.testable:
            self.trace.notes.append("Nothing is significant. --alpha 1 --top 10 shows the patterns that come nearest.")

    def _in_order(self) -> Generator[Patterns]:
        limits, held = self.limits, list[Patterns]()
        enough = math.inf if limits.rows is None else max(limits.rows, _RANKED_UNDER_A_LIMIT)
        try:
            with closing(self._source.batches()) as batches:
                if not hold(batches, held, limits.memory / _SORTING_ROOM, enough) and sum(map(len, held)) <= enough:
                    raise OutOfMemory("The patterns are too many to sort in the memory budget.")
        except (OutOfTime, OutOfMemory):
            yield from self._sorted(held)
            raise
        yield from self._sorted(held)

    def _sorted(self, held: list[Patterns]) -> Generator[Patterns]:
        ranking, patterns = self._significance, self._significance.joined(held)
        held.clear()
        scores = ranking.scores(patterns)
        by_name = ranking.item_count(patterns) <= min(_MOST_ITEMS_SPELT, self.limits.memory // 64)
        order = ranking.best_first(patterns, scores) if by_name else np.argsort(-scores, kind="stable")
        for start in range(0, len(order), _ROWS_AT_ONCE):
            yield patterns.take(order[start : start + _ROWS_AT_ONCE])

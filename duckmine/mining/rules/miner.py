"""Which miner answers a query for rules, and what to say when there are none."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.support import MinSupport
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.limits import Trace
from duckmine.mining.miner import Advised, Forecast, Miner, unused_engine
from duckmine.mining.patterns import find_kind
from duckmine.mining.question import ask
from duckmine.mining.rules.canonical import Canonical
from duckmine.mining.rules.criteria import Criteria
from duckmine.mining.rules.nonredundant import NonRedundant
from duckmine.mining.rules.ranking import RuleRanking
from duckmine.mining.rules.request import Request
from duckmine.mining.rules.splits import Splits
from duckmine.mining.search import Searcher
from duckmine.mining.top.candidates import Candidates
from duckmine.mining.top.miner import Top
from duckmine.results.rules import RuleBatch

# A search for advice may take this long, and twice as long as the query did besides.
_SECONDS_FOR_ADVICE = 4.0


class RuleAnswer(Advised[RuleBatch]):
    """The rules whose items together satisfy a normalised formula."""

    def __init__(self, searcher: Searcher, formula: Formula, request: Request) -> None:
        self.searcher, self._request = searcher, request
        self._miner = _miner(searcher, formula, request)

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._miner]

    def forecast(self) -> Forecast | None:
        """For a top k that cannot prune, of the rules that must be looked at."""
        looks_at_all = isinstance(self._miner, Top) and not self._miner.ranking.prunes
        return (self._miner.sources()[0] if looks_at_all else self._miner).forecast()

    def advise(self) -> None:
        """Say how far either threshold must fall, with the other kept where it is."""
        if self._request.basis == "canonical":
            return
        trace, anyhow = self.searcher.trace, replace(self._request, min_confidence=None)
        best_by = partial(self._best_rule, _SECONDS_FOR_ADVICE + 2 * self.searcher.limits.elapsed)
        if self._request.confidence() and (best := best_by("confidence", anyhow, self.searcher.query.min_support)):
            trace.facts["best_confidence"] = best.confidence
            trace.notes.append(f"At this support the best confidence is {best.at_least}{best}.")
        if best := best_by("support", self._request, 1):
            trace.notes.append(f"At this confidence the best support is {best.at_least}{best.support:,}.")
        elif self._request.confidence() and (best := best_by("support", anyhow, 1)):
            trace.notes.append(f"The best support is {best.at_least}{best.support:,}, at a confidence of {best}.")
        if best:
            trace.facts["best_support"] = best.support

    def _best_rule(self, seconds: float, measure: str, request: Request, min_support: MinSupport) -> _BestRule | None:
        """The best that a short search finds."""
        searcher, found, at_least = self.searcher, RuleBatch.empty(), "at least "
        if (seconds := min(seconds, (searcher.limits.deadline or math.inf) - time.monotonic())) <= 0:
            return None
        query = replace(searcher.query, top=1, by=measure, limit=None, timeout=seconds)
        trial = Searcher(searcher.context, query, query.limits(), Trace(searcher.trace.progress))
        with closing(trial), suppress(OutOfTime, OutOfMemory):
            for batch in _miner(trial, ask(searcher.context, query.where, min_support).formula, request).batches():
                found = batch
            at_least = ""
        return _BestRule(int(found.support[0]), int(found.body_support[0]), at_least) if len(found) else None


@dataclass(frozen=True)
class _BestRule:
    support: int
    body_support: int
    # The words to put before a figure if the search for it was cut short.
    at_least: str

    @property
    def confidence(self) -> float:
        return self.support / self.body_support if self.body_support else 1.0

    def __str__(self) -> str:
        """The confidence, rounded down so that it can be given as the threshold."""
        thousandths = 1000 * self.support // self.body_support if self.body_support else 1000
        return f"{thousandths / 1000:g} ({self.support}/{self.body_support})"


def _miner(searcher: Searcher, formula: Formula, request: Request) -> Miner[RuleBatch]:
    query, limits, find = searcher.query, searcher.limits, partial(find_kind, searcher)
    criteria = Criteria(searcher.context, request, limits, searcher.trace)
    ranking = None if query.top is None else RuleRanking(criteria, query.by, query.kind)

    def rules_of(itemsets: Formula) -> Miner[RuleBatch]:
        if request.basis == "canonical":
            searcher.trace.notes += unused_engine(query.engine, "the canonical basis is worked out in memory")
            return Canonical(criteria, find, itemsets)
        if request.basis:
            return NonRedundant(criteria, find, itemsets)
        # A rising threshold asks for many forecasts, and cannot wait for a sample each time.
        sampled = not limits.part_will_do and not (ranking and ranking.prunes)
        return Splits(criteria, find, itemsets, query.kind, sampled)

    if query.top is None or ranking is None:
        return rules_of(formula)
    guess = ranking.likely_score(count := int(query.top))
    candidates = Candidates(lambda selection: rules_of(conjunction(formula, selection)), query.kind, guess)
    return Top(candidates, ranking, count, limits, searcher.trace)

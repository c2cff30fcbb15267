"""Which finder answers a query for rules, and what to say when there are none."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace

from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, requirements
from duckmine.constraints.support import MinSupport
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.limits import Trace
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.question import ask
from duckmine.mining.rules.canonical import Canonical
from duckmine.mining.rules.criteria import Criteria
from duckmine.mining.rules.nonredundant import NonRedundant
from duckmine.mining.rules.ranking import TopRules, checked_measure
from duckmine.mining.rules.request import Request
from duckmine.mining.rules.splits import Splits
from duckmine.mining.search import Searcher
from duckmine.results.rules import RuleBatch
from duckmine.sides import Side

# A search for advice may take this long, and twice as long as the query did besides.
_SECONDS_FOR_ADVICE = 4.0
_FINDERS: dict[str | None, Callable[[Criteria, Formula, int], Miner[RuleBatch]]] = {
    None: Splits,
    "nonredundant": NonRedundant,
    "canonical": Canonical,
}


class RuleAnswer(Miner[RuleBatch]):
    """The rules whose items together satisfy a normalised formula."""

    def __init__(self, searcher: Searcher, formula: Formula, request: Request) -> None:
        self.searcher = searcher
        self._request = request
        self._finder = _finder(searcher, formula, request)

    def forecast(self) -> Forecast | None:
        return self._finder.forecast()

    def batches(self) -> Generator[RuleBatch]:
        found = False
        with closing(self._finder.batches()) as batches:
            for batch in filter(len, batches):
                found = True
                yield batch
        if not found:
            self._advise()

    def counts(self) -> Generator[int]:
        found = False
        with closing(self._finder.counts()) as counts:
            for count in filter(None, counts):
                found = True
                yield count
        if not found:
            self._advise()

    def _advise(self) -> None:
        """Say how far either threshold must fall, with the other kept where it is."""
        if self._request.basis == "canonical":
            return
        seconds = _SECONDS_FOR_ADVICE + 2 * (time.monotonic() - self.searcher.limits.started)
        searcher, anyhow = self.searcher, replace(self._request, min_confidence=None)
        if self._request.confidence() and (
            best := self._best("confidence", anyhow, searcher.query.min_support, seconds)
        ):
            searcher.trace.facts["best_confidence"] = best.confidence
            searcher.trace.notes.append(f"At this support the best confidence is {best.at_least}{best}.")
        if best := self._best("support", self._request, 1, seconds):
            searcher.trace.notes.append(f"At this confidence the best support is {best.at_least}{best.support:,}.")
        elif self._request.confidence() and (best := self._best("support", anyhow, 1, seconds)):
            searcher.trace.notes.append(
                f"The best support is {best.at_least}{best.support:,}, at a confidence of {best}."
            )
        if best:
            searcher.trace.facts["best_support"] = best.support

    def _best(self, measure: str, request: Request, min_support: MinSupport, seconds: float) -> _Best | None:
        """The best rule that a short search finds."""
        searcher, now = self.searcher, time.monotonic()
        seconds = min(seconds, (searcher.limits.deadline or math.inf) - now)
        if seconds <= 0:
            return None
        query = replace(searcher.query, top=1, by=measure, limit=None, timeout=seconds)
        found, sure = RuleBatch.empty(), True
        with closing(Searcher(searcher.context, query, query.limits(), Trace(searcher.trace.progress))) as trial:
            try:
                for batch in _finder(trial, ask(searcher.context, query.where, min_support).formula, request).batches():
                    found = batch
            except (OutOfTime, OutOfMemory):
                sure = False
        return _Best(int(found.support[0]), int(found.body_support[0]), sure) if len(found) else None


@dataclass(frozen=True)
class _Best:
    support: int
    body_support: int
    # False if the search for it was cut short.
    sure: bool

    @property
    def at_least(self) -> str:
        return "" if self.sure else "at least "

    @property
    def confidence(self) -> float:
        return self.support / self.body_support if self.body_support else 1.0

    def __str__(self) -> str:
        """The confidence, rounded down so that it can be given as the threshold."""
        thousandths = 1000 * self.support // self.body_support if self.body_support else 1000
        return f"{thousandths / 1000:g} ({self.support}/{self.body_support})"


def _finder(searcher: Searcher, formula: Formula, request: Request) -> Miner[RuleBatch]:
    criteria, least = Criteria(searcher, request), requirements(formula, Side.OBJECTS, searcher.context).fewest

    def rules_from(min_count: int) -> Miner[RuleBatch]:
        frequent = conjunction(formula, count_at_least(searcher.context, Side.OBJECTS, min_count))
        return _FINDERS[request.basis](criteria, frequent, min_count)

    if searcher.query.top is None:
        return rules_from(least)
    return TopRules(criteria, rules_from, least, searcher.query.top, checked_measure(searcher.query.by))

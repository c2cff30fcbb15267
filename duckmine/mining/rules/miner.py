"""Which finder answers a query for rules, and what to say when there are none."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.support import MinSupport
from duckmine.engines.run import Run
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.question import ask, conjunction, count_at_least
from duckmine.mining.rules.canonical import Canonical
from duckmine.mining.rules.criteria import Criteria
from duckmine.mining.rules.fixed_head import is_min_support
from duckmine.mining.rules.nonredundant import NonRedundant
from duckmine.mining.rules.ranking import TopRules, checked_measure
from duckmine.mining.rules.request import Request
from duckmine.mining.rules.splits import Splits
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

    def __init__(self, run: Run, formula: Formula, request: Request) -> None:
        self.run = run
        self._request = request
        self._finder = _finder(run, formula, request)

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
        seconds = _SECONDS_FOR_ADVICE + 2 * (time.monotonic() - self.run.started)
        run, anyhow = self.run, replace(self._request, min_confidence=None)
        if self._request.confidence() and (best := self._best("confidence", anyhow, run.query.min_support, seconds)):
            run.facts["best_confidence"] = best.confidence
            run.notes.append(f"At this support the best confidence is {best.at_least}{best}.")
        if best := self._best("support", self._request, 1, seconds):
            run.notes.append(f"At this confidence the best support is {best.at_least}{best.support:,}.")
        elif self._request.confidence() and (best := self._best("support", anyhow, 1, seconds)):
            run.notes.append(f"The best support is {best.at_least}{best.support:,}, at a confidence of {best}.")
        if best:
            run.facts["best_support"] = best.support

    def _best(self, measure: str, request: Request, min_support: MinSupport, seconds: float) -> _Best | None:
        """The best rule that a short search finds."""
        run, now = self.run, time.monotonic()
        seconds = min(seconds, (run.deadline or math.inf) - now)
        if seconds <= 0:
            return None
        query = replace(run.query, top=1, by=measure, limit=None, timeout=seconds)
        found, sure = RuleBatch.empty(), True
        with ExitStack() as resources:
            trial = Run(run.dataset, query, run.progress, resources=resources)
            try:
                for batch in _finder(trial, ask(run.dataset, query.where, min_support).formula, request).batches():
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


def _finder(run: Run, formula: Formula, request: Request) -> Miner[RuleBatch]:
    criteria, least = Criteria(run, request), _min_count(run, formula)

    def rules_from(min_count: int) -> Miner[RuleBatch]:
        frequent = conjunction(formula, count_at_least(run.dataset, Side.OBJECTS, min_count))
        return _FINDERS[request.basis](criteria, frequent, min_count)

    if run.query.top is None:
        return rules_from(least)
    return TopRules(criteria, rules_from, least, run.query.top, checked_measure(run.query.by))


def _min_count(run: Run, formula: Formula) -> int:
    """The least support that a normalised formula plainly asks for."""
    if formula == model.FALSE:
        return run.dataset.count(Side.OBJECTS) + 1
    return max((part.minimum for part in model.conjuncts(formula) if is_min_support(part)), default=0)

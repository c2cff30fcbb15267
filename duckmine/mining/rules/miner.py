"""Which miner answers a query for rules, and what to say when there are none."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from duckmine.constraints import model
from duckmine.constraints.columns import on_columns, without_columns
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.constraints.support import MinSupport
from duckmine.context.context import Context
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.limits import Trace
from duckmine.mining.binding import bind
from duckmine.mining.miner import Advised, Forecast, Mapped, Miner, unused_engine
from duckmine.mining.patterns import find_kind
from duckmine.mining.rules.canonical import Canonical
from duckmine.mining.rules.criteria import Criteria
from duckmine.mining.rules.family import Family
from duckmine.mining.rules.floors import least_support
from duckmine.mining.rules.nonredundant import NonRedundant
from duckmine.mining.rules.ranking import RuleRanking, rule_ranking
from duckmine.mining.rules.request import Request
from duckmine.mining.rules.selection import OWN_COLUMNS, selected_rules
from duckmine.mining.rules.splits import Splits
from duckmine.mining.search import Searcher
from duckmine.mining.top.candidates import Candidates
from duckmine.mining.top.miner import Top
from duckmine.results.rules import RuleBatch
from duckmine.sides import Side

# A search for advice may take this long, and twice as long as the query did besides.
_SECONDS_FOR_ADVICE = 4.0
# Gives the condition that `alpha` puts on a rule.
_Significant = Callable[[Searcher, Criteria], Formula]


class RuleFinder:
    """Makes the miners of one query. Their family of tests is the same at any support, and is counted once."""

    def __init__(self, request: Request) -> None:
        self.request, self._segments, self._families = request, 1, dict[Context, Family]()

    def __call__(self, searcher: Searcher, formula: Formula) -> RuleAnswer:
        return RuleAnswer(searcher, formula, self.request, self._significant)

    def together(self, segments: Sequence[tuple[Searcher, Formula]]) -> list[RuleAnswer]:
        """Each segment spends an equal share of alpha."""
        self._segments = len(segments)
        return [self(*segment) for segment in segments]

    def _significant(self, searcher: Searcher, criteria: Criteria) -> Formula:
        context, trace = searcher.context, searcher.trace
        if self.request.alpha is None or not self.request.is_tested:
            return model.TRUE
        where = searcher.query.where
        if self.request.basis and context.implied:
            # As in aisle=dairy → milk, whose size is 1: `where` does not see all that such a body holds.
            where = None
            trace.notes.append("A head may imply its body here, so only --body and --head make the tests fewer.")
        if context not in self._families:
            alpha, find = float(self.request.alpha) / self._segments, partial(find_kind, searcher)
            both = bind(context, where, 0, OWN_COLUMNS).formula
            body, head = criteria.body.formula, criteria.head.formula
            self._families[context] = Family.of(context, find, alpha, searcher.limits, body, head, both)
        family = self._families[context]
        trace.facts.update(family.facts())
        trace.notes += family.notes()
        if self._segments > 1:
            trace.notes.append(f"Alpha is shared equally among the {self._segments:,} segments.")
        return family.condition


class RuleAnswer(Advised[RuleBatch]):
    """The rules that satisfy a normalised formula, which is about the items of both sides and about the measures."""

    def __init__(self, searcher: Searcher, formula: Formula, request: Request, significant: _Significant) -> None:
        self.searcher, self._request, self._significant = searcher, request, significant
        self._miner = _miner(searcher, formula, request, significant)

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._miner]

    def rows(self) -> Generator[RuleBatch]:
        if isinstance(self._miner, Top) and isinstance(self._miner.ranking, RuleRanking):
            return Mapped(self._miner, self._miner.ranking.with_score).batches()
        return self._miner.batches()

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
            formula = bind(searcher.context, query.where, min_support, OWN_COLUMNS).formula
            for batch in _miner(trial, formula, request, self._significant).batches():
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


def _miner(searcher: Searcher, formula: Formula, request: Request, significant: _Significant) -> Miner[RuleBatch]:
    context, query, limits, find = searcher.context, searcher.query, searcher.limits, partial(find_kind, searcher)
    criteria = Criteria(context, request, limits, searcher.trace)
    ranking = None if query.top is None else rule_ranking(criteria, query.by, query.kind)
    asked = on_columns(formula)
    conditions = model.all_of([asked, significant(searcher, criteria)])
    criteria.tighten(conditions)
    # A rule's measures have no say in which itemsets are maximal.
    fewest = 0 if query.kind == "maximal" else least_support(conditions, context.count(Side.OBJECTS))
    formula = conjunction(without_columns(formula), count_at_least(context, Side.OBJECTS, fewest))

    def rules_of(itemsets: Formula) -> Miner[RuleBatch]:
        if conditions == model.TRUE:
            return candidates_of(itemsets)
        kept = "significant rules" if request.is_tested else "rules"
        where = "" if asked == model.TRUE else f" where {asked}"
        step = f"Keep the {kept}{where}. Estimates are of the rules before this step."
        if criteria.confidence > request.confidence():
            step += f" Those kept have a confidence of {float(criteria.confidence):.4g} or more, which cuts the search."
        return Mapped(candidates_of(itemsets), partial(selected_rules, context, conditions, limits), step)

    def candidates_of(itemsets: Formula) -> Miner[RuleBatch]:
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

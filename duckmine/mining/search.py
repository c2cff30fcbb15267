"""The driver: plans the searches of one query, and runs them on its engine."""

from __future__ import annotations

import weakref
from abc import abstractmethod
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.context.context import Context
from duckmine.context.measures import satisfying, selected
from duckmine.context.patterns import Decoder, Patterns, has_few_objects
from duckmine.context.reduction import Reduction, reduce
from duckmine.context.rows import bytes_to_search
from duckmine.engines.interface import Classes, Engine, Found
from duckmine.limits import Limits, Trace
from duckmine.mining.miner import B, Forecast, Miner
from duckmine.mining.parts.search import SplitSearch
from duckmine.mining.parts.splitting import is_quicker_counted, obstacle
from duckmine.plan.branches import branches
from duckmine.plan.choice import choose_plan
from duckmine.plan.plan import Plan, Route
from duckmine.plan.predicate import ALWAYS
from duckmine.plan.routes import routes_for, routes_for_kind
from duckmine.query import Query
from duckmine.sets import IdLists
from duckmine.sides import Side

# Exact answers, and a number of further ones that were only counted.
Part = tuple[Patterns, int]
_REDUCTIONS_KEPT = 2


class Searcher:
    """It reads the options that say how to search: the engine, the side, and whether stored results may serve.

    With `careful`, every plan gets a close estimate, as `explain` wants. Closing it stops its searches.
    """

    def __init__(self, context: Context, query: Query, limits: Limits, trace: Trace, careful: bool = False) -> None:
        self.context = context
        self.query = query
        self.limits = limits
        self.trace = trace
        self.careful = careful
        self._reductions: dict[tuple[Formula, bool], Reduction] = {}
        self._running: weakref.WeakSet[Generator[Found]] = weakref.WeakSet()
        context.keep_within(limits, trace.notes)

    @cached_property
    def engine(self) -> Engine:
        # Each engine has imports that the others should not wait for.
        if self.query.engine == "sql":
            from duckmine.engines.sql.engine import SqlEngine

            return SqlEngine()
        if self.query.engine == "spark":
            from duckmine.engines.spark import SparkEngine

            return SparkEngine(self.query.spark, self.trace)
        from duckmine.engines.native.engine import NativeEngine

        return NativeEngine(self.trace.progress)

    def reduce(self, formula: Formula, closed: bool) -> Reduction:
        if self.context.is_spread:
            # It may yet be gathered, and then it can be reduced further.
            return reduce(self.context, formula, closed)
        reduction = self._reductions.pop((formula, closed), None) or reduce(self.context, formula, closed)
        self._reductions = dict([*self._reductions.items(), ((formula, closed), reduction)][-_REDUCTIONS_KEPT:])
        return reduction

    def for_decoding(self, formula: Formula) -> Decoder:
        """Enough of the context to decode any pattern that satisfies the formula."""
        # Either reduction will do, so one that is at hand is taken.
        return self.reduce(formula, closed=(formula, False) not in self._reductions).for_decoding()

    def plan(self, reduction: Reduction, routes: list[Route] | None = None, kind: str | None = None) -> Plan:
        """`routes` are the ways to consider: by default all that suit the shape."""
        if not routes:
            routes = routes_for_kind(reduction) if kind else routes_for(reduction, self.query.search)
            if self.engine.name == "native" and reduction.terms:
                routes = [Route(Side.ITEMS, "tabulate"), *routes]
        plan = choose_plan(reduction, routes, self.engine, self.limits, kind, self.careful)
        is_asked_for = self.query.search == f"{plan.side.noun}s"
        return replace(plan, reason=f"this side was asked for, and {plan.reason}") if is_asked_for else plan

    def run(self, plan: Plan, counting: bool, task: str | None, classes: Classes | None = None) -> Generator[Part]:
        """Progress is reported if there is a `task` to name."""
        trace, limits, done = self.trace, self.limits, 0.0
        trace.ways[str(plan)] = None
        # An estimate's work is that of counting, which can be far less than that of listing.
        by_rows = not counting and plan.predicate.check == ALWAYS
        expected = plan.estimate and (plan.estimate.patterns if by_rows else plan.estimate.work)
        self._running.add(batches := self.engine.run(plan, limits, counting, classes))
        with closing(batches):
            for found in batches:
                trace.visited += found.visited
                trace.cut += found.cut
                done += len(found.others) if by_rows else found.work
                if task:
                    share = max(_share(done, expected), limits.share_spent(trace.rows)) if expected else None
                    trace.progress(task, share)
                yield exact_patterns(self.context, plan.filter, found, limits), found.counted
                limits.check()

    def close(self) -> None:
        for batches in list(self._running):
            batches.close()


# A question's way to its miner, for a normalised formula.
Find = Callable[[Searcher, Formula], Miner[B]]
# The same for all segments at once, where they have something to share, such as a correction.
FindTogether = Callable[[Sequence[tuple[Searcher, Formula]]], Sequence[Miner[B]]]


class EngineMiner(Miner[Patterns]):
    """A miner whose patterns come straight from an engine, which can count them without listing them."""

    @abstractmethod
    def parts(self, counting: bool) -> Generator[Part]: ...

    def batches(self) -> Generator[Patterns]:
        with closing(self.parts(counting=False)) as parts:
            yield from (patterns for patterns, _ in parts if len(patterns))

    def counts(self) -> Generator[int]:
        with closing(self.parts(counting=True)) as parts:
            yield from (len(patterns) + counted for patterns, counted in parts)


class Search(EngineMiner):
    """The closed sets that satisfy a normalised formula; or with `closed` off, every itemset, from the attributes."""

    def __init__(self, searcher: Searcher, formula: Formula, closed: bool = True, kind: str | None = None) -> None:
        self.searcher = searcher
        self.formula = formula
        self.closed = closed
        self.kind = kind

    @cached_property
    def _branches(self) -> list[Plan | SplitSearch]:
        searcher = self.searcher
        searcher.trace.progress("Planning", None)
        return [self._branch(searcher.reduce(part, self.closed)) for part in branches(self.formula, searcher.context)]

    def _branch(self, reduction: Reduction) -> Plan | SplitSearch:
        searcher, context = self.searcher, self.searcher.context
        if context.is_spread:
            from duckmine.mining.parts.on_spark import SparkSplitSearch, obstacle_on_spark

            if not (reason := obstacle_on_spark(reduction, searcher.query)):
                return SparkSplitSearch(searcher, reduction, self.kind)
            context.gather(reason)
            reduction = searcher.reduce(reduction.formula, self.closed)
        if reduction.has_only_masks and searcher.engine.name == "native" and searcher.query.search != "objects":
            return searcher.plan(reduction, kind=self.kind)
        if not reduction.fits or is_quicker_counted(reduction, searcher.query, searcher.limits):
            if not (reason := obstacle(reduction, searcher.query)):
                return SplitSearch(searcher, reduction, self.kind)
            context.note_excess(bytes_to_search(reduction.pairs, reduction.count(Side.OBJECTS)), reason)
        return searcher.plan(reduction, kind=self.kind)

    def plans(self) -> Sequence[Plan]:
        return [plan for one in self._branches for plan in ([one] if isinstance(one, Plan) else one.plans())]

    def steps(self) -> list[str]:
        return [one.step() for one in self._branches if isinstance(one, SplitSearch)]

    def forecast(self) -> Forecast:
        lists = ([one.estimate] if isinstance(one, Plan) else one.estimates for one in self._branches)
        estimates = [estimate for some in lists for estimate in some if estimate]
        rows = sum(estimate.patterns for estimate in estimates) + sum(map(len, self._without_transactions))
        members = sum(estimate.patterns * estimate.mean_size for estimate in estimates)
        return Forecast(rows, members / max(rows, 1), sum(estimate.seconds for estimate in estimates))

    def parts(self, counting: bool) -> Generator[Part]:
        yield from ((concept, 0) for concept in self._without_transactions)
        for number, one in enumerate(self._branches, 1):
            task = f"Searching {number} of {len(self._branches)}" if len(self._branches) > 1 else "Searching"
            yield from self.searcher.run(one, counting, task) if isinstance(one, Plan) else one.run(counting, task)

    @cached_property
    def _without_transactions(self) -> list[Patterns]:
        """Engines leave out the concept that has the whole searched side and nothing of the other."""
        context, found = self.searcher.context, []
        for one in self._branches if self.closed else ():
            side, reduction = one.side, one.reduction
            if reduction.fewest(side.other) or not reduction.kept[side].all():
                continue
            everything = np.arange(context.count(side))
            if (reduction.degrees(side.other) == len(everything)).any():
                continue
            items, support = (everything, 0) if side is Side.ITEMS else (everything[:0], len(everything))
            concept = Patterns.of(IdLists.of([items]), [support])
            found.append(selected(context, reduction.formula, concept, self.searcher.limits))
        return found


def _share(done: float, expected: float) -> float:
    """Past nine tenths of the estimate the share only nears 1, since the estimate may be low."""
    share = done / expected
    return share if share < 0.9 else 1 - 0.01 / (share - 0.8)


def exact_patterns(context: Decoder, remaining: Formula, found: Found, limits: Limits) -> Patterns:
    """An engine's batch, less those of its unsure patterns that fail the `remaining` filter."""
    members = found.members or IdLists.of([])
    if found.side is Side.ITEMS:
        patterns = Patterns.of(members, found.others)
    elif has_few_objects(context):
        extents = members.to_masks(context.count(Side.OBJECTS))
        patterns = Patterns(members.lengths.astype(np.int32), found.others, extents=extents)
    else:
        patterns = Patterns.of(context.intents(members), members.lengths)
    patterns = replace(patterns, utility=found.utility)
    if remaining == model.TRUE or not found.unsure.any():
        return patterns
    kept = ~found.unsure
    kept[found.unsure] = satisfying(context, remaining, patterns.take(found.unsure), limits)
    return patterns.take(kept)

"""Choosing the engine, the side and the method of one search, by estimated cost."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from duckmine.context.patterns import has_few_objects
from duckmine.context.reduction import Reduction
from duckmine.engines.interface import FOREVER, Engine, Estimate, Job
from duckmine.engines.native import cache
from duckmine.engines.native.engine import NativeEngine
from duckmine.engines.native.layout import Layout, Route, lay_out
from duckmine.engines.run import Run
from duckmine.plan.routes import for_kernels, is_tiny, routes_for, sieving_routes
from duckmine.sets import words_for
from duckmine.sides import Side

_QUICK_EFFORT, _CAREFUL_EFFORT = 100, 2000
# A node of a few words takes under a microsecond, and one near the root of sparse data reads a share of it all.
_LIGHT_WORDS, _LIGHT_FACTOR, _HEAVY_PAIRS, _HEAVY_DIVISOR = 8, 10, 500_000, 3
# Quick estimates this close may be in the wrong order, which matters once the search is not short.
_CLOSE_CALL, _SHORT_SECONDS = 4, 0.2
# Packing and probing one more route takes about this long; a search that ends within a few such times just runs.
_SECONDS_A_ROUTE, _SECONDS_A_PAIR, _ROUTES_SPARED = 0.003, 4e-8, 5
# A probe in SQL plans a statement for each level.
_SQL_PROBE_SLOWNESS = 50
_WORTH_A_CLOSER_LOOK, _LONG_UNDER_A_LIMIT = 2.0, 1e4
# The kernels are worth these seconds of SQL. Compiling takes longer than that, but it is done once.
_LOADING_SECONDS, _COMPILING_SECONDS = 0.5, 3.0
_TINY_SQL_SECONDS = 0.03
_SHORT_TIMEOUT, _SMALL_LIMIT = 30, 100_000
_MANY_PAIRS = 10_000
# An estimate can be far too low, so SQL gets only this many times what it was allowed.
_OVERRUN = 3
# What this process has spent on searches that were each too short to be worth the kernels.
_sql_seconds = 0.0


@dataclass(frozen=True, eq=False)
class Leg:
    """One planned search. `reason` says why it won. Past `patience` seconds, the kernels should take it over."""

    reduction: Reduction
    engine: Engine
    job: Job
    reason: str
    patience: float = math.inf

    @property
    def layout(self) -> Layout:
        return self.job.layout

    @property
    def rough(self) -> Estimate | None:
        """The estimate that chose it, if it needed one."""
        return self.job.estimate

    @functools.cached_property
    def estimate(self) -> Estimate:
        """A closer estimate than `rough`, which takes longer."""
        if self.rough and self.rough.seconds > FOREVER:
            return self.rough
        return self.engine.probe(self.job, _careful_effort(self.engine, self.layout))

    @property
    def affordable_estimate(self) -> Estimate | None:
        """The closer estimate, unless the search is so short that it would hold it up."""
        seconds = _WORTH_A_CLOSER_LOOK * (5 if self.engine.name == "sql" else 1)
        return self.estimate if self.rough and self.rough.seconds > seconds else self.rough

    def __str__(self) -> str:
        return f"{self.engine.name} engine, {self.layout.route}"


def plan_leg(
    run: Run, reduction: Reduction, routes: list[Route] | None = None, sieve: str | None = None, compiled: bool = False
) -> Leg:
    """`routes` are the ways to consider, by default all that suit the shape.

    With a `sieve`, which only the kernels have, or with `compiled`, the automatic choice is never SQL.
    """
    routes = routes or (sieving_routes(reduction) if sieve else routes_for(reduction, run.query.search))
    job_for = functools.cache(lambda route: _job(run, reduction, route, sieve))
    why = "the engine was asked for"
    if run.query.engine == "sql":
        return _cheapest(run, reduction, routes, job_for, _sql_engine(run), why)
    if run.query.engine == "auto":
        in_sql = None if sieve or compiled else _short_in_sql(run, reduction, routes, job_for)
        if in_sql is not None:
            return in_sql
        why = "the kernels are faster"
    engine: Engine = NativeEngine(lambda: run.progress("Compiling a kernel, once", None))
    if run.query.engine == "spark":
        from duckmine.engines.spark import SparkEngine

        engine = SparkEngine(run)
    return _cheapest(run, reduction, for_kernels(reduction, routes), job_for, engine, why)


def _is_heavy(layout: Layout) -> bool:
    return layout.method == "deliver" and layout.pairs > _HEAVY_PAIRS


def _careful_effort(engine: Engine, layout: Layout) -> int:
    if _is_heavy(layout):
        return _QUICK_EFFORT
    light = engine.name != "sql" and layout.method != "deliver" and layout.words <= _LIGHT_WORDS
    return _CAREFUL_EFFORT * (_LIGHT_FACTOR if light else 1)


def _sql_engine(run: Run) -> Engine:
    from duckmine.engines.sql.engine import SqlEngine

    return SqlEngine(run.scratch)


def _job(run: Run, reduction: Reduction, route: Route, sieve: str | None) -> Job:
    run.heartbeat()
    return Job(
        lay_out(reduction, route, run.dataset),
        run.dataset.count(Side.OBJECTS) if has_few_objects(run.dataset) and reduction.closed else None,
        sieve=sieve,
        workers=run.query.workers,
        budget=run.query.budget,
        heartbeat=run.heartbeat,
    )


def _short_in_sql(run: Run, reduction: Reduction, routes: list[Route], job_for: Callable[[Route], Job]) -> Leg | None:
    """The search in SQL, if that ends before the kernels would have started."""
    global _sql_seconds
    route, query = for_kernels(reduction, routes)[0], run.query
    bits = reduction.count(route.side if route.method == "filter" else route.side.other)
    variant = cache.Variant.of(route.method, words_for(bits))
    compiled = cache.is_compiled(variant)
    if compiled and (cache.loaded or len(reduction.relation.pairs[Side.ITEMS]) > _MANY_PAIRS):
        return None
    worth = _LOADING_SECONDS if compiled else _COMPILING_SECONDS
    hurried = (query.timeout or math.inf) < _SHORT_TIMEOUT or (query.limit is not None and query.limit < _SMALL_LIMIT)
    allowed = math.inf if hurried and not compiled else worth - _sql_seconds
    if allowed <= 0:
        return None
    why = f"SQL should end before a kernel is {'loaded' if compiled else 'compiled'}"
    planning = functools.partial(_cheapest, run, reduction, routes, job_for, _sql_engine(run), why, allowed)
    if (leg := planning() if is_tiny(reduction) else run.attempt(planning, allowed)) is None:
        return None
    seconds = leg.rough.seconds if leg.rough else _TINY_SQL_SECONDS
    if seconds > allowed:
        return None
    _sql_seconds += min(seconds, _COMPILING_SECONDS)
    return replace(leg, patience=_OVERRUN * worth) if leg.rough and not hurried else leg


def _cheapest(
    run: Run,
    reduction: Reduction,
    routes: list[Route],
    job_for: Callable[[Route], Job],
    engine: Engine,
    why: str,
    patience: float = math.inf,
) -> Leg:
    """A route that surely takes longer than `patience` seconds gets only a lower bound as its estimate."""
    slowness = _SQL_PROBE_SLOWNESS if engine.name == "sql" else 1
    pairs, limit = len(reduction.relation.pairs[Side.ITEMS]), run.query.limit
    spared = _ROUTES_SPARED * (slowness * _SECONDS_A_ROUTE + _SECONDS_A_PAIR * pairs)
    patience = min(patience, FOREVER if limit is None else _LONG_UNDER_A_LIMIT)
    estimates: dict[Route, Estimate] = {}

    def cost(route: Route) -> float:
        estimate = estimates[route]
        return estimate.seconds * (1 if limit is None else min(1.0, (limit + 1) / max(estimate.patterns, 1)))

    for route in dict.fromkeys([*routes, Route(routes[0].side, "deliver")]):
        if estimates and (route not in routes or min(map(cost, estimates)) < spared):
            break
        if engine.accepts((job := job_for(route)).layout):
            if is_tiny(reduction):
                return Leg(reduction, engine, job, f"{why}; the data is so small that any side will do")
            rival = min([patience, *(estimate.seconds for estimate in estimates.values())])
            effort = _QUICK_EFFORT // (_HEAVY_DIVISOR if _is_heavy(job.layout) else 1)
            probe = functools.partial(engine.probe, replace(job, rival_seconds=rival), effort)
            # One statement of a probe in SQL can take longer than the whole of a rival's search.
            if estimate := run.attempt(probe, rival) if estimates and engine.name == "sql" else probe():
                estimates[route] = estimate
    best = min(map(cost, estimates))
    rivals = [route for route in estimates if cost(route) <= _CLOSE_CALL * best]
    if len(rivals) > 1 and limit is None and slowness * _SHORT_SECONDS < best < patience:
        for job in map(job_for, rivals):
            effort = min(_CAREFUL_EFFORT, _careful_effort(engine, job.layout))
            estimates[job.layout.route] = engine.probe(job, effort)
    winner = min(rivals, key=cost)
    costs = ", ".join(f"{route} {estimate.seconds:.2g} s" for route, estimate in estimates.items())
    reason = f"{why}; random probes estimate {costs}"
    return Leg(reduction, engine, replace(job_for(winner), estimate=estimates[winner]), reason)

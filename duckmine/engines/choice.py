"""Choosing the engine, the side and the method of one search, by estimated cost."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

from duckmine.engines.interface import Engine, Estimate, Job
from duckmine.engines.run import Run
from duckmine.engines.sql.engine import SqlEngine
from duckmine.planner.layout import Layout, Route, lay_out
from duckmine.planner.reduction import Reduction
from duckmine.planner.routes import is_tiny, routes_for
from duckmine.sides import Side
from duckmine.store.patterns import is_narrow

_QUICK_EFFORT, _CAREFUL_EFFORT = 64, 1000


@dataclass(frozen=True, eq=False)
class Leg:
    """One planned search. `rough` is the estimate that chose it, and `reason` says why it won."""

    reduction: Reduction
    engine: Engine
    job: Job
    rough: Estimate | None
    reason: str

    @property
    def layout(self) -> Layout:
        return self.job.layout

    @cached_property
    def estimate(self) -> Estimate:
        """A closer estimate than `rough`, which takes longer."""
        return self.engine.probe(self.job, _CAREFUL_EFFORT)

    def __str__(self) -> str:
        return f"{self.engine.name} engine, {self.layout.route}"


def plan_leg(run: Run, reduction: Reduction, routes: list[Route] | None = None) -> Leg:
    routes = routes or routes_for(reduction, run.query.search)
    return _cheapest(run, reduction, routes, SqlEngine(run.scratch))


def _job(run: Run, reduction: Reduction, route: Route) -> Job:
    return Job(
        lay_out(reduction, route, run.dataset),
        run.dataset.count(Side.OBJECTS) if is_narrow(run.dataset) and reduction.closed else None,
        workers=run.query.workers,
        budget=run.query.budget,
        heartbeat=run.heartbeat,
    )


def _cheapest(run: Run, reduction: Reduction, routes: list[Route], engine: Engine) -> Leg:
    legs: list[Leg] = []
    for route in [*routes, Route(routes[0].side, "deliver")][: len(routes) + 1]:
        if legs and route not in routes:
            break
        job = _job(run, reduction, route)
        if not engine.accepts(job.layout):
            continue
        if is_tiny(reduction):
            return Leg(reduction, engine, job, None, "the data is tiny")
        estimate = engine.probe(job, _QUICK_EFFORT)
        legs.append(Leg(reduction, engine, replace(job, estimate=estimate), estimate, ""))
    return min(legs, key=lambda leg: leg.rough.seconds if leg.rough else math.inf)

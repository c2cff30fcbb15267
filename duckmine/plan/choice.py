"""Choosing the side and the method of one search, by the cost that an engine's random probes estimate."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

from duckmine.context.reduction import Reduction
from duckmine.limits import Limits
from duckmine.plan.plan import FOREVER, Estimate, Plan, Route, plan_route
from duckmine.plan.routes import is_tiny

# Quick estimates this close may be in the wrong order, which matters once the search is not short.
_CLOSE_CALL = 4
# These are in units of the time that it takes to prepare and probe one route.
_WORTH_ANOTHER_ROUTE, _WORTH_A_CLOSE_CALL, _WORTH_A_CAREFUL_ESTIMATE = 5, 20, 100
_LONG_UNDER_A_LIMIT = 1e4


class Estimator(Protocol):
    """What the planner asks of an engine."""

    name: str

    def routes(self, reduction: Reduction, proposed: list[Route]) -> list[Route]:
        """Those that are worth a probe, likelier ones first."""

    def accepts(self, plan: Plan) -> bool:
        """Every engine accepts the deliver method."""

    def probe_seconds(self, reduction: Reduction) -> float:
        """About how long it takes to prepare one route and to probe it."""

    def probe(self, plan: Plan, limits: Limits, careful: bool, rival_seconds: float) -> Estimate:
        """The same input gives the same estimate. Far above `rival_seconds`, a lower bound will do."""


def choose_plan(
    reduction: Reduction,
    routes: list[Route],
    engine: Estimator,
    limits: Limits,
    kind: str | None = None,
    careful: bool = False,
) -> Plan:
    """The cheapest of the routes. Its estimate is careful if that is asked for, or would not hold the search up."""
    routes, unit = engine.routes(reduction, routes), engine.probe_seconds(reduction)
    patience = FOREVER if limits.rows is None else _LONG_UNDER_A_LIMIT
    plans: dict[Route, Plan] = {}
    estimates: dict[Route, Estimate] = {}

    def cost(route: Route) -> float:
        """Under a limit on rows, only that share of the search runs."""
        estimate = estimates[route]
        return estimate.seconds * (1 if limits.rows is None else min(1, (limits.rows + 1) / max(estimate.patterns, 1)))

    # The last route is for an engine that accepts none of the others.
    for route in dict.fromkeys([*routes, Route(routes[0].side, "deliver")]):
        if estimates and (route not in routes or min(map(cost, estimates)) < _WORTH_ANOTHER_ROUTE * unit):
            break
        limits.check()
        plan = replace(plan_route(reduction, route, kind), engine=engine.name)
        if not engine.accepts(plan):
            continue
        if is_tiny(reduction):
            estimate = engine.probe(plan, limits, True, FOREVER) if careful else None
            return replace(plan, estimate=estimate, reason="the data is so small that any side will do")
        rival = min([patience, *(estimate.seconds for estimate in estimates.values())])
        plans[route], estimates[route] = plan, engine.probe(plan, limits, False, rival)

    best = min(map(cost, estimates))
    rivals = [route for route in estimates if cost(route) <= _CLOSE_CALL * best]
    is_close = len(rivals) > 1 and limits.rows is None and _WORTH_A_CLOSE_CALL * unit < best < patience
    if is_close:
        estimates.update((route, engine.probe(plans[route], limits, True, FOREVER)) for route in rivals)
    winner = min(rivals, key=cost)
    costs = ", ".join(f"{route} {estimate.seconds:.2g} s" for route, estimate in estimates.items())
    estimate = estimates[winner]
    careful |= limits.rows is None and estimate.seconds > _WORTH_A_CAREFUL_ESTIMATE * unit
    if careful and not is_close and estimate.seconds < FOREVER:
        estimate = engine.probe(plans[winner], limits, True, FOREVER)
    return replace(plans[winner], estimate=estimate, reason=f"random probes estimate {costs}")

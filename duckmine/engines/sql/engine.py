"""The driver of the SQL engine. Batches of nodes are taken depth first, so the frontier stays bounded."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa

from duckmine.context.reduction import Reduction
from duckmine.engines.interface import Classes, Found
from duckmine.engines.sql.masks import can_weigh
from duckmine.engines.sql.methods import Method, method_for
from duckmine.engines.sql.predicates import Conditions
from duckmine.engines.sql.probe import estimate
from duckmine.engines.sql.rounds import Rounds, rounds_of
from duckmine.engines.sql.setup import WorkingTables, mask_words, masked_side, set_up
from duckmine.limits import Limits
from duckmine.plan.plan import Estimate, Plan, Route
from duckmine.plan.predicate import Predicate
from duckmine.sets import slices_by_cost

_ROUND_SECONDS = 0.4
_WORK_TO_PLANNING = 8
# Planning a statement on masks of more words takes longer than delivering would.
_MOST_WORDS = 160
_QUICK_EFFORT, _CAREFUL_EFFORT = 100, 2000


class SqlEngine:
    """A round is given about `round_seconds` of work: by default enough to repay its planning, if memory allows."""

    name = "sql"

    def __init__(self, round_seconds: float | None = None) -> None:
        self._round_seconds = round_seconds
        # Each route has a predicate of its own, which stays the same as its plan gains an estimate.
        self._working: WeakKeyDictionary[Predicate, WorkingTables] = WeakKeyDictionary()

    def routes(self, reduction: Reduction, proposed: list[Route]) -> list[Route]:
        return proposed

    def accepts(self, plan: Plan) -> bool:
        masked = [tally for tally in Conditions(plan).tallies.values() if tally.side is masked_side(plan)]
        return mask_words(plan) <= _MOST_WORDS and can_weigh(masked, mask_words(plan))

    def probe_seconds(self, reduction: Reduction) -> float:
        return 0.35 + 1e-6 * reduction.pairs

    def probe(self, plan: Plan, limits: Limits, careful: bool, rival_seconds: float) -> Estimate:
        with rounds_of(self._method(plan), limits, counting=False) as rounds:
            return estimate(rounds, _CAREFUL_EFFORT if careful else _QUICK_EFFORT, rival_seconds)

    def run(
        self, plan: Plan, limits: Limits, counting: bool = False, classes: Classes | None = None
    ) -> Generator[Found]:
        with rounds_of(self._method(plan), limits, counting, classes) as rounds:
            worthwhile = self._round_seconds or max(_ROUND_SECONDS, _WORK_TO_PLANNING * rounds.statement_seconds)
            round_seconds = min(worthwhile, limits.memory / 4 / rounds.method.bytes_per_second)
            stack = [_batches(rounds, rounds.first_nodes(), round_seconds, rounds.root_only)]
            waiting: list[pa.Table] = []
            while stack:
                if (batch := next(stack[-1], None)) is None:
                    stack.pop()
                else:
                    nodes, chosen, seconds = batch
                    made = rounds.expand(nodes, chosen)
                    yield rounds.found(made, seconds)
                    waiting += [made.nodes] * bool(len(made.nodes))
                # The tails of subtrees wait for each other, so that they share their rounds.
                if waiting and (not stack or sum(rounds.seconds(t).sum() for t in waiting) > round_seconds / 2):
                    stack.append(
                        _batches(rounds, pa.concat_tables(waiting, promote_options="default"), round_seconds, "true")
                    )
                    waiting = []

    def _method(self, plan: Plan) -> Method:
        conditions = Conditions(plan)
        if plan.predicate not in self._working:
            self._working[plan.predicate] = set_up(plan, conditions.tallies)
        return method_for(plan)(plan, conditions, self._working[plan.predicate])


def _batches(rounds: Rounds, nodes: pa.Table, budget: float, chosen: str) -> Iterator[tuple[pa.Table, str, float]]:
    """The nodes in runs of about `budget` seconds, each with the children to make and their likely seconds."""
    seconds = rounds.seconds(nodes)
    for run in slices_by_cost(np.ceil(seconds * 1e9).astype(np.int64), int(budget * 1e9)):
        batch, total = nodes.slice(run.start, run.stop - run.start), float(seconds[run].sum())
        # One node that is too heavy by itself makes its children in several rounds.
        parts = min(math.ceil(total / budget), batch["candidates"][0].as_py())
        for part in range(parts):
            yield batch, chosen if parts == 1 else f"element % {parts} = {part}", total / parts

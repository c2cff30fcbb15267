"""The driver of the SQL engine. Batches of nodes are taken depth first, so the frontier stays bounded."""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np
import pyarrow as pa

from duckmine.context.reduction import Reduction
from duckmine.engines.interface import Classes, Found
from duckmine.engines.native.engine import NativeEngine
from duckmine.engines.sql.form import Form
from duckmine.engines.sql.probe import estimate
from duckmine.engines.sql.rounds import Rounds, expandable, form_for, rounds_of, rows_where, with_range
from duckmine.limits import Limits
from duckmine.plan.plan import Estimate, Plan, Route
from duckmine.plan.predicate import UNSURE, YES
from duckmine.sets import slices_by_cost
from duckmine.store.arrow import to_numpy

_ROUND_SECONDS = 0.4
_WORK_TO_PLANNING = 8


class SqlEngine:
    name = "sql"

    def __init__(self) -> None:
        self._job = NativeEngine().job

    def routes(self, reduction: Reduction, proposed: list[Route]) -> list[Route]:
        return proposed

    def accepts(self, plan: Plan) -> bool:
        return form_for(self._job(plan, Limits())).accepted

    def probe_seconds(self, reduction: Reduction) -> float:
        return 0.15 + 4e-8 * reduction.pairs

    def probe(self, plan: Plan, limits: Limits, careful: bool, rival_seconds: float) -> Estimate:
        session = plan.reduction.context.session
        with session.aside() as own, own.until(limits.deadline), rounds_of(own, self._job(plan, limits)) as rounds:
            return estimate(rounds, 2000 if careful else 100, rival_seconds)

    def run(
        self, plan: Plan, limits: Limits, counting: bool = False, classes: Classes | None = None
    ) -> Generator[Found]:
        session, job = plan.reduction.context.session, self._job(plan, limits, counting, classes)
        with session.aside() as own, own.until(limits.deadline), rounds_of(own, job) as rounds:
            if rounds.is_small:
                yield _found(rounds.form, rounds.whole_tree(), 0.0)
                return
            worthwhile = max(_ROUND_SECONDS, _WORK_TO_PLANNING * rounds.statement_seconds)
            round_seconds = min(worthwhile, job.limits.memory / 4 / rounds.form.bytes_per_second)
            roots = rounds.roots()
            yield _found(rounds.form, roots, 0.0)
            stack = [_batches(rounds, roots, round_seconds)]
            while stack:
                job.limits.check()
                if (batch := next(stack[-1], None)) is None:
                    stack.pop()
                    continue
                nodes, seconds = batch
                children = rounds.children(nodes)
                yield _found(rounds.form, children, seconds)
                stack.append(_batches(rounds, children, round_seconds))


def _batches(rounds: Rounds, children: pa.Table, round_seconds: float) -> Iterator[tuple[pa.Table, float]]:
    """The children worth expanding, in runs of about one round's work, each with its likely seconds."""
    nodes = rounds.frontier(children, expandable(children))
    del children
    seconds = rounds.seconds(nodes)
    for run in slices_by_cost(np.ceil(seconds * 1e9).astype(np.int64), int(round_seconds * 1e9)):
        batch, total = nodes.slice(run.start, run.stop - run.start), float(seconds[run].sum())
        if len(batch) > 1 or total <= round_seconds:
            yield batch, total
            continue
        # One node that is too heavy by itself makes its children a range of elements at a time.
        first, end = (batch[column][0].as_py() for column in ("first_element", "end_element"))
        cuts = np.unique(np.linspace(first, end, min(math.ceil(total / round_seconds), end) + 1).astype(np.int64))
        for start, stop in itertools.pairwise(cuts.tolist()):
            yield with_range(batch, start, stop), total / (len(cuts) - 1)


def _found(form: Form, children: pa.Table, work: float) -> Found:
    verdicts = to_numpy(children["verdict"])
    listed = verdicts == UNSURE if form.job.counting else verdicts >= UNSURE
    side, members, others = form.members(rows_where(children, listed))
    return Found(
        side,
        members,
        others=others.astype(np.int32),
        unsure=verdicts[listed] == UNSURE,
        counted=int((verdicts == YES).sum()) if form.job.counting else 0,
        visited=len(children),
        cut=int((~to_numpy(children["viable"])).sum()),
        work=work,
    )

"""Running, estimating and splitting a plan with the kernels."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from duckmine.context.reduction import Reduction
from duckmine.engines.interface import Classes, Found
from duckmine.engines.native import shapes
from duckmine.engines.native.layout import Layout, lay_out
from duckmine.engines.native.tabulation import Tabulation, can_tabulate
from duckmine.engines.native.threads import run_on_threads
from duckmine.engines.native.walker import Job, Packed, Task, Walker, walking
from duckmine.limits import Limits
from duckmine.plan.plan import FOREVER, Estimate, Plan, Route
from duckmine.plan.predicate import Predicate
from duckmine.plan.routes import FEW_TRANSACTIONS
from duckmine.progress import Progress, silent
from duckmine.sets import IdLists
from duckmine.sides import Side

_SECONDS_A_UNIT = {"filter": 1.8e-9, "intersect": 1.2e-9, "deliver": 1.4e-9}
_SECONDS_A_ROUTE, _SECONDS_A_PAIR, _SECONDS_A_ROW = 0.003, 4e-8, 5e-8
# A probe visits about this many nodes at each depth.
_PILOT_EFFORT, _QUICK_EFFORT, _CAREFUL_EFFORT = 6, 100, 2000
# Near the root of sparse data with this many pairs, each node reads a good share of them.
_HEAVY_PAIRS = 500_000
# A pilot that finds this many times the work of a rival route stops.
_HOPELESS = 50
# Starting a thread and its state takes about this long.
_SECONDS_A_THREAD = 0.02
_STATE_BYTES_A_PAIR = 48
_SAMPLES_A_TASK = 16
_GOLDEN = (math.sqrt(5) - 1) / 2


class NativeEngine:
    name = "native"

    def __init__(self, progress: Progress = silent) -> None:
        self._progress = progress
        # Each route has a predicate of its own, which stays the same as its plan gains an estimate.
        self._layouts: WeakKeyDictionary[Predicate, Layout] = WeakKeyDictionary()
        self._packed: WeakKeyDictionary[Layout, Packed] = WeakKeyDictionary()
        self._tabulations: WeakKeyDictionary[Predicate, Tabulation] = WeakKeyDictionary()

    def routes(self, reduction: Reduction, proposed: list[Route]) -> list[Route]:
        """On many objects one method is enough, since deliver merges rows and turns to masks by itself."""
        on_items = [route for route in proposed if route.side is Side.ITEMS and route.method != "tabulate"]
        kept = on_items[-1:] if reduction.count(Side.OBJECTS) > FEW_TRANSACTIONS else on_items
        return [route for route in proposed if route not in on_items or route in kept]

    def accepts(self, plan: Plan) -> bool:
        return plan.method != "tabulate" or can_tabulate(plan)

    def probe_seconds(self, reduction: Reduction) -> float:
        return _SECONDS_A_ROUTE + _SECONDS_A_PAIR * reduction.pairs

    def job(self, plan: Plan, limits: Limits, counting: bool = False, classes: Classes | None = None) -> Job:
        if plan.predicate not in self._layouts:
            self._layouts[plan.predicate] = lay_out(plan)
        layout = self._layouts[plan.predicate]
        if classes is not None:
            element_of = np.empty(plan.reduction.context.count(Side.ITEMS), np.int32)
            element_of[layout.elements.ids] = layout.elements.owners
            elements = element_of[plan.reduction.ids[Side.ITEMS]][classes.elements.ids]
            classes = Classes(
                IdLists.from_pairs(classes.elements.owners, elements, len(classes.support)), classes.support
            )
        return Job(layout, limits, plan.kind, plan.estimate.mean_size if plan.estimate else 0.0, counting, classes)

    def run(
        self, plan: Plan, limits: Limits, counting: bool = False, classes: Classes | None = None
    ) -> Generator[Found]:
        if plan.method == "tabulate":
            return self._tabulation(plan, limits).run(limits, counting)
        seconds = (
            plan.estimate.seconds + plan.estimate.patterns * _SECONDS_A_ROW * (not counting) if plan.estimate else 0.0
        )
        return self.run_job(self.job(plan, limits, counting, classes), seconds)

    def run_job(self, job: Job, seconds: float, tasks: Sequence[Task] = (Task(),)) -> Generator[Found]:
        """The whole search, or the given parts of it from `split`. One thread would take about `seconds`."""
        packed = self.ready(job)
        affordable = job.limits.memory / 2 / (_STATE_BYTES_A_PAIR * job.layout.pairs + (16 << 20))
        if (workers := int(min(job.limits.threads, seconds / _SECONDS_A_THREAD, affordable))) > 1:
            yield from run_on_threads(job, packed, list(tasks), workers)
            return
        with walking(job, packed) as walker:
            for task in tasks:
                walker.begin(task)
                while walker.is_busy:
                    job.limits.check()
                    walker.advance()
                    yield walker.harvest()

    def probe(self, plan: Plan, limits: Limits, careful: bool, rival_seconds: float) -> Estimate:
        if plan.method == "tabulate":
            return self._tabulation(plan, limits).estimate(limits)
        job = self.job(plan, limits, counting=True)
        if plan.method == "deliver" and job.layout.pairs > _HEAVY_PAIRS:
            effort = _QUICK_EFFORT if careful else _QUICK_EFFORT // 3
        else:
            effort = _CAREFUL_EFFORT if careful else _QUICK_EFFORT
        with self._sampling(job, effort, rival_seconds) as walker:
            _finish(walker, job)
        totals, doublings = walker.trail.totals, walker.trail.doublings
        with np.errstate(over="ignore"):
            patterns = totals[shapes.COUNTED] + np.ldexp(doublings, np.arange(len(doublings))).sum()
        nodes, work = float(totals[shapes.VISITED]), float(totals[shapes.WORK])
        mean_size = float(totals[shapes.SIZES] / max(totals[shapes.SIZED], 1))
        return Estimate(min(float(patterns), 1e280), nodes, mean_size, work, work * _SECONDS_A_UNIT[job.layout.method])

    def split(self, job: Job, count: int) -> list[Task]:
        """Up to `count` tasks of about equal work, which together are the whole search."""
        effort = max(1000, _SAMPLES_A_TASK * count)
        with self._sampling(job, effort) as walker:
            _finish(walker, job)
        share = walker.trail.totals[shapes.WORK] / count
        cuts: list[tuple[int, ...]] = []
        with self._sampling(job, effort) as walker:
            totals, registers = walker.trail.totals, walker.trail.registers
            while walker.is_busy:
                job.limits.check()
                walker.advance(max(share * (len(cuts) + 1) - totals[shapes.WORK], 1.0))
                if walker.is_busy and len(cuts) + 1 < count and totals[shapes.WORK] >= share * (len(cuts) + 1):
                    depth = int(registers[shapes.DEPTH])
                    cuts.append(walker.path_to(depth, walker.trail.cursors[depth]))
        return [Task(*ends) for ends in pairwise(dict.fromkeys([Task().start, *cuts, Task().stop]))]

    @contextmanager
    def _sampling(self, job: Job, effort: int, rival_seconds: float = FOREVER) -> Iterator[Walker]:
        """A walker at the start of a sample. A small pilot has shown it how many nodes each depth has."""
        with walking(job, self.ready(job), _PILOT_EFFORT) as walker:
            trail = walker.trail
            offsets = (np.arange(len(trail.credit)) * _GOLDEN + 0.5) % 1
            trail.credit[:] = offsets
            walker.begin(Task())
            if not _finish(walker, job, _HOPELESS * rival_seconds / _SECONDS_A_UNIT[job.layout.method]):
                trail.registers[shapes.DEPTH] = -1
                yield walker
                return
            trail.expected[:], trail.credit[:] = trail.seen, offsets
            trail.seen[:] = trail.totals[:] = trail.doublings[:] = 0
            walker.trail = trail._replace(effort=float(effort))
            walker.begin(Task())
            yield walker

    def ready(self, job: Job) -> Packed:
        if job.layout not in self._packed:
            self._packed[job.layout] = Packed(job.layout, partial(self._waiting, job.limits))
        return self._packed[job.layout]

    def _tabulation(self, plan: Plan, limits: Limits) -> Tabulation:
        if plan.predicate not in self._tabulations:
            self._tabulations[plan.predicate] = Tabulation(plan, partial(self._waiting, limits))
        return self._tabulations[plan.predicate]

    def _waiting(self, limits: Limits) -> None:
        self._progress("Compiling a kernel, once", None)
        limits.check()


def _finish(walker: Walker, job: Job, most_work: float = math.inf) -> bool:
    """Returns False if it gave up."""
    while walker.is_busy and (left := most_work - walker.trail.totals[shapes.WORK]) > 0:
        job.limits.check()
        walker.advance(left)
    return not walker.is_busy

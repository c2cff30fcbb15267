"""Running, estimating and splitting a job with the kernels."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from duckmine.engines.interface import Estimate, Found, Job
from duckmine.engines.native import cache, shapes
from duckmine.engines.native.layout import Layout
from duckmine.engines.native.threads import interruptibly, run_on_threads
from duckmine.engines.native.walker import Packed, Task, Walker, walking

_SECONDS_A_UNIT = {"filter": 1.8e-9, "intersect": 1.2e-9, "deliver": 1.4e-9}
_PILOT_EFFORT = 6
# A pilot that finds this many times the work of a rival route stops.
_HOPELESS = 50
# Starting a thread and its state takes about this long.
_SECONDS_A_THREAD = 0.02
_STATE_BYTES_A_PAIR = 48
_SAMPLES_A_TASK = 16
_GOLDEN = (math.sqrt(5) - 1) / 2


class NativeEngine:
    name = "native"

    def __init__(self, compiling: Callable[[], None] = lambda: None) -> None:
        self._compiling = compiling
        self._packed: WeakKeyDictionary[Layout, Packed] = WeakKeyDictionary()

    def accepts(self, layout: Layout) -> bool:
        return True

    def run(self, job: Job, tasks: Sequence[Task] = (Task(),)) -> Generator[Found]:
        """By default the whole search; else the given parts of it, from `split`."""
        packed = self.ready(job)
        worthwhile = job.estimate.seconds / _SECONDS_A_THREAD if job.estimate else 1
        affordable = job.budget / 2 / (_STATE_BYTES_A_PAIR * job.layout.pairs + (16 << 20))
        if (workers := int(min(job.workers, worthwhile, affordable))) > 1:
            yield from run_on_threads(job, packed, list(tasks), workers)
            return
        with walking(job, packed) as walker:
            for task in tasks:
                walker.begin(task)
                while walker.is_busy:
                    job.heartbeat()
                    walker.advance()
                    yield walker.harvest()

    def probe(self, job: Job, effort: int) -> Estimate:
        with self._sampling(replace(job, counting=True), effort) as walker:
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
                job.heartbeat()
                walker.advance(max(share * (len(cuts) + 1) - totals[shapes.WORK], 1.0))
                if walker.is_busy and len(cuts) + 1 < count and totals[shapes.WORK] >= share * (len(cuts) + 1):
                    depth = int(registers[shapes.DEPTH])
                    cuts.append(walker.path_to(depth, walker.trail.cursors[depth]))
        return [Task(*ends) for ends in pairwise(dict.fromkeys([Task().start, *cuts, Task().stop]))]

    @contextmanager
    def _sampling(self, job: Job, effort: int) -> Iterator[Walker]:
        """A walker at the start of a sample. A small pilot has shown it how many nodes each depth has."""
        with walking(job, self.ready(job), _PILOT_EFFORT) as walker:
            trail = walker.trail
            offsets = (np.arange(len(trail.credit)) * _GOLDEN + 0.5) % 1
            trail.credit[:] = offsets
            walker.begin(Task())
            if not _finish(walker, job, _HOPELESS * job.rival_seconds / _SECONDS_A_UNIT[job.layout.method]):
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
            self._packed[job.layout] = Packed(job.layout)
        packed = self._packed[job.layout]
        if packed.variant not in cache.loaded:
            if not cache.is_compiled(packed.variant):
                self._compiling()
            interruptibly(partial(_load, job, packed), job.heartbeat)
            cache.loaded.add(packed.variant)
        return packed


def _finish(walker: Walker, job: Job, most_work: float = math.inf) -> bool:
    """Returns False if it gave up."""
    while walker.is_busy and (left := most_work - walker.trail.totals[shapes.WORK]) > 0:
        job.heartbeat()
        walker.advance(left)
    return not walker.is_busy


def _load(job: Job, packed: Packed) -> None:
    with walking(job, packed) as walker:
        walker.begin(Task((0,), (0,)))
        walker.advance()

"""Running, estimating and splitting a job with the kernels."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from duckmine.engines.interface import Estimate, Found, Job
from duckmine.engines.native import cache, shapes
from duckmine.engines.native.threads import run_on_threads
from duckmine.engines.native.walker import Packed, Task, Walker, walking
from duckmine.planner.layout import Layout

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
        with self._sampling(job, effort) as walker:
            _finish(walker, job)
        totals, doublings = walker.trail.totals, walker.trail.doublings
        with np.errstate(over="ignore"):
            patterns = totals[shapes.COUNTED] + np.ldexp(doublings, np.arange(len(doublings))).sum()
        nodes, work = float(totals[shapes.VISITED]), float(totals[shapes.WORK])
        mean_size = float(totals[shapes.SIZES] / max(totals[shapes.SIZED], 1))
        return Estimate(min(float(patterns), 1e280), nodes, mean_size, work, work / 1e9)

    def split(self, job: Job, count: int) -> list[Task]:
        """Up to `count` tasks of about equal work, which together are the whole search.

        Tasks serve only the job that they were made for, since counting takes other steps than listing.
        """
        effort = max(1000, _SAMPLES_A_TASK * count)
        share, cuts = self.probe(job, effort).work / count, []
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
            if not _finish(walker, job, _HOPELESS * 1e9 * job.rival_seconds):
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
            _load(job, packed)
            cache.loaded.add(packed.variant)
        return packed


def _finish(walker: Walker, job: Job, most_work: float = math.inf) -> bool:
    """Returns False if it gave up."""
    while walker.is_busy and (left := most_work - walker.trail.totals[shapes.WORK]) > 0:
        job.heartbeat()
        walker.advance(left)
    return not walker.is_busy


def _load(job: Job, packed: Packed) -> None:
    """Run an empty task on another thread, so that Ctrl-C and the time limit hold while numba compiles."""
    done: Future[None] = Future()

    def load() -> None:
        try:
            with walking(job, packed) as walker:
                walker.begin(Task((0,), (0,)))
                walker.advance()
            done.set_result(None)
        except BaseException as error:
            done.set_exception(error)

    compiler = threading.Thread(target=load, name="duckmine-compiler", daemon=True)
    compiler.start()
    while not wait([done], 0.05).done:
        job.heartbeat()
    compiler.join()
    done.result()

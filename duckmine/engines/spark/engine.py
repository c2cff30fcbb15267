"""The driver's side: split the search, hand the tasks to Spark, and hand back again whatever a task leaves undone."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import replace
from typing import Any

from duckmine.engines.interface import Found
from duckmine.engines.native.engine import NativeEngine
from duckmine.engines.native.walker import Job, Task
from duckmine.engines.spark.cluster import POLL_SECONDS, jobs_sharing, spark_session
from duckmine.engines.spark.executor import Order, Report, Sink, work
from duckmine.limits import Trace

_TASKS_A_CORE = 8
# Starting a Python task costs Spark about a tenth of this.
_SHORTEST_TASK_SECONDS = 1.0
_LONGEST_TASK_SECONDS = 30.0
# Small jobs keep each one's results far below spark.driver.maxResultSize.
_TASKS_A_JOB = 32
# Results pass through the driver's JVM, which has 1 GB by default.
_BYTES_UNDER_WAY = 256 << 20


def task_count(seconds: float, cores: int) -> int:
    """Into how many tasks to split a search that would take one thread `seconds`."""
    return cores * max(1, int(min(_TASKS_A_CORE, seconds / cores / _SHORTEST_TASK_SECONDS)))


class SparkEngine(NativeEngine):
    """It estimates and splits on the driver. With a `sink`, patterns stay on the executors."""

    name = "spark"

    def __init__(self, cluster: Any, trace: Trace) -> None:
        super().__init__(trace.progress)
        self.sink: Sink | None = None
        self._cluster = cluster
        self._facts = trace.facts

    def run_job(self, job: Job, seconds: float, tasks: Sequence[Task] = ()) -> Generator[Found]:
        context = spark_session(self._cluster).sparkContext
        # The driver watches the clock for the executors.
        shipped = replace(job, limits=job.limits.untimed())
        with jobs_sharing(context, (shipped, self.sink)) as jobs:
            pending = deque(tasks or self.split(job, task_count(seconds, context.defaultParallelism)))
            # A task that turns out far larger than its estimate comes back, to be shared out.
            stretch = min(max(3 * seconds / len(pending), 2 * _SHORTEST_TASK_SECONDS), _LONGEST_TASK_SECONDS)
            while pending or jobs.running:
                cores = context.defaultParallelism
                size = min(cores, _TASKS_A_JOB)
                most_jobs = math.ceil(cores / size) * 2
                most_bytes = min(job.limits.memory / 4, _BYTES_UNDER_WAY) / (most_jobs * size)
                if job.limits.rows is not None:
                    # A task need not send back far more rows than the whole answer may have.
                    most_bytes = min(most_bytes, job.limits.rows * (16 + 4 * job.mean_size))
                while pending and len(jobs.running) < most_jobs:
                    some = [pending.popleft() for _ in range(min(size, len(pending)))]
                    jobs.start(work, [self._order(task, stretch, most_bytes, job.limits.deadline) for task in some])
                job.limits.check()
                for done in wait(jobs.running, POLL_SECONDS, FIRST_COMPLETED).done:
                    jobs.running.remove(done)
                    for report in done.result():
                        self._accept(report)
                        is_short = len(pending) < cores or not report.rest
                        pending.extend(report.rest if is_short else [Task(report.rest[0].start, report.rest[-1].stop)])
                        yield from report.found

    def _order(self, task: Task, seconds: float, most_bytes: float, deadline: float | None) -> Order:
        facts = self._facts
        facts["spark_tasks"] = facts.get("spark_tasks", 0) + 1
        if deadline is not None:
            # What a task has found is lost unless it reports in time.
            seconds = min(seconds, (deadline - time.monotonic()) / 4)
        return Order(facts["spark_tasks"], task, seconds, most_bytes)

    def _accept(self, report: Report) -> None:
        if report.error is not None:
            raise report.error
        if self.sink is not None:
            self.sink.accept(report.receipt)
        self._facts["spark_seconds"] = round(self._facts.get("spark_seconds", 0) + report.seconds, 3)

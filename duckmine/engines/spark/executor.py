"""What an executor does: one stretch of one task."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from duckmine import __version__
from duckmine.engines.interface import Found
from duckmine.engines.native.engine import NativeEngine
from duckmine.engines.native.walker import Job, Task, walking
from duckmine.errors import DuckmineError, InputError

# Spark reuses a worker process and its broadcasts, so the data is packed once for all its tasks.
_engine = NativeEngine()


class Sink(Protocol):
    """Keeps patterns where they are found. It is pickled, and what it writes counts only once it is accepted."""

    def write(self, number: int, batches: Iterator[Found]) -> Any:
        """On an executor, perhaps several times for one number. Returns a receipt."""

    def accept(self, receipt: Any) -> None:
        """On the driver, once for each number."""


@dataclass(frozen=True)
class Order:
    """Work on `task` until it ends, or for `seconds`, or until there are `most_bytes` to send back."""

    number: int
    task: Task
    seconds: float
    most_bytes: float
    version: str = __version__


@dataclass
class Report:
    """`rest` is what is left of the task, in adjacent pieces.

    Spark hands the driver the report of exactly one attempt. Attempts may stop at different places, but each names
    its own rest, so a retry neither loses nor repeats a pattern.
    """

    found: list[Found] = field(default_factory=list)
    rest: list[Task] = field(default_factory=list)
    receipt: Any = None
    seconds: float = 0.0
    error: DuckmineError | None = None


def work(broadcast: Any, order: Order) -> Report:
    job, sink = broadcast.value
    report = Report()
    try:
        if order.version != __version__:
            raise InputError(
                f"An executor has duckmine {__version__}, and the driver {order.version}. Install the same."
            )
        if sink is None:
            report.found.extend(_walk(job, order, order.most_bytes, report))
        else:
            report.receipt = sink.write(order.number, _effort_noted(_walk(job, order, math.inf, report), report))
    except DuckmineError as error:
        # Another attempt would fail in the same way.
        return Report(error=error)
    return report


def _walk(job: Job, order: Order, most_bytes: float, report: Report) -> Iterator[Found]:
    with walking(job, _engine.ready(job)) as walker:
        started, size = time.monotonic(), 0
        walker.begin(order.task)
        while walker.is_busy and not report.rest:
            walker.advance()
            yield (found := walker.harvest())
            size += found.members.ids.nbytes + 13 * len(found.members) if found.members else 0
            report.seconds = time.monotonic() - started
            if (report.seconds > order.seconds or size > most_bytes) and walker.rest():
                parts = walker.give_away()
                given = Task(parts[0].start, parts[-1].stop) if parts else None
                report.rest = [task for task in (walker.rest(), given) if task]


def _effort_noted(batches: Iterator[Found], report: Report) -> Iterator[Found]:
    for found in batches:
        report.found.append(Found(visited=found.visited, cut=found.cut, work=found.work))
        yield found

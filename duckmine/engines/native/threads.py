"""One search on several threads. A busy thread gives part of its task away whenever none is waiting."""

from __future__ import annotations

import queue
import threading
from collections.abc import Generator
from contextlib import suppress

from duckmine.engines.interface import Found
from duckmine.engines.native.walker import Job, Packed, Task, walking

_POLL_SECONDS = 0.05


def run_on_threads(job: Job, packed: Packed, tasks: list[Task], workers: int) -> Generator[Found]:
    team = _Team(job, packed, tasks, workers)
    threads = [threading.Thread(target=team.work, name="duckmine-search", daemon=True) for _ in range(workers)]
    try:
        for thread in threads:
            thread.start()
        while workers:
            job.limits.check()
            with suppress(queue.Empty):
                report = team.reports.get(timeout=_POLL_SECONDS)
                if isinstance(report, BaseException):
                    raise report
                if report is None:
                    workers -= 1
                else:
                    yield report
    finally:
        team.stop()
        for thread in threads:
            while thread.is_alive():
                with suppress(queue.Empty):
                    team.reports.get_nowait()
                thread.join(0.001)


class _Team:
    def __init__(self, job: Job, packed: Packed, tasks: list[Task], workers: int) -> None:
        # A thread waits while the caller is behind, which bounds the memory. None says that a thread has ended.
        self.reports: queue.Queue[Found | BaseException | None] = queue.Queue(workers + 2)
        self._job = job
        self._packed = packed
        self._tasks = list(tasks)
        self._busy = 0
        self._stopped = False
        self._changed = threading.Condition()

    def work(self) -> None:
        try:
            with walking(self._job, self._packed) as walker:
                while task := self._next_task():
                    walker.begin(task)
                    while walker.is_busy and not self._stopped:
                        walker.advance()
                        if not self._tasks and (spare := walker.give_away()):
                            with self._changed:
                                self._tasks.extend(reversed(spare))
                                self._changed.notify_all()
                        self.reports.put(walker.harvest())
                    with self._changed:
                        self._busy -= 1
                        self._changed.notify_all()
            self.reports.put(None)
        except BaseException as error:
            self.reports.put(error)

    def _next_task(self) -> Task | None:
        with self._changed:
            self._changed.wait_for(lambda: self._tasks or not self._busy or self._stopped)
            if self._stopped or not self._tasks:
                return None
            self._busy += 1
            return self._tasks.pop()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()

"""The budget of a query, and what it saw."""

from __future__ import annotations

import math
import os
import time
from dataclasses import dataclass, field, replace
from typing import Any

from duckmine.errors import OutOfTime
from duckmine.memory import default_budget, room_within
from duckmine.progress import Progress, silent


def check_deadline(deadline: float | None) -> None:
    if deadline is not None and time.monotonic() > deadline:
        raise OutOfTime("Stopped at the time limit. Raise --timeout, or ask for less.")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(eq=False)
class Allowance:
    """Seconds of work that a query with no time-out grants itself, where it cannot tell ahead whether it will end."""

    seconds: float = math.inf
    started: tuple[float, float] = (0.0, 0.0)

    def start(self, seconds: float) -> None:
        self.seconds, self.started = seconds, (time.monotonic(), time.process_time())

    @property
    def spent(self) -> float:
        """Waiting for a compiler, a cluster or a busy machine is not work."""
        return min(time.monotonic() - self.started[0], time.process_time() - self.started[1])


@dataclass(frozen=True)
class Limits:
    """The most rows, seconds, bytes and threads that a query may take. None is no limit."""

    rows: int | None = None
    seconds: float | None = None
    memory: int = field(default_factory=default_budget)
    threads: int = field(default_factory=usable_cores)
    started: float = field(default_factory=time.monotonic)
    allowance: Allowance = field(default_factory=Allowance, compare=False)

    @property
    def deadline(self) -> float | None:
        return None if self.seconds is None else self.started + self.seconds

    @property
    def room(self) -> int:
        """The bytes that the data of a search may take at once. DuckDB has the other half."""
        return room_within(self.memory)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def part_will_do(self) -> bool:
        """Whether the user has said that an answer which stops early is of use."""
        return self.rows is not None or self.seconds is not None

    def check(self) -> None:
        """Long loops call this, so that the time limit holds in every phase."""
        check_deadline(self.deadline)
        if self.allowance.seconds < math.inf and self.allowance.spent > self.allowance.seconds:
            raise OutOfTime("Stopped, since the search is not likely to end soon. Give --timeout to go on.")

    def untimed(self) -> Limits:
        """For the short work of handing over what was found, which must end even after the time limit."""
        return replace(self, seconds=None, allowance=Allowance())

    def share_spent(self, rows: int) -> float:
        """How near a query that has given `rows` is to being stopped, from 0 to 1."""
        spent = self.elapsed / self.seconds if self.seconds else 0.0
        return min(1.0, max(spent, rows / self.rows if self.rows else 0.0))


@dataclass(eq=False)
class Trace:
    """What a query has seen so far. `notes` are sentences for its summary, and `facts` further JSON values."""

    progress: Progress = silent
    # The rows given to the caller.
    rows: int = 0
    visited: int = 0
    cut: int = 0
    # How each search went, such as "native engine, objects by filter".
    ways: dict[str, None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

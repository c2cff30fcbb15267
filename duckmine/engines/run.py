"""What the searches of one query share: its options, its clock and the record of their effort."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from duckmine.errors import OutOfTime
from duckmine.progress import Progress, silent
from duckmine.query import Query
from duckmine.store.dataset import StoredDataset
from duckmine.store.session import Session, check_deadline

T = TypeVar("T")


@dataclass(eq=False)
class Run:
    """`notes` are sentences for the summary, and `facts` are further JSON values for it."""

    dataset: StoredDataset
    query: Query
    progress: Progress = silent
    started: float = field(default_factory=time.monotonic)
    # The rows given to the caller so far.
    rows: int = 0
    visited: int = 0
    cut: int = 0
    # How each search went, such as "native engine, objects by filter".
    ways: dict[str, None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    # Closed when the query ends.
    resources: ExitStack = field(default_factory=ExitStack)

    @property
    def deadline(self) -> float | None:
        return None if self.query.timeout is None else self.started + float(self.query.timeout)

    def heartbeat(self) -> None:
        """Long loops call this, so that the time limit holds in every phase."""
        check_deadline(self.deadline)

    def share_of_limits(self) -> float:
        """How near the query is to being stopped by its limit or its time-out, from 0 to 1."""
        limit, timeout = self.query.limit, self.query.timeout
        spent = (time.monotonic() - self.started) / timeout if timeout else 0.0
        return min(1.0, max(spent, self.rows / limit if limit else 0.0))

    def attempt(self, work: Callable[[], T], seconds: float) -> T | None:
        """What `work` gives, or None if its statements on `scratch` go on for longer."""
        try:
            with self.scratch.until(min(time.monotonic() + seconds, self.scratch.deadline or math.inf)):
                return work()
        except OutOfTime:
            self.heartbeat()
            return None

    @cached_property
    def scratch(self) -> Session:
        """A session for work on Arrow tables. Stopping it at the deadline loses nothing that is stored."""
        session = self.resources.enter_context(self.dataset.session.aside())
        self.resources.enter_context(session.settings(threads=self.query.threads))
        session.deadline = self.deadline
        return session

"""Standard error: messages, and a progress bar where it is a terminal."""

from __future__ import annotations

import io
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from duckmine.output.display import inert

_QUIET_SECONDS = 0.5


def say(*lines: str) -> None:
    for line in lines:
        print("\n".join(map(inert, line.split("\n"))), file=sys.stderr)


def wrote(*paths: str | None) -> list[str]:
    return [f"Wrote {path}." for path in paths if path]


@contextmanager
def warnings_as_notes() -> Iterator[list[str]]:
    """After the block, the list has the text of each distinct warning, to be said once the progress bar is gone."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        yield notes
    notes += dict.fromkeys(str(warning.message) for warning in caught)


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"


class ProgressBar:
    """A `Progress` that shows itself once the work has taken a moment, for the length of a block."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._timer: threading.Timer | None = None
        self._bar: Any = None
        self._task, self._since = "", 0.0
        self._state: dict[str, Any] = {"description": "Working", "total": None, "left": ""}

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            self._timer = threading.Timer(_QUIET_SECONDS, self._show)
            self._timer.daemon = True
            self._timer.start()
        return self

    def _show(self) -> None:
        from rich import console, progress

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[left]}"),
        )
        with self._lock:
            if self._timer is not None:
                terminal = console.Console(stderr=True)
                self._bar = progress.Progress(*columns, console=terminal, transient=True, redirect_stdout=False)
                self._bar.add_task(**self._state)
                self._bar.start()

    def __call__(self, task: str, share: float | None) -> None:
        if self._timer is None:
            return
        now = time.monotonic()
        if task != self._task:
            self._task, self._since = task, now
        spent = now - self._since
        left = f"about {_duration(spent / share - spent)} left" if share and spent > 1 else ""
        with self._lock:
            self._state = {"description": inert(task), "total": share and 1, "completed": share or 0, "left": left}
            if self._bar is not None:
                self._bar.tasks[0].total = self._state["total"] or None
                self._bar.update(self._bar.task_ids[0], **self._state | {"total": None})

    def __exit__(self, *failure: object) -> None:
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            if self._bar is not None:
                self._bar.stop()
            self._timer = self._bar = None


class Terminal(io.RawIOBase):
    """Standard output where it is a terminal: the bar is cleared before anything is written."""

    def __init__(self, bar: ProgressBar) -> None:
        self._bar = bar

    def isatty(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._bar.__exit__()
        written = sys.stdout.buffer.write(data)
        sys.stdout.flush()
        return written

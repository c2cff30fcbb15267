"""Measuring in a child process, and printing the figures."""

from __future__ import annotations

import math
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

_MOST_REPEATS, _ENOUGH_SECONDS = 5, 1.5
_PREPARATION_SECONDS = 600


def shared_folder() -> Path | None:
    """The folder of public data sets and workloads, named by DUCKMINE_SHARED, if it is there."""
    folder = Path(os.environ.get("DUCKMINE_SHARED", Path(__file__).resolve().parents[2] / "shared")).absolute()
    return folder if (folder / "data").is_dir() else None


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    answer: Any


def best_time(work: Callable[[], Any], repeats: int = _MOST_REPEATS) -> tuple[float, Any]:
    """The fastest of a few runs, and the answer. Slow work runs once."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < _ENOUGH_SECONDS:
        started = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - started)
    return min(times), answer


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        # getrusage would count the parent's peak as well.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _child(pipe: Connection, prepare: Callable[..., Callable[[], Any]], arguments: Sequence[Any], repeats: int) -> None:
    work = prepare(*arguments)

    def reported() -> Any:
        pipe.send(None)
        return work()

    seconds, answer = best_time(reported, repeats)
    pipe.send(Measured(seconds, peak_megabytes(), answer))


def in_child(
    prepare: Callable[..., Callable[[], Any]], *arguments: Any, timeout: float = 300, repeats: int = _MOST_REPEATS
) -> Measured | None:
    """Time `prepare(*arguments)()` in a fresh process; None if it crashes or a run exceeds the time-out.

    `prepare` is a module's function, and is not timed. What it returns should give a small answer, such as a count.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(theirs, prepare, arguments, repeats))
    process.start()
    theirs.close()
    try:
        wait: float = _PREPARATION_SECONDS
        while ours.poll(wait):
            if isinstance(message := ours.recv(), Measured):
                return message
            wait = timeout
    except EOFError:
        pass
    finally:
        process.kill()
        process.join()
    return None


def geometric_mean(ratios: Iterable[float]) -> float:
    logs = [math.log(ratio) for ratio in ratios]
    return math.exp(sum(logs) / len(logs))


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print(f"|---|{'---:|' * (len(titles) - 1)}")


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)

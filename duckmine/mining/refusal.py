"""Refusing an answer that cannot fit, before the work starts, and saying what would."""

from __future__ import annotations

import math
import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from duckmine.errors import ResourceError
from duckmine.memory import in_words
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.search import Searcher
from duckmine.plan.plan import FOREVER
from duckmine.sides import Side

# A forecast may be this many times too high, and what is refused must surely not fit.
_DOUBT = 3
_LONGEST_SECONDS = 7 * 24 * 3600
_SECONDS_FOR_ADVICE = 2.0
_LONG_SET = 64


@dataclass(frozen=True)
class Destination:
    """Where rows go: its size in bytes, its name, and what each row and each item takes there."""

    size: float
    name: str
    row_bytes: float
    item_bytes: float
    # Items past this many cost nothing more, since a long closed set is kept as its extent.
    most_items: float = math.inf

    def needed_by(self, forecast: Forecast) -> float:
        return forecast.rows * (self.row_bytes + self.item_bytes * min(forecast.mean_size, self.most_items))


def in_memory(searcher: Searcher) -> Destination:
    return Destination(searcher.limits.memory / 2, "the memory budget for a result", 16, 4, _LONG_SET)


def on_disk(path: Path | None, text: bool = False) -> Destination:
    """The disk that holds `path`; for a pipe or a database in memory, the one for temporary files."""
    folder = path.absolute().parent if path else Path(tempfile.gettempdir())
    free = shutil.disk_usage(folder if folder.is_dir() else tempfile.gettempdir()).free
    return (
        Destination(free, "the free disk space", 16, 4)
        if text
        else Destination(free, "the free disk space", 4, 1, _LONG_SET)
    )


def check_fits(
    searcher: Searcher,
    finder: Miner[Any],
    room: Destination | None,
    noun: str,
    min_count: int,
    with_support: Callable[[int], Miner[Any]],
) -> None:
    """A limit or a time-out says that part of the answer will do, so nothing is refused then."""
    if searcher.limits.part_will_do:
        return
    forecast = finder.forecast()
    if forecast is None or not (cause := _excess(searcher, forecast, room, _DOUBT)):
        return
    amount = f"{'over' if forecast.seconds > FOREVER else 'about'} {forecast.rows:.2g}"
    if forecast.doublings and 2 ** min(forecast.doublings, 1000) * 100 > forecast.rows:
        amount = f"at least 2^{forecast.doublings}"
    changes = ["--top K for the best few", "--limit N for any few", "a stricter --where"]
    if room is not None and not _excess(searcher, forecast, None, 1):
        changes.append("--count for the number alone")
    if support := _fitting_support(searcher, room, min_count, with_support):
        changes.insert(0, f"--min-support {support}, which should fit")
    raise ResourceError(f"The answer has {amount} {noun}, {cause}. Try {'; '.join(changes)}.")


def _excess(searcher: Searcher, forecast: Forecast, room: Destination | None, doubt: float) -> str | None:
    if room is not None and (needed := room.needed_by(forecast)) > doubt * room.size:
        return f"which would take {in_words(needed)}, and {room.name} is {in_words(room.size)}"
    seconds = forecast.seconds / searcher.limits.threads
    if seconds > doubt * _LONGEST_SECONDS and searcher.query.engine != "spark":
        return f"and the search would take {'years' if seconds > 1e8 else f'some {seconds / 86400:.0f} days'}"
    return None


def _fitting_support(
    searcher: Searcher, room: Destination | None, too_low: int, with_support: Callable[[int], Miner[Any]]
) -> int | None:
    """A low support at which the answer fits, by bisection for as long as a user will wait."""
    give_up = time.monotonic() + _SECONDS_FOR_ADVICE
    fitting, empty = None, int(searcher.context.degrees(Side.ITEMS).max(initial=0)) + 1
    while (high := fitting or empty) - too_low > max(1, too_low // 20):
        middle = min(high - 1, max(too_low + 1, round(math.sqrt(max(too_low, 1) * high))))
        forecast = with_support(middle).forecast()
        # The advice should end within the hour, too.
        if forecast is None or (not _excess(searcher, forecast, room, 1 / _DOUBT) and forecast.seconds < 3600):
            fitting = middle
        else:
            too_low = middle
        if time.monotonic() > give_up + _SECONDS_FOR_ADVICE * (fitting is None):
            break
    return fitting

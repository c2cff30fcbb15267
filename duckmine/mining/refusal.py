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
from duckmine.mining.advice import lowest_support
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.search import Searcher
from duckmine.plan.plan import FOREVER

# A forecast may be this many times too high, and what is refused must surely not fit.
_DOUBT = 3
_LONGEST_SECONDS = 7 * 24 * 3600
_SECONDS_FOR_ADVICE = 2.0
_LONG_SET = 64


@dataclass(frozen=True)
class Destination:
    """Where rows go: its size in bytes, its name, and what each list and each item takes there."""

    size: float
    name: str
    list_bytes: float
    item_bytes: float
    # Items past this many cost nothing more, since a long closed set is kept as its extent.
    most_items: float = math.inf


def in_memory(budget: int) -> Destination:
    return Destination(budget / 2, "the memory budget for a result", 16, 4, _LONG_SET)


def on_disk(path: Path | None, text: bool = False) -> Destination:
    """The disk that holds `path`; for a pipe or a database in memory, the one for temporary files."""
    folder = path.absolute().parent if path else Path(tempfile.gettempdir())
    free = shutil.disk_usage(folder if folder.is_dir() else tempfile.gettempdir()).free
    return Destination(free, "the free disk space", *((16, 4) if text else (4, 1, _LONG_SET)))


@dataclass(frozen=True)
class Effort:
    """The most that a question's miner may go through to list its rows, and what those are called.

    With `for_any`, it goes through them all for any answer, even a count, and its forecast is of those.
    """

    most: float = math.inf
    noun: str = ""
    for_any: bool = False


@dataclass(frozen=True)
class Refusal:
    """For rows called `noun`, with `lists` lists of items each. With no destination they are only counted."""

    searcher: Searcher
    noun: str
    lists: int
    effort: Effort

    def check(self, to: Destination | None, miner: Miner[Any], least: int, at: Callable[[int], Miner[Any]]) -> None:
        """`least` is the miner's minimum support, and `at` gives the miner for a higher one."""
        # No count is too long for a cluster.
        is_boundless = self.searcher.query.engine == "spark" and to is None and not self.effort.for_any
        forecast = None if self.searcher.limits.part_will_do or is_boundless else miner.forecast()
        if forecast is None or not (cause := self._excess(forecast, to, _DOUBT)):
            return
        support, is_ranked = self._fitting_support(to, least, at), self.searcher.query.top is not None
        offers = {
            f"--min-support {support}, which should fit": support,
            "--top K for the best few": not is_ranked and forecast.rows <= self.effort.most,
            "--limit N for any few": not is_ranked and not self.effort.for_any,
            "a stricter --where": True,
            "--count, with no -o or --name, for the number alone": to and not self._excess(forecast, None, 1),
            "--timeout SECONDS to start anyway": True,
        }
        raise ResourceError(f"{cause}. Try {'; '.join(offer for offer, works in offers.items() if works)}.")

    def _excess(self, forecast: Forecast, to: Destination | None, doubt: float) -> str | None:
        amount = f"{'over' if forecast.seconds > FOREVER else 'about'} {forecast.rows:.2g}"
        if forecast.doublings and 2 ** min(forecast.doublings, 1000) * 100 > forecast.rows:
            amount = f"at least 2^{forecast.doublings}"
        size, seconds = f"The answer has {amount} {self.noun}", forecast.seconds / self.searcher.limits.threads
        if not self.effort.for_any:
            row_bytes = self.lists * to.list_bytes + to.item_bytes * min(forecast.mean_size, to.most_items) if to else 0
            if to and (needed := forecast.rows * row_bytes) > doubt * to.size:
                return f"{size}, which would take {in_words(needed)}, and {to.name} is {in_words(to.size)}"
            if seconds > doubt * _LONGEST_SECONDS and self.searcher.query.engine != "spark":
                duration = "years" if seconds > 1e8 else f"some {seconds / 86400:.0f} days"
                return f"{size}, and the search would take {duration}"
        if (to or self.effort.for_any) and forecast.rows > min(doubt, 1) * self.effort.most:
            return f"There are {amount} {self.effort.noun} to go through"
        return None

    def _fitting_support(self, to: Destination | None, too_low: int, at: Callable[[int], Miner[Any]]) -> int | None:
        """A low support at which the answer fits. The search for one gets twice as long while it has found none."""
        give_up = time.monotonic() + _SECONDS_FOR_ADVICE

        def fits(support: int) -> bool:
            forecast = at(support).forecast()
            # The advice should end within the hour, too.
            return forecast is None or (not self._excess(forecast, to, 1 / _DOUBT) and forecast.seconds < 3600)

        def has_waited(fitting: int | None) -> bool:
            return time.monotonic() > give_up + (0 if fitting else _SECONDS_FOR_ADVICE)

        return lowest_support(self.searcher.context, too_low, fits, has_waited)

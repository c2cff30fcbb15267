"""The column `utility`, which the rows of every question have if the dataset has values."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from typing import Any

from duckmine.context.context import Context
from duckmine.context.measures import values_of
from duckmine.context.patterns import Patterns
from duckmine.limits import Limits
from duckmine.mining.miner import Miner
from duckmine.mining.rules.selection import as_patterns


def with_utility(context: Context, miner: Miner[Any], limits: Limits) -> Generator[Any]:
    """The miner's batches. A rule's utility is that of its two sides together."""
    utility = context.utility
    assert utility is not None

    def valued(rows: Any) -> Any:
        patterns = rows if isinstance(rows, Patterns) else as_patterns(context, rows, utility)
        # The best so far come after a time-out too.
        return replace(rows, extras={**rows.extras, "utility": values_of(context, utility, patterns, limits.untimed())})

    with closing(miner.batches()) as batches:
        yield from map(valued, batches)

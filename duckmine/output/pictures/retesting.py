"""The tests of a contrast, set up again for what its rows do not hold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.context.segments import Segments
from duckmine.limits import Limits, Trace
from duckmine.memory import default_budget
from duckmine.mining.significance.request import Request
from duckmine.mining.significance.statistic import Statistic
from duckmine.mining.significance.testing import tests_of
from duckmine.results.rows import ResultRows
from duckmine.sides import Floats, Side

# Under this, a p-value loses digits, and soon is 0.
_SMALLEST_P = 1e-300


def tests_in(context: Context, query: Mapping[str, Any]) -> list[Statistic]:
    """The tests that the keywords of a contrast name: one, or one for each value of a target column."""
    keywords = {name: query[name] for name in ("target", "outcome", "event", "strata", "direction") if name in query}
    return tests_of(context, Request(**keywords), Limits(), Trace(), context.count(Side.ITEMS))


def segments_of(result: ResultRows) -> Segments | list[Context]:
    """The datasets that were mined, by the number of their segment."""
    per = result.summary["query"].get("per")
    return [result.dataset] if per is None else Segments(result.dataset, per, default_budget())


def surprises(test: Statistic, rows: Patterns, dataset: Context) -> Floats:
    """−ln of the rows' own p-values. One that is too small for a float is worked out again."""
    found = -np.log(np.maximum(p := rows.extras["p_value"], _SMALLEST_P))
    if (tiny := p <= _SMALLEST_P).any():
        few = rows.take(tiny)
        found[tiny] = test.surprise(Patterns.of(few.item_ids(dataset), few.support))
    return np.asarray(found)

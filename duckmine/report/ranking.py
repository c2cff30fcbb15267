"""Which rows of a result the page lists, in what order, and where that list ends."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError, whole_number
from duckmine.output.summary import column_of
from duckmine.results.rows import ResultRows
from duckmine.sides import Counts

# An item takes about a byte of the file.
_MOST_ROWS, _MOST_ITEMS = 100_000, 10_000_000
_LOW_IS_BEST = ("p_value", "adjusted_p")
# By a keyword that tells the question: a contrast, modules or a cover.
_RANKED_BY = {"alpha": "p_value", "noise": "score", "coverage": "gain"}
# These still tell apart the rows whose p-values are too small for a float.
_EFFECTS = ("z", "wracc", "leverage")


class Ranking(NamedTuple):
    """`positions` are those of the listed rows, the best first. `end` is None if no row is left out."""

    by: str
    positions: Counts
    end: dict[str, Any] | None


def ranking(result: ResultRows, top: int | None, by: str | None) -> Ranking:
    top = None if top is None else whole_number("--top", top, 1)
    schema = result.decoded().schema
    measures = [field.name for field in schema if pa.types.is_integer(field.type) or pa.types.is_floating(field.type)]
    if by in schema.names and by not in measures:
        raise InputError(f"--by needs a column of numbers, such as support, and {by} is not one.")
    by = by or mined_by(result) or _usual(result, measures + ["area"] * result.has_patterns)
    scores = result.column(by)
    keys = [scores if by in _LOW_IS_BEST else -scores]
    if by in _LOW_IS_BEST:
        keys += [-np.abs(result.column(name)) for name in _EFFECTS if name in measures][:1]
    order = np.lexsort(keys[::-1])
    listed = order[: top or _MOST_ROWS]
    if top is None:
        listed = listed[: max(1, np.searchsorted(np.cumsum(_sizes(result)[listed]), _MOST_ITEMS, "right"))]
    if len(listed) == len(order):
        return Ranking(by, listed, None)
    return Ranking(by, listed, {"tied": int((scores[order[len(listed) :]] == scores[listed[-1]]).sum())})


def mined_by(result: ResultRows) -> str | None:
    return column_of(result.summary["query"].get("by"), result.decoded().schema.names)


def _usual(result: ResultRows, measures: list[str]) -> str:
    query = result.summary["query"]
    of_question = [column for keyword, column in _RANKED_BY.items() if keyword in query]
    return next(name for name in (*of_question, "lift", "utility", "area") if name in measures)


def _sizes(result: ResultRows) -> Counts:
    if result.has_patterns:
        if "closure" in result.decoded().schema.names:
            return np.array([len(closure) for batch in result.batches() for closure in batch.extras["closure"]])
        return result.column("size").astype(np.int64)
    return np.concatenate([[0], *(rules.body.lengths + rules.head.lengths for rules in result.batches())])[1:]

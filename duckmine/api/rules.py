"""Results of rules."""

from __future__ import annotations

from duckmine.api.result import Result, Rows
from duckmine.results.rows import ResultRows


class Rules(Rows):
    """The rules that `Dataset.rules` found, numbered from 1 by `rule_id`."""


def public_result(rows: ResultRows, objects: bool = False) -> Result | Rules:
    return (Result if rows.has_patterns else Rules)(rows, objects)

"""Answering a query from a stored result that provably holds its answer."""

from __future__ import annotations

from duckmine.constraints.model import Formula
from duckmine.engines.finder import Finder
from duckmine.engines.run import Run
from duckmine.store.patterns import Patterns


def stored_answer(run: Run, formula: Formula, kind: str) -> Finder[Patterns] | None:
    return None

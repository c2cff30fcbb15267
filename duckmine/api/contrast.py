"""A contrast's target and error rate, checked and bound to a dataset."""

from __future__ import annotations

from duckmine.context.patterns import Patterns
from duckmine.mining.answer import Answer
from duckmine.mining.search import Searcher
from duckmine.mining.significance.contrast import Contrast, checked_alpha


def contrast_mining(run: Searcher, target: str, alpha: float | None) -> Answer[Patterns]:
    asked = {"target": target, "alpha": checked_alpha(alpha)}
    return Answer(run, lambda run, formula: Contrast(run, formula, target, alpha), asked=asked)

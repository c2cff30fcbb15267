"""The keywords of a contrast. The miner is imported only when one is asked for."""

from __future__ import annotations

import numbers
from functools import partial
from typing import TYPE_CHECKING, Any

from duckmine.errors import InputError
from duckmine.mining.asked import Asked
from duckmine.query import Query

if TYPE_CHECKING:
    from duckmine.constraints.model import Formula
    from duckmine.mining.search import Searcher

KEYWORDS = ("target", "alpha")
DEFAULT_ALPHA = 0.05


def checked_alpha(alpha: float | None) -> float:
    if alpha is not None and (isinstance(alpha, bool) or not isinstance(alpha, numbers.Real) or not 0 < alpha <= 1):
        raise InputError(f"alpha is {alpha!r}. Give an error rate above 0, such as 0.05, or 1 for no test.")
    return DEFAULT_ALPHA if alpha is None else float(alpha)


def ask_contrast(options: dict[str, Any], target: Any = None, alpha: Any = None) -> Asked:
    from duckmine.mining.answer import Answer
    from duckmine.mining.significance.contrast import Contrast

    def find(searcher: Searcher, formula: Formula) -> Contrast:
        return Contrast(searcher, formula, target, checked_alpha(alpha))

    asked = {"target": target, "alpha": checked_alpha(alpha)}
    return Asked(Query(**options), "patterns", partial(Answer, find=find, asked=asked))

"""The keywords of a contrast. The miner is imported only when one is asked for."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from duckmine.mining.asked import Asked
from duckmine.query import Query

if TYPE_CHECKING:
    from duckmine.constraints.model import Formula
    from duckmine.mining.search import Searcher

KEYWORDS = ("target", "alpha")


def ask_contrast(options: dict[str, Any], target: Any = None, alpha: Any = None) -> Asked:
    from duckmine.mining.answer import Answer
    from duckmine.mining.significance.contrast import Contrast, checked_alpha

    def find(searcher: Searcher, formula: Formula) -> Contrast:
        return Contrast(searcher, formula, target, alpha)

    asked = {"target": target, "alpha": checked_alpha(alpha)}
    return Asked(Query(**options), "patterns", partial(Answer, find=find, asked=asked))

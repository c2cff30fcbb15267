"""Asking for a contrast. The miner is imported only then."""

from __future__ import annotations

from dataclasses import fields
from functools import partial
from typing import Any

from duckmine.mining.asked import Asked
from duckmine.mining.significance.request import Request
from duckmine.query import Query

KEYWORDS = tuple(option.name for option in fields(Request))


def ask_contrast(options: dict[str, Any], **own: Any) -> Asked:
    from duckmine.mining.answer import Answer
    from duckmine.mining.significance.contrast import contrasts

    request = Request(**own)
    together = partial(contrasts, request)
    answer = partial(
        Answer,
        find=lambda searcher, formula: together([(searcher, formula)])[0],
        together=together,
        asked=request.described(),
        columns=request.columns,
    )
    return Asked(Query(**options), "patterns", answer, ignores_rare=True)

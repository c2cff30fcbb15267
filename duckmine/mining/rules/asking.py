"""The keywords of a query for rules. The miner is imported only when rules are asked for."""

from __future__ import annotations

import re
from dataclasses import fields
from functools import partial
from typing import Any

from duckmine.errors import InputError
from duckmine.mining.asked import Asked
from duckmine.mining.rules.request import Request
from duckmine.query import Query

KEYWORDS = tuple(option.name for option in fields(Request))
# Going through more than this takes many minutes, whatever space there is for the answer.
_MOST_RULES, _MOST_CLOSED_SETS = 1e9, 5e7


def ask_rules(options: dict[str, Any], **own: Any) -> Asked:
    from duckmine.mining.answer import Answer
    from duckmine.mining.refusal import Effort
    from duckmine.mining.rules.miner import RuleFinder
    from duckmine.mining.rules.selection import OWN_COLUMNS

    request = Request(**own)
    if "max_overlap" in options:
        raise InputError("--max-overlap thins out patterns. For rules, use --drop-redundant or --basis.")
    if request.basis and options.get("kind", "closed") != "closed":
        raise InputError("A basis is made from the closed sets, so --kind cannot apply. Drop one of the two.")
    if request.basis == "canonical":
        query, effort = Query(**{"min_support": 0, **options}), Effort(_MOST_CLOSED_SETS, "closed sets", for_any=True)
    else:
        query = Query(**{"kind": "closed" if request.basis else "all", **options})
        # Conditions on measures select among rules that must be found first.
        selects = re.search(rf"\b({'|'.join(OWN_COLUMNS)})\b", query.where or "", re.IGNORECASE) or request.is_tested
        effort = Effort(_MOST_RULES, "rules", for_any=query.top is not None or bool(selects))
    finder = RuleFinder(request)
    together = finder.together if request.is_tested else None
    answer = partial(Answer, find=finder, noun="rules", asked=request.described(), effort=effort)
    # The family of tests counts the rules of rare items too.
    ignores_rare = not request.is_tested
    return Asked(query, "rules", partial(answer, columns=OWN_COLUMNS, together=together), ignores_rare=ignores_rare)

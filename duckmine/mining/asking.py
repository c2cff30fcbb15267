"""The questions that a dataset answers, in one table. Each imports its miner only when it is asked."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from duckmine.errors import InputError
from duckmine.mining.asked import Asked
from duckmine.mining.modules import asking as modules
from duckmine.mining.rules import asking as rules
from duckmine.mining.significance import asking as contrast
from duckmine.query import Query


def _patterns(options: dict[str, Any]) -> Asked:
    from duckmine.mining.answer import Answer
    from duckmine.mining.patterns import find_patterns

    return Asked(Query(**options), "patterns", partial(Answer, find=find_patterns), ignores_rare=True)


# Each question's own keywords, and the function that takes the query options and those.
QUESTIONS: Mapping[str, tuple[tuple[str, ...], Callable[..., Asked]]] = {
    "patterns": ((), _patterns),
    "rules": (rules.KEYWORDS, rules.ask_rules),
    "contrast": (contrast.KEYWORDS, contrast.ask_contrast),
    "modules": (modules.MODULE_KEYWORDS, modules.ask_modules),
    "cover": (modules.COVER_KEYWORDS, modules.ask_cover),
}


def checked(question: str | None, keywords: Mapping[str, Any], also_known: Iterable[str] = ()) -> Asked:
    """Unless it is named, the question is the first with most of the keywords given. None is an option's default."""
    owners = {keyword: name for name, (own, _) in reversed(list(QUESTIONS.items())) for keyword in own}
    options = Query.given({k: v for k, v in keywords.items() if k not in owners}, [*owners, *also_known])
    # A flag that is off says nothing of the question.
    telling = [keyword for keyword in owners if keywords.get(keyword) is not None and keywords[keyword] is not False]
    if question is None:
        question = max(QUESTIONS, key=lambda name: sum(keyword in QUESTIONS[name][0] for keyword in telling))
    if not isinstance(question, str) or question not in QUESTIONS:
        raise InputError(f"question must be one of {', '.join(QUESTIONS)}, not {question!r}.")
    own, check = QUESTIONS[question]
    if keyword := next((keyword for keyword in telling if keyword not in own), None):
        raise InputError(
            f"--{keyword.replace('_', '-')} is for the question {owners[keyword]!r}, and this one is {question!r}. "
            "Leave it out, or ask that question."
        )
    return check(options, **{keyword: keywords[keyword] for keyword in own if keywords.get(keyword) is not None})

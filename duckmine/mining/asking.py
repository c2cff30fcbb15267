"""The questions that a dataset answers, in one table. Each imports its miner only when it is asked."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, Any

from duckmine.errors import InputError
from duckmine.mining.rules.request import Request
from duckmine.query import Query

if TYPE_CHECKING:
    from duckmine.constraints.model import Formula
    from duckmine.mining.answer import Answer
    from duckmine.mining.search import Searcher

# Going through more than this takes many minutes, whatever space there is for the answer.
_MOST_RULES, _MOST_CLOSED_SETS = 1e9, 5e7


@dataclass(frozen=True)
class Asked:
    """A question with its options checked. `noun` is the type of its rows, and `answer` puts it to a dataset."""

    query: Query
    noun: str
    answer: Callable[[Searcher], Answer[Any]]


def _patterns(options: dict[str, Any]) -> Asked:
    from duckmine.mining.answer import Answer
    from duckmine.mining.patterns import find_patterns

    return Asked(Query(**options), "patterns", partial(Answer, find=find_patterns))


def _contrast(options: dict[str, Any], target: Any = None, alpha: Any = None) -> Asked:
    from duckmine.mining.answer import Answer
    from duckmine.mining.significance.contrast import Contrast, checked_alpha

    def find(searcher: Searcher, formula: Formula) -> Contrast:
        return Contrast(searcher, formula, target, alpha)

    asked = {"target": target, "alpha": checked_alpha(alpha)}
    return Asked(Query(**options), "patterns", partial(Answer, find=find, asked=asked))


def _rules(options: dict[str, Any], **own: Any) -> Asked:
    from duckmine.mining.answer import Answer
    from duckmine.mining.refusal import Effort
    from duckmine.mining.rules.miner import RuleAnswer

    request = Request(**own)
    if "max_overlap" in options:
        raise InputError("--max-overlap thins out patterns. For rules, use --drop-redundant or --basis.")
    if request.basis and options.get("kind", "closed") != "closed":
        raise InputError("A basis is made from the closed sets, so --kind cannot apply. Drop one of the two.")
    if request.basis == "canonical":
        query, effort = Query(**{"min_support": 0, **options}), Effort(_MOST_CLOSED_SETS, "closed sets", for_any=True)
    else:
        query = Query(**{"kind": "closed" if request.basis else "all", **options})
        effort = Effort(_MOST_RULES, "rules", for_any=query.top is not None)
    find = partial(RuleAnswer, request=request)
    return Asked(query, "rules", partial(Answer, find=find, noun="rules", asked=request.described(), effort=effort))


# Each question's own keywords, and the function that takes the query options and those.
QUESTIONS: Mapping[str, tuple[tuple[str, ...], Callable[..., Asked]]] = {
    "patterns": ((), _patterns),
    "contrast": (("target", "alpha"), _contrast),
    "rules": (tuple(option.name for option in fields(Request)), _rules),
}


def checked(question: str | None, keywords: Mapping[str, Any], also_known: Iterable[str] = ()) -> Asked:
    """Unless it is named, the question is the first that has all the keywords given. None is an option's default."""
    owners = {keyword: name for name, (own, _) in reversed(list(QUESTIONS.items())) for keyword in own}
    options = Query.given({k: v for k, v in keywords.items() if k not in owners}, [*owners, *also_known])
    telling = [keyword for keyword in owners if keywords.get(keyword) is not None and keywords[keyword] is not False]
    if question is None:
        question = max(QUESTIONS, key=lambda name: sum(keyword in QUESTIONS[name][0] for keyword in telling))
    if not isinstance(question, str) or question not in QUESTIONS:
        raise InputError(f"question must be one of {', '.join(QUESTIONS)}, not {question!r}.")
    own, check = QUESTIONS[question]
    for keyword in (keyword for keyword in telling if keyword not in own):
        raise InputError(
            f"--{keyword.replace('_', '-')} is for the question {owners[keyword]!r}, and this one is {question!r}. "
            "Leave it out, or ask that question."
        )
    return check(options, **{keyword: keywords[keyword] for keyword in own if keywords.get(keyword) is not None})

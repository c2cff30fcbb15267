"""A contrast's target and error rate, checked and bound to a dataset."""

from __future__ import annotations

import numbers

from duckmine.constraints.model import Total
from duckmine.constraints.parse import parse_measure
from duckmine.constraints.syntax import parse_text
from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.errors import InputError, some_names
from duckmine.mining.answer import Answer
from duckmine.mining.search import Searcher
from duckmine.mining.significance.contrast import Contrast
from duckmine.sides import Flags, Side
from duckmine.store.sqltext import quote_name

DEFAULT_ALPHA = 0.05
_FEW_VALUES = 12


def contrast_mining(run: Searcher, target: str, alpha: float | None) -> Answer[Patterns]:
    if alpha is None:
        alpha = DEFAULT_ALPHA
    if isinstance(alpha, bool) or not isinstance(alpha, numbers.Real) or not 0 < float(alpha) <= 1:
        raise InputError(f"alpha is {alpha!r}. Give an error rate above 0, such as 0.05, or 1 for no test.")
    rate, members = float(alpha), _members(run.context, target)
    return Answer(
        run, lambda run, formula: Contrast(run, formula, members, rate), asked={"target": target, "alpha": rate}
    )


def _members(dataset: Context, target: str) -> Flags:
    if not isinstance(target, str) or not target.strip():
        raise InputError(f"target is {target!r}. Give a predicate on the objects, such as \"class = 'AML'\".")
    # Parsing it alone first keeps the places in syntax errors right, and its brackets its own.
    parse_text(target)
    matches = parse_measure(f"support({target}\n)", dataset)
    assert isinstance(matches, Total)
    members: Flags = matches.weights.numerators > 0
    if not members.any() or members.all():
        amount = "Every" if members.any() else "No"
        raise InputError(f"{amount} object matches {target[:80]}, and a contrast needs two groups.{_labels(dataset)}")
    return members


def _labels(dataset: Context) -> str:
    """A sentence on the values of each column that could name groups."""
    sentences = []
    for column in dataset.columns(Side.OBJECTS)[1:]:
        values = dataset.side_table(Side.OBJECTS, f"{quote_name(column)}::VARCHAR").column(0).unique().drop_null()
        if 0 < len(values) <= _FEW_VALUES:
            sentences.append(f" {column} has {some_names(values.to_pylist(), _FEW_VALUES)}.")
    return "".join(sentences[:3])

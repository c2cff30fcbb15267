"""A contrast's target, checked and bound to a dataset."""

from __future__ import annotations

from duckmine.constraints.model import Total
from duckmine.constraints.parse import parse_measure
from duckmine.constraints.syntax import parse_text
from duckmine.context.context import Context
from duckmine.errors import InputError, some_names
from duckmine.sides import Flags, Side
from duckmine.store.sqltext import quote_name

_FEW_VALUES = 12


def members(dataset: Context, target: str) -> Flags:
    if not isinstance(target, str) or not target.strip():
        raise InputError(f"target is {target!r}. Give a predicate on the objects, such as \"class = 'AML'\".")
    # Parsing it alone first keeps the places in syntax errors right, and its brackets its own.
    parse_text(target)
    matches = parse_measure(f"support({target}\n)", dataset)
    assert isinstance(matches, Total)
    flags: Flags = matches.weights.numerators > 0
    if not flags.any() or flags.all():
        amount = "Every" if flags.any() else "No"
        raise InputError(f"{amount} object matches {target[:80]}, and a contrast needs two groups.{_labels(dataset)}")
    return flags


def _labels(dataset: Context) -> str:
    """A sentence on the values of each column that could name groups."""
    sentences = []
    for column in dataset.columns(Side.OBJECTS)[1:]:
        values = dataset.side_table(Side.OBJECTS, f"{quote_name(column)}::VARCHAR").column(0).unique().drop_null()
        if 0 < len(values) <= _FEW_VALUES:
            sentences.append(f" {column} has {some_names(values.to_pylist(), _FEW_VALUES)}.")
    return "".join(sentences[:3])

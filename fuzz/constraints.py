"""Fuzz the constraint parser with atheris: any text must give a formula and a statement, or a ConstraintError.

    pip install atheris
    python fuzz/constraints.py -max_total_time=240 -rss_limit_mb=2000 -timeout=20

No SQL is run: a stand-in answers for the dataset, so a made-up subquery can reach no file or host.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import atheris
import numpy as np

with atheris.instrument_imports(include=["duckmine", "sqlglot"]):
    from duckmine.api.compiling import compile
    from duckmine.constraints import model
    from duckmine.constraints.implication import implies, signature
    from duckmine.constraints.implied_items import ImpliedItems
    from duckmine.constraints.normalise import normalise
    from duckmine.constraints.parse import parse_constraint, parse_measure
    from duckmine.context.measures import satisfying
    from duckmine.context.packed import PackedContext
    from duckmine.context.patterns import Patterns
    from duckmine.errors import ConstraintError
    from duckmine.limits import Limits
    from duckmine.sets import IdLists
    from duckmine.sides import Flags, Side

RULE_COLUMNS = ("lift", "confidence", "p_value")
PIECES = [
    "support", "frequency", "size", "area", "utility", "items", "objects", "items.price", "objects.price", "price",
    "tag", "'a'", "'b'", "1", "0", "2.5", "1e300", "1e-300", "(", ")", "(", ")", "[", "]", ",", ".", "+", "-", "*", "/",
    "%", "=", "<>", "<", "<=", ">", ">=", "@>", "<@", "&&", "AND", "OR", "NOT", "IN", "BETWEEN", "IS", "NULL", "true",
    "false", "::", "sum(", "min(", "max(", "avg(", "size(", "support(", "frequency(", "(SELECT", "FROM", "WHERE",
    "UNION", "DISTINCT", "CASE", "WHEN", "THEN", "END", "ARRAY", "INTERVAL", "OVER", "FILTER", "AS", "ANY", "LIKE",
    "lambda", ":", "{", "}", "'", '"', "size > 1", "'a' IN items", "['a', 'b']", "avg(items.price)",
    "max(objects.price)", *RULE_COLUMNS,
]  # fmt: skip
# Each of three objects has one item of its own.
CONTEXT = PackedContext(dict.fromkeys(Side, 3), dict.fromkeys(Side, np.arange(3, dtype=np.int32)))
PATTERNS = Patterns.of(IdLists.of([[], [0], [2], [0, 1, 2]]), [3, 1, 1, 0])
PATTERNS = replace(PATTERNS, utility=np.linspace(-30, 70, len(PATTERNS)).astype(np.int64))


class ThreeByThree:
    implied = ImpliedItems(np.array([0], np.int32), np.array([1], np.int32), 3)
    utility = model.Utility(10, 100, 100)

    def count(self, side: Side) -> int:
        return 3

    def positions(self, side: Side) -> Mapping[str, int]:
        return {"a": 0, "b": 1, "1": 2}

    def columns(self, side: Side) -> Sequence[str]:
        return [side.noun, "price", "tag"]

    def matching(self, side: Side, predicate: str) -> Flags:
        return np.arange(3) < len(predicate) % 4

    def numbers(self, side: Side, column: str) -> Sequence[Fraction | None]:
        return [Fraction(-1, 10), Fraction(3), None]

    def selected(self, query: str) -> Sequence[str | None]:
        return ["a", None, "stranger"][: len(query) % 4]


def text_of(data: bytes) -> str:
    """A byte from 128 up stands for a piece of the language, so that mutations reach past the tokenizer."""
    return "".join(chr(byte) if byte < 128 else f" {PIECES[byte % len(PIECES)]} " for byte in data)


def holds(formula: model.Formula) -> Flags:
    """The evaluator takes no NOT, so the connectives of a formula as it was parsed are applied here."""
    if isinstance(formula, model.Not):
        return ~holds(formula.part)
    if isinstance(formula, model.And | model.Or):
        verdicts = np.array([holds(part) for part in formula.parts], np.bool_).reshape(-1, len(PATTERNS))
        return verdicts.all(0) if isinstance(formula, model.And) else verdicts.any(0)
    return satisfying(CONTEXT, formula, PATTERNS, Limits())


def check(text: str) -> None:
    # As the `by` of a ranking, and as the constraint of rules.
    with suppress(ConstraintError):
        assert str(parse_measure(text, ThreeByThree(), RULE_COLUMNS))
    with suppress(ConstraintError):
        assert str(normalise(parse_constraint(text, ThreeByThree(), columns=RULE_COLUMNS).formula))
    try:
        parsed = parse_constraint(text, ThreeByThree()).formula
        normal = normalise(parsed)
        assert str(parsed) and str(normal) and implies(signature(normal), signature(normal))
        assert (holds(parsed) == holds(normal)).all()
        for search in ("objects", "attributes"):
            assert compile("t", text, id="o", item="a", attribute_table="u", object_table="v", search=search)
    except ConstraintError as error:
        assert "\x1b" not in str(error)


def one_input(data: bytes) -> None:
    text = data[1:].decode(errors="surrogateescape") if data[:1] == b"#" else text_of(data)
    try:
        check(text)
    except Exception:
        print(f"Fails on {text!r}", file=sys.stderr)
        raise


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()

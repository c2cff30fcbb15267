"""Random constraints over every atom of the language, each with an exact evaluator of its own.

Nothing here comes from the package. A value is a Fraction, an infinity, or None for undefined.
"""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import pyarrow as pa

from tests.tables import load

COMPARISONS = {
    "=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_SIDES = ("items", "objects")
_TAGS = ("x", "y", "O'Hara", None)
# `weight` is a whole number from 0, `price` a float of either sign, and `cost` a DECIMAL. Each has NULLs.
_NUMBERS = {
    "weight": (pa.int64(), int, ["0", "1", "1", "2", "3", "7", None]),
    "price": (pa.float64(), float, ["-2.5", "-1", "-0.1", "0", "0.1", "0.2", "0.3", "1.75", "4", None, None]),
    "cost": (pa.decimal128(9, 3), Decimal, ["0.001", "0.1", "0.2", "1.5", "99.999", None]),
}
_PREDICATES = {
    "tag = 'x'": lambda row: row["tag"] == "x",
    "tag <> 'x'": lambda row: row["tag"] not in ("x", None),
    "tag IN ('y', 'O''Hara')": lambda row: row["tag"] in ("y", "O'Hara"),
    "tag = 'nobody'": lambda row: False,
    "price IS NULL": lambda row: row["price"] is None,
    "NOT weight > 1": lambda row: row["weight"] in ("0", "1"),
}


class Expression(NamedTuple):
    """A condition or a measure: its text, and its value as a function of a pattern's items and objects."""

    text: str
    value: Callable


def calculate(symbol, left, right):
    if left is None or right is None:
        return None
    if symbol == "/" and right == 0:
        return None if left == 0 else math.inf if left > 0 else -math.inf
    result = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}[symbol](left, right)
    return None if result != result else result if result in (math.inf, -math.inf) else Fraction(result)


def compare(symbol, left, right):
    return left is not None and right is not None and COMPARISONS[symbol](left, right)


def _literal(names):
    return f"[{', '.join(f'{name!r}' for name in names)}]"


class Formulas:
    """Draws an attribute table and an object table for `table`, then constraints over all three."""

    def __init__(self, random, table):
        self.random = random
        self.table = table
        self.names = {"items": list(table.attributes), "objects": list(table.rows)}
        self.rows = {side: {name: self._row() for name in self.names[side]} for side in _SIDES}

    def _row(self):
        numbers = {column: self.random.choice(values) for column, (_, _, values) in _NUMBERS.items()}
        return {"tag": self.random.choice(_TAGS), **numbers}

    def load(self, db, name=None):
        return load(db, self.table, name, attribute_table=self._arrow("items"), object_table=self._arrow("objects"))

    def _arrow(self, side):
        rows = self.rows[side]
        columns = {"key": pa.array(list(rows), pa.string())}
        columns["tag"] = pa.array([row["tag"] for row in rows.values()], pa.string())
        for column, (kind, convert, _) in _NUMBERS.items():
            columns[column] = pa.array([row[column] and convert(row[column]) for row in rows.values()], kind)
        return pa.table(columns)

    def condition(self, depth=2):
        """AND, OR and NOT over atoms, up to `depth` levels."""
        shape = self.random.choice(["atom", "NOT", "AND", "AND", "OR", "OR"]) if depth else "atom"
        if shape == "atom":
            return self.atom()
        if shape == "NOT":
            part = self.condition(depth - 1)
            return Expression(f"NOT ({part.text})", lambda *pattern: not part.value(*pattern))
        parts = [self.condition(depth - 1) for _ in range(self.random.choice([2, 2, 3]))]
        join = all if shape == "AND" else any
        text = f" {shape} ".join(f"({part.text})" for part in parts)
        return Expression(text, lambda *pattern: join(part.value(*pattern) for part in parts))

    def atom(self):
        draw = self.random.choice([self._set_test] * 3 + [self._threshold] * 5 + [self._between, self._comparison])
        return draw()

    def _set_test(self):
        at = self.random.choice([0, 0, 1])
        side, known = _SIDES[at], self.names[_SIDES[at]]
        # Tests on the items see the implied ones too.
        whole = getattr(self.table, "whole", frozenset) if side == "items" else frozenset
        symbol = self.random.choice(["IN", "@>", "<@", "&&"] if known else ["@>", "<@", "&&"])
        if symbol == "IN":
            name, negated = self.random.choice(known), self.random.random() < 0.3
            return Expression(f"{name!r} {'NOT ' * negated}IN {side}", lambda *p: (name in whole(p[at])) != negated)
        count = max(0, len(known) - self.random.randint(0, 3)) if symbol == "<@" else self.random.randint(0, 3)
        names = self.random.sample(known, min(count, len(known)))
        listed = _literal(names)
        if self.random.random() < 0.2:
            names += ["stranger"] * (self.random.random() < 0.4)
            listed = f"(SELECT unnest({_literal(names)}::VARCHAR[]))"
        given = whole(names) if symbol == "<@" else frozenset(names)
        test = {"@>": operator.ge, "<@": operator.le, "&&": lambda a, b: bool(a & b)}[symbol]
        return Expression(f"{side} {symbol} {listed}", lambda *pattern: test(whole(pattern[at]), given))

    def _threshold(self):
        term = self.term()
        return self._compared(term, self._typical(term))

    def _between(self):
        term = self.term()
        low, high = sorted((self._typical(term) for _ in range(2)), key=lambda number: number.value())
        return Expression(
            f"{term.text} BETWEEN {low.text} AND {high.text}",
            lambda *p: compare(">=", term.value(*p), low.value()) and compare("<=", term.value(*p), high.value()),
        )

    def _comparison(self):
        return self._compared(self.term(), self.term())

    def _compared(self, left, right):
        if self.random.random() < 0.2:
            left, right = right, left
        symbol = self.random.choice([*COMPARISONS, ">=", "<="])
        return Expression(
            f"{left.text} {symbol} {right.text}", lambda *p: compare(symbol, left.value(*p), right.value(*p))
        )

    def _typical(self, term):
        """A value that the term takes on some pattern, so that ties occur."""
        known = self.names["items"]
        items = frozenset(self.random.sample(known, min(len(known), self.random.randint(0, 3))))
        if self.random.random() < 0.7:
            items = self.table.closure(items)
        items = getattr(self.table, "listed", frozenset)(items)
        value = term.value(items, self.table.extent(items))
        if not isinstance(value, Fraction):
            return self._number()
        text = f"{Decimal(value.numerator) / value.denominator:.4f}"
        if Fraction(text) != value and self.random.random() < 0.5:
            return Expression(f"({value.numerator} / {value.denominator})", lambda *_: value)
        return Expression(text.rstrip("0").rstrip("."), lambda *_: Fraction(text))

    def _number(self):
        text = self.random.choice(["0", "1", "2", "3", "0.5", "-1", "0.3", "1e1"])
        return Expression(text, lambda *_: Fraction(text))

    def term(self, depth=2):
        """A measure, or arithmetic on measures."""
        if not depth or self.random.random() < 0.7:
            return self._measure()
        symbol, left = self.random.choice("+-*/"), self.term(depth - 1)
        right = self._number() if self.random.random() < 0.3 else self.term(depth - 1)
        if self.random.random() < 0.2:
            left, right = right, left
        text = f"({left.text} {symbol} {right.text})"
        return Expression(text, lambda *pattern: calculate(symbol, left.value(*pattern), right.value(*pattern)))

    def _measure(self):
        return self.random.choice([self._plain, self._plain, self._matches, self._aggregate, self._aggregate])()

    def _plain(self):
        total = Fraction(len(self.names["objects"]))
        measures = {
            "support": lambda items, objects: Fraction(len(objects)),
            "frequency": lambda items, objects: calculate("/", Fraction(len(objects)), total),
            "size": lambda items, objects: Fraction(len(items)),
            "area": lambda items, objects: Fraction(len(items) * len(objects)),
        }
        return Expression(*self.random.choice(list(measures.items())))

    def _matches(self):
        function = self.random.choice(["support", "frequency", "size"])
        at = int(function != "size")
        predicate = self.random.choice(list(_PREDICATES))
        matching = {name for name, row in self.rows[_SIDES[at]].items() if _PREDICATES[predicate](row)}
        divisor = Fraction(len(matching) if function == "frequency" else 1)
        return Expression(
            f"{function}({predicate})", lambda *p: calculate("/", Fraction(len(p[at] & matching)), divisor)
        )

    def _aggregate(self):
        at, column = self.random.choice([0, 0, 1]), self.random.choice(list(_NUMBERS))
        rows = self.rows[_SIDES[at]]
        values = {name: Fraction(row[column]) for name, row in rows.items() if row[column] is not None}
        folds = {
            "sum": lambda found: sum(found, Fraction(0)),
            "min": lambda found: min(found, default=math.inf),
            "max": lambda found: max(found, default=-math.inf),
            "avg": lambda found: sum(found) / len(found) if found else None,
        }
        function = self.random.choice(list(folds))
        return Expression(
            f"{function}({_SIDES[at]}.{column})",
            lambda *pattern: folds[function]([values[name] for name in pattern[at] if name in values]),
        )

"""A constraint's syntax tree to a formula: checks each form and looks up each name."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction

import numpy as np
from sqlglot import exp

from duckmine.constraints import model
from duckmine.constraints.facts import Tables
from duckmine.constraints.measures import MEASURES, Measures
from duckmine.constraints.model import Arithmetic, Comparison, Formula, Number, Term
from duckmine.constraints.syntax import MAX_NESTING, parse_text, read_only_sql, room_to_recurse, shown, too_deep
from duckmine.errors import ConstraintError, nearest_names, some_names
from duckmine.sides import Ids, Side

MAX_DIGITS = 400
_COMPARATORS: dict[type, model.Comparator] = {
    exp.EQ: "=", exp.NEQ: "<>", exp.LT: "<", exp.LTE: "<=", exp.GT: ">", exp.GTE: ">=",
}  # fmt: skip
_SET_RELATIONS: dict[type, str] = {
    exp.ArrayContainsAll: "@>", exp.ArrayContainedBy: "<@", exp.ArrayOverlaps: "&&", exp.EQ: "=", exp.NEQ: "<>",
}  # fmt: skip
_LONGEST_LIST_SHOWN = 160
_CONDITIONS = (exp.Predicate, exp.Connector, exp.Not, exp.Boolean)


@dataclass(frozen=True)
class Parsed:
    formula: Formula
    notes: tuple[str, ...]


def parse_constraint(text: str, tables: Tables) -> Parsed:
    with room_to_recurse():
        binder = _Binder(tables)
        return Parsed(binder.condition(parse_text(text), 0), tuple(binder.notes))


def parse_measure(text: str, tables: Tables) -> Term:
    with room_to_recurse():
        return _Binder(tables).term(parse_text(text), 0)


class _Binder:
    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.notes: dict[str, None] = {}
        self._measures = Measures(tables, self.notes)

    def condition(self, node: exp.Expression, depth: int) -> Formula:
        if depth > MAX_NESTING:
            raise too_deep()
        node = _bare(node)
        if isinstance(node, exp.And | exp.Or):
            parts = tuple(self.condition(part, depth + 1) for part in _operands(node))
            return model.And(parts) if isinstance(node, exp.And) else model.Or(parts)
        if isinstance(node, exp.Not):
            return model.Not(self.condition(node.this, depth + 1))
        if isinstance(node, exp.Boolean):
            return model.truth(bool(node.this))
        if _is_set_relation(node):
            return self._set_relation(node)
        if isinstance(node, exp.In):
            return self._membership(node, depth)
        if isinstance(node, exp.Between) and not node.args.get("symmetric"):
            value, low, high = (self.term(node.args[key], depth) for key in ("this", "low", "high"))
            return model.And((Comparison(">=", value, low), Comparison("<=", value, high)))
        if type(node) in _COMPARATORS:
            left, right = self.term(node.this, depth), self.term(node.expression, depth)
            return Comparison(_COMPARATORS[type(node)], left, right)
        if isinstance(node, exp.Column | exp.Func) and not isinstance(node, _CONDITIONS):
            self.term(node, depth)
        raise ConstraintError(
            f"Expected a condition, found {shown(node)}. Compare a measure, as in size >= 3, "
            "or test a set, as in 'x' IN items."
        )

    def _membership(self, node: exp.In, depth: int) -> Formula:
        listed = node.expressions
        collection = node.args.get("field") or (listed[0] if len(listed) == 1 else None)
        if side := _side_named(collection):
            name = _name(node.this)
            text = f"{shown(node.this)} IN {side.value}"
            return model.set_test(side, "all", self._typed_ids(side, [name]), text)
        if not listed:
            raise ConstraintError(
                f"Expected items or objects after IN, in {shown(node)}."
                + nearest_names(collection.name if collection else "", [side.value for side in Side])
            )
        value = self.term(node.this, depth)
        return model.Or(tuple(Comparison("=", value, self.term(option, depth)) for option in listed))

    def _set_relation(self, node: exp.Expression) -> Formula:
        pattern, constant, symbol = node.this, node.expression, _SET_RELATIONS[type(node)]
        if not _side_named(pattern) and _side_named(constant):
            pattern, constant = constant, pattern
            symbol = {"@>": "<@", "<@": "@>"}.get(symbol, symbol)
        side = _side_named(pattern)
        if side is None:
            raise ConstraintError(
                f"Expected items or objects beside {symbol}, found {shown(pattern)}."
                + nearest_names(pattern.name, [side.value for side in Side])
            )
        ids, strangers = self._listed_ids(side, constant)
        listed = shown(constant, _LONGEST_LIST_SHOWN)
        if symbol == "&&":
            return model.set_test(side, "none", ids, f"NOT {side.value} && {listed}", negated=True)
        has_all = model.FALSE if strangers else model.set_test(side, "all", ids, f"{side.value} @> {listed}")
        outside = model.complement(ids, self.tables.count(side))
        has_only = model.set_test(side, "none", outside, f"{side.value} <@ {listed}")
        equal = model.And((has_all, has_only))
        return {"@>": has_all, "<@": has_only, "=": equal, "<>": model.Not(equal)}[symbol]

    def _listed_ids(self, side: Side, node: exp.Expression) -> tuple[Ids, int]:
        """The ids of a list or subquery, and how many of a subquery's names the dataset lacks."""
        node = _bare(node)
        if isinstance(node, exp.Array):
            return self._typed_ids(side, [_name(entry) for entry in node.expressions]), 0
        if not isinstance(node, exp.Subquery):
            raise ConstraintError(f"Expected a list such as ['x', 'y'] or a (SELECT ...), found {shown(node)}.")
        values = dict.fromkeys(self.tables.selected(read_only_sql(node)))
        if None in values:
            self.notes[f"{shown(node)} returns NULL, which names nothing and is left out."] = None
        positions = self.tables.positions(side)
        names = [name for name in values if name is not None]
        if strangers := [name for name in names if name not in positions]:
            self.notes[
                f"{len(strangers):,} of the {len(names):,} names from {shown(node)} are not {side.noun}s "
                f"of the dataset, and so in no pattern: {some_names(strangers, 3)}."
            ] = None
        ids = sorted(positions[name] for name in names if name in positions)
        return np.array(ids, np.int32), len(strangers)

    def _typed_ids(self, side: Side, names: list[str]) -> Ids:
        positions = self.tables.positions(side)
        for name in names:
            if name not in positions:
                noun = "item" if side is Side.ITEMS else "object"
                raise ConstraintError(f"Unknown {noun} {name!r}.{nearest_names(name, positions)}")
        return np.array(sorted({positions[name] for name in names}), np.int32)

    def term(self, node: exp.Expression, depth: int) -> Term:
        if depth > MAX_NESTING:
            raise too_deep()
        node = _bare(node)
        if isinstance(node, exp.Literal) and not node.is_string:
            return Number(_number(node.name))
        if isinstance(node, exp.Neg):
            return _negated(self.term(node.this, depth + 1))
        if isinstance(node, exp.Add | exp.Sub):
            return self._sum(node, depth + 1)
        if isinstance(node, exp.Mul | exp.Div):
            left, right = self.term(node.this, depth + 1), self.term(node.expression, depth + 1)
            return Arithmetic("*" if isinstance(node, exp.Mul) else "/", left, right)
        if _side_named(node):
            raise ConstraintError(
                f"Expected a number, found the set {node.name}. Test a set with IN, @>, <@ or &&, "
                "or count it with size or support."
            )
        if isinstance(node, exp.Column | exp.Func) and not isinstance(node, _CONDITIONS):
            return self._measures.bound(node)
        raise ConstraintError(f"Expected a number or a measure ({', '.join(MEASURES)}), found {shown(node)}.")

    def _sum(self, node: exp.Expression, depth: int) -> Term:
        """A chain of + and -, regrouped as a shallow tree so that its length is no nesting."""
        signed: list[tuple[model.Operator, Term]] = []
        while isinstance(node, exp.Add | exp.Sub):
            signed.append(("+" if isinstance(node, exp.Add) else "-", self.term(node.expression, depth)))
            node = node.this
        signed = [("+", self.term(node, depth)), *reversed(signed)]
        while len(signed) > 1:
            pairs = zip(signed[::2], signed[1::2], strict=False)
            joined = [(a, Arithmetic("+" if a == b else "-", x, y)) for (a, x), (b, y) in pairs]
            signed = [*joined, *signed[2 * len(joined) :]]
        return signed[0][1]


def _bare(node: exp.Expression) -> exp.Expression:
    while isinstance(node, exp.Paren):
        node = node.this
    return node


def _operands(chain: exp.Connector) -> list[exp.Expression]:
    return [part for part in chain.flatten(unnest=False) if isinstance(part, exp.Expression)]


def _is_set_relation(node: exp.Expression) -> bool:
    if isinstance(node, exp.EQ | exp.NEQ):
        return any(_side_named(operand) for operand in (node.this, node.expression))
    return type(node) in _SET_RELATIONS


def _side_named(node: exp.Expression | None) -> Side | None:
    if node is None or not isinstance(column := _bare(node), exp.Column) or column.table:
        return None
    return next((side for side in Side if side.value == column.name.lower()), None)


def _name(node: exp.Expression) -> str:
    """Digits may go unquoted, as FIMI's items do. They are still text: 007 is not 7."""
    node = _bare(node)
    if isinstance(node, exp.Literal) and (node.is_string or node.name.isdigit()):
        return node.name
    raise ConstraintError(f"Expected a name in single quotes, such as 'milk', found {shown(node)}.")


def _number(text: str) -> Fraction:
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise ConstraintError(f"{text[:40]!r} is not a number. Write one such as 12, 0.5 or 1e6.") from None
    if not value.is_finite() or len(text) > MAX_DIGITS or abs(value.adjusted()) > MAX_DIGITS:
        raise ConstraintError(f"The number {text[:40]} has more than {MAX_DIGITS} digits. Use a shorter one.")
    return Fraction(value)


def _negated(term: Term) -> Term:
    return Number(-term.value) if isinstance(term, Number) else Arithmetic("-", Number(Fraction(0)), term, f"-{term}")

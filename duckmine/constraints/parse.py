"""A constraint's syntax tree to a formula: checks each form, and has `Leaves` say what each name stands for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction

from sqlglot import exp

from duckmine.constraints import model
from duckmine.constraints.facts import Tables
from duckmine.constraints.leaves import BoundLeaves, Leaves
from duckmine.constraints.measures import MEASURES, Measures
from duckmine.constraints.model import Arithmetic, Comparison, Formula, Number, Term
from duckmine.constraints.syntax import MAX_NESTING, parse_text, read_only_sql, room_to_recurse, shown, too_deep
from duckmine.constraints.unbound import Listed
from duckmine.errors import ConstraintError, nearest_names
from duckmine.limits import check_deadline
from duckmine.sides import Side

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


def parse_constraint(text: str, tables: Tables, deadline: float | None = None, columns: Sequence[str] = ()) -> Parsed:
    """A constraint, bound to a dataset. It may name the `columns` that the question gives its rows."""
    leaves = BoundLeaves(tables)
    return Parsed(parse_formula(text, leaves, deadline, columns), tuple(leaves.notes))


def parse_formula(text: str, leaves: Leaves, deadline: float | None = None, columns: Sequence[str] = ()) -> Formula:
    with room_to_recurse():
        return _Parser(leaves, deadline, columns).condition(parse_text(text, deadline), 0)


def parse_measure(text: str, tables: Tables, columns: Sequence[str] = ()) -> Term:
    with room_to_recurse():
        return _Parser(BoundLeaves(tables), None, columns).term(parse_text(text), 0)


class _Parser:
    def __init__(self, leaves: Leaves, deadline: float | None, columns: Sequence[str]) -> None:
        self.leaves = leaves
        self.deadline = deadline
        self._measures = Measures(leaves, columns)

    def condition(self, node: exp.Expression, depth: int) -> Formula:
        if depth > MAX_NESTING:
            raise too_deep()
        check_deadline(self.deadline)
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
            # An unknown name is the likelier mistake, and its error comes first.
            self.term(node, depth)
        raise ConstraintError(
            f"Expected a condition, found {shown(node)}. Compare a measure, as in size >= 3, "
            "or test a set, as in 'x' IN items."
        )

    def _membership(self, node: exp.In, depth: int) -> Formula:
        listed = node.expressions
        collection = node.args.get("field") or (listed[0] if len(listed) == 1 else None)
        if side := _side_named(collection):
            name, text = _name(node.this), shown(node.this)
            return self.leaves.set_test(side, "all", Listed((name,), None, f"[{text}]"), f"{text} IN {side.value}")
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
        listed = _listed(constant)
        if symbol == "&&":
            return self.leaves.set_test(side, "none", listed, f"NOT {side.value} && {listed.text}", negated=True)
        has_all = self.leaves.set_test(side, "all", listed, f"{side.value} @> {listed.text}")
        has_only = self.leaves.set_test(side, "only", listed, f"{side.value} <@ {listed.text}")
        equal = model.And((has_all, has_only))
        return {"@>": has_all, "<@": has_only, "=": equal, "<>": model.Not(equal)}[symbol]

    def term(self, node: exp.Expression, depth: int) -> Term:
        if depth > MAX_NESTING:
            raise too_deep()
        check_deadline(self.deadline)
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
            return self._measures.term(node)
        raise ConstraintError(f"Expected a number or a measure ({', '.join(MEASURES)}), found {shown(node)}.")

    def _sum(self, node: exp.Expression, depth: int) -> Term:
        """A chain of + and -, regrouped as a shallow tree so that its length is no nesting."""
        signed: list[tuple[model.Operator, Term]] = []
        while isinstance(node, exp.Add | exp.Sub):
            signed.append(("+" if isinstance(node, exp.Add) else "-", self.term(node.expression, depth)))
            node = node.this
        signed = [("+", self.term(node, depth)), *reversed(signed)]
        while len(signed) > 1:
            # ±x ±y is ±(x + y) where the signs agree, and ±(x - y) where they differ.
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


def _listed(node: exp.Expression) -> Listed:
    bare = _bare(node)
    if isinstance(bare, exp.Array):
        return Listed(tuple(map(_name, bare.expressions)), None, shown(node, _LONGEST_LIST_SHOWN))
    if not isinstance(bare, exp.Subquery):
        raise ConstraintError(f"Expected a list such as ['x', 'y'] or a (SELECT ...), found {shown(bare)}.")
    return Listed((), read_only_sql(bare), shown(node, _LONGEST_LIST_SHOWN))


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

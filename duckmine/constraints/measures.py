"""The measures of the language, as sums and extremes of weights."""

from __future__ import annotations

from collections.abc import Sequence

from sqlglot import exp

from duckmine.constraints.leaves import Leaves
from duckmine.constraints.model import Arithmetic, Column, Extreme, Term, Total
from duckmine.constraints.syntax import read_only_sql, shown, sql_of
from duckmine.errors import ConstraintError, nearest_names
from duckmine.sides import Side

MEASURES = ("support", "frequency", "size", "area", "utility")
FUNCTIONS = ("support", "frequency", "size", "sum", "min", "max", "avg")
_AGGREGATES: dict[type, str] = {exp.Sum: "sum", exp.Min: "min", exp.Max: "max", exp.Avg: "avg"}


class Measures:
    """Each distinct measure is made once. `columns` are the further ones that the question gives its rows."""

    def __init__(self, leaves: Leaves, columns: Sequence[str] = ()) -> None:
        self.leaves = leaves
        self.columns = columns
        self._known: dict[str, Term] = {}

    def term(self, node: exp.Expression) -> Term:
        """The term for a name or a function call."""
        key = sql_of(node)
        if key not in self._known:
            self._known[key] = self._measure(node)
        return self._known[key]

    def _measure(self, node: exp.Expression) -> Term:
        if isinstance(node, exp.Column):
            return self._named_measure(node)
        if type(node) in _AGGREGATES:
            return self._aggregate(_AGGREGATES[type(node)], node)
        name = node.name.lower() if isinstance(node, exp.Anonymous) else sql_of(node).partition("(")[0]
        if not isinstance(node, exp.Anonymous) or name not in ("support", "frequency", "size"):
            raise ConstraintError(f"Unknown function {name[:60]!r}.{nearest_names(name, FUNCTIONS)}")
        if len(node.expressions) != 1:
            raise ConstraintError(f"{name}(...) takes one predicate, as in {name}(class = 'ALL').")
        side = Side.ITEMS if name == "size" else Side.OBJECTS
        predicate = node.expressions[0]
        if not predicate.find(exp.Query, exp.Lambda):
            for column in predicate.find_all(exp.Column):
                if column.table.lower() in ("", side.value):
                    self._column(side, column.name)
        total = Total(self.leaves.matching(side, read_only_sql(predicate)), f"{side.count_name}({shown(predicate)})")
        return Arithmetic("/", total, self.leaves.grand_total(total), shown(node)) if name == "frequency" else total

    def _named_measure(self, node: exp.Column) -> Term:
        name = sql_of(node) if node.table else node.name.lower()
        if name not in MEASURES:
            if name in self.columns:
                return Column(name)
            hint = nearest_names(name, [*MEASURES, *self.columns])
            for side in Side:
                if node.name in (self.leaves.column_names(side) or ()):
                    hint = (
                        f" It is a column of the {side.noun} table: count matches with "
                        f"{side.count_name}({node.name} = ...), or use sum({side.value}.{node.name})."
                    )
            if node.this.args.get("quoted"):
                hint += " Names of items go in single quotes."
            raise ConstraintError(f"Unknown measure {name!r}.{hint}")
        if name == "utility":
            return self.leaves.utility()
        support, size = (Total(self.leaves.matching(s, None), s.count_name) for s in (Side.OBJECTS, Side.ITEMS))
        if name == "frequency":
            return Arithmetic("/", support, self.leaves.grand_total(support), name)
        if name == "area":
            return Arithmetic("*", support, size, name)
        return support if name == "support" else size

    def _aggregate(self, function: str, node: exp.Expression) -> Term:
        column = node.this
        tables = {side.value: side for side in Side}
        if not isinstance(column, exp.Column) or column.table.lower() not in tables or node.expressions:
            raise ConstraintError(
                f"Expected one column of items or objects in {shown(node)}, "
                f"as in {function}(items.price) or {function}(objects.age)."
            )
        side = tables[column.table.lower()]
        weights, present, counted = self.leaves.column(side, self._column(side, column.name), shown(column))
        if function in ("min", "max"):
            return Extreme(weights, present, function == "max", shown(node))
        total = Total(weights, f"sum({shown(column)})")
        if function == "sum":
            return total
        count = Total(counted, f"{side.count_name}({column.name} IS NOT NULL)")
        return Arithmetic("/", total, count, shown(node))

    def _column(self, side: Side, name: str) -> str:
        columns = self.leaves.column_names(side)
        if columns is None:
            return name
        for column in columns:
            if column.lower() == name.lower():
                return column
        raise ConstraintError(
            f"The {side.noun} table has no column {name!r}.{nearest_names(name, columns)} "
            f"Columns come from --{side.noun}-table{' or --labels' * (side is Side.OBJECTS)}; "
            "text goes in single quotes."
        )

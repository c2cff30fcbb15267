"""The search for closed sets as the text of one SQL statement."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from duckmine.constraints import model
from duckmine.constraints.leaves import UnboundLeaves
from duckmine.constraints.parse import parse_formula
from duckmine.constraints.support import MinSupport
from duckmine.engines.statement.dialects import dialect_named
from duckmine.engines.statement.writer import write_statement
from duckmine.errors import InputError
from duckmine.plan.unbound import LongTable, plan_without_data
from duckmine.query import Query
from duckmine.sides import Side
from duckmine.store.sqltext import quote_name

if TYPE_CHECKING:
    from duckmine.context.context import Context


def compile(
    table: str,
    where: str | None = None,
    *,
    id: str,
    item: str,
    min_support: MinSupport | None = None,
    attribute_table: str | None = None,
    object_table: str | None = None,
    search: str | None = None,
    dialect: str = "duckdb",
    **refused: Any,
) -> str:
    """One SELECT that gives `items`, `size` and `support` for each closed set that meets `where` and `min_support`.

    `table` has a row for each `item` of each `id`, and those two columns also key the side tables. No table is read
    here: the statement names them, and is right whatever they hold when it runs. It searches the attributes, which
    suits baskets. For few objects with many attributes, say `search="objects"`. `dialect` is "duckdb" or "postgres".
    """
    query = _query(where, min_support, search, refused)
    side_tables = {Side.ITEMS: attribute_table, Side.OBJECTS: object_table}
    described = {side: name for side, name in side_tables.items() if name is not None}
    names = {"table": table, "id": id, "item": item} | {f"{side.noun}_table": name for side, name in described.items()}
    for keyword, name in names.items():
        if not isinstance(name, str) or not name or not name.replace("\n", "").replace("\t", "").isprintable():
            raise InputError(f"{keyword} must be one name, as the database spells it, not {name!r:.80}.")
    if id == item:
        raise InputError(f"id and item are both {id!r}. Name one column for the objects, and another for their items.")
    source = LongTable(table, {Side.ITEMS: item, Side.OBJECTS: id}, described)
    return _statement(source, query, Side.OBJECTS if query.search == "objects" else Side.ITEMS, dialect)


def dataset_sql(
    context: Context,
    where: str | None,
    min_support: MinSupport | None = None,
    search: str | None = None,
    dialect: str = "duckdb",
    **refused: Any,
) -> str:
    """`compile` over a stored dataset's public views. The data shows up misspelt names, and chooses the side."""
    from duckmine.context.reduction import reduce
    from duckmine.mining.binding import bind
    from duckmine.plan.routes import routes_for

    query, name = _query(where, min_support, search, refused), context.record.name
    if name is None:
        raise InputError("A dataset with no name has no views for a statement to read. Load it with name=.")
    if dialect_named(dialect).name != "duckdb":
        raise InputError(f"A dataset's views are in DuckDB. For tables in {dialect}, use duckmine.compile.")
    if context.implied:
        raise InputError("A statement cannot leave out implied items, which this dataset has. Use mine.")
    reduction = reduce(context, bind(context, query.where, query.min_support).formula, closed=True)
    schema, stem = context.catalog.publisher.split(name)
    home = f"{quote_name(schema)}." * (stem != name)
    views = {side: home + quote_name(f"{stem}_{side.noun}s") for side in Side}
    source = LongTable(home + quote_name(f"{stem}_incidence"), {side: side.noun for side in Side}, views, complete=True)
    return _statement(source, query, routes_for(reduction, query.search)[0].side, dialect)


def _query(where: str | None, min_support: MinSupport | None, search: str | None, refused: dict[str, Any]) -> Query:
    for keyword, value in refused.items():
        if (keyword, value) != ("kind", "closed"):
            raise InputError(
                f"A statement takes no option {keyword!r}. It gives every closed set that meets where and min_support: "
                "add ORDER BY or LIMIT to it, or use mine."
            )
    return Query.from_keywords(where=where, min_support=min_support, search=search)


def _statement(source: LongTable, query: Query, side: Side, dialect: str) -> str:
    has_text = query.where and query.where.strip()
    parsed = parse_formula(query.where or "", UnboundLeaves(source.side_tables)) if has_text else model.TRUE
    return write_statement(plan_without_data(source, parsed, query.min_support, side), dialect_named(dialect))

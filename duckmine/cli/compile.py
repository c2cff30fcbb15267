"""`duckmine compile`."""

from __future__ import annotations

from typing import Any

import click

import duckmine


@click.command()
@click.argument("table")
@click.option("--id", metavar="COL", required=True, multiple=True, help="The column that names the objects.")
@click.option("--item", metavar="COL", required=True, help="The column that names their items.")
@click.option("--where", metavar="EXPR", help="The constraint, such as \"size >= 3 AND 'milk' IN items\".")
@click.option("--min-support", metavar="N", help="A count (8), a fraction (0.07) or 7%. Default 1.")
@click.option("--attribute-table", metavar="TABLE", help="Describes the items, and is keyed by the --item column.")
@click.option("--object-table", metavar="TABLE", help="Describes the objects, and is keyed by the --id column.")
@click.option(
    "--search", type=click.Choice(duckmine.CHOICES["search"]), help="The side to search. Default: attributes."
)
@click.option("--dialect", default="duckdb", metavar="NAME", help="duckdb (default) or postgres.")
def compile(table: str, id: tuple[str, ...], **flags: Any) -> None:
    """Print one SELECT that finds the closed sets of a long TABLE.

    \b
    duckmine compile lines --id order_id --item product --min-support 20 --where "'milk' IN items"
    """
    if len(id) > 1:
        raise click.UsageError("A statement takes one --id. Join the columns into one in a view, and compile that.")
    print(duckmine.compile(table, id=id[0], **flags))

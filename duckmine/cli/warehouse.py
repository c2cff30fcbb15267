"""`duckmine score` and `duckmine write`."""

from __future__ import annotations

import click

import duckmine
from duckmine.cli.console import say
from duckmine.cli.options import database_option
from duckmine.cli.sources import opened
from duckmine.errors import InputError


@click.command()
@click.argument("result", metavar="NAME")
@database_option
@click.option("--table", metavar="TABLE", required=True, help="The table of new rows, as SQL names it.")
@click.option("--id", "id_", metavar="COL", required=True, help="Its column that names objects.")
@click.option("--item", metavar="COL", help="Its column of items, if it is in long form.")
@click.option("--dialect", metavar="NAME", default="duckdb", help="duckdb, postgres, sqlite, spark, snowflake, ...")
@click.option("--top", type=int, metavar="K", help="For rules, how many items each row is offered. Default 5.")
def score(result: str, db: str, table: str, id_: str, item: str | None, dialect: str, top: int | None) -> None:
    """Print SQL that applies the stored result NAME to new rows: the patterns they match, or what rules offer them.

    \b
    duckmine score hits --db study.duckdb --table lab.samples --id sample --dialect postgres
    duckmine score advice --db shop.duckdb --table carts --id cart --item product --top 3
    """
    with opened(db) as database:
        found, options = database.result(result), {} if top is None else {"top": top}
        if options and not isinstance(found, duckmine.Rules):
            raise InputError(f"{result!r} holds patterns, and --top is for rules. Drop the flag.")
        sql = found.scoring_sql(table, id=id_, item=item, dialect=dialect, **options)
    print(sql)


@click.command()
@click.argument("result", metavar="NAME")
@click.argument("url")
@database_option
@click.option("--name", metavar="TABLE", help="The table to write, if not NAME. It may start with a schema.")
@click.option("--replace", is_flag=True, help="Replace the tables that duckmine wrote under that name.")
def write(result: str, url: str, db: str, name: str | None, replace: bool) -> None:
    """Write the stored result NAME as tables of the PostgreSQL or SQLite database at URL.

    \b
    duckmine write hits postgresql://analyst@localhost/shop --db study.duckdb --replace
    """
    with opened(db) as database:
        notes = database.result(result).write(url, name, replace=replace)
    say(*notes)

"""`duckmine load`, `duckmine ls` and `duckmine drop`."""

from __future__ import annotations

import json
from typing import Any

import click

from duckmine.cli.console import say
from duckmine.cli.load_options import load_options, take_load_options
from duckmine.cli.options import budget_options, database_option, file_options, summary_option
from duckmine.cli.sources import file_of, opened, standard_output
from duckmine.output.display import table_text
from duckmine.output.summary import dataset_lines


@click.command()
@click.argument("source")
@database_option
@click.option("--name", metavar="DATASET", required=True, help="The name to store it under.")
@click.option("--replace", is_flag=True, help="Replace a stored dataset of that name.")
@click.option("--append", is_flag=True, help="Add the objects to the dataset of that name, as it was read.")
@summary_option
@load_options
@budget_options
@click.option("--timeout", type=float, metavar="SECONDS", help="Give up then, and store nothing.")
def load(source: str, db: str, name: str, replace: bool, summary: str, **flags: Any) -> None:
    """Store SOURCE in a database, to mine it many times.

    \b
    duckmine load colon.csv --db study.duckdb --name colon --id sample --discretize quantile:0.8
    """
    with opened(db, writing=True) as database:
        loaded = database.load(source, name, replace=replace, **take_load_options(flags), **flags).summary
    if summary == "json":
        say(json.dumps(loaded))
    elif summary == "text":
        say(*dataset_lines(loaded), f"Stored as {name!r} in {db}.")


@click.command()
@database_option
@file_options
def ls(db: str, format: str | None, output: str | None) -> None:
    """List the datasets and results of a database."""
    with opened(db) as database:
        if output or format:
            database.export(database.ls, output or standard_output(database), format)
        elif len(listing := database.ls()):
            print(table_text(listing, 200))
        else:
            say(f"{db} is a DuckDB database with no duckmine datasets or results in it. Add one with duckmine load.")


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@database_option
def drop(names: tuple[str, ...], db: str) -> None:
    """Remove datasets or results from a database."""
    with opened(db, writing=file_of(db).exists()) as database:
        database.drop(*names)
    say(f"Dropped {', '.join(map(repr, names))}.")

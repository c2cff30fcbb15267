"""`duckmine mine` and `duckmine explain`."""

from __future__ import annotations

from typing import Any

import click

from duckmine.cli.load_options import load_options, take_load_options
from duckmine.cli.options import output_options, query_options
from duckmine.cli.sources import dataset_named, end_progress, opened


@click.command()
@click.argument("source")
@query_options
@output_options
@load_options
def mine(source: str, **flags: Any) -> int:
    """Find the patterns of SOURCE that meet a constraint.

    \b
    duckmine mine baskets.csv --min-support 1% --where "'yogurt' IN items"
    duckmine mine colon --db study.duckdb --min-support 8 --name hits
    """
    from duckmine.api.dataset import Dataset
    from duckmine.api.result import Result
    from duckmine.cli.answering import answer

    return answer(source, flags, Dataset._mining, Result)


@click.command()
@click.argument("source")
@query_options
@click.option("--db", metavar="FILE", help="The database. SOURCE may name one of its datasets or tables.")
@load_options
def explain(source: str, db: str | None, **flags: Any) -> None:
    """Show how a query would run, and estimate its size.

    \b
    duckmine explain baskets.csv --min-support 1% --where "size >= 3"
    """
    loading = take_load_options(flags)
    with opened(db) as database:
        text = dataset_named(database, source, loading).explain(**flags)
        end_progress(database)
    print(text)

"""`duckmine validate`."""

from __future__ import annotations

from typing import Any

import click

from duckmine import CHOICES
from duckmine.cli.console import say
from duckmine.cli.load_options import load_options, take_load_options
from duckmine.cli.options import database_option, file_options
from duckmine.cli.sources import opened
from duckmine.cli.tables import patterns_named, side_sources, source_named, write_table


@click.command()
@click.argument("result")
@click.argument("source")
@database_option
@click.option(
    "--match",
    type=float,
    metavar="X",
    help="The share of a pattern's items that an object needs. Default: all, or for modules 1 - noise.",
)
@click.option("--recut", is_flag=True, help="Cut the new data at points of its own, by the rules of the mined data.")
@click.option("--target", metavar="PREDICATE", help="The group, if the new data names it otherwise.")
@click.option("--outcome", metavar="COL", help="The same for a number, or a time to an event.")
@click.option("--event", metavar="COL", help="The same for whether the event happened.")
@click.option("--strata", metavar="COL", help="The same for the strata.")
@click.option("--direction", type=click.Choice(CHOICES["direction"]), help="Default: that of the contrast.")
@click.option("--alpha", type=float, metavar="X", help="The family-wise error rate. Default: that of the contrast.")
@file_options
@load_options
def validate(result: str, source: str, db: str, format: str | None, output: str | None, **options: Any) -> None:
    """Repeat the test of the stored contrast RESULT on the new objects of SOURCE.

    SOURCE is read as the mined data was, and cut at the same points unless --recut or --discretize is given.

    \b
    duckmine validate hits cohort2.csv --db study.duckdb
    duckmine validate hits rnaseq.csv --db study.duckdb --recut --match 0.8
    """
    loading = take_load_options(options)
    with opened(db) as database:
        found, new = patterns_named(database, result), source_named(database, source)
        reads = source, *side_sources(loading)
        notes = write_table(database, lambda: found.validate(new, **options, **loading), output, format, *reads)
    say(*notes)

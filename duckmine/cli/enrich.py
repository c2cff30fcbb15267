"""`duckmine enrich`."""

from __future__ import annotations

import click

from duckmine.cli.console import say
from duckmine.cli.options import database_option, file_options
from duckmine.cli.sources import opened
from duckmine.cli.tables import patterns_named, write_table


@click.command()
@click.argument("result")
@click.option("--sets", metavar="FILE", required=True, help="Gene sets in the GMT format.")
@database_option
@click.option("--names", metavar="COL", help="The column of the attribute table that spells genes as the sets do.")
@file_options
def enrich(result: str, sets: str, db: str, names: str | None, format: str | None, output: str | None) -> None:
    """Test which gene sets overlap each pattern of the stored RESULT more than chance would have it.

    \b
    duckmine enrich hits --sets hallmark.gmt --db study.duckdb --names symbol
    """
    with opened(db) as database:
        found = patterns_named(database, result)
        notes = write_table(database, lambda: found.enrich(sets, names=names), output, format, sets)
    say(*notes)

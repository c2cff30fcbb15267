"""`duckmine inspect`."""

from __future__ import annotations

import sys
from typing import Any

import click

from duckmine.cli import BAD_INPUT
from duckmine.cli.load_options import load_options, take_load_options
from duckmine.cli.sources import opened


@click.command()
@click.argument("source")
@click.option("--db", metavar="FILE", help="The database of which SOURCE is a table or a query.")
@load_options
def inspect(source: str, db: str | None, **flags: Any) -> int:
    """Show the role of each column of SOURCE, and its first objects as they will be read.

    If a load would be refused, this shows how far it got and why it stops, and the exit status is 2.

    \b
    duckmine inspect counts.tsv --objects-in columns --discretize nonzero
    """
    with opened(db) as database:
        inspection = database.inspect(source, **take_load_options(flags))
    # A name that the terminal cannot show must not stop the rest.
    encoding = sys.stdout.encoding or "utf-8"
    print(str(inspection).encode(encoding, "backslashreplace").decode(encoding))
    return BAD_INPUT if inspection.refusal else 0

"""`duckmine export`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import duckmine
from duckmine.cli.console import say, wrote
from duckmine.cli.options import database_option
from duckmine.cli.sources import opened, standard_output
from duckmine.errors import InputError


@click.command()
@click.argument("name")
@database_option
@click.option("--format", type=click.Choice(duckmine.CHOICES["export format"]), help="Default: by the suffix of -o.")
@click.option("-o", "--output", metavar="FILE", help="Write to this file, whole or not at all.")
@click.option("--objects", is_flag=True, default=None, help="Add the objects of each row.")
@click.option("--keys", is_flag=True, help="Add a key made from the content of each row.")
@click.option("--names", metavar="COL", help="Name items by this column of the attribute table, such as a symbol.")
@click.option("--background", metavar="FILE", help="Also write every name that could have been in a gene set.")
def export(name: str, db: str, format: str | None, output: str | None, **options: Any) -> None:
    """Write a stored result as rows, gene sets or a lattice; or a dataset as .cxt or FIMI.

    \b
    duckmine export hits --db study.duckdb -o hits.parquet
    duckmine export hits --db study.duckdb -o hits.gmt --names symbol --background universe.txt
    duckmine export hits --db study.duckdb -o lattice.dot
    """
    is_graph = (format or Path(output or "").suffix[1:].lower()) in ("dot", "gv", "graphml")
    with opened(db) as database:
        found, notes = database[name], []
        if isinstance(found, duckmine.Dataset) and is_graph:
            found = found.mine(min_support=0)
        if not isinstance(found, duckmine.Dataset):
            notes = found.export(output or standard_output(database), format, **options)
        elif flag := next((key for key, value in options.items() if value), None):
            raise InputError(f"{name!r} is a dataset, and --{flag} is for results. Drop the flag.")
        elif not output:
            raise InputError(f"{name!r} is a dataset. Name the file to write, with -o FILE.cxt or -o FILE.dat.")
        else:
            notes = found.export(output, format)
    say(*notes, *wrote(output, options["background"]))

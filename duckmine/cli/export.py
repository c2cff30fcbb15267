"""`duckmine export`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import click

from duckmine.cli.console import say
from duckmine.cli.options import FORMATS, database_option
from duckmine.cli.show import stored
from duckmine.cli.sources import check_output, end_progress, opened
from duckmine.errors import InputError

_GRAPH_SUFFIXES = (".dot", ".gv", ".graphml")


@click.command()
@click.argument("name")
@database_option
@click.option(
    "--format",
    type=click.Choice((*FORMATS, "gmt", "dot", "graphml", "cxt")),
    help="Default: by the suffix of -o, else table.",
)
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
    from duckmine.api.dataset import Dataset

    check_output(output, db)
    check_output(options["background"], db)
    if output and options["background"] and Path(output).resolve() == Path(options["background"]).resolve():
        raise InputError("-o and --background are two files. Give them different names.")
    if format == "parquet" and not output and sys.stdout.isatty():
        raise InputError("Parquet is not text. Write it to a file with -o FILE.")
    is_graph = format in ("dot", "graphml") if format else Path(output or "").suffix.lower() in _GRAPH_SUFFIXES
    with opened(db) as database:
        found, notes = stored(database, name), []
        if isinstance(found, Dataset) and is_graph:
            found = found.mine(min_support=0)
        if not isinstance(found, Dataset):
            if not output:
                end_progress(database)
            notes = found.export(output or sys.stdout.buffer, format or (None if output else "table"), **options)
        elif flag := next((key for key, value in options.items() if value), None):
            raise InputError(f"{name!r} is a dataset, and --{flag} is for results. Drop the flag.")
        elif not output:
            raise InputError(f"{name!r} is a dataset. Name the file to write, with -o FILE.cxt or -o FILE.dat.")
        else:
            found.export(output, format)
        end_progress(database)
    say(*notes, *[f"Wrote {path}." for path in (output, options["background"]) if path])

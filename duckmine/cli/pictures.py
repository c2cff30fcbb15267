"""`duckmine plot` and `duckmine report`."""

from __future__ import annotations

import click

import duckmine
from duckmine.cli.console import say
from duckmine.cli.options import database_option
from duckmine.cli.show import class_option
from duckmine.cli.sources import opened
from duckmine.errors import InputError

# More than a line diagram holds, so that a large lattice is refused without being mined.
_MOST_CONCEPTS = 1000


@click.command()
@click.argument("name")
@database_option
@click.option("-o", "--output", metavar="FILE", required=True, help="The picture: a .png, .svg or .pdf file.")
@click.option(
    "--kind",
    type=click.Choice(duckmine.CHOICES["plot kind"]),
    help="Default: heatmap with --pattern, rules for rules, lattice for a dataset, else support against size.",
)
@click.option("--pattern", type=int, metavar="ID", help="The pattern_id for the heat map.")
@class_option
def plot(name: str, db: str, output: str, kind: str | None, pattern: int | None, labels: str | None) -> None:
    """Draw a stored result, or the concept lattice of a small dataset.

    \b
    duckmine plot hits --db study.duckdb -o overview.png
    duckmine plot hits --db study.duckdb --pattern 42 -o block.svg
    """
    with opened(db) as database:
        if isinstance(result := database[name], duckmine.Dataset):
            if pattern is not None:
                raise InputError(f"{name!r} is a dataset, which has no pattern ids. Name a result of duckmine mine.")
            kind = kind or "lattice"
            result = result.mine(min_support=0, limit=_MOST_CONCEPTS if kind == "lattice" else None)
        result.plot(output, kind=kind, pattern=pattern, labels=labels)
    say(f"Wrote {output}.")


@click.command()
@click.argument("name")
@database_option
@click.option("-o", "--output", metavar="FILE", help="The page. Default: report.html.", default="report.html")
@click.option("--top", type=int, metavar="K", help="List the best K rows. Default 2000.")
@click.option("--by", metavar="COLUMN", help="What --top ranks by. Default: area, p_value or lift.")
@class_option
def report(name: str, db: str, output: str, top: int | None, by: str | None, labels: str | None) -> None:
    """Write a stored result as one HTML page that works offline.

    \b
    duckmine report hits --db study.duckdb -o hits.html
    """
    with opened(db) as database:
        if isinstance(result := database[name], duckmine.Dataset):
            result = result.mine(min_support=0)
        result.report(output, top=top, by=by, labels=labels)
    say(f"Wrote {output}.")

"""`duckmine plot` and `duckmine report`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from duckmine.cli.console import say
from duckmine.cli.options import database_option
from duckmine.cli.show import class_option, stored
from duckmine.cli.sources import check_output, end_progress, opened
from duckmine.errors import InputError

if TYPE_CHECKING:
    from duckmine.api.database import Database


def result_named(database: Database, name: str, limit: int | None = None) -> Any:
    """The stored result of that name; for a dataset, its concepts, or `limit` of them."""
    from duckmine.api.dataset import Dataset

    found = stored(database, name)
    return found.mine(min_support=0, limit=limit) if isinstance(found, Dataset) else found


@click.command()
@click.argument("name")
@database_option
@click.option("-o", "--output", metavar="FILE", required=True, help="The picture: a .png, .svg or .pdf file.")
@click.option(
    "--kind",
    type=click.Choice(("support", "heatmap", "lattice", "rules")),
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
    from duckmine.api.dataset import Dataset
    from duckmine.output.pictures.diagram import MOST_NODES

    check_output(output, db)
    with opened(db) as database:
        if pattern is not None and isinstance(stored(database, name), Dataset):
            raise InputError(f"{name!r} is a dataset, which has no pattern ids. Name a result of duckmine mine.")
        result = result_named(database, name, MOST_NODES + 1 if kind in (None, "lattice") else None)
        if kind is None and pattern is None and result.name is None:
            kind = "lattice"
        result.plot(output, kind=kind, pattern=pattern, labels=labels)
        end_progress(database)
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
    check_output(output, db)
    with opened(db) as database:
        result_named(database, name).report(output, top=top, by=by, labels=labels)
        end_progress(database)
    say(f"Wrote {output}.")

"""`duckmine plot` and `duckmine report`."""

from __future__ import annotations

from typing import Any

import click

import duckmine
from duckmine.cli.console import say, warnings_as_notes, wrote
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
@click.option("--pattern", type=int, metavar="ID", help="The pattern_id, for heatmap, values and survival.")
@class_option
@click.option("--names", metavar="COL", help="Name items by this attribute column. Default: the gene symbols, if any.")
@click.option("--top", type=int, metavar="K", help="The items of values (40), labels of volcano (10) or rules (20).")
@click.option("--by", metavar="COLUMN", help="For network: what ranks and colours rules. Default: as mined, or lift.")
@click.option("--outcome", metavar="COL", help="For survival: the time. Default: that of the contrast.")
@click.option("--event", metavar="COL", help="For survival: whether the event happened.")
@click.option("--scale", metavar="zscore|none", help="For values: standardise each row (the default), or not.")
@click.option("--source", metavar="SOURCE", help="For values: the data that was loaded. Default: where it was then.")
@click.option("--query", metavar="SQL", help="For values: as at the load, which does not store it.")
@click.option("--attribute-names", metavar="SOURCE", help="For values: as at the load.")
@click.option("--object-names", metavar="SOURCE", help="For values: as at the load.")
def plot(name: str, db: str, output: str, kind: str | None, **options: Any) -> None:
    """Draw a stored result, or the concept lattice of a small dataset.

    \b
    duckmine plot hits --db study.duckdb -o overview.png
    duckmine plot hits --db study.duckdb --kind volcano -o volcano.pdf
    duckmine plot hits --db study.duckdb --kind values --pattern 42 -o genes.svg
    duckmine plot offers --db shop.duckdb --kind network --top 30 -o rules.svg
    """
    with opened(db) as database, warnings_as_notes() as warned:
        if isinstance(result := database[name], duckmine.Dataset):
            if options["pattern"] is not None or kind not in (None, "lattice", "support"):
                raise InputError(
                    f"{name!r} is a dataset, and this needs a result. Name one of mine, contrast or rules."
                )
            kind = kind or "lattice"
            result = result.mine(min_support=0, limit=_MOST_CONCEPTS if kind == "lattice" else None)
        result.plot(output, kind=kind, **options)
    say(*warned, *wrote(output))


@click.command()
@click.argument("name")
@database_option
@click.option("-o", "--output", metavar="FILE", help="The page. Default: report.html.", default="report.html")
@click.option("--top", type=int, metavar="K", help="List the best K rows. Default: up to 100000.")
@click.option("--by", metavar="COLUMN", help="What --top ranks by. Default: as mined, or area, p_value or lift.")
@click.option("--validation", metavar="FILE", help="What duckmine validate wrote for this result.")
@click.option("--enrichment", metavar="FILE", help="What duckmine enrich wrote for this result.")
@class_option
def report(name: str, db: str, output: str, **options: Any) -> None:
    """Write a stored result as one HTML page that works offline.

    \b
    duckmine report hits --db study.duckdb -o hits.html
    duckmine report hits --db study.duckdb --validation checked.csv --enrichment sets.csv
    """
    with opened(db) as database:
        if isinstance(result := database[name], duckmine.Dataset):
            result = result.mine(min_support=0)
        result.report(output, **options)
    say(*wrote(output))

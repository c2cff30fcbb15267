"""`duckmine contrast`."""

from __future__ import annotations

from typing import Any

import click

from duckmine import CHOICES
from duckmine.cli.answering import send_answer
from duckmine.cli.load_options import load_options
from duckmine.cli.options import output_options, query_options


@click.command()
@click.argument("source")
@click.option("--target", metavar="PREDICATE", help="The group, such as \"class = 'AML'\"; or a column of groups.")
@click.option("--outcome", metavar="COL", help="A numeric column in place of a target; with --event, the times.")
@click.option("--event", metavar="COL", help="1 where the time ended in an event, 0 where it is censored.")
@click.option("--strata", metavar="COL", help="Compare objects only within each value of this column.")
@click.option(
    "--direction",
    type=click.Choice(CHOICES["direction"]),
    help="Look for more of the group or outcome (default), or less.",
)
@click.option("--alpha", type=float, metavar="X", help="The error rate. Default 0.05; 1: no test.")
@click.option(
    "--correction",
    type=click.Choice(CHOICES["correction"]),
    help="Default: tarone for a plain target, else permutation.",
)
@click.option("--permutations", type=int, metavar="N", help="How many times to shuffle the labels. Default 1,000.")
@click.option("--seed", type=int, metavar="N", help="The seed of those shuffles. Default 0.")
@click.option("--drop-redundant", is_flag=True, help="Drop a row that is no better than one with fewer items.")
@query_options
@output_options
@load_options
def contrast(**flags: Any) -> int:
    """Find the patterns that go with a group of objects, or with an outcome.

    They come most significant first. --where and --by also take the columns of the rows, such as p_value, wracc or z.

    \b
    duckmine contrast golub.csv --id sample --labels class --discretize quantile:0.8 --target "class = 'AML'"
    duckmine contrast srbct --db study.duckdb --target class --kind generators --where "size <= 2" --drop-redundant
    duckmine contrast trial --db study.duckdb --outcome months --event died --strata site --top 10
    """
    return send_answer(question="contrast", **flags)

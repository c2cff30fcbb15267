"""`duckmine contrast`."""

from __future__ import annotations

from typing import Any

import click

from duckmine.cli.answering import send_answer
from duckmine.cli.load_options import load_options
from duckmine.cli.options import output_options, query_options


@click.command()
@click.argument("source")
@click.option("--target", metavar="PREDICATE", required=True, help="The group, such as \"class = 'AML'\".")
@click.option("--alpha", type=float, metavar="X", help="Family-wise error rate. Default 0.05; 1: no test.")
@query_options
@output_options
@load_options
def contrast(**flags: Any) -> int:
    """Find the patterns that tell a group of objects from the rest.

    They come most significant first, by Fisher's one-sided exact test. --by also takes p_value (the default),
    growth_rate, odds_ratio, wracc and target_support.

    \b
    duckmine contrast golub.csv --id sample --labels class --discretize quantile:0.8 --target "class = 'AML'"
    duckmine contrast golub --db study.duckdb --target "class = 'AML'" --top 10 --max-overlap 0.5
    """
    return send_answer(question="contrast", **flags)

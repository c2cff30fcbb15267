"""`duckmine modules`."""

from __future__ import annotations

from typing import Any

import click

from duckmine.cli.answering import send_answer
from duckmine.cli.load_options import load_options
from duckmine.cli.options import output_options, query_options


@click.command()
@click.argument("source")
@click.option("--noise", metavar="SHARE", help="The share that an item or object may lack: 0.3 (default) or 30%.")
@click.option("--min-size", type=int, metavar="N", help="The fewest items of a module. Default 2.")
@click.option("--seed", type=int, metavar="N", help="The seed of the random choices. Default 0.")
@query_options
@output_options
@load_options
def modules(**flags: Any) -> int:
    """Find sets of items and of objects that nearly all meet, despite noise.

    They come by falling score, the bits that each saves in describing the table. Here --top is 10 and --min-support
    is 2 by default, and --where and --by also take score and density.

    \b
    duckmine modules golub.csv --id sample --labels class --discretize quantile:0.8 --objects
    duckmine modules golub --db study.duckdb --noise 0.2 --where "support(class = 'AML') >= 0.8 * support"
    """
    return send_answer(question="modules", **flags)

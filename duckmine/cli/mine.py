"""`duckmine mine`."""

from __future__ import annotations

from typing import Any

import click

from duckmine.cli.answering import send_answer
from duckmine.cli.load_options import load_options
from duckmine.cli.options import output_options, query_options


@click.command()
@click.argument("source")
@query_options
@output_options
@load_options
def mine(**flags: Any) -> int:
    """Find the patterns of SOURCE that meet a constraint.

    \b
    duckmine mine baskets.csv --min-support 1% --where "'yogurt' IN items"
    duckmine mine colon --db study.duckdb --min-support 8 --name hits
    """
    return send_answer(question="patterns", **flags)

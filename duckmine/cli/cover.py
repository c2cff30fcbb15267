"""`duckmine cover`."""

from __future__ import annotations

from typing import Any

import click

from duckmine.cli.answering import send_answer
from duckmine.cli.load_options import load_options
from duckmine.cli.options import output_options, query_options


@click.command()
@click.argument("source")
@click.option("--coverage", metavar="SHARE", help="Stop when this share is covered. Default 1.")
@click.option("--target", metavar="PREDICATE", help="Cover these objects, such as \"class = 'AML'\", not the ones.")
@query_options
@output_options
@load_options
def cover(**flags: Any) -> int:
    """Find a short list of closed patterns that covers the table, or a group of its objects.

    Each is chosen for what it adds to those before it. --where also takes that gain.

    \b
    duckmine cover mushroom.dat --coverage 0.9
    duckmine cover golub --db study.duckdb --target "class = 'AML'" --where "support(class = 'ALL') = 0"
    """
    return send_answer(question="cover", **flags)

"""`duckmine explain`, which takes the flags of every question."""

from __future__ import annotations

import copy
from typing import Any

import click

from duckmine import CHOICES
from duckmine.cli.answering import print_plan
from duckmine.cli.contrast import contrast
from duckmine.cli.cover import cover
from duckmine.cli.load_options import load_options
from duckmine.cli.mine import mine
from duckmine.cli.modules import modules
from duckmine.cli.options import query_options, source_database
from duckmine.cli.rules import rules


@click.command()
@click.argument("source")
@query_options
@source_database
@load_options
@click.option("--question", type=click.Choice(CHOICES["question"]), help="Default: as the other flags suggest.")
def explain(**flags: Any) -> None:
    """Show how a query would run, and estimate its size.

    It also takes the flags of rules, contrast, modules and cover.

    \b
    duckmine explain baskets.csv --min-support 1% --where "size >= 3"
    duckmine explain baskets.csv --min-support 1% --min-confidence 50%
    """
    print_plan(**flags)


def _own_flags(*questions: click.Command) -> list[click.Parameter]:
    """The flags that the questions have beyond those of `mine`, each once and none required."""
    shared = {flag.name for flag in mine.params}
    own = {flag.name: copy.copy(flag) for question in questions for flag in question.params if flag.name not in shared}
    for flag in own.values():
        flag.required = False
    return list(own.values())


explain.params += _own_flags(cover, modules, rules, contrast)

"""The flags for a query and for its output. Each has the name of its keyword in Python."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from duckmine import CHOICES
from duckmine.cli.load_options import Command


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


budget_options = _together(
    click.option("--threads", type=int, metavar="N", help="How many threads work. Default: every core."),
    click.option("--memory", metavar="SIZE", help="The memory budget, such as 4GB. Default: half the machine."),
)
query_options = _together(
    click.option("--where", metavar="EXPR", help="The constraint, such as \"size >= 3 AND 'milk' IN items\"."),
    click.option("--min-support", metavar="N", help="A count (8), a fraction (0.07) or 7%. Default 1."),
    click.option(
        "--kind", type=click.Choice(CHOICES["kind"]), help="Which itemsets. Default: closed, and for rules all."
    ),
    click.option("--top", type=int, metavar="K", help="Only the best K."),
    click.option("--by", metavar="MEASURE", help="What --top ranks by. Default for patterns: support."),
    click.option("--max-overlap", type=float, metavar="X", help="With --top, pass over near-copies of a better one."),
    click.option("--per", metavar="COL", help="Mine each value of this object column as a dataset of its own."),
    click.option("--limit", type=int, metavar="N", help="Stop after any N rows."),
    click.option("--timeout", type=float, metavar="SECONDS", help="Stop then, and keep what was found."),
    click.option(
        "--engine",
        type=click.Choice(CHOICES["engine"]),
        help="What runs the search; auto is native. It changes no answer.",
    ),
    click.option(
        "--search",
        type=click.Choice(CHOICES["search"]),
        help="The side to search. It changes no answer. Default: auto.",
    ),
    budget_options,
    click.option(
        "--reuse/--no-reuse", default=None, help="Whether a stored result may supply the answer. Default: it may."
    ),
    click.option("--spark", metavar="URL", help="The master for --engine spark. Default: as Spark is set up."),
)
file_options = _together(
    click.option("--format", type=click.Choice(CHOICES["format"]), help="Default: by the suffix of -o, else table."),
    click.option("-o", "--output", metavar="FILE", help="Write to this file, whole or not at all."),
)
summary_option = click.option(
    "--summary",
    type=click.Choice(("text", "json", "none")),
    default="text",
    help="What standard error gets. Each tells of an incomplete result.",
)
source_database = click.option("--db", metavar="FILE", help="The database. SOURCE may name a dataset or table in it.")
output_options = _together(
    click.option("--count", is_flag=True, help="Print only how many there are."),
    click.option("--objects", is_flag=True, help="Add the objects of each row."),
    file_options,
    source_database,
    click.option(
        "--name", metavar="RESULT", help="Store the result in --db under this name, or with -o URL as tables."
    ),
    click.option("--replace", is_flag=True, help="Replace a stored result of that name."),
    summary_option,
    click.option("--explain", is_flag=True, help="Show how the query would run, and do not run it."),
)
database_option = click.option("--db", metavar="FILE", required=True, help="The database file.")

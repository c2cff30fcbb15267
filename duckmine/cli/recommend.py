"""`duckmine recommend` and `duckmine evaluate`."""

from __future__ import annotations

import json
from typing import Any

import click

from duckmine.cli.console import say, warnings_as_notes
from duckmine.cli.load_options import load_options, take_load_options
from duckmine.cli.options import database_option, file_options
from duckmine.cli.sources import opened
from duckmine.cli.tables import rules_named, side_sources, source_named, write_table

_top_option = click.option("--top", type=int, default=5, metavar="K", help="How many items to offer. Default 5.")


@click.command()
@click.argument("result", metavar="RESULT")
@click.argument("source")
@database_option
@_top_option
@file_options
@load_options
def recommend(
    result: str, source: str, db: str, top: int, format: str | None, output: str | None, **flags: Any
) -> None:
    """Offer each object of SOURCE the best items that it lacks, by the stored rules RESULT.

    \b
    duckmine recommend advice carts.csv --db shop.duckdb --top 3 -o offers.csv
    """
    loading = take_load_options(flags)
    with opened(db) as database:
        rules, new = rules_named(database, result), source_named(database, source)
        reads = source, *side_sources(loading)
        notes = write_table(database, lambda: rules.recommend(new, top, **loading), output, format, *reads)
    say(*notes)


@click.command()
@click.argument("result", metavar="RESULT")
@click.argument("source")
@database_option
@_top_option
@click.option("--seed", type=int, default=0, metavar="N", help="Decides which items are hidden. Default 0.")
@load_options
def evaluate(result: str, source: str, db: str, top: int, seed: int, **flags: Any) -> None:
    """Hide an item of each object of SOURCE, and print as JSON how often the stored rules RESULT offer it.

    Use objects that the rules were not mined from.

    \b
    duckmine evaluate advice held_out.csv --db shop.duckdb
    """
    with opened(db) as database, warnings_as_notes() as warned:
        rules, new = rules_named(database, result), source_named(database, source)
        found = rules.evaluate(new, top, seed, **take_load_options(flags))
    print(json.dumps(found))
    say(
        *warned,
        f"The top {top} held the hidden item for {found['hit_rate']:.1%} of {found['objects']:,} objects. "
        f"The most popular items held it for {found['baseline_hit_rate']:.1%}.",
    )

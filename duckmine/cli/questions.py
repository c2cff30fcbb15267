"""`duckmine mine`, `contrast`, `rules` and `explain`: each asks a question, and sends on the answer."""

from __future__ import annotations

import json
import re
import sys
import warnings
from typing import Any

import click

from duckmine import CHOICES
from duckmine.cli import OUT_OF_RESOURCES
from duckmine.cli.console import say
from duckmine.cli.load_options import load_options, take_load_options
from duckmine.cli.options import contrast_options, output_options, query_options, rule_options, source_database
from duckmine.cli.sources import file_of, opened, standard_output
from duckmine.errors import InputError
from duckmine.output.summary import dataset_lines, query_lines, ran_out, stop_notice

_OUTPUT_FLAGS = ("count", "objects", "format", "output", "name", "replace")
_URL = re.compile(r"postgres(ql)?(\+\w+)?://|sqlite(\+\w+)?:", re.IGNORECASE)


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
    return _answer(question="patterns", **flags)


@click.command()
@click.argument("source")
@contrast_options(required=True)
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
    return _answer(question="contrast", **flags)


@click.command()
@click.argument("source")
@rule_options
@query_options
@output_options
@load_options
def rules(**flags: Any) -> int:
    """Find association rules, body => head, in SOURCE.

    --where and --min-support are about the body and the head together. Rules come from all itemsets unless
    --kind says otherwise, and --top ranks them by lift unless --by does.

    \b
    duckmine rules baskets.csv --min-support 1% --min-confidence 50%
    duckmine rules baskets.csv --min-support 0.1% --head "items = ['yogurt']" --top 10 --by lift
    duckmine rules context.cxt --basis canonical
    """
    return _answer(question="rules", **flags)


@click.command()
@click.argument("source")
@query_options
@source_database
@load_options
@click.option("--question", type=click.Choice(CHOICES["question"]), help="Default: as the other flags suggest.")
@contrast_options(required=False)
@rule_options
def explain(**flags: Any) -> None:
    """Show how a query would run, and estimate its size.

    \b
    duckmine explain baskets.csv --min-support 1% --where "size >= 3"
    duckmine explain baskets.csv --min-support 1% --min-confidence 50%
    """
    _explain(**flags)


def _explain(source: str, db: str | None, **flags: Any) -> None:
    with opened(db) as database:
        text = database.ask(source, **take_load_options(flags), **flags).explain()
    print(text)


def _answer(source: str, db: str | None, summary: str, explain: bool, **flags: Any) -> int:
    count, objects, format, output, name, replace = map(flags.pop, _OUTPUT_FLAGS)
    # At a URL, the name is the table's, and the database is only read.
    is_url = _URL.match(output or "")
    is_stored = name is not None and not is_url
    if is_stored and db is None:
        raise InputError("--name stores the result in a database. Add --db FILE, or -o URL.")
    if count and output:
        raise InputError("--count prints one number, so -o has nothing to write. Drop one of them.")
    if explain:
        _explain(source, None if db and is_stored and not file_of(db).exists() else db, **flags)
        say(*["Nothing was written or stored. Leave out --explain to run the query."] * bool(output or is_stored))
        return 0
    with opened(db, writing=is_stored) as database, warnings.catch_warnings():
        # The summary and the exit status say so.
        warnings.filterwarnings("ignore", "Incomplete: ", RuntimeWarning)
        answer, notes = database.ask(source, **take_load_options(flags), **flags), []
        if is_stored and (count or not (output or format or sys.stdout.isatty())):
            answer.collect(name, replace=replace)
        elif count:
            answer.count(partial=True)
        else:
            target = output or standard_output(database)
            notes = answer.write(target, format, objects=objects, name=name, replace=replace)
        found, dataset = answer.summary, answer.dataset_summary
    if count:
        sys.set_int_max_str_digits(0)
        print(found["rows"])
    notes += [f"Wrote {output}."] * bool(output and not is_url)
    notes += [f'Stored as {name!r}. Read it with duckmine sql "FROM {name}" --db {db}'] * is_stored
    if summary == "json":
        say(json.dumps({"dataset": dataset, **found}))
    elif summary == "text":
        say(*dataset_lines(dataset), *query_lines(found), *notes)
    elif not found["complete"]:
        say(stop_notice(found))
    return OUT_OF_RESOURCES if ran_out(found) else 0

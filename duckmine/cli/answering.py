"""What each command that asks a question does with the answer."""

from __future__ import annotations

import json
import re
import shlex
import sys
import warnings
from typing import Any

import click

from duckmine.cli import OUT_OF_RESOURCES
from duckmine.cli.advice import advised_commands, view_of
from duckmine.cli.console import say, wrote
from duckmine.cli.load_options import take_load_options
from duckmine.cli.sources import file_of, opened, standard_output
from duckmine.errors import InputError
from duckmine.output.summary import dataset_lines, query_lines, ran_out, stop_notice

_OUTPUT_FLAGS = ("count", "objects", "format", "output", "name", "replace")
_URL = re.compile(r"postgres(ql)?(\+\w+)?://|sqlite(\+\w+)?:", re.IGNORECASE)
_MANY_OBJECTS = 100_000


def print_plan(source: str, db: str | None, **flags: Any) -> None:
    with opened(db) as database:
        text = database.ask(source, **take_load_options(flags), **flags).explain()
    print(text)


def send_answer(source: str, db: str | None, summary: str, explain: bool, **flags: Any) -> int:
    count, objects, format, output, name, replace = map(flags.pop, _OUTPUT_FLAGS)
    # At a URL, the name is the table's, and the database is only read.
    is_url = _URL.match(output or "")
    is_stored = name is not None and not is_url
    if is_stored and db is None:
        raise InputError("--name stores the result in a database. Add --db FILE, or -o URL.")
    if count and output:
        raise InputError("--count prints one number, so -o has nothing to write. Drop one of them.")
    if explain:
        would_be_new = db and is_stored and not file_of(db).exists()
        print_plan(source, None if would_be_new else db, **flags)
        if output or is_stored:
            say("Nothing was written or stored. Leave out --explain to run the query.")
        return 0
    with opened(db, writing=is_stored) as database, warnings.catch_warnings():
        # The summary and the exit status say so.
        warnings.filterwarnings("ignore", "Incomplete: ", RuntimeWarning)
        answer, notes = database.ask(source, **take_load_options(flags), **flags), []
        # Rows that are stored are also printed only on a terminal, or if an output or a format is named.
        if is_stored and (count or not (output or format or sys.stdout.isatty())):
            answer.collect(name, replace=replace)
        elif count:
            answer.count(partial=True)
        else:
            target = output or standard_output(database)
            notes = answer.write(target, format, objects=objects, name=name, replace=replace)
        found, dataset = answer.summary, answer.dataset_summary
        view = view_of(database, name) if is_stored else None
    if count:
        # A count of subsets can have more digits than Python prints by default.
        sys.set_int_max_str_digits(0)
        print(found["rows"])
    if not is_url:
        notes += wrote(output)
    if is_stored:
        # With so many objects, each row's list of them may take megabytes.
        query = "SELECT * EXCLUDE (objects) " * (found["type"] != "rules" and dataset["objects"] > _MANY_OBJECTS)
        command = shlex.join(["duckmine", "sql", f"{query}FROM {view}", "--db", str(db)])
        notes.append(f"Stored as {name!r}. Read it with {command}")
    _say_summary(summary, dataset, found, notes + _advice(found, needs_replace=is_stored and not replace))
    return OUT_OF_RESOURCES if ran_out(found) else 0


def _advice(found: dict[str, Any], needs_replace: bool) -> list[str]:
    """Commands for what the summary advises, on the whole dataset or on any segment."""
    arguments = click.get_current_context().obj
    advice = (part.get("advice") for part in [found, *found.get("segments", ())])
    return advised_commands(advice, [*arguments, "--replace"] if needs_replace else arguments)


def _say_summary(summary: str, dataset: dict[str, Any], found: dict[str, Any], notes: list[str]) -> None:
    if summary == "json":
        say(json.dumps({"dataset": dataset, **found}))
    elif summary == "text":
        say(*dataset_lines(dataset), *query_lines(found), *notes)
    elif not found["complete"]:
        say(stop_notice(found))

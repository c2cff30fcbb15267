"""`duckmine show` and `duckmine lattice`."""

from __future__ import annotations

import functools
import json
import shutil
import sys
from typing import Any

import click

import duckmine
from duckmine.cli.console import say
from duckmine.cli.options import database_option, file_options
from duckmine.cli.sources import file_of, opened, standard_output
from duckmine.errors import InputError
from duckmine.output.display import inert, table_text
from duckmine.output.summary import asked_text, dataset_lines, has_every_concept, query_lines

class_option = click.option(
    "--labels",
    metavar="COL",
    help="The object column that holds the class. Default: as mined, or the first with few values.",
)


@click.command()
@click.argument("name")
@click.argument("pattern", type=int, required=False)
@database_option
@class_option
@click.option("--full", is_flag=True, help="List every item, object and neighbour.")
def show(name: str, pattern: int | None, db: str, labels: str | None, full: bool) -> None:
    """Describe a stored dataset or result, or the pattern whose pattern_id is PATTERN.

    \b
    duckmine show hits --db study.duckdb
    duckmine show hits 42 --db study.duckdb
    """
    width = shutil.get_terminal_size((120, 24)).columns
    with opened(db) as database:
        found = database[name]
        if pattern is not None and not isinstance(found, duckmine.Result):
            raise InputError(f"{name!r} holds no patterns. Leave out the number, or name a result of duckmine mine.")
        if pattern is not None:
            text = found.show(pattern, labels=labels, full=full).text(width)
        elif isinstance(found, duckmine.Dataset):
            text = _joined(dataset_lines(found.summary), table_text(found.objects.slice(0, 10), width))
        else:
            lines = [*query_lines(found.summary), f"Query: {asked_text(found.summary)}."]
            text = _joined(lines, table_text(found.head(), width, found.summary["query"].get("by")))
    print(text)
    if pattern is None and (labels or full):
        say("--labels and --full are for one pattern, and were not used. To show one, give its pattern_id.")


def _joined(lines: list[str], table: str) -> str:
    return "\n".join([*map(inert, lines), "", table])


@click.command()
@click.argument("name")
@database_option
@file_options
def lattice(name: str, db: str, format: str | None, output: str | None) -> None:
    """Find which patterns of a result lie directly above which, and store that as NAME_lattice.

    For a dataset, every concept is first stored as NAME_concepts, the bottom one included.

    \b
    duckmine lattice hits --db study.duckdb
    duckmine sql "FROM hits_lattice" --db study.duckdb
    """
    with opened(db, writing=file_of(db).exists()) as database:
        # It is made, and stored, only once the output is open.
        patterns = functools.cache(lambda: _patterns(database, name))

        @functools.cache
        def edges() -> Any:
            return patterns().lattice().replace_schema_metadata({"duckmine": json.dumps(patterns().summary)})

        if output or format or not sys.stdout.isatty():
            database.export(edges, output or standard_output(database), format)
        result = patterns()
        notes = [
            f"{len(edges()):,} edges among the {len(result):,} patterns of {result.name}, in {result.name}_lattice."
        ]
        if has_every_concept(result.summary) and not _is_whole_lattice(result):
            notes += [
                "The bottom concept has no object, so this result leaves it out. Mine with --min-support 0 to get it."
            ]
    say(*notes)


def _patterns(database: duckmine.Database, name: str) -> Any:
    """For a dataset, every concept as a stored result. A result of that name is only kept if it is just that."""
    if isinstance(found := database[name], duckmine.Rules):
        raise InputError(f"{name!r} holds rules, which have no lattice. Name a dataset or a result of patterns.")
    if isinstance(found, duckmine.Result):
        return found
    if (name := f"{found.name}_concepts") not in database:
        return found.mine(min_support=0, name=name)
    result, made_from = database.result(name), {row["name"]: row["dataset"] for row in database.ls().to_pylist()}
    if made_from[result.name] == found.name and _is_whole_lattice(result):
        return result
    raise InputError(f"The result {name!r} is not the concepts of {found.name!r} as it is now. Drop it first.")


def _is_whole_lattice(result: Any) -> bool:
    summary = result.summary
    return has_every_concept(summary) and has_every_concept(summary, result.relation.max("size").fetchall()[0][0] or 0)

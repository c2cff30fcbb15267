"""`duckmine show` and `duckmine lattice`."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from duckmine.cli.console import say
from duckmine.cli.options import database_option, file_options
from duckmine.cli.sources import check_output, end_progress, opened
from duckmine.errors import InputError

if TYPE_CHECKING:
    from duckmine.api.database import Database

class_option = click.option(
    "--labels", metavar="COL", help="The object column that holds the class. Default: the first with few values."
)


def stored(database: Database, name: str) -> Any:
    """The `Dataset`, `Result` or `Rules` of that name."""
    from duckmine.store.catalog import DatasetRecord

    if (found := database._store.find(name)) is None:
        raise database._store.unknown(name, "dataset or result")
    return database.dataset(name) if isinstance(found[1], DatasetRecord) else database.result(name)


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
    from duckmine.api.dataset import Dataset
    from duckmine.api.result import Result
    from duckmine.output.display import table_text
    from duckmine.output.summary import asked_text, dataset_lines, query_lines

    width = shutil.get_terminal_size((120, 24)).columns
    with opened(db) as database:
        found = stored(database, name)
        if pattern is not None and not isinstance(found, Result):
            raise InputError(f"{name!r} holds no patterns. Leave out the number, or name a result of duckmine mine.")
        if pattern is not None:
            text = found.show(pattern, labels=labels, full=full).text(width)
        elif isinstance(found, Dataset):
            text = _joined(dataset_lines(found.summary), table_text(found.objects.slice(0, 10), width))
        else:
            lines = [*query_lines(found.summary), f"Query: {asked_text(found.summary)}."]
            text = _joined(lines, table_text(found._head(), width))
        end_progress(database)
    print(text)


def _joined(lines: list[str], table: str) -> str:
    from duckmine.output.display import inert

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
    from duckmine.api.dataset import Dataset
    from duckmine.api.result import Result
    from duckmine.output.formats import format_of, write_file, write_rows

    check_output(output, db)
    format = format_of(output, format) if output else format
    with opened(db, writing=Path(db).exists()) as database:
        result = stored(database, name)
        if isinstance(result, Dataset):
            result = _concepts(database, result)
        if not isinstance(result, Result):
            raise InputError(f"{name!r} holds rules, which have no lattice. Name a dataset or a result of patterns.")
        edges = result.lattice()
        end_progress(database)
        if output:
            write_file(output, format, edges.to_reader, lambda: result.summary)
        elif format or not sys.stdout.isatty():
            write_rows(edges.to_reader(), format or "table", sys.stdout.buffer)
        say(f"{len(edges):,} edges among the {len(result):,} patterns of {result.name}, in {result.name}_lattice.")
        if result._lacks_only_the_bottom():
            say("The bottom concept has no object, so this result leaves it out. Mine with --min-support 0 to get it.")


def _concepts(database: Database, dataset: Any) -> Any:
    """Every concept of the dataset, as a stored result. A result of that name is only kept if it is just that."""
    name = f"{dataset.name}_concepts"
    if database._store.find(name) is None:
        return dataset.mine(min_support=0, name=name)
    result = database.result(name)
    if result._dataset is dataset._stored and result._is_whole_context() and not result._lacks_only_the_bottom():
        return result
    raise InputError(f"The result {name!r} is not the concepts of {dataset.name!r} as it is now. Drop it first.")

"""`duckmine sql`."""

from __future__ import annotations

import re
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from duckmine.cli.console import say
from duckmine.cli.options import file_options
from duckmine.cli.sources import check_output, end_progress, opened
from duckmine.errors import InputError

if TYPE_CHECKING:
    import duckdb

    from duckmine.output.queries import QueryRows

_ROWS_ON_A_TERMINAL = 40
_READING = {"SELECT", "EXPLAIN", "SET", "VARIABLE_SET", "PRAGMA", "LOAD", "ATTACH", "DETACH", "EXPORT", "TRANSACTION"}
_COMMENTS = re.compile(r"--[^\n]*|/\*.*?\*/", re.DOTALL)
_LEAVES_THE_FILE_ALONE = re.compile(
    r"\s*($|\(|SELECT|FROM|PIVOT|CALL|CREATE\s+(OR\s+REPLACE\s+)?TEMP|COPY\s*(\(.*\)|\S+\s)\s*TO\b)",
    re.IGNORECASE | re.DOTALL,
)


@click.command()
@click.argument("statement", required=False)
@click.option("--db", metavar="FILE", help="The database. It is opened read-only unless a statement writes.")
@file_options
def sql(statement: str | None, db: str | None, format: str | None, output: str | None) -> None:
    """Run SQL: STATEMENT itself, the file of that name, or standard input.

    \b
    duckmine sql "FROM hits ORDER BY support DESC LIMIT 10" --db study.duckdb
    duckmine sql questions.sql --db study.duckdb -o answer.csv
    """
    from duckmine.output.atomic import atomic_file
    from duckmine.output.formats import format_of
    from duckmine.output.queries import QueryRows

    check_output(output, db, statement)
    format = format_of(output, format) if output else format
    if format == "parquet" and not output and sys.stdout.isatty():
        raise InputError("Parquet is not text. Write it to a file with -o FILE.")
    text = _read(statement)
    statements = _split(text)
    with opened(db, writing=any(map(_may_write, statements))) as database:
        session = database._store.session
        for parsed in statements[:-1]:
            if (rows := QueryRows.of(session, parsed)) is None:
                continue
            if output or format == "parquet":
                rows.discard()
            else:
                end_progress(database)
                _print(rows, format)
        if (rows := QueryRows.of(session, statements[-1])) is None:
            if output:
                raise InputError(f"The SQL ran, but its last statement gives no rows for {output}. End with a query.")
        elif output and format:
            with atomic_file(output) as file:
                rows.write(format, file)
        else:
            if sys.stdout.isatty():
                end_progress(database)
            _print(rows, format)


def _read(statement: str | None) -> str:
    if statement is None and sys.stdin.isatty():
        raise InputError("There is no SQL to run. Give a statement or a file, or pipe one in.")
    try:
        if statement is None or statement == "-":
            return sys.stdin.buffer.read().decode("utf-8-sig")
        if _names_a_file(statement):
            return Path(statement).read_bytes().decode("utf-8-sig")
        return statement.encode().decode()
    except UnicodeError as error:
        raise InputError("The SQL is not UTF-8 text. Save it as UTF-8; a database goes after --db.") from error


def _names_a_file(statement: str) -> bool:
    try:
        return Path(statement).exists() or bool(re.fullmatch(r"\S+\.sql", statement))
    except OSError:
        return False


def _split(text: str) -> list[duckdb.Statement]:
    import duckdb

    from duckmine.store.failures import reworded

    try:
        statements = duckdb.extract_statements(text)
    except duckdb.Error as error:
        raise reworded(error) from error
    if not statements:
        raise InputError("There is no SQL to run. Give a statement or a file, or pipe one in.")
    return statements


def _may_write(parsed: duckdb.Statement) -> bool:
    from duckmine.output.queries import text_of

    return parsed.type.name not in _READING and not _LEAVES_THE_FILE_ALONE.match(_COMMENTS.sub(" ", text_of(parsed)))


def _print(rows: QueryRows, format: str | None) -> None:
    from duckmine.output.display import table_text

    if rows.is_plan:
        print(rows.plan())
    elif format or not sys.stdout.isatty():
        rows.write(format or "table", sys.stdout.buffer)
    else:
        first = rows.first(_ROWS_ON_A_TERMINAL + 1)
        print(table_text(first.slice(0, _ROWS_ON_A_TERMINAL), shutil.get_terminal_size().columns))
        if len(first) > _ROWS_ON_A_TERMINAL:
            say(f"The first {_ROWS_ON_A_TERMINAL} rows are shown. For all of them, add -o FILE.csv or --format jsonl.")

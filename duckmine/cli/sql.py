"""`duckmine sql`."""

from __future__ import annotations

import re
import sys
from contextlib import suppress
from pathlib import Path

import click

from duckmine.cli.console import say
from duckmine.cli.options import file_options
from duckmine.cli.sources import opened, standard_output
from duckmine.errors import InputError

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
    """Run SQL: STATEMENT itself, the file of that name, or with none or - standard input.

    \b
    duckmine sql "FROM hits ORDER BY support DESC LIMIT 10" --db study.duckdb
    duckmine sql questions.sql --db study.duckdb -o answer.csv
    """
    text = _read(statement)
    # Given the file itself, the database sees to it that the output does not replace it.
    script = Path(statement) if statement and _names_a_file(statement) and Path(statement).is_file() else text
    with opened(db, writing=_may_write(text)) as database:
        notes = database.export(script, output or standard_output(database), format)
    say(*notes)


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
    with suppress(OSError):
        return statement != "-" and (Path(statement).exists() or bool(re.fullmatch(r"\S+\.sql", statement)))
    return False


def _may_write(text: str) -> bool:
    import duckdb

    try:
        statements = duckdb.extract_statements(text)
    except duckdb.Error as error:
        raise InputError(str(error).strip()) from error
    for parsed in statements:
        # DuckDB 1.4 may fail to give the text of a statement that it made from a PIVOT, which writes nothing.
        with suppress(IndexError):
            if parsed.type.name not in _READING and not _LEAVES_THE_FILE_ALONE.match(_COMMENTS.sub(" ", parsed.query)):
                return True
    return False

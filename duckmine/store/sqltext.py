"""Statements from `sql/`, and the one place where names and values become SQL text."""

from __future__ import annotations

import functools
import re
from pathlib import Path
from string import Template

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries the statements inside the package; a checkout keeps them beside it.
_SQL_FOLDER = _PACKAGE / "_sql" if (_PACKAGE / "_sql").is_dir() else _PACKAGE.parent / "sql"
_COMMENT_LINE = re.compile(r"^\s*--.*\n", re.MULTILINE)


@functools.cache
def source_text(name: str) -> str:
    """The text of `sql/<name>.sql`, without its comments."""
    return _COMMENT_LINE.sub("", (_SQL_FOLDER / f"{name}.sql").read_text(encoding="utf-8")).strip()


def statement(name: str, /, **fragments: object) -> str:
    """The text of `sql/<name>.sql`, each `$word` replaced by a fragment that is already valid SQL."""
    return Template(source_text(name)).substitute(fragments)


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def quote_text(text: str) -> str:
    """A string literal, for views and macros, where a value cannot be bound."""
    return "'" + text.replace("'", "''").replace("\0", "' || chr(0) || '") + "'"


def label_bytes(column: str) -> str:
    """SQL for a quoted column's values as bytes, which no collation merges. NaN and empty text become NULL."""
    absent = f"CASE WHEN typeof({column}) IN ('DOUBLE', 'FLOAT') THEN 'nan' ELSE '' END"
    return f"nullif(encode({column}::VARCHAR), encode({absent}))"


@functools.cache
def statement_names(folder: str) -> list[str]:
    """The names, for `statement`, of every file in `sql/<folder>/`."""
    return sorted(f"{folder}/{path.stem}" for path in (_SQL_FOLDER / folder).glob("*.sql"))

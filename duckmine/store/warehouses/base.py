"""What reading and writing need of a database."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass

import pyarrow as pa

from duckmine.store.sqltext import quote_name

# The metadata of a text column that spells decimal numbers.
NUMERIC = {b"numeric": b""}
_NAME_PART = r'"(?:[^"]|"")+"|[^".]+'


def name_parts(text: str) -> list[str]:
    """`a.b` or `"a"."b"` as its parts. Any other text is one name."""
    if not re.fullmatch(rf"(?:{_NAME_PART})(?:\.(?:{_NAME_PART})){{0,2}}", text):
        return [text]
    return [part[1:-1].replace('""', '"') if part[0] == '"' else part for part in re.findall(_NAME_PART, text)]


@dataclass(frozen=True)
class Table:
    schema: str
    name: str

    def __str__(self) -> str:
        return f"{quote_name(self.schema)}.{quote_name(self.name)}"


@dataclass(frozen=True)
class Existing:
    """What stands under a table's name. `columns` are as `Warehouse.columns` gives them."""

    comment: str
    columns: list[tuple[str, str]]


class Warehouse(ABC):
    """`shown` names the database without its password, and `fragment` is what follows # in its URL."""

    shown: str
    fragment: str
    has_fixed_types = False

    @abstractmethod
    def execute(self, sql: str) -> None: ...

    @abstractmethod
    def schemas(self) -> list[str]:
        """Every schema. The first is the one for a name that has none."""

    @abstractmethod
    def tables(self) -> list[Table]:
        """The user's tables and views, those that need no schema first."""

    @abstractmethod
    def batches(self, query: str) -> Generator[pa.RecordBatch]:
        """At least one batch. A column's type may differ from batch to batch, unless `has_fixed_types`."""

    @abstractmethod
    def existing(self, table: Table) -> Existing | None: ...

    @abstractmethod
    def sql_type(self, kind: pa.DataType) -> str: ...

    @abstractmethod
    def create(self, table: Table, schema: pa.Schema, comment: str) -> None: ...

    @abstractmethod
    def append(self, table: Table, rows: pa.RecordBatch) -> None: ...

    def columns(self, schema: pa.Schema) -> list[tuple[str, str]]:
        return [(field.name, self.sql_type(field.type)) for field in schema]

    def column_definitions(self, schema: pa.Schema) -> str:
        return ", ".join(f"{quote_name(name)} {kind}" for name, kind in self.columns(schema))

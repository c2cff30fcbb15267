"""Writing patterns and rules as tables of PostgreSQL or SQLite."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.store.warehouses import connected
from duckmine.store.warehouses.base import Existing, Table, Warehouse, name_parts

_SUFFIXES = ("", "_items", "_objects")


@contextmanager
def tables_at(url: str, name: str | None, replace: bool) -> Iterator[Callable[[pa.RecordBatchReader], str]]:
    """One transaction, in which a function writes rows and tells of it. A bad URL or name fails before the block."""
    with connected(url, writing=True) as database:
        main = _main_table(database, database.fragment or name)
        # This comment is how a later run tells our tables from the user's.
        mark = f"Written by duckmine as part of the result {main.name}"
        tables = {suffix: Table(main.schema, main.name + suffix) for suffix in _SUFFIXES}
        found = {suffix: database.existing(table) for suffix, table in tables.items()}
        ours = {suffix: old for suffix, old in found.items() if old and old.comment == mark}
        _check_free([tables[suffix] for suffix in _SUFFIXES[:2] if found[suffix] and suffix not in ours])
        if ours and not replace:
            raise InputError(
                f"The result {main.name!r} exists in {database.shown}. Choose another name, or use --replace."
            )

        def write(rows: pa.RecordBatchReader) -> str:
            schemas = {suffix: p.schema for suffix, p in _parts(pa.RecordBatch.from_pylist([], rows.schema)).items()}
            _check_free([tables[suffix] for suffix in schemas if found[suffix] and suffix not in ours])
            for suffix, table in tables.items():
                _prepare(database, table, ours.get(suffix), schemas.get(suffix), mark)
            for batch in rows:
                for suffix, part in _parts(batch).items():
                    database.append(tables[suffix], part)
            return f"Wrote the tables {some_names(tables[suffix].name for suffix in schemas)} to {database.shown}."

        yield write


def _main_table(database: Warehouse, name: str | None) -> Table:
    if name is None:
        raise InputError("The result has no name. Give the name of the table to write with --name.")
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"{name!r} cannot name a table. Use printable text.")
    schemas, parts = database.schemas(), name_parts(name)
    if len(parts) == 1:
        return Table(schemas[0], parts[0])
    if len(parts) > 2 or parts[0] not in schemas:
        raise InputError(
            f"There is no schema {'.'.join(parts[:-1])!r} in {database.shown}. Create it first, or put a name "
            "that has a dot in double quotes."
        )
    return Table(*parts)


def _check_free(taken: list[Table]) -> None:
    if taken:
        raise InputError(
            f"{taken[0].name!r} exists in that database, and duckmine did not write it for this result, "
            "so it will not be replaced. Choose another name."
        )


def _prepare(database: Warehouse, table: Table, old: Existing | None, schema: pa.Schema | None, mark: str) -> None:
    """A table whose columns are unchanged is refilled, so that its views, grants and indexes stay."""
    if old and schema and old.columns == database.columns(schema):
        database.execute(f"DELETE FROM {table}")
        return
    if old:
        database.execute(f"DROP TABLE {table}")
    if schema:
        database.create(table, schema, mark)


def _parts(batch: pa.RecordBatch) -> dict[str, pa.RecordBatch]:
    """The rows of each table, by its suffix."""
    batch = batch.cast(pa.schema(field.with_type(_widened(field.type)) for field in batch.schema))
    parts = {"": batch}
    if "items" in batch.schema.names:
        parts["_items"] = _members(batch, "items", "attribute")
    else:
        sides = [_members(batch, side, "attribute") for side in ("body", "head")]
        parts["_items"] = pa.concat_batches(
            rows.add_column(1, "side", pa.repeat(side, len(rows)))
            for side, rows in zip(("body", "head"), sides, strict=True)
        )
    if "objects" in batch.schema.names:
        parts["_objects"] = _members(batch, "objects", "object")
    return parts


def _widened(kind: pa.DataType) -> pa.DataType:
    """The types that the tables are created with; a binary COPY converts nothing."""
    if pa.types.is_list(kind):
        return pa.list_(pa.string())
    return pa.int64() if pa.types.is_integer(kind) else pa.float64() if pa.types.is_floating(kind) else kind


def _members(batch: pa.RecordBatch, column: str, noun: str) -> pa.RecordBatch:
    """One row for each member of each list, beside the row's id."""
    ids = batch.column(0).take(pc.list_parent_indices(batch[column]))
    return pa.RecordBatch.from_arrays([ids, batch[column].flatten()], [batch.schema.names[0], noun])

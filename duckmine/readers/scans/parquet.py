"""Parquet files as DuckDB reads them; or as Arrow does, where their types or their place call for it."""

from __future__ import annotations

import glob
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.errors import DuckmineError
from duckmine.readers import limits
from duckmine.readers.formats.columnar import failures_worded
from duckmine.readers.formats.frames import arrow_grid
from duckmine.readers.job import Job
from duckmine.readers.scans.scan import READING, Selection, batch_rows, from_row
from duckmine.readers.tables.grid import Grid
from duckmine.store.arrow import numpy_table
from duckmine.store.sqltext import quote_name, quote_text, statement

ROWS_SAMPLED = 20_000
_MOST_COLUMNS = 500
_READ_AHEAD = 1 << 20
# The types that DuckDB and Arrow read alike. The others rest on metadata that only Arrow heeds.
_READ_ALIKE = ("int", "uint", "float", "double", "bool", "string", "large_string", "date32", "decimal128", "timestamp")
_OF_THE_SCAN = {"file_index", "file_row_number"}


class ParquetFiles:
    """`schemas` has each schema that occurs, with the first file that has it."""

    def __init__(self, paths: Sequence[Path], job: Job) -> None:
        self._paths = paths
        self.schemas: dict[pa.Schema, Path] = {}
        self._sizes: list[int] = []
        self.cells = 0
        for number, path in enumerate(paths):
            job.report("Opening files", number / len(paths))
            with _opened(path) as file:
                limits.check_columns(str(path), file.metadata.num_columns)
                self.schemas.setdefault(file.schema_arrow.remove_metadata(), path)
                self._sizes.append(file.metadata.num_rows)
                self.cells += file.metadata.num_rows * file.metadata.num_columns

    def grids(self, path: Path, names: list[str] | None, job: Job) -> Iterator[Grid]:
        texts = (pa.string(), pa.large_string())
        coded = [name for name in names or () if all(_type_in(schema, name) in texts for schema in self.schemas)]
        with _opened(path, coded) as file:
            schema, first, total = file.schema_arrow, 0, file.metadata.num_rows
            # A name with a dot would be taken for a path into a nested column.
            if names is not None and not all(schema.names.count(name) == 1 and "." not in name for name in names):
                names = None
            step = ROWS_SAMPLED if names is None else batch_rows()
            for batch in file.iter_batches(step, columns=names) if total else [pa.Table.from_batches([], schema)]:
                batch.validate(full=True)
                job.report(READING, first / max(1, total))
                yield from_row(arrow_grid(batch, str(path)), first)
                first += len(batch)

    def select(self, names: Mapping[int, str], keys: Mapping[str, pa.Array], job: Job) -> Selection | None:
        """`names` are those of the wanted columns, and `keys` has each partition key's value for each file."""
        schema, *others = self.schemas
        folded = [name.casefold() for name in schema.names]
        if others or not isinstance(self._paths[0], Path) or _OF_THE_SCAN.intersection(folded):
            return None
        files = numpy_table(file=np.arange(len(self._sizes)), rows_before=np.cumsum([0, *self._sizes[:-1]]))
        cells = []
        for at, name in names.items():
            if name in keys and name.casefold() not in folded:
                files = files.append_column(f"cell_{at}", keys[name])
                cells.append(f"files.cell_{at}")
            elif name in schema.names and folded.count(name.casefold()) == 1 and _is_read_alike(schema.field(name)):
                cells.append(f"source.{quote_name(name)} AS cell_{at}")
            else:
                return None
        paths = ", ".join(quote_text(glob.escape(str(path.absolute()))) for path in self._paths)
        sql = statement("readers/parquet_rows", cells=", ".join(cells), paths=paths, files=job.work.lend(files))
        try:
            job.session.rows(f"{sql} LIMIT 0")
        except DuckmineError:
            # The caller's connection may be barred from files.
            return None
        return Selection(sql, numbered=True)


def can_be_scanned(path: Path) -> bool:
    """Not with very many columns, nor with an index that pandas only described, which no batch would have."""
    with _opened(path) as file:
        has_index = b'"kind": "range", "name": "' in (file.metadata.metadata or {}).get(b"pandas", b"")
        return bool(file.metadata.num_columns <= _MOST_COLUMNS and not has_index)


@contextmanager
def _opened(path: Path, coded: Sequence[str] = ()) -> Iterator[Any]:
    """The columns `coded` keep their dictionaries."""
    import pyarrow.parquet as pq

    with failures_worded(str(path), "Parquet"), path.open("rb") as stream:
        yield pq.ParquetFile(stream, buffer_size=_READ_AHEAD, pre_buffer=False, read_dictionary=coded or None)


def _type_in(schema: pa.Schema, name: str) -> pa.DataType | None:
    return schema.field(name).type if schema.names.count(name) == 1 and "." not in name else None


def _is_read_alike(field: pa.Field) -> bool:
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    has_zone = pa.types.is_timestamp(kind) and kind.tz
    is_extension = b"ARROW:extension:name" in (field.metadata or {})
    return str(kind).startswith(_READ_ALIKE) and not has_zone and not is_extension

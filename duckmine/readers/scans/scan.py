"""A table that can be read a batch of rows and a few columns at a time."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError, StoreError
from duckmine.memory import room_for_loading
from duckmine.readers.formats.frames import arrow_grid
from duckmine.readers.job import Job
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.stack import stacked
from duckmine.store.source_data import SourceData

# Gives the rows with the named columns, or with all. Further columns do no harm.
Read = Callable[[list[str] | None], Iterable[pa.RecordBatch | pa.Table]]
# A source with more cells than this, or than fit its budget many times over, is not read into memory.
_MOST_SMALL_CELLS, _BUDGET_PER_CELL = 4_000_000, 250
# A batch and what is made of it stay in the processor's cache.
_BATCH_ROWS = 1 << 17
READING = "Reading rows"


class Selection(NamedTuple):
    """SQL for some columns of a source, called `cell_<position>`. If `numbered`, it also has a rising `source_row`."""

    sql: str
    numbered: bool


@dataclass(frozen=True)
class Scan:
    """`sample` has the first rows, and `whole` reads the source into memory after all.

    `select` gives SQL by which DuckDB itself reads some columns, if it can. Else `batches` gives the rows, always in
    the same order, and tells a job how it read them. A batch has the columns of the sample, of which only those asked
    for need have values.
    """

    sample: Grid
    whole: Callable[[], Grid | SourceData]
    batches: Callable[[Sequence[int], Job], Iterator[Grid]] | None = None
    select: Callable[[Sequence[int], Job], Selection | None] = lambda columns, job: None

    @property
    def origin(self) -> str:
        return self.sample.origin

    def locate(self, row: int, column: int, job: Job) -> str:
        """Word the place of a cell for a refusal. Reading up to it again spares keeping the line of every row."""
        for grid in self.batches([column], job.muted()) if self.batches else ():
            if row < grid.size:
                return grid.locate(row, column)
            row -= grid.size
        return self.sample.locate(row, column)


Opened = Grid | Scan | SourceData


def most_small_cells() -> int:
    return min(_MOST_SMALL_CELLS, room_for_loading() // _BUDGET_PER_CELL)


def batch_rows() -> int:
    return min(_BATCH_ROWS, most_small_cells() // 8)


def batch_bytes() -> int:
    return 16 * batch_rows()


def alike(scan: Scan, columns: Sequence[int], job: Job) -> Iterator[Grid]:
    """The batches of a scan, in each of which a column has the same type."""
    assert scan.batches is not None
    kinds: dict[int, pa.DataType] = {}
    for grid in scan.batches(columns, job):
        cells = {at: grid.as_held(at) for at in columns}
        for at in (at for at in columns if grid.type_of(at) != kinds.setdefault(at, grid.type_of(at))):
            if cells[at].null_count < grid.size:
                raise InputError(f"{grid.about(at)} changes type from file to file. Save the files alike.")
            cells[at] = pa.nulls(grid.size, kinds[at])
        yield with_cells(grid, cells, grid.size)


def arrow_scan(origin: str, read: Read, job: Job) -> Grid | Scan:
    """The rows that `read` gives: at once, if they are few."""
    first, are_all = _small_part(_tables(read(None)))
    if are_all:
        return arrow_grid(pa.concat_tables(first), origin)
    sample, stored = arrow_grid(first[0], origin), first[0].column_names

    def batches(columns: Sequence[int], job: Job) -> Iterator[Grid]:
        start = 0
        for table in _tables(read(stored_names(sample, columns, stored))):
            job.report(READING, None)
            yield like(sample, from_row(arrow_grid(table, origin), start), columns)
            start += len(table)

    return Scan(sample, lambda: arrow_grid(pa.concat_tables(_tables(read(None))), origin), batches)


def _small_part(tables: Iterator[pa.Table]) -> tuple[list[pa.Table], bool]:
    """The first tables, until they are no longer small, and whether they are all."""
    first, cells = [], 0
    for table in tables:
        first.append(table)
        if (cells := cells + len(table) * table.num_columns) > most_small_cells():
            return first, False
    return first, True


def fits_beside(grid: Grid) -> bool:
    """Whether the budget has room to read a table that is in memory already, all at once."""
    return grid.size <= room_for_loading() // _BUDGET_PER_CELL


def grid_scan(grid: Grid) -> Scan:
    """A table that is in memory already."""
    step = batch_rows()

    def batches(columns: Sequence[int], job: Job) -> Iterator[Grid]:
        cells = {column: grid.as_held(column) for column in columns}
        for start in range(0, max(1, grid.size), step):
            job.report(READING, start / max(1, grid.size))
            size = min(step, grid.size - start)
            yield from_row(with_cells(grid, {at: cells[at].slice(start, size) for at in columns}, size), start)

    return Scan(grid.rows(np.arange(min(step, grid.size))), lambda: grid, batches)


def stored_names(sample: Grid, columns: Sequence[int], stored: Sequence[str]) -> list[str] | None:
    """The names by which to ask for some columns, or None if names do not tell them."""
    names = [sample.names[column] for column in columns]
    return names if all(stored.count(name) == 1 for name in names) else None


def with_cells(grid: Grid, cells: dict[int, pa.Array], size: int) -> Grid:
    """A grid with the names of `grid`, and with values in some of its columns only."""
    nothing = pa.nulls(size)
    return replace(grid.with_columns([cells.get(at, nothing) for at in range(len(grid.names))]), size=size)


def like(sample: Grid, grid: Grid, columns: Sequence[int]) -> Grid:
    """Some columns of a batch, in the places that they have in the sample."""
    places = {at: at if grid.names == sample.names else grid.names.index(sample.names[at]) for at in columns}
    cells, locate = {at: grid.as_held(place) for at, place in places.items()}, grid.locate
    return replace(with_cells(sample, cells, grid.size), locate=lambda row, column: locate(row, places[column]))


def from_row(grid: Grid, first: int) -> Grid:
    """A batch whose places are worded as if it started at row `first`."""
    locate = grid.locate
    return replace(grid, locate=lambda row, column: locate(first + row, column))


def gathered(grids: Iterable[Grid], origin: str, rows: int) -> Iterator[Grid]:
    """The grids, with small ones joined until they have that many rows."""
    waiting: list[Grid] = []
    size = 0
    for grid in grids:
        waiting.append(grid)
        if (size := size + grid.size) >= rows:
            yield stacked(waiting, origin) if len(waiting) > 1 else grid
            waiting, size = [], 0
    if waiting:
        yield stacked(waiting, origin)


def _tables(batches: Iterable[pa.RecordBatch | pa.Table]) -> Iterator[pa.Table]:
    """Batches of any size as tables of about the size of ours."""
    rows, size = batch_rows(), batch_bytes()
    waiting: list[pa.Table] = []
    held_rows = held_bytes = 0
    for batch in batches:
        for start in range(0, max(1, len(batch)), rows):
            if len(batch) and (held_rows >= rows or held_bytes >= 2 * size):
                yield pa.concat_tables(waiting)
                waiting, held_rows, held_bytes = [], 0, 0
            part = batch.slice(start, rows)
            waiting.append(part if isinstance(part, pa.Table) else pa.Table.from_batches([part]))
            held_rows, held_bytes = held_rows + len(part), held_bytes + _bytes_of(part)
    yield pa.concat_tables(waiting)


def _bytes_of(part: pa.RecordBatch | pa.Table) -> int:
    """Older versions of Arrow cannot size a slice of string views, and then its whole buffers count."""
    try:
        return int(part.nbytes)
    except pa.ArrowTypeError:
        return int(part.get_total_buffer_size())


def spooled(batches: Iterable[pa.RecordBatch | pa.Table], job: Job) -> Read:
    """Take in a stream, so that it can be read again. It must have a batch, if only an empty one.

    A long one goes to a file that has no name, so that not even a kill leaves it behind.
    """
    tables = _tables(batches)
    first, are_all = _small_part(tables)
    if are_all:
        return lambda names: first
    file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the function below)
    weakref.finalize(read := lambda names: _read_back(file), file.close)
    try:
        with pa.ipc.new_stream(file, first[0].schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
            for table in chain(first, tables):
                job.report("Fetching rows", None)
                writer.write_table(table)
    except OSError as error:
        raise StoreError(
            f"Cannot keep the rows in {tempfile.gettempdir()}: {error.strerror}. Free some space, or set TMPDIR."
        ) from error
    return read


def _read_back(file: IO[bytes]) -> Iterator[pa.RecordBatch]:
    file.seek(0)
    yield from pa.ipc.open_stream(file)


def all_batches(reader: pa.RecordBatchReader) -> Iterator[pa.RecordBatch | pa.Table]:
    """What a reader gives, after an empty table that carries its schema even if there are no rows."""
    yield pa.Table.from_batches([], reader.schema)
    yield from reader

"""Read a column in batches just as it would be read whole."""

from __future__ import annotations

from collections.abc import Callable

import pyarrow as pa

from duckmine.readers.job import Job
from duckmine.readers.tables.grid import SAMPLE_ROWS, Grid, as_text
from duckmine.readers.tables.user_columns import user_column


class Witnesses:
    """The type of a column depends on all its cells: one `n/k` makes text of numbers, and one 13/1 puts days first.

    So every batch is shown to `see`, which keeps the cells that change the reading. `read` then reads any batch
    in their company. There are few types to pass through, so few batches are kept.
    """

    def __init__(self, convert: Callable[[pa.Array, Job], pa.Array], job: Job) -> None:
        self._convert, self._job = convert, job
        self._cells: pa.Array | None = None

    @classmethod
    def of_values(cls, sample: Grid, column: int, job: Job) -> Witnesses:
        """For a column that describes objects, or that a predicate tests."""
        others = [sample.head(at) for at in range(len(sample.names))]

        def convert(cells: pa.Array, job: Job) -> pa.Array:
            return user_column(sample.with_columns([*others[:column], cells, *others[column + 1 :]]), column, job)[1]

        return cls(convert, job)

    @classmethod
    def of_names(cls, sample: Grid, column: int, job: Job) -> Witnesses:
        """For an id. Times, for one, are spelt as dates if all are at midnight."""
        return cls(lambda cells, job: as_text(cells, sample.about(column)), job)

    def see(self, cells: pa.Array) -> None:
        if self._cells is None:
            self._cells = cells[:SAMPLE_ROWS]
        more = pa.concat_arrays([self._cells, cells])
        if self._reading(more) != self._reading(self._cells):
            self._cells = more

    def _reading(self, cells: pa.Array) -> tuple[pa.Array, list[str]]:
        job = self._job.muted()
        return self._convert(cells, job)[: len(self._cells or ())], job.notes

    def notes(self) -> list[str]:
        return [] if self._cells is None else self._reading(self._cells)[1]

    def read(self, cells: pa.Array) -> pa.Array:
        assert self._cells is not None
        both = pa.concat_arrays([self._cells, cells])
        return self._convert(both, self._job.muted())[len(self._cells) :]

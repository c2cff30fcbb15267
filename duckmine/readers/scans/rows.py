"""The needed columns of a scan as a relation in DuckDB, and SQL that reads their cells as the other readers do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT
from duckmine.readers.column_types import plain
from duckmine.readers.job import Job
from duckmine.readers.scans.scan import READING, Scan, alike, batch_rows
from duckmine.readers.scans.witnesses import Witnesses
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.user_columns import user_column
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.sqltext import quote_text, statement


def cells(columns: Sequence[int]) -> str:
    return ", ".join(f"cell_{column}" for column in columns)


class Batch(NamedTuple):
    """Some rows of the columns at these positions, and any further columns for them."""

    cells: dict[int, pa.Array]
    more: pa.Table | None = None


class ScannedRows:
    """`relation` has `source_row`, and `cell_<position>` for each column.

    Text is kept as bytes, so that no collation takes two names for one; or as integers, if it spells nothing else.
    """

    def __init__(
        self, scan: Scan, sample: Grid, columns: Sequence[int], job: Job, batches: Iterable[Batch] | None = None
    ) -> None:
        """`sample` is that of the scan, with the names that its columns were given. `batches` replace its rows."""
        self.sample, self.columns, self._scan, self._job, self._work = sample, columns, scan, job, job.work
        self._bytes = {column for column in columns if sample.type_of(column) == TEXT}
        self._table: str | None = None
        job.report(READING, None)
        if batches is not None:
            self._table = self.relation = self._of_batches(batches)
        elif (selection := scan.select(columns, job)) is None:
            self._keep(
                self._of_batches(Batch({at: one.column(at) for at in columns}) for one in alike(scan, columns, job))
            )
        elif selection.numbered:
            # The source is left where it is until `store`, so that a filter can reach its scan.
            self.relation = f"(SELECT source_row, {self._encoded()} FROM ({selection.sql}))"
        else:
            self._keep(self._work.create("rows", f"SELECT {self._encoded()} FROM ({selection.sql})"))

    def _encoded(self) -> str:
        return ", ".join(f"{_bytes_of(at)} AS cell_{at}" if at in self._bytes else f"cell_{at}" for at in self.columns)

    def _keep(self, table: str) -> None:
        self._table, self.relation = table, self._work.numbered(table, "source_row", "BIGINT")

    def _of_batches(self, batches: Iterable[Batch]) -> str:
        table, digits = None, set(self._bytes)
        for batch, more in batches:
            for at in sorted(digits):
                if (numbers := _as_integers(batch[at])) is not None:
                    batch[at] = numbers
                    continue
                digits.remove(at)
                if table is not None:
                    self._job.session.run(f"ALTER TABLE {table} ALTER cell_{at} TYPE BLOB USING {_bytes_of(at)}")
            self._bytes = {at for at, column in batch.items() if column.type == TEXT}
            others = {} if more is None else dict(zip(more.column_names, more.columns, strict=True))
            lent = pa.table({f"cell_{at}": column for at, column in batch.items()} | others)
            selected = ", ".join([self._encoded(), *others])
            table = self._work.add(table, "rows", f"SELECT {selected} FROM {self._job.session.lend(lent)}")
        assert table is not None
        return table

    def store(self, query: str | None = None) -> None:
        """Have the rows in a table: all, or those of a query on `relation`."""
        if query or self._table is None:
            with self._failures_worded(is_source=query is None):
                table = self._work.create("rows", query or f"FROM {self.relation}")
            self.drop()
            self._table = self.relation = table

    @contextmanager
    def _failures_worded(self, is_source: bool) -> Iterator[None]:
        """DuckDB's words for a damaged file do not say which source it is."""
        try:
            yield
        except InputError as error:
            if not is_source:
                raise
            cause = str(error).partition("\n")[0].rstrip(".")
            raise InputError(f"Cannot read {self.sample.origin}: {cause}. Fetch or save it again.") from error

    def drop(self) -> None:
        if self._table is not None:
            self._work.drop(self._table)

    def groups(self) -> str:
        return f"({statement('readers/single_rows', rows=self.relation)})"

    def distinct(self, columns: Sequence[int], groups: str | None = None) -> str:
        """The name of a table of `distinct_cells.sql`, made from the rows or from an earlier such table."""
        query = statement("readers/distinct_cells", cells=cells(columns), rows=groups or self.groups())
        return self._work.create("distinct", query)

    def locate(self, source_row: int, column: int) -> str:
        return self._scan.locate(source_row, column, self._job)

    def fetched(self, column: int, relation: str) -> pa.Array:
        """A column of a relation, in the type that it has in the sample."""
        cell = self._text(column) if self.sample.type_of(column) == TEXT else f"cell_{column}"
        fetched = self._job.session.table(f"SELECT {cell} FROM {relation}").column(0)
        return in_zone_of(self.sample.type_of(column), plain(fetched))

    def _text(self, column: int) -> str:
        return f"decode(cell_{column})" if column in self._bytes else f"cell_{column}::VARCHAR"

    def holds_integers(self, column: int) -> bool:
        kind = self.sample.type_of(column)
        return pa.types.is_integer(kind) or (kind == TEXT and column not in self._bytes)

    def name(self, column: int, groups: str | None = None) -> str:
        """SQL for a cell as a name. `groups` are those in which it will be used, if not the rows."""
        kind = self.sample.type_of(column)
        if kind == TEXT or pa.types.is_integer(kind) or kind in (pa.bool_(), pa.date32()):
            return self._text(column)
        return self._looked_up(column, Witnesses.of_names(self.sample, column, self._job), groups)

    def value(self, column: int, groups: str | None = None) -> str:
        """SQL for a cell as `user_column` types it."""
        kind, cell, missing = self.sample.type_of(column), f"cell_{column}", self._job.options.missing
        if kind == TEXT and self._stays_text(column):
            return f"CASE WHEN {self._text(column)} NOT IN ({listed(['', *missing])}) THEN {self._text(column)} END"
        is_integer = (pa.types.is_integer(kind) and kind != pa.uint64()) or (
            kind == TEXT and self.sample.untyped and column not in self._bytes
        )
        if not missing and (is_integer or kind == pa.float64()):
            return f"{cell}::BIGINT" if is_integer else f"nullif({cell}, 'NaN')"
        if kind != TEXT and not (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
            return cell
        return self._looked_up(column, Witnesses.of_values(self.sample, column, self._job), groups)

    def _stays_text(self, column: int) -> bool:
        """In a source with types, text can only turn out to be dates, and its first cells show that."""
        if self.sample.names[column] in self._job.text_columns:
            return True
        if self.sample.untyped:
            return False
        values = user_column(self.sample, column, job := self._job.muted())[1]
        return values.type == pa.string() and len(values) - values.null_count >= 100 and not job.notes

    def _looked_up(self, column: int, witnesses: Witnesses, groups: str | None) -> str:
        """SQL that looks a cell up among the column's distinct ones, which are converted a batch at a time."""
        self._job.report("Finding types", None)
        work, step = self._work, batch_rows()
        words = work.numbered(self.distinct([column], groups), "word")
        count, converted = work.count(words), None

        def batch(start: int) -> pa.Array:
            return self.fetched(column, f"{words} WHERE word >= {start} AND word < {start + step}")

        for start in range(0, max(1, count), step):
            witnesses.see(batch(start))
        for start in range(0, max(1, count), step):
            values = witnesses.read(batch(start))
            lent = pa.table({"word": from_numpy(np.arange(start, start + len(values))), "value": values})
            converted = work.add(converted, "converted", f"FROM {work.session.lend(lent)}")
        self._job.notes.extend(witnesses.notes())
        known = work.create("known", f"SELECT cell_{column} AS cell, value FROM {words} JOIN {converted} USING (word)")
        return f"(SELECT known.value FROM {known} AS known WHERE known.cell = cell_{column})"


def in_zone_of(kind: pa.DataType, values: pa.Array) -> pa.Array:
    """DuckDB keeps no zone with a time, and gives it back in that of the session."""
    are_zoned = all(pa.types.is_timestamp(one) and one.tz for one in (kind, values.type))
    return values.cast(pa.timestamp(values.type.unit, kind.tz)) if are_zoned else values


def listed(texts: Sequence[str]) -> str:
    return ", ".join(map(quote_text, texts))


def _bytes_of(column: int) -> str:
    return f"encode(cell_{column}::VARCHAR)"


def _as_integers(texts: pa.Array) -> pa.Array | None:
    """Integers take half the room and are joined faster. None unless they would be spelt just so again."""
    if texts.type != TEXT or texts.null_count or not pc.all(pc.ascii_is_decimal(texts)).as_py():
        return None
    if (to_numpy(pc.starts_with(texts, "0")) & (to_numpy(pc.binary_length(texts)) > 1)).any():
        return None
    with suppress(pa.ArrowInvalid):
        return texts.cast(pa.int64())
    return None

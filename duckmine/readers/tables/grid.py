"""A table whose columns can be read thousands at a time, whatever it came from."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT, Positions, matches, null_where, take
from duckmine.readers.column_types import declares_many_values, plain, spelt
from duckmine.readers.text.cells import Spelling, decimal_mark
from duckmine.store.arrow import from_numpy, to_numpy

BLOCK_CELLS = 1 << 19
_SAMPLE_COLUMNS = 100
SAMPLE_ROWS = 2000
_LIST_TYPES = (pa.ListType, pa.LargeListType, pa.FixedSizeListType, pa.ListViewType)


@dataclass(kw_only=True)
class Grid(ABC):
    """`locate` words the place of a row and column. `untyped` says that numbers come as text too.

    `row_names` counts the first columns that the source itself marks as naming its rows, and `wide` says that
    its format has a row for each object. `categories` are columns declared to hold no measurements,
    and `declared` has the roles that the source gives to some.
    """

    origin: str
    names: list[str]
    size: int
    locate: Callable[[int, int], str]
    untyped: bool = False
    headed: bool = True
    wide: bool = False
    row_names: int = 0
    likely_decimal: str | None = None
    categories: frozenset[int] = field(default_factory=frozenset)
    # Categories with a declared value that is not a truth value, whether it occurs or not.
    many_valued: frozenset[int] = field(default_factory=frozenset)
    declared: Mapping[int, str] = field(default_factory=dict)

    @abstractmethod
    def type_of(self, column: int) -> pa.DataType: ...

    @abstractmethod
    def block(self, columns: Sequence[int]) -> pa.Array:
        """The cells of some columns of one type, one column after another."""

    def head(self, column: int) -> pa.Array:
        return self.column(column)[:SAMPLE_ROWS]

    def transposed(self, columns: Sequence[int], names: list[str]) -> Grid:
        """The grid whose rows are these columns, and whose columns, called `names`, are the rows."""
        mixed = len({self.type_of(column) for column in columns}) > 1
        cells = pa.concat_arrays([self.text(column) for column in columns]) if mixed else self.block(columns)
        flipped = self._flipped(cells, np.arange(len(columns)) * self.size, np.arange(self.size), columns, names)
        return replace(flipped, untyped=self.untyped or mixed)

    def rows(self, rows: Positions) -> Grid:
        """The grid of some of the rows."""
        kept = self.with_columns([take(self.column(column), rows) for column in range(len(self.names))])
        return replace(kept, size=len(rows), locate=lambda row, column: self.locate(int(rows[row]), column))

    def with_columns(self, columns: list[pa.Array]) -> ColumnGrid:
        return ColumnGrid(**{one.name: getattr(self, one.name) for one in fields(Grid)}, columns=columns)

    def column(self, column: int) -> pa.Array:
        return self.block([column])

    def as_held(self, column: int) -> pa.Array:
        """The column, or for text a dictionary array that stands for it."""
        return self.column(column)

    def text(self, column: int) -> pa.Array:
        return as_text(self.column(column), self.about(column))

    def head_text(self, column: int) -> pa.Array:
        return as_text(self.head(column), self.about(column))

    def about(self, column: int) -> str:
        return f"The column {self.names[column]!r} of {self.origin}"

    def holds_numbers(self, column: int) -> bool:
        """Whether the column's type is a number or a boolean."""
        return is_number(kind := self.type_of(column)) or pa.types.is_boolean(kind)

    def blocks(self, columns: Sequence[int]) -> Iterator[list[int]]:
        """The columns in groups that `block` accepts and that take little memory."""
        by_type: dict[pa.DataType, list[int]] = {}
        for column in columns:
            by_type.setdefault(self.type_of(column), []).append(column)
        step = max(1, BLOCK_CELLS // max(1, self.size))
        for alike in by_type.values():
            for start in range(0, len(alike), step):
                yield alike[start : start + step]

    def spelling(self, columns: Sequence[int], decimal: str | None, missing: tuple[str, ...]) -> Spelling:
        """How these columns write numbers, going by a sample unless the user named the decimal mark."""
        if decimal is None and self.untyped:
            others = functools.partial(self._first_texts, range(len(self.names)))
            decimal = decimal_mark(self._first_texts(columns), others, self.origin, self.likely_decimal)
        return Spelling(decimal, missing)

    def _first_texts(self, columns: Sequence[int]) -> pa.Array:
        spread = columns[:: len(columns) // _SAMPLE_COLUMNS + 1]
        return pa.concat_arrays([pa.nulls(0, TEXT), *(self.head(one) for one in spread if self.type_of(one) == TEXT)])

    def _flipped(
        self, cells: pa.Array, rows: Positions, starts: Positions, columns: Sequence[int], names: list[str]
    ) -> Grid:
        return FlatGrid(
            origin=self.origin,
            names=names,
            size=len(columns),
            locate=lambda row, column: self.locate(column, columns[row]),
            untyped=self.untyped,
            likely_decimal=self.likely_decimal,
            cells=cells,
            row_offsets=rows,
            column_offsets=starts,
        )


@dataclass(kw_only=True)
class FlatGrid(Grid):
    """Cells of one type in one array: row i and column j meet at `row_offsets[i] + column_offsets[j]`."""

    cells: pa.Array
    row_offsets: Positions
    column_offsets: Positions

    def type_of(self, column: int) -> pa.DataType:
        return self.cells.type

    def block(self, columns: Sequence[int]) -> pa.Array:
        if len(columns) == 1:
            # Shifting the cells spares adding an offset to every row.
            return take(self.cells.slice(int(self.column_offsets[columns[0]])), self.row_offsets)
        return take(self.cells, (self.column_offsets[list(columns), None] + self.row_offsets).ravel())

    def head(self, column: int) -> pa.Array:
        return take(self.cells, self.row_offsets[:SAMPLE_ROWS] + self.column_offsets[column])

    def rows(self, rows: Positions) -> Grid:
        def locate(row: int, column: int) -> str:
            return self.locate(int(rows[row]), column)

        return replace(self, size=len(rows), locate=locate, row_offsets=self.row_offsets[rows])

    def transposed(self, columns: Sequence[int], names: list[str]) -> Grid:
        return self._flipped(self.cells, self.column_offsets[list(columns)], self.row_offsets, columns, names)


@dataclass(kw_only=True)
class ColumnGrid(Grid):
    """Columns that each have a type of their own. Text is of the type `TEXT`, or a dictionary of such."""

    columns: list[pa.Array]

    def type_of(self, column: int) -> pa.DataType:
        return TEXT if isinstance(held := self.columns[column], pa.DictionaryArray) else held.type

    def as_held(self, column: int) -> pa.Array:
        return self.columns[column]

    def head(self, column: int) -> pa.Array:
        return _decoded(self.columns[column][:SAMPLE_ROWS])

    def block(self, columns: Sequence[int]) -> pa.Array:
        arrays = [_decoded(self.columns[column]) for column in columns]
        return arrays[0] if len(arrays) == 1 else pa.concat_arrays(arrays)


def _decoded(held: pa.Array) -> pa.Array:
    return held.dictionary_decode() if isinstance(held, pa.DictionaryArray) else held


def _held(column: pa.ChunkedArray, field: pa.Field) -> pa.Array:
    """Text that comes with a dictionary keeps it, which saves room and spares hashing each cell."""
    if column.num_chunks == 1 and pa.types.is_dictionary(column.type) and column.type.value_type in (pa.string(), TEXT):
        return column.chunk(0).cast(pa.dictionary(pa.int32(), TEXT))
    return plain(column, field.metadata)


def grid_of_table(table: pa.Table, origin: str) -> ColumnGrid:
    names, stored = table.column_names, table.columns
    columns = list(map(_held, stored, table.schema))
    declared = {at: column for at, column in enumerate(stored) if isinstance(column.type, pa.DictionaryType)}
    return ColumnGrid(
        origin=origin,
        names=names,
        size=table.num_rows,
        locate=lambda row, column: f"{origin}, row {row + 1:,}, column {names[column]!r}",
        categories=frozenset(declared),
        many_valued=frozenset(at for at, column in declared.items() if declares_many_values(column)),
        columns=columns,
    )


def grid_of_baskets(lists: pa.Array, origin: str) -> ColumnGrid:
    return ColumnGrid(
        origin=origin,
        names=["items"],
        size=len(lists),
        locate=lambda row, column: f"{origin}, basket {row + 1:,}",
        columns=[lists],
    )


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, _LIST_TYPES)


def as_text(values: pa.Array, what: str) -> pa.Array:
    """Values as names, spelt as a CSV file would hold them: 7.0 is 7, and NaN is NULL."""
    kind = values.type
    if kind == TEXT:
        return values
    if pa.types.is_floating(kind):
        numbers = to_numpy(values.cast(pa.float64()), np.nan)
        integral = (np.abs(numbers) < 2**63) & (numbers == np.floor(numbers))
        integers = from_numpy(np.where(integral, numbers, 0).astype(np.int64)).cast(TEXT)
        return null_where(pc.if_else(from_numpy(integral), integers, values.cast(TEXT)), np.isnan(numbers))
    try:
        text = spelt(values)
    except pa.ArrowException as error:
        raise InputError(
            f"{what} holds values of type {kind}, which cannot be names. Convert it, or leave it out with --exclude."
        ) from error
    if pa.types.is_timestamp(kind):
        text = pc.replace_substring_regex(text, r"\.0+(\D|$)", r"\1")
        if matches(text.drop_null(), ".* 00:00:00").all():
            text = pc.replace_substring(text, " 00:00:00", "")
    return text

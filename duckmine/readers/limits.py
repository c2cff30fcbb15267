"""Sizes far beyond real use, past which a source is refused before it can exhaust the machine."""

from __future__ import annotations

from duckmine.errors import InputError, ResourceError
from duckmine.memory import in_words, room_for_loading

MOST_COLUMNS = 5_000_000
MOST_ROWS = 100_000_000
MOST_PAIRS = 1_000_000_000
LONGEST_LINE = 256 << 20
MOST_UNPACKED = 16 << 30
# Real tables shrink 3 to 100 times, and a 0/1 table of nearly all zeros up to 1,000 times.
MOST_GROWTH = 500
GROWTH_CHECKED_FROM = 1 << 30


def check_memory(origin: str, least_bytes: int) -> None:
    """Refuse what is sure not to fit, since the system would kill the process without a word."""
    if least_bytes > (available := room_for_loading()):
        raise ResourceError(
            f"Reading {origin} takes over {in_words(least_bytes)} of memory, and there is {in_words(available)}. "
            "Give a SELECT of the rows and columns that you need as the source, load a part of it, or raise --memory."
        )


def check_columns(origin: str, count: int) -> None:
    if count > MOST_COLUMNS:
        raise InputError(
            f"{origin} has {count:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Save it in long form, with one row for each object and item."
        )


def check_shape(origin: str, rows: int, columns: int) -> None:
    """A sparse matrix of any shape fits in a few bytes, but each row and column needs a name."""
    check_columns(origin, columns)
    if rows > MOST_ROWS:
        raise InputError(f"{origin} has {rows:,} rows, and the limit for a matrix is {MOST_ROWS:,}. Load a part of it.")
    check_memory(origin, 50 * rows + 500 * columns)


def check_pairs(origin: str, count: int) -> None:
    if count > MOST_PAIRS:
        raise InputError(
            f"{origin} gives more than the limit of {MOST_PAIRS:,} pairs of an object and an attribute. "
            "Use a rule that fewer cells pass."
        )
    check_memory(origin, 24 * count)


def check_negated(column: str, values: int, cells: int) -> None:
    """Each cell has the opposites of all the other values."""
    if values > (most := min(1000, max(100, 100_000_000 // max(1, cells)))):
        raise InputError(
            f"--negate {column!r} would give each object {values - 1:,} more items, since the column has {values:,} "
            f"values. The limit here is {most:,}. Leave that column out of --negate, or merge its rare values first."
        )


def check_unpacked(origin: str, size: int, packed: int) -> None:
    if size > MOST_UNPACKED:
        raise InputError(
            f"{origin} holds more than the limit of {MOST_UNPACKED >> 30} GiB. Save the columns you need as Parquet."
        )
    check_growth(origin, size, packed)
    check_memory(origin, 2 * size)


def check_growth(origin: str, size: int, packed: int) -> None:
    if size > GROWTH_CHECKED_FROM and size > MOST_GROWTH * packed:
        raise InputError(
            f"{origin} unpacks to more than {MOST_GROWTH} times its size, which is the limit. "
            "If the file is sound, unpack it first."
        )

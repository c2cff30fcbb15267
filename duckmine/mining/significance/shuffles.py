"""A test's scores under many permutations, and the sums that patterns get from them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.engines.native.loading import kernel
from duckmine.limits import Limits
from duckmine.mining.significance.normal import whole_scale
from duckmine.mining.significance.sample import Sample
from duckmine.mining.significance.statistic import Moments, Statistic
from duckmine.sets import IdLists, pack_flags, words_for
from duckmine.sides import Counts, Floats, Masks, Side

# As the kernel has them: the permutations in a block of bits and in one of numbers, and the rows added at a time.
_BITS, _NUMBERS, _AT_ONCE = 512, 256, 8
# One random generator draws this many permutations, or just one if the objects are many.
DRAWN_TOGETHER, _MANY_OBJECTS = 32, 1 << 15
_MOST_MASK_BYTES, _ROWS_LISTED = 256 << 20, 1 << 15
_SECONDS_A_PATTERN, _SECONDS_A_WORD = 1.5e-7, 3e-10
# To add one row under one permutation: as a bit, as a number, and with no kernel.
_SECONDS_A_BIT, _SECONDS_A_NUMBER, _SECONDS_IN_NUMPY = 5e-12, 6e-11, 3e-10


def draw_orders(sample: Sample, seed: Sequence[int], count: int) -> Counts:
    """For each of `count` permutations, the object whose score each object gets. It is of the same stratum."""
    orders = np.tile(np.arange(len(sample.strata)), (count, 1))
    np.random.default_rng(seed).permuted(orders, axis=1, out=orders)
    if len(sample.sizes) > 1:
        strata = sample.strata.astype(np.min_scalar_type(len(sample.sizes)))
        within = np.argsort(strata[orders], axis=1, kind="stable")
        orders[:, np.argsort(strata, kind="stable")] = np.take_along_axis(orders, within, axis=1)
    return orders


def _aligned(count: int, dtype: type[np.integer[Any]]) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no entry of bits straddles two."""
    zeros = np.zeros(count + 64, dtype)
    return zeros[-zeros.ctypes.data % 64 // zeros.itemsize :][:count]


def is_binary(test: Statistic) -> bool:
    return test.target is not None and not test.sample.rows.are_merged


def seconds_a_pattern(test: Statistic, size: float, share: float, permutations: int) -> float:
    """About how long the sums take, for a pattern of that size with that share of the objects."""
    rows = len(test.sample.rows)
    adding = rows * share * (_SECONDS_A_BIT if is_binary(test) else _SECONDS_A_NUMBER)
    # numpy also takes a few passes over the sums.
    adding = adding if test.sample.has_kernels else (rows * share + 20) * _SECONDS_IN_NUMPY
    return _SECONDS_A_PATTERN + _SECONDS_A_WORD * size * words_for(rows) + adding * permutations


def shuffled(
    tests: Sequence[Statistic], seed: Sequence[int], numbers: range, limits: Limits, pool: Executor
) -> list[Shuffles]:
    """The permutations with those numbers, the same for each test. Each depends on the seed and its number alone."""
    sample, step = tests[0].sample, DRAWN_TOGETHER if len(tests[0].scores) < _MANY_OBJECTS else 1
    scores = [test.scores.astype(np.uint8 if is_binary(test) else np.float64) for test in tests]
    tables = [np.empty((len(sample.rows), len(numbers)), values.dtype) for values in scores]

    def fill(first: int) -> None:
        limits.check()
        orders = draw_orders(sample, [*seed, numbers[first]], step)[: len(numbers) - first]
        for values, table in zip(scores, tables, strict=True):
            table[:, first : first + step] = np.array([sample.rows.added(row) for row in values[orders]]).T

    list(pool.map(fill, range(0, len(numbers), step)))
    return [Shuffles(test, table, limits) for test, table in zip(tests, tables, strict=True)]


class Shuffles:
    """`table` has, for each row of the sample, its score under each permutation."""

    def __init__(self, test: Statistic, table: NDArray[Any], limits: Limits) -> None:
        self.test, self.table, self._sample, self._limits = test, table, test.sample, limits

    def sums(self, patterns: Patterns) -> Iterator[tuple[Floats, Moments]]:
        """For runs of the patterns, the exact sum of each under each permutation."""
        sample, (rows, width) = self._sample, self.table.shape
        for piece in sample.pieces(patterns, 4 * width):
            self._limits.check()
            members = sample.members(piece)
            # A product of matrices is some thirty times as quick for each cell, and converts the table first.
            if 30 * len(members.ids) > rows * (len(piece) + 30):
                flags = np.zeros((len(piece), rows), np.float32 if self.table.dtype == np.uint8 else np.float64)
                flags[members.owners, members.ids] = 1
                sums = flags @ self.table
            else:
                sums = np.array([self.table[members[row]].sum(axis=0) for row in range(len(piece))])
            counts = sample.by_stratum(members, sample.rows.strata, sample.rows.copies)
            yield sums.astype(np.float64).reshape(-1, width), self.test.moments(counts)

    def extremes(self, patterns: Patterns) -> tuple[dict[int, Floats], Moments]:
        """For each sign, a sum that no permutation of a pattern goes beyond. A kernel finds them."""
        rows, strata, (scale, bits, numbers) = self._sample.rows, len(self._sample.sizes), self._blocks
        lists, masks, every_row = self._sets(patterns)
        highest, lowest = (np.full(len(patterns), sign << 62) for sign in (-1, 1))
        counts = np.zeros((len(patterns), strata if strata > 1 or rows.are_merged else 0), np.int64)
        sets = (
            lists.offsets,
            np.ascontiguousarray(lists.ids),
            masks.reshape(-1).view(np.int64),
            every_row.view(np.int64),
        )
        members, starts = np.empty(2 * len(rows) + _ROWS_LISTED, np.int32), np.zeros(_ROWS_LISTED // _AT_ONCE, np.int64)
        if len(numbers):
            # Patterns with many rows share the trips to memory for a block.
            members = np.empty(min(64 * len(members), max(len(members), 1 << 24)), np.int32)
        room = np.empty_like(sets[-1]), members, starts, _aligned(_BITS, np.int64), _aligned(_NUMBERS, np.int32)
        job = *sets, bits, numbers, rows.copies, rows.strata, highest, lowest, counts.reshape(-1), *room
        kernel("extreme_sums", self._limits.check)(job, counts.shape[1], 1 in self.test.signs, -1 in self.test.signs)
        # Each of the numbers was rounded by a half at most.
        error = 0 if self.test.target else np.minimum(patterns.support, len(rows)) / 2
        moments = self.test.moments((counts if counts.shape[1] else patterns.support[:, None]).astype(np.float64))
        return {1: (highest + error) / scale, -1: (lowest - error) / scale}, moments

    def prepare(self) -> None:
        """What threads would otherwise each work out."""
        _ = self._blocks, self._item_masks, kernel("extreme_sums", self._limits.check)

    def _sets(self, patterns: Patterns) -> tuple[IdLists, Masks, Masks]:
        every_row = pack_flags(np.ones(len(self._sample.rows), np.bool_))
        if patterns.extents is not None:
            return (
                IdLists(np.arange(len(patterns) + 1), np.arange(len(patterns), dtype=np.int32)),
                patterns.extents,
                every_row,
            )
        if self._item_masks is None or patterns.items is None:
            return self._sample.members(patterns), every_row[:0], every_row[:0]
        return patterns.items, self._item_masks, every_row

    @cached_property
    def _item_masks(self) -> Masks | None:
        """None for a large sparse relation, which is never made dense."""
        decoder = self._sample.rows.decoder
        size = 8 * words_for(len(self._sample.rows)) * decoder.count(Side.ITEMS)
        if size > min(_MOST_MASK_BYTES, self._limits.memory // 4):
            return None
        if isinstance(decoder, Context):
            decoder = decoder.as_masks if decoder.prefers_masks else decoder.frequent_part(1)
        return decoder.masks(Side.ITEMS)

    @cached_property
    def _blocks(self) -> tuple[float, Counts, NDArray[np.int32]]:
        """The table as the kernel takes it, in bits or in numbers; and by what those were multiplied."""
        (rows, count), binary = self.table.shape, self.table.dtype == np.uint8
        scale, width = 1 if self.test.target else whole_scale(self.test.scores, 30), _BITS if binary else _NUMBERS
        shape = -(-count // width), rows + 1, width // 8 if binary else width
        blocks = _aligned(math.prod(shape), np.uint8 if binary else np.int32).reshape(shape)
        for block, first in zip(blocks, range(0, count, width), strict=True):
            part = self.table[:, first : first + width]
            # To repeat a permutation changes no extreme.
            part = np.pad(part, [(0, 0), (0, width - part.shape[1])], mode="edge")
            block[:rows] = np.packbits(part, axis=1) if binary else np.round(part * scale)
        flat: NDArray[Any] = blocks.reshape(-1)
        return (scale, flat.view(np.int64), np.empty(0, np.int32)) if binary else (scale, np.empty(0, np.int64), flat)

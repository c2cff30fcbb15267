"""Telling the generators among itemsets that include them all, by looking up subsets in a hash table.

Each subset of a generator is one too. So a set is a generator exactly when each subset with one item less is
among the sets, with a higher support. Each item has two random numbers, and a set is known by their two sums. A slot
of the table holds the first sum, and the high half of the second with the support plus 1; an empty slot has 0 there.
Even among a billion sets, the chance that two agree in those 96 bits is below one in a billion.
"""

from __future__ import annotations

from duckmine.engines.native.kernels.jit import inlined
from duckmine.engines.native.kernels.words import prefetch
from duckmine.engines.native.shapes import ID_BITS, Bools, Int32s, Int64s, Memory

# The table is far larger than the processor's cache, so slots are asked for this many sets ahead.
_AHEAD = 6


@inlined
def _sums(offsets: Memory, ids: Memory, item_keys: Memory, row: int) -> tuple[int, int]:
    key = check = 0
    for place in range(offsets[row], offsets[row + 1]):
        key, check = key + item_keys[2 * ids[place]], check + item_keys[2 * ids[place] + 1]
    return key, check


@inlined
def _slot(table: Memory, key: int, check: int) -> int:
    """Where the set is, or else the empty slot where it would go."""
    slot = key & (len(table) - 2)
    while table[slot + 1] and (table[slot] != key or (table[slot + 1] ^ check) >> 32):
        slot = (slot + 2) & (len(table) - 2)
    return slot


def enter_sets(
    offsets: Int64s, ids: Int32s, item_keys: Int64s, table: Int64s, support: Int32s, first: int, end: int
) -> None:
    """Put the sets from `first` to `end` in the table."""
    for row in range(first, end):
        prefetch(table, _sums(offsets, ids, item_keys, min(row + 4 * _AHEAD, end - 1))[0] & (len(table) - 2))
        key, check = _sums(offsets, ids, item_keys, row)
        slot = _slot(table, key, check)
        table[slot], table[slot + 1] = key, (check & ~ID_BITS) | (support[row] + 1)


def mark_generators(
    offsets: Int64s, ids: Int32s, item_keys: Int64s, table: Int64s, support: Int32s, marks: Bools, first: int, end: int
) -> None:
    """Mark which sets from `first` to `end` are generators, once all the sets are in the table."""
    for row in range(first, end):
        later = min(row + _AHEAD, end - 1)
        key, _ = _sums(offsets, ids, item_keys, later)
        for place in range(offsets[later], offsets[later + 1]):
            prefetch(table, (key - item_keys[2 * ids[place]]) & (len(table) - 2))
        (key, check), minimal = _sums(offsets, ids, item_keys, row), True
        for place in range(offsets[row], offsets[row + 1]):
            slot = _slot(table, key - item_keys[2 * ids[place]], check - item_keys[2 * ids[place] + 1])
            minimal &= table[slot + 1] & ID_BITS > support[row] + 1
        marks[row] = minimal

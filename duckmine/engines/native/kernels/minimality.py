"""Telling the generators among itemsets that include them all, by looking up subsets in a hash table.

Each subset of a generator is one too. So a set is a generator exactly when each subset with one item less is
among the sets, with a higher support. A set's key is the sum of random numbers, one for each item.
"""

from __future__ import annotations

from duckmine.engines.native.kernels.jit import inlined
from duckmine.engines.native.shapes import ID_BITS, Bools, Int32s, Int64s, Memory


@inlined
def _key(ids: Memory, first: int, end: int, item_keys: Memory) -> int:
    key = 0
    for place in range(first, end):
        key += item_keys[ids[place]]
    return key


def enter_sets(offsets: Int64s, ids: Int32s, item_keys: Int64s, table: Int64s, first: int, end: int) -> None:
    """Put the sets from `first` to `end` in the table.

    A slot holds the high half of a set's key, and the set's number plus 1, so that 0 is an empty slot.
    """
    for row in range(first, end):
        key = _key(ids, offsets[row], offsets[row + 1], item_keys)
        slot = key & (len(table) - 1)
        while table[slot]:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = (key & ~ID_BITS) | (row + 1)


@inlined
def _is_without(offsets: Memory, ids: Memory, subset: int, row: int, left_out: int) -> bool:
    """Whether set `subset` is set `row` without its id at `left_out`. Equal keys alone do not prove it."""
    at, same = offsets[subset], offsets[subset + 1] - offsets[subset] == offsets[row + 1] - offsets[row] - 1
    for place in range(offsets[row], offsets[row + 1]):
        if same and place != left_out:
            same, at = ids[place] == ids[at], at + 1
    return bool(same)


def mark_generators(
    offsets: Int64s, ids: Int32s, item_keys: Int64s, table: Int64s, support: Int32s, marks: Bools, first: int, end: int
) -> None:
    """Mark which sets from `first` to `end` are generators, once all the sets are in the table."""
    for row in range(first, end):
        whole, place, minimal = _key(ids, offsets[row], offsets[row + 1], item_keys), offsets[row], True
        while minimal and place < offsets[row + 1]:
            key = whole - item_keys[ids[place]]
            slot, minimal = key & (len(table) - 1), False
            while table[slot]:
                subset = (table[slot] & ID_BITS) - 1
                if not (table[slot] ^ key) >> 32 and _is_without(offsets, ids, subset, row, place):
                    minimal = support[subset] > support[row]
                    break
                slot = (slot + 1) & (len(table) - 1)
            place += 1
        marks[row] = minimal

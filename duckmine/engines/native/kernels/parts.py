"""The passes over the rows of a search in parts: counting the pairs of attributes, and projecting onto the parts.

A row's items ascend, from the commonest attribute to the rarest. A table of pairs has one line for each `width`
attributes, and in it a cell for each commoner attribute. A projected row is a record of the pool:

    | part | copies | object | compared | length | items … |

Rows of a part merge if their first `compared` items are equal. Of the other items, those that all have are kept.
"""

from __future__ import annotations

from duckmine.engines.native.kernels.jit import inlined
from duckmine.engines.native.shapes import Bools, Int32s, Int64s, Memory

_PART, _COPIES, _OBJECT, _COMPARED, _LENGTH, _ITEMS = range(6)
_MIXER, _HIGHEST_COUNT = 0x2545F4914F6CDD1D, (1 << 31) - 1


def count_pairs(offsets: Int64s, ids: Int32s, copies: Int32s, lines: Int64s, supports: Int64s, pairs: Int32s) -> None:
    """`lines` gives where each attribute's line starts in `pairs`. If that is empty, only supports are counted."""
    for row in range(len(copies)):
        first, weight = offsets[row], copies[row]
        for cell in range(first, offsets[row + 1]):
            supports[ids[cell]] += weight
            line = lines[ids[cell]]
            for commoner in range(first, cell if len(pairs) else first):
                pairs[line + ids[commoner]] = min(pairs[line + ids[commoner]] + weight, _HIGHEST_COUNT)


@inlined
def _slot(table: Memory, pool: Memory, new: int) -> int:
    """That of the record into which the new one merges, or else an empty one."""
    key: int = pool[new + _PART] + 1
    compared = pool[new + _COMPARED]
    for place in range(new + _ITEMS, new + _ITEMS + compared):
        key = key * _MIXER + pool[place]
    slot = (key * _MIXER >> 32) & (len(table) - 1)
    while table[slot]:
        old = table[slot]
        if pool[old + _PART] == pool[new + _PART] and pool[old + _COMPARED] == compared:
            same = 0
            while same < compared and pool[old + _ITEMS + same] == pool[new + _ITEMS + same]:
                same += 1
            if same == compared:
                break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@inlined
def _merge(pool: Memory, old: int, new: int) -> None:
    pool[old + _COPIES] += pool[new + _COPIES]
    kept = other = pool[old + _COMPARED] + 0
    for place in range(kept, pool[old + _LENGTH]):
        item = pool[old + _ITEMS + place]
        while other < pool[new + _LENGTH] and pool[new + _ITEMS + other] < item:
            other += 1
        if other < pool[new + _LENGTH] and pool[new + _ITEMS + other] == item:
            pool[old + _ITEMS + kept] = item
            kept += 1
    pool[old + _LENGTH] = kept


def project_rows(
    offsets: Int64s,
    ids: Int32s,
    copies: Int32s,
    objects: Int32s,
    part_of: Int32s,
    lines: Int64s,
    meeting: Bools,
    closed: bool,
    intersects: bool,
    table: Int32s,
    pool: Int32s,
    records: Int32s,
    cursor: Int64s,
) -> int:
    """Add a record for each row and part, to be merged unless `table` is empty. Returns 1 if the pool is full.

    `cursor` holds the next row and cell, the end of the pool's records, and their number. `records` has their places.
    """
    first_row, low, new, count = cursor[0], cursor[1], cursor[2], cursor[3]
    for row in range(first_row, len(copies)):
        first, end = offsets[row], offsets[row + 1]
        while low < end:
            part, high = part_of[ids[low]], low + 1
            if part < 0:
                low = high
                continue
            if new + _ITEMS + end - first > len(pool):
                cursor[0], cursor[1], cursor[2], cursor[3] = row, low, new, count
                return 1
            for cell in range(high, end):
                high = cell + 1 if part_of[ids[cell]] == part else high
            length = free = 0
            for cell in range(first, end if closed else high):
                # An item is needed if it is wanted, or frequent together with one that is.
                item, needed = ids[cell], low <= cell < high
                for wanted in range(low, high):
                    needed |= meeting[lines[max(item, ids[wanted])] + min(item, ids[wanted])]
                pool[new + _ITEMS + length] = item
                length += needed
                free = length if cell < high else free
            pool[new + _PART], pool[new + _COPIES], pool[new + _OBJECT] = part, copies[row], objects[row]
            pool[new + _COMPARED], pool[new + _LENGTH], low = free if intersects else length, length, high
            if len(table):
                slot = _slot(table, pool, new)
                if table[slot]:
                    _merge(pool, table[slot], new)
                    continue
                table[slot] = new
            records[count], count, new = new, count + 1, new + _ITEMS + length
    cursor[2], cursor[3] = new, count
    return 0

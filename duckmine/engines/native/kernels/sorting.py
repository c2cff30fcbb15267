"""Sorting in place, with no allocation."""

from __future__ import annotations

from duckmine.engines.native.kernels.jit import called
from duckmine.engines.native.shapes import ID_BITS, Memory

_FEW = 40
BUCKETS = 64


@called
def shell_sort(memory: Memory, first: int, end: int, direction: int) -> None:
    """Rising with a direction of 1, falling with -1."""
    gap = 1
    while gap * 12 < end - first:
        gap = gap * 3 + 1
    while gap:
        for unsorted in range(first + gap, end):
            value, at = memory[unsorted], unsorted
            while at - gap >= first and direction * memory[at - gap] > direction * value:
                memory[at] = memory[at - gap]
                at -= gap
            memory[at] = value
        gap //= 3


@called
def sort_by_id(pool: Memory, first: int, end: int) -> None:
    """Sort entries by falling id, as the elements of a row are. Each entry's halves are swapped, and swapped back."""
    for at in range(first, end):
        pool[at] = (pool[at] & ID_BITS) << 32 | pool[at] >> 32
    shell_sort(pool, first, end, -1)
    for at in range(first, end):
        pool[at] = (pool[at] & ID_BITS) << 32 | pool[at] >> 32


@called
def sort_by_count(pool: Memory, first: int, end: int, lowest: int, highest: int, spare: int) -> None:
    """Sort entries by falling count. The pool is free from `spare` on.

    The order affects only the speed of the search, so a long list is just dealt into buckets.
    """
    if end - first <= _FEW:
        shell_sort(pool, first, end, -1)
        return
    shift = 0
    while (highest - lowest) >> shift >= BUCKETS:
        shift += 1
    copies = spare + BUCKETS - first
    for bucket in range(BUCKETS):
        pool[spare + bucket] = 0
    for at in range(first, end):
        pool[copies + at] = pool[at]
        pool[spare + ((highest - (pool[at] >> 32)) >> shift)] += 1
    place = first
    for bucket in range(BUCKETS):
        pool[spare + bucket], place = place, place + pool[spare + bucket]
    for at in range(first, end):
        bucket = spare + ((highest - (pool[copies + at] >> 32)) >> shift)
        pool[pool[bucket]] = pool[copies + at]
        pool[bucket] += 1

"""The highest and the lowest sum of scores that a pattern's rows get under many permutations of the labels.

The table has the permutations in blocks, and in each block an entry for every row, and one of zeros after those.
Scores of 0 and 1 take a bit each, and are added by carry-save adders: bit b of 512 sums is one `plane`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from duckmine.engines.native.kernels.jit import inlined
from duckmine.engines.native.kernels.words import LANES, bare, filled_lanes, has_any, load_lanes, lowest, store
from duckmine.engines.native.shapes import Int32s, Int64s

# An entry is this many words of bits, or this many numbers. Rows are added this many at a time.
_WORDS, _NUMBERS, _AT_ONCE = 8, 256, 8
_WIDTH = (0, 0)


class Job(NamedTuple):
    # A pattern's rows are the AND of the `masks` that it lists; with masks of no words, it lists the rows.
    offsets: Int64s
    ids: Int32s
    masks: Int64s
    every_row: Int64s
    # The table is one of these two.
    bits: Int64s
    numbers: Int32s
    copies: Int64s
    strata: Int64s
    # For each pattern. It has a count for each stratum.
    highest: Int64s
    lowest: Int64s
    counts: Int64s
    # Room to work in.
    extent: Int64s
    members: Int32s
    starts: Int64s
    planes: Int64s
    sums: Int32s


@inlined
def _list_rows(job: Any, pattern: int, words: int, end: int) -> int:
    """Put a pattern's rows in `members` from `end` on, and give their end."""
    if not words:
        for place in range(job.offsets[pattern], job.offsets[pattern + 1]):
            job.members[end] = job.ids[place]
            end += 1
        return end
    for word in range(words):
        job.extent[word] = job.every_row[word]
    for place in range(job.offsets[pattern], job.offsets[pattern + 1]):
        first = job.ids[place] * words
        for word in range(words):
            job.extent[word] &= job.masks[first + word]
    for word in range(words):
        bits = job.extent[word]
        while bits:
            job.members[end] = 64 * word + lowest(bits)
            bits, end = bits & (bits - 1), end + 1
    return end


@inlined
def _add_three(first: Any, second: Any, third: Any) -> Any:
    """The low and the high bit of the sum, in each lane."""
    odd = first ^ second
    return odd ^ third, (first & second) | (odd & third)


@inlined
def _add_two_rows(job: Any, block: int, at: int, ones: Any) -> Any:
    first = load_lanes(_WIDTH, job.bits, (block + job.members[at]) * _WORDS, LANES)
    return _add_three(ones, first, load_lanes(_WIDTH, job.bits, (block + job.members[at + 1]) * _WORDS, LANES))


@inlined
def _count_in_planes(job: Any, block: int, start: int, end: int) -> int:
    """Gives the number of planes."""
    ones = twos = fours = filled_lanes(_WIDTH, 0)
    planes = 3
    for at in range(start, end, _AT_ONCE):
        ones, some_twos = _add_two_rows(job, block, at, ones)
        ones, more_twos = _add_two_rows(job, block, at + 2, ones)
        twos, some_fours = _add_three(twos, some_twos, more_twos)
        ones, some_twos = _add_two_rows(job, block, at + 4, ones)
        ones, more_twos = _add_two_rows(job, block, at + 6, ones)
        twos, more_fours = _add_three(twos, some_twos, more_twos)
        fours, carry = _add_three(fours, some_fours, more_fours)
        for plane in range(3, planes):
            held = load_lanes(_WIDTH, job.planes, plane * _WORDS, LANES)
            store(job.planes, plane * _WORDS, LANES, held ^ carry)
            carry = held & carry
        store(job.planes, planes * _WORDS, LANES, carry)
        planes += (at + _AT_ONCE - start) >> planes
    store(job.planes, 0, LANES, ones)
    store(job.planes, _WORDS, LANES, twos)
    store(job.planes, 2 * _WORDS, LANES, fours)
    return planes


@inlined
def _highest_in_planes(job: Any, planes: int, flip: int) -> int:
    """The highest sum; with `flip` −1, the highest of the sums with their bits flipped."""
    leading, highest = filled_lanes(_WIDTH, -1), 0
    for plane in range(planes - 1, -1, -1):
        bits = load_lanes(_WIDTH, job.planes, plane * _WORDS, LANES) ^ filled_lanes(_WIDTH, flip)
        is_set = int(has_any(leading & bits))
        leading, highest = leading & (bits | filled_lanes(_WIDTH, is_set - 1)), 2 * highest + is_set
    return highest


@inlined
def _extremes_of_numbers(job: Any, block: int, start: int, end: int) -> tuple[int, int]:
    for lane in range(_NUMBERS):
        job.sums[lane] = 0
    for at in range(start, end, 4):
        a, b = (block + job.members[at]) * _NUMBERS, (block + job.members[at + 1]) * _NUMBERS
        c, d = (block + job.members[at + 2]) * _NUMBERS, (block + job.members[at + 3]) * _NUMBERS
        for lane in range(_NUMBERS):
            job.sums[lane] += (
                job.numbers[a + lane] + job.numbers[b + lane] + job.numbers[c + lane] + job.numbers[d + lane]
            )
    high = low = job.sums[0]
    for lane in range(_NUMBERS):
        high, low = max(high, job.sums[lane]), min(low, job.sums[lane])
    return high, low


def extreme_sums(whole: Job, strata: int, wants_highest: bool, wants_lowest: bool) -> None:
    """`highest` and `lowest` start beyond any sum. With `strata` 0 nothing is counted.

    Patterns are listed until `members` is full, and then each block serves them all while it is in the cache.
    """
    job, rows, words, patterns = bare(whole), len(whole.copies), len(whole.every_row), len(whole.highest)
    entries, first = len(whole.bits) // _WORDS + len(whole.numbers) // _NUMBERS, 0
    while first < patterns:
        listed = end = 0
        while (
            first + listed < patterns and listed + 1 < len(whole.starts) and end + rows + _AT_ONCE <= len(whole.members)
        ):
            start, end = end, _list_rows(job, first + listed, words, end)
            for at in range(start, end if strata else start):
                job.counts[(first + listed) * strata + job.strata[job.members[at]]] += job.copies[job.members[at]]
            for at in range(end, end + _AT_ONCE):
                job.members[at] = rows
            listed, end = listed + 1, (end + _AT_ONCE - 1) & -_AT_ONCE
            job.starts[listed] = end
        for block in range(0, entries, rows + 1):
            for place in range(listed):
                start, end, pattern = job.starts[place], job.starts[place + 1], first + place
                if len(whole.numbers):
                    high, low = _extremes_of_numbers(job, block, start, end)
                else:
                    planes = _count_in_planes(job, block, start, end)
                    high = _highest_in_planes(job, planes, 0) if wants_highest else 0
                    low = (1 << planes) - 1 - _highest_in_planes(job, planes, -1) if wants_lowest else 0
                job.highest[pattern], job.lowest[pattern] = (
                    max(job.highest[pattern], high),
                    min(job.lowest[pattern], low),
                )
        first += listed

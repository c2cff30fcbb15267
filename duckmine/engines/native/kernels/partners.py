"""The partners of an element: those that are frequent together with it, found for 256 elements at a time.

Among thousands of genes, most of a search at high support is the pairs. The index has each transaction as a mask
over the elements, so adding up the masks of one element's transactions counts all its pairs. The counters are
bit-sliced: vector d0 holds the lowest binary digit of all 256, d1 the next, and so on.
"""

from __future__ import annotations

from typing import Any

from duckmine.engines.native.kernels.jit import called, inlined
from duckmine.engines.native.kernels.words import LANES, filled_lanes, has_any, load_lanes, lowest, store
from duckmine.engines.native.shapes import ID_BITS, Memory

# The width of a one-word mask.
_ONE = (0,)
# Only reaching the minimum is noted, so an entry gets a count that rules nothing out.
_UNKNOWN_COUNT = (ID_BITS >> 1) << 32


@inlined
def _add(first: Any, second: Any, third: Any) -> tuple[Any, Any]:
    """Add three binary digits in every position. Gives the digits of the sums, and the carries."""
    either = first ^ second
    return either ^ third, (first & second) | (either & third)


@called
def list_partners(
    pool: Memory, extent: int, words: int, index: Memory, index_words: int, elements: int, minimum: int, out: int
) -> int:
    """Write from `out` on an entry for each element that `minimum` transactions of the extent have, by falling id.

    `minimum` is 256 at most. Returns the end of the list.
    """
    # Past the space for the result, list where each transaction's mask starts in the index.
    rows = end = out + elements + LANES
    for word in range(words):
        bits = pool[extent + word]
        while bits:
            pool[end] = (64 * word + lowest(bits)) * index_words
            end += 1
            bits &= bits - 1
    # Masks are added four at a time, so pad the list with the empty mask that ends the index.
    for padding in range(3):
        pool[end + padding] = 64 * words * index_words
    # Counting up from here overflows the eighth digit at the minimum.
    start = 256 - minimum
    for block in range(0, index_words, LANES):
        d0, d1 = filled_lanes(_ONE, -(start & 1)), filled_lanes(_ONE, -(start >> 1 & 1))
        d2, d3 = filled_lanes(_ONE, -(start >> 2 & 1)), filled_lanes(_ONE, -(start >> 3 & 1))
        d4, d5 = filled_lanes(_ONE, -(start >> 4 & 1)), filled_lanes(_ONE, -(start >> 5 & 1))
        d6, d7 = filled_lanes(_ONE, -(start >> 6 & 1)), filled_lanes(_ONE, -(start >> 7 & 1))
        frequent, row = filled_lanes(_ONE, 0), rows
        while row < end:
            d0, low = _add(
                d0, load_lanes(_ONE, index, pool[row] + block, 1), load_lanes(_ONE, index, pool[row + 1] + block, 1)
            )
            d0, high = _add(
                d0, load_lanes(_ONE, index, pool[row + 2] + block, 1), load_lanes(_ONE, index, pool[row + 3] + block, 1)
            )
            d1, carry = _add(d1, low, high)
            d2, carry = d2 ^ carry, d2 & carry
            d3, carry = d3 ^ carry, d3 & carry
            d4, carry = d4 ^ carry, d4 & carry
            d5, carry = d5 ^ carry, d5 & carry
            d6, carry = d6 ^ carry, d6 & carry
            d7, carry = d7 ^ carry, d7 & carry
            frequent = frequent | carry
            row += 4
        if has_any(frequent):
            store(pool, rows - LANES, 1, frequent)
            for lane in range(LANES):
                bits = pool[rows - LANES + lane]
                while bits:
                    pool[out] = _UNKNOWN_COUNT | (elements - 1 - 64 * (block + lane) - lowest(bits))
                    out += 1
                    bits &= bits - 1
    return out

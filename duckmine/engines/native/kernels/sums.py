"""The sum of a score over the objects of each of many itemsets, in tall data."""

from __future__ import annotations

from duckmine.engines.native.kernels.words import lowest
from duckmine.engines.native.shapes import Int32s, Int64s


def add_scores(
    offsets: Int64s, ids: Int32s, masks: Int64s, among: Int64s, scores: Int64s, extent: Int64s, sums: Int64s
) -> None:
    """Only the objects of the mask `among` count. `extent` is room to work in."""
    words = len(among)
    for pattern in range(len(sums)):
        for word in range(words):
            extent[word] = among[word]
        for place in range(offsets[pattern], offsets[pattern + 1]):
            mask = masks[ids[place] * words :]
            for word in range(words):
                extent[word] &= mask[word]
        total = 0
        for word in range(words):
            bits = extent[word]
            while bits:
                total += scores[64 * word + lowest(bits)]
                bits &= bits - 1
        sums[pattern] = total

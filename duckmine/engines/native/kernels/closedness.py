"""Whether each of many itemsets is closed, in tall data."""

from __future__ import annotations

from duckmine.engines.native.shapes import Int32s, Int64s


def size_closures(offsets: Int64s, ids: Int32s, masks: Int64s, everyone: Int64s, left: Int32s, sizes: Int64s) -> None:
    """`sizes` comes with the least that each closure can have, and leaves with what it has. `left` is room to work in.

    A few objects rule out all other items, so the rest of an extent is seldom looked at.
    """
    words = len(everyone)
    for pattern in range(len(sizes)):
        count, word = len(left), 0
        for item in range(count):
            left[item] = item
        while word < words and count > sizes[pattern]:
            extent = everyone[word]
            for place in range(offsets[pattern], offsets[pattern + 1]):
                extent &= masks[ids[place] * words + word]
            if extent:
                kept = 0
                for place in range(count):
                    left[kept] = left[place]
                    kept += (extent & ~masks[left[place] * words + word]) == 0
                count = kept
            word += 1
        sizes[pattern] = count

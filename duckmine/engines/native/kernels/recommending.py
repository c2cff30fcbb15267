"""Choosing what to offer each object of a block, from offers that come best first.

An offer is an item with a body. The objects of the block are the bits of a mask, so an offer is tried on all of them
at once, and the time does not depend on how many bodies an object has.
"""

from __future__ import annotations

from duckmine.engines.native.kernels.words import LANES, has_any, load_lanes, lowest, store
from duckmine.engines.native.shapes import Int32s, Int64s


def choose_offers(
    offsets: Int64s,
    ids: Int32s,
    body_offsets: Int64s,
    body_ids: Int32s,
    offered: Int32s,
    masks: Int64s,
    counts: Int32s,
    chosen: Int64s,
) -> None:
    """Give each object its first offers whose body it has, and whose item it neither has nor was offered before.

    `offsets` and `ids` list the items of at most 1,024 objects. An object's offers go in its row of `chosen`, and
    their number in `counts`, which starts at 0. `masks` is room for 32 words an item, and 32 more.
    """
    width = (0, 0, 0, 0)
    words, objects = LANES * len(width), len(counts)
    top = len(chosen) // objects
    # Each item has the mask of the objects that have it, and then that of those that may still be offered it.
    step = 2 * words
    wanting, taking = len(masks) - step, len(masks) - words
    for start in range(0, len(masks), step):
        for word in range(words):
            masks[start + word], masks[start + words + word] = 0, -1
    for row in range(objects):
        word, bit = row >> 6, 1 << (row & 63)
        masks[wanting + word] |= bit
        for place in range(offsets[row], offsets[row + 1]):
            masks[ids[place] * step + word] |= bit
            masks[ids[place] * step + words + word] &= ~bit

    for offer in range(len(offered)):
        lacking = offered[offer] * step + words
        takers = load_lanes(width, masks, wanting, LANES) & load_lanes(width, masks, lacking, LANES)
        for place in range(body_offsets[offer], body_offsets[offer + 1]):
            takers = takers & load_lanes(width, masks, body_ids[place] * step, LANES)
        if not has_any(takers):
            continue
        store(masks, taking, LANES, takers)
        for word in range(words):
            bits = masks[taking + word]
            masks[lacking + word] &= ~bits
            while bits:
                row = word * 64 + lowest(bits)
                chosen[row * top + counts[row]] = offer
                counts[row] += 1
                if counts[row] == top:
                    masks[wanting + word] &= ~(1 << (row & 63))
                bits &= bits - 1

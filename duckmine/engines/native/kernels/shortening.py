"""Shorter masks for the subtree of a node that has few of the transactions: only the bits of its extent are kept."""

from __future__ import annotations

from duckmine.engines.native.kernels.jit import called, inlined
from duckmine.engines.native.kernels.words import gathered, popcount
from duckmine.engines.native.shapes import (
    EXTENT,
    FEWEST_SHORTENED,
    FIRST,
    ID_BITS,
    LAST,
    MASKS_TOP,
    SPLIT,
    TOP,
    WEIGHTS,
    WORDS,
    ListState,
)


@inlined
def pays_to_shorten(state: ListState, frame: int) -> bool:
    """Each entry's mask is read once, to spare each pair of candidates and all that lies below them."""
    frames = state.frames
    candidates, entries = frames[frame + SPLIT] - frames[frame + FIRST], frames[frame + LAST] - frames[frame + FIRST]
    is_possible = frames[frame + WORDS] >= FEWEST_SHORTENED and not (state.views_transactions or state.regenerating)
    return bool(is_possible and candidates * candidates >= 2 * entries)


@inlined
def _place(state: ListState, frame: int, word: int, position: int) -> int:
    """Where the bits of a word go, after `position` others. Those of another weight start a new word."""
    weights = state.frames[frame + WEIGHTS] + word
    is_new_weight = state.weighted and word > 0 and state.masks[weights] != state.masks[weights - 1]
    return (position + 63) & -64 if is_new_weight else position


@called
def shorten(state: ListState, frame: int) -> float:
    """Give each entry a new slot with a shorter mask, if that halves the words and there is room. Returns the work."""
    pool, frames, masks = state.pool, state.frames, state.masks
    first, last, extent, words = (
        frames[frame + FIRST],
        frames[frame + LAST],
        frames[frame + EXTENT],
        frames[frame + WORDS],
    )
    position = 0
    for word in range(words):
        position = _place(state, frame, word, position) + popcount(pool[extent + word])
    fewer = (position >> 6) + 1
    # The first new slot holds the weights. No slot of an ancestor has so high a number.
    weights_slot = frames[frame + MASKS_TOP] // fewer + 1
    weights, top, new_extent = weights_slot * fewer, (weights_slot + 1 + last - first) * fewer, frames[frame + TOP]
    if 2 * fewer > words or top > state.most_mask_words:
        return float(words)
    for at in range(weights, top):
        masks[at] = 0
    for word in range(fewer):
        pool[new_extent + word] = 0
    position = 0
    for word in range(words):
        chosen, position = pool[extent + word], _place(state, frame, word, position)
        count, out, shift = popcount(chosen), position >> 6, position & 63
        # What does not fit in word `out` goes to the next.
        over = ~(-1 << max(shift + count - 64, 0))
        pool[new_extent + out] |= gathered(chosen, chosen) << shift
        if over:
            pool[new_extent + out + 1] = over
        for at in range(first, last if chosen else first):
            bits = gathered(masks[(pool[at] & ID_BITS) * words + word], chosen)
            place = weights + (at - first + 1) * fewer + out
            masks[place] |= bits << shift
            if over:
                masks[place + 1] = bits >> (64 - shift) & over
        if state.weighted and chosen:
            masks[weights + out] = masks[weights + out + (over > 0)] = masks[frames[frame + WEIGHTS] + word]
        position += count
    for at in range(first, last):
        slot = weights_slot + 1 + at - first
        state.elements[slot], pool[at] = state.elements[pool[at] & ID_BITS], (pool[at] & ~ID_BITS) | slot
    frames[frame + EXTENT], frames[frame + WORDS], frames[frame + TOP] = new_extent, fewer, new_extent + fewer
    frames[frame + WEIGHTS], frames[frame + MASKS_TOP] = weights, top
    return float(1.2 * words * (last - first + 4))

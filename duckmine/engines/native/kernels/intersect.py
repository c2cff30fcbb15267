"""The intersect method: a node has its transactions as one mask, its *extent*, and lists its frequent elements.

A child's extent is the AND of its parent's with the mask of one candidate. The candidates that the parent tries
afterwards are the child's *later* elements, and become its own candidates. Those already tried are *earlier*. As in
DCI-Closed (Lucchese, Orlando and Perego), a child fails if all its transactions have an earlier element, since its
closed set has then been found. As in Eclat, each node tries its rarest candidates first.

A list holds an *entry* for each element: its count of transactions in the high half, and its mask's slot in the low.
"""

from __future__ import annotations

from duckmine.engines.native.kernels.exclusions import drop_excluded
from duckmine.engines.native.kernels.jit import called, inlined
from duckmine.engines.native.kernels.partners import list_partners
from duckmine.engines.native.kernels.shortening import pays_to_shorten, shorten
from duckmine.engines.native.kernels.sorting import BUCKETS, sort_by_count
from duckmine.engines.native.kernels.words import popcount
from duckmine.engines.native.shapes import (
    ANSWER,
    COUNT,
    EARLIER,
    EARLIER_END,
    EXTENT,
    FAILED,
    FERTILE,
    FIRST,
    FRAME,
    GENERATORS,
    ID_BITS,
    LAST,
    LATER,
    LATER_END,
    LEAF,
    MASKS_TOP,
    MAXIMAL,
    NO_CHILD,
    SIZE,
    SPLIT,
    TARGET,
    TOP,
    WEIGHTS,
    WORDS,
    ListState,
    Memory,
)

_PIVOTS_TRIED = 8


@inlined
def _words(state: ListState, frame: int) -> int:
    """The length of an extent, which is a constant in the copies that are compiled for one width."""
    return len(state.width) if len(state.width) else int(state.frames[frame + WORDS])


@inlined
def _shared(state: ListState, frame: int, extent: int, slot: int, words: int) -> int:
    """How many transactions of an extent have an element; or their total weight, where they have weights."""
    pool, masks, mask, total = state.pool, state.masks, slot * words, 0
    if state.weighted:
        weights = state.frames[frame + WEIGHTS]
        for word in range(words):
            total += popcount(pool[extent + word] & masks[mask + word]) * (masks[weights + word] & ID_BITS)
    elif words == 1:
        total = popcount(pool[extent] & masks[slot])
    else:
        for word in range(words):
            total += popcount(pool[extent + word] & masks[mask + word])
    return total


@called
def _covers(pool: Memory, extent: int, masks: Memory, mask: int, words: int) -> bool:
    """Whether every transaction of the extent is in the mask."""
    word = 0
    while word < words and not pool[extent + word] & ~masks[mask + word]:
        word += 1
    return word == words


@inlined
def next_child(state: ListState, depth: int, position: int) -> int:
    frame = depth * FRAME
    return position if position < state.frames[frame + SPLIT] - state.frames[frame + FIRST] else NO_CHILD


@inlined
def descend(state: ListState, depth: int, position: int) -> None:
    pool, frames, parent = state.pool, state.frames, depth * FRAME
    frame, words = parent + FRAME, _words(state, parent)
    extent, size = frames[parent + TOP], frames[parent + SIZE]
    # A root has every transaction, and the barred elements count as earlier.
    if depth == 0:
        frames[frame + EXTENT], frames[frame + COUNT] = frames[EXTENT], frames[COUNT]
        frames[frame + TARGET] = state.targets[position]
        later, later_end, earlier_end = state.roots[position], state.roots[position + 1], frames[LAST]
        earlier = earlier_end - state.barred
    else:
        # Candidates are sorted by falling count and tried from the end, so the later ones lie before the child's own.
        later, later_end = frames[parent + FIRST], frames[parent + SPLIT] - 1 - position
        earlier, earlier_end = later_end + 1, frames[parent + LAST]
        slot, inherited = pool[later_end] & ID_BITS, frames[parent + EXTENT]
        for word in range(words):
            pool[extent + word] = pool[inherited + word] & state.masks[slot * words + word]
        pool[size] = state.elements[slot]
        size += 1
        frames[frame + EXTENT], frames[frame + COUNT] = extent, pool[later_end] >> 32
        frames[frame + TARGET] = frames[parent + TARGET]
    frames[frame + LATER], frames[frame + LATER_END] = later, later_end
    frames[frame + EARLIER], frames[frame + EARLIER_END] = earlier, earlier_end
    frames[frame + WORDS], frames[frame + SIZE], frames[frame + TOP] = words, size, extent + words
    frames[frame + WEIGHTS], frames[frame + MASKS_TOP] = frames[parent + WEIGHTS], frames[parent + MASKS_TOP]
    frames[frame + ANSWER] = frames[frame + COUNT] >= state.minimum
    # In the class of a closed set, only an itemset with that set's support is an answer.
    if state.regenerating:
        transactions = 0
        for word in range(words):
            transactions += popcount(pool[frames[frame + EXTENT] + word])
        frames[frame + ANSWER] &= transactions == frames[frame + TARGET]


@inlined
def extend(state: ListState, depth: int, position: int) -> tuple[int, float]:
    pool, frames, frame = state.pool, state.frames, (depth + 1) * FRAME
    words, extent, count = _words(state, frame), frames[frame + EXTENT], frames[frame + COUNT]
    work = 22.0 + 0.2 * words
    if count < state.minimum:
        return FAILED, work
    if depth == 1 and state.index_words:
        _narrow_to_partners(state, frame)
        work += 0.2 * count * state.index_words
    if state.closed:
        work += 0.9 * (frames[frame + EARLIER_END] - frames[frame + EARLIER])
        if _is_covered_earlier(state, frame, words):
            return FAILED, work
    later, later_end = frames[frame + LATER], frames[frame + LATER_END]
    first = out = frames[frame + TOP]
    size, for_generators = frames[frame + SIZE], state.kind == GENERATORS
    for at in range(later, later_end):
        entry = pool[at]
        slot = entry & ID_BITS
        shared = _shared(state, frame, extent, slot, words)
        if (
            shared == count
            and state.absorbs
            and (not state.weighted or _covers(pool, extent, state.masks, slot * words, words))
        ):
            # Every transaction has the element, so it is in the closure. A generator leaves it out.
            pool[size] = state.elements[slot]
            size += not for_generators
        else:
            pool[out] = shared << 32 | slot
            # The entry is kept if it is frequent. If the node's own element did not lower its count, then a set
            # with both is no generator. Equal weights do not show that, since a transaction may weigh nothing.
            out += (shared >= state.minimum) & (not (for_generators and not state.weighted and shared == entry >> 32))
    work += (later_end - later) * (0.8 + 0.3 * words)
    if state.excludes and depth:
        out = drop_excluded(state, pool[frames[frame + SIZE] - 1], first, out, True)
    if state.least_area and not state.weighted:
        work += 3.0 * (out - first)
        out = _drop_short_of_area(state, size, first, out)
    frames[frame + FIRST], frames[frame + SPLIT], frames[frame + TOP], frames[frame + SIZE] = first, out, out, size
    if state.kind == MAXIMAL:
        _keep_if_maximal(state, frame)
        out = frames[frame + SPLIT]
    elif state.regenerating and out > first and not frames[frame + ANSWER]:
        work += (out - first) * 0.3 * words
        # If all the candidates together do not bring the support down to the target, nothing below does.
        if _far_count(state, frame, frames[frame + TARGET] + 1) > frames[frame + TARGET]:
            out = first
    return FERTILE if out > first else LEAF, work


@called
def _drop_short_of_area(state: ListState, size: int, first: int, end: int) -> int:
    """Drop each candidate whose count, times the most elements that a descendant can have, is under the least area.

    Fewer candidates then ask for a higher count. This is Geerts, Goethals and Mielikäinen's bound on tiles.
    """
    pool, own, longest = state.pool, 0, ID_BITS >> 1
    for at in range(size):
        own += state.element_sizes[pool[at]]
    while True:
        out, length = first, own
        for at in range(first, end):
            entry = pool[at]
            kept = (entry >> 32) * longest >= state.least_area
            pool[out] = entry
            out, length = out + kept, length + kept * state.element_sizes[state.elements[entry & ID_BITS]]
        if length == longest or out == first:
            return out
        end, longest = out, length


@inlined
def _narrow_to_partners(state: ListState, frame: int) -> None:
    """Cut the later and earlier elements of a root's child down to those that are frequent with its own."""
    pool, frames = state.pool, state.frames
    own, first = pool[frames[frame + LATER_END]] & ID_BITS, frames[frame + TOP]
    extent, words = frames[frame + EXTENT], frames[frame + WORDS]
    end = list_partners(pool, extent, words, state.index, state.index_words, state.element_count, state.minimum, first)
    at = first
    while pool[at] & ID_BITS != own:
        at += 1
    frames[frame + LATER], frames[frame + LATER_END] = first, at
    frames[frame + EARLIER], frames[frame + EARLIER_END], frames[frame + TOP] = at + 1, end, end


@inlined
def _is_covered_earlier(state: ListState, frame: int, words: int) -> bool:
    """Whether every transaction of the node has one of the earlier elements."""
    pool, frames, extent = state.pool, state.frames, state.frames[frame + EXTENT]
    # Test first the word of the extent that has the most bits, since it rules out nearly every element.
    pivot, most_bits, word = 0, popcount(pool[extent]), 1
    while word < words and (word < _PIVOTS_TRIED or not most_bits):
        bits = popcount(pool[extent + word])
        if bits > most_bits:
            pivot, most_bits = word, bits
        word += 1
    needed, least = pool[extent + pivot], frames[frame + COUNT] << 32
    for at in range(frames[frame + EARLIER], frames[frame + EARLIER_END]):
        entry = pool[at]
        mask = (entry & ID_BITS) * words
        suspect = (entry >= least) & ((needed & ~state.masks[mask + pivot]) == 0)
        if suspect and _covers(pool, extent, state.masks, mask, words):
            return True
    return False


@called
def _far_count(state: ListState, frame: int, enough: int) -> int:
    """Write at TOP the mask of the transactions that have every candidate, and count them. Stops below `enough`."""
    pool, frames, words = state.pool, state.frames, _words(state, frame)
    far, source, count = frames[frame + TOP], frames[frame + EXTENT], 0
    for at in range(frames[frame + SPLIT] - 1, frames[frame + FIRST] - 1, -1):
        mask, count = (pool[at] & ID_BITS) * words, 0
        for word in range(words):
            bits = pool[source + word] & state.masks[mask + word]
            pool[far + word] = bits
            count += popcount(bits)
        source = far
        if count < enough:
            break
    return count


@called
def _keep_if_maximal(state: ListState, frame: int) -> None:
    """Make the node an answer if no element, earlier or later, can join it and leave it frequent.

    Where the candidates are frequent all together, only that set can be maximal, so the node becomes that set.
    """
    pool, frames, words = state.pool, state.frames, _words(state, frame)
    first, split = frames[frame + FIRST], frames[frame + SPLIT]
    frames[frame + ANSWER] = False
    if split > first:
        count = _far_count(state, frame, state.minimum)
        if count < state.minimum:
            return
        for at in range(first, split):
            pool[frames[frame + SIZE]] = state.elements[pool[at] & ID_BITS]
            frames[frame + SIZE] += 1
        frames[frame + EXTENT], frames[frame + COUNT], frames[frame + SPLIT] = frames[frame + TOP], count, first
    for at in range(frames[frame + EARLIER], frames[frame + EARLIER_END]):
        if _shared(state, frame, frames[frame + EXTENT], pool[at] & ID_BITS, words) >= state.minimum:
            return
    frames[frame + ANSWER] = True


@inlined
def is_answer(state: ListState, depth: int) -> bool:
    return bool(state.frames[depth * FRAME + ANSWER])


@inlined
def sets_of(state: ListState, depth: int, far: bool) -> tuple[int, int, int, int]:
    pool, frames, frame = state.pool, state.frames, depth * FRAME
    size, words = frames[frame + SIZE], _words(state, frame)
    if not far:
        return 0, size, frames[frame + EXTENT], -words
    for at in range(frames[frame + FIRST], frames[frame + SPLIT]):
        pool[size] = state.elements[pool[at] & ID_BITS]
        size += 1
    if state.views_transactions:
        _far_count(state, frame, 0)
    return 0, size, frames[frame + TOP], -words


@inlined
def prepare(state: ListState, depth: int, may_count_leaves: bool, only_counts: bool) -> tuple[int, int, float]:
    """Put the earlier elements after the candidates, where children look for them, and sort the candidates."""
    pool, frames, frame = state.pool, state.frames, depth * FRAME
    first, split, words = frames[frame + FIRST], frames[frame + SPLIT], _words(state, frame)
    out, work = split, 10.0 + 5.0 * (split - first)
    if state.closed:
        extent, earlier, earlier_end = frames[frame + EXTENT], frames[frame + EARLIER], frames[frame + EARLIER_END]
        # Counting the earlier elements again drops the rare ones. With long masks, only a large subtree repays that.
        if (split - first) * (split - first) * 4 >= words or state.kind == MAXIMAL:
            work += (earlier_end - earlier) * (0.8 + 0.3 * words)
            for at in range(earlier, earlier_end):
                slot = pool[at] & ID_BITS
                shared = _shared(state, frame, extent, slot, words)
                pool[out] = shared << 32 | slot
                out += shared >= state.minimum
        else:
            work += (earlier_end - earlier) * 0.3
            for at in range(earlier, earlier_end):
                pool[out] = pool[at]
                out += 1
    frames[frame + LAST] = frames[frame + TOP] = out
    # `_narrow_to_partners` needs the root's candidates to stay in the order of their ids.
    if split - first > 1 and not (depth == 1 and state.index_words):
        sort_by_count(pool, first, split, state.minimum, frames[frame + COUNT], out)
    if not len(state.width) and pays_to_shorten(state, frame):
        work += shorten(state, frame)
    return 0, 0, work


@inlined
def pool_needed(state: ListState, depth: int) -> int:
    """A child's extent, its shorter one and its far end, its entries and their copy for sorting, and its partners."""
    frames, frame = state.frames, depth * FRAME
    indexed = 2 * (state.element_count + 64 * frames[frame + WORDS]) if state.index_words else 0
    entries = frames[frame + LAST] - frames[frame + FIRST]
    return int(frames[frame + TOP] + 3 * frames[frame + WORDS] + 2 * entries + indexed + 2 * BUCKETS)

"""The deliver method, for sparse data: LCM's occurrence deliver (Uno, Kiyomi and Arimura).

A node has a conditional database: a *row* for each of its transactions, with only the elements that are still
frequent. Rows with the same candidates are merged, and add up their weights. One pass then *delivers* each row to
the list of every candidate that it has. Elements with a lower id than a node's own are *earlier*, as in `intersect`.

A node whose masks would be cheaper than its rows gets masks, and `intersect` runs its subtree. WORDS is 0 until then.
"""

from __future__ import annotations

from duckmine.engines.native.kernels import intersect
from duckmine.engines.native.kernels.exclusions import drop_excluded
from duckmine.engines.native.kernels.jit import called, inlined
from duckmine.engines.native.kernels.sorting import BUCKETS, sort_by_count, sort_by_id
from duckmine.engines.native.kernels.words import lowest, prefetch
from duckmine.engines.native.shapes import (
    ANSWER,
    COUNT,
    DELIVERED,
    EXTENT,
    FAILED,
    FERTILE,
    FIRST,
    FRAME,
    GENERATORS,
    ID_BITS,
    LAST,
    LEAF,
    MASKS_TOP,
    MAXIMAL,
    MIXER,
    READY,
    ROW_HEAD,
    ROWS_AT,
    ROWS_END,
    SIZE,
    SPLIT,
    TOP,
    VOLUME,
    WORDS,
    ListState,
)

next_child, is_answer = intersect.next_child, intersect.is_answer
_ROWS_AHEAD, _CACHE_LINE = 4, 8
# An element's role while rows are copied; 0 is for one that is dropped.
_EARLIER, _CANDIDATE = 1, 2


@inlined
def descend(state: ListState, depth: int, position: int) -> None:
    pool, frames, parent = state.pool, state.frames, depth * FRAME
    frame = parent + FRAME
    if frames[parent + WORDS]:
        intersect.descend(state, depth, position)
    elif depth or not frames[frame + READY]:
        number, size = frames[parent + SPLIT] - 1 - position - frames[parent + FIRST], frames[parent + SIZE]
        entry, offsets = pool[frames[parent + FIRST] + number], frames[parent + DELIVERED] + number
        pool[size] = entry & ID_BITS
        frames[frame + SIZE], frames[frame + COUNT] = size + (depth > 0), entry >> 32
        frames[frame + ROWS_AT], frames[frame + ROWS_END] = pool[offsets], pool[offsets + 1]
        frames[frame + WORDS], frames[frame + TOP] = 0, frames[parent + TOP]
        frames[frame + ANSWER] = entry >> 32 >= state.minimum


@inlined
def extend(state: ListState, depth: int, position: int) -> tuple[int, float]:
    if state.frames[depth * FRAME + WORDS]:
        return intersect.extend(state, depth, position)
    # The root reads all the data, so it is kept from one task to the next.
    if depth == 0 and state.frames[FRAME + READY]:
        return FERTILE, 0.0
    return _count_rows(state, depth + 1)


@called
def _count_rows(state: ListState, depth: int) -> tuple[int, float]:
    """Count every element in the node's rows, which gives its closure and its candidates."""
    pool, frames, counts, frame = state.pool, state.frames, state.scratch, depth * FRAME
    count, size = frames[frame + COUNT], frames[frame + SIZE]
    own = pool[size - 1] if depth > 1 else -1
    seen = end = frames[frame + TOP]
    volume, rows_end = 0, frames[frame + ROWS_END]
    for at in range(frames[frame + ROWS_AT], rows_end):
        row, ahead = pool[at], pool[min(at + _ROWS_AHEAD, rows_end - 1)]
        prefetch(pool, ahead)
        prefetch(pool, ahead + _CACHE_LINE)
        weight, length = pool[row] >> 32, pool[row + 1]
        volume += length + ROW_HEAD
        for cell in range(row + ROW_HEAD, row + ROW_HEAD + length):
            element = pool[cell]
            # List each element when it is first met. Writing always, and moving on only then, saves a branch.
            pool[end] = element
            end += counts[element] == 0
            counts[element] += weight
    # Divide the elements met into the earlier ones, the closure and the candidates, and clear their counts.
    first = split = end
    earlier_end, lowest_candidate, failed = seen, max(own + 1, state.barred), count < state.minimum
    for at in range(seen, end):
        element = pool[at]
        shared, counts[element] = counts[element], 0
        if shared < state.minimum or element == own:
            continue
        if element < lowest_candidate:
            failed |= state.closed and shared == count
            pool[earlier_end] = shared << 32 | element
            earlier_end += state.closed
        elif shared == count and state.absorbs:
            pool[size] = element
            size += state.kind != GENERATORS
        else:
            pool[split] = shared << 32 | element
            split += 1
    if state.excludes and depth > 1:
        split = drop_excluded(state, own, first, split, False)
    for at in range(seen, earlier_end):
        pool[split + at - seen] = pool[at]
    frames[frame + FIRST], frames[frame + SPLIT], frames[frame + SIZE] = first, split, size
    frames[frame + LAST] = frames[frame + TOP] = split + earlier_end - seen
    frames[frame + VOLUME] = volume
    if state.kind == MAXIMAL:
        frames[frame + ANSWER] = frames[frame + LAST] == first
    work = 50.0 + 1.5 * volume + 12.0 * (frames[frame + ROWS_END] - frames[frame + ROWS_AT]) + 4.0 * (end - seen)
    return FAILED if failed else FERTILE if split > first else LEAF, work


@inlined
def sets_of(state: ListState, depth: int, far: bool) -> tuple[int, int, int, int]:
    """The transactions are only counted, and not listed, unless the state says that they are needed."""
    if far or state.views_transactions:
        return _listed_sets(state, depth, far)
    return 0, state.frames[depth * FRAME + SIZE], 0, state.frames[depth * FRAME + COUNT]


@called
def _listed_sets(state: ListState, depth: int, far: bool) -> tuple[int, int, int, int]:
    pool, frames, frame = state.pool, state.frames, depth * FRAME
    size, out = frames[frame + SIZE], state.transaction_view
    if frames[frame + WORDS]:
        _, size, extent, _ = intersect.sets_of(state, depth, far)
        for word in range(frames[frame + WORDS] * state.views_transactions):
            bits = pool[extent + word]
            while bits:
                pool[out] = state.bit_transactions[64 * word + lowest(bits)]
                out += 1
                bits &= bits - 1
    elif far:
        # Rows do not tell which transactions have every candidate. "None" is a safe bound that costs nothing.
        for at in range(frames[frame + FIRST], frames[frame + SPLIT]):
            pool[size] = pool[at] & ID_BITS
            size += 1
    else:
        for at in range(frames[frame + ROWS_AT], frames[frame + ROWS_END]):
            pool[out] = pool[pool[at]] & ID_BITS
            out += 1
    return 0, size, state.transaction_view, out - state.transaction_view


@inlined
def prepare(state: ListState, depth: int, may_count_leaves: bool, only_counts: bool) -> tuple[int, int, float]:
    frames, frame = state.frames, depth * FRAME
    if frames[frame - FRAME + WORDS]:
        return intersect.prepare(state, depth, may_count_leaves, only_counts)
    if frames[frame + READY]:
        return 0, 0, 0.0
    frames[frame + READY] = depth == 1
    return 0, 0, _make_masks(state, frame) if _masks_are_cheaper(state, frame) else _deliver_rows(state, frame)


@called
def _masks_are_cheaper(state: ListState, frame: int) -> bool:
    """Compare the work of finding all pairs of candidates by masks and by rows."""
    pool, frames = state.pool, state.frames
    first, split, last, count = (
        frames[frame + FIRST],
        frames[frame + SPLIT],
        frames[frame + LAST],
        frames[frame + COUNT],
    )
    words, candidates = (count + 63) >> 6, split - first
    if count > state.most_bits or (last - first + 1) * words > state.most_mask_words:
        return False
    deliveries = cells = 0
    for at in range(first, last):
        cells += pool[at] >> 32
        deliveries += (pool[at] >> 32) * (at < split)
    merged = (frames[frame + ROWS_END] - frames[frame + ROWS_AT]) / count
    by_rows = 60.0 * candidates + deliveries * merged * (9 + 1.5 * cells / count)
    by_masks = candidates * (0.5 * candidates * (0.8 + 0.3 * words) + (last - split)) + (last - first) * words
    return bool(by_masks + cells < by_rows)


@called
def _make_masks(state: ListState, frame: int) -> float:
    """Give each frequent element a mask over the node's rows, and put the mask's slot in its entry.

    A row takes as many bits as it weighs. The bits of the other elements all go to slot 0, which nothing reads.
    """
    pool, frames, slots, masks = state.pool, state.frames, state.scratch, state.masks
    first, last, count = frames[frame + FIRST], frames[frame + LAST], frames[frame + COUNT]
    words = (count + 63) >> 6
    for at in range(first, last):
        element, slot = pool[at] & ID_BITS, at - first + 1
        slots[element], state.elements[slot] = slot * words, element
        pool[at] += slot - element
    for word in range((last - first + 1) * words):
        masks[word] = 0
    position = cells = 0
    for at in range(frames[frame + ROWS_AT], frames[frame + ROWS_END]):
        row = pool[at]
        state.bit_transactions[position] = pool[row] & ID_BITS
        end = position + (pool[row] >> 32)
        while position < end:
            word, taken = position >> 6, min(end - position, 64 - (position & 63))
            bits = ~(-2 << (taken - 1)) << (position & 63)
            for cell in range(row + ROW_HEAD, row + ROW_HEAD + pool[row + 1]):
                masks[slots[pool[cell]] + word] |= bits
            position += taken
            cells += pool[row + 1]
    for slot in range(1, last - first + 1):
        slots[state.elements[slot]] = 0
    for word in range(words):
        pool[last + word] = ~(-2 << (min(64, count - 64 * word) - 1))
    frames[frame + EXTENT], frames[frame + WORDS], frames[frame + TOP] = last, words, last + words
    frames[frame + MASKS_TOP] = (last - first + 1) * words
    sort_by_count(pool, first, frames[frame + SPLIT], state.minimum, count, last + words)
    return float(50 + 1.5 * cells + (last - first) * (6 + 0.2 * words))


@called
def _deliver_rows(state: ListState, frame: int) -> float:
    """Write the conditional database, and for each candidate the list of the rows that have it."""
    pool, frames, places = state.pool, state.frames, state.scratch
    first, split, last = frames[frame + FIRST], frames[frame + SPLIT], frames[frame + LAST]
    for at in range(first, last):
        places[pool[at] & ID_BITS] = _CANDIDATE if at < split else _EARLIER
    rows, rows_end = _write_rows(state, frame)
    for at in range(first, last):
        places[pool[at] & ID_BITS] = 0
    sort_by_id(pool, first, split)
    offsets, lowest_candidate = frames[frame + TOP], pool[split - 1] & ID_BITS
    out = offsets + split - first + 1
    # The first pass counts the rows of each candidate, which places the lists. The second fills them.
    for writing in range(2):
        for at in range(rows, rows_end):
            row = pool[at]
            cell, end = row + ROW_HEAD, row + ROW_HEAD + pool[row + 1]
            while cell < end and pool[cell] >= lowest_candidate:
                if writing:
                    pool[places[pool[cell]]] = row
                places[pool[cell]] += 1
                cell += 1
        for at in range(first, split):
            element = pool[at] & ID_BITS
            if writing:
                places[element] = 0
            else:
                pool[offsets + at - first] = out
                places[element], out = out, out + places[element]
    pool[offsets + split - first] = out
    frames[frame + DELIVERED], frames[frame + TOP] = offsets, out
    return float(100 + 3 * frames[frame + VOLUME] + 25 * (frames[frame + ROWS_END] - frames[frame + ROWS_AT]))


@inlined
def _write_rows(state: ListState, frame: int) -> tuple[int, int]:
    """Copy the rows that have a candidate, keeping the elements that have a role in `scratch`.

    Returns the start and the end of the list of the copies.
    """
    pool, frames, roles = state.pool, state.frames, state.scratch
    inherited = frames[frame + ROWS_END] - frames[frame + ROWS_AT]
    # A merged row hides its transactions, and undercounts the earlier elements.
    may_merge = not state.views_transactions and state.kind != MAXIMAL
    # A hash table finds a row that is already written and has the same candidates.
    table, slots = frames[frame + TOP], 2
    while may_merge and 2 * slots < 3 * inherited:
        slots *= 2
    for slot in range(slots):
        pool[table + slot] = 0
    rows = rows_end = table + slots
    out = rows + inherited
    for at in range(frames[frame + ROWS_AT], frames[frame + ROWS_END]):
        row, end, candidates, digest = pool[at], out + ROW_HEAD, 0, 0
        for cell in range(row + ROW_HEAD, row + ROW_HEAD + pool[row + 1]):
            element = pool[cell]
            role = roles[element]
            pool[end] = element
            end += role > 0
            candidates += role >> 1
            digest += (element + 1) * (element + MIXER) * (role >> 1)
        if not candidates:
            continue
        pool[out], pool[out + 1] = pool[row], end - out - ROW_HEAD
        if may_merge:
            slot = (digest ^ digest >> 29) * MIXER >> 32 & (slots - 1)
            while pool[table + slot] and not _merged(state, pool[table + slot], out, candidates):
                slot = (slot + 1) & (slots - 1)
            if pool[table + slot]:
                continue
            pool[table + slot] = out
        pool[rows_end], out = out, end
        rows_end += 1
    frames[frame + TOP] = out
    return rows, rows_end


@inlined
def _merged(state: ListState, kept: int, row: int, candidates: int) -> bool:
    """Merge `row` into `kept` if they have the same candidates, and say whether they had.

    An earlier element matters only where every transaction has it, so it stays only if both rows have it.
    """
    pool, length = state.pool, state.pool[kept + 1]
    out, end = kept + ROW_HEAD + candidates, kept + ROW_HEAD + length
    if length < candidates or (length > candidates and state.scratch[pool[out]] == _CANDIDATE):
        return False
    for cell in range(ROW_HEAD, ROW_HEAD + candidates):
        if pool[kept + cell] != pool[row + cell]:
            return False
    # Both rows fall, so one pass keeps the earlier elements that they share.
    other, other_end = row + ROW_HEAD + candidates, row + ROW_HEAD + pool[row + 1]
    for cell in range(kept + ROW_HEAD + candidates, end):
        while other < other_end and pool[other] > pool[cell]:
            other += 1
        pool[out] = pool[cell]
        out += other < other_end and pool[other] == pool[cell]
    pool[kept] += pool[row] & ~ID_BITS
    pool[kept + 1] = out - kept - ROW_HEAD
    return True


@inlined
def pool_needed(state: ListState, depth: int) -> int:
    """A child's rows and their delivery, its hash table and lists, and its extent if it turns to masks."""
    frames, frame = state.frames, depth * FRAME
    if frames[frame + WORDS]:
        return intersect.pool_needed(state, depth)
    rows, entries = frames[frame + ROWS_END] - frames[frame + ROWS_AT], frames[frame + LAST] - frames[frame + FIRST]
    masks = (frames[frame + COUNT] >> 6) + 2 * BUCKETS
    return int(frames[frame + TOP] + 2 * frames[frame + VOLUME] + 4 * rows + 4 * entries + masks)

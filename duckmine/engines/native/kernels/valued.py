"""The deliver method with a value beside each element, which gives a node's utility and bounds it below the node.

The bounds are EFIM's (Zida, Fournier-Viger, Lin, Wu and Tseng). A row can add no more than the value of the node's
elements in it and the positive values of its candidates, and it may drop out and add nothing. Over the rows that have
an element, the sum of that is the element's *local* bound: if it falls short, the element is dropped. Counting only
the later candidates gives the *subtree* bound of a child: if that falls short, the child is not opened.

Merged rows stay together in all descendants, so their values are added up, signs and all.
"""

from __future__ import annotations

from duckmine.engines.native.kernels import deliver
from duckmine.engines.native.kernels.exclusions import drop_excluded
from duckmine.engines.native.kernels.jit import called, inlined
from duckmine.engines.native.kernels.sorting import sort_by_id
from duckmine.engines.native.kernels.words import prefetch
from duckmine.engines.native.shapes import (
    ANSWER,
    BOUND,
    COUNT,
    DELIVERED,
    FAILED,
    FERTILE,
    FIRST,
    FRAME,
    HIGHEST,
    ID_BITS,
    LAST,
    LEAF,
    LOWEST,
    MIXER,
    NO_CHILD,
    PLACE,
    READY,
    ROWS_AT,
    ROWS_END,
    SCRATCH_FIELDS,
    SIZE,
    SPLIT,
    SUM,
    TOP,
    UTILITY,
    VALUED_HEAD,
    VOLUME,
    WEIGHT,
    ListState,
)

is_answer, sets_of = deliver.is_answer, deliver.sets_of
# At DELIVERED, each candidate has a record: its list of rows, and its child's utility and subtree bound.
_ROWS, _END, _UTILITY, _BOUND, _RECORD = range(5)
# An element's role while rows are copied; 0 is for one that is dropped.
_EARLIER, _CANDIDATE, _OWN = 1, 2, 4
_ROWS_AHEAD, _BELOW_ANY = 4, -(1 << 62)


@inlined
def utility_of(state: ListState, depth: int, far: bool) -> tuple[int, int]:
    frames, frame = state.frames, depth * FRAME
    return (
        (frames[frame + LOWEST], frames[frame + HIGHEST]) if far else (frames[frame + UTILITY], frames[frame + UTILITY])
    )


@inlined
def next_child(state: ListState, depth: int, position: int) -> int:
    frames, frame = state.frames, depth * FRAME
    count, records = frames[frame + SPLIT] - frames[frame + FIRST], frames[frame + DELIVERED]
    while (
        depth
        and position < count
        and state.pool[records + _RECORD * (count - 1 - position) + _BOUND] < state.least_utility
    ):
        position += 1
    return position if position < count else NO_CHILD


@inlined
def descend(state: ListState, depth: int, position: int) -> None:
    pool, frames, parent = state.pool, state.frames, depth * FRAME
    frame = parent + FRAME
    if depth or not frames[frame + READY]:
        number, size = frames[parent + SPLIT] - 1 - position - frames[parent + FIRST], frames[parent + SIZE]
        entry, record = pool[frames[parent + FIRST] + number], frames[parent + DELIVERED] + _RECORD * number
        pool[size] = entry & ID_BITS
        frames[frame + SIZE], frames[frame + COUNT] = size + (depth > 0), entry >> 32
        frames[frame + ROWS_AT], frames[frame + ROWS_END] = pool[record + _ROWS], pool[record + _END]
        frames[frame + TOP], frames[frame + ANSWER] = frames[parent + TOP], entry >> 32 >= state.minimum
        frames[frame + UTILITY], frames[frame + LOWEST] = pool[record + _UTILITY] if depth else 0, _BELOW_ANY
        frames[frame + HIGHEST] = pool[record + _BOUND] if depth else -_BELOW_ANY


@inlined
def extend(state: ListState, depth: int, position: int) -> tuple[int, float]:
    if depth == 0 and state.frames[FRAME + READY]:
        return FERTILE, 0.0
    frames, frame = state.frames, (depth + 1) * FRAME
    own = state.pool[frames[frame + SIZE] - 1] if depth else -1
    end = _weigh_rows(state, frame, own)
    rows = frames[frame + ROWS_END] - frames[frame + ROWS_AT]
    return _divide(state, frame, own, end), 50.0 + frames[frame + VOLUME] + 12.0 * rows


@called
def _weigh_rows(state: ListState, frame: int, own: int) -> int:
    """Give each element in the node's rows its weight and its local bound. Lists them from TOP, and gives the end."""
    pool, frames, scratch = state.pool, state.frames, state.scratch
    end, rows_end, lowest_candidate = frames[frame + TOP], frames[frame + ROWS_END], max(own + 1, state.barred)
    volume = lowest = highest = 0
    for at in range(frames[frame + ROWS_AT], rows_end):
        row = pool[at]
        prefetch(pool, pool[min(at + _ROWS_AHEAD, rows_end - 1)])
        first, stop = row + VALUED_HEAD, row + VALUED_HEAD + pool[row + 1]
        cell, total, gain = first, 0, 0
        while cell < stop and pool[cell] >= lowest_candidate:
            total, gain, cell = total + pool[cell + 1], gain + max(pool[cell + 1], 0), cell + 2
        held = pool[row + 2] + (pool[cell + 1] if own >= 0 else 0)
        weight, bound = pool[row] >> 32, max(held + gain, 0)
        lowest, highest = lowest + min(held + total - gain, 0), highest + bound
        # Only a closure looks at the earlier elements.
        stop = stop if state.closed else cell
        volume += stop - row + 2
        for cell in range(first, stop, 2):
            numbers = SCRATCH_FIELDS * pool[cell]
            pool[end] = pool[cell]
            end += scratch[numbers + WEIGHT] == 0
            scratch[numbers + WEIGHT] += weight
            scratch[numbers + BOUND] += bound
            if state.closed:
                scratch[numbers + SUM] += pool[cell + 1]
    frames[frame + VOLUME], frames[frame + LOWEST], frames[frame + HIGHEST] = volume, lowest, highest
    return int(end)


@called
def _divide(state: ListState, frame: int, own: int, end: int) -> int:
    """Divide the elements met into the earlier ones, the closure and the candidates, and clear their numbers.

    A closure that would take in a dropped element is short of the least utility, so it need not be noticed.
    """
    pool, frames, scratch = state.pool, state.frames, state.scratch
    count, size, seen = frames[frame + COUNT], frames[frame + SIZE], frames[frame + TOP]
    first = split = end
    earlier_end, lowest_candidate, failed = seen, max(own + 1, state.barred), count < state.minimum
    for at in range(seen, end):
        element = pool[at]
        numbers = SCRATCH_FIELDS * element
        shared, bound, total = scratch[numbers + WEIGHT], scratch[numbers + BOUND], scratch[numbers + SUM]
        scratch[numbers + WEIGHT] = scratch[numbers + BOUND] = scratch[numbers + SUM] = 0
        if shared < state.minimum or bound < state.least_utility or element == own:
            continue
        if element < lowest_candidate:
            failed |= shared == count
            pool[earlier_end] = shared << 32 | element
            earlier_end += 1
        elif shared == count and state.closed:
            pool[size], size = element, size + 1
            frames[frame + UTILITY] += total
        else:
            pool[split], split = shared << 32 | element, split + 1
    if state.excludes and own >= 0:
        split = drop_excluded(state, own, first, split, False)
    for at in range(seen, earlier_end):
        pool[split + at - seen] = pool[at]
    frames[frame + FIRST], frames[frame + SPLIT], frames[frame + SIZE] = first, split, size
    frames[frame + LAST] = frames[frame + TOP] = split + earlier_end - seen
    return FAILED if failed else FERTILE if split > first else LEAF


@inlined
def prepare(state: ListState, depth: int, may_count_leaves: bool, only_counts: bool) -> tuple[int, int, float]:
    pool, frames, frame = state.pool, state.frames, depth * FRAME
    if frames[frame + READY]:
        return 0, 0, 0.0
    frames[frame + READY] = depth == 1
    first, split, joined = frames[frame + FIRST], frames[frame + SPLIT], frames[frame - FRAME + SIZE]
    for clearing in range(2):
        for at in range(first, frames[frame + LAST]):
            role = _CANDIDATE if at < split else _EARLIER
            state.scratch[SCRATCH_FIELDS * (pool[at] & ID_BITS) + PLACE] = 0 if clearing else role
        for at in range(joined, frames[frame + SIZE]):
            state.scratch[SCRATCH_FIELDS * pool[at] + PLACE] = 0 if clearing else _OWN
        if not clearing:
            rows, rows_end = _write_rows(state, frame, 0 if state.closed or depth == 1 else pool[joined])
    sort_by_id(pool, first, split)
    _deliver_rows(state, frame, rows, rows_end)
    return 0, 0, 100.0 + 1.5 * frames[frame + VOLUME] + 25.0 * (frames[frame + ROWS_END] - frames[frame + ROWS_AT])


@called
def _write_rows(state: ListState, frame: int, lowest_read: int) -> tuple[int, int]:
    """Copy the rows that have a candidate, merging those with the same ones. Gives the ends of the list of copies."""
    pool, frames, scratch = state.pool, state.frames, state.scratch
    inherited = frames[frame + ROWS_END] - frames[frame + ROWS_AT]
    table, slots = frames[frame + TOP], 2
    while not state.views_transactions and 2 * slots < 3 * inherited:
        slots *= 2
    for slot in range(slots):
        pool[table + slot] = 0
    rows = rows_end = table + slots
    out = rows + inherited
    for at in range(frames[frame + ROWS_AT], frames[frame + ROWS_END]):
        row, end, candidates, digest = pool[at], out + VALUED_HEAD, 0, 0
        held, cell, stop = pool[row + 2], row + VALUED_HEAD, row + VALUED_HEAD + pool[row + 1]
        while cell < stop and pool[cell] >= lowest_read:
            element, value = pool[cell], pool[cell + 1]
            role = scratch[SCRATCH_FIELDS * element + PLACE]
            pool[end], pool[end + 1] = element, value
            end += 2 * (role & (_CANDIDATE | _EARLIER) > 0)
            held += value * (role >> 2)
            candidates += role & _CANDIDATE
            digest += (element + 1) * (element + MIXER) * (role >> 1 & 1)
            cell += 2
        if not candidates:
            continue
        pool[out], pool[out + 1], pool[out + 2] = pool[row], end - out - VALUED_HEAD, held
        if not state.views_transactions:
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
    """Merge `row` into `kept` if their first `candidates` words have the same elements, and say whether they had."""
    pool, length = state.pool, state.pool[kept + 1]
    out, end = kept + VALUED_HEAD + candidates, kept + VALUED_HEAD + length
    if length < candidates or (length > candidates and state.scratch[SCRATCH_FIELDS * pool[out] + PLACE] == _CANDIDATE):
        return False
    for cell in range(VALUED_HEAD, VALUED_HEAD + candidates, 2):
        if pool[kept + cell] != pool[row + cell]:
            return False
    for cell in range(VALUED_HEAD - 1, VALUED_HEAD + candidates, 2):
        pool[kept + cell] += pool[row + cell]
    # An earlier element stays only if both rows have it. Its value is never read.
    other, other_end = row + VALUED_HEAD + candidates, row + VALUED_HEAD + pool[row + 1]
    for cell in range(kept + VALUED_HEAD + candidates, end, 2):
        while other < other_end and pool[other] > pool[cell]:
            other += 2
        pool[out] = pool[cell]
        out += 2 * (other < other_end and pool[other] == pool[cell])
    pool[kept] += pool[row] & ~ID_BITS
    pool[kept + 1] = out - kept - VALUED_HEAD
    return True


@called
def _deliver_rows(state: ListState, frame: int, rows: int, rows_end: int) -> None:
    """Work out each child's utility and subtree bound, and list the rows of those that are worth opening."""
    pool, frames, scratch = state.pool, state.frames, state.scratch
    first, split, records = frames[frame + FIRST], frames[frame + SPLIT], frames[frame + TOP]
    lowest_candidate, out = pool[split - 1] & ID_BITS, records + _RECORD * (split - first)
    for at in range(rows, rows_end):
        row, later = pool[at], 0
        cell, stop = row + VALUED_HEAD, row + VALUED_HEAD + pool[row + 1]
        while cell < stop and pool[cell] >= lowest_candidate:
            numbers, utility = SCRATCH_FIELDS * pool[cell], pool[row + 2] + pool[cell + 1]
            scratch[numbers + WEIGHT] += 1
            scratch[numbers + BOUND] += max(utility + later, 0)
            scratch[numbers + SUM] += utility
            later, cell = later + max(pool[cell + 1], 0), cell + 2
    highest_opened = -1
    for at in range(first, split):
        numbers, record = SCRATCH_FIELDS * (pool[at] & ID_BITS), records + _RECORD * (at - first)
        pool[record + _ROWS], pool[record + _UTILITY], pool[record + _BOUND] = (
            out,
            scratch[numbers + SUM],
            scratch[numbers + BOUND],
        )
        if scratch[numbers + BOUND] >= state.least_utility:
            scratch[numbers + PLACE], out = out, out + scratch[numbers + WEIGHT]
            highest_opened = max(highest_opened, pool[at] & ID_BITS)
        pool[record + _END] = out
        scratch[numbers + WEIGHT] = scratch[numbers + BOUND] = scratch[numbers + SUM] = 0
    # The early elements have the high bounds, so each row is read from its end.
    for at in range(rows, rows_end if highest_opened >= 0 else rows):
        row = pool[at]
        cell = row + VALUED_HEAD + pool[row + 1] - 2
        while cell > row + 1 and pool[cell] <= highest_opened:
            cursor = SCRATCH_FIELDS * pool[cell] + PLACE
            if scratch[cursor]:
                pool[scratch[cursor]] = row
                scratch[cursor] += 1
            cell -= 2
    for at in range(first, split):
        scratch[SCRATCH_FIELDS * (pool[at] & ID_BITS) + PLACE] = 0
    frames[frame + DELIVERED], frames[frame + TOP] = records, out


@inlined
def pool_needed(state: ListState, depth: int) -> int:
    """A child's rows and their delivery, its hash table, and its entries and records."""
    frames, frame = state.frames, depth * FRAME
    rows, entries = frames[frame + ROWS_END] - frames[frame + ROWS_AT], frames[frame + LAST] - frames[frame + FIRST]
    return int(frames[frame + TOP] + 2 * frames[frame + VOLUME] + 4 * rows + (4 + _RECORD) * entries + 16)

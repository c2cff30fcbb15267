"""The filter method: a node owns the masks of its transactions, and a child keeps those that have its element.

This is Close-by-One (Kuznetsov). Two things cut the tree. A transaction is delivered only to the children under
which it can still reach the floor. And a transaction with a bit that is no longer allowed needs a partner to clear
that bit, so an element that only one such transaction has is no candidate.
"""

from __future__ import annotations

from typing import Any

from duckmine.engines.native.kernels import words
from duckmine.engines.native.kernels.jit import inlined
from duckmine.engines.native.kernels.words import FLAGS_AT_ONCE, LANES, has_any, load, lowest, popcount, store, without
from duckmine.engines.native.shapes import (
    FAILED,
    FERTILE,
    FILTER_FIELDS,
    FIRST_ROW,
    LEAF,
    NO_CHILD,
    ROW_COUNT,
    TESTED_COLUMN,
    FilterState,
)

# Screening reads every transaction for every child, which pays while a child keeps a fair share of them.
_SPARSEST_SCREENED = 4
_FEWEST_MERGED, _MERGED_BITS = 16, 6


@inlined
def _frame(state: FilterState, depth: int) -> int:
    return depth * (FILTER_FIELDS + 3 * len(state.width))


@inlined
def next_child(state: FilterState, depth: int, position: int) -> int:
    children = load(state.width, state.pool, _frame(state, depth) + FILTER_FIELDS + 2 * len(state.width), 1)
    remaining = children & load(state.width, state.onward, position * len(state.width), 1)
    return lowest(remaining) if has_any(remaining) else NO_CHILD


@inlined
def descend(state: FilterState, depth: int, position: int) -> None:
    """Only closed sets are filtered, and those are not known before `extend`."""


@inlined
def extend(state: FilterState, depth: int, element: int) -> tuple[int, float]:
    width, pool, stride, count = state.width, state.pool, state.stride, len(state.width)
    parent = _frame(state, depth)
    child = parent + FILTER_FIELDS + 3 * count
    first, rows = pool[parent + FIRST_ROW], pool[parent + ROW_COUNT]
    closed = load(width, pool, parent + FILTER_FIELDS, 1)
    reach = load(width, pool, parent + FILTER_FIELDS + count, 1) & (
        closed | load(width, state.onward, element * count, 1)
    )
    tested, bit = pool[parent + TESTED_COLUMN] + (element >> 6) * stride, 1 << (element & 63)
    closure, once = words.filled(width, -1), words.filled(width, 0)
    shared = once
    end = out = first + rows
    block = first
    while block < end:
        length, flags, done = min(64, end - block), 0, 0
        while done < length:
            flags |= words.flags_having(pool, tested + block + done, bit) << done
            done += FLAGS_AT_ONCE
        flags &= ~(-2 << (length - 1))
        while flags:
            row = block + lowest(flags)
            flags &= flags - 1
            mask = load(width, pool, state.masks + row, stride)
            store(pool, state.masks + out, stride, mask)
            pool[state.ids + out] = pool[state.ids + row]
            out += 1
            closure = closure & mask
            shared = shared | (once & mask)
            once = once | mask
            if not has_any(without(mask, reach)):
                shared = shared | mask
        block += 64
    work = 10.0 + 3 * count + 0.1 * rows + (0.6 + 0.7 * count) * (out - end)
    # A canonical closure takes in no element that was passed over.
    if out == end or has_any(without(closure, reach)):
        return FAILED, work
    allowed = shared & reach
    pool[child + FIRST_ROW], pool[child + ROW_COUNT] = end, out - end
    store(pool, child + FILTER_FIELDS, 1, closure)
    store(pool, child + FILTER_FIELDS + count, 1, allowed)
    fertile = has_any(without(allowed, closure)) & (
        popcount(allowed & load(width, state.counted, 0, 1)) >= state.minimum
    )
    return FERTILE if fertile else LEAF, work


@inlined
def is_answer(state: FilterState, depth: int) -> bool:
    closed = load(state.width, state.pool, _frame(state, depth) + FILTER_FIELDS, 1)
    return bool(popcount(closed & load(state.width, state.counted, 0, 1)) >= state.minimum)


@inlined
def view_of(state: FilterState, depth: int, far: bool) -> tuple[int, int, int, int]:
    pool, frame, count = state.pool, _frame(state, depth), len(state.width)
    first, rows = pool[frame + FIRST_ROW], pool[frame + ROW_COUNT]
    if not far:
        return frame + FILTER_FIELDS, -count, state.ids + first, rows
    allowed = load(state.width, pool, frame + FILTER_FIELDS + count, 1)
    at, kept = state.ids + first + rows, 0
    for row in range(first, first + rows):
        pool[at + kept] = pool[state.ids + row]
        kept += not has_any(without(allowed, load(state.width, pool, state.masks + row, state.stride)))
    return frame + FILTER_FIELDS + count, -count, at, kept


@inlined
def prepare(state: FilterState, depth: int, plain: bool, merging: bool) -> tuple[int, int, float]:
    width, pool, frame, count = state.width, state.pool, _frame(state, depth), len(state.width)
    first, rows = pool[frame + FIRST_ROW], pool[frame + ROW_COUNT]
    closed = load(width, pool, frame + FILTER_FIELDS, 1)
    allowed = load(width, pool, frame + FILTER_FIELDS + count, 1)
    counted = load(width, state.counted, 0, 1)
    children = candidates = without(allowed, closed)
    tested, work = state.masks, 8.0
    if merging and rows >= _FEWEST_MERGED:
        work += rows
        rows = pool[frame + ROW_COUNT] = _merge_rows(state, first, rows, candidates)
    if popcount(closed & counted) + state.counts_all < state.minimum:
        tested, work = state.deliverable, work + 1.5 * count * rows
        children = _deliver(state, first, rows, allowed, candidates)
    visits = answers = 0
    sample = load(width, pool, state.masks + first, state.stride)
    if plain and _SPARSEST_SCREENED * popcount(sample & candidates) >= popcount(candidates):
        work += popcount(children) * (2.0 + 2 * count + 0.08 * (1 + count) * rows)
        children, visits, answers = _screen(state, first, rows, tested, closed, allowed, children)
    pool[frame + TESTED_COLUMN] = tested
    store(pool, frame + FILTER_FIELDS + 2 * count, 1, children)
    return visits, answers, work


@inlined
def _merge_rows(state: FilterState, first: int, rows: int, candidates: Any) -> int:
    """With few candidates, many rows agree on them all, and only their AND matters. Returns how many are left."""
    width, pool, stride = state.width, state.pool, state.stride
    start = lowest(candidates)
    beyond = load(width, state.onward, min(start + _MERGED_BITS, (start | 63) + 1) * len(width), 1)
    if has_any(candidates & beyond) or 2 << popcount(candidates) > rows:
        return rows
    # The table takes the place of the deliverable masks, which come later.
    table = state.deliverable + first
    store(pool, table, stride, candidates)
    wanted, shift = pool[table + (start >> 6) * stride], start & 63
    keys, column, used = (wanted >> shift) & ((1 << _MERGED_BITS) - 1), state.masks + (start >> 6) * stride, 0
    for key in range(keys + 1):
        store(pool, table + key, stride, words.filled(width, -1))
    for row in range(first, first + rows):
        key = (pool[column + row] >> shift) & keys
        used |= 1 << key
        mask = load(width, pool, state.masks + row, stride)
        store(pool, table + key, stride, mask & load(width, pool, table + key, stride))
    rows = 0
    while used:
        store(pool, state.masks + first + rows, stride, load(width, pool, table + lowest(used), stride))
        used &= used - 1
        rows += 1
    return rows


@inlined
def _deliver(state: FilterState, first: int, rows: int, allowed: Any, candidates: Any) -> Any:
    """Note for each transaction the children that it goes to, and return the children that can be canonical."""
    counted = load(state.width, state.counted, 0, 1)
    once = shared = words.filled(state.width, 0)
    for row in range(first, first + rows):
        mask = load(state.width, state.pool, state.masks + row, state.stride)
        # Each child passes over the elements before it, and the transaction can spare only so many.
        spare = popcount(mask & allowed & counted) - state.minimum
        children = mask & candidates & words.up_to_rank(mask & candidates & counted, spare)
        store(state.pool, state.deliverable + row, state.stride, children)
        shared = shared | (once & children)
        once = once | children
        if not has_any(without(mask, allowed)):
            shared = shared | children
    return shared


@inlined
def _screen(
    state: FilterState, first: int, rows: int, tested: int, closed: Any, allowed: Any, children: Any
) -> tuple[Any, int, int]:
    """Close every child in vector registers and without branches. Count the leaves, and return the fertile."""
    width, pool, stride, count = state.width, state.pool, state.stride, len(state.width)
    counted = load(width, state.counted, 0, 1)
    store(pool, tested + first + rows, stride, words.filled_lanes(width, 0))
    fertile, visits, answers = words.filled(width, 0), 0, 0
    while has_any(children):
        element = lowest(children)
        rest = words.without_lowest(children)
        column, bit = tested + (element >> 6) * stride, 1 << (element & 63)
        closures, unions = words.filled_lanes(width, -1), words.filled_lanes(width, 0)
        row = first
        while row < first + rows:
            lacking = words.lanes_lacking(width, pool, column + row, bit)
            masks = words.load_lanes(width, pool, state.masks + row, stride)
            closures = closures & (masks | lacking)
            unions = unions | without(masks, lacking)
            row += LANES
        closure = words.and_of_lanes(closures)
        reach = allowed & (closed | load(width, state.onward, element * count, 1))
        canonical = not has_any(without(closure, reach))
        grows = has_any(without(words.or_of_lanes(unions) & reach, closure))
        leaf = canonical & (not grows)
        visits += leaf
        answers += leaf & (popcount(closure & counted) >= state.minimum)
        fertile = fertile | ((children ^ rest) & words.filled(width, -int(canonical & grows)))
        children = rest
    return fertile, visits, answers


@inlined
def room(state: FilterState, depth: int) -> int:
    """The pool is made long enough for the deepest path."""
    return 0

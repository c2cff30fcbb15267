"""The filter method: a node lists its transactions as masks, and a child keeps those that have its element.

This is Close-by-One (Kuznetsov). The AND of a child's masks is its closure. The closure must stay within the child's
*reach*: its parent's elements, and the parent's candidates from its own on. Otherwise another node finds that set.

Two things cut the tree. A transaction goes only to the children under which it can still reach the minimum. And
a transaction that has an element out of reach needs a second transaction, whose AND with it clears that element.
So an element is a useful candidate only if two transactions have it, or one that lies within reach.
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
    MOST_SUBSETS,
    NO_CHILD,
    ROW_COUNT,
    TESTED_COLUMN,
    FilterState,
)

# `_screen` reads every row for every child, which pays while a child keeps at least one row in this many.
_SPARSEST_SCREENED = 4
# A table of subsets pays while it has at most this many entries for each row.
_ENTRIES_A_ROW = 16


@inlined
def _frame(state: FilterState, depth: int) -> int:
    """Where the frame starts in the pool. Its fields are followed by three masks: closed, allowed and children."""
    return depth * (FILTER_FIELDS + 3 * len(state.width))


@inlined
def next_child(state: FilterState, depth: int, position: int) -> int:
    children = load(state.width, state.pool, _frame(state, depth) + FILTER_FIELDS + 2 * len(state.width), 1)
    remaining = children & load(state.width, state.onward, position * len(state.width), 1)
    return lowest(remaining) if has_any(remaining) else NO_CHILD


@inlined
def descend(state: FilterState, depth: int, position: int) -> None:
    """Nothing to do: this method finds only closed sets, and a child's set is not known before `extend`."""


@inlined
def extend(state: FilterState, depth: int, element: int) -> tuple[int, float]:
    width, pool, stride, word_count = state.width, state.pool, state.stride, len(state.width)
    parent = _frame(state, depth)
    child = parent + FILTER_FIELDS + 3 * word_count
    first, rows = pool[parent + FIRST_ROW], pool[parent + ROW_COUNT]
    closed = load(width, pool, parent + FILTER_FIELDS, 1)
    reach = load(width, pool, parent + FILTER_FIELDS + word_count, 1) & (
        closed | load(width, state.onward, element * word_count, 1)
    )
    # The column and the bit that say whether a row goes to this child.
    tested, bit = pool[parent + TESTED_COLUMN] + (element >> 6) * stride, 1 << (element & 63)
    closure, seen = words.filled(width, -1), words.filled(width, 0)
    useful = seen
    # The child's rows follow its parent's.
    end = out = first + rows
    block = first
    while block < end:
        # Test 64 rows with vector instructions and no branches, then copy those that passed.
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
            useful = useful | (seen & mask)
            seen = seen | mask
            if not has_any(without(mask, reach)):
                useful = useful | mask
        block += 64
    work = 10.0 + 3 * word_count + 0.1 * rows + (0.6 + 0.7 * word_count) * (out - end)
    if out == end or has_any(without(closure, reach)):
        return FAILED, work
    allowed = useful & reach
    pool[child + FIRST_ROW], pool[child + ROW_COUNT] = end, out - end
    store(pool, child + FILTER_FIELDS, 1, closure)
    store(pool, child + FILTER_FIELDS + word_count, 1, allowed)
    has_candidates = has_any(without(allowed, closure)) & (
        popcount(allowed & load(width, state.counted, 0, 1)) >= state.minimum
    )
    return FERTILE if has_candidates else LEAF, work


@inlined
def is_answer(state: FilterState, depth: int) -> bool:
    closed = load(state.width, state.pool, _frame(state, depth) + FILTER_FIELDS, 1)
    return bool(popcount(closed & load(state.width, state.counted, 0, 1)) >= state.minimum)


@inlined
def sets_of(state: FilterState, depth: int, far: bool) -> tuple[int, int, int, int]:
    pool, frame, word_count = state.pool, _frame(state, depth), len(state.width)
    first, rows = pool[frame + FIRST_ROW], pool[frame + ROW_COUNT]
    if not far:
        return frame + FILTER_FIELDS, -word_count, state.ids + first, rows
    allowed = load(state.width, pool, frame + FILTER_FIELDS + word_count, 1)
    # The transactions that have every allowed element are listed in the free rows after the node's own.
    at, kept = state.ids + first + rows, 0
    for row in range(first, first + rows):
        pool[at + kept] = pool[state.ids + row]
        kept += not has_any(without(allowed, load(state.width, pool, state.masks + row, state.stride)))
    return frame + FILTER_FIELDS + word_count, -word_count, at, kept


@inlined
def prepare(state: FilterState, depth: int, may_count_leaves: bool, only_counts: bool) -> tuple[int, int, float]:
    width, pool, frame, word_count = state.width, state.pool, _frame(state, depth), len(state.width)
    first, rows = pool[frame + FIRST_ROW], pool[frame + ROW_COUNT]
    closed = load(width, pool, frame + FILTER_FIELDS, 1)
    allowed = load(width, pool, frame + FILTER_FIELDS + word_count, 1)
    counted = load(width, state.counted, 0, 1)
    children = candidates = without(allowed, closed)
    tested, work = state.masks, 8.0
    if only_counts and work_at_once(state, depth):
        store(pool, frame + FILTER_FIELDS + 2 * word_count, 1, words.filled(width, 0))
        visits, answers = _count_subsets(state, first, rows, closed, candidates)
        return visits, answers, work_at_once(state, depth)
    # Below the minimum, a row goes only to the children under which it can still reach it.
    if popcount(closed & counted) + state.counts_all < state.minimum:
        tested, work = state.deliverable, work + 1.5 * word_count * rows
        children = _deliver(state, first, rows, allowed, candidates)
    visits = answers = 0
    sample = load(width, pool, state.masks + first, state.stride)
    if may_count_leaves and _SPARSEST_SCREENED * popcount(sample & candidates) >= popcount(candidates):
        work += popcount(children) * (2.0 + 2 * word_count + 0.08 * (1 + word_count) * rows)
        children, visits, answers = _screen(state, first, rows, tested, closed, allowed, children)
    pool[frame + TESTED_COLUMN] = tested
    store(pool, frame + FILTER_FIELDS + 2 * word_count, 1, children)
    return visits, answers, work


@inlined
def work_at_once(state: FilterState, depth: int) -> float:
    pool, frame, word_count = state.pool, _frame(state, depth), len(state.width)
    rows, size = pool[frame + ROW_COUNT], popcount(load(state.width, pool, frame + FILTER_FIELDS, 1))
    allowed = popcount(load(state.width, pool, frame + FILTER_FIELDS + word_count, 1))
    subsets = 1 << min(allowed - size, 62)
    # An entry of the table that no row reaches has every bit, and must not pass for a closed set.
    pays = LANES <= subsets <= min(MOST_SUBSETS, _ENTRIES_A_ROW * rows) and allowed < 64 * word_count
    return float(8 + word_count * (2.0 * rows + subsets)) if pays else 0.0


@inlined
def _count_subsets(state: FilterState, first: int, rows: int, closed: Any, candidates: Any) -> tuple[int, int]:
    """Close every subset of a few candidates at once. Returns how many are closed, and how many of those are answers.

    Entry s of a table becomes the AND of the rows that have subset s, as in LCM 3's complete prefix tree. The table
    borrows the columns that `_deliver` would fill, and the rows' ids give way to their subsets.
    """
    width, pool, stride, table = state.width, state.pool, state.stride, state.deliverable + first
    keys, subsets = state.ids + first, 1
    for row in range(rows):
        pool[keys + row] = 0
    while has_any(candidates):
        element, candidates = lowest(candidates), words.without_lowest(candidates)
        column = state.masks + (element >> 6) * stride + first
        for row in range(rows):
            pool[keys + row] += pool[keys + row] + (pool[column + row] >> (element & 63) & 1)
        subsets *= 2
    for entry in range(0, subsets, LANES):
        store(pool, table + entry, stride, words.filled_lanes(width, -1))
    for row in range(rows):
        at = table + pool[keys + row]
        store(pool, at, stride, load(width, pool, at, stride) & load(width, pool, state.masks + first + row, stride))
    # One candidate at a time, each subset takes in the one that also has it. The last two lie within a vector.
    bit = LANES
    while bit < subsets:
        for half in range(0, subsets >> 1, LANES):
            at = table + half + (half & -bit)
            having = words.load_lanes(width, pool, at + bit, stride)
            store(pool, at, stride, words.load_lanes(width, pool, at, stride) & having)
        bit *= 2
    counted, size, visits, answers = load(width, state.counted, 0, 1), popcount(closed), 0, 0
    for vector in range(0, subsets, LANES):
        for lane in range(LANES):
            closure = load(width, pool, table + vector + lane, stride)
            for more in range(1, LANES):
                closure = closure & load(width, pool, table + vector + (lane | more), stride)
            is_closed = (popcount(closure) == size + popcount(vector) + popcount(lane)) & (vector + lane > 0)
            visits += is_closed
            answers += is_closed & (popcount(closure & counted) >= state.minimum)
    return visits, answers


@inlined
def _deliver(state: FilterState, first: int, rows: int, allowed: Any, candidates: Any) -> Any:
    """Note for each row the children that it goes to, and return the children that are useful."""
    counted = load(state.width, state.counted, 0, 1)
    seen = useful = words.filled(state.width, 0)
    for row in range(first, first + rows):
        mask = load(state.width, state.pool, state.masks + row, state.stride)
        # A child gives up the candidates before its own, and the transaction can lose only `spare` of its elements.
        spare = popcount(mask & allowed & counted) - state.minimum
        children = mask & candidates & words.up_to_rank(mask & candidates & counted, spare)
        store(state.pool, state.deliverable + row, state.stride, children)
        useful = useful | (seen & children)
        seen = seen | children
        if not has_any(without(mask, allowed)):
            useful = useful | children
    return useful


@inlined
def _screen(
    state: FilterState, first: int, rows: int, tested: int, closed: Any, allowed: Any, children: Any
) -> tuple[Any, int, int]:
    """Close every child in vector registers, without copying rows. Most are leaves, which are only counted.

    Returns the children that have candidates of their own, the number of leaves, and how many of those are answers.
    """
    width, pool, stride, word_count = state.width, state.pool, state.stride, len(state.width)
    counted = load(width, state.counted, 0, 1)
    # The last vector reaches past the rows, and what it finds there must go to no child.
    store(pool, tested + first + rows, stride, words.filled_lanes(width, 0))
    with_children, visits, answers = words.filled(width, 0), 0, 0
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
        reach = allowed & (closed | load(width, state.onward, element * word_count, 1))
        canonical = not has_any(without(closure, reach))
        grows = has_any(without(words.or_of_lanes(unions) & reach, closure))
        leaf = canonical & (not grows)
        visits += leaf
        answers += leaf & (popcount(closure & counted) >= state.minimum)
        with_children = with_children | ((children ^ rest) & words.filled(width, -int(canonical & grows)))
        children = rest
    return with_children, visits, answers


@inlined
def pool_needed(state: FilterState, depth: int) -> int:
    """No more than it has: the pool is long enough for the deepest path from the start."""
    return 0

"""Which patterns have a proper superset: in a batch, or among the frequent itemsets."""

from __future__ import annotations

import numpy as np

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.limits import Limits
from duckmine.sets import IdLists, count_bits, pack_pairs, slices_by_cost, words_for
from duckmine.sides import Counts, Flags, Masks, Side

_IDS_AT_ONCE = 1 << 20
_WORDS_AT_ONCE = 1 << 17
# Splitting a comparison costs about this many operations on words for each part, and for each id.
_PART_COST, _ID_COST = 40_000, 20


def have_frequent_superset(context: Context, limits: Limits, closed: Patterns, fewest: int) -> Flags:
    """Which closed sets keep `fewest` of the few objects under some further item. Most soon show one."""
    relation = context.frequent_part(fewest)
    degrees = relation.degrees(Side.ITEMS)
    masks = relation.masks(Side.ITEMS)[np.argsort(-degrees)[: np.count_nonzero(degrees >= fewest)]]
    rows = np.flatnonzero(closed.support > fewest)
    extents, found = closed.extent_masks(context), np.zeros(len(closed), np.bool_)
    while len(rows) and len(masks):
        limits.check()
        step = max(1, _WORDS_AT_ONCE // len(rows))
        shared = np.zeros((len(masks[:step]), len(rows)), np.int16)
        for word in range(masks.shape[1]):
            shared += np.bitwise_count(masks[:step, word, None] & extents[rows, word])
        extended = ((shared >= fewest) & (shared < closed.support[rows])).any(axis=0)
        found[rows[extended]] = True
        rows, masks = rows[~extended], masks[step:]
    return found


def maximal_among(context: Context, limits: Limits, closed: Patterns) -> Patterns:
    """`closed` holds distinct closed sets."""
    if not len(closed):
        return closed
    closed = closed.take(~_have_close_superset(context, limits, closed))
    doubtful = closed.support > closed.support.min()
    if not doubtful.any():
        return closed
    sets = IdLists.concatenate([piece.item_ids(context) for piece in closed.pieces()])
    return closed.take(maximal_lists(limits, sets, doubtful))


def maximal_lists(limits: Limits, sets: IdLists, doubtful: Flags | bool = True) -> Flags:
    """Which of some distinct sets lie in no other. Those that are not `doubtful` are known to."""
    queries = np.flatnonzero(doubtful & (sets.lengths < sets.lengths.max(initial=0)))
    kept = np.ones(len(sets), np.bool_)
    # A set is among its own supersets.
    kept[queries] = _superset_counts(limits, sets.take(queries), sets) == 1
    return kept


def _have_close_superset(context: Context, limits: Limits, closed: Patterns) -> Flags:
    """A quick first pass: the sets with a superset that has one more item, or one object fewer."""
    by_extent = closed.items is None and has_few_objects(context)
    side = Side.OBJECTS if by_extent else Side.ITEMS
    sets = closed.object_ids(context) if by_extent else closed.item_ids(context)
    codes = np.random.default_rng(0).integers(0, 1 << 64, (2, context.count(side)), np.uint64)
    # The sums of random codes stand for the sets. With 128 bits, two sets will not share them.
    first, second = (sets.reduce(np.add, part, 0) for part in codes)
    order = np.argsort(first)
    ordered, beaten = first[order], np.zeros(len(sets), np.bool_)
    # Most smaller sets are absent, and a table of flags says so faster than a binary search.
    shift = np.uint64(64 - (8 * len(sets)).bit_length())
    occupied = np.zeros(1 << (64 - int(shift)), np.bool_)
    occupied[first >> shift] = True
    for rows in slices_by_cost(sets.lengths, _IDS_AT_ONCE):
        limits.check()
        part = sets.take(rows)
        larger = part.owners + rows.start
        wanted = first[larger] - codes[0][part.ids]
        likely = np.flatnonzero(occupied[wanted >> shift])
        likely = likely[np.argsort(wanted[likely])]
        larger, wanted, dropped = larger[likely], wanted[likely], part.ids[likely]
        smaller = order[np.minimum(np.searchsorted(ordered, wanted), len(order) - 1)]
        present = (first[smaller] == wanted) & (second[smaller] == second[larger] - codes[1][dropped])
        beaten[(larger if by_extent else smaller)[present]] = True
    return beaten


def _superset_counts(limits: Limits, queries: IdLists, sets: IdLists) -> Counts:
    """For each query, how many of the sets hold it. Big comparisons split by each query's rarest item."""
    limits.check()
    frequency = np.bincount(sets.ids, minlength=int(queries.ids.max(initial=0)) + 1)
    # An item that every set has tells nothing, and neither does one that no query has.
    telling = np.zeros(len(frequency), np.bool_)
    telling[queries.ids] = True
    telling &= frequency < len(sets)
    queries, sets = _only(queries, telling), _only(sets, telling)
    frequency, counts = frequency[telling], np.full(len(queries), len(sets))
    asking = np.flatnonzero(queries.lengths)
    queries = queries.take(asking)
    rarest = queries.reduce(np.minimum, frequency << 32 | np.arange(len(frequency)), 0) & 0xFFFFFFFF
    parts = np.unique(rarest)
    direct_cost = (len(queries.ids) + len(frequency)) * words_for(len(sets))
    split_cost = _PART_COST * len(parts) + _ID_COST * frequency[parts].sum() * len(sets.ids) / max(len(sets), 1)
    if direct_cost <= 2 * split_cost and len(frequency) * len(sets) <= limits.memory:
        counts[asking] = _counts_by_masks(limits, queries, pack_pairs(sets.ids, sets.owners, len(frequency), len(sets)))
        return counts
    holders = IdLists.from_pairs(sets.ids, sets.owners, len(frequency))
    groups = IdLists.from_pairs(rarest, np.arange(len(queries)), len(frequency))
    for item in parts.tolist():
        counts[asking[groups[item]]] = _superset_counts(limits, queries.take(groups[item]), sets.take(holders[item]))
    return counts


def _only(lists: IdLists, kept: Flags) -> IdLists:
    """The lists cut down to the kept ids, which are numbered anew."""
    inside = lists.where(kept[lists.ids])
    return IdLists(inside.offsets, (np.cumsum(kept, dtype=np.int32) - 1)[inside.ids])


def _counts_by_masks(limits: Limits, queries: IdLists, holders: Masks) -> Counts:
    """`holders` has a mask over the sets for each item. No query is empty."""
    counts, lengths = np.empty(len(queries), np.int64), queries.lengths
    longest_first, step = np.argsort(-lengths), max(1, _WORDS_AT_ONCE // holders.shape[1])
    for start in range(0, len(queries), step):
        limits.check()
        rows = longest_first[start : start + step]
        starts, remaining = queries.offsets[rows], lengths[rows]
        common = holders[queries.ids[starts]]
        for position in range(1, remaining[0]):
            active = np.count_nonzero(remaining > position)
            common[:active] &= holders[queries.ids[starts[:active] + position]]
        counts[rows] = count_bits(common)
    return counts

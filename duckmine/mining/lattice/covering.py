"""The covering relation among the patterns of a result: which lie directly above which."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.engines.native.loading import kernel
from duckmine.engines.native.shapes import CoverBuffers
from duckmine.errors import ResourceError
from duckmine.memory import default_budget, in_words
from duckmine.progress import Progress, silent
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Flags, Side
from duckmine.store.arrow import to_numpy

# Python sees Ctrl-C only between calls of the kernel.
_MEMBERS_AT_ONCE = 1 << 15
_BYTES_PER_MEMBER = 40
_USUAL_COVERS = 64


class Edges(NamedTuple):
    """Positions of patterns, sorted by parent and then by child. The child has more items."""

    parents: Counts
    children: Counts


def covering(dataset: Context, patterns: Patterns, closed: bool, progress: Progress = silent) -> Edges:
    """Closed sets are ordered by their extents too, the other way round, so the shorter side is compared."""
    patterns = patterns.whole(dataset)
    members = {Side.ITEMS: patterns.size.sum(dtype=np.int64), Side.OBJECTS: patterns.support.sum(dtype=np.int64)}
    side = min(members, key=members.__getitem__) if closed else Side.ITEMS
    if (needed := int(members[side]) * _BYTES_PER_MEMBER) > default_budget():
        raise ResourceError(
            f"The lattice of {len(patterns):,} patterns would take {in_words(needed)} of memory. "
            "Mine fewer, with a higher --min-support or a --where."
        )
    larger, smaller = covers_among(members_of(dataset, patterns, side), progress)
    parents, children = (smaller, larger) if side is Side.ITEMS else (larger, smaller)
    keys = np.sort(parents << 32 | children)
    return Edges(keys >> 32, keys & 0xFFFFFFFF)


def members_of(dataset: Context, patterns: Patterns, side: Side) -> IdLists:
    """The items or the objects of every pattern, decoded a piece at a time."""
    decode = Patterns.item_ids if side is Side.ITEMS else Patterns.object_ids
    pieces = patterns.pieces(objects=side is Side.OBJECTS)
    return IdLists.concatenate([IdLists.of([]), *(decode(piece, dataset) for piece in pieces)])


def covers_among(sets: IdLists, progress: Progress = silent) -> tuple[Counts, Counts]:
    """Each pair of distinct sets of which the first holds the second, with no other set between."""
    order = _word_order(sets)
    ordered = sets.take(order)
    # A set that holds all the others, like the bottom concept, covers whatever no other set does.
    is_whole = ordered.lengths == np.count_nonzero(np.bincount(ordered.ids))
    shortest = int(ordered.lengths.min(initial=len(ordered.ids)))
    rows = np.flatnonzero(~is_whole & (ordered.lengths > shortest))
    found = [np.empty(0, np.int64), *_pairs_with_covers(ordered, rows, shortest, progress)]
    for whole in np.flatnonzero(is_whole):
        is_free = ~is_whole
        for pairs in found:
            is_free[pairs[1::2]] = False
        found.append(np.column_stack(np.broadcast_arrays(whole, np.flatnonzero(is_free))).ravel())
    pairs = order[np.concatenate(found)]
    return pairs[0::2], pairs[1::2]


def _pairs_with_covers(sets: IdLists, rows: Counts, shortest: int, progress: Progress) -> Iterator[Counts]:
    """Batches of pairs (row, row of a cover), end to end."""
    find_covers = kernel("find_covers", lambda: progress("Compiling a kernel, once", None))
    most_covers, lengths = _USUAL_COVERS, sets.lengths
    for span in slices_by_cost(lengths[rows] + 1, _MEMBERS_AT_ONCE):
        progress("Linking the patterns", span.start / len(rows))
        left, longest = rows[span], int(lengths[rows[span]].max())
        while len(left):
            counts, covers = np.empty(len(left), np.int64), np.empty(most_covers + 8 * _MEMBERS_AT_ONCE, np.int64)
            path = np.empty((4, longest + 1), np.int64)
            lacks = np.empty(longest * most_covers, np.uint8)
            buffers = CoverBuffers._make(
                [*path, lacks, np.empty(most_covers, np.int64), np.empty(most_covers, np.int32)]
            )
            done = find_covers(sets.offsets, sets.ids, left, shortest, buffers, counts, covers)
            larger = np.repeat(left[:done], counts[:done])
            yield np.column_stack((larger, covers[: len(larger)])).ravel()
            left = left[done:]
            if not done:
                most_covers *= 4


def _word_order(sets: IdLists) -> Counts:
    """Big-endian bytes sort as the numbers do."""
    buffers = [None, pa.py_buffer(sets.offsets * 4), pa.py_buffer(sets.ids.astype(">u4").view(np.uint8))]
    return to_numpy(pc.sort_indices(pa.Array.from_buffers(pa.large_binary(), len(sets), buffers))).astype(np.int64)


def comparable(dataset: Context, pattern: Patterns, batches: Iterable[Patterns], closed: bool) -> Flags:
    """Which patterns of the batches lie above or below the one in `pattern`, or are it."""
    is_item, pattern = np.zeros(dataset.count(Side.ITEMS), np.int32), pattern.whole(dataset)
    is_item[pattern.item_ids(dataset).ids] = 1
    flags = [np.empty(0, np.bool_)]
    for batch in batches:
        if closed and batch.extents is not None:
            extent = pattern.extent_masks(dataset)
            shared = batch.extents & extent
            flags.append((shared == extent).all(axis=1) | (shared == batch.extents).all(axis=1))
        else:
            for piece in batch.whole(dataset).pieces():
                common = piece.item_ids(dataset).reduce(np.add, is_item, 0)
                flags.append(common == np.minimum(piece.size, pattern.size[0]))
    return np.concatenate(flags)


def own_members(dataset: Context, patterns: Patterns, edges: Edges, side: Side) -> IdLists:
    """The reduced labels: each pattern's items that no parent has, or its objects that no child has."""
    lists = members_of(dataset, patterns.whole(dataset), side)
    sources, heirs = (edges.parents, edges.children) if side is Side.ITEMS else (edges.children, edges.parents)
    keys = lists.keys
    kept = np.ones(len(keys), np.bool_)
    for span in slices_by_cost(lists.lengths[sources], 1 << 22):
        inherited = lists.take(sources[span])
        kept[np.searchsorted(keys, heirs[span][inherited.owners] << 32 | inherited.ids)] = False
    return lists.where(kept)

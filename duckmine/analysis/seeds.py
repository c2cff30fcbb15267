"""Good patterns found cheaply, so that the search for the best starts with a high bar."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from duckmine.engines.run import Run
from duckmine.planner.reduction import Reduction
from duckmine.sets import IdLists, equal_rows, pack_flags, words_for
from duckmine.sides import Counts, Masks, Side
from duckmine.store.patterns import Patterns, is_narrow

_WORDS_PER_LEVEL = 1 << 21
_NARROWEST_BEAM, _USUAL_BEAM = 4, 32
_DEEPEST = 64
# Children with equal closures are many, so more are drawn than the beam will hold.
_DRAWN_PER_PLACE = 8


def beam_width(reduction: Reduction, side: Side, wanted: int) -> int:
    """0 where the data is too large for a beam."""
    affordable = _WORDS_PER_LEVEL // max(1, reduction.count(side) * words_for(reduction.count(side.other)))
    return min(affordable, max(wanted, _USUAL_BEAM)) if affordable >= _NARROWEST_BEAM else 0


def beam(run: Run, reduction: Reduction, side: Side, width: int) -> Iterator[Patterns]:
    """Concepts of the reduced data, by levels: add a member of `side`, and keep those that lose least of the other.

    One that satisfies the reduction's formula is a concept of the whole dataset too.
    """
    masks = reduction.relation.masks(side)
    fewest = max(1, reduction.fewest(side.other))
    nodes = pack_flags(np.ones(reduction.count(side.other), np.bool_))[None, :]
    for _ in range(_DEEPEST):
        run.heartbeat()
        shared = _shared_counts(nodes, masks)
        inside = shared == np.bitwise_count(nodes).sum(axis=1)[:, None]
        members = {side: IdLists.from_lengths(inside.sum(axis=1), np.nonzero(inside)[1])}
        members[side.other] = IdLists.from_masks(nodes)
        items, objects = (IdLists(members[s].offsets, reduction.ids[s][members[s].ids]) for s in Side)
        patterns = Patterns.of(items, objects.lengths)
        narrow = is_narrow(run.dataset)
        yield replace(patterns, extents=objects.to_masks(run.dataset.count(Side.OBJECTS))) if narrow else patterns

        shared[inside | reduction.barred[side]] = 0
        drawn = _largest(shared.reshape(-1), _DRAWN_PER_PLACE * width)
        parents, added = np.divmod(drawn[shared.reshape(-1)[drawn] >= fewest], max(1, len(masks)))
        if not len(parents):
            return
        children = nodes[parents] & masks[added]
        groups = equal_rows(children)
        nodes = children[groups.ids[groups.offsets[:-1]][:width]]


def _shared_counts(nodes: Masks, masks: Masks) -> Counts:
    """For each node and mask, their common bits. numpy is quick only when the longer axis is the inner one."""
    if masks.shape[1] > len(masks):
        return np.asarray(np.bitwise_count(nodes[:, None, :] & masks).sum(axis=2, dtype=np.int32))
    columns = np.ascontiguousarray(masks.T)
    return np.asarray(np.bitwise_count(nodes[:, :, None] & columns).sum(axis=1, dtype=np.int32))


def _largest(values: Counts, count: int) -> Counts:
    """The positions of the largest values, largest first."""
    rows = np.argpartition(-values, count)[:count] if count < len(values) else np.arange(len(values))
    return rows[np.argsort(-values[rows])]


def sketches(reduction: Reduction, count: int) -> Patterns:
    """The most frequent items and the longest rows, as rough stand-ins for their closed sets."""
    relation, item_ids = reduction.relation, reduction.ids[Side.ITEMS]
    items, objects = (_largest(relation.degrees(side), count) for side in Side)
    rows = relation.lists(Side.OBJECTS).take(objects)
    lists = IdLists.from_lengths(np.r_[np.ones(len(items), np.int64), rows.lengths], item_ids[np.r_[items, rows.ids]])
    return Patterns.of(lists, np.r_[relation.degrees(Side.ITEMS)[items], np.ones(len(rows), np.int64)])

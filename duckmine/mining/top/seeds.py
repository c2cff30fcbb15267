"""Good patterns found cheaply, so that the search for the best starts from a high threshold."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import requirements
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.context.reduction import Reduction
from duckmine.limits import Limits
from duckmine.mining.top.ranking import PatternRanking
from duckmine.sets import IdLists, count_bits, pack_flags, words_for
from duckmine.sides import Counts, Flags, Masks, Side

_WORDS_PER_LEVEL = 1 << 21
_NARROWEST_BEAM, _USUAL_BEAM = 4, 24
_DEEPEST, _ITEMS_CLOSED = 64, 100
# Children with equal closures are many, so more are drawn than the beam will hold.
_DRAWN_PER_PLACE = 6


def beam_width(reduction: Reduction, side: Side, wanted: int) -> int:
    """0 where the data is too large for a beam."""
    affordable = _WORDS_PER_LEVEL // max(1, reduction.count(side) * words_for(reduction.count(side.other)))
    return min(affordable, max(wanted, _USUAL_BEAM)) if affordable >= _NARROWEST_BEAM and reduction.fits else 0


def beam_search(reduction: Reduction, side: Side, width: int, limits: Limits) -> Iterator[Patterns]:
    """Levels of distinct concepts: add a member of `side` to each, and keep the `width` that lose least of the other.

    One that satisfies the reduction's formula is a concept of the whole dataset too.
    """
    masks = reduction.packed.masks(side)
    fewest = max(1, reduction.fewest(side.other))
    nodes = pack_flags(np.ones(reduction.count(side.other), np.bool_))[None, :]
    seen: set[bytes] = set()
    for _ in range(_DEEPEST):
        limits.check()
        shared, sizes = _shared_counts(nodes, masks), count_bits(nodes)
        inside = shared == sizes[:, None]
        yield _concepts(reduction, side, inside, nodes)

        gains = np.where(inside | reduction.barred(side), 0, shared).reshape(-1)
        drawn = _largest(gains, _DRAWN_PER_PLACE * width)
        parents, added = np.divmod(drawn[gains[drawn] >= fewest], max(1, len(masks)))
        children = nodes[parents] & masks[added]
        new = [key for key in dict.fromkeys(child.tobytes() for child in children) if key not in seen][:width]
        if not new:
            return
        seen.update(new)
        nodes = np.frombuffer(b"".join(new), np.uint64).reshape(len(new), -1)


def _concepts(reduction: Reduction, side: Side, inside: Flags, nodes: Masks) -> Patterns:
    """`inside` gives each concept's members on `side`, and `nodes` those on the other."""
    counts = {side: inside.sum(axis=1), side.other: count_bits(nodes)}
    listed = Side.OBJECTS if has_few_objects(reduction.context) else Side.ITEMS
    kept_ids = np.nonzero(inside)[1] if listed is side else IdLists.from_masks(nodes).ids
    members = IdLists.from_lengths(counts[listed], reduction.ids[listed][kept_ids])
    if listed is Side.ITEMS:
        return Patterns.of(members, counts[Side.OBJECTS])
    support, size = (counts[s].astype(np.int32) for s in (Side.OBJECTS, Side.ITEMS))
    return Patterns(support, size, extents=members.to_masks(reduction.context.count(Side.OBJECTS)))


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


def items_and_rows(reduction: Reduction, count: int) -> Patterns:
    """The most frequent items and the longest rows, as rough stand-ins for their closed sets."""
    if not reduction.fits:
        items = _largest(supports := reduction.degrees(Side.ITEMS), count)
        singles = IdLists.from_lengths(np.ones(len(items), np.int64), reduction.ids[Side.ITEMS][items])
        return Patterns.of(singles, supports[items])
    relation, item_ids = reduction.packed, reduction.ids[Side.ITEMS]
    items, objects = (_largest(relation.degrees(side), count) for side in Side)
    rows = relation.lists(Side.OBJECTS).take(objects)
    lists = IdLists.from_lengths(np.r_[np.ones(len(items), np.int64), rows.lengths], item_ids[np.r_[items, rows.ids]])
    return Patterns.of(lists, np.r_[relation.degrees(Side.ITEMS)[items], np.ones(len(rows), np.int64)])


def single_items(ranking: PatternRanking, formula: Formula, kind: str) -> Patterns:
    """The patterns of the items that score best alone. An item that some object lacks is of any kind but closed."""
    context, degrees = ranking.context, ranking.context.degrees(Side.ITEMS)
    fewest = max(1, requirements(formula, Side.OBJECTS, context).fewest)
    items = np.flatnonzero((degrees >= fewest) & (degrees < context.count(Side.OBJECTS)))
    singles = Patterns.of(IdLists.from_lengths(np.ones(len(items), np.int64), items), degrees[items])
    best = singles.take(np.argsort(-ranking.scores(singles))[:_ITEMS_CLOSED])
    if kind == "closed":
        best = Patterns.of(context.intents(best.object_ids(context)), best.support).listed(context)
    return best.take(ranking.best_first(best, ranking.scores(best)))

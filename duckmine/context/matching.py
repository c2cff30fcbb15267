"""Which objects have enough of the items of each itemset: g, with a tolerance."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from duckmine.context.packed import PackedContext
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Side

_PAIRS_AT_ONCE = 1 << 22


def matching_objects(relation: PackedContext, itemsets: IdLists, share: Fraction) -> IdLists:
    """For each itemset, the objects that have at least `share` of its items. The share is above 0, and exact."""
    if share == 1:
        return relation.extents(itemsets)
    sizes, which = np.unique(itemsets.lengths, return_inverse=True)
    needed = np.array([math.ceil(share * size) for size in sizes.tolist()], np.int64)[which]
    objects, parts = relation.count(Side.OBJECTS), []
    pairs = itemsets.reduce(np.add, relation.degrees(Side.ITEMS), objects)
    for run in slices_by_cost(pairs + 1, _PAIRS_AT_ONCE):
        held, items = distinct_ids(itemsets.take(run).expand(relation.lists(Side.ITEMS)))
        enough, empty = items >= needed[run][held.owners], np.flatnonzero(itemsets.lengths[run] == 0)
        rows = np.r_[held.owners[enough], np.repeat(empty, objects)]
        everyone = np.tile(np.arange(objects), len(empty)) if len(empty) else empty
        parts.append(IdLists.from_pairs(rows, np.r_[held.ids[enough], everyone], len(held)))
    return IdLists.concatenate(parts)


def distinct_ids(lists: IdLists) -> tuple[IdLists, Counts]:
    """Sorted lists with each id once, and how often each came."""
    owners = lists.owners
    firsts = np.flatnonzero(np.diff(owners.astype(np.int64) << 32 | lists.ids, prepend=-1))
    lengths = np.bincount(owners[firsts], minlength=len(lists))
    return IdLists.from_lengths(lengths, lists.ids[firsts]), np.diff(firsts, append=len(owners))

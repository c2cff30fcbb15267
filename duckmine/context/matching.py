"""Which objects have enough of the items of each itemset: g, with a tolerance."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from duckmine.context.packed import PackedContext
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Side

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
        # An object comes once for each item that it has, and its copies lie together.
        held = itemsets.take(run).expand(relation.lists(Side.ITEMS))
        owners = held.owners
        firsts = np.flatnonzero(np.diff(owners.astype(np.int64) << 32 | held.ids, prepend=-1))
        enough = firsts[np.diff(firsts, append=len(owners)) >= needed[run][owners[firsts]]]
        empty = np.flatnonzero(needed[run] == 0)
        rows = np.r_[owners[enough], np.repeat(empty, objects)]
        parts.append(
            IdLists.from_pairs(
                rows, np.r_[held.ids[enough], np.arange(len(empty) * objects) % max(1, objects)], len(held)
            )
        )
    return IdLists.concatenate(parts)

"""What the tabulate method searches: for each group of attributes its *terms*, the short itemsets within it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from duckmine.context.context import Context
from duckmine.sets import IdLists
from duckmine.sides import Counts, Flags, Ids

# Longer itemsets need more tables than there is time for. These bound the memory of the terms and of one table.
_LONGEST, _MOST_TRIED, _MOST_CELLS = 6, 1 << 22, 1 << 21


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of the grouping's group `number`, shortest first from the empty one, but for those that no object has.

    `items` go by their places among the attributes searched. `classes` flags, for each term, the classes that have it.
    """

    number: int
    items: IdLists
    classes: Flags


def terms_of(context: Context, ids: Ids, exclusions: IdLists | None, longest: int) -> list[Terms] | None:
    """Of some attributes of a tall context. None if the itemsets are not short, or the tables would be too large."""
    if not 0 < longest <= _LONGEST or not len(ids) or (grouping := context.as_masks.grouping) is None:
        return None
    numbers = np.unique(groups := grouping.groups[ids])
    if math.prod(sorted(grouping.sizes[numbers].tolist())[-longest:]) > _MOST_CELLS:
        return None
    found = []
    for number in numbers.tolist():
        members = np.flatnonzero(groups == number)
        has = grouping.has[ids[members], : grouping.sizes[number]]
        if (terms := _grown(number, members, has, _may_follow(exclusions, members), longest)) is None:
            return None
        found.append(terms)
    return found


def _may_follow(exclusions: IdLists | None, members: Counts) -> Flags:
    """For each two members of a group, whether the second is later and may be beside the first."""
    allowed = members[:, None] < members
    if exclusions:
        related = exclusions.take(members)
        is_inside = np.isin(related.ids, members)
        allowed[related.owners[is_inside], np.searchsorted(members, related.ids[is_inside])] = False
    return allowed


def _grown(number: int, members: Counts, has: Flags, may_follow: Flags, longest: int) -> Terms | None:
    items, classes = [np.empty((1, 0), np.int32)], [np.ones((1, has.shape[1]), np.bool_)]
    candidates = np.ones((1, len(members)), np.bool_)
    for _ in range(longest):
        if np.count_nonzero(candidates) * max(has.shape) > _MOST_TRIED:
            return None
        parents, added = np.nonzero(candidates)
        kept = (shared := classes[-1][parents] & has[added]).any(axis=1)
        parents, added = parents[kept], added[kept]
        items.append(np.c_[items[-1][parents], members[added]])
        classes.append(shared[kept])
        candidates = candidates[parents] & may_follow[added]
    lengths = np.repeat(np.arange(longest + 1), list(map(len, items)))
    return Terms(number, IdLists.from_lengths(lengths, np.concatenate(items, axis=None)), np.concatenate(classes))

"""The one count that modules and covers are made from: how much of a set each member of the other side meets."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping

import numpy as np

from duckmine.context.packed import PackedContext
from duckmine.context.reduction import Reduction
from duckmine.errors import ResourceError
from duckmine.limits import Limits
from duckmine.memory import in_words
from duckmine.sets import IdLists, ids_of, pack_pairs, ranges, words_for
from duckmine.sides import Counts, Ids, Masks, Side

# A set of items and a set of objects, each as ascending ids.
Block = Mapping[Side, Ids]
# With more cells than this for each one, lists of ids are smaller and quicker than bits.
_SPARSE = 32
_PAIRS_AT_ONCE = 1 << 20
_BYTES_PER_PAIR = 40
# In units of work, which are about a nanosecond.
_WORK_PER_CALL, _WORK_PER_MEMBER, _WORK_PER_ID, _WORK_PER_WORD = 50_000, 4, 10, 2


class Relation:
    """A reduced context under the ids of the whole, from which blocks can be removed.

    `work` stands in for the time spent on it, so that no clock has a say in an answer.
    """

    def __init__(self, reduction: Reduction, limits: Limits) -> None:
        if (needed := _BYTES_PER_PAIR * reduction.pairs) > limits.memory:
            raise ResourceError(
                f"This question holds the table in memory, which takes {in_words(needed)}, and the budget is "
                f"{in_words(limits.memory)}. Give --memory {needed // 10**6 + 1}MB, or a higher --min-support."
            )
        pairs = {side: reduction.ids[side][reduction.packed.pairs[side]] for side in Side}
        context = PackedContext(reduction.context.counts, pairs)
        self.counts, self.pairs, self.work = dict(context.counts), len(context.pairs[Side.ITEMS]), 0
        self.limits = limits
        self.degrees = {side: context.degrees(side) for side in Side}
        is_sparse = self.counts[Side.ITEMS] * self.counts[Side.OBJECTS] > _SPARSE * self.pairs
        self._words = {} if is_sparse else {side: _words(context, side) for side in Side}
        self._lists = {s: IdLists.from_pairs(pairs[s], pairs[s.other], self.counts[s]) for s in Side if is_sparse}

    def meetings(self, side: Side, ids: Ids) -> Counts:
        """For each member of the other side, how many of `ids` it meets."""
        self.limits.check()
        others = self.counts[side.other]
        self.work += _WORK_PER_CALL + _WORK_PER_MEMBER * others
        if self._lists:
            met = self._lists[side].ids[self._places(side, ids)]
            self.work += _WORK_PER_ID * len(met)
            return np.bincount(met, minlength=others + 1)[:others]
        used, mask = self._mask(side, ids)
        self.work += _WORK_PER_WORD * len(used) * others
        words = self._words[side][used]
        words &= mask
        return np.asarray(np.bitwise_count(words).sum(axis=0, dtype=np.int32), np.int64)

    def met(self, side: Side, member: int, among: Ids | None = None) -> Ids:
        """The members of the other side that one member meets: all, or those `among` some."""
        if self._words:
            row = self._words[side][member // 64]
            meets = (row if among is None else row[among]) & np.uint64(1 << member % 64) != 0
            return ids_of(meets) if among is None else among[meets]
        met = self._lists[side][member]
        met = met[met < self.counts[side.other]]
        return met if among is None else np.intersect1d(met, among, assume_unique=True)

    def concept(self, side: Side, ids: Ids) -> Block:
        """The concept that some members of a side generate."""
        shared = ids_of(self.meetings(side, ids) == len(ids))
        return {side: ids_of(self.meetings(side.other, shared) == len(shared)), side.other: shared}

    def ones_in(self, block: Block) -> int:
        side = max(Side, key=self.counts.__getitem__)
        return int(self.meetings(side, block[side])[block[side.other]].sum())

    def copy(self) -> Relation:
        return copy.deepcopy(self, {id(self.limits): self.limits})

    def remove(self, block: Block) -> None:
        lost = {side: self.meetings(side.other, block[side.other])[block[side]] for side in Side}
        self.pairs -= int(lost[Side.ITEMS].sum())
        for side in Side:
            self.degrees[side][block[side]] -= lost[side]
            if self._lists:
                # A removed pair points one past the last member.
                met, places, others = self._lists[side].ids, self._places(side, block[side]), self.counts[side.other]
                met[places[np.isin(met[places], block[side.other], kind="table")]] = others
            else:
                used, mask = self._mask(side, block[side])
                self._words[side][np.ix_(used, block[side.other])] &= ~mask

    def _places(self, side: Side, ids: Ids) -> Counts:
        offsets = self._lists[side].offsets
        return ranges(offsets[ids], offsets[ids + 1] - offsets[ids])

    def _mask(self, side: Side, ids: Ids) -> tuple[Counts, Masks]:
        """The numbers of the words that hold the ids, and those words as a column."""
        flags = np.zeros(64 * len(self._words[side]), np.bool_)
        flags[ids] = True
        mask = np.packbits(flags, bitorder="little").view(np.uint64)
        (used,) = mask.nonzero()
        return used, mask[used, None]


def _words(context: PackedContext, side: Side) -> Masks:
    """A column for each member of the other side: the members of `side` that it meets, as bits."""
    shape = context.count(side.other), context.count(side)
    masks = np.zeros((shape[0], words_for(shape[1])), np.uint64)
    for start in range(0, len(context.pairs[side]), _PAIRS_AT_ONCE):
        some = slice(start, start + _PAIRS_AT_ONCE)
        masks |= pack_pairs(context.pairs[side.other][some], context.pairs[side][some], *shape)
    return np.ascontiguousarray(masks.T)


def cells(block: Block) -> int:
    return math.prod(map(len, block.values()))

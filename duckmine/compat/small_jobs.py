"""Frequent itemsets in plain numpy, for jobs that end before an engine would have started.

This is a second miner, and is here for one reason. mlxtend's users make many small calls, and on those the database,
the plan and the kernel of a real query take several times as long as this whole search, and far longer the first time.

Each itemset keeps, for each row that has it, the cell of its last item; the later cells of that row are the ways to
extend it. A whole level is extended and counted at once.
"""

from __future__ import annotations

import numpy as np

from duckmine.context.packed import PackedContext
from duckmine.sets import IdLists, ranges
from duckmine.sides import Counts, Side

_MOST_STEPS = 10_000_000


def frequent_itemsets(relation: PackedContext, min_count: int, longest: int) -> tuple[IdLists, Counts] | None:
    """The non-empty itemsets of up to `longest` items; None if the job proves large."""
    # With common items last, the itemsets that occur most often have the fewest ways to grow.
    by_support = np.argsort(relation.degrees(Side.ITEMS), kind="stable")
    items, pairs = len(by_support), relation.pairs
    rows = IdLists.from_pairs(
        pairs[Side.OBJECTS], np.argsort(by_support)[pairs[Side.ITEMS]], relation.counts[Side.OBJECTS]
    )
    row_ends = np.repeat(rows.offsets[1:], rows.lengths)
    cells, owners = np.arange(len(rows.ids)), np.zeros(len(rows.ids), np.int64)
    level = np.empty((1, 0), np.int32)
    sets, supports, steps = [], [], 0
    while True:
        extensions = owners * items + rows.ids[cells]
        counts = np.bincount(extensions, minlength=1)
        frequent = np.flatnonzero(counts >= min_count)
        level = np.column_stack([level[frequent // items], frequent % items])
        sets.append(IdLists.from_lengths(np.full(len(level), level.shape[1]), np.sort(by_support[level]).ravel()))
        supports.append(counts[frequent])
        if not len(level) or level.shape[1] == longest:
            return IdLists.concatenate(sets), np.concatenate(supports)
        numbers = np.full(len(counts), -1, np.int32)
        numbers[frequent] = np.arange(len(frequent))
        owners = numbers[extensions].astype(np.int64)
        cells, owners = cells[owners >= 0], owners[owners >= 0]
        later = row_ends[cells] - cells - 1
        steps += int(later.sum()) + len(level) * items // 4
        if steps > _MOST_STEPS:
            return None
        owners = np.repeat(owners, later)
        cells = ranges(cells + 1, later)

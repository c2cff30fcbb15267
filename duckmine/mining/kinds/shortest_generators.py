"""The shortest generators of one pattern.

Each object outside the pattern's extent must lack an item of the generator, so this is a minimum set cover.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from duckmine.context.context import Context
from duckmine.errors import ResourceError
from duckmine.limits import Limits
from duckmine.sets import IdLists, equal_rows, pack_pairs
from duckmine.sides import Counts, Flags, Ids, Side

# 1 where the item of a row is lacking from the object of a column.
Lacks = NDArray[np.float32]
_BYTES_PER_CELL, _BYTES_PER_ANSWER = 16, 400


def shortest_generators(context: Context, limits: Limits, item_ids: Ids) -> list[Ids]:
    """The smallest itemsets with the same extent as `item_ids`, sorted; all, or as many as the query's limit."""
    closure, lacks = _cover_problem(context, limits, item_ids)
    # An item that alone excludes some object is in every generator.
    forced = lacks[:, lacks.sum(axis=0) == 1].any(axis=1)
    lacks = lacks[:, ~lacks[forced].any(axis=0)]
    # Items that exclude the same objects stand in for each other.
    items, objects = np.nonzero(lacks)
    alike = equal_rows(pack_pairs(items, objects, *lacks.shape))
    covers = _smallest_covers(limits, lacks[alike.ids[alike.offsets[:-1]]].astype(np.float32))
    always = np.flatnonzero(forced).tolist()
    choices = (choice for cover in covers for choice in itertools.product(*(alike[row].tolist() for row in cover)))
    most, limit = limits.memory // _BYTES_PER_ANSWER, limits.rows
    wanted = most + 1 if limit is None else min(limit, most + 1)
    found = sorted(sorted([*always, *choice]) for choice in itertools.islice(choices, wanted))
    if len(found) > most:
        raise ResourceError(f"There are more than {most:,} shortest generators. Ask for some of them with limit.")
    return [closure[rows] for rows in found]


def _cover_problem(context: Context, limits: Limits, item_ids: Ids) -> tuple[Ids, Flags]:
    """The closure, and which of its items each distinct object outside the extent lacks."""
    extent = context.extent(item_ids)
    closure = np.sort(context.intent(extent))
    outside = np.setdiff1d(np.arange(context.count(Side.OBJECTS)), extent)
    if len(closure) * len(outside) * _BYTES_PER_CELL > limits.memory:
        raise ResourceError(
            f"The closure has {len(closure):,} items, too many to choose from against {len(outside):,} other objects."
        )
    holders = context.frequent_part(len(extent)).lists(Side.ITEMS).take(closure)
    rows = pack_pairs(holders.ids, holders.owners, context.count(Side.OBJECTS), len(closure))[outside]
    same = equal_rows(rows)
    held = IdLists.from_masks(rows[same.ids[same.offsets[:-1]]])
    lacks = np.ones((len(closure), len(held)), np.bool_)
    lacks[held.ids, held.owners] = False
    return closure, lacks


def _smallest_covers(limits: Limits, lacks: Lacks) -> Iterator[tuple[int, ...]]:
    if not lacks.shape[1]:
        yield ()
        return
    for size in itertools.count(math.ceil(lacks.shape[1] / lacks.sum(axis=1).max())):
        covers = _covers(limits, lacks, np.arange(len(lacks)), size)
        if (first := next(covers, None)) is not None:
            yield first
            yield from covers
            return


def _covers(limits: Limits, lacks: Lacks, rows: Counts, size: int) -> Iterator[tuple[int, ...]]:
    """Each way to cover the columns with `size` of the rows, once. No fewer rows can."""
    limits.check()
    gains, columns = lacks.sum(axis=1), lacks.shape[1]
    if size == 1:
        yield from ((row,) for row in rows[gains == columns].tolist())
        return
    # A row is of no use if even the best others could not cover what it leaves.
    order = np.argsort(-gains, kind="stable")
    order = order[gains[order] >= max(1, columns - gains[order[: size - 1]].sum())]
    if len(order) < size:
        return
    lacks, rows = lacks[order], rows[order]
    # Some row must cover the hardest column. Those tried are left out of the later branches.
    branches = np.flatnonzero(lacks[:, lacks.sum(axis=0).argmin()])
    if size == 2:
        uncovered = 1 - lacks
        for first, second in zip(*np.nonzero(uncovered[branches] @ uncovered.T == 0), strict=True):
            if second > branches[first] or second not in branches:
                yield int(rows[branches[first]]), int(rows[second])
        return
    untried = np.ones(len(rows), np.bool_)
    for branch in branches.tolist():
        untried[branch] = False
        for rest in _covers(limits, lacks[:, lacks[branch] == 0][untried], rows[untried], size - 1):
            yield int(rows[branch]), *rest

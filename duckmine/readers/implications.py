"""What attributes entail by construction: looser bounds, the opposites of other values, and ancestors."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from duckmine.readers.arrays import Mask, Positions, among, joined, pair_keys, take
from duckmine.readers.discretize.cuts import RANGES, Cut, cuts_of_table
from duckmine.sets import IdLists
from duckmine.sides import Ids
from duckmine.store.arrow import from_numpy, to_numpy, whole
from duckmine.store.source_data import NO_IMPLICATIONS, SourceData


def with_implications_of_cuts(data: SourceData) -> SourceData:
    if len(data.cuts) != len(data.attributes):
        return replace(data, implications=NO_IMPLICATIONS)
    columns, is_opposite = whole(data.cuts["source_column"]), among(whole(data.cuts["test"]), ["differs"])
    is_negated = to_numpy(pc.is_in(columns, value_set=columns.filter(from_numpy(is_opposite))))
    ids = np.flatnonzero(is_negated | to_numpy(pc.starts_with(data.cuts["rule"], RANGES)))
    by_column: dict[str, dict[int, Cut]] = {}
    for at, cut in zip(ids.tolist(), cuts_of_table(take(data.cuts, ids)), strict=True):
        by_column.setdefault(cut.source_column, {})[at] = cut
    return replace(data, implications=distinct_links(map(_links, by_column.values())))


def _links(cuts: dict[int, Cut]) -> tuple[Positions, Positions]:
    """Among the cuts of one column, by their ids."""
    ids, tests = np.array(list(cuts)), np.array([cut.test for cut in cuts.values()])
    # NumPy makes NaN of a bound that is absent, and no comparison with that holds.
    low, high = np.array([(cut.low, cut.high) for cut in cuts.values()], float).T[:, :, None]
    words = np.unique(np.array([cut.value or "" for cut in cuts.values()], object), return_inverse=True)[1]
    is_excluded = (tests == "equals")[:, None] & (tests == "differs") & (words[:, None] != words)
    stronger, weaker = np.nonzero((low > low.T) | (high < high.T) | is_excluded)
    return ids[stronger], ids[weaker]


def distinct_links(parts: Iterable[tuple[Positions, Positions]]) -> tuple[Ids, Ids]:
    listed = list(parts)
    keys = np.unique(pair_keys(joined([one[0] for one in listed]), joined([one[1] for one in listed])))
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)


def handed_down(data: SourceData, keep: Mask) -> SourceData:
    """Before attributes are dropped: a pair with one of them gives way to the strongest kept ones that it implies."""
    stronger, weaker = (ids[keep[data.implications[1]]] for ids in data.implications)
    if keep[stronger].all():
        return data
    implied = IdLists.from_pairs(stronger, weaker, len(keep))
    # Of a run of bounds the tightest implies the most, and no opposite implies another.
    is_heir = ~keep[stronger] & (implied.lengths[weaker] == implied.reduce(np.maximum, implied.lengths, 0)[stronger])
    kept = np.flatnonzero(keep)
    heirs = IdLists.from_pairs(joined([kept, stronger[is_heir]]), joined([kept, weaker[is_heir]]), len(keep))
    of_pairs = heirs.take(data.attribute_ids)
    return replace(data, attribute_ids=of_pairs.ids, object_ids=np.repeat(data.object_ids, of_pairs.lengths))

"""New objects, seen through the attributes of the mined data: which of them match which patterns."""

from __future__ import annotations

import numbers
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.context.context import Context
from duckmine.context.matching import distinct_ids, matching_objects
from duckmine.context.packed import PackedContext
from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import among, encode
from duckmine.readers.job import counted
from duckmine.sets import IdLists
from duckmine.sides import Flags, Ids, Side
from duckmine.store.arrow import positions_in, to_numpy, whole
from duckmine.store.source_data import SourceData


def share_to_match(match: object, noise: Fraction | None) -> Fraction:
    """A float stands for its shortest decimal. Left unset, it is the tolerance that the rows were mined with."""
    if match is None:
        return 1 - (noise or Fraction(0))
    if isinstance(match, bool) or not isinstance(match, numbers.Real | Decimal) or not 0 < float(match) <= 1:
        raise InputError(f"match is {match!r}. Give a share of the items, above 0 and at most 1, such as 0.8.")
    return Fraction(str(match))


def in_terms_of(names: pa.Array, data: SourceData) -> PackedContext:
    """The data's relation over the attributes called `names`. Its other attributes are in no pattern."""
    positions = positions_in(names, theirs := data.attributes.column(0))
    if len(positions) and (positions < 0).all():
        warnings.warn(
            f"No item of the new data, such as {theirs[0].as_py()!r}, was in the mined data. Check how it is read.",
            RuntimeWarning,
            stacklevel=5,
        )
    attribute_ids, object_ids = data.all_pairs()
    items = positions[attribute_ids]
    counts = {Side.ITEMS: len(names), Side.OBJECTS: len(data.objects)}
    return PackedContext(counts, {Side.ITEMS: items[items >= 0], Side.OBJECTS: object_ids[items >= 0]})


def segments_among(theirs: pa.Array, names: pa.Array) -> Ids:
    """Where each name is among the segments of new data, or -1. A column of floats writes the segment 2 as 2.0."""
    exact = positions_in(theirs, names)
    as_whole = positions_in(*(pc.replace_substring_regex(one, r"^(-?\d+)\.0$", r"\1") for one in (theirs, names)))
    return np.where(exact >= 0, exact, as_whole)


class Cohort:
    """`data` is None for the mined objects themselves. `was_read` says that it was read for the mined columns.

    An attribute is lacking if it was not measured at all. An item that no basket holds is merely absent.
    """

    def __init__(self, mined: Context, data: SourceData | None, share: Fraction, was_read: bool = False) -> None:
        self._mined, self._data, self._share = mined, data, share
        names = mined.names(Side.ITEMS)
        self.relation = mined.frequent_part(0) if data is None else in_terms_of(names, data)
        self.lacking: Flags = np.zeros(len(names), np.bool_)
        if data is not None and was_read and len(data.cuts) and len(mined.cuts()):
            self.lacking = positions_in(whole(data.attributes.column(0)), names) < 0
        self._missed = np.zeros(len(names), np.bool_)
        self._shortened = self._emptied = 0

    def objects_with(self, itemsets: IdLists) -> IdLists:
        """For each itemset, the objects that have the share of its measured items. With none measured, nobody."""
        if not (gone := self.lacking[itemsets.ids]).any():
            return matching_objects(self.relation, itemsets, self._share)
        left = np.bincount(itemsets.owners[~gone], minlength=len(itemsets))
        emptied = (left == 0) & (itemsets.lengths > 0)
        self._missed[itemsets.ids[gone]] = True
        self._shortened += int(np.count_nonzero((left < itemsets.lengths) & ~emptied))
        self._emptied += int(np.count_nonzero(emptied))
        # No object has a lacking item, so an itemset with nothing else keeps them.
        kept = itemsets.ids[~gone | emptied[itemsets.owners]]
        shorter = IdLists.from_lengths(np.where(emptied, itemsets.lengths, left), kept)
        return matching_objects(self.relation, shorter, self._share)

    def objects_unknown(self, itemsets: IdLists) -> IdLists:
        """For each itemset, the objects that have no value for one of its items."""
        if self._data is None or not len(unknown := self._data.unknown):
            return IdLists.from_lengths(np.zeros(len(itemsets), np.int64), itemsets.ids[:0])
        columns, codes = encode(whole(unknown["source_column"]))
        blanks = IdLists.from_pairs(codes, to_numpy(unknown["object_id"]), len(columns))
        items = positions_in(self._mined.names(Side.ITEMS), self._data.cuts["attribute"])
        sources = positions_in(columns, self._data.cuts["source_column"])
        used = (items >= 0) & (sources >= 0)
        objects = itemsets.expand(IdLists.from_pairs(items[used], sources[used], len(self.lacking))).expand(blanks)
        return distinct_ids(objects)[0]

    def warnings(self) -> list[str]:
        """What was lacking in the itemsets so far, and whether the cut points seem to suit the new values."""
        said = []
        if names := self._mined.names_of(Side.ITEMS, np.flatnonzero(self._missed).astype(np.int32)):
            fates = {
                "matched on the items that are left": self._shortened,
                "with no item left, matching nobody": self._emptied,
            }
            said.append(
                f"The new data lacks the columns or cuts for {counted(len(names), 'item')}: {some_names(names, 5)}. "
                + "; ".join(f"{counted(count, 'pattern')} {fate}" for fate, count in fates.items() if count)
                + "."
            )
        if self._data is not None and (share := self._one_sided(self._data.cuts)):
            said.append(
                f"For {share:.0%} of the cut points, all new objects are on one side. If the new data is on another "
                "scale, give --recut (in Python, recut=True) to cut it at points of its own."
            )
        return said

    def _one_sided(self, cuts: pa.Table) -> float:
        """The share of the cuts that all new objects pass or all fail, if it is far above that of a random sample."""
        items = positions_in(self._mined.names(Side.ITEMS), cuts["attribute"])
        items, count = items[(items >= 0) & among(whole(cuts["test"]), ["range"])], self.relation.count(Side.OBJECTS)
        if not len(items):
            return 0
        before = self._mined.degrees(Side.ITEMS)[items] / max(1, self._mined.count(Side.OBJECTS))
        seen = float(np.isin(self.relation.degrees(Side.ITEMS)[items], (0, count)).mean())
        expected = (before**count + (1 - before) ** count).mean()
        # A few objects fall on one side by chance, and correlated columns do so together.
        return seen if seen > 0.5 + expected and expected ** min(len(items), 5) < 0.001 else 0

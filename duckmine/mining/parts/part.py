"""A part of a search: the patterns that have one of some attributes and none of the rarer ones, and their rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import requirements
from duckmine.context.packed import PackedContext
from duckmine.context.reduction import Reduction
from duckmine.context.rows import Rows, numbering
from duckmine.sets import IdLists, uniform
from duckmine.sides import Counts, Ids, Side
from duckmine.store.arrow import numpy_table


@dataclass(frozen=True)
class Part:
    """Its rows give each item by its position in `attributes`, and leave out the `required`, which they all have.

        attributes   | commonest … … … … rarest | barred |
                                 |<-- wanted -->|
                     |<--------- free --------->|

    A pattern has any of the free attributes, and one of the wanted, if there are such. The barred are in no pattern.
    A closed search keeps them, to notice when a closure takes one in.
    """

    attributes: Ids
    free: int
    wanted: int
    required: Ids

    @classmethod
    def of_all(cls, reduction: Reduction) -> Part:
        ids, barred = reduction.ids[Side.ITEMS], reduction.barred(Side.ITEMS)
        required = reduction.required[Side.ITEMS].required[ids]
        order = np.lexsort((-reduction.context.degrees(Side.ITEMS)[ids], barred))
        return cls(ids[order[~required[order]]], int((~barred & ~required).sum()), 0, ids[required])

    def tests(self, whole: Reduction) -> Formula:
        """What sets its patterns apart from those of the other parts."""
        spelt = whole.context.spelt
        wanted, barred = self.attributes[self.free - self.wanted : self.free], self.attributes[self.free :]
        tests = [
            model.set_test(Side.ITEMS, "all", np.sort(self.required), f"items @> {spelt(self.required)}"),
            model.set_test(Side.ITEMS, "none", np.sort(barred), "no rarer item"),
        ]
        if self.wanted:
            tests.append(model.set_test(Side.ITEMS, "none", np.sort(wanted), f"NOT items && {spelt(wanted)}", True))
        return conjunction(*tests)

    def reduction(self, whole: Reduction, rows: Rows, merged: bool, for_generators: bool) -> Reduction:
        """The part in memory, ready to be planned like any other search."""
        context, formula = whole.context, conjunction(whole.formula, self.tests(whole))
        ids = np.sort(np.r_[self.attributes, self.required])
        required = {**whole.required, Side.ITEMS: requirements(formula, Side.ITEMS, context)}
        kept = {**whole.kept, Side.ITEMS: numbering(ids, context.count(Side.ITEMS)) >= 0}
        if model.has_utility(formula):
            # Rows have no values, so DuckDB cuts the relation down to the part.
            kept[Side.OBJECTS] = np.zeros(context.count(Side.OBJECTS), np.bool_)
            kept[Side.OBJECTS][rows.objects] = True
            pairs = len(rows.items.ids) + len(rows) * len(self.required)
            return replace(whole, formula=formula, kept=kept, required=required, pairs=pairs)
        local, shared = (np.searchsorted(ids, some).astype(np.int32) for some in (self.attributes, self.required))
        items = IdLists(rows.items.offsets, local[rows.items.ids])
        if len(shared):
            cells = np.insert(items.ids, np.repeat(items.offsets[1:], len(shared)), np.tile(shared, len(rows)))
            items = IdLists.from_lengths(items.lengths + len(shared), cells)
        rows = replace(rows, items=items)
        if for_generators:
            wanted = [local[self.free - self.wanted : self.free]] * bool(self.wanted)
            rows = Rows.concatenate([rows, _rows_that_lack([*shared[:, None], *wanted], len(ids))])
        pairs = len(rows.items.ids)
        return PartReduction(
            context, formula, whole.closed, whole.within, kept, required, whole.floors, pairs, rows, merged
        )


def _rows_that_lack(lacking: list[Ids], count: int) -> Rows:
    """A search for generators skips an item that costs no object, and in a part the required and wanted cost none.

    These made-up rows are what they cost. No pattern of the part is in one.
    """
    ones = np.ones(len(lacking), np.int32)
    return Rows(IdLists.of([model.complement(ids, count) for ids in lacking]), ones, ones)


@dataclass(frozen=True, eq=False)
class PartReduction(Reduction):
    """Its objects are those of `rows`, so that nothing here grows with the whole dataset: `kept` has more.

    Where rows are `merged`, objects are only counted, and all go by the id 0.
    """

    rows: Rows
    merged: bool

    @cached_property
    def ids(self) -> Mapping[Side, Ids]:
        objects = uniform(np.int32(0), int(self.rows.copies.sum())) if self.merged else self.rows.objects
        return {Side.ITEMS: np.flatnonzero(self.kept[Side.ITEMS]).astype(np.int32), Side.OBJECTS: objects}

    def count(self, side: Side) -> int:
        return len(self.ids[side])

    @cached_property
    def packed(self) -> PackedContext:
        items = self.rows.items
        if self.merged:
            items = items.take(np.repeat(np.arange(len(items)), self.rows.copies))
        return PackedContext({s: self.count(s) for s in Side}, {Side.ITEMS: items.ids, Side.OBJECTS: items.owners})

    @cached_property
    def incidence(self) -> str:
        table = vars(self)["_lent"] = numpy_table(**{f"{side.noun}_id": self.packed.pairs[side] for side in Side})
        return self.context.session.lend(table)

    def degrees(self, side: Side) -> Counts:
        return self.packed.degrees(side)

    @cached_property
    def has_many_equal_rows(self) -> bool:
        return self.merged

    def merged_rows(self) -> tuple[IdLists, Counts]:
        return self.rows.items, self.rows.copies.astype(np.int64)

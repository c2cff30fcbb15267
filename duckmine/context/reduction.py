"""Shrinking the context in SQL before a search, by what every answer must satisfy.

If every answer has the items E, only the objects g(E) matter. If every answer reaches a floor on its objects, such
as a minimum support, an attribute whose own extent falls short of it is in no answer. Both hold with the sides
swapped too. Neither cut changes the closure of a set that meets the floors.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import LARGEST_FLOOR, Floor, Requirements, least_area, requirements
from duckmine.constraints.transpose import ExtentTable
from duckmine.constraints.utility import least_utility
from duckmine.context.context import Context
from duckmine.context.packed import PackedContext
from duckmine.context.rows import numbering, numbering_table, renumbered
from duckmine.context.terms import Terms, terms_of
from duckmine.sets import IdLists, ids_of, once, picked, sum_of, uniform
from duckmine.sides import Counts, Flags, Ids, Side
from duckmine.store.arrow import id_lists, to_numpy
from duckmine.store.sqltext import statement

# Each pass reads the whole relation, and later ones drop little.
_MOST_PASSES = 6
# Between these sizes a query has to repay its time. Below, it takes next to none. Above, memory matters more.
_FEW_PAIRS, _MANY_PAIRS = 1 << 14, 1 << 21
# So many pairs take longer to fetch than most searches of their masks do.
_TOO_MANY_PAIRS = 1 << 23


class _Ids(dict[Side, Ids]):
    """Each side's are worked out when they are first asked for."""

    def __init__(self, kept: Mapping[Side, Flags]) -> None:
        self._kept = kept

    def __missing__(self, side: Side) -> Ids:
        return self.setdefault(side, ids_of(self._kept[side]))


@dataclass(frozen=True, eq=False)
class Reduction:
    """The part of a context that a search for `formula` needs. Its members are numbered anew, in their old order.

    `kept`, `required` and `floors` go by the ids of the whole context. `pairs` is an estimate.
    """

    context: Context
    formula: Formula
    closed: bool
    # g(E) of the items that every answer has, if there are any.
    within: ExtentTable | None
    kept: Mapping[Side, Flags]
    required: Mapping[Side, Requirements]
    floors: Mapping[Side, list[Floor]]
    pairs: int

    @cached_property
    def ids(self) -> Mapping[Side, Ids]:
        """The id in the whole context of each member."""
        return _Ids(self.kept)

    def count(self, side: Side) -> int:
        return self._counts[side]

    @cached_property
    def _counts(self) -> dict[Side, int]:
        return {side: sum_of(self.kept[side]) for side in Side}

    @property
    def fits(self) -> bool:
        """Whether a search can hold it in memory. Do not ask for `packed` otherwise, nor for the `ids` of objects."""
        return self.context.fits(self.pairs, self.count(Side.OBJECTS)) and not self.has_only_masks

    @property
    def is_tall(self) -> bool:
        """Whether the context's masks can stand for it. A part of a search has rows of its own."""
        return type(self) is Reduction and self.context.is_tall

    @property
    def has_only_masks(self) -> bool:
        """Whether it fits as the context's masks, and its pairs are not to be fetched."""
        are_many = self.pairs > _TOO_MANY_PAIRS or not self.context.fits(self.pairs, self.count(Side.OBJECTS))
        return are_many and self.is_tall and self.context.prefers_masks

    @cached_property
    def terms(self) -> list[Terms] | None:
        """For the tabulate method. None if it does not apply."""
        if self.closed or not self.is_tall:
            return None
        return terms_of(self.context, self.ids[Side.ITEMS], self.exclusions, self.required[Side.ITEMS].most)

    def barred(self, side: Side) -> Flags:
        """The members that are in no answer. A closed search keeps them, to notice when a closure takes one in."""
        return picked(self.required[side].barred, self.ids[side])

    @cached_property
    def exclusions(self) -> IdLists | None:
        """For a search of itemsets, if items imply others: for each attribute, those that may not be beside it."""
        if self.closed or not (implied := self.context.implied):
            return None
        ids = self.ids[Side.ITEMS]
        related = renumbered(implied.related.take(ids), numbering(ids, self.context.count(Side.ITEMS)))
        return related if len(related.ids) else None

    def fewest(self, side: Side) -> int:
        """The fewest members that an answer has on a side."""
        return self._fewest[side]

    @cached_property
    def _fewest(self) -> dict[Side, int]:
        def needed(side: Side, floor: Floor) -> int:
            if floor.is_count:
                return min(floor.minimum, self.count(side) + 1)
            return (
                int(np.searchsorted(np.cumsum(np.sort(picked(floor.weights, self.ids[side]))[::-1]), floor.minimum)) + 1
            )

        return {side: max((needed(side, floor) for floor in self.floors[side]), default=0) for side in Side}

    @cached_property
    def _kept_tables(self) -> dict[Side, pa.Table]:
        cut = (side for side in Side if not self.kept[side].all())
        return {side: numbering_table(self.ids[side]) for side in cut}

    @cached_property
    def incidence(self) -> str:
        """The reduced relation (attribute_id, object_id), for a FROM clause on the context's session."""
        relation = self.context.incidence
        for side, table in self._kept_tables.items():
            relation = self.context.cut(relation, side, table)
        return relation

    @cached_property
    def packed(self) -> PackedContext:
        """The reduced relation in memory, for a compiled kernel."""
        return self.context.fetch(self.incidence, {side: self.count(side) for side in Side})

    def degrees(self, side: Side) -> Counts:
        """How many of the other side each member meets. No query is needed once a kernel has the pairs."""
        if "packed" in vars(self):
            return self.packed.degrees(side)
        if self.kept[side.other].all():
            return self.context.degrees(side)[self.ids[side]]
        if side not in self._degrees:
            self._degrees[side] = self.context.degrees_in(self.incidence, side, self.count(side))
        return self._degrees[side]

    @cached_property
    def _degrees(self) -> dict[Side, Counts]:
        return {}

    @cached_property
    def has_many_equal_rows(self) -> bool:
        """Whether merging would leave under half of the rows. In a small context it cannot repay a query."""
        if self.pairs < _MANY_PAIRS:
            return False
        distinct = self.context.session.value(statement("context/distinct_rows", incidence=self.incidence))
        return bool(2 * distinct < self.count(Side.OBJECTS))

    def merged_rows(self) -> tuple[IdLists, Counts]:
        """In place of `packed`: the distinct rows, and how many objects have each."""
        found = self.context.session.table(statement("context/merge_equal_rows", incidence=self.incidence))
        rows, copies = id_lists(found["attribute_ids"]), to_numpy(found["copies"])
        if empty := self.count(Side.OBJECTS) - int(copies.sum()):
            return IdLists.concatenate([rows, IdLists.of([[]])]), np.r_[copies, empty]
        return rows, copies

    def for_decoding(self) -> Context | PackedContext:
        """All that it takes to decode the answers, under the ids of the whole context. If it fits, it is a copy."""
        if not self.fits:
            return self.context
        context, pairs = self.context, self.packed.pairs
        original = {side: self.ids[side][pairs[side]] if side in self._kept_tables else pairs[side] for side in Side}
        return PackedContext(context.counts, original, {side: context.names(side) for side in Side}, self.packed.values)


def reduce(context: Context, formula: Formula, closed: bool) -> Reduction:
    """`formula` is normalised. With `closed` off, the reduction is for a search of every itemset."""
    required = {side: requirements(formula, side, context) for side in Side}
    floors = {side: [*required[side].floors, *_area_floors(context, formula, side)] for side in Side}
    floors[Side.OBJECTS] += _utility_floors(context, formula)
    items, objects = (ids_of(required[side].required) for side in Side)
    # Spark cuts down to g(E) as it reads the rows.
    items = items[:0] if context.is_spread else items
    within = ExtentTable(f"g({context.spelt(items)})", items, context.extent(items)) if len(items) else None
    kept = {side: uniform(np.True_, context.count(side)) for side in Side}
    for side, members in ((Side.ITEMS, items), (Side.OBJECTS, objects)):
        if len(members):
            kept[side.other] = np.zeros(context.count(side.other), np.bool_)
            kept[side.other][context.derive(side, [members])[0]] = True
    if not closed:
        kept[Side.ITEMS] = kept[Side.ITEMS] & ~required[Side.ITEMS].barred
    pairs = context.record.pairs * math.prod(sum_of(flags) / max(len(flags), 1) for flags in kept.values())
    waiting = [Side.OBJECTS, Side.ITEMS]
    for _ in range(_MOST_PASSES):
        if not waiting:
            break
        side = waiting.pop(0)
        # Parts need no total for each object, which would be large itself.
        if side is Side.OBJECTS and (context.prefers_masks or not context.fits(pairs, 0)):
            continue
        for floor in _worth_testing(floors[side.other], required[side.other]):
            if _can_drop_little(floor, pairs, sum_of(kept[side])) and context.fits(pairs, 0):
                continue
            others = kept[side.other]
            if side is Side.ITEMS and (context.prefers_masks or not context.fits(0, sum_of(others))):
                # Weighing so many objects would not fit or not pay, and a bound will do: a search counts for itself.
                totals: NDArray[Any] = context.degrees(side) * float(once(floor.weights).max())
            else:
                totals = context.weighted_degrees(side, floor.weights if once(others).all() else floor.weights * others)
            is_count, before = floor.is_count, kept[side]
            kept[side] = before & (totals >= floor.minimum)
            pairs = totals[kept[side]].sum() if is_count else pairs * kept[side].sum() / max(before.sum(), 1)
            # Members of the other side may have reached their own floors only with the help of those that went.
            lost = before & ~kept[side]
            if side.other not in waiting and (totals[lost].any() if is_count else lost.any()):
                waiting.append(side.other)
    if not context.fits(context.record.pairs, context.count(Side.OBJECTS)):
        # The attributes that are kept tend to be the common ones, and here too low an estimate breaks the budget.
        share = sum_of(kept[Side.OBJECTS]) / context.count(Side.OBJECTS)
        pairs = max(pairs, share * context.degrees(Side.ITEMS)[kept[Side.ITEMS]].sum())
    return Reduction(context, formula, closed, within, kept, required, floors, int(pairs))


def _worth_testing(floors: list[Floor], required: Requirements) -> list[Floor]:
    """Each costs a query. The required members alone reach some floors, and any floor implies a count of 1."""
    unmet = [floor for floor in floors if floor.weights[ids_of(required.required)].sum() < floor.minimum]
    return [floor for floor in unmet if floor.minimum > 1 or not once(floor.weights).all()] or unmet[:1]


def _can_drop_little(floor: Floor, pairs: float, members: int) -> bool:
    """A member that falls short of a count has fewer pairs than that. The engines pass over such members anyway."""
    at_most = members * (floor.minimum - 1)
    return _FEW_PAIRS < pairs < _MANY_PAIRS and 4 * at_most <= pairs and floor.is_count


def _area_floors(context: Context, formula: Formula, side: Side) -> list[Floor]:
    """area >= α needs a size of α over the highest support of an item, and a support likewise."""
    if not (area := least_area(formula)):
        return []
    widest = context.longest_row if side is Side.OBJECTS else int(context.degrees(side).max(initial=0))
    count, widest = context.count(side), max(1, widest)
    return [Floor(uniform(np.int64(1), count), min(-(-area // widest), count + 1))]


def _utility_floors(context: Context, formula: Formula) -> list[Floor]:
    """utility >= α needs objects whose gains add up to α: their transaction-weighted utility (Liu et al. 2005)."""
    is_usable = (least := least_utility(formula)) and context.utility and context.utility.gain < LARGEST_FLOOR
    return [Floor(context.gains, least)] if is_usable else []

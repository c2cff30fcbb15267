"""A plan's reduced context, packed as the kernel of its method wants it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.constraints.requirements import least_area
from duckmine.context.patterns import has_few_objects
from duckmine.engines.native.cache import Variant
from duckmine.plan.plan import MOST_WEIGHT_CLASSES, Method, Plan
from duckmine.plan.predicate import Predicate
from duckmine.sets import IdLists, count_bits, equal_rows, pack_flags, pack_pairs, words_for
from duckmine.sides import Counts, Ids, Masks, Side


@dataclass(frozen=True, eq=False)
class Layout:
    """`elements` and `transactions` give the ids in the whole context behind each. Equal ones may be merged.

    The first `barred` elements are in no answer. The plan's floor is here as masks: the bits of `counted`, each
    times the weight of its word, reach `minimum`. The tallies of `predicate` go by this layout's members.
    """

    side: Side
    method: Method
    closed: bool
    # Whether a closed set may be reported by its objects.
    has_few_objects: bool
    elements: IdLists
    transactions: IdLists
    barred: int
    minimum: int
    predicate: Predicate
    pairs: int
    # 1 if a made-up transaction has every element, so that itemsets of support 0 are found; else 0.
    phantom: int
    # filter: one for each transaction. intersect: one for each element.
    masks: Masks = field(default_factory=lambda: np.zeros((0, 1), np.uint64))
    live: Masks = field(default_factory=lambda: np.zeros(1, np.uint64))
    counted: Masks = field(default_factory=lambda: np.zeros(1, np.uint64))
    word_weights: Counts = field(default_factory=lambda: np.ones(1, np.int64))
    # deliver: the ascending elements of each transaction, and for how many equal ones it stands.
    rows: IdLists = field(default_factory=lambda: IdLists.of([]))
    copies: Counts | int = 1
    # deliver, if the predicate has the utility: a value for each id of `rows`.
    values: Counts | None = None
    # For each element, the ascending ones that are never in a set with it.
    exclusions: IdLists | None = None
    # No answer has a lower support × size.
    least_area: int = 0

    @property
    def kernel(self) -> Variant:
        return Variant.of(self.method if self.values is None else "valued", self.words)

    @property
    def words(self) -> int:
        return int(self.masks.shape[1])


def lay_out(plan: Plan) -> Layout:
    return {"filter": _for_filter, "intersect": _for_intersect, "deliver": _for_deliver}[plan.method](plan)


def _element_order(plan: Plan, degrees: NDArray[Any]) -> Ids:
    """Barred elements first, then by rising degree, which keeps subtrees small and failed closures rare."""
    return np.lexsort((degrees, ~plan.barred)).astype(np.int32)


def _for_filter(plan: Plan) -> Layout:
    side, context = plan.side, plan.reduction.packed
    order = _element_order(plan, context.degrees(side))
    ranks = _inverse(order)[context.pairs[side]]
    masks = pack_pairs(context.pairs[side.other], ranks, context.count(side.other), len(order))
    transactions = equal_rows(masks)
    return replace(
        _layout(plan, _singles(order), transactions, len(ranks)),
        minimum=plan.floor.minimum,
        masks=masks[transactions.ids[transactions.offsets[:-1]]],
        live=pack_flags(np.ones(len(order), np.bool_)),
        counted=pack_flags(plan.floor.weights[order] > 0),
    )


def _for_intersect(plan: Plan) -> Layout:
    side, reduction, weights = plan.side, plan.reduction, plan.floor.weights
    positions, bits, word_weights = _weight_words(np.r_[weights, np.ones(int(plan.admits_support_0), np.int64)])
    real, phantom = positions[: len(weights)], positions[len(weights) :]
    if side is Side.ITEMS and reduction.has_only_masks:
        masks = reduction.context.as_masks.rearranged(reduction.ids[side], reduction.ids[side.other], real, bits)
    else:
        pairs = reduction.packed.pairs
        columns = pairs[side.other] if (weights == 1).all() else real[pairs[side.other]]
        masks = pack_pairs(pairs[side], columns, reduction.count(side), bits)
    order = _element_order(plan, degrees := count_bits(masks))
    masks = masks[order]
    masks |= pack_flags(np.bincount(phantom, minlength=bits) > 0)
    groups = equal_rows(masks) if plan.closed else _singles(np.arange(len(masks), dtype=np.int32))
    firsts = groups.ids[groups.offsets[:-1]]
    elements = IdLists(groups.offsets, order[groups.ids])
    held = masks.size if reduction.has_only_masks else int(degrees.sum())
    live = pack_flags(np.bincount(positions, minlength=bits) > 0)
    return replace(
        _layout(plan, elements, IdLists.from_pairs(real, np.arange(len(real)), bits), held),
        barred=int((firsts < plan.barred.sum()).sum()),
        masks=masks[firsts],
        live=live,
        counted=live,
        word_weights=word_weights,
    )


def _for_deliver(plan: Plan) -> Layout:
    side, reduction = plan.side, plan.reduction
    if _pays_to_merge_rows(plan):
        rows, merged = reduction.merged_rows()
        owners, members, count = rows.owners, rows.ids, len(rows)
        degrees = np.bincount(members, minlength=reduction.count(side))
    else:
        context, merged = reduction.packed, None
        owners, members, count = context.pairs[side.other], context.pairs[side], context.count(side.other)
        degrees = context.degrees(side)
    values = reduction.packed.values if plan.predicate.has_utility else None
    if values is not None:
        # As in EFIM, the order is that of the gains of each element's transactions.
        degrees = np.bincount(members, np.bincount(owners, np.maximum(values, 0), count)[owners], len(degrees))
    order = _element_order(plan, degrees)
    rows = IdLists.from_pairs(owners, ranks := _inverse(order)[members], count)
    if values is not None:
        in_rows = np.argsort(owners.astype(np.int64) << 32 | ranks)
        values = np.r_[values[in_rows], np.zeros(len(order) * plan.admits_support_0, np.int64)]
    transactions = _singles(np.arange(count, dtype=np.int32))
    if plan.admits_support_0:
        rows = IdLists.concatenate([rows, IdLists.of([np.arange(len(order))])])
        transactions = IdLists.concatenate([transactions, IdLists.of([[]])])
    layout = _layout(plan, _singles(order), transactions, len(rows.ids))
    return replace(layout, rows=rows, copies=1 if merged is None else merged, values=values)


def _pays_to_merge_rows(plan: Plan) -> bool:
    """Merged rows keep only their number, so nothing may ask which objects a pattern has."""
    reduction = plan.reduction
    if plan.side is Side.OBJECTS or plan.admits_support_0 or has_few_objects(reduction.context):
        return False
    only_counted = all(tally.is_count for tally in plan.predicate.tallies if tally.side is Side.OBJECTS)
    return only_counted and not plan.predicate.has_utility and reduction.has_many_equal_rows


def _layout(plan: Plan, elements: IdLists, transactions: IdLists, pairs: int) -> Layout:
    """What the methods share. The two lists give the members of the reduced context behind each."""
    groups, ids = {plan.side: elements, plan.side.other: transactions}, plan.reduction.ids
    tallies = tuple(tally.grouped(groups[tally.side]) for tally in plan.predicate.tallies)
    if exclusions := plan.reduction.exclusions:
        ordered = exclusions.take(elements.ids)
        exclusions = IdLists.from_pairs(ordered.owners, _inverse(elements.ids)[ordered.ids], len(ordered))
    return Layout(
        plan.side,
        plan.method,
        plan.closed,
        has_few_objects(plan.reduction.context),
        IdLists(elements.offsets, ids[plan.side][elements.ids]),
        IdLists(transactions.offsets, ids[plan.side.other][transactions.ids]),
        barred=int(plan.barred.sum()),
        minimum=max(plan.floor.minimum, 1),
        predicate=replace(plan.predicate, tallies=tallies),
        pairs=pairs,
        phantom=int(plan.admits_support_0),
        exclusions=exclusions,
        least_area=min(least_area(plan.reduction.formula), 1 << 62),
    )


def _singles(ids: Ids) -> IdLists:
    return IdLists(np.arange(len(ids) + 1), ids)


def _inverse(order: Ids) -> Ids:
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order), dtype=np.int32)
    return rank


def _weight_words(weights: Counts) -> tuple[Ids, int, Counts]:
    """Bit positions that put like weights in the same word, the number of bits, and each word's top weight."""
    if (weights == 1).all():
        return (
            np.arange(len(weights), dtype=np.int32),
            len(weights),
            np.ones(words_for(len(weights)), np.int64),
        )
    order = np.argsort(-weights, kind="stable")
    descending = weights[order]
    few = len(np.unique(weights)) <= MOST_WEIGHT_CLASSES
    classes = descending if few else descending > 0
    sizes = np.diff(np.flatnonzero(np.r_[True, classes[1:] != classes[:-1], True]))
    padding = np.cumsum(np.r_[0, -sizes[:-1] % 64])
    positions = np.empty(len(weights), np.int32)
    positions[order] = np.arange(len(weights)) + np.repeat(padding, sizes)
    bits = int(positions.max()) + 1
    word_weights = np.zeros(words_for(bits), np.int64)
    np.maximum.at(word_weights, positions >> 6, weights)
    return positions, bits, word_weights

"""Rules as advice: the best items to offer each object, and how often they include one that was hidden."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.engines.native.loading import kernel
from duckmine.errors import InputError, whole_number
from duckmine.mining.top.ordering import NameOrder
from duckmine.output.new_data.cohort import in_terms_of
from duckmine.output.new_data.reading import new_data
from duckmine.readers.arrays import among
from duckmine.results.rows import ResultRows
from duckmine.results.rules import RuleBatch
from duckmine.sets import IdLists
from duckmine.sides import Counts, Flags, Floats, Ids, Side
from duckmine.store.arrow import from_numpy, positions_in, to_numpy, whole
from duckmine.store.source_data import SourceData

# The sizes that the kernel is written for.
_OBJECTS_AT_ONCE, _WORDS_PER_ITEM = 1024, 32


@dataclass(frozen=True)
class Offers:
    """Each item of each head, with the body, the row and the confidence of its rule.

    They go by falling confidence, then by the item's name, then by rule.
    """

    items: Ids
    bodies: IdLists
    rows: Ids
    scores: Floats

    @classmethod
    def of(cls, dataset: Context, rules: RuleBatch) -> Offers:
        rows, items = rules.head.owners, rules.head.ids
        scores = rules.measure("confidence", dataset.count(Side.OBJECTS))[rows]
        order = np.lexsort((np.argsort(NameOrder(dataset).ids)[items], -scores))
        return cls(items[order], rules.body.take(rows[order]), rows[order], scores[order])

    def without(self, items: Flags) -> Offers:
        kept = np.flatnonzero(~items[self.items])
        return Offers(self.items[kept], self.bodies.take(kept), self.rows[kept], self.scores[kept])

    def chosen(self, objects: IdLists, top: int) -> Iterator[IdLists]:
        """For the objects, given by their items and taken a block at a time, the numbers of their best offers."""
        top = min(top, len(np.unique(self.items)))
        last = max(int(ids.max(initial=0)) for ids in (self.items, self.bodies.ids, objects.ids))
        masks = np.empty((last + 2) * _WORDS_PER_ITEM, np.int64)
        choose, offers = kernel("choose_offers", lambda: None), (self.bodies.offsets, self.bodies.ids, self.items)
        for start in range(0, len(objects), _OBJECTS_AT_ONCE):
            block = objects.take(slice(start, start + _OBJECTS_AT_ONCE))
            counts, chosen = np.zeros(len(block), np.int32), np.empty((len(block), top), np.int64)
            choose(block.offsets, block.ids, offers, masks, counts, chosen.reshape(-1))
            yield IdLists.from_lengths(counts, chosen[np.arange(top) < counts[:, None]])


def rules_to_apply(result: ResultRows, top: int) -> RuleBatch:
    whole_number("top", top, 1)
    if "per" in result.summary["query"]:
        raise InputError(
            "These rules are each of one segment. To recommend, mine without --per, or one segment with --keep-objects."
        )
    return RuleBatch.concatenate([replace(batch, extras={}) for batch in result.batches()])


def recommendations(result: ResultRows, source: object, top: int, load_options: Mapping[str, Any]) -> pa.Table:
    offers, names = Offers.of(result.dataset, rules_to_apply(result, top)), result.dataset.names(Side.ITEMS)
    data = new_data(result.dataset, source, load_options)
    object_names = whole(data.objects.column(0))

    def rows(first: int, chosen: IdLists) -> pa.RecordBatch:
        columns = {
            "object": object_names.take(from_numpy(first + chosen.owners)),
            "item": names.take(from_numpy(offers.items[chosen.ids])),
            "rank": from_numpy(np.arange(len(chosen.ids)) - chosen.offsets[chosen.owners] + 1),
            "score": from_numpy(offers.scores[chosen.ids]),
            "rule_id": from_numpy(offers.rows[chosen.ids].astype(np.int64) + 1),
        }
        return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))

    blocks = enumerate(offers.chosen(in_terms_of(names, data).lists(Side.OBJECTS), top))
    batches = [rows(number * _OBJECTS_AT_ONCE, chosen) for number, chosen in blocks]
    return pa.Table.from_batches(batches, rows(0, IdLists.of([])).schema)


def evaluation(
    result: ResultRows, source: object, top: int, seed: int, load_options: Mapping[str, Any]
) -> dict[str, Any]:
    whole_number("seed", seed, 0)
    dataset, names = result.dataset, result.dataset.names(Side.ITEMS)
    offers = Offers.of(dataset, rules_to_apply(result, top))
    shown, hidden = _with_one_hidden(new_data(dataset, source, load_options), seed)
    objects = in_terms_of(names, shown).lists(Side.OBJECTS)
    # A hidden item that the mined data lacks is -1, and is never found.
    positions = dataset.positions(Side.ITEMS)
    wanted = np.array([positions.get(name, -1) for name in shown.attributes.column(0).to_pylist()])[hidden]
    never_hidden = _only_implied(dataset)

    def share_of(offers: Offers) -> tuple[float, float]:
        """The shares of the objects that are offered their hidden item, and that are offered any."""
        offers = offers.without(never_hidden)
        chosen = IdLists.concatenate(list(offers.chosen(objects, top)))
        hits = np.count_nonzero(offers.items[chosen.ids] == wanted[chosen.owners])
        return int(hits) / len(hidden), int(np.count_nonzero(chosen.lengths)) / len(hidden)

    (hit_rate, coverage), (baseline, _) = share_of(offers), share_of(Offers.of(dataset, _popular_items(dataset)))
    rates = {"hit_rate": hit_rate, "baseline_hit_rate": baseline, "coverage": coverage}
    return {**rates, "objects": len(hidden), "top": int(top), "seed": int(seed)}


def _only_implied(dataset: Context) -> Flags:
    """Ancestors and opposites follow from an object's own items and are not hidden, so offering one wastes a place."""
    names, cuts = dataset.names(Side.ITEMS), dataset.cuts()
    opposites = whole(cuts["attribute"]).filter(from_numpy(among(whole(cuts["test"]), ["differs"])))
    return (positions_in(opposites, names) >= 0) | (np.arange(len(names)) >= len(names) - dataset.ancestors)


def _popular_items(dataset: Context) -> RuleBatch:
    """The rules from an empty body to each item, whose confidence is the item's frequency."""
    support = dataset.degrees(Side.ITEMS).astype(np.int32)
    body = IdLists.from_lengths(np.zeros_like(support), support[:0])
    head = IdLists.from_lengths(np.ones_like(support), np.arange(len(support)))
    return RuleBatch(body, head, support, np.full_like(support, dataset.count(Side.OBJECTS)), support)


def _with_one_hidden(data: SourceData, seed: int) -> tuple[SourceData, Counts]:
    """The objects that have two items or more, less one item each; and those items."""
    import pyarrow.compute as pc

    # Items are drawn in the order of their names, so that the layout of the source has no say.
    by_name = to_numpy(pc.sort_indices(data.attributes.column(0)))
    objects = IdLists.from_pairs(data.object_ids, np.argsort(by_name)[data.attribute_ids], len(data.objects))
    if not len(tested := np.flatnonzero(objects.lengths >= 2)):
        raise InputError("No object of this source has two items, so none can be hidden. Check how it is read.")
    objects = objects.take(tested)
    ids = by_name[objects.ids].astype(np.int32)
    hidden = objects.offsets[:-1] + np.random.default_rng(seed).integers(objects.lengths)
    shown = replace(
        data,
        objects=data.objects.take(from_numpy(tested)),
        attribute_ids=np.delete(ids, hidden),
        object_ids=np.delete(objects.owners, hidden),
    )
    return shown, ids[hidden].astype(np.int64)

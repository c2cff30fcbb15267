"""The SQL text of the views and macros over one table of patterns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from duckmine.store.galois import Galois
from duckmine.store.keys import key_sql
from duckmine.store.lookup import Lookup
from duckmine.store.sqltext import quote_name, statement

_ITEMS_LIKE = "'%<' || list_aggregate(item_ids, 'string_agg', '>%<') || '>%'"
_EXTRA_COMMENTS = {
    "target_support": "The number of target objects that have every item.",
    "other_support": "The number of other objects that have every item.",
    "growth_rate": "The frequency in the target, divided by that in the other objects.",
    "odds_ratio": "The odds of the pattern in the target, divided by those in the other objects.",
    "wracc": "The weighted relative accuracy for the target.",
    "p_value": "Fisher's exact test, before any correction for the number of patterns.",
}


@dataclass(frozen=True)
class PatternViews:
    """`result` is the prefix of the tables. `words` is the length of a stored extent, and 0 for a tall dataset."""

    result: str
    galois: Galois
    lookup: Lookup
    words: int
    closed: bool
    extras: Sequence[str]

    def _statement(self, name: str, **fragments: object) -> str:
        shape = {"objects": self.galois.objects, "attributes": self.galois.attributes}
        return statement(f"results/{name}", result=self.result, dataset=self.galois.dataset, **shape, **fragments)

    def _for_layout(self, name: str, **fragments: object) -> str:
        folder = "narrow" if self.words else "tall"
        return self._statement(f"{folder}/{name}", lookup=self.lookup.prefix, items_like=_ITEMS_LIKE, **fragments)

    def _within(self, small: str, large: str) -> str:
        """That one set of objects lies within another. `#` stands for the number of a word."""
        return " AND ".join(f"({small} & {large}) = {small}".replace("#", str(word)) for word in range(self.words))

    def _word_of(self, object_id: str) -> str:
        cases = " ".join(f"WHEN {word} THEN extent_{word}" for word in range(self.words))
        return f"(CASE {object_id} // 64 {cases} END)"

    @property
    def _by_extent(self) -> bool:
        """Whether extents can be compared in place of itemsets."""
        return bool(self.closed and self.words)

    def coded(self, rows: str | None = None) -> str:
        """The stored rows, or a query for some of them, with `item_ids`, `object_ids` and the lookup's lists."""
        return self._for_layout(
            "coded",
            rows=self.lookup.beside(f"({rows})" if rows else f"{self.result}_patterns"),
            covers_extent=self._within("extent_#", "masks_#[a + 1]"),
            word_of_o=self._word_of("o"),
        )

    def decoded(self, coded: str) -> str:
        return self._statement("patterns", coded=coded, extras="".join(f", {quote_name(e)}" for e in self.extras))

    def _related(self, argument: str, candidates: str, key: str, test: str) -> str:
        kind = "BIGINT" if key == "pattern_id" else "VARCHAR"
        rows = self._statement("related", argument=argument, type=kind, candidates=candidates, key=key, test=test)
        return f"({self.coded(rows)})"

    def _compared(self, argument: str, test: str) -> str:
        return self._related(argument, f"FROM {self.result}_patterns", "pattern_id", test)

    def _more_general(self, general: str, specific: str) -> str:
        if self._by_extent:
            inclusion = self._within(f"{specific}.extent_#", f"{general}.extent_#")
        else:
            inclusion = f"list_has_all({specific}.item_ids, {general}.item_ids)"
        return f"{general}.size < {specific}.size AND {inclusion}"

    def _item_ids(self, argument: str) -> str:
        coded = self._compared(argument, "patterns.pattern_id = given.pattern_id")
        return self._statement("item_ids", coded=coded)

    def fragments(self) -> dict[str, object]:
        """What the files in `sql/public/patterns/` may use."""
        dataset = self.galois.dataset
        if self._by_extent:
            masks = "".join(f", unnest(masks_{word}) AS mask_{word}" for word in range(self.words))
            attributes = f"SELECT unnest(attribute_names) AS attribute{masks} FROM {self.lookup.prefix}_lookup"
            holds = self._within("patterns.extent_#", "given.mask_#")
            unstored_items = f"UNION ALL {self._for_layout('items', attributes_with_masks=attributes, holds=holds)}"
        else:
            attributes = f"SELECT attribute, attribute_id FROM {dataset}_attributes"
            holds, unstored_items = "list_contains(patterns.item_ids, given.attribute_id)", ""
        if self.words:
            objects = f"SELECT object, object_id FROM {dataset}_objects"
            covers = f"(({self._word_of('given.object_id')} >> (given.object_id % 64)::UBIGINT) & 1) = 1"
        else:
            objects, covers = self._statement("object_intents"), "list_has_all(given.item_ids, patterns.item_ids)"
        first, second = self._item_ids("first_id"), self._item_ids("second_id")
        return {
            "result": self.result,
            "dataset": dataset,
            "patterns": self.decoded(f"{self.result}_coded"),
            "column_comments": {name: text for name, text in _EXTRA_COMMENTS.items() if name in self.extras},
            "key": key_sql("items"),
            "unstored_items": unstored_items,
            "covered_objects": self._for_layout("objects", objects_with_ids=objects, covers=covers),
            "with_item": self.decoded(self._related("attribute_name", attributes, "attribute", holds)),
            "with_object": self.decoded(self._related("object_name", objects, "object", covers)),
            "above": self.decoded(self._compared("given_id", self._more_general("patterns", "given"))),
            "below": self.decoded(self._compared("given_id", self._more_general("given", "patterns"))),
            "meet": self.galois.concept(f"({first}) UNION ({second})"),
            "join": self.galois.concept(f"({first}) INTERSECT ({second})"),
        }

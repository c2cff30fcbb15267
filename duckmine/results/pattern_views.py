"""The SQL text of the views and macros over one table of patterns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from duckmine.results.keys import key_sql
from duckmine.results.lookup import WORD_OF_EXTENT, Lookup
from duckmine.sides import Side
from duckmine.store.macros import MacroText
from duckmine.store.sqltext import quote_name, statement

# A LIKE pattern that matches the intents, as the lookup writes them, that hold all of `item_ids`.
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
    """`result` is the prefix of the tables. An extent is stored as `words` 64-bit words, or not at all if 0."""

    result: str
    macros: MacroText
    lookup: Lookup
    words: int
    closed: bool
    has_unstored_items: bool
    extras: Sequence[str]

    def _statement(self, name: str, **fragments: object) -> str:
        shape = {"objects": self.macros.objects, "attributes": self.macros.attributes}
        return statement(f"results/{name}", result=self.result, dataset=self.macros.dataset, **shape, **fragments)

    def _for_layout(self, name: str, **fragments: object) -> str:
        folder = "few_objects" if self.words else "many_objects"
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
        lookup = self.lookup if self.has_unstored_items else self.lookup.without_masks()
        derived = self._statement("few_objects/item_ids", covers_extent=self._within("extent_#", "masks_#[a + 1]"))
        return self._for_layout(
            "coded",
            rows=lookup.joined(f"({rows})") if rows else lookup.beside(f"{self.result}_patterns"),
            item_ids=derived if self.has_unstored_items else "item_ids",
            word_of_o=self._word_of("o"),
        )

    def decoded(self, coded: str) -> str:
        return self._statement("patterns", coded=coded, extras="".join(f", {quote_name(e)}" for e in self.extras))

    def _related(self, given: str, test: str) -> str:
        """The public rows of the patterns that pass a test against one row. They are decoded after the test."""
        return self.decoded(f"({self.coded(self._statement('related', given=given, test=test))})")

    def _each_word(self, expression: str) -> str:
        return ", ".join(f"{expression} AS mask_#".replace("#", str(word)) for word in range(self.words))

    @property
    def _holds(self) -> str:
        return self._within("patterns.extent_#", "given.mask_#")

    @property
    def _covers(self) -> str:
        return f"(({self._word_of('given.id')} >> (given.id % 64)::UBIGINT) & 1) = 1"

    def _with_item(self) -> str:
        attribute_id = self.macros.named(Side.ITEMS, "[attribute_name]")
        if not self._by_extent:
            return self._related(attribute_id, "list_contains(patterns.item_ids, given.id)")
        words = self._each_word(WORD_OF_EXTENT)
        return self._related(self._for_layout("attribute_mask", id=attribute_id, words=words), self._holds)

    def _with_object(self) -> str:
        object_id = self.macros.named(Side.OBJECTS, "[object_name]")
        if self.words:
            return self._related(f"FROM ({object_id}) WHERE id >= 0", self._covers)
        return self._related(
            self._for_layout("intent", id=object_id), "list_has_all(given.item_ids, patterns.item_ids)"
        )

    def _compared(self, general: str, specific: str) -> str:
        if self._by_extent:
            inclusion = self._within(f"{specific}.extent_#", f"{general}.extent_#")
        else:
            inclusion = f"list_has_all({specific}.item_ids, {general}.item_ids)"
        given = self._statement("chosen_pattern", argument="given_id")
        return self._related(given, f"{general}.size < {specific}.size AND {inclusion}")

    def _item_ids(self, argument: str) -> str:
        chosen = self._statement("chosen_pattern", argument=argument)
        return self._statement("chosen_items", coded=f"({self.coded(chosen)})")

    def _unstored_items(self) -> str:
        return "UNION ALL " + self._for_layout("items", masks=self._each_word("unnest(masks_#)"), holds=self._holds)

    def fragments(self) -> dict[str, object]:
        """What the files in `sql/public/patterns/` may use."""
        first, second = self._item_ids("first_id"), self._item_ids("second_id")
        return {
            "result": self.result,
            "dataset": self.macros.dataset,
            "patterns": self.decoded(f"{self.result}_coded"),
            "column_comments": {name: text for name, text in _EXTRA_COMMENTS.items() if name in self.extras},
            "key": key_sql("items"),
            "unstored_items": self._unstored_items() if self.has_unstored_items else "",
            "covered_objects": self._for_layout("objects", covers=self._covers),
            "with_item": self._with_item(),
            "with_object": self._with_object(),
            "above": self._compared(general="patterns", specific="given"),
            "below": self._compared(general="given", specific="patterns"),
            "meet": self.macros.concept(f"({first}) UNION ({second})"),
            "join": self.macros.concept(f"({first}) INTERSECT ({second})"),
        }

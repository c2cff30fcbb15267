"""The SQL text of the views and macros over one table of patterns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from duckmine.context.extras import EXTRAS
from duckmine.results.keys import key_sql
from duckmine.results.lookup import WORD_OF_EXTENT, Lookup
from duckmine.results.segment_table import segment_objects_sql
from duckmine.sides import Side
from duckmine.store.macros import MacroText
from duckmine.store.sqltext import statement

# A LIKE pattern that matches the intents, as the lookup writes them, that hold all of `item_ids`.
_ITEMS_LIKE = "'%<' || list_aggregate(item_ids, 'string_agg', '>%<') || '>%'"
_MODULE_COMMENTS = {
    "support": "The number of the module's objects.",
    "objects": "The module's objects, in source order. Each may lack some of its items.",
    "density": "The share of the module's cells that are ones.",
    "score": "The bits that the module saves in describing the table, after naming its items and objects.",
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
    has_modules: bool
    has_segments: bool
    extras: Sequence[str]
    further_columns: str
    has_implied: bool

    @property
    def _whole_ids(self) -> str:
        """The column with all of a pattern's items, the implied ones too."""
        return "whole_ids" if self.has_implied else "item_ids"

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
        rows = lookup.joined(f"({rows})") if rows else lookup.beside(f"{self.result}_patterns")
        if self.has_modules:
            return rows
        if lookup.on_demand:
            among = f"[{segment_objects_sql(self.result)}]" if self.has_segments else "[]"
            return self._for_layout("coded_on_demand", rows=rows, among=among)
        return self._for_layout(
            "coded_in_segments" if self.has_segments and not self.words else "coded",
            rows=rows,
            members=segment_objects_sql(self.result),
            item_ids=derived if self.has_unstored_items else "item_ids",
            word_of_o=self._word_of("o"),
        )

    def decoded(self, coded: str) -> str:
        total = "segment_size" if self.has_segments else self.macros.objects
        return self._statement("patterns", coded=coded, extras=self.further_columns, total=total)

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
            return self._related(attribute_id, f"list_contains(patterns.{self._whole_ids}, given.id)")
        words = self._each_word(WORD_OF_EXTENT)
        return self._related(self._for_layout("attribute_mask", id=attribute_id, words=words), self._holds)

    def _with_object(self) -> str:
        object_id = self.macros.named(Side.OBJECTS, "[object_name]")
        if self.words:
            return self._related(f"FROM ({object_id}) WHERE id >= 0", self._covers)
        if self.has_modules:
            return self._related(object_id, "list_contains(patterns.object_ids, given.id)")
        given, test = self._for_layout("intent", id=object_id), "list_has_all(given.item_ids, patterns.item_ids)"
        if self.has_segments:
            given = f"FROM ({given}), ({object_id}) JOIN {self.result}_segments ON list_contains(object_ids, id)"
            test += " AND given.segment_id = patterns.segment_id"
        return self._related(given, test)

    def _covered_objects(self) -> str:
        if self.has_modules or (self.has_segments and not self.words):
            return self._statement("listed_objects", rows=f"{self.result}_coded")
        return self._for_layout("objects_by_count" if self.lookup.on_demand else "objects", covers=self._covers)

    def _compared(self, general: str, specific: str) -> str:
        if self._by_extent:
            inclusion = self._within(f"{specific}.extent_#", f"{general}.extent_#")
        else:
            inclusion = f"list_has_all({specific}.{self._whole_ids}, {general}.item_ids)"
        if self.has_segments:
            inclusion += " AND patterns.segment_id = given.segment_id"
        given = self._statement("chosen_pattern", argument="given_id")
        length = "len({}.whole_ids)" if self.has_implied else "{}.size"
        return self._related(given, f"{length.format(general)} < {length.format(specific)} AND {inclusion}")

    def _of_both(self, ids: str, operator: str) -> str:
        """A set operation on a column of ids of the two patterns that a macro is given."""
        chosen = (self.coded(self._statement("chosen_pattern", argument=name)) for name in ("first_id", "second_id"))
        return operator.join(f"({self._statement('chosen_members', ids=ids, coded=f'({one})')})" for one in chosen)

    def _meet_and_join(self) -> dict[str, str]:
        if self.has_segments:
            return dict.fromkeys(("meet", "join"), self._statement("no_concept"))
        if self.has_modules:
            meet = self.macros.derived(Side.OBJECTS, self._of_both("object_ids", " INTERSECT "))
        else:
            meet = self._of_both("item_ids", " UNION ")
        return {
            "meet": self.macros.concept(meet),
            "join": self.macros.concept(self._of_both(self._whole_ids, " INTERSECT ")),
        }

    def _unstored_items(self) -> str:
        return "UNION ALL " + self._for_layout("items", masks=self._each_word("unnest(masks_#)"), holds=self._holds)

    def fragments(self) -> dict[str, object]:
        """What the files in `sql/public/patterns/` may use."""
        comments = {name: EXTRAS[name].meaning for name in self.extras if name in EXTRAS}
        return {
            "result": self.result,
            "dataset": self.macros.dataset,
            "patterns": self.decoded(f"{self.result}_coded"),
            "column_comments": comments | (_MODULE_COMMENTS if self.has_modules else {}),
            "key": key_sql("items"),
            "unstored_items": self._unstored_items() if self.has_unstored_items else "",
            "covered_objects": self._covered_objects(),
            "with_item": self._with_item(),
            "with_object": self._with_object(),
            "above": self._compared(general="patterns", specific="given"),
            "below": self._compared(general="given", specific="patterns"),
            **self._meet_and_join(),
        }

"""The SQL text of f and g for the published macros, which must run where duckmine is not installed.

The pieces nest as subqueries, since DuckDB 1.4 loses a WITH in a macro whose argument is a column. A macro is expanded
as text, so a column of ours could be taken for its argument: the argument is read only in a SELECT with no FROM.
"""

from __future__ import annotations

from dataclasses import dataclass

from duckmine.sides import Side
from duckmine.store.sqltext import statement

# Up to this many cells, f and g intersect bit strings, which is quick for a whole column of arguments.
_MOST_CELLS = 1 << 27


@dataclass(frozen=True)
class MacroText:
    """`dataset` is the prefix of a dataset's tables. A set of ids is written as a query with a row for each `id`."""

    dataset: str
    objects: int
    attributes: int
    value_scale: int | None = None

    def _statement(self, name: str, side: Side, **fragments: object) -> str:
        others = self.objects if side is Side.ITEMS else self.attributes
        sides = {"source": side.noun, "target": side.other.noun, "others": others}
        return statement(f"results/operators/{name}", dataset=self.dataset, **sides, **fragments)

    def named(self, side: Side, names: str) -> str:
        return self._statement("named", side, names=names)

    def derived(self, side: Side, ids: str) -> str:
        by_bits = 0 < self.objects * self.attributes <= _MOST_CELLS
        return self._statement("derived_by_bits" if by_bits else "derived_by_counts", side, ids=ids)

    def names(self, side: Side, ids: str) -> str:
        return self._statement("names", side, ids=ids)

    def concept(self, item_ids: str) -> str:
        """One row: the concept that the items generate."""
        extent = self.derived(Side.ITEMS, item_ids)
        items = self.names(Side.ITEMS, self.derived(Side.OBJECTS, extent))
        return self._statement("concept", Side.ITEMS, items=items, objects=self.names(Side.OBJECTS, extent))

    def fragments(self) -> dict[str, object]:
        """What the files in `sql/public/dataset/` may use."""
        extent_ids = self.derived(Side.ITEMS, self.named(Side.ITEMS, "item_names"))
        intent_ids = self.derived(Side.OBJECTS, self.named(Side.OBJECTS, "object_names"))
        attribute_id, object_id = self.named(Side.ITEMS, "[attribute_name]"), self.named(Side.OBJECTS, "[object_name]")
        has_values = self.value_scale is not None
        return {
            "dataset": self.dataset,
            "value": f", incidence.value / 1e{self.value_scale} AS value" * has_values,
            "column_comments": {"value": "The value of the attribute in the object."} if has_values else {},
            "extent_ids": extent_ids,
            "intent_ids": intent_ids,
            "extent": self.names(Side.OBJECTS, extent_ids),
            "intent": self.names(Side.ITEMS, intent_ids),
            "closure": self.names(Side.ITEMS, self.derived(Side.OBJECTS, extent_ids)),
            "attribute_id": attribute_id,
            "object_id": object_id,
            "attribute_concept": self.concept(attribute_id),
            "object_concept": self.concept(self.derived(Side.OBJECTS, object_id)),
        }

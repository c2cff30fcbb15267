"""One pattern in full, for a terminal or a notebook."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from duckmine.output.display import cell_text, inert, lines_html, rows_text, table_html

_FIRST_ITEMS, _FIRST_NAMES, _FIRST_NEIGHBOURS = 30, 100, 8


@dataclass(frozen=True, repr=False)
class Portrait:
    """What `Result.show` gives. The tables hold every row, though only the first are shown unless `full`.

    `items` are rows of the attribute table; `classes` counts and lists the objects by class; `generators` are
    some shortest itemsets with the same objects; `parents` and `children` are the neighbours in the result.
    A module, or a pattern of a segment, has none of those three.
    """

    pattern_id: int
    measures: dict[str, Any]
    items: pa.Table
    classes: pa.Table
    generators: list[list[str]] | None
    parents: pa.Table
    children: pa.Table
    full: bool = False
    _is_in_lattice: bool = True

    def _title(self) -> str:
        measures = ", ".join(f"{name} {cell_text(value)}" for name, value in self.measures.items() if value is not None)
        return f"{'Module' if 'density' in self.measures else 'Pattern'} {self.pattern_id}: {measures}"

    def _sections(self) -> Iterator[tuple[str, pa.Table, int]]:
        """A heading, the rows to show, and how many there are in all."""

        def section(heading: str, rows: pa.Table, first: int) -> tuple[str, pa.Table, int]:
            return heading + ": none" * (not rows), rows if self.full else rows.slice(0, first), len(rows)

        items = self.items
        if items.num_columns == 1 and len(items) > _FIRST_ITEMS and not self.full:
            # With nothing to say of each, more names fit side by side.
            names = [inert(name) for name in items.column(0).slice(0, _FIRST_NAMES).to_pylist()]
            rest = f", … and {len(items) - len(names):,} more" * (len(items) > len(names))
            yield f"Items: {', '.join(names)}{rest}", pa.table({}), 0
        else:
            yield section("Items", items, _FIRST_ITEMS)
        yield section("Objects", _row_for_each_object(self.classes) if self.full else self.classes, _FIRST_ITEMS)
        if not self._is_in_lattice:
            return
        if self.generators is None:
            yield "Shortest generators: not found in time. Dataset.shortest_generators has no limit.", pa.table({}), 0
        else:
            yield section("Some shortest generators", pa.table({"items": self.generators}), len(self.generators))
        yield section("Directly above, with fewer items", self.parents, _FIRST_NEIGHBOURS)
        yield section("Directly below, with more items", self.children, _FIRST_NEIGHBOURS)

    def text(self, line_width: int = 120) -> str:
        wrapper = textwrap.TextWrapper(line_width, break_long_words=False, break_on_hyphens=False)
        sections = (rows_text(wrapper.fill(title), rows, total, line_width) for title, rows, total in self._sections())
        return "\n\n".join([wrapper.fill(self._title()), *sections])

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        sections = (
            lines_html([heading]) + (table_html(rows, total) if rows else "")
            for heading, rows, total in self._sections()
        )
        return lines_html([self._title()]) + "".join(sections)


def _row_for_each_object(classes: pa.Table) -> pa.Table:
    objects = classes.column(-1).combine_chunks()
    of_class = {classes.column_names[0]: classes.column(0).take(objects.value_parent_indices())}
    return pa.table({"object": objects.flatten()} | (of_class if classes.num_columns > 3 else {}))

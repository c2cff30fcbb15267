"""The first rows of a table, shortened for a terminal or a notebook. Users' text stays inert."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from duckmine.output.summary import column_of, dataset_lines

if TYPE_CHECKING:
    import pyarrow as pa

_ITEMS_SHOWN = 12
_LONGEST_CELL, _READABLE_CELL, _SHORTEST_CELL = 88, 48, 24
_MAIN_COLUMNS = 6
_MAIN_MEASURES = ("confidence", "lift", "target_support", "other_support", "p_value")
_FIRST_OBJECTS, _FIRST_COLUMNS = 5, 12
# These classes keep a notebook's MathJax from typesetting names with dollar signs.
_NO_MATHS = 'class="tex2jax_ignore mathjax_ignore"'


def inert(text: str) -> str:
    """Text with each character that a terminal would act on spelt as an escape."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shortened(text: str, width: int) -> str:
    text = inert(text)
    return text if len(text) <= width else f"{text[: width - 1]}…"


def some_of(names: Sequence[object], most: int, width: int = _LONGEST_CELL) -> str:
    """The first names that fit the width, and how many are left out."""
    shown = [shortened(str(name), width) for name in names[:most]]
    while True:
        more = f", … +{len(names) - len(shown):,}" * (len(shown) < len(names))
        if len(text := ", ".join(shown) + more) <= width or len(shown) <= 1:
            return text
        shown.pop()


def _number_text(value: float) -> str:
    """Four significant digits, or all of those before the point."""
    return f"{value:.0f}" if math.isfinite(value) and 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def cell_text(value: object, width: int = _LONGEST_CELL) -> str:
    if isinstance(value, list):
        return "{" + some_of(value, _ITEMS_SHOWN, width - 2) + "}"
    return "" if value is None else _number_text(value) if isinstance(value, float) else shortened(str(value), width)


def _cells(columns: Sequence[tuple[str, list[Any]]], width: int) -> list[list[str]]:
    """A list a column, led by its name."""
    return [[shortened(name, width), *(cell_text(value, width) for value in values)] for name, values in columns]


def _columns(rows: pa.Table) -> list[tuple[str, list[Any]]]:
    return [(name, column.to_pylist()) for name, column in zip(rows.column_names, rows.columns, strict=True)]


def _is_number(kind: pa.DataType) -> bool:
    return str(kind).startswith(("int8", "int16", "int32", "int64", "uint", "halffloat", "float", "double"))


def _main_first(rows: pa.Table, by: str | None) -> pa.Table:
    """What the rows are ranked by, and the measures that a reader looks for, come before what a terminal may drop."""
    names = rows.column_names
    if not {"pattern_id", "rule_id"} & set(names[:1]) or "support" not in names:
        return rows
    ranked = column_of(by, names) if by else "p_value" if "pattern_id" in names else None
    main = [name for name in (ranked, *_MAIN_MEASURES) if name in names]
    split = names.index("support") + 1
    return rows.select(list(dict.fromkeys([*names[:split], *main, *names])))


def table_text(rows: pa.Table, line_width: int = 120, by: str | None = None) -> str:
    """Aligned columns. Long cells are cut, and columns that still do not fit the line are only named."""
    from rich.cells import cell_len

    rows = _main_first(rows, by)
    values = _columns(rows)
    for width in range(_LONGEST_CELL, _SHORTEST_CELL - 1, -8):
        columns = _cells(values, width)
        widths = [max(map(cell_len, column)) for column in columns]
        # Cells are cut hard only for the sake of the first columns.
        wanted = widths if width > _READABLE_CELL else widths[:_MAIN_COLUMNS]
        if sum(wanted) + 2 * len(wanted) - 2 <= line_width:
            break
    while len(widths) > 1 and sum(widths) + 2 * len(widths) - 2 > line_width:
        widths.pop()
    padded = [
        [" " * (w - cell_len(c)) + c if _is_number(kind) else c + " " * (w - cell_len(c)) for c in column]
        for column, w, kind in zip(columns, widths, rows.schema.types, strict=False)
    ]
    lines = ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]
    if hidden := rows.column_names[len(widths) :]:
        lines.append(f"Columns that do not fit: {some_of(hidden, len(hidden), max(line_width - 25, _SHORTEST_CELL))}")
    return "\n".join(lines)


def _rest(shown: int, total: int) -> str:
    return f"… and {total - shown:,} more" if total > shown else ""


def rows_text(title: str, head: pa.Table | None, total: int, line_width: int = 120, by: str | None = None) -> str:
    parts = [title, *([table_text(head, line_width, by), _rest(len(head), total)] if head else [])]
    return "\n".join(part for part in parts if part)


def lines_html(lines: Iterable[str]) -> str:
    return f"<p {_NO_MATHS}>" + "<br>".join(html.escape(inert(line)) for line in lines) + "</p>"


def table_html(rows: pa.Table, total: int) -> str:
    """`rows` are the first of `total`."""
    sides = ["right" if _is_number(kind) else "left" for kind in rows.schema.types]
    lines = []
    for number, line in enumerate(zip(*_cells(_columns(rows), _LONGEST_CELL), strict=True)):
        tag, cells = "td" if number else "th", zip(sides, map(html.escape, line), strict=True)
        lines.append("<tr>" + "".join(f'<{tag} style="text-align:{s}">{c}</{tag}>' for s, c in cells) + "</tr>")
    rest = _rest(len(rows), total)
    return f"<table {_NO_MATHS}>{''.join(lines)}</table>{lines_html([rest]) if rest else ''}"


def rows_html(title: str, head: pa.Table | None, total: int) -> str:
    return lines_html([title]) + (table_html(head, total) if head else "")


def dataset_html(summary: Mapping[str, Any], objects: pa.Table) -> str:
    first = objects.slice(0, _FIRST_OBJECTS).select(range(min(objects.num_columns, _FIRST_COLUMNS)))
    return lines_html(dataset_lines(summary)) + table_html(first, len(objects))


class Lines(str):
    """Text that a notebook shows as it is laid out."""

    def _repr_html_(self) -> str:
        text = "\n".join(map(inert, self.split("\n")))
        return f'<pre {_NO_MATHS} style="white-space:pre-wrap">{html.escape(text)}</pre>'

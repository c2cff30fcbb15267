"""The first rows of a table, shortened for a terminal or a notebook. Users' text stays inert."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from duckmine.output.summary import dataset_lines

_ITEMS_SHOWN = 6
_LONGEST_CELL = 72


def inert(text: str) -> str:
    """Text with each character that a terminal would act on spelt as an escape."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _cell(value: object, width: int) -> str:
    if isinstance(value, list):
        names = [inert(str(name)) for name in value[:_ITEMS_SHOWN]]
        while True:
            more = f", … +{len(value) - len(names):,}" * (len(names) < len(value))
            if len(text := "{" + ", ".join(names) + more + "}") <= width or len(names) <= 1:
                return text
            names.pop()
    text = "" if value is None else f"{value:.4g}" if isinstance(value, float) else inert(str(value))
    return text if len(text) <= width else f"{text[: width - 1]}…"


def _cells(rows: pa.Table, width: int = _LONGEST_CELL) -> list[list[str]]:
    """A list a column, led by its name."""
    named = zip(rows.column_names, rows.columns, strict=True)
    return [[inert(name), *(_cell(value, width) for value in column.to_pylist())] for name, column in named]


def table_text(rows: pa.Table, line_width: int = 120) -> str:
    from rich.cells import cell_len

    numeric = [pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in rows.schema.types]
    for width in range(_LONGEST_CELL, 20, -8):
        columns = _cells(rows, width)
        widths = [max(map(cell_len, column)) for column in columns]
        if sum(widths) + 2 * len(widths) <= line_width:
            break
    padded = [
        [" " * (w - cell_len(c)) + c if right else c + " " * (w - cell_len(c)) for c in column]
        for column, w, right in zip(columns, widths, numeric, strict=True)
    ]
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))


def _rest(shown: int, total: int) -> str:
    return f"… and {total - shown:,} more" if total > shown else ""


def rows_text(title: str, head: pa.Table | None, total: int) -> str:
    parts = [title, *([table_text(head), _rest(len(head), total)] if head else [])]
    return "\n".join(part for part in parts if part)


def lines_html(lines: Iterable[str]) -> str:
    return "<p>" + "<br>".join(map(html.escape, lines)) + "</p>"


def rows_html(title: str, head: pa.Table | None, total: int) -> str:
    if not head:
        return lines_html([title])
    body = "".join(
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line) + "</tr>"
        for number, line in enumerate(zip(*_cells(head), strict=True))
        for tag in ["td" if number else "th"]
    )
    return f"{lines_html([title])}<table>{body}</table>{lines_html([_rest(len(head), total)])}"


def dataset_html(summary: Mapping[str, Any], objects: pa.Table) -> str:
    return lines_html(dataset_lines(summary))


class Lines(str):
    """Text that a notebook shows as it is laid out."""

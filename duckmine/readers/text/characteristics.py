"""Descriptions of samples that are written as `key: value`, as GEO's characteristics are."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable

from duckmine.readers.relation import told_apart

# After a comma, which prose has too, only a colon and a space end a key.
_NEXT_KEY = re.compile(r"[;|]\s*(?=[^\W\d][^:;|,]{0,40}:(?!//))|,\s*(?=[^\W\d][^:;|,]{0,40}:\s)")


def keyed_columns(cells: Iterable[tuple[str, str, str]], name_of: Callable[[str], str]) -> dict[str, dict[str, str]]:
    """For each key, the value of each sample. A cell is a sample, an ending for its columns' names, and its text.

    Keys with the same `name_of` share a column, unless some sample has both. The later is then numbered.
    """
    by_key: dict[tuple[str, str], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for sample, ending, text in cells:
        parts = _NEXT_KEY.split(text)
        for part in parts if ":" in parts[0] else [text]:
            key, _, value = (piece.strip() for piece in part.partition(":"))
            by_key[name_of(key) + ending, key][sample] += [value] if value else []
    columns: list[tuple[str, dict[str, str]]] = []
    for (name, _), values in by_key.items():
        texts = {sample: "; ".join(some) for sample, some in values.items() if some}
        same = (column for other, column in columns if other == name and not column.keys() & texts.keys())
        if (column := next(same, None)) is None:
            columns.append((name, texts))
        else:
            column |= texts
    names = told_apart((name for name, _ in columns), "_")
    return {name: column for name, (_, column) in zip(names, columns, strict=True)}

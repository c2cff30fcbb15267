"""`plot`: gathering what each picture needs from a result."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from duckmine.api.exporting import as_patterns
from duckmine.api.result import Result
from duckmine.api.rows import Rows
from duckmine.context.patterns import Patterns, name_lists
from duckmine.errors import InputError, import_extra, nearest_names
from duckmine.mining.lattice.covering import own_members
from duckmine.output.classes import COLOURS, Classes
from duckmine.output.pictures import canvas, diagram, heatmap, scatter
from duckmine.output.summary import asked_text, headline
from duckmine.results.rules import COUNTS, MEASURES
from duckmine.sides import Floats, Side

_KINDS = ("support", "heatmap", "lattice", "rules")
_MOST_RULES_DRAWN = 200_000


def measured(result: Rows[Any], name: str) -> Iterator[Floats]:
    """A numeric column of patterns or rules, batch by batch. No name is decoded."""
    total = result._dataset.count(Side.OBJECTS)
    for batch in result._batches():
        columns: dict[str, Any] = dict.fromkeys([*COUNTS, *MEASURES])
        if isinstance(batch, Patterns):
            area = batch.support.astype(np.int64) * batch.size
            columns = {"support": batch.support, "size": batch.size, "area": area, **batch.extras}
            columns["frequency"] = batch.support / max(total, 1)
        if name not in columns:
            raise InputError(f"The result has no measure {name!r}.{nearest_names(str(name), columns)}")
        yield batch.measure(name, total) if columns[name] is None else columns[name].astype(np.float64)


def column_of(result: Rows[Any], name: str) -> Floats:
    return np.concatenate([np.empty(0), *measured(result, name)])


def plot(
    result: Rows[Any], path: str | os.PathLike[str] | None, kind: str | None, pattern: int | None, labels: str | None
) -> Any:
    has_patterns = isinstance(result, Result)
    kind = kind or ("heatmap" if pattern is not None else "support" if has_patterns else "rules")
    if kind not in _KINDS:
        raise InputError(f"The kind of picture must be one of {', '.join(_KINDS)}, not {kind!r}.")
    if (kind == "heatmap") != (pattern is not None):
        raise InputError("A heat map, and no other picture, is of one pattern. Give its pattern_id with --pattern.")
    if kind == "rules" and has_patterns:
        raise InputError("This result holds patterns, not rules. Find rules with duckmine rules.")
    if path is not None:
        canvas.picture_format(path)
    import_extra("matplotlib", "plot")
    if kind == "heatmap":
        figure = _heat_map(as_patterns(result), pattern, labels)
    elif kind == "rules":
        figure = _rules(result)
    else:
        figure = (_lattice if kind == "lattice" else _support)(as_patterns(result))
    if path is not None:
        canvas.save(figure, path)
    return figure


def _title(result: Rows[Any]) -> str:
    return f"{result.name}: " * bool(result.name) + headline(result._summary)


def _heat_map(result: Result, pattern_id: int | None, labels: str | None) -> Any:
    dataset, pattern = result._dataset, result._pattern(pattern_id)
    title = f"Pattern {pattern_id}" + f" of {result.name}" * bool(result.name)
    members = pattern.item_ids(dataset).ids, pattern.object_ids(dataset).ids
    return heatmap.heat_map(title, dataset, *members, Classes.of(dataset, labels, len(COLOURS)))


def _support(result: Result) -> Any:
    keys = [batch.support.astype(np.int64) << 32 | batch.size for batch in result._batches()]
    pairs, counts = np.unique(np.concatenate([np.empty(0, np.int64), *keys]), return_counts=True)
    return scatter.support_against_size(
        _title(result), asked_text(result._summary), pairs >> 32, pairs & 0xFFFFFFFF, counts
    )


def _rules(result: Rows[Any]) -> Any:
    columns = np.array([column_of(result, name) for name in ("support", "confidence", "lift")])
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    columns = columns[:, :: 1 + columns.shape[1] // _MOST_RULES_DRAWN]
    part = f"{columns.shape[1]:,} of them are drawn. " * (columns.shape[1] < len(result))
    return scatter.rules_by_measures(_title(result), part + asked_text(result._summary), *columns)


def _lattice(result: Result) -> Any:
    if not 0 < len(result) <= diagram.MOST_NODES:
        found = f"{'more than ' * (not result.complete)}{len(result):,}"
        raise InputError(
            f"A line diagram holds 1 to {diagram.MOST_NODES} patterns, and there are {found}. "
            "Mine with another --min-support or with --top, or export the lattice as DOT or GraphML."
        )
    dataset, patterns, edges = result._dataset, result._patterns(), result._edges()
    items, objects = (
        name_lists(dataset, side, own_members(dataset, patterns, edges, side)).to_pylist() for side in Side
    )
    is_whole = result._is_whole_context() and not result._lacks_only_the_bottom()
    name = f" of {dataset.record.name}" * bool(dataset.record.name)
    title = f"The concept lattice{name}: {len(result)} concepts" if is_whole else _title(result)
    return diagram.line_diagram(title, *edges, patterns.support.tolist(), items, objects)

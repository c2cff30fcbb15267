"""`plot`: gathering what each picture needs from a result."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from duckmine.context.patterns import name_lists
from duckmine.errors import InputError, import_extra
from duckmine.mining.lattice.covering import own_members
from duckmine.output.atomic import Target
from duckmine.output.classes import COLOURS, Classes
from duckmine.output.formats import PICTURE_FORMATS, format_of
from duckmine.output.lattice import edges_of
from duckmine.output.outlet import Outlet
from duckmine.output.pictures import PICTURES, canvas, diagram, heatmap, scatter
from duckmine.output.summary import asked_text, has_every_concept, headline
from duckmine.results.rows import ResultRows
from duckmine.sides import Side

_MOST_RULES_DRAWN = 200_000


def plot(
    result: ResultRows, outlet: Outlet, path: Target | None, kind: str | None, pattern: int | None, labels: str | None
) -> Any:
    kind = kind or ("heatmap" if pattern is not None else "support" if result.has_patterns else "rules")
    if kind not in PICTURES:
        raise InputError(f"The kind of picture must be one of {', '.join(PICTURES)}, not {kind!r}.")
    if (kind == "heatmap") != (pattern is not None):
        raise InputError("A heat map, and no other picture, is of one pattern. Give its pattern_id with --pattern.")
    if kind == "rules" and result.has_patterns:
        raise InputError("This result holds patterns, not rules. Find rules with duckmine rules.")
    if kind != "rules" and not result.has_patterns:
        raise InputError("This needs a result of patterns, not of rules. Make one with duckmine mine.")
    import_extra("matplotlib", "plot")
    heat_map = partial(_heat_map, pattern_id=pattern, labels=labels)
    draw: Any = {"heatmap": heat_map, "rules": _rules, "lattice": _lattice, "support": _support}[kind]
    if path is None:
        return draw(result)
    format = format_of(path, None, PICTURE_FORMATS)
    with outlet.open(path) as file:
        canvas.rendered(figure := draw(result), format, file)
    return figure


def _title(result: ResultRows) -> str:
    return f"{result.name}: " * bool(result.name) + headline(result.summary)


def _heat_map(result: ResultRows, pattern_id: int | None, labels: str | None) -> Any:
    dataset, pattern = result.dataset, result.pattern(pattern_id)
    title = f"{'Pattern' if result.noise is None else 'Module'} {pattern_id}" + f" of {result.name}" * bool(result.name)
    members = pattern.item_ids(dataset).ids, pattern.object_ids(dataset).ids
    return heatmap.heat_map(title, dataset, *members, Classes.of(dataset, labels, len(COLOURS)))


def _support(result: ResultRows) -> Any:
    keys = [batch.support.astype(np.int64) << 32 | batch.size for batch in result.batches()]
    pairs, counts = np.unique(np.concatenate([np.empty(0, np.int64), *keys]), return_counts=True)
    return scatter.support_against_size(
        _title(result), asked_text(result.summary), pairs >> 32, pairs & 0xFFFFFFFF, counts
    )


def _rules(result: ResultRows) -> Any:
    columns = np.array([result.column(name) for name in ("support", "confidence", "lift")])
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    columns = columns[:, :: 1 + columns.shape[1] // _MOST_RULES_DRAWN]
    part = f"{columns.shape[1]:,} of them are drawn. " * (columns.shape[1] < len(result))
    return scatter.rules_by_measures(_title(result), part + asked_text(result.summary), *columns)


def _lattice(result: ResultRows) -> Any:
    if not 0 < len(result) <= diagram.MOST_NODES:
        found = f"{'more than ' * (not result.summary['complete'])}{len(result):,}"
        raise InputError(
            f"A line diagram holds 1 to {diagram.MOST_NODES} patterns, and there are {found}. "
            "Mine with another --min-support or with --top, or export the lattice as DOT or GraphML."
        )
    dataset, patterns, edges = result.dataset, result.patterns(), edges_of(result)
    items, objects = (
        name_lists(dataset, side, own_members(dataset, patterns, edges, side)).to_pylist() for side in Side
    )
    is_whole = has_every_concept(result.summary, int(patterns.size.max()))
    name = f" of {dataset.record.name}" * bool(dataset.record.name)
    title = f"The concept lattice{name}: {len(result)} concepts" if is_whole else _title(result)
    return diagram.line_diagram(title, *edges, patterns.support.tolist(), items, objects)

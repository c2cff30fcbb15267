"""Gathering what `Result.show` tells about one pattern."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns, name_lists
from duckmine.errors import ResourceError
from duckmine.limits import Limits
from duckmine.mining.lattice.covering import comparable, covering, members_of
from duckmine.output.classes import Classes, peers
from duckmine.output.lattice import known_edges
from duckmine.output.portrait import Portrait
from duckmine.results.rows import ResultRows
from duckmine.sets import IdLists
from duckmine.sides import Counts, Ids, Side
from duckmine.store.arrow import from_numpy

_GENERATORS, _SECONDS_FOR_GENERATORS = 3, 3.0


def portrait(result: ResultRows, pattern_id: int, labels: str | None, full: bool) -> Portrait:
    dataset, pattern = result.dataset, result.pattern(pattern_id)
    classes = Classes.of_result(result, labels)
    items, objects = pattern.item_ids(dataset).ids, pattern.object_ids(dataset).ids
    row = pattern.to_arrow(dataset, pattern_id, objects=False).drop_columns(["pattern_id", "items"])
    is_in_lattice, nobody = not result.why_no_lattice, np.empty(0, np.int64)
    parents, children = _neighbours(result, pattern_id - 1, pattern) if is_in_lattice else (nobody, nobody)
    return Portrait(
        pattern_id,
        row.to_pylist()[0],
        dataset.side_table(Side.ITEMS).take(from_numpy(items)),
        _by_class(dataset, classes, objects, peers(dataset, pattern)),
        _generators(dataset, items) if is_in_lattice else [],
        _differences(result, parents, items, "without"),
        _differences(result, children, items, "with"),
        full,
        is_in_lattice,
    )


def _by_class(dataset: Context, classes: Classes, objects: Ids, everyone: Ids) -> pa.Table:
    lists = IdLists.from_pairs(classes.codes[objects], objects, len(classes.names))
    columns = [lists.lengths, classes.counts(IdLists.of([everyone]))[0], name_lists(dataset, Side.OBJECTS, lists)]
    counted = pa.table(columns, ["support", "of", "objects"])
    return counted if classes.column is None else counted.add_column(0, classes.column, pa.array(classes.names))


def _generators(dataset: Context, items: Ids) -> list[list[str]] | None:
    from duckmine.mining.kinds.shortest_generators import shortest_generators

    limits = Limits(rows=_GENERATORS, seconds=_SECONDS_FOR_GENERATORS)
    try:
        return [dataset.names_of(Side.ITEMS, ids) for ids in shortest_generators(dataset, limits, items)]
    except ResourceError:
        return None


def _neighbours(result: ResultRows, position: int, pattern: Patterns) -> tuple[Counts, Counts]:
    """Whatever lies between a pattern and another is comparable with it, so the rest need no linking."""
    if (edges := known_edges(result)) is not None:
        return edges.parents[edges.children == position], edges.children[edges.parents == position]
    near = np.flatnonzero(comparable(result.dataset, pattern, result.batches(), result.is_closed))
    edges = covering(result.dataset, result.patterns(near), result.is_closed, result.store.progress)
    parents, children = near[edges.parents], near[edges.children]
    return parents[children == position], children[parents == position]


def _differences(result: ResultRows, positions: Counts, items: Ids, heading: str) -> pa.Table:
    """The neighbours, those nearest in support first, with the items by which each differs."""
    dataset, patterns = result.dataset, result.patterns(positions)
    theirs = members_of(dataset, patterns, Side.ITEMS)
    differing = IdLists.of([np.setxor1d(items, theirs[row], assume_unique=True) for row in range(len(theirs))])
    columns = {"pattern_id": positions + 1, "size": patterns.size, "support": patterns.support}
    table = pa.table({**columns, heading: name_lists(dataset, Side.ITEMS, differing)})
    return table.sort_by([("support", "ascending" if heading == "without" else "descending")])

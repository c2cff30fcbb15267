"""`export`: a result as rows, as gene sets or as a graph."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from duckmine.api.result import Result
from duckmine.api.rows import Rows
from duckmine.context.patterns import has_few_objects
from duckmine.errors import InputError
from duckmine.output.atomic import Target, atomic_file
from duckmine.output.formats import FORMATS, format_of, suffix_of, write_rows
from duckmine.output.frames import plain
from duckmine.output.gene_sets import Naming, renamed_rows, write_gmt
from duckmine.output.graphs import write_dot, write_graphml
from duckmine.output.summary import stop_notice
from duckmine.sides import Side

_FURTHER_FORMATS = {".gmt": "gmt", ".dot": "dot", ".gv": "dot", ".graphml": "graphml"}
_EDGES_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Export:
    """The arguments of `Rows.export`."""

    result: Rows[Any]
    objects: bool | None
    keys: bool
    names: str | None
    background: Target | None

    def write(self, path: Target, format: str | None) -> list[str]:
        format = format or _FURTHER_FORMATS.get(suffix_of(path)) or format_of(path, None)
        if format not in (known := dict.fromkeys([*FORMATS, *_FURTHER_FORMATS.values()])):
            raise InputError(f"The format of a result must be one of {', '.join(known)}, not {format!r}.")
        result, summary = self.result, self.result.summary
        needs_names = self.names is not None or self.background is not None or format == "gmt"
        naming = Naming(result._dataset, self.names) if needs_names else None
        notes = [] if result.complete else [stop_notice(summary)]
        with ExitStack() as files:
            file = files.enter_context(atomic_file(path))
            if naming and self.background is not None:
                files.enter_context(atomic_file(self.background)).write(naming.background())
            if naming and format == "gmt":
                stem = result.name or summary["type"].removesuffix("s")
                return notes + write_gmt(result._stream(objects=False), stem, naming, file)
            if self.names is None:
                naming = None
            if format == "dot":
                write_dot(_labelled(as_patterns(result), naming), _edge_ids(as_patterns(result)), file)
                return notes
            if format == "graphml":
                edges = _edge_ids(as_patterns(result))
                write_graphml(plain(self._rows(naming)), edges, file)
            else:
                source = {"dataset": result._dataset.record.details}
                write_rows(self._rows(naming), format, file, lambda: summary | source)
        return notes + (naming.notes("keep their own names") if naming else [])

    def _rows(self, naming: Naming | None) -> pa.RecordBatchReader:
        rows = self.result._stream(self.objects, self.keys)
        return renamed_rows(rows, naming) if naming else rows


def as_patterns(result: Rows[Any]) -> Result:
    if not isinstance(result, Result):
        raise InputError("This needs a result of patterns, not of rules. Make one with duckmine mine.")
    return result


def _edge_ids(result: Result) -> Iterator[tuple[int, int]]:
    batches = result._edge_table().to_batches(_EDGES_AT_ONCE)
    return (pair for batch in batches for pair in zip(*batch.to_pydict().values(), strict=True))


def _labelled(result: Result, naming: Naming | None) -> Iterator[tuple[list[str], int, list[str]]]:
    """Each pattern's own items, its support, and for a narrow dataset its own objects."""
    from duckmine.mining.lattice.covering import own_members

    dataset, patterns, edges = result._dataset, result._patterns(), result._edges()
    labels = naming.labels() if naming else [[name] for name in dataset.names(Side.ITEMS).to_pylist()]
    items = own_members(dataset, patterns, edges, Side.ITEMS)
    objects = own_members(dataset, patterns, edges, Side.OBJECTS) if has_few_objects(dataset) else None
    object_names = dataset.names(Side.OBJECTS).to_pylist()
    for row, support in enumerate(patterns.support.tolist()):
        own_items = list(dict.fromkeys(label for item in items[row] for label in labels[item]))
        yield own_items, support, [] if objects is None else [object_names[o] for o in objects[row]]

"""`export`: a result as rows, as gene sets or as a graph."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack

import pyarrow as pa

from duckmine.context.patterns import has_few_objects
from duckmine.errors import InputError
from duckmine.output.atomic import Target, path_of
from duckmine.output.files.gene_sets import write_background, write_gmt
from duckmine.output.files.graphs import write_dot, write_graphml
from duckmine.output.formats import RESULT_FORMATS, format_of, not_added, write_rows
from duckmine.output.frames import plain
from duckmine.output.naming import Naming, renamed_rows, symbol_column
from duckmine.output.outlet import Outlet, is_same_file
from duckmine.output.summary import stop_notice
from duckmine.readers.options import flags
from duckmine.results.rows import ResultRows
from duckmine.sides import Side


def export(
    rows: ResultRows,
    decoded: Callable[[], pa.RecordBatchReader],
    outlet: Outlet,
    path: Target,
    format: str | None,
    names: str | None,
    background: Target | None,
    **added: bool | None,
) -> list[str]:
    """`decoded` gives the rows with the `added` columns that were asked for. Returns notes."""
    format = format_of(path, format or (None if path_of(path) else "table"), RESULT_FORMATS, "a result")
    if (one := path_of(path)) and (other := path_of(background)) and is_same_file(one, other):
        raise InputError("-o and --background are two files. Give them different names.")
    notes = [] if rows.summary["complete"] else [stop_notice(rows.summary)]
    notes += not_added(format, **added)
    with ExitStack() as files:
        file, naming = files.enter_context(outlet.open(path)), None
        if names is not None or background is not None or format == "gmt":
            naming = Naming(rows.dataset, names)
            if background is not None:
                write_background(naming, files.enter_context(outlet.open(background)))
            if format == "gmt":
                notes += write_gmt(rows.decoded(), rows.name or rows.summary["type"][:-1], naming, file)
                if names is None and (symbols := symbol_column(rows.dataset)):
                    notes.append(f"The genes have their own names. For their symbols, give {flags(names=symbols)}.")
                return notes
        naming = None if names is None else naming
        if format == "dot":
            write_dot(_labelled(rows, naming), _edge_ids(rows), file)
            return notes
        named = renamed_rows(decoded(), naming) if naming else decoded()
        if format == "graphml":
            write_graphml(plain(named), _edge_ids(rows), file)
        else:
            write_rows(named, format, file, lambda: {**rows.summary, "dataset": rows.dataset.record.details})
    return notes + (naming.notes("keep their own names") if naming else [])


def _edge_ids(rows: ResultRows) -> Iterator[tuple[int, int]]:
    from duckmine.output.lattice import edges_of

    parents, children = edges_of(rows)
    return zip((parents + 1).data, (children + 1).data, strict=True)


def _labelled(rows: ResultRows, naming: Naming | None) -> Iterator[tuple[list[str], int, list[str]]]:
    """Each pattern's own items, its support, and where objects are few its own objects."""
    from duckmine.mining.lattice.covering import own_members
    from duckmine.output.lattice import edges_of

    dataset, patterns, edges = rows.dataset, rows.patterns(), edges_of(rows)
    labels = naming.labels() if naming else [[name] for name in dataset.names(Side.ITEMS).to_pylist()]
    items = own_members(dataset, patterns, edges, Side.ITEMS)
    objects = own_members(dataset, patterns, edges, Side.OBJECTS) if has_few_objects(dataset) else None
    object_names = dataset.names(Side.OBJECTS).to_pylist()
    for row, support in enumerate(patterns.support.tolist()):
        own_items = list(dict.fromkeys(label for item in items[row] for label in labels[item]))
        yield own_items, support, [] if objects is None else [object_names[o] for o in objects[row]]

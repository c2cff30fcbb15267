"""A lattice as a DOT or GraphML file. A node's id is its pattern_id, and an edge runs from parent to child."""

from __future__ import annotations

import html
import json
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import pyarrow as pa

from duckmine.output.display import inert, some_of

_NAMES_IN_A_LABEL = 6


def _dot_text(lines: Iterable[str]) -> str:
    """A quoted label. Graphviz reads backslash escapes and HTML entities in one."""
    escaped = (inert(line).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(escaped) + '"'


def write_dot(
    nodes: Iterable[tuple[Sequence[str], int, Sequence[str]]], edges: Iterable[tuple[int, int]], file: BinaryIO
) -> None:
    """Each node is its own items, its support and its own objects: the reduced labels."""
    file.write(b'digraph lattice {\n  node [shape=box, style=rounded, fontname="sans-serif"];\n  edge [dir=none];\n')
    for number, (items, support, objects) in enumerate(nodes, 1):
        lines = some_of(items, _NAMES_IN_A_LABEL), f"#{number}: {support:,}", some_of(objects, _NAMES_IN_A_LABEL)
        file.write(f"  {number} [label={_dot_text(filter(None, lines))}];\n".encode())
    file.writelines(f"  {parent} -> {child};\n".encode() for parent, child in edges)
    file.write(b"}\n")


def write_graphml(rows: pa.RecordBatchReader, edges: Iterable[tuple[int, int]], file: BinaryIO) -> None:
    """Every column of a pattern is a node attribute; a list is a JSON array, and so keeps the exact names."""
    names = rows.schema.names[1:]
    file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
    for name, kind in zip(names, rows.schema.types[1:], strict=True):
        type_ = "long" if pa.types.is_integer(kind) else "double" if pa.types.is_floating(kind) else "string"
        file.write(f'  <key id="{name}" for="node" attr.name="{name}" attr.type="{type_}"/>\n'.encode())
    file.write(b'  <graph id="lattice" edgedefault="directed">\n')
    for batch in rows:
        for number, *values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
            named = ((name, value) for name, value in zip(names, values, strict=True) if value is not None)
            data = "".join(f'<data key="{name}">{_xml_value(value)}</data>' for name, value in named)
            file.write(f'    <node id="{number}">{data}</node>\n'.encode())
    file.writelines(f'    <edge source="{parent}" target="{child}"/>\n'.encode() for parent, child in edges)
    file.write(b"  </graph>\n</graphml>\n")


def _xml_value(value: Any) -> str:
    return html.escape(value if isinstance(value, str) else json.dumps(value), quote=False)

"""Gene sets in the GMT format of enrichment tools, and their background."""

from __future__ import annotations

import re
from itertools import product
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.output.display import inert
from duckmine.output.files.lines import FORMULA, joined, write_texts
from duckmine.output.naming import DIRECTIONS, DistinctNames, Naming
from duckmine.readers.arrays import TEXT, text_scalar, texts
from duckmine.store.arrow import from_numpy, id_lists


def _cell(name: str) -> str:
    """A name that a spreadsheet reads as text. Enrichment tools know no quoting, so a quote may not lead either."""
    safe = inert(name)
    return f"'{safe}" if re.match(f'"|{FORMULA}', safe) else safe


def write_background(naming: Naming, file: BinaryIO) -> None:
    genes = dict.fromkeys(gene for genes in naming.genes for gene in genes)
    file.write("".join(f"{_cell(gene)}\n" for gene in genes).encode())


def write_gmt(rows: pa.RecordBatchReader, stem: str, naming: Naming, file: BinaryIO) -> list[str]:
    """A line for each row and direction that has a gene: name, description, genes. Returns notes."""
    directions = [DIRECTIONS.get(level, "") for level in naming.levels]
    by_direction = {
        wanted: DistinctNames(
            [list(map(_cell, g)) * (d == wanted) for g, d in zip(naming.genes, directions, strict=True)]
        )
        for wanted in sorted(set(directions), reverse=True)
    }
    parts = {"items": ""} if "items" in rows.schema.names else {"body": "_body", "head": "_head"}
    sets = empty = 0
    for batch in rows:
        numbers, descriptions = batch.column(0).cast(TEXT), _descriptions(batch)
        lines, owners = [texts([])], [np.empty(0, np.int64)]
        for (column, part), (direction, names) in product(parts.items(), by_direction.items()):
            genes = naming.renamed(id_lists(batch[column]), names)
            filled, listed = np.flatnonzero(genes.lengths), joined(names.names, genes, "\t")
            line = _concatenated(f"{_cell(stem)}_", numbers, f"{part}{direction}\t", descriptions, "\t", listed, "\n")
            lines.append(line.take(from_numpy(filled)))
            owners.append(filled)
        rows_of_lines = np.concatenate(owners)
        write_texts(pa.concat_arrays(lines).take(from_numpy(np.argsort(rows_of_lines, kind="stable"))), file)
        sets += len(rows_of_lines)
        empty += len(batch) - len(np.unique(rows_of_lines))
    left_out = f" {empty:,} {'row has' if empty == 1 else 'rows have'} no gene, and no line." * bool(empty)
    return [f"{sets:,} gene set{'s' * (sets != 1)}.{left_out}", *naming.notes("are left out")]


def _descriptions(batch: pa.RecordBatch) -> pa.Array:
    """The support of each row, and any segment and target, since the same genes may come once for each."""
    parts = ["support=", batch["support"].cast(TEXT)]
    for name in (name for name in ("segment", "target") if name in batch.schema.names):
        parts += [f" {name}=", texts(map(inert, batch[name].to_pylist()))]
    return _concatenated(*parts)


def _concatenated(*parts: pa.Array | str) -> pa.Array:
    """For each row, the parts end to end. A str is the same in every row."""
    return pc.binary_join_element_wise(*(text_scalar(part) if isinstance(part, str) else part for part in (*parts, "")))

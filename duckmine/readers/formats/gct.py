"""GenePattern's GCT 1.2 and 1.3: genes in rows, with their descriptions."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.arrays import among, null_where
from duckmine.readers.formats.delimited import table_grid, without_blank_rows
from duckmine.readers.job import Job
from duckmine.readers.tables.grid import as_text
from duckmine.readers.tables.user_columns import with_object_texts
from duckmine.readers.tables.wide import read_transposed
from duckmine.readers.text.cells import is_count
from duckmine.readers.text.files import File
from duckmine.readers.text.rows import split_rows
from duckmine.store.arrow import whole
from duckmine.store.source_data import SourceData

# What cmapPy, cmapR and the LINCS files write for a missing description.
_NO_VALUE = ("-666", "-666.0")


def read_gct(file: File, job: Job) -> SourceData:
    rows = without_blank_rows(split_rows(file, "\t", job))
    counts = " ".join(rows.row(1)).split() if len(rows) > 2 else []
    if rows.row(0) not in (["#1.2"], ["#1.3"]) or len(counts) not in (2, 4) or not all(map(is_count, counts)):
        raise InputError(
            f"{file.origin} does not start as a GCT file does: #1.2 or #1.3, then the numbers of rows and "
            "columns, then a header, all with tabs. Correct it, or name its format with --input-format."
        )
    # Version 1.2 has one description of each gene and none of the samples.
    genes, samples, gene_fields, sample_fields = [*map(int, counts), 1, 0][:4]
    header, first = rows.row(2), 1 + gene_fields
    grid = table_grid(rows[3 + sample_fields :], header)
    if (grid.size, len(grid.names) - first) != (genes, samples) or not genes:
        raise InputError(
            f"{file.origin} declares {genes:,} rows and {samples:,} samples, but has {grid.size:,} and "
            f"{len(grid.names) - first:,}. Check that it was saved in full, or correct its second line."
        )
    data = read_transposed(grid, job, "gct", range(first))
    if rows.row(0) == ["#1.3"]:
        # Among the measurements, -666 is a number like any other.
        data = replace(data, attributes=_without_no_value(data.attributes))
        job = job.with_options(missing=(*job.options.missing, *_NO_VALUE))
    fields = [rows.row(3 + field) for field in range(sample_fields)]
    columns = {row[0]: dict(zip(header[first:], row[first:], strict=False)) for row in fields}
    return with_object_texts(data, columns, job)


def _without_no_value(genes: pa.Table) -> pa.Table:
    for at, name in enumerate(genes.column_names[1:], 1):
        values = whole(genes[name])
        genes = genes.set_column(at, name, null_where(values, among(as_text(values, name), _NO_VALUE)))
    return genes

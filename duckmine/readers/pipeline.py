from __future__ import annotations
from dataclasses import replace
from pathlib import Path
from duckmine.errors import InputError
from duckmine.readers.formats import frames, columnar, cxt, fimi, delimited
from duckmine.readers.job import Job
from duckmine.readers.tables.layout import read_grid
from duckmine.readers.text.files import read_file, decoded
from duckmine.store.source_data import SourceData


def run(source: object, job: Job) -> SourceData:
    if isinstance(source, str | Path):
        file = read_file(Path(source), job)
        if file.suffix == ".parquet":
            data = read_grid(columnar.parquet_grid(file, job), job)
        elif file.suffix == ".cxt":
            data = cxt.read_cxt(decoded(file, job), job)
        elif file.suffix == ".dat":
            data = fimi.read_fimi(decoded(file, job), job)
        else:
            data = read_grid(delimited.delimited_grid(decoded(file, job), job), job)
    elif type(source).__module__.startswith("pandas"):
        data = read_grid(frames.pandas_grid(source), job)
    elif hasattr(source, "__arrow_c_stream__"):
        data = read_grid(frames.arrow_grid(source, "the Arrow table"), job)
    else:
        data = read_grid(frames.python_grid(source), job)
    return replace(
        data, notes=(f"Read {data.origin} as {', '.join([data.layout, *job.decisions])}.", *job.notes)
    )

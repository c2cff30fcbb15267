"""The steps of a load, in order."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from duckmine.errors import InputError, ResourceError
from duckmine.readers.formats.matrices import MATRIX_LAYOUTS
from duckmine.readers.job import Job
from duckmine.readers.joins import with_attribute_table, with_object_table
from duckmine.readers.oddities import oddities
from duckmine.readers.sources import open_source, rereadable, with_name_lists
from duckmine.readers.subset import grouped, to_keep, with_kept_attributes, with_kept_objects
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.layout import read_grid
from duckmine.store.source_data import SourceData


def run(source: object, job: Job) -> SourceData:
    try:
        data = with_attribute_table(_of_kept_objects(source, job), job)
        data = grouped(with_kept_attributes(data, job), job)
    except MemoryError as error:
        raise ResourceError(
            "There is not enough memory to read the source. Load fewer rows or columns, or use a rule that "
            "gives fewer items."
        ) from error
    _check_options_were_used(data, job)
    decided = f"Read as {data.layout}{': ' if job.decisions else ''}{', '.join(job.decisions)}."
    return replace(data, notes=(decided, *dict.fromkeys(job.notes), *oddities(data)))


def _check_options_were_used(data: SourceData, job: Job) -> None:
    fields = [*data.objects.schema, *data.attributes.schema] if job.options.date_order or job.options.repeats else []
    known = {None, *job.seen.names, *(field.name for field in fields)}
    for name in (
        name for name, _ in job.options.repeats if name not in known and "repeats" not in job.options.inherited
    ):
        raise InputError(f"--repeats names {name!r}, but there is no such column. Check its spelling.")
    if job.options.date_order and not job.options.keep_rows and not any(pa.types.is_temporal(f.type) for f in fields):
        job.notes.append("--date-order was not used: no label or joined column holds dates.")


def _of_kept_objects(source: object, job: Job) -> SourceData:
    if job.options.object_table is None:
        job.refuse("a load with no CLS file as its --object-table", "class_order")
    source, job = rereadable(source, job), with_name_lists(job)
    opened = open_source(source, job)
    data = with_object_table(_relation(opened, job), job)
    if job.options.keep_objects is None:
        return data
    keep = to_keep(data.objects, job.options.keep_objects, job)
    if not keep.all() and not job.has_cuts() and any(rule.depends_on_data for rule in job.options.discretize):
        # The cut points must be those of the kept objects, which are known only once all have been read.
        again = replace(job, fitted_on=keep, decisions=[], notes=[])
        opened = opened if isinstance(opened, Grid) else open_source(source, again)
        data = replace(_relation(opened, again), objects=data.objects)
        job.notes.append("The cut points are those of the kept objects.")
    return with_kept_objects(data, keep)


def _relation(opened: Grid | SourceData, job: Job) -> SourceData:
    if isinstance(opened, Grid):
        return read_grid(opened, job)
    if not job.seen.layout:
        job.refuse(
            f"{opened.origin}, which is no table (--keep-objects and --keep-attributes cut any source)", "keep_rows"
        )
        if not job.options.has_joins() and opened.layout not in MATRIX_LAYOUTS:
            job.refuse(f"{opened.origin}, which is no table", "repeats")
    return opened

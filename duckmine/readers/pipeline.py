"""The steps of a load, in order."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from duckmine.errors import InputError, ResourceError
from duckmine.readers.hierarchy import with_hierarchy
from duckmine.readers.implications import with_implications_of_cuts
from duckmine.readers.job import Job
from duckmine.readers.joins import with_attribute_table, with_object_table
from duckmine.readers.oddities import oddities
from duckmine.readers.scans.scan import Scan, fits_beside, grid_scan
from duckmine.readers.sources import open_scan, open_source, rereadable, with_name_lists
from duckmine.readers.subset import grouped, to_keep, with_kept_attributes, with_kept_objects
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.long import read_items
from duckmine.readers.tables.preparing import prepared
from duckmine.readers.tables.wide import read_columns, read_wide
from duckmine.store.source_data import SourceData

_READERS = {"wide": read_wide, "columns": read_columns, "long": read_items, "baskets": read_items}


def run(source: object, job: Job) -> SourceData:
    try:
        data = _read(source, job)
    except MemoryError as error:
        raise ResourceError(
            "There is not enough memory to read the source. Load fewer rows or columns, or use a rule that "
            "gives fewer items."
        ) from error
    _check_options_were_used(data, job)
    decided = f"Read as {data.layout}{': ' if job.decisions else ''}{', '.join(job.decisions)}."
    return replace(data, notes=(decided, *dict.fromkeys(job.notes), *oddities(data)))


def _check_options_were_used(data: SourceData, job: Job) -> None:
    """Only the end of a load shows whether a rule for repeats, or an order of dates, met anything to apply to."""
    options, seen = job.options, job.seen
    if not len(data.cuts):
        job.refuse(f"{data.origin}, which is read as items with no numbers", "normalize", "most_variable")
    if seen.layout != "long":
        job.refuse(f"{data.origin}, which is not read as a table in long form", "value")
    if options.negate and "differs" not in data.cuts["test"].to_pylist():
        job.refuse(f"{data.origin}, where it names no column of a wide table that is mined by value", "negate")
    if options.repeats and not seen.ruled:
        job.refuse(f"{data.origin}, which is no table", "repeats")
    for name, rule in () if "repeats" in options.inherited else options.repeats:
        if name is not None and name not in seen.ruled:
            if name not in (*seen.names, *data.objects.column_names, *data.attributes.column_names):
                raise InputError(f"--repeats names {name!r}, but there is no such column. Check its spelling.")
            raise InputError(
                f"--repeats {name}={rule} does not apply. A rule for one column merges a label or the value of long "
                "form, or a column of a joined table. For whole rows, write the rule alone."
            )
    if options.date_order and not options.keep_rows:
        kinds = (*data.objects.schema.types, *data.attributes.schema.types)
        if not any(map(pa.types.is_temporal, kinds)):
            job.notes.append("--date-order was not used: no label or joined column holds dates.")


def _read(source: object, job: Job) -> SourceData:
    if job.options.object_table is None:
        job.refuse("a load with no CLS file as its --object-table", "class_order")
    source, job = rereadable(source, job), with_name_lists(job)
    opened = open_scan(source, job)

    def of_attributes(data: SourceData) -> SourceData:
        data = with_attribute_table(with_implications_of_cuts(data), job)
        return with_hierarchy(grouped(with_kept_attributes(data, job), job), job)

    if job.workspace is not None:
        if isinstance(opened, Grid) and not fits_beside(opened):
            opened = grid_scan(opened)
        if isinstance(opened, Scan):
            from duckmine.readers.scans.long import read_scan

            if data := read_scan(opened, job, of_attributes):
                return data
    return of_attributes(_of_kept_objects(source, opened.whole() if isinstance(opened, Scan) else opened, job))


def _of_kept_objects(source: object, opened: Grid | SourceData, job: Job) -> SourceData:
    data = with_object_table(_relation(opened, job), job)
    keep = None if job.options.keep_objects is None else to_keep(data.objects, job.options.keep_objects, job)
    rules = job.options.discretize if job.finds_cuts() else ()
    fitting = any(rule.depends_on_data for rule in rules) or (job.options.most_variable and not job.has_cuts())
    of_some = fitting and keep is not None and not keep.all()
    if of_some or any(rule.is_supervised for rule in rules):
        # Which objects are kept, and their classes, are known only once all have been read.
        again = replace(job, fitted_on=keep, objects=data.objects, decisions=[], notes=[])
        opened = opened if isinstance(opened, Grid) else open_source(source, again)
        data = replace(_relation(opened, again), objects=data.objects)
    if of_some:
        job.notes.append("The cut points are those of the kept objects.")
    return data if keep is None else with_kept_objects(data, keep)


def _relation(opened: Grid | SourceData, job: Job) -> SourceData:
    if isinstance(opened, Grid):
        grid, roles = prepared(opened, job)
        return replace(_READERS[roles.layout](grid, roles, job), origin=grid.origin)
    if not job.seen.layout:
        job.refuse(
            f"{opened.origin}, which is no table (--keep-objects and --keep-attributes cut any source)", "keep_rows"
        )
    return opened

"""The numbers behind a dataset's items. The store keeps none, so its source is read again, and checked against it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.context.context import Context
from duckmine.errors import InputError
from duckmine.output.naming import NUMBER_TESTS
from duckmine.output.new_data.reading import stored_dataset
from duckmine.output.pictures.canvas import warn
from duckmine.readers.appending import stored_options
from duckmine.readers.formats.folders import source_paths
from duckmine.readers.job import Job, counted
from duckmine.readers.pipeline import run
from duckmine.results.rows import ResultRows
from duckmine.sides import Counts, Floats, Ids, Side
from duckmine.store.arrow import positions_in, whole
from duckmine.store.source_data import SourceData
from duckmine.store.sqltext import quote_text

_FIX = "Give the data that was loaded as --source, or draw the stored items with --kind heatmap."
_UNSTORED = "Repeat any --query, --attribute-names and --object-names of the load."


def measured_values(result: ResultRows, columns: Sequence[str], source: object, given: Mapping[str, Any]) -> Floats:
    """A row for each column of the source, with the number that was cut for each object. NaN is a missing value."""
    dataset = result.dataset
    numbers: dict[str, Any] = dict.fromkeys(columns)
    if stored_dataset(source) is not None:
        raise InputError(f"A dataset keeps no values, so it cannot be their source. {_FIX}")
    source = _origin(result) if source is None else source
    # These options need the object or attribute table, and change no number.
    options = replace(stored_options(dataset, source, given), keep_objects=None, class_order=(), hierarchy=())
    try:
        data = run(source, Job(options, dataset.session, result.store.progress, dataset.cuts(), numbers=numbers))
    except InputError as error:
        # The reader's own advice names flags of a load.
        cause = str(error).partition(". ")[0].removesuffix(".")
        raise InputError(f"The values cannot be read as the dataset was. {cause}. {_FIX} {_UNSTORED}") from error
    places = positions_in(whole(data.objects.column(0)), dataset.names(Side.OBJECTS))
    if len(absent := np.flatnonzero(places < 0).astype(np.int32)):
        raise InputError(
            f"{data.origin} lacks {counted(len(absent), 'object')} of the dataset, such as "
            f"{dataset.names_of(Side.OBJECTS, absent[:1])[0]!r}. {_FIX} "
            f"After an append, give all the parts. {_UNSTORED}"
        )
    _check_items(dataset, data, places)
    return np.array([cells[places] for cells in numbers.values()])


def _origin(result: ResultRows) -> Path:
    """The file that was loaded. A relative path is tried from here, and then from the database's folder."""
    record, database = result.dataset.record, result.store.path
    origin = record.details["origin"]
    for path in [Path(origin), *([database.parent / origin] if database else [])] if origin else ():
        if files := source_paths(str(path)):
            if max(file.stat().st_mtime for file in files) > _time_of_loading(result.dataset):
                warn(f"{path} was written after the load. An edit that crosses no cut point cannot be detected.")
            return path
    raise InputError(f"The database keeps no values, and their source, {origin}, is no file here. {_FIX}")


def _time_of_loading(dataset: Context) -> float:
    if dataset.record.held:
        return np.inf
    where = f"{dataset.catalog.tables('datasets')} WHERE id = {quote_text(dataset.record.id)}"
    return float(dataset.session.value(f"SELECT coalesce(max(epoch(created_at)), 'inf') FROM {where}"))


def _check_items(dataset: Context, data: SourceData, places: Ids) -> None:
    """Every object must get from the source just the items that it has, in all columns and not only those drawn."""
    names, cuts, count = dataset.names(Side.ITEMS), dataset.cuts(), len(places)
    of_numbers = whole(cuts["attribute"].filter(pc.is_in(cuts["test"], pa.array(NUMBER_TESTS))))
    items = np.where(positions_in(of_numbers, names) >= 0, np.arange(len(names)), -1)
    objects = np.full(len(data.objects), -1)
    objects[places] = np.arange(count)

    def pairs(item_ids: Counts, object_ids: Counts) -> Counts:
        return np.asarray((item_ids * count + object_ids)[(item_ids >= 0) & (object_ids >= 0)])

    stored, theirs = dataset.frequent_part(0).pairs, np.r_[items, -1][positions_in(names, data.attributes.column(0))]
    before = pairs(items[stored[Side.ITEMS]], stored[Side.OBJECTS].astype(np.int64))
    attribute_ids, object_ids = data.all_pairs()
    if len(odd := np.setxor1d(before, pairs(theirs[attribute_ids], objects[object_ids]), assume_unique=True)):
        item, member = divmod(int(odd[0]), count)
        raise InputError(
            f"{data.origin} is not the data that was loaded: it differs in {counted(len(odd), 'cell')}, such as "
            f"{names[item].as_py()!r} of {dataset.names(Side.OBJECTS)[member].as_py()!r}. {_FIX}"
        )

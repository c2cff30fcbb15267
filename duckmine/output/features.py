"""Patterns as features: which objects, of the mined data or of new data, have which patterns."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.context.context import Context
from duckmine.context.packed import PackedContext
from duckmine.context.patterns import Patterns
from duckmine.errors import InputError, ResourceError, import_extra, some_names
from duckmine.memory import default_budget, in_words
from duckmine.readers import read_source
from duckmine.readers.job import Job
from duckmine.readers.options import SOURCE_KEYWORDS, LoadOptions
from duckmine.readers.sources import rereadable
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Side
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.source_data import SourceData

# The options of the first load that new data is read with: always; where columns have roles that the stored
# cut points do not settle; and where the new source is a file of the same type.
_OF_MEANING = ("layout", "objects_in", "discretize", "missing", "group_items")
_OF_ROLES = ("id", "item", "exclude")
_OF_FILES = ("input_format", "separator", "decimal", "encoding", "header", "skip_lines")
_WHERE_THEY_APPLY = ("layer", "repeats", "date_order")
_BYTES_PER_ONE = 24
_ONES_AT_ONCE = 1 << 24


def feature_matrix(mined: Context, batches: Iterable[Patterns], source: object, load_options: Mapping[str, Any]) -> Any:
    if load_options and (source is None or isinstance(source, Context)):
        raise InputError(f"{some_names(load_options)} can only apply to a source that is yet to be read.")
    if source is None:
        relation = mined.frequent_part(0)
    else:
        data = _loaded(source, mined) if isinstance(source, Context) else _read(source, mined, load_options)
        relation = in_terms_of(mined.names(Side.ITEMS), data)
    itemsets = (piece.item_ids(mined) for batch in batches for piece in batch.pieces())
    return membership(relation, itemsets)


def _loaded(other: Context, mined: Context) -> SourceData:
    data = other.source_data()
    if other.record.id != mined.record.id and "range" in data.cuts["test"].to_pylist():
        raise InputError("That dataset was discretised with cut points of its own. Pass its source instead.")
    return data


def _read(source: object, mined: Context, given: Mapping[str, Any]) -> SourceData:
    cuts, recorded = mined.cuts(), mined.record.details["options"]
    if len(cuts) and given.get("discretize") not in (None, recorded.get("discretize")):
        raise InputError(
            "discretize cannot change here: new data is cut at the cut points of the mined data, or its items would "
            "mean something else. Leave it out, or mine again with that rule."
        )
    file_type = _file_type(source) if isinstance(source, str | os.PathLike) else None
    same_type = file_type == _file_type(mined.record.details["origin"])
    transposed = given.get("objects_in", recorded.get("objects_in")) == "columns"
    carried = [*_OF_MEANING, *_WHERE_THEY_APPLY, *(_OF_FILES if same_type else ())]
    if not len(cuts) or mined.record.details["layout"] == "long" or (transposed and (same_type or file_type is None)):
        carried += _OF_ROLES
    options = {key: recorded[key] for key in carried if key in recorded} | dict(given)
    inherited = {*_WHERE_THEY_APPLY, *["attribute_names"] * ("named_attributes" in recorded)} - given.keys()

    def read(source: object, **more: Any) -> SourceData:
        checked = LoadOptions.from_keywords(**more | options)
        if "repeats" in inherited:
            # A rule for a label or a joined column has no part in the items.
            described = {*mined.columns(Side.OBJECTS), *mined.columns(Side.ITEMS)} - set(checked.labels)
            checked = replace(checked, repeats=tuple(rule for rule in checked.repeats if rule[0] not in described))
        return read_source(source, replace(checked, inherited=frozenset(inherited)), mined.session, cuts=cuts)

    if not len(cuts) and "labels" in recorded and "item" not in options:
        # Labels tell the items from the other columns, but new data often has none, and is then read again.
        job = Job(LoadOptions.from_keywords(**options), mined.session)
        source = rereadable(source, job)
        options |= {key: rereadable(options[key], job) for key in SOURCE_KEYWORDS if key in options}
        with suppress(InputError):
            return read(source, labels=recorded["labels"])
    return read(source)


def _file_type(path: str | os.PathLike[str]) -> str:
    return Path(os.fspath(path).lower().removesuffix(".gz")).suffix


def in_terms_of(names: pa.Array, data: SourceData) -> PackedContext:
    """The data's relation over the attributes called `names`. Its other attributes are in no pattern."""
    theirs = data.attributes.column(0).cast(names.type)
    unknown = from_numpy(np.array([-1], np.int32))[0]
    positions = to_numpy(pc.index_in(theirs, value_set=names).fill_null(unknown))
    if len(positions) and (positions < 0).all():
        warnings.warn(
            f"No item of the new data, such as {theirs[0].as_py()!r}, was in the mined data. Check how it is read.",
            RuntimeWarning,
            stacklevel=4,
        )
    items = positions[data.attribute_ids]
    counts = {Side.ITEMS: len(names), Side.OBJECTS: len(data.objects)}
    return PackedContext(counts, {Side.ITEMS: items[items >= 0], Side.OBJECTS: data.object_ids[items >= 0]})


def membership(relation: PackedContext, itemsets: Iterable[IdLists]) -> Any:
    """A SciPy CSR array with a row for each object and a column for each itemset."""
    sparse, objects = import_extra("scipy.sparse", "scipy"), relation.counts[Side.OBJECTS]
    parts, ones = [IdLists.of([])], 0
    for sets in itemsets:
        at_most = sets.reduce(np.minimum, relation.degrees(Side.ITEMS), objects)
        for run in slices_by_cost(at_most, _ONES_AT_ONCE):
            parts.append(relation.extents(sets.take(run)))
            ones += len(parts[-1].ids)
            if ones * _BYTES_PER_ONE > default_budget():
                raise ResourceError(
                    f"The matrix would take over {in_words(default_budget())}. Mine fewer patterns, as with top=K, "
                    "or transform fewer objects at a time."
                )
    extents = IdLists.concatenate(parts)
    # Much of scikit-learn takes only 32-bit indices.
    offsets = extents.offsets.astype(np.int32) if ones < 1 << 31 else extents.offsets
    return sparse.csc_array((np.ones(ones, np.int32), extents.ids, offsets), shape=(objects, len(extents))).tocsr()

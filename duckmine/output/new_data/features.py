"""Patterns as features: which objects, of the mined data or of new data, have which patterns."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from duckmine.context.packed import PackedContext
from duckmine.context.segmentation import RowSegments
from duckmine.context.segments import Segments
from duckmine.errors import InputError, ResourceError, import_extra, some_names
from duckmine.memory import default_budget, in_words
from duckmine.output.new_data.cohort import Cohort, segments_among, share_to_match
from duckmine.output.new_data.reading import new_data, stored_dataset
from duckmine.query import Query
from duckmine.results.rows import ResultRows
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Side
from duckmine.store.source_data import SourceData

_BYTES_PER_ONE = 24
_ONES_AT_ONCE = 1 << 24


def feature_matrix(
    rows: ResultRows, source: object, match: object, recut: bool, load_options: Mapping[str, Any]
) -> Any:
    mined, share = rows.dataset, share_to_match(match, rows.noise)
    if source is None and (given := [*load_options, *["recut"] * bool(recut)]):
        raise InputError(f"{some_names(given)} can only apply to a source that is yet to be read.")
    per = rows.summary["query"].get("per")
    labels = [mined.column_named(Side.OBJECTS, per) or per] if per else []
    data = None if source is None else new_data(mined, source, load_options, labels, recut)
    cohort = Cohort(mined, data, share, was_read=stored_dataset(source) is None)
    itemsets = (piece.item_ids(mined) for batch in rows.batches() for piece in batch.pieces())
    matrix = membership(cohort.relation, itemsets, cohort.objects_with)
    if per and len(rows):
        matrix = _within_segments(matrix, rows, data, per)
    for warning in cohort.warnings():
        warnings.warn(warning, RuntimeWarning, stacklevel=3)
    return matrix


def _within_segments(matrix: Any, rows: ResultRows, data: SourceData | None, per: str) -> Any:
    """Only the objects of a row's own segment have it."""
    context = rows.dataset if data is None else rows.store.load(data, None, False, {}, Query())
    try:
        theirs = Segments(context, per, default_budget()).segmentation
    except InputError as error:
        raise InputError(f"In the new data: {error}") from error
    of_object = np.full(matrix.shape[0], -2)
    of_object[theirs.members.ids] = theirs.members.owners
    mined = RowSegments.concatenate(batch.segments for batch in rows.batches())
    assert mined is not None
    if ((places := segments_among(theirs.names, mined.segmentation.names)) < 0).all():
        warnings.warn(
            f"No segment of the new data, such as {theirs.names[0].as_py()!r}, was mined. Check its column {per}.",
            RuntimeWarning,
            stacklevel=4,
        )
    matrix.data *= np.repeat(of_object, np.diff(matrix.indptr)) == places[mined.ids][matrix.indices]
    matrix.eliminate_zeros()
    return matrix


def membership(relation: PackedContext, itemsets: Iterable[IdLists], matching: Callable[[IdLists], IdLists]) -> Any:
    """A SciPy CSR array with a row for each object and a column for each itemset."""
    sparse, objects = import_extra("scipy.sparse", "scipy"), relation.counts[Side.OBJECTS]
    parts, ones = [IdLists.of([])], 0
    for sets in itemsets:
        at_most = np.minimum(sets.reduce(np.add, relation.degrees(Side.ITEMS), objects), objects)
        for run in slices_by_cost(at_most, _ONES_AT_ONCE):
            parts.append(matching(sets.take(run)))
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

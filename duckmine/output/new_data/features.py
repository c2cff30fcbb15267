"""Patterns as features: which objects, of the mined data or of new data, have which patterns."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from duckmine.context.packed import PackedContext
from duckmine.errors import InputError, ResourceError, import_extra, some_names
from duckmine.memory import default_budget, in_words
from duckmine.output.new_data.cohort import Cohort, share_to_match
from duckmine.output.new_data.reading import new_data, stored_dataset
from duckmine.results.rows import ResultRows
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Side

_BYTES_PER_ONE = 24
_ONES_AT_ONCE = 1 << 24


def feature_matrix(
    rows: ResultRows, source: object, match: object, recut: bool, load_options: Mapping[str, Any]
) -> Any:
    mined, share = rows.dataset, share_to_match(match, rows.noise)
    if source is None and (given := [*load_options, *["recut"] * bool(recut)]):
        raise InputError(f"{some_names(given)} can only apply to a source that is yet to be read.")
    data = None if source is None else new_data(mined, source, load_options, recut=recut)
    cohort = Cohort(mined, data, share, was_read=stored_dataset(source) is None)
    itemsets = (piece.item_ids(mined) for batch in rows.batches() for piece in batch.pieces())
    matrix = membership(cohort.relation, itemsets, cohort.objects_with)
    for warning in cohort.warnings():
        warnings.warn(warning, RuntimeWarning, stacklevel=3)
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

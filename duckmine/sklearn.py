"""Patterns as features for scikit-learn."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pyarrow as pa

from duckmine.api.database import Database, connect
from duckmine.api.dataset import Dataset
from duckmine.api.result import Result
from duckmine.constraints.support import MinSupport
from duckmine.context.context import Context
from duckmine.errors import InputError, import_extra
from duckmine.output.features import in_terms_of, membership
from duckmine.readers import read_source
from duckmine.readers.options import LoadOptions
from duckmine.sets import IdLists
from duckmine.store.dataset import write_dataset
from duckmine.store.source_data import SourceData

if TYPE_CHECKING:
    from numpy.typing import NDArray

_base = import_extra("sklearn.base", "sklearn")
_validation = import_extra("sklearn.utils.validation", "sklearn")

__all__ = ["PatternFeatures"]


class PatternFeatures(_base.TransformerMixin, _base.BaseEstimator):  # type: ignore[name-defined, misc]
    """Mines patterns in `fit`; `transform` gives a column for each, with 1 where a row has its items.

    X is a frame, an array, a sparse matrix or a list of baskets. Cut points and patterns come from the rows
    given to `fit` alone. The parameters are those of `Database.load` and `Dataset.mine`, or with a `target`,
    of `Dataset.contrast`. Constraints see the labels as the object column `y`, as in target="y = 'AML'".

    After `fit`, `patterns_` has the items of each column, and `supports_` their supports.
    """

    def __init__(
        self,
        where: str | None = None,
        *,
        min_support: MinSupport = 0.1,
        kind: str = "closed",
        top: int | None = None,
        by: str | None = None,
        max_overlap: float | None = None,
        target: str | None = None,
        alpha: float | None = None,
        discretize: str | Sequence[str] | Mapping[str, str] | None = None,
        engine: str = "auto",
        threads: int | None = None,
        memory: str | int | None = None,
        sparse_output: bool = True,
    ) -> None:
        self.where = where
        self.min_support = min_support
        self.kind = kind
        self.top = top
        self.by = by
        self.max_overlap = max_overlap
        self.target = target
        self.alpha = alpha
        self.discretize = discretize
        self.engine = engine
        self.threads = threads
        self.memory = memory
        self.sparse_output = sparse_output

    def fit(self, X: Any, y: Any = None) -> Self:
        if self.target is None and self.alpha is not None:
            raise InputError("alpha is the error rate of a contrast. Name its group, as in target=\"y = 'AML'\".")
        if self.target is not None and y is None:
            raise InputError("PatternFeatures with a target requires y to be passed, but the target y is None.")
        with connect() as database:
            data = self._read(database, X, None)
            if not len(data.objects) or not len(data.attributes):
                raise InputError("X has no rows or no items, so there is nothing to mine.")
            if y is not None and (y := np.asarray(y)).ndim == 1:
                data = replace(data, objects=data.objects.append_column("y", _labels(y, len(data.objects))))
            store = database._store
            stored = Context(store.temporary, write_dataset(store.temporary, data, None, False, {}))
            found = [piece for batch in self._mine(Dataset(store, stored))._batches() for piece in batch.pieces()]
            itemsets = IdLists.concatenate([IdLists.of([]), *(piece.item_ids(stored) for piece in found)])
        supports = np.concatenate([np.empty(0, np.int64), *(piece.support for piece in found)])
        self._cuts, self._names = data.cuts, data.attributes.column(0).combine_chunks()
        names = np.array(self._names.to_pylist(), object)
        patterns = [tuple(names[itemsets[row]]) for row in range(len(itemsets))]
        # Threads find patterns in any order, and a model should not depend on it.
        order = (
            np.arange(len(patterns))
            if self.top
            else np.array(sorted(range(len(patterns)), key=patterns.__getitem__), int)
        )
        self._itemsets, self.supports_ = itemsets.take(order), supports[order]
        self.patterns_ = [patterns[row] for row in order.tolist()]
        if not self.patterns_:
            warnings.warn("No pattern was found, so there are no features. Ask for less.", UserWarning, stacklevel=2)
        return self

    def _mine(self, dataset: Dataset) -> Result:
        shared = ("min_support", "kind", "top", "by", "max_overlap", "engine", "threads", "memory")
        options: dict[str, Any] = {name: getattr(self, name) for name in shared}
        # The empty itemset would be a column of ones.
        where = f"size >= 1 AND (\n{self.where}\n)" if self.where else "size >= 1"
        if self.target is None:
            return dataset.mine(where, **options)
        return dataset.contrast(self.target, where, alpha=self.alpha, **options)

    def transform(self, X: Any) -> Any:
        _validation.check_is_fitted(self)
        with connect() as database:
            data = self._read(database, X, self._cuts)
        matrix = membership(in_terms_of(self._names, data), [self._itemsets])
        return matrix if self.sparse_output else matrix.toarray()

    def _read(self, database: Database, X: Any, cuts: pa.Table | None) -> SourceData:
        """With `cuts` for `transform`, without for `fit`."""
        if isinstance(X, str):
            raise InputError("X must hold the rows themselves. Read the file into a frame first.")
        if not hasattr(X, "shape"):
            X = np.asarray(X) if hasattr(X, "__array__") or self.discretize else list(X)
        if is_table := len(getattr(X, "shape", ())) == 2 and not _holds_baskets(X):
            _validation.validate_data(self, X, reset=cuts is None, skip_check_array=True)
        if hasattr(X, "iloc"):
            # After resampling, the index may repeat.
            X = X.reset_index(drop=True)
        options = LoadOptions.from_keywords(discretize=self.discretize, layout="wide" if is_table else None)
        return read_source(X, options, database._store.session, cuts=cuts)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The items of each pattern, joined by " & "."""
        _validation.check_is_fitted(self)
        return np.array([" & ".join(items) for items in self.patterns_], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = tags.input_tags.string = True
        tags.target_tags.required = self.target is not None
        tags.transformer_tags.preserves_dtype = []
        return tags


def _holds_baskets(table: Any) -> bool:
    """Whether a frame is one column of lists, as a ColumnTransformer passes it."""
    if not hasattr(table, "iloc") or table.shape[1] != 1 or not len(table):
        return False
    return isinstance(table.iloc[0, 0], list | tuple | set | frozenset | np.ndarray)


def _labels(y: NDArray[Any], rows: int) -> pa.Array:
    if len(y) != rows:
        raise InputError(f"X has {rows:,} rows and y has {len(y):,}. Give one label for each row.")
    return pa.array(y.tolist(), from_pandas=True)

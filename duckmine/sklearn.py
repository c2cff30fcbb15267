"""Patterns as features for scikit-learn."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

import duckmine
from duckmine.constraints.support import MinSupport
from duckmine.context.matching import matching_objects
from duckmine.errors import InputError, import_extra
from duckmine.output.new_data.cohort import in_terms_of, share_to_match
from duckmine.output.new_data.features import membership
from duckmine.readers import read_source
from duckmine.readers.options import LoadOptions
from duckmine.store.arrow import id_lists
from duckmine.store.session import scratch_session

_base = import_extra("sklearn.base", "sklearn")
_validation = import_extra("sklearn.utils.validation", "sklearn")

__all__ = ["PatternFeatures"]

_OF_A_CONTRAST = ("alpha", "direction", "correction", "drop_redundant")
_OF_ANY_QUERY = ("min_support", "kind", "top", "by", "max_overlap", "engine", "threads", "memory")
_AT_THE_MEDIAN = "quantile:0.5"


class PatternFeatures(_base.TransformerMixin, _base.BaseEstimator):  # type: ignore[name-defined, misc]
    """Mines patterns in `fit`; `transform` gives a column for each, with 1 where a row has its items.

    X is a frame, an array, a sparse matrix or a list of baskets. Cut points and patterns come from the rows
    given to `fit` alone. The parameters are those of `Database.load` and `Dataset.mine`, or with a `target`
    or `outcome`, of `Dataset.contrast`. The labels are the object column `y`, as in target="y" and
    discretize="supervised:y". Numbers with no rule are cut at the median. `match` is that of `Result.transform`.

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
        normalize: str | None = None,
        most_variable: int | None = None,
        outcome: str | None = None,
        direction: str | None = None,
        correction: str | None = None,
        drop_redundant: bool | None = None,
        match: float = 1.0,
        negate: str | Sequence[str] | None = None,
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
        self.normalize = normalize
        self.most_variable = most_variable
        self.outcome = outcome
        self.direction = direction
        self.correction = correction
        self.drop_redundant = drop_redundant
        self.match = match
        self.negate = negate

    def fit(self, X: Any, y: Any = None) -> Self:
        for name in _OF_A_CONTRAST:
            if getattr(self, name) is not None and not self._is_contrast():
                raise InputError(f"{name} is for a contrast. Name its group, as in target=\"y = 'AML'\".")
        if self._needs_labels() and y is None:
            raise InputError("This PatternFeatures requires y to be passed, but the target y is None.")
        # A bad `match` should fail now, and not at the first transform.
        share_to_match(self.match, None)
        X, options = self._checked(X, fitting=True)
        options["negate"] = self.negate
        if y is not None and (y := np.asarray(y)).ndim == 1:
            options["object_table"] = _labels(y, X.shape[0] if hasattr(X, "shape") else len(X))
        with duckmine.connect() as database:
            dataset = self._load(database, X, options)
            found = self._ask(dataset).collect().to_arrow()
            self._cuts, self._names = dataset.__duckmine_context__().cuts(), dataset.attributes[0].combine_chunks()
        if not len(found):
            advice = "Lower min_support, loosen where, or with a target raise alpha."
            warnings.warn(f"No pattern was found, so the one feature is always 0. {advice}", UserWarning, stacklevel=2)
        self._keep(found)
        return self

    def _keep(self, found: pa.Table) -> None:
        """Note each distinct pattern, and the cut points that those need."""
        itemsets = id_lists(found["items"])
        names = np.array(self._names.to_pylist(), object)
        patterns = [tuple(names[itemsets[row]]) for row in range(len(itemsets))]
        # Threads find patterns in any order, and a model should not depend on it.
        firsts: dict[tuple[str, ...], int] = {}
        for row, items in enumerate(patterns):
            # A pattern may mark several classes.
            firsts.setdefault(items, row)
        order = np.array([firsts[items] for items in (firsts if self.top else sorted(firsts))], int)
        self._itemsets, self.supports_ = itemsets.take(order), found["support"].to_numpy()[order]
        self.patterns_ = [patterns[row] for row in order.tolist()]
        if len(itemsets.ids) and self.normalize is None:
            # New rows need be cut only where a pattern looks.
            self._cuts = self._cuts.filter(pc.is_in(self._cuts["attribute"], self._names.take(itemsets.ids)))

    def _is_contrast(self) -> bool:
        return self.target is not None or self.outcome is not None

    def _needs_labels(self) -> bool:
        return self._is_contrast() or "supervised:" in str(self.discretize).lower()

    def _load(self, database: duckmine.Database, X: Any, options: dict[str, Any]) -> duckmine.Dataset:
        """A table that is refused for want of a rule for its numbers is cut at the median."""
        try:
            return database.load(X, threads=self.threads, **options)
        except InputError:
            if options["discretize"] is not None or options["layout"] is None:
                raise
        return self._load(database, X, options | {"discretize": _AT_THE_MEDIAN})

    def _ask(self, dataset: duckmine.Dataset) -> duckmine.Answer:
        shared = [*_OF_ANY_QUERY, *(("target", "outcome", *_OF_A_CONTRAST) if self._is_contrast() else ())]
        # The empty itemset would be a column of ones.
        where = f"size >= 1 AND (\n{self.where}\n)" if self.where else "size >= 1"
        return dataset.ask(where, **{name: getattr(self, name) for name in shared})

    def transform(self, X: Any) -> Any:
        """Unlike `Result.transform`, this needs no database, so that a fitted transformer can be pickled."""
        _validation.check_is_fitted(self)
        X, options = self._checked(X, fitting=False)
        with scratch_session() as session:
            data = read_source(X, LoadOptions.from_keywords(**options), session, cuts=self._cuts)
        relation, share = in_terms_of(self._names, data), share_to_match(self.match, None)
        matrix = membership(relation, [self._itemsets], partial(matching_objects, relation, share=share))
        # The next step of a pipeline could not use a matrix with no column.
        matrix.resize(matrix.shape[0], max(1, matrix.shape[1]))
        return matrix if self.sparse_output else matrix.toarray()

    def _checked(self, X: Any, fitting: bool) -> tuple[Any, dict[str, Any]]:
        """X as a source, and the options to load it with."""
        if isinstance(X, str):
            raise InputError("X must hold the rows themselves. Read the file into a frame first.")
        if not hasattr(X, "shape"):
            X = np.asarray(X) if hasattr(X, "__array__") or self.discretize else list(X)
        if isinstance(X, list) and (_is_matrix(X) if fitting else hasattr(self, "n_features_in_")):
            X = np.asarray(X)
        if is_table := not _holds_baskets(X):
            if isinstance(X, np.ndarray) or hasattr(X, "tocsc"):
                # This refuses, in scikit-learn's words, what is empty, complex, or not of two dimensions.
                _validation.check_array(X, accept_sparse=True, dtype=None, ensure_all_finite=False, estimator=self)
            _validation.validate_data(self, X, reset=fitting, skip_check_array=True)
        elif fitting:
            self.__dict__.pop("n_features_in_", None)
        # After resampling, a frame's index may repeat.
        X = X.reset_index(drop=True) if hasattr(X, "iloc") else X
        options = {name: getattr(self, name) for name in ("discretize", "normalize", "most_variable")}
        return X, options | {"layout": "wide" if is_table else None}

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The items of each pattern, joined by " & "."""
        _validation.check_is_fitted(self)
        if input_features is not None and hasattr(self, "n_features_in_"):
            # For its check that these are the columns that `fit` saw.
            _base.OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array([" & ".join(items) for items in self.patterns_] or ["(no pattern)"], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = tags.input_tags.string = True
        tags.target_tags.required = self._needs_labels()
        tags.transformer_tags.preserves_dtype = []
        return tags


def _is_matrix(rows: list[Any]) -> bool:
    """Whether lists are rows of 0 and 1, or of measurements, which as baskets would make no sense."""
    is_even = all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(rows[0]) for row in rows)
    cells = [cell for row in rows for cell in row] if is_even else [None]
    return all(cell in (0, 1) for cell in cells) or all(isinstance(cell, float) for cell in cells)


def _holds_baskets(X: Any) -> bool:
    """A list or column of baskets; or a frame that is one such column, as a ColumnTransformer passes it."""
    if len(shape := list(getattr(X, "shape", [0]))) == 1:
        return not isinstance(X, np.ndarray) or X.dtype == object
    is_column = hasattr(X, "iloc") and shape[1] == 1 and shape[0] > 0
    return is_column and isinstance(X.iloc[0, 0], list | tuple | set | frozenset | np.ndarray)


def _labels(y: NDArray[Any], rows: int) -> pa.Table:
    """An object table, for objects that are numbered from 1."""
    if len(y) != rows:
        raise InputError(f"X has {rows:,} rows and y has {len(y):,}. Give one label for each row.")
    return pa.table({"object": np.arange(1, rows + 1), "y": pa.array(y.tolist(), from_pandas=True)})

"""`apriori`, `fpgrowth`, `fpmax` and `association_rules`, with the arguments and frames of mlxtend 0.25."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.compat.one_hot import OneHot
from duckmine.compat.splitting import ItemsetList, Splits
from duckmine.errors import InputError, import_extra
from duckmine.mining.subsets import by_size
from duckmine.results.rules import or_zero
from duckmine.sets import IdLists
from duckmine.sides import Counts, Floats, Side

pd = import_extra("pandas", "pandas")

__all__ = ["apriori", "association_rules", "fpgrowth", "fpmax"]


def apriori(
    df: Any,
    min_support: float = 0.5,
    use_colnames: bool = False,
    max_len: int | None = None,
    verbose: int = 0,
    low_memory: bool = False,
    n_jobs: int = 1,
) -> Any:
    """The frequent itemsets of a one-hot frame, shortest first. The last three arguments change nothing."""
    return _itemsets(df, "all", min_support, False, use_colnames, max_len)


def fpgrowth(
    df: Any,
    min_support: float = 0.5,
    null_values: bool = False,
    use_colnames: bool = False,
    max_len: int | None = None,
    verbose: int = 0,
) -> Any:
    """As `apriori`. With `null_values`, a support is a share of the rows with no NaN in the itemset's columns."""
    return _itemsets(df, "all", min_support, null_values, use_colnames, max_len)


def fpmax(
    df: Any,
    min_support: float = 0.5,
    null_values: bool = False,
    use_colnames: bool = False,
    max_len: int | None = None,
    verbose: int = 0,
) -> Any:
    """The frequent itemsets with no frequent superset. `max_len` drops the longer ones and shortens none."""
    return _itemsets(df, "maximal", min_support, null_values, use_colnames, max_len)


def _itemsets(df: Any, kind: str, min_support: float, null_values: bool, named: bool, max_len: int | None) -> Any:
    if not 0 < min_support <= 1:
        raise InputError(f"`min_support` must be a positive number within the interval `(0, 1]`. Got {min_support}.")
    table = OneHot.of(df, null_values)
    longest = int(max_len or table.shape[1])
    if not len(table.rows):
        return pd.DataFrame({"support": np.empty(0), "itemsets": np.empty(0, object)})
    total = table.shape[0]
    # The first count whose share, as a float, reaches the threshold: 7 of 100 meet 0.07, and 1 of 3 meets 1 / 3.
    min_count = next(n for n in range(math.floor(min_support * total), total + 1) if n / total >= min_support)
    allowed = _share(table.ones.degrees(Side.ITEMS), total - table.gaps.degrees(Side.ITEMS)) >= min_support
    sets, counts = table.mine(allowed, kind, min_count, longest)
    support = counts / total
    if table.is_gap.any():
        support = _share(table.ones.supports(sets), total - table.rows_with_gap(sets))
    kept = np.flatnonzero((support >= min_support) & (sets.lengths > 0) & (sets.lengths <= longest))
    order = kept[_shortest_first(sets.take(kept))]
    labels = list(df.columns if named else range(df.shape[1]))
    return pd.DataFrame({"support": support[order], "itemsets": _frozensets(sets.take(order), labels)})


def _share(part: Counts, whole: Counts) -> Floats:
    return part / np.maximum(whole, 1)


def _shortest_first(sets: IdLists) -> Counts:
    lengths, order = sets.lengths, [np.empty(0, np.int64)]
    for size in np.unique(lengths).tolist():
        rows = np.flatnonzero(lengths == size)
        order.append(rows[np.lexsort(sets.take(rows).ids.reshape(-1, size).T[::-1])])
    return np.concatenate(order)


def _objects(values: Any, count: int) -> NDArray[np.object_]:
    return np.fromiter(values, object, count)


def _frozensets(sets: IdLists, labels: Sequence[Any]) -> NDArray[np.object_]:
    named, frozen = _objects(labels, len(labels)), np.empty(len(sets), object)
    for rows, matrix in by_size(sets):
        frozen[rows] = _objects(map(frozenset, zip(*named[matrix.T].tolist(), strict=True)), len(rows))
    return frozen


@dataclass(frozen=True)
class _Shares:
    """The supports of some rules, as fractions. Each `rows_` is how many rows a support is a fraction of."""

    both: Floats
    body: Floats
    head: Floats
    rows: int
    rows_both: Counts | int
    rows_body: Counts | int
    rows_head: Counts | int
    # The rows that have this side, and a gap in the other.
    body_unsure: Counts | int = 0
    head_unsure: Counts | int = 0

    @property
    def confidence(self) -> Floats:
        return self.both * self.rows_both / (self.body * self.rows_body - self.body_unsure)

    @property
    def converse(self) -> Floats:
        return self.both * self.rows_both / (self.head * self.rows_head - self.head_unsure)

    @property
    def leverage(self) -> Floats:
        return self.both - self.body * self.head


# In floating point from the fractions, unlike duckmine's own rules, so that a threshold keeps the rules it kept.
_METRICS: dict[str, Callable[[_Shares], Floats]] = {
    "antecedent support": lambda s: s.body,
    "consequent support": lambda s: s.head,
    "support": lambda s: s.both,
    "confidence": lambda s: s.confidence,
    "lift": lambda s: s.confidence / s.head,
    "representativity": lambda s: np.full(len(s.both), s.rows_both / s.rows),
    "leverage": lambda s: s.leverage,
    "conviction": lambda s: np.where(s.confidence < 1, (1 - s.head) / (1 - s.confidence), np.inf),
    "zhangs_metric": lambda s: or_zero(s.leverage, np.maximum(s.both * (1 - s.body), s.body * (s.head - s.both))),
    "jaccard": lambda s: s.both / (s.body + s.head - s.both),
    "certainty": lambda s: or_zero(s.confidence - s.head, 1 - s.head),
    "kulczynski": lambda s: (s.confidence + s.converse) / 2,
}


def association_rules(
    df: Any,
    num_itemsets: int | None = 1,
    df_orig: Any = None,
    null_values: bool = False,
    metric: str = "confidence",
    min_threshold: float = 0.8,
    support_only: bool = False,
    return_metrics: Sequence[str] = tuple(_METRICS),
) -> Any:
    """The rules of a frame of `support` and `itemsets` whose `metric` is `min_threshold` or more.

    The frame must list the subsets of its itemsets, unless `support_only` is set, which leaves the other metrics
    NaN. `null_values` needs the one-hot frame as `df_orig`, and its number of rows as `num_itemsets`.
    """
    if null_values and (df_orig is None or num_itemsets in (1, None)):
        raise TypeError("With null_values=True, df_orig and num_itemsets must be provided.")
    table = None if df_orig is None else OneHot.of(df_orig, null_values)
    if not len(df):
        raise InputError("The input DataFrame `df` containing the frequent itemsets is empty. Lower min_support.")
    if not {"support", "itemsets"} <= set(df.columns):
        raise InputError("The frame needs to contain the columns 'support' and 'itemsets'.")
    if not support_only and metric not in _METRICS:
        raise InputError(f"Metric must be one of {', '.join(map(repr, _METRICS))}, got {metric!r}.")
    rules = _Rules(df, num_itemsets or 1, table if null_values else None, getattr(df_orig, "columns", ()))
    with np.errstate(divide="ignore", invalid="ignore"):
        kept = []
        for splits in rules.itemsets.splits():
            score = rules.support[splits.whole] if support_only else _METRICS[metric](rules.shares(splits))
            kept.append(splits.take(np.flatnonzero(score >= min_threshold)))
        if not sum(len(splits.whole) for splits in kept):
            return pd.DataFrame(columns=["antecedents", "consequents", *return_metrics])
        found = Splits.concatenate(kept)
        found = found.take(np.argsort(found.whole, kind="stable"))
        if support_only:
            metrics = dict.fromkeys(return_metrics, np.nan) | {"support": rules.support[found.whole]}
        else:
            shares = rules.shares(found)
            metrics = {name: _METRICS[name](shares) for name in return_metrics}
    sides = {
        "antecedents": rules.frozen(found.body, found.whole, found.choice),
        "consequents": rules.frozen(found.head, found.whole, ~found.choice),
    }
    return pd.DataFrame(sides | metrics, copy=False)


class _Rules:
    """A frame of itemsets, ready to give the sides and supports of its splits."""

    def __init__(self, df: Any, rows: int, table: OneHot | None, columns: Sequence[Any]) -> None:
        listed = dict(zip(map(frozenset, df["itemsets"].tolist()), df["support"].tolist(), strict=True))
        self.itemsets = ItemsetList(list(listed))
        self.support = np.fromiter(listed.values(), np.float64, len(listed))
        self._frozen = _objects(listed, len(listed))
        self._rows = rows
        self._table = table
        if table is not None:
            items, sets = self.itemsets.items, self.itemsets.sets
            by_name = not all(isinstance(item, int | np.integer) and 0 <= item < len(columns) for item in items)
            positions = np.array([list(columns).index(item) for item in items] if by_name else items, np.int32)
            self._columns = IdLists(sets.offsets, positions[sets.ids])
            self._known_rows = rows - table.rows_with_gap(self._columns)

    def shares(self, splits: Splits) -> _Shares:
        for side, choice in ((splits.body, splits.choice), (splits.head, ~splits.choice)):
            if side.min() < 0:
                first = np.flatnonzero(side < 0)[:1]
                missing = self.frozen(side[first], splits.whole[first], choice[first])[0]
                raise KeyError(
                    f"The frame lacks the support of {missing}. Mine it with fpgrowth or apriori, and filter the "
                    "rules afterwards; or pass support_only=True."
                )
        sets = splits.whole, splits.body, splits.head
        both, body, head = (self.support[rows] for rows in sets)
        if self._table is None:
            return _Shares(both, body, head, self._rows, self._rows, self._rows, self._rows)
        left, right = self._columns.take(splits.body), self._columns.take(splits.head)
        unsure = self._table.rows_with_gap(right, left), self._table.rows_with_gap(left, right)
        rows_both, rows_body, rows_head = (self._known_rows[rows] for rows in sets)
        return _Shares(both, body, head, self._rows, rows_both, rows_body, rows_head, *unsure)

    def frozen(self, rows: Counts, whole: Counts, choice: Counts) -> NDArray[np.object_]:
        """One side of each split. A side that the frame lists is that very frozenset, which saves making millions."""
        sides, unlisted = self._frozen[rows], rows < 0
        sides[unlisted] = _frozensets(self.itemsets.side(whole[unlisted], choice[unlisted]), self.itemsets.items)
        return sides

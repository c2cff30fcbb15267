"""Cut points that are chosen for what they tell about a column of the objects."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError, nearest_names
from duckmine.readers.arrays import Floats, Mask, Positions, encode
from duckmine.readers.discretize.rules import parse_rule
from duckmine.readers.options import flags
from duckmine.store.arrow import whole

_MOST_CLASSES = 100


def supervising_columns(cuts: pa.Table) -> set[str]:
    """The object columns, casefolded, that had a part in choosing these cuts. A test on one of them is circular."""
    texts = (text for text in cuts["rule"].unique().to_pylist() if text and text.lower().startswith("supervised"))
    return {parse_rule(text).supervisor.casefold() for text in texts}


def classes_of(objects: pa.Table, column: str, kept: Mask | None) -> Positions:
    """The class of each kept object, numbered from 0, or -1 where it has none."""
    names = objects.column_names[1:]
    if (name := next((name for name in names if name.casefold() == column.casefold()), None)) is None:
        raise InputError(
            f"supervised:{column} needs a column that describes the objects, and there is none of that name."
            f"{nearest_names(column, names)} If the source has it, give {flags(labels=column)}, or join it with "
            "--object-table."
        )
    labels = whole(objects[name])
    codes = np.full(len(labels), -1) if pa.types.is_nested(labels.type) else encode(labels)[1]
    codes = codes if kept is None else codes[kept]
    sizes = np.unique(codes[codes >= 0], return_counts=True)[1]
    if not 2 <= len(sizes) <= min(_MOST_CLASSES, max(2, sizes.sum() - 1)):
        found = "only one class" if len(sizes) == 1 else f"{len(sizes):,} distinct values in {sizes.sum():,} objects"
        raise InputError(
            f"supervised:{column} needs a few classes, but {name!r} has {found}. "
            "Name a column of classes, or use a rule such as quantile:0.5."
        )
    return codes


def most_informative(values: Floats, classes: Positions) -> Floats:
    """For each row, the point between two neighbouring values with the greatest information gain; NaN if none."""
    values, classes = values[:, classes >= 0], classes[classes >= 0]
    order = np.argsort(values, axis=1)
    ordered, classes = np.take_along_axis(values, order, axis=1), classes[order]
    counts = np.arange(values.shape[1] + 1)
    n_log_n = counts * np.log(np.maximum(counts, 1))

    def both_sides(members: Mask) -> Floats:
        below = np.cumsum(members, axis=1)
        return np.asarray(n_log_n[below[:, :-1]] + n_log_n[below[:, -1:] - below[:, :-1]])

    # The entropy that a cut leaves, times the number of values.
    measured = ~np.isnan(ordered)
    left = both_sides(measured)
    for label in np.unique(classes[:1]):
        left -= both_sides(measured & (classes == label))
    left[~(ordered[:, :-1] < ordered[:, 1:])] = np.inf
    # Rounding makes equal gains equal, so that the lowest of those cuts is taken.
    rows, best = np.arange(len(values)), np.argmin(left.round(9), axis=1)
    under, over = ordered[rows, best], ordered[rows, best + 1]
    with np.errstate(invalid="ignore"):
        middle = under / 2 + over / 2
    return np.where(under < over, np.where(middle < over, middle, under), np.nan)

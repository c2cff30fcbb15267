"""What is done to numbers before they are cut: `--normalize` within each object, then `--most-variable`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from duckmine.errors import InputError
from duckmine.readers.arrays import Floats, Mask, offsets_of
from duckmine.readers.discretize.matrix import Matrix, SparseColumns, in_blocks
from duckmine.readers.discretize.rules import Rule
from duckmine.readers.job import Job, counted

_OBJECTS_PER_REPORT = 1000


def is_asked_for(job: Job) -> bool:
    """Stored cuts say which columns were the most variable."""
    return job.options.normalize is not None or (job.options.most_variable is not None and not job.has_cuts())


def needs_uncut_columns(job: Job) -> bool:
    """Whether the first load normalised over more columns than its stored cuts name."""
    narrowed = any(map(job.options.is_set, ("most_variable", "keep_attributes", "group_items")))
    return narrowed and job.has_cuts() and job.options.normalize is not None


def check_rules(rules: Iterable[Rule | None], origin: str, job: Job) -> None:
    """`rules` are those of the numeric columns, with None for 0 and 1."""
    methods = {part.method for rule in rules if rule for part in rule.parts or [rule]}
    if job.options.normalize and not methods and not job.has_cuts():
        raise InputError(
            f"--normalize gives numbers to cut, but no column of {origin} has a rule for numbers. "
            "Leave it out, or give --discretize quantile:0.8."
        )
    if job.options.normalize == "rank" and "nonzero" in methods:
        raise InputError("No rank is 0, so nonzero would keep every cell. For the top fifth, use threshold:0.8.")


def scaled(matrix: Matrix, columns: list[int], job: Job) -> tuple[Matrix, list[int]]:
    """The matrix with these columns normalised, and the most variable of them. Its floats are overwritten."""
    if job.options.normalize:
        matrix = _normalised(matrix, columns, job)
        job.notes.append(f"Normalised each object by {job.options.normalize}, over {counted(len(columns), 'column')}.")
    if job.options.most_variable is None or job.has_cuts():
        return matrix, columns
    height = matrix.height if isinstance(matrix, SparseColumns) else len(matrix)
    fitted = np.ones(height, bool) if job.fitted_on is None else job.fitted_on
    variances = np.concatenate(
        [np.empty(0), *(_variances(matrix, one, fitted, job) for one in in_blocks(columns, height))]
    )
    # Of columns whose variances differ by rounding alone, the first are kept.
    fractions, exponents = np.frexp(variances)
    best = np.lexsort((columns, -np.ldexp(fractions.round(11), exponents)))[: job.options.most_variable]
    job.notes.append(f"Kept the {len(best):,} most variable of {counted(len(columns), 'numeric column')}.")
    return matrix, [columns[at] for at in np.sort(best).tolist()]


def _normalised(matrix: Matrix, columns: list[int], job: Job) -> Matrix:
    if not isinstance(matrix, SparseColumns):
        chosen = np.array(columns, np.intp)
        for row in range(len(matrix)):
            _report(row, len(matrix), job)
            matrix[row, chosen] = _rescaled(matrix[row, chosen], 0, job)[:-1]
        return matrix
    listed = np.flatnonzero(np.repeat(np.isin(np.arange(len(matrix.starts) - 1), columns), np.diff(matrix.starts)))
    by_row = listed[np.argsort(matrix.rows[listed], kind="stable")]
    starts = offsets_of(np.bincount(matrix.rows[listed], minlength=matrix.height)).tolist()
    has_zeros, at_zero = not np.isnan(matrix.absent), np.empty(matrix.height)
    for row in range(matrix.height):
        _report(row, matrix.height, job)
        places = by_row[starts[row] : starts[row + 1]]
        cells = _rescaled(matrix.values[places], has_zeros * (len(columns) - len(places)), job)
        matrix.values[places], at_zero[row] = cells[:-1], cells[-1]
    return replace(matrix, absent=at_zero) if has_zeros and at_zero.any() else matrix


def _report(row: int, height: int, job: Job) -> None:
    if not row % _OBJECTS_PER_REPORT:
        job.report("Normalising", row / height)


def _rescaled(cells: Floats, zeros: int, job: Job) -> Floats:
    """What one object's cells become, and then what its `zeros`, which are not listed, become."""
    known, cells = cells[~np.isnan(cells)], np.append(cells, 0)
    if job.options.normalize == "cpm":
        if len(wrong := known[(known < 0) | (known == np.inf)]):
            raise InputError(
                f"--normalize cpm is for counts, but one value is {wrong[0]:g}. "
                "For other numbers, give --normalize rank."
            )
        return np.asarray(cells * 1e6 / (known.sum() or 1))
    known.sort()
    below = np.searchsorted(known, cells, "left") + zeros * (cells > 0)
    up_to = np.searchsorted(known, cells, "right") + zeros * (cells >= 0)
    # As shares, ranks compare between sources with more columns and fewer.
    return np.where(np.isnan(cells), np.nan, (below + 1 + up_to) / (2 * max(1, len(known) + zeros)))


def _variances(matrix: Matrix, block: list[int], fitted: Mask, job: Job) -> Floats:
    """The sample variance of each column's finite values in the `fitted` objects; -1 if it has under two."""
    job.report("Measuring variances", None)
    zeros = np.zeros(len(block), np.int64)
    if isinstance(matrix, SparseColumns) and not np.ndim(matrix.absent):
        which, rows, values = matrix.entries(block)
        which, values = which[fitted[rows]], values[fitted[rows]]
        zeros += (matrix.absent == 0) * (fitted.sum() - np.bincount(which, minlength=len(block)))
    else:
        dense = (
            matrix.written_out(len(block), *matrix.entries(block))
            if isinstance(matrix, SparseColumns)
            else matrix[:, block].T
        )
        which, values = np.repeat(np.arange(len(block)), fitted.sum()), dense[:, fitted].ravel()
    which, values = which[np.isfinite(values)], values[np.isfinite(values)]
    counts = np.bincount(which, minlength=len(block)) + zeros
    with np.errstate(all="ignore"):
        means = np.bincount(which, values, len(block)) / counts
        squares = np.bincount(which, (values - means[which]) ** 2, len(block)) + zeros * means**2
        return np.where(counts > 1, squares / (counts - 1), -1)

"""A matrix of which only the cells that are not 0 are held, and the attributes that it gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import Floats, Positions, offsets_of
from duckmine.readers.discretize.attributes import Attributes
from duckmine.readers.discretize.cuts import NumberTests
from duckmine.readers.discretize.rules import Rule
from duckmine.readers.job import Job
from duckmine.readers.tables.grid import BLOCK_CELLS
from duckmine.readers.text.cells import Spelling, read_cells
from duckmine.store.arrow import from_numpy
from duckmine.store.source_data import SourceData


@dataclass(frozen=True)
class SparseColumns:
    """Column j has `values[starts[j]:starts[j + 1]]`, at the same places of `rows`. No cell comes twice.

    The cells that are not listed have the value `absent`.
    """

    height: int
    starts: Positions
    rows: Positions
    values: NDArray[Any]
    absent: float = 0

    @classmethod
    def of_entries(
        cls, shape: tuple[int, int], rows: Positions, columns: Positions, values: NDArray[Any]
    ) -> SparseColumns:
        """Entries in any order; those of the same cell add up."""
        keys = columns.astype(np.int64) * shape[0] + rows
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        sums = np.add.reduceat(values[order], firsts) if len(firsts) < len(order) else values[order]
        kept = order[firsts]
        return cls(shape[0], offsets_of(np.bincount(columns[kept], minlength=shape[1])), rows[kept], sums)

    def entries(self, columns: Sequence[int]) -> tuple[Positions, Positions, NDArray[Any]]:
        """For the entries of some columns: the position in `columns`, the row and the value."""
        chosen = np.asarray(columns, np.intp)
        counts = self.starts[chosen + 1] - self.starts[chosen]
        offsets = offsets_of(counts)
        places = np.arange(offsets[-1]) + np.repeat(self.starts[chosen] - offsets[:-1], counts)
        return np.repeat(np.arange(len(chosen)), counts), self.rows[places], self.values[places]


def discretize_matrix(
    matrix: SparseColumns | NDArray[Any],
    names: list[str],
    objects: pa.Array,
    origin: str,
    layout: str,
    job: Job,
) -> tuple[SourceData, Positions]:
    """The relation, and each attribute's column. A rule applies to every column, even one of 0 and 1."""
    attributes = Attributes(names, origin, job)
    by_rule: dict[Rule | None, list[int]] = {}
    for column in range(len(names)) if attributes.stored is None else attributes.stored:
        by_rule.setdefault(attributes.own_rules.get(column, attributes.general_rule), []).append(column)
    spelling, step = Spelling(missing=job.options.missing), max(1, 2 * BLOCK_CELLS // max(1, len(objects)))
    done = missing = 0
    for rule, columns in by_rule.items():
        if rule and rule.reads_text:
            raise InputError(
                f"The rule {rule.method!r} is for wide tables, not for {origin}. Use nonzero, threshold or bins."
            )
        for start in range(0, len(columns), step):
            job.report("Reading columns", done / len(names))
            block = columns[start : start + step]
            done += len(block)
            if isinstance(matrix, SparseColumns):
                which, rows, cells = matrix.entries(block)
                values = read_cells(from_numpy(cells), spelling)[0]
                _check_rule(attributes, rule, block, which, values)
                _add_entries(attributes, rule, block, which, rows, values, matrix)
            else:
                values = read_cells(from_numpy(matrix[:, block].ravel("F")), spelling)[0]
                _check_rule(attributes, rule, block, np.repeat(np.arange(len(block)), len(objects)), values)
                attributes.add_numbers(rule, block, values.reshape(len(block), len(objects)))
            missing += int(np.count_nonzero(np.isnan(values)))
    job.note_missing(missing)
    return attributes.finish(layout, objects)


def _check_rule(attributes: Attributes, rule: Rule | None, block: list[int], which: Positions, values: Floats) -> None:
    if rule is not None:
        return
    numeric = [block[at] for at in np.unique(which[(values != 0) & (values != 1) & ~np.isnan(values)]).tolist()]
    if attributes.stored is not None:
        numeric = [column for column in numeric if attributes.stored[column][0].test == "true"]
    if numeric:
        raise InputError(
            f"{attributes.origin} holds numbers other than 0 and 1, as for "
            f"{some_names([attributes.names[numeric[0]]])}, and has no rule for them. "
            "For counts, give --discretize nonzero. For the top fifth of each, give --discretize quantile:0.8."
        )


def _add_entries(
    attributes: Attributes,
    rule: Rule | None,
    block: list[int],
    which: Positions,
    rows: Positions,
    values: Floats,
    matrix: SparseColumns,
) -> None:
    if rule is None or not rule.depends_on_data:
        cuts = [cut for some in attributes.cuts_for(rule, block, np.empty((len(block), 0))) for cut in some]
        tests = NumberTests(cuts)
        if len(cuts) == len(block) and not tests.passes(np.full(len(cuts), matrix.absent), np.arange(len(cuts))).any():
            passed = tests.passes(values, which)
            attributes.add(cuts, block, which[passed], rows[passed])
            return
    # The absent cells matter to this rule, so they are written out, for these few columns only.
    dense = np.full((len(block), matrix.height), matrix.absent, float)
    dense[which, rows] = values
    attributes.add_numbers(rule, block, dense)

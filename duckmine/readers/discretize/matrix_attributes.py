"""The attributes that a matrix gives. A sparse one is written out only where a rule needs its absent cells."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import Floats, Positions
from duckmine.readers.discretize import scaling
from duckmine.readers.discretize.attributes import Attributes
from duckmine.readers.discretize.cuts import NumberTests
from duckmine.readers.discretize.matrix import Matrix, SparseColumns, as_floats, in_blocks
from duckmine.readers.discretize.rules import Rule
from duckmine.readers.job import Job
from duckmine.readers.text.cells import Spelling, read_cells
from duckmine.store.arrow import from_numpy
from duckmine.store.source_data import SourceData


def discretize_matrix(
    matrix: Matrix,
    names: list[str],
    objects: pa.Array,
    origin: str,
    layout: str,
    job: Job,
) -> tuple[SourceData, Positions]:
    """The relation, and each attribute's column. A rule applies to every column, even one of 0 and 1."""
    attributes = Attributes(names, origin, job)
    mined = list(range(len(names)) if attributes.stored is None else attributes.stored)
    spelling = Spelling(missing=job.options.missing)
    if scaling.is_asked_for(job):
        scaling.check_rules(map(attributes.rule_of, mined), origin, job)
        measured = list(range(len(names))) if scaling.needs_uncut_columns(job) else mined
        matrix, kept = scaling.scaled(as_floats(matrix, spelling), measured, job)
        mined, spelling = kept if attributes.stored is None else mined, Spelling()
    by_rule: dict[Rule | None, list[int]] = {}
    for column in mined:
        by_rule.setdefault(attributes.rule_of(column), []).append(column)
    done = missing = 0
    for rule, columns in by_rule.items():
        if rule and rule.reads_text:
            raise InputError(
                f"The rule {rule.method!r} is for wide tables, not for {origin}. Use nonzero, threshold or bins."
            )
        for block in in_blocks(columns, len(objects)):
            job.report("Reading columns", done / len(mined))
            done += len(block)
            if isinstance(matrix, SparseColumns):
                which, rows, cells = matrix.entries(block)
                values = read_cells(from_numpy(cells), spelling)[0]
                _check_rule(attributes, rule, block, which, values)
                _add_entries(attributes, rule, block, which, rows, values, matrix)
                which, rows = which[np.isnan(values)], rows[np.isnan(values)]
            else:
                values = read_cells(from_numpy(matrix[:, block].ravel("F")), spelling)[0]
                _check_rule(attributes, rule, block, np.repeat(np.arange(len(block)), len(objects)), values)
                attributes.add_numbers(rule, block, values.reshape(len(block), len(objects)))
                which, rows = np.divmod(np.flatnonzero(np.isnan(values)), max(1, len(objects)))
            attributes.add_unknown(np.array(block)[which], rows)
            missing += len(rows)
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
    is_wanted = any(attributes.names[column] in attributes.job.numbers for column in block)
    if (rule is None or not rule.depends_on_data) and not is_wanted:
        by_column = attributes.cuts_for(rule, block, np.empty((len(block), 0)))
        tests = NumberTests(cuts := [cut for some in by_column for cut in some])
        one_each = all(len(some) == 1 for some in by_column)
        if one_each and not tests.passes(np.unique(matrix.absent)[:, None], np.arange(len(cuts))).any():
            passed = tests.passes(values, which)
            attributes.add(cuts, np.array(block), which[passed], rows[passed])
            return
    # The absent cells matter to this rule, so they are written out, for these few columns only.
    attributes.add_numbers(rule, block, matrix.written_out(len(block), which, rows, values))

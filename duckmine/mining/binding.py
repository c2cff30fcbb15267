"""A query's constraint and minimum support, bound to a dataset as one formula."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.constraints.support import MinSupport, support_count
from duckmine.context.context import Context
from duckmine.sides import Side


@dataclass(frozen=True)
class BoundQuery:
    """`formula` is `parsed AND support >= min_count`, normalised. `notes` go in the summary."""

    parsed: Formula
    min_count: int
    formula: Formula
    notes: tuple[str, ...]


def bind(dataset: Context, where: str | None, min_support: MinSupport, columns: Sequence[str] = ()) -> BoundQuery:
    """`where` may name the `columns` that the question gives its rows."""
    parsed: Formula = model.TRUE
    notes: tuple[str, ...] = ()
    if where is not None and where.strip():
        # Importing sqlglot takes a tenth of a second.
        from duckmine.constraints.parse import parse_constraint

        found = parse_constraint(where, dataset, dataset.session.deadline, columns)
        parsed, notes = found.formula, found.notes
    min_count = support_count(min_support, dataset.count(Side.OBJECTS))
    formula = conjunction(parsed, count_at_least(dataset, Side.OBJECTS, min_count), deadline=dataset.session.deadline)
    return BoundQuery(parsed, min_count, formula, notes)

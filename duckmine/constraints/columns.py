"""Constraints on a question's own columns, such as `lift > 2`: a search does without them, and rows are tested."""

from __future__ import annotations

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction


def without_columns(formula: Formula) -> Formula:
    """What a normalised formula asks of a pattern, whatever the columns of its row hold."""
    if not model.columns(formula):
        return formula
    return conjunction(model.map_atoms(formula, lambda atom: model.TRUE if model.columns(atom) else atom))


def on_columns(formula: Formula) -> Formula:
    """What is left to test on a row whose pattern satisfies `without_columns`."""
    return model.all_of(part for part in model.conjuncts(formula) if model.columns(part))

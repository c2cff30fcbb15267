"""Formulas to negation normal form, with constants folded and like atoms merged."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.linear import linearised
from duckmine.constraints.model import And, AtLeast, Comparison, Formula, Not, Or, SetTest
from duckmine.constraints.text import negation
from duckmine.constraints.unbound import UnboundTest
from duckmine.constraints.utility import as_utility_bounds
from duckmine.limits import check_deadline
from duckmine.sides import Side

_TEXTS_SHOWN = 3


def conjunction(*formulas: Formula, deadline: float | None = None) -> Formula:
    """The normalised AND of any formulas."""
    return normalise(And(formulas), deadline=deadline)


def normalise(formula: Formula, negated: bool = False, deadline: float | None = None) -> Formula:
    """An equivalent formula (or its negation) with no `Not`, in which only true arithmetic is a `Comparison`."""
    check_deadline(deadline)
    if isinstance(formula, Not):
        return normalise(formula.part, not negated, deadline)
    if isinstance(formula, And | Or):
        parts = [normalise(part, negated, deadline) for part in formula.parts]
        is_and = isinstance(formula, And) != negated
        return _merged(model.all_of(parts) if is_and else model.any_of(parts))
    if isinstance(formula, Comparison):
        negated = negated != formula.negated
        if (bounds := as_utility_bounds(formula, negated)) is not None:
            return bounds
        simpler = linearised(formula)
        return replace(formula, negated=negated) if simpler is None else normalise(simpler, negated)
    if not negated:
        return formula
    if isinstance(formula, SetTest):
        return replace(formula, negated=not formula.negated)
    return AtLeast(formula.weights.times(-1), 1 - formula.minimum, negation(formula.text))


def _merged(formula: Formula) -> Formula:
    if not isinstance(formula, And | Or):
        return formula
    is_and = isinstance(formula, And)
    thresholds: dict[str, AtLeast] = {}
    tests: dict[tuple[Side, str], list[SetTest]] = {}
    others: list[Formula] = []
    for part in formula.parts:
        if isinstance(part, AtLeast):
            rival = thresholds.setdefault(part.weights.digest, part)
            if (part.minimum > rival.minimum) == is_and:
                thresholds[part.weights.digest] = part
        elif isinstance(part, SetTest) and (test := _mergeable(part, is_and)):
            tests.setdefault((test.side, test.has), []).append(test)
        else:
            others.append(part)
    united = {key: _united(group, is_and) for key, group in tests.items()}
    if _thresholds_clash(thresholds, is_and) or _tests_clash(united):
        return model.truth(not is_and)
    return (model.all_of if is_and else model.any_of)([*thresholds.values(), *united.values(), *others])


def _mergeable(test: SetTest, is_and: bool) -> SetTest | None:
    """Plain tests unite under AND and negated ones under OR. A test of one member can be written either way."""
    if isinstance(test, UnboundTest):
        return None
    if test.negated != is_and:
        return test
    if len(test.ids) > 1:
        return None
    # Of one member, to have all is not to have none. `text` is that of the test without its negation.
    text = str(test) if is_and else negation(str(test))
    return SetTest(test.side, "all" if test.has == "none" else "none", test.ids, text, not test.negated)


def _united(tests: list[SetTest], is_and: bool) -> SetTest:
    if len(tests) == 1:
        return tests[0]
    texts = [str(test) for test in tests[:_TEXTS_SHOWN]] + ["…"] * (len(tests) > _TEXTS_SHOWN)
    text = f"({' AND '.join(texts)})" if is_and else f"NOT ({' OR '.join(texts)})"
    return replace(tests[0], ids=np.unique(np.concatenate([test.ids for test in tests])), text=text)


def _thresholds_clash(thresholds: dict[str, AtLeast], is_and: bool) -> bool:
    """Whether a lower and an upper bound on one sum leave nothing (AND) or everything (OR)."""
    for atom in thresholds.values():
        upper = thresholds.get(atom.weights.negated_digest) if atom.weights.loss else None
        if upper and (atom.minimum > -upper.minimum if is_and else atom.minimum <= 1 - upper.minimum):
            return True
    return False


def _tests_clash(tests: dict[tuple[Side, str], SetTest]) -> bool:
    pairs = ((tests.get((side, "all")), tests.get((side, "none"))) for side in Side)
    return any(wanted and barred and len(np.intersect1d(wanted.ids, barred.ids)) for wanted, barred in pairs)

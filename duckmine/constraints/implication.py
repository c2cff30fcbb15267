"""Signatures of constraints, small enough for the catalogue, and proofs that one implies another.

A signature holds digests of weights and ids, not text, so subqueries compare by their values.
"""

from __future__ import annotations

import hashlib
from typing import Any

from duckmine.constraints import model
from duckmine.constraints.model import Formula, Term

# JSON: ["and" | "or", parts], ["at least", weights digest, minimum], ["few", side, has, ids], ["atom", digest]
Signature = list[Any]
_MOST_IDS_KEPT = 2000


def signature(formula: Formula) -> Signature:
    """The signature of a normalised formula."""
    if isinstance(formula, model.And | model.Or):
        return ["and" if isinstance(formula, model.And) else "or", [signature(p) for p in formula.parts]]
    if isinstance(formula, model.AtLeast):
        return ["at least", formula.weights.digest, formula.minimum]
    if isinstance(formula, model.SetTest):
        if len(formula.ids) <= _MOST_IDS_KEPT:
            return ["few", f"{formula.side.value} {formula.has}", formula.negated, formula.ids.tolist()]
        text = f"{formula.side.value} {formula.has} {formula.negated} {formula.ids.tolist()}"
    else:
        assert isinstance(formula, model.Comparison)
        text = f"{formula.negated} {_spelt(formula.left)} {formula.comparator} {_spelt(formula.right)}"
    return ["atom", hashlib.sha256(text.encode()).hexdigest()[:32]]


def _spelt(term: Term) -> str:
    if isinstance(term, model.Number):
        return f"{term.value.numerator:x}/{term.value.denominator:x}"
    if isinstance(term, model.Total):
        return f"sum {term.weights.digest}"
    if isinstance(term, model.Extreme):
        return f"extreme {term.highest} {term.weights.digest} {term.present.tobytes().hex()}"
    return f"({_spelt(term.left)} {term.operator} {_spelt(term.right)})"


def implies(strong: Signature, weak: Signature) -> bool:
    """True only if every pattern that satisfies `strong` satisfies `weak`. It may miss a true implication."""
    if strong == weak:
        return True
    if weak[0] == "and":
        return all(implies(strong, part) for part in weak[1])
    if strong[0] == "or":
        return all(implies(part, weak) for part in strong[1])
    if strong[0] == "and" and any(implies(part, weak) for part in strong[1]):
        return True
    if weak[0] == "or":
        return any(implies(strong, part) for part in weak[1])
    if strong[0] == "at least" and strong[:2] == weak[:2]:
        return bool(strong[2] >= weak[2])
    if strong[0] == "few" and strong[:3] == weak[:3]:
        negated = strong[2]
        return set(strong[3]) <= set(weak[3]) if negated else set(strong[3]) >= set(weak[3])
    return False

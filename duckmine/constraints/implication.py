"""Signatures of constraints, small enough for the catalogue, and proofs that one implies another.

A signature holds weights and ids, not text, so subqueries compare by their values. It is JSON:

["and" | "or", parts]
["at least", digest of the weights, minimum]
["set", side, "all" | "none", negated, members]          members as compressed bits
["bound", digest of the measure, comparator, number]     number as a hexadecimal fraction
["atom", digest]
"""

from __future__ import annotations

import base64
import functools
import hashlib
import itertools
import zlib
from fractions import Fraction
from typing import Any

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula, Term
from duckmine.sides import Ids

Signature = list[Any]
# AND under OR under AND can take exponentially many steps, and giving up is always sound.
_MOST_STEPS = 100_000


def signature(formula: Formula) -> Signature:
    """The signature of a normalised formula."""
    if isinstance(formula, model.And | model.Or):
        return ["and" if isinstance(formula, model.And) else "or", [signature(part) for part in formula.parts]]
    if isinstance(formula, model.AtLeast):
        return ["at least", formula.weights.digest, formula.minimum]
    if isinstance(formula, model.SetTest):
        has, negated = formula.has, formula.negated
        if negated and len(formula.ids) == 1:
            has, negated = "all" if has == "none" else "none", False
        return ["set", formula.side.value, has, negated, _packed(formula.ids)]
    assert isinstance(formula, model.Comparison)
    if isinstance(formula.right, model.Number) and not formula.negated:
        return ["bound", _digest(_spelt(formula.left)), formula.comparator, _spelt(formula.right)]
    return ["atom", _digest(f"{formula.negated} {_spelt(formula.left)} {formula.comparator} {_spelt(formula.right)}")]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _spelt(term: Term) -> str:
    if isinstance(term, model.Number):
        return f"{term.value.numerator:x}/{term.value.denominator:x}"
    if isinstance(term, model.Column):
        return f"column {term.name}"
    if isinstance(term, model.Utility):
        return "utility"
    if isinstance(term, model.Total):
        return f"sum {term.weights.digest}"
    if isinstance(term, model.Extreme):
        return f"extreme {term.highest} {term.weights.digest} {term.present.tobytes().hex()}"
    return f"({_spelt(term.left)} {term.operator} {_spelt(term.right)})"


def _packed(ids: Ids) -> str:
    return base64.b64encode(zlib.compress(np.packbits(np.bincount(ids) > 0, bitorder="little").tobytes())).decode()


@functools.lru_cache(maxsize=4096)
def _bits(packed: str) -> int:
    return int.from_bytes(zlib.decompress(base64.b64decode(packed)), "little")


def implies(strong: Signature, weak: Signature) -> bool:
    """True only if every pattern that satisfies `strong` satisfies `weak`. It may miss a true implication."""
    steps = itertools.count()

    def proves(strong: Signature, weak: Signature) -> bool:
        if strong == weak or (weak[0] == "or" and strong in weak[1]) or (strong[0] == "and" and weak in strong[1]):
            return True
        if next(steps) > _MOST_STEPS:
            return False
        if weak[0] == "and":
            return all(proves(strong, part) for part in weak[1])
        if strong[0] == "or":
            return all(proves(part, weak) for part in strong[1])
        if strong[0] == "and" and any(proves(part, weak) for part in strong[1]):
            return True
        if weak[0] == "or":
            return any(proves(strong, part) for part in weak[1])
        return strong[:2] == weak[:2] and _atom_implies(strong, weak)

    return proves(strong, weak)


def _atom_implies(strong: Signature, weak: Signature) -> bool:
    """For atoms of one form, on the same measure or side."""
    match strong, weak:
        case ["at least", _, minimum], [_, _, lower]:
            return bool(minimum >= lower)
        case ["bound", _, comparator, number], [_, _, other_comparator, other_number]:
            return _bound_implies(comparator, _fraction(number), other_comparator, _fraction(other_number))
        case ["set", _, has, negated, members], [_, _, other_has, other_negated, other_members]:
            ours, theirs = _bits(members), _bits(other_members)
            if (has, negated) == (other_has, other_negated):
                return not (ours & ~theirs if negated else theirs & ~ours)
            # To have all of one list is to have some of any list that it meets, and likewise to lack.
            return has != other_has and not negated and other_negated and bool(ours & theirs)
    return False


def _fraction(spelt: str) -> Fraction:
    numerator, denominator = spelt.split("/")
    return Fraction(int(numerator, 16), int(denominator, 16))


def _bound_implies(comparator: str, number: Fraction, weaker: str, bound: Fraction) -> bool:
    rising = weaker in (">", ">=")
    if weaker in ("=", "<>") or comparator not in (("=", ">", ">=") if rising else ("=", "<", "<=")):
        return False
    if number == bound:
        return "=" in weaker or "=" not in comparator
    return (number > bound) == rising

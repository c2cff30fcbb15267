"""Relaxation: a constraint C′ with C(A) ⇒ C′(cl(A)), so that no class with an answer is missed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.facts import Galois
from duckmine.constraints.model import AtLeast, Atom, Comparison, Formula, Term
from duckmine.sides import Ids, Side

_SHORT_LIST = 4


@dataclass(frozen=True)
class Relaxation:
    """`exact` says that nothing was loosened, so each closed set that passes is itself an answer."""

    formula: Formula
    exact: bool


def relax(formula: Formula, galois: Galois) -> Relaxation:
    """Relax a normalised formula."""
    loosened: list[Atom] = []

    def rewrite(atom: Atom) -> Formula:
        relaxed = _relaxed(atom, galois)
        if relaxed is not atom:
            loosened.append(atom)
        return relaxed

    return Relaxation(model.map_atoms(formula, rewrite), not loosened)


def _relaxed(atom: Atom, galois: Galois) -> Formula:
    if Side.ITEMS not in model.sides(atom):
        return atom
    if isinstance(atom, Comparison):
        return atom if _survives_growth(atom) else model.TRUE
    if isinstance(atom, AtLeast):
        if not atom.weights.loss:
            return atom
        barred = np.flatnonzero(model.decided_members(atom)[1]).astype(np.int32)
        gains = model.at_least(atom.weights.positive_part(), atom.minimum, f"the positive part of {atom}")
        return model.all_of([gains, _avoiding(_barred_from_closure(barred, galois), galois)])
    if (atom.has == "all") != atom.negated:
        return atom
    if atom.has == "none":
        still_barred = _barred_from_closure(atom.ids, galois)
        return atom if len(still_barred) == len(atom.ids) else _avoiding(still_barred, galois)
    # E ⊄ A is the OR of "e is absent", and each of those either stays or relaxes to true.
    stays = all(len(_barred_from_closure(atom.ids[i : i + 1], galois)) for i in range(len(atom.ids)))
    return atom if stays else model.TRUE


def _barred_from_closure(barred: Ids, galois: Galois) -> Ids:
    """A ⊆ E implies cl(A) ⊆ cl(E): the barred attributes that cl(E) does not take in."""
    if not len(barred):
        return barred
    closure = galois.derive(Side.OBJECTS, galois.derive(Side.ITEMS, _others(barred, galois)))
    return barred[~np.isin(barred, closure)]


def _avoiding(barred: Ids, galois: Galois) -> Formula:
    allowed = _others(barred, galois)
    by_allowed = len(allowed) <= len(barred) or len(allowed) <= _SHORT_LIST
    text = f"items <@ {galois.spelt(allowed)}" if by_allowed else f"NOT items && {galois.spelt(barred)}"
    return model.set_test(Side.ITEMS, "none", barred, text)


def _others(items: Ids, galois: Galois) -> Ids:
    return model.complement(items, galois.count(Side.ITEMS))


def _survives_growth(atom: Comparison) -> bool:
    """Whether a comparison stays true when items are added and the extent stays."""
    if atom.comparator in ("=", "<>"):
        return False
    wanted = 1 if (atom.comparator in (">", ">=")) != atom.negated else -1
    return _trend(model.Arithmetic("-", atom.left, atom.right))[0] in (0, wanted)


def _trend(term: Term) -> tuple[int | None, bool]:
    """How a finite term moves as items are added (1, 0, -1, or None if unknown), and if it is never negative."""
    if isinstance(term, model.Number):
        return 0, term.value >= 0
    if isinstance(term, model.Extreme):
        return None, False
    if isinstance(term, model.Total):
        positive = not term.weights.loss
        return 0 if term.weights.side is Side.OBJECTS else 1 if positive else None, positive
    (left, left_positive), (right, right_positive) = _trend(term.left), _trend(term.right)
    positive = left_positive and right_positive and term.operator != "-"
    if left is None or right is None:
        return None, False
    if term.operator == "/":
        by_constant = isinstance(term.right, model.Number) and term.right.value > 0
        return left if by_constant else None, positive
    if term.operator == "-":
        right = -right
    if left * right < 0 or (term.operator == "*" and not positive and (left or right)):
        return None, False
    return left or right, positive

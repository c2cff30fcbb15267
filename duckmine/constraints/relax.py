"""Relaxation: a constraint C′ with C(A) ⇒ C′(cl(A)), so that mining closed sets misses no class with an answer."""

from __future__ import annotations

from duckmine.constraints import model
from duckmine.constraints.facts import Galois
from duckmine.constraints.model import AtLeast, Atom, Comparison, Formula, SetTest
from duckmine.constraints.monotonicity import TO_CLOSURE, survives, weakened
from duckmine.constraints.normalise import conjunction
from duckmine.sets import ids_of
from duckmine.sides import Ids, Side

_SHORT_LIST = 4


def relax(formula: Formula, galois: Galois) -> Formula:
    """Relax a normalised formula. AND and OR relax part by part."""
    return conjunction(model.map_atoms(formula, lambda atom: _relax_atom(atom, galois)))


def _relax_atom(atom: Atom, galois: Galois) -> Formula:
    if survives(atom, TO_CLOSURE):
        return atom
    if isinstance(atom, Comparison):
        return model.TRUE
    if isinstance(atom, AtLeast):
        return _relax_sum(atom, galois)
    return _relax_subset(atom.ids, galois) if atom.has == "none" else _relax_not_superset(atom, galois)


def _relax_sum(atom: AtLeast, galois: Galois) -> Formula:
    """The closure may take in negative weights, so only the positive ones count. An item too costly stays barred."""
    too_costly = ids_of(model.decided_members(atom)[1])
    return model.all_of([weakened(atom, TO_CLOSURE), _relax_subset(too_costly, galois)])


def _relax_subset(outside: Ids, galois: Galois) -> Formula:
    """A ⊆ E relaxes to A ⊆ cl(E). E is given by the attributes `outside` it."""
    if not len(outside):
        return model.TRUE
    count = galois.count(Side.ITEMS)
    allowed = galois.closure(model.complement(outside, count))
    barred = model.complement(allowed, count)
    by_allowed = len(allowed) <= max(len(barred), _SHORT_LIST)
    text = f"items <@ {galois.spelt(allowed)}" if by_allowed else f"NOT items && {galois.spelt(barred)}"
    return model.set_test(Side.ITEMS, "none", barred, text)


def _relax_not_superset(atom: SetTest, galois: Galois) -> Formula:
    """E ⊄ A is the OR of "e is absent" over e in E, and each of those either stays or relaxes to true."""
    absences = (_relax_subset(atom.ids[at : at + 1], galois) for at in range(len(atom.ids)))
    return model.TRUE if model.TRUE in absences else atom

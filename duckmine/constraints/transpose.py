"""Transposition: tC(O) = C(f(O)) on closed object sets, in terms of object sets g(E) computed once.

From Jeudy and Rioult, "Database Transposition for Constrained (Closed) Pattern Mining". A sum over items
stays as it is: searched from the objects, it is the weighted frequency of the attributes a with O ⊆ g(a).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from duckmine.constraints import model
from duckmine.constraints.facts import Galois
from duckmine.constraints.model import Atom, Formula, SetTest
from duckmine.sides import Ids, Side

_MOST_EXTENTS_NAMED = 8


@dataclass(frozen=True, eq=False)
class NamedExtent:
    """g(E), under the name that the transposed formula uses for it."""

    name: str
    items: Ids
    objects: Ids


@dataclass(frozen=True)
class Transposition:
    formula: Formula
    extents: tuple[NamedExtent, ...]


def transpose(formula: Formula, galois: Galois) -> Transposition:
    """Transpose a normalised formula."""
    tests = [atom for atom in model.atoms(formula) if isinstance(atom, SetTest) and atom.side is Side.ITEMS]
    # One query for all the constant itemsets, not one each.
    galois.derive_all(Side.ITEMS, [test.ids for test in tests if test.has == "all" or len(test.ids) == 1])
    transposer = _Transposer(galois)
    return Transposition(model.map_atoms(formula, transposer.rewrite), tuple(transposer.extents.values()))


class _Transposer:
    def __init__(self, galois: Galois) -> None:
        self.galois = galois
        self.extents: dict[bytes, NamedExtent] = {}

    def rewrite(self, atom: Atom) -> Formula:
        if Side.ITEMS not in model.sides(atom):
            return atom
        if isinstance(atom, model.AtLeast):
            return replace(atom, text=f"weighted frequency [{atom}]")
        if isinstance(atom, model.Comparison):
            return atom
        if atom.has == "all":
            return self._within(atom.ids, atom.negated)
        allowed = self._complement(Side.ITEMS, atom.ids)
        extent = self.galois.derive(Side.ITEMS, allowed)
        if len(self.galois.derive(Side.OBJECTS, extent)) == len(allowed):
            text = f"objects @> {self._named(allowed).name}"
            return model.set_test(Side.OBJECTS, "all", extent, text, atom.negated)
        return self._outside_each(self.galois.maximal(atom.ids), atom.negated)

    def _within(self, items: Ids, negated: bool) -> Formula:
        """O ⊆ g(E)."""
        extent = self._named(items)
        outside = self._complement(Side.OBJECTS, extent.objects)
        return model.set_test(Side.OBJECTS, "none", outside, f"objects <@ {extent.name}", negated)

    def _outside_each(self, barred: Ids, negated: bool) -> Formula:
        """O ⊄ g(a) for each barred a. Many such tests are cheaper as one weighted frequency of 0."""
        if len(barred) <= _MOST_EXTENTS_NAMED:
            tests = [self._within(barred[i : i + 1], not negated) for i in range(len(barred))]
            return model.any_of(tests) if negated else model.all_of(tests)
        text = f"NOT objects <@ any of {len(barred):,} maximal g(a)"
        return SetTest(Side.ITEMS, "none", barred, text, negated)

    def _named(self, items: Ids) -> NamedExtent:
        key = items.tobytes()
        if key not in self.extents:
            name = f"g({self.galois.spelt(items)})"
            self.extents[key] = NamedExtent(name, items, self.galois.derive(Side.ITEMS, items))
        return self.extents[key]

    def _complement(self, side: Side, ids: Ids) -> Ids:
        return model.complement(ids, self.galois.count(side))

"""Transposition: tC(O) = C(f(O)) on closed object sets, in terms of object sets g(E) that are computed once.

From Jeudy and Rioult, "Database Transposition for Constrained (Closed) Pattern Mining". Each row of their table
is a function here. AND, OR and NOT transpose part by part, and a test on the objects is its own transpose.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.facts import Galois
from duckmine.constraints.model import AtLeast, Atom, Comparison, Extreme, Formula, SetTest, Term, Total
from duckmine.constraints.text import excerpt
from duckmine.constraints.unbound import Listed, UnboundTest, UnboundWeights
from duckmine.sides import Flags, Ids, Side

# More tests "O ⊄ g(a)" than this are cheaper as one weighted frequency.
_MOST_EXTENTS_NAMED = 8


@dataclass(frozen=True, eq=False)
class ExtentTable:
    """g(E), under the name that the transposed constraint uses for it."""

    name: str
    items: Ids
    objects: Ids

    @property
    def key(self) -> object:
        """The same for tables of the same E."""
        return self.items.tobytes()


@dataclass(frozen=True, eq=False, kw_only=True)
class ExtentTest(SetTest):
    """O ⊆ g(E), as none of the objects outside g(E); or g(E) ⊆ O, as all of those inside."""

    table: ExtentTable


@dataclass(frozen=True, eq=False)
class UnboundTable(ExtentTable):
    """g(E), to be computed when the data is there."""

    items: Ids = field(init=False, repr=False)
    objects: Ids = field(init=False, repr=False)
    listed: Listed

    @property
    def key(self) -> object:
        return self.listed


@dataclass(frozen=True, eq=False, kw_only=True)
class UnboundExtentTest(ExtentTest):
    """O ⊆ g(E), and each name in E is an attribute's. The second part matters where O is empty."""

    ids: Ids = field(init=False, repr=False)
    table: UnboundTable


class WeightedFrequency(Total):
    """Of an object set O: the sum of the weights of the attributes a with O ⊆ g(a)."""


class FrequencyAtLeast(AtLeast):
    """The weighted frequency of O is `minimum` or more."""


class ExtremeWeight(Extreme):
    """The highest or lowest weight of an attribute a with O ⊆ g(a)."""


@dataclass(frozen=True)
class Transposition:
    """A constraint on object sets. It holds no test on itemsets, so a search that runs it never needs f(O)."""

    formula: Formula

    def __post_init__(self) -> None:
        for atom in model.atoms(self.formula):
            if not _is_about_object_sets(atom):
                raise TypeError(f"{atom} is a test on itemsets, and has not been transposed.")

    @property
    def tables(self) -> list[ExtentTable]:
        tests = (atom for atom in model.atoms(self.formula) if isinstance(atom, ExtentTest))
        return list({test.table.key: test.table for test in tests}.values())

    def __str__(self) -> str:
        return str(self.formula)


def _is_about_object_sets(atom: Atom) -> bool:
    if not isinstance(atom, Comparison):
        return isinstance(atom, FrequencyAtLeast) or model.sides(atom) == {Side.OBJECTS}
    measures = model.measures(atom)
    return all(isinstance(m, WeightedFrequency | ExtremeWeight) or m.weights.side is Side.OBJECTS for m in measures)


def transpose(formula: Formula, galois: Galois | None = None, searched: Flags | None = None) -> Transposition:
    """Transpose a normalised formula, for object sets that are closed among the `searched` objects: by default all.

    An unbound formula needs no `galois`.
    """
    if galois is not None:
        tests = [atom for atom in model.atoms(formula) if isinstance(atom, SetTest) and atom.side is Side.ITEMS]
        # One query computes every g(E).
        galois.extent_tables([test.ids for test in tests if test.has == "all" or len(test.ids) == 1])

    def rewrite(atom: Atom) -> Formula:
        if Side.ITEMS not in model.sides(atom):
            return atom
        if isinstance(atom, AtLeast):
            return FrequencyAtLeast(atom.weights, atom.minimum, f"weighted frequency [{atom}]")
        if isinstance(atom, Comparison):
            return replace(atom, left=_transpose_measure(atom.left), right=_transpose_measure(atom.right))
        if isinstance(atom, UnboundTest):
            return _transpose_without_data(atom)
        assert galois is not None
        if atom.has == "all":
            return _transpose_superset(atom.ids, atom.negated, galois)
        closed = _transpose_subset_of_closed(atom.ids, atom.negated, galois, searched)
        return _transpose_disjoint(atom.ids, atom.negated, galois) if closed is None else closed

    return Transposition(model.map_atoms(formula, rewrite))


def _transpose_superset(items: Ids, negated: bool, galois: Galois) -> Formula:
    """E ⊆ A transposes to O ⊆ g(E)."""
    table = _table(items, galois)
    outside = model.complement(table.objects, galois.count(Side.OBJECTS))
    test = ExtentTest(Side.OBJECTS, "none", outside, f"objects <@ {table.name}", negated, table=table)
    return test if len(outside) else model.truth(not negated)


def _transpose_subset_of_closed(outside: Ids, negated: bool, galois: Galois, searched: Flags | None) -> Formula | None:
    """A ⊆ E transposes to g(E) ⊆ O where E is closed, and else this gives None. E is given by what is `outside`."""
    items = model.complement(outside, galois.count(Side.ITEMS))
    table = _table(items, galois)
    if len(galois.intent(table.objects)) > len(items):
        return None
    # A closure taken among some objects lacks the others, so it could not be seen to hold all of g(E).
    if searched is not None and not searched[table.objects].all():
        return None
    test = ExtentTest(Side.OBJECTS, "all", table.objects, f"objects @> {table.name}", negated, table=table)
    return test if len(table.objects) else model.truth(not negated)


def _transpose_disjoint(items: Ids, negated: bool, galois: Galois) -> Formula:
    """A ∩ E = ∅ transposes to O ⊄ g(a) for each a in E, and the maximal g(a) suffice.

    So does A ⊆ E where E is not closed, with the attributes outside E.
    """
    maximal = galois.maximal(items)
    if len(maximal) <= _MOST_EXTENTS_NAMED:
        singles = [maximal[at : at + 1] for at in range(len(maximal))]
        galois.extent_tables(singles)
        tests = [_transpose_superset(single, not negated, galois) for single in singles]
        return model.any_of(tests) if negated else model.all_of(tests)
    counted = model.as_threshold(SetTest(Side.ITEMS, "none", items, "", negated), galois.count(Side.ITEMS))
    text = f"{'NOT ' * (not negated)}objects <@ any of {len(items):,} g(a)"
    return FrequencyAtLeast(counted.weights, counted.minimum, text)


def _transpose_without_data(test: UnboundTest) -> Formula:
    """The rows for E ⊆ A and A ∩ E = ∅, which hold for any data. No E is known to be closed, nor any g(a) maximal."""

    def within(items: Listed, negated: bool) -> Formula:
        table = UnboundTable(f"g({items.text})", items)
        return UnboundExtentTest(Side.OBJECTS, "none", f"objects <@ {table.name}", negated, table=table)

    members = test.members
    if isinstance(members, Listed) and test.has == "all":
        return within(members, test.negated)
    if isinstance(members, Listed) and not members.query and len(members.names) <= _MOST_EXTENTS_NAMED:
        tests = [within(Listed((name,), None, excerpt(str([name]))), not test.negated) for name in members.names]
        return model.any_of(tests) if test.negated else model.all_of(tests)
    against = f"weighted frequency [items against {replace(test, negated=False)}]"
    count = WeightedFrequency(UnboundWeights(Side.ITEMS, rule=members), against)
    return Comparison(">" if test.negated else "=", count, model.Number(Fraction(0)))


def _transpose_measure(term: Term) -> Term:
    """SUM over A transposes to a weighted frequency, and MIN and MAX likewise.

    The utility is one already: a ∈ f(O) weighs the sum of its values in O.
    """
    if isinstance(term, model.Arithmetic):
        return model.Arithmetic(term.operator, _transpose_measure(term.left), _transpose_measure(term.right))
    if not isinstance(term, Total | Extreme) or term.weights.side is Side.OBJECTS:
        return term
    if isinstance(term, Total):
        return WeightedFrequency(term.weights, f"weighted frequency [{term}]")
    return ExtremeWeight(term.weights, term.present, term.highest, f"over each a with objects <@ g(a) [{term}]")


def _table(items: Ids, galois: Galois) -> ExtentTable:
    return ExtentTable(f"g({galois.spelt(items)})", np.asarray(items, np.int32), galois.extent(items))

"""Items that others entail by construction: an ancestor, a looser bound, `region!=eu` beside `region=us`.

A pattern *lists* only those of its items that none of the others implies. Its *whole* set has the implied ones too.
Patterns and formulas are in terms of the listed items, so measures and sinks need not know of the rest.
"""

from __future__ import annotations

from functools import cached_property
from typing import Literal

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import AtLeast, Atom, Formula, SetTest
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.utility import least_utility
from duckmine.constraints.weights import Weights
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Flags, Ids, Side

_IDS_AT_ONCE = 1 << 21


class ImpliedItems:
    """Of `count` attributes, `items[i]` implies `implied[i]`. The relation is transitive, and has no cycle."""

    def __init__(self, items: Ids, implied: Ids, count: int) -> None:
        self.implied_by = IdLists.from_pairs(items, implied, count)
        self.implying = IdLists.from_pairs(implied, items, count)
        self.can_be_implied: Flags = self.implying.lengths > 0

    @cached_property
    def related(self) -> IdLists:
        """For each attribute, those that are never listed beside it."""
        up, down = self.implied_by, self.implying
        return IdLists.from_pairs(np.r_[up.owners, down.owners], np.r_[up.ids, down.ids], len(up))

    def above(self, items: Ids) -> Ids:
        """The items, and all that they imply."""
        return np.union1d(items, self.implied_by.take(items).ids).astype(np.int32)

    def below(self, items: Ids) -> Ids:
        """The items, and all that imply one of them."""
        return np.union1d(items, self.implying.take(items).ids).astype(np.int32)

    def listed(self, sets: IdLists) -> IdLists:
        """Each set less the items that its others imply."""
        kept = np.ones(len(sets.ids), np.bool_)
        for run in slices_by_cost(sets.reduce(np.add, self.implied_by.lengths, 0), _IDS_AT_ONCE):
            part = sets.take(run)
            kept[sets.offsets[run.start] : sets.offsets[run.stop]] = ~np.isin(part.keys, self._implied_keys(part))
        return sets.where(kept)

    def whole(self, sets: IdLists) -> IdLists:
        """Each set with the items that it implies."""
        keys = np.union1d(sets.keys, self._implied_keys(sets))
        return IdLists.from_pairs(keys >> 32, keys.astype(np.int32), len(sets))

    def _implied_keys(self, sets: IdLists) -> Counts:
        implied = self.implied_by.take(sets.ids)
        return np.repeat(sets.owners.astype(np.int64) << 32, implied.lengths) | implied.ids

    def set_test(self, has: Literal["all", "none"], ids: Ids, text: str, negated: bool = False) -> Formula:
        """A test on the whole set, as one on the listed items."""
        if has == "none":
            return model.set_test(Side.ITEMS, has, self.below(ids), text, negated)
        # An item that nothing implies must be listed. Any other may be, or one that implies it.
        tests = [model.set_test(Side.ITEMS, has, ids[~self.can_be_implied[ids]], text)]
        for item in ids[self.can_be_implied[ids], None]:
            tests.append(model.set_test(Side.ITEMS, "none", self.below(item), f"NOT {text}", negated=True))
        return model.Not(model.all_of(tests)) if negated else model.all_of(tests)

    def on_whole_sets(self, formula: Formula) -> tuple[Formula, Formula]:
        """What a normalised formula implies of a whole set, and the conjuncts that the listed items must still pass."""
        unsettled = (part for part in model.conjuncts(formula) if not all(map(self._is_same, model.atoms(part))))
        return conjunction(model.map_atoms(formula, self._on_whole_set)), model.all_of(unsettled)

    def _is_same(self, atom: Atom) -> bool:
        """Whether the atom holds for a whole set exactly when it does for its listed items."""
        if Side.ITEMS not in model.sides(atom):
            return True
        if isinstance(atom, SetTest):
            is_closed = atom.has == "none" and len(self.below(atom.ids)) == len(atom.ids)
            return is_closed or not self.can_be_implied[atom.ids].any()
        if isinstance(atom, AtLeast):
            return not atom.weights.numerators[self.can_be_implied].any()
        on_items = (measure for measure in model.measures(atom) if measure.weights.side is Side.ITEMS)
        seen = (m.weights.numerators if isinstance(m, model.Total) else m.present for m in on_items)
        return not model.has_utility(atom) and not any(values[self.can_be_implied].any() for values in seen)

    def _on_whole_set(self, atom: Atom) -> Formula:
        """What holds for the whole set if the atom holds for the listed items, which are some of it."""
        if isinstance(atom, SetTest) and atom.side is Side.ITEMS and atom.has == "none" and atom.negated:
            # To have some of the items is to have one of the most general, which may allow a cut down to its g.
            has_parent = self.implied_by.take(atom.ids).reduce(np.logical_or, self._flags(atom.ids), False)
            return SetTest(Side.ITEMS, "none", atom.ids[~has_parent], atom.text, negated=True)
        if self._is_same(atom) or (isinstance(atom, SetTest) and atom.has == "all" and not atom.negated):
            return atom
        if isinstance(atom, SetTest):
            sure = atom.ids[~self.can_be_implied[atom.ids]]
            return model.TRUE if atom.negated else model.set_test(Side.ITEMS, "none", sure, atom.text)
        if isinstance(atom, AtLeast):
            values = atom.weights.numerators
            hopeful = Weights(Side.ITEMS, np.where(self.can_be_implied, np.maximum(values, 0), values))
            return model.at_least(hopeful, atom.minimum, f"{atom}, as far as implied items allow")
        is_gain = isinstance(atom.left, model.Utility) and not atom.left.loss and least_utility(atom)
        return atom if is_gain else model.TRUE

    def _flags(self, items: Ids) -> Flags:
        return np.bincount(items, minlength=len(self.implied_by)) > 0

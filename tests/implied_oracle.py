"""Brute-force answers where items imply others and pairs have values. Nothing here comes from the package."""

from fractions import Fraction
from functools import cache

from tests.oracle import Table, subsets
from tests.rule_oracle import RuleOracle


class ImplyingTable(Table):
    """`implies` gives all that each item entails, and `values` a number for each (item, object), if there are any.

    Itemsets are given by their listed items, save that `closure` gives a whole set.
    """

    def __init__(self, rows, attributes, implies, values=None):
        super().__init__(rows, attributes)
        self.implies, self.values = implies, values
        self.itemsets, self._extents = cache(self._itemsets), cache(super().extent)

    def extent(self, items):
        return self._extents(frozenset(items))

    def listed(self, items):
        return frozenset(items).difference(*(self.implies.get(item, ()) for item in items))

    def whole(self, items):
        return frozenset(items).union(*(self.implies.get(item, ()) for item in items))

    def utility(self, items, objects):
        return sum((self.values.get((item, name), 0) for item in items for name in objects), Fraction(0))

    def _itemsets(self, kind):
        if kind in ("closed", "maximal"):
            return set(map(self.listed, self.closed_sets()))
        tests = {"all": lambda items: True, "generators": self.is_generator, "nonderivable": self.is_nonderivable}
        return {items for items in subsets(self.attributes) if items == self.listed(items) and tests[kind](items)}

    def answer(self, kind="closed", min_support=1, accepts=lambda items, objects: True):
        found = super().answer("closed" if kind == "maximal" else kind, min_support, accepts)
        wholes = list(map(self.whole, found)) if kind == "maximal" else []
        return {items: count for items, count in found.items() if not any(self.whole(items) < w for w in wholes)}


class ImplyingRules(RuleOracle):
    def nonredundant(self):
        table, generators = self.table, list(filter(self.is_generator, self.itemsets))
        pairs = ((body, closed) for closed in table.closed_sets() for body in generators)
        return [(body, table.listed(closed) - body) for body, closed in pairs if table.whole(body) < closed]

    def canonical(self):
        table, known = self.table, {}
        for items in sorted((items for items in self.itemsets if table.whole(items) == items), key=len):
            closure = table.closure(items)
            if closure != items and all(whole <= items for part, whole in known.items() if part < items):
                known[items] = closure
        return [(table.listed(items), table.listed(closure - items)) for items, closure in known.items()]

"""Brute-force answers, straight from the definitions. Nothing here comes from the package."""

import math
from fractions import Fraction
from itertools import combinations


def subsets(members):
    members = list(members)
    return (frozenset(chosen) for size in range(len(members) + 1) for chosen in combinations(members, size))


class Table:
    """`rows` maps each object to its set of attributes."""

    def __init__(self, rows, attributes):
        self.rows = {name: frozenset(items) for name, items in rows.items()}
        self.attributes = list(attributes)

    def extent(self, items):
        return frozenset(name for name, row in self.rows.items() if row >= frozenset(items))

    def intent(self, objects):
        return frozenset(self.attributes).intersection(*(self.rows[name] for name in objects))

    def closure(self, items):
        return self.intent(self.extent(items))

    def closed_sets(self):
        """Every intersection of rows, the empty one (all attributes) included."""
        found = {frozenset(self.attributes)}
        for row in self.rows.values():
            found |= {row & closed for closed in found}
        return found

    def support(self, items):
        return len(self.extent(items))

    def is_generator(self, items):
        return all(self.support(part) > self.support(items) for part in subsets(items) if part != items)

    def is_nonderivable(self, items):
        """Calders and Goethals: each subset gives a bound on the support, by inclusion and exclusion."""
        supports = {part: self.support(part) for part in subsets(items) if part != items}
        lower, upper = [0], [math.inf]
        for base in supports:
            bound = sum((-1) ** (len(items - part) + 1) * count for part, count in supports.items() if base <= part)
            (upper if len(items - base) % 2 else lower).append(bound)
        return max(lower) != min(upper)

    def itemsets(self, kind):
        if kind in ("closed", "maximal"):
            return self.closed_sets()
        tests = {"all": lambda items: True, "generators": self.is_generator, "nonderivable": self.is_nonderivable}
        return filter(tests[kind], subsets(self.attributes))

    def answer(self, kind="closed", min_support=1, accepts=lambda items, objects: True):
        """Each itemset of the answer, with its support."""
        extents = ((items, self.extent(items)) for items in self.itemsets(kind))
        found = {
            items: len(objects) for items, objects in extents if len(objects) >= min_support and accepts(items, objects)
        }
        if kind == "maximal":
            return {items: count for items, count in found.items() if not any(items < other for other in found)}
        return found

    def top(self, itemsets, count, score, max_overlap=1):
        """The best itemsets in order. `score` takes items and objects, and gives None where it is undefined."""

        def place(items):
            value = score(items, self.extent(items))
            return value is None, 0 if value is None else -value, sorted(items)

        chosen = []
        for items in sorted(itemsets, key=place):
            if len(chosen) < count and all(self.overlap(items, other) <= max_overlap for other in chosen):
                chosen.append(items)
        return chosen

    def overlap(self, items, others):
        left, right = self.extent(items), self.extent(others)
        return Fraction(len(left & right), len(left | right)) if left | right else 1

    def p_value(self, items, target):
        """Fisher's one-sided test that the items are more frequent among the objects `target`."""
        return fisher(len(self.extent(items) & target), self.support(items), len(target), len(self.rows))

    def tarone(self, itemsets, target, alpha):
        """The corrected threshold, and the number of itemsets whose support lets them reach it."""
        supports = map(self.support, itemsets)
        least = [fisher(min(count, len(target)), count, len(target), len(self.rows)) for count in supports]
        divisor = 1
        while (testable := sum(p <= alpha / divisor for p in least)) > divisor:
            divisor += 1
        return alpha / divisor, testable


def fisher(hits, support, targets, objects):
    """The chance that `support` of the objects, drawn at random, hold `hits` targets or more."""
    ways = sum(math.comb(targets, k) * math.comb(objects - targets, support - k) for k in range(hits, support + 1))
    return Fraction(ways, math.comb(objects, support))

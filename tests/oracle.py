"""Brute-force answers, straight from the definitions. Nothing here comes from the package."""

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

    def answer(self, kind="closed", min_support=1, accepts=lambda items, objects: True):
        """Each itemset of the answer, with its support."""
        candidates = {"closed": self.closed_sets, "all": lambda: subsets(self.attributes)}[kind]()
        extents = ((items, self.extent(items)) for items in candidates)
        return {
            items: len(objects) for items, objects in extents if len(objects) >= min_support and accepts(items, objects)
        }

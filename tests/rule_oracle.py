"""Rules and their bases by brute force, straight from the definitions. Nothing here comes from the package."""

import math
from fractions import Fraction
from functools import cache

from tests.oracle import subsets


def anything(items, objects):
    return True


class RuleOracle:
    """A rule is a pair of frozensets, its body and its head."""

    def __init__(self, table):
        self.table = table
        self.extent = cache(table.extent)
        self.itemsets = list(subsets(table.attributes))

    def support(self, items):
        return len(self.extent(items))

    def counts(self, body, head):
        return self.support(body | head), self.support(body), self.support(head)

    def confidence(self, body, head):
        return Fraction(self.support(body | head), self.support(body)) if self.support(body) else Fraction(1)

    def is_generator(self, items):
        return all(self.support(items - {item}) > self.support(items) for item in items)

    def splits(self, itemsets):
        return [(body, items - body) for items in itemsets for body in subsets(items) if body and body != items]

    def nonredundant(self):
        generators = list(filter(self.is_generator, self.itemsets))
        return [(body, closed - body) for closed in self.table.closed_sets() for body in generators if body < closed]

    def canonical(self):
        pseudo_closed = {}
        for items in sorted(self.itemsets, key=len):
            closure = self.table.closure(items)
            if closure != items and all(whole <= items for part, whole in pseudo_closed.items() if part < items):
                pseudo_closed[items] = closure
        return [(items, closure - items) for items, closure in pseudo_closed.items()]

    def is_redundant(self, body, head):
        shorter = (part for part in subsets(body) if part and part != body)
        return any(self.confidence(part, head) >= self.confidence(body, head) for part in shorter)

    def select(self, rules, min_support=1, min_confidence=0, where=anything, body=anything, head=anything):
        """The counts of each rule that passes."""
        return {
            (left, right): self.counts(left, right)
            for left, right in rules
            if self.support(left | right) >= min_support
            and self.confidence(left, right) >= Fraction(min_confidence)
            and all(
                test(items, self.extent(items)) for test, items in ((where, left | right), (body, left), (head, right))
            )
        }

    def measures(self, body, head):
        """As the textbooks write them, from probabilities; None where undefined."""
        both, left, right = (Fraction(count, len(self.table.rows)) for count in self.counts(body, head))
        confidence, leverage = self.confidence(body, head), both - left * right
        zhang_scale = max(both * (1 - left), left * (right - both))
        with_body, with_head = self.extent(body), self.extent(head)
        return {
            **dict(zip(("support", "body_support", "head_support"), self.counts(body, head), strict=True)),
            "confidence": confidence,
            "lift": confidence / right if left and right else None,
            "frequency": both,
            "leverage": leverage,
            "conviction": (1 - right) / (1 - confidence) if confidence < 1 else math.inf,
            "zhangs_metric": leverage / zhang_scale if zhang_scale else 0,
            "jaccard": both / (left + right - both) if left or right else None,
            "certainty": (confidence - right) / (1 - right) if left and right < 1 else 0,
            "kulczynski": (both / left + both / right) / 2 if left and right else None,
            "body_only": len(with_body - with_head),
            "head_only": len(with_head - with_body),
            "neither": len(self.table.rows.keys() - with_body - with_head),
            "p_value": self.p_value(*self.counts(body, head)),
        }

    def p_value(self, both, left, right):
        """The share of all sets of `left` objects that have `both` or more among some `right` objects."""
        total = len(self.table.rows)
        ways = (math.comb(right, hits) * math.comb(total - right, left - hits) for hits in range(both, left + 1))
        return Fraction(sum(ways), math.comb(total, left))

    def best(self, rules, by, top):
        """`by` names a measure, or is a function of the rule."""

        def rank(rule):
            score = by(*rule) if callable(by) else self.measures(*rule)[by]
            return math.inf if score is None else -score, sorted(rule[0]), sorted(rule[1])

        return sorted(rules, key=rank)[:top]


def recommendations(rules, objects, top):
    """`rules` are rows of a result, and `objects` maps names to sets of items. Gives the rows of `recommend`."""
    found = []
    for name, items in objects.items():
        best = {}
        for rule in sorted(rules, key=lambda rule: (-rule["confidence"], rule["rule_id"])):
            if items.issuperset(rule["body"]):
                best = {item: rule for item in rule["head"] if item not in items} | best
        ranked = sorted(best.items(), key=lambda offer: (-offer[1]["confidence"], offer[0]))[:top]
        found += [(name, item, at, rule["confidence"], rule["rule_id"]) for at, (item, rule) in enumerate(ranked, 1)]
    return found


def counts_of(result):
    """The counts of each rule of a result, in its order. None may come twice."""
    rows = result.to_arrow().select(["body", "head", "support", "body_support", "head_support"]).to_pylist()
    found = {
        (frozenset(row["body"]), frozenset(row["head"])): (row["support"], row["body_support"], row["head_support"])
        for row in rows
    }
    assert len(found) == len(rows) == len(result)
    return found

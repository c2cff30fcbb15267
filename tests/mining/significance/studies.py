"""Small random studies, with every kind of label, and what the oracle makes of them."""

from random import Random

import pyarrow as pa

from tests import contrast_oracle as oracle
from tests.oracle import Table

DESIGNS = {
    "target": {"target": "ill"},
    "classes": {"target": "grade"},
    "strata": {"target": "ill", "strata": "site"},
    "outcome": {"outcome": "months"},
    "outcome in strata": {"outcome": "months", "strata": "site"},
    "survival": {"outcome": "months", "event": "died"},
    "survival in strata": {"outcome": "months", "event": "died", "strata": "site"},
}


class Study:
    """a0 and a1 go with illness and early death, and a2 against them. `gaps` is the share of missing labels."""

    def __init__(self, seed, objects=36, attributes=5, gaps=0.1, unmeasured=0.0):
        random, names = Random(seed), [f"a{number}" for number in range(attributes)]
        self.labels, self.cells = {}, {}
        for number in range(objects):
            ill = random.random() < 0.45
            chances = [0.9, 0.8, 0.15] if ill else [0.2, 0.4, 0.85]
            cells = {name: random.random() < (chances[at] if at < 3 else 0.55) for at, name in enumerate(names)}
            hidden = {name: None for name in names[::2] if random.random() < unmeasured * (1 + ill)}
            labels = {
                "site": random.choice("xxyyz"),
                "months": round(random.expovariate(1) * (3 if ill else 12) + 20 * (not ill)) / 2,
                "died": random.random() < 0.75,
            }
            labels = {name: None if random.random() < gaps / 2 else value for name, value in labels.items()}
            self.labels[f"o{number}"] = labels | {"ill": ill, "grade": "high" if ill else random.choice(["low", "mid"])}
            self.cells[f"o{number}"] = cells | hidden
        self.table = Table({o: [a for a in names if cells[a]] for o, cells in self.cells.items()}, names)

    def load(self, db, **options):
        rows = [{"id": o, **self.cells[o], **self.labels[o]} for o in self.cells]
        return db.load(pa.Table.from_pylist(rows), id="id", labels=list(self.labels["o0"]), **options)

    def strata(self, design):
        return {o: labels.get(design.get("strata"), "") for o, labels in self.labels.items()}

    def scores(self, design):
        """For each value of the target, or for None, the score of each object that is tested."""
        needed = [design[key] for key in ("outcome", "event", "strata") if key in design]
        kept = {o: labels for o, labels in self.labels.items() if all(labels[name] is not None for name in needed)}

        def column(key):
            return {o: labels[design[key]] for o, labels in kept.items()}

        if "event" in design:
            return {None: oracle.survival_scores(column("outcome"), column("event"), self.strata(design))}
        if design.get("target") != "grade":
            return {None: column("outcome" if "outcome" in design else "target")}
        return {grade: {o: g == grade for o, g in column("target").items()} for grade in set(column("target").values())}

    def known(self, items, scores):
        return {o: score for o, score in scores.items() if all(self.cells[o][a] is not None for a in items)}

    def p_value(self, items, scores, design, direction="more"):
        extent, scores = self.table.extent(items), self.known(items, scores)
        if list(design) == ["target"]:
            return oracle.fisher_p_value(extent, scores, direction)
        return oracle.z_p_value(extent, scores, self.strata(design), direction)

    def p_values(self, itemsets, design, direction="more"):
        tests = self.scores(design).items()
        return {(items, v): self.p_value(items, scores, design, direction) for v, scores in tests for items in itemsets}


def rows_of(result):
    """By itemset and target."""
    rows = {(frozenset(row["items"]), row.get("target")): row for row in result.to_arrow().to_pylist()}
    assert len(rows) == len(result)
    return rows


def column(result, name):
    return {key: row[name] for key, row in rows_of(result).items()}

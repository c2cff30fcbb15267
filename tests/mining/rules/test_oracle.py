"""Rules of random tables under random constraints, against brute force."""

from random import Random

import numpy as np
import pytest

from duckmine.mining import subsets
from duckmine.mining.rules import canonical, floors, nonredundant
from duckmine.mining.rules.memo import Memo
from duckmine.results.rules import COUNTS, MEASURES, RuleBatch
from duckmine.sets import IdLists
from tests.formulas import Expression, Formulas
from tests.rule_oracle import RuleOracle, anything, counts_of
from tests.tables import load, random_table

CONFIDENCES = ["0", "0", "0.3", "0.5", "2/3", "0.6666666666666666", "0.66666666666666667", "0.75", "1"]


class Case:
    """A random table, and questions on it in duckmine's terms and in the oracle's."""

    def __init__(self, db, seed, engine):
        self.random = random = Random(seed)
        self.engine = engine
        # Under a time-out no itemsets are read ahead.
        self.timeout = 600 if seed % 2 else None
        self.table = random_table(random, random.choice([3, 6, 9, 14, 70, 140]), random.randint(2, 6))
        self.formulas = Formulas(random, self.table)
        self.dataset = self.formulas.load(db)
        self.oracle = RuleOracle(self.table)

    def side(self):
        name, size = self.random.choice(self.table.attributes), self.random.randint(1, 3)
        return self.random.choice(
            [
                Expression(f"items <@ [{name!r}]", lambda items, _: items <= {name}),
                Expression(f"{name!r} IN items", lambda items, _: name in items),
                Expression(f"size <= {size}", lambda items, _: len(items) <= size),
                Expression(f"size = {size}", lambda items, _: len(items) == size),
                self.formulas.condition(1),
                self.formulas.condition(1),
            ]
        )

    def questions(self):
        for _ in range(2 if self.engine == "sql" else 8):
            thresholds = {
                "min_support": self.random.choice([0, 1, 1, 2]),
                "min_confidence": self.random.choice(CONFIDENCES),
            }
            drawn = {"where": self.formulas.condition(1), "body": self.side(), "head": self.side()}
            drawn = {name: constraint for name, constraint in drawn.items() if self.random.random() < 0.35}
            options = thresholds | {name: constraint.text for name, constraint in drawn.items()}
            tests = thresholds | {name: constraint.value for name, constraint in drawn.items()}
            yield options | {"engine": self.engine, "timeout": self.timeout}, tests


@pytest.fixture(params=[*(("native", seed) for seed in range(10)), *(("sql", seed) for seed in range(12, 14))], ids=str)
def case(request, db, monkeypatch):
    engine, seed = request.param
    if seed % 2:
        # No option makes batches so small that tables which brute force can check are split.
        monkeypatch.setattr(subsets, "_CELLS_AT_ONCE", 24)
        monkeypatch.setattr(canonical, "_CELLS_AT_ONCE", 12)
        monkeypatch.setattr(nonredundant, "_CLOSED_AT_ONCE", 3)
        monkeypatch.setattr(nonredundant, "_GENERATORS_AT_ONCE", 4)
    return Case(db, seed, engine)


def test_rules_from_all_itemsets(case):
    for options, tests in case.questions():
        expected = case.oracle.select(case.oracle.splits(case.oracle.itemsets), **tests)
        assert counts_of(case.dataset.rules(**options)) == expected, options


def test_rules_with_a_fixed_head(case):
    rules = case.oracle.splits(case.oracle.itemsets)
    for options, tests in case.questions():
        names = case.random.sample(case.table.attributes, case.random.randint(1, 2))
        expected = case.oracle.select(rules, **tests | {"head": lambda items, _, names=names: items == set(names)})
        assert counts_of(case.dataset.rules(**options | {"head": f"items = {names}"})) == expected, (names, options)


def test_rules_from_condensed_kinds(case):
    oracle = case.oracle
    for options, tests in case.questions():
        kind = case.random.choice(["closed", "maximal", "generators"])
        itemsets = case.table.answer("closed", tests["min_support"], tests.get("where", anything))
        if kind == "maximal":
            itemsets = [items for items in itemsets if not any(items < other for other in itemsets)]
        elif kind == "generators":
            itemsets = filter(oracle.is_generator, oracle.itemsets)
        expected = oracle.select(oracle.splits(itemsets), **tests)
        assert counts_of(case.dataset.rules(kind=kind, **options)) == expected, (kind, options)


def test_dropping_redundant_rules(case):
    oracle = case.oracle
    kept = [rule for rule in oracle.splits(oracle.itemsets) if not oracle.is_redundant(*rule)]
    for options, tests in case.questions():
        assert counts_of(case.dataset.rules(drop_redundant=True, **options)) == oracle.select(kept, **tests), options


@pytest.mark.parametrize("basis", ["nonredundant", "canonical"])
def test_bases(case, basis):
    rules = getattr(case.oracle, basis)()
    for options, tests in [({"min_support": 0, "engine": case.engine}, {"min_support": 0}), *case.questions()]:
        assert counts_of(case.dataset.rules(basis=basis, **options)) == case.oracle.select(rules, **tests), options


def test_the_best_rules_come_in_order(case):
    oracle = case.oracle
    for options, tests in case.questions():
        basis = case.random.choice([None, None, None, "nonredundant", "canonical"])
        rules = oracle.select(getattr(oracle, basis)() if basis else oracle.splits(oracle.itemsets), **tests)
        by, top = case.random.choice([*COUNTS, *MEASURES, "confidence", "support"]), case.random.choice([1, 3, 20])
        found = counts_of(case.dataset.rules(basis=basis, top=top, by=by, **options))
        assert list(found) == oracle.best(rules, by, top), (basis, by, top, options)


@pytest.mark.parametrize("seed", range(4))
def test_measures_in_arrow_and_in_sql(db, seed):
    table = random_table(Random(seed), 9, 5)
    oracle, result = RuleOracle(table), load(db, table).rules(min_support=0, name="r")
    rows = result.to_arrow().to_pylist()
    assert db.sql("FROM r ORDER BY rule_id").to_arrow_table().to_pylist() == rows
    assert len(rows) == 3**5 - 2 * 2**5 + 1
    for row in rows:
        expected = oracle.measures(frozenset(row.pop("body")), frozenset(row.pop("head")))
        assert row.pop("p_value") == pytest.approx(float(expected.pop("p_value")), rel=1e-9)
        assert row == {"rule_id": row["rule_id"]} | {k: v if v is None else float(v) for k, v in expected.items()}


def test_a_memo_too_small_for_its_sets_stays_right():
    random, weights = np.random.default_rng(1), np.arange(40) ** 2
    memo = Memo(lambda sets: sets.reduce(np.add, weights, 0), 40, most_bytes=200_000)
    for count in (10, 3000, 20_000, 20_000):
        flags = random.random((count, 40)) < 0.08
        sets = IdLists.from_pairs(*np.nonzero(flags), count)
        assert (memo.of(sets) == flags @ weights).all()


@pytest.mark.parametrize("name", floors.CEILINGS)
def test_no_rule_scores_above_the_ceiling_of_its_support(name):
    objects = 9
    counts = [(s, b, h) for s in range(1, 10) for b in range(s, 10) for h in range(s, objects - b + s + 1)]
    support, body, head = np.array(counts).T
    ceilings = [floors.CEILINGS[name](s, objects) for s, _, _ in counts]
    scores = RuleBatch(None, None, support, body, head).measure(name, objects)
    assert (scores <= np.array(ceilings) + 1e-12).all()

"""A rule's measures in `where` and `by`, its p-value and `alpha`, against brute force."""

import gzip
import math
import re
from fractions import Fraction
from random import Random

import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import fisher_exact

import duckmine
from tests.conftest import ROOT
from tests.formulas import COMPARISONS, Expression, calculate, compare
from tests.mining.rules.test_oracle import Case
from tests.rule_oracle import anything, counts_of

BOUNDS = {
    "confidence": "0.5 0.75 1 2/3", "lift": "1 1.5 0.8", "leverage": "0 0.05 -0.02", "conviction": "1 2 0.5",
    "zhangs_metric": "0 0.5", "jaccard": "0.5 1/3", "certainty": "0 0.5 -1", "kulczynski": "0.5 0.75",
    "p_value": "0.0501 0.3001 0.0011", "body_support": "2 4", "head_support": "3 5", "body_only": "0 1", "neither": "2",
}  # fmt: skip


@pytest.fixture(params=[*(("native", seed) for seed in range(10)), ("sql", 12)], ids=str)
def case(request, db):
    return Case(db, request.param[1], request.param[0])


def on_rules(case, depth=2):
    """A random condition on measures, sizes and items. Its value is a function of the body and the head."""
    random, oracle = case.random, case.oracle
    shape = random.choice(["measure", "measure", "itemset"] + ["NOT", "AND", "OR"] * depth)
    if shape == "itemset":
        atom = case.formulas.atom()
        return Expression(atom.text, lambda body, head: atom.value(body | head, oracle.extent(body | head)))
    if shape == "measure":
        name, symbol = random.choice(list(BOUNDS)), random.choice([*COMPARISONS, ">", ">="])
        bound = random.choice(BOUNDS[name].split())
        if random.random() < 0.2:
            return Expression(
                f"{bound} {symbol} {name}", lambda *rule: compare(symbol, Fraction(bound), oracle.measures(*rule)[name])
            )
        return Expression(
            f"{name} {symbol} {bound}", lambda *rule: compare(symbol, oracle.measures(*rule)[name], Fraction(bound))
        )
    one, other = on_rules(case, depth - 1), on_rules(case, depth - 1)
    if shape == "NOT":
        return Expression(f"NOT ({one.text})", lambda *rule: not one.value(*rule))
    join = all if shape == "AND" else any
    return Expression(f"({one.text}) {shape} ({other.text})", lambda *r: join(p.value(*r) for p in (one, other)))


def test_measures_select_among_the_rules_of_every_basis_and_kind(case):
    oracle = case.oracle
    ways = {
        "all": ("kind", oracle.splits(oracle.itemsets)),
        "closed": ("kind", oracle.splits(case.table.closed_sets())),
        "generators": ("kind", oracle.splits(filter(oracle.is_generator, oracle.itemsets))),
        "nonredundant": ("basis", oracle.nonredundant()),
        "canonical": ("basis", oracle.canonical()),
    }
    for options, tests in case.questions():
        way, where = case.random.choice([*ways, "all", "all"]), on_rules(case)
        options |= {"where": where.text, ways[way][0]: way}
        expected = oracle.select(ways[way][1], **tests | {"where": anything})
        expected = {rule: counts for rule, counts in expected.items() if where.value(*rule)}
        assert counts_of(case.dataset.rules(**options)) == expected, options
        assert case.dataset.ask(question="rules", **options).count() == len(expected)


@pytest.mark.parametrize("name", ["confidence", "jaccard", "certainty", "kulczynski", "conviction", "leverage",
                                  "p_value", "body_support", "head_support"])  # fmt: skip
def test_a_floor_loses_no_rule_on_its_edge(db, name):
    """Each bound is a value that some rule has, as it is printed."""
    dataset = Case(db, 5, "native").dataset
    every = dataset.rules(min_support=0).to_arrow()[name].to_pylist()
    symbol, bounds = "<=" if name == "p_value" else ">=", sorted(set(every) - {None, math.inf})
    assert len(bounds) > 3
    for bound in bounds[:: -math.ceil(len(bounds) / 8)]:
        expected = sum(compare(symbol, value, bound) for value in every)
        assert len(dataset.rules(f"{name} {symbol} {bound!r}", min_support=0)) == expected


@pytest.mark.parametrize("where", ["confidence >= 0.8", "NOT conviction < 5 OR jaccard > 0.9", "leverage > 0.2"])
def test_a_floor_spares_a_trillion_splits(db, where):
    """One object has forty items, each of which ten other objects have alone."""
    items = [f"i{number}" for number in range(40)]
    dataset = db.load([items[:-1], *([item] for item in items * 10), *[["p", "q"]] * 400])
    found = dataset.rules(where, body="size = 1", head="size = 1") if "lev" not in where else dataset.rules(where)
    assert len(found) == 2
    if "lev" not in where:
        assert "confidence of 0.8 or more" in dataset.ask(where, "rules").explain()


def test_measures_have_no_say_in_what_is_maximal(db):
    dataset = db.load([list(row) for row in ["pqr", "pq", "pq", "pq", "s", "s", "s", "s"]])
    assert len(dataset.rules("leverage >= 0.25", kind="closed")) == 2
    assert len(dataset.rules("leverage >= 0.25", kind="maximal")) == 0


def test_the_best_by_an_expression_have_it_as_a_column(case):
    oracle = case.oracle
    scores = {
        "-lift": lambda m, size: calculate("-", 0, m["lift"]),
        "body_support - 2 * size": lambda m, size: m["body_support"] - 2 * size,
        "area": lambda m, size: m["support"] * size,
        "support / size": lambda m, size: Fraction(m["support"], size),
        "p_value": lambda m, size: -m["p_value"],
        "head_only": lambda m, size: m["head_only"],
    }
    for options, tests in case.questions():
        basis, by = case.random.choice([None, None, "nonredundant", "canonical"]), case.random.choice(list(scores))
        rules = oracle.select(getattr(oracle, basis)() if basis else oracle.splits(oracle.itemsets), **tests)

        def score(body, head, by=by):
            return scores[by](oracle.measures(body, head), len(body | head))

        found, expected = case.dataset.rules(basis=basis, top=7, by=by, **options), oracle.best(rules, score, 7)
        assert list(counts_of(found)) == expected, (basis, by, options)
        table = found.to_arrow()
        assert table.column_names[-1] == ("p_value" if by in table.column_names else "score")
        if "score" in table.column_names:
            values = [math.nan if (value := score(*rule)) is None else float(value) for rule in expected]
            assert table["score"].to_pylist() == pytest.approx(values, nan_ok=True)


def test_a_stored_result_keeps_its_further_columns(tmp_path):
    with duckmine.connect(tmp_path / "r.duckdb") as db:
        dataset = db.load([list(row) for row in ["pq", "pq", "p", "q", "qr", "r"]])
        rows = dataset.rules(top=3, by="-lift").to_arrow().to_pylist()
        dataset.rules(top=3, by="-lift", name="r")
    with duckmine.connect(tmp_path / "r.duckdb", read_only=True) as db:
        assert db.result("r").to_arrow().to_pylist() == db.sql("FROM r").to_arrow_table().to_pylist() == rows
        assert db.result("r").to_arrow(objects=True).column_names[-4:] == ["neither", "objects", "p_value", "score"]


def test_rules_stored_without_a_p_value_keep_their_columns(tmp_path):
    (path := tmp_path / "old.duckdb").write_bytes(
        gzip.decompress((ROOT / "tests/store/formats/1.duckdb.gz").read_bytes())
    )
    with duckmine.connect(path, read_only=True) as db:
        rules = db.result("rules")
        assert rules.to_arrow().column_names == rules.relation.columns == db.sql("FROM rules").columns
        assert rules.head(0).column_names[-1] == rules.relation.columns[-1] == "neither"


def test_segments_share_alpha(db):
    together = [1] * 5 + [0] * 5
    dataset = db.load(pa.table({"shop": ["a"] * 10 + ["b"] * 10, "p": together * 2, "q": together * 2}), labels="shop")
    # In each shop two rules have the p-value 1 / 252.
    assert [len(dataset.rules(per="shop", alpha=tests / 252)) for tests in (3.9, 4)] == [0, 4]


def test_p_values_are_those_of_scipy(db):
    random = np.random.default_rng(0)
    cause = random.random(20_000) < 0.3
    columns = {f"c{at}": random.random(20_000) < 0.4 + shift * cause for at, shift in enumerate([0, 0.05, 0.3, -0.1])}
    for row in db.load(pa.table(columns | {"cause": cause})).rules("size <= 3").to_arrow().to_pylist():
        table = [[row["support"], row["body_only"]], [row["head_only"], row["neither"]]]
        assert row["p_value"] == pytest.approx(fisher_exact(table, alternative="greater").pvalue, rel=1e-8, abs=1e-300)


def on_items(case):
    while re.search(r"objects|support|frequency|area", (drawn := case.formulas.condition(1)).text):
        pass
    return drawn


def test_the_family_is_what_the_constraints_on_items_allow(case):
    oracle, random = case.oracle, case.random
    for _ in range(1 if case.engine == "sql" else 4):
        drawn = {name: on_items(case) for name in ("where", "body", "head") if random.random() < 0.5}
        tests = {name: constraint.value for name, constraint in drawn.items()}
        options = {name: constraint.text for name, constraint in drawn.items()}
        family = oracle.select(oracle.splits(oracle.itemsets), min_support=0, **tests)
        options["where"] = f"({options.get('where', 'true')}) AND lift > 1.1 AND support <> 3"
        found = case.dataset.rules(**options, alpha=0.9, min_support=2, min_confidence=0.4, engine=case.engine)
        size, is_exact, threshold = (
            found.summary[f] for f in ("family_size", "family_is_exact", "corrected_threshold")
        )
        assert size == len(family) if is_exact else size >= len(family), options
        assert is_exact or re.search(r"sum|avg|min|max|[*/]", str(drawn))
        assert threshold == pytest.approx(0.9 / max(size, 1))
        measures = {rule: oracle.measures(*rule) for rule in family}
        assert counts_of(found).keys() == {
            rule
            for rule, m in measures.items()
            if m["p_value"] * size <= Fraction("0.9") and m["support"] not in (0, 1, 3)
            if m["lift"] > Fraction("1.1") and m["confidence"] >= Fraction("0.4")
        }, options


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"where": "size = 2 OR size = 3"}, 2 * math.comb(500, 2) + 6 * math.comb(500, 3)),
        ({"where": "'i0' IN items AND size <= 3"}, 2 * 499 + 6 * math.comb(499, 2)),
        ({"head": "items = ['i0']", "body": "size <= 2 AND support > 1"}, 499 + math.comb(499, 2)),
        ({"where": "size <= 2 OR lift > 3", "kind": "closed"}, 3**500 - 2 * 2**500 + 1),
    ],
)
def test_a_large_family_is_counted_exactly(db, options, size):
    dataset = db.load([[f"i{number}", f"i{number + 1}"] for number in range(499)])
    summary = dataset.rules(alpha=0.05, **options).summary
    assert (summary["family_size"], summary["family_is_exact"]) == (size, True)


def sparse(seed, planted=0):
    random = Random(seed)
    return [[*random.sample(range(40), 3), *["p", "q"] * (row < planted)] for row in range(400)]


def test_in_a_huge_family_only_testable_rules_count(db):
    rows = [set(map(str, row)) for row in sparse(0, planted=12)]
    found = db.load(rows).rules(alpha=0.05)
    threshold = Fraction(found.summary["corrected_threshold"])
    assert threshold > 1e6 * 0.05 / found.summary["family_size"]
    assert (frozenset("p"), frozenset("q")) in counts_of(found)
    sides = [
        (set(row["items"]), row["support"]) for row in db.load(rows).mine("size > 0", kind="all").to_arrow().to_pylist()
    ]
    # Where one side lies within the other, the p-value is the least that their supports allow.
    supports = {support for _, support in sides}
    reaching = {
        (s, t)
        for s in supports
        for t in supports
        if math.comb(max(s, t), min(s, t)) <= threshold * math.comb(400, min(s, t))
    }
    testable = sum((s, t) in reaching and not body & head for body, s in sides for head, t in sides)
    assert 0 < testable * threshold <= 0.05


@pytest.mark.parametrize("where", ["size = 2 AND lift > 2", "lift > 2"])
def test_null_data_seldom_has_a_significant_rule(db, where):
    random, studies_with_a_rule = np.random.default_rng(1), 0
    for _ in range(15):
        dataset = db.load(pa.table({f"c{number}": random.random(300) < 0.1 for number in range(24)}))
        studies_with_a_rule += bool(dataset.ask(where, "rules", alpha=0.05, min_support=3, limit=1).count(partial=True))
    assert studies_with_a_rule <= 2
    assert len(dataset.rules(f"{where} AND p_value < 0.05", min_support=3)) > 5


def test_the_family_of_a_basis_holds_the_rules_whose_head_implies_their_body(db):
    aisles = pa.table({"attribute": ["milk", "tea", "bread"], "aisle": ["dairy", "hot", "baked"]})
    shop = db.load([["milk"], ["tea"], ["bread"]] * 3, attribute_table=aisles, hierarchy=["aisle"])
    asked = {"where": "size = 1", "basis": "nonredundant", "min_confidence": 1}
    assert shop.rules(alpha=0.05, **asked).summary["family_size"] >= len(shop.rules(**asked)) == 3


def test_rules_ranked_by_utility_have_it_once(db):
    shop = db.load(pa.table({"id": [1, 1], "item": ["a", "b"], "paid": [2, 3]}), id="id", item="item", value="paid")
    assert shop.rules(top=1, by="utility").to_arrow().column_names[-2:] == ["p_value", "utility"]

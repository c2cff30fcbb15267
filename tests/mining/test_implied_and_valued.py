"""Patterns of datasets with implied items and with values, against brute force."""

import operator
import os
from fractions import Fraction
from itertools import combinations
from random import Random

import pyarrow as pa
import pytest

import duckmine
from tests.implied_oracle import ImplyingRules, ImplyingTable
from tests.implying_tables import Log, Shop, condition_of
from tests.rule_oracle import counts_of
from tests.tables import supports

ROUNDS = int(os.environ.get("DUCKMINE_ROUNDS", "1"))
KINDS = ["closed", "all", "maximal", "generators", "nonderivable"]
COMPARISONS = {
    "=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
SOURCES = {
    "values": lambda random, **size: Shop(random, has_levels=False, **size),
    "levels": lambda random, **size: Shop(random, has_values=False, **size),
    "levels and values": Shop,
    "log": Log,
}


@pytest.fixture(params=SOURCES)
def source(request):
    return request.param


def drawn(db, source, count, name=None, **size):
    for seed in range(count * ROUNDS):
        random = Random(f"{source} {seed}")
        formulas = SOURCES[source](random, **size)
        yield random, formulas, formulas.load(db, name and f"{name}{seed}")


def check_columns(result, table):
    for row in result.to_arrow().to_pylist():
        assert row["size"] == len(row["items"])
        if table.values:
            assert row["utility"] == pytest.approx(
                float(table.utility(row["items"], table.extent(row["items"]))), 1e-15
            )


def test_each_kind_under_any_constraint(db, source, engine, search):
    for random, formulas, dataset in drawn(db, source, 12 if engine == "native" else 2):
        for kind in KINDS:
            condition, least = condition_of(random, formulas), random.choice([0, 1, 1, 2])
            expected = formulas.table.answer(kind, least, condition.value)
            options = {"kind": kind, "min_support": least, "engine": engine, "search": search}
            result = dataset.mine(condition.text, **options)
            assert supports(result) == expected, (condition.text, options)
            assert dataset.count(condition.text, **options) == len(expected)
            check_columns(result, formulas.table)


@pytest.mark.parametrize("amounts", [(1, 2, 3), (-3, 1, 2)])
def test_each_comparison_of_the_utility_at_each_boundary(db, amounts):
    """One object has the three items, so the lowest and the highest utility that there can be are both met."""
    values = {(item, "o"): Fraction(amount, 2) for item, amount in zip("abc", amounts, strict=True)}
    lines = pa.table({"id": ["o"] * 3, "item": list("abc"), "amount": [amount / 2 for amount in amounts]})
    dataset = db.load(lines, id="id", item="item", value="amount")
    table = ImplyingTable({"o": "abc"}, "abc", {}, values)
    utilities = {items: table.utility(items, ["o"]) for items in table.answer("all")}
    lowest, highest = min(utilities.values()), max(utilities.values())
    hair = Fraction(1, 1000)
    for bound in (lowest, lowest + hair, Fraction(1), highest - hair, highest):
        for symbol, compare in COMPARISONS.items():
            plain, turned = f"utility {symbol} {float(bound)}", f"NOT 2 * {float(bound)} - 1 {symbol} 2 * utility - 1"
            for where, expected in {
                plain: {items for items, utility in utilities.items() if compare(utility, bound)},
                turned: {items for items, utility in utilities.items() if not compare(bound, utility)},
            }.items():
                assert supports(dataset.mine(where, kind="all")).keys() == expected, where


@pytest.fixture
def groceries(db):
    """Two levels above the products. One product makes a loss, so an implied item may lower the utility."""
    aisles = {"milk": "dairy", "brie": "dairy", "pear": "fruit", "salt": None}
    baskets = ["milk brie", "milk pear", "milk brie pear salt", "brie salt", "pear salt", "milk", "salt", "brie pear"]
    implies = {f"aisle={aisle}": {"department=fresh"} for aisle in ("dairy", "fruit")}
    implies |= {product: {f"aisle={aisle}", "department=fresh"} for product, aisle in aisles.items() if aisle}
    amounts, values = {"milk": 2, "brie": -9, "pear": 3, "salt": 1}, {}
    lines = [(str(number), product) for number, basket in enumerate(baskets) for product in basket.split()]
    for name, product in lines:
        for item in (product, *implies.get(product, ())):
            values[item, name] = values.get((item, name), 0) + amounts[product]
    rows = {name: {item for item, other in values if other == name} for name, _ in lines}
    departments = [aisle and "fresh" for aisle in aisles.values()]
    dataset = db.load(
        pa.Table.from_pylist([{"id": name, "product": one, "amount": amounts[one]} for name, one in lines]),
        id="id",
        item="product",
        value="amount",
        attribute_table=pa.table({"key": list(aisles), "aisle": list(aisles.values()), "department": departments}),
        hierarchy=["aisle", "department"],
    )
    return dataset, ImplyingTable(rows, sorted({item for item, _ in values}), implies, values)


def test_every_test_of_two_items_sees_the_whole_set_and_every_measure_the_listed_one(groceries):
    dataset, table = groceries
    tests = {"size <= 1": lambda items, _: len(items) <= 1}
    for bound in (-20, 1, 6):
        tests[f"utility >= {bound}"] = lambda *pattern, bound=bound: table.utility(*pattern) >= bound
    for pair in map(set, combinations(["brie", "aisle=dairy", "aisle=fruit", "department=fresh", "salt"], 2)):
        names = sorted(pair)
        tests[f"items @> {names}"] = lambda items, _, pair=pair: pair <= table.whole(items)
        tests[f"items && {names}"] = lambda items, _, pair=pair: bool(pair & table.whole(items))
        tests[f"items <@ {names}"] = lambda items, _, pair=pair: items <= table.whole(pair)
        tests[f"size(attribute IN {tuple(names)}) = 1"] = lambda items, _, pair=pair: len(pair & items) == 1
    for where, holds in tests.items():
        expected = table.answer("closed", 1, holds)
        assert supports(dataset.mine(where)) == expected, where
        assert supports(dataset.mine(f"NOT {where}")).keys() == table.answer().keys() - expected.keys(), where


@pytest.mark.parametrize("basis", [None, "nonredundant"])
def test_a_rule_with_an_implied_head_has_no_body_that_implies_it(groceries, basis):
    dataset, table = groceries
    oracle = ImplyingRules(table)
    rules = oracle.nonredundant() if basis else oracle.splits(table.itemsets("all"))
    for head in (
        ["aisle=dairy"],
        ["department=fresh"],
        ["brie"],
        ["aisle=dairy", "aisle=fruit"],
        ["aisle=fruit", "milk"],
    ):
        expected = oracle.select(rules, 1, Fraction(1, 10), head=lambda items, _, head=head: items == set(head))
        assert counts_of(dataset.rules(basis=basis, min_confidence=0.1, head=f"items = {head}")) == expected, head
    # Only with its size is a head known to be fixed, and the search is then for the bodies.
    for head in (["brie"], ["brie", "pear"]):
        found = dataset.rules(basis=basis, min_confidence=0.1, head=f"items @> {head} AND size = {len(head)}")
        expected = oracle.select(rules, 1, Fraction(1, 10), head=lambda items, _, head=head: items == set(head))
        assert counts_of(found) == expected, head
    related = "size(attribute IN ('brie', 'aisle=dairy')) = 2 AND size = 2"
    assert not len(dataset.rules(basis=basis, min_confidence=0.1, head=related))
    found = dataset.rules(basis=basis, body="size(attribute LIKE 'aisle%') = 1")
    assert counts_of(found) == oracle.select(rules, body=lambda items, _: sum("aisle" in item for item in items) == 1)


def test_rules_by_utility_count_no_item_that_the_other_side_implies(groceries):
    dataset, table = groceries
    rules = dataset.rules(basis="nonredundant").to_arrow().to_pylist()
    assert any(table.listed(rule["body"] + rule["head"]) != {*rule["body"], *rule["head"]} for rule in rules)
    for rule in rules:
        items = table.listed(rule["body"] + rule["head"])
        assert rule["utility"] == table.utility(items, table.extent(items))


def test_many_objects(db, source, engine):
    for random, formulas, dataset in drawn(db, source, 2 if engine == "native" else 1, objects=600):
        for kind in KINDS[:4]:
            condition = condition_of(random, formulas)
            result = dataset.mine(condition.text, kind=kind, min_support=20, engine=engine)
            assert supports(result) == formulas.table.answer(kind, 20, condition.value), (condition.text, kind)
            check_columns(result, formulas.table)


def test_the_best_by_any_measure(db, source):
    for random, formulas, dataset in drawn(db, source, 10):
        for kind in KINDS:
            by = formulas.utility() if formulas.table.values and random.random() < 0.6 else formulas._measure()
            found = dataset.mine(kind=kind, top=3, by=by.text).to_arrow()["items"].to_pylist()
            assert list(map(frozenset, found)) == formulas.table.top(formulas.table.answer(kind), 3, by.value), by.text


def test_a_stored_result_reads_back_and_is_reused(db, source):
    for number, (random, formulas, dataset) in enumerate(drawn(db, source, 2, "data")):
        table = formulas.table
        for kind in KINDS[:2]:
            dataset.mine(kind=kind, name=(name := f"{kind}{number}"))
            rows = db.sql(f"SELECT pattern_id, items, size, objects FROM {name} ORDER BY 1").fetchall()
            assert {frozenset(items): len(objects) for _, items, _, objects in rows} == table.answer(kind)
            check_columns(db.result(name), table)
            wholes, item = {row[0]: table.whole(row[1]) for row in rows}, random.choice(table.attributes)
            last = len(rows)
            for macro, expected in {
                f"with_item('{item}')": {n for n in wholes if item in wholes[n]},
                f"above({last})": {n for n in wholes if wholes[n] < wholes[last]},
                "below(1)": {n for n in wholes if wholes[n] > wholes[1]},
            }.items():
                assert {n for (n,) in db.sql(f"SELECT pattern_id FROM {name}_{macro}").fetchall()} == expected
        for kind in KINDS[:3] * 3:
            condition = condition_of(random, formulas)
            result = dataset.mine(condition.text, kind=kind)
            assert supports(result) == table.answer(kind, 1, condition.value), condition.text
            check_columns(result, table)


def test_the_lattice_follows_the_whole_sets(db, source):
    for _, formulas, dataset in drawn(db, source, 3):
        result = dataset.mine()
        wholes = dict(enumerate(map(formulas.table.whole, result.to_arrow()["items"].to_pylist()), 1))
        below = {(a, b) for a in wholes for b in wholes if wholes[a] < wholes[b]}
        edges = {(a, b) for a, b in below if not any((a, c) in below and (c, b) in below for c in wholes)}
        assert {(row["parent_id"], row["child_id"]) for row in result.lattice().to_pylist()} == edges


@pytest.mark.parametrize("basis", [None, "nonredundant", "canonical"])
def test_rules(db, source, basis):
    for random, formulas, dataset in drawn(db, source, 6):
        table, oracle = formulas.table, ImplyingRules(formulas.table)
        rules = getattr(oracle, basis)() if basis else oracle.splits(table.itemsets("all"))
        where, side, item = formulas.condition(0), formulas.condition(0), random.choice(table.attributes)
        for options, tests in [
            ({}, {}),
            (
                {"where": where.text},
                {"where": lambda items, objects, w=where, t=table: w.value(t.listed(items), objects)},
            ),
            ({"body": side.text}, {"body": side.value}),
            ({"head": side.text}, {"head": side.value}),
            ({"head": f"items = ['{item}']"}, {"head": lambda items, _, item=item: items == {item}}),
        ]:
            confidence = {} if basis == "canonical" else {"min_confidence": Fraction(1, 2)}
            result = dataset.rules(basis=basis, min_support=1, **confidence, **options)
            assert counts_of(result) == oracle.select(rules, **confidence, **tests), options
        for row in dataset.rules(basis=basis, min_support=1).to_arrow().to_pylist():
            assert not table.whole(row["body"]) & set(row["head"])
            if table.values:
                items = table.listed(row["body"] + row["head"])
                assert row["utility"] == pytest.approx(float(table.utility(items, table.extent(items))))


def test_a_cover_lists_no_implied_item(db, source):
    for _, formulas, dataset in drawn(db, source, 3):
        for where, longest in ((None, 99), ("size <= 2", 2)):
            found = supports(result := dataset.cover(where))
            assert found.items() <= formulas.table.answer().items()
            assert max(map(len, found), default=0) <= longest
            check_columns(result, formulas.table)


def test_a_module_has_the_utility_of_its_own_objects(db):
    seen = 0
    for _, formulas, dataset in drawn(db, "values", 8, objects=30):
        for row in dataset.modules("size >= 3 AND support >= 15", noise=0.5, objects=True).to_arrow().to_pylist():
            seen += row["density"] < 1
            assert row["utility"] == pytest.approx(float(formulas.table.utility(row["items"], row["objects"])))
    assert seen


def test_modules_are_ranked_and_selected_by_utility(db):
    """The larger block saves more bits, and the smaller earns more."""
    blocks = [("cheap", range(20), 8, 1), ("dear", range(20, 30), 5, 10)]
    lines = [
        {"id": order, "item": f"{name}{n}", "amount": amount}
        for name, orders, size, amount in blocks
        for order in orders
        for n in range(size)
        if order % 10 != n
    ]
    dataset = db.load(pa.Table.from_pylist(lines), id="id", item="item", value="amount")
    for options, utilities in [
        ({"top": 2}, [144, 450]),
        ({"top": 2, "by": "utility"}, [450, 144]),
        ({"top": 1, "where": "utility >= 450"}, [450]),
        ({"where": "utility > 450"}, []),
    ]:
        assert dataset.modules(**options).to_arrow()["utility"].to_pylist() == utilities, options


def test_a_short_closed_set_is_found_among_many_opposites(db):
    """A search for closed sets would meet 2^30 sets of opposites before it could tell their size."""
    rows = pa.table(
        {"id": range(900), "a": [f"v{n % 30}" for n in range(900)], "b": [f"v{n // 30}" for n in range(900)]}
    )
    found = supports(db.load(rows, id="id", negate=["a", "b"]).mine("size <= 1", timeout=60))
    expected = {
        f"{column}{sign}v{n}": count for column in "ab" for n in range(30) for sign, count in (("=", 30), ("!=", 870))
    }
    assert found == {frozenset(): 900} | {frozenset([item]): count for item, count in expected.items()}


def test_the_bounds_of_utility_prune_where_support_cannot(db, engine):
    """All 2^40 itemsets have a support of 2 or more, and only the longest earn enough."""
    lines = pa.table({"id": [1] * 40 + [2] * 40 + [3], "item": [f"p{n:02}" for n in range(40)] * 2 + ["loss"]})
    dataset = db.load(lines, id="id", item="item", value="CASE WHEN id = 3 THEN -5 ELSE 0.5 END")
    found = dataset.mine("utility >= 39", kind="all", engine=engine, timeout=60)
    assert sorted(found.to_arrow()["utility"].to_pylist()) == [39] * 40 + [40]


def test_an_empty_answer_has_the_column(db):
    dataset = Shop(Random(0)).load(db)
    assert dataset.mine("size > 50").to_arrow().column_names[-1] == "utility"
    assert dataset.rules("size > 50").to_arrow().column_names[-1] == "utility"


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda db: Log(Random(0)).load(db).mine("utility > 1"), "--value"),
        (lambda db: Log(Random(0)).load(db).modules(), "without --hierarchy"),
        (lambda db: Log(Random(0)).load(db, "log").to_sql(), "implied items"),
        (lambda db: duckmine.compile("lines", "utility > 1", id="a", item="b"), "Use mine"),
    ],
)
def test_what_cannot_be_done_says_why(db, ask, message):
    with pytest.raises(duckmine.DuckmineError, match=message):
        ask(db)

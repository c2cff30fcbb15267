"""The statement gives the oracle's answer."""

import itertools
import math
from fractions import Fraction
from random import Random

import pytest

from tests.engines.statement.running import check_random_constraints, creating, found, statement
from tests.formulas import COMPARISONS, calculate, compare
from tests.oracle import Table
from tests.tables import PAPER, random_table


@pytest.mark.parametrize("seed", range(30))
def test_random_constraints(bare, seed):
    check_random_constraints(seed, bare.execute, lambda sql: bare.sql(sql).fetchall())


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (None, "23:3 123:2 234:1 1234:0"),
        ("'a1' IN items", "123:2 1234:0"),
        ("items && ['a1', 'a4']", "123:2 234:1 1234:0"),
        ("items && ['a1', 'a2']", "23:3 123:2 234:1 1234:0"),
        ("size(attribute IN ('a1', 'a2', 'a4')) >= 2", "123:2 234:1 1234:0"),
        ("items <@ ['a2', 'a4']", ""),
        ("items <@ ['a2', 'a3', 'a4']", "23:3 234:1"),
        ("items = ['a2', 'a3', 'a3']", "23:3"),
        ("NOT items && ['a1', 'a4']", "23:3"),
        ("NOT items && (SELECT 'a1')", "23:3 234:1"),
        ("items && (SELECT 'a1')", "123:2 1234:0"),
        ("items @> (SELECT unnest(['a1', 'a1', NULL]))", "123:2 1234:0"),
        ("items && (SELECT 'a4') OR support = 2", "123:2 234:1 1234:0"),
        ("items @> []", "23:3 123:2 234:1 1234:0"),
        ("'o3' NOT IN objects", "123:2 1234:0"),
        ("objects <@ ['o1']", "1234:0"),
        ("'unknown' IN items", ""),
        ("'unknown' IN objects", ""),
        ("items @> ['a1', 'unknown'] OR support = 3", "23:3"),
        ("'unknown' NOT IN items", "23:3 123:2 234:1 1234:0"),
    ],
)
def test_the_papers_example(bare, search, where, expected):
    bare.execute(creating(PAPER))
    rows = bare.sql(statement(where, min_support=0, search=search)).fetchall()
    pairs = (entry.split(":") for entry in expected.split())
    assert found(rows) == {frozenset(f"a{digit}" for digit in items): int(support) for items, support in pairs}


PRICES = {"a": Fraction(-3, 2), "b": Fraction(0), "c": Fraction(2), "d": None, "e": Fraction(1, 2)}
# Every subset is closed, so that each measure takes every kind of value.
CUBE = Table({f"no {name}": set(PRICES) - {name} for name in PRICES}, PRICES)


def prices(items):
    return [PRICES[name] for name in items if PRICES[name] is not None]


MEASURES = {
    "min(items.price)": lambda items: min(prices(items), default=math.inf),
    "max(items.price)": lambda items: max(prices(items), default=-math.inf),
    "avg(items.price)": lambda items: calculate("/", sum(prices(items), Fraction(0)), len(prices(items))),
    "sum(items.price)": lambda items: sum(prices(items), Fraction(0)),
    "(size / (support - 2))": lambda items: calculate("/", Fraction(len(items)), Fraction(3 - len(items))),
    "(2 - size)": lambda items: Fraction(2 - len(items)),
    "support": lambda items: Fraction(5 - len(items)),
    "(-1 / 0)": lambda items: -math.inf,
    "-2": lambda items: Fraction(-2),
    "0.5": lambda items: Fraction(1, 2),
}


@pytest.fixture
def cube(bare):
    bare.execute(creating(CUBE))
    bare.executemany(
        "INSERT INTO products (product, price) VALUES (?, ?)",
        [(n, None if p is None else float(p)) for n, p in PRICES.items()],
    )
    return bare


def check_comparison(cube, random, search, left_text, left_value, right):
    symbol, negated = random.choice(list(COMPARISONS)), random.random() < 0.3
    where = f"{'NOT ' * negated}({left_text} {symbol} {right})"
    expected = CUBE.answer("closed", 0, lambda A, _: compare(symbol, left_value(A), MEASURES[right](A)) != negated)
    assert found(cube.sql(statement(where, min_support=0, search=search)).fetchall()) == expected, (where, search)


@pytest.mark.parametrize("symbol", "+-*/")
def test_arithmetic_with_infinite_and_undefined_values(cube, symbol):
    random = Random(symbol)
    for a, b in itertools.product(list(MEASURES)[:7], MEASURES):

        def value(items, a=a, b=b):
            return calculate(symbol, MEASURES[a](items), MEASURES[b](items))

        search, right = random.choice(["objects", "attributes"]), random.choice([*MEASURES, "0.5", "0.5", "-2"])
        check_comparison(cube, random, search, f"{a} {symbol} {b}", value, right)


@pytest.mark.parametrize("measure", list(MEASURES)[:4])
def test_an_aggregate_against_a_value_that_it_takes(cube, search, measure):
    for symbol in COMPARISONS:
        expected = CUBE.answer("closed", 0, lambda A, _, s=symbol: compare(s, MEASURES[measure](A), Fraction(1, 2)))
        assert (
            found(cube.sql(statement(f"{measure} {symbol} 0.5", min_support=0, search=search)).fetchall()) == expected
        )


@pytest.mark.parametrize("kind", ["DOUBLE", "FLOAT", "DECIMAL(38, 30)"])
def test_decimals_add_up_exactly(bare, search, kind):
    bare.execute(creating(Table({"o1": "ab", "o2": "c", "o3": "d", "o4": "e"}, "abcde")))
    bare.execute(f"CREATE OR REPLACE TABLE products (product TEXT, price {kind})")
    bare.execute(
        "INSERT INTO products VALUES ('a', '0.1'), ('b', '0.2'), ('c', '0.30001'), ('d', '1e-07'), ('e', '3e6')"
    )
    for where, expected in [("<= 0.3", ["", "ab", "d"]), ("= 0.3", ["ab"]), ("= 1e-7", ["d"]), ("= 3e6", ["e"])]:
        rows = bare.sql(statement(f"sum(items.price) {where}", search=search)).fetchall()
        assert set(found(rows)) == set(map(frozenset, expected))


@pytest.mark.parametrize(
    "options", [{"min_support": least} for least in (7, 0.07, "7%")] + [{"where": "frequency >= 0.07"}]
)
def test_7_of_100_meet_seven_percent(bare, search, options):
    bare.execute(creating(Table({f"o{n}": ["seven"] * (n < 7) + ["six"] * (n < 6) for n in range(100)}, [])))
    rows = bare.sql(statement(search=search, **options)).fetchall()
    assert found(rows) == {frozenset(): 100, frozenset(["seven"]): 7}


@pytest.mark.parametrize(("min_support", "expected"), [(0, [([], 0, 0)]), (0.5, [([], 0, 0)]), (1, [])])
def test_an_empty_table(bare, search, min_support, expected):
    bare.execute(creating(PAPER) + "; DELETE FROM lines; DELETE FROM products")
    assert bare.sql(statement("sum(items.price) = 0", min_support=min_support, search=search)).fetchall() == expected


def test_a_set_that_takes_every_candidate(cube, search):
    rows = cube.sql(statement("size = 4 OR support = 4", min_support=0, search=search)).fetchall()
    assert found(rows) == CUBE.answer("closed", 0, lambda items, _: len(items) in (1, 4))


def test_a_full_row_and_a_full_column_are_the_ends_of_the_lattice(bare, search):
    table = Table({"o1": "ab", "o2": "a"}, "ab")
    bare.execute(creating(table))
    assert found(bare.sql(statement(min_support=0, search=search)).fetchall()) == table.answer("closed", 0)


def test_masks_of_many_bytes(bare, search):
    table = random_table(Random(1), 70, 67, density=0.15)
    bare.execute(creating(table))
    expected = table.answer("closed", 3, lambda items, _: len(items) >= 2)
    assert found(bare.sql(statement("size >= 2", min_support=3, search=search)).fetchall()) == expected != {}


def test_a_view_follows_its_tables(bare, search):
    bare.execute(creating(PAPER) + "; CREATE TABLE wanted AS SELECT 'a1' AS name")
    sql = statement("items @> (FROM wanted) AND sum(items.price) < 1", min_support="50%", search=search)
    bare.execute(f"CREATE VIEW bundles AS {sql}")
    changes = {
        "DELETE FROM baskets": [(["a1", "a2", "a3"], 3, 2)],
        "UPDATE wanted SET name = 'a5'": [],
        "INSERT INTO lines VALUES ('o1', 'a5'), ('o3', 'a5')": [(["a2", "a3", "a5"], 3, 2)],
        "INSERT INTO products (product, price) VALUES ('a5', 1.25)": [],
        "INSERT INTO products (product, price) VALUES ('a2', -0.251)": [(["a2", "a3", "a5"], 3, 2)],
        "INSERT INTO lines VALUES ('o4', NULL), ('o5', '')": [],
    }
    for change, expected in changes.items():
        assert bare.execute(change).sql("FROM bundles").fetchall() == expected, change

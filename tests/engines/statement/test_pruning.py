"""The bounds cut nodes, and the cuts drop members, before any answer is tested."""

from random import Random

import pytest

from duckmine.constraints.leaves import UnboundLeaves
from duckmine.constraints.parse import parse_formula
from duckmine.constraints.transpose import Transposition
from duckmine.plan.unbound import LongTable, plan_without_data
from duckmine.sides import Side
from tests.engines.statement.running import creating, statement
from tests.oracle import Table
from tests.tables import random_table

RANDOM = Random(0)
NAMES = [f"a{n}" for n in range(12)]
TABLE = Table({f"o{n}": RANDOM.sample(NAMES, 5 + n % 4) for n in range(12)}, NAMES)


@pytest.fixture
def rows_of(bare):
    """How many rows one step of a statement has."""
    bare.execute(creating(TABLE))
    bare.execute("INSERT INTO products (product, price) SELECT 'a' || n, n - 1 FROM range(12) AS t(n)")
    bare.execute("INSERT INTO baskets (basket, price) SELECT 'o' || n, n - 1 FROM range(12) AS t(n)")

    def count(step, where, search):
        steps, _, _ = statement(where, min_support=0, search=search).rpartition("\nSELECT ")
        return bare.execute(f"{steps} SELECT count(*) FROM {step}").fetchone()[0]

    return count


@pytest.mark.parametrize(
    ("where", "search"),
    [
        ("support >= 5", "attributes"),
        ("size <= 2", "attributes"),
        ("size = 2", "attributes"),
        ("NOT size > 2", "attributes"),
        ("size >= 6", "attributes"),
        ("area >= 18", "attributes"),
        ("'a0' NOT IN items", "attributes"),
        ("items && ['a0']", "attributes"),
        ("items <@ ['a0', 'a1', 'a2', 'a3']", "attributes"),
        ("sum(items.price) <= 8", "attributes"),
        ("sum(items.price) >= 35", "attributes"),
        ("avg(items.price) <= 2", "attributes"),
        ("max(items.price) <= 5", "attributes"),
        ("max(items.price) - min(items.price) <= 3", "attributes"),
        ("support / size >= 2", "attributes"),
        ("frequency >= 0.4", "attributes"),
        ("sum(objects.price) >= 25", "attributes"),
        ("size >= 4", "objects"),
        ("support <= 2", "objects"),
        ("items @> ['a0', 'a1']", "objects"),
        ("items && (SELECT 'a0')", "objects"),
        ("'a0' NOT IN items", "objects"),
        ("sum(items.price) >= 25", "objects"),
        ("avg(items.price) >= 9", "objects"),
        ("max(items.price) >= 10", "objects"),
        ("support(price > 4) = 0", "objects"),
    ],
)
def test_bounds_cut_nodes(rows_of, where, search):
    # No member can be dropped for an OR over both sides, so only the bounds are at work.
    unreachable = "size > 12 OR support > 12"
    assert rows_of("search", f"({where}) OR {unreachable}", search) < rows_of("search", None, search)


@pytest.mark.parametrize(
    ("where", "side", "kept"),
    [
        ("items @> ['a0', 'a1']", "objects", TABLE.support(["a0", "a1"])),
        ("size >= 7", "objects", 6),
        ("support >= 7", "attributes", sum(TABLE.support([name]) >= 7 for name in NAMES)),
        ("'a0' IN items AND support >= 4", "attributes", sum(TABLE.support(["a0", name]) >= 4 for name in NAMES)),
        ("objects @> ['o0', 'o1']", "attributes", len(TABLE.intent(["o0", "o1"]))),
    ],
)
def test_only_what_can_be_in_an_answer_is_searched(rows_of, where, side, kept):
    assert 0 < rows_of("elements", where, side) == kept < 12


def test_a_transaction_that_is_too_short_is_not_handed_on(bare):
    bare.execute(creating(random_table(Random(0), 40, 12, density=0.5)))
    steps, _, _ = statement("size >= 6", search="attributes").rpartition("\nSELECT ")
    has_all = "(SELECT count(*) FROM transactions WHERE name IS NOT NULL AND mask & closure = closure)"
    assert bare.sql(f"{steps} FROM search WHERE size > 0 AND support < {has_all}").fetchall()


def test_the_object_side_gets_the_transposed_constraint():
    where = "items @> ['a', 'b'] AND NOT items && ['c', 'd'] AND items <@ ['a', 'b', 'e'] AND size >= 2"
    source = LongTable("lines", {Side.ITEMS: "product", Side.OBJECTS: "basket"}, {})
    plan = plan_without_data(source, parse_formula(where, UnboundLeaves(())), 1, Side.OBJECTS)
    assert isinstance(plan.constraint, Transposition)
    assert [table.name for table in plan.constraint.tables] == ["g(['a', 'b'])", "g(['c'])", "g(['d'])"]
    assert str(plan.constraint).count("weighted frequency") == 2
    sql = statement(where, search="objects")
    assert all(f"\n{name} AS (" in sql for name in ("g_a_b", "g_c", "g_d", "f"))

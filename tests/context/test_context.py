"""The Galois operators and the reduction: right by the definitions, and done in SQL."""

import logging

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import duckmine
from duckmine.constraints.model import FALSE
from duckmine.context.reduction import reduce
from duckmine.mining.binding import bind
from duckmine.sides import Side
from tests.oracle import Table
from tests.tables import load, supports

ATTRIBUTES = list("pqrst")
itemsets = st.frozensets(st.sampled_from(ATTRIBUTES))
tables = st.lists(itemsets, max_size=6).map(lambda rows: Table({f"o{n}": r for n, r in enumerate(rows)}, ATTRIBUTES))
quickly = settings(max_examples=40, deadline=None, derandomize=True, database=None)


@pytest.fixture(scope="module")
def database():
    with duckmine.connect() as db:
        yield db


@quickly
@given(tables, itemsets)
def test_the_operators_follow_their_definitions(database, table, items):
    dataset, extent = load(database, table), table.extent(items)
    assert set(dataset.extent(items)) == extent
    assert dataset.support(items) == len(extent)
    assert set(dataset.intent(extent)) == set(dataset.closure(items)) == table.closure(items)


@quickly
@given(tables, itemsets, st.integers(0, 3), st.integers(0, 3))
def test_a_reduction_keeps_all_that_the_answers_have(database, table, required, support, size):
    context = load(database, table)._stored
    formula = bind(context, f"items @> {sorted(required)} AND size >= {size}", support).formula
    assume(formula != FALSE)
    reduction = reduce(context, formula, closed=True)
    kept = {side: set(context.names(side).take(reduction.ids[side]).to_pylist()) for side in Side}
    assert kept[Side.OBJECTS] <= table.extent(required)
    for items in table.answer("closed", support, lambda items, _: items >= required and len(items) >= size):
        assert items <= kept[Side.ITEMS] and table.extent(items) <= kept[Side.OBJECTS]
    assert len(reduction.packed.pairs[Side.ITEMS]) == sum(
        len(table.rows[o] & kept[Side.ITEMS]) for o in kept[Side.OBJECTS]
    )


@pytest.fixture
def shop(tmp_path):
    """A stored dataset, opened afresh. Ten of its baskets have the item x, with one of two others."""
    with duckmine.connect(tmp_path / "shop.duckdb") as db:
        db.load([["x", "pq"[n % 2], f"own{n}"] if n < 10 else ["p", "q", f"own{n}"] for n in range(500)], "shop")
    with duckmine.connect(tmp_path / "shop.duckdb") as db:
        yield db.dataset("shop")


def statements_on_the_relation(caplog):
    return [record.getMessage() for record in caplog.records if "_incidence" in record.getMessage()]


def test_a_support_is_one_query(shop, caplog):
    with caplog.at_level(logging.DEBUG, logger="duckmine.sql"):
        assert shop.support(["x"]) == 10
    (statement,) = statements_on_the_relation(caplog)
    assert "HAVING count(*)" in statement


def test_only_the_reduced_context_leaves_duckdb(shop, caplog, engine):
    with caplog.at_level(logging.DEBUG, logger="duckmine.sql"):
        found = shop.mine("'x' IN items", min_support=2, engine=engine).to_arrow(objects=True)
    assert sorted(map(len, found["objects"].to_pylist())) == [5, 5, 10]
    assert all("JOIN" in statement or "GROUP BY" in statement for statement in statements_on_the_relation(caplog))
    assert "10 objects × 3 attributes" in shop.explain("'x' IN items", min_support=2, engine=engine)


def test_floors_on_both_sides_cut_in_turn(db):
    # Without the short row, r is rare. Without r, the second row is short. Without that, s is rare.
    context = db.load([list(row) for row in ("r", "rs", "pqs", "pq")])._stored
    reduction = reduce(context, bind(context, "size >= 2", 2).formula, closed=True)
    assert (reduction.count(Side.OBJECTS), reduction.count(Side.ITEMS)) == (2, 2)


@pytest.mark.parametrize(("kind", "where"), [("closed", None), ("all", "support <= 80000 OR size = 3")])
def test_equal_rows_of_a_long_table_are_merged_in_sql(db, caplog, kind, where):
    rows, copies, names = np.random.default_rng(0).random((20, 10)) < 0.6, 20_000, list("abcdefghij")
    rows[0] = False
    table = Table({n: {name for name, has in zip(names, row, strict=True) if has} for n, row in enumerate(rows)}, names)
    dataset = db.load(pa.table(dict(zip(names, np.tile(rows.T, copies), strict=True))))
    expected = table.answer(kind, 2, lambda items, objects: not where or len(objects) <= 4 or len(items) == 3)
    with caplog.at_level(logging.DEBUG, logger="duckmine.sql"):
        found = dataset.mine(where, min_support=2 * copies, kind=kind, engine="native", search="attributes")
    assert supports(found) == {items: copies * support for items, support in expected.items()}
    assert any("AS copies" in statement for statement in statements_on_the_relation(caplog))

"""The statement on a real PostgreSQL server."""

import pytest

import duckmine
from tests.engines.statement.running import check_random_constraints, creating, found, statement, text
from tests.oracle import Table
from tests.tables import PAPER
from tests.warehouse.conftest import postgres, postgres_server  # noqa: F401

pytestmark = pytest.mark.service


@pytest.fixture
def server(postgres):  # noqa: F811
    return postgres


@pytest.mark.parametrize("seed", range(15))
def test_random_constraints(server, seed):
    check_random_constraints(seed, server.run, server.rows, dialect="postgres")


def test_numbers_have_no_limit(server, search):
    server.run(
        creating(PAPER), "INSERT INTO products (product, price) VALUES ('a1', 1e-50), ('a2', 1e50), ('a3', 'NaN')"
    )
    sql = statement("sum(items.price) > 1e50", search=search, dialect="postgres")
    assert server.rows(sql) == [(["a1", "a2", "a3"], 3, 2)]


def test_names_are_text_in_the_order_of_their_bytes(server, search):
    names = ["a", "B", "ä", "x'; -- \\"]
    table = Table({"o1": names, "o2": names[1:]}, names)
    server.run(creating(table), 'ALTER TABLE lines ALTER product TYPE TEXT COLLATE "und-x-icu"')
    sql = statement(f"{text(names[3])} IN items", search=search, dialect="postgres")
    assert found(server.rows(sql)) == table.answer()


def test_rows_that_differ_for_one_key_fail(server):
    server.run(creating(PAPER), "INSERT INTO products (product, price) VALUES ('a1', 1), ('a1', 2)")
    with pytest.raises(Exception, match="rows that differ for: a1"):
        server.rows(statement("sum(items.price) > 0", dialect="postgres"))


@pytest.mark.parametrize("where", ["size(attribute = 'b') >= 1", "support(objects.object = '2') = 0"])
def test_a_name_may_be_tested_where_a_side_table_has_a_column_so_called(server, where):
    server.run(
        "CREATE TABLE lines AS SELECT * FROM (VALUES (1, 'a'), (1, 'b'), (2, 'a')) AS given(object, attribute)",
        "CREATE TABLE products AS SELECT 'a'::text AS attribute; CREATE TABLE orders AS SELECT 1 AS object",
    )
    tables = {"attribute_table": "products", "object_table": "orders"}
    sql = duckmine.compile("lines", where, id="object", item="attribute", dialect="postgres", **tables)
    assert server.rows(sql) == [(["a", "b"], 2, 1)]

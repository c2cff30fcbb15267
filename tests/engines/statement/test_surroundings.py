"""The statement among the caller's settings, names and types; and what is refused, before or while it runs."""

import re

import duckdb
import pytest

from duckmine import InputError, compile
from tests.engines.statement.running import TABLES, check_random_constraints, creating, found, statement, text
from tests.oracle import Table
from tests.tables import PAPER

SETTINGS = """SET default_order = 'DESC'; SET default_null_order = 'NULLS_FIRST'; SET integer_division = true;
    SET default_collation = 'nocase.noaccent'; SET scalar_subquery_error_on_multiple_rows = false;
    SET preserve_insertion_order = false; SET ieee_floating_point_ops = false; SET threads = 2"""


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


@pytest.mark.parametrize("seed", range(100, 105))
def test_the_callers_settings_change_nothing(bare, seed):
    bare.execute(SETTINGS)
    check_random_constraints(seed, bare.execute, lambda sql: bare.sql(sql).fetchall())


def test_names_differ_by_case_and_accent_under_any_collation(bare, search):
    table = Table({"o": ["a", "A", "B"], "O": ["a", "ä", "B"], "ö": ["A"]}, ["a", "A", "ä", "B"])
    bare.execute(f"{SETTINGS}; {creating(table)}; INSERT INTO products (product, price) VALUES ('a', 1), ('A', 2)")
    for where, accepts in {
        "true": lambda items, objects: True,
        "'a' IN items": lambda items, objects: "a" in items,
        "objects && (SELECT 'O')": lambda items, objects: "O" in objects,
        "sum(items.price) = 2": lambda items, objects: "A" in items and "a" not in items,
    }.items():
        assert found(bare.sql(statement(where, search=search)).fetchall()) == table.answer("closed", 1, accepts)


@pytest.mark.parametrize("kind", ["INTEGER", "UHUGEINT", "DECIMAL(4, 0)", "ENUM('9', '10', '7')", "BLOB"])
def test_ids_and_items_of_any_type_are_text(bare, search, kind):
    bare.execute(f"CREATE TABLE lines (basket {kind}, product {kind})")
    bare.execute("INSERT INTO lines VALUES ('7', '9'), ('7', '10'), ('9', '7'), ('9', NULL), (NULL, '9')")
    sql = compile(
        "lines", "9 IN items AND 7 IN objects AND '09' NOT IN items", id="basket", item="product", search=search
    )
    assert bare.sql(sql).fetchall() == [(["10", "9"], 2, 1)]
    assert list(map(str, bare.sql(sql).types)) == ["VARCHAR[]", "BIGINT", "BIGINT"]


def test_no_step_hides_a_table(bare, search):
    where = "'a1' IN items AND items <@ (FROM {0}) AND size(attribute IN (SELECT product FROM {0})) > sum(items.price)"
    bare.execute(creating(PAPER) + "; ALTER TABLE lines RENAME TO original")
    steps = re.findall(r"^(?:WITH RECURSIVE )?(\w+)(?: AS |)\(", statement(where.format("x"), search=search), re.M)
    assert {"relation", "g_a1", "search", "f", "scale"} <= set(steps)
    for name in steps:
        bare.execute(f"CREATE VIEW {name} AS SELECT product FROM original WHERE product LIKE 'a_'")
        sql = compile("original", where.format(name.upper()), **TABLES, search=search)
        assert bare.sql(sql).fetchall() == [(["a1", "a2", "a3"], 3, 2)], name
    bare.execute("CREATE OR REPLACE VIEW relation AS FROM original; CREATE OR REPLACE VIEW attributes AS FROM products")
    sql = compile("Relation", "sum(items.price) = 0", id="basket", item="product", attribute_table="attributes")
    assert found(bare.sql(sql).fetchall()) == PAPER.answer()


@pytest.mark.parametrize("name", ["x'; DROP TABLE t; --", 'x"; /* $self {0}', "two\n  lines -- \\", "name", "数"])
def test_hostile_names_stay_names(bare, search, name):
    lines, products, key, item, price = (quoted(name + ending) for ending in ("", "2", "3", "", "4"))
    bare.execute(f"CREATE TABLE {lines} AS FROM (VALUES (1, {text(name)}), (2, 'b')) AS t({key}, {item})")
    bare.execute(f"CREATE TABLE {products} AS SELECT {text(name)} AS {item}, 2 AS {price}")
    where = f"{text(name)} IN items AND max(items.{price}) = 2 AND size({item} = {text(name)}) = 1 -- the end"
    sql = compile(name, where, id=f"{name}3", item=name, attribute_table=f"{name}2", search=search)
    assert len(bare.extract_statements(sql)) == 1
    assert bare.sql(f"FROM ({sql})").fetchall() == [([name], 1, 1)]


def test_a_table_in_another_schema(bare):
    bare.execute(creating(PAPER) + '; CREATE SCHEMA "my shop"; CREATE TABLE "my shop".sales AS FROM lines')
    assert found(bare.sql(compile('"my shop".sales', id="basket", item="product")).fetchall()) == PAPER.answer()


@pytest.mark.parametrize(("kind", "value"), [("BOOLEAN", "true"), ("INTEGER", "1"), ("DOUBLE", "1")])
def test_truth_values_are_numbers_and_the_reverse(bare, kind, value):
    bare.execute(creating(PAPER) + f"; ALTER TABLE products ADD flag {kind}")
    bare.execute(f"INSERT INTO products (product, flag, price) VALUES ('a1', {value}, 'nan'), ('a2', 0, 3)")
    sql = statement("size(flag) = 1 AND sum(items.flag) = 1 AND avg(items.price) = 3")
    assert bare.sql(sql).fetchall() == [(["a1", "a2", "a3"], 3, 2)]


@pytest.mark.parametrize(
    ("values", "where", "message"),
    [
        ("('a1', 1), ('a1', 2)", "sum(items.price) > 0", "rows that differ for: a1"),
        ("('a1', 1), ('a1', NULL)", "size(price > 0) > 0", "rows that differ for: a1"),
        ("('a1', 'inf')", "max(items.price) > 0", "items.price must hold finite numbers"),
        ("('a1', 1)", "sum(items.product) > 0", "items.product must hold finite numbers"),
        ("('a1', 2)", "size(price) > 0", "must be true or false"),
        ("('a1', 1e-50)", "sum(items.price) > 0", "Too many decimal places: 50"),
        ("('a1', 1e50)", "sum(items.price) > 0", "INT128"),
        ("('a1', 1e38), ('a2', 1e38)", "sum(items.price) > 0", "Overflow"),
        ("('a1', 1e20)", "sum(items.price) * sum(items.price) > 0", "Overflow"),
        ("('a1', 1)", "items && (SELECT 'a1', 'a2')", "same number of result columns"),
        ("('a1', 1)", "sum(items.prize) > 0", "prize"),
    ],
)
def test_what_cannot_be_exact_fails_loudly(bare, search, values, where, message):
    bare.execute(creating(PAPER) + f"; INSERT INTO products (product, price) VALUES {values}")
    with pytest.raises(duckdb.Error, match=message):
        bare.sql(statement(where, search=search)).fetchall()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": 3}, "no option 'top'"),
        ({"kind": "maximal"}, "no option 'kind'"),
        ({"dialect": "oracle"}, "duckdb or postgres"),
        ({"search": "both"}, "search must be one of"),
        ({"min_support": 1.5}, "min_support is 1.5"),
        ({"id": ["store", "receipt"]}, "id must be one name"),
        ({"object_table": "a\0b"}, "object_table must be one name"),
        ({"id": "product"}, "id and item are both"),
        ({"where": "sum(items.price) > 1", "attribute_table": None}, "has no column 'price'"),
        ({"where": "size > 1e-40"}, "more than 38 digits"),
        ({"where": "avg(items.price) > 1e40"}, "more than 38 digits"),
        ({"where": f"{'size / (2 - ' * 30}size{')' * 30} > 1"}, "too deep"),
        ({"where": "items && (SELECT nextval('s'))"}, "read-only"),
        ({"where": "size > 1; DROP TABLE lines"}, "one condition"),
    ],
)
def test_what_cannot_apply_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        statement(**options)

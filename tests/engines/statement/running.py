"""Puts a table and its side tables in a database as plain SQL, and reads a statement's rows back."""

from random import Random

from duckmine import compile
from tests.formulas import Formulas
from tests.oracle import Table
from tests.tables import random_table

TABLES = {"id": "basket", "item": "product", "attribute_table": "products", "object_table": "baskets"}


def text(value):
    return "NULL" if value is None else "'" + value.replace("'", "''") + "'"


def as_long(table):
    """A long table cannot hold an attribute that no object has."""
    return Table(table.rows, [name for name in table.attributes if table.support([name])])


def creating(table, formulas=None):
    """Each pair comes twice. An object with no item has a row with NULL, and one row has no object."""
    pairs = [(name, item) for name, row in table.rows.items() for item in sorted(row) or [None]]
    tables = {"lines": ("basket TEXT, product TEXT", [*pairs, *pairs, (None, "orphan")])}
    for name, key, side in (("products", "product", "items"), ("baskets", "basket", "objects")):
        described = formulas.rows[side] if formulas else {}
        # A member with nothing but NULLs has no row, and one key is no member's.
        rows = [(member, *row.values()) for member, row in described.items() if any(row.values())]
        columns = f"{key} TEXT, tag TEXT, weight INTEGER, price FLOAT8, cost DECIMAL(9, 3)"
        tables[name] = (columns, [*rows, *rows[:1], ("stranger", "x", "5", "5", "5")])
    return "; ".join(
        f"DROP TABLE IF EXISTS {name}; CREATE TABLE {name} ({columns}); INSERT INTO {name} VALUES "
        + ", ".join(f"({', '.join(map(text, row))})" for row in rows)
        for name, (columns, rows) in tables.items()
    )


def statement(where=None, **options):
    return compile("lines", where, **TABLES | options)


def found(rows):
    """Each itemset with its support. None may come twice, and each is sorted."""
    assert all(items == sorted(items) and size == len(items) for items, size, _ in rows)
    supports = {frozenset(items): support for items, _, support in rows}
    assert len(supports) == len(rows)
    return supports


def check_random_constraints(seed, run, rows, **options):
    """`run` executes SQL, and `rows` gives a query's rows."""
    random = Random(seed)
    table = as_long(random_table(random, random.randint(0, 9), random.randint(0, 8)))
    formulas = Formulas(random, table)
    run(creating(table, formulas))
    for depth in range(3):
        condition, min_support = formulas.condition(depth), random.choice([0, 0, 1, 2])
        expected = table.answer("closed", min_support, condition.value)
        for search in ("objects", "attributes"):
            sql = statement(condition.text, min_support=min_support, search=search, **options)
            assert found(rows(sql)) == expected, (condition.text, min_support, search)

import pyarrow as pa
import pytest

import duckmine
from duckmine.constraints.syntax import MAX_CHARACTERS, MAX_NESTING
from duckmine.errors import ConstraintError, InputError


@pytest.fixture(scope="module")
def db():
    with duckmine.connect() as database:
        database.sql("CREATE TABLE stock AS SELECT 'milk' AS name, 3 AS amount; CREATE SEQUENCE counter")
        yield database


@pytest.fixture(scope="module")
def dataset(db):
    goods = pa.table({"name": ["milk", "bread"], "price": [1.5, 2], "aisle": ["cold", "dry"], "far": [1, float("inf")]})
    return db.load([["milk", "bread"], ["milk"]], attribute_table=goods)


def refusal(dataset, where):
    with pytest.raises(ConstraintError) as caught:
        dataset.mine(where)
    assert "\x1b" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("size >= 3 ^size", "not expected"),
        ("size >= 3 AND\n  support > 1 ^support", "not expected"),
        ("size ^>=", "missing"),
        ("^(size >= 3", "never closed"),
        ("size >= 3^)", "closes nothing"),
        ("size > 1 AND ^'milk IN items", "never closed"),
        ("size > 1^; DROP TABLE stock", "one condition"),
        ("frequency > 5^%", "frequency >= 0.05"),
        ("'^\ud800' IN items", "not valid text"),
    ],
    ids=ascii,
)
def test_a_syntax_error_points_at_its_place(dataset, marked, cause):
    message = refusal(dataset, marked.replace("^", ""))
    assert f"at character {marked.index('^') + 1} " in message
    assert cause in message
    assert message.splitlines()[2].index("^") == 2 + marked.index("^")


@pytest.mark.parametrize(
    ("where", "said"),
    [
        ("'mlik' IN items", "Did you mean 'milk'"),
        ("items @> ['Milk']", "Did you mean 'milk'"),
        ("'3' IN objects", "Unknown object '3'"),
        ("'milk' IN itmes", "Did you mean 'items'"),
        ("item @> ['milk']", "Did you mean 'items'"),
        ("suport > 1", "Did you mean 'support'"),
        ("sizes(price > 1) > 1", "Did you mean 'size'"),
        ("mean(items.price) > 1", "'avg'"),
        ("sum(items.prise) > 1", "Did you mean 'price'"),
        ("size(isle = 'dry') > 0", "Did you mean 'aisle'"),
        ("support(class = 'x') > 0", "--object-table"),
        ("price > 1", "sum(items.price)"),
        ("size", "Expected a condition"),
        ("size + 1", "Expected a condition"),
        ("size > 'three'", "Expected a number"),
        ("size > NULL", "Expected a number"),
        ("items > 3", "found the set items"),
        ("(size > 1) + 1 > 1", "Expected a number"),
        ("items @> 'milk'", "Expected a list"),
        ("items = 3", "Expected a list"),
        ("items @> [milk]", "single quotes"),
        ('"milk" IN items', "single quotes"),
        ("sum(items.aisle) > 1", "Expected a numeric column"),
        ("sum(price) > 1", "as in sum(items.price)"),
        ("sum(items.far) > 1", "infinity"),
        ("size(price) > 1", "true or false"),
        ("size(aisle = 3) > 1", "fails"),
        ("support() > 1", "one predicate"),
        ("items <@ (SELECT * FROM stock)", "one column"),
        ("items <@ (SELECT name FROM stocks)", "stock"),
        ("size > 1e999", "digits"),
        ("size > '\x1b[2J'", "\\x1b[2J"),
    ],
)
def test_a_refusal_names_the_cause_or_the_fix(dataset, where, said):
    assert said in refusal(dataset, where)


@pytest.mark.parametrize(
    "where",
    [
        "items <@ (DELETE FROM stock RETURNING name)",
        "items <@ (WITH gone AS (DELETE FROM stock RETURNING name) SELECT name FROM gone)",
        "items <@ (SELECT name INTO copy FROM stock)",
        "items <@ (SELECT nextval('counter'))",
        "size(price > nextval('counter')) > 0",
        "items <@ (SELECT * FROM query('SELECT nextval(''counter'')'))",
        "items <@ (SELECT name FROM stock); DELETE FROM stock",
    ],
)
def test_a_subquery_cannot_write(db, dataset, where):
    refusal(dataset, where)
    assert db.sql("SELECT count(*) FROM stock").fetchall() == [(1,)]
    assert db.sql("SELECT last_value FROM duckdb_sequences()").fetchall() == [(None,)]


@pytest.mark.parametrize(
    "where",
    [
        "(" * (MAX_NESTING + 1) + "size > 1" + ")" * (MAX_NESTING + 1),
        "NOT " * 5000 + "size > 1",
        "- " * 5000 + "size > 1",
        "size" + " * size" * 5000 + " > 1",
    ],
    ids=["brackets", "NOT", "minus", "products"],
)
def test_deep_nesting_is_refused(dataset, where):
    assert f"more than {MAX_NESTING} levels" in refusal(dataset, where)


def test_a_very_long_constraint_is_refused(dataset):
    assert f"{MAX_CHARACTERS:,}" in refusal(dataset, "size > 1" + " " * MAX_CHARACTERS)


@pytest.mark.parametrize("given", [-1, 1.5, "101%", "many", float("nan"), True, [1]])
def test_a_bad_minimum_support(dataset, given):
    with pytest.raises(InputError, match="a count"):
        dataset.mine(min_support=given)

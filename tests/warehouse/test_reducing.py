"""Mining from PostgreSQL: the answers of the whole table, from the rows that the server leaves."""

from random import Random

import pytest

import duckmine
from duckmine.errors import InputError

pytestmark = pytest.mark.service
LONG = {"query": "lines", "id": "receipt", "item": "product"}
LINES, RECEIPTS = 3000, 200
COLUMNS = "receipt int, product text, store text, day date, price numeric, weight float8, returned bool"


@pytest.fixture
def shop(postgres):
    """Most lines are of rare products, a fifth of the receipts have no other, and `local` is common in one store."""
    random, rows = Random(0), []
    for line in range(LINES):
        receipt = random.randrange(RECEIPTS)
        store = "small" if receipt < 20 else ["east", "west", ""][receipt % 3]
        common = ["bread", "Bread", "milk", "O'Hara", "tea", "tea", ""] + ["local"] * 5 * (store == "small")
        product = random.choice(common) if receipt % 5 and random.random() < 0.25 else f"rare{line % 1500}"
        product = "often" if receipt == 7 and line % 2 else product
        price, weight = random.choice(["0.5", "1.25", "NaN", "10"]), random.choice(["0.1", "2", "NaN"])
        rows.append((receipt, product, store, f"2024-01-0{1 + receipt % 4}", price, weight, random.random() < 0.2))
    values = ", ".join("(" + ", ".join("'" + str(v).replace("'", "''") + "'" for v in row) + ")" for row in rows)
    postgres.run(f"CREATE TABLE lines ({COLUMNS})", f"INSERT INTO lines VALUES {values}")
    return postgres


def same_locally(shop):
    """The table in DuckDB, fetched by another client."""
    with shop.connect() as connection, connection.cursor() as cursor:
        cursor.execute("SELECT receipt, product, store, day, price::float8, weight, returned FROM lines")
        return cursor.fetch_arrow_table()


def compare(shop, most_rows, where=None, **options):
    """The rows of a question are those of the whole table, in the same order, and few were fetched for them."""
    db, local = duckmine.connect(), {key: value for key, value in (LONG | options).items() if key != "query"}
    wanted = db.ask(same_locally(shop), where, **local).stream(objects=True).read_all().to_pylist()
    with shop.counting("lines") as sent:
        found = db.ask(shop.url, where, **LONG | options).stream(objects=True).read_all().to_pylist()

    def unordered(rows):
        return sorted(str(list(row.values())[1:]) for row in rows)

    assert unordered(found) == unordered(wanted), options
    assert 0 < sent[0] <= most_rows, options
    return found


@pytest.mark.parametrize("kind", ["closed", "all", "maximal", "generators", "nonderivable"])
def test_rare_items_stay_on_the_server(shop, kind):
    assert compare(shop, LINES / 4, kind=kind, min_support=5)
    assert compare(shop, LINES / 4, kind=kind, min_support="7%", top=5, by="area")


def test_a_constraint_may_name_a_rare_item(shop):
    assert compare(shop, LINES / 4, "'rare3' NOT IN items AND items <@ ['often', 'O''Hara', 'tea']", min_support=5)
    assert not compare(shop, LINES / 4, "'often' IN items", min_support=5)
    assert compare(shop, LINES, "items && (SELECT 'rare3' UNION SELECT 'tea')", min_support=5)
    with pytest.raises(InputError, match="Unknown item 'nothing'"):
        duckmine.mine(shop.url, "'nothing' IN items", min_support=5, **LONG)


def test_a_share_is_of_the_segment_and_of_the_kept_objects(shop):
    for options in ({"labels": "store"}, {"id": ["store", "receipt"], "keep_rows": "store IS NOT NULL"}):
        found = compare(shop, LINES / 3, per="store", min_support=0.2, **options)
        assert ["local"] in [row["items"] for row in found]
    for predicate, most_rows in (("store = 'small'", 100), ("upper(store) = 'SMALL'", LINES)):
        found = compare(shop, most_rows, labels="store", keep_objects=predicate, min_support=0.3)
        assert any("local" in row["items"] for row in found)
    stores = {
        "key": [str(receipt) for receipt in range(RECEIPTS)],
        "size": [receipt < 20 for receipt in range(RECEIPTS)],
    }
    assert any(
        "local" in row["items"] for row in compare(shop, LINES, object_table=stores, per="size", min_support=0.3)
    )


def test_other_questions_get_what_they_need(shop):
    assert compare(shop, LINES / 4, min_support=5, min_confidence=0.5)
    assert compare(shop, LINES / 4, min_support=5, labels="store", target="store = 'small'")
    assert (
        compare(shop, LINES, min_support=10, question="rules", alpha=0.9, body="items = ['local']", top=3) is not None
    )
    assert compare(shop, LINES, min_support=5, question="cover", top=3)
    assert compare(shop, LINES, min_support=5, question="modules", top=2)
    bottom = compare(shop, LINES, "support = 0", min_support=0, labels="store", keep_objects="store = 'small'")
    assert len(bottom[0]["items"]) > 1000
    groups = {"product": [f"rare{number}" for number in range(1500)], "aisle": [number % 2 for number in range(1500)]}
    assert len(compare(shop, LINES, min_support=20, attribute_table=groups, group_items="aisle")) > 1


@pytest.mark.parametrize(
    ("predicate", "reaches_the_server"),
    [
        ("store = 'small' AND NOT returned", True),
        ("store NOT IN ('east', 'West') AND receipt BETWEEN -5 AND 90", True),
        ("NOT (price > 1 OR weight >= 2.0)", True),
        ("weight = 0.1 AND store IS NOT NULL AND product NOT LIKE 'b%'", True),
        ("day >= DATE '2024-01-04' OR store IS NULL AND day < '2024-01-02'", True),
        ("receipt / 2 = 3.5", False),
        ("product < 'a'", False),
    ],
)
def test_keep_rows_means_the_same_on_the_server(shop, predicate, reaches_the_server):
    assert compare(
        shop, LINES / 4 if reaches_the_server else LINES, min_support=4 * reaches_the_server or 1, keep_rows=predicate
    )


def test_keep_attributes_reaches_the_server(shop):
    shop.run("DELETE FROM lines WHERE product LIKE 'rare%'")
    assert len(compare(shop, RECEIPTS * 1.2, keep_attributes="attribute IN ('tea', 'local')")) > 1


def test_a_result_knows_every_attribute_and_a_stored_one_every_pair(shop, db):
    whole = db.load(same_locally(shop), id="receipt", item="product").summary
    held = db.ask(shop.url, min_support=5, **LONG)
    assert held.collect().summary["attributes"] == whole["attributes"]
    assert held.dataset_summary["pairs"] < whole["pairs"]
    assert not [note for note in held.dataset_summary["notes"] if "had no item" in note]
    held.collect("hits")
    assert held.dataset_summary["pairs"] == whole["pairs"]


def test_the_layout_is_found_from_the_first_rows(shop, cli):
    shop.run("CREATE VIEW sold AS SELECT receipt AS order_id, product FROM lines, generate_series(1, 10)")
    with shop.counting("sold") as sent:
        found = cli("mine", shop.url, "--query", "sold", "--min-support", 5, "--count")
    assert int(found.out) == duckmine.connect().load(same_locally(shop), id="receipt", item="product").count(
        min_support=5
    )
    assert sent[0] < LINES and "stayed on the server" in found.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep_rows": "store = 'none'"}, "matches no"),
        ({"keep_objects": "store = 'none'", "labels": "store"}, "matches no"),
        ({"keep_objects": "store = 'east'"}, "--labels store"),
        ({"labels": "returned"}, "has another label"),
        ({"labels": "returned", "keep_objects": "NOT returned"}, "has another label"),
        ({"query": "SELECT i AS receipt, 1 / (9000 - i) AS product FROM generate_series(1, 9000) i"}, "by zero"),
        (
            {"query": "SELECT 1 / (9000 - i) AS receipt, 1 product FROM generate_series(1, 9000) i", "repeats": "max"},
            "by zero",
        ),
        ({"id": "store"}, "the id is empty"),
    ],
)
def test_what_the_whole_table_would_be_refused_for(shop, options, message):
    with pytest.raises(InputError, match=message):
        duckmine.connect().ask(shop.url, min_support=5, **LONG | options).count()


def test_the_widest_decimal_may_come_last(postgres):
    prices = "CASE i WHEN 599999 THEN 0.125 ELSE i % 2 END"
    query = f"SELECT i AS receipt, 'tea' AS product, {prices} AS price FROM generate_series(0, 599999) AS i"
    dataset = duckmine.connect().load(postgres.url, query=query, id="receipt", item="product", labels="price")
    assert [str(dataset.objects["price"][at]) for at in (1, -1)] == ["1.000", "0.125"]


@pytest.mark.parametrize("min_support", [5, 0.08])
def test_two_spellings_of_a_date_are_one_segment(shop, min_support):
    shop.run("UPDATE lines SET store = (ARRAY['2024-01-02', '2024-1-2', '2024-1-3'])[1 + receipt % 3]")
    found = compare(shop, LINES, labels="store", per="store", min_support=min_support)
    assert len({row["segment"] for row in found}) == 2
    shop.run("UPDATE lines SET store = '2024-01-0' || (1 + receipt % 2)")
    assert compare(shop, LINES / 3, labels="store", per="store", min_support=min_support)

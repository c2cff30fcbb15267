"""The value of each pair is exact, whichever way it is read."""

import random
from decimal import Decimal

import pyarrow as pa
import pytest

from duckmine import InputError
from tests.readers import implied_oracle as oracle
from tests.readers.views import advice, brief, notes

LONG = {"id": "order", "item": "product"}
PRODUCTS = pa.table({"product": list("abcd"), "aisle": list("xxyz"), "floor": [1, 1, 1, 2]})
PARENTS = {"a": "aisle=x", "b": "aisle=x", "c": "aisle=y", "d": "aisle=z", "aisle=z": "floor=2"}
PARENTS |= {"aisle=x": "floor=1", "aisle=y": "floor=1"}


def exact(dataset):
    """The value of each (attribute, object), from the stored units."""
    context = dataset.__duckmine_context__()
    names, objects = dataset.attributes["attribute"].to_pylist(), dataset.objects["object"].to_pylist()
    rows = context.session.rows(f"SELECT attribute_id, object_id, value FROM {context.incidence}")
    assert len({row[:2] for row in rows}) == len(rows)
    return {(names[one], objects[key]): Decimal(f"{units}e-{context.value_scale}") for one, key, units in rows}


def lines(seed, prices, first=0):
    chance = random.Random(seed)
    rows = [
        (first + chance.randrange(8), chance.choice("abcd"), chance.randint(-2, 5), chance.choice(prices))
        for _ in range(40)
    ]
    columns = dict(zip(("order", "product", "quantity", "price"), zip(*rows, strict=True), strict=True))
    table = pa.table(columns | {"price": list(map(float, columns["price"]))})
    return table, [(key, item, quantity * Decimal(price)) for key, item, quantity, price in rows]


@pytest.mark.parametrize("seed", range(3))
def test_values_through_a_hierarchy_and_an_append(db, seed):
    (old, before), (new, after) = lines(seed, ["1.1", "0.7"]), lines(seed + 9, ["19.99", "0.005"], first=8)
    options = {"value": "quantity * price", "attribute_table": PRODUCTS, "hierarchy": ["aisle", "floor"]}
    dataset = db.load(old, "d", **options)
    assert (exact(dataset), dataset.__duckmine_context__().value_scale) == (oracle.values(before, PARENTS), 1)
    assert "not used" not in notes(dataset)
    expected = oracle.values(before + after, PARENTS)
    assert exact(db.load(new, "d", append=True)) == expected
    assert set(db.sql("FROM d_incidence").fetchall()) == {(*pair, float(value)) for pair, value in expected.items()}


def test_values_are_kept_and_grouped_with_their_pairs(database):
    table, rows = lines(1, ["2.5", "0.1"])
    options = {"value": "quantity * price", "attribute_table": PRODUCTS, "keep_objects": "object <> '3'"}
    dataset = database.load(table, keep_attributes="attribute <> 'c'", group_items="aisle", **options)
    kept = [(key, PARENTS[item][-1], value) for key, item, value in rows if key != 3 and item != "c"]
    assert exact(dataset) == oracle.values(kept, {})


@pytest.mark.parametrize(
    ("amounts", "value", "scale", "expected"),
    [
        ([3.0, 0.0], "x * 1.1", 1, ["3.3", "0"]),
        ([1000.10, 1020.0], "x - 1000.05", 2, ["0.05", "19.95"]),
        ([1e-9, 2.0], "x", 9, ["1e-9", "2"]),
        ([1e12 + 0.25, 2.0], "x", 2, ["1000000000000.25", "2"]),
        (pa.array([0.1, 7.3], pa.float32()), "x", 1, ["0.1", "7.3"]),
        ([0.1, 7.3], "x::FLOAT", 1, ["0.1", "7.3"]),
        ([2**53 + 1, -3], "x", 0, [2**53 + 1, -3]),
        ([Decimal("1234567890123456.70"), Decimal("-0.10")], "x", 1, ["1234567890123456.7", "-0.1"]),
        ([1, 3], "x / sum(x) OVER () -- a share", 2, ["0.25", "0.75"]),
        ([1, 3], "1", 0, [1, 1]),
    ],
)
def test_the_fewest_decimals_that_hold_every_value(database, amounts, value, scale, expected):
    dataset = database.load(pa.table({"order": [1, 2], "product": ["a", "a"], "x": amounts}), value=value, **LONG)
    assert dataset.__duckmine_context__().value_scale == scale
    assert exact(dataset) == {("a", "1"): Decimal(expected[0]), ("a", "2"): Decimal(expected[1])}
    assert "rounded" not in notes(dataset)


def test_values_are_rounded_to_leave_room_for_their_sum(db):
    def load(first, amounts, **options):
        return db.load(pa.table({"order": [first, first + 1], "product": ["a", "a"], "x": amounts}), "d", **options)

    dataset = load(1, [-2.0, 3e9], value="x / 3", **LONG)
    assert "rounded to 9 decimals" in notes(dataset)
    assert exact(dataset)["a", "1"] == Decimal("-0.666666667")
    dataset = load(3, [3e15, 3.0], append=True)
    assert "rounded to 3 decimals" in notes(dataset)
    assert list(map(exact(dataset).get, [("a", "1"), ("a", "3")])) == [Decimal("-0.667"), 10**15]


def test_a_missing_value_is_refused_with_advice_that_works(read_lines):
    text = "order,product,price / 1,a,2 / 2,, / 3,b,NA / 3,a,inf"
    with pytest.raises(InputError, match=r"line 4, column 'price'.* in 2 rows") as refusal:
        read_lines(text, value="price")
    assert exact(read_lines(text, value=advice(str(refusal.value), "value")[-1])) == {
        ("a", "1"): 2,
        ("b", "3"): 0,
        ("a", "3"): 0,
    }


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"value": "product"}, "must be a number, but is VARCHAR"),
        ({"value": "cost"}, "Write a SQL number from 'order', 'product'"),
        ({"value": "1) AS x, (2"}, "cannot be used"),
        ({"value": "sum(price)"}, "takes no sum"),
        ({"value": "price * order"}, 'Put the name "order" in double quotes'),
        ({"value": "unnest([1, 2])"}, "one value for each row"),
        ({"value": "price * 1e18"}, "too much to keep exactly"),
        ({"value": "price", "discretize": "price=ranges:2"}, "would count for each"),
        ({"value": "price", "layout": "wide", "discretize": "nonzero", "repeats": "first"}, "--value does not apply"),
    ],
)
def test_refusals(read_lines, options, said):
    with pytest.raises(InputError, match=said):
        read_lines("order,product,price / 1,a,2 / 1,b,3", **options)


def test_an_item_that_is_cut_keeps_its_value(read_lines):
    text = "order,product,n,price / 1,a,1,2 / 1,a,1,3 / 1,b,0,4 / 2,b,5,0.5"
    assert exact(read_lines(text, value="price", discretize="n=nonzero")) == {("a", "1"): 5, ("b", "2"): 0.5}


def test_new_data_needs_no_values(database):
    result = database.load(lines(0, ["1"])[0], value="quantity * price").mine("items = ['a']", kind="all")
    for source in (
        {"order": [1, 2], "product": ["b", "a"]},
        {"order": [1, 2], "product": ["b", "a"], "price": [None, 1]},
    ):
        assert result.transform(pa.table(source)).toarray().tolist() == [[0], [1]]
    assert result.transform([["b"], ["a"]]).toarray().tolist() == [[0], [1]]


def test_utility_files_are_read_and_written(db, read_lines, tmp_path):
    dataset = read_lines("# made up / 2 5 3:9:4 5.5 -1 / :0: / 1 7:1:0 1 / 2 5 5:6:1 2 3", "made.txt")
    assert brief(dataset) == "1:2,3,5 2: 3:1,7 4:2,5"
    assert [exact(dataset)[pair] for pair in [("5", "1"), ("3", "1"), ("1", "3"), ("5", "4")]] == [5.5, -1, 0, 5]
    dataset.export(path := tmp_path / "out.dat")
    assert path.read_text().splitlines()[:2] == ["2 3 5:8.5:4.0 -1.0 5.5", ":0.0:"]
    assert exact(db.load(path, "d")) == exact(dataset)
    with pytest.raises(InputError, match="the dataset has values, and the list has none"):
        db.load([["2"]], "d", append=True)


@pytest.mark.parametrize("line", ["1 2:3:1", "1 2", "1 2:3:1 x", "1 2:3:1 nan", "1:3:1 2"])
def test_a_line_without_its_utilities_is_refused(read_lines, line):
    with pytest.raises(InputError, match=r"line 3 has . items?, but not a number for each"):
        read_lines(f"1 2:3:1 2 / 1:1:1 / {line}", "made.dat")


def test_rules_of_order_lines_apply_to_bare_baskets(db, save):
    table = pa.table({"sale": [1, 1, 2, 2, 3], "what": ["a", "b", "a", "b", "c"], "price": [1, 2, 3, 4, 5]})
    rules = db.load(table, id="sale", item="what", layout="long", value="price").rules(min_support=2)
    sources = [([["a"], ["c"]], {}), ([["a", "c"], ["c", "z"]], {}), (save("a\nc,z\n"), {"layout": "baskets"})]
    for source, options in sources:
        assert [(row["object"], row["item"]) for row in rules.recommend(source, **options).to_pylist()] == [("1", "b")]
    assert not len(rules.recommend(table, value="price"))
    with pytest.raises(InputError, match="value cannot change"):
        rules.recommend(table, value="2 * price")


@pytest.mark.parametrize("options", [{"value": "price"}, {"value": "2 * price"}, {"keep_rows": "price > 1"}])
def test_the_word_that_makes_text_of_a_column_is_named(read_lines, options):
    with pytest.raises(InputError, match=r"'price' is text, because 'tbd'.*--missing tbd"):
        read_lines("order,product,price / 1,a,2 / 1,b,tbd / 2,a,3", id="order", item="product", **options)


def test_a_day_with_no_discount_and_one_with_no_sale(db, save):
    header = "sale,product,price,discount\n"
    options = {"value": "price * (1 - coalesce(discount, 0))", "keep_rows": "discount < 1 OR discount IS NULL"}
    db.load(save(header + "1,a,4,0.25\n1,b,2,\n"), "d", id="sale", item="product", **options)
    for rows in ("2,a,5,\n", ""):
        dataset = db.load(save(header + rows), "d", append=True)
    assert exact(dataset) == {("a", "1"): 3, ("b", "1"): 2, ("a", "2"): 5}
    assert not len(db.load(save(header), id="sale", item="product", value="price").objects)
    with pytest.raises(InputError, match=r"line 2.*is missing"):
        db.load(save(header + "2,a,5,\n"), id="sale", item="product", value="discount")


@pytest.mark.parametrize("again", [{}, {"attribute_table": PRODUCTS}], ids=["alone", "with the table"])
def test_an_append_to_groups_of_cut_items(db, again):
    options = {"value": "units * 10", "discretize": "units=threshold:0", "group_items": "aisle", **LONG}
    db.load(
        {"order": [1] * 4, "product": list("abcd"), "units": [1, 2, 3, 4]}, "d", attribute_table=PRODUCTS, **options
    )
    more = {"order": [2, 2, 2, 3, 3, 3], "product": list("abdbac"), "units": [5, 6, 7, -1, 8, 9]}
    values = {pair: value for pair, value in exact(db.load(more, "d", append=True, **again)).items() if pair[1] != "1"}
    assert values == {("x", "2"): 110, ("z", "2"): 70, ("x", "3"): 80, ("y", "3"): 90}

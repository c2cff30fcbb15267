import datetime
import io

import pytest

from duckmine import InputError
from tests.readers.views import attributes, brief, notes, rows

SALES = (
    "order,day,product\n1,13-01-2024,milk\n1,13-01-2024,tea\n2,20-03-2024,jam\n3,25-03-2024,milk\n3,25-03-2024,gum\n"
)
PRODUCTS = "product;price;aisle\nmilk;1,5;dairy\ntea;2;dry\njam;NA;dry\nham;4;meat\n"
GENES = "id,class,g,h\na,x,1,9\nb,x,2,8\nc,x,3,7\nd,y,8,2\ne,y,9,1\n"


def test_unmatched_keys_are_reported_on_both_sides(read, save):
    dataset = read(SALES, attribute_table=save(PRODUCTS, "products.csv"))
    assert dataset.attributes.to_pydict() == {
        "attribute": ["milk", "tea", "jam", "gum"],
        "price": [1.5, 2, None, None],
        "aisle": ["dairy", "dry", "dry", None],
    }
    assert "matches 1 attribute: 'gum'" in notes(dataset)
    assert "No attribute matches 1 key" in notes(dataset)
    assert dataset.summary["attribute_columns"] == ["price", "aisle"]


@pytest.mark.parametrize(
    "table",
    [
        {"1": 5, "3": 6},
        {"order": [1, 3], "value": [5, 6]},
        "SELECT * FROM (VALUES (1.0::DOUBLE, 5), (3, 6)) t(k, value)",
    ],
)
def test_any_source_can_be_joined(read, table):
    assert read(SALES, object_table=table).objects["value"].to_pylist() == [5, None, 6]


def test_a_row_for_a_gene_describes_each_of_its_attributes(read):
    dataset = read(GENES, labels="class", discretize="quantile:0.3,0.7", attribute_table={"g": 1, "h": 2})
    assert dataset.attributes["value"].to_pylist() == [1, 1, 2, 2]


def test_a_table_keyed_by_one_part_of_the_id(read):
    dataset = read(SALES, id=["order", "day"], object_table={"order": [3], "shop": ["north"]})
    assert dataset.objects["shop"].to_pylist() == [None, None, "north"]


def test_cls_labels_go_by_position(read, save):
    dataset = read(SALES, object_table=save("3 2 1\n# ALL AML\n1 0 1\n", "labels.cls"))
    assert dataset.objects["class"].to_pylist() == ["AML", "ALL", "AML"]
    with pytest.raises(InputError, match="2 labels for 3 objects"):
        read(SALES, object_table=save("2 2 1\n# ALL AML\n1 0\n", "labels.cls"))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("product,price\nmilk,1\nmilk,2\n", "line 3.*'milk'"),
        ("milk,cold\ntea,dry\n", "no header"),
        ("p\nmilk\n", "needs"),
    ],
)
def test_a_table_that_cannot_be_joined(read, save, table, message):
    with pytest.raises(InputError, match=message):
        read(SALES, attribute_table=save(table, "products.csv"))


def test_objects_are_kept_by_date(read):
    dataset = read(SALES, labels="day", keep_objects="day > DATE '2024-04-01' - INTERVAL 30 DAY")
    assert brief(dataset) == "2:jam 3:gum,milk"
    assert dataset.objects["day"].to_pylist() == [datetime.date(2024, 3, 20), datetime.date(2024, 3, 25)]


def test_the_cut_comes_before_any_closure(database):
    dataset = database.load(
        [["a", "b", "ctl"], ["a"]], keep_objects="object = '1'", keep_attributes="attribute <> 'ctl'"
    )
    assert dataset.mine().to_arrow()["items"].to_pylist() == [["a", "b"]]


@pytest.mark.parametrize("rule", ["quantile:0.5", "width:2", "threshold:2"])
def test_keeping_objects_gives_what_a_file_of_them_gives(read, rule):
    part = read(GENES.partition("d,y")[0], labels="class", discretize=rule)
    kept = read(GENES, labels="class", discretize=rule, keep_objects="class = 'x'")
    assert (rows(kept), attributes(kept)) == (rows(part), attributes(part))


def test_cut_points_of_kept_objects_from_a_stream(database):
    stream = io.StringIO("#1.2\n1\t3\nName\tDescription\ta\tb\tc\ng\tone\t2\t3\t9\n")
    assert brief(database.load(stream, discretize="midrange", keep_objects="object < 'c'")) == "a: b:g"


@pytest.mark.parametrize(
    "predicate", ["nope = 1", "false", "object", "true) OR (true", "true; DROP TABLE t", "object >"]
)
def test_a_predicate_that_cannot_be_used(database, predicate):
    with pytest.raises(InputError, match="--keep-objects"):
        database.load({"x": ["a"]}, keep_objects=predicate)


def test_groups_stand_in_for_items(read, save):
    products = save(PRODUCTS, "products.csv")
    dataset = read(SALES, attribute_table=products, group_items="aisle")
    assert brief(dataset) == "1:dairy,dry 2:dry 3:dairy"
    assert "Left out 1 item with no 'aisle': 'gum'" in notes(dataset)
    with pytest.raises(InputError, match="Did you mean 'aisle'"):
        read(SALES, attribute_table=products, group_items="aisles")


def test_a_column_called_user_that_describes_no_object(read):
    lines, options = "user,item\nal,a\nbob,b\n", {"id": "user", "item": "item", "keep_objects": "user <> 'bob'"}
    with pytest.raises(InputError, match="--labels user"):
        read(lines, **options)
    assert brief(read(lines, labels="user", **options)) == "al:a"


def test_a_column_that_is_stored_as_text_keeps_its_spelling_in_an_append(db, save):
    def files(lines, products):
        return {
            "source": save("order,product,day,version\n" + lines),
            "attribute_table": save("product,aisle\n" + products, "products.csv"),
        }

    db.load(
        name="d",
        id="order",
        item="product",
        labels="day,version",
        hierarchy="aisle",
        **files("1,a,1/2/2024,x\n", "a,1.10\nz,B\n"),
    )
    grown = db.load(name="d", append=True, **files("2,b,13/2/2024,4.10\n", "b,1.10\n"))
    assert grown.objects.to_pylist()[1] == {"object": "2", "day": "13/2/2024", "version": "4.10"}
    assert grown.extent(["aisle=1.10"]) == ["1", "2"]


def test_unclear_dates_in_an_append_name_the_option_that_settles_them(db, save):
    db.load(save("order,product,day\n1,a,13/2/2024\n"), "d", id="order", item="product", labels="day")
    more = save("order,product,day\n2,a,1/3/2024\n")
    with pytest.raises(InputError, match="--date-order"):
        db.load(more, "d", append=True)
    assert db.load(more, "d", append=True, date_order="dmy").objects["day"][1].as_py() == datetime.date(2024, 3, 1)


def test_the_namesake_of_a_text_column_is_still_numbers_in_an_append(db, save):
    def files(order):
        return {
            "source": save(f"order,product,size\n{order},a,3\n"),
            "attribute_table": save("product,size,code\na,XL,x\n", "products.csv"),
            "object_table": save(f"order,code\n{order},7\n", "orders.csv"),
        }

    db.load(name="d", id="order", item="product", value="size", **files(1))
    assert db.load(name="d", append=True, **files(2)).objects["code"].to_pylist() == [7, 7]

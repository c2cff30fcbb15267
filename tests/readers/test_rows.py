"""Rows that are left out, and rows that have the same name."""

import datetime

import numpy as np
import pyarrow as pa
import pytest

from duckmine import InputError
from tests.readers.views import attributes, brief, notes

TWICE = "gene,about,u,v / g,one,1,6 / h,one,5,NA / g,two,4,2"
LINES = (
    "cart,rung,cost,item,n / 1,2025-01-01 10:05,2,a,1 / 1,2025-01-01 10:00,3,a,4 / 2,,5,b,2 / 2,2025-01-02 09:00,5,c,2"
)
LONG = {"id": "cart", "item": "item"}


@pytest.mark.parametrize(
    ("rule", "at_5", "at_3"),
    [
        ("first", "u:h v:g", "u:h v:g"),
        ("last", "u:h v:", "u:g,h v:"),
        ("min", "u:h v:", "u:h v:"),
        ("max", "u:h v:g", "u:g,h v:g"),
        ("sum", "u:g,h v:g", "u:g,h v:g"),
        ("mean", "u:h v:", "u:h v:g"),
        ("apart", "u:h v:g", "u:g.1,h v:g"),
    ],
)
def test_a_gene_that_comes_twice(read_lines, rule, at_5, at_3):
    for cut, expected in (("4.5", at_5), ("3", at_3)):
        dataset = read_lines(TWICE, objects_in="columns", discretize=f"threshold:{cut}", repeats=rule)
        assert brief(dataset) == expected
    assert dataset.attributes["about"][0].as_py() == ("two" if rule == "last" else "one")
    assert "1 repeated name" in notes(dataset)


def test_numbered_names_avoid_those_that_are_taken(read_lines):
    assert attributes(read_lines("id,a,a.1,a / x,1,1,0", repeats="apart")) == ["a", "a.1", "a.2"]


def test_only_numbers_are_added_up(read_lines):
    with pytest.raises(InputError, match="column 'hue' is not a number"):
        read_lines("id,hue / x,red / x,tan", id="id", layout="wide", repeats="sum")


@pytest.mark.parametrize(("rule", "minute"), [("first", 5), ("last", 0), ("min", 0), ("max", 5)])
def test_a_label_that_varies(read_lines, rule, minute):
    dataset = read_lines(LINES, labels="rung", repeats=rule, **LONG)
    assert brief(dataset) == "1:a 2:b,c"
    assert dataset.objects["rung"].to_pylist() == [
        datetime.datetime(2025, 1, 1, 10, minute),
        datetime.datetime(2025, 1, 2, 9),
    ]


def test_each_column_of_long_form_may_have_its_own_rule(read_lines):
    options = {"labels": ["rung", "cost"], "discretize": "n=threshold:4", **LONG}
    added = read_lines(LINES, repeats={"rung": "min", "cost": "sum"}, **options)
    assert (brief(added), added.objects["cost"].to_pylist()) == ("1:a 2:", [5, 10])
    assert brief(read_lines(LINES, repeats="max", **options)) == "1: 2:"


def test_a_label_that_never_varies_is_not_added_up(read_lines):
    dataset = read_lines("cart,age,item / 1,30,a / 1,30,b", labels="age", repeats="sum")
    assert dataset.objects["age"].to_pylist() == [30]


def test_a_key_that_comes_twice_in_a_joined_table(read_lines, save):
    table = save("item,price,shelf\nz,1,1\nb,2,7\na,5,8\nb,4,7\n", "prices.csv")
    dataset = read_lines("a,b / c,a,b / b", attribute_table=table, repeats="sum")
    assert dataset.attributes.to_pydict() == {"attribute": list("abc"), "price": [5, 6, None], "shelf": [8, 7, None]}


def test_rows_are_kept_by_typed_columns(read_lines):
    assert brief(read_lines(LINES, keep_rows=["n > 1", "rung >= '2025-01-02'"], **LONG)) == "2:c"
    assert brief(read_lines(",a,n / x,1,9 / y,1,10", exclude="n", keep_rows="n > 9 AND \"1\" <> 'z'")) == "y:a"


def test_keeping_rows_does_not_change_the_layout(database):
    table = pa.table({"order": [1, 1, 2], "product": ["a", "b", "a"], "units": [3, 5, 7]})
    assert brief(database.load(table, keep_rows="product = 'a'")) == "1:a 2:a"


def test_a_bad_cell_keeps_its_line_among_the_kept_rows(read_lines):
    with pytest.raises(InputError, match="line 4, column 'a'"):
        read_lines("id,a / w,1 / x,0 / y,oops / z,1", keep_rows="id <> 'w'")


@pytest.mark.parametrize(
    ("text", "name", "options", "message"),
    [
        ("1 2 / 2", "t.fimi", {"keep_rows": "true"}, "--keep-rows does not apply"),
        ("1 2 / 2", "t.dat", {"repeats": "sum"}, "--repeats does not apply"),
        (LINES, "t.csv", {"repeats": "median"}, "must be one of"),
        (LINES, "t.csv", {"repeats": "cost=sum", **LONG}, "merges a label or the value"),
        (LINES, "t.csv", {"keep_rows": "price > 1", **LONG}, "condition on 'cart', 'rung'"),
        (LINES, "t.csv", {"keep_rows": "n > 9", **LONG}, "matches none of the 4 rows"),
        ("id,a / x,1", "t.csv", {"repeats": "a=sum"}, "write the rule alone"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(read_lines, text, name, options, message):
    with pytest.raises(InputError, match=message):
        read_lines(text, name, **options)


@pytest.mark.parametrize("objects_in", ["rows", "columns"])
def test_a_sum_that_equals_the_code_for_missing_is_not_missing(read_lines, database, objects_in):
    options = {"repeats": "sum", "missing": "99", "discretize": "nonzero", "objects_in": objects_in}
    table = read_lines("id,a,b / x,50,99 / x,49,0", **options)
    names = [["x", "x"], ["a", "b"]][:: 1 if objects_in == "rows" else -1]
    matrix = database.load(np.array([[50, 99], [49, 0]]), object_names=names[0], attribute_names=names[1], **options)
    assert brief(table) == brief(matrix) == ("x:a" if objects_in == "rows" else "a:x b:")


def test_a_rule_for_a_mined_column_is_not_ignored_beside_a_joined_table(read_lines, save):
    with pytest.raises(InputError, match="a=max does not apply"):
        read_lines("id,a / x,1", repeats="a=max", object_table=save("id,age\nx,3\n", "ages.csv"))


def test_several_files_keep_the_layout_that_their_format_declares(database, save):
    head = "@relation r\n@attribute customer {a,b}\n@attribute item {x,y}\n@data\n"
    for name in ("1.arff", "2.arff"):
        folder = save(head + "a,x\na,y\n", name).parent
    assert brief(database.load(folder / "*.arff")).startswith("1:customer=a,item=x 2:customer=a,item=y 3:")


def test_a_label_that_is_lost_in_a_merge_is_pointed_out(read_lines):
    data = read_lines("id,a,class,site / x,0,ill,A / x,1,well,A", labels=["class", "site"], repeats="max")
    assert data.objects["class"].to_pylist() == ["ill"]
    assert "differ in 'class': the first" in notes(data)

import math
import random
import statistics
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

from duckmine import InputError
from tests.readers.views import attributes, brief, notes, rows


def rank(values, share):
    return sorted(values)[math.floor(Fraction(share) * (len(values) - 1))]


def z(value, values):
    """The z-score's square, with its sign, so that it stays exact."""
    variance = statistics.variance(values) if len(values) > 1 else 0
    distance = value - statistics.mean(values)
    return distance * abs(distance) / variance if variance else 0


def two_sided(low, high):
    return "=low" if low else "=high" if high else None


# What follows the column's name in the item that a value gives, or None if it gives none.
ONE_CUT = {
    "threshold:0.3": lambda value, values: value > Fraction("0.3"),
    "quantile:0.7": lambda value, values: value > rank(values, "0.7"),
    "quantile:0": lambda value, values: value > min(values),
    "zscore:0.5": lambda value, values: z(value, values) > Fraction(1, 4),
    "midrange": lambda value, values: value > (min(values) + max(values)) / 2,
    "max:25%": lambda value, values: value >= max(values) - abs(max(values)) / 4,
    "nonzero": lambda value, values: value != 0,
}
RULES = {
    **{rule: lambda *cell, test=test: "" if test(*cell) else None for rule, test in ONE_CUT.items()},
    "threshold:-0.2,0.4": lambda value, values: two_sided(value < Fraction("-0.2"), value > Fraction("0.4")),
    "quantile:0.2,0.8": lambda value, values: two_sided(value < rank(values, "0.2"), value > rank(values, "0.8")),
    "zscore:-1,1": lambda value, values: two_sided(z(value, values) < -1, z(value, values) > 1),
}


def random_columns(seed, gaps=True):
    """Tenths, with many ties and many values right on a cut."""
    chance = random.Random(seed)
    cell = lambda: None if gaps and chance.random() < 0.15 else Fraction(chance.randint(-6, 12), 10)  # noqa: E731
    columns = {f"g{number}": [cell() for _ in range(11)] for number in range(60)}
    return columns | {"flat": [Fraction(7, 10)] * 11}


def as_csv(columns):
    cells = [["NA" if value is None else str(float(value)) for value in column] for column in columns.values()]
    return "\n".join(map(",".join, [list(columns), *zip(*cells, strict=True)]))


def expected_items(columns, rule):
    found = [set() for _ in range(11)]
    for name, column in columns.items():
        values = [value for value in column if value is not None]
        for items, value in zip(found, column, strict=True):
            if value is not None and (ending := RULES[rule](value, values)) is not None:
                items.add(name + ending)
    return found


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_against_exact_arithmetic(read, rule):
    columns = random_columns(rule)
    assert list(rows(read(as_csv(columns), discretize=f"*={rule}")).values()) == expected_items(columns, rule)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("matrix", [np.array, scipy.sparse.csr_array])
def test_a_matrix_gives_what_a_table_gives(database, rule, matrix):
    columns = {str(number): column for number, column in enumerate(random_columns(rule, gaps=False).values(), 1)}
    source = matrix(np.array(list(columns.values()), float).T)
    assert list(rows(database.load(source, discretize=rule)).values()) == expected_items(columns, rule)


@pytest.mark.parametrize("rule", RULES)
def test_values_in_long_form_give_what_a_table_gives(read, rule):
    columns = random_columns(rule)
    cells = [(row, name, column[row]) for row in range(11) for name, column in columns.items()]
    text = "".join(f"{row},{name},{float(value)}\n" for row, name, value in cells if value is not None)
    dataset = read("sample,gene,level\n" + text, id="sample", item="gene", discretize=rule)
    assert list(rows(dataset).values()) == expected_items(columns, rule)


def test_repeated_rows_in_long_form_add_up(read):
    text = "order,item,units,price\n1,a,2,5\n1,a,-2,5\n1,b,1,3\n"
    assert brief(read(text, item="item", discretize="units=threshold:0")) == "1:b"
    with pytest.raises(InputError, match="COLUMN=RULE"):
        read(text, item="item", discretize="threshold:0")
    with pytest.raises(InputError, match="line 5, column 'units': 'two'"):
        read(text + "2,b,two,3\n", id="order", item="item", discretize="units=threshold:0")


@pytest.mark.parametrize("method", ["width", "frequency"])
def test_bins_against_exact_arithmetic(read, method):
    columns = random_columns(method)
    dataset = read(as_csv(columns), discretize=f"*={method}:3")
    found = list(rows(dataset).values())
    for name, column in columns.items():
        values = sorted(value for value in column if value is not None)
        span = values[-1] - values[0]
        edges = {values[0] + span * k / 3 if method == "width" else values[len(values) * k // 3] for k in range(3)}
        bins = [attribute for attribute in attributes(dataset) if attribute.startswith(f"{name}=")]
        assert len(bins) == len(edges)
        for items, value in zip(found, column, strict=True):
            wanted = set() if value is None else {bins[sum(edge <= value for edge in edges) - 1]}
            assert items.intersection(bins) == wanted


def test_columns_take_their_own_rules_and_the_cuts_are_open_to_sql(db, save):
    text = "id,age,g1,g2,doors,ok\na,20,1,8,2,1\nb,35,5,2,4,0\nc,60,9,4,2,1\n"
    dataset = db.load(save(text), "d", discretize={"age": "width:2", "g*": "quantile:0.5", "doors": "values"})
    assert brief(dataset) == "a:age=[20,40),doors=2,g2,ok b:age=[20,40),doors=4 c:age=[40,60],doors=2,g1,ok"
    cuts = db.sql("SELECT attribute, low, high FROM d_cuts WHERE test = 'range' ORDER BY 1").fetchall()
    assert cuts == [("age=[20,40)", None, 40), ("age=[40,60]", 40, None), ("g1", 5, None), ("g2", 4, None)]


def test_a_quantile_is_an_exact_decimal(read):
    # In floating point, 0.29 × 100 is just under 29.
    dataset = read("g\n" + "\n".join(map(str, range(101))), discretize="quantile:0.29")
    assert dataset.support(["g"]) == 71


def test_missing_numbers_give_no_item_and_are_counted(read):
    dataset = read("id,g\na,NA\nb,NaN\nc,null\nd,?\ne,\nf,-9\ng,1\nh,5\n", discretize="quantile:0", missing=-9)
    assert dataset.extent(["g"]) == ["h"]
    assert "6 missing values gave no item" in notes(dataset)


def test_in_a_text_column_they_are_values_unless_named(read):
    text = "id,land\na,NA\nb,?\nc,FR\nd,\n"
    assert brief(read(text)) == "a:land=NA b:land=? c:land=FR d:"
    assert brief(read(text, missing=["NA", "?"])) == "a: b: c:land=FR d:"


@pytest.mark.parametrize(
    "rule",
    [
        "quantile",
        "quantile:80",
        "quantil:0.8",
        "width:1",
        "width:2.5",
        "max:25",
        "zscore:2,1",
        "threshold:nan",
        "h=midrange",
    ],
)
def test_a_bad_rule_is_named(read, rule):
    with pytest.raises(InputError, match="--discretize"):
        read("id,g\na,2\n", discretize=rule)


def test_stored_cuts_apply_to_new_rows_in_long_form(read, save):
    roles = {"id": "sample", "item": "gene"}
    dataset = read("sample,gene,level\na,g,1\nb,g,9\nb,h,2\n", discretize="midrange", **roles)
    found = dataset.mine("'g' IN items").transform(save("sample,gene,level\nx,g,6\ny,g,4\n", "new.csv"), **roles)
    assert found.toarray().ravel().tolist() == [1, 0]


@pytest.mark.parametrize(
    ("values", "bins"),
    [
        ([0] * 8 + [2, 6], ["g=[0,2)", "g=[2,6)", "g=[6,6]"]),
        ([1] + [5] * 8 + [9], ["g=[1,5)", "g=[5,9)", "g=[9,9]"]),
        ([3] * 4, ["g=[3,3]"]),
    ],
)
def test_a_value_that_fills_a_bin_keeps_it_to_itself(database, values, bins):
    assert attributes(database.load({"g": values}, discretize="frequency:3")) == bins


def test_several_cuts_of_one_column(read, save):
    rules = [f"age={rule}" for rule in ("threshold:30", "quantile:0.5", "threshold:25,40", "nonzero")]
    dataset = read("id,age\na,20\nb,40\nc,70\n", discretize=rules)
    assert brief(dataset) == "a:age!=0,age<25 b:age!=0,age>30 c:age!=0,age>30,age>40"
    new = save("id,age\nx,35\ny,41\n", "new.csv")
    assert dataset.mine("'age>40' IN items").transform(new).toarray().ravel().tolist() == [0, 1]
    with pytest.raises(InputError, match="only rules for numbers go together"):
        read("id,age\na,20\n", discretize=["age=values", "age=nonzero"])


def test_several_bare_rules_on_a_sparse_matrix(database):
    dataset = database.load(scipy.sparse.csr_array([[0], [2], [9]]), discretize=["threshold:1", "threshold:5"])
    assert brief(dataset) == "1: 2:1>1 3:1>1,1>5"


def test_a_column_of_many_words_keeps_its_place_among_the_others(db):
    words = [f"w{number}" for number in range(500)]
    table = {
        "few": ["p", "q"] * 250,
        "many": [*words[1:], None],
        "lists": [[word] for word in words],
        "n": [0, 1] * 250,
    }
    dataset = db.load(table, "d", layout="wide")
    assert dataset.intent(["8"]) == ["few=q", "many=w8", "lists=w7", "n"]
    assert [note for note in dataset.summary["notes"] if "comes once" in note and "--exclude many" in note]
    assert db.sql("FROM d_cuts WHERE value = 'w8'").fetchall() == [
        ("many=w8", "many", None, "equals", "w8", *[None] * 4),
        ("lists=w8", "lists", "split", "lists", "w8", *[None] * 4),
    ]


@pytest.mark.parametrize(("amounts", "rule"), [([1.1, 2.2, -3.3], "nonzero"), ([0.1, 0.1, 0.1], "threshold:0.3")])
def test_a_sum_of_repeated_rows_has_no_rounding_noise(db, amounts, rule):
    lines = {"order": [1, 1, 1, 2], "product": ["tea"] * 4, "amount": [*amounts, 0.1 + 0.2]}
    assert db.load(lines, id="order", item="product", discretize=rule).extent(["tea"]) == ["2"]
    wide = db.load(lines, layout="wide", id="order", exclude="product", repeats="sum", discretize=rule)
    assert wide.extent(["amount"]) == ["2"]

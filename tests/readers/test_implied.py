"""Ranges, opposites and hierarchies give the pairs and the implications of their definitions."""

import random
from datetime import date

import pyarrow as pa
import pytest

from duckmine import InputError
from duckmine.sides import Side
from tests.readers import implied_oracle as oracle
from tests.readers.views import attributes, brief, notes

SLICED = {"discretize": "ranges:4", "negate": ["region", "os"]}
PRODUCTS = {
    "product": ["milk", "cheese", "apple", "soap", "gift"],
    "aisle": ["dairy", "dairy", "fruit", None, None],
    "department": ["fresh", None, "fresh", "home", None],
    "price": [1, 5, 2, 3, 9],
}
LEVELS = {"attribute_table": pa.table(PRODUCTS), "hierarchy": ["aisle", "department"]}
BASKETS = [["milk", "cheese"], ["cheese", "soap"], ["apple", "gift"]]


def logs(seed, size=30, regions="abc"):
    chance = random.Random(seed)
    choices = {"region": regions, "os": "xy", "ms": [0.5, 2, 2, 2, 3.25, 7, 11, -1], "tries": [0, 2, 2, 5]}
    return {name: [chance.choice([*some, *some, None]) for _ in range(size)] for name, some in choices.items()}


def stored(db, name="d"):
    """The items of each object and the implications, by the public views. No pair may come twice."""
    objects = {key: set() for (key,) in db.sql(f"SELECT object FROM {name}_objects").fetchall()}
    pairs = db.sql(f"SELECT attribute, object FROM {name}_incidence").fetchall()
    for attribute, key in pairs:
        objects[key].add(attribute)
    assert len(set(pairs)) == len(pairs) == db.dataset(name).summary["pairs"]
    return list(objects.values()), set(db.sql(f"FROM {name}_implied").fetchall())


def features(result, source, **options):
    """The items that each new object has, of those that are in the result's patterns of one item."""
    names = [items[0] for items in result.to_arrow()["items"].to_pylist()]
    return [{names[at] for at in row.nonzero()[0]} for row in result.transform(source, **options).toarray()]


def singles(dataset):
    return dataset.mine("size = 1", kind="all", min_support=0)


@pytest.mark.parametrize("seed", range(6))
def test_ranges_and_opposites(db, seed):
    table = logs(seed)
    tests = oracle.tests_of(table, ("ms", "tries"), 4)
    if seed % 2:
        tests = dict(random.Random(seed).sample(sorted(tests.items()), len(tests) // 2))
    kept = f"attribute IN {list(tests)}" if seed % 2 else None
    dataset = db.load(pa.table(table), "d", keep_attributes=kept, **SLICED)
    assert set(attributes(dataset)) == set(tests)
    assert stored(db) == (oracle.items(table, tests), oracle.implications(tests))
    new = logs(seed + 10, regions="abz")
    assert features(singles(dataset), pa.table(new)) == oracle.items(new, tests)


def test_only_the_unimplied_pairs_are_stored(db):
    table = logs(0)
    context = db.load(pa.table(table), **SLICED).__duckmine_context__()
    tests = oracle.tests_of(table, ("ms", "tries"), 4)
    links, names = oracle.implications(tests), context.side_table(Side.ITEMS)["attribute"].to_pylist()
    expected = {
        (name, row)
        for row, items in enumerate(oracle.items(table, tests))
        for name in items - {weaker for one, weaker in links if one in items}
    }
    assert {(names[one], row) for one, row in db.sql(f"FROM {context.unimplied_incidence}").fetchall()} == expected
    assert {(names[one], names[other]) for one, other in zip(*context.implications(), strict=True)} == links
    unknown = {(name, row) for name in table for row, cell in enumerate(table[name]) if cell is None}
    assert set(zip(*context.unknown().to_pydict().values(), strict=True)) == unknown


def test_a_new_value_gives_the_earlier_objects_its_opposite(db):
    old, new = logs(1), logs(2, regions="az")
    db.load(pa.table(old), "d", **SLICED)
    db.load(pa.table(new), "d", append=True)
    both = {name: old[name] + new[name] for name in old}
    tests = oracle.tests_of(old, ("ms", "tries"), 4) | oracle.tests_of({"region": both["region"]}, (), 4)
    assert stored(db) == (oracle.items(both, tests), oracle.implications(tests))


def test_a_name_is_a_short_condition_that_holds_for_just_its_objects(database):
    values = [-5, -1 / 3, 1e-7, 0.3, 0.1 + 0.2, 0.6666661, 2 / 3, 1234567.89]
    dataset = database.load(pa.table({"x": values}), discretize="ranges:8")
    bounds = ["-0.333334", "1e-07", "0.3", "0.30000000000000004", "0.6666661", "0.6666666", "1234567.89"]
    assert attributes(dataset)[:7] == [f"x<{bound}" for bound in bounds]


def test_a_column_that_is_named_is_negated_whatever_it_holds(read_lines):
    text = "status,ms,ok / 200,1,true / 500,2,false / ,3,true"
    assert brief(read_lines(text, negate="status,ok", discretize="ranges:2")) == (
        "1:ms<2,ok!=false,ok=true,status!=500,status=200 2:ms>=2,ok!=true,ok=false,status!=200,status=500 "
        "3:ms>=2,ok!=false,ok=true"
    )
    assert attributes(read_lines("os,ms / a,1 / a,2", negate="*", discretize="ranges:2")) == [
        *("os=a", "os!=a", "ms<2", "ms>=2")
    ]


def test_a_hierarchy(db):
    dataset = db.load(BASKETS, "d", **LEVELS)
    dairy, fruit, fresh, home = "aisle=dairy", "aisle=fruit", "department=fresh", "department=home"
    parents = {"milk": dairy, "cheese": dairy, "apple": fruit, "soap": home, dairy: fresh, fruit: fresh}

    def expected(baskets):
        return [{name for item in one for name in (item, *oracle.ancestors(item, parents))} for one in baskets]

    links = {(name, ancestor) for name in parents for ancestor in oracle.ancestors(name, parents)}
    assert stored(db) == (expected(BASKETS), links)
    assert [list(row.values()) for row in dataset.attributes.to_pylist()[5:]] == [
        *([dairy, "dairy", "fresh", None], [fruit, "fruit", "fresh", None]),
        *([fresh, None, "fresh", None], [home, None, "home", None]),
    ]
    assert "no place for 1 item: 'gift'" in notes(dataset)

    more, new = pa.table({"product": ["cream"], "aisle": ["dairy"]}), [["cheese"], ["cream", "soap"], []]
    result = singles(dataset)
    assert features(result, new) == expected([["cheese"], ["soap"], []])
    assert features(result, db.load(new)) == expected([["cheese"], ["soap"], []])
    assert features(result, new, attribute_table=more)[1] == {"soap", home, dairy, fresh}
    db.load(new, "d", append=True, attribute_table=more)
    parents["cream"] = dairy
    assert stored(db) == (expected(BASKETS + new), links | {("cream", dairy), ("cream", fresh)})


def test_a_hierarchy_over_negated_values(db):
    zones = pa.table({"attribute": ["region=de", "region=fr", "region!=us"], "zone": ["eu", "eu", "far"]})
    db.load(pa.table({"region": ["de", "us"]}), "d", negate="region", attribute_table=zones, hierarchy="zone")
    db.load(pa.table({"region": ["fr"]}), "d", append=True, attribute_table=zones)
    objects, links = stored(db)
    assert objects == [
        {"region=de", "region!=us", "region!=fr", "zone=eu", "zone=far"},
        {"region=us", "region!=de", "region!=fr"},
        {"region=fr", "region!=us", "region!=de", "zone=eu", "zone=far"},
    ]
    assert ("region=de", "zone=far") in links


def test_inspect_shows_the_implied_items(database):
    seen = database.inspect(pa.table({"os": ["a", "b"], "ms": [1, 2]}), negate="os", discretize="ranges:2")
    assert seen.objects["1"] == ["os=a", "os!=b", "ms<2"]
    assert "opposite" in seen.columns[0].why


def test_features_for_scikit_learn():
    pytest.importorskip("sklearn")
    from duckmine.sklearn import PatternFeatures

    old, new = logs(3), logs(4, regions="abz")
    fitted = PatternFeatures(min_support=8, top=12, by="area", **SLICED).fit(pa.table(old).to_pandas())
    rows = oracle.items(new, oracle.tests_of(old, ("ms", "tries"), 4))
    assert any("!=" in name for name in fitted.get_feature_names_out())
    expected = [[int(items >= set(pattern)) for pattern in fitted.patterns_] for items in rows]
    assert fitted.transform(pa.table(new).to_pandas()).toarray().tolist() == expected


@pytest.mark.parametrize(
    ("source", "options", "said"),
    [
        (BASKETS, LEVELS | {"hierarchy": ["department", "aisle"]}, "'department=fresh' is under both"),
        (BASKETS, LEVELS | {"hierarchy": "isle"}, "Did you mean 'aisle'"),
        (BASKETS, {"hierarchy": "aisle"}, "Add it with --attribute-table"),
        ([["milk", "aisle=dairy"]], LEVELS, "'aisle=dairy', but that is the name of an item"),
        (pa.table({"user": [f"u{n // 2}" for n in range(2004)]}), {"negate": "user"}, "has 1,002 values"),
        (pa.table({"x": [1, 2, 3]}), {"negate": "x", "discretize": "x=width:2"}, "the rule is ranges:N"),
        (pa.table({"x": ["a", "a"]}), {"negate": "y"}, "--negate names 'y'"),
        (pa.table({"id": [1, 1], "item": ["a", "b"]}), {"negate": "item", "item": "item"}, "--negate does not apply"),
        (
            pa.table({"x": [1, 2, 3]}),
            {"discretize": "ranges:3", "attribute_table": {"key": ["x"], "g": ["h"]}, "group_items": "g"},
            "with their opposites",
        ),
    ],
)
def test_refusals(database, source, options, said):
    with pytest.raises(InputError, match=said):
        database.load(source, **options)


def test_the_options_cannot_change_for_more_data(db):
    dataset = db.load(pa.table(logs(0)), "d", **SLICED)
    with pytest.raises(InputError, match="--negate cannot change"):
        db.load(pa.table(logs(1)), "d", append=True, negate="os")
    with pytest.raises(InputError, match="negate cannot change"):
        singles(dataset).transform(pa.table(logs(1)), negate="os")


def test_a_pattern_negates_columns_of_yes_and_no_too(read_lines):
    dataset = read_lines("id,cached,ms / r,true,1 / s,false,7 / t,,7", negate="*", discretize="ranges:2")
    assert brief(dataset) == "r:cached!=false,cached=true,ms<7 s:cached!=true,cached=false,ms>=7 t:ms>=7"


@pytest.mark.parametrize("cells", [[date(2024, 1, 1), date(2024, 1, 2)], [[1], [2, 3]]])
def test_ranges_of_a_column_with_no_numbers_are_refused(database, cells):
    with pytest.raises(InputError, match="day=ranges:2 needs numbers"):
        database.load(pa.table({"day": cells, "ms": [3, 4]}), layout="wide", discretize=["day=ranges:2", "ms=ranges:2"])
    dataset = database.load(pa.table({"day": cells, "ms": [3, 4]}), discretize=["day=width:2", "ms=width:2"])
    assert "day=width:2 needs numbers" in notes(dataset)


def test_an_append_says_what_it_does_not_take_over(db):
    db.load(BASKETS, "d", **LEVELS)
    moved = PRODUCTS | {"aisle": ["dairy", "deli", "fruit", None, None]}
    said = notes(db.load(BASKETS, "d", append=True, attribute_table=moved))
    assert "another 'aisle' for 'cheese', but" in said and said.count("another") == 1
    db.load(pa.table({"region": [None, None], "os": ["x", "y"]}), "w", negate="*", layout="wide")
    assert "from there: 'region'." in notes(db.load(pa.table({"region": ["eu"], "os": ["x"]}), "w", append=True))


def test_new_data_that_lists_an_ancestor_is_told_to_list_items(db):
    mined = db.load(
        [["tea", "jam"]] * 2, attribute_table={"item": ["tea", "jam"], "aisle": ["t", "j"]}, hierarchy="aisle"
    )
    with pytest.raises(InputError, match=r"'aisle=t'.*List only the items"):
        mined.rules().recommend([["aisle=t"]])

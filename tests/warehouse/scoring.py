"""Cases for the scoring SQL. Each takes a dialect, and a function that runs a query on an Arrow table."""

import random
from datetime import datetime
from decimal import Decimal

import pyarrow as pa

import duckmine

TABLE = "new rows"


def _matches(result, rows):
    """By definition: `rows` maps each object to its items."""
    patterns = result.to_arrow().select(["pattern_id", "items"]).to_pylist()
    return sorted((p["pattern_id"], key) for p in patterns for key, items in rows.items() if items >= set(p["items"]))


def wide(dialect, run):
    def table(rows):
        types = {"row id": pa.int64(), 'a "flag"': pa.bool_(), "bit": pa.int64(), "order": pa.string()}
        types |= {"level": pa.float64(), "price": pa.decimal128(6, 2), "bin": pa.float64(), "count": pa.int64()}
        return pa.Table.from_pylist([dict(zip(types, row, strict=True)) for row in rows], pa.schema(types))

    chance = random.Random(5)
    choices = [
        [True, False, None],
        [1, 0, None],
        ["O'Brien", "back\\slash", "é%", "7", "", None],
        [0.1, 0.30000000000000004, 0.3, -1e300, -999.0, float("nan"), float("inf"), None],
        [Decimal("0.10"), Decimal("0.11"), Decimal("0.09"), None],
        [1.0, 2.5, None],
        [0, -3, 4, None],
    ]
    old, new = ([(2**53 + key, *map(chance.choice, choices)) for key in range(size)] for size in (25, 60))
    new.append((0, None, None, "unseen", None, None, 3.0, None))
    rules = {"level": "threshold:0.1,0.3", "price": "threshold:0.1", "bin": "values", "count": "nonzero"}
    result = duckmine.mine(table(old), id="row id", discretize=rules, missing="-999")

    def items(flag, bit, word, level, price, value, count):
        level = float("nan") if level in (None, -999) else level
        passed = {
            'a "flag"': flag,
            "bit": bit,
            f"order={word}": word,
            "level=low": level < 0.1,
            "level=high": level > 0.3,
        }
        passed |= {"price": (price or 0) > Decimal("0.1"), f"bin={value or 0:g}": value, "count": count}
        return {name for name, has in passed.items() if has}

    expected = _matches(result, {key: items(*cells) for key, *cells in new})
    assert len(result) > 30
    assert sorted(run(result.scoring_sql(TABLE, id="row id", dialect=dialect), table(new))) == expected


def long(dialect, run):
    chance, names = random.Random(6), ["007", "7", "Abc", "ABC", "it's", "a\\b", "${x}", "--", "é"]
    result = duckmine.mine([chance.sample(names, chance.randrange(5)) for _ in range(30)])
    baskets = {f"b{key}": chance.choices([*names, "unseen", None], k=chance.randint(1, 9)) for key in range(40)}
    rows = pa.Table.from_pylist([{"basket": key, "the item": one} for key, some in baskets.items() for one in some])
    expected = _matches(result, {key: set(some) for key, some in baskets.items()})
    assert sorted(run(result.scoring_sql(TABLE, id="basket", item="the item", dialect=dialect), rows)) == expected


def modules(dialect, run):
    names = [f"i{number}" for number in range(10)]
    result = duckmine.connect().load([names] * 9 + [["other"]] * 20).modules(top=1, noise=0.3)
    baskets = {f"has {count}": [*names[:count], "other"] for count in range(11)}
    rows = pa.Table.from_pylist([{"basket": key, "item": one} for key, some in baskets.items() for one in some * 2])
    found = run(result.scoring_sql(TABLE, id="basket", item="item", dialect=dialect), rows)
    assert sorted(found) == sorted((1, f"has {count}") for count in range(7, 11))


def large(dialect, run):
    """Thousands of patterns, some of more than 600 items, which must give the mined rows their own extents."""
    chance = random.Random(7)
    columns = {f"g{gene}": pa.array(chance.sample(range(999), 12), pa.int16()) for gene in range(1300)}
    rows = pa.table({"id": [f"s{key}" for key in range(12)], **columns})
    result = duckmine.mine(rows, id="id", discretize="quantile:0.5", objects=True)
    patterns = result.to_arrow().to_pylist()
    assert len(patterns) > 2000
    assert max(pattern["size"] for pattern in patterns) > 600
    expected = sorted((pattern["pattern_id"], key) for pattern in patterns for key in pattern["objects"])
    assert sorted(run(result.scoring_sql(TABLE, id="id", dialect=dialect), rows)) == expected


def typed(dialect, run):
    """The mined rows get their own extents, whatever the type that their names came from."""
    noon = datetime(2024, 1, 2, 12, 30)
    columns = {
        "double": [1e-5, 0.3, 0.30000000000000004, 1e7, 1e22, -float("inf")],
        "single": pa.array([1e-5, 0.1, 7, 2e6, 1.1e12, None], pa.float32()),
        "price": pa.array([Decimal("0.10"), Decimal("0.25"), None] * 2, pa.decimal128(4, 2)),
        "midnight": [datetime(2024, 1, 1), datetime(2024, 1, 2)] * 3,
        "moment": [noon, noon.replace(microsecond=500_000), noon.replace(microsecond=120)] * 2,
        "text": ["4.1", "4.10", "2024-01-01", "2024-01-01 00:00:00", "\x1b[2J", "a\u202eb"],
    }
    if dialect != "sqlite":
        columns["instant"] = pa.array(
            [noon, noon.replace(month=7, microsecond=10)] * 3, pa.timestamp("us", "Asia/Tokyo")
        )
    else:
        del columns["single"]
    rows = pa.table({"id": list("abcdef"), **columns})
    rules = {name: "values" for name in ("double", "single", "price") if name in columns}
    result = duckmine.mine(rows, "size > 0", id="id", discretize=rules, objects=True)
    query = result.scoring_sql(TABLE, id="id", dialect=dialect)
    expected = [(row["pattern_id"], key) for row in result.to_arrow().to_pylist() for key in row["objects"]]
    assert query.replace("\n", "").isprintable()
    assert sorted(run(query, rows)) == sorted(expected)


def marked(dialect, run):
    """A table that writes yes as X."""
    rows = pa.table({"id": list("abcd"), "p": ["X", ".", "x", None], "q": ["X", "X", "-", "0"], "r": list("1001")})
    result = duckmine.mine(rows, id="id")
    expected = _matches(result, {"a": {"p", "q", "r"}, "b": {"q"}, "c": {"p"}, "d": {"r"}})
    assert len(result) == 5
    assert sorted(run(result.scoring_sql(TABLE, id="id", dialect=dialect), rows)) == expected


def slices(dialect, run):
    """Few patterns are WHERE clauses, and many are tables."""
    chance = random.Random(8)
    choices = {"region": ["eu", "EU", "it's", "", None], "object": [200, 404, -9, None], "up": [True, False, None]}
    choices |= {"ms": [0.1, 0.1 + 0.2, 3, 1e22, -9, float("nan"), None], "n": [1, 2, 3, 4]}
    old, new = (
        {
            "id": range(size),
            **{name: chance.choices([*some, *more.get(name, [])], k=size) for name, some in choices.items()},
        }
        for size, more in ((150, {}), (60, {"region": ["unseen"], "object": [500]}))
    )
    options = {"id": "id", "discretize": "ranges:4", "negate": ["region", "object"], "missing": "-9"}
    dataset = duckmine.connect().load(pa.table(old), **options)
    few = dataset.mine("'region!=eu' IN items AND 'ms>=3' IN items", top=60)
    for result in (few, dataset.mine(min_support=3)):
        query = result.scoring_sql(TABLE, id="id", dialect=dialect)
        expected = zip(*result.transform(pa.table(new)).T.nonzero(), strict=True)
        assert sorted(run(query, pa.table(new))) == sorted((pattern + 1, key) for pattern, key in expected)
        assert ("<> 'eu' AND " in " ".join(query.split())) == (result is few)


def ancestors(dialect, run):
    products = pa.table({"product": list("abc"), "aisle": list("xxy"), "floor": [1, 1, 1]})
    options = {"attribute_table": products, "hierarchy": ["aisle", "floor"]}
    rows = {
        1: {"a", "b", "aisle=x", "floor=1"},
        2: {"b", "aisle=x", "floor=1"},
        3: {"c", "aisle=y", "floor=1"},
        4: {"d"},
    }
    lines = pa.Table.from_pylist([{"id": key, "item": one} for key in rows for one in rows[key] if "=" not in one])
    ticks = pa.table({"id": list(rows), **{name: [name in some for some in rows.values()] for name in "abcd"}})
    for source, roles in ((lines, {"id": "id", "item": "item"}), (ticks, {"id": "id"})):
        result = duckmine.mine(source, **roles, **options)
        assert ["floor=1"] in result.to_arrow()["items"].to_pylist()
        assert sorted(run(result.scoring_sql(TABLE, **roles, dialect=dialect), source)) == _matches(result, rows)


CASES = [wide, long, modules, large, typed, marked, slices, ancestors]

"""`value`, `hierarchy`, `negate` and `ranges:N` work, or are refused, for every kind of source and every use of one."""

import json
import logging
import random
import sqlite3
from collections import Counter
from contextlib import closing
from decimal import Decimal
from itertools import combinations, count
from pathlib import Path

import deltalake
import numpy as np
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from duckmine import InputError
from duckmine.readers.scans import files, scan, tables
from tests.readers import implied_oracle as oracle

NAMES = ["1", "2", "3", "4", "5", "6"]
PRODUCTS = {"product": NAMES, "aisle": ["a", "a", "b", "c", None, "b"], "floor": ["u", "u", "u", "v", None, "u"]}
PARENTS = {"1": "aisle=a", "2": "aisle=a", "3": "aisle=b", "6": "aisle=b", "4": "aisle=c"}
PARENTS |= {"aisle=a": "floor=u", "aisle=b": "floor=u", "aisle=c": "floor=v"}
LEVELS = {"attribute_table": PRODUCTS, "hierarchy": ["aisle", "floor"]}
_numbers = count()


def _file(suffix, write):
    def save(table, db):
        write(table, path := f"source{next(_numbers)}{suffix}")
        return path

    return save


def _write_xlsx(table, path):
    book = openpyxl.Workbook()
    for row in [table.column_names, *(list(row.values()) for row in table.to_pylist())]:
        book.active.append(row)
    book.save(path)


def _write_text(text, path):
    Path(path).write_text(text)


def _write_sqlite(table, path):
    with closing(sqlite3.connect(path)) as connection, connection:
        table.to_pandas().to_sql("lines", connection, index=False)


def _duckdb_table(table, db):
    pq.write_table(table, f"{(name := f'source{next(_numbers)}')}.pq")
    db.sql(f"CREATE TABLE {name} AS FROM read_parquet('{name}.pq')")
    return name


TABLES = {
    "csv": _file(".csv", pyarrow.csv.write_csv),
    "parquet": _file(".parquet", pq.write_table),
    "hive": _file("", lambda table, path: pq.write_to_dataset(table, path, ["store"])),
    "delta": _file("", lambda table, path: deltalake.write_deltalake(path, table)),
    "jsonl": _file(".jsonl", lambda table, path: _write_text("\n".join(map(json.dumps, table.to_pylist())), path)),
    "xlsx": _file(".xlsx", _write_xlsx),
    "arrow": lambda table, db: table,
    "stream": lambda table, db: table.to_reader(),
    "dataset": lambda table, db: pyarrow.dataset.dataset(table),
    "pandas": lambda table, db: table.to_pandas(),
    "polars": lambda table, db: pl.from_arrow(table),
    "columns": lambda table, db: table.to_pydict(),
    "records": lambda table, db: table.to_pylist(),
    "table": _duckdb_table,
    "query": lambda table, db: f"SELECT * FROM {_duckdb_table(table, db)}",
    "relation": lambda table, db: db.sql(f"FROM {_duckdb_table(table, db)}"),
    "sqlite": lambda table, db: "sqlite:" + _file(".sqlite", _write_sqlite)(table, db),
}
SCANNED = ["csv", "parquet", "hive", "delta", "stream", "dataset", "table", "query", "relation"]


def _matrix(baskets):
    return np.array([[name in basket for name in NAMES] for basket in baskets], np.int64)


def _lines(separator):
    return lambda baskets, path: _write_text("".join(separator.join(one) + "\n" for one in baskets), path)


def _write_cxt(baskets, path):
    crosses = ["".join(".X"[cell] for cell in row) for row in _matrix(baskets)]
    objects = [f"{path}{at}" for at in range(len(baskets))]
    _write_text("\n".join(["B", "", str(len(baskets)), str(len(NAMES)), "", *objects, *NAMES, *crosses, ""]), path)


NAMED = {"attribute_names": NAMES}
# Each with the options that it needs.
BASKETS = {
    "list": (lambda baskets, db: baskets, {}),
    "generator": (lambda baskets, db: iter(baskets), {}),
    "csv": (_file(".csv", _lines(",")), {"layout": "baskets"}),
    "fimi": (_file(".dat", _lines(" ")), {}),
    "cxt": (_file(".cxt", _write_cxt), {}),
    "list column": (_file(".parquet", lambda baskets, path: pq.write_table(pa.table({"items": baskets}), path)), {}),
    "array": (lambda baskets, db: _matrix(baskets), NAMED),
    "sparse": (lambda baskets, db: scipy.sparse.csr_array(_matrix(baskets)), NAMED),
    "mtx": (_file(".mtx", lambda some, path: scipy.io.mmwrite(path, scipy.sparse.coo_array(_matrix(some)))), NAMED),
    "one-hot": (lambda baskets, db: pa.table(dict(zip(NAMES, _matrix(baskets).T, strict=True))), {}),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def order_lines(seed, orders):
    chance = random.Random(seed)
    rows = [
        (order, order % 2, chance.choice(NAMES), chance.choice([-1, 0, 1, 2, 3]), chance.choice([0.1, 1.15, 2.5]))
        for order in orders
        for _ in range(chance.randint(2, 5))
    ]
    return pa.table(dict(zip(["order", "store", "product", "quantity", "price"], zip(*rows, strict=True), strict=True)))


def log_rows(seed, keys, regions="abc"):
    chance = random.Random(seed)
    choices = {"region": regions, "ms": [0.5, 2, 2, 3.25, 7, 11, -1]}
    cells = {name: [chance.choice([*some, *some, None]) for _ in keys] for name, some in choices.items()}
    return pa.table({"key": list(keys), "store": [key % 2 for key in keys], **cells})


def values_of(table):
    rows = table.to_pylist()
    return oracle.values([(r["order"], r["product"], r["quantity"] * Decimal(str(r["price"]))) for r in rows], PARENTS)


def by_object(pairs):
    rows = {}
    for attribute, key in pairs:
        rows.setdefault(key, set()).add(attribute)
    return rows


def stored_values(db):
    return {(a, key): Decimal(str(v)) for a, key, v in db.sql("SELECT * FROM d_incidence").fetchall()}


def stored_rows(db):
    rows = by_object(db.sql("SELECT attribute, object FROM d_incidence").fetchall())
    return {key: rows.get(key, set()) for (key,) in db.sql("SELECT object FROM d_objects").fetchall()}


def supports(rows):
    """Of each item that some object has."""
    return Counter(item for items in rows for item in items)


def check_one_call(db, source, options, stores):
    """`stores` has the objects' items for each store. Gives the patterns of one item."""
    for per in ({"per": "store"}, {}):
        found = (
            db.ask(source(), "size = 1", kind="all", min_support=2, **options, **per).collect().to_arrow().to_pylist()
        )
        parts = stores if per else {None: [items for rows in stores.values() for items in rows]}
        expected = {(str(at), item, n) for at, rows in parts.items() for item, n in supports(rows).items() if n > 1}
        assert {(str(row.get("segment")), *row["items"], row["support"]) for row in found} == expected
    return found


def check_new_data(dataset, source, rows, **options):
    """`rows` are the items of each object of the new source."""
    singles = dataset.mine("size = 1", kind="all", min_support=0)
    names = [items[0] for items in singles.to_arrow()["items"].to_pylist()]
    found = [
        frozenset(names[at] for at in row.nonzero()[0]) for row in singles.transform(source(), **options).toarray()
    ]
    assert Counter(found) == Counter(map(frozenset, rows))

    rules = dataset.rules("size <= 2", min_support=2, min_confidence=0.1)
    listed = rules.to_arrow().to_pylist()
    offers = rules.recommend(source(), top=100, **options).to_pylist()
    expected = [{h for r in listed if set(r["body"]) <= items for h in r["head"]} - items for items in rows]
    offered = by_object((row["item"], row["object"]) for row in offers).values()
    assert offers and Counter(map(frozenset, offered)) == Counter(map(frozenset, filter(None, expected)))


def check_validation(dataset, source, rows):
    found = dataset.contrast("store = 1", where="size <= 2", alpha=1, min_support=2)
    checked = found.validate(source()).to_pylist()
    assert checked and all(row["support"] == sum(set(row["items"]) <= items for items in rows) for row in checked)


def check_values_and_hierarchy(db, make):
    first, more = order_lines(0, range(30)), order_lines(1, range(30, 50))
    options = {"id": "order", "item": "product", "labels": "store", "value": "quantity * price", **LEVELS}
    values, new = values_of(first), values_of(more)
    rows = by_object(values)
    stores = {store: [items for key, items in rows.items() if int(key) % 2 == store] for store in (0, 1)}
    for row in check_one_call(db, lambda: make(first, db), options, stores):
        assert Decimal(str(row["utility"])) == sum(v for (item, _), v in values.items() if [item] == row["items"])
    dataset = db.load(make(first, db), "d", **options)
    assert stored_values(db) == values
    unpriced = more.drop_columns(["quantity", "price"])
    check_new_data(dataset, lambda: make(unpriced, db), by_object(new).values())
    check_validation(dataset, lambda: make(more, db), by_object(new).values())
    db.load(make(more, db), "d", append=True)
    assert stored_values(db) == values | new
    with pytest.raises(InputError, match="--negate does not apply"):
        db.load(make(first, db), id="order", item="product", negate="store")


def check_opposites_and_ranges(db, make):
    first, more = log_rows(0, range(60)), log_rows(1, range(60, 100), "abz")
    options = {"id": "key", "labels": "store", "negate": "region", "discretize": "ranges:4"}
    old, new, both = (t.select(["region", "ms"]).to_pydict() for t in (first, more, pa.concat_tables([first, more])))
    tests = oracle.tests_of(old, ["ms"], 4)
    rows = oracle.items(old, tests)
    check_one_call(db, lambda: make(first, db), options, {0: rows[::2], 1: rows[1::2]})
    dataset = db.load(make(first, db), "d", **options)
    assert stored_rows(db) == {str(key): items for key, items in enumerate(rows)}
    check_new_data(dataset, lambda: make(more, db), oracle.items(new, tests))
    check_validation(dataset, lambda: make(more, db), oracle.items(new, tests))
    db.load(make(more, db), "d", append=True)
    tests |= oracle.tests_of({"region": both["region"]}, [], 4)
    assert stored_rows(db) == {str(key): items for key, items in enumerate(oracle.items(both, tests))}
    with pytest.raises(InputError, match="--value does not apply"):
        db.load(make(first, db), layout="wide", value="ms", **options)


def check_ranges_of_long_form(db, make):
    wide = [log_rows(seed, range(40 * seed, 40 * seed + 40)) for seed in (0, 1)]
    cells = [table.select(["ms"]).to_pydict() for table in wide]
    first, more = (table.drop_columns("region").append_column("test", [["ms"] * 40]) for table in wide)
    tests = oracle.tests_of(cells[0], ["ms"], 4)
    dataset = db.load(make(first, db), "d", id="key", item="test", labels="store", discretize="ms=ranges:4")
    check_new_data(dataset, lambda: make(more, db), oracle.items(cells[1], tests))
    db.load(make(more, db), "d", append=True)
    rows = oracle.items({"ms": cells[0]["ms"] + cells[1]["ms"]}, tests)
    assert stored_rows(db) == {str(key): items for key, items in enumerate(rows)}


CHECKS = [check_values_and_hierarchy, check_opposites_and_ranges, check_ranges_of_long_form]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("kind", TABLES)
def test_tables(db, kind, check):
    check(db, TABLES[kind])


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("kind", SCANNED)
def test_tables_that_count_as_large(db, kind, check, monkeypatch, caplog):
    monkeypatch.setattr(scan, "_MOST_SMALL_CELLS", 160)
    monkeypatch.setattr(tables, "SAMPLE_ROWS", 20)
    monkeypatch.setattr(files, "_SMALLEST_FILES", 0)
    monkeypatch.setattr(files, "_FEWEST_LINES", 20)
    with caplog.at_level(logging.DEBUG, "duckmine.sql"):
        check(db, TABLES[kind])
    was_scanned = "_rows_" in caplog.text
    assert was_scanned or check is not check_values_and_hierarchy


@pytest.mark.parametrize("kind", BASKETS)
def test_baskets_and_matrices(db, kind):
    (make, needed), chance = BASKETS[kind], random.Random(0)
    first, more = (chance.sample([list(some) for some in combinations(NAMES, 3)], 15) for _ in range(2))
    old, new = ([{up for n in b for up in (n, *oracle.ancestors(n, PARENTS))} for b in some] for some in (first, more))
    dataset = db.load(make(first, db), "d", **LEVELS, **needed)
    assert list(stored_rows(db).values()) == old
    check_new_data(dataset, lambda: make(more, db), new)
    db.load(make(more, db), "d", append=True)
    assert list(stored_rows(db).values()) == old + new
    # Lines of equal length may also be rows of a table.
    for keyword, baskets in {"value": [*first, ["1"]], "negate": first}.items():
        with pytest.raises(InputError, match=f"--{keyword} (does not apply|names 'price')"):
            db.load(make(baskets, db), **needed, **{keyword: "price"})


@pytest.mark.parametrize("kind", ["list", "csv", "cxt", "list column"])
def test_baskets_have_no_ranges(db, kind):
    make, needed = BASKETS[kind]
    with pytest.raises(InputError, match="--discretize"):
        db.load(make([["1", "2"], ["2"], ["1", "3", "4"]], db), discretize="ranges:3", **needed)


@pytest.mark.parametrize("make", [np.array, scipy.sparse.csc_array])
def test_ranges_of_a_matrix(db, make):
    first, more = np.random.default_rng(0).integers(-2, 4, (2, 30, 2))
    old, new = (dict(zip("xy", cells.T.tolist(), strict=True)) for cells in (first, more))
    tests = oracle.tests_of(old, "xy", 3)
    dataset = db.load(make(first), "d", discretize="ranges:3", attribute_names=["x", "y"])
    check_new_data(dataset, lambda: make(more), oracle.items(new, tests))
    db.load(make(more), "d", append=True)
    assert list(stored_rows(db).values()) == oracle.items(old, tests) + oracle.items(new, tests)

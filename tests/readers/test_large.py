"""A long table that is large for its budget is read in SQL, and gives just what the reader in memory gives."""

import gc
import gzip
import logging
from datetime import date, datetime, timedelta
from pathlib import Path

import deltalake
import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

import duckmine
from duckmine import InputError

ROWS, TIGHT = 270_000, "64MB"
LONG = {"id": "receipt", "item": "product"}
AISLES = {"attribute_table": {"name": ["p1", "p2", "p3"], "aisle": ["x", "y", "x"]}}


def make_lines():
    random = np.random.default_rng(0)
    receipts = np.sort(random.integers(0, ROWS // 30, ROWS))
    products = (300 * random.random(ROWS) ** 2).astype(int)
    names = np.array(["", "NA", "Tea", "tea", *(f"p{number}" for number in range(296))], object)
    days = [date(2024, 1, 1) + timedelta(day) for day in range(300)]
    return pa.table(
        {
            "receipt": 100_000 - receipts,
            "product": names[::-1][products],
            "store": receipts // 3000,
            "quantity": random.integers(0, 4, ROWS),
            "day": pa.array(days).take(receipts // 30),
        }
    )


LINES = make_lines()
SCATTERED = LINES.take(np.random.default_rng(1).permutation(ROWS))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def outcome(db, source, **options):
    try:
        dataset = db.load(source() if callable(source) else source, "d", replace=True, **options)
    except InputError as error:
        return str(error)
    pairs = db.sql("SELECT count(*), sum(hash(encode(pairs::VARCHAR))) FROM d_incidence AS pairs").fetchall()
    return dataset.summary["notes"], dataset.objects.to_pydict(), dataset.attributes.to_pydict(), pairs


@pytest.fixture
def alike(db, caplog):
    """Load a source in both ways, and give what they agree on."""

    def load(source, **options):
        with caplog.at_level(logging.DEBUG, "duckmine.sql"):
            caplog.clear()
            small = outcome(db, source, **options)
            assert "_rows_" not in caplog.text
            assert outcome(db, source, memory=TIGHT, **options) == small
            assert "_rows_" in caplog.text
        load.statements = caplog.text
        return small

    return load


def saved(table, name="lines.parquet"):
    (pq.write_table if name.endswith("parquet") else pyarrow.csv.write_csv)(table, name)
    return name


def test_scattered_rows_of_parquet_are_scanned_by_duckdb_for_the_needed_columns(alike):
    notes, *_ = alike(saved(SCATTERED, "line[s].parquet"), labels="day", **LONG)
    assert "repeated an object's item" in str(notes) and "had no item" in str(notes)
    assert "read_parquet" in alike.statements and '"quantity"' not in alike.statements


@pytest.mark.parametrize("name", ["lines.parquet", "lines.csv"])
@pytest.mark.parametrize("ids", ["numbers", "words", "long runs"])
def test_rows_that_lie_together_need_no_join(alike, name, ids):
    receipts = np.array(LINES["receipt"])
    receipts = {"numbers": receipts, "words": np.char.add("r", (receipts * 7919 % 100_003).astype(str))}.get(
        ids, receipts // 3000
    )
    table = LINES.set_column(0, "receipt", pa.array(receipts)).append_column("note", pa.nulls(ROWS, pa.string()))
    notes, *_ = alike(saved(table, name), labels=["note", "quantity"], repeats="mean", missing="NA", **LONG)
    assert "repeated an object's item" in str(notes) and "had no item" in str(notes)
    assert "is_first" in alike.statements and "_items_" not in alike.statements


def test_an_id_that_comes_back_far_down(alike):
    alike(saved(pa.concat_tables([LINES, LINES[:40].set_column(1, "product", pa.array(["late"] * 40))])), **LONG)
    assert "is_first" in alike.statements and "_items_" in alike.statements


def test_more_objects_and_items_in_a_batch_than_32_bits_hold(db):
    rows = np.arange(2_100_000)
    table = pa.table({"receipt": rows // 2, "product": rows // 2 % 70_001 + rows % 2 * (rows % 3)})
    dataset = db.load(saved(table), "d", **LONG)
    wrong = "SELECT attribute::INT, object::INT FROM d_incidence EXCEPT SELECT product, receipt FROM 'lines.parquet'"
    assert (dataset.summary["pairs"], db.sql(wrong).fetchall()) == (1_750_000, [])


@pytest.mark.parametrize("name", ["wide.parquet", "wide.csv"])
def test_a_tall_wide_table_is_read_in_batches(db, name):
    table = LINES[:120_000].append_column("code", pa.array([None, "x", "3"] * 40_000))
    options = {"layout": "wide", "labels": "day", "negate": "code", "discretize": "ranges:3"}
    assert outcome(db, saved(table, name), memory="100MB", **options) == outcome(db, name, **options)
    options["discretize"] = "product=width:2"
    assert outcome(db, name, memory="100MB", **options) == outcome(db, name, **options)


def test_a_partitioned_folder(alike):
    pq.write_to_dataset(LINES, "lines", ["store"])
    alike("lines", id=["store", "receipt"], item="product", keep_rows="quantity > 0")
    assert "read_parquet" in alike.statements


def test_a_delta_table(alike):
    deltalake.write_deltalake("lines", SCATTERED.drop_columns("store"))
    deltalake.DeltaTable("lines").delete("quantity = 0")
    alike("lines", **LONG)
    assert "read_parquet" in alike.statements


def test_files_whose_types_differ(alike):
    saved(LINES[:150_000], "a.parquet")
    saved(LINES[150_000:].set_column(2, "store", pa.array(np.array(LINES["store"][150_000:]) / 2)), "b.parquet")
    alike("*.parquet", labels="store", repeats="max", **LONG)


@pytest.mark.parametrize("kind", ["table", "query", "relation", "foreign relation", "frame", "stream", "dataset"])
def test_tables_and_frames(db, alike, kind):
    path, other = saved(LINES), duckdb.connect()
    db.sql(f"CREATE TEMP TABLE lines AS SELECT receipt, product COLLATE nocase AS product FROM '{path}'")
    sources = {
        "table": "lines",
        "query": "FROM lines;",
        "relation": db.sql("FROM lines"),
        "foreign relation": other.read_parquet(path),
        "frame": LINES,
        "stream": lambda: LINES.to_reader(7000),
        "dataset": pyarrow.dataset.dataset(path),
    }
    assert {"Tea", "tea"} <= set(alike(sources[kind], **LONG)[2]["attribute"])


@pytest.mark.parametrize(
    "options",
    [
        {"item": ["product", "quantity"], "missing": ["NA", "0"]},
        {"id": "day", "item": "quantity"},
        {"labels": ["store", "quantity"], "repeats": "sum"},
        {"labels": "quantity", "repeats": "last", "keep_objects": "quantity > 1 AND object_id > 5"},
        {"keep_rows": "day > '2024-03-01' AND product IN (SELECT 'p' || range FROM range(50))"},
        {**AISLES, "group_items": "aisle"},
        {"keep_attributes": "attribute LIKE 'p1%'"},
        {"value": "quantity * 1.1 - store", "keep_objects": "object LIKE '%1'", "keep_attributes": "attribute < 'p2'"},
        {"value": "if(product > '', quantity / 4, NULL)", "keep_rows": "store > 0", **AISLES, "group_items": "aisle"},
        {"value": "quantity", "item": ["product", "store"], "labels": "day"},
        {"value": "quantity", **AISLES, "hierarchy": "aisle"},
        {"object_table": {"receipt": [99_999, 5, 99_999, 99_000], "paid": [1.5, 2, 3, None]}, "repeats": "mean"},
    ],
    ids=str,
)
def test_options(alike, options):
    assert not isinstance(alike(saved(LINES), **LONG | options), str)


@pytest.mark.parametrize("name", ["lines.parquet", "lines.csv"])
@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"missing": "91500"}, "named as missing"),
        ({"labels": "quantity"}, "another label"),
        ({"keep_objects": "store = 1"}, "--labels store"),
        ({"keep_rows": "quantity > 9"}, "matches none"),
        ({"value": "nullif(receipt, 91500)"}, "missing or infinite"),
    ],
    ids=str,
)
def test_refusals_name_the_same_place(alike, name, options, complaint):
    assert complaint in alike(saved(LINES, name), **LONG | options)


def test_ids_that_are_times_or_fractions(alike):
    times = [datetime(2024, 1, 1) + timedelta(row // 5, row == ROWS - 1) for row in range(ROWS)]
    table = LINES.append_column("at", pa.array(times)).append_column("half", pa.array(np.arange(ROWS) % 3 / 2))
    assert alike(saved(table), id=["at", "half"], item="product")[1]["object"][0] == "2024-01-01 00:00:00|0"


@pytest.mark.parametrize("name", ["lines.csv", "lines.csv.gz"])
def test_an_untidy_csv_file(alike, name):
    lines = [f"{row // 9},p{row % 23},{row // 9 % 12 + 1}/2/2024,{row // 9}" for row in range(180_000)]
    lines[50_000:50_000] = ["receipt,product,day,code", ",,,", "", "# a remark"]
    lines[70_000:70_000] = [' 007 , " a, ""b"" " ,13/2/2024,n/k']
    lines[90_000:90_000] = [f'x{row},"two\r\nlines",1/2/2024,1' for row in range(25_000)]
    lines[150_000:150_000] = ['x,5" café,1/2/2024,1', "receipt,product,day,code", ",,,"]
    text = "\r\n".join(["Sales", "receipt,product,day,code", *lines]).encode("cp1252")
    Path(name).write_bytes(gzip.compress(text, 0) if name.endswith("gz") else text)
    notes, objects, *_ = alike(name, labels=["day", "code"], **LONG)
    assert "Skipped 2 repeats of the header" in str(notes)
    assert (objects["day"][0], objects["code"][0]) == (date(2024, 2, 1), "0")


def test_a_broken_line_far_down_is_placed(alike):
    with Path(saved(LINES, "lines.csv")).open("a") as file:
        file.write("1,2\n")
    assert f"line {ROWS + 2:,} has 2 cells" in outcome(duckmine.connect(), "lines.csv", memory=TIGHT, **LONG)


@pytest.mark.parametrize("keep", ["keep_rows", "keep_objects"])
@pytest.mark.parametrize("delta", [False, True])
def test_only_the_files_of_kept_partitions_are_opened(db, tmp_path, keep, delta):
    few = LINES.take(np.arange(0, ROWS, 500))
    if delta:
        deltalake.write_deltalake("lines", few, partition_by=["store"])
    else:
        pq.write_to_dataset(few, "lines", ["store"])
    next((tmp_path / "lines/store=0").iterdir()).write_text("damaged")
    dataset = db.load("lines", id=["store", "receipt"], item="product", **{keep: "store > 0 AND receipt < 95000"})
    wanted = {f"{row['store']}|{row['receipt']}" for row in few.to_pylist() if row["receipt"] < 95_000}
    assert set(dataset.objects["object"].to_pylist()) == wanted


@pytest.mark.parametrize(("table", "said"), [(SCATTERED, "Cannot read lines"), (LINES, "lines.parquet is not a whole")])
def test_a_parquet_file_that_is_damaged_far_down(db, table, said):
    pq.write_table(table, "lines.parquet", row_group_size=30_000)
    start = pq.read_metadata("lines.parquet").row_group(7).column(0).dictionary_page_offset
    with Path("lines.parquet").open("r+b") as file:
        file.seek(start)
        file.write(b"\xff" * 500)
    with pytest.raises(InputError, match=said):
        db.load("lines.parquet", memory=TIGHT, **LONG)


def test_the_callers_connection(tmp_path):
    path, connection = saved(LINES), duckdb.connect()
    expected = outcome(duckmine.connect(), path, labels="store", **LONG)
    connection.execute("SET default_collation = nocase; SET preserve_insertion_order = false; BEGIN")
    with duckmine.connect(connection) as db:
        assert outcome(db, path, labels="store", memory=TIGHT, **LONG) == expected
        assert db.load(path, memory=TIGHT, **LONG).count(min_support=0.5) == db["d"].count(min_support=0.5)
    assert not connection.sql("FROM duckdb_tables() WHERE temporary").fetchall()


def test_a_read_only_database_holds_it_while_it_is_in_use(tmp_path):
    duckmine.connect("store.duckdb").close()
    with duckmine.connect("store.duckdb", read_only=True) as db:
        dataset = db.load(saved(LINES), memory=TIGHT, **LONG)
        assert dataset.mine(min_support=0.5).to_arrow() == duckmine.mine(LINES, min_support=0.5, **LONG).to_arrow()
        del dataset
        gc.collect()
        db.load([["a"]])
        assert not db.sql("FROM duckdb_tables() WHERE temporary").fetchall()


def test_an_empty_column_has_no_type_in_a_value(alike):
    table = LINES.append_column("off", pa.nulls(ROWS, pa.string()))
    assert isinstance(alike(saved(table, "lines.csv"), value="quantity - coalesce(off, 0)", **LONG), tuple)


@pytest.mark.parametrize("name", ["lines.parquet", "lines.csv"])
def test_a_part_of_an_id_that_is_converted_where_rows_lie_together(alike, name):
    table = LINES.set_column(4, "day", LINES["day"].cast(pa.timestamp("us")))
    assert not isinstance(alike(saved(table, name), id=["receipt", "day"], item="product"), str)
    assert "is_first" in alike.statements and "_items_" not in alike.statements


@pytest.mark.parametrize("name", ["source_row", "cell_0", "_row", "_source_row", "_new_id"])
def test_a_column_that_is_named_like_a_working_column(alike, name):
    path = saved(LINES.rename_columns(["receipt", "product", "store", name, "day"]))
    options = {"keep_rows": f"{name} > 1", "value": name, "labels": name, "repeats": "max", "keep_objects": "true"}
    assert set(alike(path, **LONG | options)[1][name]) <= {2, 3}


def test_an_empty_value_is_refused(db):
    assert "cannot be used" in outcome(db, saved(LINES), memory=TIGHT, value="", **LONG)


@pytest.mark.parametrize(
    "keys",
    [pa.array(np.array(LINES["store"], float)), LINES["day"].cast(pa.timestamp("us")), pa.nulls(ROWS, pa.float64())],
    ids=["floats", "midnights", "blank"],
)
def test_an_object_table_that_is_keyed_by_a_label(alike, keys):
    path, more = saved(LINES.append_column("key", keys)), pa.table({"key": keys[:1], "open": [True]})
    assert alike(path, labels="key", object_table=more, **LONG)[1]["open"][0] is (None if keys.null_count else True)


def test_times_are_named_in_their_zone(alike):
    times = LINES["day"].cast(pa.timestamp("us")).cast(pa.timestamp("us", "Europe/Paris"))
    assert alike(saved(LINES.append_column("at", times)), id="receipt", item="at")[2]["attribute"][0].endswith("+0100")


def test_nan_and_null_are_the_same_label(alike):
    table = LINES.append_column("paid", pa.array([None, float("nan")] * (ROWS // 2)))
    assert set(alike(saved(table), labels="paid", **LONG)[1]["paid"]) == {None}


def test_a_sum_over_equal_rows_of_an_object_table(alike):
    paid = {"receipt": [100_000, 100_000, 99_999], "paid": [5, 5, 1], "till": [2, 2, 2]}
    objects = alike(saved(LINES), object_table=paid, repeats=["paid=sum", "sum"], **LONG)[1]
    assert (objects["paid"][:2], objects["till"][:2]) == ([10, 1], [2, 2])


def test_decimal_commas_that_come_far_down(alike):
    off = pa.array(np.where(np.array(LINES["receipt"]) < 95_000, "0,5", "0"))
    path = saved(LINES.append_column("off", off), "lines.csv")
    assert set(alike(path, labels="off", value="quantity - off", **LONG)[1]["off"]) == {0, 0.5}

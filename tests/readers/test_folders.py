"""Folders and globs: Hive partitions, tables with a log, and names that a table shares."""

import re
import sys
from datetime import date
from pathlib import Path

import deltalake
import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from duckmine import InputError
from tests.readers.views import advice, brief, notes

SALES = pa.table({"receipt": [1, 1, 1], "item": ["a", "b", "c"], "store": ["x/y é", "x/y é", "z+=%"], "year": [7] * 3})
APART, LONG = "x/y é|1:a,b z+=%|1:c", {"id": ["store", "receipt"], "item": "item"}


def copy(form):
    return lambda: duckdb.connect().execute(f"COPY SALES TO 'sales' (FORMAT {form}, PARTITION_BY (year, store))")


WRITERS = {
    "pyarrow": lambda: pq.write_to_dataset(SALES, "sales", ["year", "store"]),
    "Polars": lambda: pl.from_arrow(SALES).write_parquet("sales", partition_by=["year", "store"]),
    "DuckDB": copy("parquet"),
    "DuckDB, CSV": copy("csv"),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def put(path, **columns):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns or {"receipt": [1], "item": ["a"]}), path)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("source", ["sales", "sales/**", "sales/*/*/*", "sales/year=*", "sales/year=7"])
def test_partition_keys_are_columns(database, writer, source):
    WRITERS[writer]()
    Path("sales/_SUCCESS").touch()
    dataset = database.load(source, labels="year", **LONG)
    assert brief(dataset) == APART
    assert dataset.objects["year"].to_pylist() == [7, 7]


def test_an_id_that_spans_partitions_is_pointed_out(database):
    WRITERS["pyarrow"]()
    merged = database.load("sales", id="receipt", item="item")
    assert brief(merged) == "1:a,b,c"
    assert advice(notes(merged), "id") == ["store"]
    assert "partitioned" not in notes(database.load("sales", **LONG))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["10", "__HIVE_DEFAULT_PARTITION__"], [10, None]),
        (["007", "7"], ["007", "7"]),
        (["4.1", "4.10"], ["4.1", "4.10"]),
        (["0.5", "2"], [0.5, 2]),
        (["2024-01-31", "2024-02-01"], [date(2024, 1, 31), date(2024, 2, 1)]),
        (["false", "true"], [False, True]),
        (["", "NULL"], [None, "NULL"]),
    ],
)
def test_a_key_gets_a_type_only_if_it_keeps_its_spelling(database, values, expected):
    for receipt, value in enumerate(values):
        put(f"sales/_my%20key={value}/000000_0", receipt=[receipt], item=["a"])
    objects = database.load("sales", id="receipt", item="item", labels="_my key").objects.sort_by("object")
    assert objects["_my key"].to_pylist() == expected


def test_a_null_key_in_the_id_is_placed_in_its_file(database):
    put("sales/store=__HIVE_DEFAULT_PARTITION__/0.parquet")
    with pytest.raises(InputError, match=r"0\.parquet, partition key 'store'"):
        database.load("sales", **LONG)


def test_a_folder_above_the_source_adds_no_column(database):
    put("run=a/sales/0.parquet", a=[True], b=[False])
    for source in ("run=a/sales", "run=a/sales/*", "run=a/sales/0.parquet"):
        assert brief(database.load(source)) == "1:a"


def test_unfinished_and_hidden_files_are_left_out(database):
    for path in ("store=x/0.parquet", "store=x/.0.parquet.crc", "_temporary/store=y/0.parquet", "_metadata"):
        put(f"sales/{path}")
    assert {brief(database.load(source, **LONG)) for source in ("sales", "sales/**")} == {"x|1:a"}


def test_other_folders_are_refused_with_a_glob_that_works(database):
    put("sales/2024/01/0.parquet")
    with pytest.raises(InputError, match="is a folder") as refused:
        database.load("sales")
    assert brief(database.load(re.findall("'(.*?)'", str(refused.value))[-1])) == "1:a"


@pytest.mark.parametrize("setting", [{}, {"delta.enableDeletionVectors": "true"}, {"delta.columnMapping.mode": "name"}])
def test_a_delta_table_is_read_at_its_current_version(database, setting):
    deltalake.write_deltalake("sales", SALES, partition_by=["store"], configuration=setting)
    deltalake.DeltaTable("sales").delete("item = 'b'")
    dataset = database.load("sales", **LONG)
    assert sorted(brief(dataset).replace("y é", "y").split()) == ["x/y|1:a", "z+=%|1:c"]
    assert "Delta table at version 1" in notes(dataset)


@pytest.mark.parametrize("source", ["sales/**/*.parquet", "sales/year=7", "sales/**"])
def test_the_files_of_a_delta_table_are_refused(database, source):
    deltalake.write_deltalake("sales", SALES, partition_by=["year"])
    with pytest.raises(InputError, match="belongs to the Delta table") as refused:
        database.load(source, **LONG)
    assert brief(database.load(re.search("Give the folder (.*) as", str(refused.value))[1], **LONG)) == APART


def test_a_delta_table_that_cannot_be_read(database, monkeypatch):
    deltalake.write_deltalake("sales", SALES)
    with pytest.raises(InputError, match="--sheet does not apply to a Delta table"):
        database.load("sales", sheet="May")
    next(Path("sales").glob("*.parquet")).unlink()
    with pytest.raises(InputError, match="Cannot read the Delta table sales"):
        database.load("sales")
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(InputError, match='"deltalake" extra'):
        database.load("sales")


@pytest.mark.parametrize("source", ["sales", "sales/data", "sales/data/*.parquet"])
@pytest.mark.parametrize(
    ("name", "log"),
    [
        ("Iceberg", "metadata/v1.metadata.json"),
        ("Iceberg", "metadata/00002-9f1c.gz.metadata.json"),
        ("Hudi", ".hoodie/hoodie.properties"),
        ("Paimon", "manifest/manifest-list-9f1c-0"),
    ],
)
def test_other_tables_with_a_log_are_refused(database, source, name, log):
    put("sales/data/0.parquet")
    put(f"sales/{log}")
    with pytest.raises(InputError, match=f"the {name} table"):
        database.load(source)


def test_any_folder_called_metadata_is_no_log(database):
    put("sales/0.parquet")
    put("metadata/study.metadata.json")
    assert brief(database.load("sales")) == "1:a"


@pytest.mark.parametrize("path", ["sales/0.parquet", "sales"])
def test_a_table_comes_before_a_folder_or_file_of_its_name(db, path):
    put(path)
    db.sql("CREATE TABLE sales AS SELECT 2 AS receipt, 'z' AS item")
    dataset = db.load("sales")
    assert brief(dataset) == "2:z"
    assert brief(db.load(re.search(r"give (\S+) instead", notes(dataset))[1])) == brief(db.load(Path("sales"))) == "1:a"


def test_a_column_called_user_is_not_duckdbs_function(db, tmp_path):
    lines = pa.table({"user": ["al", "bob", "cy"], "item": ["a", "b", "c"], "store": [1, 2, 3]})
    pq.write_to_dataset(lines, tmp_path / "lines", ["store"])
    assert (
        brief(db.load(tmp_path / "lines", id="user", item="item", keep_rows="store = 1 OR user = 'bob'"))
        == "al:a bob:b"
    )


@pytest.mark.parametrize("form", ["parquet", "csv", "json"])
@pytest.mark.parametrize("option", ["keep_rows", "keep_objects"])
def test_a_key_that_the_files_contradict_spares_none_of_them(db, form, option):
    for receipt, (key, own) in enumerate([("a", "b"), ("b", "a"), ("c", "east")]):
        Path(f"sales/store={key}").mkdir(parents=True)
        rows = f"SELECT {receipt} AS receipt, unnest(['x', 'y']) AS item, '{own}' AS store"
        duckdb.connect().execute(f"COPY ({rows}) TO 'sales/store={key}/part-0.{form}' (FORMAT {form})")
    for store, kept in (("a", "1:x,y"), ("east", "2:x,y")):
        assert (
            brief(db.load("sales", id="receipt", item="item", labels="store", **{option: f"store = '{store}'"})) == kept
        )


def test_a_key_that_the_files_repeat_still_spares_some(db):
    WRITERS["Polars"]()
    assert "Opened 1 of 2 files" in notes(db.load("sales", keep_rows="store = 'z+=%'", **LONG))

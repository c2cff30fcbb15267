"""Columns of every type that Arrow, pandas, Polars and DuckDB have, in every role."""

import subprocess
import sys
import uuid
from datetime import date, datetime, time
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.feather
import pytest

from duckmine import InputError
from tests.readers.views import attributes, brief, rows

KEYS = {"key": ["a", "b", "c"], "item": ["p", "q", "p"]}
UUIDS = [uuid.UUID(int=1), uuid.UUID(int=2)]
WORDS = pa.array(["u", "v", None], pa.string_view())
CODED = pa.DictionaryArray.from_arrays(pa.array([0, 1, None], pa.uint32()), WORDS[:2])
MONTHS = pd.PeriodIndex(["2024-01", "2024-02", None], freq="M")

# Two values and a NULL, and the names of the two.
ARROW = {
    "dictionary of views": (CODED, "u|v"),
    "a dictionary for each chunk": (
        pa.chunked_array([pa.array(["u"]).dictionary_encode(), pa.array(["v", None]).dictionary_encode()]),
        "u|v",
    ),
    "run ends": (pc.run_end_encode(pa.array(["t", "u", "v", None]))[1:], "u|v"),
    "binary view": (pa.array([b"u", b"\xff", None], pa.binary_view()), "u|\\xff"),
    "half float": (pa.array(np.array([0.1, 2, np.nan], np.float16)), "0.1|2"),
    "wide decimal": (pa.array([Decimal("1.5"), Decimal(2), None], pa.decimal256(50, 1)), "1.5|2.0"),
    "decimal in hundreds": (pa.array([Decimal(100), Decimal(200), None], pa.decimal128(5, -2)), "100|200"),
    "tiny decimal": (pa.array([Decimal(2), Decimal("1e-8"), None], pa.decimal128(9, 8)), "2.00000000|0.00000001"),
    "duration": (pa.array([60, 5400, None], pa.duration("s")), "00:01:00|01:30:00"),
    "nanoseconds": (pa.array([10**9, 10**9 + 1, None], pa.duration("ns")), "00:00:01|00:00:01 1 ns"),
    "interval": (pa.array([(1, 0, 0), (0, 2, 0), None], pa.month_day_nano_interval()), "1 month|2 days"),
    "time": (pa.array([time(1), time(2), None]), "01:00:00|02:00:00"),
    "UUID": (pa.array([*(one.bytes for one in UUIDS), None], pa.uuid()), "|".join(map(str, UUIDS))),
    "union": (pa.UnionArray.from_sparse(pa.array([0, 1, 1], "int8"), [pa.array([7, 7, 7]), WORDS]), "7|v"),
}
PANDAS = {
    "cut": (pd.cut([10, 30, np.nan], [0, 20, 40]), "(0, 20]|(20, 40]"),
    "intervals": (pd.arrays.IntervalArray.from_tuples([(0, 1), (1, 2), None], "left"), "[0.0, 1.0)|[1.0, 2.0)"),
    "months": (MONTHS, "2024-01|2024-02"),
    "quarters as categories": (pd.Categorical(MONTHS.asfreq("Q") + np.arange(3)), "2024Q1|2024Q2"),
    "a time among dates": ([date(2024, 1, 1), datetime(2024, 1, 1, 5), None], "2024-01-01|2024-01-01 05:00:00"),
    "two of three categories": (pd.Categorical([0, 1, None], [0, 1, 2]), "0|1"),
}
POLARS = {
    "Int128": (pl.Series([2**100, -1, None], dtype=pl.Int128), f"{2**100}|-1"),
    "the largest Int128": (pl.Series([2**127 - 1, 2, None], dtype=pl.Int128), f"{2**127 - 1}|2"),
    "Enum": (pl.Series(["u", "v", None], dtype=pl.Enum(["v", "u"])), "u|v"),
    "Object": (pl.Series([*UUIDS, None], dtype=pl.Object), "|".join(map(str, UUIDS))),
}
DUCKDB = {
    "BIT": ("['01'::BIT, '10'::BIT]", "01|10"),
    "TIMETZ": ("['01:00:00+02'::TIMETZ, '01:00:00+03'::TIMETZ]", "01:00:00+02|01:00:00+03"),
    "BIGNUM": ("[5::BIGNUM, 6::BIGNUM]", "5|6"),
    "DATE": ("['infinity'::DATE, '2020-01-01'::DATE]", "infinity|2020-01-01"),
    "TIMESTAMP": ("['-infinity'::TIMESTAMP, '2020-01-01 10:00'::TIMESTAMP]", "-infinity|2020-01-01 10:00:00"),
}


def query(values):
    return f"SELECT chr(96 + n) AS key, 'p' AS item, {values}[n] AS x FROM (VALUES (1), (2), (3)) AS t(n)"


COLUMNS = [
    pytest.param(make(values), names.split("|"), id=f"{library} {name}")
    for library, cases, make in [
        ("Arrow", ARROW, lambda values: pa.table({**KEYS, "x": values})),
        ("pandas", PANDAS, lambda values: pd.DataFrame({**KEYS, "x": values})),
        ("Polars", POLARS, lambda values: pl.DataFrame({**KEYS, "x": values})),
        ("DuckDB", DUCKDB, query),
    ]
    for name, (values, names) in cases.items()
]


@pytest.mark.parametrize(("source", "names"), COLUMNS)
def test_a_column_in_every_role(database, source, names):
    first, second = names
    assert rows(database.load(source, id="key", item="x")) == {"a": {first}, "b": {second}, "c": set()}
    wide = database.load(source, id="key", exclude="item", discretize="x=values")
    assert attributes(wide) == [f"x={first}", f"x={second}"]
    labelled = database.load(source, id="key", item="item", labels="x", keep_objects="x IS NOT NULL")
    assert list(rows(labelled)) == ["a", "b"]


def test_a_relation_keeps_what_arrow_would_drop(database):
    values, names = DUCKDB["TIMETZ"]
    assert attributes(database.load(duckdb.sql(query(values)), id="key", item="x")) == names.split("|")


BASKETS = [["u", "v"], None, ["v"]]
LISTS = {
    "large list view": pa.table({"items": pa.array([["t"], *BASKETS], pa.large_list_view(pa.string_view()))[1:]}),
    "list of categories": pa.table(pl.DataFrame({"items": pl.Series(BASKETS, dtype=pl.List(pl.Categorical))})),
    **{
        name: pd.Series([basket and make(basket) for basket in BASKETS])
        for name, make in [
            ("string arrays", lambda basket: pd.array(basket, "string")),
            ("categoricals", pd.Categorical),
            ("indexes", pd.Index),
            ("keys", lambda basket: dict.fromkeys(basket).keys()),
        ]
    },
}


@pytest.mark.parametrize("kind", LISTS)
def test_a_column_of_baskets(database, kind):
    assert brief(database.load(LISTS[kind])) == "1:u,v 2: 3:v"


def test_the_items_of_a_set_come_in_one_order(database):
    letters = list("abcdefghijkl")
    assert attributes(database.load(pd.Series([set(letters)]))) == letters


def test_a_nested_column_matters_only_if_it_is_used(database):
    table = pa.table({**KEYS, "x": pa.array([{"n": "u"}] * 3, pa.struct({"n": pa.string_view()}))})
    assert brief(database.load(table, id="key", item="item")) == "a:p b:q c:p"
    assert database.load(table, id="key", labels="x", layout="wide").objects["x"].to_pylist() == [{"n": "u"}] * 3
    with pytest.raises(InputError, match=r"'x'.*--exclude"):
        database.load(table, id="key", layout="wide")
    assert database.load(table, id="key", layout="wide", exclude="x").shape == (3, 2)


def test_declared_categories_decide_between_one_item_and_several(database):
    frame = pd.DataFrame({"snp": pd.Categorical([0, 1], [0, 1, 2]), "ill": pd.Categorical(["no", "yes"])})
    assert brief(database.load(frame, layout="wide")) == "1:snp=0 2:ill,snp=1"


def test_categories_of_numbers_stay_categories_in_parquet(database, tmp_path):
    pd.DataFrame({"legs": pd.Categorical([2, 4]), "tail": [1, 0]}).to_parquet(tmp_path / "t.parquet")
    assert brief(database.load(tmp_path / "t.parquet")) == "1:legs=2,tail 2:legs=4"


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.RangeIndex(10, 0, -5, name="order"), "10:a 5:"),
        (pd.RangeIndex(5, 7), "1:a 2:"),
        (pd.Index([9, 4]), "1:a 2:"),
        (pd.MultiIndex.from_tuples([("x", 1), ("x", 2)]), "x|1:a x|2:"),
        (MONTHS[:2], "2024-01:a 2024-02:"),
    ],
)
def test_an_index_is_the_same_in_memory_and_in_files(database, tmp_path, index, expected):
    frame = pd.DataFrame({"a": [1, 0]}, index)
    frame.to_parquet(tmp_path / "t.parquet")
    pyarrow.feather.write_feather(frame, tmp_path / "t.arrow")
    for source in (frame, pa.Table.from_pandas(frame), tmp_path / "t.parquet", tmp_path / "t.arrow"):
        assert brief(database.load(source)) == expected


def test_a_range_index_does_not_name_filtered_rows(database):
    table = pa.Table.from_pandas(pd.DataFrame({"a": [0, 1, 0]}, pd.RangeIndex(7, 10, name="order")))
    assert brief(database.load(table.slice(1))) == "1:a 2:"


def test_pandas_types_in_a_process_that_has_not_loaded_pandas(tmp_path):
    frame = pd.DataFrame({"month": MONTHS[:2], "age": pd.cut([10, 30], [0, 20, 40])})
    frame.to_feather(tmp_path / "t.arrow")
    script = "import duckmine, sys; print(duckmine.connect().load(sys.argv[1], id='month').intent(['2024-02']))"
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "t.arrow"], capture_output=True, text=True)
    assert done.stdout == "['age=(20, 40]']\n", done.stderr


def test_a_file_that_only_polars_can_read(database, tmp_path):
    pl.DataFrame({"id": pl.Series([7], dtype=pl.Int128), "item": ["a"]}).write_parquet(tmp_path / "t.parquet")
    with pytest.raises(InputError, match=r"64 bits.*Polars, and pass the frame"):
        database.load(tmp_path / "t.parquet")
    assert brief(database.load(pl.read_parquet(tmp_path / "t.parquet"))) == "7:a"


def test_a_lazy_frame_that_fails(database):
    with pytest.raises(InputError, match=r"Polars could not collect.*nope"):
        database.load(pl.LazyFrame(KEYS).select("nope"))

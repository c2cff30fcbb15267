import logging
import sqlite3
from contextlib import closing
from datetime import datetime
from decimal import Decimal

import duckdb
import pyarrow as pa
import pytest
import sqlglot

import duckmine
from tests.warehouse import scoring

WAREHOUSES = [
    "athena",
    "bigquery",
    "clickhouse",
    "databricks",
    "mysql",
    "oracle",
    "redshift",
    "snowflake",
    "trino",
    "tsql",
]


def on_duckdb(query, rows):
    with duckdb.connect() as connection:
        return connection.register(scoring.TABLE, rows).execute(query).fetchall()


def on_sqlite(query, rows):
    with closing(sqlite3.connect(":memory:")) as connection:
        columns = ", ".join('"' + name.replace('"', '""') + '"' for name in rows.column_names)
        connection.execute(f'CREATE TABLE "{scoring.TABLE}" ({columns})')
        stored_as = {Decimal: float, datetime: str}
        values = [[stored_as.get(type(v), lambda v: v)(v) for v in row.values()] for row in rows.to_pylist()]
        connection.executemany(f'INSERT INTO "{scoring.TABLE}" VALUES ({", ".join("?" * rows.num_columns)})', values)
        return connection.execute(query).fetchall()


@pytest.mark.parametrize("case", scoring.CASES)
@pytest.mark.parametrize(("dialect", "run"), [("duckdb", on_duckdb), ("sqlite", on_sqlite)])
def test_scoring(case, dialect, run):
    case(dialect, run)


@pytest.mark.service
@pytest.mark.parametrize("case", scoring.CASES)
def test_scoring_on_postgres(case, postgres):
    def run(query, rows):
        with postgres.connect() as connection, connection.cursor() as cursor:
            cursor.adbc_ingest(scoring.TABLE, rows, mode="replace")
        return postgres.rows(query)

    case("postgres", run)


def test_other_dialects_parse(caplog):
    rows = pa.table({"id": ["a", "b"], "x": [1.5, 2.5], "y": ["p", "q"]})
    result = duckmine.mine(rows, id="id", discretize="midrange")
    for dialect in WAREHOUSES:
        for item in (None, "item"):
            query = sqlglot.parse_one(result.scoring_sql("lab.t", id="id", item=item, dialect=dialect), dialect)
            assert query.named_selects == ["pattern_id", "object"]
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize("rule", ["quantile:0.5", "quantile:0,1", "width:3", "frequency:3", "max:25%", "zscore:-1,1"])
def test_the_mined_rows_get_their_own_extents(rule):
    inf = float("inf")
    columns = {"x": pa.array([0.1, 0.2, 0.3, 0.7, None], pa.float32()), "y": [-inf, -inf, -inf, 2, inf]}
    rows = pa.table({"id": list("abcde"), **columns, "z": [inf, inf, 3, inf, -1]})
    result = duckmine.mine(rows, id="id", discretize=rule, objects=True, min_support=0)
    expected = {(row["pattern_id"], key) for row in result.to_arrow().to_pylist() for key in row["objects"]}
    assert sorted(on_duckdb(result.scoring_sql(scoring.TABLE, id="id"), rows)) == sorted(expected)


COLUMNS = {
    "BOOLEAN": ["true", "false"],
    "HUGEINT": ["9007199254740992", "9007199254740993", "-99999999999999999999999"],
    "FLOAT": ["0.00001", "0.1", "1e30", "16777216", "-0.0"],
    "DOUBLE": ["0.00001", "1e15", "1e21", "123456789.5", "5e-324", "inf", "-0.0"],
    "DECIMAL(2, 2)": ["0.5", "-0.25", "0"],
    "DECIMAL(18, 10)": ["0.00000001", "0", "12.5"],
    "DATE": ["2024-01-01", "0987-12-31"],
    "TIME": ["00:00:00", "12:30:00.5"],
    "TIMESTAMP": ["2024-01-01", "2024-01-01 00:00:00.25"],
    "TIMESTAMP_S": ["2024-01-01", "2024-01-02"],
    "TIMESTAMP_MS": ["2024-01-01 10:00:00.1", "2024-01-02"],
    "TIMESTAMP_NS": ["2024-01-01 10:00:00.000000001", "2024-01-01 10:00:00", "2024-01-01 10:00:00.5"],
    "TIMESTAMPTZ": ["2024-01-01 00:00:00+00", "2024-07-01 10:00:00.5+02"],
    "UUID": ["6ccd780c-baba-1026-9564-5b8c656024db"],
    "ENUM('p', 'P')": ["p", "P"],
    "BLOB": ["p", "P"],
    "VARCHAR": ["milk", "Milk", "7", "7.0", "1e-05", "0.00001"],
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_items_of_any_type_are_found_in_the_mined_table(kind):
    with duckdb.connect() as con:
        con.execute(f"CREATE TABLE t (id INTEGER, item {kind})")
        con.executemany("INSERT INTO t VALUES (?, ?)", list(enumerate(COLUMNS[kind] * 2)))
        result = duckmine.connect(con).load("t", id="id", item="item").mine("size > 0", objects=True)
        expected = [(row["pattern_id"], int(key)) for row in result.to_arrow().to_pylist() for key in row["objects"]]
        assert len(expected) == 2 * len(COLUMNS[kind])
        con.execute("SET TimeZone = 'America/Lima'; SET default_collation = 'nocase'")
        assert sorted(con.sql(result.scoring_sql("t", id="id", item="item")).fetchall()) == sorted(expected)


def test_no_dialect_prints_a_control_character():
    result = duckmine.mine([["\x1b[2J"]])
    for dialect in WAREHOUSES:
        assert "\x1b" not in result.scoring_sql("t", id="id", item="item", dialect=dialect)
    with pytest.raises(duckmine.InputError, match="Rename"):
        duckmine.mine(pa.table({"\x1b[2J": [True]})).scoring_sql("t", id="id")


def test_an_empty_result_matches_nothing():
    rows = pa.table({"id": ["a"], "x": [True]})
    result = duckmine.mine(rows, id="id", min_support=2)
    for item in (None, "x"):
        assert on_duckdb(result.scoring_sql(scoring.TABLE, id="id", item=item), rows) == []


def test_groups_of_columns_are_scored_by_any_member():
    rows = pa.table({"id": list("abc"), "x": [1, 0, 0], "y": [0, 1, 0]})
    groups = pa.table({"name": ["x", "y"], "family": ["f", "f"]})
    result = duckmine.mine(rows, "size = 1", id="id", attribute_table=groups, group_items="family")
    assert sorted(on_duckdb(result.scoring_sql(scoring.TABLE, id="id"), rows)) == [(1, "a"), (1, "b")]


def test_what_cannot_be_scored_is_explained():
    result = duckmine.mine([["p"]])
    with pytest.raises(duckmine.InputError, match="--item"):
        result.scoring_sql("t", id="id")
    with pytest.raises(duckmine.InputError, match="Did you mean 'snowflake'"):
        result.scoring_sql("t", id="id", item="item", dialect="snowflak")
    grouped = duckmine.mine([["p"]], attribute_table=pa.table({"name": ["p"], "family": ["f"]}), group_items="family")
    with pytest.raises(duckmine.InputError, match="groups"):
        grouped.scoring_sql("t", id="id", item="item")


def test_the_command_prints_the_query(cli, tmp_path):
    (tmp_path / "b.dat").write_text("1 2\n1\n")
    cli("mine", "b.dat", "--where", "size = 2", "--db=s.duckdb", "--name=r")
    outcome = cli("score", "r", "--db=s.duckdb", "--table", scoring.TABLE, "--id=id", "--item=item")
    assert on_duckdb(outcome.out, pa.table({"id": [5, 5, 6], "item": [1, 2, 2]})) == [(1, 5)]
    assert "for rules" in cli("score", "r", "--db=s.duckdb", "--table=t", "--id=id", "--top=1").err


@pytest.mark.parametrize(
    ("options", "item", "message"),
    [
        ({"layout": "wide", "discretize": "tags=split"}, None, "lists in 'tags'"),
        ({"item": "tags", "discretize": "tags=split"}, "tags", "split from the cells of 'tags'"),
        ({"item": ["tags", "kind"]}, "kind", "other columns too"),
    ],
)
def test_items_that_are_not_whole_cells_are_refused(options, item, message):
    result = duckmine.mine({"id": ["a", "b"], "tags": ["x|y", "y"], "kind": ["k", "l"]}, id="id", **options)
    with pytest.raises(duckmine.InputError, match=message):
        result.scoring_sql("rows", id="id", item=item)

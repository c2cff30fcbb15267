import csv
import io
import json
import subprocess
import sys
from decimal import Decimal

import duckdb
import pyarrow.parquet as pq
import pytest

import duckmine
from tests import tables
from tests.output import hostile

# Parquet has no struct without fields.
ALL_TYPES = "SELECT COLUMNS(lambda c: c NOT IN ('large_enum', 'empty_struct')) FROM test_all_types()"


@pytest.fixture
def study(cli):
    with duckmine.connect("s.duckdb") as db:
        tables.load(db, tables.PAPER, "d").mine(name="r")
    return lambda statement, *flags: cli("sql", statement, "--db", "s.duckdb", *flags)


def test_a_statement_a_file_or_standard_input(cli, tmp_path, monkeypatch):
    (tmp_path / "q.sql").write_text("\ufeff-- A comment.\nSELECT 1 AS n;")
    assert cli("sql", "SELECT 1 AS n").out == cli("sql", "q.sql").out == "n\n1\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"SELECT 1 AS n; SELECT 2 AS m")))
    assert cli("sql").out == "n\n1\nm\n2\n"


def test_order_and_formats(study):
    query = "SELECT items, support FROM r ORDER BY support"
    assert study(query, "--format", "fimi").out == "a2 a3 a4 (1)\na1 a2 a3 (2)\na2 a3 (3)\n"
    assert study(f"FROM d_objects; {query}", "-o", "out.parquet").status == 0
    assert pq.read_table("out.parquet")["support"].to_pylist() == [1, 2, 3]
    assert json.loads(pq.read_metadata("out.parquet").metadata[b"duckmine"]) == {"sql": query}


@pytest.mark.parametrize("format", ["table", "csv", "jsonl", "parquet"])
def test_every_duckdb_type_is_written(cli, tmp_path, format):
    assert cli("sql", ALL_TYPES, "--format", format, "-o", "out").status == 0
    names = duckdb.sql(ALL_TYPES).columns
    if format == "parquet":
        assert duckdb.read_parquet("out").shape == (3, len(names))
        return
    text = (tmp_path / "out").read_text()
    assert hostile.has_no_control_characters(text)
    if format == "jsonl":
        assert [list(json.loads(line)) for line in text.splitlines()] == [names] * 3
    else:
        rows = csv.reader(io.StringIO(text)) if format == "csv" else (line.split("\t") for line in text.splitlines())
        assert [len(row) for row in rows] == [len(names)] * 4


def test_numbers_stay_exact(cli):
    query = "SELECT (1::HUGEINT << 100) + 1 AS n, -0.5::DECIMAL(1, 1) AS n, 'inf'::DOUBLE AS x, NULL AS y, true AS z"
    expected = {"n": 2**100 + 1, "n_1": Decimal("-0.5"), "x": "Infinity", "y": None, "z": True}
    assert json.loads(cli("sql", query, "--format", "jsonl").out, parse_float=Decimal) == expected
    cli("sql", query, "-o", "out.parquet")
    assert pq.read_table("out.parquet")["n"].to_pylist() == [2**100 + 1]


def test_csv_text_is_no_formula(cli):
    query = "SELECT unnest(['=1+1', '+a', '-a', '@a', ' =1', '''a', 'a\"b;--', '', 'x' || chr(27)]) AS \"=t\", -1 AS n"
    rows = list(csv.reader(io.StringIO(cli("sql", query, "--format", "csv").out)))
    assert [row[0] for row in rows] == ["'=t", "'=1+1", "'+a", "'-a", "'@a", "' =1", "''a", 'a"b;--', "", "x\\u001b"]
    assert rows[1][1] == "-1"


def test_a_terminal_gets_a_preview(cli, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    _, out, err = cli("sql", "SELECT range AS n, chr(27) AS t FROM range(1000000000000)")
    assert (len(out.splitlines()), out.splitlines()[1]) == (41, " 0  \\x1b")
    assert "first 40 rows" in err
    assert cli("sql", ALL_TYPES).status == 0


@pytest.mark.parametrize(
    "statement",
    [
        "DESCRIBE r",
        "SHOW TABLES",
        "SUMMARIZE r",
        "PRAGMA table_info('r')",
        "EXPLAIN FROM r",
        "PIVOT d_incidence ON attribute",
        "CREATE TEMP TABLE t AS FROM r; FROM t",
        "/* out */ COPY (FROM r) TO 'copy.csv'; FROM 'copy.csv'",
    ],
)
def test_reading_leaves_the_file_read_only(study, statement):
    # Within one process, DuckDB opens a file a second time only in the same mode.
    with duckdb.connect("s.duckdb", read_only=True):
        status, out, err = study(statement)
    assert (status, err) == (0, "")
    assert out


def test_a_statement_that_writes_opens_the_file_for_writing(study):
    assert study("CREATE TABLE mine AS SELECT support FROM r; DELETE FROM mine WHERE support = 1") == (0, "", "")
    assert study("SELECT sum(support) AS n FROM mine").out == "n\n5\n"


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["SELEC 1"], "syntax error"),
        (["FROM nothing"], "nothing"),
        (["SELECT 'a'::INTEGER", "-o", "out.csv"], "Conversion"),
        ([" "], "no SQL"),
        (["absent.sql"], "absent.sql"),
        (["s.duckdb"], "--db"),
        (["FROM r", "-o", "s.duckdb", "--format", "csv"], "would replace"),
        (["SELECT 1", "--format", "fimi"], "items and support"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(study, tmp_path, arguments, error):
    status, out, err = study(*arguments)
    assert (status, out) == (2, "")
    assert error in err
    assert [path.name for path in tmp_path.iterdir()] == ["s.duckdb"]


def test_a_closed_pipe_ends_quietly():
    command = [sys.executable, "-m", "duckmine", "sql", "FROM range(1000000000)"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"range\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)

import csv
import io
import json
import random
import signal
import subprocess
import sys

import duckdb
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import duckmine
from duckmine.output.atomic import atomic_file
from duckmine.output.files import parquet
from tests import tables
from tests.output import hostile
from tests.store.bare import key_of


@pytest.fixture(scope="module")
def result():
    return duckmine.mine(hostile.BASKETS, objects=True)


def written(result, format, **options):
    file = io.BytesIO()
    result.export(file, format, **options)
    return file.getvalue().decode()


def test_json_lines_keep_the_exact_names(result):
    text = written(result, "jsonl")
    assert hostile.has_no_control_characters(text)
    assert [json.loads(line) for line in text.splitlines()] == result.to_arrow().to_pylist()


@pytest.mark.parametrize(
    ("format", "dialect"), [("csv", {}), ("table", {"delimiter": "\t", "quoting": csv.QUOTE_NONE})]
)
def test_a_list_is_one_cell_of_json(result, format, dialect):
    text = written(result, format)
    assert hostile.has_no_control_characters(text)
    rows = [
        {key: json.loads(cell) for key, cell in row.items()} for row in csv.DictReader(io.StringIO(text), **dialect)
    ]
    assert rows == result.to_arrow().to_pylist()


def test_fimi_quotes_only_the_names_that_need_it():
    lines = written(duckmine.mine([["3", "two words"], ["3", "(4)"], ["5"]]), "fimi").splitlines()
    assert sorted(lines) == ["(3)", '3 "(4)" (1)', '3 "two words" (1)', "3 (2)", "5 (1)"]


def test_parquet_reads_back_as_lists_of_strings_and_carries_its_query(result, tmp_path):
    result.export(path := tmp_path / "out.parquet")
    expected = result.to_arrow().to_pylist()
    assert pq.read_table(path).schema.field("items").type.value_type == pa.string()
    assert polars.read_parquet(path).schema["items"] == polars.List(polars.String)
    assert str(duckdb.read_parquet(str(path)).types[1]) == "VARCHAR[]"
    assert pq.read_table(path).to_pylist() == polars.read_parquet(path).to_dicts() == expected
    assert duckdb.read_parquet(str(path)).to_arrow_table().to_pylist() == expected
    carried = json.loads(pq.read_metadata(path).metadata[b"duckmine"])
    assert (carried["query"], carried["complete"]) == (result.summary["query"], True)
    assert carried["dataset"]["layout"] == "baskets"


def test_small_batches_become_large_row_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "_GROUP_ROWS", 400)
    rows = pa.table({"n": range(1000)})
    duckmine.connect().export(lambda: pa.Table.from_batches(rows.to_batches(10)), tmp_path / "out.parquet")
    file = pq.ParquetFile(tmp_path / "out.parquet")
    assert [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)] == [400, 400, 200]
    assert file.read() == rows


@pytest.mark.parametrize("where", [None, "size > 99"])
def test_frames_hold_the_same_rows(where):
    result = duckmine.mine(hostile.BASKETS, where)
    expected = result.to_arrow(objects=True).to_pylist()
    assert result.to_pandas(objects=True).to_dict("records") == expected
    assert result.to_polars(objects=True).to_dicts() == expected
    assert result.to_polars().schema["items"] == polars.List(polars.String)


def test_an_empty_result_still_has_its_columns(tmp_path):
    result = duckmine.mine([["a"]], "size > 1")
    assert written(result, "csv", keys=True) == "pattern_id,items,size,support,frequency,pattern_key\n"
    assert written(result, "jsonl") == ""
    result.export(tmp_path / "none.parquet")
    assert pq.read_table(tmp_path / "none.parquet").shape == (0, 5)


@pytest.mark.parametrize(("objects", "attributes"), [(6, 150), (130, 6), (600, 6)])
def test_a_stored_result_decodes_like_one_in_memory(db, objects, attributes):
    table = tables.random_table(random.Random(objects), objects, attributes, 0.7)
    tables.load(db, table).mine(name="r", min_support=0, engine="native")
    rows = db.result("r").to_arrow(objects=True).to_pylist()
    assert {frozenset(row["items"]): row["support"] for row in rows} == table.answer(min_support=0)
    assert all(set(row["objects"]) == table.extent(row["items"]) for row in rows)


def test_keys_depend_on_the_names_alone(result):
    shuffled = duckmine.mine([basket[::-1] for basket in hostile.BASKETS[::-1]])
    for rows in (result.to_arrow(keys=True).to_pylist(), shuffled.to_polars(keys=True).to_dicts()):
        assert [row["pattern_key"] for row in rows] == [key_of(row["items"]) for row in rows]


def test_rule_keys_are_those_of_sql(db):
    rules = db.load([["a", "b"], ["a", "b"], ["a"]]).rules(min_confidence=0.1, name="r")
    keys = rules.to_arrow(keys=True)["rule_key"].to_pylist()
    assert len(set(keys)) == 2
    assert keys == [key for (key,) in db.sql("SELECT rule_key FROM r_keys ORDER BY rule_id").fetchall()]


@pytest.mark.parametrize(
    ("name", "format", "error"),
    [("out.xyz", None, "does not tell the format"), ("out.csv", "xml", "one of"), ("no/out.csv", None, "writable")],
)
def test_a_bad_target_is_refused(result, tmp_path, name, format, error):
    with pytest.raises(duckmine.DuckmineError, match=error):
        result.export(tmp_path / name, format)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_file(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [found.read_text() for found in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no files without a name")
def test_a_killed_write_leaves_nothing(tmp_path):
    script = (
        "import os, signal, sys; from duckmine.output.atomic import atomic_file\n"
        "with atomic_file(sys.argv[1]) as file: file.write(b'part'); os.kill(os.getpid(), signal.SIGKILL)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "out.csv"]).returncode == -signal.SIGKILL
    assert not list(tmp_path.iterdir())

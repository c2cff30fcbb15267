import csv
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import duckdb
import pyarrow.parquet as pq
import pytest

from tests.conftest import ROOT

BASKETS = ROOT / "examples" / "baskets.csv"
GENES = [ROOT / "examples" / "expression.csv", "--id", "sample", "--labels", "class", "--discretize", "quantile:0.5"]
COMMAND = [sys.executable, "-m", "duckmine"]
CLOSED = {(): 5, ("bread",): 4, ("milk",): 3, ("bread", "butter"): 3}


def read_csv(text):
    return {tuple(json.loads(row["items"])): int(row["support"]) for row in csv.DictReader(text.splitlines())}


READERS = {
    "csv": read_csv,
    "jsonl": lambda text: {tuple(row["items"]): row["support"] for row in map(json.loads, text.splitlines())},
    "fimi": lambda text: {tuple(w[:-1]): int(w[-1].strip("()")) for w in map(str.split, text.splitlines())},
    "table": lambda text: {tuple(json.loads(c[1])): int(c[3]) for c in (n.split("\t") for n in text.splitlines()[1:])},
}


@pytest.mark.parametrize("format", READERS)
def test_rows_go_to_standard_output_and_the_summary_to_standard_error(cli, format):
    status, out, err = cli("mine", BASKETS, "--min-support", "60%", "--format", format)
    assert (status, READERS[format](out)) == (0, CLOSED)
    assert "5 objects × 5 attributes" in err
    assert "4 closed patterns at support 3 or more" in err
    assert "nodes visited" in err


def test_count_prints_one_integer(cli, engine, search):
    assert cli("mine", BASKETS, "--min-support", 3, "--count", "--engine", engine, "--search", search).out == "4\n"


def test_objects_come_only_when_asked_for(cli):
    arguments = "mine", BASKETS, "--where", "'tea' IN items", "--format", "jsonl"
    assert "objects" not in json.loads(cli(*arguments).out)
    assert json.loads(cli(*arguments, "--objects").out)["objects"] == ["5"]


def test_a_file_takes_its_format_from_its_name(cli):
    assert cli("mine", BASKETS, "--min-support", 3, "-o", "out.parquet")[:2] == (0, "")
    assert {tuple(row["items"]): row["support"] for row in pq.read_table("out.parquet").to_pylist()} == CLOSED


def test_the_summary_is_available_as_json(cli):
    summary = json.loads(cli("mine", BASKETS, "--limit", 2, "--count", "--summary", "json").err)
    assert (summary["rows"], summary["complete"], summary["stopped_by"]) == (2, False, "limit")
    assert summary["dataset"]["objects"] == 5


def test_load_mine_list_and_drop(cli):
    assert cli("load", BASKETS, "--db", "s.duckdb", "--name", "shop").status == 0
    store = "mine", "shop", "--db", "s.duckdb", "--name", "hits"
    assert cli(*store).status == 0
    refused = cli(*store, "--min-support", 3)
    assert refused.status == 2 and "--replace" in refused.err
    assert cli(*store, "--min-support", 3, "--replace").status == 0
    with duckdb.connect("s.duckdb", read_only=True) as plain:
        assert {tuple(i): s for i, s in plain.sql("SELECT items, support FROM hits").fetchall()} == CLOSED
    listed = [json.loads(line) for line in cli("ls", "--db", "s.duckdb", "--format", "jsonl").out.splitlines()]
    assert [(row["name"], row["rows"]) for row in listed] == [("shop", 5), ("hits", 4)]
    assert cli("drop", "hits", "nothing", "--db", "s.duckdb").status == 2
    assert "hits" in cli("ls", "--db", "s.duckdb").out
    assert cli("drop", "hits", "shop", "--db", "s.duckdb").status == 0
    assert cli("ls", "--db", "s.duckdb").out == ""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.csv"], "no such file"),
        ([BASKETS, "--where", "'bred' IN items"], "Did you mean 'bread'"),
        ([BASKETS, "--where", "size >="], "Syntax error"),
        ([BASKETS, "--min-support", "1.5"], "a fraction from 0 to 1"),
        ([BASKETS, "--memory", "lots"], "such as 4GB"),
        ([BASKETS, "--threads", "0"], "1 or more"),
        ([BASKETS, "--by", "area"], "--top"),
        ([BASKETS, "-o", "out.xyz"], "--format"),
        ([BASKETS, "-o", BASKETS], "would replace"),
        ([BASKETS, "--kind", "open"], "closed"),
        ([GENES[0], "--id", "sample", "--labels", "class"], "--discretize"),
        ([GENES[0], "--id", "smple"], "Did you mean 'sample'"),
    ],
)
def test_bad_input_exits_2_and_stores_nothing(cli, tmp_path, arguments, words):
    status, out, err = cli("mine", *arguments, "--db", "new.duckdb", "--name", "hits")
    assert (status, out) == (2, "")
    assert words in err and "Traceback" not in err
    assert not list(tmp_path.iterdir())


def test_an_unknown_command_offers_the_nearest(cli):
    status, _, err = cli("mien")
    assert status == 2 and "'mine'" in err


def test_closing_the_pipe_ends_quietly():
    arguments = [*COMMAND, "mine", *GENES, "--min-support", "5", "--format", "csv", "--engine", "sql"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"pattern_id,")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_a_terminal_shows_the_first_patterns_shortened():
    ours, theirs = pty.openpty()
    process = subprocess.Popen([*COMMAND, "mine", *GENES, "--where", "size >= 40"], stdout=theirs, stderr=theirs)
    os.close(theirs)
    shown = b""
    with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while chunk := terminal.read(4096):
            shown += chunk
    assert process.wait() == 0
    assert shown.decode().count("… +") == 20
    assert b"For all of them, add -o" in shown


def test_a_tiny_job_needs_no_compiler():
    script = f"import duckmine, sys; print(len(duckmine.mine({str(BASKETS)!r})), 'numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "8 False\n"

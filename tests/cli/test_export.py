import json
import sys

import pytest

import duckmine
from tests import tables


@pytest.fixture
def study(cli):
    with duckmine.connect("s.duckdb") as db:
        dataset = tables.load(db, tables.PAPER, "d")
        dataset.mine(name="r")
        dataset.mine(name="part", limit=1)
    return lambda *arguments: cli(*arguments, "--db", "s.duckdb")


def test_every_kind_of_file(study, tmp_path):
    starts = {"parquet": "PAR1", "csv": "pattern_id,", "jsonl": "{", "fimi": "a", "gmt": "r_1\t", "dot": "digraph"}
    wanted = [("export", "r", suffix, start) for suffix, start in starts.items()]
    wanted += [("export", "d", "cxt", "B\n"), ("export", "d", "graphml", "<?xml"), ("report", "r", "html", "<!doctype")]
    for command, name, suffix, start in [*wanted, ("plot", "d", "svg", "<?xml")]:
        status, out, err = study(command, name, "-o", f"out.{suffix}")
        assert (status, out, err.splitlines()[-1]) == (0, "", f"Wrote out.{suffix}.")
        assert (tmp_path / f"out.{suffix}").read_bytes().startswith(start.encode())
    assert (tmp_path / "out.graphml").read_text().count("<node ") == 4


def test_standard_output_gets_the_rows_and_standard_error_the_notes(study):
    _, out, err = study("export", "part", "--format", "jsonl", "--objects", "--keys")
    assert {"items", "objects", "pattern_key"} <= json.loads(out).keys()
    assert err.startswith("Incomplete")


@pytest.mark.parametrize(("format", "edge"), [("dot", " -> "), ("graphml", "<edge ")])
def test_a_terminal_gets_a_whole_graph(study, monkeypatch, format, edge):
    piped = study("export", "d", "--format", format).out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert edge in piped and study("export", "d", "--format", format).out == piped


def test_a_tilde_is_a_home_only_where_there_is_one(study, cli, tmp_path, monkeypatch):
    assert study("export", "r", "-o", "~draft.csv").status == 0
    assert (tmp_path / "~draft.csv").read_text().startswith("pattern_id,")
    (tmp_path / "s.duckdb").rename(tmp_path / "~s.duckdb")
    assert cli("drop", "part", "--db=~s.duckdb").status == 0
    monkeypatch.setenv("HOME", str(tmp_path))
    assert cli("drop", "r", "--db=~/~s.duckdb").status == 0


def test_bad_input_exits_2_and_writes_nothing(study, tmp_path):
    for arguments, error in [
        (["export", "d"], "-o FILE.cxt"),
        (["export", "d", "-o", "out.cxt", "--keys"], "for results"),
        (["export", "r", "-o", "out.xyz"], "--format"),
        (["export", "r", "--format", "cxt"], "format of a result"),
        (["export", "r", "-o", "out.gmt", "--names", "symbol"], "--attribute-table"),
        (["export", "r", "-o", "out.gmt", "--background", "s.duckdb"], "would replace"),
        (["export", "r", "-o", "out.gmt", "--background", "out.gmt"], "two files"),
        (["plot", "d", "-o", "out.png", "--pattern", 1], "dataset"),
        (["report", "r", "--by", "lift"], "no measure"),
        (["report", "r", "--top", 0], "1 or more"),
    ]:
        status, _, err = study(*arguments)
        assert status == 2
        assert error in err
    assert [path.name for path in tmp_path.iterdir()] == ["s.duckdb"]

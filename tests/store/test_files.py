import shutil
import subprocess
import sys

import duckdb
import pytest

import duckmine

OPEN_AND_WAIT = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "s.duckdb"
    with duckmine.connect(path) as db:
        db.load([["p", "q"], ["p"]], "d").mine(name="r")
    return path


@pytest.fixture
def store(original, tmp_path):
    return shutil.copy(original, tmp_path / "s.duckdb")


def test_a_file_locked_by_another_process(store, cli):
    command = [sys.executable, "-c", OPEN_AND_WAIT, store]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        outcomes = cli("ls", "--db", store), cli("drop", "r", "--db", store)
    assert all(outcome.status == 2 and "locked by another process" in outcome.err for outcome in outcomes)


def test_a_second_connection_does_not_release_the_lock(store):
    with duckmine.connect(store), duckmine.connect(store):
        other = subprocess.run([sys.executable, "-c", OPEN_AND_WAIT, store], input=b"", capture_output=True)
    assert b"set lock" in other.stderr


def test_a_file_open_here_in_another_mode(store):
    with duckmine.connect(store), pytest.raises(duckmine.StoreError, match="already open in this process"):
        duckmine.connect(store, read_only=True)


@pytest.mark.parametrize("damage", ["cut in the header", "cut in half", "header", "blocks"])
def test_a_damaged_file_is_named_so_and_left_alone(store, cli, damage):
    data = store.read_bytes()
    damaged = {
        "cut in the header": data[:100],
        "cut in half": data[: len(data) // 2],
        "header": data[:4096] + b"\xff" * 8192 + data[12288:],
        "blocks": data[:12288] + b"\xff" * (len(data) - 12288),
    }[damage]
    store.write_bytes(damaged)
    for outcome in (cli("mine", "d", "--db", store), cli("mine", "d", "--db", store, "--name=x")):
        assert (outcome.status, "damaged" in outcome.err) == (2, True), outcome.err
    assert store.read_bytes() == damaged


@pytest.mark.parametrize("name", ["data.csv", "data.parquet", "data.duckdb"])
def test_a_file_that_is_no_database_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("a,b\n1,2\n")
    with pytest.raises(duckmine.StoreError, match="no duckmine store"):
        duckmine.connect(tmp_path / name)
    assert (tmp_path / name).read_text() == "a,b\n1,2\n"


def test_a_plain_duckdb_file_is_said_to_be_no_store(cli, tmp_path):
    with duckdb.connect(tmp_path / "plain.duckdb") as connection:
        connection.execute("CREATE TABLE t AS SELECT 1")
    assert "no duckmine datasets" in cli("ls", "--db=plain.duckdb").err
    assert "no duckmine store" in cli("drop", "t", "--db=plain.duckdb").err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE _duckmine.format SET version = 99", "format 99.*Upgrade duckmine"),
        ("DELETE FROM _duckmine.format", "damaged"),
        ("UPDATE _duckmine.results SET details = '{'", "damaged"),
        ("DELETE FROM _duckmine.datasets", "damaged"),
    ],
)
def test_a_newer_or_broken_catalogue(store, change, message):
    with duckdb.connect(store) as connection:
        connection.execute(change)
    before = store.read_bytes()
    with pytest.raises(duckmine.StoreError, match=message), duckmine.connect(store) as db:
        db.result("r")
    assert store.read_bytes() == before


def test_paths_that_hold_no_database(tmp_path):
    for path, read_only, message in (
        (tmp_path / "none.duckdb", True, "There is no database"),
        (tmp_path / "none" / "s.duckdb", False, "does not exist"),
        (tmp_path, False, "not a DuckDB database"),
    ):
        with pytest.raises(duckmine.StoreError, match=message):
            duckmine.connect(path, read_only=read_only)
    assert not list(tmp_path.iterdir())


def test_an_empty_file_becomes_a_store(tmp_path):
    (tmp_path / "s").touch()
    with duckmine.connect(tmp_path / "s") as db:
        db.load([["p"]], "d")
    with duckmine.connect(tmp_path / "s") as db:
        assert db.dataset("d").shape == (1, 1)


def test_the_log_of_a_deleted_database_is_not_replayed(tmp_path):
    with duckmine.connect(tmp_path / "old.duckdb") as db:
        db.load([["p"]], "d")
        shutil.copy(tmp_path / "old.duckdb.wal", tmp_path / "new.duckdb.wal")
    with duckmine.connect(tmp_path / "new.duckdb") as db:
        assert not len(db.ls())

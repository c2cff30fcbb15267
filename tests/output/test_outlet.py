"""No output replaces the database, its log or an input, and a failed output leaves the store as it was."""

import io
from pathlib import Path

import pytest

import duckmine

WRITERS = {
    "answer": lambda db, dataset, path: dataset.ask(engine="sql").write(path, "csv", name="new"),
    "mine_to": lambda db, dataset, path: dataset.mine_to(path, format="csv", min_confidence=0.5),
    "export": lambda db, dataset, path: db["hits"].export(path, "csv"),
    "background": lambda db, dataset, path: db["hits"].export("fine.gmt", background=path),
    "report": lambda db, dataset, path: db["hits"].report(path),
    "dataset": lambda db, dataset, path: dataset.export(path, "cxt"),
    "sql": lambda db, dataset, path: db.export("FROM read_csv(['in.csv', 'items.csv'])", path, "csv"),
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text("p,q\np\nq,r,p\n")
    Path("items.csv").write_text("item,price\np,1\n")
    with duckmine.connect("s.duckdb") as db:
        dataset = db.load("in.csv", attribute_table="items.csv")
        dataset.mine(name="hits", engine="sql")
        yield db, dataset


def test_no_writer_replaces_what_is_in_use(study):
    Path("soft.png").symlink_to("s.duckdb")
    Path("hard").hardlink_to("in.csv")
    Path("here").symlink_to(".")
    study[0].sql("ATTACH 'other.duckdb'; CHECKPOINT")
    before = {path: path.stat().st_mtime_ns for path in Path().iterdir()}
    for path in ("s.duckdb", "here/s.duckdb.wal", "soft.png", "other.duckdb", "in.csv", "hard", "here/items.csv"):
        for write in WRITERS.values():
            with pytest.raises(duckmine.InputError, match="would replace"):
                write(*study, path)
    with pytest.raises(duckmine.InputError, match="would replace"):
        study[0]["hits"].plot("soft.png")
    with pytest.raises(duckmine.InputError, match="would replace"):
        study[0]["hits"].write("sqlite:s.duckdb.wal")
    assert {path: path.stat().st_mtime_ns for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "arguments",
    [
        ["mine", "in.csv", "--db", "new.duckdb", "--name", "r", "--format", "csv", "-o", "new.duckdb"],
        ["mine", "i*.csv", "-o", "is_new.csv"],
        ["mine", "SELECT * FROM 'in.csv'", "-o", "in.csv"],
        ["mine", "in.csv", "--where", "items <@ (SELECT item FROM 'items.csv')", "-o", "items.csv"],
        ["mine", "parts", "-o", "parts/more.parquet"],
        ["mine", "sqlite:in.csv#baskets", "-o", "in.csv"],
        ["sql", "q.sql", "--format", "csv", "-o", "q.sql"],
    ],
)
def test_a_command_does_not_write_where_it_reads(cli, arguments):
    Path("parts").mkdir()
    files = {Path(name): "SELECT 1" for name in ("in.csv", "items.csv", "q.sql", "parts/0.parquet")}
    for path, text in files.items():
        path.write_text(text)
    status, _, err = cli(*arguments)
    assert status == 2 and "would replace" in err
    assert {path: path.read_text() for path in Path().rglob("*.*")} == files


def test_the_output_is_opened_before_the_source_is_read(db, tmp_path):
    source = iter([["p"]])
    with pytest.raises(duckmine.StoreError, match="writable folder"):
        db.ask(source).write(tmp_path / "absent" / "out.csv")
    assert list(source) == [["p"]]


@pytest.mark.parametrize("in_transaction", [False, True])
@pytest.mark.parametrize(("failure", "rows"), [(KeyboardInterrupt, 3), (OSError, 3), (BrokenPipeError, 1)])
def test_only_a_reader_that_has_seen_enough_lets_the_result_be_replaced(study, failure, rows, in_transaction):
    class Failing(io.BytesIO):
        def write(self, data):
            raise failure

    db, dataset = study
    if in_transaction:
        db.sql("BEGIN")
    with pytest.raises(failure):
        dataset.ask(min_support=3, engine="sql").write(Failing(), "csv", name="hits", replace=True)
    assert db.sql("SELECT count(*) FROM hits").fetchall() == [(rows,)]


def test_a_file_that_fails_after_the_result_is_stored_says_so(study):
    db, dataset = study
    db.progress = lambda task, share: Path("out.csv").mkdir(exist_ok=True)
    with pytest.raises(duckmine.StoreError, match=r"Cannot write out.csv.*was stored as 'new'"):
        dataset.ask(engine="sql", reuse=False).write("out.csv", name="new")
    assert len(db["new"]) == 3


def test_a_new_database_is_kept_once_it_holds_a_table(cli):
    assert cli("sql", "CREATE TABLE t AS SELECT 7 AS n; FROM absent", "--db", "new.duckdb").status == 2
    assert cli("sql", "FROM t", "--db", "new.duckdb").out == "n\n7\n"

"""What a session saves on a database of its own, and what it does after a fork."""

import subprocess
import sys
import textwrap

import duckdb
import pyarrow as pa
import pytest

import duckmine
from duckmine.store.files import open_in_memory
from duckmine.store.session import Session

THREADS = "SELECT current_setting('threads')"


def test_a_setting_holds_inside_its_block_and_nowhere_else():
    session = Session(open_in_memory)
    usual = session.value(THREADS)
    for _ in range(2):
        with session.settings(threads=usual + 1):
            pass
    with session.settings(threads=usual + 1), session.aside() as other:
        assert other.value(THREADS) == usual + 1
    with session.settings(threads=usual + 2):
        assert session.value(THREADS) == usual + 2
    assert session.value(THREADS) == usual
    with session.settings(threads=usual + 1):
        pass
    assert session.relation(THREADS).fetchall() == [(usual,)]


@pytest.mark.parametrize("barred", [None, "python_enable_replacements", "enable_external_access"])
@pytest.mark.parametrize("query", ["SELECT sum(n) FROM {0}", "SELECT sum(n) FROM {0} SEMI JOIN {0} AS again USING (n)"])
def test_a_lent_table_is_read_and_leaves_no_view(barred, query):
    session, table = Session(open_in_memory), pa.table({"n": [1, 2]})
    if barred:
        session.relation(f"SET {barred} = false")
    assert session.value(query.format(session.lend(table))) == 3
    assert session.value("SELECT count(*) FROM duckdb_views() WHERE NOT internal") == 0


def test_a_file_that_the_caller_has_open_is_not_taken_for_ours(tmp_path):
    with duckdb.connect(tmp_path / "shop.duckdb") as theirs:
        theirs.execute("SET GLOBAL python_enable_replacements = false")
        with duckmine.connect(tmp_path / "shop.duckdb") as db:
            assert db.load([["a", "b"], ["a"]]).support(["a"]) == 2


FORKING = """
    import os, signal, sys, duckmine
    db = duckmine.connect(sys.argv[1])
    shop = db.load([["a", "b"], ["a"], ["b"]], name=sys.argv[2] or None)
    shop.count(engine="sql", threads=3)
    if (child := os.fork()) == 0:
        signal.alarm(60)
        try:
            print(eval(sys.argv[3]))
        except duckmine.StoreError as error:
            print("refused" if "fork" in str(error) else error)
        db.close()
        del db, shop
        sys.exit()
    print(os.waitpid(child, 0)[1], len(shop.mine(engine="sql", name="hits")))
"""
COUNT = "shop.count('size > 0', engine='sql', threads=1)"
ABORTS_A_CHILD = "DuckDB 1 starts threads on import, and aborts at the exit of a child that has connected"


@pytest.mark.parametrize(
    ("file", "name", "asked", "said"),
    [
        pytest.param("", "", COUNT, "3", marks=pytest.mark.skipif(duckdb.__version__ < "2", reason=ABORTS_A_CHILD)),
        ("", "shop", COUNT, "refused"),
        ("shop.duckdb", "shop", "db.ls()", "refused"),
        ("shop.duckdb", "shop", "duckmine.connect('shop.duckdb')", "refused"),
    ],
)
def test_a_forked_child_answers_or_is_refused_and_the_parent_goes_on(tmp_path, file, name, asked, said):
    command = [sys.executable, "-W", "ignore", "-c", textwrap.dedent(FORKING), file, name, asked]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=120)
    assert (done.stdout.split(), done.stderr) == ([said, "0", "4"], "")

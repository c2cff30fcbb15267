"""duckmine as a guest on a connection that someone else opened."""

import duckdb
import pytest

import duckmine
from tests.tables import supports

BASKETS = "SELECT * FROM (VALUES (1, 'p', 'a'), (1, 'q', 'a'), (2, 'p', 'b')) AS t(basket, item, shop)"
LONG = {"id": "basket", "item": "item", "labels": "shop"}
ANSWER = {frozenset("p"): 2, frozenset("pq"): 1}
EVERYTHING = """
    SELECT table_name FROM duckdb_tables() UNION ALL SELECT view_name FROM duckdb_views() WHERE NOT internal
    UNION ALL SELECT function_name FROM duckdb_functions() WHERE NOT internal ORDER BY 1
"""
SETTINGS = "SELECT name, value FROM duckdb_settings() ORDER BY 1"


@pytest.fixture
def con():
    with duckdb.connect() as connection:
        connection.execute(f"CREATE TABLE baskets AS {BASKETS}")
        yield connection


def rows(connection, query):
    return connection.execute(query).fetchall()


def test_mining_without_a_name_leaves_nothing_even_if_never_closed(con, engine):
    dataset = duckmine.connect(con).load("baskets", **LONG)
    where = "items @> (SELECT min(item) FROM baskets) AND support(shop = 'a') > 0"
    assert supports(dataset.mine(where, engine=engine)) == ANSWER
    assert dataset.closure(["q"]) == ["p", "q"]
    assert len(dataset.rules(min_confidence=1).to_arrow()) == 1
    assert rows(con, EVERYTHING) == [("baskets",)]


def test_closing_removes_what_a_relation_needed_and_leaves_the_connection_open(con):
    with duckmine.connect(con) as db:
        dataset = db.load("baskets", **LONG)
        result, rules = dataset.mine(), dataset.rules(min_confidence=1)
        assert result.relation.order("size").select("items").fetchall() == [(["p"],), (["p", "q"],)]
        assert rules.relation.select("body, head").fetchall() == [(["q"], ["p"])]
    assert rows(con, EVERYTHING) == [("baskets",)]
    assert supports(result) == ANSWER
    with pytest.raises(duckmine.StoreError, match="closed"):
        db.load([["p"]])


@pytest.mark.parametrize(
    ("made", "source"),
    [
        (f"CREATE VIEW v AS {BASKETS}", "v"),
        (f"CREATE TEMP TABLE t AS {BASKETS}", "t"),
        (f'CREATE TABLE "it\'s ""x""" AS {BASKETS}', 'it\'s "x"'),
        (f'CREATE SCHEMA "a b"; CREATE TABLE "a b"."c.d" AS {BASKETS}', '"a b"."c.d"'),
        (f"ATTACH ':memory:' AS far; CREATE TABLE far.t AS {BASKETS}", "far.t"),
        (f"ATTACH ':memory:' AS far; CREATE TABLE far.t AS {BASKETS}; USE far", "t"),
        ("SELECT 1", "SELECT * FROM baskets WHERE basket < 9"),
    ],
)
def test_any_table_view_or_query_is_a_source(con, made, source):
    con.execute(made)
    assert supports(duckmine.connect(con).load(source, **LONG).mine()) == ANSWER


@pytest.mark.parametrize("ending", ["COMMIT", "ROLLBACK"])
def test_the_caller_ends_the_transaction(con, ending):
    con.execute("BEGIN; INSERT INTO baskets VALUES (3, 'p', 'b')")
    db = duckmine.connect(con)
    result = db.load("baskets", "d", **LONG).mine(name="r")
    assert rows(con, "SELECT max(support) FROM r") == [(3,)]
    assert rows(con.cursor(), EVERYTHING) == [("baskets",)]
    con.execute(ending)
    if ending == "COMMIT":
        assert rows(con.cursor(), "SELECT max(support) FROM r") == [(3,)]
        return
    assert rows(con, EVERYTHING) == [("baskets",)]
    with pytest.raises(duckmine.StoreError, match="dropped"):
        result.to_arrow()
    assert supports(db.load("baskets", "d", **LONG).mine(name="r")) == ANSWER


def test_what_has_no_name_survives_a_rollback(con):
    con.execute("BEGIN")
    dataset = duckmine.connect(con).load("baskets", **LONG)
    result = dataset.mine()
    assert len(result.relation.fetchall()) == 2
    con.execute("ROLLBACK")
    assert len(result.relation.fetchall()) == 2
    assert supports(dataset.mine("support(shop = 'a') = 1")) == ANSWER


def test_a_rollback_brings_back_a_replaced_result(con):
    db = duckmine.connect(con)
    dataset = db.load("baskets", "d", **LONG)
    dataset.mine(name="r")
    con.execute("BEGIN")
    dataset.mine(min_support=2, name="r", replace=True)
    db.drop("d")
    con.execute("ROLLBACK")
    assert supports(db.result("r")) == supports(db.dataset("d").mine()) == ANSWER


FAILURES = {
    "syntax": lambda db, d: d.mine("size >"),
    "unknown column": lambda db, d: d.mine("support(nope = 1) > 0", name="r"),
    "unknown table": lambda db, d: d.mine("items <@ (SELECT a FROM nope)"),
    "bad value": lambda db, d: d.mine("support(shop = 3) > 0"),
    "bad value in a subquery": lambda db, d: d.mine("items <@ (SELECT item::INTEGER FROM baskets)"),
    "no source": lambda db, d: db.load("nope", "e"),
    "source syntax": lambda db, d: db.load("SELECT FROM WHERE"),
    "source column": lambda db, d: db.load("SELECT nope FROM baskets"),
    "source value": lambda db, d: db.load("SELECT item::INTEGER FROM baskets"),
    "keep": lambda db, d: db.load("baskets", "e", keep_objects="shop = 3", **LONG),
    "taken name": lambda db, d: d.mine(name="baskets", replace=True),
    "sql": lambda db, d: db.sql("SELEC 1"),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_leaves_the_transaction_usable(con, failure):
    db = duckmine.connect(con)
    con.execute("BEGIN; CREATE TABLE work AS SELECT 1")
    with pytest.raises(duckmine.InputError):
        FAILURES[failure](db, db.load("baskets", **LONG))
    con.execute("COMMIT")
    assert rows(con, EVERYTHING) == [("baskets",), ("work",)]


def test_a_failure_that_does_abort_the_transaction_says_so(con):
    con.execute("BEGIN; CREATE TABLE unseen AS FROM baskets")
    with pytest.raises(duckmine.InputError, match="aborted the open transaction"):
        duckmine.connect(con).load("SELECT item::INTEGER FROM unseen")


def test_a_time_out_leaves_the_transaction_usable(con, engine):
    dataset = duckmine.connect(con).load([[f"i{j}" for j in range(40) if j != i] for i in range(40)])
    con.execute("BEGIN; CREATE TABLE work AS SELECT 1")
    with pytest.warns(RuntimeWarning):
        result = dataset.mine(timeout=0.3, engine=engine, name="r")
    con.execute("COMMIT")
    assert not result.complete
    assert rows(con, "SELECT count(*) FROM r, work") == [(len(result),)]


def test_ctrl_c_inside_a_transaction_stores_nothing_and_loses_nothing(con):
    db = duckmine.connect(con)
    dataset = db.load("baskets", "d", **LONG)
    dataset.mine(name="r")
    con.execute("BEGIN; CREATE TABLE work AS SELECT 1")
    before = rows(con, EVERYTHING)

    def interrupt(task, share):
        if task.startswith("Searching"):
            raise KeyboardInterrupt

    db._store.progress = interrupt
    with pytest.raises(KeyboardInterrupt):
        dataset.mine(min_support=2, name="r", replace=True, reuse=False)
    con.execute("COMMIT")
    assert rows(con, EVERYTHING) == before
    assert supports(db.result("r")) == ANSWER


@pytest.mark.parametrize(
    "setup", ["SELECT 1", "SET threads = 3; SET memory_limit = '1GB'", "BEGIN", "SET lock_configuration = true"]
)
def test_settings_are_restored(con, engine, setup):
    con.execute(setup)
    before = rows(con, SETTINGS)
    dataset = duckmine.connect(con).load("baskets", **LONG)
    assert supports(dataset.mine(threads=1, memory="700MB", engine=engine)) == ANSWER
    with pytest.raises(duckmine.ConstraintError):
        dataset.mine("nope > 1", threads=1, memory="700MB", engine=engine)
    assert rows(con, SETTINGS) == before


def test_a_read_only_database_is_mined_and_not_written(tmp_path):
    path = tmp_path / "shop.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute(f"CREATE TABLE baskets AS {BASKETS}")
    before = path.read_bytes()
    with duckdb.connect(path, read_only=True) as connection:
        with duckmine.connect(connection) as db:
            db.load("baskets", **LONG).mine(name="r")
            db.load("baskets", "d", **LONG)
            assert supports(db.result("r")) == ANSWER
            assert rows(connection, "SELECT d_support(['q']), count(*) FROM r_items") == [(1, 3)]
        assert rows(connection, EVERYTHING) == [("baskets",)]
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_the_store_is_the_database_in_use_on_connecting(con, tmp_path):
    con.execute(f'ATTACH \'{tmp_path}/far.duckdb\' AS "far away"; USE "far away"')
    db = duckmine.connect(con)
    dataset = db.load("memory.baskets", "d", **LONG)
    con.execute("USE memory")
    assert supports(dataset.mine("support(shop = 'a') = 1", name="r")) == ANSWER
    assert rows(con, 'SELECT current_database(), count(items) FROM "far away".r') == [("memory", 2)]
    con.execute('DETACH "far away"')
    assert rows(con, EVERYTHING) == [("baskets",)]
    with duckmine.connect(tmp_path / "far.duckdb") as reopened:
        assert supports(reopened.result("r")) == ANSWER


def test_a_result_goes_to_the_schema_that_it_names(con):
    con.execute('CREATE SCHEMA "my lab"')
    db = duckmine.connect(con)
    db.load("baskets", **LONG).mine(name="my lab.it's")
    assert rows(con, 'SELECT count(items) FROM "my lab"."it\'s"') == [(2,)]


def test_a_half_fetched_result_of_the_callers_is_no_obstacle(con):
    db = duckmine.connect(con)
    for use in (db.ls, lambda: db.sql("SELECT 1").fetchall(), lambda: db.load("baskets", **LONG).extent(["q"])):
        con.execute("FROM range(9000)").fetchone()
        assert use() is not None
    assert con.sql("SELECT 1").fetchall() == [(1,)]


def test_a_wrapper_that_forwards_to_a_connection_stands_for_it(con):
    class Wrapper:
        def __getattr__(self, name):
            return getattr(con, name)

    assert supports(duckmine.connect(Wrapper()).load("baskets", **LONG).mine()) == ANSWER

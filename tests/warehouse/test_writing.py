import json
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest

import duckmine
from duckmine.warehouses.tables import tables_at

OLD = [["p", 'O\'Brien "é"'], ["p"]]
NEW = [["x", "y"], ["x"], ["x"]]


def patterns(warehouse, table="hits"):
    rows = warehouse.rows(f"SELECT items, support FROM {table}")
    return sorted((json.loads(items) if isinstance(items, str) else items, support) for items, support in rows)


def test_patterns_become_tables(warehouse):
    result = duckmine.mine(OLD, objects=True)
    result.write(warehouse.url, "hits")
    assert warehouse.tables() == {"hits", "hits_items", "hits_objects"}
    assert patterns(warehouse) == [(["p"], 2), (OLD[0], 1)]
    rows = result.to_arrow(keys=True).to_pylist()
    keyed = [(row["pattern_id"], row["pattern_key"], row["frequency"]) for row in rows]
    assert sorted(warehouse.rows("SELECT pattern_id, pattern_key, frequency FROM hits")) == keyed
    for table, column, listed in (("hits_items", "attribute", "items"), ("hits_objects", "object", "objects")):
        expected = [(row["pattern_id"], name) for row in rows for name in row[listed]]
        assert sorted(warehouse.rows(f"SELECT pattern_id, {column} FROM {table}")) == sorted(expected)


def test_rules_become_tables(warehouse, db):
    db.load(NEW).rules(min_confidence=1, name="rules").write(warehouse.url)
    assert warehouse.rows("SELECT support, confidence, length(rule_key) FROM rules") == [(1, 1.0, 32)]
    assert sorted(warehouse.rows("SELECT * FROM rules_items")) == [(1, "body", "y"), (1, "head", "x")]


def test_an_empty_result_has_its_tables(warehouse):
    duckmine.mine(OLD, min_support=9).write(warehouse.url, "hits")
    assert patterns(warehouse) == warehouse.rows("SELECT * FROM hits_items") == []


@pytest.mark.parametrize("name", ['Night\'s "Hits"; --', '"v1.2"'])
def test_awkward_names(warehouse, name):
    for _ in range(2):
        duckmine.mine(OLD).write(warehouse.url, name, replace=True)
    stored = name.strip('"')
    assert warehouse.tables() == {stored, f"{stored}_items"}


def test_replacing_must_be_asked_for_and_keeps_views(warehouse):
    duckmine.mine(OLD).write(warehouse.url, "hits")
    warehouse.run("CREATE VIEW dashboard AS SELECT items, support FROM hits")
    with pytest.raises(duckmine.InputError, match="--replace"):
        duckmine.mine(NEW).write(warehouse.url, "hits")
    duckmine.mine(NEW).write(warehouse.url, "hits", replace=True)
    assert patterns(warehouse, "dashboard") == [(["x"], 3), (["x", "y"], 1)]


def test_replacing_removes_a_table_that_the_new_result_lacks(warehouse):
    duckmine.mine(OLD, objects=True).write(warehouse.url, "hits")
    duckmine.mine(NEW).write(warehouse.url, "hits", replace=True)
    assert warehouse.tables() == {"hits", "hits_items"}


@pytest.mark.parametrize("theirs", ["hits", "hits_items", "hits_objects"])
def test_the_users_table_is_never_replaced(warehouse, theirs):
    warehouse.run(f"CREATE TABLE {theirs} (a INTEGER)", f"INSERT INTO {theirs} VALUES (1)")
    with pytest.raises(duckmine.InputError, match="did not write"):
        duckmine.mine(OLD, objects=True).write(warehouse.url, "hits", replace=True)
    assert warehouse.tables() == {theirs}
    assert warehouse.rows(f"SELECT * FROM {theirs}") == [(1,)]


def test_a_table_of_another_result_or_put_in_our_place_is_not_replaced(warehouse):
    result = duckmine.mine(OLD)
    result.write(warehouse.url, "hits")
    with pytest.raises(duckmine.InputError, match="did not write"):
        result.write(warehouse.url, "hits_items", replace=True)
    warehouse.run("DROP TABLE hits", "CREATE TABLE hits (a INTEGER)")
    with pytest.raises(duckmine.InputError, match="did not write"):
        result.write(warehouse.url, "hits", replace=True)


@pytest.mark.parametrize("objects", [False, True], ids=["refilled", "created anew"])
def test_a_write_that_stops_halfway_leaves_the_old_tables(warehouse, objects):
    duckmine.mine(OLD).write(warehouse.url, "hits")
    before, rows = patterns(warehouse), duckmine.mine(NEW).to_arrow(objects=objects, keys=True)

    def batches():
        yield from rows.to_batches()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), tables_at(warehouse.url, "hits", True) as write:
        write(pa.RecordBatchReader.from_batches(rows.schema, batches()))
    assert (warehouse.tables(), patterns(warehouse)) == ({"hits", "hits_items"}, before)


def test_a_write_that_the_database_refuses_leaves_the_old_tables(warehouse):
    duckmine.mine([["p"]]).write(warehouse.url, "hits")
    warehouse.run("CREATE UNIQUE INDEX once ON hits_items (attribute)")
    with pytest.raises(duckmine.StoreError, match="as they were"):
        duckmine.mine(NEW).write(warehouse.url, "hits", replace=True)
    assert patterns(warehouse) == [(["p"], 1)]


def test_two_jobs_at_once_leave_one_result(warehouse):
    results = [duckmine.mine(NEW) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda result: result.write(warehouse.url, "hits", replace=True), results))
    assert len(patterns(warehouse)) == 2


def test_a_refused_write_makes_no_sqlite_file(sqlite):
    for name, message in ((None, "no name"), ("", "cannot name"), ("lab.hits", "no schema 'lab'")):
        with pytest.raises(duckmine.InputError, match=message):
            duckmine.mine(OLD).write(sqlite.url, name)
    assert not sqlite.path.exists()


@pytest.mark.service
def test_postgres_schemas_and_long_names(postgres):
    postgres.run('CREATE SCHEMA "My Lab"')
    duckmine.mine(OLD).write(postgres.url, "My Lab.hits")
    assert len(patterns(postgres, '"My Lab".hits')) == 2
    with pytest.raises(duckmine.InputError, match="shorter"):
        duckmine.mine(OLD).write(postgres.url, "x" * 60)


def test_one_command_goes_from_table_to_table(warehouse, cli, tmp_path):
    warehouse.run("CREATE TABLE sales (id INTEGER, item TEXT)", "INSERT INTO sales VALUES (1, 'p'), (1, 'q'), (2, 'p')")
    before = set(tmp_path.iterdir())
    for command in ("rules", "mine"):
        outcome = cli(command, warehouse.url, "--query=sales", "-o", warehouse.url, "--name=hits", "--replace")
        assert (outcome.status, outcome.out) == (0, ""), outcome.err
    assert patterns(warehouse) == [(["p"], 2), (["p", "q"], 1)]
    assert set(tmp_path.iterdir()) == before


def test_the_command_writes_a_stored_result(sqlite, cli, tmp_path):
    (tmp_path / "b.dat").write_text("1 2\n1\n")
    cli("mine", "b.dat", "--db=s.duckdb", "--name=r")
    assert "'hits', 'hits_items'" in cli("write", "r", sqlite.url, "--db=s.duckdb", "--name=hits").err
    assert patterns(sqlite) == [(["1"], 2), (["1", "2"], 1)]
    assert cli("write", "r", "out.csv", "--db=s.duckdb").status == 2

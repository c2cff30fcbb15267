import json
import os
import random
import signal
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import duckmine
from duckmine.engines.spark import engine as driver
from duckmine.engines.spark.cluster import our_python_where_local
from duckmine.engines.spark.executor import work
from tests.manual import run_page
from tests.mining.test_implied_and_valued import drawn
from tests.mining.test_parts import skewed
from tests.tables import load, random_table, supports
from tests.warehouse import awkward, scoring

pytestmark = pytest.mark.service
TABLE = random_table(random.Random(3), 14, 10, 0.6)


@pytest.fixture
def on(spark):
    return {"engine": "spark", "spark": spark}


@pytest.fixture
def larger(db):
    """All subsets of 18 items are closed, which takes the kernels several slices."""
    return db.load([[f"i{j}" for j in range(18) if j != i] for i in range(18)])


def digest(source):
    """The number of rows, of distinct ids and of distinct patterns, and a sum over their content."""
    query = "SELECT count(*), count(DISTINCT pattern_id), count(DISTINCT items), sum(hash(items, support)) FROM source"
    return duckdb.connect().register("source", source).execute(query).fetchall()


@pytest.mark.parametrize(
    ("kind", "search", "where", "accepts"),
    [
        ("closed", "objects", None, lambda items, objects: True),
        ("closed", "attributes", "size > 3 OR 'a1' IN items", lambda items, objects: len(items) > 3 or "a1" in items),
        ("all", "objects", "area <= 12", lambda items, objects: len(items) * len(objects) <= 12),
        ("all", "attributes", None, lambda items, objects: True),
    ],
)
def test_spark_agrees_with_brute_force(db, on, tmp_path, kind, search, where, accepts):
    dataset, options = load(db, TABLE), {"kind": kind, "search": search, "min_support": 0, **on}
    expected = TABLE.answer(kind, 0, accepts)
    assert supports(dataset.mine(where, **options)) == expected
    summary = dataset.mine_to(f"{tmp_path}/out.parquet/", where, objects=True, **options)
    rows = pq.read_table(tmp_path / "out.parquet").to_pylist()
    assert {frozenset(row["items"]): len(row["objects"]) for row in rows} == expected
    assert summary["rows"] == len({row["pattern_id"] for row in rows}) == len(expected)


def test_other_questions_agree_with_the_native_engine(db, on):
    dataset = load(db, TABLE)
    for options in ({"kind": "maximal", "min_support": 3}, {"kind": "generators"}, {"top": 5, "by": "area"}):
        assert supports(dataset.mine(**options, **on)) == supports(dataset.mine(**options, engine="native"))
    assert len(dataset.rules(min_support=4, **on)) == len(dataset.rules(min_support=4, engine="native"))


def test_the_workloads_give_their_counts(shared, on):
    from benchmarks.workloads import workloads

    for workload in workloads("wide", "tall", "constrained"):
        count = workload.load().count(workload.where, min_support=workload.min_support, **on)
        assert (workload.name, count) == (workload.name, workload.closed_sets)


def test_constraints_prune_as_they_do_locally(larger, on):
    local, spread = (larger.mine("size <= 2", **options).summary for options in ({"engine": "native"}, on))
    assert spread["rows"] == local["rows"] == 172
    assert spread["nodes_visited"] < 2 * local["nodes_visited"]


def test_a_task_that_fails_once_neither_loses_nor_repeats(larger, on, tmp_path, monkeypatch):
    marks = str(tmp_path)

    def failing_once(broadcast, order):
        from pyspark import TaskContext

        # All the work is done and written before the failure, and the second attempt stops at another place.
        first = TaskContext.get().attemptNumber() == 0 and order.number <= 2
        report = work(broadcast, type(order)(order.number, order.task, 9.0 if first else 0.0, order.most_bytes))
        if first:
            Path(marks, f"{order.number}.failed").touch()
            raise OSError("The executor was lost.")
        return report

    monkeypatch.setattr(driver, "work", failing_once)
    expected = digest(larger.mine(engine="native").to_arrow())
    assert digest(larger.mine(**on).to_arrow()) == expected
    summary = larger.mine_to(f"{tmp_path}/out.parquet/", **on)
    assert digest(pq.read_table(tmp_path / "out.parquet")) == expected
    assert summary["spark_tasks"] > 2
    assert len(list(tmp_path.glob("*.failed"))) == 2
    # The driver writes only the one concept that no search visits.
    assert pq.read_metadata(tmp_path / "out.parquet/part-000000.parquet").num_rows <= 1


def test_a_job_that_keeps_failing_leaves_the_old_folder(db, on, tmp_path, monkeypatch):
    dataset, folder = load(db, TABLE), tmp_path / "out.parquet"
    dataset.mine_to(f"{folder}/", **on)
    dataset.mine_to(folder, min_support=5, **on)
    assert json.loads((folder / "_duckmine.json").read_text())["min_count"] == 5
    monkeypatch.setattr(driver, "work", lambda broadcast, order: __import__("not_installed"))
    with pytest.raises(duckmine.InputError, match="Install duckmine in the executors"):
        dataset.mine_to(folder, **on)
    assert len(pq.read_table(folder)) == len(TABLE.answer(min_support=5))
    assert list(tmp_path.iterdir()) == [folder]


def test_a_folder_of_other_data_is_not_replaced(db, on, tmp_path):
    pq.write_table(pa.table({"a": [1]}), tmp_path / "part-0.parquet")
    with pytest.raises(duckmine.InputError, match="did not write"):
        load(db, TABLE).mine_to(tmp_path, format="parquet", **on)


def test_a_limit_or_a_time_out_ends_an_endless_search(db, on, spark):
    dataset = db.load([[f"i{j}" for j in range(50) if j != i] for i in range(50)])
    assert len(dataset.mine(limit=1000, **on)) == 1000
    with pytest.raises(duckmine.ResourceError, match="time"):
        dataset.count(timeout=2, **on)
    assert not spark.sparkContext.statusTracker().getActiveJobsIds()


def test_the_running_session_is_used_and_another_master_refused(spark, cli, tmp_path):
    (tmp_path / "b.dat").write_text("1 2\n1\n")
    for master in ([], ["--spark", spark.sparkContext.master]):
        assert cli("mine", "b.dat", "--count", "--engine=spark", *master).out == "2\n"
    assert "already running" in cli("mine", "b.dat", "--engine=spark", "--spark=local[1]").err
    with pytest.raises(duckmine.InputError, match="classic SparkSession"):
        duckmine.mine([["p"]], engine="spark", spark=3)


def test_a_dataframe_gives_the_same_patterns(spark, db):
    connection = duckdb.connect().execute(";".join(awkward.statements()))
    rows = connection.sql(f"FROM {awkward.quoted(awkward.TABLE)}").to_arrow_table()
    assert awkward.mined(db, spark.createDataFrame(rows)) == awkward.expected()
    with pytest.raises(duckmine.InputError, match=r"Spark could not deliver.*broken"):
        db.load(spark.sql("SELECT string(raise_error('broken'))"))


@pytest.fixture
def lines(tmp_path):
    """A Parquet file of lines with repeats and empty cells, and the oracle's table for it."""
    table = skewed(random.Random(4), 600, 8)
    pairs = [(name, item) for name, row in table.rows.items() for item in [*sorted(row), *sorted(row)[:1], None, ""]]
    pq.write_table(pa.table(list(zip(*pairs, strict=True)), ["order", "the.item"]), path := tmp_path / "lines.parquet")
    return path, table, {"id": "order", "item": "the.item", "min_support": 3}


def stayed_on_spark(summary):
    return summary["parts"] > 1 and not summary["notes"]


@pytest.mark.parametrize(
    ("kind", "where", "accepts"),
    [
        ("closed", None, lambda items, objects: True),
        ("closed", "'a1' IN items AND area >= 30", lambda items, o: "a1" in items and len(items) * len(o) >= 30),
        ("maximal", None, lambda items, objects: True),
        ("generators", None, lambda items, objects: True),
    ],
)
def test_parts_made_by_spark_agree_with_brute_force(on, lines, kind, where, accepts):
    path, table, options = lines
    found = duckmine.mine(path, where, kind=kind, **options, **on)
    assert supports(found) == table.answer(kind, 3, accepts) and stayed_on_spark(found.summary)
    for row in found.to_arrow(objects=True).to_pylist():
        assert set(row["objects"]) == table.extent(row["items"])


def test_a_dataframe_of_baskets_stays_on_spark(db, on, spark, lines):
    table = lines[1]
    baskets = spark.createDataFrame([(sorted(row) * 2 or None,) for row in table.rows.values()], "items array<string>")
    answer = db.ask(baskets, kind="all", min_support=3, **on)
    assert answer.count() == len(table.answer("all", 3)) and stayed_on_spark(answer.summary)
    assert "Leave the data on Spark" in answer.explain()


@pytest.mark.parametrize("source", ["values", "levels and values"])
def test_values_and_implied_items_reach_a_folder(db, on, tmp_path, source):
    _, formulas, dataset = next(drawn(db, source, 1, objects=30))
    for kind in ("closed", "all"):
        dataset.mine_to(folder := f"{tmp_path}/{kind}.parquet/", "utility > 0", kind=kind, **on)
        found = {frozenset(row["items"]): row["utility"] for row in pq.read_table(folder).to_pylist()}
        table = formulas.table
        expected = table.answer(kind, 1, lambda *pattern, table=table: table.utility(*pattern) > 0)
        assert found and found == {items: float(table.utility(items, table.extent(items))) for items in expected}


def test_what_spark_cannot_serve_is_gathered_with_a_note(db, on, lines):
    path, _, options = lines
    cases = [("'o1' IN objects", {}, "single objects"), (None, {"top": 1}, "--top is applied")]
    for where, more, reason in [*cases, ("'a1' IN items", {"name": "kept"}, "a stored result")]:
        found = duckmine.mine(path, where, **options, **more, **on)
        assert supports(found) == supports(duckmine.mine(path, where, **options, **more))
        assert "gathered on the driver" in found.summary["notes"][0] and reason in found.summary["notes"][0]


def test_data_too_large_for_the_driver_outlasts_a_killed_executor(db, on, spark, tmp_path):
    def executor_process(_):
        # A Python worker is the child of a daemon, which the executor started.
        return int(Path(f"/proc/{os.getppid()}/stat").read_text().rpartition(")")[2].split()[1])

    duckdb.sql("SELECT range // 4 AS id, repeat('x', 99) || (hash(range) % 99 * (hash(-range) % 99) // 99) AS item"
               " FROM range(600000)").write_parquet(path := str(tmp_path / "lines.parquet"))  # fmt: skip
    frame, options = spark.read.parquet(path), {"id": "id", "item": "item", "min_support": 20}
    with pytest.raises(duckmine.InputError, match="Spark could not deliver"):
        db.load(frame, id="id", item="item")
    with our_python_where_local(spark.sparkContext):
        victims = spark.sparkContext.parallelize([0], 1).map(executor_process).collect()

    def kill_once(task, share):
        if task.startswith("Searching") and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    db.progress = kill_once
    (answer := db.ask(frame, **options, **on)).write(f"{tmp_path}/out.parquet/")
    assert not victims and stayed_on_spark(answer.summary)
    found, expected = pq.read_table(tmp_path / "out.parquet"), duckmine.mine(path, **options).to_arrow()
    assert digest(found) == digest(expected) and answer.summary["rows"] == len(expected)
    assert pq.read_metadata(tmp_path / "out.parquet/part-000000.parquet").num_rows <= 1


@pytest.mark.parametrize("case", scoring.CASES)
def test_scoring_on_spark(case, spark):
    def run(query, rows):
        spark.createDataFrame(rows).createOrReplaceTempView(f"`{scoring.TABLE}`")
        return [tuple(row) for row in spark.sql(query).collect()]

    case("spark", run)


def test_the_page_on_spark(spark, tmp_path):
    run_page("docs/spark.md", tmp_path)
    assert len(pq.read_table(tmp_path / "bundles.parquet")) == 4


def put(path, item="a", names=("order", "item")):
    """Enough orders for Spark to keep them."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table([range(600), [f"{item}{order % 3}" for order in range(600)]], names), path)


@pytest.mark.parametrize(
    ("source", "files", "options"),
    [
        ("delta/k=a", ["delta/k=a/0.parquet", "delta/_delta_log/0.json"], {}),
        ("delta/*.parquet", ["delta/0.parquet", "delta/_delta_log/0.json"], {}),
        ("hudi", ["hudi/0.parquet", "hudi/.hoodie/log"], {}),
        ("nested", ["nested/0.parquet", "nested/more/0.parquet"], {}),
        ("mixed", ["mixed/0.parquet", ("mixed/1.parquet", "a", ("order", "other"))], {}),
        ("a[1].parquet", ["a[1].parquet", ("a1.parquet", "b")], {}),
        ("codes", ["codes/store=07/0.parquet", "codes/store=7/0.parquet"], {"id": ["store", "order"]}),
        ("twice", ["twice/item=x/0.parquet"], {}),
        ("sales", ["sales/0.parquet"], {}),
        ("lists.parquet", [("lists.parquet", "a,b", ("order", "items"))], {"item": "items"}),
        ("ticks.parquet", [("ticks.parquet", "a", ("the `order`", "item"))], {"id": "the `order`"}),
    ],
)
def test_a_path_means_the_same_to_spark(db, on, tmp_path, monkeypatch, source, files, options):
    def outcome(**engine):
        try:
            return supports(db.ask(source, **{"id": "order", "item": "item", **options}, **engine).collect())
        except duckmine.InputError as error:
            return str(error)

    monkeypatch.chdir(tmp_path)
    db.sql("""CREATE TABLE sales AS SELECT 1 AS "order", 'tea' AS item""")
    for file in files:
        put(*file) if isinstance(file, tuple) else put(file)
    assert outcome(**on) == outcome()


def test_a_hive_folder_stays_on_spark(db, on, tmp_path):
    for store in ("x%2Fy é", "z"):
        put(tmp_path / f"the sales/store={store}/year=7/0.parquet")
    answer = db.ask(tmp_path / "the sales", id=["store", "year", "order"], item="item", min_support=400, **on)
    assert answer.count() == 4 and "Read as long, on Spark." in answer.dataset_summary["notes"]

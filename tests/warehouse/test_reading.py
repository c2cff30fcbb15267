import csv
from decimal import Decimal

import duckdb
import pytest

import duckmine
from duckmine.errors import OutOfTime
from tests.tables import supports
from tests.warehouse import awkward
from tests.warehouse.databases import PASSWORD

BASKETS = "CREATE TABLE baskets (basket INTEGER, item TEXT)", "INSERT INTO baskets VALUES (1, 'p'), (1, 'q'), (2, 'p')"
ANSWER = {frozenset("p"): 2, frozenset("pq"): 1}
LONG = {"id": "basket", "item": "item"}


def test_a_csv_gives_the_expected_patterns(tmp_path):
    with (tmp_path / "wide.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([awkward.COLUMNS, *awkward.ROWS])
    assert awkward.mined(duckmine.connect(), tmp_path / "wide.csv") == awkward.expected()


def test_a_duckdb_table_gives_the_same_patterns():
    connection = duckdb.connect()
    connection.execute(";".join(awkward.statements()))
    assert awkward.mined(duckmine.connect(connection), awkward.TABLE) == awkward.expected()


def test_a_warehouse_gives_the_same_patterns(warehouse, db):
    warehouse.run(*awkward.statements())
    assert awkward.mined(db, warehouse.url, query=awkward.TABLE) == awkward.expected()


@pytest.mark.parametrize(
    "query",
    [None, "baskets", "BASKETS", '"baskets"', "select * from baskets;\n", "/* a */ SELECT * FROM baskets -- b"],
)
def test_ways_to_name_the_rows(warehouse, query):
    warehouse.run(*BASKETS)
    assert supports(duckmine.mine(warehouse.url, query=query, **LONG)) == ANSWER


def test_a_side_table_is_named_after_a_hash(warehouse):
    prices = "CREATE TABLE prices (item TEXT, price NUMERIC(5, 2))", "INSERT INTO prices VALUES ('p', 0.1), ('q', 0.2)"
    warehouse.run(*BASKETS, *prices)
    options = {"query": "baskets", "attribute_table": f"{warehouse.url}#prices", **LONG}
    assert supports(duckmine.mine(warehouse.url, "sum(items.price) = 0.3", **options)) == {frozenset("pq"): 1}


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (None, "Say what to read.*'baskets', 'other'"),
        ("basket", "Did you mean 'baskets'"),
        ("SELECT nope FROM baskets", "Cannot read.*nope"),
        ("DELETE FROM baskets", "one SELECT"),
        ("WITH old AS (SELECT 1) DELETE FROM baskets", "Cannot read"),
        ("SELECT 1; DELETE FROM baskets", "Cannot read"),
    ],
)
def test_a_bad_query_is_explained_and_changes_nothing(warehouse, db, query, message):
    warehouse.run(*BASKETS, "CREATE TABLE other (a TEXT)")
    with pytest.raises(duckmine.InputError, match=message):
        db.load(warehouse.url, query=query)
    assert warehouse.rows("SELECT count(*) FROM baskets") == [(3,)]


def test_an_empty_table_has_no_objects(warehouse, db):
    warehouse.run(BASKETS[0])
    assert db.load(warehouse.url, **LONG).shape == (0, 0)


def test_a_query_stops_at_the_time_limit(warehouse):
    warehouse.run(*BASKETS)
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT count(*) FROM n"
    with pytest.raises(OutOfTime):
        duckmine.mine(warehouse.url, query=endless, timeout=0.3)


def test_sqlite_keeps_the_values_of_a_column_that_changes_type(sqlite, db):
    sqlite.run(
        "CREATE TABLE t (id, item, weight)",
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 90000) "
        "INSERT INTO t SELECT i, NULL, 1 FROM n",
        "INSERT INTO t VALUES (9007199254740993, 0.30000000000000004, ''), (-1.5, 'x', 0.5)",
        "INSERT INTO t VALUES ('007', 7, 2), (0, x'ff', 2)",
    )
    dataset = db.load(sqlite.url, id="id", item="item", labels="weight")
    assert dataset.attributes["attribute"].to_pylist() == ["0.30000000000000004", "x", "7", "\\xff"]
    assert dataset.objects.slice(90000).to_pydict() == {
        "object": ["9007199254740993", "-1.5", "007", "0"],
        "weight": [None, 0.5, 2.0, 2.0],
    }


def test_sqlite_paths(sqlite, monkeypatch):
    sqlite.run(*BASKETS)
    monkeypatch.chdir(sqlite.path.parent)
    for path in (sqlite.path, sqlite.path.name):
        for scheme in ("sqlite:", "sqlite://", "sqlite:///"):
            assert supports(duckmine.mine(f"{scheme}{path}", **LONG)) == ANSWER


def test_a_missing_or_foreign_sqlite_file_is_explained(tmp_path, db):
    with pytest.raises(duckmine.InputError, match="no SQLite database"):
        db.load(f"sqlite:{tmp_path}/none.db")
    assert not list(tmp_path.iterdir())
    (tmp_path / "text.db").write_text("a,b\n" * 100)
    with pytest.raises(duckmine.InputError, match="not a database"):
        db.load(f"sqlite:{tmp_path}/text.db")


@pytest.mark.service
def test_postgres_types(postgres, db):
    postgres.run("CREATE TYPE mood AS ENUM ('calm')", 'CREATE SCHEMA "my lab"')
    cells = {
        "'a371773c-9c75-4153-90e7-2512e3faa472'::uuid": "a371773c-9c75-4153-90e7-2512e3faa472",
        "'calm'::mood": "calm",
        "'ab'::char(4)": "ab",
        "'10.1.2.3/8'::inet": "10.1.2.3/8",
        "1.25::money": Decimal("1.25"),
        "0.00001::numeric(16, 5)": Decimal("0.00001"),
        "'NaN'::numeric": None,
        "'Infinity'::numeric": float("inf"),
        "18446744073709551615::numeric": 2**64 - 1,
        f"{10**45 + 1}::numeric": str(10**45 + 1),
        "'{}'::jsonb": "{}",
    }
    columns = ", ".join(f"{cell} AS c{position}" for position, cell in enumerate(cells))
    postgres.run(f'CREATE VIEW "my lab".typed AS SELECT 1 AS id, ARRAY[1.5, 2] AS items, {columns}')
    dataset = db.load(postgres.url, query="my lab.typed", id="id", item="items")
    assert list(dataset.objects.to_pylist()[0].values()) == ["1", *cells.values()]
    assert dataset.attributes["attribute"].to_pylist() == ["1.5", "2"]


@pytest.mark.service
@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz"])
def test_postgres_infinity(postgres, db, kind):
    cells = "('-infinity'), ('1969-12-31 23:59:59.999999+00'), ('9999-12-31 00:00+00'), ('infinity'), (NULL)"
    postgres.run(f"CREATE TABLE t (id serial, day {kind})", f"INSERT INTO t (day) VALUES {cells}")
    days = db.load(postgres.url, id="id", item="day").attributes["attribute"].to_pylist()
    assert [day[:10] for day in days] == ["-infinity", "1969-12-31", "9999-12-31", "infinity"]
    assert kind == "date" or "23:59:59.999999" in days[1]
    later = db.load(postgres.url, id="id", item="day", labels="day", keep_objects="day > DATE '2000-01-01'")
    assert later.objects["object"].to_pylist() == ["3", "4"]


@pytest.mark.service
def test_the_password_is_in_no_output_and_not_in_the_store(postgres, cli, tmp_path):
    postgres.run(*BASKETS)
    in_options = postgres.url.replace(f":{PASSWORD}", "") + f"?password={PASSWORD}"
    for url in (postgres.url, in_options):
        outcomes = [
            cli("load", url, "--db=s.duckdb", "--name=d", "--replace", "--summary=json"),
            cli("mine", url, "--db=s.duckdb", "--name=r", "--replace"),
            cli("ls", "--db=s.duckdb"),
            cli("write", "r", url, "--db=s.duckdb"),
        ]
        postgres.run("DROP TABLE r, r_items")
        assert [outcome.status for outcome in outcomes] == [0] * 4
        assert PASSWORD not in str(outcomes)
    assert PASSWORD.encode() not in (tmp_path / "s.duckdb").read_bytes()


@pytest.mark.service
@pytest.mark.parametrize("password", ["wrong-horse", "100%-horse", "a@horse", "a/horse", "1/a?horse", "a horse"])
def test_a_refused_password_is_not_shown(postgres, db, password):
    with pytest.raises(duckmine.DuckmineError) as raised:
        db.load(postgres.url.replace(PASSWORD, password), query="baskets")
    assert "horse" not in str(raised.value)
    assert raised.value.__context__ is None


def test_a_url_is_no_store():
    with pytest.raises(duckmine.InputError, match="must be a DuckDB file") as raised:
        duckmine.connect(f"postgresql://analyst:{PASSWORD}@127.0.0.1/shop")
    assert PASSWORD not in str(raised.value)

"""`Dataset.to_sql`, the command, and the manual."""

from random import Random

import duckdb
import pytest

import duckmine
from tests.engines.statement.running import found, statement
from tests.formulas import Formulas
from tests.oracle import Table
from tests.tables import PAPER, load, random_table


def test_another_client_runs_the_statement_of_a_stored_dataset(tmp_path):
    random, cases = Random(0), []
    # An object with no item, and an attribute with no object.
    tables = [
        Table({**PAPER.rows, "o4": []}, [*PAPER.attributes, "a5"]),
        *(random_table(random, 7, 6) for _ in range(4)),
    ]
    with duckmine.connect(tmp_path / "store.duckdb") as db:
        for number, table in enumerate(tables):
            formulas = Formulas(random, table)
            dataset = formulas.load(db, f"d{number}")
            cases.append((dataset.to_sql(min_support=0), table.answer("closed", 0)))
            for search in ("objects", "attributes", None):
                condition = formulas.condition(1)
                sql = dataset.to_sql(condition.text, min_support=0, search=search)
                cases.append((sql, table.answer("closed", 0, condition.value)))
    with duckdb.connect(tmp_path / "store.duckdb", read_only=True) as bare:
        for sql, expected in cases:
            assert found(bare.sql(sql).fetchall()) == expected, sql


@pytest.mark.parametrize(("shape", "side"), [((8, 300), "objects"), ((300, 8), "attributes")])
def test_a_dataset_searches_its_short_side(db, shape, side):
    dataset = load(db, random_table(Random(0), *shape, density=0.5), "d")
    other = "objects" if side == "attributes" else "attributes"
    assert dataset.to_sql() == dataset.to_sql(search=side) != dataset.to_sql(search=other)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        (None, {}, "Load it with name="),
        ("d", {"where": "'a11' IN items"}, "Did you mean 'a1'"),
        ("d", {"dialect": "postgres"}, "use duckmine.compile"),
        ("d", {"limit": 3}, "no option 'limit'"),
    ],
)
def test_what_a_dataset_refuses(db, name, options, message):
    with pytest.raises(duckmine.InputError, match=message):
        load(db, PAPER, name).to_sql(**options)


@pytest.mark.parametrize("name", ["lab.d", "other.d"])
def test_a_name_with_a_dot_is_in_a_schema_where_there_is_one(db, name):
    db.sql("CREATE SCHEMA lab")
    dataset = load(db, PAPER, name)
    assert len(db.sql(dataset.to_sql("size > 1")).fetchall()) == dataset.count("size > 1") > 0


def test_the_command_prints_the_statement(cli):
    flags = ["--id", "basket", "--item", "product", "--attribute-table", "products", "--object-table", "baskets"]
    done = cli("compile", "lines", *flags, "--where", "size > 1", "--min-support", "5%", "--search", "objects")
    assert done == (0, statement("size > 1", min_support=0.05, search="objects") + "\n", "")
    for wrong, message in [
        (["--id", "store"], "one --id"),
        (["--top", "3"], "--top"),
        (["--where", "sise > 1"], "size"),
    ]:
        done = cli("compile", "lines", *flags, *wrong)
        assert (done.status, done.out) == (2, "") and message in done.err

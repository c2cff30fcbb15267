"""The SQL engine on trees too large for one statement: small tables, driven in the smallest rounds."""

from random import Random

import pytest

from duckmine.engines.sql import engine, rounds
from duckmine.mining import search as driver
from duckmine.plan.plan import Route
from duckmine.sides import Side
from tests.formulas import Formulas
from tests.oracle import Table
from tests.tables import load, random_table, supports

ROUTES = [Route(side, method) for side in Side for method in ("filter", "intersect", "deliver")]


@pytest.mark.parametrize("route", ROUTES, ids=str)
def test_split_rounds_find_every_closed_set_once(db, monkeypatch, route):
    monkeypatch.setattr(rounds, "_SMALL_TREE", 0)
    monkeypatch.setattr(engine, "_ROUND_SECONDS", 4e-6)
    monkeypatch.setattr(engine, "_WORK_TO_PLANNING", 0)
    random = Random(str(route))
    monkeypatch.setattr(driver, "routes_for", lambda *_: [route])
    dataset = Formulas(random, table := random_table(random, 7, 7, density=0.5)).load(db)
    result = dataset.mine("size + support >= 4", engine="sql", threads=2)
    assert result.summary["plan"] == [f"sql engine, {route}"]
    assert supports(result) == table.answer(accepts=lambda a, o: len(a) + len(o) >= 4)


def test_a_chain_of_nested_sets(db, search):
    names = [f"a{number}" for number in range(300)]
    table = Table({f"o{size}": names[:size] for size in range(1, 301)}, names)
    assert supports(load(db, table).mine(engine="sql", search=search)) == table.answer()


def test_the_time_limit_stops_the_rounds(db):
    dataset = load(db, random_table(Random(2), 60, 300, density=0.6))
    with pytest.warns(RuntimeWarning, match="time limit"):
        result = dataset.mine(engine="sql", timeout=0.3)
    assert result.summary["stopped_by"] == "timeout"

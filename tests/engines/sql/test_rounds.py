"""The SQL engine on trees too large for one statement: small tables, driven in the smallest rounds."""

from contextlib import ExitStack
from dataclasses import replace
from random import Random

import pytest

from duckmine.context.reduction import reduce
from duckmine.engines.native.layout import Route
from duckmine.engines.run import Run
from duckmine.engines.sql import engine, rounds
from duckmine.mining.question import ask
from duckmine.mining.search import unsearched_concept, walk
from duckmine.plan.choice import plan_leg
from duckmine.query import Query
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
    stored = Formulas(random, table := random_table(random, 7, 7, density=0.5)).load(db)._stored
    formula = ask(stored, "size + support >= 4", 1).formula
    with ExitStack() as resources:
        run = Run(stored, Query(engine="sql"), resources=resources)
        leg = plan_leg(run, reduce(stored.relation, formula, closed=True), [route])
        batches = [
            unsearched_concept(stored, leg),
            *(found for found, _ in walk(run, leg, replace(leg.job, workers=2), None)),
        ]
    lists = [batch.item_ids(stored) for batch in batches]
    found = [sorted(table.attributes[at] for at in ids[row]) for ids in lists for row in range(len(ids))]
    assert leg.layout.route == route
    assert sorted(found) == sorted(map(sorted, table.answer(accepts=lambda a, o: len(a) + len(o) >= 4)))


def test_a_chain_of_nested_sets(db, search):
    names = [f"a{number}" for number in range(300)]
    table = Table({f"o{size}": names[:size] for size in range(1, 301)}, names)
    assert supports(load(db, table).mine(engine="sql", search=search)) == table.answer()


def test_the_time_limit_stops_the_rounds(db):
    dataset = load(db, random_table(Random(2), 60, 300, density=0.6))
    with pytest.warns(RuntimeWarning, match="time limit"):
        result = dataset.mine(engine="sql", timeout=0.3)
    assert result.summary["stopped_by"] == "timeout"

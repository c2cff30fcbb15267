"""Normalisation, transposition and relaxation keep their promises, pattern by pattern."""

import pytest

from duckmine.constraints import model
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.relax import relax
from duckmine.constraints.transpose import transpose
from duckmine.mining.question import ask
from duckmine.sides import Side
from tests.oracle import subsets
from tests.tables import PAPER, load


def conditions(world, count=25):
    for number in range(count):
        condition = world.formulas.condition(number % 3)
        yield condition, world.normalised(condition.text)


def answers(world, condition, itemsets):
    return {items for items in itemsets if condition.value(items, world.table.extent(items))}


def test_normalising_keeps_the_meaning(world):
    itemsets = list(subsets(world.table.attributes))
    for condition, formula in conditions(world):
        assert world.passing(formula, itemsets) == answers(world, condition, itemsets), condition.text


def test_the_transpose_on_closed_objects_is_the_constraint_on_their_intent(world):
    closed = world.table.closed_sets()
    for condition, formula in conditions(world):
        transposed = transpose(formula, world.stored).formula
        assert world.passing(transposed, closed) == answers(world, condition, closed), condition.text


def test_the_closure_of_an_answer_passes_the_relaxation(world):
    closures = {items: world.table.closure(items) for items in subsets(world.table.attributes)}
    for condition, formula in conditions(world):
        passing = world.passing(relax(formula, world.stored), set(closures.values()))
        assert {closures[items] for items in answers(world, condition, closures)} <= passing, condition.text


@pytest.fixture
def paper(db):
    return load(db, PAPER)._stored


@pytest.mark.parametrize(
    ("where", "transposed"),
    [
        ("support >= 2", "support >= 2"),
        ("'a1' IN items", "objects <@ g(['a1'])"),
        ("items @> ['a1', 'a2']", "objects <@ g(['a1', 'a2'])"),
        ("items <@ ['a1', 'a2', 'a3']", "objects @> g(['a1', 'a2', 'a3'])"),
        ("items && ['a1', 'a4']", "NOT objects @> g(['a2', 'a3'])"),
        ("items && ['a1', 'a2']", "true"),
        ("items <@ ['a1', 'a4']", "false"),
    ],
)
def test_set_tests_transpose_to_tests_on_objects(paper, where, transposed):
    formula = conjunction(transpose(ask(paper, where, 0).formula, paper).formula)
    assert str(formula) == transposed
    assert all(model.sides(atom) == {Side.OBJECTS} for atom in model.atoms(formula))


@pytest.mark.parametrize(
    ("where", "relaxed"),
    [
        ("support <= 2", "support <= 2"),
        ("size >= 2", "size >= 2"),
        ("area >= 4", "area >= 4"),
        ("items <@ ['a2', 'a3']", "items <@ ['a2', 'a3']"),
        ("support > 1 AND items <@ ['a2', 'a4']", "support > 1 AND items <@ ['a2', 'a3', 'a4']"),
        ("size <= 2", "true"),
        ("area <= 4", "true"),
        ("NOT items @> ['a2', 'a3']", "true"),
    ],
)
def test_relaxations(paper, where, relaxed):
    assert str(relax(ask(paper, where, 0).formula, paper)) == relaxed


@pytest.mark.parametrize(
    "where",
    [
        "1 > 2",
        "size > 4",
        "size >= 3 AND size < 3",
        "support > 2 AND frequency <= 0.5",
        "'a1' IN items AND items <@ ['a2']",
        "0 / 0 <= 1",
    ],
)
def test_a_contradiction_is_answered_without_a_search(db, where):
    result = load(db, PAPER).mine(where)
    assert (len(result), result.summary["plan"], result.summary["nodes_visited"]) == (0, [], 0)

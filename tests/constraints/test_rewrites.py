"""Normalisation, transposition and relaxation keep their promises, pattern by pattern."""

import pytest

from duckmine.constraints import model
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.relax import relax
from duckmine.constraints.transpose import FrequencyAtLeast, Transposition, transpose
from duckmine.context.reduction import reduce
from duckmine.mining.binding import bind
from duckmine.plan.plan import Route, plan_route
from duckmine.sides import Side
from tests.oracle import Table, subsets
from tests.tables import PAPER, load, supports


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
        ("items <@ ['a2', 'a3', 'a4']", "objects @> g(['a2', 'a3', 'a4'])"),
        ("NOT items @> ['a1', 'a2']", "NOT objects <@ g(['a1', 'a2'])"),
    ],
)
def test_set_tests_transpose_to_tests_on_objects(paper, where, transposed):
    formula = conjunction(transpose(bind(paper, where, 0).formula, paper).formula)
    assert str(formula) == transposed
    assert all(model.sides(atom) == {Side.OBJECTS} for atom in model.atoms(formula))


def test_a_subset_of_a_closed_set_has_every_object_of_its_extent(db, engine):
    # g({p}) is {1, 2}, and each of those objects is a closed set by itself.
    found = load(db, Table({"1": "pq", "2": "pr", "3": "s"}, "pqrs")).mine(
        "items <@ ['p']", engine=engine, search="objects"
    )
    assert supports(found) == {frozenset("p"): 2, frozenset(): 3}


def test_a_subset_of_a_set_that_is_not_closed_avoids_the_maximal_extents(db):
    # g(c) lies within g(b), and the closure of {a, e} has b.
    context = db.load([list("abe"), list("bc"), list("d"), list("a")])._stored
    transposition = transpose(bind(context, "items <@ ['a', 'e']", 0).formula, context)
    assert str(transposition) == "NOT objects <@ g(['b']) AND NOT objects <@ g(['d'])"
    assert [table.objects.tolist() for table in transposition.tables] == [[0, 1], [2]]


@pytest.mark.parametrize("where", ["items <@ ['a0', 'a1']", "NOT items <@ ['a0', 'a1']"])
def test_many_extents_to_avoid_become_one_weighted_frequency(db, engine, where):
    rows = {f"o{n}": {f"a{n}", f"a{n + 1}"} for n in range(2, 14)} | {"both": {"a0", "a1", "a2"}, "one": {"a0"}}
    table = Table(rows, [f"a{n}" for n in range(15)])
    dataset = load(db, table)
    assert isinstance(transpose(bind(dataset._stored, where, 0).formula, dataset._stored).formula, FrequencyAtLeast)
    expected = table.answer(accepts=lambda items, _: (items <= {"a0", "a1"}) != where.startswith("NOT"))
    assert supports(dataset.mine(where, engine=engine, search="objects")) == expected


def test_a_closed_set_is_not_transposed_by_objects_that_the_search_has_dropped(db, engine):
    # {p} is closed. Only objects with q or r are searched, and among those {1, 2} is closed and lacks some of g(p).
    table = Table({"1": "pq", "2": "pr", "3": "p"}, "pqr")
    found = load(db, table).mine("items && ['q', 'r']", engine=engine, search="objects")
    assert supports(found) == {frozenset("pq"): 1, frozenset("pr"): 1}


@pytest.mark.parametrize("where", ["'a1' IN items", "size >= 2", "area >= 4", "size / support > 1"])
def test_a_search_of_the_objects_takes_no_test_on_itemsets(paper, where):
    formula = bind(paper, where, 0).formula
    with pytest.raises(TypeError, match="not been transposed"):
        Transposition(formula)
    plan = plan_route(reduce(paper, formula, closed=True), Route(Side.OBJECTS, "filter"))
    assert str(plan.constraint) == str(transpose(formula, paper)) != str(formula)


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
        ("NOT items @> ['a1', 'a4']", "NOT items @> ['a1', 'a4']"),
        (
            "size(attribute < 'a3') - size(attribute = 'a3') >= 1",
            "the positive part of (size(attribute < 'a3') - size(attribute = 'a3')) >= 1",
        ),
        ("size(attribute < 'a3') - 3 * size(attribute = 'a4') >= 0", "items <@ ['a1', 'a2', 'a3']"),
        ("size <= 1 OR support = 1", "true"),
    ],
)
def test_relaxations(paper, where, relaxed):
    assert str(relax(bind(paper, where, 0).formula, paper)) == relaxed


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

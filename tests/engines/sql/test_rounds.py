"""Each method of the SQL engine, given a plan directly, against brute force."""

import math
from contextlib import closing
from functools import cache
from random import Random

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import duckmine
from duckmine.context.reduction import reduce
from duckmine.engines.interface import Classes
from duckmine.engines.sql.engine import SqlEngine
from duckmine.engines.sql.predicates import describe
from duckmine.limits import Limits
from duckmine.mining.binding import bind
from duckmine.plan.plan import FOREVER, Route, plan_route
from duckmine.sets import IdLists
from duckmine.sides import Side
from tests.oracle import Table
from tests.tables import PAPER, load, random_table, supports

CLOSED = [Route(side, method) for side in Side for method in ("filter", "intersect", "deliver")]
ITEMSETS = [Route(Side.ITEMS, "intersect"), Route(Side.ITEMS, "deliver")]
SEARCHES = [("closed", route) for route in CLOSED] + [("all", route) for route in ITEMSETS]
TABLE = random_table(Random(3), 9, 9, density=0.6)


def value(name):
    """The column `v` of both side tables."""
    return int(name[1:]) * 5 % 9 + 1


def total(names):
    return sum(map(value, names))


def highest(names):
    return max(map(value, names), default=-math.inf)


# Each kind of tally, on each side, needed high and needed low: the side that it must be low on, and its meaning.
# The plan would make a floor of a lone threshold, and a set test of a maximum that meets a constant.
BOUNDED = {
    "size >= 6 OR support >= 6": (None, lambda a, o: len(a) >= 6 or len(o) >= 6),
    "size <= 1": (Side.ITEMS, lambda a, o: len(a) <= 1),
    "support <= 1": (Side.OBJECTS, lambda a, o: len(o) <= 1),
    "sum(items.v) >= 30 OR sum(objects.v) >= 30": (None, lambda a, o: total(a) >= 30 or total(o) >= 30),
    "sum(items.v) <= 10": (Side.ITEMS, lambda a, o: total(a) <= 10),
    "sum(objects.v) <= 9": (Side.OBJECTS, lambda a, o: total(o) <= 9),
    "max(items.v) + frequency > 8.95": (None, lambda a, o: highest(a) + len(o) / 9 > 8.95),
    "max(items.v) + frequency < 5.95": (Side.ITEMS, lambda a, o: highest(a) + len(o) / 9 < 5.95),
    "min(objects.v) - frequency < 0.95": (None, lambda a, o: min(map(value, o)) - len(o) / 9 < 0.95),
    "max(objects.v) + frequency < 5.95": (Side.OBJECTS, lambda a, o: highest(o) + len(o) / 9 < 5.95),
}


def can_run(route, where):
    """A maximum is no count of bits, so the side that is held as masks cannot have one."""
    masked = {"filter": route.side, "intersect": route.side.other}.get(route.method)
    return not (masked and where.startswith((f"max({masked.value}", f"min({masked.value}")))


@pytest.fixture(scope="module")
def dataset():
    sides = {"attribute_table": TABLE.attributes, "object_table": list(TABLE.rows)}
    tables = {option: pa.table({"key": names, "v": list(map(value, names))}) for option, names in sides.items()}
    with duckmine.connect() as db:
        yield load(db, TABLE, **tables)


def plan_for(dataset, route, where=None, min_support=1, kind="closed"):
    context = dataset._stored
    reduction = reduce(context, bind(context, where, min_support).formula, closed=kind == "closed")
    return plan_route(reduction, route, kind if kind == "generators" else None)


def run(plan, engine=None, limits=None, **options):
    with closing((engine or SqlEngine()).run(plan, limits or Limits(threads=1), **options)) as rounds:
        return list(rounds)


def visited(rounds):
    return sum(batch.visited for batch in rounds)


@cache
def whole_tree(dataset, route, kind):
    return visited(run(plan_for(dataset, route, kind=kind)))


def itemsets(table, rounds):
    """Each itemset that the rounds gave, with its support. None may come twice."""
    found = []
    for batch in rounds:
        names = table.attributes if batch.side is Side.ITEMS else list(table.rows)
        for row, others in enumerate(batch.others.tolist()):
            members = frozenset(names[member] for member in batch.members[row])
            found.append((members, others) if batch.side is Side.ITEMS else (table.intent(members), len(members)))
    assert len(found) == len(dict(found))
    return dict(found)


def expected(table, plan, min_support=1, accepts=lambda a, o: True):
    """An engine leaves out the concept that has no transaction."""
    answer = table.answer("closed" if plan.closed else "all", min_support, accepts)
    return {items: support for items, support in answer.items() if items or plan.side is Side.ITEMS}


@pytest.mark.parametrize(
    ("kind", "route", "where"), [(*search, w) for search in SEARCHES for w in BOUNDED if can_run(search[1], w)], ids=str
)
def test_bounds_spare_nodes_and_lose_no_answer(dataset, kind, route, where):
    low_side, accepts = BOUNDED[where]
    plan = plan_for(dataset, route, where, kind=kind)
    rounds = run(plan)
    assert itemsets(TABLE, rounds) == expected(TABLE, plan, accepts=accepts) != {}
    # Deliver does not work out which transactions stay in every descendant.
    if route.method != "deliver" or low_side is not route.side.other:
        assert visited(rounds) < whole_tree(dataset, route, kind)
        # An itemset that cannot grow gets no children, so there may be none to cut.
        assert kind == "all" or sum(batch.cut for batch in rounds) > 0


@pytest.mark.parametrize("route", CLOSED, ids=str)
def test_a_method_declines_a_maximum_over_its_masks(dataset, route):
    for where in BOUNDED:
        assert SqlEngine().accepts(plan_for(dataset, route, where)) == can_run(route, where)


@pytest.mark.parametrize("route", ITEMSETS, ids=str)
def test_itemsets_that_can_only_be_too_long_are_not_made(dataset, route):
    plan = plan_for(dataset, route, "size <= 2", kind="all")
    assert visited(run(plan)) == len(expected(TABLE, plan, accepts=lambda a, o: len(a) <= 2))


@pytest.mark.parametrize(("kind", "route"), SEARCHES, ids=str)
def test_tiny_rounds_find_every_set_once(db, kind, route):
    table = random_table(Random(1), 6, 6, density=0.5)
    plan = plan_for(load(db, table), route, kind=kind)
    rounds = run(plan, SqlEngine(round_seconds=2e-6), Limits(threads=2))
    assert itemsets(table, rounds) == expected(table, plan)
    assert len(rounds) > len(run(plan))
    assert len(run(plan, limits=Limits(memory=10_000))) > len(run(plan))


@pytest.mark.parametrize("route", CLOSED, ids=str)
@pytest.mark.parametrize("count", [63, 64, 130])
def test_masks_of_one_word_and_more(db, route, count):
    masked = route.side if route.method == "filter" else route.side.other
    table = random_table(Random(count), *((count, 4) if masked is Side.OBJECTS else (4, count)), density=0.5)
    last = f"{masked.noun[0]}{count - 1}"
    plan = plan_for(load(db, table), route, f"'{last}' IN {masked.value} OR {masked.count_name} >= 25")

    def accepts(items, objects):
        members = objects if masked is Side.OBJECTS else items
        return last in members or len(members) >= 25

    assert itemsets(table, run(plan)) == expected(table, plan, accepts=accepts)


@pytest.mark.parametrize("side", Side, ids=str)
def test_the_filter_method_on_short_transactions(db, side):
    table = random_table(Random(4), 70, 70, density=0.06)
    plan = plan_for(load(db, table), Route(side, "filter"), "NOT items && ['a1', 'a2'] AND size <= 3", min_support=2)
    answer = expected(table, plan, 2, lambda a, o: len(a) <= 3 and not a & {"a1", "a2"})
    assert itemsets(table, run(plan)) == answer != {}


@pytest.mark.parametrize(("kind", "route"), SEARCHES, ids=str)
def test_counts_and_probes_of_a_small_tree_are_exact(dataset, kind, route):
    plan = plan_for(dataset, route, min_support=2, kind=kind)
    answer, rounds = expected(TABLE, plan, 2), run(plan, counting=True)
    assert (sum(batch.counted for batch in rounds), itemsets(TABLE, rounds)) == (len(answer), {})
    estimate = SqlEngine().probe(plan, Limits(), True, FOREVER)
    assert (estimate.patterns, estimate.nodes) == (len(answer), visited(rounds))
    assert estimate.mean_size == pytest.approx(np.mean(list(map(len, answer))))


def test_a_probe_of_a_large_tree_is_near_and_repeatable(db):
    plan = plan_for(load(db, random_table(Random(5), 30, 200, density=0.4)), Route(Side.OBJECTS, "filter"))
    first, second = (SqlEngine().probe(plan, Limits(threads=threads), False, FOREVER) for threads in (1, 2))
    count = sum(batch.counted for batch in run(plan, counting=True))
    assert first == second
    assert count / 2 < first.patterns < 2 * count and first.patterns != count


@pytest.mark.parametrize("route", ITEMSETS, ids=str)
def test_itemsets_of_support_0(dataset, route):
    plan = plan_for(dataset, route, "sum(objects.v) <= 3", min_support=0, kind="all")
    assert itemsets(TABLE, run(plan)) == expected(TABLE, plan, 0, lambda a, o: total(o) <= 3)


@pytest.mark.parametrize("route", ITEMSETS, ids=str)
def test_a_search_for_generators_loses_an_object_at_each_step(db, route):
    table = Table({"o1": "pqrs", "o2": "pqs", "o3": "rs", "o4": "s"}, "pqrs")
    found = itemsets(table, run(plan_for(load(db, table), route, kind="generators")))
    assert found == table.answer("generators")


def test_regenerating_gives_each_class_and_stays_inside_it(dataset):
    plan = plan_for(dataset, Route(Side.ITEMS, "intersect"), kind="all")
    closed = dict(sorted(TABLE.answer().items(), key=lambda entry: (-len(entry[0]), sorted(entry[0])))[:8])
    lists = IdLists.of([sorted(map(TABLE.attributes.index, items)) for items in closed])
    rounds = run(plan, classes=Classes(lists, np.array(list(closed.values()), np.int32)))
    assert itemsets(TABLE, rounds) == expected(TABLE, plan, accepts=lambda a, o: TABLE.closure(a) in closed)
    assert visited(rounds) < sum(2 ** len(items) for items in closed)


@pytest.mark.parametrize("route", CLOSED, ids=str)
def test_the_callers_settings_tables_and_transaction_change_nothing(route):
    connection = duckdb.connect()
    settings = "default_order = 'DESC'", "default_null_order = 'NULLS_FIRST'", "integer_division = true"
    for setting in (*settings, "preserve_insertion_order = false"):
        connection.execute(f"SET GLOBAL {setting}")
    connection.execute("CREATE TABLE nodes AS SELECT 1; CREATE TABLE elements AS SELECT 1; BEGIN")
    everything = "SELECT table_name FROM information_schema.tables UNION SELECT function_name FROM duckdb_functions()"
    with duckmine.connect(connection) as db:
        plan = plan_for(load(db, TABLE, "uncommitted"), route, "size / support - 1 / (size + 1) > 0.71")
        before = set(connection.execute(everything).fetchall())
        found = itemsets(TABLE, run(plan))
        assert set(connection.execute(everything).fetchall()) == before
    assert found == expected(TABLE, plan, accepts=lambda a, o: len(a) / len(o) - 1 / (len(a) + 1) > 0.71)


def test_the_described_predicate_is_the_where_clause_of_each_round(db, caplog):
    where = "items @> ['a1', 'a2'] OR size <= 2"
    plan = plan_for(load(db, PAPER), Route(Side.OBJECTS, "filter"), where, min_support=2)
    with caplog.at_level("DEBUG", logger="duckmine.sql"):
        predicate, *columns = describe(plan)
        assert not caplog.records
        rounds = run(plan)
    assert predicate == "support >= 2 AND (size <= 2 OR outside_g1 <= 0)"
    assert {line.split(":")[0] for line in columns} == {"support", "outside_g1", "size"}
    assert "outside_g1: the number of the pattern's objects outside g(['a1', 'a2'])" in columns
    assert sum(f"WHERE {predicate}" in message for message in caplog.messages) == len(rounds)


def test_a_chain_of_nested_sets(db, search):
    names = [f"a{number}" for number in range(300)]
    table = Table({f"o{size}": names[:size] for size in range(1, 301)}, names)
    assert supports(load(db, table).mine(engine="sql", search=search)) == table.answer()


def test_the_time_limit_stops_the_rounds(db):
    dataset = load(db, random_table(Random(2), 60, 300, density=0.6))
    with pytest.warns(RuntimeWarning, match="time limit"):
        result = dataset.mine(engine="sql", timeout=0.3)
    assert result.summary["stopped_by"] == "timeout"

import itertools
import math
import re
from fractions import Fraction
from random import Random

import pyarrow as pa
import pytest

from duckmine.constraints.requirements import requirements
from duckmine.errors import InputError, OutOfTime
from duckmine.limits import Limits, Trace
from duckmine.mining.search import Search, Searcher
from duckmine.mining.top import miner as top
from duckmine.mining.top import rising_threshold, seeds, ties
from duckmine.mining.top.by_measure import MeasureRanking
from duckmine.mining.top.candidates import Candidates
from duckmine.plan.plan import Route
from duckmine.query import KINDS, Query
from duckmine.sides import Side
from tests.formulas import Formulas
from tests.tables import PAPER, load, random_table

MEASURES = {
    "support": lambda items, objects: len(objects),
    "size": lambda items, objects: len(items),
    "area": lambda items, objects: len(items) * len(objects),
}


def ranked(result):
    return [frozenset(items) for items in result.to_arrow()["items"].to_pylist()]


@pytest.fixture(params=["usual", "impatient"])
def temper(request, monkeypatch):
    """No option makes small data take the paths of large: no beam, bisected thresholds, restarts and ties by range."""
    if request.param == "impatient":
        monkeypatch.setattr(rising_threshold, "_QUICK_SECONDS", -1)
        monkeypatch.setattr(rising_threshold, "_GROWTH", 0)
        monkeypatch.setattr(rising_threshold, "_MOST_THRESHOLDS", 3)
        monkeypatch.setattr(rising_threshold, "_MANY_TIES", 0)
        monkeypatch.setattr(ties, "_FEW_ENOUGH", 0)
        monkeypatch.setattr(seeds, "_WORDS_PER_LEVEL", 0)
        monkeypatch.setattr(top, "_SHORTEST_LIST", 1)
        monkeypatch.setattr(top, "_LISTED_PER_PLACE", 1)


@pytest.mark.parametrize("seed", range(6))
def test_the_top_of_every_kind(db, temper, seed):
    random = Random(seed)
    table = random_table(random, [0, 6, 9, 12, 20, 70][seed], 6)
    table.attributes.reverse()
    dataset = load(db, table)
    for kind in KINDS:
        min_support = random.choice([0, 1, 2])
        itemsets = table.answer(kind, min_support)
        for by in ["area"] if seed == 1 else MEASURES:
            options = {"top": random.choice([1, 3, 7, 100]), "by": by, "kind": kind, "min_support": min_support}
            found = dataset.mine(engine="sql" if seed == 1 else "native", **options)
            assert ranked(found) == table.top(itemsets, options["top"], MEASURES[by]), options


@pytest.mark.parametrize("seed", range(8))
def test_any_measure_constraint_and_overlap(db, temper, seed):
    random = Random(50 + seed)
    formulas = Formulas(random, random_table(random, random.randint(5, 12), 6))
    dataset, table = formulas.load(db), formulas.table
    for kind in KINDS:
        condition, measure = formulas.condition(1), formulas.term()
        count, overlap, min_support = random.randint(1, 6), random.choice(["0", "0.3", "0.5", "1", "1"]), seed % 2
        options = {"top": count, "by": measure.text, "max_overlap": float(overlap), "kind": kind}
        expected = table.top(table.answer(kind, min_support, condition.value), count, measure.value, Fraction(overlap))
        found = dataset.mine(condition.text, min_support=min_support, engine="native", **options)
        assert ranked(found) == expected, (condition.text, options)


@pytest.mark.parametrize("kind", KINDS)
def test_the_top_of_tall_data(db, kind):
    table = random_table(Random(9), 530, 6, 0.4)
    found = load(db, table).mine(kind=kind, top=5, by="area", max_overlap=0.4, min_support=20)
    assert ranked(found) == table.top(table.answer(kind, 20), 5, MEASURES["area"], Fraction("0.4"))


def test_a_trillion_ties_go_by_name(db):
    names = [f"i{number:02}" for number in range(40)]
    found = db.load([names[::-1], names]).mine(kind="all", top=43)
    expected = [names[:size] for size in range(41)] + [[*names[:38], names[39]], [*names[:37], names[38]]]
    assert ranked(found) == [frozenset(items) for items in expected]


def test_the_top_needs_no_minimum_support(db):
    """Mining everything would never end here."""
    table = random_table(Random(3), 70, 1200, 0.5)
    dataset = load(db, table)
    by_size = dataset.mine(top=100, by="size")
    assert ranked(by_size) == table.top(
        {a & b for a, b in itertools.combinations_with_replacement(table.rows.values(), 2)}, 100, MEASURES["size"]
    )
    frequent = dataset.mine(top=100)
    floor = frequent.to_arrow()["support"][-1].as_py()
    assert ranked(frequent) == table.top(ranked(dataset.mine(min_support=floor)), 100, MEASURES["support"])


@pytest.fixture
def hopeless(db):
    """Its best patterns by area are soon found, and can never be proved the best."""
    return load(db, random_table(Random(5), 150, 3000, 0.5))


@pytest.mark.parametrize("max_overlap", [None, 0.5])
def test_a_time_out_keeps_the_best_so_far(hopeless, max_overlap):
    with pytest.warns(RuntimeWarning, match="Incomplete"):
        found = hopeless.mine(min_support=20, top=2, by="area", max_overlap=max_overlap, timeout=2)
    assert (len(found), found.complete) == (2, False)
    assert any("Better ones may exist" in note for note in found.summary["notes"])


def test_a_top_with_no_end_in_sight_stops_and_its_advice_works(hopeless, monkeypatch):
    monkeypatch.setattr(top, "_FREE_SECONDS", 1.0)
    with pytest.warns(RuntimeWarning, match="Incomplete"):
        found = hopeless.mine(top=3, by="area")
    assert (len(found), found.summary["stopped_by"]) == (3, "timeout")
    (support,) = re.findall(r"--min-support (\d+)", " ".join(found.summary["notes"]))
    assert hopeless.mine(top=3, by="area", min_support=int(support)).complete


def test_a_long_proof_of_good_seeds_is_left_to_a_time_out_that_works(db, monkeypatch):
    dataset = load(db, random_table(Random(1), 26, 600, 0.5))
    expected = ranked(dataset.mine(top=3, by="area"))
    quick = rising_threshold.RisingThreshold._search

    def slow(search, threshold):
        if search.limits.seconds is None and not search._granted:
            raise OutOfTime("late")
        return quick(search, threshold)

    monkeypatch.setattr(rising_threshold.RisingThreshold, "_search", slow)
    monkeypatch.setattr(rising_threshold.RisingThreshold, "seconds_for", lambda *_: 100)
    with pytest.warns(RuntimeWarning, match="Incomplete"):
        advice = dataset.mine(top=3, by="area").summary["advice"]
    assert ranked(dataset.mine(top=3, by="area", timeout=int(advice["timeout"]))) == expected
    assert dataset.mine(top=3, by="size").complete


def test_a_top_that_is_cut_short_says_down_to_which_score_it_is_final(db):
    searcher = Searcher(context := load(db, PAPER)._stored, Query(), limits := Limits(seconds=600), trace := Trace())

    def find(selection):
        if requirements(selection, Side.OBJECTS, context).fewest < 3:
            raise OutOfTime("late")
        return Search(searcher, selection)

    candidates = Candidates(find, "closed", likely_score=3)
    batches = top.Top(candidates, MeasureRanking(context, "support", limits), 2, limits, trace).batches()
    assert (next(batches).support.tolist(), trace.facts["score_bound"]) == ([3], 3)
    with pytest.raises(OutOfTime):
        next(batches)


def test_a_diverse_top_that_is_cut_short_keeps_the_bound_of_its_last_whole_round(db, monkeypatch):
    monkeypatch.setattr(top, "_SHORTEST_LIST", 2)
    monkeypatch.setattr(top, "_LISTED_PER_PLACE", 1)
    finish, rounds = rising_threshold.RisingThreshold.finish, itertools.count()

    def once(search):
        if next(rounds):
            raise OutOfTime("late")
        finish(search)

    monkeypatch.setattr(rising_threshold.RisingThreshold, "finish", once)
    with pytest.warns(RuntimeWarning, match="Incomplete"):
        found = db.load(list(map(list, ["ab"] * 3 + ["a", "c"]))).mine("size > 0", top=2, max_overlap=0.1, timeout=600)
    assert (ranked(found)[0], found.summary["score_bound"]) == ({"a"}, 4)


@pytest.mark.parametrize(("surprise", "bound"), [(10, math.exp(-10)), (1000, None)])
def test_a_p_value_too_small_for_a_float_is_no_bound(db, monkeypatch, surprise, bound):
    def late(search):
        search.ceiling = surprise
        raise OutOfTime("late")

    monkeypatch.setattr(rising_threshold.RisingThreshold, "finish", late)
    with pytest.warns(RuntimeWarning, match="Incomplete"):
        found = load(db, PAPER).rules(top=1, by="p_value", timeout=600)
    assert found.summary.get("score_bound") == bound


@pytest.mark.parametrize(("side", "shape"), [(Side.OBJECTS, (26, 600)), (Side.ITEMS, (600, 26))])
def test_a_floor_on_the_area_drops_the_candidates_that_cannot_reach_it(db, monkeypatch, side, shape):
    monkeypatch.setattr("duckmine.mining.search.routes_for", lambda *_: [Route(side, "intersect")])
    dataset, options = load(db, random_table(Random(1), *shape, 0.5)), {"engine": "native"}
    (least,) = dataset.mine(top=30, by="area", **options).to_arrow()["score"].to_pylist()[-1:]
    bounded, plain = (dataset.mine(f"{area} >= {least}", **options) for area in ("area", "area + 0 * size"))
    assert set(ranked(bounded)) == set(ranked(plain)) != set()
    assert 2 * bounded.summary["nodes_visited"] < plain.summary["nodes_visited"]


def weighed(db, rows, **weights):
    return db.load(rows, attribute_table=pa.table({"item": sorted({item for row in rows for item in row}), **weights}))


def test_values_that_round_to_one_float_keep_their_order(db, temper):
    dataset = weighed(db, [list("abcdef")], w=[2**60 + extra for extra in (0, 1, 1, 3, 0, 2)])
    found = dataset.mine("size = 2", kind="all", top=4, by="sum(items.w)")
    assert ranked(found) == [set("df"), set("bd"), set("cd"), set("ad")]


def test_the_one_better_value_is_found_among_a_trillion_equal_floats(db):
    names = [f"i{number:02}" for number in range(40)]
    dataset = weighed(db, [names], w=[0] * 39 + [1])
    found = dataset.mine(kind="all", top=2, by=f"sum(items.w) + {2**60}")
    assert ranked(found) == [set(names), {*names[:38], names[39]}]


def test_undefined_comes_after_minus_infinity(db, temper):
    dataset = weighed(db, list(map(list, "abcd")), gain=[0, -1, 1, 0], cost=[0, 0, 1, 0])
    found = dataset.mine("size = 1", top=3, by="sum(items.gain) / sum(items.cost)")
    assert ranked(found) == [{"c"}, {"b"}, {"a"}]
    assert str(found.to_arrow()["score"].to_pylist()) == "[1.0, -inf, nan]"


@pytest.mark.parametrize(
    ("by", "scores"), [("area", [6, 6]), ("size / 2", [1.5, 1.5]), ("SUPPORT", None), ("frequency", None)]
)
def test_a_measure_that_is_no_column_becomes_the_last_one(db, by, scores):
    dataset = load(db, PAPER, "paper")
    for where, name in ((None, "best"), ("size > 9", "none")):
        rows = dataset.mine(where, top=2, by=by, name=name).to_arrow()
        assert rows.column_names[-1] == ("score" if scores else "frequency")
        assert ("score" in db.sql(f"FROM {name}").columns) == bool(scores)
    assert not scores or db.result("best").to_arrow()["score"].to_pylist() == scores


def test_the_first_search_is_explained(db):
    text = load(db, PAPER).explain(top=2, by="support", min_support=0)
    assert "Only the first search is shown" in text and "closed sets with" in text


def test_a_stored_top_keeps_its_order(db):
    dataset = load(db, PAPER, "paper")
    dataset.mine(top=3, by="size", name="longest")
    assert ranked(db.result("longest")) == [{"a1", "a2", "a3"}, {"a2", "a3", "a4"}, {"a2", "a3"}]
    assert dataset.count(top=2) == 2
    assert "best 2 by area" in dataset.explain(top=2, by="area")


@pytest.mark.parametrize(("by", "message"), [("aera", "Did you mean 'area'"), ("3", "the same"), ("wracc", "contrast")])
def test_a_bad_measure_is_named(db, by, message):
    with pytest.raises(InputError, match=message):
        load(db, PAPER).mine(top=1, by=by)

import csv
import io
import itertools
import json
import math
import shlex
from fractions import Fraction
from random import Random

import numpy as np
import pyarrow as pa
import pytest

from duckmine import limits
from duckmine.errors import InputError
from duckmine.limits import Limits, Trace
from duckmine.mining.binding import bind
from duckmine.mining.search import Searcher
from duckmine.mining.significance import testing
from duckmine.mining.significance.correction import Family
from duckmine.mining.significance.groups import Groups
from duckmine.mining.significance.request import Request
from duckmine.mining.significance.tarone import Tarone
from duckmine.query import KINDS, Query
from tests.formulas import calculate
from tests.oracle import Table
from tests.tables import load, random_table

TARGET = "class = 'yes'"
COLUMNS = ["target_support", "other_support", "growth_rate", "odds_ratio", "wracc", "p_value"]
LATER_COLUMNS = ["adjusted_p", "odds_low", "odds_high"]


def planted(random, objects=24, attributes=7):
    """A table in which a few attributes lean towards a group, and that group."""
    table = random_table(random, objects, attributes, 0.45)
    group = frozenset(random.sample(list(table.rows), random.randint(objects // 3, objects // 2)))
    leaning = frozenset(table.attributes[1:4])
    rows = {
        name: row if random.random() < 0.3 else row | leaning if name in group else row - leaning
        for name, row in table.rows.items()
    }
    return Table(rows, table.attributes), group


def labelled(db, table, group):
    classes = ["yes" if name in group else "no" for name in table.rows]
    return load(db, table, object_table=pa.table({"id": list(table.rows), "class": classes}))


def itemsets(result):
    return [frozenset(items) for items in result.to_arrow()["items"].to_pylist()]


def measures(table, group):
    targets, others = Fraction(len(group)), Fraction(len(table.rows) - len(group))
    total = targets + others
    return {
        "target_support": lambda _, o: len(o & group),
        "growth_rate": lambda _, o: calculate("/", len(o & group) / targets, len(o - group) / others),
        "odds_ratio": lambda _, o: calculate(
            "/", len(o & group) * (others - len(o - group)), len(o - group) * (targets - len(o & group))
        ),
        "wracc": lambda _, o: (len(o & group) - len(o) * targets / total) / total,
        "p_value": lambda items, _: -table.p_value(items, group),
        "area": lambda items, o: len(items) * len(o),
    }


def significant(table, group, candidates, alpha, family=None):
    threshold, testable = table.tarone(candidates if family is None else family, group, Fraction(alpha))
    passing = [items for items in candidates if table.p_value(items, group) <= threshold]
    return table.top(passing, len(passing), measures(table, group)["p_value"]), threshold, testable


@pytest.mark.parametrize("seed", range(8))
def test_significant_patterns_of_every_kind(db, seed):
    random = Random(seed)
    table, group = planted(random, [8, 12, 24, 24, 30, 40, 70, 140][seed])
    dataset, alpha, found_any = labelled(db, table, group), random.choice(["0.05", "0.3"]), False
    for kind in KINDS:
        min_support, longest = random.choice([0, 1, 4]), random.choice([3, 9])
        candidates = table.answer(kind, min_support, lambda items, _, longest=longest: len(items) <= longest)
        expected, threshold, testable = significant(table, group, candidates, alpha)
        options = {"kind": kind, "min_support": min_support, "engine": "sql" if seed == 2 else "native"}
        found = dataset.contrast(TARGET, f"size <= {longest}", alpha=float(alpha), **options)
        assert itemsets(found) == expected, options
        assert found.summary["corrected_threshold"] == pytest.approx(float(threshold))
        assert found.summary["testable_patterns"] == testable
        found_any |= bool(expected)
    assert found_any or len(table.rows) < 24


def test_alpha_1_gives_every_pattern_with_its_measures(db, engine):
    table, group = planted(Random(1))
    rows = labelled(db, table, group).contrast(TARGET, alpha=1, min_support=0, engine=engine).to_arrow().to_pylist()
    assert {frozenset(row["items"]) for row in rows} == set(table.answer(min_support=0))
    assert [row["p_value"] for row in rows] == sorted(row["p_value"] for row in rows)
    for row in rows:
        items = frozenset(row["items"])
        assert row["other_support"] == len(table.extent(items) - group)
        for name, measure in measures(table, group).items():
            value = measure(items, table.extent(items))
            expected = math.nan if value is None else float(-value if name == "p_value" else value)
            assert row.get(name, expected) == pytest.approx(expected, rel=1e-10, nan_ok=True), name


@pytest.mark.parametrize(("alpha", "overlap"), [("0.05", "1"), ("1", "1"), ("1", "0.5")])
def test_the_top_by_each_measure(db, alpha, overlap):
    table, group = planted(Random(4), 30)
    dataset, candidates = labelled(db, table, group), list(table.answer())
    if alpha != "1":
        candidates = significant(table, group, candidates, alpha)[0]
    for by, measure in measures(table, group).items():
        found = dataset.contrast(TARGET, alpha=float(alpha), top=4, by=by, max_overlap=float(overlap), engine="native")
        assert itemsets(found) == table.top(candidates, 4, measure, Fraction(overlap)), by
        assert found.to_arrow().column_names[5:] == [*COLUMNS, *["score"] * (by == "area"), *LATER_COLUMNS]


@pytest.mark.parametrize("kind", ["closed", "maximal"])
def test_a_constraint_on_the_labels_does_not_ease_the_test(db, kind):
    table, group = planted(Random(3), 40)
    candidates = table.answer(kind, 8, lambda _, objects: len(objects - group) <= 2)
    expected, _, testable = significant(table, group, candidates, "0.05", family=table.answer("closed", 8))
    found = labelled(db, table, group).contrast(TARGET, "support(class = 'no') <= 2", kind=kind, min_support=8)
    assert itemsets(found) == expected
    assert found.summary["testable_patterns"] == testable > len(candidates) > 0


@pytest.mark.parametrize("kind", ["closed", "all"])
def test_a_bound_stands_in_for_a_count_that_is_too_long(db, kind):
    table, group = planted(Random(6), 60)
    searcher = Searcher(context := labelled(db, table, group)._stored, Query(kind=kind), Limits(), Trace())
    tests = testing.tests_of(context, request := Request(TARGET), Limits(), Trace(), 7)
    tarone = Tarone([Family(searcher, bind(context, None, 1).formula, tests)], request)
    tarone.most_counted = 3
    threshold, bound, is_exact = tarone.threshold.facts.values()
    exact_threshold, testable = table.tarone(table.answer(kind), group, Fraction("0.05"))
    assert not is_exact and threshold * bound <= 0.05 * (1 + 1e-12)
    assert threshold <= exact_threshold and bound >= testable


@pytest.mark.parametrize("readings", [10, 40])
@pytest.mark.parametrize(("alpha", "top", "drop"), [(0.05, 3, False), (1, 100_000, False), (1, 100_000, True)])
def test_a_time_out_keeps_the_best_so_far(db, monkeypatch, alpha, top, drop, readings):
    table = random_table(Random(0), 120, 70 if alpha < 1 else 900, 0.5)
    group = table.extent({"a5"})
    dataset = labelled(db, table, group)
    # The time is up at some reading of the clock, however long the machine takes to get there.
    count, check = itertools.count(), limits.check_deadline
    monkeypatch.setattr(limits, "check_deadline", lambda end: check(end and (0 if next(count) >= readings else end)))
    with pytest.warns(RuntimeWarning, match="Incomplete"):
        found = dataset.contrast(TARGET, alpha=alpha, top=top, drop_redundant=drop, timeout=600, threads=1)
    assert table.extent(itemsets(found)[0]) == group


@pytest.mark.parametrize("labels", [[1, 0], [1.0, 0.0], [True, False]], ids=str)
def test_a_column_of_0_and_1_is_a_target(db, labels):
    dataset = db.load(pa.table({"ill": labels * 6, "fever": [1, 0] * 6}), labels="ill")
    assert itemsets(dataset.contrast("ill")) == [{"fever"}]


def test_objects_with_no_label_are_named_and_the_advice_works(db):
    source = pa.table({"class": ["yes"] * 8 + ["no"] * 2 + [None] * 7, "g": [1] * 10 + [0] * 7})
    (note,) = (n for n in db.load(source, labels="class").contrast(TARGET).summary["notes"] if "NULL for 7" in n)
    summary = db.load(source, labels="class", keep_objects=note.split('"')[1]).contrast(TARGET).summary
    assert summary["other_objects"] == 2 and not any("NULL" in note for note in summary["notes"])


def test_missing_cells_make_no_discovery_and_the_advice_works(db):
    source = pa.table({"class": ["yes"] * 8 + ["no"] * 8, "g1": [5.0] * 8 + [None] * 8, "g2": [1.0, 5.0] * 8})
    for exclude in ([], ["g1"]):
        found = db.load(source, labels="class", discretize="threshold:2", exclude=exclude).contrast(TARGET)
        assert any("8 missing values" in note and "--exclude" in note for note in found.summary["notes"]) != bool(
            exclude
        )
        assert not len(found)


@pytest.mark.parametrize(("targets", "others"), [(1, 1), (3, 3), (25, 47), (400, 9000), (50_000, 40_000)])
def test_p_values_agree_with_scipy(targets, others):
    stats = pytest.importorskip("scipy.stats")
    random = np.random.default_rng(0)
    hits = np.r_[0, 0, targets, targets, random.integers(0, targets + 1, 60)]
    near = np.clip(hits[34:] * others // targets + random.integers(-99, 99, 30), 0, others)
    misses = np.r_[0, others, 0, others, random.integers(0, others + 1, 30), near]
    tables = [[[a, targets - a], [b, others - b]] for a, b in zip(hits, misses, strict=True)]
    theirs = [stats.fisher_exact(table, alternative="greater").pvalue for table in tables]
    assert Groups(targets, others).p_value(hits, misses) == pytest.approx(theirs, rel=1e-8, abs=1e-300)


def test_p_values_too_small_for_a_float_keep_their_order():
    surprise = Groups(4000, 4000).surprise(np.array([4000, 3999, 3000]), np.array([0, 0, 0]))
    assert surprise[0] == pytest.approx(math.log(math.comb(8000, 4000)))
    assert surprise[0] > surprise[1] > surprise[2] > 800


def test_shuffled_labels_hold_the_error_rate(db):
    random, shuffles, alpha = Random(0), 100, 0.2
    table = random_table(random, 30, 10, 0.5)
    classes = {f"shuffle_{n}": random.sample([True] * 14 + [False] * 16, 30) for n in range(shuffles)}
    dataset = load(db, table, object_table=pa.table({"id": list(table.rows), **classes}))
    errors = sum(len(dataset.contrast(name, alpha=alpha, engine="native")) > 0 for name in classes)
    groups = [{name for name, flag in zip(table.rows, flags, strict=True) if flag} for flags in classes.values()]
    closed = table.answer(min_support=3)
    uncorrected = sum(any(table.p_value(items, group) <= alpha for items in closed) for group in groups)
    assert 0 < errors <= alpha * shuffles < uncorrected / 4


def test_a_p_value_on_the_threshold_is_significant(db):
    table = Table({f"o{n}": ["p"] * (n < 3) for n in range(6)}, ["p"])
    assert labelled(db, table, {"o0", "o1", "o2"}).contrast(TARGET).to_arrow()["p_value"].to_pylist() == [0.05]


def test_nothing_significant_is_said_and_keeps_the_columns(db):
    table = random_table(Random(2), 30, 6, 0.5)
    found = labelled(db, table, set(list(table.rows)[::2])).contrast(TARGET, name="none")
    assert any(note.startswith("Nothing is significant") for note in found.summary["notes"])
    assert db.sql(f"SELECT {', '.join(COLUMNS)} FROM none").fetchall() == []


def test_the_suggested_rule_makes_significance_possible(db):
    random = np.random.default_rng(0)
    columns = {f"g{n}": random.normal(size=17) + 9 * (n == 0) * (np.arange(17) < 9) for n in range(20)}
    source = pa.table({"class": ["yes"] * 9 + ["no"] * 8, **columns})
    notes = db.load(source, labels=["class"], discretize="quantile:0.8").contrast(TARGET).summary["notes"]
    assert "no item is in more than 4 of the 17 objects" in notes[-1]
    rule = notes[-1].partition("--discretize ")[2].split()[0]
    assert itemsets(db.load(source, labels=["class"], discretize=rule).contrast(TARGET)) == [{"g0"}]


@pytest.mark.parametrize(
    ("target", "alpha", "message"),
    [
        ("class = 'Yes'", None, "No object matches.*class has 'no', 'yes'"),
        ("class IS NOT NULL", None, "Every object"),
        ("klass = 'yes'", None, "Did you mean 'class'"),
        ("class = 'yes') + support(true", None, "bracket"),
        ("upper(class)", None, "true or false"),
        (" ", None, "Give a predicate"),
        (TARGET, 0, "alpha is 0"),
        (TARGET, 5, "alpha is 5"),
    ],
)
def test_bad_input_is_named(db, target, alpha, message):
    table = Table({"o1": ["p"], "o2": ["q"]}, "pq")
    with pytest.raises(InputError, match=message):
        labelled(db, table, {"o2"}).contrast(target, alpha=alpha)


def test_the_command_on_golub(cli, shared):
    source = shared / "data/expression/leukemia_golub.csv.gz"
    flags = ["--id", "sample", "--labels", "class", "--discretize", "quantile:0.8", "--target", "class = 'AML'"]
    done = cli("contrast", source, *flags, "--format", "csv", "--summary", "json")
    rows, summary = list(csv.DictReader(io.StringIO(done.out))), json.loads(done.err)
    assert done.status == 0 and summary["rows"] == len(rows) > 100
    assert (rows[0]["target_support"], rows[0]["other_support"]) == ("15", "0")
    assert float(rows[-1]["p_value"]) <= summary["corrected_threshold"] <= 0.05 / summary["testable_patterns"]
    counted = cli("contrast", source, *flags, "--count")
    assert int(counted.out) == len(rows) and "Corrected threshold" in counted.err


@pytest.mark.parametrize("target", ["tumour type", "\"tumour type\" = 'a'"])
def test_the_advice_on_a_null_target_works(db, target):
    table = pa.table({"x": [1, 0, 1, 0], "tumour type": ["a", "b", None, "b"]})
    notes = db.load(table, labels="tumour type").contrast(target).summary["notes"]
    (predicate,) = shlex.split(next(note for note in notes if "NULL" in note).partition("--keep-objects")[2][:-1])
    assert db.load(table, labels="tumour type", keep_objects=predicate).contrast(target).summary["objects"] == 3

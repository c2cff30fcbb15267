"""Contrasts where items imply others, on a few objects and on enough to be held as masks."""

import math

import numpy as np
import pyarrow as pa
import pytest

import duckmine
from tests.slice_oracle import Requests

TALL = 8300
DESIGNS = {
    "rate": {"outcome": "failed"},
    "skewed": {"outcome": "latency", "direction": "both"},
    "less": {"outcome": "latency", "direction": "less"},
    "strata": {"outcome": "latency", "strata": "site"},
    "target": {"target": "failed"},
    "two-sided target": {"target": "failed", "direction": "both"},
}


def by_items(result):
    return {frozenset(row["items"]): row for row in result.to_arrow().to_pylist()}


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("design", DESIGNS.values(), ids=list(DESIGNS))
def test_a_looser_bound_or_an_opposite_is_a_witness(db, engine, design, gaps):
    log = Requests(len(str(design)), 90, gaps=gaps)
    dataset, kind = log.load(db), "closed" if "target" in design or gaps else "all"
    options = {"where": "size <= 3", "kind": kind, "alpha": 1, "engine": engine, **design}
    rows, slices = by_items(dataset.contrast(**options)), log.slices(3, kind)
    expected = {items: math.exp(-log.surprise(items, **design)) for items in slices}
    assert {items: row["p_value"] for items, row in rows.items()} == pytest.approx(expected)
    kept = {items for items in slices if not log.is_redundant(items, **design)}
    assert set(by_items(dataset.contrast(**options, drop_redundant=True))) == kept


@pytest.mark.parametrize("design", ["rate", "skewed", "two-sided target"])
def test_a_witness_may_leave_out_any_of_many_values(db, design):
    log, design = Requests(1, 400, regions=9, ranges=7), DESIGNS[design]
    dataset = log.load(db)
    wanted = "size <= 2 AND items && ['region=r1', 'region=r2', 'region=r5']"
    found = by_items(dataset.contrast(where=wanted, kind="all", alpha=1, drop_redundant=True, **design))
    slices = [items for items in log.slices(2) if items & {"region=r1", "region=r2", "region=r5"}]
    slices = [items for items in slices if len(log.whole(items)) > 12]
    assert {items for items in slices if items in found} == {s for s in slices if not log.is_redundant(s, **design)}


@pytest.mark.parametrize(("gaps", "kind"), [(0, "closed"), (0, "all"), (0.05, "closed")])
@pytest.mark.parametrize("design", DESIGNS.values(), ids=list(DESIGNS))
def test_the_best_slices_of_tall_data(db, design, gaps, kind):
    log = Requests(len(str(design)), TALL, regions=4, gaps=gaps, strength=0.05)
    options = {"where": "size <= 3", "kind": kind, "alpha": 1, "drop_redundant": True, **design}
    dataset = log.load(db)
    kept = [s for s in log.slices(3, kind) if log.surprise(s, **design) > 1 and not log.is_redundant(s, **design)]
    surprises = sorted((log.surprise(items, **design) for items in kept), reverse=True)
    rows = by_items(dataset.contrast(**options, top=8))
    assert set(rows) <= set(kept)
    assert [-math.log(row["p_value"]) for row in rows.values()] == pytest.approx(surprises[:8])
    assert set(by_items(dataset.contrast(**options | {"where": f"size <= 3 AND p_value < {1 / math.e}"}))) == set(kept)


@pytest.mark.parametrize("objects", [150, TALL])
@pytest.mark.parametrize("design", ["rate", "less", "strata", "target"])
def test_missing_cells_that_go_with_the_outcome_hide_no_slice(db, design, objects):
    log, design = Requests(2, objects, gaps=0.4, gaps_tell=True), DESIGNS[design]
    dataset, surprises = log.load(db), {items: log.surprise(items, **design) for items in log.slices(2)}
    for least in np.quantile(list(surprises.values()), [0.5, 0.8, 0.95]) * 1.001:
        found = dataset.contrast(where=f"size <= 2 AND p_value < {math.exp(-least)}", kind="all", alpha=1, **design)
        assert set(by_items(found)) == {items for items in surprises if surprises[items] > least}


@pytest.mark.parametrize("design", ["rate", "skewed", "target"])
def test_strong_items_hide_no_slice_and_wider_forms_can_be_passed_over(db, design):
    log, design = Requests(6, TALL, regions=4, ranges=6, strength=0.05 if design == "skewed" else 0.15), DESIGNS[design]
    dataset, options = log.load(db), {"where": "size <= 3", "kind": "all", "alpha": 1, "drop_redundant": True, **design}
    kept = [s for s in log.slices(3) if log.surprise(s, **design) > 1 and not log.is_redundant(s, **design)]
    kept.sort(key=lambda items: (-log.surprise(items, **design), sorted(items)))
    best = dataset.contrast(**options, top=len(kept))
    assert set(by_items(best)) == set(kept)
    apart = []
    for items in kept:
        extent, others = log.extent(items), map(log.extent, apart)
        apart += [items] * all(4 * (extent & other).sum() <= (extent | other).sum() for other in others)
    assert list(by_items(dataset.contrast(**options, top=len(apart), max_overlap=0.25))) == apart


def test_tarone_counts_the_listed_patterns(db, engine):
    log = Requests(3, 60, strength=0.6)
    summary = log.load(db).contrast("failed", "size <= 2", engine=engine).summary
    failures = int(log.labels["failed"].sum())
    least = [
        math.comb(max(support, failures), min(support, failures)) / math.comb(60, min(support, failures))
        for support in map(log.support, log.slices(2, "closed"))
    ]
    assert summary["testable_patterns"] == sum(p <= summary["corrected_threshold"] for p in least) > 20


def test_a_closure_lists_no_implied_item(db, engine):
    log = Requests(4, 30)
    rows = by_items(log.load(db).contrast("failed", "size <= 2", kind="generators", alpha=1, engine=engine))
    assert {items: frozenset(row["closure"]) for items, row in rows.items()} == {s: log.closure(s) for s in rows}


@pytest.fixture(scope="module")
def strong():
    with duckmine.connect() as db:
        yield Requests(5, TALL).load(db)


@pytest.mark.parametrize("design", ["rate", "skewed", "strata", "target"])
def test_rows_beyond_any_permutation_need_none_drawn(strong, design):
    options = {"where": "size <= 2", "top": 3, "correction": "permutation", **DESIGNS[design]}
    drawn, spared = strong.contrast(**options, permutations=99), strong.contrast(**options, permutations=99_999)
    assert "No permutation was drawn" in " ".join(spared.summary["notes"])
    assert "No permutation was drawn" not in " ".join(drawn.summary["notes"])
    assert list(by_items(spared)) == list(by_items(drawn))
    assert [row["adjusted_p"] for row in by_items(spared).values()] == [1e-5] * 3
    assert spared.summary["corrected_threshold"] < 1e-12 * drawn.summary["corrected_threshold"]


def test_the_sql_engine_hands_dense_tall_data_to_the_native_one(db):
    random = np.random.default_rng(0)
    source = pa.table({f"c{n}": random.random(TALL) for n in range(15)} | {"failed": random.integers(2, size=TALL)})
    with pytest.raises(duckmine.DuckmineError, match="SQL engine would go through 8,300 objects") as refusal:
        db.load(source, labels="failed", discretize="ranges:10").contrast("failed", "size <= 4", top=1, engine="sql")
    assert refusal.value.advice == {"engine": "native"}


def test_an_outlier_is_not_beyond_chance(db):
    """Any permutation gives the one huge outcome to some object, which then has a slice of its own."""
    random = np.random.default_rng(0)
    columns = {f"c{n}": random.integers(8, size=TALL).astype(str) for n in range(6)}
    dataset = db.load(pa.table(columns | {"cost": np.r_[1e6, random.random(TALL - 1)]}), labels="cost")
    with pytest.raises(duckmine.DuckmineError, match="would go through"):
        dataset.contrast(outcome="cost", where="size <= 5", kind="all", top=1, permutations=10**7)


def test_a_list_that_would_need_the_permutations_says_where_it_stops(strong):
    options = {"outcome": "failed", "where": "size <= 3", "permutations": 10**7}
    with pytest.warns(RuntimeWarning, match="Incomplete"):
        short = strong.contrast(**options, top=500)
    assert not short.summary["complete"]
    assert f"--top {len(short)} gives a complete answer" in " ".join(short.summary["notes"])
    assert strong.contrast(**options, top=len(short)).summary["complete"]


def test_many_objects_with_nothing_beyond_chance_are_advised_to_rank_them(strong):
    options = {"outcome": "site", "where": "size <= 3", "top": 2, "permutations": 10**7}
    with pytest.raises(duckmine.DuckmineError, match=r"--min-support 1%.* --target in place") as refusal:
        strong.contrast(**options)
    assert refusal.value.advice == {"alpha": "1"}
    assert len(strong.contrast(**options, alpha=1)) == 2


def test_a_tall_segment_is_tabulated_from_the_masks_of_the_whole(db):
    random, rows = np.random.default_rng(0), 2 * TALL + 100
    site, failed, load = random.permutation(np.minimum(np.arange(rows) // TALL, 2)), *random.integers(9, size=(2, rows))
    source = pa.table({"site": site, "failed": failed < load, "load": load, "region": (load * failed % 3).astype(str)})
    dataset = db.load(source, labels=["site", "failed"], negate=["region"], discretize="ranges:3")
    options = {"target": "failed", "where": "size <= 3", "alpha": 1, "per": "site"}
    found, expected = (
        dataset.contrast(**options, engine=engine).to_arrow().to_pylist() for engine in ("native", "sql")
    )
    assert repr(found) == repr(expected)
    for row in (row for row in found if row["items"] == ["region=0"]):
        has = (site == int(row["segment"])) & (load * failed % 3 == 0)
        assert (row["support"], row["target_support"]) == (has.sum(), (has & (failed < load)).sum())
    assert sum(row["items"] == ["region=0"] for row in found) == 3

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

from duckmine.errors import ResourceError
from duckmine.mining.significance.shuffles import DRAWN_TOGETHER, draw_orders
from tests import contrast_oracle as oracle
from tests.mining.significance.studies import DESIGNS, Study, column, rows_of

stats = pytest.importorskip("scipy.stats")


def permuted(study, design, count, seed):
    """For each of the contrast's permutations, the object whose score each object gets."""
    strata, tested = study.strata(design), next(iter(study.scores(design).values()))
    codes = np.unique([strata[o] if o in tested else "~" for o in strata], return_inverse=True)[1]
    sample, names = SimpleNamespace(strata=codes, sizes=np.bincount(codes)), list(strata)
    orders = np.concatenate(
        [draw_orders(sample, [seed, 0, n], DRAWN_TOGETHER) for n in range(0, count, DRAWN_TOGETHER)]
    )
    assert (codes[orders] == codes).all() and (np.sort(orders) == np.arange(len(names))).all()
    return [{name: names[other] for name, other in zip(names, order, strict=True)} for order in orders[:count]]


@pytest.mark.parametrize(("number", "name"), list(enumerate(DESIGNS)))
def test_permutation_is_westfall_and_youngs(db, number, name):
    study, design, alpha = Study(number, 30, 4), DESIGNS[name], 0.3
    direction, kind = ["both", "more", "less"][number % 3], ["closed", "generators"][number % 2]
    family, tests = study.table.answer(kind), study.scores(design).values()
    least = [
        min(study.p_value(items, {o: y[moved[o]] for o in y}, design, direction) for y in tests for items in family)
        for moved in permuted(study, design, 39, seed=7)
    ]
    p_values = study.p_values(family, design, direction)
    adjusted = {key: (1 + sum(other <= p * (1 + 1e-10) for other in least)) / 40 for key, p in p_values.items()}
    options = design | {"correction": "permutation", "permutations": 39, "seed": 7, "direction": direction}
    found = study.load(db).contrast(**options, kind=kind, alpha=alpha)
    assert column(found, "adjusted_p") == {key: p for key, p in adjusted.items() if p <= alpha} != {}
    assert not any("Warning" in note for note in found.summary["notes"])


@pytest.mark.parametrize(("name", "objects"), [("target", 600), ("classes", 70), ("strata", 130), ("survival", 90)])
def test_a_seed_gives_the_same_rows_however_they_are_found(db, name, objects):
    dataset = Study(1, objects, 8).load(db)
    options = DESIGNS[name] | {"correction": "permutation", "permutations": 600, "direction": "both", "alpha": 0.6}
    first = dataset.contrast(**options, engine="sql")
    for way in (
        {"threads": 1, "search": "objects" if objects < 80 else "auto"},
        {"threads": 3, "search": "attributes"},
    ):
        assert column(dataset.contrast(**options, engine="native", **way), "adjusted_p") == column(first, "adjusted_p")
    assert len(set(column(first, "adjusted_p").values())) > 5
    assert column(dataset.contrast(**options, seed=1), "adjusted_p") != column(first, "adjusted_p")


@pytest.mark.parametrize("name", ["target", "classes"])
@pytest.mark.parametrize("direction", ["more", "less", "both"])
def test_tarone_covers_every_target_and_direction(db, name, direction):
    study, design, alpha = Study(2, 44, 6), DESIGNS[name], Fraction(1, 5)
    family, sizes = study.table.answer(), [sum(scores.values()) for scores in study.scores(design).values()]
    least = [
        oracle.least_p_value(study.table.support(items), size, 44, direction) for size in sizes for items in family
    ]
    divisor, found = (
        oracle.tarone_divisor(least, alpha),
        study.load(db).contrast(**design, direction=direction, alpha=0.2),
    )
    expected = {key: float(divisor * p) for key, p in study.p_values(family, design, direction).items()}
    assert column(found, "adjusted_p") == pytest.approx({key: p for key, p in expected.items() if p <= alpha})
    assert len(found) and found.summary["testable_patterns"] == sum(p <= alpha / divisor for p in least)


@pytest.mark.parametrize("name", DESIGNS)
def test_fdr_is_benjamini_and_hochbergs(db, name):
    study, design = Study(3, 80, 5, unmeasured=0.05), DESIGNS[name]
    p_values = study.p_values(study.table.answer("all", 2), design)
    adjusted = dict(zip(p_values, stats.false_discovery_control([float(p) for p in p_values.values()]), strict=True))
    found = study.load(db).contrast(**design, correction="fdr", alpha=0.1, kind="all", min_support=2)
    assert len(found) and column(found, "adjusted_p") == pytest.approx({k: p for k, p in adjusted.items() if p <= 0.1})
    notes = " ".join(found.summary["notes"])
    assert "unfiltered list" in notes and ("normal tails" in notes) == (name not in ("target", "classes"))


@pytest.mark.parametrize("correction", ["tarone", "permutation", "fdr"])
def test_the_family_is_fixed_before_any_look_at_the_labels(db, correction):
    dataset, options = Study(4, 200, 6).load(db), {"target": "ill", "correction": correction}
    everything = column(dataset.contrast(**options), "adjusted_p")
    middle = sorted(everything.values())[len(everything) // 2]
    for selection in (
        {"top": 3},
        {"drop_redundant": True},
        {"where": "support(NOT ill) <= 5"},
        {"where": "wracc > 0.12 OR other_support = 0"},
        {"where": f"adjusted_p <= {middle!r}"},
    ):
        found = column(dataset.contrast(**options, **selection), "adjusted_p")
        assert 0 < len(found) < len(everything) and found.items() <= everything.items(), selection


@pytest.mark.parametrize("correction", ["tarone", "permutation", "fdr"])
def test_one_correction_covers_all_segments(db, correction):
    study = Study(5, 120, 4, gaps=0, unmeasured=0.05)
    study.labels["o0"]["site"] = "alone"
    found = study.load(db).contrast("ill", per="site", correction=correction, alpha=0.3)
    rows, parts = found.to_arrow().to_pylist(), {s: study.load(db, keep_objects=f"site = '{s}'") for s in "xyz"}
    p = {site: column(part.contrast("ill", alpha=1), "p_value") for site, part in parts.items()}
    assert {row["segment"] for row in rows} == set("xyz")
    assert all(row["p_value"] == p[row["segment"]][frozenset(row["items"]), None] for row in rows)
    adjusted = [row["adjusted_p"] for row in sorted(rows, key=lambda row: row["p_value"])]
    assert adjusted == sorted(adjusted)
    if correction == "fdr":
        every = np.sort(stats.false_discovery_control([value for site in p.values() for value in site.values()]))
        assert adjusted == pytest.approx(every[every <= 0.3])
    else:
        alone = (part.contrast("ill", correction=correction, alpha=0.3).summary for part in parts.values())
        assert max(s["corrected_threshold"] or 0 for s in found.summary["segments"]) < min(
            summary["corrected_threshold"] for summary in alone
        )


def test_strata_remove_what_a_batch_puts_there(db):
    random = np.random.default_rng(0)
    batch = np.arange(200) < 100
    ill = random.random(200) < np.where(batch, 0.85, 0.15)
    genes = {f"g{n}": random.random(200) < np.where(batch, 0.8, 0.2) for n in range(10)}
    source = pa.table({"batch": batch, "ill": ill, "real": ill ^ (random.random(200) < 0.1), **genes})
    dataset, singles = db.load(source, labels=["batch", "ill"]), {"where": "size = 1", "kind": "all"}
    assert len(dataset.contrast("ill", **singles)) == 11
    assert list(rows_of(dataset.contrast("ill", strata="batch", **singles))) == [({"real"}, None)]


@pytest.fixture
def dense(db):
    cells = np.random.default_rng(0).random((1200, 300)) < 0.5
    return db.load(pa.table({"ill": cells[0], **{f"g{n}": row for n, row in enumerate(cells)}}), labels="ill")


@pytest.mark.parametrize("correction", ["permutation", "fdr"])
def test_what_would_not_end_is_refused_with_options_that_work(dense, correction):
    with pytest.raises(ResourceError, match="can fit any labelling") as refusal:
        dense.contrast("ill", correction=correction)
    assert "It would be refused" in dense.ask(target="ill", correction=correction).explain()
    advice = refusal.value.advice
    assert f'--kind {advice["kind"]} --where "{advice["where"]}"' in str(refusal.value)
    found = dense.contrast("ill", correction=correction, top=1, **advice)
    assert found.complete and list(rows_of(found)) == [({"g0"}, None)]


def test_a_time_out_gives_the_best_so_far_as_no_discoveries(dense):
    with pytest.warns(RuntimeWarning, match="Incomplete"):
        found = dense.contrast("ill", correction="permutation", top=3, timeout=1)
    assert found.to_arrow()["items"][0].as_py() == ["g0"] and found.to_arrow()["adjusted_p"].null_count == 3


def test_a_size_limit_on_closed_sets_gets_a_note(db):
    dataset = Study(0).load(db)
    for kind in ("closed", "generators"):
        notes = dataset.contrast("ill", "size <= 2", kind=kind).summary["notes"]
        assert any("does not shorten" in note for note in notes) == (kind == "closed")


def test_permutations_that_do_not_fit_in_memory_at_once_give_the_same_rows(db):
    random = np.random.default_rng(0)
    common = random.random((3, 2000)) < 0.3
    cells = {f"g{n}": common[n % 3] ^ (random.random(2000) < 0.002) for n in range(9)}
    dataset = db.load(pa.table({"y": random.normal(size=2000) + 0.1 * common[0], **cells}), labels="y")
    options = {"outcome": "y", "where": "size <= 2", "kind": "all", "permutations": 1100, "alpha": 0.5}
    expected = column(dataset.contrast(**options, engine="sql"), "adjusted_p")
    assert expected and column(dataset.contrast(**options, memory="64MB"), "adjusted_p") == expected


def test_supports_under_the_first_walk_count_where_the_threshold_turns_out_lax(db):
    """The 2,048 itemsets of the copies are one test, so the rare items can reach the threshold after all."""
    ill = np.arange(40) < 20
    copies = {f"copy{n}": np.arange(40) % 2 == 0 for n in range(11)}
    rare = {f"rare{n}": (np.arange(40) // 2 // 4 == n) & (np.arange(40) % 2 == 1) for n in range(5)}
    study = Study(0, 40)
    study.cells = {o: {a: bool(v[n]) for a, v in (copies | rare).items()} for n, o in enumerate(study.labels)}
    study.labels = {o: {"ill": bool(flag)} for o, flag in zip(study.labels, ill, strict=True)}
    options = {"target": "ill", "correction": "permutation", "alpha": 0.5}
    closed, every = (column(study.load(db).contrast(**options, kind=kind), "adjusted_p") for kind in ("closed", "all"))
    assert closed == every != {}


def with_a_gap(db):
    columns = {"a": [1, 0, None, 1, 0, 1, 0, 0], "b": [1, 1, 0, 0, 1, 0, 1, 0], "y": [3, 1, 4, 1, 5, 9, 2, 6]}
    return db.load(pa.table(columns), labels="y")


@pytest.mark.parametrize("asked", [{"correction": "fdr", "top": 2}, {"where": "z > 1e200"}, {"where": "z < -1e400"}])
def test_a_threshold_beyond_any_z_leaves_nothing(db, asked):
    found = with_a_gap(db).contrast(outcome="y", **asked)
    assert (len(found), found.complete) == (0, True)


@pytest.mark.parametrize("asked", [{"min_support": 7, "where": "size > 0"}, {"min_support": 8, "direction": "both"}])
def test_permutations_of_no_pattern_give_no_threshold(db, asked):
    summary = with_a_gap(db).contrast(outcome="y", **asked).summary
    assert summary["corrected_threshold"] is None
    assert summary["notes"][-1].startswith("Significance is impossible") and "p < 1" not in str(summary["notes"])


@pytest.mark.parametrize("by", ["P_VALUE", " p_value "])
def test_the_lowest_p_value_comes_first_however_it_is_spelt(db, by):
    found, usual = (with_a_gap(db).contrast(outcome="y", alpha=1, top=2, by=name) for name in (by, "p_value"))
    assert column(found, "p_value") == column(usual, "p_value")


def test_a_group_that_is_a_stratum_of_its_own_finds_nothing(db):
    columns = {"x": [1] * 6 + [0] * 6 + [None, 1], "group": list("aaaaaabbbbbbcc"), "site": ["p"] * 12 + ["q"] * 2}
    found = db.load(pa.table(columns), labels=["group", "site"]).contrast("group", strata="site")
    assert found.to_arrow().select(["items", "target"]).to_pylist() == [{"items": ["x"], "target": "a"}]

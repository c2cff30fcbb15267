import math

import numpy as np
import pyarrow as pa
import pytest

from duckmine.errors import InputError
from duckmine.mining.significance.adjustment import benjamini_hochberg, holm
from tests import contrast_oracle as oracle
from tests.mining.significance.studies import DESIGNS, Study, column, rows_of
from tests.oracle import subsets

stats = pytest.importorskip("scipy.stats")
SINGLES = {"where": "size = 1", "kind": "all", "alpha": 1}


@pytest.mark.parametrize("unmeasured", [0, 0.15])
@pytest.mark.parametrize("name", DESIGNS)
def test_p_values_and_columns_follow_their_definitions(db, name, unmeasured):
    study, design = Study(1, unmeasured=unmeasured), DESIGNS[name]
    dataset = study.load(db)
    for direction in ("more", "less", "both"):
        found = dataset.contrast(**design, direction=direction, alpha=1, min_support=0)
        expected = study.p_values(study.table.answer(min_support=0), design, direction)
        assert column(found, "p_value") == pytest.approx({key: float(p) for key, p in expected.items()}, rel=1e-9)
        assert (p := found.to_arrow()["p_value"].to_pylist()) == sorted(p)
    tests = study.scores(design)
    assert found.summary.get("objects_left_out", 0) == len(study.labels) - len(next(iter(tests.values())))
    for (items, value), row in rows_of(found).items():
        extent, scores = study.table.extent(items), study.known(items, tests[value])
        inside, outside = ([y for o, y in scores.items() if (o in extent) == side] for side in (True, False))
        assert row["adjusted_p"] is None and row.get("tested_objects") == (len(scores) if unmeasured else None)
        if name not in ("target", "classes"):
            assert row["z"] == pytest.approx(oracle.z_value(extent, scores, study.strata(design)), abs=1e-9)
        if "target" in design:
            assert (row["target_support"], row["other_support"]) == (sum(inside), len(inside) - sum(inside))
        elif "event" in design:
            assert row["events"] == sum(study.labels[o]["died"] for o in extent & scores.keys())
            assert row["events"] - row["expected_events"] == pytest.approx(float(sum(inside)))
        else:
            means = [np.mean(values) if values else math.nan for values in (inside, outside)]
            assert [row["outcome_mean"], row["other_mean"]] == pytest.approx(means, nan_ok=True)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")
def test_the_statistics_agree_with_scipy(db):
    study = Study(2, 150, gaps=0)
    dataset, columns = study.load(db), pa.Table.from_pylist(list(study.labels.values()))
    ill, months, died, sites = (np.array(columns[name]) for name in ("ill", "months", "died", "site"))
    found = {name: rows_of(dataset.contrast(**design, **SINGLES)) for name, design in DESIGNS.items()}
    for attribute in study.table.attributes:
        has = np.array([cells[attribute] for cells in study.cells.values()])
        row = {name: rows.get((frozenset([attribute]), None)) for name, rows in found.items()}
        # The permutation variance makes z a correlation times the root of n − 1.
        assert row["outcome"]["z"] == pytest.approx(stats.pearsonr(has, months).statistic * math.sqrt(149))
        assert row["outcome"]["p_value"] == pytest.approx(stats.norm.sf(row["outcome"]["z"]), rel=1e-9)
        # Cochran–Mantel–Haenszel: the hits of each stratum are hypergeometric.
        laws = [stats.hypergeom((s := sites == site).sum(), ill[s].sum(), has[s].sum()) for site in "xyz"]
        z = ((has & ill).sum() - sum(law.mean() for law in laws)) / math.sqrt(sum(law.var() for law in laws))
        assert row["strata"]["z"] == pytest.approx(z)
        # SciPy's log-rank statistic has the same numerator, over the hypergeometric variance.
        arms = (stats.CensoredData.right_censored(months[side], ~died[side]) for side in (has, ~has))
        risks = [((months >= t).sum(), (died & (months == t)).sum(), (has & (months >= t)).sum()) for t in set(months)]
        spread = math.sqrt(sum(stats.hypergeom.var(*risk) for risk in risks if risk[0] > 1 and risk[1] and risk[2]))
        excess = row["survival"]["events"] - row["survival"]["expected_events"]
        assert excess / spread == pytest.approx(stats.logrank(*arms).statistic)
        table = [[(has & ill).sum(), (has & ~ill).sum()], [(~has & ill).sum(), (~has & ~ill).sum()]]
        interval = stats.contingency.odds_ratio(table, kind="sample").confidence_interval()
        assert (row["target"]["odds_low"], row["target"]["odds_high"]) == pytest.approx(tuple(interval))


def test_an_empty_cell_leaves_one_side_of_the_interval_open(db):
    source = pa.table({"ill": [1] * 6 + [0] * 6, "only": [1] * 4 + [0] * 8, "never": [0] * 9 + [1] * 3})
    only, never = db.load(source, labels="ill").contrast("ill", **SINGLES).to_arrow().to_pylist()
    assert only["odds_low"] == pytest.approx(0.8927, rel=1e-3) and only["odds_high"] == math.inf
    assert never["odds_low"] == 0 and never["odds_high"] == pytest.approx(1.9555, rel=1e-3)


def test_a_z_too_large_for_a_float_p_value_keeps_its_order(db):
    y = np.arange(4000) < 2000
    source = pa.table({"y": 1e9 + y, "second": y ^ (np.arange(4000) % 100 == 0), "winner": y})
    found = db.load(source, labels="y").contrast(outcome="y", kind="all", top=2, correction="tarone").to_arrow()
    assert found["items"].to_pylist() == [["winner"], ["second", "winner"]] and found["p_value"].to_pylist() == [0, 0]
    assert found["z"][0].as_py() == pytest.approx(math.sqrt(3999))


def test_the_adjustments():
    p = np.r_[np.random.default_rng(0).random(40) ** 4, 0.01, 0.01]
    assert benjamini_hochberg(p) == pytest.approx(stats.false_discovery_control(p))
    assert benjamini_hochberg(p, 50) == pytest.approx(stats.false_discovery_control(np.r_[p, np.ones(8)])[:42])
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])


@pytest.mark.parametrize("unmeasured", [0, 0.1])
@pytest.mark.parametrize("name", DESIGNS)
def test_columns_in_where_and_by_cut_no_row(db, name, unmeasured):
    dataset, design = Study(3, 40, 6, unmeasured=unmeasured).load(db), DESIGNS[name] | {"direction": "both"}
    everything = rows_of(dataset.contrast(**design, alpha=1))
    for measure in list(next(iter(everything.values())))[5:]:
        if measure in ("adjusted_p", "target", "tested_objects"):
            continue
        values = {key: row[measure] for key, row in everything.items() if not math.isnan(row[measure])}
        ordered = sorted(values.values())
        finite = [value for value in ordered if math.isfinite(value)]
        for comparator, limit, by in ((">=", finite[-4], measure), ("<=", finite[3], f"-{measure}")):
            found = dataset.contrast(**design, where=f"{measure} {comparator} {limit!r}", alpha=1)
            assert rows_of(found).keys() == {
                k for k, v in values.items() if (v >= limit if by == measure else v <= limit)
            }
            best = ordered[:5] if by != measure or by == "p_value" else ordered[:-6:-1]
            assert dataset.contrast(**design, alpha=1, top=5, by=by).to_arrow()[measure].to_pylist() == best, by


@pytest.mark.parametrize("kind", ["closed", "all", "generators", "maximal"])
@pytest.mark.parametrize(("name", "unmeasured"), [("target", 0), ("outcome in strata", 0), ("classes", 0.1)])
def test_redundant_patterns_are_dropped(db, kind, name, unmeasured):
    study, design = Study(4, 40, 7, unmeasured=unmeasured), DESIGNS[name]
    table, dataset, p = (
        study.table,
        study.load(db),
        study.p_values(list(subsets(study.table.attributes)), design, "both"),
    )
    options = design | {"where": "size >= 2", "kind": kind, "min_support": 2, "direction": "both", "alpha": 1}
    everything = rows_of(dataset.contrast(**options))
    expected = [
        (items, value)
        for items, value in everything
        if not any(
            table.support(part) > table.support(items) and p[part, value] <= p[items, value] * (1 + 1e-10)
            for part in map(frozenset, subsets(items))
        )
    ]
    assert list(rows_of(dataset.contrast(**options, drop_redundant=True))) == expected
    assert list(rows_of(dataset.contrast(**options, drop_redundant=True, top=3))) == expected[:3]
    assert len(expected) < len(everything) and (expected or kind == "maximal")


def test_generators_show_their_closures(db):
    study = Study(5, 14, 7)
    found = column(study.load(db).contrast("ill", kind="generators", alpha=1), "closure")
    assert all(set(names) == study.table.closure(items) for (items, _), names in found.items())
    assert any(len(names) > len(items) for (items, _), names in found.items())


def test_many_equal_rows_are_merged_with_the_same_result(db):
    random = np.random.default_rng(0)
    has, site = random.random((3, 21_000)) < 0.4, random.integers(0, 3, 21_000)
    y = random.exponential(size=21_000) + site + 0.05 * (has[0] & has[1])
    dataset = db.load(pa.table({"y": y, "site": site, **dict(zip("abc", has, strict=True))}), labels=["y", "site"])
    found = [dataset.contrast(outcome="y", strata="site", permutations=39, engine=e) for e in ("native", "sql")]
    assert found[0].to_arrow().equals(found[1].to_arrow())
    row, extent = rows_of(found[0])[frozenset("ab"), None], np.flatnonzero(has[0] & has[1])
    assert row["z"] == pytest.approx(oracle.z_value(set(extent), dict(enumerate(y)), site))
    assert row["outcome_mean"] == pytest.approx(y[extent].mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give a predicate"),
        ({"target": "ill", "outcome": "months"}, "one of the two"),
        ({"target": "ill", "event": "died"}, "Give the times as --outcome"),
        ({"outcome": "month"}, "Did you mean 'months'"),
        ({"outcome": "grade"}, "give --target grade"),
        ({"outcome": "months", "event": "months"}, "needs 1 or true"),
        ({"target": "months"}, "give --outcome months"),
        ({"target": "ill", "strata": "ill"}, "cannot be told apart"),
        ({"target": "ill", "direction": "up"}, "more, less, both"),
        ({"target": "ill", "correction": "holm"}, "tarone, permutation, fdr"),
        ({"outcome": "months", "permutations": 10}, "--permutations 20 or more"),
        ({"outcome": "months", "seed": -1}, "seed must be"),
        ({"outcome": "months", "top": 1, "by": "wracc"}, "--target"),
    ],
)
def test_bad_input_is_named(db, options, message):
    with pytest.raises(InputError, match=message):
        Study(0).load(db).contrast(**options)


def test_cuts_chosen_by_the_labels_allow_no_test_of_them(db):
    source = pa.table({"class": ["x", "y"] * 10, "ward": ["class", "b"] * 10, "g": [0.5, 2.5] * 10})
    dataset = db.load(source, labels=["class", "ward"], discretize="supervised:class")
    for target in ("class", "\"CLASS\" = 'x'", "upper(class) = 'X'"):
        with pytest.raises(InputError, match="--alpha 1"):
            dataset.contrast(target)
    assert len(dataset.contrast("class", alpha=1, top=1)) and len(dataset.contrast("ward <> 'class'"))

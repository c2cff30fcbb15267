"""`transform` and `validate` on cohorts that lack genes or are on another scale."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from duckmine import InputError
from duckmine.cli import run

GENES = [f"g{number}" for number in range(6)]
OPTIONS = {"id": "sample", "labels": ["class", "batch", "days"]}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def cohort(seed, size=60):
    """g0 and g1 are high in the cases, and g2 is low."""
    random = np.random.default_rng(seed)
    case = np.arange(size) % 3 == 0
    table = pd.DataFrame(random.normal(size=(size, 6)) + np.outer(case, [2, 2, -2, 0, 0, 0]), columns=GENES)
    labels = {"class": np.where(case, "case", "control"), "batch": np.arange(size) % 2}
    return table.assign(sample=[f"s{seed}_{n}" for n in range(size)], days=random.normal(9 + 2 * case), **labels)


TRAIN, NEW = cohort(0), cohort(1, 45)
POINTS = TRAIN[GENES].quantile(0.5, interpolation="lower")


@pytest.fixture
def study(db):
    return db.load(TRAIN, discretize="quantile:0.5", **OPTIONS)


def itemsets(result):
    return result.to_arrow()["items"].to_pylist()


def matches(items, high, share=(1, 1)):
    present = [item for item in items if item in high]
    return (high[present].sum(axis=1) * share[1] >= share[0] * len(present)) & bool(present or not items)


def notes(table):
    return " ".join(json.loads(table.schema.metadata[b"duckmine"])["notes"])


def holm(p):
    ordered = sorted(p)
    return [min(1, max(q * (len(p) - rank) for rank, q in enumerate(ordered) if q <= one)) for one in p]


@pytest.mark.parametrize(("match", "share"), [(None, (1, 1)), (0.6, (3, 5)), (0.5, (1, 2))])
def test_an_object_needs_a_share_of_the_items_that_the_source_has(study, match, share):
    found = study.mine(kind="all")
    with pytest.warns(RuntimeWarning, match=r"1 item: 'g1'. \d+ patterns matched .* 1 pattern with no item left"):
        matrix = found.transform(NEW.drop(columns="g1"), match=match).toarray()
    high = (NEW[GENES] > POINTS).drop(columns="g1")
    assert matrix.T.tolist() == [matches(items, high, share).tolist() for items in itemsets(found)]


def test_a_matrix_with_no_names_may_lack_no_column(db):
    values = TRAIN[GENES].to_numpy()
    with pytest.raises(InputError, match="lacks the column '6'"):
        db.load(values, discretize="quantile:0.5").mine().transform(values[:, 1:])


def test_the_share_is_exact_and_an_item_that_no_basket_holds_is_absent(db):
    items = [f"i{number}" for number in range(100)]
    found = db.load([items]).mine()
    assert found.transform([items[:7], items[:6]], match=0.07).toarray().tolist() == [[1], [0]]
    assert found.transform([items[:7]]).toarray().tolist() == [[0]]
    for wrong in (0, 1.5, "most", True):
        with pytest.raises(InputError, match="share of the items"):
            found.transform(match=wrong)


@pytest.mark.parametrize("rule", ["quantile:0.5", "zscore:-1,1", "frequency:4", ["quantile:0.3", "quantile:0.7"]])
def test_data_on_another_scale_is_cut_anew_on_request(db, rule):
    found = db.load(TRAIN, discretize=rule, **OPTIONS).mine("size <= 2", kind="all")
    scaled = TRAIN.assign(**{gene: TRAIN[gene] * 8 + 100 for gene in GENES})
    assert (found.transform(scaled, recut=True) != found.transform()).nnz == 0
    with pytest.warns(RuntimeWarning, match="another scale.*recut=True"):
        assert (found.transform(scaled, discretize=rule) != found.transform()).nnz > 0


def test_the_same_rule_keeps_the_stored_cuts_and_another_cuts_anew(db):
    found = db.load({"gene": [1.0, 2.0, 4.0]}, discretize="midrange").mine("size = 1")
    new = {"gene": [2.0, 3.0, 9.0]}
    assert found.transform(new, discretize="midrange").toarray().ravel().tolist() == [0, 1, 1]
    assert found.transform(new, recut=True).toarray().ravel().tolist() == [0, 0, 1]
    assert found.transform(new, discretize="threshold:1").toarray().ravel().tolist() == [1, 1, 1]


def check_fisher(table, new, high, share=(1, 1), alternative="greater"):
    rows = table.to_pylist()
    for row in rows:
        known = new[[item for item in row["items"] if item in new]].notna().all(axis=1)
        has, case = matches(row["items"], high, share)[known], (new["class"] == "case")[known]
        cells = [[(has & case).sum(), (has & ~case).sum()], [(~has & case).sum(), (~has & ~case).sum()]]
        assert [row["support"], row["target_support"], row["other_support"]] == [has.sum(), *cells[0]]
        assert row["p_value"] == pytest.approx(stats.fisher_exact(cells, alternative=alternative).pvalue)
    assert table["adjusted_p"].to_pylist() == pytest.approx(holm(table["p_value"].to_pylist()))
    assert [row["replicated"] for row in rows] == [row["adjusted_p"] <= 0.05 for row in rows]
    assert {row["replicated"] for row in rows} == {True, False}


def test_validate_repeats_fishers_test_under_holm(study):
    found = study.contrast("class = 'case'", alpha=1, top=25, name="hits")
    table = found.validate(NEW)
    assert table.column_names[:3] == ["pattern_id", "items", "support"]
    assert table.select(["pattern_id", "items"]).to_pylist() == found.to_arrow().select([0, 1]).to_pylist()
    check_fisher(table, NEW, NEW[GENES] > POINTS)


def test_validate_with_a_gene_lacking_values_missing_and_another_scale(study):
    new = NEW.assign(**{gene: np.exp(NEW[gene]) + 50 for gene in GENES}).drop(columns="g3")
    new.loc[new.index[:9], "g0"] = np.nan
    found, genes = study.contrast("class = 'case'", alpha=1, top=40), new.filter(like="g")
    with pytest.warns(RuntimeWarning, match="lacks .* 'g3'"):
        table = found.validate(new, match=0.6, discretize="quantile:0.5")
    check_fisher(table, new, genes > genes.quantile(0.5, interpolation="lower"), (3, 5))
    assert table["lacking"].to_pylist() == [["g3"] * ("g3" in items) for items in itemsets(found)]
    assert "'g3'" in notes(table)


def test_labels_may_come_from_a_table_under_another_name(study):
    found = study.contrast("class = 'case'", top=3)
    labels = pd.DataFrame({"sample": NEW["sample"], "ill": NEW["class"] == "case"})
    unlabelled = NEW[["sample", *GENES]]
    assert found.validate(unlabelled, object_table=labels, target="ill").equals(found.validate(NEW))
    assert found.validate(NEW, id="sample", object_table=NEW[["sample", "class"]]).equals(found.validate(NEW))
    assert found.validate(NEW.rename(columns={"class": "dx"}), target="dx = 'case'").equals(found.validate(NEW))
    with pytest.raises(InputError, match=r"In the new data: .*class.*--object-table"):
        found.validate(unlabelled)


@pytest.mark.parametrize(
    "test", [{"outcome": "days"}, {"target": "class = 'case'", "strata": "batch"}, {"target": "class"}]
)
def test_on_the_mined_objects_validate_gives_the_contrasts_own_figures(study, test):
    found = study.contrast(alpha=1, top=6, **test)
    with pytest.warns(RuntimeWarning) as caught:
        table = found.validate(TRAIN)
    assert any("not independent" in str(warning.message) for warning in caught)
    assert any("normal" in str(warning.message) for warning in caught) == ("z" in table.column_names)
    for name in set(table.column_names) - {"items", "adjusted_p", "replicated"}:
        assert table[name].to_pylist() == pytest.approx(found.to_arrow()[name].to_pylist())


def test_an_effect_that_turns_round_has_not_replicated(study):
    found = study.contrast("class = 'case'", where="size = 1", direction="both", correction="fdr")
    table = found.validate(NEW.assign(g0=1 - NEW["g0"]))
    assert max(table["adjusted_p"].to_pylist()) < 0.05
    assert {row["items"][0]: row["replicated"] for row in table.to_pylist()} == {"g0": False, "g1": True, "g2": True}


def test_each_segment_is_tested_in_its_own_new_objects(study):
    found = study.contrast("class = 'case'", where="size = 1", per="batch", alpha=1)
    rows = found.validate(NEW[NEW["batch"] == 1]).to_pylist()
    assert [row["segment"] for row in rows] == found.to_arrow()["segment"].to_pylist()
    absent = [(row["support"], row["p_value"], row["replicated"]) for row in rows if row["segment"] == "0"]
    assert absent == [(0, None, False)] * 6
    table = found.validate(NEW)
    assert table["adjusted_p"].to_pylist() == pytest.approx(holm(table["p_value"].to_pylist()))
    for row in table.to_pylist():
        new = NEW[NEW["batch"] == int(row["segment"])]
        cells = pd.crosstab(matches(row["items"], new[GENES] > POINTS), new["class"] == "case")
        assert row["p_value"] == pytest.approx(stats.fisher_exact(cells, alternative="greater").pvalue)


def test_what_cannot_be_validated(db, study):
    with pytest.raises(InputError, match="no contrast"):
        study.mine(top=3).validate(NEW)
    assert len(study.mine(top=3).validate(NEW, target="class = 'case'")) == 3
    assert len(study.contrast("class = 'case'", where="size > 6").validate(NEW)) == 0
    supervised = db.load(TRAIN, discretize="supervised:class", **OPTIONS).contrast("class = 'case'", alpha=1, top=2)
    assert supervised.validate(NEW)["replicated"].to_pylist() == [True, True]
    assert len(supervised.validate(NEW, discretize="frequency:2")) == 2
    for options in ({"recut": True}, {"discretize": "supervised:class"}):
        with pytest.raises(InputError, match="prove themselves right"):
            supervised.validate(NEW, **options)


def test_a_module_is_matched_with_its_own_tolerance(db):
    items = [f"i{number}" for number in range(10)]
    rows = [items[:gap] + items[gap + 1 :] for gap in range(10)] * 2 + [[f"x{number}"] for number in range(40)]
    found = db.load(rows).modules(top=1, noise=0.3)
    assert sorted(itemsets(found)[0]) == items
    new = [items[:7], items[:6], items]
    assert found.transform(new).toarray().ravel().tolist() == [1, 0, 1]
    assert found.transform(new, match=1).toarray().ravel().tolist() == [0, 0, 1]
    assert found.validate(new)["support"].to_pylist() == [2]


def test_the_command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    TRAIN.to_csv("train.csv", index=False)
    NEW.drop(columns="g1").to_csv("new.csv", index=False)
    load = "--id sample --labels class --exclude batch,days --discretize quantile:0.5 --db d.duckdb --name hits"
    assert run(["contrast", "train.csv", *load.split(), "--target", "class = 'case'"]) == 0
    assert run(["validate", "hits", "new.csv", "--db", "d.duckdb", "-o", "out.csv"]) == 0
    said = capfd.readouterr().err
    assert said.count("lacks the columns") == 1 and "replicated in 45 objects" in said
    assert pd.read_csv("out.csv")["replicated"].any()
    assert run(["validate", "hits", "new.csv", "--db", "d.duckdb", "-o", "new.csv"]) == 2


@pytest.mark.parametrize(("mined", "new"), [(int, float), (float, int)])
def test_a_segment_is_known_as_a_float_too(db, mined, new):
    """One missing cell makes floats of a pandas column."""
    study = db.load(cohort(0).astype({"batch": mined}), discretize="quantile:0.5", **OPTIONS)
    found = study.contrast("class = 'case'", where="size = 1", per="batch", alpha=1)
    alike, other = (NEW.astype({"batch": kind}) for kind in (mined, new))
    assert found.transform(other).toarray().tolist() == found.transform(alike).toarray().tolist()
    assert found.validate(other)["p_value"] == found.validate(alike)["p_value"]


def test_new_data_in_no_mined_segment_gets_a_warning(study):
    with pytest.warns(RuntimeWarning, match="No segment of the new data, such as 'late'"):
        assert study.mine(per="batch", top=2).transform(NEW.assign(batch="late")).sum() == 0


@pytest.mark.parametrize(
    "implying",
    [{"negate": ["A", "B"]}, {"attribute_table": {"column": ["A", "B"], "AISLE": ["a", "b"]}, "hierarchy": "AISLE"}],
)
def test_what_is_never_hidden_takes_no_place_in_an_evaluation(db, implying):
    table = {"A": list("xxxyyz"), "B": list("xxxyyz")}
    plain, implied = (db.load(table, layout="wide", **options).rules("size = 2") for options in ({}, implying))
    assert implied.evaluate(table, top=1) == plain.evaluate(table, top=1)
    assert plain.evaluate(table, top=1)["hit_rate"] == 1

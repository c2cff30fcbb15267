"""Patterns as features, by `Result.transform` and in scikit-learn."""

import pickle
from random import Random

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from duckmine import InputError
from duckmine.sklearn import PatternFeatures
from tests.tables import load, random_table

TRAIN = pd.DataFrame({"id": list("abcd"), "class": list("xxyy"), "g": [1.0, 2, 3, 4], "h": [10.0, 40, 30, 20]})
RECIPE = {"where": "size = 1", "kind": "all", "discretize": "supervised:y", "target": "y", "alpha": 1, "top": 100}


def columns_of(result, matrix):
    """Each pattern's column."""
    patterns = result.to_arrow()["items"].to_pylist()
    return dict(zip(map(frozenset, patterns), matrix.toarray().T.tolist(), strict=True))


@pytest.mark.parametrize("seed", range(4))
def test_a_cell_is_one_where_the_object_has_the_pattern(db, seed):
    random = Random(seed)
    table, new = random_table(random, 12, 6), random_table(random, 70, 8)
    result = db.load([sorted(row) for row in table.rows.values()]).mine(name="r" if seed % 2 else None)
    sources = [(table, None), (new, [sorted(row) for row in new.rows.values()]), (new, load(db, new))]
    for rows, source in sources:
        for items, column in columns_of(result, result.transform(source)).items():
            assert column == [items <= row for row in rows.rows.values()]


def test_new_rows_are_cut_at_the_stored_points(db, tmp_path):
    TRAIN.to_csv(tmp_path / "train.csv", sep=";", index=False)
    options = {"id": "id", "labels": "class", "separator": ";", "keep_objects": "object <> 'a'"}
    result = db.load(tmp_path / "train.csv", discretize="quantile:0.5", **options).mine("size = 1", kind="all")
    # The cuts are g > 3 and h > 30. The new rows have no id or label, and their columns come in another order.
    new = pd.DataFrame({"h": [100, 200, None], "other": [5, 6, 7], "g": [0, 2.5, 2.6]})
    new.to_csv(tmp_path / "new.csv", sep=";", index=False)
    for source in (new, tmp_path / "new.csv"):
        assert columns_of(result, result.transform(source)) == {frozenset("g"): [0, 0, 0], frozenset("h"): [1, 1, 0]}
    with pytest.raises(InputError, match="lacks the column 'g'"):
        result.transform(new.drop(columns=["g", "h"]))
    with pytest.raises(InputError, match="cut points of its own"):
        result.transform(db.load(new, discretize="quantile:0.5"))


def test_a_file_of_another_type_is_read_by_its_own_columns(db, tmp_path):
    (tmp_path / "train.csv").write_text("probe,call,s1,s2,s3\ng,A,1,2,3\nh,P,6,5,4\n")
    (tmp_path / "new.gct").write_text("#1.2\n2\t2\nName\tDescription\tn1\tn2\nh\tx\t9\t9\ng\tx\t0\t9\n")
    options = {"objects_in": "columns", "id": "probe", "exclude": "call", "discretize": "quantile:0.5"}
    result = db.load(tmp_path / "train.csv", **options).mine("size = 1")
    matrix = result.transform(tmp_path / "new.gct")
    assert columns_of(result, matrix) == {frozenset("g"): [0, 1], frozenset("h"): [1, 1]}


def test_long_form_is_read_as_it_was_at_first(db):
    sales = pd.DataFrame({"who": [1, 1, 2], "what": ["p", "q", "p"], "region": ["n", "n", "s"]})
    result = db.load(sales, id="who", item="what", labels="region").mine()
    matrix = result.transform(pd.DataFrame({"what": ["q", "p", "q"], "who": [7, 8, 8]}))
    assert columns_of(result, matrix) == {frozenset("p"): [0, 1], frozenset("pq"): [0, 1]}


def test_data_with_no_known_item_gives_a_warning(db):
    with pytest.warns(RuntimeWarning, match="No item of the new data"):
        assert db.load([["p"]]).mine().transform([["x"], ["y"]]).shape == (2, 1)


def test_an_empty_result_gives_no_columns(db):
    assert db.load([["p"]]).mine(min_support=2).transform().shape == (1, 0)


@pytest.fixture
def planted():
    """The label is whether both of the first two columns are high."""
    X = pd.DataFrame(np.random.default_rng(0).random((120, 5)), columns=list("abcde"))
    return X, np.where((X["a"] > 0.5) & (X["b"] > 0.5), "ill", "well")


def test_a_pipeline_learns_a_planted_pattern_under_cross_validation(planted):
    features = PatternFeatures(discretize="quantile:0.5", target="y = 'ill'", min_support=5)
    assert cross_val_score(make_pipeline(features, LogisticRegression()), *planted, cv=3).mean() > 0.85


def test_a_grid_search_sets_the_parameters(planted):
    pipeline = make_pipeline(PatternFeatures(discretize="quantile:0.5", kind="all"), LogisticRegression())
    grid = {"patternfeatures__where": ["items <@ ['e']", "size <= 2"]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(*planted)
    assert search.best_params_ == {"patternfeatures__where": "size <= 2"}


@pytest.mark.parametrize("convert", [lambda X: X, np.asarray, lambda X: X.to_numpy().tolist(), scipy.sparse.csr_array])
def test_a_row_is_transformed_alike_in_any_company(planted, convert):
    X = planted[0]
    features = PatternFeatures(discretize="quantile:0.5").fit(convert(X[:80]))
    whole = features.transform(convert(X)).toarray()
    assert whole[:80].sum(axis=0).tolist() == features.supports_.tolist()
    for rows in ([100], [3, 3, 90]):
        assert (features.transform(convert(X.iloc[rows])).toarray() == whole[rows]).all()


def test_a_fitted_transformer_pickles_and_clones(planted):
    X = planted[0]
    features = PatternFeatures("size = 2 -- pairs", discretize="quantile:0.5", sparse_output=False)
    frame = features.set_output(transform="pandas").fit_transform(X)
    assert frame["a & b"].tolist() == ((X["a"] > X["a"].median()) & (X["b"] > X["b"].median())).tolist()
    assert pickle.loads(pickle.dumps(features)).transform(X).equals(frame)
    with pytest.raises(NotFittedError):
        clone(features).transform(X)
    with pytest.raises(ValueError, match="feature names"):
        features.transform(X.drop(columns="a"))


def test_baskets_as_a_list_and_as_a_column():
    baskets = [["p", "q"], ["p", "q"], ["p"], ["r"]]
    features = PatternFeatures(min_support=2).fit(baskets)
    assert features.patterns_ == [("p",), ("p", "q")]
    assert features.transform([["q", "p", "new"], []]).toarray().tolist() == [[1, 1], [0, 0]]
    columns = make_column_transformer((PatternFeatures(min_support=2), ["basket"]), sparse_threshold=0)
    assert columns.fit_transform(pd.DataFrame({"basket": baskets, "age": range(4)})).tolist()[2] == [1, 0]
    assert list(columns.get_feature_names_out()) == ["patternfeatures__p", "patternfeatures__p & q"]


def test_lists_of_0_and_1_are_a_matrix():
    X = np.array([[1, 0, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]])
    listed, expected = PatternFeatures().fit(X.tolist()), PatternFeatures().fit(X)
    assert listed.patterns_ == expected.patterns_
    assert (listed.transform(X.tolist()) != expected.transform(X)).nnz == 0


@pytest.mark.parametrize(("labels", "target"), [(["01", "1"], "y = '01'"), ([True, False], "y"), ([2, 3], "y < 3")])
def test_labels_keep_their_type(labels, target):
    X = pd.DataFrame({"p": [1, 0] * 6, "q": [0, 1] * 6}, index=range(12, 0, -1))
    assert PatternFeatures(target=target).fit(X, labels * 6).patterns_ == [("p",)]


def test_to_find_no_pattern_warns_and_gives_a_column_of_zeros():
    with pytest.warns(UserWarning, match=r"No pattern.*min_support"):
        features = PatternFeatures("size >= 3").fit([["p"], ["q"]])
    assert features.patterns_ == []
    assert features.transform([["p"], ["q"]]).toarray().tolist() == [[0], [0]]
    assert len(features.get_feature_names_out()) == 1


def test_supervised_cuts_and_ranks_come_from_the_rows_given_to_fit(planted):
    X, y = planted
    features = PatternFeatures(**RECIPE | {"top": 4})
    assert set(features.fit(X[:80], y[:80]).patterns_) == {("a=low",), ("a=high",), ("b=low",), ("b=high",)}
    assert features.transform(X)[:80].sum(axis=0).tolist() == features.supports_.tolist()
    ranked = PatternFeatures(normalize="rank", most_variable=3, discretize="quantile:0.5").fit(X)
    assert ranked.transform(X * 50 + 7).sum(axis=0).tolist() == ranked.supports_.tolist()


def test_a_row_may_match_a_share_of_the_items():
    features = PatternFeatures(match=0.5).fit([["p", "q", "r", "s"]])
    assert features.transform([["p", "s"], ["q"]]).toarray().tolist() == [[1], [0]]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("options", [{}, {"discretize": "quantile:0.5", "top": 10}, RECIPE])
def test_the_checks_of_scikit_learn(options):
    results = check_estimator(PatternFeatures(**options), on_fail=None)
    assert results and not [found["check_name"] for found in results if found["status"] == "failed"]


def test_a_target_needs_labels(planted):
    with pytest.raises(ValueError, match="requires y"):
        PatternFeatures(target="y = 'ill'").fit(planted[0])

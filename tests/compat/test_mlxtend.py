"""The compatible functions, against mlxtend itself."""

import inspect

import numpy as np
import pandas as pd
import pytest
from mlxtend import frequent_patterns as theirs
from mlxtend.preprocessing import TransactionEncoder

from duckmine.compat import mlxtend as ours

pytest.importorskip("mlxtend", "0.25")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning:mlxtend")
MINERS = ["apriori", "fpgrowth", "fpmax"]


def assert_same(found, expected):
    """The same frame, but for the order of its rows."""

    def ordered(frame):
        sets = frame.filter(["itemsets", "antecedents", "consequents"]).itertuples(index=False)
        keys = [[sorted(map(str, items)) for items in row] for row in sets]
        return frame.iloc[sorted(range(len(keys)), key=keys.__getitem__)].reset_index(drop=True)

    pd.testing.assert_frame_equal(ordered(found), ordered(expected), rtol=1e-12, check_dtype=len(expected) > 0)


def random_frame(seed, gaps=0.0):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.random((16, 5)) < 0.65, columns=list("edcba"))
    return frame.astype(float).mask(random.random(frame.shape) < gaps) if gaps else frame


@pytest.mark.parametrize("name", ours.__all__)
def test_the_arguments_are_the_same(name):
    def arguments(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return [(p.name, list(p.default) if isinstance(p.default, tuple) else p.default) for p in parameters]

    assert arguments(ours) == arguments(theirs)


def test_groceries(shared):
    rows = [line.split(",") for line in (shared / "data/baskets/groceries.csv").read_text().splitlines()]
    encoder = TransactionEncoder().fit(rows)
    frame = pd.DataFrame(encoder.transform(rows), columns=encoder.columns_)
    pd.testing.assert_frame_equal(ours.apriori(frame, 0.02), theirs.apriori(frame, 0.02))
    assert_same(ours.fpmax(frame, 0.01, use_colnames=True), theirs.fpmax(frame, 0.01, use_colnames=True))
    found, expected = (module.fpgrowth(frame, 0.003, use_colnames=True) for module in (ours, theirs))
    assert_same(found, expected)
    rules = ours.association_rules(found, min_threshold=0.2)
    assert len(rules) > 2000
    assert_same(rules, theirs.association_rules(expected, min_threshold=0.2))


@pytest.mark.parametrize("miner", MINERS)
@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame,
        lambda frame: frame.astype(int),
        lambda frame: frame.astype(pd.SparseDtype(bool, False)),
        lambda frame: frame.set_axis([10, 20, 30, 40, 50], axis=1),
    ],
)
def test_frames_of_each_type(miner, convert):
    frame = convert(random_frame(0))
    for options in ({"use_colnames": True, "min_support": 0.25}, {"max_len": 2}, {"min_support": 1}):
        assert_same(getattr(ours, miner)(frame, **options), getattr(theirs, miner)(frame, **options))


@pytest.mark.parametrize("max_len", [None, 3])
def test_a_large_job_goes_to_the_engines(monkeypatch, max_len):
    monkeypatch.setattr("duckmine.compat.small_jobs._MOST_STEPS", 0)
    found, expected = (module.apriori(random_frame(3), 0.1, max_len=max_len) for module in (ours, theirs))
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("miner", MINERS)
def test_an_itemset_on_the_threshold_is_kept(miner):
    frame = pd.DataFrame([[True, True, False]] * 7 + [[False, False, True]] * 93)
    assert frozenset([0, 1]) in set(getattr(ours, miner)(frame, 0.07)["itemsets"])


@pytest.mark.parametrize("metric", inspect.signature(theirs.association_rules).parameters["return_metrics"].default)
def test_each_metric_selects_the_same_rules(metric):
    itemsets = theirs.apriori(random_frame(1).assign(always=True), 0.2, use_colnames=True)
    threshold = theirs.association_rules(itemsets, min_threshold=0)[metric].median()
    options = {"num_itemsets": 16, "metric": metric, "min_threshold": threshold}
    assert_same(ours.association_rules(itemsets, **options), theirs.association_rules(itemsets, **options))


@pytest.mark.parametrize(
    "options",
    [{"return_metrics": ["lift", "support"]}, {"min_threshold": 2}, {"support_only": True, "min_threshold": 0.25}],
)
def test_options_of_rules(options):
    itemsets = (theirs.fpmax if "support_only" in options else theirs.apriori)(random_frame(2), 0.2)
    assert_same(ours.association_rules(itemsets, **options), theirs.association_rules(itemsets, **options))


@pytest.mark.parametrize("seed", range(4))
def test_null_values(seed):
    frame, options = random_frame(seed, gaps=0.12), {"null_values": True, "use_colnames": seed % 2 == 0}
    assert_same(ours.fpmax(frame, 0.4, **options), theirs.fpmax(frame, 0.4, **options))
    itemsets = theirs.fpgrowth(frame, 0.4, **options)
    assert_same(ours.fpgrowth(frame, 0.4, **options), itemsets)
    assert_same(ours.fpgrowth(frame.astype("boolean"), 0.4, **options), itemsets)
    itemsets = itemsets[itemsets["itemsets"].map(len) <= 2]
    arguments = (itemsets, len(frame), frame, True, "confidence", 0.5)
    assert_same(ours.association_rules(*arguments), theirs.association_rules(*arguments))


@pytest.mark.parametrize(
    ("error", "call"),
    [
        (ValueError, lambda module: module.apriori(random_frame(0), 0)),
        (ValueError, lambda module: module.fpgrowth(random_frame(0), 1.5)),
        (ValueError, lambda module: module.fpmax(random_frame(0) * 2)),
        (ValueError, lambda module: module.fpgrowth(random_frame(0, gaps=0.2))),
        (ValueError, lambda module: module.apriori(pd.DataFrame({"a": ["x", "y"]}))),
        (ValueError, lambda module: module.association_rules(module.apriori(random_frame(0), 1))),
        (ValueError, lambda module: module.association_rules(random_frame(0))),
        (ValueError, lambda module: module.association_rules(module.apriori(random_frame(0)), metric="area")),
        (KeyError, lambda module: module.association_rules(module.fpmax(random_frame(0), 0.2))),
        (TypeError, lambda module: module.association_rules(module.apriori(random_frame(0)), null_values=True)),
    ],
)
def test_errors_are_of_the_same_types(error, call):
    for module in (theirs, ours):
        with pytest.raises(error):
            call(module)

import re
from random import Random

import pytest

from tests.tables import PAPER, load, random_table


def field(plan, label):
    """The lines of one labelled field."""
    found = re.search(rf"^  {label}: +(.*(?:\n {{4,}}.*)*)", plan, re.MULTILINE)
    return [line.strip() for line in found[1].splitlines()]


def estimate(plan):
    return int(re.search(r"^Estimate: about ([\d,]+) pattern", plan, re.MULTILINE)[1].replace(",", ""))


@pytest.fixture
def paper(db):
    return load(db, PAPER)


def test_each_stage_of_the_constraint_is_shown(paper):
    plan = paper.explain("NOT support <= 1 AND items <@ ['a2','a4']", kind="all", search="objects")
    assert field(plan, "parsed") == ["NOT support <= 1 AND items <@ ['a2', 'a4']"]
    assert field(plan, "finds")[0].endswith("items <@ ['a2', 'a3', 'a4']")
    assert field(plan, "transposed")[0].endswith("objects @> g(['a2', 'a3', 'a4'])")
    assert field(plan, r"g\(E\) tables") == ["g(['a2', 'a3', 'a4']) has 1 object"]


def test_either_side_is_cut_down_to_the_extent_of_the_required_items(paper, search):
    plan = paper.explain("'a1' IN items", search=search)
    assert field(plan, "data")[0].startswith("2 objects × 3 attributes, after cutting down to g(['a1'])")
    assert ("transposed:" in plan) == (search == "objects")


def test_the_plan_that_is_shown_is_the_one_that_runs(paper, engine, search):
    query = {"where": "size <= 2 AND area <> 3", "min_support": 2, "engine": engine, "search": search}
    plan = paper.explain(**query)
    side, method = re.fullmatch(r"(\w+), by the (\w+) method", field(plan, "side")[0]).groups()
    assert paper.mine(**query).summary["plan"] == [f"{field(plan, 'engine')[0]} engine, {side} by {method}"]
    predicate, *legend = field(plan, "SQL predicate")
    assert legend and all(line.split()[0].rstrip(":") in predicate for line in legend)


def test_only_what_floats_cannot_decide_is_left_to_the_filter(paper):
    plan = paper.explain("size >= 2 AND size <> support", search="attributes")
    assert field(plan, "exact filter") == ["size <> support, where floats cannot tell"]


def test_a_contradiction_needs_no_search(paper):
    plan = paper.explain("size > 2 AND size < 2")
    assert "No search" in plan
    assert estimate(plan) == 0


def test_the_estimate_is_near_the_count(db, engine, search):
    dataset = load(db, random_table(Random(5), 30, 60, density=0.4))
    count = dataset.count(engine="native")
    assert count / 2 < estimate(dataset.explain(engine=engine, search=search)) < 2 * count


@pytest.mark.parametrize(
    "options", [{"kind": "all"}, {"kind": "maximal"}, {"kind": "nonderivable"}, {"top": 2}], ids=str
)
def test_every_kind_has_an_estimate(paper, options):
    count = paper.count(**options, engine="native")
    assert count / 3 <= estimate(paper.explain(**options, engine="native")) <= 3 * count


def test_names_stay_inert(db):
    name = "<b>\x1b[31m\nEstimate"
    plan = db.load([[name], ["other"]]).explain(f"'{name}' IN items", engine="native")
    assert "\x1b" not in plan
    assert plan.count("\nEstimate") == 1
    assert "<b>" not in plan._repr_html_()
    assert repr(plan) == plan


def test_the_command_prints_the_plan(cli, tmp_path):
    (tmp_path / "baskets.dat").write_text("1 2\n2 3\n")
    outcome = cli("explain", "baskets.dat", "--where", "1 IN items")
    assert (outcome.status, estimate(outcome.out)) == (0, 1)

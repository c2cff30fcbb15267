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
    plan = paper.explain("NOT support <= 1 AND items <@ ['a2','a4']", kind="all", engine="native")
    assert field(plan, "parsed") == ["NOT support <= 1 AND items <@ ['a2', 'a4']"]
    relaxed, verdict = field(plan, "relaxed")
    assert relaxed.endswith("items <@ ['a2', 'a3', 'a4']")
    assert verdict.startswith("(not exact")
    assert field(plan, "transposed")[0].endswith("objects @> g(['a2', 'a3', 'a4'])")
    assert field(plan, "extents") == ["g(['a2', 'a3', 'a4']) has 1 object"]


def test_the_search_is_described(paper, engine, search):
    plan = paper.explain("size <= 2 AND area <> 3", min_support=2, engine=engine, search=search)
    assert field(plan, "engine") == [engine]
    assert field(plan, "side")[0].startswith(search)
    assert "asked for" in field(plan, "why")[0]
    assert "size <= 2" in field(plan, "prunes")
    predicate, *legend = field(plan, "SQL predicate")
    assert set(re.findall(r"tally_\d", predicate)) == {line.split()[0] for line in legend} != set()


def test_what_cannot_prune_only_filters(paper):
    assert field(paper.explain("size <> support", engine="native"), "only filters") == ["size <> support"]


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

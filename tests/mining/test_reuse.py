from random import Random

import pytest

import duckmine
from duckmine.mining import reuse
from tests.formulas import Formulas
from tests.tables import PAPER, load, random_table, supports


def reused(dataset, where=None, **options):
    return dataset.mine(where, engine="native", **options).summary.get("reused")


@pytest.mark.parametrize(
    ("stored", "asked", "shape"),
    [
        ("closed", "closed", (9, 8)),
        ("closed", "closed", (70, 6)),
        ("closed", "closed", (600, 6)),
        ("closed", "closed", (6, 130)),
        ("all", "all", (70, 6)),
        ("all", "all", (600, 6)),
        ("closed", "all", (9, 7)),
    ],
    ids=str,
)
def test_a_reused_answer_is_the_answer(db, stored, asked, shape):
    random = Random(f"{stored} {asked} {shape}")
    formulas = Formulas(random, table := random_table(random, *shape, density=0.6))
    dataset = formulas.load(db, "data")
    dataset.mine(kind=stored, min_support=0, name="everything", engine="native")
    for number in range(10):
        condition, minimum = formulas.condition(number % 3), random.choice([0, 1, 2])
        options = {"kind": asked, "min_support": minimum, "engine": "native"}
        result, expected = dataset.mine(condition.text, **options), table.answer(asked, minimum, condition.value)
        assert supports(result) == expected, condition.text
        assert dataset.count(condition.text, **options) == len(expected), condition.text
        assert result.summary.get("reused") == "everything" or not expected


@pytest.fixture
def paper(db):
    return load(db, PAPER, "paper")


def test_a_higher_support_or_one_more_and_reuses(paper):
    paper.mine("'a2' IN items", min_support=2, name="base", engine="native")
    assert reused(paper, "'a2' IN items", min_support=3) == "base"
    assert reused(paper, "size > 2 AND items @> ['a3', 'a2']", min_support=2) == "base"
    assert reused(paper, "'a2' IN items", min_support=1) is None
    assert reused(paper, "'a2' IN items OR size > 2", min_support=2) is None
    assert reused(paper, "'a2' IN items", min_support=3, reuse=False) is None


def test_the_summary_and_the_plan_say_so(paper, engine, search):
    paper.mine(name="base", engine="native")
    summary = paper.mine(min_support=2, engine=engine, search=search).summary
    assert (summary["rows"], summary["nodes_visited"]) == (2, 0)
    assert summary["plan"] == ["reuse of the stored result 'base'"]
    assert "Reuse the stored result 'base'" in paper.explain(min_support=2, engine=engine, search=search)


def test_the_smallest_result_that_will_do_is_used(paper):
    for minimum in (1, 2, 3):
        paper.mine(min_support=minimum, name=f"from{minimum}", engine="native")
    assert reused(paper, "size > 0", min_support=2) == "from2"


@pytest.mark.parametrize("options", [{"kind": "maximal"}, {"top": 2}, {"limit": 1}, {"kind": "generators"}], ids=str)
def test_a_partial_result_is_never_filtered(paper, options):
    paper.mine(name="part", engine="native", **options)
    assert reused(paper, min_support=2) is None
    assert reused(paper, min_support=2, kind="all") is None


def test_subqueries_compare_by_their_values(db, paper):
    db.sql("CREATE TABLE wanted AS SELECT 'a1' AS name")
    where = "items && (SELECT name FROM wanted)"
    paper.mine(where, name="base", engine="native")
    assert reused(paper, "'a1' IN items") == "base"
    db.sql("INSERT INTO wanted VALUES ('a4')")
    result = paper.mine(where, engine="native")
    assert (len(result), result.summary.get("reused")) == (2, None)


def test_reloading_or_dropping_ends_the_reuse(db, paper):
    paper.mine(name="base", engine="native")
    assert reused(load(db, PAPER, "paper", replace=True), min_support=2) is None
    db.drop("base")
    assert reused(paper, min_support=2) is None


def test_a_result_can_replace_the_one_that_it_reuses(db, paper):
    paper.mine(name="hits", engine="native")
    assert reused(paper, min_support=2, name="hits", replace=True) == "hits"
    assert supports(db.result("hits")) == PAPER.answer(min_support=2)


def test_the_results_of_a_dataset_with_no_name_are_reused(db):
    dataset = load(db, PAPER)
    dataset.mine(name="base", engine="native")
    assert reused(dataset, "'a1' IN items", name="second") == "base"
    assert reused(dataset, "'a1' IN items AND size > 2") == "second"


def test_reuse_from_a_file_opened_read_only(tmp_path):
    with duckmine.connect(tmp_path / "study.duckdb") as db:
        load(db, PAPER, "paper").mine(name="base", engine="native")
    with duckmine.connect(tmp_path / "study.duckdb", read_only=True) as db:
        assert reused(db.dataset("paper"), "'a1' IN items") == "base"


def test_mining_is_preferred_where_it_is_clearly_faster(paper, monkeypatch):
    paper.mine(name="base", engine="native")
    monkeypatch.setattr(reuse.Reused, "seconds", 60.0)
    assert reused(paper, min_support=2) is None

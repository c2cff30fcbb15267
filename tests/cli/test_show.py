import random

import pyarrow as pa
import pytest

import duckmine
from tests import tables


@pytest.fixture
def study(cli):
    described = pa.table({"attribute": ["a1", "a2"], "meaning": ["[bold]first", "second"]})
    classes = pa.table({"object": ["o1", "o2", "o3"], "class": ["sick", "sick", "well"]})
    with duckmine.connect("s.duckdb") as db:
        tables.load(db, tables.PAPER, "d", attribute_table=described, object_table=classes).mine(name="r")
    return lambda *arguments: cli(*arguments, "--db", "s.duckdb")


def test_one_pattern(study):
    number = study("sql", "SELECT pattern_id FROM r WHERE support = 2").out.split()[1]
    status, out, _ = study("show", "r", number)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert (status, lines[0]) == (0, f"Pattern {number}: size 3, support 2, frequency 0.6667")
    assert {"a1 [bold]first", "sick 2 2 {o1, o2}", "well 0 1 {}", "{a1}"} <= set(lines)
    assert lines[-3].endswith("2 3 {a1}")
    assert lines[-1] == "Directly below, with more items: none"
    assert "o2 sick" in " ".join(study("show", "r", number, "--full").out.split())


def test_a_result_and_a_dataset(study):
    assert "3 closed patterns" in study("show", "r").out
    assert "3 objects × 4 attributes" in study("show", "d").out


@pytest.mark.parametrize(("objects", "kind"), [(9, "closed"), (9, "all"), (520, "closed")])
def test_neighbours_are_the_edges_of_the_lattice(db, objects, kind):
    dataset = tables.load(db, tables.random_table(random.Random(3), objects, 5, 0.6))
    result = dataset.mine("size <> 2", kind=kind, engine="native")
    shown = {number: result.show(number) for number in range(1, len(result) + 1, 3)}
    edges = result.lattice().to_pylist()
    for number, portrait in shown.items():
        for table, own, other in (
            (portrait.parents, "child_id", "parent_id"),
            (portrait.children, "parent_id", "child_id"),
        ):
            assert sorted(table["pattern_id"].to_pylist()) == [edge[other] for edge in edges if edge[own] == number]
    assert result.show(1).children == shown[1].children


def test_the_lattice_of_a_result_says_that_the_bottom_is_missing(study):
    status, out, err = study("lattice", "r")
    assert (status, len(out.splitlines())) == (0, 3)
    assert "--min-support 0" in err
    assert study("sql", "FROM r_lattice").out == out


def test_the_lattice_of_a_dataset_has_the_bottom(study):
    assert study("lattice", "d") == study("lattice", "d")
    query = "SELECT count(*) FROM d_concepts_lattice JOIN d_concepts ON pattern_id = child_id WHERE support = 0"
    assert study("sql", query).out.split()[1] == "2"
    study("mine", "d", "--name", "d_concepts", "--replace", "--min-support", 2)
    assert "Drop it first" in study("lattice", "d").err


@pytest.mark.parametrize(
    ("arguments", "error"),
    [(["show", "rr"], "Did you mean 'r'"), (["show", "r", 4], "from 1 to 3"), (["show", "d", 1], "no patterns")],
)
def test_bad_input_exits_2(study, arguments, error):
    status, _, err = study(*arguments)
    assert status == 2
    assert error in err


def test_a_contrast_of_an_outcome_is_not_taken_for_every_concept(cli):
    with duckmine.connect("s.duckdb") as db:
        db.load({"p": [1, 1, 0, 0], "q": [0, 1, 1, 0], "days": [9, 8, 1, 2]}, labels="days").contrast(
            outcome="days", name="r"
        )
    status, _, err = cli("lattice", "r", "--db", "s.duckdb")
    assert (status, "bottom concept" in err) == (0, False)


def test_flags_for_one_pattern_are_not_ignored_in_silence(study):
    status, _, err = study("show", "r", "--full")
    assert (status, "give its pattern_id" in err, study("show", "r").err) == (0, True, "")

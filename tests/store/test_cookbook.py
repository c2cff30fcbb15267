"""The pages on SQL, exploring and output. The cookbook runs on a bare connection."""

import duckdb
import pytest

from tests.manual import blocks, run_page

ANSWERS = [
    [(["p1", "p2"], 3), (["p2", "p4"], 3), (["p1", "p2", "p3"], 2)],
    [(["p1", "p2", "p3"],), (["p1", "p2", "p3", "p4"],)],
    [([],), (["p4"],), (["p5"],), (["p4", "p5"],)],
    [(4,)],
    [(["p1", "p2"],)],
    [("p2", 8), ("p4", 6)],
    [(["p1", "p2", "p3"], ["s1", "s2"], 2)],
    [(["p1", "p2"],)],
    [(["p1", "p2", "p3", "p4"], 11)],
    [("s4", ["p2", "p4", "p5"]), ("s5", ["p4", "p5"]), ("s6", ["p2", "p5"])],
    [([],), (["p2"],), (["p1", "p2"],)],
    [(["p1", "p2", "p4"], ["p2"])],
    [(8,)],
    [("s5",), ("s6",)],
]


def test_the_cookbook(tmp_path):
    run_page("docs/sql.md", tmp_path)
    questions = [text for language, text in blocks("docs/sql.md") if language == "sql"]
    config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with duckdb.connect(tmp_path / "study.duckdb", read_only=True, config=config) as connection:
        for question, answer in zip(questions, ANSWERS, strict=True):
            assert connection.execute(question).fetchall() == answer, question


@pytest.mark.parametrize(("page", "made"), [("exploring", "block.png"), ("output", "universe.txt")])
def test_the_examples_of_a_page(tmp_path, page, made):
    run_page(f"docs/{page}.md", tmp_path)
    assert (tmp_path / made).stat().st_size

"""The cookbook of the page on SQL, which runs on a bare connection."""

import duckdb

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
    run_page("docs/reference/sql.md", tmp_path)
    (cookbook,) = (text for language, text in blocks("docs/reference/sql.md") if language == "sql")
    config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with duckdb.connect(tmp_path / "study.duckdb", read_only=True, config=config) as connection:
        for question, answer in zip(cookbook.split("\n\n"), ANSWERS, strict=True):
            assert connection.execute(question).fetchall() == answer, question

"""The files of `sql/search/`, read and run with DuckDB alone."""

import re
from string import Template

import duckdb
import pytest

from tests.conftest import ROOT

FOLDER = ROOT / "sql" / "search"


def text(name, **parameters):
    return Template((FOLDER / f"{name}.sql").read_text(encoding="utf-8")).safe_substitute(parameters)


@pytest.mark.parametrize("path", sorted(FOLDER.rglob("*.sql")), ids=lambda path: str(path.relative_to(FOLDER)))
def test_a_file_says_what_it_reads_and_has_few_parameters(path):
    source = path.read_text(encoding="utf-8")
    header = re.match(r"(--.*\n)+", source)[0]
    parameters = set(re.findall(r"\$\{?(\w+)", source))
    assert "read no table" in header or ("Reads" in header and "One row" in header)
    assert len(parameters) <= 5
    assert parameters == set(re.findall(r"\$\{?(\w+)", header))


def test_the_filter_method_on_the_example_of_the_paper():
    """The closed sets with a1, from the objects: tC is O ⊆ g(a1) = {o1, o2}.

    The bits 1, 2, 4 and 8 are the made-up element, o1, o2 and o3. The transactions are a1, then a2 and a3, then a4.
    """
    db = duckdb.connect()
    db.execute("""
        CREATE TABLE elements AS
        SELECT element, element = 1 AS made_up, {w0: 1 << (element - 1)} AS own, {w0: onward} AS onward
        FROM (VALUES (1, 15), (2, 14), (3, 12), (4, 8)) AS t(element, onward);
        CREATE TABLE transactions AS
        SELECT {w0: bits} AS mask, copies FROM (VALUES (7, 1), (15, 2), (9, 1)) AS t(bits, copies);
    """)
    db.execute(text("masks", floor_weight="shared(a, b) - 1"))
    db.execute(f"CREATE TABLE nodes AS SELECT 0 AS node, * FROM ({text('filter/start')})")
    tallies = ", shared(members, members) - 1 AS support, shared(members, {w0: 8}) AS outside_g1"
    where = {"predicate": "support >= 1 AND outside_g1 = 0", "bounds": "outside_g1 = 0"}
    answers, cut, chosen = [], 0, "element = 1"
    while db.sql("FROM nodes").fetchall():
        db.execute(f"CREATE OR REPLACE TABLE extended AS {text('filter/extend', chosen=chosen, minimum=1)}")
        db.execute(
            f"CREATE OR REPLACE TABLE children AS {text('filter/close', minimum=1, aggregates='', tallies=tallies)}"
        )
        db.execute(f"CREATE OR REPLACE TABLE pruned AS {text('prune', **where, surely='true', listed='true')}")
        db.execute(f"CREATE OR REPLACE TABLE inherited AS {text('filter/inherit')}")
        nodes = f"SELECT row_number() OVER () AS node, * FROM ({text('hand_down')}) WHERE is_node"
        db.execute(f"CREATE OR REPLACE TABLE nodes AS {nodes}")
        answers += db.sql("SELECT members.w0, transaction_count FROM pruned WHERE is_answer").fetchall()
        cut += db.sql("SELECT cut FROM pruned WHERE is_totals").fetchall()[0][0]
        chosen = "true"
    # {o1, o2}, whose intent has three items; {o3} and {o1, o2, o3} are cut.
    assert (answers, cut) == ([(7, 3)], 2)

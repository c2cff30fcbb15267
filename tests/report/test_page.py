"""What the page holds, without a browser."""

import io
import itertools
import json
import random
import re

import pytest

import duckmine
from duckmine.report import writing
from tests import tables
from tests.output import hostile


def report_of(result, **options):
    file = io.BytesIO()
    result.report(file, **options)
    return file.getvalue().decode()


def facts_of(result, **options):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', report_of(result, **options))[1])


def items_of(row, facts):
    return {facts["attributes"][at][0] for at in itertools.accumulate(row["sides"][0])}


@pytest.mark.parametrize("objects", [20, 600])
def test_the_listed_rows_and_their_neighbours_are_the_results(db, objects):
    table = tables.random_table(random.Random(1), objects, 7, 0.5)
    result = tables.load(db, table).mine(engine="native")
    rows, facts = result.to_arrow().to_pylist(), facts_of(result, top=10, by="support")
    edges = result.lattice().to_pylist()
    assert sorted(row["values"][1] for row in facts["rows"]) == sorted(row["support"] for row in rows)[-10:]
    assert sum(cell[2] for cell in facts["overview"]["cells"]) == facts["total"] == len(rows)
    for row in facts["rows"]:
        assert items_of(row, facts) == set(rows[row["id"] - 1]["items"])
        assert {facts["objects"][at][0] for at in row.get("own", [])} <= table.extent(items_of(row, facts))
        children = {edge["child_id"] for edge in edges if edge["parent_id"] == row["id"]}
        assert row["below"][0] == len(children)
        assert {neighbour[0] for neighbour in row["below"][1:]} <= children


def test_a_large_result_is_cut_to_the_size_limit(monkeypatch):
    result = duckmine.mine([list("abcdefghij")], kind="all")
    limit = len(report_of(result)) // 2
    monkeypatch.setattr(writing, "_MOST_BYTES", limit)
    monkeypatch.setattr(writing, "_MOST_LINKED", 100)
    result = duckmine.mine([list("abcdefghij")], kind="all")
    assert len(report_of(result)) <= limit
    facts = facts_of(result)
    assert 0 < len(facts["rows"]) < facts["total"]
    assert not facts["allNeighbours"]


def test_no_name_becomes_markup_and_nothing_is_linked(db):
    page = report_of(db.load(hostile.BASKETS).mine(name="<img src=x>"))
    assert "<img" not in page
    assert page.count("</script>") == 2
    assert re.findall(r'(?:src|href)="([^"]*)"', page) == ["data:,", "#search"]

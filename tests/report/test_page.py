"""What the page holds, without a browser."""

import random
import re

import numpy as np
import pyarrow as pa
import pytest

import duckmine
from duckmine.errors import InputError
from duckmine.report.overview import overview
from tests import tables
from tests.output import hostile
from tests.report.pages import cells, facts_in, facts_of, report_of

BASKETS = [["a", "b", "=c"]] * 12 + [["a"]] * 4 + [["d"]] * 14
CLASSES = pa.table({"object": [str(n + 1) for n in range(30)], "ill": [True] * 14 + [False] * 16})


@pytest.mark.parametrize("objects", [20, 600])
def test_the_listed_rows_and_their_cells_are_the_results(db, objects):
    table = tables.random_table(random.Random(1), objects, 7, 0.5)
    result = tables.load(db, table).mine()
    rows, facts = result.to_arrow().to_pylist(), facts_of(result, top=10, by="support")
    data, supports = facts["data"], sorted((row["support"] for row in rows), reverse=True)
    names, held = data["attributes"]["names"], data["objects"]["names"]
    assert [cells(data["columns"], "support")[at] for at in data["ranked"]] == supports[:10]
    assert facts["end"] == {"tied": supports[10:].count(supports[9])}
    assert sum(cell[2] for cell in facts["overview"]["cells"]) == facts["total"] == len(rows)
    for number, items in zip(cells(data["columns"], "pattern_id"), data["sides"][0], strict=True):
        assert [names[at] for at in items] == rows[number - 1]["items"]
    for name, holders in zip(names, data["attributes"]["objects"], strict=True):
        assert {held[at] for at in holders} == table.extent({name})


def test_long_patterns_are_cut_by_their_items_unless_top_is_given(db):
    # Each of the 4,095 patterns has about 3,000 items.
    matrix = np.c_[1 - np.eye(12, dtype=np.int8), np.ones((12, 3000), np.int8)]
    result = db.load(matrix).mine()
    # The items themselves would take seconds to unpack.
    facts, whole = (facts_in(re.sub(r'"sides":\[.*?],', "", report_of(result, top=top))) for top in (None, 5000))
    assert 3000 < len(facts["data"]["ranked"]) < 3400 and facts["end"]
    assert whole["end"] is None


def test_of_many_objects_it_holds_a_sample_and_counts_classes_in_full(db):
    ids = np.arange(120_000)
    lines = pa.table({"id": ids, "item": np.where(ids % 3, "a", "b"), "half": ids // 60_000})
    data = facts_of(db.load(lines, id="id", item="item", labels="half").mine("'b' IN items"))["data"]
    assert len(data["objects"]["names"]) == 100_000
    assert {int(data["objects"]["names"][at]) % 3 for at in data["attributes"]["objects"][0]} == {0}
    assert data["byClass"] == [[20_000], [20_000]]


@pytest.mark.parametrize(
    ("target", "column"),
    [
        ("ill", "ill"),
        ("ill AND age >= 0", "group"),
        ("age < 14", "group"),
        ("NOT \"ILL\" OR 'sex' = ''", "ill"),
    ],
)
def test_the_classes_are_what_the_contrast_compares(db, target, column):
    labels = CLASSES.add_column(1, "sex", [["f", "m"] * 15]).append_column("age", [list(range(30))])
    found = db.load(BASKETS, object_table=labels).contrast(target)
    assert facts_of(found)["classes"]["column"] == found.show(1).classes.column_names[0] == column
    assert facts_of(found, labels="sex")["classes"]["column"] == "sex"


def test_rows_are_ranked_as_they_were_mined(db):
    dataset = db.load(BASKETS)
    for by, column in (("support - size", "score"), ("area", "score"), ("(SIZE)", "size")):
        assert facts_of(dataset.mine(top=2, by=by))["rankedBy"] == column
    assert facts_of(dataset.modules(by="area"))["rankedBy"] == "by_value"
    with pytest.raises(InputError, match="column of numbers"):
        report_of(dataset.mine(), by="items")


@pytest.mark.parametrize("folder", ["private", "Jo O'Neil/private files"])
@pytest.mark.parametrize("is_relative", [False, True])
def test_no_local_path(db, tmp_path, monkeypatch, folder, is_relative):
    (home := tmp_path / folder).mkdir(parents=True)
    (home / "visits.csv").write_text("id,item\n1,/api/users\n1,rolls/buns.x\n2,/api/users\n")
    (home / "who.csv").write_text("id,kind\n1,a\n2,b\n7,c\n")
    (home / "wanted.csv").write_text("name\n/api/users\n/no/such/page\n")
    monkeypatch.chdir(tmp_path)
    home = home.relative_to(tmp_path) if is_relative else home
    dataset = db.load(home / "visits.csv", id="id", item="item", object_table=home / "who.csv")
    wanted = str(home / "wanted.csv").replace("'", "''")
    page = report_of(dataset.mine(f"'/api/users' IN items AND items && (SELECT name FROM read_csv('{wanted}'))"))
    assert not re.search(f"private|Neil|{tmp_path.name}|{tmp_path.parent.name}", page)
    facts = facts_in(page)
    assert facts["title"] == "visits.csv"
    assert facts["query"]["where"] == "'/api/users' IN items AND items && (SELECT name FROM read_csv('wanted.csv'))"
    assert "No object matches 1 key of who.csv: '7'." in facts["source"]
    assert "'/no/such/page'" in facts["search"][-1]


def test_no_name_becomes_markup_and_nothing_is_linked(db):
    page = report_of(db.load(hostile.BASKETS).mine(name="<img src=x>"))
    assert "<img" not in page
    assert page.count("</script>") == 2
    assert re.findall(r'(?:src|href)="([^"]*)"', page) == ["data:,"]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "jsonl", "parquet"])
def test_the_command_takes_the_files_of_validate_and_enrich(cli, tmp_path, suffix):
    with duckmine.connect("s.duckdb") as db:
        found = db.load(BASKETS, "d", object_table=CLASSES).contrast("ill", name="hits")
        new = db.load([*BASKETS[3:], ["d"], ["d"], ["d"]], "new", object_table=CLASSES)
        (tmp_path / "sets.gmt").write_text("=first\t\ta\tb\nsecond\t\ta\td\n")
        wanted = facts_of(found, validation=found.validate(new), enrichment=found.enrich("sets.gmt"))["data"]
    files = ["--validation", f"v.{suffix}", "--enrichment", f"e.{suffix}"]
    for command in (
        ["validate", "hits", "new", "-o", files[1]],
        ["enrich", "hits", "--sets", "sets.gmt", "-o", files[3]],
    ):
        assert cli(*command, "--db", "s.duckdb").status == 0
    assert cli("report", "hits", "--db", "s.duckdb", *files).status == 0
    data = facts_in((tmp_path / "report.html").read_text())["data"]
    assert "=first" in cells(data["enrichment"]["columns"], "gene_set")
    for part in ("validation", "enrichment"):
        assert data[part]["columns"] == wanted[part]["columns"]
        assert data[part]["notes"] == (wanted[part]["notes"] if suffix == "parquet" else [])
    assert "would replace" in cli("report", "hits", "--db", "s.duckdb", *files, "-o", files[1]).err


def test_evidence_of_another_result_or_kind_is_refused(db):
    dataset = db.load(BASKETS, object_table=CLASSES)
    found, other = dataset.contrast("ill"), dataset.contrast("NOT ill")
    with pytest.raises(InputError, match="not those of this result"):
        report_of(found, validation=other.validate(dataset))
    with pytest.raises(InputError, match="not those of this result"):
        report_of(other, enrichment=dataset.mine().enrich({"all": ["a", "d"]}))
    with pytest.raises(InputError, match="lacks 'gene_set'"):
        report_of(found, enrichment=found.validate(dataset))
    with pytest.raises(InputError, match="holds rules"):
        report_of(dataset.rules(), validation=found.validate(dataset))


@pytest.mark.parametrize("seed", range(20))
def test_the_overview_has_round_edges_and_loses_no_row(seed):
    random = np.random.default_rng(seed)
    whole = np.floor(random.lognormal(random.uniform(0, 9), random.uniform(0, 3), 200))
    shares = random.integers(1 + seed, 101, 200) / 100
    grid = overview({"support": whole, "confidence": shares})
    assert sum(cell[2] for cell in grid["cells"]) == 200
    for axis in grid["axes"]:
        assert len(axis["edges"]) < 60 and all(edge == float(f"{edge:.3g}") for edge in axis["edges"])


@pytest.mark.parametrize("suffix", ["csv", "tsv", "jsonl", "parquet"])
def test_evidence_may_have_no_rows(cli, tmp_path, suffix):
    with duckmine.connect("s.duckdb") as db:
        dataset = db.load(BASKETS, "d", object_table=CLASSES)
        none, some = dataset.contrast("ill", "size > 9", name="none"), dataset.contrast("ill", name="some")
        report_of(none, validation=none.validate(dataset))
        assert len(some) and not len(some.enrich({"other": ["d"]}))
    (tmp_path / "sets.gmt").write_text("other\t\td\n")
    stored, validated, enriched = ["--db", "s.duckdb"], f"v.{suffix}", f"e.{suffix}"
    assert cli("validate", "none", "d", *stored, "-o", validated).status == 0
    assert cli("enrich", "some", "--sets", "sets.gmt", *stored, "-o", enriched).status == 0
    assert cli("report", "none", *stored, "--validation", validated).status == 0
    assert cli("report", "some", *stored, "--enrichment", enriched).status == 0
    assert "not those of this result" in cli("report", "some", *stored, "--validation", validated).err


def test_a_query_with_an_infinite_time_limit_has_a_report(db):
    assert facts_of(db.load(BASKETS).mine(timeout=float("inf")))["query"]["timeout"] == "inf"


def test_a_folder_that_reads_like_prose_is_left_out_too(db, tmp_path):
    (folder := tmp_path / "St. Mary, ward 3").mkdir()
    (folder / "baskets.csv").write_text("a,b\na\n")
    (folder / "items.csv").write_text("item,price\na,1\nz,2\n")
    found = db.load(folder / "baskets.csv", layout="baskets", attribute_table=folder / "items.csv").mine()
    notes = " ".join(facts_of(found)["source"])
    assert ("of items.csv" in notes, "Mary" in notes) == (True, False)

"""Modules and covers as results. A module's objects are its own, wherever they are read."""

import json
from fractions import Fraction

import pyarrow as pa
import pytest

import duckmine
from duckmine.errors import InputError
from tests.mining.modules import planting
from tests.mining.modules.module_oracle import ones
from tests.mining.modules.planting import blocks_of
from tests.report.pages import facts_of
from tests.tables import load


@pytest.fixture(scope="module", params=[planting.wide, planting.tall])
def stored(request, tmp_path_factory):
    """A table, the blocks of its modules as they were in memory, and a database that is opened again."""
    (table, _), path = request.param(), tmp_path_factory.mktemp("modules") / "study.duckdb"
    with duckmine.connect(path) as db:
        dataset = load(
            db,
            table,
            "data",
            object_table=pa.table({"id": list(table.rows), "odd": [at % 2 for at in range(len(table.rows))]}),
        )
        blocks = blocks_of(dataset.modules(top=3))
        dataset.modules(top=3, name="found")
        dataset.cover("support(odd = 0) = 0", target="odd = 1", top=3, name="tiles")
    assert set(blocks[0][1]) > set(table.extent(blocks[0][0]))
    with duckmine.connect(path, read_only=True) as db:
        yield table, blocks, db


def column(db, query):
    return [row[0] for row in db.sql(query).fetchall()]


def test_rows_views_and_macros(stored):
    table, blocks, db = stored
    assert blocks_of(db.result("found")) == blocks
    assert db.sql("SELECT items, objects FROM found ORDER BY pattern_id").fetchall() == blocks
    assert db.sql("FROM found").columns[5:] == ["objects", "density", "score"]
    for side, (noun, view) in enumerate((("item", "found_items"), ("object", "found_objects"))):
        pairs = {(at, name) for at, block in enumerate(blocks, 1) for name in block[side]}
        assert sorted(db.sql(f"FROM {view}").fetchall()) == sorted(pairs)
        for name in (*blocks[0][side][:4], blocks[1][side][-1], "unknown"):
            found = column(db, f"SELECT pattern_id FROM found_with_{noun}('{name}')")
            assert sorted(found) == sorted(at for at, other in pairs if other == name)
    for other in (1, 2):
        shared = set(blocks[0][1]) & set(blocks[other - 1][1])
        assert set(*column(db, f"SELECT items FROM found_meet(1, {other})")) == table.intent(shared)
    keys = db.result("found").to_arrow(keys=True)["pattern_key"].to_pylist()
    assert column(db, "SELECT pattern_key FROM found_keys ORDER BY pattern_id") == keys and len(set(keys)) == 3


def test_a_result_in_memory_is_read_in_sql_and_none_is_reused(stored):
    _, blocks, db = stored
    assert db.dataset("data").modules(top=3).relation.select("items, objects").fetchall() == blocks
    assert "reused" not in db.dataset("data").mine(min_support=12, limit=5).summary


def test_show_and_gene_sets(stored, tmp_path):
    _, blocks, db = stored
    portrait = db.result("found").show(1, labels="odd")
    assert sorted(name for names in portrait.classes["objects"].to_pylist() for name in names) == sorted(blocks[0][1])
    assert portrait.text().startswith("Module 1") and "generators" not in portrait.text()
    db.result("found").export(tmp_path / "sets.gmt")
    lines = (tmp_path / "sets.gmt").read_text().splitlines()
    assert [line.split("\t")[2:] for line in lines] == [items for items, _ in blocks]
    assert db.result("found").enrich(tmp_path / "sets.gmt")["overlap"][0].as_py() == len(blocks[0][0])


def test_modules_have_no_lattice(stored, tmp_path):
    found = stored[2].result("found")
    for use in (found.lattice, lambda: found.export(tmp_path / "m.dot"), lambda: found.plot(kind="lattice")):
        with pytest.raises(InputError, match="no lattice"):
            use()
    assert not list(tmp_path.iterdir())


def test_the_heat_map_shows_the_holes(stored):
    table, blocks, db = stored
    number, (items, objects) = next((at, block) for at, block in enumerate(blocks, 1) if len(block[0]) <= 40)
    colours = db.result("found").plot(pattern=number).axes[0].collections[0].get_facecolors()
    assert (colours[:, 0] < 0.1).sum() == len(ones(table, items, objects)) < len(items) * len(objects)


@pytest.mark.parametrize(("name", "by"), [("found", "score"), ("tiles", "gain")])
def test_the_report(stored, name, by):
    result = stored[2].result(name)
    facts = facts_of(result, labels="odd")
    assert facts["rankedBy"] == by
    assert list(map(sum, zip(*facts["data"]["byClass"], strict=True))) == result.to_arrow()["support"].to_pylist()


def test_new_objects_match_with_the_modules_tolerance(stored):
    table, blocks, db = stored
    expected = [
        [len(row & set(items)) >= Fraction(7, 10) * len(items) for items, _ in blocks] for row in table.rows.values()
    ]
    assert db.result("found").transform().toarray().tolist() == expected


def test_the_commands(cli, tmp_path):
    table, _ = planting.wide()
    (tmp_path / "genes.txt").write_text("".join(",".join(sorted(row)) + "\n" for row in table.rows.values()))
    source = "genes.txt", "--layout", "baskets"
    found = cli(
        "modules", *source, "--noise", "25%", "--min-size", 5, "--seed", 1, "--top", 2, "--format", "jsonl", "--objects"
    )
    assert [len(json.loads(line)["objects"]) for line in found.out.splitlines()] == [14, 12]
    assert "2 modules" in found.err and "heuristic" in found.err
    assert cli("cover", *source, "--top", 3, "--count").out == "3\n"
    assert "Refine the best seeds" in cli("explain", *source, "--noise", 0.2).out
    assert "adds most" in cli("cover", *source, "--coverage", "50%", "--explain").out
    written = cli("modules", *source, "--top", 1, "--objects", "-o", "sqlite:///out.db", "--name", "m")
    assert written.status == 0, written.err

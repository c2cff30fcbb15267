import json

import pytest

from tests.output.test_exports import SYMBOLS, gene_sets


@pytest.mark.parametrize("rule", ["width:2", "frequency:2", "ranges:2", ["threshold:2", "threshold:6"]])
def test_no_bin_or_bound_is_left_on_a_gene(db, tmp_path, rule):
    found = db.load({"TP53": [9, 9, 1, 1], "KIT": [8, 8, 2, 0]}, discretize=rule).mine("'1' IN objects AND size > 1")
    found.export(tmp_path / "s.gmt", background=tmp_path / "all.txt")
    assert list(gene_sets(tmp_path / "s.gmt").values()) == [["TP53", "KIT"]]
    assert (tmp_path / "all.txt").read_text().split() == ["TP53", "KIT"]


@pytest.mark.parametrize(
    "source", [[["TP53=high", "KIT=low", "sex=f"]] * 2, {"TP53": ["high"] * 2, "KIT": ["low"] * 2, "sex": ["f"] * 2}]
)
def test_levels_that_came_as_text_are_directions_too(db, tmp_path, source):
    db.load(source, layout="wide" if isinstance(source, dict) else None).mine().export(tmp_path / "s.gmt")
    assert gene_sets(tmp_path / "s.gmt") == {
        "pattern_1_up": ["TP53"],
        "pattern_1_down": ["KIT"],
        "pattern_1": ["sex=f"],
    }


def test_a_list_of_probes_points_to_the_symbols(db, tmp_path):
    found = db.load([["p1", "p5"]], attribute_table=SYMBOLS).mine()
    assert "--names symbol" in found.export(tmp_path / "s.gmt")[-1]
    assert gene_sets(tmp_path / "s.gmt") == {"pattern_1": ["p1", "p5"]}


def test_a_closure_is_renamed_with_its_items(db, tmp_path):
    symbols = {"probe": ["p1", "p2"], "symbol": ["MYC", "KIT"]}
    dataset = db.load({"p1": [1, 1, 0], "p2": [1, 0, 0], "ill": [1, 0, 0]}, labels="ill", attribute_table=symbols)
    found = dataset.contrast("ill", "'p2' IN items", kind="generators", alpha=1)
    found.export(tmp_path / "rows.jsonl", names="symbol")
    row = json.loads((tmp_path / "rows.jsonl").read_text())
    assert (row["items"], row["closure"]) == (["KIT"], ["MYC", "KIT"])


def test_the_column_of_own_names_repeats_no_level(db, tmp_path):
    found = db.load({"TP53": [9, 0, 0, 0, -9], "KIT": [9, 0, 0, 0, -9]}, discretize="zscore:-1,1").mine(
        "'1' IN objects"
    )
    found.export(tmp_path / "rows.jsonl", names="attribute")
    assert '["TP53=high","KIT=high"]' in (tmp_path / "rows.jsonl").read_text().replace(" ", "")
    found.export(tmp_path / "s.gmt", names="attribute")
    assert list(gene_sets(tmp_path / "s.gmt").values()) == [["TP53", "KIT"]]


def test_an_ancestor_is_no_gene(db, tmp_path):
    paths = {"item": ["MYC", "KIT", "RAS", "SRC"], "path": list("pqqr")}
    dataset = db.load([["MYC", "KIT"], ["MYC", "RAS"], ["SRC"]], attribute_table=paths, hierarchy="path")
    found = dataset.mine("support = 2")
    assert found.to_arrow()["items"].to_pylist() == [["MYC", "path=q"]]
    found.export(tmp_path / "s.gmt", background=tmp_path / "all.txt")
    assert gene_sets(tmp_path / "s.gmt") == {"pattern_1": ["MYC"]}
    assert sorted((tmp_path / "all.txt").read_text().split()) == sorted(paths["item"])
    assert found.enrich({"growth": ["MYC"]})["p_value"].to_pylist() == [pytest.approx(1 / 4)]
    # A level that is asked for by name still names its own items.
    assert found.enrich({"both": ["p", "q"]}, names="path")["overlap"].to_pylist() == [2]


def test_a_set_names_its_segment_and_its_target(db, tmp_path):
    table = {"MYC": [1, 0, 0, 1, 0, 0], "site": ["a\tb"] * 3 + ["c"] * 3, "kind": list("xyzxyz")}
    found = db.load(table, labels=["site", "kind"]).contrast("kind", "size = 1", per="site", alpha=1, top=1)
    found.export(tmp_path / "s.gmt")
    assert sorted(line.split("\t")[1:] for line in (tmp_path / "s.gmt").read_text().splitlines()) == [
        [f"support=1 segment={site} target=x", "MYC"] for site in ("a\\tb", "c")
    ]

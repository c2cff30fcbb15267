import json
import shutil
import subprocess
from xml.etree import ElementTree

import pyarrow as pa
import pytest

import duckmine
from tests import tables
from tests.output import hostile

SYMBOLS = pa.table({"probe": ["p1", "p2", "p3", "p4", "p5"], "symbol": ["TP53", "TP53", "MYC /// MYCN", "---", "KIT"]})


@pytest.fixture
def probes(db):
    """The one pattern at support 2 has p1, p2 and p4 high, and p3 low."""
    values = {"p1": [9, 9, 5], "p2": [9, 9, 5], "p3": [1, 1, 5], "p4": [9, 9, 5], "p5": [5, 5, 5]}
    return db.load(pa.table(values), discretize="threshold:2,8", attribute_table=SYMBOLS).mine(min_support=2)


def gene_sets(path):
    return {name: genes for name, _, *genes in (line.split("\t") for line in path.read_text().splitlines())}


def test_gene_sets_by_symbol(probes, tmp_path):
    notes = probes.export(tmp_path / "s.gmt", names="symbol", background=tmp_path / "all.txt")
    number = probes.to_arrow()["size"].to_pylist().index(4) + 1
    assert gene_sets(tmp_path / "s.gmt") == {
        f"pattern_{number}_up": ["TP53"],
        f"pattern_{number}_down": ["MYC", "MYCN"],
    }
    assert (tmp_path / "all.txt").read_text().split() == ["TP53", "MYC", "MYCN", "KIT"]
    assert notes == ["2 gene sets. 1 row has no gene, and no line.", "1 of 4 items have no symbol, and are left out."]


def test_gene_sets_without_a_column_drop_the_level(probes, tmp_path):
    probes.export(tmp_path / "s.gmt")
    assert list(gene_sets(tmp_path / "s.gmt").values()) == [["p1", "p2", "p4"], ["p3"]]


def test_rows_by_symbol_keep_the_level_and_the_unmapped(probes, tmp_path):
    probes.export(tmp_path / "s.jsonl", names="symbol")
    items = [json.loads(line)["items"] for line in (tmp_path / "s.jsonl").read_text().splitlines()]
    assert sorted(items) == [[], ["TP53=high", "MYC=low", "MYCN=low", "p4=high"]]


def test_an_unknown_column_offers_the_nearest(probes, tmp_path):
    with pytest.raises(duckmine.InputError, match="Did you mean 'symbol'"):
        probes.export(tmp_path / "s.gmt", names="symbols")


def test_a_name_cannot_break_a_gene_set(tmp_path):
    duckmine.mine(hostile.BASKETS, "size > 1").export(tmp_path / "s.gmt")
    assert [len(genes) for genes in gene_sets(tmp_path / "s.gmt").values()] == [len(hostile.NAMES)]


def test_rules_give_a_set_for_each_side_and_no_graph(db, tmp_path):
    rules = db.load([["a", "b"], ["b"]]).rules(min_confidence=1)
    rules.export(tmp_path / "s.gmt")
    assert gene_sets(tmp_path / "s.gmt") == {"rule_1_body": ["a"], "rule_1_head": ["b"]}
    with pytest.raises(duckmine.InputError, match="patterns"):
        rules.export(tmp_path / "s.dot")


def test_graphml_holds_every_pattern_and_edge(tmp_path):
    result = duckmine.mine(hostile.BASKETS)
    result.export(tmp_path / "l.graphml")
    graph = ElementTree.parse(tmp_path / "l.graphml").find("{*}graph")
    nodes = [
        {"pattern_id": int(node.get("id"))} | {data.get("key"): json.loads(data.text) for data in node}
        for node in graph.findall("{*}node")
    ]
    edges = [{"parent_id": int(e.get("source")), "child_id": int(e.get("target"))} for e in graph.findall("{*}edge")]
    assert (nodes, edges) == (result.to_arrow().to_pylist(), result.lattice().to_pylist())


def test_dot_has_reduced_labels(db, tmp_path):
    tables.load(db, tables.PAPER).mine(min_support=0).export(tmp_path / "l.dot")
    text = (tmp_path / "l.dot").read_text()
    assert text.count(" -> ") == 4
    assert [text.count(name) for name in ("a1", "a2", "a3", "a4", "o1", "o2", "o3")] == [1] * 7
    assert ': 2\\no1, o2"' in text


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_shows_names_as_text(tmp_path):
    duckmine.mine(hostile.BASKETS).export(tmp_path / "l.dot")
    svg = subprocess.run(["dot", "-Tsvg", tmp_path / "l.dot"], capture_output=True, check=True).stdout
    shown = {text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")}
    assert {name for name in hostile.NAMES if name.isprintable()} <= shown


@pytest.mark.parametrize("format", ["fimi", "gmt", "dot", "csv"])
def test_a_format_with_no_columns_says_that_none_was_added(db, tmp_path, format):
    dataset, path, is_said = db.load([["a", "b"], ["a"]]), tmp_path / f"hits.{format}", format != "csv"
    assert ("--objects or --keys" in "".join(dataset.mine().export(path, objects=True, keys=True))) == is_said
    assert "--objects" not in "".join(dataset.mine().export(path))
    if format in ("fimi", "csv"):
        for name in (None, "hits"):
            assert ("--objects" in "".join(dataset.ask().write(path, objects=True, name=name))) == is_said

from xml.etree import ElementTree

import pyarrow as pa
import pytest

import duckmine
from duckmine.output.classes import COLOURS
from tests import tables
from tests.output import hostile


@pytest.fixture
def paper(db):
    classes = pa.table({"object": ["o1", "o2", "o3"], "class": ["sick", "sick", "$\\well$"]})
    return tables.load(db, tables.PAPER, object_table=classes).mine(min_support=0)


def number_of(result, items):
    return result.to_arrow()["items"].to_pylist().index(items) + 1


def test_heat_map_has_the_block_first_and_the_classes_on_top(paper, tmp_path):
    from matplotlib.colors import to_hex

    figure = paper.plot(tmp_path / "block.png", pattern=number_of(paper, ["a2", "a3", "a4"]))
    axes = figure.axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["a2", "a3", "a4", "a1", "class"]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["o3", "o1", "o2"]
    cells, strip = ([to_hex(colour) for colour in drawn.get_facecolors()] for drawn in axes.collections)
    marks = dict(zip((cells[0], cells[1], cells[7]), "#x.", strict=True))
    assert "".join(marks[cell] for cell in cells) == "#xx#xx#...xx"
    assert strip == [COLOURS[1], COLOURS[0], COLOURS[0]]
    assert (tmp_path / "block.png").read_bytes().startswith(b"\x89PNG")


def test_support_against_size_has_a_point_for_each_pair(paper, tmp_path):
    points = paper.plot(tmp_path / "all.svg").axes[0].collections[0].get_offsets()
    assert sorted(points.tolist()) == [[0, 4], [1, 3], [2, 3], [3, 2]]
    assert ElementTree.parse(tmp_path / "all.svg").getroot().tag.endswith("svg")


def test_line_diagram_names_each_item_and_object_once_and_descends(paper):
    figure = paper.plot(kind="lattice")
    texts = sorted(text.get_text() for text in figure.axes[0].texts)
    assert texts == ["0", "1", "2", "3", "a1", "a2\na3", "a4", "o1\no2", "o3"]
    assert [line.get_ydata()[0] > line.get_ydata()[1] for line in figure.axes[0].lines] == [True] * 4
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_rules_are_coloured_by_lift(db):
    rules = db.load([["a", "b"], ["a", "b"], ["a"], ["c"]]).rules(min_confidence=0.1)
    points = rules.plot().axes[0].collections[0]
    assert sorted(points.get_offsets().tolist()) == [[2, pytest.approx(2 / 3)], [2, 1]]
    assert points.get_array().tolist() == pytest.approx([4 / 3] * 2)


def test_awkward_names_and_degenerate_results_are_drawn(db, paper):
    result = db.load(hostile.BASKETS).mine()
    figures = [
        result.plot(kind="lattice"),
        result.plot(pattern=number_of(result, hostile.NAMES)),
        result.plot(pattern=number_of(result, [])),
        paper.plot(pattern=number_of(paper, ["a1", "a2", "a3", "a4"])),
        db.load([["a"]]).mine().plot(kind="lattice"),
        db.load([["a"]]).mine("size > 1").plot(),
        db.load([["a"]]).rules().plot(),
    ]
    for figure in figures:
        figure.set_dpi(30)
        assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"kind": "pie"}, "one of"),
        ({"kind": "heatmap"}, "--pattern"),
        ({"kind": "rules"}, "not rules"),
        ({"pattern": 5}, "from 1 to 4"),
        ({"pattern": 1, "labels": "clas"}, "Did you mean 'class'"),
        ({"path": "out.jpg"}, ".png"),
    ],
)
def test_bad_options_name_the_fix(paper, options, error):
    with pytest.raises(duckmine.InputError, match=error):
        paper.plot(**options)


def test_a_large_lattice_is_refused():
    with pytest.raises(duckmine.InputError, match="DOT"):
        duckmine.mine([list("abcdefgh")], kind="all").plot(kind="lattice")

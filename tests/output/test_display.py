import pyarrow as pa
import pytest

import duckmine
from duckmine.output.display import Lines, table_text
from tests.output import hostile


def test_notebooks_and_terminals_get_inert_text(db):
    objects = pa.table({"object": ["1", "2"], hostile.NAMES[0]: hostile.NAMES[3:5]})
    dataset = db.load(hostile.BASKETS, object_table=objects)
    result = dataset.mine()
    largest = result.to_arrow()["size"].to_pylist().index(len(hostile.NAMES)) + 1
    for shown in (dataset, result, result.show(largest), result.show(largest, full=True), Lines(hostile.NAMES[0])):
        html = shown._repr_html_()
        assert "&lt;/script&gt;" in html
        assert "<img" not in html
        assert hostile.has_no_control_characters(html + repr(shown))


def test_a_result_shows_its_first_rows_and_counts_the_rest():
    lines = repr(duckmine.mine([[f"item{n}"] for n in range(30)])).splitlines()
    assert (lines[0], len(lines), lines[-1]) == ("31 closed patterns at support 1 or more", 13, "… and 21 more")


@pytest.mark.parametrize("width", [40, 80, 200])
def test_a_table_fits_the_line_and_names_what_it_drops(width):
    columns = {"items": [[f"gene{n}" for n in range(500)]], **{f"measure_{n}": [12345.678] for n in range(6)}}
    lines = table_text(pa.table(columns), width).splitlines()
    assert max(map(len, lines[:2])) <= width
    assert "… +4" in lines[1] and "12346" in lines[1]
    assert ("measure_5" in lines[0]) != lines[-1].startswith("Columns that do not fit")

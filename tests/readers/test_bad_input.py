import gzip
import io
import re
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import duckmine
from duckmine import InputError, ResourceError
from duckmine.readers import limits

TABLE = "sample,class,g\na,x,1.5\nb,y,2.5\n"
ARFF = "@relation r\n@attribute a {x,y}\n@attribute n numeric\n@data\n"
MTX = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("t.csv", "", {}, "is empty"),
        ("t.csv", "\n,,\n", {}, "has no rows"),
        ("t.csv", "id,a,a\nx,1,0\n", {}, "more than one column named 'a'"),
        ("t.csv", "id,a,,b\nx,1,1,0\n", {}, "Column 3 of"),
        ("t.csv", "id,a,b\nx,1,0\ny,1\nz,0,1\n", {}, "line 3 has 2 cells"),
        ("t.csv", "id,a,b\nx,1,0\ny,1,0,1\nz,0,1\n", {}, "line 3 has 4 cells"),
        ("t.csv", "id,a\nx,1\ny,0\nx,0\n", {}, "line 4, column 'id': the id 'x' comes twice"),
        ("t.csv", "id,item\n1,a\n,b\n", {}, "line 3, column 'id': the id is empty"),
        ("t.csv", "id,a\nx,1\ny,2\nz,0\n", {}, "line 3, column 'a' is 2, not 0 or 1"),
        ("t.csv", TABLE + "c,x,#DIV/0!\n", {"discretize": "midrange"}, "t.csv, line 4, column 'g': '#DIV/0!'"),
        ("t.csv", 'id,a\n"x,1\ny,0\n', {}, "line 2 opens a quote"),
        ("t.csv", "id,a\nx\0,1\ny,0\n", {}, "line 2 holds a NUL"),
        ("t.csv", "id,é\n".encode() + b"\xff,1\n", {}, "line 2 is not text"),
        ("t.csv", "id,a,a=x\nr,x,1\n", {}, "repeats the attribute name 'a=x'"),
        ("t.csv", TABLE, {"exclude": "*"}, "no column left"),
        ("t.csv", TABLE, {"sheet": "x"}, "--sheet does not apply"),
        ("t.csv", TABLE, {"layout": "tall"}, "--layout must be one of"),
        ("t.csv", TABLE, {"label": "class"}, "Did you mean 'labels'"),
        ("t.csv.gz", gzip.compress(TABLE.encode(), mtime=0)[:-9], {}, "cut short or damaged"),
        ("t.parquet", b"PAR1\x15 no more", {}, "not a whole Parquet file"),
        ("t.xlsx", b"no workbook", {}, "not a whole workbook"),
        ("t.dat", "1 2\n2 x\n3\n", {}, "line 2: 'x' is not an item number"),
        ("t.cxt", "B\n\n2\n1\n\no\np\na\nX\n", {}, "declares 2 objects"),
        ("t.cxt", "B\n\n1\n2\n\no\na\nb\nX?\n", {}, "line 9 should be 2 marks"),
        ("t.arff", ARFF + "z,1\n", {}, "line 5, column 'a': 'z' is not among"),
        ("t.arff", ARFF + "{5 1}\n", {}, "line 5 should be a sparse row"),
        ("t.gct", "#1.2\n2\t1\nName\tDescription\ts\ng\td\t1\n", {}, "declares 2 rows"),
        ("t.txt", "!Series_title\tx\n!series_matrix_table_begin\nID_REF\tGSM1\n", {}, "ends before its table"),
        ("t.mtx", MTX + "2 2 2\n1 1 1\n", {}, "declares 2 entries"),
        ("t.mtx", MTX + "2 2 1\n0 1 1\n", {}, "outside its 2 × 2 cells"),
        ("t.mtx", MTX + "2 2 1\n1 x 1\n", {}, "line 3 should be 3 numbers"),
        ("t.mtx", MTX + "9000000000 2 0\n", {}, "the limit"),
        ("t.jsonl", '["a"]\n["b"\n', {}, "line 2 is not valid JSON"),
        ("t.jsonl", '{"items": [{"sku": 1}]}\n', {}, "not the name of an item"),
        ("t.arff", ARFF + "{" + "9" * 5000 + " 1}\n", {}, "line 5 should be a sparse row"),
        ("t.arff", ARFF + "'\\" * 50_000 + "%\n", {}, "line 5 has a quote that does not close"),
        ("t.gct", f"#1.2\n{'9' * 5000}\t1\nName\tDescription\ts\n", {}, "does not start as a GCT file does"),
        ("t.cls", "2 2 1\n# a b\n0 1\n", {}, "--object-table"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_message_names_the_cause(read, name, content, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, name, **options)


@pytest.mark.parametrize("source", [None, 3, b"a,b", ["ab", "cd"], [["\ud800"]], "", "https://example.invalid/a.csv"])
def test_what_is_no_source(database, source):
    with pytest.raises(InputError):
        database.load(source)


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        (["tabel.csv"], "Did you mean 'table.csv'"),
        (["table.csv"], "--discretize"),
        (["table.csv", "--id", "Sample"], "Did you mean 'sample'"),
        (["table.csv", "--discretize", "midrange", "--object-table", "none.csv"], "none.csv"),
        (["table.csv", "--discretize", "midrange", "--keep-objects", "clas = 1"], "--keep-objects"),
    ],
)
def test_the_command_exits_2_and_stores_nothing(cli, save, arguments, fix):
    save(TABLE, "table.csv")
    assert cli("load", "table.csv", "--discretize", "midrange", "--db", "s.duckdb", "--name", "first").status == 0
    status, out, err = cli("load", *arguments, "--db", "s.duckdb", "--name", "second")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert fix in err
    with duckmine.connect("s.duckdb") as db:
        assert db.ls()["name"].to_pylist() == ["first"]


@pytest.mark.parametrize(
    ("lowered", "content"),
    [
        ({"MOST_COLUMNS": 2}, "a,b,c\n1,0,1\n"),
        ({"MOST_PAIRS": 1}, "a,b,c\n1,0,1\n"),
        ({"LONGEST_LINE": 4}, "a,b,c\n1,0,1\n"),
        ({"MOST_UNPACKED": 999}, gzip.compress(b"a,b\n" * 1000, mtime=0)),
        ({"GROWTH_CHECKED_FROM": 999}, gzip.compress(b"a" * 2_000_000, mtime=0)),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_past_a_limit(read, monkeypatch, lowered, content):
    for name, value in lowered.items():
        monkeypatch.setattr(limits, name, value)
    with pytest.raises(InputError, match="the limit"):
        read(content)


@pytest.mark.parametrize("word", [b"name", b"cell"])
def test_parquet_with_text_that_is_not_utf8(read, word):
    file = io.BytesIO()
    pq.write_table(pa.table({"name": ["cell"]}), file, compression="none", store_schema=False)
    with pytest.raises(InputError, match="not a whole Parquet file"):
        read(file.getvalue().replace(word, b"\xc4" + word[1:]), "t.parquet")


def test_a_file_that_cannot_fit_in_memory(read, monkeypatch):
    monkeypatch.setattr(limits, "room_for_loading", lambda: 12_000)
    with pytest.raises(ResourceError, match="memory"):
        read("a,b\n" * 1000)


def test_a_stray_value_in_the_far_corner_of_a_sheet(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(file)
    with pytest.raises(ResourceError, match="1,048,576 × 16,384 cells"):
        read(file.getvalue(), "t.xlsx")


def test_a_zip_file_whose_directory_points_before_its_start(read):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("t.csv", TABLE)
    with pytest.raises(InputError, match="cut short or damaged"):
        read(file.getvalue().replace(TABLE.encode(), b""), "t.zip")


def test_an_encoding_is_refused_where_nothing_is_text(db, tmp_path):
    pq.write_table(pa.table({"p": [True]}), path := tmp_path / "table.parquet")
    with pytest.raises(duckmine.InputError, match="--encoding"):
        db.load(path, encoding="cp1252")

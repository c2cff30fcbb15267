"""A file gives the same result however it was saved."""

import bz2
import csv
import gzip
import io
import lzma
import random
import re
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from duckmine import InputError
from tests.readers.views import attributes, brief, rows

CLEAN = {
    "numbers": (
        "sample,café,g 2,g3\ns1,1.5,1200.25,-3\ns2,2.25,0.5,4\ns3,0.5,15000.75,7\n",
        {"discretize": "midrange"},
    ),
    "binary": ("sample,café,g 2,g3\ns1,1,0,1\ns2,0,0,1\ns3,1,1,0\n", {}),
    "long": ("order,product\n11,café\n11,whole milk\n12,café\n13,tea\n13,café\n", {}),
    "baskets": ("café,whole milk,tea\ncafé\ntea,jam\njam,café\n", {}),
}


def zipped(text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("inner.csv", text)
    return packed.getvalue()


SPELLINGS = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "UTF-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "Markdown's fence": lambda text: f"```csv\n{text}```\n",
    "title": lambda text: "Export of 3 May\n\n" + text,
    "comments": lambda text: "# Source: a test\n# Rows: few\n" + text,
    "Excel's separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n", 2) + ",,,\n \n",
    "no last line end": lambda text: text[:-1],
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "spaces around names": lambda text: text.replace(",", " , ").replace("\n", " \n"),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "spaces around quotes": lambda text: re.sub(r"[^,\n]+", r' "\g<0>" ', text),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zstd": lambda text: pa.compress(text.encode(), "zstd", asbytes=True),
    "zip": zipped,
}


@pytest.fixture(scope="module", params=CLEAN)
def clean(request, database):
    text, options = CLEAN[request.param]
    return text, options, rows(database.load(io.StringIO(text), **options))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_same_as_the_clean_file(read, clean, spelling):
    text, options, expected = clean
    assert rows(read(SPELLINGS[spelling](text), **options)) == expected


@pytest.mark.parametrize("kind", ["numbers", "binary"])
def test_the_header_of_r_is_one_cell_short(read, kind):
    text, options = CLEAN[kind]
    assert rows(read(text.removeprefix("sample,"), **options)) == rows(read(text, **options))


def test_a_header_of_numbers(read):
    assert brief(read("sample,007,7,2020\nx,5,1,9\ny,2,3,4\n", discretize="midrange")) == "x:007,2020 y:7"


@pytest.mark.parametrize(("yes", "no"), [("TRUE", "false"), ("Yes", "NO"), ("y", "N"), ("1.0", "0.0"), ("tRuE", "")])
def test_truth_values_in_any_case(read, yes, no):
    assert brief(read(f"id,a,b\nx,{yes},{no}\nz,{no},{yes}\n")) == "x:a z:b"


def test_quoted_line_breaks_keep_later_lines_numbered_right(read):
    text = 'id,"a\nb",c\n"x\n1",1,0\ny,0,1\n'
    assert rows(read(text)) == {"x\n1": {"a\nb"}, "y": {"c"}}
    with pytest.raises(InputError, match="line 6, column 'c'"):
        read(text + "z,1,oops\n")


@pytest.mark.parametrize(
    ("separator", "cells"),
    [
        (",", ['"1,234.5"', "2.5"]),
        (";", ["1.234,5", "2,5"]),
        (";", ["1\u00a0234,5", "−2,5"]),
        (",", ["1.2345E3", "-inf"]),
    ],
)
def test_ways_to_write_a_number(read, separator, cells):
    text = f"id{separator}g\nx{separator}{cells[0]}\ny{separator}{cells[1]}\n"
    assert brief(read(text, discretize="threshold:1234")) == "x:g y:"
    assert brief(read(text, discretize="threshold:1234.5")) == "x: y:"


def test_a_comma_that_may_mark_thousands_needs_the_decimal_mark(read):
    text = "id\tg\nx\t1,234\n"
    with pytest.raises(InputError, match="--decimal"):
        read(text, discretize="threshold:2")
    assert [brief(read(text, discretize="threshold:2", decimal=mark)) for mark in ".,"] == ["x:g", "x:"]


@pytest.mark.parametrize("text", ["id\tsize\tg\nx\t2.512\t1,5\n", 'id,size,g\nx,"2,512",1.5\n'])
def test_other_columns_tell_a_thousands_mark_from_a_decimal_one(read, text):
    assert read(text, labels="size", discretize="nonzero").objects["size"].to_pylist() == [2512]


def test_a_file_of_many_pieces_with_quoted_line_breaks(read):
    text = "id,item\n" + "".join(f'{row // 3},"item\n{row % 7}{"-" * 40}"\n' for row in range(60_000))
    assert read(text).summary["pairs"] == 60_000
    with pytest.raises(InputError, match="line 120,002 has 3 cells"):
        read(text + "1,a,b\n")


AWKWARD = [
    *("007", "7", "7.0", "1e3", "Abc", "ABC", "NA", "null", "true", "?", "O'Brien", 'say "hi"', "a,b", "a;b", "a\tb"),
    *(
        "a|b",
        "x=1",
        "two\nlines",
        " padded ",
        "été",
        "基因",
        "🦆",
        "#1",
        "@data",
        "*",
        "[a]",
        "select",
        "--",
        "\\N",
        "%",
    ),
]


def awkward_table(seed):
    chance = random.Random(seed)
    items, names = chance.sample(AWKWARD, chance.randint(2, 8)), chance.sample(AWKWARD, chance.randint(1, 6))
    return items, {name: {chance.choice(items), *chance.sample(items, chance.randrange(len(items)))} for name in names}


def delimited(lines, seed):
    text = io.StringIO()
    csv.writer(text, delimiter=",;\t"[seed % 3], quoting=csv.QUOTE_ALL).writerows(lines)
    return text.getvalue().encode(["utf-8", "utf-16"][seed % 2])


@pytest.mark.parametrize("seed", range(12))
def test_awkward_names_are_read_back_from_every_layout(database, read, tmp_path, seed):
    items, table = awkward_table(seed)
    wide = [["key", *items], *([name, *(int(item in row) for item in items)] for name, row in table.items())]
    dataset = read(delimited(wide, seed), id="key")
    assert (rows(dataset), attributes(dataset)) == (table, items)
    assert rows(read(delimited(zip(*wide, strict=True), seed), objects_in="columns", id="key")) == table
    long = [["key", "thing"], *([name, item] for name, row in table.items() for item in sorted(row))]
    assert rows(read(delimited(long, seed), id="key", item="thing")) == table
    baskets = [sorted(row) for row in table.values()]
    assert list(rows(read(delimited(baskets, seed), layout="baskets")).values()) == list(table.values())
    pq.write_table(pa.table({"key": list(table), "items": baskets}), tmp_path / "lists.parquet")
    assert rows(database.load(tmp_path / "lists.parquet", id="key")) == table


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("suffix", [".cxt", ".dat"])
def test_an_exported_dataset_is_read_back_or_refused(database, tmp_path, seed, suffix):
    items, table = awkward_table(seed)
    columns = {item: [item in row for row in table.values()] for item in items}
    dataset, path = database.load(pa.table({"key": list(table), **columns}), id="key"), tmp_path / f"out{suffix}"
    if {"two\nlines", " padded "} & {*items, *(table if suffix == ".cxt" else ())}:
        with pytest.raises(InputError, match="cannot keep the name"):
            dataset.export(path)
        assert not list(tmp_path.iterdir())
        return
    dataset.export(path)
    back = database.load(path)
    assert (list(rows(back).values()), attributes(back)) == (list(table.values()), items)
    assert suffix == ".dat" or list(rows(back)) == list(table)


def test_export_keeps_item_numbers_and_needs_a_format(database, tmp_path):
    dataset = database.load([[10, 2], [], [2]])
    dataset.export(tmp_path / "out.txt", "fimi")
    assert (tmp_path / "out.txt").read_text() == "2 10\n\n2\n"
    for format in (None, "xml"):
        with pytest.raises(InputError, match=r"does not tell the format. End it in one of \.cxt, \.dat"):
            dataset.export(tmp_path / "out.txt", format)

"""What scientific formats say beside their values: CLS classes, GCT descriptions, GEO platforms, ARFF declarations."""

import gzip

import pytest

from duckmine import InputError
from tests.readers.views import advice, brief, notes

SAMPLES = "id,p1,p2,p3\ns1,1,0,0\ns2,0,1,0\ns3,0,1,1\n"
LEGEND = "#ID = \n#Gene symbol = Entrez Gene symbol\n"
PROBES = 'ID\tGene title\tGene symbol\np1\t"5\' end\tTP53\np2\tkinase, 5"\tA /// B\np3\t---\np4\n'
TABLE = f"{LEGEND}!platform_table_begin\n{PROBES}!platform_table_end\n"
PLATFORMS = {
    "GPL1.annot": f"^Annotation\n!Annotation_platform = GPL1\n{TABLE}",
    "GPL1.soft": f"^PLATFORM = GPL1\n!Platform_title = A chip\n{TABLE}",
    "GSE1_family.soft": f"^DATABASE = GeoMiame\n^PLATFORM = GPL1\n{TABLE}^SAMPLE = GSM1\n!sample_table_begin\nID_REF\n",
    "GPL1-123.txt": LEGEND + PROBES,
    "from a spreadsheet.tsv": (LEGEND.replace("\n", "\t\t\n") + PROBES).replace('kinase, 5"', '"kinase, 5"""'),
}


@pytest.fixture
def classes(read, save):
    def load(names, labels, **options):
        path = save(f"3 {len(names.split())} 1\n# {names}\n{labels}\n", "t.cls")
        dataset = read(SAMPLES, object_table=path, **options)
        return " ".join(dataset.objects["class"].to_pylist()), notes(dataset)

    return load


@pytest.mark.parametrize(
    ("names", "labels", "usual", "other"),
    [
        ("a b", "1 1 0", "b b a", "a a b"),
        ("a b c", "2 0 1", "c a b", "a b c"),
        ("a b c", "2 2 1", "c c b", "a a b"),
        ("a b", "2 1 1", "a b b", "b a a"),
        ("a b", "N T T", "a b b", "b a a"),
    ],
)
def test_codes_that_can_be_read_two_ways(classes, names, labels, usual, other):
    found, told = classes(names, labels)
    assert found == usual
    assert f"{labels[0]} is {usual[0]!r}" in told
    order = advice(told, "class-order")
    assert (
        classes(names, labels, class_order=order)[0] == classes(names, labels, class_order=",".join(order))[0] == other
    )


@pytest.mark.parametrize(("labels", "expected"), [("0 1 1", "a b b"), ("1 2 1", "a b a"), ("B a a", "b a a")])
def test_labels_that_all_programs_read_alike(classes, labels, expected):
    found, told = classes("a b", labels)
    assert found == expected
    assert "--class-order" not in told


def test_a_class_order_must_name_every_class(classes):
    with pytest.raises(InputError, match="must name each class") as refused:
        classes("a b", "0 1 1", class_order=["b", "z"])
    assert classes("a b", "0 1 1", class_order=advice(str(refused.value), "class-order")[1:])[0] == "a b b"


@pytest.mark.parametrize(
    "table", [None, ("id,x\ns1,1\n", "t.csv"), ("3 2 1\n# a b\nb a a\n", "t.cls"), ("#numeric\n#x\n1 2 3\n", "t.cls")]
)
def test_a_class_order_needs_codes(read, save, table):
    with pytest.raises(InputError, match="--class-order does not apply"):
        read(SAMPLES, object_table=table and save(*table), class_order=["a", "b"])


def test_minus_666_is_missing_among_the_descriptions_of_a_gct_file_only(read):
    lines = ["#1.3", "2 2 2 1", "id name size s t", "dose -666 -666 -666.0 5", "g -666 3 -666 0", "h x -666 0 0"]
    dataset = read("\n".join(lines).replace(" ", "\t"), "t.gct", discretize="nonzero")
    assert brief(dataset) == "s:g t:"
    assert dataset.objects["dose"].to_pylist() == [None, 5]
    assert dataset.attributes.to_pydict() == {"attribute": ["g", "h"], "name": [None, "x"], "size": [3, None]}


@pytest.mark.parametrize("name", PLATFORMS)
def test_a_geo_platform_describes_probes(read, save, name):
    path = save(gzip.compress(PLATFORMS[name].replace("\n", "\r\n").encode()), f"{name}.gz")
    with pytest.raises(InputError, match="--attribute-table"):
        read(PLATFORMS[name], name)
    dataset = read(SAMPLES, attribute_table=path)
    assert dataset.attributes["Gene title"].to_pylist() == ["\"5' end", 'kinase, 5"', None]
    assert "'A /// B' is one value" in notes(dataset)
    assert brief(read(SAMPLES, attribute_table=path, group_items="Gene symbol")) == "s1:TP53 s2:A /// B s3:A /// B"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.removesuffix("!platform_table_end\n"), "ends before its table does"),
        (TABLE * 2, "2 platform tables"),
        ("", "0 platform tables"),
        (TABLE.replace("p4", "p4\ta\tb\tc"), "line 9 has more cells"),
    ],
)
def test_a_bad_platform(read, save, text, message):
    with pytest.raises(InputError, match=message):
        read(SAMPLES, attribute_table=save(f"^PLATFORM = GPL1\n{text}", "GPL1.soft"))


def test_the_declared_values_of_arff_decide_between_one_item_and_several(read):
    header = "@relation r\n@attribute a {0,1,2}\n@attribute b {yes,no,maybe}\n@attribute c {no,yes}\n@data\n"
    assert brief(read(header + "0,yes,yes\n1,no,no\n", "t.arff")) == "1:a=0,b=yes,c 2:a=1,b=no"


@pytest.mark.parametrize("row", ["y,q,{2}", "y, q, { 0.5 }", "{0 y,1 q},{2}", "{0 y, 1 q} {1e2}"])
def test_arff_instance_weights_are_pointed_out(read, row):
    dataset = read(
        f"@relation r\n@attribute a {{x,y}}\n@attribute b {{p,q,'{{3}}'}}\n@data\n{row}\nx,'{{3}}'\nx,p\n", "t.arff"
    )
    assert brief(dataset) == "1:a=y,b=q 2:a=x,b={3} 3:a=x,b=p"
    assert "weights of 1 row are not used" in notes(dataset)

"""What is not data is not mined, and what is data is."""

import pandas as pd
import pyarrow as pa
import pytest

from duckmine import InputError
from tests.readers.samples import GENES, VISITS
from tests.readers.views import attributes, brief, notes


@pytest.mark.parametrize(
    ("text", "described_by"),
    [
        ("gene,Chr,Start,End,Strand,u,v / g,2,10,90,+,4,0 / h,X,200,250,-,3,5", ["Chr", "Start", "End", "Strand"]),
        ("symbol,EntrezID,u,v / g,7157,4,0 / h,4609,3,5", ["EntrezID"]),
        ("gene,u,v,gene_length / g,4,0,900 / h,3,5,400", ["gene_length"]),
        ("gene,u,v,Total,padj / g,4,0,4,0.5 / h,3,5,8,0.01", ["Total", "padj"]),
        ("otu,u,v,lineage / g,4,0,k__A / h,3,5,k__B", ["lineage"]),
        ("gene,u,flag,v / g,4,ok,0 / h,3,weak,5", ["flag"]),
        ("gene,Length (bp),GC%,u,v / g,900,0.4,4,0 / h,400,0.5,3,5", ["Length (bp)", "GC%"]),
        ("u,v,gene / 4,0,g / 3,5,h", []),
        (",gene,u,v / 0,g,4,0 / 1,h,3,5", []),
    ],
)
def test_columns_that_describe_genes_are_no_samples(read_lines, text, described_by):
    dataset = read_lines(text, **GENES)
    assert brief(dataset) == "u:g,h v:h"
    assert dataset.attributes.column_names[1:] == described_by


def test_a_first_sample_with_no_value_is_still_a_sample(read_lines):
    assert brief(read_lines("gene,u,v / g,,4 / h,,3", **GENES)) == "u: v:g,h"


def test_samples_that_are_all_named_like_annotations_are_samples(read_lines):
    assert brief(read_lines("gene,start,end / g,4,0 / h,3,5", **GENES)) == "start:g,h end:h"


def test_a_rule_holds_for_a_gene_of_low_counts(read_lines):
    text = "gene,u,v / g,1,0 / h,9,2 / ill,no,yes"
    assert brief(read_lines(text, objects_in="columns", discretize="threshold:3")) == "u:h v:ill"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Products / a,b / c / a,b,c", "1:a,b 2:c 3:a,b,c"),
        ("Transaction / a,b / c,a", "1:a,b 2:a,c"),
        ("product1,product2 / a,b,c / c", "1:a,b,c 2:c"),
        ("TID,Items / T1,a,b / T2,c,d", "T1:a,b T2:c,d"),
        ("cart,day,items / 7,mon,a,b / 8,tue,c", "7:a,b 8:c"),
        ("id,item / 7,a,b,c / 8,c / 9,a,d", "7:a,b,c 8:c 9:a,d"),
        ("Item 1,Item 2 / 10,20 / 30,", "1:10,20 2:30"),
        ("0,1,2 / a,b,c / b,c,d / c,a,d", "1:a,b,c 2:b,c,d 3:a,c,d"),
        ("items,tea / items / tea,jam,items", "1:items,tea 2:items 3:items,jam,tea"),
        ("c,s / d,c / s,d / c,d", "1:c,s 2:c,d 3:d,s 4:c,d"),
    ],
)
def test_a_header_above_baskets_is_no_basket(read_lines, text, expected):
    assert brief(read_lines(text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "id,a,b / string,int,int / x,1,0 / y,0,1",
        "id,a,b / ,kg,- / x,1,0 / y,0,1",
        "# id,a,b / x,1,0 / y,0,1",
        "NAME,a,b / TYPE,numeric,numeric / x,1,0 / y,0,1",
        "#SampleID,a,b / #q2:types,numeric, / x,1,0 / y,0,1",
        "#SampleID,a,b / #by the night shift / x,1,0 / y,0,1",
        "#Who,Has A,Has B / #STRING,NUMBER,NUMBER / #1,1,1 / SAMPLE_ID,a,b / x,1,0 / y,0,1",
        "#made,by,script / key,a,b / x,1,0 / y,0,1",
        "id,a,b / x,1,0 / # second batch,, / y,0,1 / #end",
        "id,a,b / x,1,0 / id,a,b / y,0,1",
        "id,a,b / x,1,0 / \ufeffid,a,b / y,0,1",
    ],
)
def test_types_comments_and_repeated_headers_are_no_objects(read_lines, text):
    assert brief(read_lines(text)) == "x:a y:b"


def test_two_files_of_long_form_that_were_joined(read_lines):
    assert brief(read_lines("order,product / 1,a / 1,b / order,product / 2,a")) == "1:a,b 2:a"


def test_a_name_may_start_with_a_hash(read_lines):
    assert brief(read_lines("Name,product / #1001,a / #1001,b / #1002,")) == "#1001:a,b #1002:"


def test_orange_declares_types_and_roles(read_lines):
    text = "doors→mass→note→kind / d→c→s→d / →→ignore→class / 2→1.5→old→car / 4→2.5→new→van"
    dataset = read_lines(text, "cars.tab", discretize="midrange")
    assert brief(dataset) == "1:doors=2 2:doors=4,mass"
    assert dataset.objects.to_pydict() == {"object": ["1", "2"], "kind": ["car", "van"]}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1 1 2 5 6 / 1 2 1 7 / 2 1 3 5 6 7 / 2 2 1 5", "IBM"),
        ("1,2,5,6 / 2,1,7 / 3,3,5,6,7 / 4,1,5", "IBM"),
        ("2 5 6 / 1 7 / 3 5 6 7 / 1 5", "IBM"),
        ("5 6:9:4 5 / 7:1:1 / 5 6 7:6:1 2 3 / 5:2.5:2.5", "utilities"),
        ("5 -1 6 -1 -2 / 7 -1 -2 / 5 6 -1 7 5 -1 -2 / 5 -1 -2", "sequence"),
        ("<0> 5 -1 <4> 6 -1 -2 / <0> 7 -1 -2 / <0> 5 6 7 -1 -2 / <0> 5 -1 -2", "sequence"),
        ("5[2] 6[1] -1 -2 SUtility:3 / 7[1] -1 -2 SUtility:1 / 5[1] 6[1] 7[1] -1 -2 / 5[9] -1 -2", "sequence"),
    ],
)
def test_counts_utilities_and_end_marks_are_no_items(read_lines, text, said):
    dataset = read_lines(text, "made.txt")
    assert brief(dataset) == "1:5,6 2:7 3:5,6,7 4:5"
    assert said in notes(dataset)


def test_a_wrong_count_far_down_is_refused(read):
    text = "".join(f"{line} {line} 2 7 8\n" for line in range(1, 600)) + "600 600 2 7\n"
    with pytest.raises(InputError, match="line 600 does not start with the number"):
        read(text, "made.data")


def test_libsvm_is_not_taken_for_baskets(read_lines):
    with pytest.raises(InputError, match="not an item number"):
        read_lines("1 3:1 5:0.5 / 0 2:1", "train.txt")


@pytest.mark.parametrize(
    ("yes", "no"), [("X", "."), ("x", "-"), ("✓", "✗"), ("t", "f"), ("WAHR", "FALSCH"), ("X", "0")]
)
def test_other_marks_for_yes_and_no(read_lines, save, yes, no):
    dataset = read_lines(f"who,a,b / p,{yes},{no} / q,{no},{yes} / r,{no},{no}")
    assert brief(dataset) == "p:a q:b r:"
    new = save(f"who,a,b\nz,{yes},{yes}\nw,{no},{yes}\n", "new.csv")
    assert dataset.mine("'a' IN items").transform(new).toarray().ravel().tolist() == [1, 0]


def test_letters_that_are_values_elsewhere_are_no_marks(read_lines):
    assert brief(read_lines("id,a,b / p,T,A / q,F,T")) == "p:a=T,b=A q:a=F,b=T"
    declared = "@relation r / @attribute a {t,f} / @data / t / f"
    assert brief(read_lines(declared, "t.arff")) == "1:a=t 2:a=f"
    assert brief(read_lines("id,sex,ill / p,F,T / q,M,F")) == "p:ill,sex=F q:sex=M"


@pytest.mark.parametrize("columns", [[0, 1, 2], ["column_1", "column_2", "column_3"], ["Item1", "Item2", "Item3"]])
def test_a_frame_of_equally_long_baskets(database, columns):
    dataset = database.load(pd.DataFrame([list("abc"), list("bcd"), list("cad")], columns=columns))
    assert (brief(dataset), attributes(dataset)) == ("1:a,b,c 2:b,c,d 3:a,c,d", list("abcd"))


def test_numbered_columns_whose_words_stay_put_are_variables(database):
    assert brief(database.load(pd.DataFrame([list("axu"), list("byu")]))) == "a:1=x,2=u b:1=y,2=u"


@pytest.mark.parametrize("rule", ["nonzero", "units=threshold:0"])
def test_a_rule_leaves_long_form_long(read_lines, save, rule):
    dataset = read_lines("cart,article,units / 5,a,2 / 5,b,0 / 6,b,3", discretize=rule)
    assert brief(dataset) == "5:a 6:b"
    new = save("cart,article,units\n8,a,0\n8,b,1\n9,a,1\n", "new.csv")
    assert dataset.mine("'a' IN items").transform(new).toarray().ravel().tolist() == [0, 1]


def test_genes_are_the_items_of_samples_that_repeat(read_lines):
    assert brief(read_lines("gene_id,sample,level / g,x,1 / h,x,5 / g,y,4", discretize="threshold:2")) == "x:h y:g"


def test_a_rule_leaves_a_table_of_groups_wide(read_lines):
    assert brief(read_lines("arm,score / a,12 / a,30 / b,14", discretize="midrange")) == "1:arm=a 2:arm=a,score 3:arm=b"


def test_digits_stored_as_text_beside_numbers_are_codes(database):
    table = pa.table({"zip": ["10001", "94110"], "level": ["1.5", "NA"], "mass": [1.5, 2.5]})
    assert attributes(database.load(table, discretize="threshold:1")) == ["zip=10001", "zip=94110", "level", "mass"]


def test_a_frame_of_text_alone_is_cut_unless_that_would_merge_cells(database):
    table = pa.table({"release": ["2.1", "2.10"], "mass": ["1.5", "2.5"]})
    assert brief(database.load(table, discretize="midrange")) == "1:release=2.1 2:mass,release=2.10"


def test_a_maf_file_needs_no_roles(read_lines):
    text = "#version 2.4 / Hugo_Symbol→Effect→Tumor_Sample_Barcode / g→Silent→t1 / h→Missense→t1 / g→Silent→t2"
    assert brief(read_lines(text, "calls.maf")) == "t1:g,h t2:g"
    kept = read_lines(text, "calls.maf", keep_rows="Effect <> 'Silent'")
    assert brief(kept) == "t1:h"
    assert "left out 1 object altogether" in notes(kept)


def test_several_item_columns(read_lines):
    dataset = read_lines(VISITS, item=["finding", "drug"])
    assert brief(dataset) == "1:drug=cream,drug=syrup,finding=flu,finding=rash 2:drug=cream,finding=flu"
    assert attributes(dataset) == ["finding=flu", "drug=syrup", "finding=rash", "drug=cream"]
    assert brief(read_lines("visit,dx1,dx2 / 1,flu, / 2,rash,flu", item="dx*")) == "1:flu 2:flu,rash"


def test_a_flag_given_twice_never_drops_the_first(cli, save):
    path = save(VISITS.replace(" / ", "\n"))
    both = cli("mine", path, "--id", "visit", "--item", "finding", "--item", "drug", "--min-support", 2)
    assert "finding=flu" in both.out
    assert "drug=cream" in both.out
    status, _, err = cli("mine", path, "--layout", "long", "--layout", "wide")
    assert (status, "--layout is given twice" in err) == (2, True)


def test_a_column_of_lists_beside_others(read_lines, database, save):
    dataset = read_lines(
        "film,kinds,year / A,x|y z,1990 / B,y z,2000 / C,,1995", discretize=["kinds=split", "midrange"]
    )
    assert brief(dataset) == "A:kinds=x,kinds=y z B:kinds=y z,year C:"
    # Alone, this cell would be split at its space.
    new = save("film,kinds,year\nD,y z,1990\nE,w,1990\n", "new.csv")
    assert dataset.mine("support = 2").transform(new).sum() == 1
    typed = pa.table({"id": ["A", "B"], "kinds": [["x", "y", "x"], None], "year": [1990, 2000]})
    assert brief(database.load(typed, discretize="midrange")) == "A:kinds=x,kinds=y B:year"
    assert brief(read_lines("id,to / A,x/y / B,y", discretize="to=split:/")) == "A:to=x,to=y B:to=y"


def test_an_object_table_may_have_its_key_in_another_column(read_lines, save):
    table = save(",ward,sample\n0,north,y\n1,south,x\n", "wards.csv")
    dataset = read_lines("id,a / x,1 / y,0", object_table=table)
    assert dataset.objects.to_pydict() == {"object": ["x", "y"], "ward": ["south", "north"]}
    assert "on 'sample'" in notes(dataset)


def test_characteristics_of_samples_are_kept_apart(read_lines):
    text = (
        '!Sample_characteristics_ch1→"stage #: 2; Age: 40"→"age: 61, stage #: 3" / '
        '!Sample_characteristics_ch1→"Stage: II"→"Stage: III" / '
        '!Sample_characteristics_ch1→"seen: 10:30, mixed 1:2"→"seen: late; cold" / '
        "!series_matrix_table_begin / ID_REF→GSM1→GSM2 / p→1→2 / !series_matrix_table_end"
    )
    assert read_lines(text, "matrix.txt", discretize="midrange").objects.to_pydict() == {
        "object": ["GSM1", "GSM2"],
        "stage": [2, 3],
        "age": [40, 61],
        "stage_1": ["II", "III"],
        "seen": ["10:30, mixed 1:2", "late; cold"],
    }

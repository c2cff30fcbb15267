import pytest

from duckmine import InputError
from tests.readers.views import brief, notes


def lines(text):
    return text.replace(" / ", "\n") + "\n"


EVIDENT = {
    "wide": [
        ("a,b,c / 1,0,1 / 0,1,1", "1:a,c 2:b,c"),
        ("a / 1 / 0", "1:a 2:"),
        ("id,a,b / 0,1,0 / 1,1,1", "0:a 1:a,b"),
        ("a,b,sample / 1,0,x / 1,1,y", "x:a y:a,b"),
        ("#id,a,b / x,1,0", "x:a"),
        ("order,user,item / 1,0,1 / 0,1,1", "1:item,order 2:item,user"),
        (",a,b / 0,True,False / 1,True,True", "0:a 1:a,b"),
        ('"","a","b" / "1",TRUE,FALSE / "2",NA,TRUE', "1:a 2:b"),
        ('"a" "b" / "r1" 1 0 / "r2" 1 1', "r1:a r2:a,b"),
        ("10,20,30 / 1,0,1 / 0,1,1", "1:10,30 2:20,30"),
        ("Item1,Item2 / 1,0 / 1,1", "1:Item1 2:Item1,Item2"),
        ("id,a,b / x,T,F / y,F,T", "x:a y:b"),
        ("sky,air,sea / sun,hot,calm / sun,mild,calm", "1:air=hot,sea=calm,sky=sun 2:air=mild,sea=calm,sky=sun"),
    ],
    "long": [
        ("basket,item / 1,a / 1,b / 2,a", "1:a,b 2:a"),
        ("basket,item / b 1,a / b 1,c", "b 1:a,c"),
        ("attribute,object / a,o1 / b,o1 / a,o2", "o1:a,b o2:a"),
        ("user,movie / 1,10 / 1,11 / 2,10", "1:10,11 2:10"),
        ("id,items / 1,whole milk / 1,tea", "1:tea,whole milk"),
        ("tid,product / t0,0 / t0,1 / t1,1", "t0:0,1 t1:1"),
        ("1,a / 1,b / 2,a", "1:a,b 2:a"),
        ("t1,a / t2,b / t2,c", "t1:a t2:b,c"),
        (",order,product / 0,7,a / 1,7,b / 2,8,a", "7:a,b 8:a"),
        ("order_id,product,quantity,price / 1,a,2,1.5 / 1,b,1,2.5 / 2,a,1,1.5", "1:a,b 2:a"),
        ("Date,Transaction,Item / 2016-10-30,1,Bread / 2016-10-30,2,Tea / 2016-10-30,2,Jam", "1:Bread 2:Jam,Tea"),
    ],
    "baskets": [
        ("a1,a2,a3 / a1,a2,a3 / a2,a3,a4", "1:a1,a2,a3 2:a1,a2,a3 3:a2,a3,a4"),
        ("p,q,r / p,q,r", "1:p,q,r 2:p,q,r"),
        ("milk,bread / milk,eggs / bread,eggs", "1:bread,milk 2:eggs,milk 3:bread,eggs"),
        ("milk / bread / milk", "1:milk 2:bread 3:milk"),
        ("milk / tea,eggs / tea,jam / ham,eggs", "1:milk 2:eggs,tea 3:jam,tea 4:eggs,ham"),
        ("1,2,3 / 2,3,4 / 1,2,4", "1:1,2,3 2:2,3,4 3:1,2,4"),
        ("eggs / soda / fish / jam,nuts", "1:eggs 2:soda 3:fish 4:jam,nuts"),
        ("a,b, / b,c,d / a,,", "1:a,b 2:b,c,d 3:a"),
        ("# Source: till 4 / a,b / b", "1:a,b 2:b"),
        ("Sales in May /  / a,b,c / b / a,c", "1:a,b,c 2:b 3:a,c"),
        ("Item1,Item2,Item3 / a,b, / b,c,d", "1:a,b 2:b,c,d"),
        ("0,1,2 / a,b, / b,c,d / a,,", "1:a,b 2:b,c,d 3:a"),
        ("Item(s),Item 1,Item 2 / 2,a,b / 1,b,", "1:a,b 2:b"),
        ("tid,item1,item2 / 7,a,b / 8,b,", "7:a,b 8:b"),
        ('id,items / 1,"a, b" / 2,c / 3,', "1:a,b 2:c 3:"),
        ("tid,items / T1,a b / T2,c", "T1:a,b T2:c"),
        ("id,tags / 1,a b|c / 2,c", "1:a b,c 2:c"),
        ('id,items / 1,"[\'a;\', ""b\'s""]" / 2,[]', "1:a;,b's 2:"),
        ('"items" / "{a,b}" / "{a}"', "1:a,b 2:a"),
        ('"MILK,BREAD" / "MILK,TEA" / "TEA"', "1:BREAD,MILK 2:MILK,TEA 3:TEA"),
    ],
}


@pytest.mark.parametrize(("layout", "text", "expected"), [(k, *case) for k, cases in EVIDENT.items() for case in cases])
def test_a_plain_file_needs_no_option(read, layout, text, expected):
    dataset = read(lines(text))
    assert brief(dataset) == expected
    assert notes(dataset).startswith(f"Read as {layout}: ")


def test_many_distinct_pairs_are_long_form(read):
    text = "doc,word\n" + "".join(f"d{doc},w{doc + step}\n" for doc in range(10) for step in range(3))
    assert read(text).shape == (10, 12)


def test_an_item_of_the_first_basket_may_come_again_only_far_down(read):
    assert read("rare,p,q0\n" + "common,r,s\n" * 600 + "rare,p,q1\n").shape[0] == 602


@pytest.mark.parametrize(
    ("text", "flag", "options", "expected"),
    [
        ("p,q / p,r", "--layout baskets", {"layout": "baskets"}, "1:p,q 2:p,r"),
        ("p,q / p,r", "--no-header", {"layout": "long", "header": False}, "p:q,r"),
        ("milk,bread / eggs,tea", "--layout baskets", {"layout": "baskets"}, "1:bread,milk 2:eggs,tea"),
        ("item / milk / tea", "--header", {"layout": "baskets", "header": True}, "1:milk 2:tea"),
        ("1,0,1 / 0,1,1", "--no-header", {"header": False}, "1:1,3 2:2,3"),
        (
            "hue,size / red,big / red,tiny",
            "--layout wide",
            {"layout": "wide"},
            "1:hue=red,size=big 2:hue=red,size=tiny",
        ),
        ("hue,size / red,big / red,tiny", "--id hue --item size", {"id": "hue", "item": "size"}, "red:big,tiny"),
        ("member,day,item / 1,mon,a / 1,tue,b", "--id again", {"id": ["member", "day"]}, "1|mon:a 1|tue:b"),
        ("userId,movieId,stars / 1,10,4.5 / 1,11,3", "--item movieId", {"item": "movieId"}, "1:10,11"),
        (
            "id,item,has / x,a,1 / x,b,0",
            "--discretize has=nonzero",
            {"item": "item", "discretize": "has=nonzero"},
            "x:a",
        ),
        ("a,b;c / d,e;f", "--separator", {"separator": ";", "layout": "baskets"}, "1:a,b,c 2:d,e,f"),
    ],
)
def test_two_readings_stop_and_the_named_flag_settles_it(read, text, flag, options, expected):
    with pytest.raises(InputError, match=flag):
        read(lines(text))
    assert brief(read(lines(text), **options)) == expected


@pytest.mark.parametrize("options", [{}, {"discretize": "midrange"}, {"layout": "wide"}])
def test_a_first_row_of_measurements_is_never_taken_for_a_header(read, options):
    with pytest.raises(InputError, match="--no-header"):
        read(lines("5.1,3.5,setosa / 4.9,3.0,setosa / 6.1,3.5,virginica"), **options)


@pytest.mark.parametrize(
    ("text", "hint", "options", "expected"),
    [
        ("T1,a,b / T2,a / T3,b", "--id 1", {"layout": "baskets", "id": "1"}, "T1:a,b T2:a T3:b"),
        ("V1,V2 / a,b / b,NA", "--missing NA", {"missing": "NA"}, "1:a,b 2:b"),
        ("id,item,n / x,a,2 / x,b,0", "n=nonzero", {"item": "item", "discretize": "n=nonzero"}, "x:a"),
        ("id,a / x,1 / Total,1", "--keep-objects", {"keep_objects": "object <> 'Total'"}, "x:a"),
        ("id,ok,hue / x,y,red / z,n,red", "=values", {"discretize": "ok=values"}, "x:hue=red,ok=y z:hue=red,ok=n"),
    ],
)
def test_the_summary_points_to_another_likely_reading(read, text, hint, options, expected):
    assert hint in notes(read(lines(text)))
    assert brief(read(lines(text), **options)) == expected


def test_names_that_look_alike_stay_apart_and_are_reported(read):
    dataset = read("caf\u00e9,tea\ncafe\u0301\nTEA\n", layout="baskets")
    assert dataset.shape == (3, 4)
    assert r"'caf\xe9' and 'cafe\u0301' are two attributes (2 such pairs" in notes(dataset)


def test_genes_in_rows_keep_their_descriptions(read):
    text = lines("about,gene,s1,s2 / kinase,g1,1,5 / kinase,g2,7,2")
    dataset = read(text, objects_in="columns", discretize="midrange")
    assert brief(dataset) == "s1:g2 s2:g1"
    assert dataset.attributes["about"].to_pylist() == ["kinase", "kinase"]
    assert "--objects-in columns" in notes(read(lines("gene,s1,s2 / g1,2,5 / g2,7,2"), discretize="midrange"))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"columns": "g*"}, "x:g1,g2"),
        ({"columns": "g1,h"}, "x:g1,h"),
        ({"exclude": ["g?"]}, "x:h"),
        ({"columns": "g*", "exclude": "g2"}, "x:g1"),
    ],
)
def test_columns_are_chosen_by_name_or_pattern(read, options, expected):
    assert brief(read(lines("id,g1,g2,h / x,1,1,1"), **options)) == expected


def test_a_label_in_long_form_must_agree_within_an_object(read):
    dataset = read(lines("id,item,shop / 1,a,x / 1,b,x / 2,a,y"), labels="shop")
    assert dataset.objects["shop"].to_pylist() == ["x", "y"]
    with pytest.raises(InputError, match="line 3, column 'shop'"):
        read(lines("id,item,shop / 1,a,x / 1,b,y"), labels="shop")


@pytest.mark.parametrize(
    ("text", "options", "shape"),
    [
        ("id,a,b", {"id": "id"}, (0, 2)),
        ("id,a,b", {"id": "id", "discretize": "*=quantile:0.5"}, (0, 2)),
        ("id,item", {"id": "id", "item": "item"}, (0, 0)),
        ("id / x / y", {"id": "id"}, (2, 0)),
        ("id", {"id": "id"}, (0, 0)),
    ],
)
def test_no_objects_or_no_attributes(read, text, options, shape):
    dataset = read(lines(text), **options)
    assert dataset.shape == shape
    assert dataset.count() == min(shape[0], 1)
    assert dataset.count(min_support=0) == 1

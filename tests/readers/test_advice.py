"""Advice is the word "give" and then flags. These tests take it out of each message, and follow it."""

import re
import shlex

import click
import pytest

from duckmine import InputError
from duckmine.cli.load_options import load_options, take_load_options
from tests.readers.samples import spelt_out
from tests.readers.views import brief

_VALUE = r"""(?:'[^']*'|"[^"]*"|[^\s'"]*[^\s'".,;)])"""
_ADVICE = re.compile(rf"\bgive((?: --(?:no-)?header\b| --[a-z-]+ {_VALUE})+)")
GENES = "--objects-in columns --discretize nonzero"

# A file, its flags, and for each piece of advice in turn what following it gives.
CASES = [
    ("who,item / 1,a / ,b / 2,c", "--id who", ["1:a 2:c"]),
    ("order,item / 1,a / ,b", "", ["1:a"]),
    ("Customer ID,item / 1,a / NA,b / NA,c", "--missing NA", ["1:a"]),
    (",u,v / g,2,0 / ,3,3", GENES, ["u:g v:"]),
    ("gene,u,v / g,2,0 / g,0,3", GENES, ["u:g v:g.1", "u:g v:", "u:g v:g"]),
    ("gene,about,u / g,x,2 / g,y,3", GENES, ["u:g,g.1"]),
    ("id,a,b / x,1,0 / y,0,0 / x,0,1", "", ["x:a y: x.1:b", "x:a y:", "x:a,b y:"]),
    ("T1,a,b / T1,c", "--layout baskets --id 1", ["T1:a,b T1.1:c", "T1:a,b", "T1:a,b,c"]),
    ("id,a,a,b / x,1,1,1", "", ["x:a,a.1,b", "x:b"]),
    ("id,a,,b / x,1,1,0", "", ["x:a"]),
    ("cart,till,item / 1,p,a / 1,q,b", "--labels till", ["1:a,b", "1|p:a 1|q:b"]),
    ("cart,till,item / 1,p,a / 1,q,b", "--labels till --repeats sum", ["1:a,b"]),
    ("cart,shop,item / 1,p,a / 1,p,b / 2,q,a", "--keep-objects \"shop = 'q'\"", ["2:a"]),
    ("id,sex,a / x,f,1 / y,m,1", "--keep-objects \"sex = 'm'\"", ["y:a"]),
    (
        "id,on,a / x,01/02/2025,1 / y,02/01/2025,1",
        '--labels on --keep-objects "\\"on\\" > \'2025-01-15\'"',
        ["x:a", "y:a"],
    ),
    ("id,a,b / x,2,5 / y,7,1", "", ["x:b y:a"]),
    ("id,a / x,2 / y,n.d. / z,7", "--discretize midrange", ["x: y: z:a", "x:a=2 y:a=n.d. z:a=7"]),
    ("id,item,n / x,a,2 / x,b,it's", "--id id --item item --discretize nonzero", ["x:a"]),
    ("id,item,has / x,a,1 / x,b,0", "", ["x:a,b", "x:a"]),
    ("id,item,n / x,a,2 / x,b,0", "", ["x:a"]),
    ("id,item,n,cost / x,a,2,1 / x,b,0,1", "--discretize nonzero", ["x:a"]),
    ("patient,test,level / x,g,1 / x,h,0 / y,g,2 / y,h,1", "--discretize threshold:1", ["x: y:g"]),
    ("hue,size / red,big / red,tiny", "", ["red:big,tiny", "1:hue=red,size=big 2:hue=red,size=tiny"]),
    ("visit,sign,drug / 1,flu,tea / 1,rash,tea", "--id visit --layout long", ["1:flu,rash"]),
    ("a,b / c,d", "", ["1:a,b 2:c,d", "1:a=c,b=d"]),
    ("1,0,1 / 0,1,1", "", ["1:1,3 2:2,3", None]),
    ("id→g / x→1,234", "--discretize threshold:2", ["x:", "x:g"]),
    ("a,b;c / d,e;f", "--layout baskets", ["1:a,b;c 2:d,e;f", "1:a,b,c 2:d,e,f"]),
    ("Einkauf / a,b / c / a,d,e", "", ["1:a,b 2:c 3:a,d,e"]),
    ("items / 1,a,b / 2,c / 3,a,d,e", "", ["1:a,b 2:c 3:a,d,e"]),
    ("V1,V2 / a,b / b,NA", "", ["1:a,b 2:b"]),
    ("a -1 b -1 -2 / b -1 -2 / c -1 a b -1 -2", "--separator space", ["1:a,b 2:b 3:a,b,c"]),
    ("name,kinds,era / A,x|y,old / B,y,new", "", ["A:era=old,kinds=x,kinds=y B:era=new,kinds=y"]),
    ("id,tags,era / x,a b,old / y,c,old", "", ["x:era=old,tags=a,tags=b y:era=old,tags=c"]),
    ("user,film,stars / 1,10,4 / 1,11,2 / 2,10,5", "--discretize threshold:3", ["1:10 2:10", None]),
    ("order,cast / 1,x;y / 2,y", "--item cast", ["1:x,y 2:y"]),
    ("id,a,b / x,+,- / y,-,+", "", ["x:a=+ y:b=+"]),
    ("id,ok,hue / x,y,red / z,n,red", "", ["x:hue=red,ok=y z:hue=red,ok=n"]),
    ("id,a,n / x,1,9 / y,0,2", "--discretize threshold:5", ["x:n y:"]),
    ("id,a,n,hue / x,1,9,red / y,0,2,red", "--discretize threshold:5", ["x:hue=red,n y:hue=red"]),
    ("id,v / x,4.1 / y,4.10", "--discretize midrange", ["x:v=4.1 y:v=4.10"]),
    ("no,g / 1,5 / 2,9 / 3,5 / 4,5", "--discretize midrange", ["1: 2:g 3: 4:"]),
    ("id,a / x,1 / Grand Total,1", "", ["x:a"]),
    ("gene,u,v / g,2,0 / N_unmapped,9,9 / __ambiguous,3,4", GENES, ["u:g v:"]),
    ("gene,bases,s1,s2 / g,7001,2,0 / h,602,0,15", GENES, ["s1:g s2:h"]),
    ("gene,from,dir,u,v / g,1,+,2,0 / h,5,-,0,15", GENES, ["u:g v:h"]),
    ("gene,start,mid / g,2,0 / h,0,15", GENES, ["start:g mid:h"]),
    ("gene,u,v / g,1,0 / h,9,2", "--objects-in columns --discretize threshold:3", ["u:g,h v:"]),
    ("gene,u,v / g,2,0 / h,0,3", "--discretize nonzero", ["u:g v:h"]),
]
NUMBER_FILES = [
    ("1 10 / 1 11 / 2 10 / 2 12", "pairs.dat", "1:10,11 2:10,12"),
    ("1 10 / 2 11 / 1 12", "unsorted.txt", "1:10,12 2:11"),
    ("1 1 10 / 1 1 11 / 2 2 10", "triples.txt", "1:10,11 2:10"),
    ("1 10 4 / 1 11 5 / 2 10 3", "ratings.fimi", "1:10,11 2:10"),
    ("1 7 8 / 2 7 / 3 2 9", "numbered.txt", "1:7,8 2:7 3:2,9"),
    ("2 5 6 / 1 7 / 3 5 6 7 / 1 5", "counted.txt", "1:2,5,6 2:1,7 3:3,5,6,7 4:1,5"),
    ("1 2 / 2 x / 3", "words.dat", "1:1,2 2:2,x 3:3"),
]


@click.command()
@load_options
def _keywords(**flags):
    return take_load_options(flags)


@pytest.fixture
def attempt(database):
    def load(path, words):
        """The dataset, or None; and the advice of the refusal or of the notes, each piece as a shell would split it."""
        try:
            dataset = database.load(path, **_keywords.main(words, standalone_mode=False))
            said = " ".join(dataset.summary["notes"])
        except InputError as error:
            dataset, said = None, str(error)
        return dataset, [shlex.split(flags) for flags in _ADVICE.findall(said)]

    return load


@pytest.mark.parametrize(("text", "flags", "outcomes"), CASES, ids=[f"{case[0]} {case[1]}" for case in CASES])
def test_advice_works_when_followed(attempt, save, text, flags, outcomes):
    path, words = save(spelt_out(text)), shlex.split(flags)
    _, pieces = attempt(path, words)
    followed = [attempt(path, words + advice) for advice in pieces]
    assert [dataset and brief(dataset) for dataset, _ in followed] == outcomes
    assert not [advice for advice, (_, again) in zip(pieces, followed, strict=True) if advice in again]


@pytest.mark.parametrize(("text", "name", "outcome"), NUMBER_FILES)
def test_advice_on_lines_of_numbers(attempt, save, text, name, outcome):
    path = save(spelt_out(text), name)
    _, [advice] = attempt(path, [])
    assert brief(attempt(path, advice)[0]) == outcome


def test_advice_that_leads_to_more_advice(attempt, save):
    path, words = save(spelt_out("order,item / 1,a / NA,b / NA,c / 2,a")), []
    for _ in range(2):
        words += attempt(path, words)[1][0]
    dataset, more = attempt(path, words)
    assert (brief(dataset), more) == ("1:a 2:a", [])


def test_advice_on_a_joined_table(attempt, save):
    path = save(spelt_out("id,a / x,1 / y,0"))
    words = ["--object-table", str(save("id,age\nx,30\nx,31\ny,40\n", "ages.csv"))]
    _, [advice] = attempt(path, words)
    assert attempt(path, words + advice)[0].objects["age"].to_pylist() == [30, 40]

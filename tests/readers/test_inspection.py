import io
import sys

import numpy as np
import pytest

from duckmine import InputError
from duckmine import cli as command_line
from tests.readers.samples import GENES, spelt_out
from tests.readers.views import rows

COUNTS = spelt_out("gene,about,Length,u,v,spare / g,kinase,900,4,0,1 / h,pump,400,3,5,1")


def roles(inspection):
    return {column.name: column.role for column in inspection.columns}


def test_the_roles_and_objects_are_those_of_the_load(db, save):
    path, options = save(COUNTS), {"exclude": "spare", **GENES}
    found = db.inspect(path, **options)
    assert list(roles(found).values()) == ["id", "annotation", "annotation", "value", "value", "ignored"]
    assert found.columns[2] == ("Length", "annotation", "named like a description of a row", ("900", "400"))
    assert (len(db.ls()), found.refusal, found.layout, found.shape) == (0, None, "wide", (2, 2))
    dataset = db.load(path, **options)
    assert {name: set(items) for name, items in found.objects.items()} == rows(dataset)
    assert list(found.notes) == dataset.summary["notes"]


def test_long_form_with_a_joined_table(database, save):
    path = save(spelt_out("cart,day,item,n,till / 1,mon,a,2,7 / 1,mon,b,0,7"))
    found = database.inspect(path, labels="day", discretize="n=nonzero", object_table=save("k,x\n1,y\n", "more.csv"))
    assert roles(found) == {"cart": "id", "day": "label", "item": "item", "n": "value", "till": "ignored"}
    assert found.rows[0] == ("1", "mon", "a", "2", "7")


def test_a_mined_column_says_what_it_gives(database, save):
    found = database.inspect(save(spelt_out("id,a,hue,n / x,1,red,5 / y,0,tan,9")), discretize="midrange")
    assert [column.why.split()[0] for column in found.columns[1:]] == ["yes", "categories:", "numbers,"]


def test_a_refusal_after_the_roles_were_given(database, save):
    found = database.inspect(save(spelt_out("id,mass / x,1.5 / y,2.5")))
    assert (roles(found), found.objects) == ({"id": "id", "mass": "value"}, {})
    assert "no rule" in found.refusal


def test_a_refusal_to_give_roles_shows_the_evidence(database, save):
    found = database.inspect(save(spelt_out("member,day,item / 7,mon,a / 7,tue,b")))
    assert set(roles(found).values()) == {"undecided"}
    assert found.columns[0].why == "named like an id; holds whole numbers, with repeats"


def test_a_refusal_before_there_are_columns_shows_the_rows(database, save):
    found = database.inspect(save(spelt_out("milk;bread / eggs;tea")))
    assert found.rows == (("milk", "bread"), ("eggs", "tea"))
    assert "semicolon-separated" in str(found)
    assert "eggs  tea" in str(found)


def test_a_source_with_no_columns(database):
    found = database.inspect(np.eye(8, dtype=bool))
    assert (found.columns, found.shape, list(found.objects.items())[-1]) == ((), (8, 8), ("5", ["5"]))


def test_a_source_that_is_not_there_is_an_error(database):
    with pytest.raises(InputError, match="no such file"):
        database.inspect("nowhere.csv")


def test_a_very_wide_table_is_shown_by_its_ends(database, save):
    names = [f"g{number}" for number in range(500)]
    text = str(database.inspect(save(f"id,{','.join(names)}\nx\x1b,{','.join('1' * 500)}\n")))
    assert len(text.splitlines()) < 20
    assert all(part in text for part in ("g0 ", "494 more", "g499 ", "x\\x1b"))


def test_a_terminal_that_cannot_show_a_name(save, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert command_line.run(["inspect", str(save("id,thé\nx,1\n"))]) == 0
    assert b"th\\xe9" in sys.stdout.buffer.getvalue()


def test_the_command(cli, save):
    status, out, err = cli("inspect", save(COUNTS), "--objects-in", "columns", "--discretize", "nonzero")
    assert (status, err) == (0, "")
    assert ["Length", "annotation"] in [line.split()[:2] for line in out.splitlines()]
    assert "u      g, h" in out
    status, out, _ = cli("inspect", save(COUNTS))
    assert (status, "A load would be refused" in out, "kinase, pump" in out) == (2, True, True)

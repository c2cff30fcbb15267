import pyarrow as pa
import pytest

from duckmine import InputError
from tests.readers.views import notes


@pytest.fixture
def dated(read):
    def load(cells, **options):
        text = "id\tday\ta\n" + "".join(f"r{row}\t{cell}\t1\n" for row, cell in enumerate(cells))
        return read(text, "days.tsv", labels="day", **options)

    return load


def days(dataset):
    return [str(day) for day in dataset.objects["day"].to_pylist()]


@pytest.mark.parametrize(
    "cells",
    [
        ("23 Mar 2024", "4 Dec 1999"),
        ("23-Mar-24", "04-Dec-99"),
        ("23MAR2024", "04DEC1999"),
        ("March 23rd, 2024", "Sat, Dec. 4 1999"),
        ("23. März 2024", "4. Dezember 1999"),
        ("2024-Mar-23", "1999-Dec-04"),
        ("3/23/24", "12/4/99"),
        ("23.3.2024", "04.12.1999"),
        ("2024/3/23", "1999/12/4"),
    ],
)
def test_dates_that_can_be_read_in_one_way(dated, database, cells):
    assert days(dated(cells)) == ["2024-03-23", "1999-12-04"]
    frame = pa.table({"day": cells, "a": [True, True]})
    assert days(database.load(frame, labels="day")) == ["2024-03-23", "1999-12-04"]


def test_times_of_twelve_hours(dated):
    found = days(dated([f"3/23/2024 {time}" for time in ("12:05 AM", "9:05 am", "12:05 PM", "1:05:30 PM")]))
    assert [time[11:] for time in found] == ["00:05:00", "09:05:00", "12:05:00", "13:05:30"]


@pytest.mark.parametrize(("order", "expected"), [("dmy", "2003-02-01"), ("mdy", "2003-01-02"), ("ymd", "2001-02-03")])
def test_the_order_is_the_users_to_say(dated, order, expected):
    assert days(dated(["01-02-03"])) == ["01-02-03"]
    assert days(dated(["01-02-03"], date_order=order)) == [expected]


def test_an_order_that_does_not_fit_or_is_not_needed(dated):
    with pytest.raises(InputError, match="--date-order mdy does not fit"):
        dated(["23/03/2024"], date_order="mdy")
    assert "--date-order was not used" in notes(dated(["soon"], date_order="mdy"))


@pytest.mark.parametrize(
    "cells", [("01/02/2024", "03/04/2024"), ("Mar 2024", "Dec 1999"), ("31 Feb 2024", "1 Mar 2024")]
)
@pytest.mark.parametrize("predicate", ["day >= '2024-01-01'", "'2024-01-01' < \"day\"", "day BETWEEN '0' AND 'z'"])
def test_dates_that_stay_text_are_not_put_in_order(dated, cells, predicate):
    with pytest.raises(InputError, match="by their spelling"):
        dated(cells, keep_objects=predicate)
    assert days(dated(cells, keep_objects=f"day <> '{cells[0]}'")) == [cells[1]]

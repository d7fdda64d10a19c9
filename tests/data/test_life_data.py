"""Tables of life data, as people and spreadsheets save them."""

import math

import openpyxl
import pytest

from rbd import LimitError, RbdError
from rbd.formats import life_data
from rbd.formats.life_data import read_life_data

ROWS = [(24.0, 24.0, 1.0), (60.0, 60.0, 1.0), (120.0, math.inf, 2.0)]


def rows(path):
    data = read_life_data(path)[0]
    return list(zip(data.starts.tolist(), data.ends.tolist(), data.counts.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "time,state,count\n24,failed,1\n60,failed,1\n120,running,2\n",
        "\ufeffPumps 2019\r\n\r\nTime (d);Status;Qty\r\n1;F;1\r\n2,5;F;1\r\n5;S;2\r\n;;\r\n",
        "Serial\tDays in service\tCensored\na\t1\tno\nb\t2.5\tno\nc\t5\tyes\nd\t5\tyes\n",
        "time\n24\n60\n120+\n>120\n",
        "age,failed\n1 d,1\n60 h,1\n5 d,0\n120,0\n",
        "time,state,count\nd,,\n1,Failure,1\n2.5,Failure,1\n5,Still running,2\nTotal,,4\n",
        "hours,what happened\n24,failed\n60,failed\n120,suspended\n120,suspended\n",
        "from,to,count\n24,24,1\n60,60,1\n120,,2\n",
        "time_h,event\n24,TRUE\n60,TRUE\n120,FALSE\n120,FALSE\n".encode("utf-16"),
    ],
)
def test_spellings_of_one_table(write, text):
    assert rows(write(text, "t.csv")) == ROWS


def test_times_and_inspections_mix(write):
    text = "time,from,to,state\n5,,,failed\n,10,20,failed\n,,8,failed\n30,,,running\n"
    assert rows(write(text, "t.csv")) == [(0, 8, 1), (5, 5, 1), (10, 20, 1), (30, math.inf, 1)]


def test_a_sheet_of_a_workbook_can_be_named(tmp_path):
    book = openpyxl.Workbook()
    for name, first in ("Pumps", 1), ("Fans", 2):
        sheet = book.create_sheet(name)
        for row in ("time (d)", "state", "count"), (first, "F", 1), (2.5, "F", 1), (5, "S", 2):
            sheet.append(row)
    book.save(path := tmp_path / "b.xlsx")
    with pytest.raises(RbdError, match="both 'Pumps' and 'Fans'"):
        rows(path)
    assert rows(f"{path}#pumps") == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no table of life data"),
        ("time,state\n10,faild\n", "row 2.*neither failed nor still running"),
        ("time,state\n10,failed\n20,\n", "row 3.*does not say whether"),
        ("time,flag\n10,1\n20,0\n", "may say which units have failed"),
        ("time\n-5\n", "row 2"),
        ("time\n0\n5\n", "a failure at time 0"),
        ("time,count\n5,1.5\n", "a count is a whole number"),
        ("from,to\n20,10\n", "'from' is later than 'to'"),
        ("time (km)\n20\n", "km"),
        ("time,failures\n20,3\n", "two meanings"),
    ],
)
def test_what_is_unclear_is_refused(write, text, message):
    with pytest.raises(RbdError, match=message):
        rows(write(text, "t.csv"))


def test_the_size_is_limited(write, monkeypatch):
    monkeypatch.setattr(life_data, "MAX_LIFE_ROWS", 10)
    with pytest.raises(LimitError, match="limit of 10 rows"):
        rows(write("time\n" + "5\n" * 500, "t.csv"))

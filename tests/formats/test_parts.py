"""Parts tables as people save them."""

import datetime
import io
import math
import re
import zipfile
from decimal import Decimal

import openpyxl
import pytest

import rbd
from rbd.errors import LimitError, RbdError
from rbd.formats.parts import read_parts
from rbd.formats.tables.unreadable import UnreadablePart
from rbd.model import laws
from tests.formats.helpers import close


@pytest.fixture
def parts(write):
    def read(content, name="parts.csv"):
        blocks, warnings = read_parts(write(content, name))
        if problems := [part.problem for part in blocks if isinstance(part, UnreadablePart)]:
            raise RbdError.of(problems)  # as a model does that uses them all
        return {block.name: block for block in blocks}, "\n".join(map(str, warnings))

    return read


def workbook(*sheets, change=None):
    """A cell is a value, or a value and its number format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet(f"S{len(book.worksheets) + 1}")
        for number, row in enumerate(rows, 1):
            for column, cell in enumerate(row, 1):
                value, shown = cell if isinstance(cell, tuple) else (cell, None)
                written = sheet.cell(number, column, value)
                written.number_format = shown or written.number_format
    if change:
        change(book)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def edited(data, old, new, part="sheet1.xml"):
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream := io.BytesIO(), "w", 8) as target:
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, re.sub(old, new, content) if name.endswith(part) else content)
    return stream.getvalue()


def test_a_model_includes_its_parts(examples):
    pump = -math.expm1(-1 / 3.5)
    expected = math.exp(-8760 / 250000 - 8760 * 1850.5e-9) * (1 - pump**2)
    assert rbd.load(examples / "formats/cooling.rbd").system().reliability() == close(expected)


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("MTBF (h)", "500000"),
        ("mttf", "500 000"),
        ("MTBF in hours", "500'000"),
        ("Mtbf_h", "5E5"),
        ("MTBF/h", "500,000.0"),
        ("MTBF [y]", "500.000,0 h"),
        ("MTBF (min)", "30.000.000"),
        ("Rate [FIT]", "2000"),
        ("FIT", "2\u202f000"),
        ("rate", "2000 FIT"),
        ("RATE", "2e-6/h"),
        ("λ (1/h)", "2,0E-06"),
        ("Failure rate (per 10⁶ h)", "2"),
        ("Failure Rate (λ)", "2×10⁻⁶ h⁻¹"),
        ("failure_rate (1e-6/h)", "2"),
        ("Rate (1/y)", "0,01752"),
        ("life", "exponential(mean = 500000 h)"),
    ],
)
def test_units_stand_in_the_header_or_the_cell(parts, title, cell):
    blocks, warnings = parts(f"Name;{title}\nA;{cell}")
    assert (blocks["A"].life.rate, warnings) == (close(2e-6), "")


@pytest.mark.parametrize(
    "text",
    [
        "name,r\nPümpe,0.995",
        "NAME;Reliability\r\nPümpe;99,5 %\r\n",
        'name,reliability\n"Pümpe" , "0,995"',
        "Reliability, plant 3\n\n,,\n,Block,R (%)\n,,\n,Pümpe,99.5\n,Block,R (%)\n",
        "Name;Reliability;Cost\n;[%];EUR\nPümpe;99,5;3",
        "sep=;\nTag;q\n Pu\u0308mpe\xa0;5000 ppm",
        "Component\tReliability %\nPümpe\t99,500".encode("utf-16"),
        "\ufeffPart|Unreliability|Reliability\nPümpe|0.005|0.995",
    ],
)
def test_layouts_give_the_clean_result(parts, text):
    blocks, warnings = parts(text)
    assert (list(blocks), blocks["Pümpe"].life.q, warnings) == (["Pümpe"], Decimal("0.005"), "")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,rate\nA,1500", "1500 has no unit, and is read per hour"),
        ("All times in years\nname,mtbf\nA,5", "this column is read in 'years'"),
    ],
)
def test_a_forgotten_unit_is_warned_of(parts, text, said):
    assert said in parts(text)[1]
    assert parts(text.replace("rate", "rate (1/h)").replace("mtbf", "mtbf (h)"))[1] == ""


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,q,cost\nA,0,01", "one number cut in two"),
        ("name,mtbf,UoM\nA,5,years", "units in a column of their own"),
        ("name,mtbf,\nA,5,y", "units in a column of their own"),
        ("name\tmtbf\nA\t250.000", "ambiguous"),
    ],
)
def test_what_would_be_misread_is_refused(parts, text, said):
    with pytest.raises(RbdError, match=said):
        parts(text)


@pytest.fixture(params=["csv", "xlsx"])
def table(request, parts):
    """Read rows that are written with bars between their cells, as a CSV file and as a workbook."""

    def read(text):
        if request.param == "csv":
            return parts("sep=|\n" + text)
        rows = [line.split("|") for line in text.splitlines()]
        cells = [[float(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None for cell in row] for row in rows]
        return parts(workbook(cells), "parts.xlsx")

    return read


RATES = "\nName|Failure rate|MTTR\nA|0.5|2"
TIMES = "\nName|MTBF|MTTR\nA|5|2"


@pytest.mark.parametrize(
    ("text", "rate", "mttr"),
    [
        ("All failure rates in FPMH" + RATES, 5e-7, 2),
        ("Failure rates x 10^-6 /h" + RATES, 5e-7, 2),
        ("λ [×10⁻⁶ h⁻¹]" + RATES, 5e-7, 2),
        ("Rates (E-6/h)" + RATES, 5e-7, 2),
        ("Failure rates per 1,000,000 hours" + RATES, 5e-7, 2),
        ("Failure rates per 1000 h" + RATES, 5e-4, 2),
        ("Pump house\nFailure rates are given in failures per million hours (FPMH).\nRev A" + RATES, 5e-7, 2),
        ("Parts list (rates in fit)" + RATES, 5e-10, 2),
        ("Rates in FIT (failures in time), repair times in days" + RATES, 5e-10, 48),
        ("Rates in FIT, times in weeks" + RATES, 5e-10, 336),
        ("Units:|FIT" + RATES, 5e-10, 2),
        ("1/yr" + RATES, 0.5 / 8760, 2),
        ("pro Jahr" + RATES, 0.5 / 8760, 2),
        ("Part data|(1/y)|(d)" + RATES, 0.5 / 8760, 48),
        ("Part data|（1/y）|（d）" + RATES, 0.5 / 8760, 48),
        ("|per year|h" + RATES, 0.5 / 8760, 2),
        ("Failure rates in FIT\nName|Rate|MTTR\nA|0.5/h|2\nB|1|1", 0.5, 2),
        ("weeks" + TIMES, 1 / 840, 336),
        ("All times in weeks" + TIMES, 1 / 840, 336),
        ("MTBF in years" + TIMES, 1 / 43800, 2),
        ("MTBF and MTTR in days" + TIMES, 1 / 120, 48),
        ("MTBF: years; MTTR: hours" + TIMES, 1 / 43800, 2),
        ("|[Jahre]|[Tage]" + TIMES, 1 / 43800, 48),
        ("All times in years\nName|MTBF|MTTR (h)\nA|5|2", 1 / 43800, 2),
        ("Name|Rate|MTTR\nUnit|FIT|d\nA|0.5|2", 5e-10, 48),
    ],
)
def test_a_unit_outside_the_titles_is_read(table, text, rate, mttr):
    block = table(text)[0]["A"]
    assert (block.life.rate, 1 / block.repair.rate) == (close(rate), close(mttr))


def test_a_note_may_give_shares_in_per_cent(table):
    blocks, warnings = table("All probabilities in %\nName|q\nA|0.5")
    assert (blocks["A"].life.q, "is read in '%'" in warnings) == (Decimal("0.005"), True)


@pytest.mark.parametrize(
    "text",
    [
        "x 10^-6" + RATES,
        "λ x 10^6 /h" + RATES,
        "Rates converted from FIT" + RATES,
        "Rates in FIT\nValves: per year" + RATES,
        "Annual failure rates" + RATES,
        "Failures p.a." + RATES,
        "Failure rate data (per Mhr)" + RATES,
        "Values in ppm" + RATES,
        "Values in E-6" + RATES,
        "Values multiplied by 1,000,000" + RATES,
        "All times in years" + RATES,
        "Failure rates per demand" + RATES,
        "Ausfälle/Jahr" + RATES,
        "Taux de défaillance par an" + RATES,
        "Интенсивность отказов, 1/год" + RATES,
        "|(1/cycle)|(h)" + RATES,
        "Failure rates x 10^-6\nName|Rate (1/h)\nA|0.5",
        "Failure rates in FPMH\nName|Rate (FIT)\nA|0.5",
        "|(1/y)\nName|Rate (FIT)\nA|0.5",
        "Name|Rate (FIT)\n|1/y\nA|0.5",
        "Name|Rate\nA|0.5\nAll rates in FPMH",
        "Name|Rate||All rates in FPMH\nA|0.5",
        "MTBF in thousands of hours" + TIMES,
        "MTBF (1000 h)" + TIMES,
        "MTBF in cycles" + TIMES,
        "Lead time|weeks" + TIMES,
        "|years" + TIMES,
        "Alle Zeiten in Jahren" + TIMES,
        "q x 10^-3\nName|q\nA|0.5",
        "All times in years\nName|life\nA|weibull(scale=5, shape=2)",
    ],
)
def test_a_unit_in_doubt_is_refused(table, text):
    with pytest.raises(RbdError, match=r"in doubt|disagrees with|is not a unit|its own units"):
        table(text)


@pytest.mark.parametrize(
    "heading",
    [
        "Pump(s) in a plant, second stage",
        "Year 2024|Rev A|2024-10-06|n/a",
        "Tag list for FIT-101 and E-101, fit for purpose",
        "Flow 20 m3/h, 3 m/s",
        "Mission time 1000 h, 90 % confidence",
        "All times in hours, sorted by tag",
        "Costs in thousands",
    ],
)
def test_a_heading_without_another_unit_changes_nothing(table, heading):
    blocks, warnings = table(heading + RATES)
    assert (blocks["A"].life.rate, blocks["A"].repair.rate, warnings) == (0.5, 0.5, "")


def test_a_length_of_time_in_a_heading_is_no_unit(table):
    blocks, warnings = table("Design life 20 years" + TIMES)
    assert blocks["A"].life.rate == 0.2 and "'20 years' is not taken as this column's unit" in warnings


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([["Name", "Rate", "MTTR"], [None, "FIT"]], ["A1:A2", "C1:C2"]),
        ([["Name", "(FIT)", "MTTR"], [None, "Rate"]], ["A1:A2", "C1:C2"]),
        ([["All failure rates in FIT"], ["Name", "Rate", "MTTR"]], ["A1:C1"]),
    ],
)
def test_merged_titles_keep_their_units(parts, rows, merged):
    data = workbook([*rows, ["A", 5, 2]], change=lambda book: [book["S1"].merge_cells(cells) for cells in merged])
    (block,) = parts(data, "parts.xlsx")[0].values()
    assert (block.life.rate, block.repair.rate) == (5e-9, 0.5)


def test_a_unit_in_the_name_of_a_sheet_is_refused(parts):
    data = workbook([["name", "rate"], ["A", 5]], change=lambda book: setattr(book["S1"], "title", "Rates in FIT"))
    with pytest.raises(RbdError, match="in doubt"):
        parts(data, "parts.xlsx")


@pytest.mark.parametrize(
    "title", ["Qty", "QTY.", "Quantity (pcs)", "Count", "No. of units", "Anzahl", "Qté", "N", "No."]
)
def test_a_quantity_is_that_many_in_series(table, title):
    blocks, warnings = table(f"Name|{title}|Rate (FIT)|MTTR|Cost|dormant\nA|4|500|8|3|1e-7\nB||500\nC|0|500")
    a, b = blocks.values()
    assert (a.life.rate, a.dormant.rate, a.repair.rate, a.cost, b.life.rate) == close((2e-6, 4e-7, 1 / 8, 12, 5e-7))
    assert f"({title}): each row is one block that stands for this many parts in series" in warnings
    assert "'C' has a quantity of 0" in warnings


@pytest.mark.parametrize(
    ("title", "cell"),
    [("r", "0.9"), ("r", "1e-60"), ("q", "1e-30"), ("q", "1e-90"), ("q", "1"), ("life", "lognormal(mu=9, sigma=1)")],
)
def test_a_quantity_equals_copies_in_series(write, title, cell):
    write(f"name;qty;{title}\nmany;3 pcs;{cell}\none;1;{cell}", "parts.csv")
    with pytest.warns(rbd.RbdWarning):
        model = rbd.load(write('include "parts.csv"\nmission 1 y\nsystem a = many\nsystem b = series(3 * one)'))
    a, b = model.system("a"), model.system("b")
    assert (a.reliability(), a.unreliability()) == close((b.reliability(), b.unreliability()))


@pytest.mark.parametrize(
    "text",
    [
        "No.|Name|r\n2|A|0.9",
        "Name|No.|r\nA|2|0.9\nB|3|0.9\nC|4|0.9",
        "Name|Number|r\nA|40213|0.9",
        "Name|Number of failures|r\nA|4|0.9",
    ],
)
def test_other_numbers_are_no_quantity(table, text):
    blocks, warnings = table(text)
    assert blocks["A"].life.r == Decimal("0.9") and "is ignored" in warnings


def test_another_kind_of_workbook_is_named(parts):
    with pytest.raises(RbdError, match=r"\.ods files are not read"):
        parts(b"PK\x03\x04", "parts.ods")


def test_cells_mean_what_they_do_in_a_model(parts):
    blocks, warnings = parts("name;r;mttr\n\x1b[32mh[1, 2]\x1b[0m;1.000;0")
    assert (blocks["h[1,2]"].life.r, blocks["h[1,2]"].repair, warnings) == (1, laws.Constant(0), "")


def test_every_property_has_a_column(parts):
    blocks, _ = parts(
        "name;label;life;MTTR (d);repair;Test interval;dangerous;coverage;dormant;alone;Cost (€);Weight (kg)\n"
        'A;"19"" rack";"Weibull(scale=1,5 y; shape=2)";2;;1 y;50%;0,9;100 FIT;1e-3;€ 1.200,50;3 kg\n'
        "B;;erlang(k=3, mean=900);-;constant(8 h);;;;;;;"
    )
    a, b = blocks.values()
    assert (a.label, a.life, a.repair, a.test_interval) == (
        '19" rack',
        laws.Weibull(13140, 2),
        laws.Exponential(1 / 48),
        8760,
    )
    assert (a.dangerous, a.coverage, a.dormant.rate, a.alone, a.cost, a.weight) == (0.5, 0.9, 1e-7, 1e-3, 1200.5, 3)
    assert (b.life, b.repair, b.location.line) == (laws.Erlang(3, 900), laws.Constant(8), 3)


@pytest.mark.parametrize(
    ("text", "hours", "warned"),
    [
        ("name,mtbf\nA,1.250", 1.25, True),
        ("name;mtbf\nA;1.250\nB;2.5", 1.25, False),
        ("name;mtbf\nA;1,250\nB;2,5", 1.25, True),
        ("name;mtbf\nA;1,250\nB;2,000,000", 1250, True),
        ("name;mtbf;coverage\nA;1.250;0,9", 1250, True),
    ],
)
def test_other_numbers_can_settle_an_ambiguous_one(parts, text, hours, warned):
    blocks, warnings = parts(text)
    assert (1 / blocks["A"].life.rate, "is read as" in warnings) == (close(hours), warned)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,r,Supplier\nA,0.9,x", "the column 'Supplier' is ignored"),
        ("name,r,covrage\nA,0.9,0.5", "Did you mean 'coverage'"),
        ("name,,r\nA,x,0.9", "column B, which has no title"),
        ("name,r,cost\nA,0.9,3\nB,n/a,3", "row 3: 'B' has no failure data"),
        ("name,r\nA,0.9\nTotal,1.8", "'Total' is taken to be a sum"),
        ("Bauteil,r\nA,0.9", "no column is called 'name'"),
        ("name,r (%)\nA,0.99", "0.99 is read as 0.99 %"),
    ],
)
def test_warnings(parts, text, message):
    blocks, warnings = parts(text)
    assert list(blocks) == ["A"]
    assert message in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name,mtbf\nA,"1,000"', "row 2, column B (mtbf): '1,000' is ambiguous"),
        ("name;mtbf\nA;1.000", "'1.000' is ambiguous"),
        ("name;mtbf;coverage\nA;1,000;0,9", "'1,000' is ambiguous"),
        ("name;mtbf\nA;1,000\nB;2,5\nC;2.5", "'1,000' is ambiguous"),
        ("name,mtbf\nA,1,000", "more cells than the header"),
        ("name,mtbf,cost\nA,1,000", "cut in two"),
        ("name,r,note\nA,0,9", "cut in two"),
        ("name,r\nA,99.5", "write 99.5%"),
        ("name,rate\nA,5 h", "'h' is not a unit of a rate"),
        ("name,MTBF (cycles)\nA,5", "row 1, column B (MTBF (cycles)): 'cycles' is not a unit"),
        ("name,rate,unit\nA,500,FIT", "units in a column of their own"),
        ("name,mtbf\nA,0", "more than 0"),
        ("name,mtbf\nA,1e999", "out of range"),
        ("name,mtbf\nA,#DIV/0!", "is not a number"),
        ("name,mtbf\nA,1 2", "is not a number"),
        ("name,mtbf,rate\nA,1000,0.002", "disagrees with"),
        ("name,r,weight\nA,0.9,2 kg\nB,0.9,500 g", "differs from this column's 'kg'"),
        ("name,r,cost\nA,0.9,2k", "neither a currency nor a mass"),
        ("name,r\nA,0.9\nA,0.8", "The first is in row 2"),
        ("name,r\n,0.9", "has no name"),
        ('name,r\n"A,0.9\nB,0.9', "row 2: a quote is not closed"),
        ("name;life\nA;weibull(1000, 2)", "by name"),
        ("name,qty,r\nA,2.5,0.9", "column B (qty): '2.5' is not a number of parts"),
        ("name,qty,r\nA,1.000,0.9", "not a number of parts"),
        ("name;qty;life;mttr\nA;2;weibull(scale=5, shape=2);8", "write series(2 * NAME)"),
        ("name,colour\nA,red", "no table of parts"),
        ("", "no table of parts"),
    ],
)
def test_mistakes_name_their_cause(parts, text, message):
    with pytest.raises(RbdError, match=re.escape(message)):
        parts(text)


def test_all_wrong_rows_are_listed(parts):
    with pytest.raises(RbdError) as caught:
        parts("name,r\nA,x\nB,0.9\nC,2")
    assert [problem.location.line for problem in caught.value.problems] == [2, 4]


def test_cells_of_a_workbook_mean_what_they_show(parts):
    rows = [
        ["Parts"],
        [],
        ["Name", "Reliability (%)", "Rate", "MTTR"],
        ["A", (0.995, "0.0%")],
        ["B", 99.5],
        ["C", (99.5, '0.0"%"')],
        [101, "99,5 %"],
        ["E", None, (500, '0 "FIT"'), datetime.timedelta(hours=36)],
        ["F", None, 1.234, datetime.time(1, 30)],
    ]
    blocks, warnings = parts(workbook(rows), "parts.xlsx")
    assert {blocks[name].life.q for name in ("A", "B", "C", "101")} == {Decimal("0.005")}
    assert [blocks[name].life.rate for name in "EF"] == [5e-7, 1.234]
    assert ([1 / blocks[name].repair.rate for name in "EF"], warnings) == (close([36, 1.5]), "")


def test_a_formula_counts_with_its_saved_value(parts):
    data = workbook([["name", "mtbf"], ["A", "=2*500"]])
    with pytest.raises(RbdError, match=r"sheet 'S1', row 2, column B .* saved without its value"):
        parts(data, "parts.xlsx")
    assert parts(edited(data, rb"<v ?/>|<v></v>", b"<v>1000</v>"), "parts.xlsx")[0]["A"].life.rate == 1e-3


@pytest.mark.parametrize(
    ("calculation", "saved", "outcome"),
    [
        (b'fullCalcOnLoad="1"', 0, "refused"),
        (b'fullCalcOnLoad="true"', 0, "refused"),
        (b'calcMode="manual" calcCompleted="0"', 0, "refused"),
        (b'fullCalcOnLoad="1"', 0.5, "warned"),
        (b"", 0, "warned"),
        (b"", 0.5, "read"),
    ],
)
def test_a_formula_that_was_never_computed_is_no_zero(parts, calculation, saved, outcome):
    data = edited(workbook([["name", "rate"], ["A", "=1/2"]]), rb"<v ?/>|<v></v>", f"<v>{saved}</v>".encode())
    data = edited(data, b'fullCalcOnLoad="1"', calculation, "workbook.xml")
    if outcome == "refused":
        with pytest.raises(RbdError, match=r"row 2, column B .* saved without its value"):
            parts(data, "parts.xlsx")
    else:
        blocks, warnings = parts(data, "parts.xlsx")
        assert (blocks["A"].life.rate, "may be out of date" in warnings) == (saved, outcome == "warned")


def test_a_number_that_became_a_date_is_refused(parts):
    with pytest.raises(RbdError, match="holds a date"):
        parts(workbook([["name", "mtbf"], ["A", datetime.date(2024, 5, 1)]]), "parts.xlsx")


def test_every_visible_sheet_of_parts_is_read(parts):
    sheets = [["Notes"]], [["name", "r"], ["A", 0.9]], [["name", "q"], ["B", 0.1]], [["name", "r"], ["A", 0.5]]
    data = workbook(*sheets, change=lambda book: setattr(book["S4"], "sheet_state", "hidden"))
    blocks, warnings = parts(data, "parts.xlsx")
    assert {name: block.life.r for name, block in blocks.items()} == dict.fromkeys("AB", Decimal("0.9"))
    assert "sheet 'S1' is ignored" in warnings
    assert "hidden sheet 'S4'" in warnings


def test_a_merged_cell_holds_for_all_its_rows(parts):
    rows = [["name", "rate", "coverage"], ["A", 1e-3, 0.9], ["B", 1e-3]]
    blocks, _ = parts(workbook(rows, change=lambda book: book["S1"].merge_cells("C2:C3")), "parts.xlsx")
    assert blocks["B"].coverage == 0.9


def test_a_wrong_declared_range_loses_no_row(parts):
    data = edited(workbook([["name", "r"], ["A", 0.9], ["B", 0.9]]), b'ref="A1:B3"', b'ref="A1:B2"')
    assert list(parts(data, "parts.xlsx")[0]) == ["A", "B"]


def test_a_workbook_that_unpacks_too_far_is_refused(parts):
    with pytest.raises(LimitError, match="unpacked"):
        parts(edited(workbook([["name"]]), b"<sheetData>", b"<sheetData>" + b" " * 2**26), "parts.xlsx")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-50],
        lambda data: b"name,r",
        lambda data: edited(data, b"^", b'<!DOCTYPE a [<!ENTITY e "x">]>'),
    ],
)
def test_a_damaged_workbook_is_refused(parts, damage):
    with pytest.raises(RbdError, match="not a workbook"):
        parts(damage(workbook([["name", "r"], ["A", 0.9]])), "parts.xlsx")

"""Parts tables as handbooks, FMEAs and safety certificates lay them out."""

import math

import pytest

import rbd
from rbd.errors import RbdError
from rbd.model.block import other_properties
from tests.formats.helpers import close
from tests.formats.test_parts import workbook

pytestmark = pytest.mark.filterwarnings("ignore::rbd.errors.RbdWarning")


@pytest.fixture
def using(write):
    """The block `pump` and the warnings, in a model that uses only that block of a table."""

    def load(content, sheet="", system="= pump"):
        name = "parts.xlsx" if isinstance(content, bytes) else "parts.csv"
        write(content if isinstance(content, bytes) else content.replace("|", "\n"), name)
        model = rbd.load(write(f'include "{name}{sheet}"\nsystem s {system}', "m.rbd"))
        return model._catalog.blocks["pump"], "\n".join(map(str, model.warnings))

    return load


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        *((title, 5e-6) for title in ("FPMH", "Failure rate (FPMH)", "λ (E-6/h)", "λp (E-06/hr)", "Base FPMH")),
        *((title, 5e-6) for title in ("Failures per million hours", "Failure rate FPMH", "FPMH (f/10^6 h)")),
        *((title, 5e-9) for title in ("Base_FIT", "FITs", "Base failure rate [FIT]")),
        *((title, 5 / 8760) for title in ("occ/yr", "λ (occ./yr)", "Failures/year", "lambda_occ_per_yr", "f/yr")),
    ],
)
def test_titles_that_hold_their_unit(using, title, rate):
    assert using(f"Name,{title}|pump,5")[0].life.rate == close(rate)


def test_a_base_rate_gives_way_to_the_rate_in_use(using):
    pump, warnings = using("Name,Base_FIT,pi_T,FIT|pump,5,3,15")
    assert pump.life.rate == close(15e-9)
    assert "'Base_FIT' is ignored" in warnings


@pytest.mark.parametrize(
    ("mtbf", "fpmh", "rate", "warned"),
    [
        ("30000", "33.3333", 1 / 30000, False),
        ("15000", "66.7", 1 / 15000, False),
        ("70000", "14", 1 / 70000, True),
        ("1.4e5", "7.013", 7.013e-6, True),
        ("143000", "7.00", 7e-6, False),
    ],
)
def test_of_an_mtbf_and_a_rate_the_one_that_is_not_rounded_counts(using, mtbf, fpmh, rate, warned):
    pump, warnings = using(f"Name,MTBF,FPMH|pump,{mtbf},{fpmh}")
    assert (pump.life.rate, bool(warnings)) == (close(rate), warned)


@pytest.mark.parametrize(
    "text",
    [
        "Part,Mode,FIT,Share|pump,open,5000,60%|valve,stuck,1,100%|pump,short,5000,40%",
        "Part,Failure mode,FIT,Distribution (%)|pump,open,5000,33.3|,short,,33.3|,drift,,33.3",
        "Part,Failure mode,FIT,Alpha|pump,open,3000,0.6|pump,short,2000,0.4",
        "Part,Failure mode,FIT|pump,open,3000|pump,short,2000",
        "Part,Failure mode,FIT,FMD|pump,,5000,|,open,,60%|,short,,40%",
        "Part,Failure mode,FIT,FMD|pump,open,5000,60%",
        "Part,Failure mode,FIT,FMD,Qty|pump,open,2500,60%,2|pump,short,2500,40%,2",
        "Part,Remark,FIT|pump,new,5000|,Total,5000",
        "Part,FIT,Distribution|pump,5000,exponential",
    ],
)
def test_failure_modes_make_one_block(using, text):
    assert using(text)[0].life.rate == close(5e-6)


def test_the_modes_weigh_in_the_dangerous_share_and_the_coverage(using):
    pump, _ = using("Part,Mode,FIT,Share,Dangerous,Coverage|pump,a,100,50%,1,90%|pump,b,100,30%,0,|pump,c,100,20%,1,")
    assert (pump.dangerous, pump.coverage) == (close(0.7), close(0.45 / 0.7))
    pump, warnings = using("Part,Mode,FIT,Share,Dangerous,Coverage|pump,a,100,60%,50%,100%")
    assert (pump.dangerous, pump.coverage) == (close(0.7), close(0.3 / 0.7))
    assert "add up to 60%" in warnings


@pytest.mark.parametrize(
    ("text", "fit"),
    [
        ("Name,λDU (FIT),λDD (FIT)|pump,5,30", (5, 30, 0)),
        ("Name,λ_SD [FIT],λ_SU [FIT],λ_DD [FIT],λ_DU [FIT],SFF|pump,1,4,30,5,87%", (5, 30, 5)),
        ("Name,lambda DU,λ(DD),λS|,FIT,FIT,FIT|pump,5,-,7", (5, 0, 7)),
        ("All rates in FIT|Name,DU,DD,SU,Rate,Coverage|pump,5,30,15,50,86%", (5, 30, 15)),
        ("Name,λDU (FIT),λDD (FIT),FIT|pump,5,30,100", (5, 30, 65)),
        ("Name,λDU (FIT),FIT|pump,5,100", (5, 95, 0)),
        ("Name,λDU (FIT),Coverage|pump,5,90%", (5, 45, 0)),
        ("Name,Mode,FIT,Share,λDU (FIT),λDD (FIT)|pump,a,50,60%,3,27|pump,b,50,40%,2,3", (5, 30, 15)),
    ],
)
def test_a_certificates_rates_come_back_from_the_block(using, text, fit):
    pump, _ = using(text)
    dangerous = pump.life.rate * pump.dangerous * 1e9
    found = dangerous * (1 - pump.coverage), dangerous * pump.coverage, pump.life.rate * 1e9 - dangerous
    assert found == pytest.approx(fit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,MTBF,FPMH|pump,30000,33.9", "disagrees with"),
        ("Name,MTBF,FPMH|pump,700000,1", "disagrees with"),
        ("Part,Mode,FIT,Share|pump,a,5,60%|pump,b,5,60%", "add up to 120%"),
        ("Part,Mode,FIT,Share|pump,a,5,60%|pump,b,5,", "only some"),
        ("Part,Mode,FIT,Share|pump,a,5,60%|pump,b,9,40%", "neither equal nor in the ratio"),
        ("Part,Mode,FIT|pump,a,5|pump,a,5", "declared twice"),
        ("Part,How it breaks,FIT|pump,leaks,5|,seizes,7", "under the title 'Failure mode'"),
        ("Part,Mode,FIT|pump,,5|pump,a,3|pump,b,2", "declared twice"),
        ("Part,Mode,FIT|pump,a,5|,b,", "has no failure data"),
        ("Part,Mode,FIT|pump,a,5|,b,TBD", "'TBD' is not a number"),
        ("Part,Mode,FIT,MTTR|pump,a,5,1|pump,b,5,2", "differ in 'repair'"),
        ("Name,λDU (FIT),λDD (FIT)|pump,,30", "λDU is missing"),
        ("Name,λDU (FIT),λDD (FIT),FIT|pump,5,30,20", "disagree with the part's own"),
        ("Name,λDU (FIT),λDD (FIT),Coverage|pump,5,30,60%", "which make it 85.7%"),
        ("Name,FIT|valve,5|Name,MTBF|pump,9000", "the rows from here on are not read"),
        ("Name,Rate|valve,5|Pumps,FIT|pump,9000", "the rows from here on are not read"),
        ("Name,Rate|,furlongs|pump,5", "the rows from here on are not read"),
    ],
)
def test_figures_that_do_not_fit_together_are_refused(using, text, message):
    with pytest.raises(RbdError, match=message):
        using(text)


@pytest.mark.parametrize("row", ["valve,TBD", "valve,1,2,3", "valve,-1", "valve,1|valve,2", "Name,Stock|valve,3"])
@pytest.mark.parametrize("system", ["= pump -> valve", "{ in -> pump -> valve -> out }"])
def test_a_row_that_cannot_be_read_stops_only_a_model_that_uses_it(using, row, system):
    pump, warnings = using(f"Name,FIT|pump,5|{row}")
    assert pump.life.rate == close(5e-9)
    with pytest.raises(RbdError) as caught:
        using(f"Name,FIT|pump,5|{row}", system=system)
    assert caught.value.file.endswith("parts.csv")
    assert caught.value.message in warnings
    assert caught.value.problems[0] not in caught.value.warnings


def test_many_such_rows_are_counted(using):
    assert "30 more rows cannot be read" in using("Name,FIT|pump,5" + "".join(f"|v{n},?" for n in range(40)))[1]


def test_a_summary_sheet_does_not_get_in_the_way(using):
    def rename(book):
        book.worksheets[0].title = "Summary"

    parts = [["Name", "FIT"], ["pump", 5]]
    pump, warnings = using(workbook([["Block", "λ(SPF) [FIT]"], ["pump", 1]], parts))
    assert pump.life.rate == close(5e-9) and "so this sheet is ignored" in warnings
    pump, warnings = using(workbook([["Block", "FIT"], ["pump", 10]], parts, change=rename))
    assert pump.life.rate == close(5e-9) and "on the sheets 'S2' and 'Summary'" in warnings


def test_a_sheet_can_be_named(using):
    book = workbook([["Name", "FIT"], ["pump", 5]], [["Name", "FIT"], ["pump", 7]])
    pump, warnings = using(book, "#s2")
    assert (pump.life.rate, warnings) == (close(7e-9), "")
    with pytest.raises(RbdError, match=r'include "parts\.xlsx#S1"'):
        using(book)
    with pytest.raises(RbdError, match="no visible sheet 'S3'"):
        using(book, "#S3")


def test_two_sheets_of_one_workbook_can_be_named(write):
    write(workbook([["Name", "FIT"], ["a", 5]], [["Name", "FIT"], ["b", 7]], [["Name", "FIT"], ["a", 9]]), "p.xlsx")
    model = rbd.load(write('include "p.xlsx#S1"\ninclude "p.xlsx#S2"\nsystem s = a -> b', "m.rbd"))
    assert model.system().reliability(1e8) == close(math.exp(-1.2))


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([["Name", "Failure rate", "MTTR"], [None, "FPMH", "h"]], ["A1:A2"]),
        ([["Name", "Failure rate", "MTTR"], [None, "(E-6/h)", None]], ["A1:A2", "C1:C2"]),
        ([["Name", "Failure data", None], [None, "λ [FPMH]", "MTTR"]], ["A1:A2", "B1:C1"]),
        ([["Ref", "Failure rate", "Remark"], [None, "FPMH", None]], ["A1:A2", "C1:C2"]),
        ([["Part", "λ", "Qty"], [None, "FPMH", None]], ["A1:A2", "C1:C2"]),
    ],
)
def test_titles_merged_over_the_row_of_units(using, rows, merged):
    def merge(book):
        for cells in merged:
            book.worksheets[0].merge_cells(cells)

    assert using(workbook([*rows, ["pump", 5, 1]], change=merge))[0].life.rate == close(5e-6)


def test_the_properties_of_tests_and_maintenance_take_units(using):
    titles = "Test interval (months),Proof test coverage (%),Overhaul (y),Test duration (min),Duty cycle,While down (%)"
    pump, warnings = using(f"Name,FIT,{titles},Replace at (d),Repair cost (€)|pump,5,3,70,5,30,30%,50,10,900")
    assert (pump.test_interval, pump.test_coverage, pump.overhaul, pump.test_duration) == (2190, 0.7, 43800, 0.5)
    assert (pump.duty, pump.while_down, pump.replace_at, pump.repair_cost, warnings) == (0.3, 0.5, 240, 900, "")


@pytest.mark.parametrize(
    ("title", "cell"),
    [("Duty", "standby"), ("Duty (kW)", "75"), ("Recovery", "4 h"), ("Crew", "night shift"), ("Store", "Hall B")],
)
def test_a_column_with_an_everyday_meaning_is_ignored_with_a_warning(using, title, cell):
    pump, warnings = using(f"Name,FIT,{title}|pump,5,{cell}")
    assert not other_properties(pump) and "is ignored" in warnings


def test_a_crew_counts_where_the_model_declares_one(using):
    table, system = "Name,FIT,MTTR,Crew|pump,5,8,{}", "= pump\ncrew fitters: size = 1"
    assert using(table.format("fitters"), system=system)[0].crew == "fitters"
    with pytest.raises(RbdError, match="unknown crew 'fiters'"):
        using(table.format("fiters"), system=system)


def test_an_availability_gives_way_to_the_figures_that_it_comes_from(using):
    pump, warnings = using("Name,MTBF,MTTR,Availability|pump,1000,1,99.9%")
    assert pump.life.rate == close(1e-3) and "is ignored" in warnings


def test_a_row_that_contradicts_itself_stops_only_a_model_that_uses_it(using):
    assert "no test_interval" in using("Name,FIT,Overhaul|pump,5,|valve,5,5 y")[1]
    with pytest.raises(RbdError, match="no test_interval"):
        using("Name,FIT,Overhaul|pump,5,5 y")

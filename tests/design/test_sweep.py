"""`sweep`: its rows, its files, and each measure against the command that computes it."""

import csv
from xml.etree import ElementTree

import pytest

import rbd
from rbd.design.space import plans
from rbd.design.space.measures import IMPORTANCES, MEASURES

PLANT = """
mission 500 h
let n = 2 in 1..3; let fix = 8 h; let p = 0.9
block P: mttf = 2000 h, mttr = fix, dangerous = 0.5, cost = 5, weight = 2
block V: rate = 1e-5, mttr = 2 h, cost = 1
system s = parallel(n * P) -> V
"""
BRIDGE = """
let p = 0.9 in 0.5..1; let n = 1
block A, B, C, D, E: r = p
system F = parallel(n * E)
system s { node x, y; in -> A -> x -> C -> out; in -> B -> y -> D -> out; x -- F -- y }
"""


def texts_in(svg):
    return {"".join(node.itertext()).strip() for node in ElementTree.parse(svg).iter() if node.tag.endswith("}text")}


def test_every_measure_is_that_of_its_own_command():
    model = rbd.parse(PLANT.replace("mttr", "test_interval = 100 h, mttr"))
    system = model.system()
    wanted = system.evaluate().to_dict() | system.life().to_dict() | system.availability(500).to_dict()
    wanted |= system.safety().to_dict() | {"cost": 11, "weight": 4, "survives": 0, "cut_sets": 2, "path_sets": 2}
    measures = [key for key, each in MEASURES.items() if each.analysis != "capacity"]  # those have tests of their own
    wanted = {key: wanted[key] for key in measures if wanted[key] is not None}
    wanted |= {f"{kind}(V)": getattr(system.importance().blocks["V"], kind) for kind in IMPORTANCES}
    (row,) = model.sweep("n=2..2", wanted).rows
    assert row == pytest.approx({"n": 2, **wanted}, rel=1e-11)


def test_rows_come_in_order_with_the_last_parameter_fastest(cli, write):
    rows = cli("sweep", write(PLANT), "--vary", "n=0,2", "--vary", "fix=1h..2h step 30min", "--json").json["rows"]
    assert [(row["n"], row["fix"]) for row in rows] == [(n, fix) for n in (0, 2) for fix in (1, 1.5, 2)]
    assert rows[0]["reliability"] == 0  # too few copies never work


def test_the_time_and_formulas_can_be_swept():
    rows = rbd.parse("block A: mttf = 10; system s = A").sweep({"time": [0, "1 d"]}, "-ln(reliability)").rows
    assert [row["-ln(reliability)"] for row in rows] == pytest.approx([0, 2.4])


def test_a_model_of_numbers_only():
    assert rbd.parse("let r = 1 in 1..2; let cover = 1 - 2 ^ (-r)").sweep().rows[1] == {"r": 2, "cover": 0.75}


def test_the_time_is_stated_if_all_rows_share_it():
    model = rbd.parse("let n = 1; mission n * 1 h; block A: mttf = 10; system s = A")
    assert [model.sweep(vary).time for vary in ("n=3..3", "n=1..2", "time=1h,2h")] == [3, None, None]


def test_one_plan_serves_while_only_probabilities_change(monkeypatch):
    built, build_plan = [], plans.build_plan
    monkeypatch.setattr(plans, "build_plan", lambda diagram: built.append(diagram) or build_plan(diagram))
    rows = rbd.parse(BRIDGE).sweep().rows
    assert len(rows) == 21 and len(built) == 1
    for row in rows:
        p = row["p"]
        assert row["reliability"] == pytest.approx(2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5, rel=1e-13)


def test_a_let_with_the_name_of_a_measure():
    model = rbd.parse("let mttf = 10 h; let cost = 7; block A: mttf = mttf; system s = parallel(2 * A)")
    with pytest.warns(rbd.RbdWarning, match="let_mttf"):
        (row,) = model.sweep("mttf=100h..100h", ["mttf", "let_mttf", "cost"]).rows
    assert row == {"mttf": 100, "system_mttf": 150, "let_mttf": 100, "cost": 7}


def test_the_table_and_the_csv_keep_what_a_double_cannot(cli, write, tmp_path):
    path = write("let n = 1; block A: 0.9; system s = parallel(n * A)")
    asked = "--vary", "n=2,400", "--measure", "unreliability", "--measure", "-n", "--csv", tmp_path / "out.csv"
    assert "1e-400" in cli("sweep", path, *asked).out
    with (tmp_path / "out.csv").open() as file:
        assert list(csv.reader(file)) == [["n", "unreliability", "'-n"], ["2", "0.01", "-2"], ["400", "1e-400", "-400"]]


def test_lines_for_one_parameter_and_a_heat_map_for_two(cli, write, tmp_path):
    path, plot = write(PLANT.replace("system s", 'system "<b>$s$"')), tmp_path / "plot.svg"
    assert cli("sweep", path, "--measure", "mttf", "--measure", "cost", "--plot", plot).status == 0
    assert {"n", "mttf (h)", "cost", "<b>$s$"} <= texts_in(plot)
    two = "--vary", "n", "--vary", "fix=1h,9h", "--measure", "availability"
    assert cli("sweep", path, *two, "--plot", plot).status == 0
    assert {"n", "fix (h)"} <= texts_in(plot) and "<image" in plot.read_text()
    refused = cli("sweep", path, *two, "--vary", "p=0.1,0.2", "--plot", plot)
    assert refused.status == 2 and "this sweep has 3" in refused.err


def test_a_design_that_is_not_valid_is_named(cli, write):
    outcome = cli("sweep", write(BRIDGE), "--vary", "p=0.5,1.5")
    assert outcome.status == 2 and "with p = 1.5" in outcome.err


def test_a_fault_trees_parameter_is_varied(cli, write):
    tree = """<opsa-mef><define-fault-tree name="t">
        <define-gate name="top"><basic-event name="A"/></define-gate>
        <define-basic-event name="A"><parameter name="q"/></define-basic-event>
        <define-parameter name="q"><float value="0.1"/></define-parameter>
    </define-fault-tree></opsa-mef>"""
    rows = cli("sweep", write(tree, "tree.xml"), "--vary", "q=0.1,0.2", "--json").json["rows"]
    assert [row["unreliability"] for row in rows] == [0.1, 0.2]


def test_too_many_rows_are_refused_at_once(cli, write):
    assert cli("sweep", write(BRIDGE), "--vary", "n=1..1000000000000").status == 3


def test_workers_give_the_same_rows(cli, write):
    pytest.importorskip("distributed")
    asked = "sweep", write(PLANT), "--vary", "n=1..9", "--measure", "reliability", "--set", "fix=1h", "--json"
    assert cli(*asked, "--workers", "1").json == cli(*asked).json

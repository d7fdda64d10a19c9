"""Pfitzmann and Härtig, "Grenzwerte der Zuverlässigkeit von Parallel-Serien-Systemen" (1982), from the examples."""

import csv
import math
from decimal import Decimal

import pytest

import rbd

# The file, its system and settings, the first n, the least n for an unreliability under 1e-2, 1e-10, 1e-100 and
# 1e-1000, and the best n with its unreliability. Where the paper misprints a value, this is the recomputed one.
PATHS = "burdened-paths"
SECOND_TABLE = {
    "n": (PATHS, "linear", {"share": 1}, 1, [None, None, None, None], 7, "1.0519e-2"),
    "n/10": (PATHS, "linear", {"share": 10}, 1, [2, 11, None, None], 66, "1.5699e-20"),
    "n/100": (PATHS, "linear", {"share": 100}, 1, [1, 5, 101, None], 658, "9.0778e-199"),
    "n/1000": (PATHS, "linear", {"share": 1000}, 1, [1, 3, 43, 1001], 6579, "3.8002e-1981"),
    "n^0.5": (PATHS, "power", {"k": 0.5}, 1, [3, 27, None, None], 302, "1.2361e-23"),
    "n^0.4": (PATHS, "power", {"k": 0.4}, 1, [3, 19, 1678, None], 2427, "5.1395e-103"),
    "n^0.3": (PATHS, "power", {"k": 0.3}, 1, [3, 15, 276, 12604], 93866, "1.0355e-1581"),
    "ln n": (PATHS, "logarithmic", {}, 2, [2, 17, 288, 4308], None, None),
    "ln ln n": ("double-logarithm", "paths", {}, 3, [3, 10, 123, 1379], None, None),
}
rows = pytest.mark.parametrize("row", SECOND_TABLE)


@pytest.fixture(scope="module")
def machine(examples):
    return rbd.load(examples / "design" / "computers-and-buses.rbd")


@pytest.fixture(scope="module")
def table_1(machine):
    return {(row["n"], row["m"]): row["reliability"] for row in machine.sweep(["n=1..11", "m=1..10"]).rows}


def test_table_1_as_printed(table_1, data):
    with (data / "papers" / "pfitzmann-table1.csv").open() as file:
        printed = {(int(row["n"]), int(row["m"])): float(row["reliability"]) for row in csv.DictReader(file)}
    assert len(printed) == 110
    assert table_1 == pytest.approx(printed, abs=0.5e-5)


def test_table_1_by_its_formula(table_1):
    assert len(table_1) == 110
    for (n, m), value in table_1.items():
        assert value == pytest.approx((1 - (1 - 0.8 * 0.9**n) ** m) * (1 - (1 - 0.7 * 0.9**m) ** n), rel=1e-13)


def test_the_maximum_of_table_1(machine):
    best = machine.optimize(maximize="reliability")
    assert best.best == {"n": 8, "m": 7} and best.proven
    assert best.value == pytest.approx(0.911591876848039, rel=1e-14)


@rows
def test_the_least_n_of_the_second_table(examples, row):
    file, system, settings, first, least, _, _ = SECOND_TABLE[row]
    model = rbd.load(examples / "limits" / f"{file}.rbd", parameters=settings)
    found = [model.solve(f"n={first}..200000", f"unreliability < 1e-{x}", system=system) for x in (2, 10, 100, 1000)]
    assert [solution.value for solution in found] == least
    assert all(solution.proven for solution in found)


@rows
def test_the_best_n_of_the_second_table(examples, row):
    file, system, settings, _, _, best, unreliability = SECOND_TABLE[row]
    model = rbd.load(examples / "limits" / f"{file}.rbd", parameters=settings)
    limit = model.limit("n", system=system)
    if best is None:
        assert (limit.limit, limit.best) == (1, None)
        return
    optimum = model.optimize(minimize="log10_unreliability", system=system)
    assert limit.limit == 0 and limit.best == optimum.best == {"n": best} and optimum.proven
    wanted = pytest.approx(float(Decimal(unreliability).log10()), abs=2.2e-5)  # five digits
    assert optimum.value == wanted and limit.best_log10_unreliability == wanted


@pytest.mark.parametrize(("r", "c"), [(0.9, 2), (0.5, 0), (0.75, -3)])
def test_the_three_cases_of_the_theorem(examples, r, c):
    model = rbd.load(examples / "limits" / "theorem.rbd", parameters={"R": r, "c": c})
    limits = [model.limit("n", system=system).limit for system in ("swamped", "balanced", "perfect")]
    assert limits == [0, pytest.approx(1 - math.exp(-(r**c)), rel=1e-14), 1]


@pytest.mark.parametrize(("system", "limit"), [("meshed", 0), ("switched", 1)])
def test_both_cases_of_the_criterion_for_two_subsystems(examples, system, limit):
    found = rbd.load(examples / "limits" / "two-subsystems.rbd").limit("n", "m", system=system)
    assert (found.limit, found.reaches_one) == (limit, bool(limit))


def test_the_computers_and_buses_cannot_be_made_as_reliable_as_wanted(machine):
    found = machine.limit("n", "m")
    assert (found.limit, found.reaches_one, found.best) == (0, False, {"n": 8, "m": 7})

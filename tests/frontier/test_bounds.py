"""Bounds must hold the exact value however few states they keep, and whatever surrounds the network."""

from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.analysis import bounds
from rbd.compile.planner import build_plan
from rbd.resources import Budget
from rbd.solvers.frontier.truncation import Truncation
from tests.frontier.networks import KINDS, enumerated, grid_text, random_network, random_values
from tests.oracle import Oracle, random_diagram

seeds = st.integers(0, 10**6)


@settings(max_examples=150)
@given(seed=seeds, kind=st.sampled_from(list(KINDS)), states=st.integers(1, 4))
def test_a_truncated_sweep_accounts_for_everything(seed, kind, states):
    network, size = random_network(seed, size=8, **KINDS[kind])
    values = random_values(seed, size)
    shares, (r, q) = Truncation(network).shares(values, states, Budget()), enumerated(network, values)
    assert shares.works <= float(r) * (1 + shares.error) and shares.fails <= float(q) * (1 + shares.error)
    assert shares.works + shares.fails + shares.dropped == pytest.approx(1, shares.error)


@pytest.mark.parametrize("negation", [False, True])
def test_random_diagrams_lie_within_their_bounds(negation, monkeypatch):
    monkeypatch.setattr(bounds, "_FIRST_STATES", 1)
    loose = 0
    for seed in range(100):
        diagram = random_diagram(seed, size=9, negation=negation)
        plan, exact = build_plan(diagram, route="compiled"), Oracle(diagram.root).unreliability()
        first, last = bounds.bounds(diagram, plan, None, seconds=1e-9), bounds.bounds(diagram, plan, None, tolerance=0)
        assert first.unreliability_low <= last.unreliability_low <= exact <= last.unreliability_high
        assert Fraction(last.unreliability_high) - Fraction(last.unreliability_low) <= 1e-10 * exact
        assert exact <= first.unreliability_high
        loose += first.stopped == "time"
    assert loose >= 5


@pytest.mark.parametrize(
    "formula",
    [
        "not grid",
        "2 of (3 * grid)",
        "(grid -> A) | (not grid -> B)",
        "(A -> grid) | (B -> C) | (A -> C)",
        "2 of (grid -> A, A -> B, not (grid | C))",
    ],
)
@pytest.mark.filterwarnings("ignore:.*is in no system")
@pytest.mark.parametrize("route", ["auto", "compiled"])
def test_a_network_inside_a_formula(formula, route, monkeypatch):
    monkeypatch.setattr(bounds, "_FIRST_STATES", 8)
    system = rbd.parse(f"{grid_text(5)}\nblock A: 0.9\nblock B: 0.6\nblock C: 0.7\nsystem top = {formula}").system()
    found = bounds.bounds(system._diagram, build_plan(system._diagram, route=route), None, seconds=1e-9)
    assert found.unreliability_low < system.unreliability() < found.unreliability_high
    assert 1e-6 < found.unreliability_high - found.unreliability_low < 1


def test_a_smaller_tolerance_gives_nested_bounds():
    system = rbd.parse(grid_text(9)).system()
    low, high = 0, 1
    for tolerance in (0.5, 1e-3, 1e-7):
        found = system.bounds(tolerance=tolerance)
        assert low <= found.unreliability_low < system.unreliability() < found.unreliability_high <= high
        low, high = found.unreliability_low, found.unreliability_high
        assert (found.stopped, found.method) == ("tolerance", "bounds") and high - low <= tolerance * low


def test_a_grid_far_past_the_exact_limit(cli, write):
    """The two corners alone fail with 2·0.01², and the four cuts of three links add 4·0.01³."""
    found = cli("eval", write(grid_text(20, "0.99")), "--method", "bounds", "--json").json
    low, high = found["unreliability_low"], found["unreliability_high"]
    assert found["method"] == "bounds" and low < found["unreliability"] < high < 1.01 * low
    assert low == pytest.approx(2.04e-4, 0.01)


def test_memory_ends_the_tightening(cli, write):
    outcome = cli("eval", write(grid_text(14)), "--method", "bounds", "--tolerance", "0", "--memory-limit", "2M")
    assert outcome.status == 0 and "higher --memory-limit" in outcome.out


def test_bounds_at_a_time():
    system = rbd.parse(grid_text(7, "rate = 1e-4/h")).system()
    found = system.bounds("1000 h")
    assert found.unreliability_low < system.unreliability(1000) < found.unreliability_high


def test_failures_too_rare_for_a_double_end_the_tightening():
    found = rbd.parse(grid_text(14, "q = 1e-200")).system().bounds()
    assert found.stopped == "rounding" and found.unreliability_low == 0
    assert Decimal("2e-400") < found.unreliability_high < 1e-299


@pytest.mark.parametrize("flag", ["--tolerance=-1", "--tolerance=nan", "--seconds=0", "--seconds=nan"])
def test_senseless_effort_is_refused(flag, cli, write):
    outcome = cli("eval", write(grid_text(3)), "--method", "bounds", flag)
    assert outcome.status == 2 and ("cannot be" in outcome.err or "nan is not" in outcome.err)

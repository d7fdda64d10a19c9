"""What must reduce without a pivot, and what must stay linear and free of recursion."""

import math

import numpy as np
import pytest

import rbd

BRIDGE = 2 * 0.9**2 + 2 * 0.9**3 - 5 * 0.9**4 + 2 * 0.9**5


def bridge(tag, start, end):
    """The two-way chains of a bridge between two junctions."""
    a, b, c, d, e = (rbd.block(f"{letter}{tag}", 0.9) for letter in "ABCDE")
    x, y = f"x{tag}", f"y{tag}"
    return [[start, a, x, c, end], [start, b, y, d, end], [x, e, y]]


def test_fans_that_meet_without_a_junction_need_no_pivot():
    system = rbd.parse("block A, B, C, D: 0.9; system s { in -> (A | B) -> (C | D) -> out }").system()
    assert system.explain().pivots == ()
    assert system.reliability() == pytest.approx(0.99**2, rel=1e-15)


def test_a_bridge_inside_a_bridge_is_a_module():
    outer = bridge("o", "in", "out")[:2]
    system = rbd.build(rbd.wiring(two_way=outer + bridge("i", "xo", "yo"))).system()
    assert len(system.explain().pivots) == 2
    assert system.reliability() == pytest.approx(BRIDGE * 0.9801 + (1 - BRIDGE) * 0.9639, rel=1e-14)


def test_a_long_row_of_bridges_in_one_wiring():
    count = 1500
    chains = [chain for i in range(count) for chain in bridge(i, f"n{i}", f"n{i + 1}")]
    result = rbd.build(rbd.wiring(two_way=chains, terminals=["n0", f"n{count}"])).system().evaluate()
    assert result.log10_reliability == pytest.approx(count * math.log10(BRIDGE), rel=1e-13)


def test_many_bridges_side_by_side():
    chains = [chain for i in range(300) for chain in bridge(i, "in", "out")]
    result = rbd.build(rbd.wiring(two_way=chains)).system().evaluate()
    assert result.log10_unreliability == pytest.approx(300 * math.log10(1 - BRIDGE), rel=1e-13)


def test_nesting_thousands_deep():
    part, want = rbd.block("start", 0.5), 0.5
    for i in range(3000):
        part = rbd.parallel(rbd.series(part, rbd.block(f"s{i}", 0.9)), rbd.block(f"p{i}", 0.1))
        want = 1 - (1 - want * 0.9) * 0.9
    system = rbd.build(part).system()
    assert system.reliability() == pytest.approx(want, rel=1e-13)
    assert system.explain().reliability == pytest.approx(want, rel=1e-13)


def test_a_long_series_keeps_twelve_digits_as_a_curve_too():
    system = rbd.build(rbd.series(*(rbd.block(f"b{i}", 0.9999) for i in range(30_000)))).system()
    want = math.exp(30_000 * math.log1p(-1e-4))
    assert system.reliability() == pytest.approx(want, rel=1e-14)
    assert system.reliability(np.zeros(2)) == pytest.approx([want, want], rel=1e-13)

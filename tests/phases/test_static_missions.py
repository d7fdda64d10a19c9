"""Missions without repair and without groups, against enumeration and closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

import rbd
from tests.phases.flights import Flight

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")


def close(expected, rel=1e-10):
    return approx(expected, rel=rel, abs=1e-14)


@pytest.mark.parametrize("seed", range(60))
def test_every_phase_agrees_with_enumeration(seed):
    flight = Flight(seed, negations=seed % 3 == 0)
    result, expected = flight.system().evaluate(), flight.unreliabilities()
    assert [phase.unreliability for phase in result.phases] == close(expected)
    assert result.reliability == close(1 - expected[-1])
    last = len(flight.times) - 1
    begun = flight.unreliabilities([*flight.times[:last], 0])[-1]
    assert result.phases[last].at_start == close(begun - (expected[last - 1] if last else 0))
    assert sum(phase.at_start + phase.during for phase in result.phases) == close(expected[-1])


@pytest.mark.parametrize("seed", range(100, 120))
def test_the_curve_and_its_density_inside_a_phase(seed):
    flight = Flight(seed, blocks=4)
    if not (long := [index for index, time in enumerate(flight.times) if time]):
        return
    before, hours = flight.times[: long[-1]], flight.times[long[-1]] / 3
    expected, early, late = (flight.unreliabilities([*before, hours + step])[-1] for step in (0, -1e-5, 1e-5))
    system, time = flight.system(), sum(before) + hours
    life = system.life(time)
    assert [life.unreliability, system.unreliability(time), *system.unreliability([time])] == close([expected] * 3)
    assert life.density == approx((late - early) / 2e-5, rel=1e-5, abs=1e-9)
    assert np.all(np.diff([point.unreliability for point in life.curve]) > -1e-14)
    if math.isfinite(life.b10):
        assert system.unreliability(min(life.b10 + 1e-9, sum(flight.times))) >= 0.1 - 1e-12
        assert life.b10 == 0 or system.unreliability(life.b10 * (1 - 1e-9)) < 0.1


@pytest.mark.parametrize("seed", range(200, 230))
def test_cut_sets_and_importance_agree_with_enumeration(seed):
    flight = Flight(seed, blocks=4 + (seed % 3 == 0), most_phases=3)
    system, cuts, count = flight.system(), flight.cuts(), len(flight.times)
    found = system.minimal_cut_sets()
    pairs = [(frozenset(names), int(phase[1:])) for names, phase in zip(found.sets, found.phases, strict=True)]
    assert set(pairs) == cuts and found.count == len(pairs) == len(cuts)
    chances = [math.prod(1 - flight.survival(name)[phase] for name in names) for names, phase in pairs]
    assert found.probabilities == close(chances) == sorted(chances, reverse=True)
    assert len(system.minimal_cut_sets(max_order=2).sets) == sum(len(names) <= 2 for names, _ in cuts)

    total = flight.unreliabilities()[-1]
    for name, row in system.importance().blocks.items() if total > 1e-9 else ():
        best, worst = (flight.unreliabilities(held={name: [state] * count})[-1] for state in (1, 0))
        halves = {other: [0.5] * count for other in flight.names}
        high, low = (flight.unreliabilities(held=halves | {name: [state] * count})[-1] for state in (0, 1))
        own = [(names, phase) for names, phase in cuts if name in names]
        involved = sum(p for when, p in flight.histories() if any(all(when[n] <= j for n in c) for c, j in own))
        expected = worst - best, total - best, 1 - best / total, worst / total, high - low, involved / total
        got = row.birnbaum, row.improvement, row.criticality, row.raw, row.structural, row.fussell_vesely
        assert got == approx(expected, rel=1e-8, abs=1e-11)
        assert 1 / row.rrw == approx(best / total, abs=1e-11)


@pytest.mark.parametrize("seed", range(300, 306))
def test_simulation_holds_the_exact_value(seed):
    flight = Flight(seed)
    result = flight.system().simulate(runs=4000, seed=seed, confidence=0.999)
    assert result.unreliability_low - 1e-12 <= flight.unreliabilities()[-1] <= result.unreliability_high + 1e-12


def test_tiny_chances_keep_their_digits():
    text = """
    block A[1..40]: rate = 1e-12/h
    system any = parallel(A[1..40])
    system most = 2 of (A[1..40])
    phase x: time = 1 h, system = most
    phase y: time = 1 h, system = any
    """
    first = math.log10(40) - 39 * 12
    result = rbd.parse(text).system().evaluate()
    later = 40 * math.log10(2e-12)  # the two events overlap with a chance that is far smaller than either
    assert result.log10_unreliability == approx(first + math.log10(1 + 10 ** (later - first)), abs=1e-9)


def test_two_hundred_blocks_over_twenty_phases():
    """In pairs that are both needed in one phase: both last until then, and one of them to the end."""
    lines = [f"block A{i}, B{i}: life = weibull(scale = {900 + i} h, shape = 1.5)" for i in range(100)]
    for j in range(20):
        pairs = (f"(A{i} {'->' if i % 20 == j else '|'} B{i})" for i in range(100))
        lines += [f"system s{j} = {' -> '.join(pairs)}", f"phase p{j}: time = 1 h, system = s{j}"]
    expected = 1
    for i in range(100):
        then, end = (math.exp(-((time / (900 + i)) ** 1.5)) for time in (i % 20 + 1, 20))
        expected *= then**2 - (then - end) ** 2
    assert rbd.parse("\n".join(lines)).system().reliability() == close(expected)


def test_a_large_module_is_solved_apart_and_copies_keep_their_stress():
    text = """
    block cell: rate = 0.01/h
    block spare: rate = 0.02/h
    system battery = 25 of (30 * cell)
    system either = battery | spare
    phase x: time = 1 h, system = battery
    phase y: time = 2 h, system = either
    stress cell: y = 3
    """
    model = rbd.parse(text)
    first, both = (model.system("battery").reliability(age) for age in (1, 7))
    assert model.system().reliability() == close(both + (first - both) * math.exp(-0.06))


def test_a_common_cause_shares_the_stress_of_its_members():
    text = """
    block A, B: rate = 0.1/h
    common_cause A, B: beta = 0.2
    system both = A -> B
    system either = A | B
    phase x: time = 1 h, system = both
    phase y: time = 1 h, system = either
    stress A, B: y = 2
    """
    own = math.exp(-2 * 0.08) * (1 - (1 - math.exp(-0.16)) ** 2)
    assert rbd.parse(text).system().reliability() == close(own * math.exp(-0.06))


def test_a_block_that_is_down_is_down_in_every_phase():
    flight = Flight(7)
    name = flight.system().blocks[0]
    expected = flight.unreliabilities(held={name: [0] * len(flight.times)})[-1]
    assert flight.system().with_failed(name).unreliability() == close(expected)


def test_equal_blocks_are_counted_and_agree_with_the_decision_diagram():
    def system(count, needs, nudge):
        lines = [f"block U[i in 1..{count}]: life = weibull(scale = {60 + nudge} h + i * {nudge} h, shape = 2)"]
        for j, need in enumerate(needs):
            lines += [f"system s{j} = {need} of (U[1..{count}])", f"phase p{j}: time = 2 h, system = s{j}"]
        return rbd.parse("\n".join([*lines, f"stress U[1..{count}]: p1 = 3"])).system()

    counted, apart = (system(12, [12, 9, 11, 1, 8], nudge).life(7, points=9) for nudge in (0, 1e-12))
    for ours, theirs in zip([*counted.curve, *counted.phases], [*apart.curve, *apart.phases], strict=True):
        numbers = [[v for v in vars(each).values() if isinstance(v, float)] for each in (ours, theirs)]
        assert numbers[0] == approx(numbers[1], rel=1e-9, abs=1e-13)
    large = system(200, range(197, 97, -5), 0)
    estimate = large.simulate(runs=2000, seed=1, confidence=0.999)
    assert estimate.unreliability_low < large.unreliability() < estimate.unreliability_high

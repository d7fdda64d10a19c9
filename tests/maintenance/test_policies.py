"""Each policy against an independent player, the simulator, a Markov chain, RePyability and closed forms."""

import math

import numpy as np
import pytest

import rbd
from rbd.dynamics.availability.choice import course_of
from rbd.dynamics.availability.policy import Policy
from rbd.dynamics.availability.replaced import renewal_course
from rbd.dynamics.regime import REPAIR
from tests.maintenance.workshop import POLICIES, random_workshop

pytestmark = pytest.mark.filterwarnings("ignore:.*does not wear")

WORN = "life = weibull(scale = 1000 h, shape = 2.5)"
KEYS = {"down": "mean_unavailability", "failures": "failures", "cost": "total_cost"}


def exact(text, time=None, **settings):
    result = rbd.parse(text, **settings).system().availability(time)
    assert result.method == "exact"
    return result


def one(data, time=None):
    return exact(f"block A: {data}; system s = A", time)


def assert_near(value, mean, error):
    assert abs(value - mean) <= 4.5 * error + 1e-3 * mean + 1e-4


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("policy", POLICIES[:-1])
def test_exact_means_are_those_of_missions_played_by_the_manual(policy, seed):
    shop = random_workshop(policy, seed)
    result, played = exact(shop.text()), shop.means(800)
    for name, key in KEYS.items():
        assert_near(getattr(result, key), *played[name])
    assert_near(result.costs.repairs, *played["repairs"])
    assert_near(result.costs.replacements, *played["replacements"])


@pytest.mark.parametrize("policy", POLICIES[:-1])
def test_the_simulator_finds_the_exact_means(policy):
    system = rbd.parse(random_workshop(policy, 2).text()).system()
    result, simulated = (
        system.availability(),
        system.simulate(availability=True, runs=10_000, seed=1, confidence=0.9999),
    )
    for key in (*KEYS.values(), "point_unavailability"):
        assert getattr(simulated, f"{key}_low") <= getattr(result, key) <= getattr(simulated, f"{key}_high"), key


@pytest.mark.parametrize("seed", range(3))
def test_the_simulator_plays_mixed_policies_by_the_manual(seed):
    shop = random_workshop("anything", seed)
    result, played = rbd.parse(shop.text()).system().simulate(availability=True, runs=10_000, seed=1), shop.means(800)
    for name, key in KEYS.items():
        assert_near(getattr(result, key), *played[name])
    assert_near(result.shortages.get("parts", 0.0), *played["shortages"])
    assert_near(result.crew_load.get("fitters", 0.0) * shop.crew, *played["busy"])


@pytest.mark.parametrize("horizon", [None, 2500.0])
def test_renewal_theory_and_the_markov_chain_agree_on_the_calendar(horizon):
    data = "life = erlang(k = 3, mean = 900 h), mttr = 60 h, replace_every = 700 h, repair_cost = 7, replace_cost = 2"
    block = rbd.parse(f"block A: {data}, replace_time = exponential(mean = 9 h); system s = A").system()._diagram.root
    chain, lattice = course_of(block, REPAIR, horizon), renewal_course(Policy.of(block, REPAIR.cycle(block)), horizon)
    times = np.array([130.0, 705.0, 1234.0, 2400.0])
    assert type(chain) is not type(lattice)
    assert lattice.values(times)[:3] == pytest.approx(chain.values(times)[:3], rel=1e-4, abs=1e-8)
    assert lattice.costs(horizon) == pytest.approx(chain.costs(horizon), rel=1e-6)


@pytest.mark.parametrize("plan", ["replace_at", "replace_every"])
def test_repyability_agrees(plan):
    repyability, surpyval = pytest.importorskip("repyability"), pytest.importorskip("surpyval")
    weibull, times = surpyval.Weibull.from_params, {"A": 500, "B": 750}
    specs = {
        name: {
            "reliability": weibull([1000, 2.5]),
            "repairability": weibull([50, 2]),
            "repair_cost": 900,
            "preventive": {"interval": time, "cost": 100, "duration": weibull([10, 2])}
            | {"policy": "age" if plan == "replace_at" else "block"},
        }
        for name, time in times.items()
    }
    peer = repyability.RepairableRBD([("s", "A"), ("A", "t"), ("s", "B"), ("B", "t")], specs, downtime_cost_rate=40)
    data = f"{WORN}, repair = weibull(scale = 50 h, shape = 2), replace_time = weibull(scale = 10 h, shape = 2)"
    blocks = [f"block {n}: {data}, repair_cost = 900, replace_cost = 100, {plan} = {t} h" for n, t in times.items()]
    result = exact("\n".join([*blocks, "downtime_cost 40/h", "system s = A | B"]), 2100)
    assert result.unavailability == pytest.approx(peer.mean_unavailability(), rel=3e-4)
    assert result.failure_frequency == pytest.approx(peer.system_failure_frequency(), rel=3e-4)
    assert result.cost_rate == pytest.approx(peer.expected_cost_rate(), rel=1e-4)
    assert result.mean_unavailability == pytest.approx(peer.mission_unavailability(2100), rel=3e-4)
    assert result.failures == pytest.approx(peer.expected_failures(2100), rel=3e-4)


def test_constant_rates_have_the_closed_form():
    result, total = one("mttf = 100 h, mttr = 25 h, repair_cost = 3", 60), 0.05
    down = 0.2 * (1 + math.expm1(-60 * total) / (60 * total))
    assert result.mean_unavailability == pytest.approx(down, rel=1e-10)
    assert (result.failures, result.total_cost) == pytest.approx((0.6 * (1 - down), 1.8 * (1 - down)), rel=1e-10)
    assert result.cost_rate == pytest.approx(3 / 125)


def test_minimal_repair_fails_as_the_hazard_grows_and_has_no_long_run():
    result = one(f"{WORN}, mttr = 0, restoration = 0, repair_cost = 2", 3000)
    assert (result.failures, result.total_cost) == pytest.approx((3**2.5, 2 * 3**2.5), rel=1e-6)
    assert result.availability is result.cost_rate is result.failure_frequency is None
    assert "no long run" in str(result)


@pytest.mark.parametrize("data", ["replace_at = 600 h", "replace_every = 600 h", "replace_at = 600 h, restoration = 0"])
def test_the_means_from_new_tend_to_those_of_the_long_run(data):
    repair = 0 if "restoration" in data else 30
    result = one(f"{WORN}, mttr = {repair}, {data}, replace_time = 5 h, repair_cost = 9, replace_cost = 1", 300_000)
    assert result.mean_unavailability == pytest.approx(result.unavailability, rel=4e-3)
    assert result.total_cost / 300_000 == pytest.approx(result.cost_rate, rel=4e-3)


def test_imperfect_repair_up_to_an_age_has_the_long_run_of_the_simulator():
    text = f"block A: {WORN}, mttr = 40 h, restoration = 0.6, replace_at = 900 h, replace_time = 9 h; system s = A"
    simulated = rbd.parse(text).system().simulate(1e6, availability=True, runs=200, seed=1)
    assert exact(text).unavailability == pytest.approx(simulated.mean_unavailability, rel=0.012)


def test_a_failure_costs_also_while_a_test_keeps_the_block_down():
    result = one("rate = 1e-3/h, coverage = 1, mttr = 0, test_interval = 100 h, test_duration = 20 h, repair_cost = 5")
    assert (result.unavailability, result.failure_frequency, result.cost_rate) == pytest.approx((0.2, 8e-4, 5e-3))


def test_blocks_that_cannot_matter_cost_money_and_those_taken_down_do_not():
    text = "block A, B, C: mttf = 90 h, mttr = 10 h, repair_cost = 100; system left = A -> B; system s = left | C"
    system = rbd.parse(text).system()
    rates = [system.with_failed(*down).availability().cost_rate for down in ((), ("A",), ("left",))]
    assert rates == pytest.approx([3, 2, 1])


def test_stops_that_stay_in_step_are_not_taken_as_independent():
    text = f"block A: {WORN}, mttr = 0, restoration = 0, replace_at = 90 h, replace_time = 10 h"
    assert exact(f"{text}; system s = A").unavailability == pytest.approx(0.1)
    with pytest.raises(rbd.LimitError, match="stays in step"):
        rbd.parse(f"{text}; system s = parallel(2 * A)").system().availability(method="exact")


@pytest.mark.parametrize("policy", ["crew", "duty", "staggered partial tests", "minimal repair"])
def test_repyability_agrees_on_its_other_policies(policy):
    repyability, surpyval = pytest.importorskip("repyability"), pytest.importorskip("surpyval")
    rate, worn = surpyval.Exponential.from_params, surpyval.Weibull.from_params([1000, 2.5])
    tests = {"interval": 100, "coverage": 0.7, "full_test": 400}
    spec, data = {
        "crew": ({"reliability": rate([1e-3]), "repairability": rate([0.02])}, "rate = 1e-3, mttr = 50, crew = men"),
        "duty": ({"reliability": worn, "repairability": rate([0.02]), "duty": 0.3}, f"{WORN}, mttr = 50, duty = 0.3"),
        "staggered partial tests": (
            {"reliability": rate([1e-6]), "repairability": "instant", "inspection": tests},
            "rate = 1e-6, test_interval = 100, test_coverage = 0.7, overhaul = 400",
        ),
        "minimal repair": (
            {"reliability": worn, "repairability": "instant", "repair": {"model": "kijima1", "q": 1}},
            f"{WORN}, repair = constant(0), restoration = 0, repair_cost = 1",
        ),
    }[policy]
    other, later = spec, data
    if "inspection" in spec:
        other, later = (
            spec | {"inspection": {"interval": 100, "offset": 30}},
            "rate = 1e-6, test_interval = 100, test_offset = 30",
        )
    arcs = (
        [("s", "A"), ("A", "t"), ("s", "B"), ("B", "t")]
        if "repair" not in spec
        else [("s", "A"), ("A", "B"), ("B", "t")]
    )
    peer = repyability.RepairableRBD(arcs, {"A": spec, "B": other}, **({"repair_crews": 1} if policy == "crew" else {}))
    result = exact(f"crew men: size = 1; block A: {data}; block B: {later}; system s = A | B", 2100)
    if policy == "minimal repair":
        assert result.total_cost == pytest.approx(peer.expected_failures(2100), rel=3e-4)
    else:
        assert result.unavailability == pytest.approx(peer.mean_unavailability(), rel=3e-4, abs=0)

"""Every command gives a random plant the meaning that a separate Markov chain gives it, and so does the simulation."""

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from tests.time.plants import Chain, random_plant
from tests.time.support import close, system

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
plants = st.builds(random_plant, st.integers(0, 10**6), dependent=st.booleans())
TIME = 290


def assert_holds(result, key, exact):
    assert getattr(result, f"{key}_low") <= exact <= getattr(result, f"{key}_high"), (key, getattr(result, key), exact)


@given(plants)
@settings(max_examples=40)
def test_without_repair(plant):
    chain, solved = Chain(plant, repair=False), system(plant.text())
    assume(chain.down is not None)
    assert solved.unreliability(TIME) == pytest.approx(chain.unreliability(TIME), rel=1e-8, abs=1e-13)
    if "pand" not in plant.text() and "por" not in plant.text():  # which may never fail
        assert solved.mttf() == close(chain.mttf(), 1e-8)
    assert_holds(
        solved.simulate(TIME, runs=4000, seed=1, confidence=0.9999), "unreliability", chain.unreliability(TIME)
    )


@given(plants)
@settings(max_examples=40)
def test_under_repair(plant):
    chain, solved = Chain(plant), system(plant.text())
    assume(chain.down is not None)
    point, mean, _, _ = chain.from_new(TIME)
    result = solved.availability(TIME)
    assert (result.unavailability, result.failure_frequency) == close(chain.long_run()[:2], 1e-8)
    assert result.point_unavailability == close(point, 1e-8)
    first = chain.unreliability(TIME)
    assert solved.unreliability(TIME, with_repair=True) == pytest.approx(first, rel=1e-8, abs=1e-13)
    if first > 1e-6:
        assert solved.mttf(with_repair=True) == close(chain.mttf(), 1e-6)
    sampled = solved.simulate(TIME, runs=4000, seed=1, confidence=0.9999, availability=True)
    for key, exact in (("unreliability", first), ("point_unavailability", point), ("mean_unavailability", mean)):
        assert_holds(sampled, key, max(exact, 0) * (exact > 1e-13))


@given(plants)
@settings(max_examples=40)
@example(random_plant(1084))  # alike spares must not be lumped while one is tripped
def test_safety(plant):
    chain = Chain(plant, safety=True)
    assume(chain.down is not None)
    result = system(plant.text()).safety(TIME)
    from_new = result.period == TIME
    expected = chain.from_new(TIME)[1:] if from_new else chain.long_run()
    assert (result.pfd_avg, result.pfh_without_trip, result.pfh) == close(expected, 1e-8)

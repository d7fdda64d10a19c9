"""`eval --require` and `System.meets` take the measures of the design questions."""

import pytest

import rbd

PAIR = """
let n = 2; let goal = 2999 h; let availability = 1
block P: mttf = 2000 h, mttr = 2 h, cost = 5
system s = parallel(n * P)
"""


@pytest.mark.parametrize(
    ("condition", "met"),
    [
        ("system_availability >= 1 - 1e-6", True),
        ("unavailability < 0.9e-6", False),
        ("mttf > 5 y", False),
        ("mttf >= 3000 h", True),
        ("mttf > goal", True),
        ("downtime_per_year <= 32 s", True),
        ("cost <= 4 * n", False),
        ("survives >= 1", True),
    ],
)
def test_measures_that_need_no_time(cli, write, condition, met):
    assert rbd.parse(PAIR).system().meets(condition) is met
    for time in [], ["--time", "10"]:
        outcome = cli("eval", write(PAIR), *time, "--require", condition, "--json")
        assert outcome.status == 1 - met and ("not met: " + condition in outcome.err) is not met
        assert (outcome.json["reliability"] is None) == (not time)


def test_the_reliability_still_needs_a_time(cli, write):
    outcome = cli("eval", write(PAIR), "--require", "reliability > 0.5")
    assert outcome.status == 2 and "needs a time" in outcome.err


def test_repair_and_failed_blocks_count():
    system = rbd.parse(PAIR).system()
    assert system.meets("mttf > 100 y", with_repair=True)
    assert system.with_failed("P#1").meets("mttf == 2000")


def test_a_let_never_stands_in_for_the_measure_of_its_name():
    with pytest.warns(rbd.RbdWarning, match="let_availability"):
        assert not rbd.parse(PAIR).system().meets("availability >= 1 - 1e-9")


def test_a_system_built_in_python():
    system = rbd.build(rbd.parallel(rbd.copies(60, rbd.block("A", 0.9)))).system()
    assert system.meets("reliability >= 1 - 1e-60") and not system.meets("reliability == 1")


@pytest.mark.parametrize(
    ("condition", "said"),
    [("mtff > 5", "Did you mean 'mttf'"), ("mttf > 5/h", "is a rate"), ("birnbaum(Q) < 1", "no block 'Q'")],
)
def test_a_wrong_condition_is_refused(condition, said):
    with pytest.raises(rbd.RbdError, match=said):
        rbd.parse(PAIR).system().meets(condition, time=1)

"""A maintenance study as a user meets it: searches, simulated missions, pictures, warnings and errors."""

import pytest

import rbd

WORN = "life = weibull(scale = 1000 h, shape = 2.5)"
BY_AGE = f"let T = 300 h in 100 h..2000 h; block A: {WORN}, mttr = 0, replace_at = T, repair_cost = 5, replace_cost = 1"
QUEUE = """
mission 100 h; downtime_cost 2/h
crew fitters: size = 1
store parts: stock = 1, lead_time = 30 h
block A: life = constant(10 h), repair = constant(15 h), crew = fitters, store = parts, repair_cost = 7
block B: life = constant(12 h), repair = constant(20 h), crew = fitters, store = parts
block C: life = constant(500 h), mttr = 1 h, replace_every = 97 h, replace_time = 1 h, replace_cost = 3
system s = (A | B) -> C
"""


def test_the_best_age_meets_the_condition_of_barlow_and_proschan(cli, write):
    """There the cost rate is the hazard times the difference between the two costs."""
    found = cli("optimize", write(f"{BY_AGE}; system s = A"), "--minimize", "cost_rate", "--json").json
    assert found["value"] == pytest.approx(4 * 2.5e-3 * (found["best"]["T"] / 1000) ** 1.5, rel=1e-3)


def test_blocks_that_stop_together_are_not_searched_as_independent(cli, write):
    text = f"let n = 1 in 1..4; block A: {WORN}, mttr = 1 h, replace_every = 200 h, replace_time = 4 h"
    path = write(f"{text}; system s = parallel(n * A)")
    assert cli("solve", path, "--for", "n", "--target", "availability >= 0.99").status == 1


def test_a_let_wins_over_a_measure_of_maintenance():
    system = rbd.parse("let failures = 7; block A: mttf = 10 h, mttr = 0; system s = A").system()
    assert system.meets("failures == 7", 30) and system.meets("system_failures == 3", 30)
    with pytest.raises(rbd.RbdError, match="needs a time"):
        system.meets("total_cost < 1")


def test_a_sweep_has_no_value_where_there_is_no_long_run(cli, write):
    path = write(f"let f = 1; block A: {WORN}, mttr = 0, restoration = f, repair_cost = 1; system s = A")
    rows = cli("sweep", path, "--vary", "f=0,1", "--measure", "cost_rate", "--measure", "availability", "--json").json
    assert [(row["cost_rate"] is None, row["availability"]) for row in rows["rows"]] == [(True, None), (False, 1)]


def test_a_mission_without_chance_is_logged_to_the_hour():
    """A fails at 10, 35 and 85 h. B fails at 12 h and waits for a part, and at 72 h and waits for the crew."""
    result = rbd.parse(QUEUE).system().simulate(availability=True, runs=3, seed=1)
    system, first, second, third = result._timeline().tracks
    assert first.spells[:4] == [
        ("in repair", 10, 25),
        ("waiting for a part", 35, 42),
        ("waiting for a crew", 42, 60),
        ("in repair", 60, 75),
    ]
    assert second.spells[:2] == [("waiting for a part", 12, 40), ("in repair", 40, 60)]
    assert (third.marks, third.spells) == ([("replacement", 97)], [("planned stop", 97, 98)])
    assert system.spells == [
        ("down", 12, 25),
        ("down", 35, 60),
        ("down", 72, 75),
        ("down", 85, 95),
        ("planned stop", 97, 98),
    ]
    assert (result.failures, result.availability_p10, result.mean_availability) == pytest.approx((4, 0.48, 0.48))
    assert vars(result.costs) == pytest.approx({"repairs": 21, "replacements": 3, "downtime": 104})
    assert (result.crew_load, result.shortages) == ({"fitters": pytest.approx(0.7)}, {"parts": 3})
    assert [block.downtime for block in result.blocks.values()] == pytest.approx([70, 71, 1])
    assert [block.downtime_share * 52 for block in result.blocks.values()] == pytest.approx([35, 16, 1])


def test_the_pictures_are_written_and_need_a_time(cli, write, tmp_path):
    plot, trace = tmp_path / "plot.svg", tmp_path / "trace.svg"
    assert "load of fitters" in cli("simulate", write(QUEUE), "--runs", 5, "--plot", plot, "--trace", trace).out
    assert "Spread of 5 missions" in plot.read_text() and "waiting for a crew" in trace.read_text()
    assert "needs a time" in cli("simulate", write("block A: 0.9; system s = A"), "--trace", trace).err


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("mttf = 90 h, replace_at = 5 h", "does not wear"),
        ("life = weibull(scale = 9 h, shape = 0.7), replace_every = 5 h", "does not wear"),
        (f"{WORN}, replace_cost = 4", "never replaced"),
        (f"{WORN}, replace_at = 5 h", None),
        ("life = lognormal(mu = 3, sigma = 0.4), replace_at = 5 h", None),
        ("mttf = 90 h, test_interval = 20 h, replace_every = 5 h", None),
    ],
)
def test_needless_maintenance_earns_a_warning(write, data, words):
    warnings = rbd.check(write(f"block A: {data}, mttr = 1 h; system s = A")).warnings
    assert [words in warning.message and bool(warning.location) for warning in warnings] == [True] * bool(words)


@pytest.mark.parametrize(
    "text",
    [
        "block A: mttf = 9 h, restoration = 1.5",
        "block A: mttf = 9 h, replace_at = 0",
        "block A: mttf = 9 h, repair_cost = -1",
        "block A: mttf = 9 h, store = nowhere",
        "block A: mttf = 9 h; store parts: stock = -1, lead_time = 1 h",
        "block A: mttf = 9 h; downtime_cost -5/h",
    ],
)
def test_contradictory_data_get_a_located_error(write, text):
    (error,) = rbd.check(write(f"{text}; system s = A")).errors
    assert error.location.line == 1

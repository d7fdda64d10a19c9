"""`rbd simulate` as a user meets it."""

import pytest

import rbd

PAIR = "block A, B: mttf = 100 h, mttr = 10 h; system s = A | B"


def test_json_has_the_keys_of_eval_and_an_interval(cli, examples):
    exact = cli("eval", examples / "bridge.rbd", "--json").json
    result = cli("simulate", examples / "bridge.rbd", "--runs", "1e4", "--seed", 1, "--json").json
    assert {"system", "reliability", "unreliability", "log10_reliability", "log10_unreliability"} <= result.keys()
    assert (result["method"], result["runs"], result["seed"]) == ("simulation", 10_000, 1)
    assert result["unreliability_low"] < exact["unreliability"] < result["unreliability_high"]


def test_the_seed_shown_repeats_the_result(cli, write):
    arguments = "simulate", write(PAIR), "--time", "100h", "--availability", "--runs", 2000, "--json"
    first, second = cli(*arguments).json, cli(*arguments).json
    assert first["mean_unavailability"] != second["mean_unavailability"]
    assert cli(*arguments, "--seed", first["seed"]).json == first


@pytest.mark.parametrize(
    ("flags", "words"),
    [((), "repairs are ignored"), (["--with-repair"], "repaired independently"), (["--crews", 1], "one crew")],
)
def test_the_assumptions_are_stated(cli, write, flags, words):
    assert words in cli("simulate", write(PAIR), "--time", 100, "--runs", 100, *flags).out


@pytest.mark.parametrize(
    ("text", "flags", "status", "words"),
    [
        (PAIR, "", 2, "needs a time"),
        (PAIR, "--time 1 --runs 0", 2, "number of runs"),
        (PAIR, "--time 1 --runs 2.5", 2, "number of runs"),
        (PAIR, "--time 1 --runs nan", 2, "number of runs"),
        (PAIR, "--time 1 --runs 1e13", 3, "at most"),
        (PAIR, "--time 1 --seed -1", 2, "seed"),
        (PAIR, "--time 1 --confidence 95", 2, "0.95"),
        (PAIR, "--time 1 --crews 0", 2, "crews"),
        (PAIR, "--time 1e12 --availability", 3, "failures and repairs"),
        ("block A: mttf = 9 h; system s = A", "--time 1 --with-repair", 2, "'A' has no repair time"),
        ("block A: mttf = 9 h, mttr = 1 h; system s = series(9000000 * A)", "--time 1 --crews 1", 3, "one by one"),
        ("block A, B, C: mttf = 9 h; system s = standby(A, B) | share(B, C)", "--time 1", 2, "never free"),
    ],
)
def test_refusals_say_why(cli, write, text, flags, status, words):
    outcome = cli("simulate", write(text), *flags.split())
    assert (outcome.status, outcome.out) == (status, "")
    assert words in outcome.err


@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
@pytest.mark.parametrize(("system", "q"), [("series(0 * A)", 0), ("parallel(0 * A)", 1), ("A", 0)])
@pytest.mark.parametrize("availability", [False, True])
def test_certain_outcomes(system, q, availability):
    certain = rbd.parse(f"block A: mttf = 1 h, mttr = 1 h; system s = {system}").system()
    assert certain.simulate(0, runs=1000, seed=1, availability=availability).unreliability == q


def test_long_work_reports_its_progress():
    shares = []
    with rbd.limits(progress=lambda work, share: shares.append(share)):
        rbd.parse(PAIR).system().simulate(100, runs=300_000, seed=1)
    assert len({share for share in shares if share}) > 2

"""`limit` against limits worked out by hand."""

import math

import pytest

import rbd

pytestmark = pytest.mark.usefixtures("quiet")

BRIDGE = "{ node x, y; in -> A -> x -> V -> out; in -> B -> y -> D -> out; x -- P -- y }\n"


def model(system, **blocks):
    declared = "".join(f"block {name}: {data}\n" for name, data in {"P": "0.9", "V": "0.99", **blocks}.items())
    return rbd.parse(f"let n = 5; let m = 5; mission 100 h\n{declared}system s {system}")


@pytest.mark.parametrize(
    ("system", "blocks", "limit"),
    [
        ("= 2 of (n * P) -> V", {}, 0.99),
        ("= (floor(n / 2) + 1) of (n * P)", {}, 1),
        ("= (n + 1) of ((2 * n + 1) * X)", {"X": "r = 0.4"}, 0),
        ("= (n + 1) of ((2 * n + 1) * X)", {"X": "0.5"}, 0.5),
        ("= (n - 1) of (n * P)", {}, 0),
        ("= series(n * X)", {"X": "q = 1 / n"}, math.exp(-1)),
        ("= series(n * X)", {"X": "q = 1 / n ^ 2"}, 1),
        ("= 2 of (n * X)", {"X": "r = min(1, 2 / n)"}, 1 - 3 * math.exp(-2)),
        ("= parallel(n * X)", {"X": "r = 0.9 ^ floor(n / 2)"}, 0),
        ("= parallel(n * X)", {"X": "rate = 1e-3 * n"}, 0),
        ("= parallel(n * X)", {"X": "r = 0.9 ^ (ln(n) / ln(1 / 0.9) + ln(ln(n)))"}, 0),
        ("= parallel(n * X)", {"X": "r = 0.9 ^ (ln(n) / ln(1 / 0.9) - ln(ln(n)))"}, 1),
        ("= standby(n * X)", {"X": "rate = 0.1, dormant = 1e-3"}, 1),
        ("= standby(n * X, need = 2, switch = 0.9) -> V", {"X": "rate = 0.01"}, 0.99 * math.exp(-2 * (1 - 0.9))),
        ("= parallel(X[1..n])", {"X[1..n]": "0.8"}, 1),
        ("= parallel(n * P)\ncommon_cause P: beta = 0.1", {}, 0.99),
        ("= series(n * parallel(n * P))", {}, 1),
        ("= V | series(n * P)", {}, 0.99),
        ("= not parallel(n * P) | V", {}, 0.99),
        (BRIDGE + "system A = parallel(n * X)", {"X, B, D": "0.5"}, 0.99 + 0.01 * 0.5 * 0.95),
    ],
)
def test_one_parameter(system, blocks, limit):
    found = model(system, **blocks).limit("n")
    assert found.decided and found.limit == pytest.approx(limit, rel=1e-13) and found.reaches_one == (limit == 1)


@pytest.mark.parametrize(
    ("system", "blocks", "reason"),
    [
        ("= parallel(n * X)", {"X": "r = 0.5 ^ ceil(log2(n))"}, "rounds"),  # it swings for ever
        ("= parallel(n * X)", {"X": "r = 0.9 ^ (ln(n) / ln(1 / 0.9) + ln(ln(ln(n + 20))))"}, "do not bear that out"),
        ("= standby((10 - n) * X)", {"X": "rate = 1e-3"}, "does not grow"),
        ("= series(n * standby(n * X))", {"X": "rate = 1e-3"}, "no closed formula"),
        (
            "{ node p[0..n]; for i in 1..n { p[i-1] -> X[i] -> p[i] }; terminals p[0], p[n] }",
            {"X[1..n]": "0.9"},
            "shape",
        ),
    ],
)
def test_it_is_undecided_sooner_than_guessed(system, blocks, reason):
    found = model(system, **blocks).limit("n")
    assert (found.limit, found.decided, found.reaches_one) == (None, False, None)
    assert found.reason.startswith("Undecided") and reason in found.reason


def test_a_trend_that_turns_very_late_is_not_extrapolated():
    found = model("= parallel(n * P) -> series(n * X)", X="q = 1e-30").limit("n")
    assert found.limit == 0 and found.best == {"n": min(range(1, 99), key=lambda n: 0.1**n + n * 1e-30)}


def test_two_parameters():
    chains = model("= parallel(m * series(n * P)) -> V").limit("n", "m")
    assert chains.limit == pytest.approx(0.99) and chains.reaches_one is False and chains.path.startswith("m = ")
    # On the edge of the criterion: (1 - exp(-m/n)) (1 - exp(-n/m)) never nears 1.
    edge = model("= parallel(m * X) -> parallel(n * Y)", X="r = 1 / n", Y="r = 1 / m").limit("n", "m")
    assert edge.reaches_one is False and edge.limit in (None, pytest.approx((1 - math.exp(-1)) ** 2))


def test_the_command(cli, examples):
    outcome = cli("limit", examples / "limits" / "burdened-paths.rbd", "--system", "linear", "--grow", "n")
    assert outcome.status == 0 and "1 - (1 - 0.9^n)^n" in outcome.out and "best n" in outcome.out
    outcome = cli("limit", examples / "limits" / "burdened-paths.rbd", "--system", "linear", "--grow", "k")
    assert outcome.status == 2 and "does not depend on 'k'" in outcome.err

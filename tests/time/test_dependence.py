"""Loads, order gates, triggers and crews, against closed forms and separate integrals. See also `test_one_meaning`."""

import math

import pytest
from scipy import integrate

import rbd
from tests.time.plants import Chain, Gate, Part, Plant
from tests.time.support import LAWS, area, close, system

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
_, WEAR, EARLY, LOCATED, _, LOGNORMAL, NORMAL, GAMMA, _, HEAVY = LAWS
A, B, C = Part("A", 0.002, 5), Part("B", 0.005, 5), Part("C", 0.003, 5)


@pytest.mark.parametrize(
    "gate",
    [
        Gate("share", 1, (A, B), exponent=1.5),
        Gate("share", 1, (A, B, C), exponent=0.7),
        Gate("share", 2, (A, Gate("vote", 1, (B, C)), Part("D", 0.001, 5)), exponent=2),
        Gate("pand", 1, (A, B, C)),
        Gate("por", 1, (A, B, C)),
        Gate("seq", 1, (A, Gate("vote", 1, (B, C)))),
    ],
    ids=lambda gate: f"{gate.kind} of {len(gate.members)}",
)
def test_the_integrals_agree_with_a_separate_chain(gate):
    """A shape just off 1 hides that the rates are constant."""
    text = Plant(gate).text().replace("rate = ", "life = weibull(shape = 1 + 1e-13, scale = 1 / ")
    solved = system(text.replace(", mttr", "), mttr"))
    assert solved.unreliability(290) == close(Chain(Plant(gate), repair=False).unreliability(290), 1e-8)


@pytest.mark.parametrize("law", [WEAR, EARLY, LOCATED, LOGNORMAL, GAMMA, HEAVY])
def test_the_survivor_of_a_pair_keeps_its_age(law):
    """The pair lasts X(1) + (X(2) - X(1)) / pace."""
    twin, pace = LAWS[law], 2**1.5
    pair = system(f"block A: life = {law}; system s = share(2 * A, exponent = 1.5)")
    first = area(lambda t: twin.sf(t) ** 2, 0, 20, 200, math.inf)
    assert pair.mttf() == close(first + 2 * (twin.mean() - first) / pace, 1e-8)

    def second_fails(chance):
        return 2 * (twin.cdf((age := twin.ppf(chance)) + pace * (70 - age)) - chance)

    assert pair.unreliability(70) == close(area(second_fails, 0, twin.cdf(70)), 1e-8)


def test_a_load_on_members_that_may_have_failed_at_the_start():
    text = f"block A: life = {WEAR}; block Q: 0.9; system s = share(2 * A, Q, need = 2, exponent = 1)"
    pair = LAWS[WEAR].sf(1.5 * 60) ** 2

    def one_fails(age):
        return 2 * LAWS[WEAR].pdf(age) * LAWS[WEAR].sf(age + 1.5 * (60 - age))

    assert system(text).reliability(60) == close(0.1 * pair + 0.9 * (LAWS[WEAR].sf(60) ** 2 + area(one_fails, 0, 60)))


def test_order_gates_with_any_laws():
    a, b, c = LAWS[WEAR], LAWS[LOGNORMAL], LAWS[NORMAL]
    model = rbd.parse(
        f"block A: life = {WEAR}; block B: life = {LOGNORMAL}; block C: life = {NORMAL}\n"
        "system all = pand(A, B, C); system first = por(A, B, C)"
    )
    in_order = integrate.quad(lambda s: a.cdf(s) * b.pdf(s) * (c.cdf(100) - c.cdf(s)), 0, 100, epsrel=1e-11)[0]
    assert model.system("all").unreliability(100) == close(in_order, 1e-8)
    assert model.system("first").unreliability(100) == close(area(lambda s: a.pdf(s) * b.sf(s) * c.sf(s), 0, 100))
    assert model.system("first").life(70, points=2).density == close(a.pdf(70) * b.sf(70) * c.sf(70))


@pytest.mark.parametrize("gate", ["pand", "por"])
@pytest.mark.parametrize("data", ["life = constant(50)", "q = 1"])
def test_failures_of_one_instant_are_in_order(gate, data):
    solved = system(f"block A, B: {data}; system s = {gate}(A, B)")
    assert solved.unreliability(50) == solved.simulate(50, runs=10, seed=1).unreliability == 1


@pytest.mark.parametrize("crews", [1, 2, 3])
def test_crews_make_the_machine_repair_queue(cli, write, crews):
    weights = [math.perm(3, n) * 0.05**n / math.prod(min(i + 1, crews) for i in range(n)) for n in range(4)]
    model = write("block P: mttf = 1000, mttr = 50; system s = 2 of (3 * P)")
    result = cli("availability", model, "--crews", str(crews), "--json").json
    assert result["unavailability"] == close(sum(weights[2:]) / sum(weights))


def test_crews_imply_repair(cli, write):
    model = write("block A, B, C: mttf = 1000, mttr = 50; system s = A | B | C")
    lives = [cli("life", model, *flags, "--json").json["mttf"] for flags in ([], ["--crews", "1"], ["--with-repair"])]
    assert lives == sorted(set(lives))
    assert cli("eval", model, "-t", "900", "--crews", "1", "--json").json["unreliability"] == close(
        rbd.load(model).system().with_crews(1).unreliability(900, with_repair=True)
    )


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("depends A: on = A", "depends on itself"),
        ("depends A: on = B; depends B: on = s", "depends on itself"),
        ("depends A: on = nothing", "unknown block or system 'nothing'"),
        ("crew fitters: size = 0", "at least 1"),
        ("block C: mttf = 9, crew = fitters", "unknown crew 'fitters'"),
        ("block C: mttf = 9, alone = 1; system t = share(A, C, exponent = 1)", "'exponent' and the 'alone'"),
    ],
)
def test_bad_dependence_is_refused_at_its_place(statement, complaint):
    with pytest.raises(rbd.RbdError, match=complaint) as caught:
        rbd.parse(f"block A, B: mttf = 9; system s = A | B\n{statement}")
    assert caught.value.location.line == 2

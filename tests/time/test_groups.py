"""Standby and load sharing without repair, against closed forms, a separate Markov chain and a separate simulation."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import rbd
from tests.time.histories import RUNS, Part, share_lives, standby_lives
from tests.time.markov import groups
from tests.time.support import BRIDGE, LAWS, area, bridge, close, system

EXPONENTIAL, WEAR, EARLY, LOCATED, STEEP, LOGNORMAL, NORMAL, GAMMA, ERLANG, HEAVY = LAWS


@given(groups())
@settings(max_examples=40)
def test_constant_rates_agree_with_a_separate_chain(group):
    chain, life = group.chain(repair=False), system(group.text()).life(60, points=2)
    assert (life.mttf, life.reliability, life.density) == close(
        (chain.mttf(), chain.reliability(60), chain.density(60))
    )


@given(groups(most_spares=2))
@settings(max_examples=15)
def test_convolution_agrees_with_that_chain_too(group):
    """A shape just off 1 hides that the rate is constant."""
    text = group.text().replace("rate = ", "life = weibull(shape = 1 + 1e-13, scale = 1 / ")
    text = text.replace(", mttr", "), mttr")
    assert system(text).reliability(60) == close(group.chain(repair=False).reliability(60))


@pytest.mark.parametrize("law", [WEAR, EARLY, LOCATED, STEEP, LOGNORMAL, GAMMA, HEAVY])
def test_a_cold_spare_adds_its_life(law):
    twin, pair = LAWS[law], system(f"block A, B: life = {law}; system s = standby(A, B, switch = 0.9)")
    start = twin.support()[0]
    both = area(lambda chance: twin.cdf(110 - twin.ppf(chance)), 0, twin.cdf(110 - start))
    assert pair.unreliability(110) == close(0.1 * twin.cdf(110) + 0.9 * both)
    assert pair.mttf() == close(1.9 * twin.mean())


@pytest.mark.parametrize(
    ("law", "total"),
    [(GAMMA, stats.gamma(2.8, scale=120)), (NORMAL, stats.norm(360, 20)), (ERLANG, stats.gamma(12, scale=30))],
    ids=["gamma", "normal", "erlang"],
)
def test_several_cold_spares_keep_their_digits_in_both_tails(law, total):
    line = system(f"block A: life = {law}; system s = standby(4 * A)")
    early, late = total.ppf(1e-12), total.isf(1e-30)
    assert (line.unreliability(early), line.reliability(late)) == close((1e-12, 1e-30), 2e-9)
    assert line.life(300, points=2).density == close(total.pdf(300))


def test_a_million_cold_spares():
    assert system("block A: mttf = 10; system s = standby(1000000 * A, need = 2)").mttf() == close(5 * 999_999)


def test_constant_lives_add_up():
    line = system("block A: life = constant(0.1); block B: life = constant(0.2); system s = standby(A, B, 2 * A)")
    assert line.reliability([0.49, 0.51]).tolist() == [1, 0]
    assert line.mttf() == close(0.5)


def test_hot_spares_are_a_vote():
    blocks = f"block A: life = {WEAR}, dormant = {WEAR}\n"
    r = LAWS[WEAR].sf(80)
    assert system(blocks + "system s = standby(3 * A, need = 2)").reliability(80) == close(3 * r**2 - 2 * r**3)


def test_a_warm_spare_takes_over_at_the_age_with_the_same_survival():
    pair = system(f"block A: life = {LOGNORMAL}; block B: life = {WEAR}, dormant = {EARLY}; system s = standby(A, B)")
    first, spare, dormant = LAWS[LOGNORMAL], LAWS[WEAR], LAWS[EARLY]
    taken_over = area(lambda s: first.pdf(s) * spare.sf(spare.isf(dormant.sf(s)) + 120 - s), 0, 120)
    assert pair.reliability(120) == close(first.sf(120) + taken_over)


def test_fixed_probabilities_change_over_at_the_start():
    blocks = "block A, B, C: 0.9; block S: 0.8\n"
    assert system(blocks + "system s = standby(A, B, C, switch = S)").reliability() == close(0.9 + 0.1 * 0.8 * 0.99)
    assert system(blocks + "system s = share(A, B, C, switch = S)").reliability() == close(0.972 + 0.027 * 0.8)


def assert_like(text, lives):
    times = np.quantile(lives[np.isfinite(lives)], [0.1, 0.5, 0.9]) * 1.001 + 1e-6
    exact = system(text).reliability(times)
    seen = (lives[:, None] > times).mean(axis=0)
    assert (np.abs(seen - exact) <= 4.5 * np.sqrt(exact * (1 - exact) / RUNS) + 1e-9).all(), (seen, exact)


def group_text(kind, parts, switch, options=""):
    text = "".join(part.text(f"m{i}") for i, part in enumerate(parts))
    text, switch = (text + switch.text("S"), "S") if isinstance(switch, Part) else (text, switch)
    return text + f"system s = {kind}({', '.join(f'm{i}' for i in range(len(parts)))}, switch = {switch}{options})"


@pytest.mark.parametrize(
    ("parts", "need", "switch"),
    [
        ([Part(WEAR), Part(EARLY, LOGNORMAL), Part(LOCATED, EXPONENTIAL)], 1, 0.8),
        ([Part(50.0), Part(GAMMA), Part(30.0), Part(NORMAL)], 1, Part(WEAR)),
        ([Part((0.7,)), Part(WEAR, EXPONENTIAL), Part(HEAVY)], 1, Part((0.8,))),
        ([Part(LOGNORMAL), Part((0.6,)), Part(EARLY)], 1, 0.9),
        ([Part(STEEP), Part(STEEP), Part(WEAR, EXPONENTIAL)], 1, Part(LOGNORMAL)),
        ([Part(STEEP), Part(STEEP, EXPONENTIAL), Part(STEEP)], 1, 0.9),
        ([Part(EARLY), Part(NORMAL), *[Part(WEAR)] * 3], 2, 0.9),
        ([Part(WEAR), Part(GAMMA), Part(LOGNORMAL), Part(ERLANG, EXPONENTIAL)], 3, Part(EARLY)),
        ([Part(WEAR), Part((0.8,)), Part(WEAR, EXPONENTIAL), Part(LOGNORMAL)], 2, 0.9),
    ],
)
def test_standby_with_any_laws_agrees_with_simulation(parts, need, switch):
    lives = standby_lives(parts, need, switch, np.random.default_rng(1))
    assert_like(group_text("standby", parts, switch, f", need = {need}"), lives)


@pytest.mark.parametrize(
    ("parts", "switch"),
    [
        ([Part(WEAR, alone=0.05), Part(EARLY, alone=0.02)], 1.0),
        ([Part(LOGNORMAL, alone=0.05), Part(GAMMA), Part(LOCATED, alone=0.01)], Part(WEAR)),
        ([Part(70.0, alone=0.05), Part(70.0), Part(WEAR, alone=0.1)], 0.8),
        ([Part(STEEP, alone=0.05), Part(STEEP, alone=0.05)], 0.9),
    ],
)
def test_a_share_with_any_laws_agrees_with_simulation(parts, switch):
    assert_like(group_text("share", parts, switch), share_lives(parts, switch, np.random.default_rng(2)))


def test_members_may_be_systems_and_groups():
    blocks = f"block A, B, C: life = {WEAR}\n"
    mean = LAWS[WEAR].mean()
    assert system(blocks + "system s = standby(A | B, C)").mttf() == close(mean * (3 - 2**-0.4))
    assert system(blocks + "system s = standby(standby(A, B), C)").mttf() == close(3 * mean)
    trains = system("block A, B: rate = 1e-3, dormant = 1e-4; system t = A -> B; system s = standby(2 * t)")
    assert trains.mttf() == close(1 / 2.2e-3 + 1 / 2e-3)


def test_groups_stand_inside_a_bridge():
    text = "block P, Q: rate = 0.01, alone = 0.03; block U, V, B, C, D: rate = 0.01\n"
    plant = system(text + "system A = standby(U, V); system E = share(P, Q)\n" + BRIDGE)

    def survival(time):
        r = math.exp(-0.01 * time)
        return bridge(r * (1 + 0.01 * time), r, r, r, 3 * r**2 - 2 * r**3)

    assert (plant.reliability(50), plant.mttf()) == close((survival(50), area(survival, 0, 300, 5000)))


def test_a_whole_group_may_be_used_twice():
    plant = system("block A, B, C, D: mttf = 1; system g = standby(A, B); system s = (g -> C) | (g -> D)")
    assert plant.reliability(1) == close(2 / math.e * (1 - (1 - 1 / math.e) ** 2))


@pytest.mark.parametrize(
    ("model", "mttf"),
    [
        ("system s = standby(A, B) -> (A | C)", 1 + 1 / 4),
        ("system s = standby(A, C) | standby(B, C)", 1 / 2 + 1 / 2 + 1),
        ("system s = standby(A -> C, B -> C)", 1 / 2 + 1 / 4),
        ("system s = standby(A, B, switch = C) -> C", 1 / 2 + 1 / 4),
        ("common_cause A, C: beta = 0.5; system s = standby(A, B) -> C", 2 / 3 + 1 / 6),
        ("system s = standby(A, standby(B, C, switch = D))", 1 + 1 + 1 / 4),
    ],
)
def test_a_member_that_is_used_elsewhere_is_one_component(model, mttf):
    used = [name for name in "ABCD" if name in model]
    assert system(f"block {', '.join(used)}: mttf = 1\n" + model).mttf() == close(mttf)


def test_a_shared_spare_inside_a_bridge_of_wearing_blocks():
    """The module has two outputs. The first failure takes the spare, and the second fails one output."""
    text = f"block P, Q, S: rate = 0.01; block B, D, E: life = {WEAR}\n"

    def survival(time):
        r, worn = math.exp(-0.01 * time), LAWS[WEAR].sf(time)
        both, one = r * r * (1 + 0.02 * time), 4 * (r * (1 - r) - 0.01 * time * r * r)
        return both * bridge(1, worn, 1, worn, worn) + one * bridge(1, worn, 0, worn, worn) + (1 - both - one) * worn**2

    life = system(text + "system A = standby(P, S); system C = standby(Q, S)\n" + BRIDGE).life(50, points=2)
    assert (life.reliability, life.mttf) == close((survival(50), area(survival, 0, 300, 5000)))
    assert life.density == close((survival(50 - 1e-3) - survival(50 + 1e-3)) / 2e-3, 1e-7)


def test_a_spare_that_runs_in_another_group_is_refused():
    with pytest.raises(rbd.RbdError, match=r"'B' is a spare of 'standby\(A, B\)', but it runs from the start"):
        system("block A, B, C: mttf = 1; system s = standby(A, B) -> standby(B, C)").mttf()


def test_alone_reaches_into_the_groups_of_a_share():
    assert system("block A: rate = 1, alone = 10; system s = share(2 * standby(2 * A))").mttf() == close(1.4)


@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
@pytest.mark.parametrize("group", ["standby(120 * A, need = 115)", "share(120 * A)"])
@pytest.mark.parametrize("with_repair", [False, True])
def test_a_large_group_of_alike_members_follows_the_rules(group, with_repair, monkeypatch):
    text = "block A: rate = {}, mttr = 50, dormant = 0.3, alone = 5; system s = " + group
    counted = system(text.format(1)).mttf(with_repair=with_repair)
    monkeypatch.setattr("rbd.dynamics.groups.birth_death.LARGE", 1000)
    assert system(text.format("1 + 1e-14")).mttf(with_repair=with_repair) == close(counted)


def test_a_group_past_the_exact_methods_says_so():
    with pytest.raises(rbd.LimitError, match=r"'standby\(9 \* A\)': with several running members") as caught:
        system(f"block A: life = {WEAR}, dormant = 1e-3; system s = standby(9 * A, need = 2)").mttf()
    assert "rbd simulate" in caught.value.hint


@pytest.mark.parametrize(("names", "members"), [("A, B, C", "A, B"), ("A, C", "2 * A")])
def test_a_common_cause_of_all_members_stands_in_series_with_the_group(names, members):
    model = f"block {names}: rate = 1e-3; common_cause {names}: beta = 0.1; system s = standby({members}) | C"
    own = math.exp(-0.45)
    assert system(model).reliability(500) == close(math.exp(-0.05) * (1 - (1 - 1.45 * own) * (1 - own)))


def test_a_common_cause_strikes_a_warm_spare_at_its_full_rate():
    model = "block A: rate = 1e-3, dormant = 1e-4; common_cause A: beta = 0.1; system s = standby(2 * A)"
    assert system(model).mttf() == close(2 / 1.1e-3)


def test_two_groups_of_the_same_copies_have_names_of_their_own():
    plant = system("block p: mttf = 1; system s = standby(3 * p) -> standby(3 * p, need = 2)")
    assert set(plant.importance(1).blocks) >= {"standby(3 * p)", "standby(3 * p) (2)"}


def test_a_common_cause_of_a_switch_and_a_block_outside():
    """Until A fails, the switch must last (own rate 1/2) and so must C and the event (1/2 each)."""
    plant = system(
        "block A, B, S, C: mttf = 1; common_cause S, C: beta = 0.5; system s = standby(A, B, switch = S) -> C"
    )
    assert plant.mttf() == close(1 / 2 + 1 / 2.5 * 1 / 2)

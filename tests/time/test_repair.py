"""The time to the first failure while repairs go on: Kallweit's pair, and Markov chains of whole diagrams."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rbd
from rbd.solvers.ctmc.chain import Ctmc
from rbd.solvers.ctmc.chebyshev import ChebyshevExpm
from rbd.solvers.ctmc.squaring import Squaring
from rbd.solvers.ctmc.uniformization import Uniformization
from tests.time.markov import Group, Markov, Unit, groups, independent_blocks
from tests.time.support import BRIDGE, LAWS, area, bridge, close, system

# The repair law, then the mean and R(1000 h) with a perfect switch and with a failing one.
KALLWEIT = [
    ("exponential(mean = {})", 3511.70212765957, 0.755722698, 3363.14333299136, 0.746260499),
    ("erlang(k = 3, mean = {})", 3402.79327900507, 0.747864475, 3263.19853204263, 0.738528111),
    ("constant({})", 3347.33779101243, 0.7436779, 3212.14688979538, 0.7344053),
    # The first two again, written so that they are solved by Laplace transforms and not by a chain
    ("hazard(1 / {})", 3511.70212765957, 0.755722698, 3363.14333299136, 0.746260499),
    ("gamma(shape = 3 + 1e-12, scale = {} / 3)", 3402.79327900507, 0.747864475, 3263.19853204263, 0.738528111),
]


def blocks_text(names, rates, mttrs):
    return "".join(f"block {n}: rate = {r!r}, mttr = {m!r}\n" for n, r, m in zip(names, rates, mttrs, strict=True))


def assert_like(plant, chain, time=150):
    life = plant.life(time, with_repair=True, points=2)
    assert (life.mttf, life.reliability) == close((chain.mttf(), chain.reliability(time)))
    assert life.density == close(chain.density(time), 1e-8)


@pytest.mark.parametrize("row", KALLWEIT, ids=lambda row: row[0].split("(")[0])
def test_kallweits_plant(examples, row):
    law, *expected = row
    text = (examples / "time" / "kallweit.rbd").read_text()
    model = rbd.parse(text.replace("constant(20 h)", law.format(20)).replace("constant(30 h)", law.format(30)))
    for name, (mean, reliability) in zip(("perfect", "switched"), (expected[:2], expected[2:]), strict=True):
        assert model.system(name).mttf(with_repair=True) == close(mean)
        digits = len(str(reliability)) - 2
        assert round(model.system(name).reliability(1000, with_repair=True), digits) == reliability


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("extra", "formula", "waiting", "alone"),
    [
        (", alone = 0.005", "share(A, B)", 0.002, 0.005),
        ("", "A | B", 0.002, 0.002),
        (", dormant = 0.0005", "standby(A, B)", 0.0005, 0.002),
        ("", "standby(A, B)", 0, 0.002),
    ],
    ids=["share", "hot", "warm", "cold"],
)
def test_the_mean_of_a_pair_with_any_repair_law(law, extra, formula, waiting, alone):
    lost = alone * area(lambda t: math.exp(-alone * t) * LAWS[law].sf(t), 0, 20, 30, 200, 3e4)  # 1 − g(a)
    pair = system(f"block A, B: rate = 0.002, repair = {law}{extra}; system s = {formula}")
    assert pair.mttf(with_repair=True) * alone == close(1 + alone / (0.002 + waiting) / lost)


@pytest.mark.parametrize("mean", [0.1, 20, 500])
def test_kallweits_bounds_on_k(mean):
    def k(repair):
        block = rbd.block("A", rate=0.001, alone=0.004, repair=repair)
        mttff = rbd.build(rbd.share(rbd.copies(2, block))).system().mttf(with_repair=True)
        return (mttff * 0.004 - 1) / (0.004 / 0.002)

    v = 1 / (1 + 0.004 * mean)
    least, most = 1 / (1 - math.exp(1 - 1 / v)), 1 / (1 - v)
    assert (k(rbd.laws.Constant(mean)), k(rbd.laws.Exponential(1 / mean))) == close((least, most))
    rising = [rbd.laws.Erlang(4, mean), rbd.laws.Weibull(mean / math.gamma(1.5), 2), stats.uniform(0, 2 * mean)]
    assert all(least < k(law) < most for law in rising)
    assert k(rbd.laws.Weibull(mean / 2, 0.5)) > most  # a falling repair rate is outside the upper bound


def test_a_cold_pair_before_the_first_repair_can_end():
    pair = system("block A, B: rate = 0.01, repair = constant(100); system s = standby(A, B)")
    assert pair.reliability([30, 100], with_repair=True) == close([1.3 * math.exp(-0.3), 2 / math.e])
    assert pair.life(100, with_repair=True, points=2).density == close(0.01 / math.e, 1e-8)  # at its corner


@given(groups())
@settings(max_examples=40)
def test_a_repaired_group_agrees_with_a_separate_chain(group):
    assert_like(system(group.text()), group.chain(repair=True))


@given(groups(most_spares=1).filter(lambda group: len(group.units) == 2))
@settings(max_examples=12)
def test_the_transforms_of_a_pair_agree_with_that_chain_too(group):
    """A shape just off 1 hides that the repair is exponential."""
    text = group.text()
    for mttr in (5, 31):
        text = text.replace(f"mttr = {mttr}", f"repair = gamma(shape = 1 + 1e-13, scale = {mttr})")
    assert_like(system(text), group.chain(repair=True))


DIAGRAMS = {
    BRIDGE: bridge,
    "system s = 3 of (A, B, C, D, E)": lambda *up: sum(up) >= 3,
    "system s = (A | B) -> (C | D -> E)": lambda a, b, c, d, e: (a or b) and (c or (d and e)),
    "system s = 2 of (A -> B, B -> C, D) | E": lambda a, b, c, d, e: (a and b) + (b and c) + d >= 2 or e,
    "system s = (A | not B) -> (C | D | E)": lambda a, b, c, d, e: (a or not b) and (c or d or e),
}


@pytest.mark.parametrize("text", DIAGRAMS, ids=["bridge", "vote", "modules", "mirror", "negation"])
@given(st.lists(st.tuples(st.sampled_from([0.003, 0.02]), st.sampled_from([2.0, 40.0])), min_size=5, max_size=5))
@settings(max_examples=6)
def test_a_diagram_agrees_with_a_separate_chain(text, data):
    rates, mttrs = zip(*data, strict=True)
    assert_like(system(blocks_text("ABCDE", rates, mttrs) + text), independent_blocks(rates, mttrs, DIAGRAMS[text]))


def test_a_group_inside_a_bridge():
    group, rates, mttrs = Group((Unit(0.02, 9), Unit(0.01, 20, 0.003)), chance=0.9), [0.01] * 4, [5, 10, 15, 20]

    def moves(state):
        up, inner = state
        yield from (((up, after), rate) for after, rate in group.moves(inner, repair=True))
        for i in range(4):
            yield ((*up[:i], 1 - up[i], *up[i + 1 :]), inner), rates[i] if up[i] else 1 / mttrs[i]

    chain = Markov(((1,) * 4, group.start), moves, lambda state: bridge(*state[0], group.works(state[1])))
    assert_like(system(blocks_text("ABCD", rates, mttrs) + group.text("E") + BRIDGE), chain)


def test_copies_with_a_common_cause():
    plant = system("block A, B: rate = 0.01, mttr = 8; common_cause A, B: beta = 0.1; system s = 2 of (3 * A) | B")
    chain = independent_blocks([0.009] * 4 + [0.001], [8] * 5, lambda *up: up[4] and (sum(up[:3]) >= 2 or up[3]))
    assert_like(plant, chain)
    assert "a common cause is repaired like one block" in plant.evaluate(1, with_repair=True).assumptions


def test_a_fixed_block_is_drawn_once_and_never_repaired():
    plant = system("block A, B: rate = 0.001, mttr = 5; block C: 0.9; system s = 2 of (A, B, C)")
    assert plant.mttf(with_repair=True) == close(0.9 * (0.003 + 0.2) / 2e-6 + 0.1 * 500)


def test_a_block_in_series_keeps_its_own_law():
    text = "block A, B: rate = 0.01, mttr = 8; block C: life = weibull(scale = 300, shape = 2), mttr = 1\n"
    pair = independent_blocks([0.01] * 2, [8] * 2, lambda a, b: a or b)
    plant = system(text + "system s = (A | B) -> C")
    assert plant.reliability(150, with_repair=True) == close(pair.reliability(150) * math.exp(-0.25))


@pytest.mark.parametrize(("need", "size"), [(2, 3), (1, 30), (700, 1000), (999_990, 10**6)])
def test_alike_blocks_repaired_a_million_times_faster_than_they_fail(need, size):
    rate = 0.25 if need == 700 else 1e-6
    passage = total = 0.0
    for down in range(size - need + 1):  # the mean time from `down` failed blocks to one more
        passage = (1 + down * passage) / ((size - down) * rate)
        total += passage
    plant = system(f"block A: rate = {rate}, mttr = 1; system s = {need} of ({size} * A)")
    assert plant.mttf(with_repair=True) == close(total)


def test_unequal_blocks_with_repairs_from_minutes_to_weeks():
    rates, mttrs = [1e-6 * (1 + i) for i in range(9)], [0.1 * 2.5**i for i in range(9)]
    plant = system(blocks_text("ABCDEFGHI", rates, mttrs) + "system s = 3 of (A, B, C, D, E, F, G, H, I)")
    assert plant.mttf(with_repair=True) == close(independent_blocks(rates, mttrs, lambda *up: sum(up) >= 3).mttf())


def test_sixteen_unequal_blocks():
    """All in parallel: 65,535 states. By reversibility the mean is an integral over the chance of all being down."""
    rates, mends = 1e-6 * np.linspace(1, 4, 16), 1 / np.linspace(1, 6, 16)
    names = [f"b{i}" for i in range(16)]
    plant = system(blocks_text(names, rates.tolist(), (1 / mends).tolist()) + f"system s = {' | '.join(names)}")

    def excess(time):  # P(all down at this time | all down at first) − P(… | all up at first), over its final value
        fading = np.exp(-(rates + mends) * time)
        return np.prod(1 + mends / rates * fading) - np.prod(1 - fading)

    assert plant.mttf(with_repair=True) == close(area(excess, 0, 1, 10, 300))


@pytest.mark.parametrize("scale", [1e-7, 1e-2])
def test_the_three_solvers_of_a_chain_agree(scale):
    rates, mttrs = [scale * (1 + i) for i in range(6)], [0.5 * 3.0**i for i in range(6)]
    whole = independent_blocks(rates, mttrs, lambda *up: sum(up) >= 2)
    tails, heads = np.nonzero(whole.rates)
    start = np.eye(len(whole.up))[0]
    chain = Ctmc(tails, heads, whole.rates[tails, heads], start, 0 * start, 0 * start).within(whole.up)
    times = np.array([0, 1e-6, 0.3, 17, 400, 9000, 5 * whole.mttf()])
    rows = Squaring(chain).distribution(times)
    expected = np.array([rows[:, :-1].sum(axis=1), rows[:, -1], rows[:, :-1] @ chain.exits])
    assert ChebyshevExpm(chain, 10**4).values(times) == close(expected)
    assert Uniformization(chain, 10**5).values(times) == close(expected)


@pytest.mark.parametrize(
    ("properties", "formula", "reason"),
    [
        ("life = weibull(scale = 9, shape = 2), mttr = 1", "parallel(2 * A)", "'A' has no constant failure rate"),
        ("mttf = 9, repair = constant(1)", "parallel(3 * A)", "'A' has a repair time that is neither"),
        ("mttf = 9, repair = constant(1), test_interval = 5", "standby(2 * A)", "has a repair time that is"),
    ],
)
def test_what_has_no_exact_solution_says_why(cli, write, properties, formula, reason):
    outcome = cli("life", write(f"block A: {properties}; system s = {formula}"), "--with-repair", "--method", "exact")
    assert outcome.status == 3 and reason in outcome.err and "rbd simulate" in outcome.err


@pytest.mark.filterwarnings("error")
def test_a_pair_with_instant_repair_is_refused_without_numerical_warnings():
    pair = rbd.parse("block A, B: rate = 1, mttr = 0; system s = A | B").system()
    with pytest.raises(rbd.LimitError, match="1e280 h"):
        pair.life(with_repair=True)


def test_a_tested_pair_starts_afresh_at_each_test():
    pair, r = system("block A: rate = 1e-3, test_interval = 5; system s = parallel(2 * A)"), math.exp(-0.005)
    within = (2 * (1 - r) - (1 - r * r) / 2) / 1e-3
    assert pair.mttf(with_repair=True) == close(within / (1 - r) ** 2, 1e-7)
    assert pair.reliability(5000, with_repair=True) == close((1 - (1 - r) ** 2) ** 1000)


def test_a_train_is_repaired_in_a_group():
    """The train runs for 4.5 h, and the spare then for 0.9 h, after which it has failed one time in ten."""
    plant = system("block A: mttf = 9, mttr = 1; system s = standby(series(2 * A), A)")
    assert plant.mttf(with_repair=True) == close(54)

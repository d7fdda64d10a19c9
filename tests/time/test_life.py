"""Lives without repair: closed forms, independent quadrature, and the command."""

import csv
import math
from xml.etree import ElementTree

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from tests.time.support import BRIDGE, LAWS, area, bridge, close, system

TEXTBOOK = {"single": 1, "chain": 1 / 2, "pair": 3 / 2, "triple": 11 / 6}
TEXTBOOK |= {"chains": 3 / 4, "pairs": 11 / 12, "cold": 2, "tmr": 5 / 6}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_the_textbook_mean_lives(examples, name):
    assert rbd.load(examples / "time" / "textbook.rbd").system(name).mttf() == close(1000 * TEXTBOOK[name])


def test_tmr_is_as_good_as_one_block_at_their_median(examples):
    model = rbd.load(examples / "time" / "textbook.rbd")
    assert model.system("tmr").life().median == close(1000 * math.log(2))
    improvement = model.system("single").unreliability(300) / model.system("triple").unreliability(300)
    assert improvement == close((1 - math.exp(-0.3)) ** -2)


@given(st.floats(-15, 6), st.floats(-15, 6))
@settings(max_examples=25)
def test_rates_may_be_many_decades_apart(first, second):
    a, b = 10**first, 10**second
    blocks = f"block A: rate = {a!r}/h; block B: rate = {b!r}/h\n"
    assert system(blocks + "system s = A | B").mttf() == close(1 / a + 1 / b - 1 / (a + b))
    assert system(blocks + "system s = A -> B").mttf() == close(1 / (a + b))


@pytest.mark.parametrize(("need", "size"), [(1, 10**6), (10**6, 10**6), (999_990, 10**6), (500, 1000)])
def test_copies_by_the_million(need, size):
    expected = 1000 * (mpmath.harmonic(size) - mpmath.harmonic(need - 1)) if need < 1000 else None
    expected = expected or sum(1000 / left for left in range(need, size + 1))
    assert system(f"block A: mttf = 1000; system s = {need} of ({size} * A)").mttf() == close(float(expected))


@pytest.mark.parametrize(
    ("law", "formula", "mean"),
    [
        ("weibull(scale = 100, shape = 0.1)", "A | B", 100 * math.gamma(11) * (2 - 2**-10)),
        ("weibull(scale = 100, shape = 300)", "A -> B", 100 * math.gamma(1 + 1 / 300) * 2 ** (-1 / 300)),
        ("weibull(scale = 100, shape = 0.5, location = 50)", "A | B", 400),
        ("lognormal(mu = 3, sigma = 6)", "A | B", math.exp(21) * math.erfc(-3)),
        ("normal(mean = 1e6, sd = 1)", "A | B", 1e6 + math.pi**-0.5),
        ("hazard(1.1 / (t + 1))", "A | B", 20 - 1 / 1.2),
        ("hazard(1 / (t + 1))", "A -> B", 1),
        ("hazard(1 / (t + 1))", "A | B", math.inf),
        ("hazard(0.5 / (t + 1))", "A -> B", math.inf),
        ("hazard(exp(-t))", "A -> B", math.inf),
        ("exponential(rate = 0)", "A -> B", math.inf),
    ],
)
def test_heavy_tails_and_narrow_peaks(law, formula, mean):
    assert system(f"block A, B: life = {law}; system s = {formula}").mttf() == close(mean)


def test_fixed_and_timed_blocks_mix():
    blocks = "block A: mttf = 1000; block B: q = 0.25\n"
    life = system(blocks + "system s = A -> B").life()
    assert (life.mttf, life.median, life.b10) == close((750, 1000 * math.log(1.5), 0))
    assert "fixed probability" in life.assumptions
    lasting = system(blocks + "system s = A | B").life()
    assert (lasting.mttf, lasting.median, lasting.b10) == close((math.inf, math.inf, -1000 * math.log(0.6)))
    assert lasting.to_dict()["mttf"] is None and "infinite" in str(lasting)


def test_a_constant_life_cuts_the_curve_off():
    life = system("block A: mttf = 100; block B: life = constant(50); system s = A -> B").life()
    assert (life.mttf, life.median) == close((-100 * math.expm1(-0.5), 50))


@pytest.mark.parametrize("first", [0, 5])
def test_a_bridge_of_unlike_laws(first):
    laws = list(LAWS)[first : first + 5]
    plant = system("".join(f"block {name}: life = {law}\n" for name, law in zip("ABCDE", laws, strict=True)) + BRIDGE)

    def survival(time):
        return bridge(*(LAWS[law].sf(time) for law in laws))

    life = plant.life(70)
    assert life.mttf == close(area(survival, 0, 20, 30, 150, 3000, np.inf))
    assert (survival(life.median), survival(life.b10), survival(70)) == close((0.5, 0.9, life.reliability))
    assert life.density == close((survival(69.999) - survival(70.001)) / 0.002, 1e-7)
    assert [point.reliability for point in life.curve] == close([survival(point.time) for point in life.curve])


def test_a_long_chain_of_separately_declared_bridges():
    laws = [*LAWS][:4]
    text = "block F: 0.9; block V: life = lognormal(mu = 4, sigma = 0.8)\n"
    for i in range(12):
        text += "".join(f"block {name}{i}: life = {laws[(i + k) % 4]}\n" for k, name in enumerate("ABCDE"))
        text += f"system b{i} {{ node x, y; in -> A{i} -> x -> C{i} -> out; in -> B{i} -> y -> D{i} -> out\n"
        text += f"x -- E{i} -- y }}\n"
    plant = system(text + f"system s = F -> 2 of (3 * V) -> {' -> '.join(f'b{i}' for i in range(12))}")

    def survival(time):
        r, v = [LAWS[law].sf(time) for law in laws], LAWS["lognormal(mu = 4, sigma = 0.8)"].sf(time)
        return 0.9 * (3 * v**2 - 2 * v**3) * math.prod(bridge(*(r * 3)[i : i + 5]) for i in range(4)) ** 3

    life = plant.life(10)
    assert (life.mttf, life.reliability) == close((area(survival, 0, 20, 300), survival(10)))


def test_a_common_cause_splits_the_hazard():
    plant = system("block A, B: life = weibull(scale = 1, shape = 2); common_cause A, B: beta = 0.2; system s = A | B")
    assert plant.mttf() == close(math.gamma(1.5) * (2 - 1.8**-0.5))
    assert "common causes" in plant.life().assumptions


def test_survival_to_an_age():
    pair = system("block A, B: life = weibull(scale = 100, shape = 2); system s = A | B")

    def survival(time):
        return 2 * mpmath.exp(-((time / 100) ** 2)) - mpmath.exp(-2 * (time / 100) ** 2)

    life = pair.life(30, age="5 d")
    assert life.reliability == close(float(survival(150) / survival(120)))
    assert life.mttf == close(float(mpmath.quad(survival, [120, 300, 1500]) / survival(120)))
    with mpmath.workdps(40):
        soon = 1 - survival(mpmath.mpf(120) + 1e-9) / survival(mpmath.mpf(120))
    assert pair.life(1e-9, age=120).unreliability == close(float(soon))
    with pytest.raises(rbd.RbdError, match="does not survive"):
        pair.mttf(age=1e5)


def test_the_bathtub_example_falls_and_rises(examples):
    life = rbd.load(examples / "time" / "bathtub.rbd").system().life()
    expected = [4e-4 * math.exp(-point.time / 500) + 2e-5 + 5e-25 * point.time**5 for point in life.curve]
    assert [point.hazard for point in life.curve] == close(expected)
    assert expected[0] > 10 * min(expected) < expected[-1]


@pytest.mark.parametrize(("name", "expected"), [("HIPPS", 0.00162091), ("BSCU", 0.112409), ("SmallTree", 0.0267768)])
def test_timed_fault_trees(data, name, expected):
    tree = rbd.load(data / "fault-trees" / "small" / name / f"{name}.xml").system()
    assert tree.unreliability(8760) == close(expected, 5e-6)


def test_several_systems_share_a_table_a_plot_and_a_csv_file(cli, examples, tmp_path):
    plot, table = tmp_path / "life.svg", tmp_path / "life.csv"
    options = ["--system", "single", "--system", "cold", "--until", "2000", "--points", "5"]
    outcome = cli("life", examples / "time" / "textbook.rbd", *options, "--plot", plot, "--csv", table)
    assert outcome.status == 0 and "cold: Blocks fail independently, apart from standby" in outcome.out
    words = " ".join(ElementTree.parse(plot).getroot().itertext())
    assert all(word in words for word in ("single (mean 1000 h)", "cold (mean 2000 h)", "Hazard", "Density"))
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [(row["system"], float(row["time"])) for row in rows[4:7]] == [("single", 2000), ("cold", 0), ("cold", 500)]
    assert [float(rows[7][key]) for key in ("reliability", "density", "hazard")] == close(
        [2 / math.e, 1e-3 / math.e, 5e-4]
    )


def test_a_name_stays_text_in_the_plot_and_the_csv_file(tmp_path):
    plant = system('block A: mttf = 10; system "=1+$x$<b>" = A')
    plant.life(plot=tmp_path / "a.svg", csv=tmp_path / "a.csv", points=2)
    assert "=1+$x$<b>" in " ".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert (tmp_path / "a.csv").read_text().splitlines()[1].startswith("'=1+")


@pytest.mark.parametrize("command", ["life", "availability", "safety"])
def test_a_result_states_its_assumptions_and_what_is_taken_down(cli, write, command):
    model = write("block A, B: mttf = 1000, mttr = 1; system s = A | B")
    lines = cli(command, model, "--failed", "A").out.splitlines()
    assert lines[1].split() == ["taken", "down", "A"] and lines[-1].startswith("Blocks fail independently; ")
    assert cli(command, model, "--json").json["assumptions"] == lines[-1]


@pytest.mark.parametrize(
    ("properties", "arguments", "words"),
    [
        ("rate = 1e-3", ["eval"], ["'pump'", "--time", "mission"]),
        ("rate = 1e-3", ["availability"], ["'pump' has no repair time", "mttr ="]),
        ("rate = 1e-3", ["life", "--with-repair"], ["'pump' has no repair time", "mttr ="]),
        ("0.9", ["life"], ["'pump' has a fixed probability", "mttf ="]),
        ("rate = 5 h", ["life"], ["'pump'", "mttf"]),
        ("mttf = 1, mttr = 2/h", ["availability"], ["'pump'", "time"]),
        ("rate = 1e-3", ["life", "--b-life", "100"], ["between 0 and 100"]),
        ("rate = 1e-3", ["life", "--b-life", "soon"], ["--b-life takes a percentage"]),
        ("rate = 1e-3", ["life", "--points", "1"], ["from 2 to"]),
        ("rate = 1e-3", ["life", "--until", "0"], ["after time 0"]),
        ("rate = 1e-3", ["life", "--plot", "life.gif"], [".svg"]),
    ],
)
def test_a_mistake_names_the_block_and_the_fix(cli, write, properties, arguments, words):
    outcome = cli(arguments[0], write(f"block pump: {properties}\nsystem s = pump"), *arguments[1:])
    assert outcome.status == 2 and [word for word in words if word not in outcome.err] == []


def test_a_system_that_a_failure_can_mend_has_no_life():
    with pytest.raises(rbd.RbdError, match="'B' stands under a 'not'"):
        system("block A, B: mttf = 10; system s = A | not B").life()

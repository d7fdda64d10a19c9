"""Galileo files: read with Storm's meaning, refused by name, and written back."""

import csv
import math

import pytest

import rbd
from rbd.dynamics.markov.size import far_exceeds
from rbd.solvers.runtime.tiers import Tiered
from tests.formats.galileo_oracle import random_tree, text_of, unreliability

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

EVENTS = "A lambda=1 dorm=0; B lambda=2 dorm=0.5; C lambda=3 dorm=1;"


@pytest.fixture(autouse=True)
def _interpreted(monkeypatch):
    """These chains are small, so no test waits for the compiler."""
    monkeypatch.setattr(Tiered, "allowance", math.inf)


@pytest.fixture
def load(write):
    return lambda text: rbd.load(write(text, "tree.dft"))


def test_the_public_trees_give_storms_values(data):
    folder = data / "dynamic-fault-trees"
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        system = rbd.load(folder / row["file"]).system()
        assert math.isclose(system.unreliability(float(row["time"])), float(row["unreliability"]), rel_tol=1e-7), row
        mean = system.mttf()
        assert math.isclose(mean, float(row["mttf"]), rel_tol=1e-7) if row["mttf"] else 0 < mean < math.inf, row


def test_random_trees_agree_with_the_oracle_in_every_format(load, tmp_path):
    compared = 0
    for seed in range(60):
        tree = random_tree(seed, most_phases=1)
        if sum(kind == "event" for kind, *_ in tree.values()) > 6:
            continue
        try:
            model = load(text_of(tree))
        except rbd.RbdError as error:
            assert "not supported" in error.message
            continue
        if any("order of failures" in warning.message for warning in model.warnings):
            continue
        compared += 1
        expected = pytest.approx(unreliability(tree, 1.0), rel=1e-8, abs=1e-14)
        assert model.system().unreliability(1.0) == expected, seed
        model.save(path := tmp_path / f"copy.{('rbd', 'json', 'dft')[seed % 3]}")
        assert rbd.load(path).system().unreliability(1.0) == expected, seed
    assert compared > 20


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ("T pand B A; F fdep A B;", (1 - math.exp(-1)) - (1 - math.exp(-3)) / 3),  # B follows A, so it is not first
        ("T and A B; F fdep A B; G fdep B A;", 1 - math.exp(-3)),
        ("T and A B; M mutex A B;", 0),
        ("T or A; M mutex A B;", (1 - math.exp(-3)) / 3),
        ("T or B; S seq A B;", (1 - math.exp(-1)) ** 2),
        ("T or E; S seq A E; E lambda=1 phases=2;", 0.12890583442050269),  # Storm's value
        ("T or P; S seq A P; P prob=0.25;", 0.25 * (1 - math.exp(-1))),
        ("T or B; W wsp A B; X or A;", 1 - math.exp(-2)),  # the top event uses the spare, so it is active
    ],
)
def test_rules_without_an_output(load, gates, expected):
    assert load(f"toplevel T; {gates} {EVENTS}").system().unreliability(1.0) == pytest.approx(expected, abs=1e-12)


def test_a_gate_under_a_constraint_is_no_system_of_its_own(load):
    model = load(f"toplevel T; T or G C; G and A B; M mutex A C; {EVENTS}")
    assert list(model.systems) == ["T"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("T pand-excl A B;", "exclusive priority"),
        ("T nand A B;", "'nand' is not supported"),
        ("T or A D; D lambda=1 repair=2;", "repair rate"),
        ("T or A D; D shape=2 rate=1;", "Weibull"),
        ("T or A D; D lambda=1 dorm=2;", "between 0 and 1"),
        ("param x; T or A;", "parameters"),
        ("T or A Z;", "'Z' is not defined"),
        ("T or A G; G and T B;", "its own input"),
        ("T 2of3 A B;", "does not fit"),
        ("T or G; G and A B; F fdep C G;", "only basic events"),
        ("T or W; W wsp A B; S seq C W;", "held back"),
    ],
)
def test_the_rest_is_refused_by_name(load, text, words):
    with pytest.raises(rbd.RbdError, match=words) as caught:
        load(f"toplevel T;\n{text} {EVENTS}")
    assert caught.value.location.line == 2


def test_the_size_is_limited(load, monkeypatch):
    monkeypatch.setattr("rbd.formats.galileo.elements.MOST_ELEMENTS", 3)
    with pytest.raises(rbd.LimitError):
        load(f"toplevel T; T or A B C; {EVENTS}")


BLOCKS = """
block A, B, T: rate = 1/h
block S: rate = 2/h, dormant = 0.5/h
block E: life = erlang(k = 2, mean = 1 h)
block R: rate = 1/h, recovery = 0.9
block P: q = 0.1
block W: life = weibull(scale = 1, shape = 2)
"""


@pytest.mark.parametrize(
    "system",
    [
        "system s = standby(A, S) | standby(B, S) | P",
        "system s = pand(A, E) -> por(B, T) -> 2 of (3 * S)",
        "system s = seq(E, A) | R",
        "depends A, S: on = T, chance = 0.3\nsystem s = standby(A, S)",
        "common_cause A, B: beta = 0.1\nsystem s = A | B",
        "system s { in -> A -> B -> out; in -> T -> E -> out; A -> P -> E }",
    ],
)
def test_a_model_is_written_with_the_same_reliability(system, tmp_path):
    model = rbd.parse(BLOCKS + system)
    model.save(tmp_path / "s.dft")
    written = rbd.load(tmp_path / "s.dft").system()
    assert written.unreliability(1.0) == pytest.approx(model.system().unreliability(1.0), rel=1e-10)


@pytest.mark.parametrize(
    "system",
    [
        "system s = W",
        "system s = share(A, B)",
        "system s = standby(A, B, switch = 0.9)",
        "system s = A | not B",
        "system s = seq(A, E)",
        "depends A: on = B\nsystem s = pand(A, B)",
    ],
)
def test_what_storm_would_read_otherwise_is_not_written(system, tmp_path):
    with pytest.raises(rbd.RbdError, match="Galileo cannot hold"):
        rbd.parse(BLOCKS + system).save(tmp_path / "s.dft")
    assert not (tmp_path / "s.dft").exists()


def test_what_can_no_longer_matter_makes_no_states():
    chain = " | ".join(f"pand(b[{i}], b[{i + 1}])" for i in range(1, 10))
    system = rbd.parse(f"block b[1..10]: rate = 1/h; system s = {chain}").system()
    assert system.unreliability(1.0) == pytest.approx((1 - math.exp(-1)) ** 10 / math.factorial(10), rel=1e-9)
    assert int(system.explain().modules[0].method.split()[-2]) < 100


def test_a_switch_that_the_system_needs_anyway_may_have_any_law():
    system = rbd.parse(BLOCKS + "system s = standby(A, B, switch = W) -> W").system()
    assert system.reliability(1.0) == pytest.approx(2 * math.exp(-2), rel=1e-12)


@pytest.mark.parametrize(("blocks", "refused"), [(17, False), (30, True)])
def test_a_space_of_subsets_is_refused_early_only_if_it_is_far_too_large(blocks, refused):
    def successors(states):
        numbers = [int.from_bytes(state, "big") for state in states]
        return [{(n | 1 << bit).to_bytes(4, "big") for bit in range(blocks) if not n >> bit & 1} for n in numbers]

    frontier = [bytes(4)]
    for _ in range(3):
        frontier = sorted(set().union(*successors(frontier)))
    assert far_exceeds(400_000, frontier, successors) == refused

"""Every kind of node goes to every consumer, which handles it or refuses it by name. None takes it for another kind."""

from dataclasses import dataclass, replace
from typing import get_args

import pytest

import rbd
from rbd.api import converting, drawing
from rbd.model.instance import expand
from rbd.model.structure import Member, Subsystem, walk

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

BLOCKS = "mission 300 h; block A: rate = 2e-3; block B: rate = 3e-3; block C: rate = 1e-3\n"
# By the word that a refusal must hold. No two of them are equally reliable.
KINDS = {
    "series": "system s = A -> B",
    "parallel": "system s = A | B",
    "of": "system s = 2 of (A, 2 * B)",
    "not": "system s = A | not B",
    "wiring": "system w { in -> A -> B -> out; A -> C -> out }; system s = w",
    "standby": "system s = standby(A, B)",
    "share": "system s = share(A, B, exponent = 1)",
    "seq": "system s = seq(A, B, C)",
    "pand": "system s = pand(A, B)",
    "por": "system s = por(A, B)",
    "fdep": "system s = (B | C) -> fdep(A, B)",
    "ordered": "system s = (B | C) -> ordered(A, B)",
    "mutex": "system s = B -> mutex(A, B)",
    "depend": "depends B: on = C; system s = A | B",
    "recovery": "block D: rate = 2e-3, recovery = 0.7; system s = D | B",
}
SUFFIXES = sorted(converting._WRITERS)
kinds = pytest.mark.parametrize("kind", KINDS)


def model_of(kind):
    return rbd.parse(BLOCKS + KINDS[kind])


def test_the_samples_hold_every_kind_and_differ():
    systems = [model_of(kind).system() for kind in KINDS]
    assert {type(node) for system in systems for node in walk(expand(system._diagram))} == set(get_args(Member))
    assert len({round(system.reliability(), 6) for system in systems}) == len(KINDS)


@kinds
def test_the_planner_and_the_simulator_agree(kind):
    system = model_of(kind).system()
    sampled = system.simulate(runs=20_000, seed=1, confidence=0.9999)
    assert sampled.unreliability_low <= system.unreliability() <= sampled.unreliability_high


@kinds
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_writer_keeps_the_meaning_or_names_what_it_cannot_write(kind, suffix, tmp_path):
    model, path = model_of(kind), tmp_path / f"written{suffix}"
    try:
        model.save(path)
    except rbd.RbdError as error:
        assert kind in error.message and suffix not in (".rbd", ".json") and not path.exists()
    else:
        assert rbd.load(path).system().unreliability(300) == pytest.approx(model.system().unreliability(), rel=1e-9)


@kinds
@pytest.mark.parametrize("as_tree", [False, True])
def test_a_drawing_shows_each_block(kind, as_tree):
    system = model_of(kind).system()
    held = {name for shape in drawing.picture(system, 300, as_tree=as_tree).shapes for name in shape.holds}
    assert {name.partition("#")[0] for name in held} >= set(system.blocks)


MORE = {
    "duty": "block D, E: rate = x, duty = 0.4; system s = A | D | E",
    "duty and a cause": "block D, E: rate = x, duty = 0.4; common_cause D, E: beta = 0.2; system s = D | E",
    "unlike members": "common_cause A, B: beta = 0.2; system s = A | B",
    "demand": "block D, E: rate = x, capacity = 2; demand 3; system s = A -> (D | E)",
}


@pytest.mark.parametrize("text", [*KINDS.values(), *MORE.values()], ids=[*KINDS, *MORE])
def test_searches_and_draws_give_the_value_of_eval(text):
    text = (BLOCKS + text).replace("rate = 2e-3", "rate = x")
    exact = rbd.parse(f"let x = 2e-3\n{text}").system().unreliability()
    varied = rbd.parse(f"let x = 1e-3 in 1e-3..2e-3\n{text}")
    drawn = rbd.parse(f"let x ~ uniform(low = 1.99999e-3, high = 2.00001e-3)\n{text}").uncertainty(runs=64)
    assert varied.sweep("x=1e-3,2e-3", ["unreliability"]).rows[1]["unreliability"] == pytest.approx(exact, rel=1e-9)
    assert drawn.p50 == pytest.approx(exact, rel=1e-5)


def test_a_box_gives_the_reliability_under_its_duty():
    system = rbd.parse("block A: rate = 1e-3, duty = 0.5; system s = A").system()
    lines = [line.text for shape in drawing.picture(system, 1000).shapes for line in shape.lines]
    assert f"R = {system.reliability(1000):.5}" in lines


@dataclass(eq=False)
class Stranger:
    members: tuple


CONSUMERS = {
    "planner": lambda system, _: system.reliability(),
    "simulator": lambda system, _: system.simulate(runs=10),
    "graph": lambda system, _: system.graph,
    "diagram": lambda system, _: drawing.picture(system, None),
    "fault tree": lambda system, _: drawing.picture(system, None, as_tree=True),
    **{suffix: lambda _, catalog, suffix=suffix: converting._WRITERS[suffix](catalog) for suffix in SUFFIXES},
}


@pytest.mark.parametrize("consumer", CONSUMERS)
def test_an_unknown_gate_is_not_taken_for_a_known_one(consumer):
    known = model_of("parallel")._catalog
    catalog = replace(known, systems={"s": Subsystem("s", Stranger(known.systems["s"].part.members))})
    with pytest.raises((AssertionError, KeyError, rbd.RbdError), match=r"(?i)stranger"):
        CONSUMERS[consumer](rbd.System(catalog.diagram()), catalog)

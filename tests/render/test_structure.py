"""A picture shows the structure of the model, and no other."""

import math
import random
from unittest import mock

import pytest

from rbd.errors import LimitError
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed
from rbd.model.structure import Block, Place, Wiring
from rbd.render.blocks import Builder, View
from rbd.render.dual import top_event
from tests.oracle import Oracle, random_diagram
from tests.render.reading import Reader, flaws


def random_wiring(seed):
    """Blocks and junctions between `in` and `out`, mostly wired forwards, as people write them."""
    rng = random.Random(seed)
    count, two_way, failing = rng.randint(3, 9), rng.choice([0, 0.15, 0.6]), rng.choice([0.5, 0.8, 1])
    places = [Place("in")]
    for index in range(count):
        part = Block(f"B{index}", Fixed.working(0.9)) if rng.random() < failing else None
        places.append(Place(f"B{index}" if part else f"n{index}", part, 2 if index > 1 and rng.random() < 0.08 else 1))
    places.append(Place("out"))
    arcs = [(rng.randrange(max(0, head - 4), head), head) for head in range(1, count + 2)]
    arcs += [(tail, rng.randint(tail + 1, min(count + 1, tail + 4))) for tail in range(1, count + 1)]
    arcs += [tuple(rng.sample(range(count + 2), 2)) for _ in range(rng.choice([0, 0, 1]))]
    arcs += [(head, tail) for tail, head in arcs if rng.random() < two_way]
    return Diagram("wiring", Wiring(tuple(places), tuple(dict.fromkeys(arcs)), 0, (count + 1,)))


def check_picture(diagram):
    with mock.patch("rbd.render.blocks._REPEATED", math.inf):  # the reader cannot see into a folded box
        picture = Builder(diagram.root, (), View()).whole().flattened()
    oracle, reader = Oracle(diagram.root), Reader(picture)
    assert {name for shape in picture.shapes for name in shape.holds} == set(oracle.blocks)
    assert flaws(picture) == []
    for state in oracle.states():
        assert reader.works(state) == oracle.works(state), state


@pytest.mark.parametrize("seed", range(300))
def test_wirings_read_back_as_written(seed):
    check_picture(random_wiring(seed))


@pytest.mark.parametrize("seed", range(100))
def test_diagrams_of_every_construct_read_back_as_written(seed):
    check_picture(random_diagram(seed, size=7))


def occurs(event, failed, known):
    if event not in known:
        count = sum(occurs(inner, failed, known) for inner in event.inputs)
        leaves = {"basic": event.component in failed, "certain": True, "impossible": False, "not": not count}
        known[event] = leaves.get(event.kind, count >= {"or": 1, "and": len(event.inputs)}.get(event.kind, event.need))
    return known[event]


@pytest.mark.parametrize("seed", range(100))
def test_the_top_event_occurs_just_when_the_system_has_failed(seed):
    diagram = random_diagram(seed, size=7, negation=seed % 2)
    oracle, top = Oracle(diagram.root), top_event(diagram, View())
    for state in oracle.states():
        assert occurs(top, state, {}) != oracle.works(state)


def test_the_fault_tree_of_a_compiled_core(examples):
    import rbd

    model = rbd.load(examples / "grid.rbd", parameters={"n": 4})
    diagram, rng = model.system()._diagram, random.Random(1)
    oracle, top = Oracle(diagram.root), top_event(diagram, View())
    states = [{name for name in oracle.blocks if rng.random() < 0.4} for _ in range(300)]
    assert [occurs(top, state, {}) for state in states] == [not oracle.works(state) for state in states]
    with pytest.raises(LimitError, match="one picture may hold"):
        top_event(model.with_parameters(n=8).system()._diagram, View())

"""A picture shows the structure of the model, and no other."""

import itertools
import math
import random
from unittest import mock

import networkx as nx
import pytest

import rbd
from rbd.analysis.fault_tree import top_event
from rbd.analysis.halves import halves
from rbd.api.drawing import view_of
from rbd.errors import LimitError
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed
from rbd.model.structure import Block, Place, Wiring
from rbd.render.canvas.scene import FAINT
from rbd.render.diagrams.blocks import TileBuilder, View
from rbd.render.diagrams.picture import marked_structure
from tests.oracle import Oracle, random_diagram
from tests.render.reading import Reader, flaws

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")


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
    with mock.patch("rbd.render.diagrams.blocks._REPEATED", math.inf):  # the reader cannot see into a folded box
        picture = TileBuilder(diagram.root, (), View()).whole().flattened()
    oracle, reader = Oracle(diagram.root), Reader(picture)
    assert {name for shape in picture.shapes for name in shape.holds} == set(oracle.blocks)
    assert flaws(picture) == []
    for state in oracle.states():
        assert reader.works(state) == oracle.works(state), state


@pytest.mark.parametrize("seed", range(150))
def test_wirings_read_back_as_written(seed):
    check_picture(random_wiring(seed))


@pytest.mark.parametrize("seed", [*range(60), 234, 262, 323, 596, 732])
def test_diagrams_of_every_construct_read_back_as_written(seed):
    check_picture(random_diagram(seed, size=7))


def random_grid(seed):
    """Places in two or three rows, joined to their neighbours in any direction, through a block or not."""
    rng = random.Random(seed)
    rows, columns = rng.choice([(2, 3), (3, 2), (2, 2)])
    cells = [(row, column) for row in range(rows) for column in range(columns)]
    names = [f"p[{row},{column}]" for row, column in cells]
    places = [Place(name, Block(name, Fixed.working(0.9)) if rng.random() < 0.25 else None) for name in names]
    arcs = []
    for (a, here), (b, there) in itertools.combinations(enumerate(cells), 2):
        if rng.random() < {1: 0.95, 2: 0.2}.get(round(math.dist(here, there) ** 2), 0):
            chain = [a, b][:: rng.choice([1, 1, 1, -1])]
            if rng.random() < 0.7:
                chain.insert(1, len(places))
                places.append(Place(f"L{a}{b}", Block(f"L{a}{b}", Fixed.working(0.9))))
            arcs += [*itertools.pairwise(chain), *itertools.pairwise(chain[::-1] * (rng.random() < 0.6))]
    source, target = len(places), len(places) + 1
    arcs += [(source, columns * row) for row in rng.sample(range(rows), rng.randint(1, 2))]
    arcs += [(columns * row + columns - 1, target) for row in rng.sample(range(rows), rng.randint(1, 2))]
    return Diagram("grid", Wiring((*places, Place("in"), Place("out")), tuple(arcs), source, (target,)))


@pytest.mark.parametrize("seed", range(40))
def test_grids_read_back_as_written(seed):
    check_picture(random_grid(seed))


@pytest.mark.parametrize("seed", range(20))
def test_networks_read_back_as_given(seed):
    rng = random.Random(seed)
    graph = nx.path_graph(5, nx.MultiDiGraph if seed % 3 == 0 else nx.MultiGraph)
    graph.add_edges_from([rng.sample(range(5), 2) for _ in range(3)] + [(1, 2)] * rng.randint(0, 2))
    check_picture(rbd.from_networkx(graph, [0, 4, 2][: rng.randint(2, 3)], link_r=0.9).system()._diagram)


def test_a_wide_vote_in_columns_reads_back():
    diagram = rbd.parse("block b[1..40]: 0.9; system s = 38 of (b[1..40])").system()._diagram
    picture = TileBuilder(diagram.root, (), View()).whole().flattened()
    assert flaws(picture) == [] and picture.height < picture.width
    assert [Reader(picture).works({f"b[{13 * n + 1}]" for n in range(down)}) for down in (2, 3)] == [True, False]


@pytest.mark.parametrize("seed", range(40))
def test_what_is_down_is_crossed_out_and_what_is_greyed_cannot_matter(seed):
    diagram = random_diagram(seed, size=6)
    oracle = Oracle(diagram.root)
    down = frozenset(random.Random(seed).sample(sorted(oracle.blocks), 2))
    system = rbd.System(diagram).with_failed(*down)
    picture, _ = marked_structure(system._diagram, view_of(system, None))
    assert {shape.component for shape in picture.shapes if shape.failed and shape.component} == down
    for name in {shape.component for shape in picture.shapes if shape.kind == "block" and shape.stroke == FAINT}:
        assert all(oracle.works(state | down) == oracle.works(state | down | {name}) for state in oracle.states())


@pytest.mark.parametrize("seed", range(80))
def test_the_numbers_of_a_decomposition_are_those_of_the_halves_drawn(seed):
    diagram = random_diagram(seed, size=8, negation=seed % 4 == 0)
    split = halves(diagram) or halves(
        diagram, pivot=next((n for n in Oracle(diagram.root).blocks if "#" not in n), None)
    )
    if split is None:
        assert rbd.System(diagram).explain().pivots == () or "not" in rbd.System(diagram).explain().structure_function
        return
    pivot, works, failed, total = ([float(value) for value in chances] for chances in split.chances)
    assert pivot[0] * works[1] + pivot[1] * failed[1] == pytest.approx(total[1])
    for structure, chances in ((split.works, works), (split.failed, failed), (diagram.root, total))[
        : 3 - bool(split.within)
    ]:
        assert float(Oracle(structure).unreliability()) == pytest.approx(chances[1])


def occurs(event, failed, known):
    if event not in known:
        count = sum(occurs(inner, failed, known) for inner in event.inputs)
        leaves = {"basic": event.component in failed, "certain": True, "impossible": False, "not": not count}
        known[event] = leaves.get(event.kind, count >= {"or": 1, "and": len(event.inputs)}.get(event.kind, event.need))
    return known[event]


@pytest.mark.parametrize("seed", range(100))
def test_the_top_event_occurs_just_when_the_system_has_failed(seed):
    diagram = random_diagram(seed, size=7, negation=seed % 2)
    oracle, top = Oracle(diagram.root), top_event(diagram)
    for state in oracle.states():
        assert occurs(top, state, {}) != oracle.works(state)


def test_the_fault_tree_of_a_compiled_core(examples):
    model = rbd.load(examples / "grid.rbd", parameters={"n": 4})
    diagram, rng = model.system()._diagram, random.Random(1)
    oracle, top = Oracle(diagram.root), top_event(diagram)
    states = [{name for name in oracle.blocks if rng.random() < 0.4} for _ in range(300)]
    assert [occurs(top, state, {}) for state in states] == [not oracle.works(state) for state in states]
    with pytest.raises(LimitError, match="one picture may hold"):
        top_event(model.with_parameters(n=13).system()._diagram)

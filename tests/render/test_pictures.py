"""What pictures say, and how they are laid out."""

import csv
import itertools
import math

import networkx as nx
import pytest

import rbd
from rbd.analysis.halves import halves
from rbd.api import drawing
from rbd.render.canvas.scene import ACCENT, FAINT
from rbd.render.canvas.shading import SHADES
from rbd.render.diagrams.blocks import View
from rbd.render.diagrams.decomposition import decomposition
from tests.conftest import ROOT
from tests.render.reading import flaws, holds, words

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

BLOCKS = "block A, B, C, D, E, F: 0.9\n"
BRIDGE = "system bridge { node x, y; in -> A -> x -> C -> out; in -> B -> y -> D -> out; x -- E -- y }\n"
PUMPS = """
mission 1000 h
block P1, P2: rate = 1e-4/h, dormant = 1e-6/h, mttr = 8 h
block U1, U2: rate = 1e-4/h, alone = 3e-4/h
block S: 0.99
system s = standby(P1, P2, switch = 0.98) -> share(U1, U2, switch = S)
"""


def drawn(source, *down, **options):
    system = (rbd.parse(source) if isinstance(source, str) else source).system().with_failed(*down)
    return drawing.picture(system, system._hours(None), **options)


def boxes(picture):
    return {shape.component: shape for shape in picture.shapes if shape.component}


def said(picture):
    return " ".join(words(*picture.shapes))


def count(picture, kind):
    return sum(shape.kind == kind for shape in picture.shapes)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").rglob("*.rbd")), ids=lambda path: path.stem)
def test_every_example_is_drawn_without_a_flaw(path):
    picture = drawn(rbd.load(path))
    assert boxes(picture) and flaws(picture) == []


def test_the_bridge_stands_upright_between_its_rails():
    a, b, c, d, e = map(boxes(drawn(BLOCKS + BRIDGE)).get, "ABCDE")
    assert a.y == c.y < e.y < b.y == d.y
    assert a.x == b.x < e.x < c.x == d.x


def test_crossing_wires_slant():
    picture = drawn(BLOCKS + "system s { in -> (A|B|C); A -> (D|E); B -> (E|F); C -> (F|D); (D|E|F) -> out }")
    assert flaws(picture) == [] and len({shape.x for shape in boxes(picture).values()}) == 2


@pytest.mark.parametrize(
    "system",
    [
        "= 2 of (A, B, (C | D | E) -> F)",
        "= 3 of (A, B, C, D, E)",
        "{ node v: need = 2; in -> (A | B | C) -> v -> D -> out; A -> E -> out; C -> F -> v }",
    ],
)
def test_each_input_of_a_vote_arrives_on_its_own(system):
    picture = drawn(f"{BLOCKS}system s {system}")
    arrivals = [wire.route()[-1] for wire in picture.wires if wire.head.kind == "circle"]
    assert min(itertools.starmap(math.dist, itertools.combinations(arrivals, 2))) > 2.2  # two pens


def test_only_mirrored_blocks_have_a_corner_mark():
    picture = drawn(BLOCKS + "system s = (A -> B) | (A -> C) | series(2 * D)")
    marks = [shape for shape in picture.shapes if shape.kind == "mark"]
    marked = [shape.component for shape in picture.shapes if shape.component for mark in marks if holds(shape, mark)]
    assert marked == ["A", "A"]


def test_a_million_copies_are_one_pile_which_a_failed_copy_splits():
    text = BLOCKS + "system s = 999990 of (1000000 * A)"
    assert "1,000,000 copies" in said(drawn(text)) and "999,990 of 1,000,000" in said(drawn(text))
    failed = {name: shape.failed for name, shape in boxes(drawn(text, "A#7")).items()}
    assert failed == {"A#1..6": False, "A#7": True, "A#8..1000000": False}


@pytest.mark.parametrize("as_tree", [False, True])
def test_copies_of_copies_are_not_spelt_out(as_tree):
    levels = "".join(f"system s{n + 1} = {['series', 'parallel'][n % 2]}(2 * s{n})\n" for n in range(40))
    assert len(drawn(BLOCKS + "system s0 = A | B\n" + levels, as_tree=as_tree).shapes) < 500


def test_standby_and_load_sharing_show_as_such():
    picture = drawn(PUMPS)
    for phrase in ("standby: 1 of 2", "switch 0.98", "dormant λ = 1e-06/h", "load sharing", "alone λ", "MTTR 8 h"):
        assert phrase in said(picture)
    styles = {wire.tail.component: wire.style for wire in picture.wires if wire.style != "solid"}
    assert styles == {"P2": "dashed", "S": "dotted"}
    tree = drawn(PUMPS, as_tree=True)
    assert {"WSP", "SHARE", "P2 fails", "switch S"} <= set(words(*tree.shapes))
    assert "q =" not in said(tree)


def test_copies_that_run_are_not_drawn_as_spares():
    picture = drawn("block P: rate = 1e-4/h; system s = standby(4 * P, need = 3)")
    assert [words(wire.tail)[0] for wire in picture.wires if wire.style == "dashed"] == ["P#4"]


def test_negation_and_common_causes_are_marked():
    picture = drawn(BLOCKS + "common_cause A, B: beta = 0.1\nsystem s = (A | B) -> not C", color="importance")
    assert [shape.badges for shape in boxes(picture).values()] == [("CC1",), ("CC1",), ()]
    assert "common cause of A, B (β = 0.1): I = 0.0992" in said(picture)  # (1 - 0.09²) · 0.1
    assert any(wire.tail.component == "C" and wire.head.kind == "ring" for wire in picture.wires)


def test_importance_shades_from_light_to_dark(examples):
    model = rbd.load(examples / "pumping-station.rbd")
    shown, rows = boxes(drawn(model, color="importance")), model.system().importance().blocks
    ranked = sorted(rows, key=lambda name: rows[name].birnbaum)
    shades = [SHADES.index(shown[name].fill) for name in ranked]
    assert shades == sorted(shades) and (shades[0], shades[-1]) == (0, 4)
    assert all(f"I = {rows[name].birnbaum:.3g}" in words(shown[name]) for name in rows)
    greys = [sum(bytes.fromhex(shade[1:])) for shade in SHADES]
    assert greys == sorted(greys, reverse=True)


def test_failures_grey_what_they_cut_off():
    text = BLOCKS + "system s = (A -> B | C) -> D"
    assert [name for name, shape in boxes(drawn(text, "A")).items() if shape.stroke == FAINT] == ["B"]
    assert "With A down" in words(*drawn(text, "A").shapes)
    assert "With A, C down, the system has failed" in said(drawn(text, "A", "C"))


def test_folding():
    text = BLOCKS + "system inner = parallel(A, 2 * B)\nsystem outer = inner -> C\nsystem s = outer -> D"
    assert set(boxes(drawn(text, depth=0))) == {"outer", "D"}
    assert set(boxes(drawn(text, depth=1))) == set(boxes(drawn(text, fold=["inner"]))) == {"outer", "inner", "C", "D"}
    assert words(boxes(drawn(text, "A", depth=0, color="importance"))["outer"])[1:] == ["1 failed", "I up to 0.891"]
    with pytest.raises(rbd.RbdError, match="no sub-system 'iner'"):
        drawn(text, fold=["iner"])


def test_a_large_sub_system_is_drawn_once():
    picture = drawn(BLOCKS + "block b[1..9]: 0.9\nsystem big = series(b[1..9])\nsystem s = big -> A | B -> big")
    assert [shape.kind for shape in picture.shapes if shape.component == "big"] == ["frame", "folded"]


def test_long_names_stay_apart():
    names = [f"{'primary_coolant_' * length}pump_{number}" for length in (2, 30) for number in (1, 2)]
    picture = drawn(f"block {', '.join(names)}: 0.9\nsystem s = {' | '.join(names)}")
    shown = ["".join(words(shape)[:-1]) for shape in boxes(picture).values()]
    assert shown[:2] == names[:2] and len(set(shown)) == 4


@pytest.mark.parametrize(
    "system",
    [
        "= series(b[1..1000])",
        "= 900 of (b[1..1000])",
        """{ node x[0..200], y[0..200], j[0..200]; in -> j[0]; j[200] -> out
             for i in 1..200 { j[i-1] -> b[i] -> x[i] -> b[200+i] -> j[i]
                               j[i-1] -> b[400+i] -> y[i] -> b[600+i] -> j[i]; x[i] -- b[800+i] -- y[i] }
             j[0] -> x[0]; x[0] -> y[0] }""",
    ],
    ids=["series", "vote", "bridges"],
)
def test_a_thousand_blocks_take_the_shape_of_a_page(system):
    picture = drawn(f"block b[1..1000]: 0.999\nsystem s {system}")
    assert len(boxes(picture)) == 1000 and 1 < picture.width / picture.height < 2


def test_deep_nesting_needs_no_recursion():
    levels = "".join(f"system s{n + 1} = s{n} {['->', '|'][n % 2]} b[{n}]\n" for n in range(1100))
    assert count(drawn(BLOCKS + "block b[0..1099]: 0.9\nsystem s0 = A | B\n" + levels), "frame") == 1100


def test_too_many_boxes_are_refused():
    for as_tree in (False, True):
        with pytest.raises(rbd.LimitError, match="more than the 20 "):
            drawn("block b[1..30]: 0.9; system s = series(b[1..30])", most_boxes=20, as_tree=as_tree)


def test_the_fault_tree_of_a_bridge_shows_its_cut_sets():
    tree = drawn(BLOCKS + BRIDGE, as_tree=True)
    below = {}
    for wire in tree.wires:
        if wire.tail.component:
            below.setdefault(wire.head, set()).add(wire.tail.component)
    assert sorted(map(sorted, below.values())) == [["A", "B"], ["A", "D", "E"], ["B", "C", "E"], ["C", "D"]]
    assert flaws(tree) == []


def test_events_of_a_fault_tree_file_keep_their_names(examples):
    tree = drawn(rbd.load(examples / "formats" / "tank.xml"), as_tree=True)
    assert "fails" not in said(tree) and "2/3" in said(tree) and flaws(tree) == []


def split(text, pivot=None):
    diagram = rbd.parse(text).system()._diagram
    return decomposition(diagram, halves(diagram, pivot), View())


def test_the_decomposition_of_the_bridge(examples):
    picture = split((examples / "bridge.rbd").read_text())
    assert [shape.component for shape in picture.shapes if shape.stroke == ACCENT] == ["C2"]
    assert "R = 0.95 · 0.94 + 0.05 · 0.8866 = 0.93733" in said(picture) and flaws(picture) == []


def test_a_pivot_inside_copies_splits_one_copy():
    picture = split(BLOCKS + BRIDGE + "system s = series(30 * bridge) -> F")
    assert "R(one of bridge#1..30) = 0.9 · 0.9801 + 0.1 · 0.9639 = 0.97848" in said(picture)
    assert said(picture).count("30 copies") == 1


def test_a_diagram_without_a_pivot_says_so():
    assert "no pivot" in said(split(BLOCKS + "system s = A | B"))
    assert "If A works" in said(split(BLOCKS + "system s = A | B", "A"))


def test_links_that_differ_show_their_values_and_many_parallel_ones_share_a_line():
    graph = nx.MultiGraph([(0, 1, {"reliability": 0.5}), *[(1, 2)] * 6])
    picture = drawn(rbd.from_networkx(graph, [0, 2], link_r=0.9))
    assert sorted(words(*boxes(picture).values())) == ["0.5", *["0.9"] * 6]
    assert len(picture.wires) == 4 and flaws(picture) == []


@pytest.mark.parametrize("graph", [nx.complete_graph(9), nx.star_graph(80), nx.petersen_graph()], ids=len)
def test_no_link_runs_over_a_node(graph):
    assert flaws(drawn(rbd.from_networkx(graph, all_terminals=True, link_r=0.9))) == []


@pytest.mark.parametrize("name", ["Abilene.gml", "Airtel.gml", "Geant2012.graphml"])
def test_real_networks(name, data):
    rows = csv.DictReader((data / "networks" / "expected.csv").read_text().splitlines())
    row = next(row for row in rows if row["file"] == name)
    model = rbd.load(data / "networks" / name, terminals=[row["source"], row["target"]], link_r=0.9)
    picture = drawn(model)
    assert set(boxes(picture)) == set(model.system().blocks) and flaws(picture) == []

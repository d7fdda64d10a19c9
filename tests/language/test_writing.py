from decimal import Decimal

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from rbd.errors import RbdError
from rbd.language import parse
from rbd.language.writing.model import write
from rbd.model.diagram import Catalog
from rbd.model.law import Fixed, Law
from rbd.model.structure import Block, Copies, Not, Parallel, Place, Series, Subsystem, Vote, Wiring
from tests.oracle import Oracle, random_diagram

A, B, C = (Block(name, Fixed.failing(q)) for name, q in zip("ABC", ("0.1", "0.2", "0.3"), strict=True))


def text_of(root):
    return write(Catalog({"top": Subsystem("top", root)}, {}))


def assert_round_trip(root):
    text = text_of(root)
    diagram = parse(text).build().diagram()
    assert diagram.name == "top"
    assert Oracle(diagram.root).unreliability() == Oracle(root).unreliability(), text


@pytest.mark.parametrize("seed", range(80))
def test_random_diagrams_keep_their_answer(seed):
    assert_round_trip(random_diagram(seed, size=7, negation=seed % 3 == 0).root)


@st.composite
def odd_structures(draw):
    """What only Python can build: clashing names, repeated members, anonymous parts, wirings that make no sense."""
    name = st.sampled_from(["in", "out", "IN", "top2", "A", "x", "not", "node", "a b", "p[1]", "p[2]", "part", "x_2"])
    parts = [Block(n, Fixed.failing(f"0.{i + 1}")) for i, n in enumerate(draw(st.sets(name, min_size=1, max_size=4)))]
    for _ in range(draw(st.integers(1, 4))):
        part = st.sampled_from(list(parts))
        members = st.lists(part, max_size=4).map(tuple)
        places = draw(
            st.lists(st.builds(Place, name, st.none() | part, st.sampled_from([1, 1, 2])), min_size=1, max_size=5)
        )
        index = st.integers(0, len(places) - 1)
        arcs, targets = st.lists(st.tuples(index, index), max_size=14), st.lists(index, max_size=2)
        wiring = st.builds(Wiring, st.just(tuple(places)), arcs.map(tuple), index, targets.map(tuple))
        lists = st.builds(Series, members) | st.builds(Parallel, members) | st.builds(Vote, st.integers(0, 3), members)
        parts.append(draw(wiring | lists | st.builds(Not, part) | st.builds(Subsystem, name, part)))
    return parts[-1]


@settings(max_examples=100, phases=[Phase.generate])
@given(odd_structures())
def test_structures_from_python_keep_their_answer(root):
    assert_round_trip(root)


@given(st.lists(st.text(min_size=1, max_size=6), min_size=1, max_size=3, unique=True), st.text(min_size=1))
def test_any_name_and_label_comes_back(names, label):
    blocks = {name: Block(name, A.life, label) for name in names}
    catalog = parse(write(Catalog({"the top": Subsystem("the top", Series(tuple(blocks.values())))}, blocks))).build()
    assert {name: block.label for name, block in catalog.blocks.items()} == dict.fromkeys(names, label)


@pytest.mark.parametrize(
    "text",
    [
        "block A, B, C: 0.9\n\nsystem s = A -> (B | C) | not (A -> B) | 2 of (A, B -> C, 3 * (A | C))\n",
        "block h[1..3, 1..2], v[0..7]: q = 1e-5\n\nsystem s = series(h[1..3, 1..2]) | 2 of (v[0..7])\n",
        'title "Plant"\nmission 2 y\n\nblock "Pump 1" "Main": mttf = 3000 h, mttr = 8 h, cost = 1200\n',
        "block A: life = weibull(scale = 100 h, shape = 2), repair = constant(4 h), dormant = 1e-5/h\n"
        "block B: life = hazard(1e-5 + 1e-9 * t^2), repair = erlang(k = 3, mean = 20 h), coverage = 0.9\n"
        "block S: rate = 0.001/h, test_interval = 1 y, alone = 0.002/h, dangerous = 0.5, weight = 2.5\n\n"
        "system s = standby(A, 2 * B, need = 2, switch = S) | share(A, B, switch = 0.9)\n",
        "block P[1..3]: r = 0.25\n\ncommon_cause P[1..3]: beta = 0.1, gamma = 0.3\n"
        'common_cause P[1..2]: alpha = (0.95, 0.05), name = "fire"\ncommon_cause P[2..3]: mgl = 0.1\n',
        "block A, B, C, D, E: 0.9\n\nsystem bridge {\n    node x, y\n    in -> A -> x -> C -> out\n"
        "    in -> B -> y -> D -> out\n    x -- E -- y\n}\n",
        "block A, B, C, D, E: 0.9\n\nsystem bridge {\n    in -> A -> D -> out\n    in -> B -> (D | E)\n"
        "    in -> C -> E -> out\n}\n",
        "block L[1..3]: 0.9\n\nsystem ring {\n    node a, b, c\n    a -- L[1] -- b -- L[2] -- c -- L[3] -- a\n"
        "    terminals a, b, c\n}\n",
    ],
)
def test_tidy_text_is_written_as_it_was(text):
    assert write(parse(text).build()) == text


def test_every_digit_is_kept():
    catalog = parse(write(parse("block A: 1 - 1.234567890123456789e-400; block B: 3e-500").build())).build()
    assert catalog.blocks["A"].life.q == Decimal("1.234567890123456789e-400")
    assert catalog.blocks["B"].life.r == Decimal("3e-500")


def test_a_shared_part_with_copies_stays_one_part():
    pair = Parallel((Copies(2, Series((A, B))),))
    assert_round_trip(Parallel((Series((pair, C)), Series((pair, A)))))


def test_long_lines_are_wrapped():
    text = text_of(Series(tuple(Block(f"valve{i}", A.life) for i in range(200))))
    assert max(map(len, text.splitlines())) <= 100
    assert len(parse(text).build().diagram().root.members) == 200


def test_deep_nesting_is_broken_into_systems():
    root = A
    for depth in range(3000):
        root = (Series, Parallel)[depth % 2]((Block(f"b{depth}", A.life), root))
    assert len(parse(text_of(root)).build().blocks) == 3001


def test_a_law_that_the_language_lacks_is_named():
    class Wearing(Law):
        def describe(self):
            return "wearing out"

    with pytest.raises(RbdError, match="cannot hold the law of 'A': wearing out"):
        text_of(Block("A", Wearing()))

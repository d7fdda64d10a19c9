"""Both drawings show every kind of node, and take no other for one that they know."""

from dataclasses import dataclass
from typing import get_args

import pytest

import rbd
from rbd.api import drawing
from rbd.model.diagram import Diagram
from rbd.model.structure import Member, walk

EVERY_KIND = """
mission 100 h
block A, B, C, D, E, F, G, H, I: rate = 1e-3/h, alone = 2e-3/h
system wired { in -> A -> out }
system s = wired -> (B | not C) -> 2 of (3 * D) -> standby(E, F, switch = I) -> share(G, H)
"""


@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
@pytest.mark.parametrize("as_tree", [False, True])
def test_every_kind_of_node_is_drawn(as_tree):
    system = rbd.parse(EVERY_KIND).system()
    assert {type(node) for node in walk(system._diagram.root)} == set(get_args(Member))
    shown = {name for shape in drawing.picture(system, 100, as_tree=as_tree).shapes for name in shape.holds}
    assert shown >= {*"ABCEFGH", "D#1", "D#3"}


@pytest.mark.parametrize("as_tree", [False, True])
def test_an_unknown_gate_is_not_drawn_as_a_parallel(as_tree):
    @dataclass(eq=False)
    class Stranger:
        members: tuple

    known = rbd.parse("block A, B: 0.9; system s = A | B").system()._diagram.root
    with pytest.raises(AssertionError, match="Stranger"):
        drawing.picture(rbd.System(Diagram("s", Stranger(known.members))), None, as_tree=as_tree)

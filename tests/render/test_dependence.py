"""Each way in which blocks depend on each other is drawn as what it is."""

import pytest

import rbd
from rbd.api import drawing
from tests.render.reading import flaws, words

PLANT = """
mission 1000 h
crew fitters: size = 2
store seals: stock = 3, lead_time = 30 d
block A, B: rate = 1e-3/h, mttr = 8 h, crew = fitters, store = seals
block S: rate = 1e-3/h, dormant = 1e-4/h, start_failure = 0.01
block K, u, P, Q, X, Y, M, N, surge: rate = 1e-4/h
block cpu: rate = 1e-4/h, recovery = 0.99
depends P, cpu: on = surge, chance = 0.3
system pumps = standby(A, S, switch = K) | standby(B, S, switch = K)
system gates = share(4 * u, need = 2, exponent = 1.5) -> pand(P, Q) -> por(X, Y) -> seq(M, N)
system s = pumps -> gates -> (cpu | Q) -> mutex(X, Q) -> ordered(Q, Y)
"""
IN_BOTH = (
    "shared spare", "shared switch", "fails to start 0.01", "2 of 4 needed", "exponent 1.5", "PAND", "POR", "SEQ",
    "surge", "chance 0.3", "recovery 0.99", "crew fitters", "2 repairs at a time", "stock 3", "at most one can fail",
    "can only fail in this order",
)  # fmt: skip


@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
@pytest.mark.parametrize(("as_tree", "own"), [(False, ("D1", "X1", "O1", "2/4")), (True, ("WSP", "PDEP", "INHIBIT"))])
def test_every_form_shows(as_tree, own):
    picture = drawing.picture(rbd.parse(PLANT).system(), 1000, as_tree=as_tree)
    said = " ".join(words(*picture.shapes))
    assert [phrase for phrase in (*IN_BOTH, *own) if phrase not in said] == []
    assert as_tree or not flaws(picture)


@pytest.mark.parametrize("as_tree", [False, True])
def test_a_dependent_block_shows_no_chance_of_its_own(as_tree):
    system = rbd.parse("block A, T: rate = 1e-3/h; depends A: on = T; system s = A").system()
    shapes = drawing.picture(system, 1000, as_tree=as_tree).shapes
    numbered = {shape.component for shape in shapes if any(word[:3] in ("R =", "q =") for word in words(shape))}
    assert numbered == (set() if as_tree else {"T"})

import itertools
import math
import pickle
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from rbd.errors import LimitError
from rbd.model.chances import Chances, precise
from rbd.model.law import Fixed
from rbd.resources import limits
from rbd.solvers.diagrams.bdd import Bdd


def tree_of(works, size, order):
    """The full, unreduced decision tree of a function of the set of failed variables."""
    rows = [(0, 0, 0), (0, 1, 1)]

    def grow(level, failed):
        if level == size:
            return int(works(failed))
        rows.append((order[level], grow(level + 1, failed | {order[level]}), grow(level + 1, failed)))
        return len(rows) - 1

    root = grow(0, frozenset())
    return Bdd(*np.array(rows, np.int32).T, root, size)


def random_case(seed, chances):
    rng = random.Random(seed)
    size = rng.randint(2, 6)
    cuts = [set(rng.sample(range(size), rng.randint(1, size))) for _ in range(rng.randint(1, 4))]

    def works(failed):
        return not any(cut <= failed for cut in cuts)

    laws = [rng.choice([Fixed.failing, Fixed.failing, Fixed.working])(rng.choice(chances)) for _ in range(size)]
    return works, tree_of(works, size, rng.sample(range(size), size)), [law.at(0) for law in laws]


def fraction_failing(value):
    return Fraction(value.q) if value.q < value.r else 1 - Fraction(value.r)


def unreliability(works, q):
    states = itertools.product([False, True], repeat=len(q))
    return sum(
        math.prod(p if down else 1 - p for p, down in zip(q, state, strict=True))
        for state in states
        if not works({index for index, down in enumerate(state) if down})
    )


def close(got, want):
    return abs(Fraction(got) - want) <= abs(want) / 10**12


@pytest.mark.parametrize(
    "chances", ["0.1 0.37 0.5", "1e-20 1e-7 0.2", "3e-50 7e-19 0.5", "1e-400 3e-170 0.3", "0 1e-30 0.1"]
)
def test_single_values_agree_with_exact_fractions(tier, chances):
    for seed in range(25):
        works, diagram, values = random_case(seed, chances.split())
        q = list(map(fraction_failing, values))
        result, want = diagram.evaluate(values), unreliability(works, q)
        assert close(result.q, want) and close(result.r, 1 - want)
        for index, slope in enumerate(diagram.birnbaum(values)):
            down, up = (unreliability(works, [*q[:index], state, *q[index + 1 :]]) for state in (1, 0))
            assert close(slope, down - up)


def test_curves_agree_with_single_values(tier):
    hazards = np.array([[0, 1e-25, 1e-9], [0.3, 5, 40]])
    for seed in range(15):
        _, diagram, _ = random_case(seed, ["0.1"])
        curves = [Chances(np.exp(-hazards * k), -np.expm1(-hazards * k)) for k in range(1, diagram.size + 1)]
        result, slopes = diagram.evaluate(curves), diagram.birnbaum(curves)
        for at in np.ndindex(hazards.shape):
            point = [Chances(Decimal(r[at]), Decimal(q[at])) for r, q in curves]
            want = [*diagram.evaluate(point), *diagram.birnbaum(point)]
            assert [row[at] for row in (*result, *slopes)] == pytest.approx(list(map(float, want)), rel=1e-12, abs=0)


def chain(size):
    nodes = np.arange(size + 2, dtype=np.int32)
    return Bdd(nodes - 2, np.zeros_like(nodes), nodes - 1, size + 1, size)


@pytest.mark.parametrize("q", ["1e-4", "0.1"])
def test_a_deep_diagram_keeps_its_digits(q):
    value = Fixed.failing(q).at(0)
    with precise():
        assert abs(chain(50_000).evaluate([value] * 50_000).r / value.r**50_000 - 1) < 1e-12


def test_many_points_go_in_blocks_and_survive_pickling():
    r = np.linspace(0, 1, 1001)
    diagram = pickle.loads(pickle.dumps(chain(5)))
    assert diagram.evaluate([Chances(r, 1 - r)] * 5).r == pytest.approx(r**5, rel=1e-12, abs=0)
    assert diagram.birnbaum([Chances(r, 1 - r)] * 5)[2] == pytest.approx(r**4, rel=1e-12, abs=1e-300)


@pytest.mark.parametrize("root", [0, 1])
def test_a_constant_diagram(root):
    diagram, values = Bdd(*np.zeros((3, 2), np.int32), root, 1), [Fixed.failing(0.1).at(0)]
    assert diagram.evaluate(values) == (root, 1 - root)
    assert diagram.birnbaum(values) == [0]
    assert diagram.evaluate([Chances(np.ones(2), np.zeros(2))]).r.tolist() == [root, root]


def test_the_memory_limit_is_kept():
    with limits(memory=1000), pytest.raises(LimitError):
        chain(500).evaluate([Fixed.failing(0.1).at(0)] * 500)

"""Each way of proving an optimum, on its own, against brute force."""

import functools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rbd
from rbd.design.modules.parametric import ParametricSystem
from rbd.design.questions import arguments
from rbd.design.search import fronts
from rbd.design.search.branching import branch_and_bound
from rbd.design.search.screening import screen
from rbd.design.search.state import DesignSearch
from rbd.model.parametric import Unknown
from rbd.resources import Budget
from tests.design.problems import RandomProblem

pytestmark = pytest.mark.filterwarnings("ignore::rbd.errors.RbdWarning")

SEEDS = range(6)
METHODS = {
    "grid": functools.partial(screen, merge=False),
    "merging": functools.partial(screen, merge=True),
    "branching": branch_and_bound,
}


@functools.cache
def problem(seed):
    made = RandomProblem(seed, most=150)
    return made, list(made.designs())


def questions(seed):
    """Each is a measure to minimize with its conditions, as text and as functions of a design."""
    made, designs = problem(seed)
    rng, first = random.Random(seed), next(iter(made.ranges))
    cost, weight, q = rng.choice(designs).cost, rng.choice(designs).weight, round(rng.choice(designs).q, 3)
    total = " + ".join(made.ranges)
    return [
        (
            ("-reliability", [f"cost <= {cost}", f"weight < {weight}"]),
            (lambda d: d.q - 1, lambda d: d.cost <= cost and d.weight < weight),
        ),
        (
            ("cost", [f"reliability >= 1 - {q}", f"{total} <= 6"]),
            (lambda d: d.cost, lambda d: d.q <= q and sum(d.values.values()) <= 6),
        ),
        (
            ("cost + 2 * weight + 300 * unreliability", [f"{first} >= 1"]),
            (lambda d: d.cost + 2 * d.weight + 300 * d.q, lambda d: d.values[first] >= 1),
        ),
        (
            ("unreliability * (1 + cost)", [f"weight == {weight}"]),
            (lambda d: d.q * (1 + d.cost), lambda d: d.weight == weight),
        ),
    ]


def run(method, made, measure, conditions, front=False):
    """The finished search, or None if the method declines."""
    study = rbd.parse(made.text)._study("top", None, False)
    asked = arguments.for_optimum(study, measure, False, conditions, list(made.ranges), [], front)
    search = DesignSearch(study, asked.goal(), asked.axes, Budget(work="searching"))
    try:
        METHODS[method](search, ParametricSystem(study, asked.axes))
    except Unknown:
        return None
    return search


@pytest.mark.parametrize("method", METHODS)
def test_the_optimum_is_that_of_brute_force(method):
    answered = 0
    for seed in SEEDS:
        made, designs = problem(seed)
        for (measure, conditions), (value, allowed) in questions(seed):
            if search := run(method, made, measure, conditions):
                answered += 1
                wanted = [float(min(values))] if (values := [value(d) for d in designs if allowed(d)]) else []
                found = [-float(trial.scores[0]) for trial in search.found]
                assert found == pytest.approx(wanted, rel=1e-12), (seed, measure, made.text)
    assert answered >= 0.75 * 4 * len(SEEDS)


@pytest.mark.parametrize("method", METHODS)
def test_the_front_is_that_of_brute_force(method):
    answered = 0
    for seed in SEEDS[:4]:
        made, designs = problem(seed)
        wanted = []
        for cost, q in sorted((d.cost, round(float(d.q), 13)) for d in designs):
            if not wanted or q < wanted[-1][1]:
                wanted.append((float(cost), q))
        if search := run(method, made, "unreliability", [], front=True):
            answered += 1
            found = sorted((-float(t.scores[1]), round(-float(t.scores[0]), 13)) for t in search.found)
            assert [pair for at, pair in enumerate(found) if not at or pair[1] < found[at - 1][1]] == wanted, made.text
    assert answered >= 3


@pytest.mark.parametrize("seed", SEEDS)
def test_a_module_tree_gives_the_exact_value_of_every_design(seed):
    made, designs = problem(seed)
    study = rbd.parse(made.text)._study("top", None, False)
    asked = arguments.for_optimum(study, "cost", False, [], list(made.ranges), [], False)
    try:
        batch = ParametricSystem(study, asked.axes).batch("reliability", lambda: None)
    except Unknown as unknown:
        assert "common cause" in str(unknown)
        return
    logits = batch.system({name: np.array([float(d.values[name]) for d in designs]) for name in made.ranges})
    assert np.exp(-np.logaddexp(0, logits)) == pytest.approx([float(d.q) for d in designs], rel=1e-12)


@given(
    st.lists(st.tuples(*[st.integers(0, 6)] * 5), max_size=60),
    st.integers(0, 3),
    st.sampled_from([1, 0.1]),
    st.sampled_from([8, 4_000_000]),
)
def test_only_dominated_rows_are_dropped(rows, dimensions, scale, cells):
    table = np.array(rows, dtype=float).reshape(-1, 5)
    merit, groups, prices = table[:, 0], table[:, 1].astype(np.intp) % 2, list(table[:, 2 : 2 + dimensions].T * scale)

    def covers(a, b):
        return groups[a] == groups[b] and merit[a] >= merit[b] and all(price[a] <= price[b] for price in prices)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fronts, "_CELLS", cells)
        kept = fronts.undominated(merit, prices, groups)
    assert all(any(covers(a, b) for a in kept) for b in range(len(table)))
    if cells > 8 and dimensions < 3:
        assert not any(covers(a, b) for a in kept for b in kept if a != b)

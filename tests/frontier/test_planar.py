"""The ranked sweep of planar networks against enumeration, the hashed sweep and closed forms."""

import itertools
import random
import threading
import tracemalloc
from decimal import Decimal

import networkx
import numpy as np
import pytest

import rbd
from rbd.model.chances import Chances
from rbd.solvers import threads
from rbd.solvers.circuit import PERFECT, Link
from rbd.solvers.frontier import NetworkSolver, ordering
from rbd.solvers.frontier.exact import Exact
from rbd.solvers.frontier.weights import Doubles
from rbd.solvers.planar import sweep
from rbd.solvers.planar.ranking import catalan, ranking
from rbd.solvers.planar.shelling import embed, shell
from tests.frontier.networks import assert_close, enumerated, failing, grid, grid_text, of_pairs, random_values, through

RANKED = "ranked planar states"


def of_graph(graph, terminals):
    numbers = {node: number for number, node in enumerate(dict.fromkeys([*terminals, *graph]))}
    return of_pairs(len(graph), [(numbers[u], numbers[v]) for u, v in graph.edges], True, range(1, len(terminals)))


def random_planar(rng, vertices, links):
    """A connected graph, with all vertices or a few of one face as terminals."""
    graph = networkx.Graph((vertex, rng.randrange(vertex)) for vertex in range(1, vertices))
    for pair in [rng.sample(range(vertices), 2) for _ in range(3 * links)]:
        if len(graph.edges) < links and not graph.has_edge(*pair):
            graph.add_edge(*pair)
            if not networkx.is_planar(graph):
                graph.remove_edge(*pair)
    face = sorted(set(networkx.check_planarity(graph)[1].traverse_face(*rng.choice(list(graph.edges)))))
    return of_graph(graph, rng.choice([list(graph), rng.sample(face, 2), rng.sample(face, min(len(face), 4))]))


def ranked(network, values, links=None):
    links = links or network.links
    r, q = sweep.RankedSweep(shell(embed(network, links), links)).totals(Doubles.factors(values), "")
    return Chances(Decimal(r[0]), Decimal(q[0]))


@pytest.fixture
def eager(monkeypatch):
    """Small networks are ranked too."""
    monkeypatch.setattr(ordering, "WORTH_RANKING", 0)
    monkeypatch.setattr(sweep, "_PER_STEP", 0)


@pytest.mark.parametrize("points", range(1, 8))
def test_the_ranks_number_all_balanced_words_without_a_gap(points):
    def balanced(word):
        depths = list(itertools.accumulate(2 * (word >> bit & 1) - 1 for bit in range(2 * points)))
        return min(depths) == depths[-1] == 0

    table, words = ranking(points), filter(balanced, range(4**points))
    ranks = [table.rows[word % 2**points] + table.columns[word >> points] for word in words]
    assert sorted(ranks) == list(range(catalan(points)))


@pytest.mark.parametrize("seed", range(30))
def test_any_order_of_a_small_network_agrees_with_enumeration(seed):
    rng = random.Random(seed)
    network, size = random_planar(rng, rng.randint(2, 7), 9)
    if seed % 3 == 0 and size > 1:
        size -= 1
        network = network._replace(links=(*network.links[:-1], network.links[-1]._replace(variable=PERFECT)))
    values = [failing(f"{rng.randint(1, 9)}e-{rng.choice([1, 1, 25])}") for _ in range(size)]
    assert_close(ranked(network, values, rng.sample(network.links, len(network.links))), enumerated(network, values))


@pytest.mark.parametrize("seed", range(20))
def test_any_order_of_a_larger_network_agrees_with_the_hashed_sweep(seed):
    rng = random.Random(seed)
    network, size = random_planar(rng, rng.randint(10, 16), rng.randint(18, 30))
    values = random_values(seed, size)
    assert_close(ranked(network, values, rng.sample(network.links, size)), Exact(network).evaluate(values))


LATTICES = {
    "triangular": networkx.triangular_lattice_graph(6, 12),
    "hexagonal": networkx.hexagonal_lattice_graph(6, 6),
    "ladder": networkx.grid_2d_graph(4, 30),
    "holes": networkx.restricted_view(networkx.grid_2d_graph(8, 8), [(2, 2), (2, 3), (5, 4), (0, 5)], []),
}


@pytest.mark.parametrize("all_terminals", [False, True])
@pytest.mark.parametrize("name", LATTICES)
def test_lattices_are_ranked_and_keep_the_digits_of_both_sides(name, all_terminals, request):
    graph = LATTICES[name]
    network, size = of_graph(graph, list(graph) if all_terminals else [min(graph), max(graph)])
    hashed = Exact(network)
    request.getfixturevalue("eager")
    exact = Exact(network)
    assert RANKED in exact.describe() and RANKED not in hashed.describe()
    assert exact.cost < hashed.cost
    for values in (random_values(1, size), [failing("1e-30")] * size, [failing("0.99")] * size):
        assert_close(exact.evaluate(values), hashed.evaluate(values))


def test_a_cylinder_joins_the_last_point_to_the_first():
    graph = networkx.grid_2d_graph(6, 6, periodic=(False, True))
    network, size = of_graph(graph, list(graph))
    steps, values = shell(embed(network, network.links), network.links), random_values(2, size)
    assert any(step.strand == 2 * step.points - 1 > 5 for step in steps)
    assert_close(ranked(network, values), Exact(network).evaluate(values))


def test_a_wide_self_dual_grid_is_crossed_half_the_time():
    graph = networkx.grid_2d_graph(12, 11)
    graph.add_edges_from(pair for row in range(12) for pair in [("in", (row, 0)), ((row, 10), "out")])
    network, size = of_graph(graph, ["in", "out"])
    solver = NetworkSolver(network)
    assert RANKED in solver.describe()
    assert_close(solver.evaluate([failing("0.5")] * size), failing("0.5"), "1e-14")


def test_explain_names_the_method(cli, write):
    assert RANKED in " ".join(cli("explain", write(grid_text(12))).out.split())


def _changed(network, index, **changes):
    links = list(network.links)
    links[index] = links[index]._replace(**changes)
    return network._replace(links=tuple(links))


_GRID = grid(5, 5)[0]
UNSERVED = {
    "a one-way link": _changed(_GRID, 9, two_way=False),
    "a mirror": _changed(_GRID, 9, variable=30),
    "a crossing": _GRID._replace(links=(*_GRID.links, Link(6, 18, PERFECT, True))),
    "a parallel link": _GRID._replace(links=(*_GRID.links, Link(6, 7, 40, True))),
    "a failing node": _GRID._replace(variables=(PERFECT,) * 12 + (40,) + (PERFECT,) * 12),
    "a terminal inside": _GRID._replace(targets=(12,)),
}


@pytest.mark.parametrize("name", UNSERVED)
def test_other_networks_are_left_to_the_hashed_sweep(name, eager):
    assert RANKED in Exact(_GRID).describe()
    assert RANKED not in Exact(UNSERVED[name]).describe()


def test_underflow_and_diagrams_are_left_to_the_hashed_sweep(eager):
    network, size = grid(5, 5)
    exact, values = Exact(network), random_values(3, size)
    assert RANKED in exact.describe()
    assert abs(exact.evaluate([failing("1e-200")] * size).q / Decimal("2e-400") - 1) < 1e-12
    assert_close(through(exact.bdd(size), values), exact.evaluate(values))


@pytest.mark.parametrize("all_terminals", [False, True])
def test_curves_agree_with_the_hashed_sweep(all_terminals, request):
    network, size = grid(6, 6, all_terminals=all_terminals)
    q = np.random.default_rng(0).random((size, 3, 11)) ** 8
    q[:, 0, 0], q[:, 0, 1] = 0, 1
    values = [Chances(1 - each, each) for each in q]
    expected = Exact(network).evaluate(values)
    request.getfixturevalue("eager")
    exact = Exact(network)
    assert RANKED in exact.describe()
    assert np.allclose(exact.evaluate(values), expected, rtol=1e-13, atol=0)
    assert exact.evaluate([Chances(q[0, 0, :0], q[0, 0, :0])] * size).r.shape == (0,)


@pytest.mark.parametrize("all_terminals", [False, True])
def test_the_digits_do_not_depend_on_pieces_or_cores(all_terminals, monkeypatch):
    network, size = grid(7, 7, all_terminals=all_terminals)
    links, values = sorted(network.links), random_values(4, size)
    whole = ranked(network, values, links)
    monkeypatch.setattr(sweep, "PIECE", 64)
    for cores in (1, 3):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        assert ranked(network, values, links) == whole


@pytest.mark.parametrize("value", [failing("0.1"), Chances(np.full(5, 0.9), np.full(5, 0.1))])
def test_no_more_is_allocated_than_predicted(value, eager):
    network, size = grid(10, 10)
    exact, limit = Exact(network), ordering.find_sweep(network).memory
    exact.evaluate([value] * size)
    tracemalloc.start()
    try:
        with rbd.limits(memory=limit):
            assert RANKED in exact.describe()
            exact.evaluate([value] * size)
        assert limit / 2 < tracemalloc.get_traced_memory()[1] < limit
    finally:
        tracemalloc.stop()
    with rbd.limits(memory=limit - 1):
        assert RANKED not in exact.describe()


def test_progress_rises_and_an_interruption_leaves_no_thread(eager, monkeypatch):
    def interrupt(_work, share):
        shares.append(share)
        if share > 0.95:
            raise KeyboardInterrupt

    monkeypatch.setattr(sweep, "PIECE", 256)
    network, size = grid(7, 7)
    exact, shares, threads = Exact(network), [], threading.active_count()
    with rbd.limits(progress=interrupt), pytest.raises(KeyboardInterrupt):
        exact.evaluate([failing("0.1")] * size)
    assert RANKED in exact.describe() and threading.active_count() == threads
    assert shares == sorted(shares) and shares[0] < 0.05

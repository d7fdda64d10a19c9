"""Sets and importance where a network is too large to pivot on, against truth tables and graph searches."""

import math
import random

import networkx as nx
import numpy as np
import pytest

import rbd
from rbd.plan.steps import Core


def network(graph, terminals, q):
    """The system, with a block `Li` of unreliability `q[i]` for link i."""
    lines = [f"block L{i}: q = {value}" for i, value in enumerate(q)]
    lines += ["system s {", "node " + ", ".join(f"n{node}" for node in graph)]
    lines += [f"n{u} -- L{i} -- n{v}" for i, (u, v) in enumerate(graph.edges)]
    lines += ["terminals " + ", ".join(f"n{node}" for node in terminals), "}"]
    return rbd.parse("\n".join(lines)).system()


def numbers(names):
    return [int(name[1:]) for name in names]


def as_states(sets):
    return sorted(sum(1 << link for link in numbers(names)) for names in sets)


@pytest.mark.parametrize("terminals", [(0, 7), (0, 3, 7), tuple(range(8))])
@pytest.mark.parametrize("scale", [1, 1e-12])
def test_a_network_of_sixteen_links_agrees_with_its_truth_table(terminals, scale):
    graph, rng = nx.circulant_graph(8, [1, 2]), random.Random(1)
    q = np.array([rng.uniform(0.01, 0.4) * scale for _ in range(16)])
    states = np.arange(1 << 16)
    failed = np.array([states >> link & 1 for link in range(16)], bool)
    live = np.zeros((8, len(states)), bool)
    live[0] = True
    for _ in graph:
        for down, (u, v) in zip(failed, graph.edges, strict=True):
            live[[u, v]] |= (live[u] | live[v]) & ~down
    works = live[list(terminals)].all(axis=0)
    critical = np.array([works != works[states ^ 1 << link] for link in range(16)])
    cuts, paths = states[~works & (critical | ~failed).all(axis=0)], states[works & (critical | failed).all(axis=0)]
    chance = np.where(failed, q[:, None], 1 - q[:, None]).prod(axis=0)
    total = chance[~works].sum()

    system = network(graph, terminals, q)
    assert any(isinstance(step, Core) for step in system._plan.steps)
    assert as_states(system.minimal_cut_sets(top=10**4).sets) == cuts.tolist()
    assert as_states(system.tolerance(top=10**4).tolerated) == paths.tolist()
    assert system.minimal_path_sets(top=0).count == len(paths)
    blocks, bounded = system.importance().blocks, system.importance(seconds=0).fussell_vesely_bounds
    for link, down in enumerate(failed):
        holds = np.any([states & cut == cut for cut in cuts if cut >> link & 1], axis=0)
        block, (low, high) = blocks[f"L{link}"], bounded.get(f"L{link}", [blocks[f"L{link}"].fussell_vesely] * 2)
        got = [block.birnbaum, block.fussell_vesely, block.raw, 1 / block.rrw, block.structural]
        want = [
            chance[critical[link]].sum(),
            chance[holds].sum() / total,
            chance[down & ~works].sum() / q[link] / total,
            chance[~down & ~works].sum() / (1 - q[link]) / total,
            critical[link].mean(),
        ]
        assert got == pytest.approx(want, rel=1e-11, abs=0)
        assert low * (1 - 1e-12) <= want[1] <= high * (1 + 1e-12)


def test_the_sets_of_an_eight_by_eight_grid():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8))
    links, system = list(graph.edges), network(graph, (0, 63), [0.1] * 112)

    def connected(down):
        return nx.has_path(nx.restricted_view(graph, [], [links[link] for link in down]), 0, 63)

    paths = system.minimal_path_sets(max_order=14, top=20)
    assert (paths.count, paths.by_order[14]) == (789_360_053_252, 3432)  # OEIS A007764, and C(14, 7)
    assert all(len(path) == 14 and connected(set(range(112)) - set(path)) for path in map(numbers, paths.sets))
    for cut in map(numbers, system.minimal_cut_sets(top=60).sets):
        assert not connected(cut) and all(connected(set(cut) - {link}) for link in cut)
    assert system.tolerance(top=0).survives == 1


def test_fussell_vesely_that_does_not_fit_the_memory_is_bounded_closely():
    system = network(nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7)), (0, 48), [1e-3] * 84)
    with rbd.limits(memory="16M"):
        result = system.importance(seconds=math.inf)
    assert result.fussell_vesely_bounds and "known only between bounds" in str(result)
    for name, (low, high) in result.fussell_vesely_bounds.items():
        assert result.blocks[name].fussell_vesely is None
        assert result.blocks[name].criticality <= low * (1 + 1e-12) and low < high < 1.01 * low

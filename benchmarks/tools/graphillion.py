"""Graphillion. `traversal` is its order of the edges, and `parallel` says whether OpenMP takes all cores or one."""

import importlib

from graphillion import DiGraphSet, GraphSet, Universe, VertexSetSet

from benchmarks import models

_CORES = GraphSet.omp_get_max_threads()


def warm_up():
    importlib.import_module("networkx")
    network(models.grid(3), [0, 8], "bfs", parallel=True)


def network(links, terminals, traversal, parallel):
    """It takes no parallel links, so they are merged first."""
    GraphSet.omp_set_num_threads(_CORES if parallel else 1)
    fails = {}
    for link in links:
        if link[0] != link[1]:
            edge = tuple(sorted(link))
            fails[edge] = fails.get(edge, 1.0) * (1 - models.R)
    if not {end for edge in fails for end in edge}.issuperset(terminals):
        return 0.0
    Universe.set_universe(list(fails), traversal=traversal)
    return GraphSet.reliability({edge: 1 - q for edge, q in fails.items()}, terminals)


def graph_file(path, terminals, traversal, parallel):
    return network(*models.read_graph(path, terminals), traversal, parallel)


def curve(links, terminals, scales, times):
    """The family of working states is built once, and weighed at each time."""
    Universe.set_universe(links, traversal="bfs")
    working = GraphSet({}).supergraphs(GraphSet.paths(*terminals))
    chances = ({link: models.weibull(scale, t) for link, scale in zip(links, scales, strict=True)} for t in times)
    return [working.probability(each) for each in chances]


def failing_nodes(links, terminals):
    """Its `reliability` takes no failing nodes, so this goes through the family of paths, as `directed` does."""
    Universe.set_universe(links, traversal="bfs")
    working = VertexSetSet({}).supergraphs(GraphSet.paths(*terminals).to_vertexsetset())
    return working.probability({end: models.R for link in links for end in link})


def directed(links, terminals):
    DiGraphSet.set_universe(links, traversal="bfs")
    working = DiGraphSet({}).supergraphs(DiGraphSet.directed_st_paths(*terminals))
    return working.probability(dict.fromkeys(links, models.R))

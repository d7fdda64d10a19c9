"""The generated problems: as `.rbd` text, as lists of links or arcs, and as Open-PSA fault trees."""

import itertools
import math
import random
from pathlib import Path

R = 0.9  # of every link or block, unless the problem says otherwise
SHAPE = 1.5  # of every Weibull law


def weibull(scale, hours):
    return math.exp(-((hours / scale) ** SHAPE))


def grid(n):
    """The links of an n × n grid, to the right and downwards, between nodes numbered row by row."""
    return [(v, v + 1) for v in range(n * n) if (v + 1) % n] + [(v, v + n) for v in range(n * n - n)]


def streets(n):
    """A grid whose rows and columns run in turn one way and the other, so that it is full of loops."""
    return [(v, u) if (u // n if v == u + 1 else u % n) % 2 else (u, v) for u, v in grid(n)]


def complete(n):
    return list(itertools.combinations(range(n), 2))


def bridge_links(count):
    """Two-way bridges in a row, from node 0 to node 3 · count."""
    return [(at + u, at + v) for at in range(0, 3 * count, 3) for u, v in [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]]


def three_tree_links(count):
    """A planar network of treewidth 3: each new node is linked to the corners of a random triangle."""
    rng, links, triangles = random.Random(1), [(0, 1), (1, 2), (0, 2)], [(0, 1, 2)]
    for new in range(3, count):
        a, b, c = triangles.pop(rng.randrange(len(triangles)))
        links += [(a, new), (b, new), (c, new)]
        triangles += [(a, b, new), (a, c, new), (b, c, new)]
    return links


def read_graph(path, terminals):
    """For the peers, which read no files: the links of a graph file and its terminals (None for all), as numbers."""
    import networkx

    if path.endswith(".graphml"):
        graph = networkx.read_graphml(path, force_multigraph=True)
    else:
        graph = networkx.parse_gml(Path(path).read_text().replace("graph [", "graph [ multigraph 1", 1), label="id")
    numbers = dict(zip(map(str, graph), itertools.count()))
    return [(numbers[str(u)], numbers[str(v)]) for u, v in graph.edges()], [numbers[t] for t in terminals or numbers]


def grid_text(n, r=R, arrow="--"):
    return f"""
        block across[1..{n}, 1..{n - 1}], down[1..{n - 1}, 1..{n}]: {r}
        system grid {{
            node p[1..{n}, 1..{n}]
            for i in 1..{n}, j in 1..{n - 1} {{
                p[i, j] {arrow} across[i, j] {arrow} p[i, j+1]
                p[j, i] {arrow} down[j, i] {arrow} p[j+1, i]
            }}
            in -> p[1, 1]
            p[{n}, {n}] -> out
        }}"""


def node_grid_text(n):
    return f"""
        block p[1..{n}, 1..{n}]: {R}
        system grid {{
            for i in 1..{n}, j in 1..{n - 1} {{
                p[i, j] -- p[i, j+1]
                p[j, i] -- p[j+1, i]
            }}
            in -> p[1, 1]
            p[{n}, {n}] -> out
        }}"""


def links_text(links, arrow="--", laws=None):
    """Any network from node 0 to its last node, with every link written out."""
    last = max(map(max, links))
    blocks = [f"block L{i}: {law}" for i, law in enumerate(laws or [R] * len(links))]
    wires = [f"n{u} {arrow} L{i} {arrow} n{v}" for i, (u, v) in enumerate(links)]
    nodes = "node " + ", ".join(f"n{node}" for node in range(last + 1))
    return "\n".join([*blocks, "system network {", nodes, "in -> n0", *wires, f"n{last} -> out", "}"])


def series_text(count):
    blocks = [f"block B{i}: q = {1 + i % 97}e-8" for i in range(count)]
    return "\n".join([*blocks, "system line = " + " -> ".join(f"B{i}" for i in range(count))])


def weibull_text(scale):
    return f"life = weibull(scale = {scale}, shape = {SHAPE})"


def link_arcs(links):
    """One-way links as a block diagram: block Li stands between two junctions."""
    arcs = [arc for i, (u, v) in enumerate(links) for arc in [(f"n{u}", f"L{i}"), (f"L{i}", f"n{v}")]]
    return [("in", "n0"), *arcs, (f"n{max(map(max, links))}", "out")]


def bridge_arcs(count):
    """The textbook's one-way bridge, in which C2 feeds both C4 and C5, `count` times in series."""
    joints = ["in", *(f"j{i}" for i in range(1, count)), "out"]
    inner = [(1, 4), (3, 5), (2, 4), (2, 5)]
    arcs = []
    for i in range(count):
        arcs += [(joints[i], f"C{k}_{i}") for k in (1, 2, 3)] + [(f"C{u}_{i}", f"C{v}_{i}") for u, v in inner]
        arcs += [(f"C{k}_{i}", joints[i + 1]) for k in (4, 5)]
    return arcs


def bridges_text(count, laws):
    """`bridge_arcs`, three lines to a bridge."""
    joints = ["in", *(f"j{i}" for i in range(1, count)), "out"]
    lines = [f"block {name}: {law}" for name, law in laws.items()]
    lines += ["system chain {", "node " + ", ".join(joints[1:-1])]
    for i, (start, end) in enumerate(itertools.pairwise(joints)):
        lines += [f"{start} -> C1_{i} -> C4_{i} -> {end}", f"{start} -> C3_{i} -> C5_{i} -> {end}"]
        lines += [f"{start} -> C2_{i} -> (C4_{i} | C5_{i})"]
    return "\n".join([*lines, "}"])


def vote_text(need, blocks):
    lines = [f"block {name}: {r}" for name, r in blocks.items()]
    return "\n".join([*lines, f"system farm = {need} of ({', '.join(blocks)})"])


def fault_tree(gates, blocks):
    """Open-PSA text. `gates` maps names to (kind with any attributes, inputs), and `blocks` names to reliabilities."""

    def gate(name, kind, inputs):
        body = "".join(f'<event name="{each}"/>' for each in inputs)
        body = f"<{kind}>{body}</{kind.split()[0]}>" if len(inputs) > 1 else body
        return f'<define-gate name="{name}">{body}</define-gate>'

    parts = [gate(name, *definition) for name, definition in gates.items()]
    parts += [
        f'<define-basic-event name="{b}"><float value="{1 - r}"/></define-basic-event>' for b, r in blocks.items()
    ]
    return '<opsa-mef><define-fault-tree name="tree">\n' + "\n".join(parts) + "\n</define-fault-tree></opsa-mef>"


def mesh_gates(links):
    """One-way links without loops: a node is cut off when each link into it has failed or comes from one that is."""
    gates = {}
    for i, (u, v) in enumerate(links):
        gates[f"via{i}"] = ("or", [f"L{i}", f"n{u}"] if u else [f"L{i}"])
        gates.setdefault(f"n{v}", ("and", []))[1].append(f"via{i}")
    return gates


def bridge_gates(count):
    """The cut sets of `bridge_links`."""
    cuts = {"a": (0, 1), "b": (3, 4), "c": (0, 2, 4), "d": (1, 2, 3)}
    gates = {f"{c}{i}": ("and", [f"L{5 * i + k}" for k in cut]) for i in range(count) for c, cut in cuts.items()}
    return gates | {"top": ("or", list(gates))}

"""Generated plants with capacities: as `.rbd` text, and as arcs with each block's reliability and capacity."""

import random

from benchmarks import models


def _units(count, least, most):
    draw = random.Random(count)
    return {f"L{i}": (round(draw.uniform(0.9, 0.99), 4), draw.randint(least, most)) for i in range(count)}


def _declared(units):
    return "".join(f"block {name}: {r}, capacity = {capacity}\n" for name, (r, capacity) in units.items())


def stages(count, wide):
    """`count` unequal units of 10 to 400, in a series of stages that each have `wide` of them in parallel."""
    units = _units(count, 10, 400)
    rows = [list(units)[start : start + wide] for start in range(0, count, wide)]
    joints = ["in", *(f"J{number}" for number in range(1, len(rows))), "out"]
    arcs = [arc for i, row in enumerate(rows) for name in row for arc in [(joints[i], name), (name, joints[i + 1])]]
    lists = ", ".join(f"parallel({', '.join(row)})" for row in rows)
    return f"{_declared(units)}system plant = series({lists})", {"arcs": arcs, "units": units}


def grid(n, arrow):
    """A grid from corner to corner, whose links carry 1 to 3. The arcs are those of the one-way grid."""
    links = models.grid(n)
    units, ends = _units(len(links), 1, 3), {0: "in", n * n - 1: "out"}
    nodes = [ends.get(node, f"n{node}") for node in range(n * n)]
    lines = "\n".join(
        f"{nodes[u]} {arrow} {name} {arrow} {nodes[v]}" for name, (u, v) in zip(units, links, strict=True)
    )
    arcs = [arc for name, (u, v) in zip(units, links, strict=True) for arc in [(nodes[u], name), (name, nodes[v])]]
    return f"{_declared(units)}system grid {{\nnode {', '.join(nodes[1:-1])}\n{lines}\n}}", {
        "arcs": arcs,
        "units": units,
    }

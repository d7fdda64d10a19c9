"""Seeded random plants against the enumeration of all levels, with networkx's maximum flow."""

import math
import random
from collections import defaultdict
from fractions import Fraction
from itertools import product

import networkx as nx
import pytest

import rbd

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

UNLIMITED = 10**6  # in tenths, as all capacities here are


class Plant:
    """`text` is the model. `value(state)` is its capacity, or None while it is down, for a level of each variable."""

    def __init__(self, seed):
        self.random, self.lines, self.variables, self.unlimited = random.Random(seed), [], {}, []
        self.count, self.cause = 0, []
        formula, self.value = self.part(3, ())
        if len(self.cause) > 1:
            self.lines.append(f"common_cause {', '.join(self.cause)}: beta = 0.25")
        self.text = "\n".join([*self.lines, f"system top = {formula}"])

    def name(self, letter):
        self.count += 1
        return f"{letter}{self.count}"

    def block(self, copies, plain=False):
        kind, name = self.random.random(), self.name("B")
        if kind < 0.15 and self.unlimited and not copies and not plain:
            return self.random.choice(self.unlimited)
        tenths = self.random.choice([1, 2, 2, 3, 5, 0] if kind > 0.9 else [1, 2, 3])
        tenths = UNLIMITED if kind < 0.3 else tenths
        if 0.3 < kind < 0.42 and not plain:
            low = self.random.choice([0, 0, 1])
            data, levels = (
                f"capacity = ({low / 10}, 0.4, 0.2), chances = (0.1, 0.6, 0.3)",
                {low or None: 0.1, 4: 0.6, 2: 0.3},
            )
        else:
            q = self.random.choice([0.2, 0.2, 0.35])
            data, levels = f"q = {q}" + f", capacity = {tenths / 10}" * (tenths < UNLIMITED), {None: q, tenths: 1 - q}
            if q == 0.2 and not plain and self.random.random() < 0.6:
                self.cause.append(name)
        self.lines.append(f"block {name}: {data}")
        self.variables |= {(name, at): levels for at in product(*map(range, copies))}

        def value(state, at):
            return None if name in self.cause and state["cause"] else state[name, at[: len(copies)]]

        self.unlimited += [(name, value)] * (tenths == UNLIMITED and not copies and not plain)
        return name, value

    def part(self, depth, copies):
        kinds = ["series", "parallel", "vote", "copies", "wiring", "standby", "block"]
        kind = self.random.choice(kinds[: 7 - (depth == 3)]) if depth and len(self.variables) < 4 else "block"
        if kind in ("block", "wiring", "standby"):
            return getattr(self, kind)(copies)
        size = self.random.choice([2, 2, 3])
        if kind == "copies":
            formula, value = self.part(depth - 1, (*copies, size))
            self.lines.append(f"system {(name := self.name('S'))} = {formula}")
            members, kind = f"{size} * {name}", self.random.choice(kinds[:3])
            values = [lambda state, at, n=n: value(state, (*at[: len(copies)], n)) for n in range(size)]
        else:
            parts = dict(self.part(depth - 1, copies) for _ in range(size))
            members, values = ", ".join(parts), list(parts.values())
        need = {"series": len(values), "parallel": 1}.get(kind) or self.random.randint(1, len(values))

        def joined(state, at):
            working = [each for value in values if (each := value(state, at)) is not None]
            return None if len(working) < need else min(min(working) if kind == "series" else sum(working), UNLIMITED)

        return (f"{need} of ({members})" if kind == "vote" else f"{kind}({members})"), joined

    def standby(self, copies):
        parts = dict(self.block(copies, plain=True) for _ in range(self.random.choice([2, 3])))

        def first(state, at):
            return next((each for value in parts.values() if (each := value(state, at)) is not None), None)

        return f"standby({', '.join(parts)})", first

    def wiring(self, copies):
        """A bridge with links that run one way or both, in which one junction may be a block."""
        ends = [("in", "x"), ("in", "y"), ("x", "y"), ("x", "out"), ("y", "out")]
        links = [
            (*self.random.choice([pair, pair, pair[::-1]] if i == 2 else [pair]), i) for i, pair in enumerate(ends)
        ]
        own = self.block(copies, plain=True) if self.random.random() < 0.4 else None
        parts = [self.block(copies, plain=i > 1) for i in range(5)]
        if parts[0] == parts[1]:
            parts[1] = self.block(copies, plain=True)
        both = self.random.random() < 0.6
        place = {"in": "in", "out": "out", "x": own[0] if own else "x", "y": "y"}
        lines = [f" {'--' if both and i == 2 else '->'} ".join([place[a], parts[i][0], place[b]]) for a, b, i in links]
        self.lines.append(f"system {(name := self.name('W'))} {{ node y{', x' * (not own)}; {'; '.join(lines)} }}")
        known = {}

        def flow(state, at):
            key = (*(value(state, at) for _, value in parts), own[1](state, at) if own else UNLIMITED)
            if key not in known:
                graph = nx.DiGraph()
                graph.add_nodes_from(["in", "out"])
                arcs = [(a, b, i) for a, b, i in links] + [(links[2][1], links[2][0], 2)] * both
                arcs = [("x'" if a == "x" else a, b, i) for a, b, i in arcs] + [("x", "x'", 5)]
                graph.add_edges_from((a, b, {"capacity": key[i]}) for a, b, i in arcs if key[i] is not None)
                works = nx.has_path(graph, "in", "out")
                known[key] = min(nx.maximum_flow_value(graph, "in", "out"), UNLIMITED) if works else None
            return known[key]

        return name, flow

    def levels(self):
        """In tenths. A member of the common cause fails by itself with 0.75 q, and they all do with 0.25 q."""
        shared = len(self.cause) > 1
        variables = {"cause": {True: 0.05, False: 0.95} if shared else {False: 1.0}}
        for (name, at), levels in self.variables.items():
            split = shared and name in self.cause
            variables[name, at] = dict(zip(levels, (0.15, 0.85), strict=True)) if split else levels
        found = defaultdict(float)
        for choice in product(*(levels.items() for levels in variables.values())):
            state = dict(zip(variables, (level for level, _ in choice), strict=True))
            found[self.value(state, ()) or 0] += math.prod(chance for _, chance in choice)
        return dict(sorted(found.items()))


def small_plants(seeds):
    plants = ((seed, Plant(seed)) for seed in seeds)
    return [
        seed for seed, plant in plants if math.prod(map(len, plant.variables.values())) < 1500 and "capa" in plant.text
    ]


@pytest.mark.parametrize("seed", small_plants(range(40)))
def test_the_levels_and_every_demand(seed):
    plant = Plant(seed)
    model, wanted = rbd.parse(plant.text), plant.levels()
    found = {level.capacity: level.probability for level in model.system().capacity(method="exact").levels}
    assert found == pytest.approx({math.inf if c == UNLIMITED else c / 10: p for c, p in wanted.items()}, rel=1e-10)
    for tenths in random.Random(seed).sample(range(1, 10), 3):
        system = model.with_demand(tenths / 10).system()
        short = sum(p for c, p in wanted.items() if c < tenths)
        served = sum(p * Fraction(min(c, tenths), tenths) for c, p in wanted.items())
        result = system.capacity()
        assert (system.unreliability(), result.loss_of_load) == pytest.approx((short, short), rel=1e-10)
        assert result.production_availability == pytest.approx(served, rel=1e-10)


@pytest.mark.parametrize("seed", small_plants(range(100, 112)))
def test_an_estimate_holds_the_truth(seed):
    system = rbd.parse(Plant(seed).text + "\ndemand 0.3").system()
    exact, estimate = system.capacity(), system.capacity(method="simulation", seconds=0).to_dict()
    assert estimate["method"] == "simulation"
    for key in ("loss_of_load", "production_availability", "unserved"):
        width = estimate[f"{key}_high"] - estimate[f"{key}_low"]
        assert abs(estimate[key] - getattr(exact, key)) <= width + 1e-12


@pytest.mark.parametrize("seed", range(2, 6))
def test_a_mesh_from_a_graph(seed):
    """The sweep, on two-way and one-way meshes whose nodes may have capacities too."""
    draw = random.Random(seed)
    graph = nx.gnm_random_graph(5, 8, seed, directed=seed % 2)
    items = [*(data for *_, data in graph.edges(data=True)), graph.nodes[2]]
    for data in items:
        data.update(capacity=draw.randint(1, 3), reliability=draw.choice([0.6, 0.9, 1, 1] if seed > 3 else [0.6, 0.9]))
    wanted = defaultdict(float)
    for state in product(*([1] if data["reliability"] == 1 else [0, 1] for data in items)):
        left = nx.DiGraph([(2, -2, {"capacity": items[-1]["capacity"] * state[-1]})])
        left.add_nodes_from(graph)
        for (a, b, data), up in zip(graph.edges(data=True), state, strict=False):
            for tail, head in [(a, b), (b, a)][: 2 - graph.is_directed()] * up:
                left.add_edge(-2 if tail == 2 else tail, head, capacity=data["capacity"])
        chances = (
            data["reliability"] if up else 1 - data["reliability"] for data, up in zip(items, state, strict=True)
        )
        wanted[nx.maximum_flow_value(left, 0, 4)] += math.prod(chances)
    model = rbd.from_networkx(graph, [0, 4])
    assert {each.capacity: each.probability for each in model.system().capacity().levels} == pytest.approx(wanted)
    assert model.with_demand(2).system().unreliability() == pytest.approx(wanted[0] + wanted[1])

"""Random static missions, and their answers by enumeration of the phase in which each block fails."""

import itertools
import math
import random

import networkx as nx

import rbd

BRIDGE = ["in {0} x", "in {1} y", "x {2} y", "y {2} x", "x {3} out", "y {4} out"]


class Flight:
    """Each formula is kept as its text and as a function of the set of blocks that work."""

    def __init__(self, seed, *, blocks=5, most_phases=4, negations=False):
        self.random = choose = random.Random(seed)
        self.names = list("ABCDEFG"[:blocks])
        self.times = [choose.choice([0, 0.5, 1, 2, 3]) for _ in range(choose.randint(1, most_phases))]
        self.lines, self.laws, self.stress, self._named = [], {}, {}, []
        for name in self.names:
            self._block(name)
        self._fixed = [name for name in self.names if negations and name not in self.stress]
        self.systems = []
        for index, time in enumerate(self.times):
            text, works = self._formula(2)
            self.systems.append(works)
            self.lines += [f"system s{index} = {text}", f"phase p{index}: time = {time} h, system = s{index}"]
        self.text = "\n".join(self.lines)

    def system(self):
        return rbd.parse(self.text).system()

    def _block(self, name):
        choose = self.random
        scale, shape, q = choose.uniform(3, 30), choose.choice([0.7, 1, 2.5]), choose.uniform(0.01, 0.4)
        if choose.random() < 0.2:
            self.lines.append(f"block {name}: q = {q}")
            self.laws[name] = lambda age: 1 - q
            return
        self.lines.append(f"block {name}: life = weibull(scale = {scale} h, shape = {shape})")
        self.laws[name] = lambda age: math.exp(-((age / scale) ** shape))
        self.stress[name] = [choose.choice([0, 0.5, 1, 1, 3]) for _ in self.times]
        self.lines.append(f"stress {name}: " + ", ".join(f"p{j} = {s}" for j, s in enumerate(self.stress[name])))

    def _formula(self, depth):
        choose = self.random
        if self._named and choose.random() < 0.15:
            return choose.choice(self._named)
        if not depth or choose.random() < 0.15:
            name = choose.choice(self.names)
            if name in self._fixed and choose.random() < 0.5:
                return f"(not {name})", lambda up: name not in up
            return name, lambda up: name in up
        if len(self.names) >= 5 and choose.random() < 0.1:
            return self._bridge()
        parts = dict(self._formula(depth - 1) for _ in range(choose.randint(2, 4)))
        need = choose.randint(1, len(parts))
        made = f"{need} of ({', '.join(parts)})", lambda up: sum(works(up) for works in parts.values()) >= need
        return self._name(f"= {made[0]}", made[1]) if choose.random() < 0.3 else made

    def _bridge(self):
        a, b, c, d, e = names = self.random.sample(self.names, 5)
        links = [link.format(*names).split() for link in BRIDGE]

        def works(up):
            graph = nx.DiGraph([(tail, head) for tail, block, head in links if block in up])
            graph.add_nodes_from(["in", "out"])
            return nx.has_path(graph, "in", "out")

        wires = f"in -> {a} -> x -> {d} -> out; in -> {b} -> y -> {e} -> out; x -- {c} -- y"
        return self._name(f"{{ node x, y; {wires} }}", works)

    def _name(self, body, works):
        self._named.append((f"part{len(self._named)}", works))
        self.lines.append(f"system {self._named[-1][0]} {body}")
        return self._named[-1]

    def survival(self, name, times=None):
        """At the end of each phase."""
        paces = self.stress.get(name, [1] * len(self.times))
        ages = itertools.accumulate(time * pace for time, pace in zip(times or self.times, paces, strict=False))
        return [self.laws[name](age) for age in ages]

    def histories(self, times=None, held=None):
        """Each way for the blocks to fail, as the first phase by whose end each is down, and its chance."""
        outcomes = []
        for name in self.names:
            alive = [1, *(held or {}).get(name, self.survival(name, times)), 0]
            outcomes.append([(j, a - b) for j, (a, b) in enumerate(itertools.pairwise(alive)) if a != b])
        for history in itertools.product(*outcomes):
            yield {n: j for n, (j, _) in zip(self.names, history, strict=True)}, math.prod(p for _, p in history)

    def unreliabilities(self, times=None, held=None):
        """Up to the end of each phase."""
        count = len(times or self.times)
        lost, verdicts = [0.0] * count, {}
        for failing, chance in self.histories(times, held):
            for phase in range(count):
                key = phase, frozenset(name for name, when in failing.items() if when > phase)
                if key not in verdicts:
                    verdicts[key] = self.systems[phase](key[1])
                if not verdicts[key]:
                    lost[phase] += chance
                    break
        return list(itertools.accumulate(lost))

    def cuts(self):
        """The pairs of a set and a phase that lose the mission, and that no other such pair covers."""
        subsets = [frozenset(c) for k in range(len(self.names) + 1) for c in itertools.combinations(self.names, k)]
        fatal = {(c, j) for c in subsets for j, works in enumerate(self.systems) if not works(set(self.names) - c)}
        return {(c, j) for c, j in fatal if not any(d <= c and k >= j and (d, k) != (c, j) for d, k in fatal)}

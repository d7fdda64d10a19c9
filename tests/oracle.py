"""An independent reference: random diagrams, and their answers by enumerating every state.

Nothing here uses the engine.
"""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

from rbd.model.diagram import Diagram
from rbd.model.law import Fixed
from rbd.model.structure import Block, Copies, Not, Parallel, Place, Series, Subsystem, Vote, Wiring, name_of


class Oracle:
    """`blocks` maps each component's name, such as `A` or `train#2.A`, to its block."""

    def __init__(self, root):
        self.blocks = {}
        self._numbers = Counter()
        self._known = {}
        self._test = self._compile(root, "")

    def works(self, failed):
        return self._test(set(failed))

    def states(self):
        """Every set of failed components."""
        names = list(self.blocks)
        for size in range(len(names) + 1):
            yield from map(frozenset, itertools.combinations(names, size))

    def probability(self, failed):
        """The chance, as a fraction, that just these components have failed."""
        return math.prod(
            Fraction(block.life.q) if name in failed else 1 - Fraction(block.life.q)
            for name, block in self.blocks.items()
        )

    def unreliability(self):
        return sum((self.probability(state) for state in self.states() if not self.works(state)), Fraction(0))

    def _compile(self, node, prefix):
        if (node, prefix) not in self._known:
            self._known[node, prefix] = self._translate(node, prefix)
        return self._known[node, prefix]

    def _block(self, block, name):
        name = block.name if block.common else name
        self.blocks[name] = block
        return lambda failed: name not in failed

    def _translate(self, node, prefix):
        if isinstance(node, Block):
            return self._block(node, prefix + node.name)
        if isinstance(node, Subsystem):
            return self._compile(node.part, prefix)
        if isinstance(node, Not):
            inner = self._compile(node.part, prefix)
            return lambda failed: not inner(failed)
        if isinstance(node, Wiring):
            parts = [place.part and self._compile(place.part, prefix) for place in node.places]
            return lambda failed: _connected(node, [part is None or part(failed) for part in parts])
        tests = [test for member in node.members for test in self._members(member, prefix)]
        need = len(tests) if isinstance(node, Series) else 1 if isinstance(node, Parallel) else node.need
        return lambda failed: sum(test(failed) for test in tests) >= need

    def _members(self, member, prefix):
        if not isinstance(member, Copies):
            return [self._compile(member, prefix)]
        base = prefix + name_of(member.part)
        first = self._numbers[base] + 1
        self._numbers[base] += member.count
        names = [f"{base}#{number}" for number in range(first, first + member.count)]
        if isinstance(member.part, Block):
            return [self._block(member.part, name) for name in names]
        return [self._compile(member.part, name + ".") for name in names]


def _connected(wiring, up):
    live = {wiring.source} if up[wiring.source] else set()
    while True:
        feeds = Counter(head for tail, head in set(wiring.arcs) if tail in live)
        more = {place for place, count in feeds.items() if up[place] and count >= wiring.places[place].need} - live
        if not more:
            return live.issuperset(wiring.targets)
        live |= more


def random_diagram(seed, *, size=10, negation=False, copies=True):
    """A diagram of at most `size` components that mixes formulas, wiring, votes, mirrors and copies."""
    rng = random.Random(seed)
    while True:
        root = _Maker(rng, size, negation, copies).structure(3, top=True)
        if size // 2 <= len(Oracle(root).blocks) <= size:
            return Diagram("random", root)


class _Maker:
    def __init__(self, rng, size, negation, copies):
        self.rng, self.size, self.negation, self.copies = rng, size, negation, copies
        self.blocks, self.systems = [], []
        self.mirroring = rng.choice([0, 0.1, 0.3])

    def block(self):
        if self.blocks and (len(self.blocks) >= self.size or self.rng.random() < self.mirroring):
            return self.rng.choice(self.blocks)
        self.blocks.append(Block(f"B{len(self.blocks)}", Fixed.failing(self.rng.randint(1, 60) / 100)))
        return self.blocks[-1]

    def structure(self, depth, top=False):
        rng = self.rng
        if not top and (depth == 0 or rng.random() < 0.7):
            return rng.choice(self.systems) if self.systems and rng.random() < self.mirroring / 2 else self.block()
        if self.negation and rng.random() < 0.2:
            return Not(self.structure(depth - 1))
        part = self.wiring(depth) if rng.random() < (0.7 if top else 0.25) else self.formula(depth)
        self.systems.append(Subsystem(f"S{len(self.systems)}", part))
        return self.systems[-1]

    def formula(self, depth):
        rng = self.rng
        members = list(dict.fromkeys(self.structure(depth - 1) for _ in range(rng.randint(2, 4))))
        if self.copies and rng.random() < 0.3:
            members.append(Copies(rng.randint(0, 3), rng.choice(self.systems + self.blocks)))
        kind = rng.choice([Series, Parallel, Vote])
        return Vote(rng.randint(1, len(members)), tuple(members)) if kind is Vote else kind(tuple(members))

    def wiring(self, depth):
        rng = self.rng
        count = rng.randint(4, 7)
        two_way, failing, linked = rng.choice([0, 0.5, 1]), rng.choice([0, 0.3, 0.9]), rng.choice([0.2, 0.8, 1])
        voting = rng.choice([0, 0, 0.3])
        places = []
        for index in range(count):
            if rng.random() < failing:
                places.append(Place(f"n{index}", self.structure(depth - 1) if rng.random() < 0.2 else self.block()))
            else:
                places.append(Place(f"n{index}", need=2 if index > 1 and rng.random() < voting else 1))
        pairs = [(rng.randrange(max(0, head - 3), head), head) for head in range(1, count)]
        pairs += [tuple(rng.sample(range(count), 2)) for _ in range(rng.randint(2, 7))]
        arcs = []
        for tail, head in pairs:
            chain = [tail, head] if tail < head or rng.random() < 0.4 else [head, tail]
            if rng.random() < linked:
                chain.insert(1, len(places))
                part = self.structure(depth - 1) if rng.random() < 0.2 else self.block()
                places.append(Place(f"l{len(places)}", part))
            arcs += itertools.pairwise(chain)
            if rng.random() < two_way:
                arcs += itertools.pairwise(reversed(chain))
        others = rng.choice([0, 0, 0, 1, count - 2])
        targets = (*sorted(rng.sample(range(1, count - 1), others)), count - 1)
        return Wiring(tuple(places), tuple(dict.fromkeys(arcs)), 0, targets)

"""Seeded random design problems with lives, repair and proof tests, measured by the analyses' own entry points."""

import itertools
import random
from functools import cached_property

import rbd
from rbd import language
from rbd.model.structure import Block, Copies, children

MEASURES = {
    "unreliability": lambda system: system.unreliability(),
    "mttf": lambda system: system.mttf(),
    "unavailability": lambda system: system.availability().unavailability,
    "pfd_avg": lambda system: system.safety().pfd_avg,
    "unsafety": lambda system: system.safety().unsafety,
}


class TimedProblem:
    """Two or three modules over up to three parameters, some of which help one module and burden another."""

    def __init__(self, seed, size=4, tested=False):
        self.rng, self.size, self.tested = random.Random(seed), size, tested
        self.lines, self.ranges = ["mission 3000 h"], {}
        first, second, third = self._module(), self._module(), self._block()
        self.lines.append(
            "system top = "
            + self.rng.choice(
                [
                    f"{first} -> {second} -> {third}",
                    f"{first} -> {second} | {third}",
                    f"2 of ({first}, {second}, {third})",
                    f"{first} -> {second} | {second} -> {third} | {third} -> {self._block()}",
                ]
            )
        )
        lets = [f"let {name} = {values[-1]} in {values[0]}..{values[-1]}" for name, values in self.ranges.items()]
        self.text = "\n".join(lets + self.lines)

    @cached_property
    def systems(self):
        """The system for each choice of the parameters, in the order of `ranges`."""
        source = language.parse(self.text)
        return {
            point: rbd.Model(source.build(dict(zip(self.ranges, point, strict=True)), searching=True)).system("top")
            for point in itertools.product(*self.ranges.values())
        }

    def table(self, measure):
        return {point: MEASURES[measure](system) for point, system in self.systems.items()}

    def costs(self):
        return {point: _cost(system._diagram.root) for point, system in self.systems.items()}

    def _count(self):
        if len(self.ranges) > 2 or (self.ranges and self.rng.random() < 0.25):
            return self.rng.choice(list(self.ranges))
        self.ranges[name := f"n{len(self.ranges)}"] = range(1, self.size + 1)
        return name

    def _block(self, life=None, more=None, cost=None):
        rng, name = self.rng, f"B{len(self.lines)}"
        life = life or f"mttf = {rng.randint(2, 30) * 1000}"
        more = more or f"mttr = {rng.randint(1, 99)}"
        more += f", test_interval = {rng.choice([500, 1000, 1000])}" * self.tested
        self.lines.append(f"block {name}: {life}, {more}, cost = {cost or rng.randint(1, 9)}")
        return name

    def _module(self):
        count, block = self._count, self._block
        formula = self.rng.choice(
            [
                lambda: f"parallel({count()} * {block()})",
                lambda: f"2 of ({count()} * {block()}, {block()})",
                lambda: f"{count()} of ({self.size} * {block()})",
                lambda: f"parallel({(n := count())} * {block()}) -> series({n} * {block('mttf = 2e5')})",
                lambda: f"standby({count()} * {block()}, switch = 0.95)",
                lambda: f"standby({count()} * {block(f'mttf = 9000 / {count()}')})",
                lambda: block(f"mttf = 4000 * {(grade := count())}", cost=f"{grade} ^ 2"),
                lambda: block(f"life = weibull(scale = 9000, shape = 0.5 + {count()} / 2)"),
                lambda: block(more=f"mttr = 90 / {(n := count())}, coverage = 1 - 1 / {n}", cost=f"2 * {n}"),
            ]
        )()
        self.lines.append(f"system S{len(self.lines)} = {formula}")
        return f"S{len(self.lines) - 1}"


def _cost(node):
    """Copies written out, and a mirrored block once."""
    own, copied, stack, seen = {}, 0.0, [node], set()
    while stack:
        if (node := stack.pop()) in seen:
            continue
        seen.add(node)
        if isinstance(node, Block):
            own[node.name] = node.cost
        elif isinstance(node, Copies):
            copied += node.count * _cost(node.part)
        else:
            stack += children(node)
    return copied + sum(own.values())

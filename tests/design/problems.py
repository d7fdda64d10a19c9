"""Seeded random design problems, and their answers by brute force. Nothing here uses `rbd.design`."""

import itertools
import random
from dataclasses import dataclass
from decimal import Decimal

from rbd import language
from rbd.analysis.reliability import reliability
from rbd.compile.planner import build_plan
from tests.oracle import Oracle


@dataclass(frozen=True)
class Design:
    values: dict
    q: Decimal
    cost: Decimal
    weight: Decimal


class RandomProblem:
    """A few modules of every kind that a search treats differently, joined in one of several ways."""

    def __init__(self, seed, most=300):
        self.rng = rng = random.Random(seed)
        while True:
            self.lines, self.ranges, self.blocks = [], {}, 0
            modules = [self._named(self._module()) for _ in range(rng.randint(2, 3))]
            self.lines.append(self._top(modules))
            if 20 <= len(list(itertools.islice(self._points(), most + 1))) <= most:
                break
        lets = [f"let {name} = {values[-1]} in {values[0]}..{values[-1]}" for name, values in self.ranges.items()]
        self.text = "\n".join(lets + self.lines)

    def designs(self):
        source = language.parse(self.text)
        for point in self._points():
            values = dict(zip(self.ranges, point, strict=True))
            diagram = source.build(values, searching=True).diagram("top")
            q = reliability(diagram, build_plan(diagram), None)._chances.q
            parts = Oracle(diagram.root).blocks.values()
            cost, weight = (sum(Decimal(repr(getattr(part, key))) for part in parts) for key in ("cost", "weight"))
            yield Design(values, q, cost, weight)

    def _points(self):
        return itertools.product(*self.ranges.values())

    def _count(self):
        if self.ranges and self.rng.random() < 0.2:
            return self.rng.choice(list(self.ranges))
        low = self.rng.choice([0, 0, 1])
        self.ranges[name := f"n{len(self.ranges)}"] = range(low, low + self.rng.randint(2, 4))
        return name

    def _block(self, chance=None, cost=None):
        rng, self.blocks = self.rng, self.blocks + 1
        cost = cost or rng.choice([rng.randint(1, 9), rng.randint(1, 90) / 10])
        chance = chance or f"r = {rng.randint(50, 99)}%"
        self.lines.append(f"block B{self.blocks}: {chance}, cost = {cost}, weight = {rng.randint(1, 9)}")
        return f"B{self.blocks}"

    def _named(self, formula):
        self.lines.append(f"system S{len(self.lines)} = {formula}")
        return f"S{len(self.lines) - 1}"

    def _module(self):
        count, block = self._count, self._block
        return self.rng.choice(
            [
                lambda: f"parallel({count()} * {block()})",
                lambda: f"parallel({count()} * {block()}, {count()} * {block()})",
                lambda: f"2 of ({count()} * {block()}, {count()} * {block()}, {block()})",
                lambda: f"{count()} of (3 * {block()})",
                lambda: f"parallel({count()} * ({block()} -> series({count()} * {block()})))",
                lambda: f"parallel(({count()} + 1) * {block()}) -> series({count()} * {block('r = 0.98')})",
                lambda: block(f"q = 0.3 ^ ({(grade := count())} + 1)", f"2 * {grade} ^ 2 + 1"),
                lambda: f"parallel(2 * {block(f'r = 0.95 - 0.1 * {count()}')})",
            ]
        )()

    def _top(self, modules):
        first, second, *more = modules
        third = more[0] if more else self._block()
        return (
            "system top "
            + self.rng.choice(
                [
                    lambda: f"= {first} -> {second} -> {third}",
                    lambda: f"= {first} -> {second} -> {third}",
                    lambda: f"= {first} -> {second} | {third}",
                    lambda: f"= 2 of ({first}, {second}, {third})",
                    lambda: f"= {first} -> {second} | {first} -> {third} | {third} -> {self._block()}",
                    lambda: f"= {first} -> not {second} | {third}",
                    lambda: f"= {first} -> {second} -> {third}\ncommon_cause {self._block()}, B1: beta = 0.2",
                    lambda: (
                        f"{{ node x, y; in -> {first} -> x -> {second} -> out; x -- {third} -- y\n"
                        f"in -> {self._block()} -> y -> {self._block()} -> out }}"
                    ),
                ]
            )()
        )

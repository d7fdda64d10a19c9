"""The exact distribution of a formula. Independent parts combine as distributions, and shared ones are pivoted on."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from rbd.analysis.capacity import distributions
from rbd.analysis.capacity.distributions import Outcomes
from rbd.analysis.capacity.leaves import Leaves, below
from rbd.compile.logic import Logic, LogicNode
from rbd.compile.modules import Modules
from rbd.model.capacity.supply import Supply
from rbd.model.capacity.sweep import HINT
from rbd.recursion import Recursive, unwind
from rbd.resources import report, require_memory

_MANY_COPIES = 2000  # from which the binomial law is quicker than doubling


class _Sharing:
    """Which formulas under `top` share anything. Copies count as the common causes inside them."""

    def __init__(self, top: Supply) -> None:
        logic, self.numbers = Logic(), dict[Supply, int]()
        self._order = below(top, _outer_parts)
        for supply in self._order:
            parts = tuple(self.numbers[part] for part in _outer_parts(supply))
            self.numbers[supply] = logic.add(LogicNode("series", parts, len(self.numbers)))
        self.modules = Modules(logic, self.numbers[top])

    def is_private(self, supply: Supply) -> bool:
        return supply.kind == "constant" or self.modules.is_private(self.numbers[supply])

    def clusters(self, parts: Sequence[Supply]) -> list[list[Supply]]:
        """These parts of a module, in groups that share nothing with each other."""
        varying = [part for part in parts if not self.is_private(part)]
        found = self.modules.clusters(list(dict.fromkeys(self.numbers[part] for part in varying)))
        groups = [[part for part in varying if self.numbers[part] in numbers] for numbers in map(set, found)]
        return [[part] for part in parts if self.is_private(part)] + groups

    def pivot(self, top: Supply) -> Supply:
        """The module that `top` uses in most positions. The parts of `top` must not all be private."""
        uses = {top: 1}
        is_module = self.modules.is_module
        inside = below(top, lambda part: _outer_parts(part) * (part is top or not is_module(self.numbers[part])))
        for supply in reversed(inside):
            for part in _outer_parts(supply) * (supply is top or not is_module(self.numbers[supply])):
                uses[part] = uses.get(part, 0) + uses[supply]
        return max((part for part in inside[:-1] if is_module(self.numbers[part])), key=uses.__getitem__)


def _outer_parts(supply: Supply) -> tuple[Supply, ...]:
    if supply.count:
        return tuple(part for part in below(supply) if part.kind == "leaf" and getattr(part.data, "common", False))
    return () if supply.kind == "group" else tuple(part for part in supply.parts if part.kind != "constant")


class Pivoting:
    """Solves formulas of independent `leaves`. Each remainder of a pivot is solved once."""

    def __init__(self, leaves: Leaves) -> None:
        self._leaves, self._supplies = leaves, leaves.supplies
        self._solved: dict[Supply, Outcomes] = {}
        self._cells = 0
        self._flows = {supply.data: supply for supply in below(leaves.top) if supply.kind == "flow"}

    def outcomes(self, supply: Supply) -> Outcomes:
        return unwind(self._solve(supply, None))

    def _solve(self, supply: Supply, sharing: _Sharing | None) -> Recursive[Outcomes]:
        """`supply` is a module in `sharing`, or stands alone."""
        if supply.kind == "constant":
            return Outcomes(self._supplies.scale.array([supply.value]), np.ones(1))
        if supply.kind in ("leaf", "group"):
            return self._leaves.outcomes(supply)
        if supply not in self._solved:
            self._solved[supply] = made = yield self._new(supply, sharing or _Sharing(supply))
            self._cells += len(made.values) + 50
            require_memory(16 * self._cells + 400 * len(self._supplies), "pivoting on the shared blocks", HINT)
        return self._solved[supply]

    def _new(self, supply: Supply, sharing: _Sharing) -> Recursive[Outcomes]:
        if supply.count:
            if events := _outer_parts(supply):
                return (yield self._pivot(supply, events[0]))
            return self._copies(supply, (yield self._solve(supply.parts[0], None)))
        clusters = [[part] for part in supply.parts]
        if not all(map(sharing.is_private, supply.parts)):
            clusters = sharing.clusters(supply.parts)
            if supply.kind == "flow" or supply.need or len(clusters) == 1:
                return (yield self._pivot(supply, sharing.pivot(supply)))
        join = self._supplies.least if supply.kind == "least" else self._supplies.sum
        parts = []
        for cluster in clusters:
            private = sharing.is_private(cluster[0])
            parts.append((yield self._solve(cluster[0], sharing) if private else self._solve(join(cluster), None)))
        top = self._supplies.top
        if supply.kind == "flow":
            return distributions.flow(self._supplies.diagram(self._flows[supply.data], top), parts)
        if supply.kind == "least":
            return distributions.least(parts)
        base = yield self._solve(self._supplies.constant(supply.value), None)
        return (
            distributions.vote(parts, supply.need, base, top)
            if supply.need
            else distributions.total([*parts, base], top)
        )

    def _copies(self, supply: Supply, part: Outcomes) -> Outcomes:
        top, count = self._supplies.top, supply.count
        if supply.kind == "least":
            return distributions.repeated(part, count, distributions.least)
        if len(part.values) == 2 and not part.values[0] and count > (50 if supply.need else _MANY_COPIES):
            return distributions.binomial(part, count, supply.need, top)
        if not supply.need or part.values[0]:
            return distributions.repeated(part, count, partial(distributions.total, top=top))
        require_memory(400 * count * min(supply.need, count - supply.need + 1), "this vote", HINT)
        return distributions.vote([part] * count, supply.need, Outcomes(part.values[:1], np.ones(1)), top)

    def _pivot(self, supply: Supply, pivot: Supply) -> Recursive[Outcomes]:
        report("pivoting on the shared blocks")
        own, cases = (yield self._solve(pivot, None)), []
        for value, chance in zip(own.values.tolist(), own.chances.tolist(), strict=True):
            cases.append((yield self._solve(self._fixed(supply, pivot, value), None)).times(chance))
        return distributions.mixture(cases)

    def _fixed(self, top: Supply, pivot: Supply, value: int) -> Supply:
        """`top` with the pivot at that value."""
        new = {pivot: self._supplies.constant(value)}
        for supply in below(top):
            if supply not in new and supply.kind != "group" and not new.keys().isdisjoint(supply.parts):
                new[supply] = self._supplies.rebuilt(supply, [new.get(part, part) for part in supply.parts])
        return new.get(top, top)

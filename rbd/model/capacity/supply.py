"""Capacities as formulas: the least, the sum or the maximum flow of other capacities. Equal formulas are one object."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, assert_never

import numpy as np

from rbd.model.capacity.scale import Scale, Wholes
from rbd.model.capacity.sweep import HINT, FlowDiagram, sweep
from rbd.recursion import Recursive, unwind
from rbd.resources import report, require_memory


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Supply:
    """A random capacity, in the whole numbers of a `Scale`. By its `kind`:

    constant   `value`
    leaf       the block, or the part without capacities, in `data`. It carries `value` while it works
    group      the standby or load-sharing group in `data`, whose members carry what the `parts` do
    least      the least of the `parts`
    sum        `value` and the sum of the `parts`, if `need` of those carry anything, and else nothing
    flow       the maximum flow through the `FlowNetwork` in `data`, whose operands are the `parts`

    With a `count`, a least or a sum is of that many copies of its one part, and `data` is what was copied. A leaf or a
    group is an object of its own in each list of copies, unless it is a common cause.
    """

    kind: Literal["constant", "leaf", "group", "least", "sum", "flow"]
    parts: tuple[Supply, ...] = ()
    value: int = 0
    need: int = 0
    count: int = 0
    data: Any = None


class Supplies:
    """Makes formulas, with their constants folded, and says which values they may take."""

    def __init__(self, scale: Scale) -> None:
        self.scale, self.top = scale, scale.top
        self._made: dict[tuple[Any, ...], Supply] = {}
        self._levels: dict[tuple[Supply, int], Wholes] = {}
        self._diagrams: dict[tuple[Supply, int], FlowDiagram] = {}
        self.nothing, self.unlimited = self.constant(0), self.constant(self.top)

    def __len__(self) -> int:
        return len(self._made)

    def constant(self, value: int) -> Supply:
        return self._make("constant", (), min(int(value), self.top))

    def least(self, parts: Iterable[Supply]) -> Supply:
        open_, values = _split(dict.fromkeys(parts))
        bound = self.constant(min(values, default=self.top))
        if not open_ or bound is self.nothing:
            return bound
        open_ += [bound] * (bound is not self.unlimited)
        return open_[0] if len(open_) == 1 else self._make("least", tuple(open_))

    def sum(self, parts: Iterable[Supply], need: int = 0, value: int = 0) -> Supply:
        open_, values = _split(parts)
        need, value = max(0, need - sum(map(bool, values))), min(value + sum(values), self.top)
        need *= need > 1 or value > 0
        if need > len(open_):
            return self.nothing
        if not open_ or (value == self.top and not need):
            return self.constant(value)
        return open_[0] if len(open_) == 1 and not value else self._make("sum", tuple(open_), value, need)

    def copies(self, kind: Literal["least", "sum"], part: Supply, count: int, copied: Any, need: int = 0) -> Supply:
        if not count or need > count:
            return self.unlimited if kind == "least" else self.nothing
        if part.kind == "constant":
            return part if kind == "least" else self.constant(part.value * count)
        return self._make(kind, (part,), 0, need * (need > 1), count, copied)

    def flow(self, network: Any, parts: Sequence[Supply]) -> Supply:
        return self._make("flow", tuple(parts), data=network)

    def rebuilt(self, supply: Supply, parts: Sequence[Supply]) -> Supply:
        """A least, a sum or a flow, of other parts."""
        if supply.kind == "flow":
            return self.flow(supply.data, parts)
        if supply.count:
            kind: Any = supply.kind
            return self.copies(kind, parts[0], supply.count, supply.data, supply.need)
        return self.least(parts) if supply.kind == "least" else self.sum(parts, supply.need, supply.value)

    def levels(self, supply: Supply, cap: int) -> Wholes:
        """All values that it can take, and perhaps others, rising. `cap` stands for itself and all above it."""
        return unwind(self._find_levels(supply, cap))

    def diagram(self, flow: Supply, cap: int) -> FlowDiagram:
        """The decision diagram of a flow, up to `cap`."""
        if (flow, cap) not in self._diagrams:
            self._diagrams[flow, cap] = sweep(flow.data, [self.levels(part, cap) for part in flow.parts], cap)
        return self._diagrams[flow, cap]

    def sums(self, first: Wholes, second: Wholes, cap: int) -> Wholes:
        report("adding up capacities")
        require_memory(32 * len(first) * len(second), "the table of capacities", HINT)
        sums = np.minimum(np.add.outer(*sorted((first, second), key=len)), cap).ravel()
        sums.sort(kind="stable")  # of a few rising runs
        return sums[np.append(True, sums[1:] != sums[:-1])]

    def _make(self, kind: Any, parts: tuple[Supply, ...], value: int = 0, *more: Any, data: Any = None) -> Supply:
        key = kind, parts, value, *more, data
        if key not in self._made:
            self._made[key] = Supply(kind, parts, value, *more) if more else Supply(kind, parts, value, data=data)
        return self._made[key]

    def _find_levels(self, supply: Supply, cap: int) -> Recursive[Wholes]:
        if (supply, cap) not in self._levels:
            parts = []
            for part in supply.parts:
                parts.append((yield self._find_levels(part, cap)))
            self._levels[supply, cap] = np.unique(np.minimum(self.scale.array(self._own(supply, parts, cap)), cap))
        return self._levels[supply, cap]

    def _own(self, supply: Supply, parts: list[Wholes], cap: int) -> Any:
        if supply.kind == "constant":
            return [supply.value]
        if supply.kind == "leaf":
            return self.scale.levels(supply.data) if getattr(supply.data, "chances", ()) else [0, supply.value]
        if supply.kind == "least":
            every = np.concatenate(parts)
            return every[every <= min(part[-1] for part in parts)]
        if supply.kind == "flow":
            return self.diagram(supply, cap).values
        if supply.kind == "group":
            return self._repeated(np.unique(np.concatenate([self.scale.array([0]), *parts])), supply.need, cap)
        if supply.kind == "sum":
            total = self.scale.array([supply.value])
            for part in parts:
                total = self.sums(total, self._repeated(part, supply.count or 1, cap), cap)
            return np.append(total, 0) if supply.need else total
        assert_never(supply.kind)

    def _repeated(self, levels: Wholes, count: int, cap: int) -> Wholes:
        if len(levels) == 2 and not levels[0]:
            count = min(count, cap // int(levels[1]) + 1)
            require_memory(32 * count, "the table of capacities", HINT)
            return self.scale.array(np.arange(count + 1)) * levels[1]
        total = levels
        for _ in range(count - 1):
            before, total = total, self.sums(total, levels, cap)
            if np.array_equal(before, total):
                break
        return total


def _split(parts: Iterable[Supply]) -> tuple[list[Supply], list[int]]:
    """The parts that vary, and the values of the others."""
    listed = list(parts)
    return [p for p in listed if p.kind != "constant"], [p.value for p in listed if p.kind == "constant"]

"""The life of a whole plan, as one law."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rbd.errors import RbdError
from rbd.model.chances import ONE, ZERO, Chances
from rbd.model.law import Floats, Law
from rbd.model.lifespan import Computed, jumps_of, kinks_of
from rbd.model.structure import Block, Member, Not, children, walk
from rbd.plan.evaluate import evaluate
from rbd.plan.gradient import birnbaum
from rbd.plan.layers import Layers, Stack
from rbd.plan.steps import Gate, Leaf, Plan, Unit

_MOST_CELLS = 4_000_000  # steps times points in one pass
_LAYERED = 100  # steps, from which a pass takes alike ones together


class PlanLaw(Computed):
    """The time to the failure of a coherent plan whose units have these laws. A curve is one pass over the plan."""

    def __init__(self, plan: Plan, laws: Sequence[Law]) -> None:
        self.plan = plan
        numbers: dict[Law, int] = {}
        self._numbers = [numbers.setdefault(law, len(numbers)) for law in laws]
        self.laws = list(numbers)
        self.tolerance = max((law.tolerance for law in self.laws), default=0.0)

    def _each(self, function: Callable[[Law], Any]) -> list[Any]:
        values = [function(law) for law in self.laws]
        return [values[number] for number in self._numbers]

    def curve(self, times: Floats) -> Chances:
        return Chances(*in_passes(self.plan, times, self._one_pass))

    def _one_pass(self, times: Floats) -> Chances:
        if len(self.plan.steps) < _LAYERED:
            return evaluate(self.plan, self._each(lambda law: law.curve(times)))
        return self._layers.evaluate(self._stack.curves(times))

    @cached_property
    def _stack(self) -> Stack:
        return Stack(self.laws)

    @cached_property
    def _layers(self) -> Layers:
        return Layers(self.plan, self._stack.rows[self._numbers])

    def density(self, times: Floats) -> Floats:
        def one_pass(t: Floats) -> tuple[Floats]:
            values = self._each(lambda law: law.curve(t))
            return (failure_rate(self.plan, values, self._each(lambda law: law.density(t))),)

        return in_passes(self.plan, times, one_pass)[0]

    def at(self, time: float) -> Chances:
        return evaluate(self.plan, self._each(lambda law: law.at(time)))

    def jumps(self) -> tuple[float, ...]:
        return tuple(sorted({time for law in self.laws for time in jumps_of(law)}))

    def kinks(self) -> tuple[float, ...]:
        return tuple(sorted({time for law in self.laws for time in kinks_of(law)}))

    def mean_time(self) -> float:
        return float("inf") if self.endures() else super().mean_time()

    def endures(self) -> bool:
        """Whether blocks with fixed probabilities may keep it working for ever, however small that chance is."""
        if all(law.timed for law in self.laws):
            return False
        return evaluate(self.plan, self._each(lambda law: Chances(ZERO, ONE) if law.timed else law.at(0.0))).r > 0


def pass_size(plan: Plan) -> int:
    """How many times one pass may carry."""
    return max(_MOST_CELLS // len(plan.steps), 64)


def in_passes(plan: Plan, times: Any, one_pass: Callable[[Floats], Sequence[Any]]) -> list[Floats]:
    """The arrays that `one_pass` gives over `times`, in as many passes as keep the memory small."""
    flat = np.asarray(times, dtype=float).ravel()
    size = pass_size(plan)
    pieces = []
    for start in range(0, max(flat.size, 1), size):
        part = flat[start : start + size]
        pieces.append([np.broadcast_to(np.asarray(row, dtype=float), part.shape) for row in one_pass(part)])
    return [np.concatenate(row).reshape(np.shape(times)) for row in zip(*pieces, strict=True)]


def failure_rate(plan: Plan, values: Sequence[Chances], rates: Sequence[Floats]) -> Any:
    """How often a coherent plan fails, given how often its units do: the sum of Birnbaum importance times rate."""
    slopes, irrelevant = birnbaum(plan, values)[1], set(plan.irrelevant)
    with np.errstate(invalid="ignore"):
        terms = zip(plan.units, slopes, rates, strict=True)
        return np.maximum(sum(u.copies * b * rate for i, (u, b, rate) in enumerate(terms) if i not in irrelevant), 0.0)


def k_of(need: int, members: Sequence[tuple[Law, int]]) -> PlanLaw:
    """The life of `need` out of independent members, each given as a law and a number of copies."""
    laws, counts = zip(*members, strict=True)
    kind: Any = "series" if need == sum(counts) else "parallel" if need == 1 else "vote"
    leaves = range(len(laws))
    steps: Any = (*map(Leaf, leaves), Gate(kind, need, tuple(leaves), counts))
    return PlanLaw(Plan(steps, tuple(Unit(Block("", law), "") for law in laws)), laws)


def negated_block(root: Member) -> Block | None:
    """A timed block whose failure can mend the structure, because it stands under an odd number of `not`s."""
    nodes = list(walk(root))
    if not any(isinstance(node, Not) for node in nodes):
        return None
    signs: dict[Member, set[bool]] = {root: {False}}
    for node in reversed(nodes):
        if isinstance(node, Block) and node.life.timed and True in signs[node]:
            return node
        for child in children(node):
            signs.setdefault(child, set()).update(sign != isinstance(node, Not) for sign in signs[node])
    return None


def require_coherent(root: Member, hint: str) -> None:
    """Refuse a structure that can work again through a failure: its R(t) is no chance of lasting until t."""
    if block := negated_block(root):
        raise RbdError(
            f"'{block.name}' stands under a 'not', so its failure can make the system work again, "
            "and the chance of working at a time is not the chance of lasting until then",
            block.location,
            hint,
        )


def require_life(block: Block) -> None:
    """Refuse a block whose law is a probability of being down that may fall again, as fault trees give them."""
    if not block.life.monotone:
        raise RbdError(
            f"'{block.name}' gives its chance of being down at each time, which is not a law of its life",
            block.location,
            "'rbd eval --time T' takes it. For this analysis, give it a failure rate, and 'mttr' or 'test_interval'.",
        )

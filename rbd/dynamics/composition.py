"""The Markov chain of independently repaired units, as the product of their own chains.

It is put together along the plan, with alike parts lumped and the states beyond the first failure left out.
"""

from __future__ import annotations

import hashlib
import math
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from rbd.compile.raising import SharedCopiesError
from rbd.dynamics.groups.birth_death import birth_death
from rbd.dynamics.groups.members import repaired_group
from rbd.dynamics.markov.generation import state_space
from rbd.dynamics.regime import Regime
from rbd.dynamics.rules.building import Rules
from rbd.dynamics.shape import Alike
from rbd.model.chances import Chances
from rbd.model.law import Fixed
from rbd.model.structure import Block, Structure
from rbd.plan.evaluate import evaluate_step
from rbd.plan.steps import ConstantStep, Gate, Leaf, Plan
from rbd.recursion import Recursive, unwind
from rbd.solvers.ctmc.chain import Ctmc, lumped, product, too_many_states

_MOST_STEPS = 3000  # in one core; a larger one has too many states in any case
_ENTANGLED = "copies share an event, and have to be told apart"


def module_chain(source: Structure, regime: Regime, *, until_failure: bool) -> Ctmc:
    """The chain of one block or dynamic module without tests, marked 1 where it is down."""
    return _module_chain(Alike.of(source), regime, until_failure)


@lru_cache(maxsize=256)
def _module_chain(module: Alike, regime: Regime, until_failure: bool) -> Ctmc:
    group = repaired_group(module.root, regime)
    large = birth_death(group, until_failure=until_failure) if group else None
    return large or state_space(Rules(module.root, regime), until_failure=until_failure).chain


def composed_chain(plan: Plan, index: int, regime: Regime, fixed: Mapping[int, Fixed], most: float = math.inf) -> Ctmc:
    """The chain of a step until it first fails. The steps in `fixed` never change, and have those laws.

    It is given up if it has more than `most` states.
    """
    return unwind(_Composition(plan, regime, fixed, most).chain(index, top=True))


class _Composition:
    def __init__(self, plan: Plan, regime: Regime, fixed: Mapping[int, Fixed], most: float) -> None:
        self._most = most
        self.plan, self.steps, self.regime, self.fixed = plan, plan.steps, regime, fixed

    def _whole(self, source: Structure) -> Ctmc:
        return module_chain(source, self.regime, until_failure=False)

    def _product(self, first: Ctmc, second: Ctmc, marks: float = math.inf) -> Ctmc:
        if first.size * second.size > 4 * self._most or (chain := product(first, second, marks)).size > self._most:
            raise too_many_states()
        return chain

    def chain(self, index: int, *, top: bool = False) -> Recursive[Ctmc]:
        """The chain of a module, marked 1 where it is down. At the `top` those states are cut off."""
        step = self.steps[index]
        if index in self.fixed:
            return self._whole(Block("", self.fixed[index]))
        if isinstance(step, Leaf):
            return self._whole(self.plan.units[step.unit].source)
        if isinstance(step, Gate):
            spare = sum(step.counts) - step.need
            chain = yield self._side_by_side(step, spare if top else math.inf)
            down = chain.marks > spare
        else:
            chain, down = yield self._core(index)
        chain = chain._replace(marks=down.astype(np.int64))
        return chain.within(~down) if top else chain

    def _side_by_side(self, gate: Gate, most: float) -> Recursive[Ctmc]:
        parts: dict[Any, Ctmc] = {}
        counts: Counter[Any] = Counter()
        for source, count in zip(gate.inputs, gate.counts, strict=True):
            part = yield self.chain(source)
            key = _fingerprint(part)
            parts[key], counts[key] = part, counts[key] + count
        chain = self._whole(Block("", Fixed.working(1)))
        for key, part in parts.items():
            chain = self._product(chain, lumped(part, counts[key], most), most)
        return chain

    def _core(self, root: int) -> Recursive[tuple[Ctmc, Any]]:
        """The chain of all the modules inside a core, and a mask of the states in which the core is down."""
        inner, modules = _modules_inside(self.plan, root)
        chain = self._whole(Block("", Fixed.working(1)))
        up: dict[int, Any] = {}  # how many copies of each step work in each state
        for module, count in modules.items():
            part = lumped((yield self.chain(module)), count)
            size, chain = chain.size, self._product(chain, part)
            up = {known: np.repeat(values, part.size) for known, values in up.items()}
            up[module] = np.tile((count - part.marks).astype(np.min_scalar_type(count)), size)
        for index in inner:
            step = self.steps[index]
            if isinstance(step, Gate):
                up[index] = sum(up[source].astype(np.int64) for source in step.inputs) >= step.need
            elif isinstance(step, ConstantStep):
                up[index] = np.full(chain.size, step.works)
            else:
                pieces = (slice(start, start + 8192) for start in range(0, chain.size, 8192))
                states = ([Chances(1.0 * up[i][piece], 1.0 - up[i][piece]) for i in step.inputs] for piece in pieces)
                up[index] = np.concatenate([evaluate_step(step, inputs).r > 0.5 for inputs in states])
        return chain, ~up[root]


def _modules_inside(plan: Plan, root: int) -> tuple[list[int], dict[int, int]]:
    """The steps of a core, in order, and the largest independent steps under them, with their numbers of copies."""
    users: dict[int, set[int]] = {root: set()}
    waiting = [root]
    while waiting:
        index = waiting.pop()
        for source in plan.steps[index].inputs:
            waiting += [source] * (source not in users)
            users.setdefault(source, set()).add(index)
        if len(users) > _MOST_STEPS:
            raise too_many_states()
    under: dict[int, set[int]] = {}
    for index in sorted(users):
        under[index] = {index}.union(*(under[source] for source in plan.steps[index].inputs))
    inner, modules = {root}, dict[int, int]()
    for index in sorted(users, reverse=True):
        step = plan.steps[index]
        counts = step.counts if isinstance(step, Gate) else (1,) * len(step.inputs)
        for source, count in zip(step.inputs, counts, strict=True) if index in inner else ():
            closed = all(users[below] <= under[source] for below in under[source] - {source})
            if closed and not isinstance(plan.steps[source], ConstantStep):
                if modules.setdefault(source, count) != count:
                    raise SharedCopiesError(_ENTANGLED)
            elif count > 1:
                raise SharedCopiesError(_ENTANGLED)
            else:
                inner.add(source)
    return sorted(inner), modules


def _fingerprint(chain: Ctmc) -> tuple[bytes, ...]:
    """Equal for chains that were built alike from equal data."""
    return tuple(hashlib.sha256(np.asarray(column).tobytes()).digest() for column in chain)

"""The least sets of blocks whose failures, in some order, bring a dynamic module down.

The rules are followed through every order of failures, the fewest failures first. Only whether a block can fail in a
state matters, so this serves any law.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rbd.dynamics.regime import NO_REPAIR
from rbd.dynamics.rules.blocks import activity, expire
from rbd.dynamics.rules.building import Rules
from rbd.dynamics.rules.events import respond, start
from rbd.dynamics.rules.tables import NO, NONE, YES, forget_changes, key_size, new_state
from rbd.model.instance import written_out_size
from rbd.model.structure import Structure
from rbd.solvers.ctmc.stages import constant_rate
from rbd.solvers.runtime.tiers import interpreted

BY_CHANCE = "(by chance)"  # a changeover fails, a trigger takes effect, or a failure is not contained
_MOST_WORK, _LEAST_WORK = 6_000_000, 20_000  # words of state copied; a second or two in all
_MOST_PARTS = 2000

Failures = frozenset[str]


class ModuleCuts(NamedTuple):
    """`sets` are all minimal sets of up to `order` members, which is None if there are no others."""

    sets: list[Failures]
    order: int | None


def modules_cuts(modules: Sequence[Structure]) -> Iterator[ModuleCuts]:
    """The sets of each module. They share the work allowed, and what one leaves goes to the next."""
    left = _MOST_WORK
    for done, module in enumerate(modules):
        if written_out_size(module) > _MOST_PARTS:
            yield ModuleCuts([], 0)
            continue
        search = _Search(module, max(left // min(len(modules) - done, 4), _LEAST_WORK))
        yield search.run()
        left -= search.work


class _Search:
    def __init__(self, module: Structure, most: int) -> None:
        rules = Rules(module, NO_REPAIR)
        state, _ = new_state(rules.behaviour)
        self._memory, self._width = state.memory, key_size(rules.behaviour)
        self._behaviour, self._state = interpreted(rules.behaviour), interpreted(state)
        self._names = [block.name for block in rules.blocks]
        self._inputs = {data.input: name for data, name in zip(self._behaviour.blocks, self._names, strict=True)}
        self._idle = {NONE} | {number for law, number in rules.laws.items() if constant_rate(law) == 0}
        self.work, self._most = 0, most
        self._waiting: dict[int, dict[tuple[Failures, bytes], tuple[bool, bytes]]] = {}  # by the number of failures

    def run(self) -> ModuleCuts:
        found: list[Failures] = []
        start(self._behaviour, self._state)
        self._settle(frozenset())
        order = 0
        while self._waiting and self.work <= self._most:
            order = min(self._waiting)
            states = self._waiting.pop(order)
            down = {failures for (failures, _), (is_down, _) in states.items() if is_down}
            found += [failures for failures in down if not any(known <= failures for known in found)]
            for (failures, _), (_, memory) in states.items():
                if self.work > self._most:
                    break
                self.work += len(found)
                if not any(known <= failures for known in found):
                    for block in self._failing(memory):
                        self._settle(failures | {self._names[block]})
        return ModuleCuts(found, order if self.work > self._most else None)

    def _failing(self, memory: bytes) -> Iterator[int]:
        """Each block that can fail in that state, just after it has."""
        self._load(memory)
        laws = [activity(self._behaviour, self._state, block) for block in range(len(self._names))]
        for block, law in enumerate(laws):
            if law not in self._idle:
                self._load(memory)
                expire(self._behaviour, self._state, block)
                yield block

    def _settle(self, failures: Failures) -> None:
        """Play out the instant, with both answers to every question."""
        state = self._state
        cases = [(failures, self._memory.tobytes())]
        while cases and self.work <= self._most:
            failures, memory = cases.pop()
            self._load(memory)
            if respond(self._behaviour, state):
                forget_changes(state)
                key = failures, self._memory[: self._width].tobytes()
                outcome = bool(state.system[0].down), self._memory.tobytes()
                self._waiting.setdefault(len(failures), {})[key] = outcome
                continue
            cause = self._inputs.get(state.scratch[0].subject, BY_CHANCE)  # a failure to start is the block's own
            for state.scratch[0].answer, after in ((NO, failures), (YES, failures | {cause})):
                cases.append((after, self._memory.tobytes()))

    def _load(self, memory: bytes) -> None:
        self._memory.data.cast("B")[:] = memory
        self.work += len(self._memory)

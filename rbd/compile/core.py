"""A core, which is a module that does not fall apart, traced down to its inputs."""

from __future__ import annotations

from collections import Counter
from typing import Any

from rbd.compile.logic import Logic
from rbd.compile.modules import Modules
from rbd.recursion import Recursive, unwind
from rbd.solvers.circuit import Circuit, Term

SMALL_CORE = 12  # inputs; up to here pivoting is quicker than loading a compiled solver
FEW_SHARED = 4  # shared parts that are cheaper to pivot on than to carry through a large core


class CoreOutline:
    """The inputs are the largest modules inside the core. The private members of a list make one input together."""

    def __init__(self, logic: Logic, modules: Modules, root: int) -> None:
        self._logic, self._modules = logic, modules
        self.inputs: Counter[int] = Counter()  # how often each is used
        self._terms: dict[int, list[int]] = {}  # the operands of each inner node, after theirs
        self._obstacle: int | None = None
        unwind(self._open(root))

    def _open(self, number: int) -> Recursive[None]:
        logic, modules = self._logic, self._modules
        node = logic.nodes[number]
        operands, bundle = list(node.parts), None
        if node.kind in ("series", "parallel"):
            members = list(dict.fromkeys(modules.members(number)))
            operands = [member for member in members if not modules.is_private(member)]
            if len(operands) < len(members):
                bundle = logic.chain(node.kind, filter(modules.is_private, members))
                operands.insert(0, bundle)
        for operand in operands:
            inner = logic.nodes[operand]
            if modules.is_entangled(operand):
                self._obstacle = self._obstacle or inner.parts[1]
            elif inner.kind == "copies":
                self._obstacle = self._obstacle or self._shared_under(number)
            elif operand == bundle or modules.is_module(operand):
                self.inputs[operand] += 1
            elif operand not in self._terms:
                yield self._open(operand)
        self._terms[number] = operands

    def _shared_under(self, vote: int) -> int:
        """A part that keeps a vote from being a gate of independent members."""
        number = vote
        while True:
            number = next(part for part in self._logic.nodes[number].parts if not self._modules.is_private(part))
            if self._modules.is_entangled(number):
                return self._logic.nodes[number].parts[1]
            if self._modules.is_module(number):
                return number

    def forced_pivot(self) -> int | None:
        """What has to be pivoted on first, because counted copies depend on it."""
        return self._obstacle

    def cheap_pivot(self) -> int | None:
        """One of a few shared inputs, where pivoting on them would leave a large network standing alone."""
        nodes = [self._logic.nodes[number] for number in self._terms]
        if len(nodes) == 1 or len(self.inputs) <= SMALL_CORE:
            return None
        if not any(node.kind == "network" and len(node.parts) > SMALL_CORE for node in nodes):
            return None
        shared = [number for number, uses in self.inputs.most_common() if uses > 1]
        return shared[0] if 0 < len(shared) <= FEW_SHARED else None

    def circuit(self) -> Circuit:
        index = {number: position for position, number in enumerate([*self.inputs, *self._terms])}
        terms = []
        for number, operands in self._terms.items():
            kind: Any
            kind, _, need, network = self._logic.nodes[number]
            terms.append(Term(kind, tuple(index[operand] for operand in operands), need, network))
        return Circuit(len(self.inputs), tuple(terms))

"""The detection probability of each stuck-at fault: the share of all tests that find it.

A test finds a fault if it gives the line the other value and the line is observable, which means that inverting it
changes an output. Both are decision diagrams over the inputs, so the share is exact. Observability is worked out from
the outputs back. Only a signal with several readers needs the circuit again, up to where its paths meet.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from functools import reduce
from itertools import accumulate

import numpy as np

from rbd.errors import LimitError
from rbd.formats.netlists import Fault, Line, LogicCircuit, LogicGate, Readers
from rbd.resources import report, require_memory
from rbd.solvers.bdd import kernels
from rbd.solvers.bdd.manager import BddManager, require_steps
from rbd.solvers.bdd.ordering import heuristics
from rbd.solvers.circuit import Circuit, Term

_WORK, HINT = "the decision diagram of the tests", "Raise it with --memory-limit."
_BYTES_PER_INSTRUCTION = 400  # of the memory limit, which so bounds the time of writing a program as well


class _LogicProgram:
    """Instructions for the BDD manager. Registers 0 and 1 are false and true, and the inputs' follow by level."""

    def __init__(self, base: int) -> None:
        self.base, self._words = base, array("i")

    def ite(self, condition: int, then: int, otherwise: int) -> int:
        self._words.extend((condition, then, otherwise))
        if len(self._words) % 30_000 == 0:
            require_memory(len(self._words) // 3 * _BYTES_PER_INSTRUCTION, _WORK, HINT)
            report("preparing the tests")
        return self.end - 1

    def join(self, operation: str, left: int, right: int) -> int:
        if operation == "xor":
            return self.ite(left, self.ite(right, 0, 1), right)
        return self.ite(left, right, 0) if operation == "and" else self.ite(left, 1, right)

    def gate(self, gate: LogicGate, operands: list[int]) -> int:
        result = reduce(lambda left, right: self.join(gate.operation, left, right), sorted(operands, reverse=True))
        return self.ite(result, 0, 1) if gate.inverts else result

    @property
    def end(self) -> int:
        return self.base + len(self._words) // 3

    def load(self, manager: BddManager, keep: list[int]) -> None:
        manager.load(np.array(self._words, np.int32).reshape(-1, 3), self.base, keep)


def detection_probabilities(netlist: LogicCircuit, lines: list[Line], asked: list[Fault]) -> list[float | None]:
    """The share of all tests that find each fault; None if there is no such test."""
    manager, good, base = _good_circuit(netlist)
    program, heads = _LogicProgram(base), set(asked)
    registers: dict[Fault, int] = {}
    for line, observable in _observability(netlist, lines, good, program):
        for value, sides in enumerate([(observable, 0), (0, observable)]):
            if (line, value) in heads:
                registers[line, value] = program.ite(good[lines[line].signal], *sides)
    program.load(manager, wanted := list(registers.values()))
    shares: list[float | None] = []
    harvested = manager.steps
    while len(shares) < len(wanted):
        ended = manager.advance(kernels.ite)
        if ended or manager.steps - harvested > manager.bytes // 100:  # so that reading costs less than building
            shares += manager.take_shares(wanted[len(shares) :])
            harvested = manager.steps
        require_steps(manager.steps, _WORK, HINT)
        report("finding the tests of each fault", manager.done)
    found = dict(zip(registers, shares, strict=True))
    return [found[fault] for fault in asked]


def _good_circuit(netlist: LogicCircuit) -> tuple[BddManager, list[int], int]:
    """A manager with every signal, their registers and the first free one, in the order of inputs that ends first."""
    size = len(netlist.signals) - len(netlist.gates)
    terms = [Term("series", gate.inputs) for gate in netlist.gates.values()]
    ends = (signal for signal, readers in enumerate(netlist.readers()) if all(gate is None for gate, _ in readers))
    circuit = Circuit(size, (*terms, Term("series", tuple(ends))))
    waiting = sorted(heuristics(circuit), key=lambda entry: entry[0])
    running: list[tuple[BddManager, list[int], int]] = []
    while True:
        if waiting and all(manager.steps >= waiting[0][0] for manager, _, _ in running):
            program = _LogicProgram(size + 2)
            good = (np.argsort(waiting.pop(0)[1](circuit)) + 2).tolist()
            for gate in netlist.gates.values():
                good.append(program.gate(gate, [good[signal] for signal in gate.inputs]))
            running.append((BddManager(size, _WORK, HINT), good, program.end))
            program.load(running[-1][0], good)
        manager = (attempt := min(running, key=lambda each: each[0].steps))[0]
        manager.others = sum(other.bytes for other, _, _ in running if other is not manager)
        try:
            if manager.advance(kernels.ite):
                manager.others = 0
                return attempt
        except LimitError:
            running.remove(attempt)
            if not running and not waiting:
                raise
        require_steps(sum(other.steps for other, _, _ in running), _WORK, HINT)
        report("building the circuit's decision diagram")


def _observability(
    netlist: LogicCircuit, lines: list[Line], good: list[int], program: _LogicProgram
) -> Iterator[tuple[int, int]]:
    """Each line with the register of the tests under which it is observable, from the outputs back."""
    readers, outside = netlist.readers(), len(netlist.signals)
    pins = {(line.gate, line.pin): at for at, line in enumerate(lines) if line.gate is not None}
    yield from ((at, 1) for at in range(outside, len(lines)) if lines[at].gate is None)
    observable, meeting = {outside: 1}, [outside] * outside
    for signal in reversed(range(outside)):
        onward = [outside if gate is None else gate for gate, _ in readers[signal]]
        meeting[signal] = reduce(lambda one, other: _meet(one, other, meeting), onward or [outside])
        if outside in onward or not onward:
            observable[signal] = int(bool(onward))
        elif len(onward) > 1:
            changed = _changed(netlist, readers, signal, meeting[signal], good, program)
            observable[signal] = program.join("and", changed, observable[meeting[signal]])
        yield signal, observable[signal]
        if gate := netlist.gates.get(signal):
            for pin, passes in enumerate(_passing(gate, observable[signal], good, program)):
                if (line := pins[signal, pin]) < outside:
                    observable[line] = passes
                else:
                    yield line, passes


def _meet(one: int, other: int, meeting: list[int]) -> int:
    """The first signal that all paths from both pass on their way to the outputs."""
    while one != other:
        one, other = meeting[min(one, other)], max(one, other)
    return one


def _passing(gate: LogicGate, observable: int, good: list[int], program: _LogicProgram) -> list[int]:
    """For each input, the tests under which the output is `observable` and no other input decides it."""
    if gate.operation == "xor":
        return [observable] * len(gate.inputs)
    quiet = [good[signal] if gate.operation == "and" else program.ite(good[signal], 0, 1) for signal in gate.inputs]
    before, after = (
        list(accumulate(signals, lambda left, right: program.ite(left, right, 0), initial=1))
        for signals in (quiet[:-1], quiet[:0:-1])
    )
    return [
        program.ite(program.ite(left, right, 0), observable, 0)
        for left, right in zip(before, reversed(after), strict=True)
    ]


def _changed(
    netlist: LogicCircuit, readers: Readers, stem: int, meeting: int, good: list[int], program: _LogicProgram
) -> int:
    """The tests under which inverting the `stem` changes the signal where its paths meet, or else any output."""
    cone, stack = set(), [stem]
    while stack:
        for gate, _ in readers[stack.pop()]:
            if gate is not None and gate <= meeting and gate not in cone:
                cone.add(gate)
                stack.append(gate)
    faulty, changed = {stem: program.ite(good[stem], 0, 1)}, 0
    for signal in sorted(cone):
        driver = netlist.gates[signal]
        faulty[signal] = program.gate(driver, [faulty.get(each, good[each]) for each in driver.inputs])
        if signal == meeting or (readers[signal] and readers[signal][-1][0] is None):
            changed = program.join("or", changed, program.join("xor", good[signal], faulty[signal]))
    return changed

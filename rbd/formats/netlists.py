"""Logic circuits, from an ISCAS `.bench` netlist or from a formula of `and`, `or` and `not`."""

from __future__ import annotations

import graphlib
import re
from typing import NamedTuple

from rbd.errors import LimitError, Location, Problem, RbdError, suggest
from rbd.formats.names import UniqueNames, some
from rbd.formats.text import read_text
from rbd.model.diagram import Diagram
from rbd.model.structure import Block, Member, Not, Parallel, Series, Subsystem, blocks_of, children, walk

MAX_CONNECTIONS = 500_000  # inputs and outputs of the circuit, and inputs of its gates

# Each gate as the operation on its inputs, and whether it inverts the result.
_GATES = {
    **{name: (name.lower(), False) for name in ("AND", "OR", "XOR")},
    "NAND": ("and", True),
    "NOR": ("or", True),
    "XNOR": ("xor", True),
}
_UNARY = {**dict.fromkeys(("BUFF", "BUF", "DFF"), ("and", False)), **dict.fromkeys(("NOT", "INV"), ("and", True))}
_NAME = r"[^\s=(),]++"
_LINE = re.compile(rf"(?:({_NAME})\s*+=\s*+)?(\w++)\s*+\(\s*+({_NAME}(?:\s*+,\s*+{_NAME})*+)\s*+\)\s*+;?")


class LogicGate(NamedTuple):
    operation: str  # and, or or xor
    inverts: bool
    inputs: tuple[int, ...]


class Line(NamedTuple):
    """A signal, or one of its branches. `gate` is the one gate that reads the line, at its input number `pin`."""

    name: str
    signal: int
    gate: int | None = None
    pin: int = 0


Fault = tuple[int, int]  # a line and the value at which it sticks
Readers = list[list[tuple[int | None, int]]]


class LogicCircuit(NamedTuple):
    """Signals are numbered: first the inputs, then the gates, each after the signals that it reads."""

    name: str
    signals: list[str]
    gates: dict[int, LogicGate]  # by the signal that each drives
    outputs: list[int]
    warnings: tuple[Problem, ...] = ()

    def readers(self) -> Readers:
        """The gates and pins that read each signal. An output of the circuit has no gate, and comes last."""
        readers: Readers = [[] for _ in self.signals]
        for driven, gate in self.gates.items():
            for pin, signal in enumerate(gate.inputs):
                readers[signal].append((driven, pin))
        for signal in self.outputs:
            readers[signal].append((None, 0))
        return readers

    def lines(self) -> list[Line]:
        """The signals under their own numbers, and then the branches of those that are read more than once."""
        stems, branches = [], []
        for signal, (name, readers) in enumerate(zip(self.signals, self.readers(), strict=True)):
            stems.append(Line(name, signal, *readers[0]) if len(readers) == 1 else Line(name, signal))
            seen: dict[str, int] = {}
            for gate, pin in readers if len(readers) > 1 else ():
                branch = f"{name}->{'out' if gate is None else self.signals[gate]}"
                seen[branch] = seen.get(branch, 0) + 1
                branches.append(Line(branch + f"#{seen[branch]}" * (seen[branch] > 1), signal, gate, pin))
        return stems + branches


def read_bench(file: str) -> LogicCircuit:
    """A flip-flop is cut open, as a scan chain does: its output is one more input, and its input one more output."""
    text, warnings = read_text(file)
    inputs, stored, connections = [], [], 0
    outputs: dict[str, None] = {}
    gates: dict[str, tuple[tuple[str, bool], list[str]]] = {}
    defined: dict[str, int] = {}
    used: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not (line := line.partition("#")[0].strip()):
            continue
        if (connections := connections + line.count(",") + 1) > MAX_CONNECTIONS:
            raise LimitError(f"the circuit passes the limit of {MAX_CONNECTIONS:,} connections", Location(file, number))
        driven, kind, names = _statement(line, Location(file, number))
        if kind == "OUTPUT":
            outputs |= dict.fromkeys(names)
        elif kind in ("INPUT", "DFF"):
            inputs += driven
            stored += names
        else:
            gates[driven[0]] = (_GATES | _UNARY)[kind], names
        for name in driven:
            if name in defined:
                hint = f"The first is in line {defined[name]}."
                raise RbdError(f"'{name}' is defined twice", Location(file, number), hint)
            defined[name] = number
        used |= {name: number for name in names if name not in used}
    if unknown := next((name for name in used if name not in defined), None):
        hint = suggest(unknown[:100], list(defined)[:2000]) or f"If it is an input, add INPUT({unknown})."
        raise RbdError(f"nothing drives '{unknown}'", Location(file, used[unknown]), hint)
    if not (outputs or stored):
        raise RbdError("the circuit has no output", Location(file), "Add one, such as: OUTPUT(y)")
    if idle := [name for name in defined if name not in used]:
        warnings.append(Problem(f"nothing reads {some(idle)}", Location(file, defined[idle[0]])))
    if stored:
        hint = "Tests are taken to set and to read each directly, as through a scan chain."
        warnings.append(
            Problem(f"the circuit has {len(stored):,} flip-flop{'s' * (len(stored) > 1)}", Location(file), hint)
        )
    try:
        order = graphlib.TopologicalSorter({name: names for name, (_, names) in gates.items()}).static_order()
        signals = inputs + [name for name in order if name in gates]
    except graphlib.CycleError as error:
        loop = error.args[1]
        raise RbdError(f"the gates form a loop: {' -> '.join(loop[:20])}", Location(file, defined[loop[0]])) from None
    index = {name: at for at, name in enumerate(signals)}
    built = {
        index[name]: LogicGate(*kind, tuple(map(index.__getitem__, names))) for name, (kind, names) in gates.items()
    }
    return LogicCircuit(
        file, signals, dict(sorted(built.items())), [index[name] for name in (*outputs, *stored)], tuple(warnings)
    )


def _statement(line: str, where: Location) -> tuple[list[str], str, list[str]]:
    """The signals that a line defines, its keyword, and the signals that it reads."""
    found = _LINE.fullmatch(line)
    if not found or bool(found[1]) == (found[2].upper() in ("INPUT", "OUTPUT")):
        hint = "A line is INPUT(a), OUTPUT(y) or a gate, such as y = NAND(a, b)."
        raise RbdError(f"'{line:.60}' is not part of a netlist", where, hint)
    kind, names = found[2].upper(), [name.strip() for name in found[3].split(",")]
    if not found[1]:
        return (names, kind, []) if kind == "INPUT" else ([], kind, names)
    if kind not in _GATES | _UNARY:
        raise RbdError(f"unknown gate '{found[2]:.60}'", where, f"The gates are {', '.join(_GATES | _UNARY)}.")
    if kind in _UNARY and len(names) > 1:
        raise RbdError(f"{kind} takes one input, and has {len(names)}", where)
    return [found[1]], kind, names


def netlist_of(diagram: Diagram) -> LogicCircuit:
    """Each block is an input, and each `and`, `or` and `not` a gate. A gate bears the name of the system that it is."""
    nodes = list(walk(top := Subsystem(diagram.name, diagram.root)))
    signals = list(blocks_of(top))
    inputs = {name: at for at, name in enumerate(signals)}
    names = UniqueNames([*signals, *(node.name for node in nodes if isinstance(node, Subsystem))])
    systems = {node.part: node.name for node in reversed(nodes) if isinstance(node, Subsystem)}
    index: dict[Member, int] = {}
    gates: dict[int, LogicGate] = {}
    for node in nodes:
        operands = tuple(index[child] for child in children(node))
        if isinstance(node, Block):
            index[node] = inputs[node.name]
        elif isinstance(node, Subsystem) or (isinstance(node, Series | Parallel) and len(operands) == 1):
            index[node] = operands[0]
        elif isinstance(node, Series | Parallel | Not) and operands:
            word = {Series: "and", Parallel: "or", Not: "not"}[type(node)]
            index[node] = len(signals)
            gates[len(signals)] = LogicGate("or" if word == "or" else "and", word == "not", operands)
            signals.append(systems.get(node) or names.claim(f"{word}{len(gates)}"))
        else:
            what = type(node).__name__.lower() if operands else "a constant"
            message = f"a circuit is made of 'and', 'or' and 'not', and '{diagram.name}' has more: {what}"
            raise RbdError(message, getattr(node, "location", None) or diagram.location, "Write it out with these.")
    return LogicCircuit(diagram.name, signals, gates, [index[top]])

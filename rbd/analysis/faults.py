"""Stuck-at faults of a logic circuit: which are equivalent, which no test finds, and how many random tests find."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbd.errors import LimitError, RbdError
from rbd.formats.netlists import Fault, Line, LogicCircuit
from rbd.results import Result, Table, show
from rbd.solvers.bdd.detection import HINT, detection_probabilities

_SHOWN = 50  # classes
_MOST_IMPLIED = 5_000_000  # names in all `also_finds`


@dataclass(frozen=True)
class FaultClass:
    """Faults such as `a/0` or, on a branch, `a->g/1`. `probability` is the chance that one random test finds them."""

    members: list[str]
    also_finds: list[str]
    detectable: bool | None
    probability: float | None


@dataclass(frozen=True)
class Faults(Result):
    """Past the memory limit, what needs the decision diagram is None."""

    circuit: str
    faults: int
    classes: int
    undetectable: int | None
    tests: int | None
    coverage: float | None
    fault_classes: list[FaultClass]
    notes: list[str]

    def _sections(self) -> list[Table | str]:
        rows: list[tuple[str, Any]] = [
            (key, getattr(self, key)) for key in ("circuit", "faults", "classes", "undetectable")
        ]
        rows += [("tests", self.tests), ("coverage", show(self.coverage, 12))] * (self.tests is not None)
        hardest = sorted(self.fault_classes, key=lambda each: each.probability or 0.0)[:_SHOWN]
        listed = [(each.probability, _few(each.members), _few(each.also_finds)) for each in hardest]
        title = "All classes" if self.classes <= _SHOWN else f"{_SHOWN} of the classes (--json lists all)"
        title += ":" if self.undetectable is None else ", the hardest to find first:"
        return [Table(rows), Table(listed, ("chance per test", "faults", "a test also finds"), title), *self.notes]

    def _records(self) -> list[dict[str, Any]]:
        return self.to_dict()["fault_classes"]


def faults(netlist: LogicCircuit, tests: int | None = None) -> Faults:
    """The single stuck-at faults, and the expected share of their classes that so many random `tests` find."""
    if tests is not None and not (isinstance(tests, int | np.integer) and 0 <= tests <= 10**300):
        raise RbdError(f"the number of tests is a whole number from 0 to 1e300, and {tests!r:.40} is not")
    lines = netlist.lines()
    members, implied = _collapse(netlist, lines)
    notes: list[str] = []
    chances: dict[Fault, float | None] | None = None
    try:
        chances = dict(zip(members, detection_probabilities(netlist, lines, list(members)), strict=True))
    except LimitError as error:
        notes.append(f"Only the counts are given: {error.message}. {HINT}")
    names = {head: [f"{lines[line].name}/{value}" for line, value in sorted(own)] for head, own in members.items()}
    further: dict[Fault, list[str]] = {}
    room = _MOST_IMPLIED
    for head in members:  # those nearer the outputs come first
        after = implied.get(head)
        further[head] = [] if after is None else names[after] + further[after] if room > 0 else names[after][:1]
        room -= len(further[head])
    if room <= 0:
        notes.append(f"Tests also find more than {_MOST_IMPLIED:,} faults in all, so some lists name only the nearest.")
    classes = []
    for head in sorted(members):
        detectable = None if chances is None else chances[head] is not None
        probability = None if chances is None else chances[head] or 0.0
        classes.append(FaultClass(names[head], [] if detectable is False else further[head], detectable, probability))
    undetectable = None if chances is None else sum(not each.detectable for each in classes)
    coverage = None
    if chances is not None and tests is not None:
        found = (-math.expm1(tests * math.log1p(-p)) if p < 1 else tests > 0 for p in chances.values() if p)
        coverage = math.fsum(found) / len(classes)
    return Faults(netlist.name, 2 * len(lines), len(classes), undetectable, tests, coverage, classes, notes)


def _few(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6:,} more" if len(names) > 6 else "")


def _collapse(netlist: LogicCircuit, lines: list[Line]) -> tuple[dict[Fault, list[Fault]], dict[Fault, Fault]]:
    """The members of each class, by the one nearest the outputs, and the class that its tests find at the next gate.

    An input stuck at the value that decides its gate is the same fault as the output stuck at the result. Stuck at the
    other value, it can only be found by tests that also find the output stuck at the other result.
    """
    heads: dict[Fault, Fault] = {}
    members: dict[Fault, list[Fault]] = {}
    implied: dict[Fault, Fault] = {}
    for line in sorted(range(len(lines)), key=lambda at: lines[at].signal, reverse=True):
        for value in (0, 1):
            head = fault = line, value
            if (driven := lines[line].gate) is not None:
                operation, inverts, inputs = netlist.gates[driven]
                if len(inputs) == 1 or (operation, value) in (("and", 0), ("or", 1)):
                    head = heads[driven, value ^ inverts]
                elif operation != "xor":
                    implied[fault] = heads[driven, value ^ inverts]
            heads[fault] = head
            members.setdefault(head, []).append(fault)
    return members, implied

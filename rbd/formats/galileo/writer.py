"""One system as a Galileo file, if Storm's meaning of that file is the model's."""

from __future__ import annotations

import re
from dataclasses import replace
from decimal import Decimal
from typing import Any, NoReturn, assert_never

from rbd.errors import LimitError, Location, Problem, RbdError
from rbd.formats.galileo.elements import DEPENDENCIES, MOST_ELEMENTS, RESTRICTIONS, SPARES, Element
from rbd.formats.galileo.tree import Tree
from rbd.formats.losses import dropped_data
from rbd.formats.names import UniqueNames, some
from rbd.formats.openpsa.formula import as_formula
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance, expand, written_out_size
from rbd.model.law import Fixed, Law
from rbd.model.laws import Erlang, Exponential
from rbd.model.structure import (
    Block,
    Constraint,
    Contained,
    Copies,
    Fdep,
    Group,
    Member,
    Mutex,
    Not,
    Ordered,
    Pand,
    Parallel,
    Por,
    Seq,
    Series,
    Share,
    Standby,
    Subsystem,
    Triggered,
    Vote,
    Wiring,
    children,
    name_of,
    replace_blocks,
    walk,
)

_NOT_IN_A_NAME = re.compile(r"[^\w.#\-]+")  # Storm splits a line at every blank, and reads a name as a pattern
_NOWHERE = Location("")
_DYNAMIC = (*SPARES, "pand", "por")


def write_galileo(diagram: Diagram) -> tuple[str, list[Problem]]:
    """The text, with rates per hour, and warnings about what it leaves out."""
    root = expand(replace(diagram, crews=(), stores=()))
    warnings = dropped_data(diagram.expanded_to(root), "Galileo")
    if written_out_size(root) > MOST_ELEMENTS:
        raise LimitError(f"this would have more than the limit of {MOST_ELEMENTS:,} elements", diagram.location)
    writer = _Writer(Subsystem(diagram.name, Instance(root).write_out()))
    if diagram.mission is not None:
        warnings.append(Problem("Galileo cannot hold the mission time", hint=f"Give --time {diagram.mission:g}h."))
    if writer.renamed:
        warnings.append(Problem(f"Galileo cannot hold these names, which are respelt: {some(writer.renamed)}"))
    lines = [f'toplevel "{writer.tree.top}";', *map(_line, writer.tree.elements.values())]
    return "\n".join(lines) + "\n", warnings


def _refuse(what: str, where: Location | None) -> NoReturn:
    raise RbdError(f"Galileo cannot hold {what}", where, "A .rbd or .json file can.")


def _line(element: Element) -> str:
    if element.kind == "event":
        return f'"{element.name}" ' + " ".join(f"{key}={value}" for key, value in element.data.items()) + ";"
    data, inputs = element.data, " ".join(f'"{name}"' for name in element.inputs)
    word = {"vote": f"{data.get('k')}of{len(element.inputs)}", "pdep": f"pdep={data.get('pdep')}"}
    return f'"{element.name}" {word.get(element.kind, element.kind)} {inputs};'


class _Writer:
    """`top` has no copies. A constraint has no output in Galileo, so it has no entry in `_names`."""

    def __init__(self, top: Subsystem) -> None:
        self.renamed: list[str] = []
        self._elements: dict[str, Element] = {}
        self._gates: dict[str, Group] = {}
        self._names: dict[Member, str] = {}
        nodes = list(walk(top))
        self._titles = {node.part: node.name for node in nodes if isinstance(node, Subsystem)}
        self._taken, self._own = UniqueNames(), {node.name for node in nodes if isinstance(node, Block | Subsystem)}
        for node in nodes:
            self._write(node)
        name = self._name(top)
        self.tree = Tree(name, dict(sorted(self._elements.items(), key=lambda item: item[1].kind == "event")))
        self._check()

    def _name(self, node: Member) -> str:
        return self._names.get(node) or self._add(None, "event", [], prob=0, dorm=1)

    def _add(self, wanted: str | None, kind: str, inputs: list[str], where: Location | None = None, **data: Any) -> str:
        name = self._taken.claim(_NOT_IN_A_NAME.sub("_", wanted or kind))
        while wanted is None and name in self._own:
            name = self._taken.claim(kind)
        self.renamed += [wanted] if wanted and wanted != name else []
        numbers = {key: Decimal(str(value)) for key, value in data.items()}
        self._elements[name] = Element(name, kind, where or _NOWHERE, inputs, numbers)
        return name

    def _write(self, node: Member) -> None:
        if isinstance(node, Block):
            self._names[node] = self._event(node)
        elif isinstance(node, Subsystem):
            self._names[node] = self._name(node.part)
        elif isinstance(node, Wiring):
            self._names[node] = self._wiring(node)
        elif isinstance(node, Series | Parallel | Vote):
            self._names[node] = self._static(node)
        elif isinstance(node, Standby | Seq | Pand | Por):
            self._names[node] = self._dynamic(node)
        elif isinstance(node, Triggered):
            self._names[node], trigger = map(self._name, node.members)
            self._rule(node, [trigger, self._names[node]], node.chance)
        elif isinstance(node, Contained):
            self._names[node] = self._add(None, "event", [], prob=0, dorm=1)
            self._rule(node, [self._name(node.members[0]), self._names[node]], f"{1 - node.chance:.15g}")
        elif isinstance(node, Constraint):
            self._rule(node, self._inputs(node), node.chance if isinstance(node, Fdep) else 1)
        elif isinstance(node, Not):
            _refuse("a 'not'", None)
        elif isinstance(node, Share | Copies):
            _refuse(name_of(node), node.location)
        else:
            assert_never(node)

    def _event(self, block: Block) -> str:
        if block.start_failure:
            _refuse(f"the start failure of '{block.name}'", block.location)
        if isinstance(block.life, Fixed):
            return self._add(block.name, "event", [], block.location, prob=block.life.q, dorm=1)
        phases, rate = _phases(block, block.life)
        same, dormant = _phases(block, block.dormant) if block.dormant else (phases, 0.0)
        if same != phases or dormant > rate:
            _refuse(f"the dormant law of '{block.name}', which is not its life slowed down", block.location)
        data = {"lambda": f"{rate:.15g}", "dorm": f"{1 if block.common else dormant / rate if rate else 0:.15g}"}
        return self._add(block.name, "event", [], block.location, **data, **({"phases": phases} if phases > 1 else {}))

    def _static(self, node: Series | Parallel | Vote) -> str:
        members = [m for m in node.members if not (isinstance(node, Series) and isinstance(m, Constraint))]
        inputs, title = list(map(self._name, members)), self._titles.get(node)
        fatal = (
            len(inputs) - node.need + 1 if isinstance(node, Vote) else 1 if isinstance(node, Series) else len(inputs)
        )
        if not 0 < fatal <= len(inputs):
            return self._add(title, "event", [], prob=int(fatal <= 0), dorm=1)
        if fatal in (1, len(inputs)) or len(set(inputs)) == 1:
            return self._add(title, "or" if fatal == 1 else "and", list(dict.fromkeys(inputs)))
        apart = [self._add(None, "or", [name]) if name in inputs[:place] else name for place, name in enumerate(inputs)]
        return self._add(title, "vote", apart, k=fatal)

    def _wiring(self, wiring: Wiring) -> str:
        parts = dict.fromkeys(children(wiring))
        stand_ins = {part: Block(str(number), Fixed.working(1)) for number, part in enumerate(parts)}
        places = tuple(replace(place, part=place.part and stand_ins[place.part]) for place in wiring.places)
        originals: Any = list(parts)
        formula = replace_blocks(as_formula(replace(wiring, places=places)), lambda block: originals[int(block.name)])
        if wiring in self._titles:
            self._titles.setdefault(formula, self._titles[wiring])
        for node in walk(formula, lambda node: () if node in self._names or node in parts else children(node)):
            if node not in self._names and not isinstance(node, Constraint):
                self._write(node)
        return self._name(formula)

    def _inputs(self, gate: Group) -> list[str]:
        inputs = list(map(self._name, gate.members))
        if len(set(inputs)) < len(inputs) or not inputs:
            _refuse(f"{name_of(gate)}, which has a member twice or none", gate.location)
        return inputs

    def _dynamic(self, gate: Standby | Seq | Pand | Por) -> str:
        inputs, title = self._inputs(gate), self._titles.get(gate)
        if isinstance(gate, Standby) and (gate.need, gate.switch) != (1, 1):
            _refuse(f"the {'need' if gate.need != 1 else 'switch'} of {name_of(gate)}", gate.location)
        if isinstance(gate, Seq):
            self._rule(gate, inputs)
        kind = {Standby: "wsp", Seq: "and", Pand: "pand", Por: "por"}[type(gate)]
        return self._add(title, kind, list(inputs), gate.location)

    def _rule(self, gate: Group, inputs: list[str], chance: float | str = 1) -> None:
        kind = "mutex" if isinstance(gate, Mutex) else "seq" if isinstance(gate, Seq | Ordered) else "fdep"
        if inputs[1:]:
            data = {} if chance == 1 else {"pdep": chance}
            self._gates[self._add(None, "pdep" if data else kind, inputs, gate.location, **data)] = gate

    def _check(self) -> None:
        """Refuse what Storm would read in another way."""
        tree = self.tree
        slowed = [tree.elements[name] for name in sorted(tree.under(tree.woken) & tree.waiting)]
        for element in (*tree.overlapping(), *tree.onlookers(), *(e for e in slowed if e.data.get("dorm", 1) != 1)):
            _refuse(f"'{element.name}', which ties a member of a standby group to something else", element.location)
        struck = {name for rule in tree.of_kind(*DEPENDENCIES) for name in rule.inputs[1:]}
        for rule, gate in ((tree.elements[name], gate) for name, gate in self._gates.items() if name in tree.elements):
            if isinstance(gate, Triggered | Contained) and rule.name in tree.stepwise:
                what = (
                    f"the trigger of '{rule.inputs[1]}', which lies in a spare or on which an order of failures hangs"
                )
                _refuse(what if isinstance(gate, Triggered) else "a recovery inside a standby member", gate.location)
            held = [tree.elements[name] for name in tree.held([rule])] if rule.kind in RESTRICTIONS else []
            if any(each.kind != "event" if isinstance(gate, Seq) else each.kind in _DYNAMIC for each in held):
                _refuse(f"{name_of(gate)}, which holds back a gate", gate.location)
            if any(each.data.get("prob") or "phases" in each.data for each in held):
                _refuse(f"{name_of(gate)}, which holds back a block that has no constant rate", gate.location)
            if isinstance(gate, Seq):
                shared = any(len(tree.users[name]) > 2 for name in tree.under(rule.inputs) & tree.spared)
                if shared or struck.intersection(rule.inputs[1:]):
                    _refuse(f"{name_of(gate)}, whose members also fail or wait for other reasons", gate.location)


def _phases(block: Block, law: Law) -> tuple[int, float]:
    """Their number, and the rate of each."""
    if isinstance(law, Exponential):
        return 1, law.rate
    if isinstance(law, Erlang):
        return law.k, law.k / law.mean
    _refuse(f"the law of '{block.name}', which is neither a constant rate nor Erlang", block.location)

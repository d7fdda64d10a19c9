"""A Galileo file as a model: basic events are blocks, gates are systems, and the top event is the system's failure.

Each element takes the plainest form that has Storm's meaning where it stands. A dependency is a `depends` unless the
order of failures can tell the difference, and a `seq` that only serves one `and` becomes the gate `seq`. Any other rule
becomes a constraint, in series with the smallest sub-tree that holds all that it is tied to.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from rbd.formats.galileo.elements import DEPENDENCIES, RESTRICTIONS, SPARES, Element, read_elements
from rbd.formats.galileo.remarks import review
from rbd.formats.galileo.tree import RULES, Tree, reached
from rbd.formats.names import UniqueNames
from rbd.formats.text import read_text
from rbd.model.diagram import Catalog
from rbd.model.law import Fixed, Law
from rbd.model.laws import Erlang, Exponential
from rbd.model.statements import Dependency
from rbd.model.structure import (
    GATES,
    Block,
    Fdep,
    Mutex,
    Ordered,
    Parallel,
    Series,
    Standby,
    Structure,
    Subsystem,
    Vote,
)
from rbd.recursion import Recursive, unwind


def read_galileo(file: str) -> Catalog:
    """The model in a `.dft` file. Its rates are taken to be per hour."""
    text, warnings = read_text(file)
    tree = Tree(*read_elements(text, file))
    warnings += review(tree)
    return replace(_Builder(_spelt_out(tree)).catalog(), warnings=tuple(warnings), files=(file,))


def _spelt_out(tree: Tree) -> Tree:
    """The tree with a gate on top, and with only constant rates to hold back.

    A restriction holds back only the last of an event's phases, and puts off a failure from the start.
    A spare gate that feeds nothing still claims its spares, so a `seq` of one holds it in the tree.
    """
    top, elements, names = tree.top, dict(tree.elements), UniqueNames(tree.elements)

    def add(beside: Element, name: str, kind: str, *inputs: str, **data: Decimal) -> str:
        name = names.claim(name)
        elements[name] = Element(name, kind, beside.location, list(inputs), data)
        return name

    held, lasts, firsts = tree.held(tree.of_kind(*RESTRICTIONS)), {}, {}
    for event in (event for event in tree.of_kind("event") if event.name in held):
        name, data = event.name, event.data
        if data.get("prob"):
            start = add(event, f"{name}.start", "event", prob=data["prob"])
            add(event, f"{name}.fdep", "fdep", start, name)
            event.data = {"lambda": Decimal(0)}
        elif data.get("phases", 1) > 1:
            firsts[name] = add(event, f"{name}.wear", "event", **data | {"phases": data["phases"] - 1})
            lasts[name] = add(event, f"{name}.end", "event", **data | {"phases": Decimal(1)})
            add(event, f"{name}.seq", "seq", firsts[name], lasts[name])
            event.kind, event.inputs, event.data = "and", [firsts[name], lasts[name]], {}
    for rule in tree.of_kind(*DEPENDENCIES):
        rule.inputs[1:] = [
            part for name in rule.inputs[1:] for part in (firsts.get(name), lasts.get(name, name)) if part
        ]
    for gate in (gate for gate in tree.of_kind(*SPARES) if gate.name != top and not tree.users[gate.name]):
        add(gate, f"{gate.name}.seq", "seq", gate.name)
    if elements[top].kind == "event":
        top = add(elements[top], "toplevel", "or", top)
    return Tree(top, elements)


class _Builder:
    def __init__(self, tree: Tree) -> None:
        self._tree, self._under_top = tree, tree.under([tree.top])
        self._in_turn = _gates_in_turn(tree)
        self._constraints = _constraints(tree, set(self._in_turn.values()))
        self._hosted = _hosts(tree, self._constraints, self._under_top - tree.spared) if self._constraints else {}
        self._blocks = {event.name: self._block(event) for event in tree.of_kind("event")}
        self._bare: dict[str, Structure] = dict(self._blocks)  # without the constraints that stand beside it
        self._whole: dict[str, Structure] = dict(self._blocks)

    def catalog(self) -> Catalog:
        """A gate is no system of its own if a constraint that stands above it acts on it."""
        tree, constraints = self._tree, set(self._constraints)
        incomplete: set[str] = set()
        for host, rules in self._hosted.items():
            acted_on = tree.held(rule for rule in rules if rule.kind in RESTRICTIONS)
            acted_on.update(name for rule in rules if rule.kind in DEPENDENCIES for name in rule.inputs[1:])
            incomplete |= tree.over(acted_on) - (tree.over([host]) & self._under_top)
        dependencies = [
            d for rule in tree.of_kind(*DEPENDENCIES) if rule not in constraints for d in self._depends(rule)
        ]
        gates = [each.name for each in tree.elements.values() if each.kind not in (*RULES, "event")]
        made = {name: unwind(self._part(name)) for name in sorted(gates, key=lambda name: name == tree.top)}
        systems = {name: part for name, part in made.items() if isinstance(part, Subsystem) and name not in incomplete}
        return Catalog(systems, self._blocks, dependencies=tuple(dependencies))

    def _block(self, event: Element) -> Block:
        name, data = event.name, event.data
        if "prob" in data:
            return Block(name, Fixed.failing(data["prob"]), location=event.location)
        factor = 0 if name not in self._tree.waiting else 1 if name in self._tree.woken else data.get("dorm", 1)
        rate, phases = data["lambda"], int(data.get("phases", 1))
        dormant = _law(float(rate * factor), phases) if rate * factor else None
        return Block(name, _law(float(rate), phases), dormant=dormant, location=event.location)

    def _depends(self, rule: Element) -> list[Dependency]:
        """One toss decides for all dependents of a pdep. Where there are several, it is a block of its own."""
        (trigger, *dependents), chance, where = rule.inputs, float(rule.data.get("pdep", 1)), rule.location
        if chance == 1 or not dependents[1:]:
            return [Dependency(tuple(dependents), trigger, chance, where)]
        self._blocks[rule.name] = Block(rule.name, Fixed.failing(0), location=where)
        return [Dependency((rule.name,), trigger, chance, where), Dependency(tuple(dependents), rule.name, 1.0, where)]

    def _part(self, name: str, *, whole: bool = True) -> Recursive[Structure]:
        element = self._tree.elements[name]
        if name not in self._bare:
            gate = yield self._gate(self._in_turn.get(name, element), whole=name in self._under_top)
            self._bare[name] = gate if name in self._hosted else Subsystem(name, gate, location=element.location)
        if not whole or name not in self._hosted:
            return self._bare[name]
        if name not in self._whole:
            parts = [self._bare[name]]
            for rule in self._hosted[name]:
                parts.append((yield self._gate(rule, whole=False, constraint=True)))
            self._whole[name] = Subsystem(name, Series(tuple(parts)), location=element.location)
        return self._whole[name]

    def _gate(self, gate: Element, *, whole: bool, constraint: bool = False) -> Recursive[Structure]:
        inputs = []
        for name in gate.inputs:
            inputs.append((yield self._part(name, whole=whole)))
        members, where = tuple(inputs), gate.location
        if gate.kind in DEPENDENCIES:
            return Fdep(members, where, float(gate.data.get("pdep", 1)))
        if constraint:
            return (Ordered if gate.kind == "seq" else Mutex)(members, where)
        if len(members) == 1:
            return members[0]
        if gate.kind in SPARES:
            return Standby(members, location=where)
        if gate.kind in ("pand", "por", "seq"):
            return GATES[gate.kind].make(members, where)
        fatal = {"or": 1, "and": len(members)}.get(gate.kind) or int(gate.data["k"])
        if fatal in (1, len(members)):
            return Series(members) if fatal == 1 else Parallel(members)
        return Vote(len(members) - fatal + 1, members)


def _law(rate: float, phases: int) -> Law:
    """`rate` is that of each phase."""
    return Erlang(phases, phases / rate) if phases > 1 and rate else Exponential(rate)


def _gates_in_turn(tree: Tree) -> dict[str, Element]:
    """Each `and` over just the events of a `seq`, which nothing else touches, with that `seq`."""
    others = {name for rule in tree.of_kind(*DEPENDENCIES) for name in rule.inputs[1:]}
    others |= tree.under(n for rule in tree.of_kind(*RESTRICTIONS) for n in rule.inputs if tree.elements[n].inputs)
    found = {}
    for rule in tree.of_kind("seq"):
        users = {user for name in rule.inputs for user in tree.users[name]} - {rule}
        timed = all("lambda" in tree.elements[name].data for name in rule.inputs)
        if timed and len(users) == 1 and others.isdisjoint(rule.inputs):
            (gate,) = users
            if gate.kind == "and" and set(gate.inputs) == set(rule.inputs):
                found[gate.name] = rule
    return found


def _constraints(tree: Tree, absorbed: set[Element]) -> list[Element]:
    """The rules that have no plainer form, and those that have an event in common with them, directly or not."""
    rules = [rule for rule in tree.of_kind(*RULES) if rule not in absorbed]
    if not rules:
        return []
    ties = _ties({name: tree.elements[name] for name in tree.under(rule.name for rule in rules)})
    special = tree.stepwise | tree.circular()
    tied = reached((rule.name for rule in rules if rule.kind in RESTRICTIONS or rule.name in special), ties.__getitem__)
    return [rule for rule in rules if rule.name in tied]


def _hosts(tree: Tree, rules: list[Element], allowed: set[str]) -> dict[str, list[Element]]:
    """The rules, each with the nearest of the `allowed` gates through which alone it is tied to the top event."""
    import networkx as nx

    above = nx.immediate_dominators(nx.DiGraph(_ties(tree.elements)), tree.top)
    hosted = defaultdict(list)
    for rule in rules:
        host = rule.name
        while host not in allowed or tree.elements[host].kind == "event":
            host = above[host]
        hosted[host].append(rule)
    return dict(hosted)


def _ties(elements: Mapping[str, Element]) -> dict[str, list[str]]:
    """For each element, its inputs and those of which it is one."""
    ties = {name: list(element.inputs) for name, element in elements.items()}
    for element in elements.values():
        for name in element.inputs:
            ties[name].append(element.name)
    return ties

"""How the elements of a dynamic fault tree bear on each other."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from rbd.errors import RbdError
from rbd.formats.galileo.elements import DEPENDENCIES, RESTRICTIONS, SPARES, Element

RULES = (*DEPENDENCIES, *RESTRICTIONS)  # they have no output


class Tree:
    """`elements` are those that bear on the `top` event, in written order. `rising` has inputs before their gates.

    A *module* is an input of a spare gate, or the top event. Its *parts* are the events and spare gates under it, but
    not what is under those spare gates.
    """

    def __init__(self, top: str, elements: Mapping[str, Element]) -> None:
        _drop_rules_as_inputs(top, elements)
        self.top, self.elements = top, elements
        rising, kept = _rising(elements), self._bearing_on_top()
        self.unused = [element for name, element in elements.items() if name not in kept]
        self.elements = {name: element for name, element in elements.items() if name in kept}
        self.rising = [elements[name] for name in rising if name in kept]
        for rule in self.of_kind(*DEPENDENCIES):
            rule.inputs[1:] = [name for name in rule.inputs[1:] if name in kept]

    def of_kind(self, *kinds: str) -> list[Element]:
        return [element for element in self.elements.values() if element.kind in kinds]

    def under(self, names: Iterable[str]) -> set[str]:
        """These elements, and all their inputs down to the events."""
        return reached(names, lambda name: self.elements[name].inputs)

    def over(self, names: Iterable[str]) -> set[str]:
        """These elements, and all gates that they are under."""
        return reached(names, lambda name: (user.name for user in self.users[name] if user.kind not in RULES))

    def parts(self, names: Iterable[str]) -> set[str]:
        """These elements and what is under them, down to the events and the spare gates."""
        return reached(names, lambda name: () if (each := self.elements[name]).kind in SPARES else each.inputs)

    def held(self, rules: Iterable[Element]) -> set[str]:
        """What these restrictions may hold back."""
        return self.under(name for rule in rules for name in rule.inputs[rule.kind == "seq" :])

    @cached_property
    def users(self) -> Mapping[str, list[Element]]:
        """What reacts to each element's failure, or restricts it."""
        users = defaultdict(list)
        for element in self.elements.values():
            for name in element.inputs[:1] if element.kind in DEPENDENCIES else element.inputs:
                users[name].append(element)
        return users

    @cached_property
    def modules(self) -> dict[str, set[str]]:
        """The parts of each input of a spare gate."""
        return {name: self.parts([name]) for gate in self.of_kind(*SPARES) for name in gate.inputs}

    @cached_property
    def spared(self) -> set[str]:
        """What is under a spare gate."""
        return self.under(self.modules)

    @cached_property
    def waiting(self) -> set[str]:
        """What is under a spare, at any depth."""
        return self.under(name for gate in self.of_kind(*SPARES) for name in gate.inputs[1:])

    @cached_property
    def woken(self) -> set[str]:
        """What is active from the start only because its module has a part in common with the top event."""
        in_use = self.parts([self.top])
        return set().union(*(parts for parts in self.modules.values() if parts & in_use)) - in_use

    @cached_property
    def races(self) -> list[tuple[Element, list[str]]]:
        """Where it matters which of some elements fails first: at a gate, or for a shared spare."""
        races = [(gate, gate.inputs) for gate in self.of_kind("pand", "por", "mutex")]
        for name, users in list(self.users.items()):
            if len(rivals := [user.name for user in users if user.kind in SPARES]) > 1:
                races.append((self.elements[name], rivals))
        return races

    @cached_property
    def stepwise(self) -> set[str]:
        """The dependencies that are no plain logic: an order hangs on them, or their trigger lies inside a module."""
        racing = [name for _, names in self.races for name in names]
        ordered = reached([*racing, *self.held(self.of_kind("seq"))], self._causes().__getitem__)
        inside = {name for name in self.spared if name not in self.modules}
        rules = self.of_kind(*DEPENDENCIES)
        return {rule.name for rule in rules if rule.name in ordered or self.parts(rule.inputs[:1]) & inside}

    def circular(self) -> set[str]:
        """What can fail through itself, or through something that can."""
        sorter, left = TopologicalSorter(self._causes()), set(self.elements)
        try:
            sorter.prepare()
        except CycleError:
            while ready := sorter.get_ready():
                sorter.done(*ready)
                left.difference_update(ready)
            return left
        return set()

    def overlapping(self) -> list[Element]:
        """What runs for two spare gates from the start, or is a part of two modules under spare gates."""
        primaries = Counter(gate.inputs[0] for gate in self.of_kind(*SPARES))
        owners = Counter(part for parts in self.modules.values() for part in parts)
        return [each for name, each in self.elements.items() if max(owners[name], primaries[name]) > 1]

    def onlookers(self) -> list[Element]:
        """The gates that serve only a rule, and have an input that is dormant at first."""
        dormant = {name for name in self.waiting - self.woken if self.elements[name].data.get("dorm", 1) != 1}
        watching = self.over(dormant) - self.parts([self.top]) - self.spared
        gates = (each for name, each in self.elements.items() if name in watching and each.kind not in SPARES)
        return [gate for gate in gates if self.parts(gate.inputs) & self.waiting]

    def _causes(self) -> dict[str, list[str]]:
        """The inputs, dependencies and triggers through which each element can fail."""
        causes = {name: e.inputs[: 1 if e.kind in DEPENDENCIES else None] for name, e in self.elements.items()}
        for rule in self.of_kind(*DEPENDENCIES):
            for name in rule.inputs[1:]:
                causes[name].append(rule.name)
        return causes

    def _bearing_on_top(self) -> set[str]:
        causes = self._causes()
        for rule in self.of_kind(*RESTRICTIONS):
            for name in self.held([rule]) or rule.inputs:
                causes[name].append(rule.name)
        for gate in self.of_kind(*SPARES):
            for name in self.under(gate.inputs[1:]):
                causes[name].append(gate.name)
        return reached([self.top], causes.__getitem__)


def reached(names: Iterable[str], onward: Callable[[str], Iterable[str]]) -> set[str]:
    waiting = list(seen := set(names))
    while waiting:
        fresh = set(onward(waiting.pop())) - seen
        seen |= fresh
        waiting += fresh
    return seen


def _drop_rules_as_inputs(top: str, elements: Mapping[str, Element]) -> None:
    """A dependency or a restriction may hang under a gate, which then ignores it."""
    if elements[top].kind in RULES:
        raise RbdError(f"the top event cannot be a {elements[top].kind}, which never fails", elements[top].location)
    for element in elements.values():
        inputs = [name for name in element.inputs if elements[name].kind not in RULES]
        if element.kind != "event" and len(inputs) < (
            len(element.inputs) if element.kind in RULES else element.data.get("k", 1)
        ):
            message = f"'{element.name}' lacks an input, because an fdep, pdep, seq or mutex has no output"
            raise RbdError(message, element.location)
        element.inputs = inputs
        for name in inputs[1:] if element.kind in DEPENDENCIES else ():
            if elements[name].kind != "event":
                raise RbdError(f"only basic events can depend on a trigger, and '{name}' is a gate", element.location)


def _rising(elements: Mapping[str, Element]) -> list[str]:
    try:
        return list(TopologicalSorter({name: each.inputs for name, each in elements.items()}).static_order())
    except CycleError as error:
        name = error.args[1][0]
        raise RbdError(f"the gate '{name}' is its own input", elements[name].location) from None

"""What a Galileo file may say that is refused, has no effect, or may be read in another way."""

from __future__ import annotations

from rbd.errors import Problem, RbdError
from rbd.formats.galileo.elements import DEPENDENCIES, RESTRICTIONS, SPARES, Element
from rbd.formats.galileo.tree import Tree
from rbd.formats.names import some

_PRIORITIES = ("pand", "por")


def review(tree: Tree) -> list[Problem]:
    """The warnings about a tree, from which this takes out the spares that are never free."""
    remarks = _without_busy_spares(tree)
    _refuse(tree)

    def remark(elements: list[Element], message: str, hint: str | None = None) -> None:
        if elements:
            remarks.append(Problem(f"{message}: {some(each.name for each in elements)}", elements[0].location, hint))

    events = tree.of_kind("event")
    remark(tree.unused, "without any bearing on the top event, and left out")
    remark([event for event in events if "interval" in event.data], "'interval' has no effect without inspections")
    for kind, factor in (("csp", 0), ("hsp", 1)):
        inside = tree.under(name for gate in tree.of_kind(kind) for name in gate.inputs[1:])
        other = [e for e in events if e.name in inside and e.data.get("lambda") and e.data.get("dorm", 1) != factor]
        hint = "As in Storm, only 'dorm' counts, and it is 1 if not given."
        remark(other, f"spares of a {kind} whose dormancy factor is not {factor}", hint)
    awake = (tree.woken | tree.parts([tree.top])) & tree.waiting
    never = [event for event in events if event.name in awake and event.data.get("dorm", 1) != 1]
    remark(never, "never dormant, because the top event also uses their spare directly")
    hint = "Storm refuses this. Here each runs whenever one of those does."
    remark(tree.overlapping(), "in two inputs of spare gates at once", hint)
    hint = "Storm makes their other events dormant with it. Here those run from the start."
    remark([gate for gate in tree.onlookers() if gate.inputs[1:]], "gates that look into a dormant spare", hint)
    struck = tree.over(name for rule in tree.of_kind(*DEPENDENCIES) for name in rule.inputs[1:])
    struck |= tree.over(event.name for event in events if event.data.get("prob"))
    racing = [element for element, names in tree.races if len(struck.intersection(names)) > 1]
    hint = "Storm leaves that order open. Here the dependent events of a gate fail from left to right."
    remark(racing, "the order of failures that come at the same moment may matter to", hint)
    return remarks


def _refuse(tree: Tree) -> None:
    dynamic, held = tree.of_kind(*SPARES, *_PRIORITIES), tree.held(tree.of_kind(*RESTRICTIONS))
    for rule in tree.of_kind("seq"):  # a first input that can fail in the same moment as a later gate
        later = tree.under(name for name in rule.inputs[1:] if tree.elements[name].inputs)
        held |= tree.over(later) & tree.under(rule.inputs[:1])
    cases = {
        "is held back by a seq or a mutex, which only events and static gates can be": [
            gate for gate in dynamic if gate.name in held and gate.inputs[1:]
        ],
        "is part of a spare, of which the top event also uses another part directly": [
            gate for gate in tree.of_kind(*SPARES) if gate.name in tree.woken & tree.waiting
        ],
        "looks into a dormant spare from outside the tree": [g for g in tree.onlookers() if g.kind in _PRIORITIES],
    }
    for reason, gates in cases.items():
        if gates:
            raise RbdError(f"the {gates[0].kind} '{gates[0].name}' {reason}; that is not supported", gates[0].location)


def _without_busy_spares(tree: Tree) -> list[Problem]:
    gates, warnings = tree.of_kind(*SPARES), []
    busy = {gate.inputs[0] for gate in gates}
    for gate in gates:
        if taken := [name for name in gate.inputs[1:] if name in busy]:
            gate.inputs[1:] = [name for name in gate.inputs[1:] if name not in busy]
            message = f"'{gate.name}' never gets its spare '{taken[0]}', which another gate uses from the start"
            warnings.append(Problem(message, gate.location))
    return warnings

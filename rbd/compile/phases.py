"""A phased mission as independent factors, each with what every phase needs of it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

from rbd.compile.logic import Logic, LogicNode
from rbd.compile.modules import Modules
from rbd.compile.planner import build_plan
from rbd.errors import LimitError, RbdError
from rbd.model.dependence import without_repair
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance, expand, meets_demands, written_out_size
from rbd.model.law import Fixed
from rbd.model.phases import stress_factors
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    blocks_of,
    children,
    replace_blocks,
    walk,
    with_children,
)
from rbd.plan.steps import ConstantStep, Core, Gate, Leaf
from rbd.solvers.circuit import Circuit, Term

_MARK = "\0phase "
_MOST_PARTS = 500_000
_LARGE_MODULE = 16  # blocks, from which the planner solves a module more quickly than the mission's diagram does


class Factor(NamedTuple):
    """Blocks that share nothing with the rest of a mission. `needs[j]` are the parts that must work in phase j."""

    needs: tuple[tuple[Structure, ...], ...]

    @property
    def root(self) -> Series:
        return Series(tuple(dict.fromkeys(part for parts in self.needs for part in parts)))


def phase_systems(diagram: Diagram, *, repair: bool) -> tuple[Structure, ...]:
    """What must work in each phase, as `instance.expand` gives it, with copies written out and each `stress` set.

    A failure that is not contained loses the mission in any phase.
    """
    factors = stress_factors(diagram.phases, diagram.stresses)
    marked = Series(tuple(Subsystem(_MARK + str(j), part) for j, part in enumerate(children(diagram.root))))  # type: ignore[arg-type]
    parts: Any = Series((marked, *diagram.triggers.values()))
    if factors:
        _check_causes(diagram, factors)
        parts = replace_blocks(parts, lambda b: replace(b, stress=factors[b.name]) if b.name in factors else b)
    triggers = dict(zip(diagram.triggers, parts.members[1:], strict=True))
    plain = replace(diagram, root=parts.members[0], triggers=triggers, phases=(), stresses=(), demand=None)
    root = expand(plain.with_crews(min(filter(None, crews_in_phases(diagram)), default=None)))
    kinds = {type(node) for node in walk(root)}
    if Copies in kinds or diagram.failed:
        if written_out_size(root) > _MOST_PARTS:
            message = f"a mission tells its copies apart, and this one has more than the limit of {_MOST_PARTS:,} parts"
            raise LimitError(message, diagram.location)
        root = Instance(root, diagram.failed).write_out()
    if grouped := any(issubclass(kind, Group) for kind in kinds):
        root = _merged(root)
    tops = [
        node
        for node in walk(root, lambda n: n.members if isinstance(n, Series) else ())
        if not isinstance(node, Series)
    ]
    systems = [node.part for node in tops if isinstance(node, Subsystem) and node.name.startswith(_MARK)]
    demands = [diagram.peak_demand if phase.demand is None else phase.demand for phase in diagram.phases]
    asked = list(zip(systems, demands, strict=True))
    guards: Any = [(guard, None) for guard in tops[len(systems) :]]
    distinct = list(dict.fromkeys([*asked, *guards]))
    if any(demand is not None for demand in demands):
        root = Series(tuple(meets_demands(distinct, where=diagram.location)))
    else:
        root = Series(tuple(part for part, _ in distinct))
    made: Any = dict(zip(distinct, children(without_repair(root) if grouped and not repair else root), strict=True))
    return tuple(Series(tuple(made[each] for each in (own, *guards))) if guards else made[own] for own in asked)


def crews_in_phases(diagram: Diagram) -> list[int | None]:
    """A phase's own number, or else that for the whole mission, if there is one."""
    usual = next((crew.size for crew in diagram.crews if not crew.name), None)
    return [usual if phase.crews is None else phase.crews for phase in diagram.phases]


def _check_causes(diagram: Diagram, factors: dict[str, tuple[float, ...]]) -> None:
    present = blocks_of(diagram.root) if diagram.causes else {}
    for cause in diagram.causes:
        members = [name for name in cause.members if name in present and present[name].life.timed]
        if other := next((name for name in members if factors.get(name) != factors.get(members[0])), None):
            raise RbdError(
                f"'{members[0]}' and '{other}' differ in their stress, so that of their common cause is not known",
                cause.location,
                "Give them the same stress, or declare the common cause as a block of its own, in series with each.",
            )


def _merged(root: Structure) -> Structure:
    """What is written alike in several phases as one object, so that a group has one state through the mission."""
    new: dict[Member, Any] = {}
    known: dict[Hashable, Member] = {}
    for node in walk(root):
        made = with_children(node, [new[child] for child in children(node)])
        new[node] = known.setdefault(_writing(made), made)
    return new[root]


def _writing(node: Member) -> Hashable:
    if isinstance(node, Block):
        return node.name
    if isinstance(node, Wiring):
        return tuple((place.part, place.need) for place in node.places), node.arcs, node.source, node.targets
    return type(node).__name__, *(getattr(node, each.name) for each in fields(node) if each.name != "location")


def factors_of(systems: Sequence[Structure], *, repair: bool) -> list[Factor]:
    """Open up what is in series in each phase, and put those parts together that share a block, a crew or a store.

    A planned stop excuses whatever fails during it, and so ties all parts together.
    """
    opened = {system: list(_in_series(system)) for system in dict.fromkeys(systems)}
    leaders: dict[Member, Member] = {}

    def leader(node: Member) -> Member:
        while (above := leaders.get(node, node)) is not node:
            leaders[node] = leaders.get(above, above)
            node = leaders[node]
        return node

    def join(one: Member, other: Member) -> None:
        leaders[leader(other)] = leader(one)

    waiting: list[Member] = [part for parts in opened.values() for part in parts]
    seen: set[Member] = set()
    named: dict[Hashable, Member] = {}
    stops = False
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            for other in (named.setdefault(node.name, node),) if isinstance(node, Block) else children(node):
                join(other, node)
                waiting.append(other)
            if repair and isinstance(node, Block):
                stops = stops or bool(
                    node.test_duration or (node.replace_time and (node.replace_at or node.replace_every))
                )
                for pool in node.waits_for:
                    join(named.setdefault(pool, node), node)
    if stops:
        return [Factor(tuple(tuple(opened[system]) for system in systems))]
    needs: dict[Member, list[list[Structure]]] = {}
    for phase, system in enumerate(systems):
        for part in opened[system]:
            if (first := leader(part)) not in needs:
                needs[first] = [[] for _ in systems]
            needs[first][phase].append(part)
    return [Factor(tuple(map(tuple, each))) for each in needs.values()]


def _in_series(system: Structure) -> Iterator[Any]:
    def is_series(node: Member) -> bool:
        return isinstance(node, Series | Subsystem) or (isinstance(node, Vote) and node.need == len(node.members))

    return (node for node in walk(system, lambda n: children(n) if is_series(n) else ()) if not is_series(node))


def variables_of(factor: Factor, *, whole_modules: bool) -> list[Structure] | None:
    """The independent parts in which a factor's needs can be stated. None if the state of a group has no such form.

    They are blocks and dynamic modules and, with `whole_modules`, also large static modules under one stress.
    """
    root = factor.root
    nodes = list(walk(root))
    large = whole_modules and sum(isinstance(node, Block) for node in nodes) >= _LARGE_MODULE
    if not (large or any(isinstance(node, Group) for node in nodes)):
        return list({node.name: node for node in nodes if isinstance(node, Block)}.values())
    is_module = _modules(nodes)
    closed: set[Member] = set()
    open_: set[Member] = set()
    sizes: dict[Member, int] = {}
    stresses: dict[Member, set[tuple[float, ...]]] = {}
    for node in nodes:
        parts = children(node)
        sizes[node] = 1 if isinstance(node, Block) else sum(sizes[part] for part in parts)
        stresses[node] = {node.stress} if isinstance(node, Block) else set().union(*(stresses[part] for part in parts))
        if isinstance(node, Group) or not open_.isdisjoint(parts):
            (closed if node is not root and is_module(node) else open_).add(node)
        elif large and node is not root and sizes[node] >= _LARGE_MODULE and len(stresses[node]) == 1:
            closed.update([node] * is_module(node))
    if root in open_:
        return None
    outer: Any = walk(root, lambda node: () if node in closed else children(node))
    return list({_identity(node): node for node in outer if node in closed or isinstance(node, Block)}.values())


def _identity(node: Member) -> Hashable:
    return node.name if isinstance(node, Block) else node


def _modules(nodes: Sequence[Member]) -> Callable[[Member], bool]:
    """Tells whether nothing inside a node is used outside it. The last of `nodes` is the root."""
    logic = Logic()
    numbers: dict[Member, int] = {}
    for node in nodes:
        numbers[node] = logic.add(LogicNode("series", tuple(numbers[c] for c in children(node)), 0, _identity(node)))
    modules = Modules(logic, numbers[nodes[-1]])
    return lambda node: modules.is_module(numbers[node])


def circuit_of(factor: Factor, variables: Sequence[Structure]) -> Circuit:
    """The factor over these variables. Its last term has an operand for each phase."""
    numbers = {_identity(variable): number for number, variable in enumerate(variables)}
    terms: dict[Term, int] = {}

    def add(term: Term) -> int:
        return terms.setdefault(term, len(variables) + len(terms))

    for node in walk(factor.root, lambda node: () if node in numbers else children(node)):
        if _identity(node) in numbers:
            continue
        operands = tuple([numbers[_identity(child)] for child in children(node)])
        if isinstance(node, Subsystem):
            numbers[node] = operands[0]
        elif isinstance(node, Wiring):
            numbers[node] = _wiring(node, operands, add)
        elif isinstance(node, Vote):
            numbers[node] = add(Term("vote", operands, node.need))
        else:
            numbers[node] = add(Term(_KINDS[type(node)], operands))
    needs = [[numbers[_identity(part)] for part in parts] for parts in factor.needs]
    outputs = tuple(each[0] if len(each) == 1 else add(Term("series", tuple(each))) for each in needs)
    return Circuit(len(variables), (*terms, Term("series", outputs)))


_KINDS: dict[type, Any] = {Series: "series", Parallel: "parallel", Not: "not"}


def _wiring(wiring: Wiring, operands: Sequence[int], add: Callable[[Term], int]) -> int:
    """Its terms, as the planner reduces it."""
    stand_ins = [Block(str(operand), Fixed.failing(0.5)) for operand in operands]
    plan = build_plan(Diagram("", with_children(wiring, stand_ins)), route="compiled")
    made: list[int] = []
    for step in plan.steps:
        inputs = [made[source] for source in step.inputs]
        if isinstance(step, Leaf):
            made.append(int(plan.units[step.unit].name))
        elif isinstance(step, Gate):
            made.append(add(Term("vote", tuple(inputs), step.need)))
        elif isinstance(step, Core):
            for term in step.solver.circuit.terms:
                inputs.append(add(term._replace(operands=tuple(inputs[operand] for operand in term.operands))))
            made.append(inputs[-1])
        else:
            assert isinstance(step, ConstantStep)
            made.append(add(Term("series" if step.works else "parallel", ())))
    return made[-1]

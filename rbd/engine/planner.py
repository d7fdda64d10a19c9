"""From a diagram to its plan: split it into modules, and pivot or compile where nothing reduces."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal

from rbd.engine import pivoting
from rbd.engine.cores import Circuit, Term
from rbd.engine.logic import FALSE, TRUE, Logic
from rbd.engine.lowering import Lowering, Scopes
from rbd.engine.modules import Modules
from rbd.engine.plan import Constant, Core, Gate, Leaf, Negation, Pivot, Plan, Solver, Step
from rbd.engine.reduction import undirected
from rbd.errors import LimitError, RbdError, suggest
from rbd.model.diagram import Diagram
from rbd.recursion import Recursive, unwind
from rbd.resources import report

Route = Literal["auto", "pivot", "compiled"]

SMALL_CORE = 12  # inputs; up to here pivoting is quicker than loading a compiled solver
_MOST_PIVOTED = 60  # inputs, when pivoting is forced
_FEW_SHARED = 4  # shared parts that are cheaper to pivot on than to carry through a large core
_FEW_COPIES = 16


def build_plan(diagram: Diagram, *, route: Route = "auto", pivot: str | None = None) -> Plan:
    """The plan for `diagram`.

    `route` forces every core to be pivoted on, or to be compiled; the latter gives a plan without pivots. `pivot`
    names a block to pivot on before anything else.
    """
    report("reducing the diagram")
    lowered, modules = lower(diagram, route)
    logic, root = lowered.logic, lowered.root
    planner = _Planner(logic, route)
    first = None if pivot is None else unit_node(lowered, pivot)
    while True:
        steps = planner.finish(unwind(planner.solve(root, modules) if first is None else planner.pivot(root, first)))
        used = {step.unit for step in steps if isinstance(step, Leaf)}
        idle = tuple(unit for unit in range(len(lowered.units)) if unit not in used)
        # A core that has turned out constant can make more blocks idle, which shows once its own are settled.
        constant = any(isinstance(step, Constant) for step in steps)
        rest = pivoting.settle(logic, root, {logic.unit(unit): FALSE for unit in idle}) if idle and constant else root
        if rest == root:
            return Plan(steps, tuple(lowered.units), idle)
        root, modules = rest, Modules(logic, rest)


def lower(diagram: Diagram, route: Route = "auto") -> tuple[Lowering, Modules]:
    """The diagram as logic, with those copies spelt out that a core has to tell apart."""
    spell_out: set[Scopes] = set()
    while True:
        lowered = Lowering(diagram, spell_out)
        logic, modules = lowered.logic, Modules(lowered.logic, lowered.root)
        more = {
            logic.nodes[copies].data
            for gate in modules.uses
            for copies in _dependent_copies(logic, modules, gate)
            if route == "compiled"
            or (
                logic.count(copies) <= _FEW_COPIES
                and (len(lowered.events) > _FEW_SHARED or not modules.is_entangled(copies))
            )
        }
        if not more:
            return lowered, modules
        spell_out |= more


def unit_node(lowered: Lowering, name: str) -> int:
    """The node of the block that the user wants as the pivot."""
    names = {unit.name: index for index, unit in enumerate(lowered.units) if unit.copies == 1}
    if name not in names:
        copied = any(name in (unit.name, unit.own_name, *(s.name for s in unit.scopes)) for unit in lowered.units)
        hint = "It stands for several copies; name a single block." if copied else suggest(name, names)
        raise RbdError(f"there is no block '{name}' to pivot on", hint=hint)
    return lowered.logic.unit(names[name])


def _dependent_copies(logic: Logic, modules: Modules, gate: int) -> list[int]:
    """The copies in a list that cannot be solved apart: they share an event, or vote beside shared members."""
    node = logic.nodes[gate]
    copies = [part for part in node.parts if logic.nodes[part].kind == "copies"]
    if copies and node.kind == "vote" and not all(modules.is_private(p) for p in node.parts if p not in copies):
        return copies
    return [part for part in copies if modules.is_entangled(part)]


class _Planner:
    def __init__(self, logic: Logic, route: Route) -> None:
        self.logic, self.route = logic, route
        self._steps: dict[Step, int] = {}
        self._solved: dict[int, int] = {}

    def add(self, step: Step) -> int:
        return self._steps.setdefault(step, len(self._steps))

    def finish(self, root: int) -> tuple[Step, ...]:
        """The steps that `root` needs."""
        steps = list(self._steps)[: root + 1]
        needed = {root}
        for index in range(root, -1, -1):
            if index in needed:
                needed.update(steps[index].inputs)
        if len(needed) == len(steps):
            return tuple(steps)
        kept = {old: new for new, old in enumerate(sorted(needed))}
        return tuple(_rewired(steps[old], kept) for old in kept)

    def solve(self, number: int, modules: Modules | None = None) -> Recursive[int]:
        """The step for a node that is a module in `modules`, or that stands alone."""
        if number not in self._solved:
            node = self.logic.nodes[number]
            if node.kind in ("unit", "constant"):
                return self.add(Leaf(node.number) if node.kind == "unit" else Constant(number == TRUE))
            modules = modules or Modules(self.logic, number)
            if node.kind == "not":
                step = self.add(Negation(((yield self.solve(node.parts[0], modules)),)))
            elif node.kind in ("series", "parallel"):
                step = yield self._chain(number, modules)
            elif node.kind == "vote" and all(map(modules.is_private, node.parts)):
                step = yield self._gate("vote", node.number, list(node.parts), [], modules)
            else:
                step = yield self._core(number, modules)
            self._solved[number] = step
        return self._solved[number]

    def pivot(self, root: int, pivot: int, modules: Modules | None = None) -> Recursive[int]:
        """R = R_pivot · R(it works) + Q_pivot · R(it has failed). Every mirror of the pivot is settled with it."""
        report("pivoting on shared blocks")
        works, failed = (pivoting.settle(self.logic, root, {pivot: state}) for state in (TRUE, FALSE))
        inputs = (yield self.solve(pivot, modules)), (yield self.solve(works)), (yield self.solve(failed))
        return inputs[1] if works == failed else self.add(Pivot(inputs))

    def _chain(self, number: int, modules: Modules) -> Recursive[int]:
        kind = self.logic.nodes[number].kind
        members = list(dict.fromkeys(modules.members(number)))
        private = [member for member in members if modules.is_private(member)]
        cores = []
        for cluster in modules.clusters([member for member in members if not modules.is_private(member)]):
            core = self.logic.chain(kind, cluster)
            alone = core == cluster[0] and modules.is_module(core)
            cores.append((yield self.solve(core, modules) if alone else self._core(core, modules)))
        if len(cores) == 1 and not private:
            return cores[0]
        return (yield self._gate(kind, 0, private, cores, modules))

    def _gate(self, kind: Any, need: int, members: list[int], cores: list[int], modules: Modules) -> Recursive[int]:
        inputs, counts = [], []
        for member in members:
            node = self.logic.nodes[member]
            if node.kind == "unit":
                inputs.append(self.add(Leaf(node.number)))
            else:
                inputs.append((yield self.solve(node.parts[0] if node.kind == "copies" else member, modules)))
            counts.append(self.logic.count(member))
        counts += [1] * len(cores)
        need = {"series": sum(counts), "parallel": 1, "vote": need}[kind]
        return self.add(Gate(kind, need, (*inputs, *cores), tuple(counts)))

    def _core(self, root: int, modules: Modules) -> Recursive[int]:
        outline = _Outline(self.logic, modules, root)
        if (first := outline.forced_pivot()) is not None:
            return (yield self.pivot(root, first, modules))
        circuit, inputs = outline.circuit(), list(outline.inputs)
        if self.route == "pivot" or (self.route == "auto" and circuit.size <= SMALL_CORE):
            placed: list[int] = []
            for step in _pivoted(circuit, self.route):
                if isinstance(step, Leaf):
                    placed.append((yield self.solve(inputs[step.unit], modules)))
                else:
                    placed.append(self.add(_rewired(step, placed)))
            return placed[-1]
        if self.route == "auto" and (first := outline.cheap_pivot()) is not None:
            return (yield self.pivot(root, first, modules))
        steps = []
        for number in inputs:
            steps.append((yield self.solve(number, modules)))
        return self.add(Core(_solver(circuit), tuple(steps)))


class _Outline:
    """A core down to its inputs, which are the modules inside it."""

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
        """What has to be settled first because counted copies depend on it."""
        return self._obstacle

    def cheap_pivot(self) -> int | None:
        """One of a few shared inputs, where settling them would leave a large network standing alone."""
        nodes = [self._logic.nodes[number] for number in self._terms]
        if len(nodes) == 1 or not any(node.kind == "network" and len(node.parts) > SMALL_CORE for node in nodes):
            return None
        shared = [number for number, uses in self.inputs.most_common() if uses > 1]
        return shared[0] if 0 < len(shared) <= _FEW_SHARED else None

    def circuit(self) -> Circuit:
        index = {number: position for position, number in enumerate([*self.inputs, *self._terms])}
        terms = []
        for number, operands in self._terms.items():
            kind: Any
            kind, _, need, network = self._logic.nodes[number]
            terms.append(Term(kind, tuple(index[operand] for operand in operands), need, network))
        return Circuit(len(self.inputs), tuple(terms))


def _rewired(step: Any, indices: Any) -> Step:
    return replace(step, inputs=tuple(indices[old] for old in step.inputs)) if step.inputs else step


@lru_cache(maxsize=4096)
def _pivoted(circuit: Circuit, route: Route) -> tuple[Step, ...]:
    """The steps that solve a small core, with its variables as their units. Cores of one shape are solved once."""
    if circuit.size > _MOST_PIVOTED:
        raise LimitError(f"a core of {circuit.size} blocks is too large to pivot on step by step")
    logic, root, variables = pivoting.load(circuit)
    planner = _Planner(logic, route)
    if idle := pivoting.irrelevant_variables(circuit) if circuit.size <= SMALL_CORE else []:
        rest = pivoting.settle(logic, root, {variables[variable]: FALSE for variable in idle})
        return planner.finish(unwind(planner.solve(rest)))
    pivot, works, failed = (unwind(planner.solve(number)) for number in pivoting.best_pivot(logic, root, variables))
    return planner.finish(planner.add(Pivot((pivot, works, failed))))


@lru_cache(maxsize=16)
def _solver(circuit: Circuit) -> Solver:
    """The compiled solver for a large core. Recent ones are kept, with the order and diagram that they have found."""
    terms = tuple(term._replace(network=undirected(term.network)) if term.network else term for term in circuit.terms)
    if len(terms) == 1 and terms[0].network:
        from rbd.engine.frontier import NetworkSolver

        return NetworkSolver(terms[0].network)
    from rbd.engine.bdd import CircuitSolver

    return CircuitSolver(Circuit(circuit.size, terms))


def forget_solvers() -> None:
    """Drop what earlier plans have left for reuse, which frees their stored diagrams."""
    _solver.cache_clear()
    _pivoted.cache_clear()

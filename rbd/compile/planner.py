"""From a diagram to its plan: split it into modules, and pivot or compile where nothing reduces."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, Literal

from rbd.collection import without_collection
from rbd.compile import pivoting
from rbd.compile.core import FEW_SHARED, SMALL_CORE, CoreOutline
from rbd.compile.dynamic_modules import Repair
from rbd.compile.logic import FALSE, TRUE, Logic
from rbd.compile.lowering import Lowering
from rbd.compile.modules import Modules
from rbd.compile.wirings.pieces import forget_pieces
from rbd.compile.wirings.reduction import undirected
from rbd.errors import RbdError, suggest
from rbd.model.diagram import Diagram
from rbd.model.instance import Scopes
from rbd.plan.steps import ConstantStep, Core, Gate, Leaf, Negation, Pivot, Plan, Solver, Step
from rbd.recursion import Recursive, unwind
from rbd.resources import report
from rbd.solvers.circuit import Circuit
from rbd.solvers.truth import TruthTable

Route = Literal["auto", "pivot", "compiled"]

_FEW_COPIES = 16
_SMALL_MESH = 5  # inputs of a network whose vertices are all terminals


@without_collection()
def build_plan(diagram: Diagram, *, route: Route = "auto", pivot: str | None = None, repair: Repair = None) -> Plan:
    """The plan for `diagram`.

    `route` forces every core to be pivoted on, or to be compiled; the latter gives a plan without pivots. `pivot`
    names a block to pivot on before anything else. `repair` is for `Plan.under_repair` to give.
    """
    report("reducing the diagram")
    lowered, modules = lower(diagram, route, repair)
    logic, root = lowered.logic, lowered.root
    planner = _Planner(logic, route)
    first = None if pivot is None else unit_node(lowered, pivot)
    while True:
        steps = planner.finish(unwind(planner.solve(root, modules) if first is None else planner.pivot(root, first)))
        used = {step.unit for step in steps if isinstance(step, Leaf)}
        irrelevant = tuple(unit for unit in range(len(lowered.units)) if unit not in used)
        # A core that has turned out constant can make more blocks irrelevant, which shows once its own are left out.
        constant = any(isinstance(step, ConstantStep) for step in steps)
        rest = (
            pivoting.restrict(logic, root, {logic.unit(unit): FALSE for unit in irrelevant})
            if irrelevant and constant
            else root
        )
        if rest == root:
            negated = any(node.kind == "not" for node in logic.nodes)
            replan = partial(_under_repair, diagram, route) if lowered.changes_with_repair else None
            return Plan(steps, tuple(lowered.units), irrelevant, negated, replan)
        root, modules = rest, Modules(logic, rest)


@lru_cache(maxsize=4)
def _under_repair(diagram: Diagram, route: Route, until_failure: bool) -> Plan:
    return build_plan(diagram, route=route, repair="until failure" if until_failure else "for ever")


def lower(diagram: Diagram, route: Route = "auto", repair: Repair = None) -> tuple[Lowering, Modules]:
    """The diagram as logic, with those copies spelt out that a core has to tell apart."""
    spell_out: set[Scopes] = set()
    while True:
        lowered = Lowering(diagram, spell_out, repair)
        logic, modules = lowered.logic, Modules(lowered.logic, lowered.root)
        more = {
            logic.nodes[copies].data
            for gate in (modules.uses if lowered.has_copies else ())
            for copies in _dependent_copies(logic, modules, gate)
            if route == "compiled"
            or (
                logic.count(copies) <= _FEW_COPIES
                and (len(lowered.events) > FEW_SHARED or not modules.is_entangled(copies))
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
                return self.add(Leaf(node.number) if node.kind == "unit" else ConstantStep(number == TRUE))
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
        """R = R_pivot · R(it works) + Q_pivot · R(it has failed). Every mirror of the pivot takes the same state."""
        report("pivoting")
        works, failed = (pivoting.restrict(self.logic, root, {pivot: state}) for state in (TRUE, FALSE))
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
        kind, inputs, _, network = self.logic.nodes[root]
        if kind == "network" and all(map(modules.is_module, inputs)):
            circuit = Circuit.of(network)
        else:
            outline = CoreOutline(self.logic, modules, root)
            first = outline.forced_pivot() or (outline.cheap_pivot() if self.route == "auto" else None)
            if first is not None:
                return (yield self.pivot(root, first, modules))
            circuit, inputs = outline.circuit(), tuple(outline.inputs)
        if self.route == "pivot" or (self.route == "auto" and circuit.size <= _most_pivoted(circuit)):
            placed: list[int] = []
            for step in _pivoted(circuit, self.route):
                if not isinstance(step, Leaf):
                    placed.append(self.add(_rewired(step, placed)))
                elif (node := self.logic.nodes[inputs[step.unit]]).kind == "unit":
                    placed.append(self.add(Leaf(node.number)))
                else:
                    placed.append((yield self.solve(inputs[step.unit], modules)))
            return placed[-1]
        steps = []
        for number in inputs:
            node = self.logic.nodes[number]
            steps.append(self.add(Leaf(node.number)) if node.kind == "unit" else (yield self.solve(number, modules)))
        return self.add(Core(_solver(circuit), tuple(steps)))


def _most_pivoted(circuit: Circuit) -> int:
    """The most inputs of a core that is pivoted on. Where all vertices are terminals, the halves hardly reduce."""
    network = circuit.terms[0].network if len(circuit.terms) == 1 else None
    return _SMALL_MESH if network and 2 < len(network.variables) == len(network.targets) + 1 else SMALL_CORE


def _rewired(step: Step, indices: Any) -> Step:
    inputs: Any = tuple(map(indices.__getitem__, step.inputs))
    if isinstance(step, Gate):
        return Gate(step.kind, step.need, inputs, step.counts)
    return Pivot(inputs) if isinstance(step, Pivot) else replace(step, inputs=inputs)


@lru_cache(maxsize=4096)
def _pivoted(circuit: Circuit, route: Route) -> tuple[Step, ...]:
    """The steps that solve a small core, with its variables as their units. Cores of one shape are solved once."""
    logic, root, variables = pivoting.load(circuit)
    planner = _Planner(logic, route)
    table = TruthTable(circuit) if circuit.size <= SMALL_CORE else None
    if table and (irrelevant := table.irrelevant()):
        steps = planner.solve(pivoting.restrict(logic, root, {variables[variable]: FALSE for variable in irrelevant}))
    else:
        steps = planner.pivot(root, variables[table.best_pivot() if table else 0])
    return planner.finish(unwind(steps))


@lru_cache(maxsize=16)
def _solver(circuit: Circuit) -> Solver:
    """The compiled solver for a large core. Recent ones are kept, with the order and diagram that they have found."""
    terms = tuple(term._replace(network=undirected(term.network)) if term.network else term for term in circuit.terms)
    if len(terms) == 1 and terms[0].network:
        from rbd.solvers.frontier import NetworkSolver

        return NetworkSolver(terms[0].network)
    from rbd.solvers.bdd import CircuitSolver

    return CircuitSolver(Circuit(circuit.size, terms))


def forget_solvers() -> None:
    """Drop what earlier plans have left for reuse, which frees their stored diagrams."""
    _solver.cache_clear()
    _pivoted.cache_clear()
    forget_pieces()

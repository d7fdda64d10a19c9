"""How the answer comes about: the plan's steps in words and numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rbd.analysis import formulas, polynomial
from rbd.analysis.halves import pivot_name
from rbd.analysis.reliability import needs_time, show_chance, unit_law, values_at
from rbd.errors import LimitError
from rbd.model.chances import Chances
from rbd.model.diagram import Diagram
from rbd.model.structure import Block, blocks_of
from rbd.plan.evaluate import evaluate_steps
from rbd.plan.steps import ConstantStep, Core, Gate, Leaf, Negation, Pivot, Plan, Step, Unit
from rbd.recursion import Recursive, unwind
from rbd.results import Result, Table, show

_STEPS_SHOWN = 200
_NAMES_SHOWN = 8
_WIDEST = 2000  # characters of a formula that people are shown


@dataclass(frozen=True)
class ExplainedStep:
    """One step. `kind` is prune, module, series, parallel, vote, not, pivot, case, combine or compiled."""

    kind: str
    text: str
    depth: int  # how many pivots it is inside
    name: str | None = None  # the symbol for its result
    formula: str | None = None
    numbers: str | None = None
    reliability: float | None = None
    unreliability: float | None = None


@dataclass(frozen=True)
class ExplainedModule:
    """Blocks that depend on each other, and are solved together. If no `method` is `exact`, it says why."""

    name: str
    blocks: tuple[str, ...]
    method: str
    exact: bool


@dataclass(frozen=True)
class Explanation(Result):
    """The steps that solve a system. `symbols` gives the block for each name in `formula` that had to be respelt."""

    system: str
    steps: tuple[ExplainedStep, ...]
    modules: tuple[ExplainedModule, ...]
    pivots: tuple[str, ...]
    formula: str | None
    symbols: dict[str, str]
    structure_function: str | None
    coefficients: tuple[int, ...] | None
    reliability: float | None
    unreliability: float | None
    _chances: Chances | None = field(repr=False, compare=False)

    def _records(self) -> list[dict]:
        return self.to_dict()["steps"]

    def _sections(self) -> list[Table | str]:
        lines = [f"System {self.system}. In formulas, a name stands for that block's reliability.", ""]
        for step in self.steps[:_STEPS_SHOWN]:
            indent = "    " * step.depth
            lines.append(indent[2:] + step.text if step.kind == "case" else indent + step.text)
            if step.name and step.formula:
                lines.append(f"{indent}  {step.name} = {step.formula}")
            if step.name and step.numbers:
                lines.append(f"{indent}  {' ' * len(step.name) if step.formula else step.name} = {step.numbers}")
        if len(self.steps) > _STEPS_SHOWN:
            lines.append(f"... and {len(self.steps) - _STEPS_SHOWN:,} more steps, which --json lists.")
        sections: list[Table | str] = ["\n".join(lines).rstrip()]
        legend = [f"  where {symbol} is '{name}'" for symbol, name in list(self.symbols.items())[:_NAMES_SHOWN]]
        sections.append("\n".join(["Formula", _boxed(self.formula, "R = "), *(legend if self.formula else [])]))
        if self.coefficients is not None:
            sections.append(f"With every block at R\n  {polynomial.polynomial_text(self.coefficients)}")
        sections.append(f"Structure function: the system works when\n{_boxed(self.structure_function)}")
        if self._chances:
            r, q = self._chances
            sections.append(Table([("reliability", show_chance(r, q)), ("unreliability", show_chance(q, r))]))
        return sections


def explain(diagram: Diagram, plan: Plan, time: float | None, *, common_r: bool = False) -> Explanation:
    """Tell `plan`, with numbers unless they would need a time that is not given, or a simulation."""
    leaves = {step.unit: index for index, step in enumerate(plan.steps) if isinstance(step, Leaf)}
    dynamic = (unit for unit in sorted(leaves) if not isinstance(plan.units[unit].source, Block))
    modules = {leaves[unit]: _module(plan.units[unit]) for unit in dynamic}
    solved = all(module.exact for module in modules.values()) and (time is not None or needs_time(plan) is None)
    results = evaluate_steps(plan, values_at(plan, time)) if solved else None
    explainer = _Explainer(plan, results)
    if plan.irrelevant:
        irrelevant = [plan.units[unit].name for unit in plan.irrelevant]
        explainer.steps.append(
            ExplainedStep("prune", f"Leave out {_listed(irrelevant)}, which cannot affect the result.", 0)
        )
    for index, module in modules.items():
        explainer.tell_module(index, module)
    unwind(explainer.tell(len(plan.steps) - 1, 0))
    chances = results[-1] if results else None
    names = (unit.source_name for unit in plan.units)
    return Explanation(
        system=diagram.name,
        steps=tuple(explainer.steps),
        modules=tuple(modules.values()),
        pivots=tuple(explainer.pivots),
        formula=formulas.reliability_formula(plan),
        symbols={symbol: name for symbol, name in zip(explainer.symbols, names, strict=True) if symbol != name},
        structure_function=formulas.structure_function(plan),
        coefficients=tuple(polynomial.coefficients(plan)) if common_r else None,
        reliability=float(chances.r) if chances else None,
        unreliability=float(chances.q) if chances else None,
        _chances=chances,
    )


def _module(unit: Unit) -> ExplainedModule:
    from rbd.dynamics.methods import method_of

    blocks = tuple(blocks_of(unit.source))
    try:
        return ExplainedModule(unit.name, blocks, method_of(unit_law(unit)), True)
    except LimitError as refusal:
        reason = refusal.message.rpartition("': ")[2]
        return ExplainedModule(unit.name, blocks, f"simulation ({reason})", False)


class _Explainer:
    def __init__(self, plan: Plan, results: list[Chances] | None) -> None:
        self._plan, self._results = plan, results
        self.symbols = formulas.symbols(plan)
        self.steps: list[ExplainedStep] = []
        self.pivots: list[str] = []
        self._names: dict[int, str] = {}
        self._letter = "R"
        while any(re.fullmatch(rf"{self._letter}\d+", symbol) for symbol in self.symbols):
            self._letter += "_"

    def tell_module(self, index: int, module: ExplainedModule) -> None:
        text = f"Dynamic module {module.name}, of {_listed(module.blocks)}.\n  Solved by {module.method}."
        step = ExplainedStep("module", text, 0, unwind(self.tell(index, 0)))
        if self._results:
            r, q = chances = self._results[index]
            step = replace(step, numbers=_number(chances).strip("()"), reliability=float(r), unreliability=float(q))
        self.steps.append(step)

    def tell(self, index: int, depth: int) -> Recursive[str]:
        """Tell a step after its inputs, unless that has been done, and give its symbol."""
        step = self._plan.steps[index]
        if isinstance(step, Leaf | ConstantStep):
            return self.symbols[step.unit] if isinstance(step, Leaf) else str(int(step.works))
        if index in self._names:
            return self._names[index]
        inputs = []
        for source in step.inputs[:1] if isinstance(step, Pivot) else step.inputs:
            inputs.append((yield self.tell(source, depth)))
        if isinstance(step, Pivot):
            self.pivots.append(pivot_name(self._plan, step.inputs[0]))
            text = f"Pivot on {inputs[0]}: take the two cases apart, and reduce each."
            self.steps.append(ExplainedStep("pivot", text, depth))
            for half, state in zip(step.inputs[1:], ("works", "has failed"), strict=True):
                self.steps.append(ExplainedStep("case", f"If {inputs[0]} {state}{self._outcome(half)}", depth + 1))
                inputs.append((yield self.tell(half, depth + 1)))
        self._names[index] = f"{self._letter}{len(self._names) + 1}"
        self.steps.append(self._result(index, inputs, depth))
        return self._names[index]

    def _outcome(self, half: int) -> str:
        step = self._plan.steps[half]
        if isinstance(step, ConstantStep):
            return f", this part {'works' if step.works else 'has failed'}."
        if isinstance(step, Leaf):
            return f", only {self.symbols[step.unit]} is left."
        return f", what is left is {self._names[half]} again." if half in self._names else ":"

    def _result(self, index: int, inputs: list[str], depth: int) -> ExplainedStep:
        step, name = self._plan.steps[index], self._names[index]
        kind, text = _in_words(step, inputs)
        formula = self._line(index, inputs)
        if self._results is None:
            return ExplainedStep(kind, text, depth, name, formula)
        r, q = self._results[index]
        worked = formula and self._line(index, [_number(self._results[source]) for source in step.inputs])
        numbers = " = ".join(filter(None, (worked, _number(Chances(r, q)).strip("()"))))
        return ExplainedStep(kind, text, depth, name, formula, numbers, float(r), float(q))

    def _line(self, index: int, inputs: Sequence[str]) -> str | None:
        """The step's formula, if it is short enough to follow."""
        step = self._plan.steps[index]
        if len(inputs) > 30 or (isinstance(step, Gate) and step.kind == "vote" and sum(step.counts) > 30):
            return None
        if isinstance(step, Gate) and step.kind == "vote" and len(set(inputs)) > 1 and sum(step.counts) > 8:
            return None
        text = formulas.step_formula(step, inputs)
        return text if text and len(text) <= 400 else None


def _in_words(step: Step, inputs: Sequence[str]) -> tuple[str, str]:
    """The kind of a step that has inputs, and what it does with them."""
    if isinstance(step, Gate):
        members = _listed([s if n == 1 else f"{n:,} copies of {s}" for s, n in zip(inputs, step.counts, strict=True)])
        return step.kind, {
            "series": f"Series of {members}: all must work.",
            "parallel": f"Parallel of {members}: it fails only if all do.",
            "vote": f"Vote among {members}: at least {step.need:,} must work.",
        }[step.kind]
    if isinstance(step, Core):
        return "compiled", f"A core of {len(inputs):,} parts is solved in one sweep: {step.solver.describe()}."
    if isinstance(step, Negation):
        return "not", f"Negation of {inputs[0]}: it works when that has failed."
    assert isinstance(step, Pivot), step
    return "combine", f"Weigh the two cases by the chance that {inputs[0]} works or has failed."


def _number(chances: Chances) -> str:
    r, q = chances
    return f"(1 - {show(q, 8)})" if 0 < q < 1e-6 else show(r, 10)


def _listed(names: Sequence[str]) -> str:
    shown = list(names) if len(names) <= _NAMES_SHOWN else [*names[:4], f"{len(names) - 4:,} more"]
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"


def _boxed(formula: str | None, prefix: str = "") -> str:
    if formula is None:
        return "  (too large to write out)"
    return f"  {prefix}{formula}" if len(formula) <= _WIDEST else f"  ({len(formula):,} characters, which --json gives)"

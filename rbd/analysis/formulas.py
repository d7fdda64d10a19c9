"""A plan written out: the reliability formula and the structure function."""

from __future__ import annotations

import keyword
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, combinations
from typing import Any, cast

from rbd.model.structure import Block, name_of
from rbd.plan.steps import ConstantStep, Core, Gate, Leaf, Negation, Pivot, Plan, Step

LONGEST = 2_000_000  # characters of one formula
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_MOST_TERMS = 20
_MOST_UNFOLDED = 40  # inputs of a compiled core whose decision diagram is tried as a formula

Text = tuple[str, int]  # an expression, and how tightly it binds
Writer = Callable[[Step, list[Text]], Text | None]


def symbols(plan: Plan) -> list[str]:
    """For each unit, its block's name or, if Python would not take that, an identifier like it."""
    names = [name_of(unit.source) for unit in plan.units]
    arrays = {name.partition("[")[0] for name in names if "[" in name}
    chosen = {name: name for name in names if _is_python(name) and name not in arrays}
    taken = set(chosen) | arrays
    for name in names:
        if name not in chosen:
            symbol = "".join(c if f"_{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", name))
            symbol = re.sub("_+", "_", symbol).strip("_")
            symbol = symbol if symbol.isidentifier() else f"_{symbol}"
            while symbol in taken or keyword.iskeyword(symbol):
                symbol += "_"
            chosen[name] = symbol
            taken.add(symbol)
    return [chosen[name] for name in names]


def _is_python(name: str) -> bool:
    base, bracket, rest = name.partition("[")
    plain = base.isidentifier() and not keyword.iskeyword(base) and unicodedata.is_normalized("NFKC", base)
    return plain and (not bracket or bool(re.fullmatch(r"-?(0|[1-9]\d*)(,-?(0|[1-9]\d*))*\]", rest)))


def atom(text: str) -> Text:
    return text, _ATOM


def reliability_formula(plan: Plan) -> str | None:
    """The reliability in Python syntax, or None if the text would be too long."""
    names = symbols(plan)
    text = _written_out(plan.steps, lambda unit: atom(names[unit]), _step_or_core_formula)
    return text and text[0]


def structure_function(plan: Plan) -> str | None:
    """When the system works, as a formula in the model's language; None as for `reliability_formula`."""

    def name(index: int) -> str:
        unit = plan.units[index]
        if not isinstance(unit.source, Block):
            return name_of(unit.source)
        text = unit.name if unit.copies == 1 else unit.source.name
        return text if _is_python(text) else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'

    def write(step: Step, inputs: list[Text]) -> Text | None:
        if isinstance(step, Core):
            return _written_out(_as_written(step) or _as_pivots(step), inputs.__getitem__, write)
        return _step_logic(step, inputs, not plan.negated)

    text = _written_out(plan.steps, lambda unit: atom(name(unit)), write)
    return text and text[0]


def _written_out(steps: Iterable[Step] | None, leaf: Callable[[int], Text], write: Writer) -> Text | None:
    texts: list[Text] = []
    budget = 20 * LONGEST
    for step in steps or ():
        inputs = [texts[source] for source in step.inputs]
        if sum(len(text) for text, _ in inputs) > LONGEST:
            return None
        if isinstance(step, Pivot) and inputs[1] == inputs[2]:
            texts.append(inputs[1])
            continue
        text = leaf(step.unit) if isinstance(step, Leaf) else write(step, inputs)
        if text is None or (budget := budget - len(text[0])) < 0:
            return None
        texts.append(text)
    return texts[-1] if texts else None


def _as_pivots(core: Core) -> Iterator[Step] | None:
    """A core's decision diagram as steps, whose units are the core's inputs."""
    size = len(core.inputs)
    if size > _MOST_UNFOLDED:
        return None
    diagram = core.solver.decisions()
    nodes = range(2, diagram.root + 1)
    pivots = (Pivot((diagram.variable[n], size + diagram.works[n], size + diagram.failed[n])) for n in nodes)
    return chain(map(Leaf, range(size)), [ConstantStep(False), ConstantStep(True)][: diagram.root + 1], pivots)


def _as_written(core: Core) -> list[Step] | None:
    """A core without networks as its own gates. They share inputs, so this is logic and not arithmetic."""
    if any(term.network for term in core.solver.circuit.terms):
        return None
    steps: list[Step] = [*map(Leaf, range(core.solver.circuit.size))]
    for kind, operands, need, _ in core.solver.circuit.terms:
        ones = (1,) * len(operands)
        steps.append(Negation((operands[0],)) if kind == "not" else Gate(cast(Any, kind), need, operands, ones))
    return steps


def _step_or_core_formula(step: Step, inputs: list[Text]) -> Text | None:
    if isinstance(step, Core):
        return _written_out(_as_pivots(step), inputs.__getitem__, step_formula)
    return step_formula(step, inputs)


def step_formula(step: Step, inputs: Sequence[Text]) -> Text | None:
    """A step's reliability in terms of those of its inputs."""
    if isinstance(step, ConstantStep):
        return atom(str(int(step.works)))
    if isinstance(step, Negation):
        return _complement(inputs[0])
    if isinstance(step, Pivot):
        pivot, works, failed = inputs
        return _sum([_product([pivot, works]), _product([_complement(pivot), failed])])
    if not isinstance(step, Gate):
        return None
    if step.kind == "vote":
        return _vote_formula(step, inputs)
    factors = inputs if step.kind == "series" else [_complement(text) for text in inputs]
    product = _product([_power(text, count) for text, count in zip(factors, step.counts, strict=True)])
    return product if step.kind == "series" else _complement(product)


def _vote_formula(gate: Gate, inputs: Sequence[Text]) -> Text | None:
    total = sum(gate.counts)
    if len(set(inputs)) == 1:
        if total > 1000:  # the coefficients would not fit a double
            return None
        works, fails = inputs[0], _complement(inputs[0])
        return _sum(
            [
                _product([atom(str(math.comb(total, k))), _power(works, k), _power(fails, total - k)])
                for k in range(gate.need, total + 1)
            ]
        )
    if total > _MOST_TERMS or math.comb(total, gate.need) * total * max(len(t) for t, _ in inputs) > LONGEST:
        return None
    # Disjoint cases: which members are the first to make up the vote.
    members = [text for text, count in zip(inputs, gate.counts, strict=True) for _ in range(count)]
    return _sum(
        [
            _product([members[i] if i in first else _complement(members[i]) for i in range(first[-1] + 1)])
            for first in combinations(range(total), gate.need)
        ]
    )


def _bound(text: Text, tightness: int) -> str:
    return text[0] if text[1] >= tightness else f"({text[0]})"


def _complement(text: Text) -> Text:
    return f"1 - {_bound(text, _PRODUCT)}", _SUM


def _power(text: Text, count: int) -> Text:
    return atom("1") if count == 0 else text if count == 1 else (f"{_bound(text, _ATOM)}**{count}", _POWER)


def _product(factors: Sequence[Text]) -> Text:
    if atom("0") in factors:
        return atom("0")
    kept = [factor for factor in factors if factor != atom("1")] or [atom("1")]
    return kept[0] if len(kept) == 1 else (" * ".join(_bound(factor, _PRODUCT) for factor in kept), _PRODUCT)


def _sum(terms: Sequence[Text]) -> Text:
    kept = [term for term in terms if term != atom("0")] or [atom("0")]
    return kept[0] if len(kept) == 1 else (" + ".join(text for text, _ in kept), _SUM)


_ALWAYS, _NEVER = atom("series()"), atom("parallel()")


def _step_logic(step: Step, inputs: Sequence[Text], coherent: bool) -> Text | None:
    if isinstance(step, ConstantStep):
        return _ALWAYS if step.works else _NEVER
    if isinstance(step, Negation):
        return f"not {_bound(inputs[0], _ATOM)}", _POWER
    if isinstance(step, Pivot):
        pivot, works, failed = inputs
        monotone = coherent and works != _NEVER and failed != _ALWAYS
        otherwise = failed if monotone else _joined("and", [(f"not {_bound(pivot, _ATOM)}", _POWER), failed])
        return _joined("or", [_joined("and", [pivot, works]), otherwise])
    if not isinstance(step, Gate):
        return None
    if step.kind != "vote" and max(step.counts) == 1:
        return _joined("and" if step.kind == "series" else "or", inputs)
    members = [t[0] if n == 1 else f"{n} * {_bound(t, _ATOM)}" for t, n in zip(inputs, step.counts, strict=True)]
    return atom(f"{f'{step.need} of ' if step.kind == 'vote' else step.kind}({', '.join(members)})")


def _joined(word: str, parts: Sequence[Text]) -> Text:
    neutral, decisive, tightness = (_ALWAYS, _NEVER, _PRODUCT) if word == "and" else (_NEVER, _ALWAYS, _SUM)
    kept = [decisive] if decisive in parts else [part for part in parts if part != neutral] or [neutral]
    if len(kept) == 1:
        return kept[0]
    return f" {word} ".join(
        text if binds == tightness else _bound((text, binds), _POWER) for text, binds in kept
    ), tightness

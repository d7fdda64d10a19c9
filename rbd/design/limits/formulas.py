"""The reliability of a module tree as one formula of its parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

from rbd.design.modules.tree import DesignTree, GateModule, Module, PartModule, StepModule
from rbd.model.chances import FAILED, WORKS, Chances, precise
from rbd.model.expressions import decimals
from rbd.model.expressions.double_decimal import DoubleDecimal
from rbd.model.expressions.expression import ONE, TIME, ZERO, Expression, apply, complement, number, substitute
from rbd.plan.evaluate import evaluate_step

MOST_INPUTS = 10  # of a rule, that vary
_LARGEST = 3000  # operations in one formula
_MOST_TERMS = 60


def formulas(tree: DesignTree, settled: Mapping[Module, Chances], time: Expression) -> dict[Module, Expression | None]:
    """The reliability of each node, or None where it has no formula of a useful size.

    `settled` holds the chances of the nodes that do not vary.
    """
    found: dict[Module, Expression | None] = {}
    for node in tree.nodes:
        inputs = [formula for source in node.inputs if (formula := found[source])]
        term: Expression | None = None
        if isinstance(node, PartModule) and node.survival:
            term = substitute(node.survival, {TIME.name: time})
        elif node in settled:
            term = number(DoubleDecimal.chance(*settled[node]))
        elif isinstance(node, GateModule) and len(inputs) == len(node.inputs):
            term = _vote(node, inputs) if node.kind == "vote" else _list(node, inputs)
        elif isinstance(node, StepModule) and len(inputs) == len(node.inputs):
            term = _rule(node, inputs, settled)
        found[node] = term if term and term.size <= _LARGEST else None
    return found


def cases(rule: StepModule, settled: Mapping[Module, Chances]) -> Iterator[tuple[dict[int, bool], Chances]]:
    """Each state of the inputs that vary, by position, with the chances of the rule in that state."""
    varying = [at for at, source in enumerate(rule.inputs) if source not in settled]
    for ups in itertools.product((True, False), repeat=len(varying)):
        state = dict(zip(varying, ups, strict=True))
        inputs = [settled.get(source) or (WORKS if state[at] else FAILED) for at, source in enumerate(rule.inputs)]
        with precise():
            chances = evaluate_step(rule.step, inputs)
        yield state, chances


def _product(factors: Sequence[Expression]) -> Expression:
    return ZERO if ZERO in factors else apply("*", *([factor for factor in factors if factor != ONE] or [ONE]))


def _power(base: Expression, count: Expression) -> Expression:
    return base if ONE in (base, count) or (base == ZERO and count.name) else base**count


def _list(gate: GateModule, inputs: list[Expression]) -> Expression:
    flip = complement if gate.kind == "parallel" else lambda term: term
    return flip(_product([_power(flip(r), count) for r, count in zip(inputs, gate.counts, strict=True)]))


def _vote(gate: GateModule, inputs: list[Expression]) -> Expression | None:
    """One less the chance of each way for fewer than `need` to work."""
    if gate.need.names:
        return None
    need = int(decimals.evaluate(gate.need).head)
    if need ** len(inputs) > _MOST_TERMS:
        return None
    ways = (way for way in itertools.product(range(need), repeat=len(inputs)) if sum(way) < need)
    return complement(apply("+", *(_product(list(map(_binomial, way, gate.counts, inputs))) for way in ways)))


def _binomial(working: int, count: Expression, r: Expression) -> Expression:
    q = complement(r)
    if not working:
        return _power(q, count)
    choices = _product([count - number(taken) if taken else count for taken in range(working)])
    choices = choices / number(math.factorial(working)) if working > 1 else choices
    return _product([choices, _power(r, number(working)), q ** (count - number(working))])


def _rule(rule: StepModule, inputs: list[Expression], settled: Mapping[Module, Chances]) -> Expression | None:
    if sum(source not in settled for source in rule.inputs) > MOST_INPUTS:
        return None
    ways = [
        _product([number(chances.r), *(inputs[at] if up else complement(inputs[at]) for at, up in state.items())])
        for state, chances in cases(rule, settled)
        if chances.r
    ]
    return apply("+", *ways)

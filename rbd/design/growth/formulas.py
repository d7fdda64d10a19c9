"""The reliability of an outline as one formula of its parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from rbd.design.algebra import fine, terms
from rbd.design.algebra.terms import ONE, ZERO, Term, apply, number
from rbd.design.outline.nodes import Gate, Node, Outline, Part, Rule
from rbd.model.chances import Chances, precise
from rbd.plan.evaluate import evaluate_step

MOST_INPUTS = 10  # of a rule, that vary
_LARGEST = 3000  # operations in one formula
_MOST_TERMS = 60
_WORKS, _FAILED = Chances(Decimal(1), Decimal(0)), Chances(Decimal(0), Decimal(1))
_BINDING = {"+": 1, "neg": 1, "*": 2, "/": 2, "^": 3}


def formulas(outline: Outline, settled: Mapping[Node, Chances], time: Term) -> dict[Node, Term | None]:
    """The reliability of each node, or None where it has no formula of a useful size.

    `settled` holds the chances of the nodes that do not vary.
    """
    found: dict[Node, Term | None] = {}
    for node in outline.nodes:
        inputs = [formula for source in node.inputs if (formula := found[source])]
        term: Term | None = None
        if isinstance(node, Part) and "life" in node.levers:
            term = node.reliability(time)
        elif node in settled:
            term = Term("number", number=fine.chance(*settled[node]))
        elif isinstance(node, Gate) and len(inputs) == len(node.inputs):
            term = _vote(node, inputs) if node.kind == "vote" else _list(node, inputs)
        elif isinstance(node, Rule) and len(inputs) == len(node.inputs):
            term = _rule(node, inputs, settled)
        found[node] = term if term and term.size <= _LARGEST else None
    return found


def cases(rule: Rule, settled: Mapping[Node, Chances]) -> Iterator[tuple[dict[int, bool], Chances]]:
    """Each state of the inputs that vary, by position, with the chances of the rule in that state."""
    varying = [at for at, source in enumerate(rule.inputs) if source not in settled]
    for ups in itertools.product((True, False), repeat=len(varying)):
        state = dict(zip(varying, ups, strict=True))
        inputs = [settled.get(source) or (_WORKS if state[at] else _FAILED) for at, source in enumerate(rule.inputs)]
        with precise():
            chances = evaluate_step(rule.step, inputs)
        yield state, chances


def text(term: Term, binding: int = 0) -> str:
    """As the language writes it."""
    if not term.operands:
        return term.name or f"{float(term.number):.12g}"
    own = _BINDING.get(term.op, 4)
    first, *rest = term.operands
    if term.op == "neg" and first.op == "floor" and first.operands[0].op == "neg":
        return f"ceil({text(-first.operands[0])})"
    if term.op == "neg":
        shown = "-" + text(first, 2)
    elif term.op == "+":
        shown = text(first) + "".join(f" - {text(-x, 2)}" if x.op == "neg" else f" + {text(x)}" for x in rest)
    elif term.op == "^":
        shown = f"{text(first, 4)}^{text(rest[0], 4)}"
    elif term.op in _BINDING:
        shown = f" {term.op} ".join([text(first, 2), *(text(x, 3 if term.op == "/" else 2) for x in rest)])
    else:
        shown = f"{term.op}({', '.join(map(text, term.operands))})"
    return f"({shown})" if own < binding else shown


def _product(factors: Sequence[Term]) -> Term:
    return ZERO if ZERO in factors else apply("*", *([factor for factor in factors if factor != ONE] or [ONE]))


def _power(base: Term, count: Term) -> Term:
    return base if ONE in (base, count) or (base == ZERO and count.name) else base**count


def _list(gate: Gate, inputs: list[Term]) -> Term:
    flip = terms.complement if gate.kind == "parallel" else lambda term: term
    return flip(_product([_power(flip(r), count) for r, count in zip(inputs, gate.counts, strict=True)]))


def _vote(gate: Gate, inputs: list[Term]) -> Term | None:
    """One less the chance of each way for fewer than `need` to work."""
    if gate.need.names:
        return None
    need = int(terms.exact(gate.need).head)
    if need ** len(inputs) > _MOST_TERMS:
        return None
    ways = (way for way in itertools.product(range(need), repeat=len(inputs)) if sum(way) < need)
    return terms.complement(apply("+", *(_product(list(map(_binomial, way, gate.counts, inputs))) for way in ways)))


def _binomial(working: int, count: Term, r: Term) -> Term:
    q = terms.complement(r)
    if not working:
        return _power(q, count)
    choices = _product([count - number(taken) if taken else count for taken in range(working)])
    choices = choices / number(math.factorial(working)) if working > 1 else choices
    return _product([choices, _power(r, number(working)), q ** (count - number(working))])


def _rule(rule: Rule, inputs: list[Term], settled: Mapping[Node, Chances]) -> Term | None:
    if sum(source not in settled for source in rule.inputs) > MOST_INPUTS:
        return None
    ways = [
        _product([number(chances.r), *(inputs[at] if up else terms.complement(inputs[at]) for at, up in state.items())])
        for state, chances in cases(rule, settled)
        if chances.r
    ]
    return apply("+", *ways)

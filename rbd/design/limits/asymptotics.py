"""Where the reliability of a module tree tends as its parameters grow, module by module.

c copies of reliability r in series tend to exp(−lim c·h), where h = −ln r, and h behaves like q as r nears 1. That is
the theorem of Pfitzmann and Härtig (1982); parallel copies are its dual. So each module hands up its limit, and simple
expressions that r and q behave like, and only limits of small products are ever taken. Votes tend to a binomial or
Poisson law, or follow the law of large numbers.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import sympy

from rbd.design.limits.formulas import MOST_INPUTS, cases
from rbd.design.modules.tree import DesignTree, GateModule, Module, PartModule, StepModule
from rbd.model.chances import Chances
from rbd.model.expressions import symbolic
from rbd.model.expressions.expression import Expression, number
from rbd.model.expressions.symbolic import Symbolic, Undecided, limit, limit_of_product, log
from rbd.model.structure import Block

_MOST_FLOORS = 3
_MOST_NEEDED = 200


@dataclass(frozen=True)
class _End:
    """A module's limit. `r` and `q` give, on demand, expressions whose ratio to its chances tends to 1."""

    value: Symbolic
    r: Callable[[], Symbolic]
    q: Callable[[], Symbolic]

    def dual(self) -> _End:
        return _End(1 - self.value, self.q, self.r)

    def hazard(self) -> Symbolic:
        """What −ln r behaves like."""
        return self.q() if self.value == 1 else -log(self.r() if self.value == 0 else self.value)


def tends_to(
    tree: DesignTree,
    formulas: Mapping[Module, Expression | None],
    settled: Mapping[Module, Chances],
    path: Mapping[str, Expression],
) -> Symbolic:
    """The limit of the reliability as one parameter grows and those in `path` follow it. Raises `Undecided`."""
    written = [*path.values()]
    for node in tree.nodes:
        written += [node.need, *node.counts] if isinstance(node, GateModule) else []
        written += [formula] if isinstance(node, PartModule) and (formula := formulas[node]) else []
    floors = list(dict.fromkeys(floor for term in written for floor in _floors(term)))
    if len(floors) > _MOST_FLOORS:
        raise Undecided("the formula rounds in too many places")
    shares = dict.fromkeys([*itertools.product((0, 1), repeat=len(floors)), (sympy.S.Half,) * len(floors)])
    first, *others = (
        _Derivation(formulas, settled, path, dict(zip(floors, lost, strict=True))).run(tree) for lost in shares
    )
    if any(abs((other - first).evalf(30)) > 1e-25 for other in others):
        raise Undecided("it depends on how 'floor' or 'ceil' rounds, so there may be no limit")
    return first


def _floors(term: Expression) -> Iterator[Expression]:
    if term.op in ("floor", "ceil") and term.names:
        yield term
    for operand in term.operands:
        yield from _floors(operand)


@dataclass(frozen=True)
class _Derivation:
    formulas: Mapping[Module, Expression | None]
    settled: Mapping[Module, Chances]
    path: Mapping[str, Expression]
    lost: Mapping[Expression, Symbolic]

    def run(self, tree: DesignTree) -> Symbolic:
        ends: dict[Module, _End] = {}
        for node in tree.varying():
            if node in self.settled or isinstance(node, PartModule):
                ends[node] = self._given(node)
            elif isinstance(node, StepModule):
                ends[node] = self._rule(node, [ends[source] for source in node.inputs])
            else:
                members = [(self._count(c), ends[source]) for c, source in zip(node.counts, node.inputs, strict=True)]
                ends[node] = self._vote(node, members) if node.kind == "vote" else self._list(node, members)
        return ends[tree.root].value

    def _expression(self, term: Expression) -> Symbolic:
        return symbolic.to_sympy(term, self.path, self.lost)

    def _count(self, term: Expression) -> Symbolic:
        count = self._expression(term)
        if limit(count) < 0:
            raise Undecided("a number of copies becomes negative")
        return count

    def _exact(self, node: Module, value: Symbolic) -> _End:
        """The end of a node whose chances behave like nothing simpler than its own formula."""

        def r() -> Symbolic:
            if (formula := self.formulas.get(node)) is None:
                raise Undecided(f"the reliability of {_described(node)} has no closed formula")
            return self._expression(formula)

        return _End(value, lambda: r() if value == 0 else value, lambda: 1 - (r() if value == 1 else value))

    def _given(self, node: Module) -> _End:
        r = self._exact(node, sympy.S.Zero).r()
        value = limit(r)
        if not 0 <= value <= 1:
            raise Undecided("a probability leaves the range from 0 to 1")
        return self._exact(node, value)

    def _list(self, gate: GateModule, members: list[tuple[Symbolic, _End]]) -> _End:
        parallel = gate.kind == "parallel"
        members = [(count, end.dual() if parallel else end) for count, end in members if count != 0]
        whole = self._exact(gate, sympy.S.One).dual() if parallel else self._exact(gate, sympy.S.Zero)
        value = sympy.Mul(*(_all_of(count, end) for count, end in members))
        if value == 1:
            end = _End(value, lambda: value, lambda: sympy.Add(*(count * end.q() for count, end in members)))
        elif value == 0 and not any(count.has(symbolic.N) for count, _ in members):
            end = _End(value, lambda: sympy.Mul(*(end.r() ** count for count, end in members)), lambda: 1 - value)
        else:
            end = _End(value, lambda: value or whole.r(), lambda: 1 - value)
        return end.dual() if parallel else end

    def _rule(self, rule: StepModule, inputs: list[_End]) -> _End:
        """A sum of products of the inputs' chances, all positive, so that what they behave like may stand for them."""
        if sum(source not in self.settled for source in rule.inputs) > MOST_INPUTS:
            raise Undecided(f"more than {MOST_INPUTS} parts of one core grow")
        table = list(cases(rule, self.settled))

        def total(side: int, works: Callable[[_End], Symbolic], fails: Callable[[_End], Symbolic]) -> Symbolic:
            return sum(
                self._expression(number(chances[side]))
                * sympy.Mul(*((works if up else fails)(inputs[at]) for at, up in state.items()))
                for state, chances in table
                if chances[side]
            )

        r, q = (sympy.sympify(total(side, lambda end: end.value, lambda end: 1 - end.value)) for side in (0, 1))
        like = (lambda end: end.r()), (lambda end: end.q())
        return _End(r if r < q else 1 - q, lambda: total(0, *like), lambda: total(1, *like))

    def _vote(self, gate: GateModule, members: list[tuple[Symbolic, _End]]) -> _End:
        need = self._count(gate.need)
        needed, spare = limit(need), limit(sum(count for count, _ in members) - need)
        if spare < 0:
            return _End(sympy.S.Zero, lambda: sympy.S.Zero, lambda: sympy.S.One)
        if needed.is_finite and (needed <= spare or spare > _MOST_NEEDED):
            return self._exact(gate, 1 - _fewer_than(needed, members))
        if spare.is_finite:
            return self._exact(gate, _fewer_than(spare + 1, [(count, end.dual()) for count, end in members]))
        chances = [self._exact(source, sympy.S.Zero).r() for source in gate.inputs]
        mean = sum(count * r for (count, _), r in zip(members, chances, strict=True))
        variance = sum(count * r * (1 - r) for (count, _), r in zip(members, chances, strict=True))
        margin = limit((mean - need + sympy.S.Half) / sympy.sqrt(variance))
        if margin.is_finite and limit(variance).is_finite:
            raise Undecided("a vote follows neither the law of large numbers nor Poisson's")
        return self._exact(gate, (1 + sympy.erf(margin / sympy.sqrt(2))) / 2)


def _described(node: Module) -> str:
    if not isinstance(node, PartModule):
        return "a vote or core within the system"
    return f"'{node.source.name}'" if isinstance(node.source, Block) else "a standby or load-sharing group"


def _all_of(count: Symbolic, end: _End) -> Symbolic:
    """The limit of rᶜ."""
    many = limit(count)
    if many != 0 and (many.is_finite or end.value != 1):
        return end.value**many if many.is_finite else sympy.S.Zero
    return sympy.exp(-limit_of_product(count, end.hazard()))


def _fewer_than(need: Symbolic, members: list[tuple[Symbolic, _End]]) -> Symbolic:
    """The limit of the chance that fewer than `need` work: each kind of member tends to a binomial or a Poisson law."""
    if not need.is_Integer or need > _MOST_NEEDED:
        raise Undecided(f"a vote needs no whole number of members up to {_MOST_NEEDED}")
    law = [sympy.S.One] + [sympy.S.Zero] * need
    for count, end in members:
        if (many := limit(count)).is_finite:
            r = end.value
            own = [sympy.binomial(many, j) * r**j * (1 - r) ** max(many - j, 0) for j in range(need)]
        elif end.value != 0 or not (mean := limit_of_product(count, end.r())).is_finite:
            return sympy.S.Zero
        else:
            own = [sympy.exp(-mean) * mean**j / sympy.factorial(j) for j in range(need)]
        law = [sympy.Add(*(law[i] * own[j - i] for i in range(j + 1))) for j in range(need)]
    return sympy.Add(*law[:need])

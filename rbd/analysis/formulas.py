"""A plan written out: the reliability formula and the structure function."""

from __future__ import annotations

import itertools
import keyword
import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

from rbd.model.structure import Block
from rbd.plan.fold import Algebra, fold, fold_bdd, fold_circuit
from rbd.plan.steps import Core, Gate, Plan, Step, Unit

LONGEST = 2_000_000  # characters of one formula
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_ALWAYS, _NEVER = ("series()", _ATOM), ("parallel()", _ATOM)
_MOST_TERMS = 20
_LONGEST_SYMBOL = 28
_MOST_UNFOLDED = 40  # inputs of a compiled core whose decision diagram is tried as a formula

Text = tuple[str, int]  # an expression, and how tightly it binds


class _TooLong(Exception):
    pass


def symbols(plan: Plan) -> list[str]:
    """For each unit, its name or, if Python would not take that, an identifier like it.

    The copies of a block share a symbol. Two modules never do, since they can differ although their names do not.
    A module whose name is long or lists several groups is M1, M2 and so on.
    """
    keys = [unit.source_name if isinstance(unit.source, Block) else unit.source for unit in plan.units]
    names = {key: unit.source_name for key, unit in zip(keys, plan.units, strict=True)}
    arrays = {name.partition("[")[0] for name in names.values() if "[" in name}
    chosen: dict[object, str] = {
        key: key for key in names if isinstance(key, str) and _is_python(key) and key not in arrays
    }
    taken = set(chosen.values()) | arrays
    numbered = (f"M{number}" for number in itertools.count(1) if f"M{number}" not in taken)
    for key, name in names.items():
        if key not in chosen:
            if not isinstance(key, str) and (len(name) > _LONGEST_SYMBOL or " + " in name):
                name = next(numbered)
            symbol = "".join(c if f"_{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", name))
            symbol = re.sub("_+", "_", symbol).strip("_")
            symbol = symbol if symbol.isidentifier() else f"_{symbol}"
            while symbol in taken or keyword.iskeyword(symbol):
                symbol += "_"
            chosen[key] = symbol
            taken.add(symbol)
    return [chosen[key] for key in keys]


def _is_python(name: str) -> bool:
    base, bracket, rest = name.partition("[")
    plain = base.isidentifier() and not keyword.iskeyword(base) and unicodedata.is_normalized("NFKC", base)
    return plain and (not bracket or bool(re.fullmatch(r"-?(0|[1-9]\d*)(,-?(0|[1-9]\d*))*\]", rest)))


def _atom(text: str) -> Text:
    return text, _ATOM


def reliability_formula(plan: Plan) -> str | None:
    """The reliability in Python syntax, or None if the text would be too long."""
    with suppress(_TooLong):
        return fold(plan.steps, _Reliabilities(symbols(plan)))[-1][0]
    return None


def structure_function(plan: Plan) -> str | None:
    """When the system works, as a formula in the model's language; None as for `reliability_formula`."""
    with suppress(_TooLong):
        return fold(plan.steps, _StructureFunctions([_spelt(unit) for unit in plan.units], not plan.negated))[-1][0]
    return None


def step_formula(step: Step, inputs: Sequence[str]) -> str | None:
    """A step's reliability in terms of those of its inputs. A core has no short one."""
    with suppress(_TooLong):
        return None if isinstance(step, Core) else _Reliabilities(()).apply(step, [_atom(name) for name in inputs])[0]
    return None


def _spelt(unit: Unit) -> str:
    if not isinstance(unit.source, Block):
        return unit.source_name
    text = unit.name if unit.copies == 1 else unit.source_name
    return text if _is_python(text) else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


class _TextAlgebra(Algebra[Text]):
    """Writes steps out, with `names` for the units, and gives up where that takes too many characters."""

    work = "writing the formula"

    def __init__(self, names: Sequence[str], coherent: bool = False) -> None:
        self._names, self._coherent, self._room = names, coherent, 20 * LONGEST

    def apply(self, step: Step, inputs: Sequence[Text]) -> Text:
        if self._room < 0 or sum(len(text) for text, _ in inputs) > LONGEST:
            raise _TooLong
        text = super().apply(step, inputs)
        self._room -= len(text[0])
        return text

    def leaf(self, unit: int) -> Text:
        return _atom(self._names[unit])

    def core(self, core: Core, inputs: Sequence[Text]) -> Text:
        if len(inputs) > _MOST_UNFOLDED:
            raise _TooLong
        return fold_bdd(core.solver.bdd(), self, inputs)


class _Reliabilities(_TextAlgebra):
    def constant(self, works: bool) -> Text:
        return _atom(str(int(works)))

    def gate(self, gate: Gate, inputs: Sequence[Text]) -> Text:
        if gate.kind == "vote":
            return _vote_formula(gate, inputs)
        factors = inputs if gate.kind == "series" else [_complement(text) for text in inputs]
        product = _product([_power(text, count) for text, count in zip(factors, gate.counts, strict=True)])
        return product if gate.kind == "series" else _complement(product)

    def negation(self, part: Text) -> Text:
        return _complement(part)

    def pivot(self, pivot: Text, works: Text, failed: Text) -> Text:
        return _sum([_product([pivot, works]), _product([_complement(pivot), failed])])


class _StructureFunctions(_TextAlgebra):
    def constant(self, works: bool) -> Text:
        return _ALWAYS if works else _NEVER

    def gate(self, gate: Gate, inputs: Sequence[Text]) -> Text:
        if gate.kind != "vote" and max(gate.counts) == 1:
            return _joined("and" if gate.kind == "series" else "or", inputs)
        members = [t[0] if n == 1 else f"{n} * {_bound(t, _ATOM)}" for t, n in zip(inputs, gate.counts, strict=True)]
        return _atom(f"{f'{gate.need} of ' if gate.kind == 'vote' else gate.kind}({', '.join(members)})")

    def negation(self, part: Text) -> Text:
        return f"not {_bound(part, _ATOM)}", _POWER

    def pivot(self, pivot: Text, works: Text, failed: Text) -> Text:
        monotone = self._coherent and works != _NEVER and failed != _ALWAYS
        otherwise = failed if monotone else _joined("and", [self.negation(pivot), failed])
        return _joined("or", [_joined("and", [pivot, works]), otherwise])

    def core(self, core: Core, inputs: Sequence[Text]) -> Text:
        if any(term.network for term in core.solver.circuit.terms):
            return super().core(core, inputs)
        return fold_circuit(core.solver.circuit, self, inputs)


def _vote_formula(gate: Gate, inputs: Sequence[Text]) -> Text:
    total = sum(gate.counts)
    if len(set(inputs)) == 1:
        if total > 1000:  # the coefficients would not fit a double
            raise _TooLong
        works, fails = inputs[0], _complement(inputs[0])
        return _sum(
            [
                _product([_atom(str(math.comb(total, k))), _power(works, k), _power(fails, total - k)])
                for k in range(gate.need, total + 1)
            ]
        )
    if total > _MOST_TERMS or math.comb(total, gate.need) * total * max(len(t) for t, _ in inputs) > LONGEST:
        raise _TooLong
    # Disjoint cases: which members are the first to make up the vote.
    members = [text for text, count in zip(inputs, gate.counts, strict=True) for _ in range(count)]
    return _sum(
        [
            _product([members[i] if i in first else _complement(members[i]) for i in range(first[-1] + 1)])
            for first in itertools.combinations(range(total), gate.need)
        ]
    )


def _bound(text: Text, tightness: int) -> str:
    return text[0] if text[1] >= tightness else f"({text[0]})"


def _complement(text: Text) -> Text:
    return f"1 - {_bound(text, _PRODUCT)}", _SUM


def _power(text: Text, count: int) -> Text:
    return _atom("1") if count == 0 else text if count == 1 else (f"{_bound(text, _ATOM)}**{count}", _POWER)


def _product(factors: Sequence[Text]) -> Text:
    if _atom("0") in factors:
        return _atom("0")
    kept = [factor for factor in factors if factor != _atom("1")] or [_atom("1")]
    return kept[0] if len(kept) == 1 else (" * ".join(_bound(factor, _PRODUCT) for factor in kept), _PRODUCT)


def _sum(terms: Sequence[Text]) -> Text:
    kept = [term for term in terms if term != _atom("0")] or [_atom("0")]
    return kept[0] if len(kept) == 1 else (" + ".join(text for text, _ in kept), _SUM)


def _joined(word: str, parts: Sequence[Text]) -> Text:
    neutral, decisive, tightness = (_ALWAYS, _NEVER, _PRODUCT) if word == "and" else (_NEVER, _ALWAYS, _SUM)
    kept = [decisive] if decisive in parts else [part for part in parts if part != neutral] or [neutral]
    if len(kept) == 1:
        return kept[0]
    return f" {word} ".join(
        text if binds == tightness else _bound((text, binds), _POWER) for text, binds in kept
    ), tightness

"""Uncertain numbers, and the formulas that follow them."""

from __future__ import annotations

from rbd.language.writing.names import Names
from rbd.language.writing.spelling import COMMA, spell, wrap
from rbd.model.drawn import DrawnData, DrawnValue, LawCall
from rbd.model.expressions.expression import BINDING, FUNCTIONS, Expression, renamed, text

_UNITS = "# Times are in hours, and rates per hour."


def can_write(formula: Expression) -> bool:
    return all(node.op in (*BINDING, *FUNCTIONS) for node in formula.postfix() if node.operands)


class DrawnTexts:
    """The `lets`, and the text of each drawn property of the `blocks` and of the `factors` of common causes."""

    def __init__(self, drawn: DrawnData, names: Names) -> None:
        self._spelt = {name: spell(names.fresh(name)) for name in drawn.deviates}  # Open-PSA lets a block have its name
        lets = [
            wrap(f"let {self._spelt[name]} ~ {self._text(LawCall(each.family, each.arguments))}")
            for name, each in drawn.deviates.items()
        ]
        self.lets = [_UNITS, *lets] if lets else []
        self.blocks = {
            name: {key: self._text(value) for key, value in given.items()} for name, given in drawn.blocks.items()
        }
        self.factors = {at: tuple(map(self._text, formulas)) for at, formulas in drawn.factors.items()}

    def _text(self, value: DrawnValue) -> str:
        if isinstance(value, LawCall):
            return f"{value.law}({COMMA.join(f'{key} = {self._text(each)}' for key, each in value.arguments.items())})"
        return text(renamed(value, self._spelt))

"""Uncertain numbers as Open-PSA's parameters with deviates, and the expressions that follow them."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace

from lxml import etree

from rbd.formats.openpsa.deviates import DEVIATES, LEVEL
from rbd.formats.openpsa.law_elements import formula_element
from rbd.formats.operation_names import OPERATION_NAMES
from rbd.formats.safe_xml import Element, add
from rbd.model.block import BLOCK
from rbd.model.deviates import HISTOGRAM, Z95, Deviate
from rbd.model.diagram import Diagram
from rbd.model.drawn import DrawnData, DrawnValue, LawCall
from rbd.model.expressions.expression import ONE, ZERO, Expression, apply, number, renamed
from rbd.model.law import Law
from rbd.model.structure import blocks_of, replace_blocks

_TAGS = {family: tag for tag, (family, _) in DEVIATES.items()}


def can_write(formula: Expression) -> bool:
    return all(node.op in OPERATION_NAMES for node in formula.postfix() if node.operands)


class DrawnElements:
    """A drawn life is known by its identity, which its copies share. `written` has what has been asked for so far."""

    def __init__(self, drawn: DrawnData, diagram: Diagram) -> None:
        self._drawn, self.written = drawn, DrawnData(drawn.deviates)
        self._causes = diagram.causes
        self._names: dict[str, str] = {}
        blocks = blocks_of(diagram.root)
        self._own = {n: replace(b, life=copy.copy(b.life)) for n, b in blocks.items() if n in drawn.blocks}
        self._owners = {id(block.life): name for name, block in self._own.items()}
        root = replace_blocks(diagram.root, lambda block: self._own.get(block.name, block)) if self._own else None
        self.diagram = replace(diagram, root=root or diagram.root)

    def name_by(self, identifier: Callable[[str], str]) -> None:
        self._names = {name: identifier(name) for name in self._drawn.deviates}

    def law(self, law: Law, time: Element, members: tuple[str, ...] = ()) -> Element | None:
        """The chance of having failed at `time`, if the law is drawn. It may be that of all `members` of a group."""
        name = self._owners.get(id(law), "")
        for key, value in self._drawn.blocks.get(name, {}).items():
            if BLOCK.by_name[key].field == "life" and (element := self._life(key, value, time)) is not None:
                self.written.blocks.update({each: {key: value} for each in (name, *members)})
                return element
        return None

    def factors(self, cause: object) -> list[Element]:
        """Those of a common cause, if they are drawn."""
        if (at := self._causes.index(cause)) in self._drawn.factors:
            self.written.factors[at] = self._drawn.factors[at]
        return list(map(self._element, self._drawn.factors.get(at, ())))

    def define(self, data: Element) -> None:
        for name, deviate in self.written.used().deviates.items():
            add(data, "define-parameter", attributes={"name": self._names[name]}).append(self._deviate(deviate))

    def _life(self, key: str, value: DrawnValue, time: Element) -> Element | None:
        law, given = value if isinstance(value, LawCall) else ("exponential", {key: value})
        if chance := given.get("unreliability") or ("reliability" in given and ONE - given["reliability"]):
            return self._element(chance)
        if law == "exponential":
            element = self._call(law, given.get("rate") or ONE / next(iter(given.values())))
        elif law == "weibull":
            element = self._call("Weibull", given["scale"], given["shape"], given.get("location", ZERO))
        else:
            return None
        element.append(time)
        return element

    def _deviate(self, deviate: Deviate) -> Element:
        operands = deviate.operands
        if deviate.family == HISTOGRAM:
            element = self._call(HISTOGRAM, operands[0])
            element.extend(self._call("bin", *pair) for pair in zip(operands[1::2], operands[2::2], strict=True))
            return element
        if "median" in deviate.arguments:
            operands = [apply("ln", operands[0]), apply("ln", operands[1]) / number(Z95)]
        elif "error_factor" in deviate.arguments:
            operands.append(number(LEVEL))
        return self._call(_TAGS[deviate.family], *operands)

    def _call(self, tag: str, *operands: Expression) -> Element:
        element = etree.Element(tag)
        element.extend(map(self._element, operands))
        return element

    def _element(self, formula: Expression) -> Element:
        return formula_element(renamed(formula, self._names), etree.Element("system-mission-time"))

"""Laws and numbers as Open-PSA expressions."""

from __future__ import annotations

import copy
from dataclasses import astuple
from decimal import Decimal

from lxml import etree

from rbd.errors import LimitError, RbdError
from rbd.formats.operation_names import OPERATION_NAMES
from rbd.formats.safe_xml import MAX_DEPTH, Element
from rbd.model.expressions.expression import TIME, Expression, fold
from rbd.model.law import Fixed, Law
from rbd.model.laws import Exponential, Weibull
from rbd.model.unavailability import PeriodicTest, Repairable, TestAndRepair, TimeExpression


def law_element(law: Law, time: Element) -> Element:
    """The chance of having failed at `time`."""
    if isinstance(law, Fixed):
        if law.r > 1e-9 or law.r == 0:
            return number_element(law.q)
        if law.r.adjusted() < -9_900:
            raise RbdError(f"Open-PSA cannot hold a reliability as small as {law.r:.3g}")
        return _operation("sub", number_element(1), number_element(law.r))
    if isinstance(law, TimeExpression):
        return formula_element(law.formula, time)
    if not (built_in := _built_in(law)):
        raise RbdError(f"Open-PSA cannot hold the law {law.describe()}")
    tag, numbers = built_in
    return _operation(tag, *map(number_element, numbers), time)


def formula_element(formula: Expression, time: Element) -> Element:
    def visit(node: Expression, operands: list[Element]) -> Element:
        if node.op == "law":
            return law_element(node.value, operands[0])
        if operands:
            return _operation(OPERATION_NAMES[node.op], *operands)
        if node.name:
            return copy.deepcopy(time) if node == TIME else etree.Element("parameter", name=node.name)
        return number_element(float(node.value))

    whole = fold(formula, visit)
    if whole.xpath("/".join("*" * (MAX_DEPTH - 8))):
        raise LimitError(f"a formula in time would be nested deeper than the limit of {MAX_DEPTH}")
    return whole


def _built_in(law: Law) -> tuple[str, tuple[float, ...]] | None:
    """The element for a law, and its operands before the time."""
    if isinstance(law, TestAndRepair):
        timing = (law.repair_rate, law.interval, law.first_test)
        if law == TestAndRepair(law.rate, law.interval, law.first_test, law.repair_rate):
            return "periodic-test", (law.rate, *timing)
        test = (law.failure_by_test, law.test_duration, law.available_in_test, law.detection, law.bad_restart)
        return "periodic-test", (law.rate, law.rate_in_test, *timing, *test)
    tags = {Exponential: "exponential", Weibull: "Weibull", Repairable: "GLM", PeriodicTest: "periodic-test"}
    return (tags[type(law)], astuple(law)) if type(law) in tags else None  # type: ignore[call-overload]


def _operation(tag: str, *operands: Element) -> Element:
    element = etree.Element(tag)
    element.extend(operands)
    return element


def number_element(value: float | Decimal | None) -> Element:
    if isinstance(value, bool):
        return etree.Element("bool", value=str(value).lower())
    return etree.Element("float", value=str(value).lower())

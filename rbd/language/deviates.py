"""Uncertain numbers: `let x ~ lognormal(…)`."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal

from rbd.errors import located
from rbd.language.numbers import Evaluator
from rbd.language.syntax import Call, Named, Node
from rbd.language.units import PLAIN, Quantity, kind_of
from rbd.model.deviates import DEVIATE_FORMS, FAMILIES, Deviate, deviate_form
from rbd.model.expressions.expression import Expression
from rbd.model.uncertain import source_of
from rbd.recursion import Recursive


def read_deviate(
    name: str,
    call: Node,
    evaluator: Evaluator,
    value_of: Callable[[Node], Recursive[Quantity]],
    values_in: Callable[[Expression], dict[str, Decimal]],
) -> Recursive[tuple[Deviate, Quantity]]:
    """The distribution that `call` writes, and its mean."""
    texts = evaluator.texts
    if not isinstance(call, Call):
        hint = f"Write one of {', '.join(FAMILIES)}, as in {DEVIATE_FORMS[0]}. An exact number is written with =."
        raise texts.error(f"expected a distribution, not '{texts.quote(call)}'", call, hint)
    with located(texts.locate(call)):
        form = deviate_form(call.function, [each.name if isinstance(each, Named) else "" for each in call.arguments])
    given: dict[str, Quantity] = {}
    for each in call.arguments:
        assert isinstance(each, Named)
        given[each.name] = number = yield value_of(each.value)
        if number.power != PLAIN and each.name not in form.scaled:
            raise texts.error(f"'{each.name}' is a plain number, not {kind_of(number.power)}", each.value)
    power = evaluator.common_power(call, [given[key] for key in form.scaled])
    bare = [key for key in form.scaled if given[key].power != power and given[key].value and not given[key].formula]
    if bare:  # in `uniform(low = 1, high = 2 y)`, the 1 is hardly meant in hours
        raise texts.error(f"'{bare[0]}' has no unit, but another argument has one", call, "Give each its unit.")
    deviate = Deviate(form.family, {key: given[key].expression for key in form.arguments}, source_of(name))
    values = {key: value for operand in deviate.operands for key, value in values_in(operand).items()}
    with located(texts.locate(call)):
        return deviate, Quantity(deviate.checked_mean(values), power, deviate.mean)

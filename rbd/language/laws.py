"""Laws of failure and repair, from calls such as `weibull(scale = 100 h, shape = 2)`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rbd.errors import RbdError
from rbd.language.arguments import split_arguments
from rbd.language.numbers import Variables
from rbd.language.problems import Spoiled
from rbd.language.scope import Kind, Scope
from rbd.language.syntax import Call, Name, Node, bare, descend
from rbd.language.units import RATE, TIME
from rbd.model import laws
from rbd.model.expressions.decimals import specialize
from rbd.model.expressions.expression import number
from rbd.model.law import Law

PARAMETERS: dict[str, dict[str, Kind]] = {
    "exponential": {"rate": "rate", "mean": "time"},
    "weibull": {"scale": "time", "shape": "number", "location": "time"},
    "lognormal": {"mu": "number", "sigma": "number"},
    "normal": {"mean": "time", "sd": "time"},
    "gamma": {"shape": "number", "scale": "time"},
    "erlang": {"k": "number", "mean": "time"},
    "constant": {"time": "time"},
    "hazard": {},
}


def is_law(node: Node) -> bool:
    node = bare(node)
    return isinstance(node, Call) and node.function in PARAMETERS


def read_law(node: Node, variables: Variables, scope: Scope, what: str, block: str) -> Law:
    """The law that `node` writes for the property `what` of `block`."""
    node = bare(node)
    if not (isinstance(node, Call) and node.function in PARAMETERS):
        plain = "mttr" if what == "repair" else "mttf"
        hint = f"The laws are {', '.join(PARAMETERS)}. A mean time alone is written {plain} = …"
        close = scope.problems.suggest(node.function, PARAMETERS) if isinstance(node, Call) else None
        raise scope.texts.error(f"'{what}' takes a law, not '{scope.texts.quote(node)}'", node, close or hint)
    if node.function == "hazard":
        return _hazard(node, variables, scope)
    given = _given(node, variables, scope)
    if node.function == "exponential":
        [(name, value)] = given.items()
        return exponential(value, variables, scope, f"'{name}' of '{block}'", mean=name == "mean")
    kinds = PARAMETERS[node.function]
    values = {
        name: scope.real(value, variables, kinds[name], f"'{name}' of '{block}'", signed=True)
        for name, value in given.items()
    }
    if "k" in given:
        values["k"] = scope.whole(given["k"], variables, "'k'", least=1)
    return _located(node, scope, getattr(laws, node.function.capitalize()), **values)


def exponential(node: Node, variables: Variables, scope: Scope, what: str, *, mean: bool) -> Law:
    """The law with this rate, or with this mean."""
    value = scope.real(node, variables, "time" if mean else "rate", what)
    if mean and not value:
        raise scope.texts.error(f"{what} is more than 0", node)
    return _located(node, scope, laws.Exponential, 1 / value if mean else value)


def _located(node: Node, scope: Scope, make: Callable[..., Any], *values: Any, **named: Any) -> Any:
    try:
        return make(*values, **named)
    except RbdError as error:
        raise type(error)(error.message, scope.texts.locate(node), error.hint) from None


def _given(node: Call, variables: Variables, scope: Scope) -> dict[str, Node]:
    law, kinds = node.function, PARAMETERS[node.function]
    mistakes = scope.problems.count
    unnamed, named = split_arguments(node.arguments, kinds, f"parameter of {law}:", scope.problems)
    if scope.problems.count > mistakes:
        raise Spoiled
    given = {name: argument.value for name, argument in named.items()}
    if len(unnamed) == 1 and not given and law in ("constant", "exponential"):
        power = scope.quantity(unnamed[0], variables).power if law == "exponential" else None
        if power in (None, TIME, RATE):
            return {"time" if power is None else "mean" if power == TIME else "rate": unnamed[0]}
    needed = [name for name in kinds if name != "location"]
    if not unnamed and law != "exponential" and given.keys() >= set(needed):
        return given
    forms = [[name] for name in needed] if law == "exponential" else [needed]
    hint = f"Write {' or '.join(law + '(' + ', '.join(name + ' = …' for name in form) + ')' for form in forms)}."
    if unnamed:
        raise scope.texts.error(f"the parameters of {law} need their names", unnamed[0], hint)
    if not any(given.keys() - {"location"} == set(form) for form in forms):
        raise scope.texts.error(f"{law} needs {(' or ' if len(forms) > 1 else ' and ').join(needed)}", node, hint)
    return given


def _hazard(call: Call, variables: Variables, scope: Scope) -> Law:
    if len(call.arguments) != 1:
        raise scope.texts.error("hazard takes one formula in t", call, "For example: hazard(1e-4 + 1e-9 * t)")
    root = call.arguments[0]
    if any(isinstance(node, Name) and node.text == "t" and not node.indices for node in descend(root)):
        formula = scope.in_time(root, variables).expression
    else:
        formula = number(scope.real(root, variables, "rate", "a hazard"))
    return _located(call, scope, laws.Hazard, specialize(formula, scope.values_in(formula)))

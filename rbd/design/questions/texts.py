"""What the user asks, from text: measures, conditions and the ranges to search."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from rbd.design.space import measures
from rbd.design.space.axes import Axis, Steps
from rbd.design.space.goals import Condition
from rbd.design.space.study import TIME_AXIS, Study
from rbd.errors import RbdError, suggest
from rbd.language import Formula, Values, parse_condition, parse_formula, parse_range, parse_value
from rbd.language.numbers import element
from rbd.language.scope import base_of
from rbd.language.values import Value, parameter_name
from rbd.model.chances import ONE, ZERO, to_decimal
from rbd.model.diagram import Parameter
from rbd.model.expressions import decimals
from rbd.model.expressions.expression import Expression, named, substitute
from rbd.model.parametric import parameters_used
from rbd.model.template import parameters_in

Range = str | Iterable[Value] | None
Varied = str | Iterable[str] | Mapping[str, Range]

SYSTEM, _LET = "system_", "let_"  # before a name that a measure and a `let` share
_KINDS = {"": "a plain number", "h": "a time", "/h": "a rate"}


def formula(study: Study, text: str, axes: Sequence[Axis] = ()) -> Formula:
    """Its text gets a prefix where it would be taken for the name of a `let` that it is not."""
    lets = _lets(study, axes)
    found = _resolved(study, parse_formula(text, lets, measures.IMPORTANCES), lets)
    shadows = found.text in study.catalog.parameters and found.expression.name != found.text
    return replace(found, text=SYSTEM + found.text) if shadows else found


def condition(study: Study, text: str, axes: Sequence[Axis] = ()) -> Condition:
    lets = _lets(study, axes)
    left, operator, right = parse_condition(text, lets, measures.IMPORTANCES)
    left, right = _resolved(study, left, lets), _resolved(study, right, lets)
    if left.expression.constant and right.expression.constant:
        raise RbdError(f"'{text}' names no measure", hint='For example: "reliability >= 0.99"')
    for side, other in (left, right), (right, left):
        _check_unit(study, side, other)
        _check_scale(side, other)
    return Condition.of(text.strip(), left, operator, right)


def axes(study: Study, vary: Varied) -> list[Axis]:
    """One for each parameter named, such as `n=1..10` or just `n`. An array's name stands for all its members."""
    if isinstance(vary, Mapping):
        asked = list(vary.items())
    else:
        parts = (text.partition("=") for text in ([vary] if isinstance(vary, str) else vary))
        asked = [(name, values if equals else None) for name, equals, values in parts]
    found = [_axis(parameter, values) for name, values in asked for parameter in parameters(study, name)]
    names = [axis.name for axis in found]
    if twice := next((name for at, name in enumerate(names) if name in names[:at]), None):
        raise RbdError(f"'{twice}' is varied twice")
    _warn_of_moving_ranges(study, found, {name.strip() for name, values in asked if values is None})
    return found


def ranged(study: Study, asked: Iterable[Expression]) -> list[str]:
    """The `let`s with a range that no setting fixes, and on which the system or these formulas depend."""
    fixed, parameters = study.catalog.template.settings.keys(), study.catalog.parameters
    free = [name for name, each in parameters.items() if each.bounds and fixed.isdisjoint([name, base_of(name)])]
    reached = _reached(study, asked, free, ())
    return [name for name in free if base_of(name) in reached]


def irrelevant(study: Study, varied: Sequence[Axis], asked: Iterable[Expression]) -> list[str]:
    """The varied `let`s on which nothing that is asked can depend."""
    lets = [axis.name for axis in varied if axis.name in study.catalog.parameters]
    reached = _reached(study, asked, lets, lets)
    return [name for name in lets if base_of(name) not in reached]


def parameters(study: Study, name: str) -> list[Parameter]:
    known = study.catalog.parameters
    name = parameter_name(name.strip()).strip('"')
    if found := [parameter for key, parameter in known.items() if name in (key, base_of(key))]:
        return found
    if name == TIME_AXIS:
        return [Parameter(TIME_AXIS, to_decimal(study.base.time or 0), unit="h")]
    listed = f"The model has: {', '.join(list(known)[:20])}." if known else f"Declare one, as in: let {name} = 1"
    raise RbdError(f"cannot vary '{name}': no 'let' has that name", hint=suggest(name, known) or listed)


def blocks(study: Study, names: Iterable[str]) -> Iterator[str]:
    """`names`, with an array's name or a part of it, such as `P[1..3]`, written out."""
    for name in names:
        if name in study.catalog.blocks:
            yield name
        elif span := re.fullmatch(r"(.*)\[(\d{1,6})\.\.(\d{1,6})\]", name):
            yield from (element(span[1], [index]) for index in range(int(span[2]), int(span[3]) + 1))
        else:
            yield from [block for block in study.catalog.blocks if base_of(block) == name] or [name]


def _reached(study: Study, asked: Iterable[Expression], lets: list[str], fixed: Collection[str]) -> set[str]:
    """The parameters on which the formulas may depend, with an array of them by its name alone.

    An array or a loop that is empty at present hides what it would use. So each of `lets` that shapes the model is
    also tried one higher. The formulas of those in `fixed` do not count.
    """
    catalogs, template = [study.catalog], study.catalog.template
    for name in (name for name in lets if template.shaping and template.affected([name]) & template.shaping):
        with suppress(RbdError):
            catalogs.append(study.catalog.bind({name: study.catalog.parameters[name].value + 1}))
    names, found = {name for expression in asked for name in expression.names}, set()
    for catalog in catalogs:
        used = set(names)
        if (study.system in catalog.systems or catalog.phases) and any(map(measures.is_measure, names)):
            statements = catalog.template.statements.items()
            used |= parameters_in({key: item for key, item in statements if key != "mission" or study.time is None})
            used |= parameters_used(catalog, str(study.system))
        found |= catalog.template.sources(used, fixed)
    return set(map(base_of, found))


def _axis(parameter: Parameter, asked: Range) -> Axis:
    name, values = parameter.name, _values(parameter, asked)
    if values.unit and parameter.unit and values.unit != parameter.unit:
        raise RbdError(f"'{name}' is {_KINDS[parameter.unit]}, but its range is of {_KINDS[values.unit]}")
    if name == TIME_AXIS and parameter.location is None and values.low < 0:
        raise RbdError("a time cannot be negative")
    whole = values.whole and parameter.whole
    axis = Axis(name, values.low, values.high, (), parameter.value, parameter.unit or values.unit, whole)
    if values.listed or values.low == values.high:
        return replace(axis, values=values.listed or (values.low,))
    if values.step or whole:
        steps = Steps.within(values.low, values.high, values.step or ONE)
        return replace(axis, values=steps, high=steps[-1])
    return axis


def _values(parameter: Parameter, asked: Range) -> Values:
    if asked is None:
        if parameter.bounds is None:
            hint = f"Write {parameter.name}=LOW..HIGH, or declare it as: let {parameter.name} = … in LOW..HIGH"
            raise RbdError(f"'{parameter.name}' has no range", parameter.location, hint)
        return Values(*parameter.bounds, parameter.step, None, parameter.whole, parameter.unit)
    if isinstance(asked, str):
        return parse_range(asked)
    if isinstance(asked, range) and asked and asked.step > 0:
        return Values(Decimal(asked[0]), Decimal(asked[-1]), Decimal(asked.step), None, True, "")
    if not (numbers := [parse_value(value) for value in (asked if isinstance(asked, Iterable) else [asked])]):
        raise RbdError(f"there are no values for '{parameter.name}'")
    listed = tuple(number.value for number in numbers)
    whole = all(value == value.to_integral_value() for value in listed)
    return Values(min(listed), max(listed), None, listed, whole, max(number.unit for number in numbers))


def _warn_of_moving_ranges(study: Study, varied: list[Axis], declared: set[str]) -> None:
    """A `let`'s own range is worked out once, at the values that the model has."""
    template = study.catalog.template
    for name in (axis.name for axis in varied if not declared.isdisjoint([axis.name, base_of(axis.name)])):
        sources = template.sources(template.ranges.get(name, ()))
        if moving := [axis.name for axis in varied if axis.name in sources]:
            note = f"the range of '{base_of(name)}' does not follow '{moving[0]}' as that varies"
            study.warnings.extend({note}.difference(study.warnings))


def _lets(study: Study, varied: Sequence[Axis]) -> set[str]:
    return {*study.catalog.parameters, *(axis.name for axis in varied)}


def _resolved(study: Study, written: Formula, lets: set[str]) -> Formula:
    """The formula with each name as the `let` or the measure that it means."""
    try:
        meanings = {name: named(_meaning(study, name, lets)) for name in sorted(written.expression.names)}
    except RbdError as error:
        where = "" if written.expression.name else f"in '{written.text}': "
        raise RbdError(where + error.message, hint=error.hint) from None
    return replace(written, expression=substitute(written.expression, meanings))


def _meaning(study: Study, name: str, lets: set[str]) -> str:
    if name in lets and not _is_shadowed(study, name):
        return name
    if name.removeprefix(_LET) in lets - {name}:
        return name.removeprefix(_LET)
    if name in lets:
        note = f"'{name}' is the system's measure here; for the model's 'let', write {_LET}{name}"
        study.warnings.extend({note}.difference(study.warnings))
    function, _, block = name.removesuffix(")").partition("(")
    if not (block and function in measures.IMPORTANCES and name.endswith(")")):
        return measures.look_up(name.removeprefix(SYSTEM), lets).name
    if block not in study.catalog.blocks:
        raise RbdError(f"there is no block '{block}'", hint=suggest(block, study.catalog.blocks))
    return measures.describe(name).name


def _is_shadowed(study: Study, let: str) -> bool:
    """Whether the system has a measure of this name. It has no cost or weight unless a block has."""
    if let not in measures.MEASURES or measures.MEASURES[let].yields or not study.system:
        return False
    priced = (getattr(block, let) for block in study.catalog.blocks.values())
    return measures.MEASURES[let].analysis != "resources" or any(priced)


def _check_unit(study: Study, side: Formula, other: Formula) -> None:
    """Refuse a measure or `let` that is compared with a number of another kind, as in `mttf > 5/h`."""
    if not (name := side.expression.name) or other.expression.names:
        return
    measure = measures.is_measure(name)
    own, given = measures.describe(name).unit if measure else study.units[name], other.unit
    if given and given != own and (own or measure):
        raise RbdError(f"{side.text} is {_KINDS[own]}, and {other.text} is {_KINDS[given]}")


def _check_scale(side: Formula, other: Formula) -> None:
    """Refuse a probability that is compared with what is surely a percentage."""
    measure = measures.describe(side.expression.name) if measures.is_measure(side.expression.name) else None
    if not (measure and measure.is_chance) or other.expression.names:
        return
    if (value := decimals.evaluate(other.expression).head).is_finite() and not ZERO <= value <= ONE:
        hint = f"For a percentage, write {other.text}%." if ONE < value <= 100 else None
        raise RbdError(f"{side.text} lies between 0 and 1, and {other.text} does not", hint=hint)

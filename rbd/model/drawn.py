"""The uncertain part of a model by itself, in the words of the language: for files and for models built in Python."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple

from rbd.errors import RbdError
from rbd.model.block import BLOCK, FIELDS
from rbd.model.deviates import Deviate
from rbd.model.diagram import Catalog, CommonCause, Parameter
from rbd.model.expressions.expression import TIME, Expression, complement, number
from rbd.model.kinds import PROBABILITY, Argument, Form, InTime, Numeric, TimeLaw
from rbd.model.laws.table import LAWS
from rbd.model.parametric import Parametric, Unknown
from rbd.model.statements import DECLARATIONS
from rbd.model.structure import name_of, walk
from rbd.model.template import Template, UnboundNumber, UnboundRecord, bound, bound_systems, numbers_of, parameters_in
from rbd.model.uncertain import deviates_behind


class LawCall(NamedTuple):
    """One of the `LAWS`, with a formula for each argument."""

    law: str
    arguments: Mapping[str, Expression]


DrawnValue = Expression | LawCall


@dataclass(frozen=True)
class DrawnData:
    """Formulas whose only names are the `deviates`, which come each after those that it depends on.

    `blocks` has each block's properties that are drawn, and `factors` those of common causes, by their position.
    """

    deviates: dict[str, Deviate] = field(default_factory=dict)
    blocks: dict[str, dict[str, DrawnValue]] = field(default_factory=dict)
    factors: dict[int, tuple[Expression, ...]] = field(default_factory=dict)

    def used(self) -> DrawnData:
        """Without the deviates that nothing refers to."""
        values = [value for given in self.blocks.values() for value in given.values()]
        formulas = [*(each for value in values for each in formulas_in(value)), *sum(self.factors.values(), ())]
        names = set[str]().union(*(formula.names for formula in formulas))
        for name, deviate in reversed(self.deviates.items()):
            names |= deviate.names if name in names else set()
        return replace(self, deviates={name: each for name, each in self.deviates.items() if name in names})

    def within(self, can_write: Callable[[Expression], bool], without: Collection[str] = ()) -> DrawnData:
        """What is left for a format that can write only some formulas, and is `without` these distributions."""
        kept: dict[str, Deviate] = {}

        def holds(*formulas: Expression) -> bool:
            return all(can_write(formula) and formula.names <= kept.keys() for formula in formulas)

        for name, deviate in self.deviates.items():
            if deviate.family not in without and holds(*deviate.operands):
                kept[name] = deviate
        blocks = {n: given for n, given in self.blocks.items() if all(holds(*formulas_in(v)) for v in given.values())}
        return DrawnData(kept, blocks, {at: each for at, each in self.factors.items() if holds(*each)}).used()


def formulas_in(value: DrawnValue) -> list[Expression]:
    return list(value.arguments.values()) if isinstance(value, LawCall) else [value]


def drawn_data(catalog: Catalog) -> tuple[DrawnData, list[str]]:
    """What can be put in these words, and the names of all else that is uncertain."""
    template, drawn, lost = catalog.template, DrawnData(), []
    if not (names := deviates_behind(catalog, template.deviates)):
        return drawn, []
    model = Parametric(catalog, names)
    try:
        for name in names:
            arguments = {key: model.inlined(each) for key, each in template.deviates[name].arguments.items()}
            drawn.deviates[name] = replace(template.deviates[name], arguments=arguments)
    except Unknown:
        return DrawnData(), names
    for block in catalog.blocks:
        varying = {key: item for key, item in model.fields(block).items() if model.depends(parameters_in(item))}
        try:
            if varying:
                drawn.blocks[block] = dict(_property(model, key, item) for key, item in varying.items())
        except Unknown:
            lost.append(block)
    for record in template.statements.get("causes", ()):
        try:
            if record.value in catalog.causes and model.depends(parameters_in(record)):
                drawn.factors[catalog.causes.index(record.value)] = factors_of(model, record)
        except Unknown:
            lost.append(cause_name(record.value))
    others = {key: item for key, item in template.statements.items() if key != "causes"}
    others |= {
        name_of(node): numbers_of(node) for top in template.systems.values() for node in walk(top) if numbers_of(node)
    }
    lost += [name for name, item in others.items() if model.depends(parameters_in(item))]
    return drawn.used(), [*lost, *sorted(model.depends(template.shaping))]


def cause_name(cause: CommonCause) -> str:
    return cause.name or f"common_cause {cause.members[0]}, …"


def _property(model: Parametric, key: str, item: Any) -> tuple[str, DrawnValue]:
    if isinstance(item, UnboundRecord) and item.fields.keys() == {"law", "phi"} and not item.value.timed:
        item = None if item.fields["phi"] else item.fields["law"]  # the member of one of Open-PSA's groups
    if isinstance(item, UnboundRecord) and (form := next((f for f in LAWS.values() if f.make is item.make), None)):
        given = {_argument(form, name, part): model.inlined(part.expression) for name, part in item.fields.items()}
        return key, LawCall(form.name, given)
    if not isinstance(item, UnboundNumber):
        raise Unknown
    if not isinstance(item.kind, InTime):
        return _argument(BLOCK, key, item), model.inlined(item.expression)
    formula = item.expression
    if item.kind.formula is complement and TIME.name not in formula.names:
        return "unreliability", model.inlined(formula)
    if formula.op == "law" and len(formula.operands) > 1 and formula.value.survival:
        *operands, time = map(model.inlined, formula.operands)
        if time == TIME and len(operands) == 1:
            return "rate", operands[0]
        if time == TIME:
            return "life", LawCall("weibull", dict(zip(LAWS["weibull"].by_field, operands, strict=True)))
    raise Unknown


def _argument(form: Form, key: str, item: UnboundNumber) -> str:
    """The name under which this number sets the field `key`."""
    for each in form.arguments:
        if each.field == key and isinstance(item.kind, Numeric) and _numeric(each) == item.kind:
            return each.name
    raise Unknown


def _numeric(argument: Argument) -> Numeric | None:
    kind = argument.kind.number if isinstance(argument.kind, TimeLaw) else argument.kind
    return kind if isinstance(kind, Numeric) else None


def factors_of(model: Parametric, record: UnboundRecord) -> tuple[Expression, ...]:
    keys = ["factors", *(DECLARATIONS["common_cause"].written or BLOCK).by_name]
    given = [record.fields[key] for key in keys if key in record.fields and key not in ("name", "beta_detected")]
    factors = [each for item in given for each in (item if isinstance(item, tuple) else [item])]
    if bound(tuple(factors)) != record.value.factors or model.depends(
        parameters_in(record.fields.get("beta_detected"))
    ):
        raise Unknown
    return tuple(
        model.inlined(each.expression) if isinstance(each, UnboundNumber) else number(each) for each in factors
    )


def with_drawn(catalog: Catalog, drawn: DrawnData) -> Catalog:
    """A model without parameters, made uncertain. Its numbers must be the means of those that are drawn."""
    values: dict[str, Decimal] = {}

    def unbound(kind: Numeric | None, formula: DrawnValue, what: str) -> UnboundNumber:
        if kind is None or isinstance(formula, LawCall):
            raise RbdError(f"{what} cannot be uncertain in this way")
        if unknown := formula.names - values.keys():
            raise RbdError(f"{what} uses '{min(unknown)}', which is no uncertain number declared before it")
        made = UnboundNumber(kind, formula, what, None)
        made.value = made.bind(values)
        return made

    def law(call: LawCall, what: str) -> UnboundRecord:
        form = LAWS[call.law]
        given = {form.by_name[name]: each for name, each in call.arguments.items() if name in form.by_name}
        fields = {each.field: unbound(_numeric(each), value, what) for each, value in given.items()}
        if len(fields) < len(call.arguments) or form.missing(fields):
            raise RbdError(f"{what} does not have the parameters of {call.law}")
        return UnboundRecord(form.make, fields, None, form.formula)

    for name, deviate in drawn.deviates.items():
        for operand in deviate.operands:
            unbound(Numeric("number", -math.inf), operand, f"the distribution of '{name}'")
        values[name] = deviate.checked_mean(values)
    blocks: dict[str, dict[str, Any]] = {}
    for name, given in drawn.blocks.items():
        for key, value in given.items():
            argument, what = BLOCK.by_name[key], f"'{key}' of '{name}'"
            is_law = isinstance(value, LawCall) and isinstance(argument.kind, TimeLaw)
            item = law(value, what) if is_law else unbound(_numeric(argument), value, what)  # type: ignore[arg-type]
            _check_same(getattr(catalog.blocks[name], FIELDS[argument.field].name), item.value, what)
            blocks.setdefault(name, {})[argument.field] = item
    causes = [UnboundRecord(CommonCause, dict(vars(cause)), None) for cause in catalog.causes]
    for at, formulas in drawn.factors.items():
        what = f"a factor of '{cause_name(catalog.causes[at])}'"
        factors = tuple(unbound(PROBABILITY, each, what) for each in formulas)
        _check_same(catalog.causes[at].factors, bound(factors), what)
        causes[at] = UnboundRecord(CommonCause, {**causes[at].fields, "factors": factors}, None)
    formulas_of = {name: deviate.mean for name, deviate in drawn.deviates.items()}
    return replace(
        catalog,
        systems=bound_systems(catalog.systems, catalog.blocks),
        parameters={name: Parameter(name, value) for name, value in values.items()},
        template=Template(formulas_of, blocks=blocks, statements={"causes": tuple(causes)}, deviates=drawn.deviates),
    )


def _check_same(given: Any, mean: Any, what: str) -> None:
    if not _is_same(given, mean):
        raise RbdError(f"{what} is not the mean of its uncertain value", hint="Change both, or remove the second.")


def _is_same(one: Any, other: Any) -> bool:
    if dataclasses.is_dataclass(one) and type(one) is type(other):
        one, other = (tuple(getattr(law, each.name) for each in dataclasses.fields(law)) for law in (one, other))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_is_same, one, other))
    numbers = isinstance(one, float | Decimal) and isinstance(other, float | Decimal)
    return math.isclose(one, other, rel_tol=1e-9) if numbers else one == other

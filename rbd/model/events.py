"""The basic events of a fault tree: those without a probability, and those whose probability is set from outside."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import ClassVar, NoReturn

from rbd.errors import Location, Problem, RbdError
from rbd.model.block import BLOCK
from rbd.model.chances import ZERO
from rbd.model.diagram import Catalog, Parameter
from rbd.model.expressions.expression import named
from rbd.model.kinds import Numeric
from rbd.model.law import Law
from rbd.model.template import UnboundNumber, bound_systems


@dataclass(frozen=True)
class Unquantified(Law):
    """Stands for the probability that an event lacks. The structure can be studied, and any number is refused."""

    name: str
    location: Location | None = field(default=None, compare=False)
    timed: ClassVar[bool] = False

    def refuse(self, *_: object) -> NoReturn:
        hint = f'Give it one, such as <float value="0.01"/>, name the file that does, or use --set {self.name}=0.01.'
        raise RbdError(f"the basic event '{self.name}' has no probability", self.location, hint)

    cumulative_hazard = density = scaled = refuse  # type: ignore[assignment]
    r = q = property(refuse)  # which a law that ignores time is expected to have

    def describe(self) -> str:
        return "no data"


def with_event_parameters(catalog: Catalog, values: Mapping[str, Decimal | None]) -> tuple[Catalog, list[Problem]]:
    """The model in which each basic event among these names has a parameter of its own name for its probability.

    Other names are passed over. A value of None is the present probability. The warnings name the laws that give way.
    """
    names = [name for name in values if name in catalog.template.events and name not in catalog.parameters]
    if not names:
        return catalog, []
    kind = BLOCK.by_name["unreliability"].kind
    assert isinstance(kind, Numeric)
    parameters, blocks, unbound = dict(catalog.parameters), dict(catalog.blocks), dict(catalog.template.blocks)
    warnings = []
    for name in names:
        block, value = blocks[name], values[name]
        if cause := next((cause for cause in catalog.causes if name in cause.members), None):
            hint = "Make the group's <distribution> a parameter, and set that."
            raise RbdError(f"'{name}' has its probability from the group '{cause.name}'", block.location, hint)
        if block.life.timed:
            message = f"'{name}' takes the given value as a fixed probability, in place of {block.life.describe()}"
            warnings.append(Problem(message, block.location, "To change a rate, make it a parameter and set that."))
        if value is None:
            value = ZERO if isinstance(block.life, Unquantified) else block.life.at(catalog.mission or 0.0).q
        life = UnboundNumber(kind, named(name), f"the probability of '{name}'", block.location)
        parameters[name] = Parameter(name, value, location=block.location)
        life.value = life.bind({name: value})
        blocks[name], unbound[name] = replace(block, life=life.value), {"life": life}
    template, systems = replace(catalog.template, blocks=unbound), bound_systems(catalog.systems, blocks)
    return replace(catalog, systems=systems, blocks=blocks, parameters=parameters, template=template), warnings

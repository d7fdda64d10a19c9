"""One system ready for analysis, and everything that a model file declares."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, Literal

from rbd.errors import Location, Problem, RbdError, located, suggest
from rbd.immutable import immutable
from rbd.model.block import BLOCK
from rbd.model.dependence import check_data, in_order
from rbd.model.expressions import decimals
from rbd.model.kinds import ByName, Form, Reference, whole_number
from rbd.model.phases import check_phases, phase_ends, phase_warnings
from rbd.model.statements import (
    DECLARATIONS,
    STATEMENT_FIELDS,
    CommonCause,
    Crew,
    Demand,
    Dependency,
    LoadTable,
    Phase,
    Store,
    Stress,
)
from rbd.model.structure import Block, Series, Structure, Subsystem, walk
from rbd.model.template import Template, Values, bound, bound_systems, parameters_in


@dataclass(frozen=True)
class Parameter:
    """A `let`, a member of an array of them such as `k[2]`, or a parameter of Open-PSA. It is in hours or per hour."""

    name: str
    value: Decimal
    bounds: tuple[Decimal, Decimal] | None = None
    step: Decimal | None = None
    whole: bool = False
    unit: Literal["", "h", "/h"] = ""
    location: Location | None = None


@immutable()
class Diagram:
    """One system with all that an analysis needs. `failed` names components that are taken to be down."""

    name: str
    root: Structure
    label: str | None = None
    title: str | None = None
    mission: float | None = None
    causes: tuple[CommonCause, ...] = ()
    failed: frozenset[str] = frozenset()
    location: Location | None = None
    dependencies: tuple[Dependency, ...] = ()
    phases: tuple[Phase, ...] = ()  # of a mission, whose root is a series with a member for each
    stresses: tuple[Stress, ...] = ()
    triggers: Mapping[str, Structure] = field(default_factory=dict)  # what the dependencies name
    crews: tuple[Crew, ...] = ()
    stores: tuple[Store, ...] = ()
    downtime_cost: float | None = None
    demand_rate: float | None = None
    demand: Demand | None = None

    @property
    def peak_demand(self) -> Decimal | None:
        """What the system must carry to count as working."""
        return self.demand.peak if isinstance(self.demand, LoadTable) else self.demand

    def with_crews(self, size: int | None) -> Diagram:
        """With a crew of that size, if any is given, for the blocks that name none."""
        if size is None:
            return self
        crew = Crew("", whole_number("the number of crews", size, 1))
        return replace(self, crews=(*(each for each in self.crews if each.name), crew))

    def expanded_to(self, root: Structure) -> Diagram:
        """The diagram of a structure that `instance.expand` has made from this one."""
        return replace(self, root=root, causes=(), dependencies=(), triggers={}, crews=(), stores=(), demand=None)

    def require_one_system(self) -> None:
        if self.phases:
            raise RbdError(
                "this question is for one system, but the model has phases",
                self.phases[0].location,
                f"Name one, as in --system {self.phases[0].system}. For the whole mission there are eval, life, cuts, "
                "importance, simulate, draw and report, and the design questions on its reliability.",
            )

    def other_statements(self) -> list[str]:
        """The fields of its statements beside the mission and common causes, for code that knows only those two."""
        given = (key for key in STATEMENT_FIELDS if getattr(self, key) not in (None, ()))
        return [key for key in given if key not in ("mission", "causes")]


@immutable()
class Catalog:
    """What every reader produces and every writer takes: a whole model, in written order.

    All its fields are plain values, for the present values of the parameters. `template` says how they follow these.
    """

    systems: Mapping[str, Subsystem]
    blocks: Mapping[str, Block]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    causes: tuple[CommonCause, ...] = ()
    title: str | None = None
    mission: float | None = None
    warnings: tuple[Problem, ...] = ()
    files: tuple[str, ...] = ()  # every file read, the main one first
    template: Template = field(default_factory=Template)
    dependencies: tuple[Dependency, ...] = ()
    crews: tuple[Crew, ...] = ()
    stores: tuple[Store, ...] = ()
    downtime_cost: float | None = None
    demand_rate: float | None = None
    demand: Demand | None = None
    phases: tuple[Phase, ...] = ()
    stresses: tuple[Stress, ...] = ()
    trees: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the top gates of each named fault tree

    def bind(self, settings: Values) -> Catalog:
        """The model with other values for these parameters. What is left with too few members never works.

        Only what depends on them is computed again. Raises RbdError where a number is then not valid.
        """
        formulas = {name: formula for name, formula in self.template.formulas.items() if name not in settings}
        template = replace(self.template, formulas=formulas, settings={**self.template.settings, **settings})
        changed = template.affected(name for name, value in settings.items() if value != self.parameters[name].value)
        if template.expand and changed & template.shaping:
            return template.expand(template.settings)
        values = {name: parameter.value for name, parameter in self.parameters.items()} | dict(settings)
        for name in (name for name in formulas if name in changed):
            with located(self.parameters[name].location):
                values[name] = decimals.specialize(formulas[name], values).value.joined()
                if not values[name].is_finite():
                    raise RbdError(f"'{name}' has no finite value")
        blocks = dict(self.blocks)
        made: dict[int, dict[str, Any]] = {}
        for name, given in template.blocks.items():
            if id(given) not in made:  # blocks that are declared together share their fields
                varying = {key: item for key, item in given.items() if changed & parameters_in(item)}
                made[id(given)] = bound(varying, values)
            if made[id(given)]:
                blocks[name] = replace(blocks[name], **made[id(given)])
        return replace(
            self,
            systems=bound_systems(template.systems or self.systems, blocks, lambda number: number.bind(values)),
            blocks=blocks,
            parameters={
                name: replace(p, value=values[name]) if name in changed else p for name, p in self.parameters.items()
            },
            template=template,
            **bound(dict(template.statements), values),
        )

    def with_demand(self, demand: Demand) -> Catalog:
        """The model with this demand in the place of its own, whatever its parameters become."""
        expand = self.template.expand and partial(_under_demand, self.template.expand, demand)
        template = replace(self.template, statements={**self.template.statements, "demand": demand}, expand=expand)
        return replace(self, demand=demand, template=template)

    def diagram(self, name: str | None = None) -> Diagram:
        """The system of that name. By default it is the mission through the phases, or the last that no other uses."""
        if self.phases and name in (None, self.mission_name):
            root = Series(tuple(self.systems.get(each.system) or self.blocks[each.system] for each in self.phases))
            whole = self._statements(mission=phase_ends(self.phases)[-1])
            return Diagram(self.mission_name, root, None, self.title, location=self.phases[0].location, **whole)
        where = Location(self.files[0]) if self.files else None
        if not self.systems:
            raise RbdError("the model has no system", where, "Add one, such as: system plant = A -> B")
        name = (self.tops() or list(self.systems))[-1] if name is None else name
        if name not in self.systems and name in self.trees:
            if len(tops := self.trees[name]) > 1:
                hint = f"Name one of them: {', '.join(tops[:20])}."
                raise RbdError(f"the fault tree '{name}' has {len(tops)} top gates", where, hint)
            name = tops[0]
        if name not in self.systems:
            hint = (
                suggest(name, [*self.systems, *self.trees]) or f"The model has: {', '.join(list(self.systems)[:20])}."
            )
            raise RbdError(f"unknown system '{name}'", where, hint)
        system = self.systems[name]
        statements = self._statements(phases=(), stresses=())
        return Diagram(name, system.part, system.label, self.title, location=system.location, **statements)

    @property
    def mission_name(self) -> str:
        """What the mission through the phases is called in the place of a system."""
        name = "mission"
        while name in self.systems:
            name = f"whole {name}"
        return name

    @cached_property
    def phase_warnings(self) -> tuple[Problem, ...]:
        return tuple(phase_warnings(self.phases, self.stresses, self.systems, self.blocks, self.mission))

    def _statements(self, **changed: Any) -> dict[str, Any]:
        statements = {key: getattr(self, key) for key in STATEMENT_FIELDS}
        statements["triggers"] = {
            each.on: self.blocks.get(each.on) or self.systems[each.on] for each in self.dependencies
        }
        return statements | changed

    def tops(self) -> list[str]:
        """The systems that no other uses, as a part or as a trigger."""
        if len(self.systems) == 1:
            return list(self.systems)
        everything = Series(tuple(system.part for system in self.systems.values()))
        used = {node.name for node in walk(everything) if isinstance(node, Subsystem)}
        tops = [name for name in self.systems if name not in used]
        triggers = {each.on for each in self.dependencies}
        return [name for name in tops if name not in triggers] or tops

    def check(self) -> None:
        """Refuse what no single statement shows to be wrong."""
        self._check_references()
        check_phases(self.phases, self.stresses, self.blocks.values())
        if self.demand is not None and not any(block.capacity for block in self.blocks.values()):
            where = getattr(self.template.statements.get("demand"), "location", None)
            where = where or (self.diagram().location if self.systems else None)
            raise RbdError("there is a demand, but no block has a capacity", where, "Add one, such as: capacity = 100")
        records: tuple[CommonCause | Dependency, ...] = (*self.causes, *self.dependencies)
        for record in records:
            if name := next((name for name in record.members if self.blocks[name].chances), None):
                hint = "Put a block for that cause in series with it."
                raise RbdError(
                    f"'{name}' has levels with their chances, so nothing else can fail it", record.location, hint
                )
        check_data(self.blocks.values(), Series(tuple(self.systems.values())))
        if self.dependencies and self.systems:
            in_order(self.dependencies, self.diagram().triggers)

    def _check_references(self) -> None:
        known: dict[str, Collection[str]] = {"block": self.blocks, "system": self.systems}
        holders: list[tuple[Form, Iterable[Any]]] = [(BLOCK, self.blocks.values())]
        wanted: list[tuple[str, tuple[str, ...], Location | None]] = []
        for keyword, declaration in DECLARATIONS.items():
            holders.append((declaration.form, records := getattr(self, declaration.field)))
            if declaration.declares:
                known[keyword] = [record.name for record in records]
            else:
                wanted += [(name, ("block",), record.location) for record in records for name in record.members]
        for form, records in holders:
            for argument in form.arguments:
                if isinstance(kind := argument.kind, Reference | ByName) and kind.to:
                    for record in filter(named := attrgetter(argument.field), records):
                        names = dict(named(record)) if isinstance(kind, ByName) else [named(record)]
                        wanted += [(name, kind.to, record.location) for name in names]
        for name, keywords, where in wanted:
            if not any(name in known[keyword] for keyword in keywords):
                hint = suggest(name, (other for keyword in keywords for other in known[keyword]))
                raise RbdError(f"unknown {' or '.join(keywords)} '{name}'", where, hint)


def _under_demand(
    expand: Callable[[Mapping[str, Any]], Catalog], demand: Demand, settings: Mapping[str, Any]
) -> Catalog:
    return expand(settings).with_demand(demand)

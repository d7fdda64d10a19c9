"""A whole model: its systems and its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rbd.api.base import Value
from rbd.api.design import Design
from rbd.api.system import System
from rbd.errors import Problem, RbdError, announce, suggest
from rbd.files import FilePath
from rbd.model.diagram import Catalog
from rbd.model.phases import unused_stresses
from rbd.model.statements import Demand
from rbd.model.uncertain import named_parameters, taken_at_means


class Model(Design):
    """What `load`, `parse`, `from_networkx` and `build` give. It never changes."""

    _demand: Demand | None = None  # given from outside

    @property
    def title(self) -> str | None:
        return self._catalog.title

    @property
    def systems(self) -> tuple[str, ...]:
        """The names of its systems."""
        return tuple(self._catalog.systems)

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each `let`, or parameter of an Open-PSA file: times in hours, rates per hour."""
        return {name: float(parameter.value) for name, parameter in named_parameters(self._catalog).items()}

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """What is valid but was probably not meant."""
        return (*self._catalog.warnings, *self._catalog.phase_warnings)

    def system(self, name: str | None = None) -> System:
        """The system of that name. By default it is the mission through the phases, or the last that no other uses."""
        diagram, kind = self._catalog.diagram(name), System
        if diagram.phases:
            from rbd.api.phased import PhasedSystem as kind
        announce(
            [*taken_at_means(self._catalog, diagram.name), *unused_stresses(self._catalog.stresses, diagram.phases)]
        )
        return kind(diagram, self._catalog, self._source, self._settings)

    def with_parameters(self, parameters: Mapping[str, Value] | None = None, /, **more: Value) -> Model:
        """The model with new values for these `let`s, Open-PSA parameters or basic events. Nothing is read again."""
        settings = {**self._settings, **(parameters or {}), **more}
        # Text is checked as it is by --set, with all its warnings and hints.
        catalog = self._source.build(settings) if self._source else self._bound(settings)
        model = Model(catalog, self._source, settings)._under(self._demand)
        announce(problem for problem in model.warnings if problem not in self.warnings)
        return model

    def with_demand(self, demand: Any) -> Model:
        """The model with another demand: a number, the path of a load table, or a load as `rbd.build` takes it."""
        from rbd.api.demands import read_demand

        amount, warnings = read_demand(demand)
        announce(warnings)
        model = self._under(amount)
        model._catalog.check()
        return model

    def _under(self, demand: Demand | None) -> Model:
        if demand is None:
            return self
        model = Model(self._catalog.with_demand(demand), self._source, self._settings)
        model._demand = demand
        return model

    def save(self, path: FilePath, *, system: str | None = None) -> tuple[Problem, ...]:
        """Write the model, or one system, as .rbd, .xml (Open-PSA), .graphml or .json. Gives what was left out."""
        from rbd.api.converting import save

        lost = save(self._catalog, path, system)
        announce(lost)
        return lost

    def _bound(self, settings: Mapping[str, Value]) -> Catalog:
        from rbd.language.values import read_settings

        given = read_settings(settings)
        catalog = self._with_events(given)
        known = catalog.parameters
        for name, quantity in given.items():
            if name not in known:
                raise RbdError(f"cannot set '{name}': the model has no such parameter", hint=suggest(name, known))
            if quantity.unit not in ("", known[name].unit):
                raise RbdError(
                    f"cannot set '{name}' in '{quantity.unit}': it declares no such unit", known[name].location
                )
        return catalog.bind({name: quantity.value for name, quantity in given.items()})

    def __repr__(self) -> str:
        return f"<rbd.Model with the systems {', '.join(self.systems[:10])}{', …' * (len(self.systems) > 10)}>"

    def _repr_svg_(self) -> Any:
        return self.system()._repr_svg_() if self.systems else None

"""A whole model: its systems and its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rbd.api.base import Value
from rbd.api.design import Design
from rbd.api.system import System
from rbd.errors import Problem, RbdError, announce
from rbd.files import FilePath


class Model(Design):
    """What `load`, `parse`, `from_networkx` and `build` give. It never changes."""

    @property
    def title(self) -> str | None:
        return self._catalog.title

    @property
    def systems(self) -> tuple[str, ...]:
        """The names of its systems."""
        return tuple(self._catalog.systems)

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each `let`: times in hours, rates per hour."""
        return {name: float(parameter.value) for name, parameter in self._catalog.parameters.items()}

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """What is valid but was probably not meant."""
        return self._catalog.warnings

    def system(self, name: str | None = None) -> System:
        """The system of that name or, by default, the last one that no other uses."""
        return System(self._catalog.diagram(name), self._catalog, self._source, self._settings)

    def with_parameters(self, parameters: Mapping[str, Value] | None = None, /, **more: Value) -> Model:
        """The model with these `let`s overridden. The text is not parsed again."""
        if self._source is None:
            raise RbdError("only a model written as .rbd text has parameters to set")
        settings = {**self._settings, **(parameters or {}), **more}
        model = Model(self._source.build(settings), self._source, settings)
        announce(problem for problem in model.warnings if problem not in self.warnings)
        return model

    def save(self, path: FilePath, *, system: str | None = None) -> tuple[Problem, ...]:
        """Write the model, or one system, as .rbd, .xml (Open-PSA), .graphml or .json. Gives what was left out."""
        from rbd.api.converting import save

        lost = save(self._catalog, path, system)
        announce(lost)
        return lost

    def __repr__(self) -> str:
        return f"<rbd.Model with the systems {', '.join(self.systems[:10])}{', …' * (len(self.systems) > 10)}>"

    def _repr_svg_(self) -> Any:
        return self.system()._repr_svg_() if self.systems else None

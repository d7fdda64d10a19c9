"""One system ready for analysis, and everything that a model file declares."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from rbd.errors import Location, Problem, RbdError, suggest
from rbd.model.structure import Block, Series, Structure, Subsystem, walk


@dataclass(frozen=True)
class CommonCause:
    """Blocks, by name, that can fail together.

    `factors` are (β) for the beta model, (β, γ, δ, …) for multiple Greek letters, and (α₁, α₂, …) for alpha factors.
    """

    members: tuple[str, ...]
    model: Literal["beta", "mgl", "alpha"]
    factors: tuple[Decimal, ...]
    name: str | None = None
    location: Location | None = None


@dataclass(frozen=True)
class Parameter:
    """A `let`, or one element of an array of them (named like `k[2]`). Times are in hours, rates per hour."""

    name: str
    value: Decimal
    bounds: tuple[Decimal, Decimal] | None = None
    step: Decimal | None = None
    whole: bool = False
    unit: Literal["", "h", "/h"] = ""
    location: Location | None = None


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
class Catalog:
    """What every reader produces and every writer takes: a whole model, in written order."""

    systems: Mapping[str, Subsystem]
    blocks: Mapping[str, Block]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    causes: tuple[CommonCause, ...] = ()
    title: str | None = None
    mission: float | None = None
    warnings: tuple[Problem, ...] = ()
    files: tuple[str, ...] = ()  # every file read, the main one first

    def diagram(self, name: str | None = None) -> Diagram:
        """The system of that name or, by default, the last one that no other uses."""
        where = Location(self.files[0]) if self.files else None
        if not self.systems:
            raise RbdError("the model has no system", where, "Add one, such as: system plant = A -> B")
        name = (self.tops() or list(self.systems))[-1] if name is None else name
        if name not in self.systems:
            hint = suggest(name, self.systems) or f"The model has: {', '.join(list(self.systems)[:20])}."
            raise RbdError(f"unknown system '{name}'", where, hint)
        system = self.systems[name]
        return Diagram(name, system.part, system.label, self.title, self.mission, self.causes, location=system.location)

    def tops(self) -> list[str]:
        """The systems that no other uses."""
        if len(self.systems) == 1:
            return list(self.systems)
        everything = Series(tuple(system.part for system in self.systems.values()))
        used = {node.name for node in walk(everything) if isinstance(node, Subsystem)}
        return [name for name in self.systems if name not in used]

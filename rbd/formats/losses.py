"""Saying what a file format cannot hold."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import fields

from rbd.errors import Problem, RbdError
from rbd.formats.names import some
from rbd.model.law import Fixed, Law
from rbd.model.structure import Block

_PROPERTIES = {
    "repair": "repair times",
    "test_interval": "test intervals",
    "dangerous": "dangerous shares",
    "coverage": "coverage",
    "cost": "costs",
    "weight": "weights",
}
_DEFAULTS = {field.name: field.default for field in fields(Block)}


def dropped_properties(blocks: Iterable[Block], target: str) -> list[Problem]:
    """A warning if the blocks have data beside their failures, which only .rbd and JSON hold."""
    found = {key: block.name for block in blocks for key in _PROPERTIES if getattr(block, key) != _DEFAULTS[key]}
    if not found:
        return []
    message = f"{target} cannot hold {', '.join(_PROPERTIES[key] for key in found)}, and they are left out"
    return [Problem(message, hint="The reliability is the same. A .rbd or .json file keeps them.")]


class Freezer:
    """Turns laws that `target` cannot hold into their values at the mission time, and says so."""

    def __init__(self, target: str, mission: float | None) -> None:
        self.target, self.mission = target, mission
        self._names: list[str] = []

    def freeze(self, name: str, law: Law) -> Fixed:
        if law.timed and self.mission is None:
            hint = "With a mission time, its probability at that time is written. A .json file holds it all."
            raise RbdError(f"{self.target} cannot hold how '{name}' fails over time", hint=hint)
        self._names.append(name)
        return Fixed(*law.at(self.mission or 0.0))

    def warnings(self) -> list[Problem]:
        message = f"{self.target} cannot hold the failure law of {some(self._names)}"
        if self.mission is None:
            return [Problem(message, hint="Each is written as one probability.")] if self._names else []
        hint = f"Each is written as its probability at {self.mission:g} h, so the file is right for that time only."
        return [Problem(message, hint=hint)] if self._names else []

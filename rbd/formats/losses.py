"""Saying what a file format cannot hold."""

from __future__ import annotations

from collections.abc import Collection

from rbd.errors import Problem, RbdError
from rbd.formats.names import some
from rbd.model.block import FIELDS, other_properties
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Law
from rbd.model.structure import blocks_of

_ONE_LEVEL = "chances", (1,)  # which says only that the block never changes
_NO_BEARING = "crews", "stores", "downtime_cost", "demand_rate"  # on the reliability
_SAME = "The reliability is the same. A .rbd or .json file keeps all data."


def dropped_data(diagram: Diagram, target: str, held: Collection[str] = ()) -> list[Problem]:
    """A warning if the blocks have data beside their failures, other than those that are `held`.

    So it does for statements about repair and cost. What would change the reliability is refused.
    """
    hint = "A .rbd or .json file can."
    warnings = []
    for key in diagram.other_statements():
        message = f"{target} cannot hold the model's {key.replace('_', ' ')}"
        if key not in _NO_BEARING:
            raise RbdError(message, diagram.location, hint)
        warnings.append(Problem(message, hint=_SAME))
    given = ((block, *pair) for block in blocks_of(diagram.root).values() for pair in other_properties(block))
    found = {each: block for block, each, value in given if each.name not in held and (each.name, value) != _ONE_LEVEL}
    for each, block in found.items():
        if each.changes_reliability:
            raise RbdError(f"{target} cannot hold the {each.words} of '{block.name}'", block.location, hint)
    if not (names := [f"'{each.name}'" for each in FIELDS.values() if each in found and not each.only_in]):
        return warnings
    message = (
        f"{target} cannot hold the blocks' {', '.join(names)}, which {'is' if len(names) == 1 else 'are'} left out"
    )
    return [*warnings, Problem(message, hint=_SAME)]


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

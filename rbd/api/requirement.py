"""A condition that a system must meet, such as `reliability >= 0.99`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rbd.errors import RbdError, suggest
from rbd.language import parse_condition
from rbd.results import show

if TYPE_CHECKING:
    from rbd.analysis.reliability import Reliability
    from rbd.api.base import Value
    from rbd.api.system import System

_OF_THE_RESULT = ("reliability", "unreliability", "log10_reliability", "log10_unreliability")


class Requirement:
    """Reading it computes the measures that it needs besides the reliability, so that mistakes show early."""

    def __init__(self, text: str, system: System, time: Value | None, with_repair: bool) -> None:
        self._condition = parse_condition(text)
        lets = system._catalog.parameters if system._catalog else {}
        self._values: dict[str, Any] = {}
        for name in self._condition.names:
            if name in lets and name not in _OF_THE_RESULT:
                self._values[name] = lets[name].value
            elif name not in _OF_THE_RESULT:
                self._values[name] = _measure(name, system, time, with_repair)

    def why_not(self, result: Reliability) -> str | None:
        """Why it is not met, or None if it is. Bounds must meet it at both ends."""
        ends = [{**self._values, **end._measures()} for end in getattr(result, "_ends", (result,))]
        unmet = [values for values in ends if not self._condition.holds(values)]
        if not unmet:
            return None
        if len(unmet) < len(ends):
            return f"not proven: {self._condition} holds at one bound only"
        found = ", ".join(f"{name} is {show(unmet[0][name], 12)}" for name in self._condition.names)
        return f"not met: {self._condition}" + (f" ({found})" if found else "")


def _measure(name: str, system: System, time: Value | None, with_repair: bool) -> Any:
    from rbd.design.space.cost import total

    if name in ("cost", "weight"):
        return total(system._diagram.root, name)
    raise RbdError(f"unknown measure '{name}'", hint=suggest(name, [*_OF_THE_RESULT, "cost", "weight"]))

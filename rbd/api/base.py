"""What the parts of `System` build on."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING

from rbd.errors import Problem, announce
from rbd.model.diagram import Catalog, Diagram

if TYPE_CHECKING:
    from rbd.language import Source
    from rbd.plan.steps import Plan

Value = float | Decimal | str  # a number, or text with a unit such as "30 d"


class SystemBase:
    def __init__(
        self,
        diagram: Diagram,
        catalog: Catalog | None = None,
        source: Source | None = None,
        settings: Mapping[str, Value] | None = None,
    ) -> None:
        self._diagram = diagram
        self._catalog = catalog
        self._source = source  # only `.rbd` text has one
        self._settings = dict(settings or {})
        self._idle: tuple[Problem, ...] = ()

    @cached_property
    def _plan(self) -> Plan:
        from rbd.analysis.irrelevant import irrelevant_warnings
        from rbd.compile.planner import build_plan

        plan = build_plan(self._diagram)
        self._idle = irrelevant_warnings(self._diagram, plan)
        announce(self._idle)
        return plan

    def _hours(self, time: Value | None) -> float | None:
        """`time` in hours, or else the mission time if the model has one."""
        if time is None:
            return self._diagram.mission
        from rbd.language import parse_time

        return parse_time(time)

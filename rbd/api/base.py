"""What the parts of `System` and `Model` build on."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING

from rbd.model.diagram import Catalog, Diagram

if TYPE_CHECKING:
    from rbd.engine.plan import Plan
    from rbd.language import Source

Value = float | Decimal | str  # a number, or text with a unit such as "30 d"


class SystemBase:
    def __init__(self, diagram: Diagram, catalog: Catalog | None = None) -> None:
        self._diagram = diagram
        self._catalog = catalog

    @cached_property
    def _plan(self) -> Plan:
        from rbd.engine.planner import build_plan

        return build_plan(self._diagram)

    def _hours(self, time: Value | None) -> float | None:
        """`time` in hours, or else the mission time if the model has one."""
        from rbd.language import parse_time

        return self._diagram.mission if time is None else parse_time(time)


class ModelBase:
    def __init__(
        self, catalog: Catalog, source: Source | None = None, settings: Mapping[str, Value] | None = None
    ) -> None:
        self._catalog = catalog
        self._source = source  # only `.rbd` text has one
        self._settings = dict(settings or {})

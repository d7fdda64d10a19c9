"""Where the money goes: repairs, planned replacements and the system's downtime."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, dataclass

from rbd.results import Table, show


@dataclass(frozen=True)
class CostByCause:
    repairs: float
    replacements: float
    downtime: float

    @property
    def total(self) -> float:
        return self.repairs + self.replacements + self.downtime

    def times(self, factor: float) -> CostByCause:
        return CostByCause(*(factor * cost for cost in astuple(self)))


def cost_tables(columns: Mapping[str, CostByCause | None]) -> list[Table]:
    """One table with these columns, each with its shares, unless all is free."""
    given = {heading: costs for heading, costs in columns.items() if costs and costs.total}
    rows = [
        (cause, *(cell for costs in given.values() for cell in _cells(getattr(costs, cause), costs.total)))
        for cause in ("repairs", "replacements", "downtime", "total")
    ]
    return [Table(rows, ("cause", *(cell for heading in given for cell in (heading, "share"))))] * bool(given)


def money(amount: float) -> str:
    return f"{amount:,.0f}" if 1e4 <= amount < 1e15 else show(amount, 5)


def percent(share: float | None) -> str | None:
    return None if share is None else f"{show(100 * share, 3)}%"


def _cells(cost: float, total: float) -> tuple[str, str | None]:
    return money(cost), percent(cost / total)

"""The distribution of a capacity, and what it means for a demand."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from rbd.analysis.life_wording import DIGITS, YEAR, chance, heading, hours
from rbd.model.capacity.scale import Scale, Wholes
from rbd.model.law import Floats
from rbd.model.statements import Demand, LoadTable
from rbd.results import Result, Table, plain, show

_SHOWN = 20  # levels, and blocks


class Load:
    """A demand as rising `demands` with their `hours`. A constant one lasts for a year."""

    def __init__(self, demand: Demand) -> None:
        table = demand if isinstance(demand, LoadTable) else LoadTable((demand,), (YEAR,))
        spans: dict[Decimal, float] = defaultdict(float)
        for amount, span in zip(table.demands, table.durations, strict=True):
            spans[amount] += span
        self._exact = sorted(amount for amount, span in spans.items() if span)
        self.demands, self.hours = np.array(self._exact, float), np.array([spans[amount] for amount in self._exact])
        self.duration, self.total = float(self.hours.sum()), float(self.hours @ self.demands)
        self._above = np.append(np.cumsum(self.hours[::-1])[::-1], 0.0)  # the hours from each demand on
        self._beyond = np.append(np.cumsum((np.diff(self.demands) * self._above[1:-1])[::-1])[::-1], [0.0, 0.0])
        self._below = np.append(0.0, np.cumsum(self.hours * self.demands))

    def needs(self, scale: Scale) -> Wholes:
        """The least whole number that meets each demand."""
        return scale.array([min(scale.reaching(amount), scale.top) for amount in self._exact])

    def effects(self, met: Any, capacities: Floats) -> tuple[Floats, Floats, Floats]:
        """The hours short, and the amounts unserved and served, for capacities that have `met` so many demands."""
        short, carried = self._above[met], np.minimum(capacities, self.demands[-1])
        gap = np.maximum(self.demands[np.minimum(met, len(self.demands) - 1)] - carried, 0.0)
        return short, self._beyond[met] + short * gap, self._below[met] + short * carried


@dataclass(frozen=True)
class CapacityLevel:
    """A capacity, which is infinite if nothing limits it, and the chance of having just that."""

    capacity: float
    probability: float


class Levels(Sequence[CapacityLevel]):
    """Rising levels. There may be millions, so they are kept as the arrays `capacities` and `probabilities`."""

    def __init__(self, capacities: Floats, probabilities: Floats) -> None:
        self.capacities, which = np.unique(capacities, return_inverse=True)
        self.probabilities = np.minimum(np.bincount(which, probabilities), 1.0)

    def __len__(self) -> int:
        return len(self.capacities)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        return CapacityLevel(float(self.capacities[index]), float(self.probabilities[index]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Levels) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.capacities.tobytes())

    def __repr__(self) -> str:
        return repr(self[:]) if len(self) <= _SHOWN else f"<{len(self):,} levels>"

    def to_dict(self) -> list[dict[str, Any]]:
        pairs = zip(self.capacities.tolist(), self.probabilities.tolist(), strict=True)
        return [{"capacity": plain(capacity), "probability": probability} for capacity, probability in pairs]


@dataclass(frozen=True)
class Capacity(Result):
    """How much a system carries. Without a demand, the keys from `demand` to `production_availability` are None.

    `demand` is the peak of a load table. `loss_hours` and `unserved`, which is in capacity times hours, are summed over
    `duration` hours: the table, or a year. `lost_shares`, if asked for, are in proportion to the unserved demand that
    would be served if that block never failed.
    """

    system: str
    levels: Levels
    mean_capacity: float
    demand: float | None
    duration: float | None
    loss_of_load: float | None
    loss_hours: float | None
    unserved: float | None
    production_availability: float | None
    time: float | None
    failed: tuple[str, ...]
    method: str
    assumptions: str
    _load: Load | None = field(repr=False, compare=False)
    lost_shares: Mapping[str, float] | None = None

    @property
    def _lost(self) -> float:
        """The share of the demand that is not served."""
        return (self.unserved or 0.0) / ((self._load and self._load.total) or 1.0)

    def _records(self) -> list[dict[str, Any]]:
        return [vars(level) for level in self.levels]

    def _sections(self) -> list[Table | str]:
        rows = heading(self.system, self.failed)
        rows += [("time", hours(self.time))] if self.time is not None else []
        rows += [("mean capacity", _amount(self.mean_capacity))]
        if (load := self._load) and self.unserved is not None:
            span = "a year" if load.duration == YEAR else f"in {show(load.duration, DIGITS)} h"
            varying = f"{_amount(load.demands[0])} to " * (len(load.demands) > 1)
            rows += [
                ("demand", varying + _amount(load.demands[-1])),
                ("loss of load", show(self.loss_of_load, DIGITS)),
                (f"hours short {span}", show(self.loss_hours, DIGITS)),
                (f"unserved {span}", f"{show(self.unserved, DIGITS)} (capacity × h)"),
                ("production availability", chance(self.production_availability or 0.0, self._lost)),
            ]
        return [Table([*rows, ("method", self.method)]), *self._levels(), *self._shares(), self.assumptions]

    def _levels(self) -> list[Table | str]:
        capacities, chances = self.levels.capacities, self.levels.probabilities
        less, shown = np.append(0.0, np.cumsum(chances)[:-1]), np.arange(len(chances))
        if len(shown) > _SHOWN:
            marks = [1e-12, 1e-9, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99]
            shown = np.unique([0, *(np.searchsorted(less, marks, "right") - 1), len(chances) - 1])
        digits = DIGITS if self.method == "exact" else 3
        rows = [(_amount(capacities[i]), show(chances[i], digits), show(less[i], digits)) for i in shown]
        more = [f"These are {len(rows)} of {len(chances):,} levels, which --json lists."] * (len(rows) < len(chances))
        return [Table(rows, ("capacity", "probability", "chance of less")), *more]

    def _shares(self) -> list[Table | str]:
        if self.lost_shares is None:
            return []
        rows = [(name, f"{show(100 * share, 3)}%") for name, share in self.lost_shares.items()]
        title = f"The first {_SHOWN} of {len(rows):,}" * (len(rows) > _SHOWN)
        table = Table(rows[:_SHOWN], ("block", "share of lost production"), title)
        return [table if rows else "No production is lost that one block could save by never failing."]


def _amount(value: float) -> str:
    return "no limit" if value == np.inf else show(float(value), 12)

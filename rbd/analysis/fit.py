"""Which law do these life data follow, and how well is it known?"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from rbd.model.fitting.estimation import FittedLaw, check_law, estimate, ranked, rate_bound
from rbd.model.fitting.likelihood import LifeData
from rbd.results import Result, Table, show

_UNITS = {"rate": "/h", "scale": " h", "mean": " h", "sd": " h"}
_FEW = 10  # failures, below which the intervals tend to be too narrow
_CLOSE = 2.0  # in AICc


@dataclass(frozen=True)
class ConfidenceInterval:
    low: float
    high: float


@dataclass(frozen=True)
class RankedLaw:
    law: str
    parameters: dict[str, float]
    log_likelihood: float
    aicc: float


@dataclass(frozen=True)
class Fit(Result):
    """A law by maximum likelihood, in hours. `intervals` are at 95%, and `line` is the law as a model writes it.

    With no failure the rate is 0, and its interval and the `line` have its one-sided upper bound.
    `ranking` has every law that the data determine, the best first, unless one law was asked for.
    """

    table: str
    law: str
    parameters: dict[str, float]
    intervals: dict[str, ConfidenceInterval]
    log_likelihood: float
    aicc: float | None
    units: int
    failures: int
    line: str
    ranking: tuple[RankedLaw, ...]
    notes: tuple[str, ...]
    assumptions: str
    _fitted: FittedLaw | None = field(repr=False, compare=False)

    def _records(self) -> list[dict[str, Any]]:
        return [
            {"parameter": key, "value": value, **vars(self.intervals[key])} for key, value in self.parameters.items()
        ]

    def _sections(self) -> list[Table | str]:
        counts = f"{self.units:,}: {self.failures:,} failed, {self.units - self.failures:,} still running"
        head = [("table", self.table), ("units", counts), ("law", self.law), ("log-likelihood", self.log_likelihood)]
        rows = [
            (key, *(_shown(key, each) for each in (value, self.intervals[key].low, self.intervals[key].high)))
            for key, value in self.parameters.items()
        ]
        parts: list[Table | str] = [Table(head), Table(rows, ("parameter", "estimate", "95% from", "to"))]
        if len(self.ranking) > 1:
            laws = [(_call(each.law, each.parameters), each.log_likelihood, each.aicc) for each in self.ranking]
            parts.append(Table(laws, ("law, the best first", "log-likelihood", "AICc")))
        return [*parts, f"For a block of a model:\n{self.line}", "\n".join([*self.notes, self.assumptions])]


def fit(data: LifeData, table: str, law: str | None = None) -> Fit:
    """That law or, by default, the best by AICc. `table` names the data."""
    assumed = "The units are alike and independent, each is watched from new, and none is withdrawn for being weak."
    if law is not None:
        check_law(law)
    if not data.failures and law in (None, "exponential"):
        bound = rate_bound(data)
        note = (
            f"No unit has failed in {show(data.exposure)} h, so no law can be fitted. If the rate is constant, "
            f"it is at most {_shown('rate', bound)} with 95% confidence (one-sided)."
        )
        intervals, line = {"rate": ConfidenceInterval(0.0, bound)}, f"rate = {_shown('rate', bound)}"
        return Fit(
            table, "exponential", {"rate": 0.0}, intervals, 0.0, None, data.units, 0, line, (), (note,), assumed, None
        )
    fits, reasons = ([estimate(data, law)], []) if law else ranked(data)
    best, notes = fits[0], [f"Left out: {reason}." for reason in reasons]
    if rivals := [each.law for each in fits[1:] if each.aicc - best.aicc < _CLOSE]:
        notes.append(f"The data hardly tell {best.law} from {', '.join(rivals)}, which may differ far from the data.")
    if data.failures < _FEW:
        notes.append(f"With fewer than {_FEW} failures the intervals are rough, and may be too narrow.")
    return Fit(
        table,
        best.law,
        best.parameters,
        {key: ConfidenceInterval(*ends) for key, ends in best.intervals.items()},
        best.log_likelihood,
        best.aicc,
        data.units,
        data.failures,
        f"life = {_call(best.law, best.parameters)}",
        () if law else tuple(RankedLaw(each.law, each.parameters, each.log_likelihood, each.aicc) for each in fits),
        tuple(notes),
        assumed,
        best,
    )


def _shown(parameter: str, value: float) -> str:
    return show(value) + _UNITS.get(parameter, "")


def _call(law: str, parameters: dict[str, float]) -> str:
    return f"{law}({', '.join(f'{key} = {_shown(key, value)}' for key, value in parameters.items())})"

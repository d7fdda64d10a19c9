"""How sure is the answer? The distribution of a measure, and which uncertain number causes how much of its spread."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbd.analysis.reliability import reliability_curve
from rbd.design.space import measures
from rbd.design.space.study import Study
from rbd.design.uncertainty.sampling import Hypercube, Sampler
from rbd.design.uncertainty.shares import FEWEST, VarianceShare
from rbd.errors import RbdError
from rbd.formats.names import some
from rbd.language import Formula
from rbd.model.law import Floats
from rbd.model.lifespan import special
from rbd.resources import require_memory
from rbd.results import Result, Table, show

DEFAULT_DRAWS = (10_000, 1_000)  # in batches, and where the model is bound for each draw
DEFAULT_SEED = 1

_LISTED = 15  # shares


@dataclass(frozen=True)
class Uncertainty(Result):
    """The distribution of a measure over the draws, in hours or per hour where it has a unit.

    `nominal` is what the other commands give. `mean_low` and `mean_high` hold the true mean with 95% confidence.
    `shares` has the share of the variance that each uncertain number, or fitted law, causes alone.
    """

    system: str | None
    measure: str
    time: float | None
    failed: tuple[str, ...]
    nominal: float
    mean: float
    standard_error: float
    mean_low: float
    mean_high: float
    sd: float
    p5: float
    p50: float
    p95: float
    shares: dict[str, float]
    method: str
    runs: int
    seed: int
    cut_draws: int
    warnings: tuple[str, ...]
    assumptions: str
    _unit: str = field(repr=False)
    _values: Floats = field(repr=False, compare=False)

    def _sections(self) -> list[Table | str]:
        def shown(value: float) -> str:
            return f"{show_drawn(value, self.p95 - self.p5)} {self._unit}".strip()

        rows: list[tuple[str, Any]] = [("system", self.system)] if self.system else []
        rows += [("time", f"{show(self.time, 12)} h")] if self.time is not None else []
        rows += [("taken down", ", ".join(self.failed))] if self.failed else []
        margin = f" ± {show(self.mean_high - self.mean, 2)} (sampling error, 95%)" * math.isfinite(self.mean)
        rows += [("measure", self.measure), ("mean", shown(self.mean) + margin)]
        rows += [("sd", f"{show(self.sd, 4)} {self._unit}")]
        rows += [("5%", shown(self.p5)), ("median", shown(self.p50)), ("95%", shown(self.p95))]
        rows += [("nominal", shown(self.nominal)), ("method", f"{self.method}, {self.runs:,} draws, seed {self.seed}")]
        return [Table(rows), *self._share_sections(), *filter(None, [self.assumptions])]

    def _share_sections(self) -> list[Table | str]:
        if not self.shares or math.isnan(total := sum(self.shares.values())):
            return []
        rows = [(name, f"{share:.1%}") for name, share in self.shares.items()]
        if len(rows) > _LISTED:
            rows[_LISTED:] = [(f"{len(rows) - _LISTED:,} others", f"{sum(list(self.shares.values())[_LISTED:]):.1%}")]
        rows += [("in combination", f"{1 - total:.1%}")] * (total < 0.995)
        return [Table(rows, ("uncertain number", "share of the variance (estimated)"))]


@dataclass(frozen=True, eq=False)
class CurveBand:
    """The 5th and the 95th percentile of the unreliability at each time."""

    times: Floats
    low: Floats
    high: Floats
    runs: int


def show_drawn(value: float, spread: float) -> str:
    """With four digits, or as many more as it takes to show a `spread` this small."""
    more = math.log10(abs(value) / spread) if 0 < spread < abs(value) < math.inf else 0
    digits = min(15, max(4, 3 + round(more)))
    return show(float(f"{value:.{digits}g}"), max(digits, 6))  # which writes 14170 without an exponent


def uncertainty(
    study: Study,
    formula: Formula,
    runs: int | tuple[int, int] = DEFAULT_DRAWS,
    seed: int = DEFAULT_SEED,
    failed: frozenset[str] = frozenset(),
) -> Uncertainty:
    """`runs` may be two numbers: for a measure that is computed in batches, and for one that is not."""
    term = formula.expression
    sampler = Sampler(study, term.names, lambda each: float(each.value(term)), lambda p, c: p.value(term, c), failed)
    runs = runs if isinstance(runs, int) else runs[not sampler.batched]
    require_memory(32 * runs, f"keeping {runs:,} draws", "Lower --runs, or raise --memory-limit.")
    sources: dict[str, list[str]] = {}
    for name, deviate in sampler.draws.deviates.items():
        sources.setdefault(deviate.source, []).append(name)
    tallies = {source: VarianceShare(len(names), runs) for source, names in sources.items()}
    parts, cut, cut_draws = [], dict[str, None](), 0
    for cube in sampler.hypercubes(runs, seed):
        if np.isnan(cube.values).any():
            raise RbdError(f"'{formula.text}' has no value in some of the draws")
        parts.append(cube.values)
        cut |= dict.fromkeys(cube.cut)
        cut_draws += int(np.any(list(cube.cut.values()), axis=0).sum())
        for source, names in sources.items() if np.isfinite(cube.values).all() else ():
            tallies[source].add([cube.chances[name] for name in names], _own(sampler, cube, names), cube.values)
    values = np.concatenate(parts)
    mean, sd, error = _moments(values, parts)
    margin = float(special().stdtrit(len(parts) - 1, 0.975)) * error
    p5, p50, p95 = np.quantile(values, [0.05, 0.5, 0.95], method="hazen" if math.isfinite(sd) else "inverted_cdf")
    known = sd > 0 and runs >= FEWEST
    shares = {
        source: (tally.share() if len(tallies) > 1 else 1.0) if known else 0.0 if sd == 0 else math.nan
        for source, tally in tallies.items()
    }
    name = term.name
    return Uncertainty(
        study.system,
        formula.text,
        study.one_time(),
        tuple(sorted(failed)),
        float(sampler.nominal),
        *(mean, error, mean - margin, mean + margin, sd, float(p5), float(p50), float(p95)),
        dict(sorted(shares.items(), key=lambda item: -item[1])),
        "Latin hypercube" + ", interpolated" * sampler.interpolated,
        runs,
        seed,
        cut_draws,
        tuple(_warnings(formula, sources, cut, cut_draws, runs)),
        study.assumptions(),
        measures.describe(name).unit if measures.is_measure(name) else study.units.get(name, ""),
        values,
    )


def curve_band(study: Study, times: Floats, runs: tuple[int, int], failed: frozenset[str]) -> CurveBand:
    """For a system without phases, and without repair. `runs` are as in `uncertainty`."""
    sampler = Sampler(
        study, (), lambda each: reliability_curve(each.plan, times).q, lambda p, c: p.reliability(c, times).q, failed
    )
    values = np.concatenate([cube.values for cube in sampler.hypercubes(runs[not sampler.batched], DEFAULT_SEED)])
    low, high = np.quantile(values, [0.05, 0.95], axis=0, method="hazen")
    return CurveBand(times, low, high, len(values))


def _own(sampler: Sampler, cube: Hypercube, names: list[str]) -> list[Floats]:
    """The numbers themselves or, where their distributions are uncertain too, only what is drawn for them."""
    nested = {name for name in names if any(operand.names for operand in sampler.draws.operands[name])}
    return [special().ndtri(cube.chances[name]) if name in nested else cube.numbers[name] for name in names]


def _moments(values: Floats, parts: list[Floats]) -> tuple[float, float, float]:
    """The mean, the standard deviation, and the standard error of the mean from the spread between the `parts`."""
    if not np.isfinite(values).all():
        return sum(np.unique(values[~np.isfinite(values)]).tolist()), math.nan, math.nan
    if not (width := float(np.ptp(values))):
        return float(values[0]), 0.0, 0.0
    means = np.array([part.mean() for part in parts]) / width  # squares of tiny values would underflow
    error = means.std(ddof=1) / math.sqrt(len(parts))
    return float(values.mean()), width * float((values / width).std(ddof=1)), width * float(error)


def _warnings(formula: Formula, sources: Iterable[str], cut: Iterable[str], count: int, runs: int) -> Iterable[str]:
    if not sources:
        yield f"no uncertain number bears on {formula.text}"
    if count:
        what = some(cut).replace("'", "") if len(list(cut)) > 1 else next(iter(cut))
        yield (
            f"in {count:,} of {runs:,} draws a number lay outside its range, and was cut to it "
            f"(a probability to 1 at most, and anything to 0 at least): {what}"
        )

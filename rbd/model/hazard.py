"""The law with any hazard z(t), written as a formula: R(t) = exp(−∫z)."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from rbd.errors import LimitError, RbdError
from rbd.model.chances import Chances
from rbd.model.expressions import arrays
from rbd.model.expressions.expression import BINDING, FUNCTIONS, MAX_DEPTH, TIME, Expression, fold, number, takes, text
from rbd.model.law import Floats, Law
from rbd.model.lifespan import Lifespan, chances_of
from rbd.model.quadrature import EPSILON, WEIGHTS, panel_nodes, roughness

_FIRST, _LAST = -200, 1002  # the table can reach between these powers of 2, in hours
_DEAD = 800.0  # past this cumulative hazard, R is 0 as a double
_MAX_PANELS = 200_000
_MAX_KINKS = 5_000
_CHUNK = 20_000


@dataclass(frozen=True)
class Hazard(Lifespan):
    """The failure rate is `formula`, per hour, with t in hours. It may be infinite at 0 if its integral is not."""

    formula: Expression

    def __post_init__(self) -> None:
        if not isinstance(self.formula, Expression):
            raise RbdError("a hazard is a formula in t", hint="For example: hazard(1e-4 + 1e-11 * t^2)")
        if self.formula.depth > MAX_DEPTH:
            raise LimitError(f"a hazard formula may be nested at most {MAX_DEPTH} deep")
        for node in self.formula.postfix():
            if node.op == "number" and not math.isfinite(float(node.value)):
                raise RbdError("a number in a hazard must be finite")
            written = node.op in (*BINDING, *FUNCTIONS) and takes(node.op, len(node.operands))
            if not (written or node.op == "number" or node == TIME):
                raise RbdError(f"'{node.op}' with {len(node.operands)} operands is not a formula")
        _integral(self.formula)

    def hazard(self, times: Floats) -> Floats:
        return _rates(self.formula, times)

    def cumulative_hazard(self, times: Floats) -> Floats:
        return _integral(self.formula).until(np.asarray(times, dtype=float), _DEAD)

    def at(self, time: float) -> Chances:
        return chances_of(_integral(self.formula).until(np.array([time], dtype=float), math.inf)[0])

    def kinks(self) -> tuple[float, ...]:
        table = _integral(self.formula)
        while table.can_grow(_DEAD) and len(table.kinks) < _MAX_KINKS:
            table.grow()
        return tuple(sorted(table.kinks)[:_MAX_KINKS])

    def describe(self) -> str:
        shown = text(self.formula)
        return f"z = {shown}" if len(shown) <= 24 else "hazard z(t)"

    def _scaled(self, factor: float) -> Law:
        return Hazard(number(factor) * self.formula)

    def _brackets(self, least: float, most: float) -> tuple[Floats, Floats]:
        table = _integral(self.formula)
        while table.can_grow(min(most, _DEAD)):
            table.grow()
        if table.sums[-1] < min(most, _DEAD):
            table.require_valid()
        return np.append(0.0, table.edges), np.append(0.0, table.sums)


def _rates(formula: Expression, times: Floats) -> Floats:
    return arrays.evaluate(formula, {TIME.name: np.asarray(times, dtype=float)}) + np.zeros(np.shape(times))


@np.errstate(all="ignore")
def _branches(formula: Expression, times: Floats) -> Floats:
    """Rows that stay the same while the formula is smooth and has no peak, and so tell where to look closely.

    They are the choice of each min and max, the value of each floor and ceil, the sign of each sum and logarithm,
    and whether the whole is a valid hazard.
    """
    rows: list[Any] = []

    def visit(node: Expression, operands: list[Any]) -> Any:
        value = arrays.compute(node, operands, {TIME.name: times})
        if node.op in ("min", "max"):
            rows.extend(value == choice for choice in operands)
        elif node.op in ("floor", "ceil"):
            rows.append(value)
        elif node.op in ("+", "-", "ln", "log10", "log2"):
            rows.append(value >= 0)
        return value

    rows.append(fold(formula, visit, into_constants=False) >= 0)
    return np.nan_to_num(np.array([np.broadcast_to(row, times.shape) for row in rows], dtype=float))


class _Integral:
    """∫z at the edges of panels on which z is smooth. The table grows by whole octaves as later times are asked for.

    Before the first edge, 2^-200 h, z is taken to be a power of t.
    """

    def __init__(self, formula: Expression) -> None:
        self.formula = formula
        self.kinks: list[float] = []
        self.octave = _FIRST
        self.invalid = False  # whether z is negative or undefined after the last edge
        self._lock = threading.Lock()
        self._nodes, self._weights = np.polynomial.legendre.leggauss(14)
        start = 2.0**_FIRST
        first, second = _rates(formula, np.array([start, 2 * start]))
        self.edges = np.array([start])
        if not (first >= 0 and second >= 0):
            self.invalid = True
            self.require_valid()
        self.power = 1 + math.log2(second / first) if 0 < first < math.inf and second > 0 else 1.0
        if math.isinf(first) or self.power < 0.01:
            raise RbdError(
                f"the hazard {text(formula)} has no finite integral from t = 0, so the block would fail at once",
                hint="Shift the time, as in 1 / (t + 1).",
            )
        self.sums = np.array([start * first / self.power])

    def can_grow(self, enough: float) -> bool:
        return not self.invalid and self.octave < _LAST and self.sums[-1] < enough

    def require_valid(self) -> None:
        if self.invalid:
            raise RbdError(
                f"the hazard {text(self.formula)} is negative or undefined after t = {round(self.edges[-1], 12):.6g} h",
                hint="A hazard is never negative: write max(0, ...) if it ends there.",
            )

    def until(self, times: Floats, enough: float) -> Floats:
        """∫z up to each time. Values above `enough` may be given as infinite."""
        latest = min(times.max(initial=0.0), 2.0**_LAST)
        while self.edges[-1] < latest and self.can_grow(enough):
            self.grow()
        with self._lock:
            edges, sums = self.edges, self.sums
        if latest > edges[-1] * (1 + 1e-14) and sums[-1] < enough:
            self.require_valid()
        flat = np.clip(times.ravel(), 0.0, 2.0**_LAST)
        values = np.empty(flat.shape)
        for start in range(0, flat.size, _CHUNK):
            part = np.clip(flat[start : start + _CHUNK], edges[0], edges[-1])
            panel = np.searchsorted(edges, part, side="right") - 1
            half = (part - edges[panel]) / 2
            mean = _rates(self.formula, edges[panel, None] + half[:, None] * (1 + self._nodes)) @ self._weights
            with np.errstate(all="ignore"):
                values[start : start + _CHUNK] = sums[panel] + np.where(half > 0, half * np.maximum(mean, 0), 0.0)
        early = flat < edges[0]
        values[early] = sums[0] * (flat[early] / edges[0]) ** self.power
        values[(flat > edges[-1] * (1 + 1e-14)) | np.isnan(values)] = np.inf
        return values.reshape(times.shape)

    def grow(self) -> None:
        with self._lock, np.errstate(all="ignore"):
            end = 0 if self.octave < 0 else min(self.octave + (1 if self.octave < 64 else 32), _LAST)
            edges = np.exp2(np.arange(self.octave, end + 1, dtype=np.float64))
            high, areas, kinks = self._panels(edges[:-1], edges[1:])
            order = np.argsort(high)
            valid = np.logical_and.accumulate(areas[order] >= 0)
            self.sums = np.append(self.sums, self.sums[-1] + np.cumsum(areas[order][valid]))
            self.edges = np.append(self.edges, high[order][valid])
            self.octave, self.invalid = end, not valid.all()
            self.kinks += kinks

    def _panels(self, low: Floats, high: Floats) -> tuple[Floats, Floats, list[float]]:
        """Split panels until z is smooth on each. Gives their right edges, their areas and the kinks found."""
        ends, areas, kinks = [], [], []
        count = self.edges.size
        while low.size:
            if count + low.size > _MAX_PANELS:
                raise LimitError(f"the hazard {text(self.formula)} has too many steps to be integrated this far")
            nodes = panel_nodes(low, high)
            values, width = _rates(self.formula, nodes), high - low
            area = width * (values @ WEIGHTS)
            noise = 16 * EPSILON * high * np.ptp(values, axis=1)
            rough = width * roughness(values) > 1e-13 * area + 1e-16 * self.sums[-1] + noise + 1e-300
            branches = _branches(self.formula, nodes)
            changing = (branches != branches[..., :1]).any(axis=(0, 2))
            split = (rough | changing) & (width > 64 * EPSILON * high)
            middle = (low + high) / 2
            changing &= split
            if changing.any():
                middle[changing] = self._changes(nodes[changing], branches[:, changing])
                kinks += middle[changing].tolist()
            ends.append(high[~split])
            areas.append(np.where(width > 64 * EPSILON * high, area, np.fmax(area, 0))[~split])
            count += ends[-1].size
            low, high = np.append(low[split], middle[split]), np.append(middle[split], high[split])
        return np.concatenate(ends), np.concatenate(areas), kinks

    def _changes(self, nodes: Floats, branches: Floats) -> Floats:
        """For each panel, a time at which the formula changes branch, as near to the middle as the nodes show."""
        differs = (branches[..., 1:] != branches[..., :-1]).any(axis=0)
        gap = np.argmax(differs * np.diff(nodes, axis=1), axis=1)
        rows = np.arange(gap.size)
        low, high, before = nodes[rows, gap], nodes[rows, gap + 1], branches[:, rows, gap]
        for _ in range(52):
            middle = (low + high) / 2
            same = (_branches(self.formula, middle) == before).all(axis=0)
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return high


_integral = lru_cache(maxsize=4096)(_Integral)

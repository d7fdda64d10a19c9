"""A table of measures over a grid of parameters."""

from __future__ import annotations

import csv
import functools
import io
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from rbd.design.answers import showing
from rbd.design.space.axes import Axis
from rbd.design.space.study import Study
from rbd.errors import LimitError
from rbd.language import Formula
from rbd.model.expressions.double_decimal import DoubleDecimal
from rbd.resources import report, require_memory
from rbd.results import Result, Table, show
from rbd.solvers.runtime import cluster

MOST_ROWS = 1_000_000
_BYTES_PER_CELL = 400
_NOT_FINITE = {"Infinity": "inf", "-Infinity": "-inf"}


@dataclass(frozen=True)
class Sweep(Result):
    """`rows` hold the parameters and measures by name, with the last parameter changing fastest."""

    system: str | None
    time: float | None
    parameters: tuple[str, ...]
    measures: tuple[str, ...]
    rows: tuple[dict[str, Any], ...]
    assumptions: str
    _cells: Sequence[Sequence[DoubleDecimal]] = field(repr=False, compare=False)
    _units: Sequence[str] = field(repr=False, compare=False)

    @classmethod
    def of(
        cls, study: Study, axes: Sequence[Axis], formulas: Sequence[Formula], cells: Sequence[Sequence[DoubleDecimal]]
    ) -> Sweep:
        """`cells` hold, for each row, the values of the axes and then those of the formulas."""
        names, texts = tuple(axis.name for axis in axes), tuple(formula.text for formula in formulas)
        rows = tuple(
            {axis.name: axis.plain(cell.head) for axis, cell in zip(axes, row, strict=False)}
            | {text: cell.as_float() for text, cell in zip(texts, row[len(axes) :], strict=True)}
            for row in cells
        )
        units = [*(axis.unit for axis in axes), *(showing.unit_of(formula, study.units) for formula in formulas)]
        return cls(study.system, study.one_time(), names, texts, rows, study.assumptions(), cells, units)

    def _headings(self) -> list[str]:
        return list(map(showing.heading, (*self.parameters, *self.measures), self._units))

    def _subject(self) -> str:
        return (self.system or "") + ("" if self.time is None else f" at {show(self.time)} h")

    def _records(self) -> list[dict[str, Any]]:
        return list(self.rows)

    def _as_csv(self) -> str:
        """With all digits, and with a quote before a name that a spreadsheet would take for a formula."""
        stream = io.StringIO()
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow("'" * name.startswith(tuple("=+-@\t\r")) + name for name in (*self.parameters, *self.measures))
        writer.writerows(
            [show(cell.head, 15) if cell.head.is_finite() else _NOT_FINITE.get(str(cell.head), "") for cell in row]
            for row in self._cells
        )
        return stream.getvalue()

    def _table(self, title: str) -> Table:
        return Table([[showing.number(cell) for cell in row] for row in self._cells], self._headings(), title)

    def _sections(self) -> list[Table | str]:
        return [self._table(f"system {self._subject()}" if self.system else ""), *filter(None, [self.assumptions])]


def sweep(study: Study, axes: Sequence[Axis], formulas: Sequence[Formula]) -> Sweep:
    """Each formula for each combination of the axes' values. On a cluster, runs of rows go to its workers."""
    size = math.prod(axis.size for axis in axes)
    if size > MOST_ROWS:
        raise LimitError(
            f"this sweep has {size:,} rows, and the limit is {MOST_ROWS:,}",
            hint="Name fewer parameters with --vary, or give them a step. 'rbd optimize' searches far larger ranges.",
        )
    require_memory(size * (len(axes) + len(formulas)) * _BYTES_PER_CELL, "this sweep", "Sweep fewer values.")
    formulas = [formula for formula in formulas if formula.text not in {axis.name for axis in axes}]
    points = list(itertools.product(*(axis.values for axis in axes)))
    length = max(1, min(2000, size // (4 * cluster.slots()))) if cluster.active() else size
    runs = [points[start : start + length] for start in range(0, size, length)]
    work = functools.partial(_rows, study, [axis.name for axis in axes], formulas)
    cells: list[list[DoubleDecimal]] = []
    for rows, assumed, times in cluster.stream(work, runs, work="sweeping"):
        cells += rows
        study.assumed.update(assumed)
        study.times.update(times)
    return Sweep.of(study, axes, formulas, cells)


def _rows(
    study: Study, names: list[str], formulas: Sequence[Formula], points: list[tuple[Decimal, ...]]
) -> tuple[list[list[DoubleDecimal]], dict[str, str], set[float | None]]:
    rows = []
    for done, point in enumerate(points):
        report("sweeping", done / len(points))
        candidate = study.candidate(dict(zip(names, point, strict=True)))
        rows.append([*map(DoubleDecimal.of, point), *(candidate.value(formula.expression) for formula in formulas)])
    return rows, study.assumed, study.times

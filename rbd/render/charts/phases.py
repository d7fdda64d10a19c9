"""The phases of a mission behind its curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rbd.render.charts.figures import literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rbd.analysis.phased.reliability import PhaseRisk

_LETTERS = 60  # that fit across a panel


def mark_phases(figure: Figure, phases: Sequence[PhaseRisk], unit: float) -> None:
    """Shade every second phase, and name above the first panels each that leaves room. `unit` is the axis's, in hours.

    The first panel, that of the reliability, is scaled to what the mission loses, so that its jumps show.
    """
    end = figure.axes[0].get_xlim()[1] * unit or 1.0
    shown = [phase for phase in phases if phase.start <= end]
    names: dict[float, str] = {}
    free = -end
    for phase in shown:
        name, middle = phase.name[:16], (phase.start + min(phase.end, end)) / 2
        half = end * (len(name) + 1) / _LETTERS / 2
        if middle - half >= free:
            names[middle / unit], free = literal(name), middle + half
    for axes in figure.axes:
        axes.set_xlim(-0.015 * end / unit, 1.015 * end / unit)
        for phase in shown[1::2]:
            axes.axvspan(phase.start / unit, min(phase.end, end) / unit, color="0.92", linewidth=0.8, zorder=0)
    for axes in figure.axes[:2]:
        above = axes.secondary_xaxis("top")
        above.set_xticks(list(names), list(names.values()), fontsize="small")
        above.spines["top"].set_visible(False)
    first = figure.axes[0]
    if 1e-9 < (lost := 1 - first.dataLim.y0) < 0.9:
        first.set_ylim(1 - 1.05 * lost, 1 + 0.05 * lost)

"""Colouring components by a measure, in five shades that also differ in grey."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from rbd.render.canvas.scene import ACCENT, INK, WHITE, Shape
from rbd.results import show

if TYPE_CHECKING:
    from rbd.analysis.importance.measures import Importance

SHADES = ("#fbfdff", "#d9e8f5", "#a3cbe6", "#2f7ebc", "#0b3f7a")  # one hue, from light to dark
# What a picture can be shaded by, and what its legend calls that.
MEASURES = {
    "birnbaum": "Birnbaum importance",
    "criticality": "criticality",
    "fussell_vesely": "Fussell-Vesely importance",
    "improvement": "improvement potential",
    "structural": "structural importance",
}

_RUN = re.compile(r"#(\d{1,30})(?:\.\.(\d{1,30}))?(?=\.|$)")


class UnitValues:
    """`values` are by unit, with names as results give them, in which copies may be split up otherwise."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = values
        self._copies = defaultdict(list)
        for name in values:
            self._copies[_RUN.sub("#", name)].append(name)

    def value(self, *components: str) -> float | None:
        """The largest value, by its size, of these components or runs of copies."""
        return max((self._values[name] for one in components for name in self._units(one)), key=abs, default=None)

    def _units(self, component: str) -> list[str]:
        if component in self._values:
            return [component]
        wanted = _runs(component)
        return [
            name
            for name in self._copies.get(_RUN.sub("#", component), ())
            if all(a <= d and c <= b for (a, b), (c, d) in zip(wanted, _runs(name), strict=True))
        ]


class Shading(UnitValues):
    """The scale is logarithmic if the values span over 1 to 30. A block `in_modules` has the value of its module."""

    symbol = "I"

    def __init__(self, measure: str, values: Mapping[str, float], in_modules: Collection[str] = ()) -> None:
        super().__init__(values)
        self.measure, self._in_modules = measure, in_modules
        sizes = [abs(value) for value in values.values() if 0 < abs(value) < math.inf]
        low, high = min(sizes, default=0.0), max(sizes, default=0.0)
        if high > 30 * low:
            factor = max(high / max(low, high * 1e-5), 32) ** (1 / len(SHADES))
            self.limits = [high / factor**step for step in range(len(SHADES) - 1, -1, -1)]
        else:
            self.limits = [high * step / len(SHADES) for step in range(1, len(SHADES) + 1)]

    @classmethod
    def of(cls, importance: Importance, measure: str) -> Shading:
        values = {name: getattr(row, measure) for name, row in importance.blocks.items()}
        inside = {name: values.get(module) for module, rows in importance.modules.items() for name in rows}
        known = {name: value for name, value in (inside | values).items() if value is not None}
        return cls(MEASURES[measure], known, inside.keys() - values.keys())

    def note(self, *components: str) -> str | None:
        value = self.value(*components)
        whose = "module's " * all(name in self._in_modules for name in components)
        relation = "=" if len(components) == 1 else "up to"
        return None if value is None else f"{whose}{self.symbol} {relation} {show(value, 3)}"

    def paint(self, shape: Shape, *components: str) -> None:
        value = self.value(*components)
        if value is None or math.isnan(value) or shape.failed:
            return
        shade = sum(abs(value) > limit * (1 + 1e-9) for limit in self.limits[:-1])
        shape.fill, shape.tip = SHADES[shade], (*shape.tip, f"{self.measure}: {show(value)}")
        if shade >= 2:
            shape.lines = tuple(line._replace(color=WHITE if shade > 2 else "#000000") for line in shape.lines)


class NodeShading(Shading):
    """By the names of a wiring's places, so that junctions are shaded too."""

    symbol = "Q"

    def paint(self, shape: Shape, *components: str) -> None:
        if shape.fill == ACCENT:  # the source keeps only its heavy outline
            shape.lines = tuple(line._replace(color=INK) for line in shape.lines)
        super().paint(shape, *components or shape.tip[:1])


def _runs(name: str) -> list[tuple[int, int]]:
    return [(int(first), int(last or first)) for first, last in _RUN.findall(name)]

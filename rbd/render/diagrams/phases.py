"""The phases of a mission in a row, each a frame round its own system."""

from __future__ import annotations

from rbd.analysis.life_wording import YEAR
from rbd.model.diagram import Diagram
from rbd.model.phases import stress_factors
from rbd.model.statements import Phase
from rbd.model.structure import Block, Subsystem, children
from rbd.recursion import unwind
from rbd.render.canvas import tiles
from rbd.render.canvas.scene import Tile
from rbd.render.canvas.shading import Shading
from rbd.render.diagrams.blocks import Context, TileBuilder, View
from rbd.results import show

_UNITS = (("y", YEAR), ("h", 1.0), ("min", 1 / 60), ("s", 1 / 3600))


class PhaseTiles(TileBuilder):
    """A block's box shows its stress in the phase that it is drawn in."""

    def __init__(self, diagram: Diagram, view: View, shading: Shading | None = None) -> None:
        super().__init__(diagram.root, diagram.failed, view, shading)
        self._phases, self._stresses = diagram.phases, stress_factors(diagram.phases, diagram.stresses)
        self._index = 0

    def whole(self) -> Tile:
        frames = []
        for index, (phase, system) in enumerate(zip(self._phases, children(self._root), strict=True)):
            self._index = index
            assert isinstance(system, Subsystem | Block)
            whole = isinstance(system, Block) or system.name in self.view.fold or self._components.is_down(system, ())
            inner = unwind(self.tile(system if whole else system.part, Context()))  # type: ignore[union-attr]
            width = max(36, int(inner.width / 5))
            heading = tiles.wrapped(f"{index + 1}. {phase.name}", 12, width=width, most=1, bold=True)
            frames.append(tiles.framed(inner, heading + tiles.wrapped(_facts(phase), 9.5, width=width, most=2)))
        return tiles.series([tiles.terminal("in"), *frames, tiles.terminal("out")], level=False)

    def remarks(self, block: Block) -> list[str]:
        factor = self._stresses[block.name][self._index] if block.name in self._stresses else 1
        return [] if factor == 1 else [f"stress × {show(factor)}"]


def _facts(phase: Phase) -> str:
    unit, size = next((each for each in _UNITS if phase.time >= each[1]), _UNITS[-1])
    facts = [f"{show(phase.time / size, 4)} {unit}", f"system {phase.system}"]
    facts += [] if phase.demand is None else [f"demand {show(phase.demand, 12)}"]
    if phase.crews is not None:
        facts.append({0: "no repairs", 1: "1 crew"}.get(phase.crews, f"{phase.crews:,} crews"))
    return " · ".join(facts)

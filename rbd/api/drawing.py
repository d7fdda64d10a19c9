"""Pictures and reports."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, cast

from rbd.api.base import SystemBase, Value
from rbd.errors import LimitError, RbdError, suggest
from rbd.files import FilePath

if TYPE_CHECKING:
    from rbd.api.system import System
    from rbd.render.canvas.shading import Shading
    from rbd.render.diagrams.blocks import View

_NOTEBOOK_BOXES = 2000
# What a picture can be shaded by, and what its legend calls that.
_COLORS = {
    "birnbaum": "Birnbaum importance",
    "criticality": "criticality",
    "fussell_vesely": "Fussell-Vesely importance",
    "improvement": "improvement potential",
    "structural": "structural importance",
}


class Drawing(SystemBase):
    def draw(
        self,
        path: FilePath,
        *,
        time: Value | None = None,
        color: str | None = None,
        fault_tree: bool = False,
        fold: Iterable[str] = (),
        depth: int | None = None,
    ) -> None:
        """Write the block diagram, or its `fault_tree`, as .svg, .png, .pdf or .dot.

        `color="importance"` shades the blocks by Birnbaum's measure; "criticality", "fussell_vesely", "improvement" and
        "structural" choose another. The sub-systems named in `fold`, and those inside `depth` others, become one box.
        """
        from rbd.render import output
        from rbd.render.canvas import dot
        from rbd.render.diagrams import fault_tree as tree
        from rbd.render.diagrams import picture

        output.file_kind(path, dot.KINDS)
        view = self._view(time, fold=(fold,) if isinstance(fold, str) else tuple(fold), depth=depth)
        shading = None if color is None else self._shading(color, time)
        dot.save_picture((tree.fault_tree if fault_tree else picture.block_diagram)(self._diagram, view, shading), path)

    def draw_decomposition(self, path: FilePath, *, pivot: str | None = None, time: Value | None = None) -> None:
        """Write the diagram with its first pivot marked, beside the halves in which that works and has failed."""
        from rbd.analysis.halves import halves
        from rbd.render import output
        from rbd.render.canvas import dot
        from rbd.render.diagrams.decomposition import decomposition

        output.file_kind(path, dot.KINDS)
        view = self._view(time)
        dot.save_picture(decomposition(self._diagram, halves(self._diagram, pivot, view.time), view), path)

    def _repr_svg_(self) -> str | None:
        from rbd.render.canvas import dot
        from rbd.render.diagrams import picture

        try:
            return dot.to_svg(picture.fitted_diagram(self._diagram, self._view(None, most_boxes=_NOTEBOOK_BOXES)))
        except LimitError:
            return None

    def _view(self, time: Value | None, **options: Any) -> View:
        from rbd.model.structure import blocks_of
        from rbd.render.diagrams.blocks import View

        hours = self._hours(time)
        timed = any(block.life.timed for block in blocks_of(self._diagram.root).values())
        left = None
        with suppress(RbdError):  # what has no exact plan can still be drawn
            left = self._plan if self._diagram.failed else None
        return View(time=hours if timed else None, left=left, **options)

    def _shading(self, color: str, time: Value | None) -> Shading:
        from rbd.render.canvas.shading import Shading

        measure = color.lower().replace("-", "_").replace("importance", "birnbaum")
        if measure not in _COLORS:
            known = ["importance", *_COLORS]
            raise RbdError(
                f"cannot color by '{color}'", hint=suggest(color, known) or f"Choose from: {', '.join(known)}."
            )
        blocks = cast("System", self).importance(time, measures=[measure]).blocks
        values = {name: getattr(row, measure) for name, row in blocks.items()}
        return Shading(_COLORS[measure], {name: value for name, value in values.items() if value is not None})

"""The pictures on the page."""

from __future__ import annotations

from contextlib import suppress

from rbd.analysis.halves import halves
from rbd.analysis.life import Life
from rbd.errors import LimitError
from rbd.model.structure import Subsystem, walk
from rbd.render.canvas import dot, legend
from rbd.render.canvas.shading import Shading
from rbd.render.charts.figures import figure_svg
from rbd.render.charts.life import life_figure
from rbd.render.diagrams import picture
from rbd.render.diagrams.blocks import View
from rbd.render.diagrams.decomposition import decomposition
from rbd.render.diagrams.fault_tree import fault_tree
from rbd.render.report.findings import Findings
from rbd.render.report.parts import Missing, Note, Part, Picture, Svg

_MOST_BOXES = 4000  # what a browser still moves smoothly
_DEPTHS = (None, 8, 4, 3, 2, 1, 0)
_SPLIT_BOXES, _SPLIT_WIDTH = 30, 1300.0  # what can be read beside its two halves
_LEGEND_WIDTH = 720.0


def diagram(found: Findings) -> Picture:
    """The diagram shaded by importance, with sub-systems folded if it would be too large."""
    shading = _shading(found)
    drawn = found.attempt(lambda: _fitted(found, shading))
    return Picture(drawn) if isinstance(drawn, Missing) else drawn


def first_pivot(found: Findings) -> list[Part]:
    """The diagram beside the halves of its first pivot, if it has one and is small."""
    if len(found.blocks) > _SPLIT_BOXES:
        return []

    def draw() -> list[Part]:
        split, view = halves(found.diagram, time=found.time), View(time=found.time, most_boxes=_SPLIT_BOXES)
        tile = split and decomposition(found.diagram, split, view, heading=False)
        return [Svg(dot.to_svg(tile))] if tile and tile.width <= _SPLIT_WIDTH else []

    drawn = found.attempt(draw)
    return [] if isinstance(drawn, Missing) else drawn


def curves(life: Life) -> Svg:
    return Svg(figure_svg(life_figure([life])))


def _shading(found: Findings) -> Shading | None:
    if isinstance(found.importance, Missing):
        return None
    key, name = ("structural", "structural importance") if found.timeless else ("birnbaum", "Birnbaum importance")
    values = {block: getattr(row, key) for block, row in found.importance.blocks.items()}
    return Shading(name, {block: value for block, value in values.items() if value is not None})


def _fitted(found: Findings, shading: Shading | None) -> Picture:
    folds = any(isinstance(part, Subsystem) for part in walk(found.diagram.root))
    for depth in _DEPTHS if folds else _DEPTHS[:1]:
        with suppress(LimitError):
            return _drawn(found, shading, depth)
    hint = "Sub-systems would be folded: group the blocks into some, or try 'rbd draw'."
    raise LimitError(f"it has more than the {_MOST_BOXES:,} boxes that a page holds", hint=hint)


def _drawn(found: Findings, shading: Shading | None, depth: int | None) -> Picture:
    left = found.system._plan if found.diagram.failed and shading else None
    view = View(time=found.time, depth=depth, most_boxes=_MOST_BOXES, left=left)
    notes = [] if shading else [Note("The blocks are not shaded, since their importance was not computed.")]
    if depth is not None:
        notes.append(Note(f"Sub-systems are folded below level {depth}, to keep within {_MOST_BOXES:,} boxes."))
    if found.origin.is_fault_tree:
        return Picture(Svg(dot.to_svg(fault_tree(found.diagram, view, shading, heading=False))), notes)
    body, entries = picture.marked_structure(found.diagram, view, shading)
    key = [Svg(dot.to_svg(legend.flowed(entries, _LEGEND_WIDTH).flattened()))] if entries else []
    return Picture(Svg(dot.to_svg(body)), [*key, *notes])

"""The pictures on the page."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from rbd.analysis.fault_tree import Event
from rbd.analysis.halves import Halves
from rbd.analysis.importance.measures import Importance
from rbd.analysis.irrelevant import Remainder
from rbd.errors import LimitError, RbdError
from rbd.render.canvas import dot, legend
from rbd.render.canvas.shading import Shading
from rbd.render.diagrams import picture
from rbd.render.diagrams.blocks import View
from rbd.render.diagrams.decomposition import decomposition
from rbd.render.diagrams.fault_tree import fault_tree
from rbd.render.report.parts import Missing, Note, Part, Picture, Svg
from rbd.render.report.subject import Subject

SPLIT_BOXES, _SPLIT_WIDTH = 30, 1300.0  # what can be read beside its two halves
_MOST_BOXES = 4000  # what a browser still moves smoothly
_LEGEND_WIDTH = 720.0


def fitted(subject: Subject, at_depth: Callable[[int | None], Picture]) -> Picture:
    """The diagram, with sub-systems folded if it would be too large."""
    with suppress(LimitError):
        return picture.fitted(subject.diagram, at_depth)
    hint = "Sub-systems would be folded: group the blocks into some, or try 'rbd draw'."
    raise LimitError(f"it has more than the {_MOST_BOXES:,} boxes that a page holds", hint=hint)


def diagram(
    subject: Subject, depth: int | None, importance: Importance | Missing, left: Remainder | None, top: Event | None
) -> Picture:
    """The block diagram, or the fault tree under `top`, shaded by importance."""
    measure = "structural" if subject.timeless else "birnbaum"
    shading = None if isinstance(importance, Missing) else Shading.of(importance, measure)
    view = View(time=None if subject.diagram.phases else subject.time, depth=depth, most_boxes=_MOST_BOXES, left=left)
    notes = [] if shading else [Note("The blocks are not shaded, since their importance was not computed.")]
    if depth is not None:
        notes.append(Note(f"Sub-systems are folded below level {depth}, to keep within {_MOST_BOXES:,} boxes."))
    if top:
        return Picture(Svg(dot.to_svg(fault_tree(subject.diagram, top, view, shading, heading=False))), notes)
    body, entries = picture.marked_structure(subject.diagram, view, shading)
    key = [Svg(dot.to_svg(legend.flowed(entries, _LEGEND_WIDTH).flattened()))] if entries else []
    return Picture(Svg(dot.to_svg(body)), [*key, *notes])


def first_pivot(subject: Subject, halves: Halves) -> list[Part]:
    """The diagram beside the halves of its first pivot, if that is small enough to read."""
    with suppress(RbdError):
        tile = decomposition(subject.diagram, halves, View(time=subject.time, most_boxes=SPLIT_BOXES), heading=False)
        return [Svg(dot.to_svg(tile))] if tile.width <= _SPLIT_WIDTH else []
    return []

"""Running the analyses that a picture needs, and handing their results to the renderer."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from rbd.analysis.fault_tree import top_event
from rbd.analysis.halves import halves
from rbd.api.base import FUSSELL_VESELY_SECONDS, SystemBase
from rbd.errors import LimitError, RbdError, suggest
from rbd.model.structure import first_timed
from rbd.render.canvas import dot
from rbd.render.canvas.scene import Tile
from rbd.render.canvas.shading import MEASURES, NodeShading, Shading
from rbd.render.diagrams.blocks import View
from rbd.render.diagrams.decomposition import decomposition
from rbd.render.diagrams.fault_tree import fault_tree
from rbd.render.diagrams.picture import block_diagram, fitted

if TYPE_CHECKING:
    from rbd.analysis.reach import Reach

_NOTEBOOK_BOXES = 2000


def picture(
    system: SystemBase, hours: float | None, color: str | None = None, as_tree: bool = False, **options: Any
) -> Tile:
    """The block diagram or the fault tree. The `options` are those of a `View`."""
    diagram, view = system._diagram, view_of(system, hours, **options)
    shading = None if color is None else _shading(system, color, hours)
    if as_tree:
        diagram.require_one_system()
        return fault_tree(diagram, top_event(diagram, view.fold, view.depth), view, shading)
    return block_diagram(diagram, view, shading)


def reached(result: Reach) -> Tile:
    unfed = {name: fed.unreliability for name, fed in result.places.items()}
    return block_diagram(result._diagram, View(time=result.time), NodeShading("the chance that it is not fed", unfed))


def first_pivot(system: SystemBase, hours: float | None, pivot: str | None) -> Tile:
    system._diagram.require_one_system()
    view = view_of(system, hours)
    return decomposition(system._diagram, halves(system._diagram, pivot, view.time), view)


def notebook_svg(system: SystemBase) -> str | None:
    def at_depth(depth: int | None) -> Tile:
        return picture(system, system._hours(None), depth=depth, most_boxes=_NOTEBOOK_BOXES)

    with suppress(LimitError):
        return dot.to_svg(fitted(system._diagram, at_depth))
    return None


def view_of(system: SystemBase, hours: float | None, **options: Any) -> View:
    timed = first_timed(system._diagram.root) is not None
    return View(time=hours if timed and not system._diagram.phases else None, left=system._remainder(), **options)


def _shading(system: SystemBase, color: str, hours: float | None) -> Shading:
    from rbd.analysis.importance.measures import importance

    measure = color.lower().replace("-", "_").replace("importance", "birnbaum")
    if measure not in MEASURES:
        known = ["importance", *MEASURES]
        raise RbdError(f"cannot color by '{color}'", hint=suggest(color, known) or f"Choose from: {', '.join(known)}.")
    if system._diagram.phases:
        from rbd.analysis.phased.importance import mission_importance
        from rbd.dynamics.phased.mission import Mission

        mission = Mission(system._diagram, hours, whole_modules=False)
        return Shading.of(mission_importance(mission, measures=[measure], seconds=FUSSELL_VESELY_SECONDS), measure)
    return Shading.of(importance(system._families, hours, measures=[measure], seconds=FUSSELL_VESELY_SECONDS), measure)

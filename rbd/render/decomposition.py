"""The first pivot as a picture: the diagram with its pivot marked, beside the two halves that it leaves."""

from __future__ import annotations

from dataclasses import replace

from rbd.analysis.halves import Halves
from rbd.model.diagram import Diagram
from rbd.render import picture, tiles
from rbd.render.blocks import View
from rbd.render.scene import ACCENT, GREY, Line, Outline, Tile

_FORK = 46.0


def decomposition(diagram: Diagram, halves: Halves | None, view: View, *, heading: bool = True) -> Tile:
    """The picture as a flat tile. Without halves it is the diagram, and says that there is no pivot to show."""
    whole, entries = picture.marked_structure(diagram, view, pivot=halves.blocks if halves else frozenset())
    if halves is None:
        remark = "There is no pivot to show: the diagram reduces step by step, or is solved in one sweep."
        body = tiles.column([whole, tiles.caption(Line(remark, 9.5, color=GREY))], 14)
        return picture.page(diagram, body, entries, heading=heading, time=view.time)
    cases = []
    for half, state in ((halves.works, "works"), (halves.failed, "has failed")):
        part = replace(diagram, root=half, causes=(), failed=frozenset())
        lines = tiles.wrapped(f"If {halves.pivot} {state}", 11, width=60, most=2, bold=True)
        title = tiles.caption(*(line._replace(color=ACCENT) for line in lines))
        cases.append(tiles.column([title, picture.marked_structure(part, view)[0]], 8))
    body, right = Tile(), tiles.column(cases, 26)
    body.put(whole, 0, (whole.up - whole.down) / 2)
    x, top = whole.width + _FORK / 2 + 8, -right.height / 2
    for y in (top + 7, top + cases[0].height + 33):
        body.outlines.append(Outline(((x - 14, 0), (x, 0), (x, y), (x + _FORK / 2 - 8, y)), stroke=ACCENT, pen=1.4))
    body.put(right, x + _FORK / 2, top)
    name = halves.pivot if len(halves.blocks) == 1 and len(halves.pivot) <= 24 else "pivot"
    formula = Line(f"R = R({name}) · R(if it works) + (1 − R({name})) · R(if it has failed)", 10.5)
    body = tiles.column([body, tiles.caption(formula)], 16)
    return picture.page(diagram, body, entries, heading=heading, time=view.time)

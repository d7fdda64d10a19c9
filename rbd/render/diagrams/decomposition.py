"""The first pivot as a picture: the diagram with its pivot marked, beside the two halves that it leaves."""

from __future__ import annotations

from dataclasses import replace

from rbd.analysis.halves import Halves
from rbd.model.chances import Chances
from rbd.model.diagram import Diagram
from rbd.render.canvas import legend, tiles
from rbd.render.canvas.scene import ACCENT, GREY, Polyline, TextLine, Tile
from rbd.render.diagrams import picture
from rbd.render.diagrams.blocks import View
from rbd.results import show

_FORK = 46.0
_WIDEST = 1300.0  # a wider picture has its halves below the diagram
_NO_PIVOT = (
    "There is no pivot to show: the diagram reduces step by step, or is solved in one sweep. "
    "To split it at a block of your choice, name that as the pivot."
)


def decomposition(diagram: Diagram, halves: Halves | None, view: View, *, heading: bool = True) -> Tile:
    """The picture as a flat tile. Without halves it is the diagram, and says that there is no pivot to show."""
    whole, entries = picture.marked_structure(diagram, view, pivot=halves.blocks if halves else frozenset())
    if halves is None:
        body = tiles.column([whole, tiles.caption(*tiles.wrapped(_NO_PIVOT, 9.5, width=80))], 14)
        return picture.page(diagram, body, entries, view, heading=heading)
    cases = []
    event = bool(diagram.causes) and len(halves.blocks) == 1 and halves.pivot.startswith("ccf(")
    states = ("does not occur", "occurs") if event else ("works", "has failed")
    if diagram.causes:
        entries.append(
            legend.entry(None, "in the halves, a common cause is a block, and its members fail on their own")
        )
    for index, (half, state) in enumerate(zip((halves.works, halves.failed), states, strict=True), 1):
        part = replace(diagram, root=half, causes=(), failed=frozenset())
        # Its copies stay in a pile, since their numbers would start afresh.
        structure, more = picture.marked_structure(part, replace(view, piled=True, left=None))
        entries += [entry for entry in more if _words(entry) not in map(_words, entries)]
        words = f"{f'In each of {halves.within}, if' if halves.within else 'If'} {halves.pivot} {state}"
        lines = [line._replace(color=ACCENT) for line in tiles.wrapped(words, 11, width=60, bold=True)]
        if halves.chances:
            side = _side(halves.chances[-1])
            lines.append(TextLine(f"{'RQ'[side]} = {show(halves.chances[index][side], 8)}", 9.5, color=GREY))
        cases.append(tiles.column([tiles.caption(*lines), structure], 8))
    body = tiles.column([_forked(whole, cases), tiles.caption(*_formula(halves, states))], 16)
    return picture.page(diagram, body, entries, view, heading=heading)


def _words(entry: Tile) -> list[str]:
    return [line.text for part, *_ in entry.parts for shape in part.shapes for line in shape.lines]


def _forked(whole: Tile, cases: list[Tile]) -> Tile:
    """The diagram, and a bracket from it to the titles of the two cases."""
    body, halves = Tile(), tiles.column(cases, 26)
    body.put(whole, 0, (whole.up - whole.down) / 2)
    if whole.width + _FORK + halves.width <= _WIDEST:
        x, top = whole.width + _FORK / 2 + 8, -halves.height / 2
        stem = ((x - 14, 0.0), (x, 0.0))
    else:
        x, top = 4, whole.height / 2 + 26
        stem = ((x, top - 18), (x, top))
    for y in (top + 7, top + cases[0].height + 33):
        body.outlines.append(Polyline((*stem, (x, y), (x + _FORK / 2 - 8, y)), stroke=ACCENT, pen=1.4))
    body.put(halves, x + _FORK / 2, top)
    return body


def _formula(halves: Halves, states: tuple[str, str]) -> list[TextLine]:
    name = halves.pivot if len(halves.pivot) <= 24 and " " not in halves.pivot else "pivot"
    left = f"R(one of {halves.within})" if halves.within else "R"
    lines = [f"{left} = R({name}) · R(if it {states[0]}) + (1 − R({name})) · R(if it {states[1]})"]
    if halves.chances:
        pivot, works, failed, total = halves.chances
        side = _side(total)
        terms = (show(value, 8) for value in (pivot.r, works[side], pivot.q, failed[side], total[side]))
        lines.append("{} = {} · {} + {} · {} = {}".format("RQ"[side] + left[1:], *terms))
    return [TextLine(line, 10.5) for line in lines]


def _side(chances: Chances) -> int:
    """Which of R and Q shows more in a few digits."""
    return int(0 < chances.q < 1e-4)

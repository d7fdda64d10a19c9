"""The symbols of fault trees: those of IEC 61025, and the dynamic gates of Dugan, Bavuso and Boyd (1992)."""

from __future__ import annotations

import math
from dataclasses import replace

from rbd.render.canvas import tiles
from rbd.render.canvas.scene import WHITE, Point, Polyline, TextLine, Tile, sized


def _arc(start: Point, bend: Point, end: Point) -> list[Point]:
    weights = [((1 - t) ** 2, 2 * t * (1 - t), t * t) for t in (step / 12 for step in range(13))]
    return [(a * start[0] + b * bend[0] + c * end[0], a * start[1] + b * bend[1] + c * end[1]) for a, b, c in weights]


_SHIELD = [*_arc((-17, 34), (-18, 11), (0, 0)), *_arc((0, 0), (18, 11), (17, 34)), *_arc((17, 34), (0, 22), (-17, 34))]
_DOME = [
    (-16, 30),
    *((-16 * math.cos(a * math.pi / 20), 16 - 16 * math.sin(a * math.pi / 20)) for a in range(21)),
    (16, 30),
]
_PLATE: list[Point] = [(-22, 0), (22, 0), (22, 28), (-22, 28)]
# Each symbol hangs from (0, 0): its outline, the y at which its inputs end, and its name in the legend.
SYMBOLS: dict[str, tuple[list[Point], float, str]] = {
    "or": (_SHIELD, 28, "OR"),
    "vote": (_SHIELD, 28, "k/n: at least k of n"),
    "and": (_DOME, 30, "AND"),
    "not": (
        [*((4 * math.sin(a * math.pi / 8), 4 + 4 * math.cos(a * math.pi / 8)) for a in range(17)), (13, 30), (-13, 30)],
        30,
        "NOT",
    ),
    "pand": (_DOME, 30, ""),  # each dynamic gate says itself what it means
    "por": (_SHIELD, 28, ""),
    **dict.fromkeys(("spare", "share", "seq", "mutex", "fdep"), (_PLATE, 28, "")),
    "inhibit": ([(0, 0), (14, 8), (14, 22), (0, 30), (-14, 22), (-14, 8)], 30, ""),
    "basic": (
        [(11 * math.sin(a * math.pi / 18), 11 - 11 * math.cos(a * math.pi / 18)) for a in range(36)],
        22,
        "basic event",
    ),
    "undeveloped": ([(0, 0), (17, 11), (0, 22), (-17, 11)], 22, "not developed here"),
    "certain": ([(0, 0), (13, 9), (13, 24), (-13, 24), (-13, 9)], 24, "house event: 1 has occurred, 0 cannot"),
    "transfer": ([(0, 0), (16, 26), (-16, 26)], 26, "transfer"),
}
SYMBOLS["impossible"] = SYMBOLS["certain"]


_SHELF: list[Point] = [(-22, 14), (22, 14)]
# The lines inside a symbol.
_MARKS: dict[str, list[list[Point]]] = {
    "pand": [[(-16, 30), (0, 0), (16, 30)]],
    "por": [[(-17, 34), (0, 0), (17, 34)]],
    "spare": [_SHELF, [(-9, 14), (-9, 28)], [(4, 14), (4, 28)], [(13, 14), (13, 28)]],
    "share": [_SHELF, [(-7.3, 14), (-7.3, 28)], [(7.3, 14), (7.3, 28)]],
    "seq": [_SHELF, [(-14, 21), (14, 21)], [(8, 17.5), (14, 21), (8, 24.5)]],
    "mutex": [_SHELF, [(-5, 17), (5, 25)], [(-5, 25), (5, 17)]],
    "fdep": [_SHELF, [(-22, 14), (-11, 21), (-22, 28)]],
}
TRIGGER_INPUT = 21.0  # how far below its top a trigger enters an FDEP, from the left


def symbol(kind: str, inscription: str = "") -> Tile:
    """The symbol, with its inscription inside or, if that does not fit, beside it."""
    points, height, _ = SYMBOLS[kind]
    plate, line = points is _PLATE, TextLine(inscription, 8, True)
    lines = [line, TextLine("", 13)] if plate else [TextLine("", 4), line]
    tile = tiles.single(shape := replace(sized("text", lines), width=44 if plate else 36, height=height))
    _trace(tile, kind, (shape.width / 2, -height / 2), 1.0, 1.2)
    if not plate and (len(inscription) > 5 or kind in ("pand", "por", "inhibit")):
        shape.lines, label = (), tiles.text(line)
        tile.shapes.append(replace(label, x=38 + label.width / 2, y=0))
    return tile


def small(kind: str) -> Tile:
    """The symbol for a legend."""
    tile = Tile(20, 7, 8)
    _trace(tile, kind, (10, -7), 0.45, 0.8)
    return tile


def _trace(tile: Tile, kind: str, top: Point, scale: float, pen: float) -> None:
    for index, points in enumerate([SYMBOLS[kind][0], *_MARKS.get(kind, ())]):
        moved = tuple((top[0] + scale * x, top[1] + scale * y) for x, y in points)
        tile.outlines.append(Polyline(moved, None if index else WHITE, pen=0.75 * pen if index else pen))

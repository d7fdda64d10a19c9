"""Pictures as geometry: shapes, and the wires between them. Lengths are in points, and y grows downwards."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from rbd.render.output import printable

Point = tuple[float, float]

INK, GREY, FAINT, WHITE, ALARM, ACCENT = "#1f2933", "#5f6b76", "#929ba4", "#ffffff", "#b3400a", "#0072b2"
LEADING = 1.2
ROUND = frozenset({"dot", "terminal", "circle", "ring"})  # the other kinds of shape are rectangles


class TextLine(NamedTuple):
    """One line of text."""

    text: str
    size: float = 11
    bold: bool = False
    color: str = INK

    @property
    def width(self) -> float:
        """An estimate that holds for the usual sans-serif fonts, since a viewer may have any of them."""
        return ems(self.text) * self.size * (1.1 if self.bold else 1)


@dataclass(eq=False)
class Shape:
    """Something drawn round its centre. `component` is its name in results, and `holds` names the blocks it shows."""

    kind: str
    width: float
    height: float
    lines: tuple[TextLine, ...] = ()
    x: float = 0.0
    y: float = 0.0
    component: str | None = None
    holds: frozenset[str] = frozenset()
    tip: tuple[str, ...] = ()
    fill: str | None = None
    stroke: str | None = None
    pen: float | None = None
    failed: bool = False
    badges: tuple[str, ...] = ()
    need: int = 1  # how many of its wires must feed it

    def offset(self, direction: Point) -> Point:
        """From its centre to its border, in a direction."""
        dx, dy = direction
        across = (abs(dx) / self.width, abs(dy) / self.height)
        reach = 2 * (math.hypot(*across) if self.kind in ROUND else max(across)) or 1.0
        if self.kind == "station":  # whose corners are rounded
            radius = min(12, self.width / 3, self.height / 3)
            beyond = (abs(dx) / reach + radius - self.width / 2, abs(dy) / reach + radius - self.height / 2)
            if min(beyond) > 0:
                reach /= 1 - (math.hypot(*beyond) - radius) * reach / math.hypot(dx, dy)
        return dx / reach, dy / reach

    def covers(self, point: Point) -> bool:
        direction = (point[0] - self.x, point[1] - self.y)
        return math.hypot(*direction) <= math.hypot(*self.offset(direction))

    def border(self, towards: Point) -> Point:
        """Where the line from its centre to a point leaves it."""
        dx, dy = self.offset((towards[0] - self.x, towards[1] - self.y))
        return self.x + dx, self.y + dy


NOWHERE = Shape("bend", 1, 1)  # the ends of a tile that no wire meets


@dataclass(eq=False)
class Wire:
    """A connection with corners at `via`, or a curve that bends towards its one `via`."""

    tail: Shape
    head: Shape
    via: tuple[Point, ...] = ()
    two_way: bool = False
    style: str = "solid"
    curved: bool = False

    def route(self) -> list[Point]:
        """Its corners, or the three points of its curve, from the border of its tail to that of its head."""
        points = [(self.tail.x, self.tail.y), *self.via, (self.head.x, self.head.y)]
        if self.curved:
            return outside(self.tail, outside(self.head, points[::-1])[::-1])
        for end in (self.tail, self.head):
            while len(points) > 2 and end.covers(points[1]):
                del points[0]
            points[0] = end.border(points[1]) if points[0] == (end.x, end.y) else points[0]
            points.reverse()
        return points


class Polyline(NamedTuple):
    """A line or, with a `fill`, a polygon, drawn beneath everything else."""

    points: tuple[Point, ...]
    fill: str | None = None
    stroke: str = INK
    pen: float = 1.1


@dataclass(eq=False)
class Tile:
    """A part of a picture. It spans x from 0 to `width`, and y from `-up` to `down`; wires meet it at y = 0."""

    width: float = 0.0
    up: float = 0.0
    down: float = 0.0
    entry: Shape = NOWHERE
    exit: Shape = NOWHERE
    shapes: list[Shape] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)
    outlines: list[Polyline] = field(default_factory=list)
    parts: list[tuple[Tile, float, float, bool]] = field(default_factory=list)

    @property
    def height(self) -> float:
        return self.up + self.down

    @property
    def is_single(self) -> bool:
        """Whether it is one shape, which a wire may meet from any side."""
        return self.entry is self.exit and self.entry.width == self.width

    def add(self, shape: Shape, x: float, y: float) -> Shape:
        """Put a shape's centre at a point, and grow to hold it."""
        shape.x, shape.y = x, y
        self.shapes.append(shape)
        self.grow(x + shape.width / 2, y - shape.height / 2, y + shape.height / 2)
        return shape

    def put(self, tile: Tile, x: float, y: float, *, flipped: bool = False) -> Tile:
        """Put another tile's left end at a point, and grow to hold it. A flipped tile runs from right to left."""
        self.parts.append((tile, x, y, flipped))
        self.grow(x + tile.width, y - tile.up, y + tile.down)
        return tile

    def grow(self, right: float, top: float, bottom: float) -> None:
        self.width, self.up, self.down = max(self.width, right), max(self.up, -top), max(self.down, bottom)

    def connect(self, tail: Shape, head: Shape, *via: Point, two_way: bool = False, style: str = "solid") -> None:
        self.wires.append(Wire(tail, head, via, two_way, style))

    def arrow(self, tip: Point, direction: Point) -> None:
        length = math.hypot(*direction) or 1.0
        (x, y), dx, dy = tip, direction[0] / length, direction[1] / length
        barbs = [(x - 6.5 * dx + side * dy, y - 6.5 * dy - side * dx) for side in (2.6, -2.6)]
        self.outlines.append(Polyline((tip, *barbs), INK, pen=0.6))

    def make_two_way(self) -> None:
        stack = [self]
        while stack:
            tile = stack.pop()
            stack += [part for part, *_ in tile.parts]
            for wire in tile.wires:
                wire.two_way = True

    def flattened(self) -> Tile:
        """The same picture without parts. It takes over their shapes, so this tile cannot be used again."""
        flat = Tile(self.width, self.up, self.down)
        stack = [(self, 0.0, 0.0, 1)]
        while stack:
            tile, x, y, sign = stack.pop()
            for shape in tile.shapes:
                shape.x, shape.y = x + sign * shape.x, y + shape.y
            for wire in tile.wires:
                wire.via = _moved(wire.via, x, y, sign)
            flat.shapes += tile.shapes
            flat.wires += tile.wires
            flat.outlines += [line._replace(points=_moved(line.points, x, y, sign)) for line in tile.outlines]
            for part, dx, dy, flipped in reversed(tile.parts):
                stack.append((part, x + sign * (dx + flipped * part.width), y + dy, -sign if flipped else sign))
        return flat


def between(a: Point, b: Point, share: float) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


def divided(curve: Sequence[Point], share: float) -> list[Point]:
    """A quadratic Bézier curve cut in two: five points, the middle one of which belongs to both parts."""
    start, pull, end = curve
    before, after = between(start, pull, share), between(pull, end, share)
    return [start, before, between(before, after, share), after, end]


def outside(shape: Shape, curve: Sequence[Point]) -> list[Point]:
    """What is left of a curve that starts at the centre of a shape, once it has left that."""
    low, high = 0.0, 1.0
    for _ in range(12):
        x, y = divided(curve, share := (low + high) / 2)[2]
        inside = shape.covers((shape.x + x - curve[0][0], shape.y + y - curve[0][1]))
        low, high = (share, high) if inside else (low, share)
    return divided(curve, high)[2:]


def sized(kind: str, lines: Iterable[TextLine], least: Point = (0, 0), padding: Point = (0, 0)) -> Shape:
    """A shape just large enough for its text."""
    lines = tuple(lines)
    width = max((line.width for line in lines), default=0) + 2 * padding[0]
    height = sum(line.size * LEADING for line in lines) + 2 * padding[1]
    return Shape(kind, max(2 * math.ceil(width / 2), least[0], 1), max(2 * math.ceil(height / 2), least[1], 1), lines)


def ems(text: str) -> float:
    """The width of text, in units of its size."""
    return sum(map(_advance, printable(text)))


def _moved(points: Iterable[Point], x: float, y: float, sign: int) -> tuple[Point, ...]:
    return tuple((x + sign * px, y + py) for px, py in points)


@cache
def _advance(character: str) -> float:
    if unicodedata.category(character) in ("Mn", "Cf"):
        return 0.0
    if character in " .,:;'|!ijlI()[]/-ftr":
        return 0.36
    if character in "mwMW@%…&жмфшщыюЖМФШЩЫЮ" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.73 if character.isupper() or character in "=+<>#×^~" else 0.62

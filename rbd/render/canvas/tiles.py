"""The pieces of a block diagram, and the ways to put them together."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from rbd.render.canvas.scene import GREY, INK, ROUND, Polyline, Shape, TextLine, Tile, ems, sized
from rbd.render.output import printable

GAP = 22.0  # between parts in series
LEAD = 16.0  # from a rail to the parts on it
SPACE = 14.0  # between branches
_PADDING = 11.0  # inside a frame
_WIDEST = 1150.0  # a longer series goes on in further rows
_MOST_BRANCHES = 24  # in one column, if that is also high
_MOST_COUNTED = 8  # inputs of a vote that do not share a rail
_BREAKS = (re.compile(r"\S+ ?"), re.compile(r"[^_.,/-]+[_.,/ -]*|[_.,/ -]+"), re.compile(r". ?"))


def wrapped(text: str, size: float, *, width: int = 22, most: int = 3, bold: bool = False) -> list[TextLine]:
    """A name in bold, or a remark in grey, in at most so many lines of about `width` letters.

    What is too long loses its middle, since names that begin alike differ at their ends.
    """
    room, reach = 0.62 * width, 3 * width * most
    text = " ".join(printable(text if len(text) < 2 * reach else text[:reach] + text[-reach:]).split())
    rows = [""]
    for piece in _pieces(text, room):
        if rows[-1] and ems(rows[-1] + piece.rstrip()) > room:
            rows.append("")
        rows[-1] += piece
    if len(rows) > most:
        last = text[-width // 2 :]
        rows[most - 1 :] = [f"{rows[most - 1][: width // 2].rstrip()}…{last.lstrip()}"]
    return [TextLine(row.rstrip(), size, bold, INK if bold else GREY) for row in rows]


def _pieces(text: str, room: float, level: int = 0) -> list[str]:
    """Words, with those that are too wide broken after punctuation or, failing that, anywhere."""
    if level == len(_BREAKS) or ems(text.rstrip()) <= room:
        return [text]
    return [piece for part in _BREAKS[level].findall(text) for piece in _pieces(part, room, level + 1)]


def single(shape: Shape) -> Tile:
    tile = Tile()
    tile.entry = tile.exit = tile.add(shape, shape.width / 2, 0)
    return tile


def dot() -> Shape:
    return Shape("dot", 4.5, 4.5)


def text(*lines: TextLine) -> Shape:
    return sized("text", lines)


def caption(*lines: TextLine) -> Tile:
    """Text that is flush left."""
    return single(sized("caption", lines))


def vote(need: int, count: int) -> Shape:
    """The circle marked like 2/3."""
    if count < 100 and need < 100:
        shape = sized("circle", [TextLine(f"{need}/{count}", 10, True)], (28, 28), (3, 0))
        shape.height = shape.width
    else:
        shape = sized("circle", [TextLine(f"{need:,}", 9, True), TextLine(f"of {count:,}", 9, True)], (44, 44), (7, 0))
    shape.need = need
    return shape


def terminal(side: str, name: str | None = None) -> Tile:
    """The dot for `in` or `out`, with that word or another name on the outer side."""
    tile, word, mark = Tile(), text(*wrapped(name or side, 10, width=14)), Shape("terminal", 7, 7, tip=(side,))
    for shape in (word, mark) if side == "in" else (mark, word):
        tile.add(shape, tile.width + shape.width / 2 + 3 * bool(tile.shapes), 0)
    tile.entry = tile.exit = mark
    return tile


def series(members: Sequence[Tile], *, level: bool = True, two_way: bool = False) -> Tile:
    """Members from left to right. A long series takes several rows, and with `level` it ends at its first one."""
    if len(members) <= 1:
        return members[0] if members else single(Shape("bend", 1, 1))
    rows = [_row(row, two_way) for row in _broken(members)]
    if len(rows) == 1:
        return rows[0]
    tile, y = Tile(), 0.0
    tile.entry, tile.exit = rows[0].entry, tile.put(rows[0], LEAD, 0).exit
    right = max(row.width for row in rows) + 2 * LEAD
    for row in rows[1:]:
        between = tile.down + SPACE
        above, y = y, between + SPACE + row.up
        tile.put(row, LEAD, y)
        tile.connect(tile.exit, row.entry, (right, above), (right, between), (0, between), (0, y), two_way=two_way)
        if not two_way:
            tile.arrow((right / 2, between), (-1, 0))
        tile.exit = row.exit
    tile.width = right
    if level:
        end = tile.add(Shape("bend", 1, 1), right + LEAD, 0)
        tile.connect(tile.exit, end, (end.x, y), two_way=two_way)
        tile.exit = end
    return tile


def _broken(members: Sequence[Tile]) -> list[list[Tile]]:
    length = sum(member.width + GAP for member in members)
    area = sum((member.width + GAP) * (member.height + 2 * SPACE) for member in members)
    target = length / math.ceil(length / max(_WIDEST, math.sqrt(1.6 * area)))
    rows: list[list[Tile]] = [[]]
    used = 0.0
    for member in members:
        if used + member.width / 2 > target and used > 3 * GAP and member.entry.kind != "terminal":
            rows.append([])
            used = 0.0
        rows[-1].append(member)
        used += member.width + GAP
    return rows


def _row(members: Sequence[Tile], two_way: bool = False) -> Tile:
    tile = Tile()
    tile.entry, tile.exit = members[0].entry, tile.put(members[0], 0, 0).exit
    for member in members[1:]:
        close = tile.exit.kind in ROUND and member.entry.kind in ROUND
        tile.put(member, tile.width + (SPACE if close else GAP), 0)
        tile.connect(tile.exit, member.entry, two_way=two_way)
        tile.exit = member.exit
    return tile


def parallel(members: Sequence[Tile], join: Shape | None = None, *, solid: int | None = None) -> Tile:
    """Branches that leave from one point and end in `join`. Those after the first `solid` are dashed."""
    if len(members) == 1:
        return _row([members[0], single(join)]) if join else members[0]
    tile, join = Tile(), join or dot()
    steps = [above.down + SPACE + below.up for above, below in pairwise(members)]
    rows = list(accumulate(steps, initial=0.0))
    if len(members) > _MOST_BRANCHES and rows[-1] > max(_WIDEST, 3 * max(member.width for member in members)):
        return _comb(members, join, solid)
    axis = min(rows, key=lambda row: abs(row - rows[-1] / 2))
    counted = join.kind == "circle" and len(members) <= _MOST_COUNTED  # each input of a vote arrives on its own
    if abs(axis - rows[-1] / 2) >= LEAD:
        axis = rows[1] if counted and len(members) == 3 else rows[-1] / 2
    slant = 0.3 * max(axis, rows[-1] - axis) if counted and len(members) > 3 else 0.0
    inner = max(member.width for member in members)
    fork = tile.entry = tile.add(dot(), 2.25, 0)
    tile.exit = tile.add(join, fork.x + inner + 2 * LEAD + max(0.0, join.width / 2 - 4) + slant, 0)
    for index, (member, row) in enumerate(zip(members, rows, strict=True)):
        y, style = row - axis, "dashed" if solid is not None and index >= solid else "solid"
        tile.put(member, fork.x + LEAD + (inner - member.width) / 2, y)
        tile.connect(fork, member.entry, (fork.x, y))
        tile.connect(member.exit, join, (fork.x + inner + 1.5 * LEAD if slant else join.x, y), style=style)
    return tile


def _comb(members: Sequence[Tile], join: Shape, solid: int | None) -> Tile:
    """Many branches in columns, which a rail above feeds from the left and a rail below drains to the right."""
    length = sum(member.height + SPACE for member in members)
    count = max(2, round(math.sqrt(1.4 * length / (max(member.width for member in members) + 3 * LEAD))))
    columns: list[list[Tile]] = [[] for _ in range(count)]
    used = 0.0
    for member in members:
        columns[int(count * (used + member.height / 2) / length)].append(member)
        used += member.height + SPACE
    half = (max(sum(member.height + SPACE for member in column) for column in columns) + SPACE) / 2
    tile, ends = Tile(up=half, down=half), []
    fork = tile.entry = tile.add(dot(), 2.25, 0)
    left = fork.x + LEAD
    for column in filter(None, columns):
        right, y = left + max(member.width for member in column) + 2 * LEAD, SPACE - half
        for member in column:
            tile.put(member, (left + right - member.width) / 2, y := y + member.up)
            tile.connect(fork, member.entry, (fork.x, -half), (left, -half), (left, y))
            ends.append((member.exit, right, y))
            y += member.down + SPACE
        left = right + LEAD
    tile.exit = tile.add(join, left + join.width / 2, 0)
    for index, (end, x, y) in enumerate(ends):
        style = "dashed" if solid is not None and index >= solid else "solid"
        tile.connect(end, join, (x, y), (x, half), (join.x, half), style=style)
    return tile


def framed(inner: Tile, heading: Sequence[TextLine], kind: str = "frame") -> Tile:
    """`inner` in a frame, which is the tile's first shape, with a heading at the top left."""
    tile, label = Tile(), sized("caption", heading)
    width = max(inner.width, label.width) + 2 * _PADDING
    top, bottom = -inner.up - (label.height + 9 if heading else _PADDING), inner.down + _PADDING
    tile.add(Shape(kind, width, bottom - top), width / 2, (top + bottom) / 2)
    tile.add(label, _PADDING / 2 + 1 + label.width / 2, top + 4 + label.height / 2)
    tile.put(inner, (width - inner.width) / 2, 0)
    tile.entry, tile.exit = inner.entry, inner.exit
    return tile


def stacked(inner: Tile, heading: str) -> Tile:
    """`inner` on a pile of sheets, as one of many copies."""
    tile = framed(inner, [TextLine(heading, 9, True)], "sheet")
    width, top, bottom = tile.width, -tile.up, tile.down
    for step in (3, 6):
        x, y = width + step, top - step
        edge = ((step, y + 3), (step, y), (x, y), (x, bottom - step), (x - 3, bottom - step))
        tile.outlines.append(Polyline(edge, stroke=GREY, pen=0.8))
        tile.grow(x, y, 0)
    return tile


def negated(inner: Tile) -> Tile:
    """`inner` with the small circle of negation at its output."""
    tile = Tile()
    body = tile.put(inner if inner.is_single else framed(inner, [TextLine("not", 9, True)], "sheet"), 0, 0)
    tile.entry, tile.exit = body.entry, tile.add(Shape("ring", 9, 9, tip=("not",)), body.width + 4.5, 0)
    tile.connect(body.exit, tile.exit)
    return tile


def sealed(inner: Tile) -> Tile:
    """`inner` as one shape round the tile's centre, which wires may meet from any side."""
    if inner.is_single:
        return inner
    body = framed(series([terminal("in"), inner, terminal("out")], level=False), [], "sheet")
    return centred(body, body.shapes[0])


def centred(body: Tile, outer: Shape) -> Tile:
    """`body`, with wires ending at its `outer` shape."""
    tile = Tile()
    tile.put(body, 0, -outer.y)
    tile.up = tile.down = outer.height / 2
    tile.entry = tile.exit = outer
    return tile


def bundle(members: Sequence[Tile]) -> Tile:
    """Small shapes packed into one, which stands for them in parallel."""
    width, height = max(member.width for member in members) + 2, max(member.height for member in members) + 2
    across = math.ceil(math.sqrt(len(members) * height / width))
    tile = single(Shape("bundle", across * width + 4, math.ceil(len(members) / across) * height + 4))
    for index, member in enumerate(members):
        tile.put(member, 3 + index % across * width, 2 + (index // across + 0.5) * height - tile.up)
    return tile


def column(rows: Sequence[Tile], space: float) -> Tile:
    """Tiles below each other, flush left."""
    tile, y = Tile(), 0.0
    for row in rows:
        tile.put(row, 0, y + row.up)
        y += row.height + space
    return tile

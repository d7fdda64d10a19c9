"""The key under a picture."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from rbd.model.diagram import CommonCause
from rbd.render.canvas import tiles
from rbd.render.canvas.scene import ACCENT, ALARM, FAINT, GREY, WHITE, Polyline, Shape, TextLine, Tile, sized
from rbd.render.canvas.shading import SHADES, Shading
from rbd.results import show


def entry(sign: Shape | Tile | None, meaning: str) -> Tile:
    tile = Tile()
    if sign:
        tile.put(tiles.single(sign) if isinstance(sign, Shape) else sign, 0, 0)
    tile.put(tiles.caption(*tiles.wrapped(meaning, 8.5, width=110)), tile.width + 5 * bool(sign), 0)
    return tile


def symbols(used: Collection[str]) -> list[Tile]:
    """The entries for those signs that a picture uses."""
    mirror, arrows = tiles.single(Shape("block", 18, 12)), Tile(20, 3, 3)
    mirror.add(Shape("mark", 6, 6), 3, 3)
    arrows.outlines.append(Polyline(((3, 0), (17, 0))))
    arrows.arrow((0, 0), (-1, 0))
    arrows.arrow((20, 0), (1, 0))
    down = tiles.single(Shape("block", 18, 12, stroke=ALARM, failed=True))
    down.outlines += [Polyline(((0, -y), (18, y)), stroke=ALARM) for y in (6, -6)]
    entries: dict[str, tuple[Shape | Tile | None, str]] = {
        "terminal": (Shape("station", 18, 11, fill=ACCENT, stroke=ACCENT), "terminal: these must stay connected"),
        "failing terminal": (
            Shape("block", 18, 12, stroke=ACCENT, pen=2.6),
            "terminal that can fail: these must work and stay connected",
        ),
        "source": (Shape("station", 18, 11, fill=WHITE, stroke=ACCENT, pen=2.6), "source"),
        "all terminals": (None, "all nodes must stay connected"),
        "mirror": (mirror, "the same component appears elsewhere"),
        "failed": (down, "taken to be down"),
        "irrelevant": (Shape("block", 18, 12, fill=WHITE, stroke=FAINT), "no longer matters"),
        "bundle": (tiles.bundle([tiles.single(Shape("link", 6, 6)) for _ in range(4)]), "links in parallel"),
        "standby": (Tile(20, 3, 3, outlines=[Polyline(((x, 0), (x + 5, 0))) for x in (0, 8, 16)]), "spare, waiting"),
        "folded": (Shape("folded", 18, 12), "folded sub-system"),
        "not": (Shape("ring", 9, 9), "not: works when that has failed"),
        "two-way": (arrows, "two-way"),
        "plain two-way": (None, "in a network or grid, lines without an arrow are two-way"),
        "crowded": (None, "a line that runs across a box does not join it"),
    }
    return [entry(*sign) for name, sign in entries.items() if name in used]


def cause_text(cause: CommonCause) -> str:
    factors = [show(factor) for factor in cause.factors]
    if cause.model == "alpha":
        values = f"α = {', '.join(factors)}"
    else:
        values = ", ".join(f"{letter} = {factor}" for letter, factor in zip("βγδεζηθικλ", factors, strict=False))
    values += "" if cause.beta_detected is None else f", βD = {show(cause.beta_detected)}"
    more = f" and {len(cause.members) - 6:,} more" if len(cause.members) > 6 else ""
    return f"{', '.join(cause.members[:6])}{more} ({values})"


def tag(text: str) -> Shape:
    return sized("tag", [TextLine(text, 7, True)], padding=(2.5, 0.5))


def cause(name: str, common: CommonCause, shading: Shading | None, events: Sequence[str]) -> Tile:
    """The entry for a common cause, shaded like the most important of its `events`."""
    sign, text = tag(name), f"common cause of {cause_text(common)}"
    if shading and (note := shading.note(*events)):
        shading.paint(sign, *events)
        text += f": {note}"
    return entry(sign, text)


def scale(shading: Shading) -> Tile:
    """The shades, each with the largest value that it stands for."""
    if not shading.limits[-1]:
        return entry(None, f"{shading.symbol}: {shading.measure}, which is 0 throughout")
    tile = entry(None, f"{shading.symbol}: {shading.measure}, up to")
    for shade, limit in zip(SHADES, shading.limits, strict=True):
        swatch = Shape("link", 13, 10, fill=shade, stroke=GREY, pen=0.5)
        tile.put(entry(swatch, show(limit, 2)), tile.width + 6, 0)
    return tile


def flowed(entries: Sequence[Tile], width: float, space: float = 5) -> Tile:
    """Entries side by side, in as many rows as they need."""
    rows = [Tile()]
    for item in entries:
        if rows[-1].parts and rows[-1].width + item.width > max(width, 360):
            rows.append(Tile())
        rows[-1].put(item, rows[-1].width + (space + 9) * bool(rows[-1].parts), 0)
    return tiles.column(rows, space)

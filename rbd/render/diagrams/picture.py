"""The finished block diagram: the structure with its marks, under a heading and above a legend."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from rbd.analysis.components import dependency_gates, owners
from rbd.errors import LimitError, RbdError, suggest
from rbd.model import common_cause
from rbd.model.diagram import CommonCause, Diagram
from rbd.model.structure import Block, Fdep, Mutex, Series, Subsystem, blocks_of, walk
from rbd.render.canvas import legend, tiles
from rbd.render.canvas.scene import ACCENT, ALARM, FAINT, WHITE, Polyline, Shape, Tile
from rbd.render.canvas.shading import Shading, UnitValues
from rbd.render.diagrams.blocks import Context, TileBuilder, View
from rbd.render.diagrams.dynamic import resource_entries
from rbd.render.diagrams.phases import PhaseTiles
from rbd.results import show

T = TypeVar("T")


def block_diagram(diagram: Diagram, view: View, shading: Shading | None = None, *, heading: bool = True) -> Tile:
    """The picture of a system, as a flat tile."""
    body, entries = marked_structure(diagram, view, shading)
    return page(diagram, body, entries, view, heading=heading)


def fitted(diagram: Diagram, at_depth: Callable[[int | None], T]) -> T:
    """What `at_depth` draws with as few sub-systems folded as its limits allow."""
    if not any(isinstance(part, Subsystem) for part in walk(diagram.root)):
        return at_depth(None)
    for depth in (None, 8, 4, 3, 2, 1):
        with suppress(LimitError):
            return at_depth(depth)
    return at_depth(0)


def page(diagram: Diagram, body: Tile, entries: list[Tile], view: View, *, heading: bool = True) -> Tile:
    rows = [_heading(diagram, view), body] if heading else [body]
    return tiles.column(rows + [legend.flowed(entries, body.width)] * bool(entries), 16).flattened()


def marked_structure(
    diagram: Diagram, view: View, shading: Shading | None = None, pivot: frozenset[str] = frozenset()
) -> tuple[Tile, list[Tile]]:
    """The structure as a flat tile, and the entries of its legend."""
    check_folds(diagram, view)
    phased = diagram.phases and PhaseTiles(diagram, view, shading)
    builder = phased or TileBuilder(diagram.root, diagram.failed, view, shading)
    gates = dependency_gates(diagram)
    builder.tied = owners(Series((diagram.root, *gates)))
    tile = builder.whole()
    asides = _asides(gates, builder)
    tile = (tiles.column([tile, legend.flowed(asides, tile.width, 10)], 20) if asides else tile).flattened()
    shapes = list(tile.shapes)
    uses = Counter(name for shape in shapes for name in shape.holds)
    causes = _causes(diagram, builder)
    blocks = {block.name: block for block in builder.originals.values()}
    events = {tag: _events(cause, blocks) if shading or pivot else [] for tag, cause in causes.items()}
    pivotal = [tag for tag in causes if not pivot.isdisjoint(events[tag])]
    matters = UnitValues(view.left.matters) if view.left else None
    for shape in shapes:
        units = builder.units.get(shape, [])
        if matters and not shape.failed and matters.value(*units) == 0:
            builder.symbols.add("irrelevant")
            shape.fill, shape.lines = WHITE, tuple(line._replace(color=FAINT) for line in shape.lines)
            shape.stroke, shape.tip = shape.stroke or FAINT, (*shape.tip, "no longer matters")
        elif shading:
            shading.paint(shape, *units)
        if shape in builder.originals and not pivot.isdisjoint([builder.originals[shape].name, shape.component]):
            shape.stroke, shape.pen, shape.badges = ACCENT, 3.0, (*shape.badges, "pivot")
        if any(uses[name] > 1 for name in shape.holds):
            builder.symbols.add("mirror")
            mark_mirror(tile, shape)
        if shape.failed and shape.component:
            builder.symbols.add("failed")
            cross_out(tile, shape)
        add_badges(tile, shape, pivotal)
    entries = [legend.scale(shading)] if shading else []
    entries += _link_entries(builder) + legend.symbols(builder.symbols) + resource_entries(diagram)
    return tile, entries + [legend.cause(tag, cause, shading, events[tag]) for tag, cause in causes.items()]


def check_folds(diagram: Diagram, view: View) -> None:
    if view.depth is not None and view.depth < 0:
        raise RbdError("the depth cannot be negative")
    names = {part.name for part in walk(diagram.root) if isinstance(part, Subsystem)} if view.fold else set()
    for name in view.fold:
        if name not in names:
            raise RbdError(f"system '{diagram.name}' has no sub-system '{name}' to fold", hint=suggest(name, names))


def mark_mirror(tile: Tile, shape: Shape) -> None:
    size = min(8.0, shape.width / 2)
    tile.add(Shape("mark", size, size), shape.x - (shape.width - size) / 2, shape.y + (shape.height - size) / 2)


def cross_out(tile: Tile, shape: Shape) -> None:
    shape.stroke = ALARM
    small = not shape.lines and shape.kind == "link"
    dx, dy = (7, 7) if small else (shape.width / 2, shape.height / 2)
    for side in (-1, 1):
        ends = ((shape.x - dx, shape.y - side * dy), (shape.x + dx, shape.y + side * dy))
        tile.outlines.append(Polyline(ends, stroke=ALARM if small else "#f2c7b2", pen=2))


def add_badges(tile: Tile, shape: Shape, pivotal: list[str]) -> None:
    right = shape.x + shape.width / 2 + 5
    for badge in shape.badges:
        tag = legend.tag(f"{badge}: pivot" if badge in pivotal else badge)
        tag.stroke, tag.pen = (ACCENT, 1.6) if badge in pivotal else (None, None)
        tile.add(tag, right - tag.width / 2, shape.y - shape.height / 2 - 3)
        right -= tag.width + 2


def _asides(dependencies: list[Fdep], builder: TileBuilder) -> list[Tile]:
    """A frame for each trigger and each restriction. The blocks that a trigger fails get its tag."""
    builder.constraints |= {(gate, ()): Context() for gate in dependencies}
    frames: list[Tile] = []
    numbers, tags = Counter[str](), defaultdict[str, list[str]](list)
    while waiting := list(builder.constraints.items())[len(frames) :]:
        for (gate, _), context in waiting:
            numbers[letter := "D" if isinstance(gate, Fdep) else "X" if isinstance(gate, Mutex) else "O"] += 1
            frames.append(builder.aside(gate, context, tag := f"{letter}{numbers[letter]}"))
            for name in blocks_of(Series(gate.members[isinstance(gate, Fdep) :])):
                tags[name].append(tag)
    for shape, block in builder.originals.items():
        shape.badges += tuple(tags.get(block.name, ()))
    return frames


def _causes(diagram: Diagram, builder: TileBuilder) -> dict[str, CommonCause]:
    """Tag the members of each common cause, and give the causes that appear by their tags."""
    boxes: dict[str, list[Shape]] = {}
    for shape, block in builder.originals.items():
        boxes.setdefault(block.name, []).append(shape)
    found: dict[str, CommonCause] = {}
    for cause in diagram.causes:
        tag = f"CC{len(found) + 1}"
        for shape in (shape for member in cause.members for shape in boxes.get(member, ())):
            found[tag] = cause
            shape.badges += (tag,)
            shape.tip += (f"common cause {tag}: {legend.cause_text(cause)}",)
    return found


def _events(cause: CommonCause, blocks: dict[str, Block]) -> list[str]:
    """The names of a common cause's events."""
    members = Series(tuple(blocks[name] for name in cause.members if name in blocks))
    expanded = common_cause.expand(Diagram("", members, causes=(cause,)))
    return [name for name, block in blocks_of(expanded).items() if block.common]


def _link_entries(builder: TileBuilder) -> list[Tile]:
    laws = {block.life.describe() for shape, block in builder.originals.items() if shape.kind == "link"}
    value = f", each {min(laws)}" if len(laws) == 1 else ""
    return [legend.entry(Shape("link", 8, 8), f"link that can fail{value}")] if laws else []


def _heading(diagram: Diagram, view: View) -> Tile:
    remarks = [f"system {diagram.name}"] if diagram.title and not diagram.phases else []
    remarks += [f"a mission of {show(diagram.mission)} h"] if diagram.phases else []
    remarks += [diagram.label] if diagram.label else []
    remarks += [] if diagram.demand is None else [f"demand {show(diagram.peak_demand, 12)}"]
    remarks += [f"at {show(view.time)} h"] if view.time is not None else []
    lines = tiles.wrapped(diagram.title or diagram.name, 13, width=80, bold=True)
    lines += tiles.wrapped(" · ".join(remarks), 9.5, width=110) if remarks else []
    if diagram.failed:
        verdict = ", the system has failed" if view.left and view.left.failed else ""
        down = tiles.wrapped(f"With {', '.join(sorted(diagram.failed))} down{verdict}", 9.5, width=110, bold=True)
        lines += [line._replace(color=ALARM) for line in down]
    return tiles.caption(*lines)

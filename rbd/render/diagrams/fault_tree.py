"""A fault tree in the symbols of IEC 61025. What is shared, or too wide, goes on below behind a transfer."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from rbd.analysis.fault_tree import MOST_EVENTS, Event, too_large
from rbd.model.diagram import Diagram
from rbd.recursion import Recursive, unwind
from rbd.render.canvas import legend, tiles
from rbd.render.canvas.scene import ALARM, WHITE, Point, Polyline, Shape, TextLine, Tile, sized
from rbd.render.canvas.shading import Shading
from rbd.render.diagrams import picture
from rbd.render.diagrams.blocks import View
from rbd.render.diagrams.boxes import block_data, box, failure_value, label_of, other_values
from rbd.render.diagrams.dynamic import look_of

_WIDEST = 1100.0
_DEEPEST = 900.0
_BETWEEN = 10.0
_DROP = 12.0  # from a symbol to the bar below it, and from there to the inputs


def _arc(start: Point, bend: Point, end: Point) -> list[Point]:
    weights = [((1 - t) ** 2, 2 * t * (1 - t), t * t) for t in (step / 12 for step in range(13))]
    return [(a * start[0] + b * bend[0] + c * end[0], a * start[1] + b * bend[1] + c * end[1]) for a, b, c in weights]


_SHIELD = [*_arc((-17, 34), (-18, 11), (0, 0)), *_arc((0, 0), (18, 11), (17, 34)), *_arc((17, 34), (0, 22), (-17, 34))]
_DOME = [
    (-16, 30),
    *((-16 * math.cos(a * math.pi / 20), 16 - 16 * math.sin(a * math.pi / 20)) for a in range(21)),
    (16, 30),
]
_PLATE: list[Point] = [(-18, 0), (18, 0), (18, 24), (-18, 24)]
# Each symbol hangs from (0, 0): its outline, the y at which its inputs end, and its name in the legend.
_SYMBOLS: dict[str, tuple[list[Point], float, str]] = {
    "or": (_SHIELD, 28, "OR"),
    "vote": (_SHIELD, 28, "k/n: at least k of n"),
    "and": (_DOME, 30, "AND"),
    "not": (
        [*((4 * math.sin(a * math.pi / 8), 4 + 4 * math.cos(a * math.pi / 8)) for a in range(17)), (13, 30), (-13, 30)],
        30,
        "NOT",
    ),
    "dynamic": (_PLATE, 24, ""),  # each gate has a meaning of its own
    "basic": (
        [(11 * math.sin(a * math.pi / 18), 11 - 11 * math.cos(a * math.pi / 18)) for a in range(36)],
        22,
        "basic event",
    ),
    "undeveloped": ([(0, 0), (17, 11), (0, 22), (-17, 11)], 22, "not developed here"),
    "certain": ([(0, 0), (13, 9), (13, 24), (-13, 24), (-13, 9)], 24, "house event: 1 has occurred, 0 cannot"),
    "transfer": ([(0, 0), (16, 26), (-16, 26)], 26, "transfer"),
}
_SYMBOLS["impossible"] = _SYMBOLS["certain"]


class _Branch(NamedTuple):
    """A tile that hangs from its entry, at `stem` along its top."""

    tile: Tile
    stem: float


def fault_tree(
    diagram: Diagram, top: Event, view: View, shading: Shading | None = None, *, heading: bool = True
) -> Tile:
    """The picture of the fault tree under `top`, as a flat tile."""
    picture.check_folds(diagram, view)
    # The names in a file of fault trees are those of events already.
    of_events = ((diagram.location and diagram.location.file) or "").lower().endswith(".xml")
    drawer = _Drawer(top, view, shading, "" if of_events else " fails")
    area = sum(sheet.width * sheet.height for sheet in drawer.sheets)
    width = max(_WIDEST, math.sqrt(1.5 * area), *(sheet.width for sheet in drawer.sheets))
    body = legend.flowed(drawer.sheets, width, space=30).flattened()
    uses = Counter(name for shape in body.shapes for name in shape.holds)
    repeated = [shape for shape in body.shapes if any(uses[name] > 1 for name in shape.holds)]
    for shape in repeated:
        picture.mark_mirror(body, shape)
    meanings = {meaning: kind for kind in _SYMBOLS for meaning in sorted(drawer.meanings[kind])}
    entries = [legend.scale(shading)] if shading else []
    entries += [legend.entry(_small(kind), meaning) for meaning, kind in meanings.items()]
    return picture.page(diagram, body, entries + legend.symbols(["mirror"] * bool(repeated)), view, heading=heading)


def _small(kind: str) -> Tile:
    tile = Tile(16, 7, 8)
    tile.outlines.append(Polyline(tuple((8 + 0.45 * x, 0.45 * y - 7) for x, y in _SYMBOLS[kind][0]), WHITE, pen=0.8))
    return tile


class _Drawer:
    def __init__(self, top: Event, view: View, shading: Shading | None, verb: str) -> None:
        self._view, self._shading, self._verb = view, shading, verb
        self.meanings: dict[str, set[str]] = {kind: set() for kind in _SYMBOLS}  # of the symbols used
        self._uses: Counter[Event] = Counter()
        stack = [top]
        while stack:
            for event in stack.pop().inputs:
                self._uses[event] += 1
                stack += [event] * (self._uses[event] == 1)
        if self._uses.total() > min(MOST_EVENTS, view.most_boxes):
            raise too_large(min(MOST_EVENTS, view.most_boxes))
        self._apart: dict[Event, _Branch] = {}
        self._signs: list[tuple[Event, Shape]] = []
        main = unwind(self._branch(top))
        order = self._reading_order(top)
        self.sheets = [main.tile]
        for event in order:
            self.sheets.append(self._hung([self._transfer_sign(event)], [self._apart[event]]).tile)
        numbers = {event: number for number, event in enumerate(order, 1)}
        for event, sign in self._signs:
            sign.lines = (TextLine("", 9), TextLine(str(numbers[event]), 8.5, True))

    def _reading_order(self, top: Event) -> list[Event]:
        seen, queue = {top}, [top]
        for event in queue:
            fresh = [below for below in dict.fromkeys(event.inputs) if below not in seen]
            seen.update(fresh)
            queue += fresh
        return [event for event in queue if event in self._apart]

    def _branch(self, event: Event) -> Recursive[_Branch]:
        inputs = self._inputs(event)
        below = []
        for inner in inputs:
            if inner.inputs and self._uses[inner] > 1:
                if inner not in self._apart:
                    self._apart[inner] = yield self._branch(inner)
                below.append(self._transfer(inner))
            else:
                below.append((yield self._branch(inner)))
        width = sum(branch.tile.width + _BETWEEN for branch in below)
        for index in sorted(range(len(below)), key=lambda index: -below[index].tile.width):
            tile = below[index].tile
            large = (width > _WIDEST and tile.width > 200) or tile.height > _DEEPEST
            if large and inputs[index].inputs and inputs[index] not in self._apart:
                self._apart[inputs[index]], below[index] = below[index], self._transfer(inputs[index])
                width -= tile.width - below[index].tile.width
        return self._hung([*self._description(event), self._symbol(event.kind, *_inscription(event))], below)

    def _inputs(self, event: Event) -> list[Event]:
        """Its inputs, with those of nameless gates of its own kind among them."""
        inputs, stack = [], event.inputs[::-1]
        while stack:
            inner = stack.pop()
            alike = inner.kind == event.kind and inner.kind in ("or", "and")
            if alike and inner.name is None and inner.copies == self._uses[inner] == 1:
                stack += inner.inputs[::-1]
            else:
                inputs.append(inner)
        return inputs

    def _transfer(self, event: Event) -> _Branch:
        return self._hung([*self._description(event), self._transfer_sign(event)], [])

    def _transfer_sign(self, event: Event) -> Tile:
        sign = self._symbol("transfer")
        self._signs.append((event, sign.entry))
        return sign

    def _description(self, event: Event) -> list[Tile]:
        if event.name is None and event.copies == 1:
            return []
        label, data = _wording(event, self._view.time)
        values = [f"{event.copies:,} inputs like this"] * (event.copies > 1) + data
        note = self._shading.note(event.component) if self._shading and event.component else None
        occurs = event.block and event.block.common
        name = f"{event.name or 'this'}{'' if occurs else self._verb}"
        shape = box("event", name, label, [*values, *filter(None, [note])])
        shape.component, shape.tip = event.component, (event.name or "",)
        shape.holds = frozenset(filter(None, [event.component]))
        shape.tip += tuple(block_data(event.block, self._view.time)) if event.block else ()
        shape.stroke = ALARM if event.kind == "certain" else None
        if self._shading and event.component:
            self._shading.paint(shape, event.component)
        return [tiles.single(shape)]

    def _symbol(self, kind: str, inscription: str = "", meaning: str = "") -> Tile:
        points, height, usual = _SYMBOLS[kind]
        self.meanings[kind].add(meaning or usual)
        shape = replace(
            sized("text", [TextLine("", 4)] * (points is not _PLATE) + [TextLine(inscription, 8, True)]),
            width=36,
            height=height,
        )
        tile = tiles.single(shape)
        tile.outlines.append(Polyline(tuple((18 + x, y - height / 2) for x, y in points), WHITE, pen=1.2))
        if len(inscription) > 5:
            shape.lines, label = (), tiles.text(TextLine(inscription, 8, True))
            tile.shapes.append(replace(label, x=38 + label.width / 2, y=0))
        return tile

    def _hung(self, heads: list[Tile], below: list[_Branch]) -> _Branch:
        """`heads` under each other, and under them the branches side by side, in several rows if need be."""
        rows = _rows(below)
        indent = _DROP * (len(rows) > 1)
        stems = _stems(rows[0], indent) if rows else [0.0]
        middle = (stems[0] + stems[-1]) / 2
        middle = next((stem for stem in stems if abs(stem - middle) < _DROP), middle)
        shift = max(0.0, *(head.width / 2 - middle for head in heads))
        tile, middle, y = Tile(), middle + shift, 0.0
        for index, head in enumerate(heads):
            tile.put(head, middle - head.width / 2, y + head.up)
            if index:
                tile.connect(head.entry, heads[index - 1].entry)
            y += head.height + 7
        for shape in heads[-1].shapes[1:]:
            tile.grow(middle + shape.x + shape.width / 2, 0, 0)
        first_bar = bar = tile.down + _DROP + 4
        for row in rows:
            for branch, stem in zip(row, _stems(row, indent + shift), strict=True):
                tile.put(branch.tile, stem - branch.stem, bar + _DROP)
                spine = [(shift, bar), (shift, first_bar)] if bar != first_bar else []
                tile.connect(branch.tile.entry, heads[-1].entry, (stem, bar), *spine, (middle, first_bar))
            bar = tile.down + _DROP + 4
        tile.entry = heads[0].entry
        return _Branch(tile, middle)


def _wording(event: Event, time: float | None) -> tuple[str | None, list[str]]:
    """The label and the data in an event's box. The member of a group shows its law, having no chance of its own."""
    block, group = event.block, event.group
    if block:
        data = [block.life.describe(), *other_values(block, group)] if group else failure_value(block, time)
        return label_of(block) if block.common else event.label, data
    if not group:
        return event.label, []
    look = look_of(group)
    if isinstance(look.switch, int | float):
        return look.rule, [f"switch {look.switch:.10g}"] * (look.switch != 1)
    return look.rule, [f"switch {look.switch.name}{' (failed)' * event.switch_down}"]


def _inscription(event: Event) -> tuple[str, str]:
    """What stands on an event's symbol, and what that means if the legend cannot tell from its kind."""
    if event.kind == "dynamic" and event.group:
        look = look_of(event.group)
        return look.word, f"{look.word}: {look.meaning}"
    if event.kind == "vote":
        return f"{event.need:,}/{sum(inner.copies for inner in event.inputs):,}", ""
    return {"certain": "1", "impossible": "0"}.get(event.kind, ""), ""


def _rows(branches: list[_Branch]) -> list[list[_Branch]]:
    rows: list[list[_Branch]] = []
    used = math.inf
    width = max(_WIDEST, math.sqrt(1.5 * sum(branch.tile.width * (branch.tile.height + 28) for branch in branches)))
    for branch in branches:
        if used + branch.tile.width > width:
            rows.append([])
            used = 0.0
        rows[-1].append(branch)
        used += branch.tile.width + _BETWEEN
    return rows


def _stems(row: list[_Branch], left: float) -> list[float]:
    stems = []
    for branch in row:
        stems.append(left + branch.stem)
        left += branch.tile.width + _BETWEEN
    return stems

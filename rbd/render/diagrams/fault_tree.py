"""A fault tree. What is shared, or too wide, goes on below behind a transfer. So do the gates without an output."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from rbd.analysis.fault_tree import MOST_EVENTS, Event, too_large
from rbd.model.diagram import Diagram
from rbd.model.structure import Constraint, Fdep, name_of
from rbd.recursion import Recursive, unwind
from rbd.render.canvas import legend, tiles
from rbd.render.canvas.scene import ALARM, Shape, TextLine, Tile
from rbd.render.canvas.shading import Shading
from rbd.render.diagrams import picture
from rbd.render.diagrams.blocks import View
from rbd.render.diagrams.boxes import block_data, box, failure_value, label_of, other_values
from rbd.render.diagrams.dynamic import look_of, resource_entries
from rbd.render.diagrams.tree_symbols import SYMBOLS, TRIGGER_INPUT, small, symbol

_WIDEST = 1100.0
_DEEPEST = 900.0
_BETWEEN = 10.0
_DROP = 12.0  # from a symbol to the bar below it, and from there to the inputs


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
    meanings = {meaning: kind for kind in SYMBOLS for meaning in sorted(drawer.meanings[kind])}
    entries = [legend.scale(shading)] if shading else []
    entries += [legend.entry(small(kind), meaning) for meaning, kind in meanings.items()]
    entries += legend.symbols(["mirror"] * bool(repeated) + drawer.signs) + resource_entries(diagram)
    return picture.page(diagram, body, entries, view, heading=heading)


class _Drawer:
    def __init__(self, top: Event, view: View, shading: Shading | None, verb: str) -> None:
        self._view, self._shading, self._verb = view, shading, verb
        self.meanings: dict[str, set[str]] = {kind: set() for kind in SYMBOLS}  # of the symbols used
        self._uses: Counter[Event] = Counter()
        self.signs: list[str] = []  # the others that the legend explains
        stack = [top, *top.beside]
        while stack:
            for event in stack.pop().inputs:
                self._uses[event] += 1
                stack += [event] * (self._uses[event] == 1)
        if self._uses.total() > min(MOST_EVENTS, view.most_boxes):
            raise too_large(min(MOST_EVENTS, view.most_boxes))
        self._apart: dict[Event, _Branch] = {}
        self._signs: list[tuple[Event, Shape]] = []
        self.sheets = [unwind(self._branch(event)).tile for event in (top, *top.beside)]
        order = self._reading_order(top)
        for event in order:
            self.sheets.append(self._hung([self._transfer_sign(event)], [self._apart[event]]).tile)
        numbers = {event: number for number, event in enumerate(order, 1)}
        for event, sign in self._signs:
            sign.lines = (TextLine("", 9), TextLine(str(numbers[event]), 8.5, True))

    def _reading_order(self, top: Event) -> list[Event]:
        seen, queue = {top}, [top, *top.beside]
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
        heads, styles = [*self._description(event), self._symbol(*_sign(event))], _styles(event)
        self.signs += ["standby"] * ("dashed" in styles)
        if isinstance(event.group, Fdep) and event.kind == "dynamic":
            return _with_trigger(self._hung(heads, below[1:]), heads, below[0])
        return self._hung(heads, below, styles)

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
        if isinstance(event.group, Constraint) and event.kind == "dynamic":
            return [tiles.single(tiles.text(*tiles.wrapped(look_of(event.group).rule or "", 8.5, width=30)))]
        if event.name is None and event.copies == 1:
            return []
        label, data = _wording(event, self._view.time)
        values = [f"{event.copies:,} inputs like this"] * (event.copies > 1) + data + [event.role] * bool(event.role)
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
        self.meanings[kind].add(meaning or SYMBOLS[kind][2])
        return symbol(kind, inscription)

    def _hung(self, heads: list[Tile], below: list[_Branch], styles: Iterable[str] = ()) -> _Branch:
        """`heads` under each other, and under them the branches side by side, in several rows if need be."""
        rows, styles = _rows(below), iter(styles)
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
                corners = (stem, bar), *spine, (middle, first_bar)
                tile.connect(branch.tile.entry, heads[-1].entry, *corners, style=next(styles, "solid"))
            bar = tile.down + _DROP + 4
        tile.entry = heads[0].entry
        return _Branch(tile, middle)


def _wording(event: Event, time: float | None) -> tuple[str | None, list[str]]:
    """The label and the data in an event's box. The member of a group shows its law, having no chance of its own."""
    block, group = event.block, event.group
    if block:
        data = (
            [block.life.describe(), *other_values(block, group)]
            if group
            else [*failure_value(block, time), *other_values(block, None)]
        )
        return label_of(block) if block.common else event.label, data
    if not group:
        return event.label, []
    look = look_of(group)
    label = "; ".join(filter(None, [event.label, look.rule]))
    if isinstance(look.switch, int | float):
        return label, [f"switch {look.switch:.10g}"] * (look.switch != 1)
    return label, [f"switch {name_of(look.switch)}"]


def _sign(event: Event) -> tuple[str, str, str]:
    """An event's symbol, what stands on it, and what it means if the legend cannot tell from its kind."""
    if event.kind == "dynamic" and event.group:
        look = look_of(event.group)
        return look.symbol, look.word, f"{look.symbol.upper()}: {look.meaning}"
    if event.kind == "vote":
        return "vote", f"{event.need:,}/{sum(inner.copies for inner in event.inputs):,}", ""
    return event.kind, {"certain": "1", "impossible": "0"}.get(event.kind, ""), ""


def _styles(event: Event) -> list[str]:
    """Of the lines to its inputs: dashed for those that wait at first, and dotted for a switch."""
    if event.kind != "dynamic" or not event.group:
        return []
    look = look_of(event.group)
    before = list(accumulate((inner.copies for inner in event.inputs), initial=0))[:-1]
    styles = ["dashed" if look.running is not None and count >= look.running else "solid" for count in before]
    return styles if isinstance(look.switch, int | float) else [*styles[:-1], "dotted"]


def _with_trigger(gate: _Branch, heads: list[Tile], trigger: _Branch) -> _Branch:
    """The trigger stands left of the dependent events, and enters their gate from the side."""
    tile, shift = Tile(), trigger.tile.width + 3 * _BETWEEN
    top = sum(head.height + 7 for head in heads[:-1])
    tile.put(gate.tile, shift, 0)
    tile.put(trigger.tile, 0, top + heads[-1].height + 2 * _DROP + 4)
    y, side = top + TRIGGER_INPUT, shift + gate.stem - heads[-1].width / 2
    tile.connect(trigger.tile.entry, tile.add(Shape("bend", 1, 1), side, y), (trigger.stem, y))
    tile.arrow((side, y), (1, 0))
    return _Branch(tile, shift + gate.stem)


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

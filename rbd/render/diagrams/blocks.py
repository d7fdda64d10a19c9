"""From a structure to the tile that shows it, as IEC 61078 draws block diagrams."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import NamedTuple, assert_never

from rbd.analysis.components import Components, shared_roles
from rbd.analysis.irrelevant import Remainder
from rbd.errors import LimitError
from rbd.formats.names import some
from rbd.model.instance import Scopes
from rbd.model.structure import (
    Block,
    Constraint,
    Copies,
    Fdep,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Share,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    children,
    member_count,
    name_of,
)
from rbd.recursion import Recursive, unwind
from rbd.render.canvas import tiles
from rbd.render.canvas.legend import tag
from rbd.render.canvas.scene import GREY, Polyline, Shape, TextLine, Tile, sized
from rbd.render.canvas.shading import Shading
from rbd.render.diagrams import wirings
from rbd.render.diagrams.boxes import block_data, box, label_of, other_values, working_value
from rbd.render.diagrams.dynamic import look_of

MOST_BOXES = 10_000

_REPEATED = 8  # a sub-system of more boxes is folded where it appears again


@dataclass(frozen=True)
class View:
    """What to show. Sub-systems are folded if they are in `fold`, or lie inside `depth` others."""

    fold: Collection[str] = ()
    depth: int | None = None
    time: float | None = None
    most_boxes: int = MOST_BOXES
    piled: bool = False  # even a few copies are drawn as one pile
    left: Remainder | None = None  # of a diagram with blocks down


class Context(NamedTuple):
    scopes: Scopes = ()
    depth: int = 0
    group: str | None = None  # the dynamic gate round it, which results treat as one unit
    owner: Group | None = None  # the innermost such group
    anonymous: bool = False  # copies inside a group have no names in results
    aside: bool = False  # beside the flow, where what has been shown is folded


class TileBuilder:
    """Makes tiles. `symbols` collects the signs used, for the legend.

    `originals` says which block a box shows, and `units` what results call that block, or those in a folded box.
    `constraints` are those met on the way, which take no place in the flow.
    """

    def __init__(self, root: Structure, failed: Collection[str], view: View, shading: Shading | None = None) -> None:
        self.symbols: set[str] = set()
        self.originals: dict[Shape, Block] = {}
        self.units: dict[Shape, list[str]] = {}
        self.view, self._root, self._shading = view, root, shading
        self._components = Components(root, failed, piled=view.piled)
        self._shown: set[tuple[Subsystem, Scopes]] = set()
        self._boxes = 0
        self.tied: Collection[str] = ()  # the blocks whose laws alone do not give their reliabilities
        self._roles = shared_roles(root)
        self.constraints: dict[tuple[Constraint, Scopes], Context] = {}

    def whole(self) -> Tile:
        """The structure between `in` and `out`, or as a network with its terminals."""
        body = self._root
        names: list[str | None] = [None, None]
        if isinstance(body, Wiring):
            drawn = unwind(self._wiring(body, Context(), whole=True))
            if isinstance(drawn, wirings.OpenTile):
                return drawn.tile
            ends = (body.places[body.source], body.places[body.targets[0]])
            members, names = drawn, [None if end.part else end.name for end in ends]
        else:
            members = unwind(self.chain(body, Context()))
        return tiles.series([tiles.terminal("in", names[0]), *members, tiles.terminal("out", names[1])], level=False)

    def _count(self, boxes: int = 1) -> None:
        self._require_room(boxes)
        self._boxes += boxes

    def _require_room(self, boxes: int) -> None:
        if self._boxes + boxes > self.view.most_boxes:
            raise LimitError(
                f"this diagram has more than the {self.view.most_boxes:,} boxes that one picture may hold",
                hint="Fold sub-systems with --depth N or --fold NAME, or draw one of them with --system NAME.",
            )

    def chain(self, part: Structure, context: Context) -> Recursive[list[Tile]]:
        """The tiles that, in series, make up `part`."""
        if isinstance(part, Wiring):
            drawn = yield self._wiring(part, context)
            return [drawn.closed()] if isinstance(drawn, wirings.OpenTile) else drawn
        if isinstance(part, Series):
            return (yield self._members(part, context))
        tile = yield self.tile(part, context)
        return [] if isinstance(part, Constraint) else [tile]

    def tile(self, part: Structure, context: Context) -> Recursive[Tile]:
        if isinstance(part, Block):
            return tiles.single(self.block(part, context))
        if isinstance(part, Series | Wiring):
            return tiles.series((yield self.chain(part, context)))
        if isinstance(part, Subsystem):
            return (yield self._subsystem(part, context))
        self._count(not children(part))
        if isinstance(part, Not):
            self.symbols.add("not")
            return tiles.negated((yield self.tile(part.part, context)))
        if isinstance(part, Constraint):
            self.constraints.setdefault((part, context.scopes), context)
            return tiles.series([])
        if isinstance(part, Group):
            return (yield self._group(part, context))
        if isinstance(part, Parallel):
            members = yield self._members(part, context)
            return tiles.parallel(members) if members else tiles.single(_gap())
        if isinstance(part, Vote):
            if members := (yield self._members(part, context)):
                return tiles.parallel(members, tiles.vote(part.need, member_count(part.members)))
            return tiles.single(_gap()) if part.need > 0 else tiles.series([])
        assert_never(part)

    def aside(self, gate: Constraint, context: Context, name: str) -> Tile:
        """The frame beside the flow that shows a constraint: its trigger, or else its members."""
        look, context = look_of(gate), context._replace(aside=True)
        if isinstance(gate, Fdep):
            members = unwind(self._members(Parallel(gate.members[:1]), context))
            caption = (
                f"when this fails, {some(map(name_of, gate.members[1:]))} {'fail' if gate.members[2:] else 'fails'} too"
            )
            caption += f", with the chance {gate.chance:.6g}" * (gate.chance < 1)
        else:
            members, caption = unwind(self._members(gate, context)), look.caption
        row = Tile()
        for number, member in enumerate(members):
            row.put(member, row.width + tiles.GAP * bool(number), 0)
            if number and look.numbered:
                row.arrow((row.width - member.width - 7, 0), (1, 0))
        return tiles.framed(
            row, tiles.wrapped(f"{name}: {caption}", 9, width=max(36, int(row.width / 6)), bold=True), "sheet"
        )

    def _wiring(
        self, wiring: Wiring, context: Context, whole: bool = False
    ) -> Recursive[list[Tile] | wirings.OpenTile]:
        self._require_room(sum(place.part is not None for place in wiring.places))
        tile, chain = partial(self.tile, context=context), partial(self.chain, context=context)
        painter = wirings.Painter(tile, chain, partial(self.link, context=context), self.symbols)
        return wirings.draw(painter, wiring, whole=whole)

    def block(self, block: Block, context: Context) -> Shape:
        self._count()
        name = self._components.name(block, context.scopes)
        down = not context.anonymous and self._components.is_down(block, context.scopes)
        tied = context.group or block.name in self.tied
        values = ["failed"] if down else working_value(block, None if tied else self.view.time)
        if not down:
            values += other_values(block, context.owner) + self.remarks(block)
            values += [] if context.group else self._note(name)
        shape = box("block", _own(block, context), label_of(block), values)
        shape.failed, shape.tip = down, (name, *block_data(block, self.view.time), *["taken to be down"] * down)
        if not context.anonymous:
            shape.component, shape.holds = name, frozenset([name])
        self.originals[shape], self.units[shape] = block, [*filter(None, [context.group]), name]
        return shape

    def remarks(self, block: Block) -> list[str]:
        """What its box says about it in this place only."""
        return []

    def link(self, block: Block, valued: bool, context: Context) -> Shape:
        """A block that is a link of a network, as a small square on its line, or a box for its value."""
        shape = self.block(block, context)
        small = sized("link", [TextLine(block.life.describe(), 8)] * valued, (8, 8), (2 * valued, valued))
        shape.kind, shape.lines, shape.width, shape.height = small.kind, small.lines, small.width, small.height
        return shape

    def _note(self, *units: str) -> list[str]:
        note = self._shading and self._shading.note(*units)
        return [note] if note else []

    def _members(self, owner: Series | Parallel | Vote | Group, context: Context) -> Recursive[list[Tile]]:
        members: list[Tile] = []
        for position, member in enumerate(owner.members):
            if isinstance(member, Copies):
                for inner in self._copies(owner, position, context):
                    one, size = (yield self.tile(member.part, inner)), inner.scopes[-1].size
                    how = {Series: " in series", Parallel: " in parallel"}.get(type(owner), "")
                    members.append(one if size == 1 else tiles.stacked(one, f"{size:,} copies{how}"))
            elif isinstance(owner, Series):
                members += yield self.chain(member, context)
            else:
                members.append((yield self.tile(member, context)))
        return members

    def _copies(self, owner: Member, position: int, context: Context) -> Iterator[Context]:
        for scopes in self._components.copies(owner, position, context.scopes):
            yield context._replace(scopes=scopes, anonymous=context.group is not None)

    def _subsystem(self, system: Subsystem, context: Context) -> Recursive[Tile]:
        name = self._components.name(system, context.scopes)
        down = not context.anonymous and self._components.is_down(system, context.scopes)
        again = (system, context.scopes) in self._shown and (
            context.aside or self._components.sizes[system] > _REPEATED
        )
        deep = self.view.depth is not None and context.depth >= self.view.depth
        own = _own(system, context)
        if system.name in self.view.fold or again or (deep and not isinstance(system.part, Block)):
            tile = tiles.single(self._folded(system, own, context))
        elif isinstance(system.part, Block) and not down and not context.scopes:
            return (yield self.tile(system.part, context))
        else:
            self._shown.add((system, context.scopes))
            self._count()
            inner = yield self.tile(system.part, context._replace(depth=context.depth + 1))
            caption = tiles.wrapped(own + " (failed)" * down, 9.5, width=48, most=1, bold=True)
            width = max(24, int(inner.width / 5))
            tile = tiles.framed(
                inner, caption + (tiles.wrapped(system.label, 8.5, width=width) if system.label else [])
            )
        shape = tile.shapes[0]
        shape.failed, shape.tip = down, (name, *filter(None, [system.label]), *shape.tip)
        shape.component = None if context.anonymous or context.group else name
        return tile

    def _folded(self, system: Subsystem, own: str, context: Context) -> Shape:
        self._count()
        self.symbols.add("folded")
        inside = self._components.inside(system, context.scopes)
        down, judged = sum(inside.values()), self._shading or self.view.left
        units = [context.group] if context.group else self._components.units(system, context.scopes) if judged else []
        values = [f"{down:,} failed"] * bool(down) + self._note(*units)
        shape = box(
            "folded", own, system.label, ["failed"] if self._components.is_down(system, context.scopes) else values
        )
        self.units[shape] = units
        shape.holds, shape.tip = frozenset(inside), ("a folded sub-system",)
        return shape

    def _group(self, group: Group, context: Context) -> Recursive[Tile]:
        """The members as branches in a frame. If some are spares, those are dashed and the branches end in a switch."""
        name, look = self._components.name(group, context.scopes), look_of(group)
        inner = context._replace(group=context.group or name, owner=group)
        members = yield self._members(group, inner)
        if not members:
            return tiles.single(_gap())
        if look.numbered:
            firsts = accumulate(self._runs(group, inner), initial=1)
            members = [
                tiles.series([tiles.single(tag(f"{n:,}")), each]) for n, each in zip(firsts, members, strict=False)
            ]
            join = sized("circle", [TextLine(look.word, 8, True)], (34, 34), (3, 0))
            tile = tiles.parallel(members, join, solid=look.running)
        elif look.running is None:
            need = group.need if isinstance(group, Share) else 1
            tile = tiles.parallel(members, tiles.vote(need, member_count(group.members)) if need > 1 else tiles.dot())
        else:
            join = Shape("ring", 24, 24, need=look.running)
            running = sum(before < look.running for before in accumulate(self._runs(group, inner), initial=0))
            tile = tiles.parallel(members, join, solid=running)
            x = tile.width - 12
            tile.outlines.append(Polyline(((x + 12, 0), (x + 4, 0), (x - 3, -9)), pen=1.4))
            self.symbols.update(["standby"] * (running < len(members)))
        remarks = [] if context.group else self._note(name)
        remarks += [f"{self._roles[part]}: {name_of(part)}" for part in children(group) if part in self._roles][:3]
        if isinstance(look.switch, Block):
            _add_switch(tile, self.block(look.switch, inner))
        elif look.switch != 1:
            remarks.insert(0, f"switch {look.switch:.10g}")
        lines = [TextLine(look.caption, 9, True), *(TextLine(remark, 8.5, color=GREY) for remark in remarks)]
        return tiles.framed(tile, lines, "sheet")

    def _runs(self, group: Group, context: Context) -> Iterator[int]:
        """How many members each of a group's branches stands for."""
        for position, member in enumerate(group.members):
            if isinstance(member, Copies):
                yield from (inner.scopes[-1].size for inner in self._copies(group, position, context))
            else:
                yield 1


def _add_switch(tile: Tile, switch: Shape) -> None:
    """The block of a switch, tied by a dotted line to where the branches join."""
    switch.lines = (TextLine("switch", 8.5, color=GREY), *switch.lines)
    switch.height += 10
    tile.add(switch, tile.width + 12 + switch.width / 2, 18 + switch.height / 2)
    tile.connect(switch, tile.exit, (switch.x - switch.width / 2, 18), style="dotted")


def _gap() -> Shape:
    shape = sized("text", [TextLine("never works", 9, color=GREY)], (0, 16), (3, 0))
    shape.failed = True
    return shape


def _own(part: Block | Subsystem, context: Context) -> str:
    """The name to print: without the copies round it, which their frames name."""
    scope = context.scopes[-1] if context.scopes else None
    return str(scope) if scope and scope.name == part.name and scope.size == 1 else part.name

"""Choosing how a wiring is drawn: as a grid, as a formula, on rails, or as a network."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from rbd.model.structure import Block, Copies, Parallel, Place, Series, Structure, Subsystem, Wiring, walk
from rbd.recursion import Recursive
from rbd.render import tiles
from rbd.render.circuit import Circuit, Edge, Vertex
from rbd.render.lattice import find_lattice, lattice
from rbd.render.links import links_of
from rbd.render.scene import ACCENT, GREY, WHITE, Line, Shape, Tile, sized

if TYPE_CHECKING:
    from rbd.render.blocks import Builder, Context


class Open(NamedTuple):
    """A picture whose terminals are marked inside it, so that it has no ends for wires."""

    tile: Tile

    def closed(self) -> Tile:
        """The picture as one large block."""
        body = tiles.framed(self.tile, [Line("works when its terminals are connected", 8.5, color=GREY)], "sheet")
        return tiles.centred(body, body.shapes[0])


def draw(builder: Builder, wiring: Wiring, context: Context, *, whole: bool = False) -> Recursive[list[Tile] | Open]:
    """The tiles that, in series, make up the wiring, or else an open picture."""
    builder.require_room(sum(place.part is not None for place in wiring.places))
    if not wiring.targets:
        wiring = Wiring(wiring.places, wiring.arcs, wiring.source, (wiring.source,), wiring.meshed)
    if grid := find_lattice(wiring):
        carriers = {link.carrier for link in grid.links}
        bodies = yield _bodies(builder, wiring, context, carriers, marked=not grid.outer)
        builder.symbols.add("plain two-way")
        tile = lattice(wiring, grid, bodies, whole=whole)
        return [tile] if grid.outer and not whole else Open(tile)
    ends = [wiring.places[end].name for end in (wiring.source, *wiring.targets)]
    if not wiring.meshed and len(ends) == 2 and ends[0] != ends[1]:
        circuit = Circuit(wiring)
        if formula := circuit.formula():
            return (yield builder.chain(formula, context))
        if on_rails := (yield _on_rails(builder, circuit, context)):
            return [on_rails]
    from rbd.render.network import network

    nodes, links = links_of(wiring, [index for index, place in enumerate(wiring.places) if place.link])
    bodies = yield _bodies(builder, wiring, context, {link.carrier for link in links}, marked=True)
    builder.symbols.add("plain two-way")
    return Open(network(wiring, nodes, links, bodies))


def _on_rails(builder: Builder, circuit: Circuit, context: Context) -> Recursive[Tile | None]:
    from rbd.render.rail_order import arrange
    from rbd.render.rails import rails

    edges = circuit.edges
    found = arrange(circuit, {edge for edge in edges if len(edge.parts) <= 3})
    if found is None:
        return None
    parts: dict[Edge | Vertex, list[Tile]] = {}
    for edge in edges:
        parts[edge] = []
        for part in edge.parts:
            tile = yield builder.tile(part, context)
            if edge in found.rungs or (edge.two_way and not _is_symmetric(part)):
                tile = tiles.sealed(tile)
            elif edge.two_way:
                tile.make_two_way()
            parts[edge].append(tile)
    for vertex in circuit.vertices:
        if vertex.part:
            parts[vertex] = [(yield builder.tile(vertex.part, context))]
    builder.symbols.update("two-way" for edge in edges if edge.two_way)
    return rails(circuit, found, parts)


def _is_symmetric(part: Structure) -> bool:
    """Whether its picture reads the same from either end."""
    return all(isinstance(inner, Block | Series | Parallel | Subsystem | Copies) for inner in walk(part))


def _bodies(
    builder: Builder, wiring: Wiring, context: Context, carriers: set[int | None], *, marked: bool
) -> Recursive[dict[int, Tile]]:
    """A sealed tile for each place. With `marked`, the terminals stand out."""
    terminals = {wiring.source, *wiring.targets}
    everywhere = wiring.meshed and len(terminals) > 2 and len(terminals) + len(carriers - {None}) == len(wiring.places)
    feeds = [0] * len(wiring.places)
    for tail, head in set(wiring.arcs):
        feeds[head] += tail != head
    bodies = {}
    for index, place in enumerate(wiring.places):
        terminal = marked and index in terminals
        if place.part is None:
            body = tiles.single(_junction(place, named=terminal or wiring.meshed))
        elif place.link and index in carriers and isinstance(place.part, Block):
            body = tiles.single(builder.link(place.part, context))
        else:
            body = tiles.sealed((yield builder.tile(place.part, context)))
        if place.need != 1 and index != wiring.source:
            body.entry.need, body.entry.badges = place.need, (f"{place.need}/{feeds[index]}",)
        if terminal and not everywhere:
            _mark_terminal(body.entry)
        if terminal and index == wiring.source and _is_directed(wiring):
            body.entry.badges += ("source",)
        bodies[index] = body
    if marked:
        builder.symbols.add("all terminals" if everywhere else "terminal")
    return bodies


def _junction(place: Place, *, named: bool) -> Shape:
    if named or place.need != 1:
        shape = sized("station", tiles.wrapped(place.label or place.name, 9.5, width=16, most=2), (22, 18), (5, 3))
        shape.lines = tuple(Line(line.text, line.size) for line in shape.lines)
    else:
        shape = tiles.dot()
    shape.tip = (place.name, *filter(None, [place.label]))
    return shape


def _mark_terminal(shape: Shape) -> None:
    shape.pen, shape.stroke = 2.6, ACCENT
    if shape.kind == "station":
        shape.fill, shape.lines = ACCENT, tuple(line._replace(color=WHITE, bold=True) for line in shape.lines)


def _is_directed(wiring: Wiring) -> bool:
    """Whether it matters which terminal is the source."""
    arcs = set(wiring.arcs)
    one_way = any((head, tail) not in arcs for tail, head in arcs)
    return wiring.places[wiring.source].name != "in" and (one_way or any(place.need != 1 for place in wiring.places))

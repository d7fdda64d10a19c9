"""Choosing how a wiring is drawn: as a grid, as a formula, on rails, in layers, or as a network."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from rbd.model.structure import Block, Copies, Parallel, Place, Series, Structure, Subsystem, Wiring, walk
from rbd.recursion import Recursive
from rbd.render.canvas import tiles
from rbd.render.canvas.scene import ACCENT, GREY, WHITE, Shape, TextLine, Tile, sized
from rbd.render.layout.lattice import find_lattice, lattice
from rbd.render.layout.links import bundled, links_of
from rbd.render.layout.schematic import Edge, Schematic, Vertex, neighbours, sections

if TYPE_CHECKING:
    from rbd.render.layout.rail_order import Arrangement

_VALUED_LINKS = 80  # up to which links that differ show their values


class Painter(NamedTuple):
    """Draws what stands in a wiring's places. `symbols` collects the signs used, for the legend."""

    tile: Callable[[Structure], Recursive[Tile]]
    chain: Callable[[Structure], Recursive[list[Tile]]]  # the tiles that, in series, make up a part
    link: Callable[[Block, bool], Shape]  # a block on a network's line, with its value or without
    symbols: set[str]


class OpenTile(NamedTuple):
    """A picture whose terminals are marked inside it, so that it has no ends for wires."""

    tile: Tile

    def closed(self) -> Tile:
        """The picture as one large block."""
        body = tiles.framed(self.tile, [TextLine("works when its terminals are connected", 8.5, color=GREY)], "sheet")
        return tiles.centred(body, body.shapes[0])


def draw(painter: Painter, wiring: Wiring, *, whole: bool = False) -> Recursive[list[Tile] | OpenTile]:
    """The tiles that, in series, make up the wiring, or else an open picture."""
    if not wiring.targets:
        wiring = Wiring(wiring.places, wiring.arcs, wiring.source, (wiring.source,), wiring.meshed)
    if grid := find_lattice(wiring):
        carriers = {link.carrier for link in grid.links}
        bodies = yield _bodies(painter, wiring, carriers, marked=not grid.outer)
        painter.symbols.add("plain two-way")
        tile = lattice(wiring, grid, bodies, whole=whole)
        return [tile] if grid.outer and not whole else OpenTile(tile)
    ends = [wiring.source, *wiring.targets]
    two_ended = not wiring.meshed and len(ends) == 2 and ends[0] != ends[1]
    if two_ended and (chain := (yield _in_sections(painter, sections(wiring)))) is not None:
        return chain
    return OpenTile((yield _as_network(painter, wiring)))


def _as_network(painter: Painter, wiring: Wiring) -> Recursive[Tile]:
    """With the links of a graph file on its lines, or else the blocks between junctions, if there is room for them."""
    from rbd.render.layout.network import network

    around, places = neighbours(wiring), wiring.places
    carriers = [index for index, place in enumerate(places) if place.link]
    if not wiring.meshed:
        carriers = [i for i, place in enumerate(places) if place.part and not any(places[n].part for n in around[i])]
    nodes, links = links_of(wiring, carriers)
    bodies = yield _bodies(painter, wiring, {link.carrier for link in links}, marked=True, named=True)
    fewer = bundled(wiring, links, bodies)
    painter.symbols.update(["plain two-way"], ["bundle"] * (len(fewer) < len(links)))
    tile, clear = network(wiring, nodes, fewer, bodies)
    if not clear and carriers and not wiring.meshed:
        tile, clear = network(wiring, *links_of(wiring, ()), bodies)
    painter.symbols.update(["crowded"] * (not clear))
    return tile


def _in_sections(painter: Painter, schematics: list[Schematic]) -> Recursive[list[Tile] | None]:
    """Each section as a formula, on rails or in layers, unless one is too tangled for all of these."""
    formulas = {schematic: schematic.formula() for schematic in schematics}
    found: dict[Schematic, Arrangement | None] = {}
    for schematic in (schematic for schematic in schematics if formulas[schematic] is None):
        from rbd.render.layout import layers, rail_order, rails  # late, since they need networkx

        found[schematic] = rail_order.arrange(schematic, {edge for edge in schematic.edges if len(edge.parts) <= 3})
        if not (found[schematic] or layers.suits(schematic)):
            return None
    chain: list[Tile] = []
    for schematic, formula in formulas.items():
        if formula is not None:
            chain += yield painter.chain(formula)
        elif order := found[schematic]:
            chain.append(rails.rails(schematic, order, (yield _parts(painter, schematic, order.rungs))))
        else:
            chain.append(layers.layers(schematic, (yield _parts(painter, schematic, []))))
    return chain


def _parts(painter: Painter, schematic: Schematic, rungs: list[Edge]) -> Recursive[dict[Edge | Vertex, list[Tile]]]:
    """The tiles on each edge, and that of each vertex which is a block."""
    edges, upright = schematic.edges, set(rungs)
    parts: dict[Edge | Vertex, list[Tile]] = {}
    for edge in edges:
        parts[edge] = []
        for part in edge.parts:
            tile = yield painter.tile(part)
            if edge in upright or (edge.two_way and not _is_symmetric(part)):
                tile = tiles.sealed(tile)
            elif edge.two_way:
                tile.make_two_way()
            parts[edge].append(tile)
    for vertex in schematic.vertices:
        if vertex.part:
            parts[vertex] = [(yield painter.tile(vertex.part))]
    painter.symbols.update("two-way" for edge in edges if edge.two_way)
    return parts


def _is_symmetric(part: Structure) -> bool:
    """Whether its picture reads the same from either end."""
    return all(isinstance(inner, Block | Series | Parallel | Subsystem | Copies) for inner in walk(part))


def _bodies(
    painter: Painter, wiring: Wiring, carriers: set[int | None], *, marked: bool, named: bool = False
) -> Recursive[dict[int, Tile]]:
    """A sealed tile for each place. With `marked`, the terminals stand out."""
    terminals = {wiring.source, *wiring.targets}
    everywhere = wiring.meshed and len(terminals) > 2 and len(terminals) + len(carriers - {None}) == len(wiring.places)
    feeds = [0] * len(wiring.places)
    for tail, head in set(wiring.arcs):
        feeds[head] += tail != head
    laws = [place.part.life for place in wiring.places if place.link and isinstance(place.part, Block)]
    valued = len(laws) <= _VALUED_LINKS and len({law.describe() for law in laws}) > 1
    bodies = {}
    for index, place in enumerate(wiring.places):
        terminal = marked and index in terminals
        notes = [f"{place.need}/{feeds[index]}"] * (place.need != 1 and index != wiring.source)
        notes += ["source"] * (terminal and index == wiring.source and _is_directed(wiring))
        if place.part is None:
            shown = terminal or wiring.meshed or (named and bool(place.name))
            body = tiles.single(_junction(place, notes, named=shown))
        elif place.link and index in carriers and isinstance(place.part, Block):
            body = tiles.single(painter.link(place.part, valued))
        else:
            body = tiles.sealed((yield painter.tile(place.part)))
        body.entry.need = 1 if index == wiring.source else place.need
        body.entry.badges = tuple(notes) if place.part else ()
        if terminal and not everywhere:
            _mark_terminal(body.entry)
            painter.symbols.add("source" if len(terminals) == 1 else "failing terminal" if place.part else "terminal")
        bodies[index] = body
    painter.symbols.update(["all terminals"] * (marked and everywhere))
    return bodies


def _junction(place: Place, notes: list[str], *, named: bool) -> Shape:
    if named or notes:
        lines = [TextLine(line.text, line.size) for line in tiles.wrapped(place.label or place.name, 9.5, width=16)]
        shape = sized("station", lines + [TextLine(note, 8, True) for note in notes], (22, 18), (5, 3))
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

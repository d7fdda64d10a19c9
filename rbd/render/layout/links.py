"""A wiring seen as a network: some of its places are nodes, and the others lie on the links between those."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from rbd.model.structure import Wiring
from rbd.render.canvas import tiles
from rbd.render.canvas.scene import Point, Tile, Wire, divided, outside
from rbd.render.layout.schematic import neighbours

_MOST_TWINS = 2  # links between two nodes that get a line each


class DrawnLink(NamedTuple):
    """A connection between two places, through the place `carrier` if it has one."""

    tail: int
    head: int
    carrier: int | None
    two_way: bool


def links_of(wiring: Wiring, candidates: Collection[int]) -> tuple[list[int], list[DrawnLink]]:
    """The nodes and the links, with each candidate on a link if it just passes between two nodes."""
    arcs, around = dict.fromkeys(wiring.arcs), neighbours(wiring)
    terminals = {wiring.source, *wiring.targets}
    carried: dict[int, DrawnLink] = {}
    for place in candidates:
        if len(around[place]) == 2 and place not in terminals and wiring.places[place].need == 1:
            a, b = around[place]
            ways = [(tail, head) for tail, head in ((a, b), (b, a)) if (tail, place) in arcs and (place, head) in arcs]
            if ways and a not in carried and b not in carried:
                carried[place] = DrawnLink(*ways[0], place, len(ways) == 2)
    bare = [
        DrawnLink(tail, head, None, (head, tail) in arcs)
        for tail, head in arcs
        if tail not in carried and head not in carried and (tail < head or (head, tail) not in arcs)
    ]
    return [place for place in range(len(wiring.places)) if place not in carried], [*carried.values(), *bare]


def draw_link(
    tile: Tile,
    link: DrawnLink,
    bodies: Mapping[int, Tile],
    at: Mapping[int, Point],
    bow: float = 0.0,
    stop: float = 0.5,
) -> None:
    """Draw a link with its carrier at the share `stop` of the way, and with an arrow if it is one-way.

    Its middle lies to the side of the straight line by `bow` times its length.
    """
    (x, y), (u, v) = at[link.tail], at[link.head]
    curve = [(x, y), ((x + u) / 2 + 2 * bow * (y - v), (y + v) / 2 + 2 * bow * (u - x)), (u, v)]
    tail, head = bodies[link.tail].entry, bodies[link.head].entry
    legs = [(tail, head, curve[1])]
    if link.carrier is not None:
        load, (_, before, spot, after, _) = bodies[link.carrier], divided(curve, stop)
        tile.put(load, spot[0] - load.width / 2, spot[1])
        legs = [(tail, load.entry, before), (load.entry, head, after)]
    for first, last, bend in legs:
        tile.wires.append(Wire(first, last, (bend,) * bool(bow), link.two_way, curved=bool(bow)))
    for right, level in (divided(curve, step / 8)[2] for step in range(1, 8) if bow):
        tile.grow(right, level, level)
    if not link.two_way:
        tip, behind, _ = outside(head, curve[::-1])
        tile.arrow(tip, (tip[0] - behind[0], tip[1] - behind[1]))


def bundled(wiring: Wiring, links: list[DrawnLink], bodies: dict[int, Tile]) -> list[DrawnLink]:
    """The links, with one for all that join the same two nodes if those are many. Its body then holds all of theirs."""
    twins: dict[object, list[DrawnLink]] = defaultdict(list)
    for index, link in enumerate(links):
        small = link.carrier is not None and bodies[link.carrier].entry.kind == "link"
        plain = wiring.places[link.tail].need == wiring.places[link.head].need == 1
        twins[(frozenset(link[:2]) if link.two_way else link[:2]) if small and plain else index].append(link)
    for group in twins.values():
        if len(group) > _MOST_TWINS:
            carriers = [link.carrier for link in group if link.carrier is not None]
            bodies[carriers[0]] = tiles.bundle([bodies[carrier] for carrier in carriers])
            del group[1:]
    return [link for group in twins.values() for link in group]

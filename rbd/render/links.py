"""A wiring seen as a network: some of its places are nodes, and the others lie on the links between those."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from rbd.model.structure import Wiring
from rbd.render.circuit import neighbours
from rbd.render.scene import Point, Tile


class Link(NamedTuple):
    """A connection between two places, through the place `carrier` if it has one."""

    tail: int
    head: int
    carrier: int | None
    two_way: bool


def links_of(wiring: Wiring, candidates: Collection[int]) -> tuple[list[int], list[Link]]:
    """The nodes and the links, with each candidate on a link if it just passes between two nodes."""
    arcs, around = dict.fromkeys(wiring.arcs), neighbours(wiring)
    terminals = {wiring.source, *wiring.targets}
    carried: dict[int, Link] = {}
    for place in candidates:
        if len(around[place]) == 2 and place not in terminals and wiring.places[place].need == 1:
            a, b = around[place]
            ways = [(tail, head) for tail, head in ((a, b), (b, a)) if (tail, place) in arcs and (place, head) in arcs]
            if ways and a not in carried and b not in carried:
                carried[place] = Link(*ways[0], place, len(ways) == 2)
    bare = [
        Link(tail, head, None, (head, tail) in arcs)
        for tail, head in arcs
        if tail not in carried and head not in carried and (tail < head or (head, tail) not in arcs)
    ]
    return [place for place in range(len(wiring.places)) if place not in carried], [*carried.values(), *bare]


def draw_link(tile: Tile, link: Link, bodies: Mapping[int, Tile], at: Mapping[int, Point], bow: float = 0.0) -> None:
    """Draw a link with its carrier half-way, and with an arrow if it is one-way.

    Its middle lies to the side of the straight line by `bow` times its length.
    """
    (x, y), (u, v) = at[link.tail], at[link.head]
    aside = (bow * (y - v), bow * (u - x))
    middle = ((x + u) / 2 + aside[0], (y + v) / 2 + aside[1])
    tail, head = bodies[link.tail].entry, bodies[link.head].entry
    if link.carrier is None:
        legs = [(tail, head, (middle[0] + aside[0], middle[1] + aside[1]))]
    else:
        load = bodies[link.carrier]
        tile.put(load, middle[0] - load.width / 2, middle[1])
        quarter = ((u - x) / 4, (v - y) / 4)
        legs = [
            (tail, load.entry, (middle[0] - quarter[0], middle[1] - quarter[1])),
            (load.entry, head, (middle[0] + quarter[0], middle[1] + quarter[1])),
        ]
    for start, end, bend in legs:
        tile.connect(start, end, *[bend] * bool(bow), two_way=link.two_way)
        tile.wires[-1].curved = bool(bow)
    tile.grow(middle[0], middle[1], middle[1])
    if not link.two_way:
        direction = (u - legs[-1][2][0], v - legs[-1][2][1])
        dx, dy = head.offset((-direction[0], -direction[1]))
        tile.arrow((u + dx, v + dy), direction)

"""A wiring as the series of the pieces between its cut vertices. Small pieces of one shape are reduced once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from rbd.compile.logic import FALSE, TRUE, Logic, LogicNode
from rbd.compile.wirings.mesh import Edge, Mesh
from rbd.compile.wirings.reduction import reduce_mesh, reduce_network
from rbd.compile.wirings.separation import Piece, biconnected_pieces
from rbd.model.structure import Wiring

_SMALL_PIECE = 40  # places

Feeds = dict[int, dict[int, bool]]  # for each place its neighbours, and whether they feed it


class _PieceShape(NamedTuple):
    """A piece with its places numbered from 0. The parts of its source and its targets are left out."""

    parts: tuple[int, ...]
    needs: tuple[int, ...]
    feeds: tuple[tuple[int, ...], ...]
    source: int
    targets: tuple[int, ...]


def reduce_wiring(logic: Logic, wiring: Wiring, parts: Sequence[int]) -> int:
    """The node that is true when the wiring works, given the node of each place's part."""
    near: Feeds = {place: {} for place in range(len(parts))}
    for tail, head in wiring.arcs:
        if tail != head:
            near[head][tail] = True
            near[tail].setdefault(head, False)
    needs = [place.need for place in wiring.places]
    required, unreached = [parts[wiring.source]], set(wiring.targets) - {wiring.source}
    for piece in biconnected_pieces(near, wiring.source, wiring.targets):
        entry, inside, targets = piece
        if len(inside) == 1:
            required.append(TRUE if near[inside[0]][entry] and needs[inside[0]] <= 1 else FALSE)
        else:
            shape = _shape_of(piece, near, parts, needs)
            required.append(_by_recipe(logic, shape) if len(inside) < _SMALL_PIECE else _reduce(logic, shape))
        required += [parts[target] for target in targets]
        unreached.difference_update(targets)
    return FALSE if unreached else logic.series(required)


def _shape_of(piece: Piece, near: Feeds, parts: Sequence[int], needs: Sequence[int]) -> _PieceShape:
    places = sorted([piece.entry, *piece.inside])
    number = {place: index for index, place in enumerate(places)}
    own, feeds = [parts[place] for place in places], []
    for place in places:
        beside = {} if place == piece.entry else near[place]
        feeds.append(tuple([number[other] for other, fed in beside.items() if fed and other in number]))
    source, targets = number[piece.entry], tuple([number[target] for target in piece.targets])
    for end in (source, *targets):
        own[end] = TRUE
    return _PieceShape(tuple(own), tuple([needs[place] for place in places]), tuple(feeds), source, targets)


def _reduce(logic: Logic, shape: _PieceShape) -> int:
    """Reduce a piece. A place between just two others becomes an edge at once, which spares the mesh most of them."""
    near: list[set[int]] = [set(feeds) for feeds in shape.feeds]
    fed = [set(feeds) for feeds in shape.feeds]
    for place, feeds in enumerate(shape.feeds):
        for other in feeds:
            near[other].add(place)
    kept = {shape.source, *shape.targets}
    vertices: dict[int, int] = {}
    edges: list[Edge] = []
    for place, part in enumerate(shape.parts):
        if len(near[place]) != 2 or place in kept or shape.needs[place] > 1:
            vertices[place] = part
            continue
        one, other = sorted(near[place])
        kept.update((one, other))
        forward, backward = one in fed[place] and place in fed[other], other in fed[place] and place in fed[one]
        if forward or backward:
            edges.append((one, other, part, backward) if forward else (other, one, part, False))
    for head in vertices:
        for tail in shape.feeds[head]:
            if tail in vertices and (tail < head or head not in fed[tail]):
                edges.append((tail, head, TRUE, head in fed[tail]))
    needs = {vertex: shape.needs[vertex] for vertex in vertices}
    return reduce_mesh(Mesh(logic, vertices, needs, edges, shape.source, shape.targets))


def _by_recipe(logic: Logic, shape: _PieceShape) -> int:
    """`_reduce`, by putting the piece's parts into the nodes that its shape reduces to."""
    placed = dict(enumerate(sorted({FALSE, TRUE, *shape.parts})))
    stand_in = {part: index for index, part in placed.items()}
    nodes, root = _recipe(_PieceShape(tuple([stand_in[part] for part in shape.parts]), *shape[1:]))
    for number, (kind, operands, need, network) in nodes:
        members = tuple([placed[operand] for operand in operands])
        if not network:
            placed[number] = logic.vote(need, members) if kind == "vote" else logic.chain(kind, members)
        elif len(set(members)) == len(members):
            placed[number] = logic.add(LogicNode(kind, members, need, network))
        else:
            placed[number] = reduce_network(logic, network, members)
    return placed[root]


@lru_cache(maxsize=1024)
def _recipe(shape: _PieceShape) -> tuple[tuple[tuple[int, LogicNode], ...], int]:
    logic = Logic()
    for unit in range(max(shape.parts) - TRUE):
        logic.unit(unit)
    root = _reduce(logic, shape)
    return tuple((number, logic.nodes[number]) for number in logic.below(root) if logic.nodes[number].parts), root


def forget_pieces() -> None:
    _recipe.cache_clear()

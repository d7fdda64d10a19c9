"""Decides which parts of a model become systems of their own, and what they are called."""

from __future__ import annotations

from collections import Counter

from rbd.model.diagram import Catalog
from rbd.model.structure import Block, Copies, Member, Parallel, Series, Subsystem, Wiring, children, walk

_DEEPEST = 12  # brackets inside one another


class Names:
    """`of` names every block and every part that is a system; `systems` holds the latter, each after its own parts.

    Besides the named ones, these are systems: a part used twice, a wiring, a formula in a wiring and one nested deeply.
    """

    def __init__(self, catalog: Catalog) -> None:
        self.nodes = list(walk(Series(tuple(catalog.systems.values()))))[:-1]
        self.blocks = dict(catalog.blocks) | {node.name: node for node in self.nodes if isinstance(node, Block)}
        self.of: dict[Member, str] = {node: node.name for node in self.nodes if isinstance(node, Block)}
        self.taken = set(self.blocks)
        self.junctions: set[str] = set()
        self._numbers: Counter[str] = Counter()
        for name, system in catalog.systems.items():
            if system not in self.of:
                self.of[system] = self.fresh(name)
        for node in self.nodes:
            if isinstance(node, Subsystem) and node not in self.of:
                self.of[node] = self.fresh(node.name)
        self._name_anonymous()
        self.systems = [node for node in self.nodes if node in self.of and not isinstance(node, Block)]

    def fresh(self, wish: str) -> str:
        """Take `wish` for a system, with a number if it is taken."""
        name = self.free(wish or "part", self.junctions)
        self.taken.add(name)
        return name

    def free(self, wish: str, others: set[str]) -> str:
        name = wish
        while name in self.taken or name in others:
            self._numbers[wish] += 1
            name = f"{wish.replace('[', '_').replace(',', '_').replace(']', '')}_{self._numbers[wish] + 1}"
        return name

    def _name_anonymous(self) -> None:
        uses = Counter(child for node in self.nodes for child in children(node))
        whole = {node.part for node in self.nodes if isinstance(node, Subsystem)}
        places = {place.part: place.name for node in self.nodes if isinstance(node, Wiring) for place in node.places}
        depths: dict[Member, int] = {}
        for node in self.nodes:
            if node in self.of:
                continue
            flat = isinstance(node, Series | Parallel)  # such a list inside its like needs no brackets
            inner = (depths[part] - (flat and type(part) is type(node)) for part in children(node) if part in depths)
            depth = 1 + max(inner, default=0)
            alone = node not in whole and (isinstance(node, Wiring) or depth > _DEEPEST)
            if not isinstance(node, Copies) and (uses[node] > 1 or node in places or alone):
                wish = places.get(node, "")
                self.of[node] = self.fresh(
                    wish if wish.isidentifier() else "network" if isinstance(node, Wiring) else "part"
                )
            else:
                depths[node] = depth

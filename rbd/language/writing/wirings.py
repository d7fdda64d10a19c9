"""Wirings as chains of connections."""

from __future__ import annotations

from collections import Counter

from rbd.language.wiring_checks import live_places
from rbd.language.writing.formulas import NEVER, Formulas
from rbd.language.writing.spelling import COMMA, WIDTH, spell, spell_all, wrap
from rbd.model.structure import Place, Wiring

_INDENT = "    "

Link = tuple[str, str, str]  # a place, `->` or `--`, and another place


def wiring_text(wiring: Wiring, formulas: Formulas) -> str:
    """What follows the system's name: the statements in braces, or a formula if the wiring always fails or works."""
    if not wiring.targets:
        return "= series()"
    if not live_places(wiring).issuperset(wiring.targets):
        return f"= {NEVER}  # no path connects its terminals"
    return "\n".join(["{", *(wrap(line, _INDENT) for line in _Writer(wiring, formulas).lines()), "}"])


class _Writer:
    def __init__(self, wiring: Wiring, formulas: Formulas) -> None:
        self._wiring, self._formulas, self._names = wiring, formulas, formulas.names
        self._arcs = {arc: None for arc in wiring.arcs if arc[0] != arc[1]}
        self._junctions: dict[int, list[tuple[str, str | None]]] = {}  # by their need
        self._used = {"in", "out"}

    def lines(self) -> list[str]:
        wiring, arcs = self._wiring, self._arcs
        source = wiring.source
        targets = [target for target in dict.fromkeys(wiring.targets) if target != source] or [source]
        ends = {source: "in", targets[0]: "out"} if len(targets) == 1 and targets != [source] else {}
        plain = not self._names.taken & {"in", "out"}
        own = {i: word for i, word in ends.items() if plain and _is_plain(wiring.places[i], word)}
        feeders = Counter(head for _, head in arcs)
        inlets, outlets = {}, {}
        for index in sorted({source, *(end for arc in arcs for end in arc)}):
            place = wiring.places[index]
            need = 1 if index == source else place.need
            found = (own[index],) * 2 if index in own else self._place(place, need, feeders[index])
            inlets[index], outlets[index] = found
        links = self._links(inlets, outlets)
        directed = any(sign == "->" for _, sign, _ in links) or set(self._junctions) - {1}
        terminals = [outlets[index] for index in (source, *targets)]
        if plain and len(targets) == 1 and (directed or own or targets == [source]):
            links = [("in", "->", terminals[0])] * (source not in own) + links
            links += [(terminals[1], "->", "out")] * (targets[0] not in own)
            terminals = []
        elif targets == [source]:
            terminals[1] = self._junction("end", 1, None)
            links.append((terminals[0], "--", terminals[1]))
        lines = [
            f"node {COMMA.join(spell_all(names))}" + (f": need = {need}" if need > 1 else "")
            for need, names in self._junctions.items()
        ]
        lines += _chains(links)
        return lines + [f"terminals {COMMA.join(spell_all((name, None) for name in terminals))}"] * bool(terminals)

    def _place(self, place: Place, need: int, feeders: int) -> tuple[str, str]:
        """The names by which a place is entered and left. They differ where a vote stands before a part."""
        if need > max(feeders, 1):
            name = self._formulas.helper(f"{place.name}_never", NEVER)
            return name, name
        if place.part is None:
            name = self._junction(place.name, need, place.label)
            return name, name
        name = self._names.of[place.part]
        if name in self._used:
            name = self._formulas.helper(place.name if place.name.lower() not in ("in", "out") else name, spell(name))
        self._used.add(name)
        return self._junction(f"{place.name}_vote", need, None) if need > 1 else name, name

    def _junction(self, wish: str, need: int, label: str | None) -> str:
        name = self._names.free(wish or "x", self._used)
        self._used.add(name)
        self._names.junctions.add(name)
        self._junctions.setdefault(need, []).append((name, label))
        return name

    def _links(self, inlets: dict[int, str], outlets: dict[int, str]) -> list[Link]:
        links = dict.fromkeys((outlets[tail], inlets[head]) for tail, head in self._arcs)
        links |= dict.fromkeys((inlets[index], name) for index, name in outlets.items() if inlets[index] != name)
        written: dict[tuple[str, str], Link] = {}
        for tail, head in links:
            if (head, tail) not in written:
                written[tail, head] = tail, "--" if (head, tail) in links else "->", head
        return list(written.values())


def _is_plain(place: Place, word: str) -> bool:
    return place.name == word and place.part is None and place.need == 1


def _chains(links: list[Link]) -> list[str]:
    """Each link once. A chain goes on with the link that comes next, or through a place that has no other."""
    touching: dict[str, list[int]] = {}
    for index, (tail, _, head) in enumerate(links):
        touching.setdefault(tail, []).append(index)
        touching.setdefault(head, []).append(index)
    done = [False] * len(links)

    def leaving(place: str, last: int) -> int | None:
        through = len(touching[place]) == 2
        for index in touching[place] if through else range(last + 1, min(last + 2, len(links))):
            tail, sign, head = links[index]
            if not done[index] and (tail == place or (through and sign == "--" and head == place)):
                return index if through or sign == links[last][1] else None
        return None

    lines = []
    for first, (place, _, _) in enumerate(links):
        index: int | None = None if done[first] else first
        line = spell(place)
        while index is not None:
            tail, sign, head = links[index]
            done[index] = True
            before, place = place, head if tail == place else tail
            if len(line) + len(place) + 8 > WIDTH and line != spell(before):
                lines.append(line)
                line = spell(before)
            line += f" {sign} {spell(place)}"
            if (index := leaving(place, index)) is None:
                lines.append(line)
    return lines

"""Wirings as chains of connections."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from rbd.language.writing.chains import Link, chain_lines
from rbd.language.writing.formulas import ALWAYS, NEVER, Formulas
from rbd.language.writing.spelling import COMMA, spell, spell_all, wrap
from rbd.model.structure import Place, Wiring, live_places

_INDENT = "    "
_MADE_UP = re.compile(r"(.*\.)?(fork|join)(_[0-9]+| \([0-9]+\))?|.* in")  # the junctions that a graph has for brackets


def wiring_text(wiring: Wiring, formulas: Formulas) -> str:
    """What follows the system's name: the statements in braces, or a formula if the wiring always fails or works."""
    if not wiring.targets:
        return f"= {ALWAYS}"
    if not live_places(replace(wiring, arcs=tuple(set(wiring.arcs)))).issuperset(wiring.targets):
        return f"= {NEVER}  # no path connects its terminals"
    return "\n".join(["{", *(wrap(line, _INDENT) for line in _WiringWriter(wiring, formulas).lines()), "}"])


class _WiringWriter:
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
        return self._statements(links, terminals)

    def _statements(self, links: list[Link], terminals: list[str]) -> list[str]:
        votes = {spell(name) for need, names in self._junctions.items() if need > 1 for name, _ in names}
        spare = {name for name, label in self._junctions.get(1, ()) if not label and _MADE_UP.fullmatch(name)}
        spelt = ((spell(tail), sign, spell(head)) for tail, sign, head in links)
        chains, dropped = chain_lines(spelt, votes, set(map(spell, spare.difference(terminals))))
        lines = []
        for need, junctions in self._junctions.items():
            if names := [(name, label) for name, label in junctions if spell(name) not in dropped]:
                lines.append(f"node {COMMA.join(spell_all(names))}" + (f": need = {need}" if need > 1 else ""))
        ends = f"terminals {COMMA.join(spell_all((name, None) for name in terminals))}"
        return [*lines, *chains, ends] if terminals else lines + chains

    def _place(self, place: Place, need: int, feeders: int) -> tuple[str, str]:
        """The names by which a place is entered and left. They differ where a vote stands before a part."""
        wish = re.sub(r"^(\w+) \(([0-9]+)\)$", r"\1_\2", place.name)  # a graph's second `pump` is `pump (2)`
        if need > max(feeders, 1):
            name = self._formulas.helper(f"{wish}_never", NEVER)
            return name, name
        if place.part is None:
            name = self._junction(wish, need, place.label)
            return name, name
        name = self._names.of[place.part]
        if name in self._used:
            name = self._formulas.helper(wish if wish.lower() not in ("in", "out") else name, spell(name))
        self._used.add(name)
        return self._junction(f"{wish}_vote", need, None) if need > 1 else name, name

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

"""Slips in the way a wiring is connected."""

from __future__ import annotations

from collections import Counter

from rbd.errors import Problem
from rbd.language.problems import Problems
from rbd.language.syntax import Node
from rbd.model.structure import Copies, Parallel, Wiring

_ONE_PLACE = "Copies in a list are one place. Declare them as P[1..3] and write parallel(P[1..3]), or use k of (3 * P)."


def check_flow(wiring: Wiring, system: Node, problems: Problems) -> None:
    """Report what cannot work even with every block up, and connections that are probably not what was meant."""
    places, source = wiring.places, wiring.source
    feeders = Counter(head for _, head in wiring.arcs)
    starved = [i for i, place in enumerate(places) if i != source and 1 < place.need > feeders[i]]
    bundles = {head: places[tail] for tail, head in wiring.arcs if places[head].need > 1 and _is_bundle(wiring, tail)}
    for index in starved:
        place = places[index]
        message = f"'{place.name}' needs {place.need} places to feed it, but has {feeders[index]}"
        problems.add(Problem(message, place.location, _ONE_PLACE if index in bundles else None))
    if not starved:
        for index, bundle in bundles.items():
            problems.warn(
                f"'{bundle.name}' counts once at the vote '{places[index].name}'", bundle.location, _ONE_PLACE
            )
        _check_paths(wiring, system, problems)
    connected = {*feeders, *(tail for tail, _ in wiring.arcs)}
    for index, place in enumerate(places):
        if place.part is None and index not in connected:
            problems.warn(f"the junction '{place.name}' is connected to nothing", place.location)
    _check_directions(wiring, system, problems)


def check_shortcuts(wiring: Wiring, problems: Problems) -> None:
    """Paths written one by one, such as A -> B and B -> C, meet at B and make a shorter path that nobody wrote."""
    places, source, target = wiring.places, wiring.source, wiring.targets[0]
    if len(wiring.targets) > 1:
        return
    firsts = {head for tail, head in wiring.arcs if tail == source}
    lasts = {tail for tail, head in wiring.arcs if head == target and places[target].need == 1}
    arcs = set(wiring.arcs)
    for tail, head in wiring.arcs:
        bypassed = (head in firsts or tail in lasts) and tail != source and head != target
        if bypassed and places[tail].part and places[head].part and (head, tail) not in arcs:
            shorter = (source, head) if head in firsts else (tail, target)
            meeting = places[head if head in firsts else tail]
            problems.warn(
                f"the connection {places[tail].name} -> {places[head].name} has no effect, "
                f"because there is also {' -> '.join(places[end].name for end in shorter)}",
                meeting.location,
                f"'{meeting.name}' is one place, where all paths through it meet. "
                f"To keep paths apart, write a formula, as in: system s = (A -> B) | (B -> C)",
            )
            return


def live_places(wiring: Wiring) -> set[int]:
    """The places that the source reaches when every part works."""
    heads: list[list[int]] = [[] for _ in wiring.places]
    for tail, head in set(wiring.arcs):
        heads[tail].append(head)
    lacking = [place.need for place in wiring.places]
    lacking[wiring.source] = 0
    live = [wiring.source]
    for tail in live:
        for head in heads[tail]:
            lacking[head] -= 1
            if lacking[head] == 0:
                live.append(head)
    return set(live)


def _is_bundle(wiring: Wiring, index: int) -> bool:
    part = wiring.places[index].part
    return isinstance(part, Parallel) and any(isinstance(member, Copies) for member in part.members)


def _check_paths(wiring: Wiring, system: Node, problems: Problems) -> None:
    live = live_places(wiring)
    target = next((target for target in wiring.targets if target not in live), None)
    if target is not None:
        names = [place.name for place in wiring.places]
        ends = [names[index] for index in sorted(live - {tail for tail, head in wiring.arcs if head in live})]
        hint = f"The connections from '{names[wiring.source]}' end at: {', '.join(ends[:8])}." if ends else None
        problems.error(f"no path leads from '{names[wiring.source]}' to '{names[target]}'", system, hint)


def _check_directions(wiring: Wiring, system: Node, problems: Problems) -> None:
    places, arcs = wiring.places, set(wiring.arcs)
    source, target = wiring.source, wiring.targets[0]
    one_way = [(tail, head) for tail, head in wiring.arcs if (head, tail) not in arcs]
    if [places[end].name.lower() for end in (source, *wiring.targets)] != ["in", "out"]:
        if one_way or any(place.need > 1 for place in places):
            problems.warn(
                f"with one-way connections or votes the order of the terminals matters: "
                f"the first, '{places[source].name}', must reach the others",
                system,
                "Write -- for a two-way connection.",
            )
        return
    for tail, head in one_way:
        if head == source or tail == target:
            message = f"the connection {places[tail].name} -> {places[head].name} has no effect"
            other = places[tail if head == source else head]
            problems.warn(message, other.location, "Paths start at 'in' and end at 'out'.")

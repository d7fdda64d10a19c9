"""Slips in the way a wiring is connected."""

from __future__ import annotations

from rbd.errors import Problem
from rbd.language.problems import Problems
from rbd.language.syntax import Node
from rbd.model.structure import Wiring


def check_flow(wiring: Wiring, system: Node, problems: Problems, *, searching: bool) -> None:
    """Report what cannot work even with every block up, and connections that are probably not what was meant."""
    places, source = wiring.places, wiring.source
    heads: list[list[int]] = [[] for _ in places]
    feeders = [0] * len(places)
    for tail, head in wiring.arcs:
        heads[tail].append(head)
        feeders[head] += 1
    starved = [i for i, place in enumerate(places) if i != source and 1 < place.need > feeders[i]]
    if starved and searching:
        return
    for index in starved:
        place = places[index]
        message = f"'{place.name}' needs {place.need} places to feed it, but has {feeders[index]}"
        problems.add(Problem(message, place.location))
    if not starved:
        _check_paths(wiring, heads, system, problems)
    for index, place in enumerate(places):
        if (
            place.part is None
            and not heads[index]
            and not feeders[index]
            and index not in (source, *wiring.targets[:1])
        ):
            problems.warn(f"the junction '{place.name}' is connected to nothing", place.location)
    _check_directions(wiring, system, problems)


def _check_paths(wiring: Wiring, heads: list[list[int]], system: Node, problems: Problems) -> None:
    lacking = [place.need for place in wiring.places]
    lacking[wiring.source] = 0
    live = [wiring.source]
    for tail in live:
        for head in heads[tail]:
            lacking[head] -= 1
            if lacking[head] == 0:
                live.append(head)
    target = next((target for target in wiring.targets if lacking[target] > 0), None)
    if target is not None:
        names = [place.name for place in wiring.places]
        ends = [names[index] for index in live if not any(lacking[head] <= 0 for head in heads[index])]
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

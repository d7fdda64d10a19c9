"""Mistakes in the way a wiring is connected."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection

from rbd.errors import Problem
from rbd.language.problems import Problems
from rbd.language.syntax import Node
from rbd.model.structure import Copies, Parallel, Place, Wiring, live_places

Arcs = Collection[tuple[int, int]]  # a wiring's own, quick to look up

_ONE_PLACE = "Copies in a list are one place. Declare P[1..3] and write parallel(P[1..3]), or use k of (3 * P)."


def check_flow(wiring: Wiring, arcs: Arcs, system: Node, problems: Problems) -> None:
    """Report what cannot work even with every block up, and connections that are probably not what was meant."""
    live = live_places(wiring)
    if _votes_are_fed(wiring, problems):
        _check_paths(wiring, live, system, problems)
    connected = {end for arc in arcs for end in arc} if len(live) < len(wiring.places) else live
    for index, place in enumerate(wiring.places):
        if place.part is None and index not in connected:
            problems.warn(f"the junction '{place.name}' is connected to nothing", place.location)
    _check_directions(wiring, arcs, system, problems)


def check_shortcuts(wiring: Wiring, arcs: Arcs, problems: Problems) -> None:
    """Paths written one by one, such as A -> B and B -> C, meet at B and make a shorter path that nobody wrote."""
    places, source, target = wiring.places, wiring.source, wiring.targets[0]
    if len(wiring.targets) > 1:
        return
    for tail, head in arcs:
        if places[tail].part and places[head].part and tail != source and head != target and (head, tail) not in arcs:
            first = (source, head) in arcs
            if first or ((tail, target) in arcs and places[target].need == 1):
                shorter, meeting = ((source, head), places[head]) if first else ((tail, target), places[tail])
                problems.warn(
                    f"the connection {places[tail].name} -> {places[head].name} has no effect, "
                    f"because there is also {' -> '.join(places[end].name for end in shorter)}",
                    meeting.location,
                    f"'{meeting.name}' is one place, where all paths through it meet. "
                    f"To keep paths apart, write a formula, as in: system s = (A -> B) | (B -> C)",
                )
                return


def _votes_are_fed(wiring: Wiring, problems: Problems) -> bool:
    places = wiring.places
    votes = {index: place for index, place in enumerate(places) if place.need > 1 and index != wiring.source}
    feeds = [(tail, head) for tail, head in wiring.arcs if head in votes] if votes else []
    feeders = Counter(head for _, head in feeds)
    bundles = {head: places[tail] for tail, head in feeds if _is_bundle(places[tail])}
    for index, vote in votes.items():
        if vote.need > feeders[index]:
            message = f"'{vote.name}' needs {vote.need} places to feed it, but has {feeders[index]}"
            problems.add(Problem(message, vote.location, _ONE_PLACE if index in bundles else None))
        elif bundle := bundles.get(index):
            problems.warn(f"'{bundle.name}' counts once at the vote '{vote.name}'", bundle.location, _ONE_PLACE)
    return all(vote.need <= feeders[index] for index, vote in votes.items())


def _is_bundle(place: Place) -> bool:
    return isinstance(place.part, Parallel) and any(isinstance(member, Copies) for member in place.part.members)


def _check_paths(wiring: Wiring, live: set[int], system: Node, problems: Problems) -> None:
    target = next((target for target in wiring.targets if target not in live), None)
    if target is not None:
        names = [place.name for place in wiring.places]
        ends = [names[index] for index in sorted(live - {tail for tail, head in wiring.arcs if head in live})]
        hint = f"The connections from '{names[wiring.source]}' end at: {', '.join(ends[:8])}." if ends else None
        problems.error(f"no path leads from '{names[wiring.source]}' to '{names[target]}'", system, hint)


def _check_directions(wiring: Wiring, arcs: Arcs, system: Node, problems: Problems) -> None:
    places, source, target = wiring.places, wiring.source, wiring.targets[0]
    if [places[end].name.lower() for end in (source, *wiring.targets)] != ["in", "out"]:
        if any((head, tail) not in arcs for tail, head in arcs) or any(place.need > 1 for place in places):
            problems.warn(
                f"with one-way connections or votes the order of the terminals matters: "
                f"the first, '{places[source].name}', must reach the others",
                system,
                "Write -- for a two-way connection.",
            )
        return
    for tail, head in arcs:
        if (head == source or tail == target) and (head, tail) not in arcs:
            message = f"the connection {places[tail].name} -> {places[head].name} has no effect"
            other = places[tail if head == source else head]
            problems.warn(message, other.location, "Paths start at 'in' and end at 'out'.")

"""The phases of a mission, and the stresses that they put on blocks."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

from rbd.errors import Problem, RbdError
from rbd.model.chances import to_decimal
from rbd.model.statements import Phase, Stress
from rbd.model.structure import Block, Copies, Member, Series, Standby, Subsystem, name_of, uncopied_children, walk

_ROUNDING = 1e-12  # a time that is this close to the end of a phase, relatively, is that end


def phase_ends(phases: Iterable[Phase]) -> list[float]:
    """When each phase ends, in hours from the start of the mission."""
    return [float(end) for end in accumulate(to_decimal(phase.time) for phase in phases)]


def place_in(ends: Sequence[float], time: float) -> tuple[int, float]:
    """The phase in which a time lies, and the hours since it began.

    A boundary belongs to the phase that ends there. Phases without a length are then over too.
    """
    if time > ends[-1] * (1 + _ROUNDING):
        raise RbdError(
            f"the mission ends after {ends[-1]:.12g} h, so it has no state at {time:.12g} h",
            hint="Give an earlier time or none, or ask about one system with --system.",
        )
    index = bisect_left(ends, time * (1 - _ROUNDING))
    while index + 1 < len(ends) and ends[index + 1] <= time * (1 + _ROUNDING):
        index += 1
    return index, max(min(time, ends[index]) - (ends[index - 1] if index else 0.0), 0.0)


def phases_until(phases: Sequence[Phase], time: float | None) -> tuple[Phase, ...]:
    """The mission cut off at a time."""
    if time is None:
        return tuple(phases)
    index, hours = place_in(ends := phase_ends(phases), time)
    whole = time >= ends[index] * (1 - _ROUNDING)
    return (*phases[:index], phases[index] if whole else replace(phases[index], time=hours))


def stress_factors(phases: Sequence[Phase], stresses: Iterable[Stress]) -> dict[str, tuple[float, ...]]:
    """For each block that has any stress other than 1, its stress in every phase."""
    given: dict[str, dict[str, float]] = {}
    for stress in stresses:
        for member in stress.members:
            own = given.setdefault(member, {})
            for phase, factor in stress.by_phase:
                if phase in own:
                    raise RbdError(f"the stress of '{member}' in phase '{phase}' is given twice", stress.location)
                own[phase] = factor
    factors = {name: tuple(own.get(phase.name, 1.0) for phase in phases) for name, own in given.items()}
    return {name: each for name, each in factors.items() if set(each) != {1.0}}


def check_phases(phases: Sequence[Phase], stresses: Iterable[Stress], blocks: Iterable[Block]) -> None:
    """Refuse two phases of one name, two stresses for one block and phase, and a demand that nothing could meet."""
    asking = next((phase for phase in phases if phase.demand is not None), None)
    if asking and not any(block.capacity for block in blocks):
        message = f"phase '{asking.name}' has a demand, but no block has a capacity"
        raise RbdError(message, asking.location, "Add one, such as: capacity = 100")
    first: dict[str, int] = {}
    for index, phase in enumerate(phases):
        if first.setdefault(phase.name, index) != index:
            where = phases[first[phase.name]].location
            hint = f"The first is at {where}." if where else None
            raise RbdError(f"phase '{phase.name}' is declared twice", phase.location, hint)
    stress_factors(phases, stresses)


def phase_warnings(
    phases: Sequence[Phase],
    stresses: Iterable[Stress],
    systems: Mapping[str, Subsystem],
    blocks: Mapping[str, Block],
    mission: float | None,
) -> Iterator[Problem]:
    """What is valid in a mission, but was probably not meant."""
    if not phases:
        return
    if mission is not None and abs(mission - (length := phase_ends(phases)[-1])) > _ROUNDING * length:
        message = f"the phases last {length:g} h, so the mission time of {mission:g} h holds only with --system"
        yield Problem(message, phases[0].location)
    for stress in stresses:
        if name := next((name for name in stress.members if not blocks[name].life.timed), None):
            yield Problem(f"the stress has no effect on '{name}', which has a fixed probability", stress.location)
    yield from _written_twice(phases, systems)


def unused_stresses(stresses: Sequence[Stress], phases: Sequence[Phase]) -> list[Problem]:
    """What a question about one system says, which has none of the model's `phases`."""
    message = "stresses hold in the mission only, and are not used for one system"
    return [Problem(message, stresses[0].location)] if stresses and not phases else []


def _written_twice(phases: Sequence[Phase], systems: Mapping[str, Subsystem]) -> Iterator[Problem]:
    """Copies of one thing, and different groups with one spare, that are written for different phases."""
    seen: set[Member] = set()
    copied: dict[Member, str] = {}
    spares: dict[Member, tuple[str, str]] = {}
    for phase in phases:
        new = walk(
            Series((systems.get(phase.system, Series(())),)),
            lambda node: () if node in seen else uncopied_children(node),
        )
        for node in [node for node in new if node not in seen]:
            seen.add(node)
            if isinstance(node, Copies) and (other := copied.setdefault(node.part, phase.name)) != phase.name:
                yield Problem(
                    f"these copies of '{name_of(node.part)}' in phase '{phase.name}' are not those in phase '{other}'",
                    node.location,
                    "If they are the same, write them once in a system that both phases use, or declare an array.",
                )
            for spare in node.members[node.need :] if isinstance(node, Standby) else ():
                written = f"{name_of(node)}, need = {node.need}, switch = {node.switch}"  # type: ignore[union-attr]
                other, first = spares.setdefault(spare, (phase.name, written))
                if other != phase.name and first != written:
                    yield Problem(
                        f"'{name_of(spare)}' is also a spare of another group, in phase '{other}'",
                        node.location,  # type: ignore[union-attr]
                        "Both groups run through the whole mission, and the spare serves only one of them.",
                    )

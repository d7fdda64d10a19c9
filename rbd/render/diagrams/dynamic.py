"""How each dynamic gate looks, in a block diagram and in a fault tree. A new gate needs one more case here."""

from __future__ import annotations

from typing import NamedTuple, assert_never

from rbd.model.structure import (
    Block,
    Contained,
    Fdep,
    Group,
    Mutex,
    Ordered,
    Pand,
    Por,
    Seq,
    Share,
    Standby,
    Triggered,
    member_count,
)


class GateLook(NamedTuple):
    """In a block diagram the members are branches in a frame. In a fault tree they hang under a plate."""

    caption: str  # on the frame
    word: str  # on the plate
    meaning: str  # of the plate, in the legend
    rule: str | None = None  # in the box above the plate
    running: int | None = None  # how many members run at first, if the others are spares, which are dashed
    switch: float | Block = 1.0


def look_of(gate: Group) -> GateLook:
    if isinstance(gate, Standby):
        return GateLook(
            caption=f"standby: {gate.need:,} of {member_count(gate.members):,} {'runs' if gate.need == 1 else 'run'}",
            word="spare",
            meaning="too few are left to run, or a changeover fails",
            rule=f"{gate.need:,} must run; spares wait in order",
            running=gate.need,
            switch=gate.switch,
        )
    if isinstance(gate, Share):
        return GateLook(
            caption="load sharing",
            word="share",
            meaning="all that carry a load have failed, or a changeover fails",
            switch=gate.switch,
        )
    if isinstance(gate, Seq):
        return GateLook("in turn", "seq", "all have failed, each starting to age after the one before", running=1)
    if isinstance(gate, Pand):
        return GateLook("fails if all do, in this order", "pand", "all have failed, in this order")
    if isinstance(gate, Por):
        return GateLook("fails if the first fails first", "por", "the first has failed before any other")
    if isinstance(gate, Triggered):
        return GateLook("depends", "fdep", "the first has failed, by itself or through the second")
    if isinstance(gate, Contained):
        return GateLook("recovery", "cover", "it has failed, and the failure was not contained")
    if isinstance(gate, Fdep):
        return GateLook("fdep", "fdep", "when the first fails, the others follow")
    if isinstance(gate, Ordered):
        return GateLook("ordered", "seq", "they can only fail in this order")
    if isinstance(gate, Mutex):
        return GateLook("mutex", "mutex", "at most one can fail")
    assert_never(gate)

"""How each dynamic gate looks, in a block diagram and in a fault tree. A new gate needs one more case here."""

from __future__ import annotations

from typing import NamedTuple, assert_never

from rbd.model.structure import Block, Group, Share, Standby, member_count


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
    assert_never(gate)

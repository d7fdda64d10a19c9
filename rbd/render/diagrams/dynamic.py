"""How each dynamic gate looks, in a block diagram and in a fault tree. A new gate needs one more case here."""

from __future__ import annotations

from typing import NamedTuple, assert_never

from rbd.formats.names import some
from rbd.model.diagram import Diagram
from rbd.model.structure import (
    Block,
    Contained,
    Copies,
    Fdep,
    Group,
    Mutex,
    Ordered,
    Pand,
    Por,
    Seq,
    Series,
    Share,
    Standby,
    Triggered,
    blocks_of,
    member_count,
)
from rbd.render.canvas import legend
from rbd.render.canvas.scene import Tile


class GateLook(NamedTuple):
    """In a block diagram the members are branches in a frame. In a fault tree they hang under a symbol."""

    caption: str  # on the frame
    symbol: str
    word: str  # on the symbol
    meaning: str  # of the symbol, in the legend
    rule: str | None = None  # above the symbol
    running: int | None = None  # how many members run at first, if the others wait, which are dashed
    switch: float | Block = 1.0
    numbered: bool = False  # whether the order of the members is one of failures


def look_of(gate: Group) -> GateLook:
    count = member_count(gate.members)
    if isinstance(gate, Standby):
        return GateLook(
            caption=f"standby: {gate.need:,} of {count:,} {'runs' if gate.need == 1 else 'run'}",
            symbol="spare",
            word=_warmth(gate),
            meaning="too few are left to run, or a changeover fails; spares are cold (CSP), warm (WSP) or hot (HSP)",
            rule=f"{gate.need:,} must run; spares wait in order",
            running=gate.need,
            switch=gate.switch,
        )
    if isinstance(gate, Share):
        rules = [f"{gate.need:,} of {count:,} needed"] * (gate.need > 1)
        rule = ", ".join(rules + [f"exponent {gate.exponent:.4g}"] * bool(gate.exponent))
        meaning = "too few are left to carry the load, or a changeover fails"
        return GateLook(f"load sharing{': ' * bool(rule)}{rule}", "share", "SHARE", meaning, rule, switch=gate.switch)
    if isinstance(gate, Seq):
        meaning = "all have failed, each starting to age when the one on its left has"
        return GateLook("each starts when the one before has failed", "seq", "SEQ", meaning, running=1, numbered=True)
    if isinstance(gate, Pand):
        meaning = "all have failed, from left to right"
        return GateLook("fails if all do, in this order", "pand", "PAND", meaning, numbered=True)
    if isinstance(gate, Por):
        meaning = "the leftmost has failed before any other"
        return GateLook("fails if 1 does before any other", "por", "POR", meaning, numbered=True)
    if isinstance(gate, Fdep | Triggered):
        meaning = "the trigger, which enters from the side, fails the events below; no output"
        odds = f" with the chance {gate.chance:.6g}" * (gate.chance < 1)
        return GateLook("trigger", "fdep", "PDEP" if odds else "FDEP", meaning, f"they fail too{odds}")
    if isinstance(gate, Ordered):
        rule = "can only fail in this order"
        meaning = "without an output, they can only fail from left to right"
        return GateLook(rule, "seq", "SEQ", meaning, rule, numbered=True)
    if isinstance(gate, Mutex):
        rule = "at most one can fail"
        return GateLook(rule, "mutex", "MUTEX", f"{rule}; no output", rule)
    if isinstance(gate, Contained):
        meaning = "it has failed, and with this chance the failure is not contained"
        return GateLook("recovery", "inhibit", f"{1 - gate.chance:.4g}", meaning, f"recovery {gate.chance:.6g}")
    assert_never(gate)


def _warmth(group: Standby) -> str:
    spares, before = [], 0
    for member in group.members:
        before += member.count if isinstance(member, Copies) else 1
        spares += [member] * (before > group.need)
    timed = [block for block in blocks_of(Series(tuple(spares))).values() if block.life.timed]
    if all(block.dormant is None for block in timed):
        return "CSP"
    return "HSP" if all(block.dormant == block.life for block in timed) else "WSP"


def resource_entries(diagram: Diagram) -> list[Tile]:
    """The legend's entries for the crews, the stores and the recoveries that the boxes name."""
    blocks, entries = blocks_of(Series((diagram.root, *diagram.triggers.values()))).values(), []
    for crew in diagram.crews:
        if users := some(block.name for block in blocks if (block.crew or "") == crew.name and block.repair):
            text = f"makes {crew.size:,} repair{'s' * (crew.size > 1)} at a time, for {users}"
            entries.append(legend.entry(legend.tag(f"crew {crew.name}"), text))
    for store in diagram.stores:
        if users := some(block.name for block in blocks if block.store == store.name):
            text = f"stock {store.stock:,}, lead time {store.lead_time.describe().removeprefix('lasts ')}, for {users}"
            entries.append(legend.entry(legend.tag(f"store {store.name}"), text))
    if any(block.recovery < 1 for block in blocks):
        text = "the chance that a failure is contained; otherwise it fails the whole system"
        entries.append(legend.entry(legend.tag("recovery"), text))
    return entries

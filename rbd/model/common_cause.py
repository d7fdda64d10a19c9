"""Common causes as ordinary structure: each member in series with the events that fail it.

A member's failures are shared out among its own event and the events that it has with k − 1 others. For a group of m:

    beta    1 − β alone, β with all
    MGL     ρ₁⋯ρₖ · (1 − ρₖ₊₁) / C(m−1, k−1), with ρ = 1, β, γ, δ, …, 0
    alpha   k · αₖ / Σ i·αᵢ / C(m−1, k−1), the form for non-staggered testing

The share multiplies a fixed q, or else the hazard. The models are those of the Open-PSA Model Exchange Format.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from itertools import combinations

import numpy as np

from rbd.errors import LimitError, RbdError
from rbd.model.chances import ONE, ZERO, precise
from rbd.model.diagram import CommonCause, Diagram
from rbd.model.law import Law
from rbd.model.laws import Constant, Exponential
from rbd.model.lifespan import Lifespan, Scaled, Spliced
from rbd.model.quadrature import integrate
from rbd.model.structure import (
    Block,
    Copies,
    Member,
    Series,
    Share,
    Standby,
    Structure,
    Subsystem,
    blocks_of,
    replace_blocks,
    walk,
)

MOST_EVENTS = 20_000  # in one group


@dataclass(frozen=True)
class CauseShare(Scaled):
    """The share `factor` of the failures of a member whose failure rate is not constant: its own, or an `event`."""

    event: bool

    def under_repair(self) -> Lifespan:
        """The life that makes this share of the member's failures in the long run too: its mean is theirs / `factor`.

        A scaled hazard alone would not: with a hazard that falls, the event would all but vanish. So it holds only up
        to the member's mean life. After that an event comes at a constant rate, and an own life is stretched to fit.
        """
        return _under_repair(self)


@lru_cache(maxsize=1024)
def _under_repair(law: CauseShare) -> Lifespan:
    age = law.law.mean_time()
    mean = age / law.factor
    if not 0 < age < math.inf:
        return law
    if isinstance(law.law, Constant):
        return Exponential(1 / mean) if law.event else Constant(mean)
    edges = np.unique([0.0, age, *(kink for kink in law.kinks() if kink < age)])
    early = integrate(lambda times: law.curve(times).r, edges, "the mean life").integral
    if law.event:
        return Spliced(law, age, Exponential(1.0), float(law.at(age).r) / (mean - early), mean)
    return Spliced(law, age, law, (law.mean_time() - early) / (mean - early), mean)


def _share_of(life: Law, share: Decimal, *, event: bool) -> Law:
    if isinstance(life, Lifespan) and not isinstance(life, Exponential) and 0 < share < 1:
        return CauseShare(life, float(share), event)
    return life.scaled(share)


def expand(diagram: Diagram) -> Structure:
    """The diagram's structure with every member of a common-cause group replaced by its events."""
    if not diagram.causes:
        return diagram.root
    blocks = blocks_of(diagram.root)
    copied = {name for node in walk(diagram.root) if isinstance(node, Copies) for name in blocks_of(node)}
    kept: dict[str, Decimal] = {}
    events: dict[str, list[Block]] = {}
    taken = set(blocks)
    for cause in diagram.causes:
        present = [blocks[name] for name in cause.members if name in blocks]
        if not present:
            continue
        _check(cause, present, copied)
        shares = _shares(cause)
        for block in present:
            with precise():
                kept[block.name] = kept.get(block.name, ONE) - (ONE - shares[0])
            if kept[block.name] < 0:
                raise RbdError(
                    f"the common causes of '{block.name}' add up to more than all its failures", cause.location
                )
        for members, share in _subsets(cause, shares):
            name = _event_name(cause, members, taken)
            event = replace(present[0], name=name, label=None, cost=0.0, weight=0.0, capacity=(), common=True)
            event = replace(event, life=_share_of(event.life, share, event=True), location=cause.location)
            for member in members:
                events.setdefault(member, []).append(event)

    def alone(block: Block) -> Block:
        if block.name not in events:
            return block
        return replace(block, life=_share_of(block.life, kept[block.name], event=False))

    def split(block: Block) -> Structure:
        if block.name not in events:
            return block
        return Subsystem(block.name, Series((alone(block), *events[block.name])), block.label, block.location)

    lifted: dict[Member, Structure] = {
        node: Series((replace_blocks(node, alone), *fatal))
        for node in walk(diagram.root)
        if isinstance(node, Standby | Share) and (fatal := _fatal_events(node, events))
    }
    return replace_blocks(diagram.root, split, lifted)


def _fatal_events(group: Standby | Share, events: dict[str, list[Block]]) -> list[Block]:
    """The events of a group's members, if each of them fails all members and so stands in series with the group.

    A `dormant` or `alone` rate leaves open which share of it is common, so such a group has none.
    """
    parts = [member.part if isinstance(member, Copies) else member for member in group.members]
    plain = [part for part in parts if isinstance(part, Block) and part.dormant is None and part.alone is None]
    if not plain or len(plain) < len(parts) or (isinstance(group.switch, Block) and group.switch.name in events):
        return []
    first = events.get(plain[0].name, [])
    return first if all(events.get(block.name) == first for block in plain) else []


def _check(cause: CommonCause, members: list[Block], copied: set[str]) -> None:
    first = members[0]
    for block in members[1:]:
        for what in ("life", "repair", "test_interval", "dangerous", "coverage"):
            if getattr(block, what) != getattr(first, what):
                raise RbdError(
                    f"'{first.name}' and '{block.name}' differ in their {'failure data' if what == 'life' else what}, "
                    "so no single event is the same share of the failures of both",
                    cause.location,
                    "Declare the common cause as a block of its own, in series with each of them.",
                )
    if cause.model != "beta" and (name := next((b.name for b in members if b.name in copied), None)):
        raise RbdError(
            f"'{name}' is copied, but multiple Greek letters and alpha factors hold for a group of one fixed size",
            cause.location,
            "Declare the members as an array and list them all, or use beta alone.",
        )


def _shares(cause: CommonCause) -> list[Decimal]:
    """The share of a member's failures that is its own, and that of each event with 1, 2, … other members."""
    size, factors = len(cause.members), list(cause.factors)
    with precise():
        if cause.model == "beta":
            return [ONE - factors[0], *[ZERO] * (size - 2), factors[0]]
        if len(factors) > (size if cause.model == "alpha" else size - 1):
            raise RbdError(f"{len(factors)} factors are too many for a group of {size}", cause.location)
        if cause.model == "alpha":
            total = sum(k * alpha for k, alpha in enumerate(factors, 1))
            levels = [k * alpha / total for k, alpha in enumerate(factors, 1)]
        else:
            letters = [ONE, *factors, ZERO]
            levels = [math.prod(letters[:k]) * (ONE - letters[k]) for k in range(1, len(letters))]
        return [level / math.comb(size - 1, others) for others, level in enumerate(levels)]


def _subsets(cause: CommonCause, shares: list[Decimal]) -> list[tuple[tuple[str, ...], Decimal]]:
    if cause.model == "beta":
        return [(cause.members, shares[-1])]
    sizes = [(size, share) for size, share in enumerate(shares[1:], 2) if share]
    if sum(math.comb(len(cause.members), size) for size, _ in sizes) > MOST_EVENTS:
        raise LimitError(f"this group makes more than {MOST_EVENTS:,} common-cause events", cause.location)
    return [(members, share) for size, share in sizes for members in combinations(cause.members, size)]


def _event_name(cause: CommonCause, members: tuple[str, ...], taken: set[str]) -> str:
    shown = members if len(members) <= 6 or cause.model != "beta" else (members[0], "…", members[-1])
    name = f"ccf({', '.join(shown)})"
    while name in taken:
        name += "'"
    taken.add(name)
    return name

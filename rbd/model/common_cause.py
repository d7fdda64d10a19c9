"""Common causes as ordinary structure: each member in series with the events that fail it.

A member's failures are shared out among its own event and the events that it has with k − 1 others. For a group of m:

    beta    1 − β alone, β with all
    MGL     ρ₁⋯ρₖ · (1 − ρₖ₊₁) / C(m−1, k−1), with ρ = 1, β, γ, δ, …, 0
    alpha   k · αₖ / Σ i·αᵢ / C(m−1, k−1), the form for non-staggered testing

The share multiplies a fixed q, or else the hazard. The models are those of the Open-PSA Model Exchange Format. Where
members differ, their events together take min(β · the members' geometric mean, the least of them) from each.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import combinations

from rbd.errors import LimitError, RbdError
from rbd.model.chances import ONE, ZERO, precise, to_decimal
from rbd.model.diagram import CommonCause, Diagram
from rbd.model.law import Fixed, Law
from rbd.model.laws import Constant, Exponential
from rbd.model.lifespan import Lifespan, jumps_of
from rbd.model.proof_tests import repaired_as, tested_by, tests_of
from rbd.model.shares import CommonHazard, FailureKinds, OwnHazard, share_of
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
_NOISE = Decimal("1e-30")  # what rounding leaves of a share of 0


def expand(diagram: Diagram) -> Structure:
    """The diagram's structure with every member of a common-cause group replaced by its events."""
    if not diagram.causes:
        return diagram.root
    blocks = blocks_of(diagram.root)
    copied = {name for node in walk(diagram.root) if isinstance(node, Copies) for name in blocks_of(node)}
    rests: dict[str, _Rest] = {}
    events: dict[str, list[Block]] = {}
    taken = set(blocks)
    for cause in diagram.causes:
        present = [blocks[name] for name in cause.members if name in blocks]
        if not present:
            continue
        _check(cause, present, copied)
        shares = _shares(cause)
        with precise():
            common = _Common(cause, present, ONE - shares[0])
            for block in present:
                rests.setdefault(block.name, _Rest(FailureKinds.of(block))).give(common, block)
            for names, share in _subsets(cause, shares):
                if members := [blocks[name] for name in names if name in blocks]:
                    event = common.event(_event_name(cause, names, taken), members, share)
                    for member in members:
                        events.setdefault(member.name, []).append(event)

    def alone(block: Block) -> Block:
        return rests[block.name].of(block) if block.name in events else block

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


class _Common:
    """What all events of a group take from each member: the `total`, and how much of it is of each of the `kinds`.

    Both are in the units of `weights`: a probability, failures an hour, or 1 where all have one law. Where members
    differ in `dangerous` or `coverage`, the kinds fall short of the total. The rest is detected, or else safe, as far
    as every member has such failures, and otherwise undetected. So no member loses an undetected failure.
    """

    def __init__(self, cause: CommonCause, members: list[Block], beta: Decimal) -> None:
        self.cause, self._beta = cause, beta
        laws = Counter(block.life for block in members)
        self.weights = {law: _weight(law) if len(laws) > 1 else ONE for law in laws}
        weights, kinds = [self.weights[block.life] for block in members], list(map(FailureKinds.of, members))
        betas = FailureKinds(beta if cause.beta_detected is None else cause.beta_detected, beta, beta)
        mean_beta = _geometric_mean([beta + (betas.detected - beta) * own.detected for own in kinds])
        self.total = _common(mean_beta, weights)
        amounts = [[weight * own[kind] for weight, own in zip(weights, kinds, strict=True)] for kind in range(3)]
        common = list(map(_common, betas, amounts))
        for kind, most in enumerate([min(amounts[0]), min(amounts[1]), self.total]):
            if (rest := self.total - sum(common)) > _NOISE * self.total:
                common[kind] = min(common[kind] + rest, most)
        self.kinds = FailureKinds(*common)
        self.hazard: CommonHazard | None = None
        if len(laws) > 1 and self.total and not all(isinstance(law, Fixed | Exponential) for law in laws):
            self.hazard = CommonHazard(tuple(laws), tuple(laws.values()), float(mean_beta))  # type: ignore[arg-type]

    def event(self, name: str, members: list[Block], share: Decimal) -> Block:
        """The event with that `share` of β. The first test of any member finds it, and the slowest repair mends it."""
        part, first = ONE if self.cause.model == "beta" else share / self._beta, members[0]
        if not self.hazard:
            part *= self.total and self.total / self.weights[first.life]
        repairs = {block.repair: block for block in reversed(members) if block.repair}
        slowest = repairs[max(repairs, key=_mean_time)] if len(repairs) > 1 else next(iter(repairs.values()), first)
        data = repaired_as(slowest) | tested_by(test for block in members for test in tests_of(block))
        data |= self.kinds.as_properties() | {"recovery": min(block.recovery for block in members)}
        data |= {key: max(getattr(block, key) for block in members) for key in ("repair_cost", "while_down")}
        if not (repairs or data.get("coverage")) and all(block.coverage for block in members):
            data["repair"] = Constant(0)
        life = share_of(self.hazard or first.life, part, event=True)
        return Block(name, life, common=True, stress=first.stress, location=self.cause.location, **data)


@dataclass
class _Rest:
    """What a member's groups leave of its failures: of each kind, and the share `kept` of its law less `hazards`."""

    kinds: FailureKinds
    kept: Decimal = ONE
    hazards: list[CommonHazard] = field(default_factory=list)

    def give(self, common: _Common, block: Block) -> None:
        if not common.total:
            return
        weight = common.weights[block.life]
        self.kinds = FailureKinds(*(own - lost / weight for own, lost in zip(self.kinds, common.kinds, strict=True)))
        if min(self.kinds.detected, self.kinds.safe, sum(self.kinds)) < -_NOISE:
            message = f"the common causes of '{block.name}' add up to more than all its failures"
            raise RbdError(message, common.cause.location)
        if common.hazard:
            self.hazards.append(common.hazard)
        else:
            self.kept -= common.total / weight

    def of(self, block: Block) -> Block:
        life, kept = block.life, self.kept if self.kept > _NOISE else ZERO
        if self.hazards and isinstance(life, Lifespan):
            life, kept = OwnHazard(life, float(kept), tuple(self.hazards)), ONE
        kinds = FailureKinds(*(part if part > _NOISE else ZERO for part in self.kinds))
        return replace(block, life=share_of(life, kept, event=False), **kinds.as_properties())


def _common(beta: Decimal, values: list[Decimal]) -> Decimal:
    return min(beta * _geometric_mean(values), *values)


def _geometric_mean(values: list[Decimal]) -> Decimal:
    counts = Counter(values)
    if len(counts) == 1 or ZERO in counts:
        return min(counts)
    return (sum(count * value.ln() for value, count in counts.items()) / Decimal(len(values))).exp()


def _weight(law: Law) -> Decimal:
    """A member's probability, or how often it fails in the long run."""
    if isinstance(law, Fixed):
        return law.q
    return to_decimal(law.rate if isinstance(law, Exponential) else 1 / min(_mean_time(law), 1e300))


def _mean_time(law: Law) -> float:
    return law.mean_time() if isinstance(law, Lifespan) else math.inf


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
    for block in (block for block in members if block.life != first.life):
        pair = first.life, block.life
        if not (all(isinstance(law, Fixed) for law in pair) or all(map(_has_hazard_rate, pair))):
            raise RbdError(
                f"'{first.name}' and '{block.name}' differ in their failure data, and members that differ need "
                "a fixed probability each, or a failure rate at every age each",
                cause.location,
                "Declare the common cause as a block of its own, in series with each of them.",
            )
    if cause.model != "beta" and (name := next((b.name for b in members if b.name in copied), None)):
        raise RbdError(
            f"'{name}' is copied, but multiple Greek letters and alpha factors hold for a group of one fixed size",
            cause.location,
            "Declare the members as an array and list them all, or use beta alone.",
        )


def _has_hazard_rate(law: Law) -> bool:
    return isinstance(law, Lifespan) and not jumps_of(law) and law.at(0.0).r > 0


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

"""From a diagram's structure to logic: name every independent unit, and reduce each wiring."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any, assert_never

from rbd.compile.logic import FALSE, TRUE, Logic
from rbd.compile.wirings.pieces import reduce_wiring
from rbd.errors import LimitError, RbdError, suggest
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance, Scope, Scopes, own_name
from rbd.model.law import Fixed
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Not,
    Parallel,
    Series,
    Standby,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    blocks_of,
    name_of,
    replace_blocks,
    uncopied_children,
    walk,
)
from rbd.plan.steps import Unit
from rbd.recursion import Recursive, unwind

MOST_SCOPES = 300_000  # copies that are told apart, as opposed to counted


class Lowering:
    """`root` is the diagram in `logic`, whose unit nodes index `units`.

    `n * X` is lowered once, with a count, unless its scopes are among those to `spell_out` copy by copy.
    """

    def __init__(self, diagram: Diagram, spell_out: Collection[Scopes] = (), *, exact: bool = True) -> None:
        self.logic = Logic()
        self.units: list[Unit] = []
        self.events: list[int] = []  # the nodes of common-cause events
        self.obstacles: list[RbdError] = []  # why the units are not independent after all
        self._diagram, self._spell_out = diagram, spell_out
        self._done: dict[tuple[Any, Scopes], int] = {}
        self._scopes_made = 0
        self._owners: dict[tuple[str, Scopes], Group] = {}
        self._instance = Instance.of(diagram)
        self.root = unwind(self._lower(self._instance.root, ()))
        self._check_failed()
        self.obstacles += [_used_elsewhere(key[0], group) for key, group in self._owners.items() if key in self._done]
        if self.obstacles and exact:
            raise self.obstacles[0]

    @property
    def has_copies(self) -> bool:
        return self._scopes_made > 0

    def _lower(self, node: Structure, scopes: Scopes) -> Recursive[int]:
        if isinstance(node, Block):
            return self._block(node, scopes)
        if (node, scopes) not in self._done:
            if isinstance(node, Subsystem):
                lowered = yield self._lower(node.part, scopes)
                lowered = FALSE if self._instance.is_down(node.name, scopes) else lowered
            elif isinstance(node, Not):
                lowered = self.logic.negation((yield self._lower(node.part, scopes)))
            elif isinstance(node, Wiring):
                lowered = yield self._wiring(node, scopes)
            elif isinstance(node, Group):
                lowered = self._group(node, scopes)
            elif isinstance(node, Series | Parallel | Vote):
                kind = "vote" if isinstance(node, Vote) else "series" if isinstance(node, Series) else "parallel"
                members = yield self._members(node, scopes)
                lowered = self.logic.gate(kind, node.need if isinstance(node, Vote) else 0, members)
            else:
                assert_never(node)
            self._done[node, scopes] = lowered
        return self._done[node, scopes]

    def _members(self, owner: Series | Parallel | Vote, scopes: Scopes) -> Recursive[list[tuple[int, int, Any]]]:
        lowered: list[tuple[int, int, Any]] = []
        for position, member in enumerate(owner.members):
            if isinstance(member, Block):
                lowered.append((self._block(member, scopes), 1, None))
            elif isinstance(member, Copies):
                for scope in self._told_apart(member, self._instance.runs(owner, position, scopes), scopes):
                    inner = self._instance.enter(member, scopes, scope)
                    part = yield self._lower(member.part, inner)
                    lowered.append((part, scope.size, (inner, self.events)))
            else:
                lowered.append(((yield self._lower(member, scopes)), 1, None))
        return lowered

    def _told_apart(self, copies: Copies, runs: list[Scope], scopes: Scopes) -> Iterator[Scope]:
        for run in runs:
            spelt = (*scopes, run) in self._spell_out
            self._count_scopes(run.size if spelt else 1, copies)
            yield from run.one_by_one() if spelt else (run,)

    def _count_scopes(self, count: int, copies: Copies) -> None:
        self._scopes_made += count
        if self._scopes_made > MOST_SCOPES:
            message = f"this needs more than {MOST_SCOPES:,} copies told apart, which is the limit"
            raise LimitError(message, copies.location)

    def _block(self, block: Block, scopes: Scopes) -> int:
        key = block.name, () if block.common else scopes
        if key not in self._done:
            self._done[key] = self._unit(_unit_of(block, key[1]))
            if block.common and self._done[key] != FALSE:
                self.events.append(self._done[key])
        return self._done[key]

    def _unit(self, unit: Unit) -> int:
        if self._instance.is_down(unit.own_name, unit.scopes):
            return FALSE
        self.units.append(unit)
        return self.logic.unit(len(self.units) - 1)

    def _wiring(self, wiring: Wiring, scopes: Scopes) -> Recursive[int]:
        parts = []
        for place in wiring.places:
            if isinstance(place.part, Block):
                parts.append(self._block(place.part, scopes))
            else:
                parts.append(TRUE if place.part is None else (yield self._lower(place.part, scopes)))
        return reduce_wiring(self.logic, wiring, parts)

    def _group(self, group: Group, scopes: Scopes) -> int:
        """A standby or load-sharing group is one unit, since its members depend on each other."""
        if isinstance(group.switch, Subsystem) or any(block.common for block in blocks_of(group).values()):
            message = f"'{name_of(group)}' holds a block with a common cause, which has no exact solution here"
            hint = "Put the common cause in series with the group as a block of its own, or use 'rbd simulate'."
            self.obstacles.append(RbdError(message, group.location, hint))
        own = _uncopied_blocks(group)
        for name in own:
            if self._owners.setdefault((name, scopes), group) is not group:
                self.obstacles.append(_used_elsewhere(name, group))
        down = {name for name in own if self._instance.is_down(name, scopes)}
        if copied := down & {name for node in walk(group) if isinstance(node, Copies) for name in blocks_of(node)}:
            raise RbdError(
                f"'{min(copied)}' cannot be taken down alone: its group also holds copies of it", group.location
            )
        left = sum(m.count if isinstance(m, Copies) else name_of(m) not in down for m in group.members)
        if down and left < (group.need if isinstance(group, Standby) else 1):
            return FALSE
        never = Fixed.failing(1)
        source: Any = replace_blocks(group, lambda b: Block(b.name, never, b.label) if b.name in down else b)
        return self._unit(Unit(source, name_of(group), scopes))

    def _check_failed(self) -> None:
        for name in sorted(self._instance.unmatched):
            known = [unit.copy_name([0] * len(unit.scopes)) for unit in self.units]
            copy = next((k for k in known if name in (k.split("#")[0], k.rpartition(".")[2])), None)
            hint = f"Name one of its copies, such as '{copy}'." if copy else suggest(name, known)
            raise RbdError(f"system '{self._diagram.name}' has no block '{name}' to take down", hint=hint)


def check_failed(diagram: Diagram) -> None:
    """Refuse a name in `diagram.failed` that is not in the system."""
    Lowering(diagram, exact=False)


def _unit_of(block: Block, scopes: Scopes) -> Unit:
    return Unit(block, own_name(block.name, scopes), scopes)


def _uncopied_blocks(group: Group) -> dict[str, Block]:
    parts = walk(group, uncopied_children)
    return {block.name: block for block in parts if isinstance(block, Block)}


def _used_elsewhere(name: str, group: Group) -> RbdError:
    return RbdError(
        f"'{name}' belongs to '{name_of(group)}' and is also used outside it; "
        "its life depends on the group, so the two cannot be solved independently",
        group.location,
        f"Use a separate block for the other position, or name the whole group: system pair = {name_of(group)}",
    )

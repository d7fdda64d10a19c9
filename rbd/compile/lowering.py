"""From a diagram's structure to logic: name every independent unit, and reduce each wiring."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, assert_never

from rbd.compile.dynamic_modules import Repair, has_groups, is_tied_by_repair, isolate
from rbd.compile.factoring import factored
from rbd.compile.logic import FALSE, TRUE, Logic
from rbd.compile.wirings.pieces import reduce_wiring
from rbd.errors import LimitError, RbdError, suggest
from rbd.model.dependence import without_repair
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance, Scope, Scopes, expand, own_name
from rbd.model.law import Fixed
from rbd.model.proof_tests import with_modes
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    LoadGroup,
    Not,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    member_count,
    walk,
)
from rbd.plan.steps import Unit
from rbd.recursion import Recursive, unwind

MOST_SCOPES = 300_000  # copies that are told apart, as opposed to counted


class Lowering:
    """`root` is the diagram in `logic`, whose unit nodes index `units`.

    `n * X` is lowered once, with a count, unless its scopes are among those to `spell_out` copy by copy.
    """

    def __init__(self, diagram: Diagram, spell_out: Collection[Scopes] = (), repair: Repair = None) -> None:
        self.logic = Logic()
        self.units: list[Unit] = []
        self.events: list[int] = []  # the nodes of common-cause events
        self._diagram, self._spell_out = diagram, spell_out
        self._done: dict[tuple[Any, Scopes], int] = {}
        self._scopes_made = 0
        expanded = expand(diagram)
        nodes = list(walk(expanded))
        self.changes_with_repair = repair is None and is_tied_by_repair(nodes)
        if repair or self.changes_with_repair:
            expanded = with_modes(expanded) if repair else without_repair(expanded)
        root, self._modules = isolate(expanded, repair) if repair or has_groups(nodes) else (expanded, {})
        self._instance = Instance(root, diagram.failed)
        self.root = factored(self.logic, unwind(self._lower(root, ())))
        self._check_failed()

    @property
    def has_copies(self) -> bool:
        return self._scopes_made > 0

    def _lower(self, node: Structure, scopes: Scopes) -> Recursive[int]:
        if isinstance(node, Block):
            return self._block(node, scopes)
        if (node, scopes) not in self._done:
            if node in self._modules or isinstance(node, Group):
                lowered = self._module(node, scopes)
            elif isinstance(node, Subsystem):
                lowered = yield self._lower(node.part, scopes)
                lowered = FALSE if self._instance.is_down(node.name, scopes) else lowered
            elif isinstance(node, Not):
                lowered = self.logic.negation((yield self._lower(node.part, scopes)))
            elif isinstance(node, Wiring):
                lowered = yield self._wiring(node, scopes)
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
        if (
            block.chances == (1,)
            and block.capacity[0]
            and not self._instance.is_down(own_name(block.name, scopes), scopes)
        ):
            return TRUE  # a limit that never fails, such as a graph's link that has only a capacity
        node = self._done.get(key)
        if node is None:
            name, inside = key
            node = self._done[key] = self._unit(Unit(block, own_name(name, inside) if inside else name, inside))
            if block.common and node != FALSE:
                self.events.append(node)
        return node

    def _unit(self, unit: Unit) -> int:
        if self._diagram.failed and self._instance.is_down(unit.own_name, unit.scopes):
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

    def _module(self, module: Structure, scopes: Scopes) -> int:
        source = self._instance.taken_down(module, scopes)
        if source is not module and _never_works(source):
            return FALSE
        return self._unit(Unit(source, self._modules[module], scopes))

    def _check_failed(self) -> None:
        for name in sorted(self._instance.unmatched):
            known = [unit.copy_name([0] * len(unit.scopes)) for unit in self.units]
            copy = next((k for k in known if name in (k.split("#")[0], k.rpartition(".")[2])), None)
            hint = f"Name one of its copies, such as '{copy}'." if copy else suggest(name, known)
            raise RbdError(f"system '{self._diagram.name}' has no block '{name}' to take down", hint=hint)


def check_failed(diagram: Diagram) -> None:
    """Refuse a name in `diagram.failed` that is not in the system."""
    Lowering(replace(diagram, phases=(), stresses=(), demand=None))


def _never_works(source: Structure) -> bool:
    """Whether so much of a group is taken down that too few members are left."""
    if not isinstance(source, LoadGroup):
        return isinstance(source, Block)
    members = (
        member for member in source.members if not (isinstance(member, Block) and member.life == Fixed.failing(1))
    )
    return member_count(members) < getattr(source, "need", 1)

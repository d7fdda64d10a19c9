"""Structures as formulas, with no more brackets than they need."""

from __future__ import annotations

from itertools import groupby
from typing import assert_never

from rbd.language.writing.blocks import argument_text
from rbd.language.writing.names import Names
from rbd.language.writing.spelling import BREAK, COMMA, spell, spell_all
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Subsystem,
    Vote,
    Wiring,
    gate_of,
)

ALWAYS, NEVER = "series()", "parallel()"

_CHOICE, _CHAIN, _NOT, _VOTE, _ATOM = range(5)  # how tightly each binds
_LONGEST_CHAIN = 4  # members of one array that are still written one by one


class Formulas:
    """`helpers` collects the one-line systems that a statement turns out to need."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.helpers: list[str] = []

    def helper(self, wish: str, formula: str) -> str:
        """The name of a new system with this formula."""
        name = self.names.fresh(wish)
        self.helpers.append(f"system {spell(name)} = {formula}")
        return name

    def refer(self, node: Member, binding: int = _CHOICE) -> str:
        """`node` by its name if it has one, for a position that binds this tightly."""
        return spell(self.names.of[node]) if node in self.names.of else self.define(node, binding)

    def define(self, node: Member, binding: int = _CHOICE) -> str:
        """What `node` consists of."""
        if isinstance(node, Copies):
            return f"{node.count} * {self.refer(node.part, _ATOM)}"
        if isinstance(node, Not):
            text, own = f"not {self.refer(node.part, _NOT)}", _NOT
        elif isinstance(node, Series | Parallel):
            members = self._flattened(node)
            listed = self._listed(members)
            copies = any(isinstance(member, Copies) for member in members)
            if copies or not members or len(members) - len(listed) >= _LONGEST_CHAIN:
                return f"{type(node).__name__.lower()}({COMMA.join(self._written(listed))})"
            if len(members) == 1:
                return self.refer(members[0], binding)
            sign, own = ("->", _CHAIN) if isinstance(node, Series) else ("|", _CHOICE)
            text = f" {sign}{BREAK}".join(self.refer(member, own + 1) for member in members)
        elif isinstance(node, Vote | Group):
            text, own = self._counted(node)
        elif isinstance(node, Block | Subsystem | Wiring):
            raise TypeError(f"a {type(node).__name__} is referred to by its name")
        else:
            assert_never(node)
        return f"({text})" if own < binding else text

    def _counted(self, node: Vote | Group) -> tuple[str, int]:
        need = getattr(node, "need", 1)
        if not node.members or (need > len(node.members) and not any(isinstance(m, Copies) for m in node.members)):
            return NEVER if need > 0 else ALWAYS, _ATOM
        arguments = self._written(self._listed([self._unwrapped(member) for member in node.members]))
        if isinstance(node, Vote):
            return f"{max(need, 0)} of ({COMMA.join(arguments)})", _VOTE
        arguments += [argument_text(option, value) for option, value in gate_of(node).given(node)]
        return f"{gate_of(node).name}({COMMA.join(arguments)})", _ATOM

    def _flattened(self, node: Series | Parallel) -> list[Member]:
        """The members, with those of its own kind of list in their place, and none twice."""
        members: dict[object, Member] = {}
        stack = list(reversed(node.members))
        while stack:
            member = stack.pop()
            if type(member) is type(node) and member not in self.names.of:
                stack += reversed(member.members)
            else:
                member = self._unwrapped(member)
                members.setdefault(self.names.of.get(member) or len(members), member)
        return list(members.values())

    def _unwrapped(self, member: Member) -> Member:
        """What is in a list of one."""
        if isinstance(member, Series | Parallel) and member not in self.names.of:
            inner = self._flattened(member)
            if len(inner) == 1 and not isinstance(inner[0], Copies):
                return inner[0]
        return member

    def _listed(self, members: list[Member]) -> list[Member | str]:
        """The members of a list, those with names as text. One that stands twice gets a second name."""
        seen: set[str] = set()
        listed: list[Member | str] = []
        for named, run in groupby(members, self.names.of.__contains__):
            if not named:
                listed += run
                continue
            names = []
            for name in map(self.names.of.__getitem__, run):
                names.append(self.helper(name, spell(name)) if name in seen else name)
                seen.add(name)
            listed += spell_all((name, None) for name in names)
        return listed

    def _written(self, listed: list[Member | str]) -> list[str]:
        return [member if isinstance(member, str) else self.define(member) for member in listed]

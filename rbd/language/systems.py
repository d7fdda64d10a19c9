"""Systems, from their declarations: the structure that a formula says."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from rbd.errors import RbdError
from rbd.language import syntax
from rbd.language.arguments import split_arguments
from rbd.language.doubts import doubt_list, doubt_size
from rbd.language.numbers import Variables
from rbd.language.scope import Scope, describe_circle
from rbd.language.syntax import Binary, Braces, Call, Chain, Choice, KOf, Name, Negation, Node, bare, has_range
from rbd.language.wiring import WiringReader
from rbd.model.structure import (
    Block,
    Copies,
    Member,
    Not,
    Parallel,
    Series,
    Share,
    Standby,
    Structure,
    Subsystem,
    Vote,
    member_count,
)
from rbd.recursion import Recursive, unwind

LISTS = {"series": (), "parallel": (), "standby": ("need", "switch"), "share": ("switch",)}

_MISSING = Series(())  # stands for what has a mistake, so that the rest is still checked

Listed = list[tuple[Member, Node]]


class Systems:
    """A system is built when it is first used. `searching` makes a list with too few members never work."""

    def __init__(self, blocks: Mapping[str, Block], scope: Scope, *, searching: bool) -> None:
        self.blocks, self.scope, self.searching = blocks, scope, searching
        self.declared: dict[str, tuple[syntax.System, Variables]] = {}
        self.has_copied_systems = False
        self._problems, self._texts = scope.problems, scope.texts
        self._built: dict[str, Subsystem] = {}
        self._pending: dict[str, None] = {}
        self._groups: dict[tuple, Structure] = {}

    def read(self, statements: Iterable[syntax.System]) -> dict[str, Subsystem]:
        """Every system by name, in written order."""
        for statement in statements:
            where = self._texts.locate(statement.declared)
            for member, variables in self.scope.declared(statement.declared.name, statement.body):
                if self.scope.declare(member, "system", where):
                    self.declared[member] = statement, variables
        return {name: self._built.get(name) or unwind(self._system(name)) for name in self.declared}

    def part(self, name: str, node: Name) -> Recursive[Structure]:
        """The block or the system of that name."""
        if found := self.blocks.get(name) or self._built.get(name):
            return found
        with self._problems:
            if name in self._pending:
                circle = [*self._pending, name]
                raise self._texts.error(f"'{name}' uses itself: {describe_circle(circle[circle.index(name) :])}", node)
            if name not in self.declared:
                raise self._unknown(name, node)
            return (yield self._system(name))
        return _MISSING

    def structure(self, node: Node, variables: Variables) -> Recursive[Structure]:
        """What a formula says. A mistake is noted, not raised."""
        with self._problems:
            return (yield from self._structure(bare(node), variables))
        return _MISSING

    def _unknown(self, name: str, node: Name) -> RbdError:
        error = self.scope.unknown(
            name, node, "block", self.blocks, self.declared, hint="Declare it with 'block' or 'system'."
        )
        if name.lower() in ("in", "out") and name not in self.scope.kinds:
            hint = "'in' and 'out' belong to a wiring, which stands in braces: system plant { in -> A -> out }"
            return self._texts.error(error.message, node, hint)
        return error

    def _system(self, name: str) -> Recursive[Subsystem]:
        statement, variables = self.declared[name]
        self._pending[name] = None
        if isinstance(statement.body, Braces):
            part = yield WiringReader(name, statement, self).read(variables)
        else:
            part = yield self.structure(statement.body, variables)
        del self._pending[name]
        self._built[name] = Subsystem(name, part or _MISSING, statement.declared.label, self.scope.kinds[name][1])
        return self._built[name]

    def _structure(self, node: Node, variables: Variables) -> Recursive[Structure]:
        if isinstance(node, Name):
            if has_range(node):
                hint = "Write series({0}), parallel({0}) or k of ({0}).".format(self._texts.quote(node))
                raise self._texts.error("a range of members stands only inside a list", node, hint)
            return (yield from self.part(self.scope.name(node, variables), node))
        if isinstance(node, Chain | Choice):
            if isinstance(node, Chain) and "--" in node.links:
                hint = "Write -> for series, or wire the system in braces: system plant { in -> A -- B -> out }"
                self._problems.error("'--' belongs to a wiring", node, hint)
            kind = Series if isinstance(node, Chain) else Parallel
            return kind(self._distinct((yield from self._members(node.members, variables, node)), kind))
        if isinstance(node, KOf):
            return (yield from self._vote(node, variables))
        if isinstance(node, Negation):
            return Not((yield self.structure(node.operand, variables)))
        if isinstance(node, Call) and node.function in LISTS:
            return (yield from self._call(node, variables))
        raise self._not_a_structure(node)

    def _members(self, nodes: Sequence[Node], variables: Variables, within: Node | None = None) -> Recursive[Listed]:
        """The members of a list or, `within` a chain or a choice, its operands."""
        members: Listed = []
        for written in nodes:
            node = bare(written)
            if type(node) is Name and not node.indices and node.text in self.blocks:
                members.append((self.blocks[node.text], node))
                continue
            with self._problems:
                if isinstance(node, Binary) and node.operator == "*":
                    if within:
                        raise self._loose_copies(node, within)
                    members.append(((yield from self._copies(node, variables)), node))
                elif isinstance(node, Name) and not within:
                    for name, _ in self.scope.members(node, variables, "listed members"):
                        members.append((self.blocks.get(name) or (yield from self.part(name, node)), node))
                else:
                    members.append(((yield self.structure(node, variables)), node))
                continue
            members.append((_MISSING, node))
        return members

    def _copies(self, node: Binary, variables: Variables) -> Recursive[Member]:
        if isinstance(bare(node.right), syntax.Number):
            quote = self._texts.quote
            hint = f"The number comes first: {quote(node.right)} * {quote(node.left)}"
            raise self._texts.error(f"expected a block or a system to copy, not {quote(node.right)}", node.right, hint)
        part = yield self.structure(node.right, variables)
        count = self.scope.whole(node.left, variables, "the number of copies")
        self.has_copied_systems |= not isinstance(part, Block)
        return _MISSING if part is _MISSING else Copies(count, part, self._texts.locate(node))

    def _distinct(self, listed: Listed, kind: type) -> tuple[Member, ...]:
        """The members, of which none may stand twice."""
        members = tuple([member for member, _ in listed])
        keys = [(type(m), m.members) if type(m) in (Series, Parallel) and m.members else m for m in members]  # type: ignore[union-attr]
        if len(set(keys)) < len(keys):
            seen = set()
            for key, (member, node) in zip(keys, listed, strict=True):
                if key in seen and member is not _MISSING:
                    self._repeated(member, node, keys.count(key), kind, alone=len(set(keys)) == 1)
                    break
                seen.add(key)
        return members

    def _repeated(self, member: Member, node: Node, count: int, kind: type, *, alone: bool) -> None:
        """An error, unless it is a formula, or mirrored in a longer series where that does no harm."""
        named = isinstance(member, Block | Subsystem)
        name = self._texts.quote(node) if not named or not has_range(node) else member.name  # type: ignore[union-attr]
        copies = f"{count} * {name if named else f'({name})'}"
        example = "k of " if kind is Vote else kind.__name__.lower()
        hint = f"For independent copies write {copies} in a list, as in {example}({copies})."
        report = self._problems.error if named and (kind is not Series or alone) else self._problems.warn
        report(f"'{name}' stands here {count} times, and is the same component each time", node, hint)

    def _vote(self, node: KOf, variables: Variables) -> Recursive[Structure]:
        listed, _ = split_arguments(node.members, (), "option", self._problems)
        members = self._distinct((yield from self._members(listed, variables)), Vote)
        if isinstance(node.need, Binary) and node.need.operator == "*":
            left, right = self._texts.quote(node.need.left), self._texts.quote(node.need.right)
            hint = f"Write ({left} * {right}) of (…), or {left} * ({right} of (…)) for copies of the vote."
            raise self._texts.error("a product before 'of' can be read in two ways", node.need, hint)
        need = self.scope.whole(node.need, variables, "the number that must work")
        self._has_enough(need, members, node.need)
        return Vote(need, members)

    def _has_enough(self, need: int, members: tuple[Member, ...], node: Node) -> bool:
        size = member_count(members)
        if size < need and not self.searching and _MISSING not in members:
            message = f"{need} must work, but the list has {size}"
            if any(isinstance(member, Copies) for member in members):
                self._problems.warn(message + ", so it never works", node)
            else:
                hint = "Its members stand between commas, as in 2 of (A, B, C), 2 of (P[1..3]) or 2 of (3 * P)."
                self._problems.error(message, node, hint if size == 1 else None)
        return size >= need

    def _call(self, node: Call, variables: Variables) -> Recursive[Structure]:
        listed, options = split_arguments(node.arguments, LISTS[node.function], "option", self._problems)
        kind = {"series": Series, "parallel": Parallel, "standby": Standby, "share": Share}[node.function]
        members = self._distinct((yield from self._members(listed, variables)), kind)
        if _MISSING not in members:
            doubt_list(node, variables, self._problems)
        if kind in (Series, Parallel):
            return Series(members) if kind is Series else Parallel(members)
        need = self.scope.whole(options["need"].value, variables, "'need'", least=1) if "need" in options else 1
        switch = self._switch(options["switch"].value, variables, members) if "switch" in options else 1.0
        if not self._has_enough(need, members, node):
            return Vote(need, members)
        where = self._texts.locate(node)
        group = Standby(members, need, switch, where) if kind is Standby else Share(members, switch, where)
        return self._groups.setdefault((kind, members, need, switch), group)  # written twice, it is one group

    def _switch(self, node: Node, variables: Variables, members: tuple[Member, ...]) -> float | Block:
        inner = bare(node)
        if isinstance(inner, Name) and inner.text not in variables:
            name = self.scope.name(inner, variables)
            if name in self.blocks:
                if self.blocks[name] in members:
                    raise self._texts.error(f"'{name}' cannot be both a member and the switch", node)
                return self.blocks[name]
            if self.scope.kinds.get(name, ("",))[0] != "number":
                raise self.scope.unknown(name, inner, "block or number", self.blocks, self.scope.kinds)
        doubt_size("switch", node, self._problems)
        return float(self.scope.number(node, variables, "probability", "'switch'"))

    def _loose_copies(self, node: Binary, within: Node) -> RbdError:
        quote = self._texts.quote
        hint = f"Write series({quote(node)}) or parallel({quote(node)})."
        if within.start == node.start and within is not node:
            whole = f"{quote(node.left)} * ({quote(Node(node.right.start, within.end))})"
            hint = f"{hint} To copy the whole, write {whole} in a list."
        return self._texts.error("copies stand only as members of a list", node, hint)

    def _not_a_structure(self, node: Node) -> RbdError:
        quote, hint = self._texts.quote, None
        if isinstance(node, Binary) and node.operator == "*" and quote(node.left) not in self.blocks:
            return self._loose_copies(node, node)
        if isinstance(node, Call):
            hint = self._problems.suggest(node.function, LISTS) or f"The lists are {', '.join(LISTS)} and k of (…)."
        elif isinstance(node, syntax.Listing):
            hint = f"Write series{quote(node)} or parallel{quote(node)}."
        elif isinstance(node, Binary) and isinstance(node.right, Binary) and node.right.operator == "*":
            count = quote(Node(node.start, node.right.left.end))
            hint = f"Write ({count}) * {quote(node.right.right)}."
        elif isinstance(node, Binary) and node.operator == "-" and " " not in quote(node):
            hint = f'A name with a hyphen stands in quotes: "{quote(node)}". Series is written with ->.'
        elif isinstance(node, Binary):
            hint = "Write A -> B for series and A | B for parallel."
        elif isinstance(node, syntax.Number | syntax.Scaled):
            hint = f"Declare a block with this value and use its name. An option has a name too: switch = {quote(node)}"
        return self._texts.error(f"expected a block or a system, not '{quote(node)}'", node, hint)

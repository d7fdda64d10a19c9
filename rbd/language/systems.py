"""Systems, from their declarations: the structure that a formula says."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from rbd.errors import RbdError
from rbd.language import syntax
from rbd.language.arguments import read_value, split_arguments
from rbd.language.lints import lint_list
from rbd.language.numbers import Variables
from rbd.language.scope import ModelScope, describe_circle
from rbd.language.syntax import Binary, Braces, Call, Chain, Choice, KOf, Name, Negated, Node, bare, has_range
from rbd.language.wiring import WiringReader
from rbd.model.kinds import COUNT
from rbd.model.structure import (
    GATES,
    Block,
    Copies,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Vote,
    gate_of,
)
from rbd.model.template import WholeArray, bound, parameters_in
from rbd.recursion import Recursive, unwind

_MISSING = Series(())  # stands for what has a mistake, so that the rest is still checked

Listed = list[tuple[Member, Node]]


class Systems:
    """A system is built when it is first used. `searching` makes a list with too few members never work.

    `unbound` says that the systems are those of a `Template`, and `shapes` is that field of it.
    """

    def __init__(self, scope: ModelScope, *, searching: bool) -> None:
        self.blocks, self.scope, self.searching = scope.blocks, scope, searching
        self.unbound = False
        self.shapes: dict[str, frozenset[str]] = {}
        self.declared: dict[str, tuple[syntax.SystemStatement, Variables]] = {}
        self.has_copied_systems = False
        self._problems, self._texts = scope.problems, scope.texts
        self._built: dict[str, Subsystem] = {}
        self._pending: dict[str, None] = {}
        self._groups: dict[tuple, list[Any]] = {}

    def read(self, statements: Iterable[syntax.SystemStatement]) -> dict[str, Subsystem]:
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
        self._pending[name], before = None, len(self.scope.indexing)
        if isinstance(statement.body, Braces):
            part = yield WiringReader(name, statement, self).read(variables)
        else:
            part = yield self.structure(statement.body, variables)
        del self._pending[name]
        self.shapes[name] = frozenset(self.scope.indexing[before:])
        self.scope.indexing[before:] = self.shapes[name]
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
        if isinstance(node, Negated):
            return Not((yield self.structure(node.operand, variables)))
        if isinstance(node, Call) and node.function in GATES:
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
                elif not (within or variables) and (array := self._whole_array(node)):
                    members.append((array, node))
                elif isinstance(node, Name) and not within:
                    for name, _ in self.scope.members(node, variables, "listed members"):
                        members.append((self.blocks.get(name) or (yield from self.part(name, node)), node))
                else:
                    members.append(((yield self.structure(node, variables)), node))
                continue
            members.append((_MISSING, node))
        return members

    def _whole_array(self, node: Node) -> Any:
        arrays = self.scope.whole_arrays
        if array := arrays and has_range(node) and arrays.get(self._texts.quote(node)):
            self.scope.spend(len(array.members), "listed members", node)
            self.unbound = True
        return array

    def _kept(self, value: Any) -> Any:
        """A count or an option as a structure holds it: unbound only if it depends on a parameter."""
        varies = bool(parameters_in(value))
        self.unbound |= varies
        return value if varies else bound(value)

    def _copies(self, node: Binary, variables: Variables) -> Recursive[Member]:
        if isinstance(bare(node.right), syntax.Number):
            quote = self._texts.quote
            hint = f"The number comes first: {quote(node.right)} * {quote(node.left)}"
            raise self._texts.error(f"expected a block or a system to copy, not {quote(node.right)}", node.right, hint)
        part = yield self.structure(node.right, variables)
        count = self._kept(self.scope.number(node.left, variables, COUNT, "the number of copies"))
        self.has_copied_systems |= not isinstance(part, Block)
        return _MISSING if part is _MISSING else Copies(count, part, self._texts.locate(node))

    def _distinct(self, listed: Listed, kind: type) -> tuple[Member, ...]:
        """The members, of which none may stand twice."""
        members = tuple([member for member, _ in listed])
        if self.scope.whole_arrays:
            listed = [(each, node) for member, node in listed for each in _spelt_out([member])]
        keys = [(type(m), m.members) if type(m) in (Series, Parallel) and m.members else m for m, _ in listed]  # type: ignore[union-attr]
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
        listed, _ = split_arguments(node.members, "option", self._problems)
        members = self._distinct((yield from self._members(listed, variables)), Vote)
        if isinstance(node.need, Binary) and node.need.operator == "*":
            left, right = self._texts.quote(node.need.left), self._texts.quote(node.need.right)
            hint = f"Write ({left} * {right}) of (…), or {left} * ({right} of (…)) for copies of the vote."
            raise self._texts.error("a product before 'of' can be read in two ways", node.need, hint)
        need = self._kept(self.scope.number(node.need, variables, COUNT, "the number that must work"))
        self._check_size(bound(need), members, node.need)
        return Vote(need, members)

    def _check_size(self, need: int, members: tuple[Member, ...], node: Node) -> None:
        size = sum(bound(member.count) if isinstance(member, Copies) else 1 for member in _spelt_out(members))
        self.unbound |= size < need  # binding makes such a group one that never works
        if size < need and not self.searching and _MISSING not in members:
            message = f"{need} must work, but the list has {size}"
            if any(isinstance(member, Copies) for member in members):
                self._problems.warn(message + ", so it never works", node)
            else:
                hint = "Its members stand between commas, as in 2 of (A, B, C), 2 of (P[1..3]) or 2 of (3 * P)."
                self._problems.error(message, node, hint if size == 1 else None)

    def _call(self, node: Call, variables: Variables) -> Recursive[Structure]:
        form = GATES[node.function]
        listed, named = split_arguments(node.arguments, "option", self._problems, form)
        members = self._distinct((yield from self._members(listed, variables)), form.make)
        if _MISSING not in members:
            lint_list(node, variables, self._problems)
        options = {}
        for name, option in named.items():
            value = read_value(form.by_name[name], option.value, variables, self.scope, f"'{name}'")
            if isinstance(value, Block) and value in _spelt_out(members):
                raise self._texts.error(f"'{value.name}' cannot be both a member and the {name}", option.value)
            options[form.by_name[name].field] = self._kept(value)
        if not issubclass(form.make, Group):
            return form.make(members, **options)
        self._check_size(bound(options.get("need", 1)), members, node)
        return self._one_group(form.make(members, **options, location=self._texts.locate(node)))

    def _one_group(self, group: Any) -> Structure:
        """A group that is written twice is one group. Whether two are the same may depend on their parameters."""

        def options(other: Any) -> tuple:
            return tuple(getattr(other, field) for field in gate_of(other).by_field)

        alike = self._groups.setdefault((type(group), _spelt_out(group.members)), [])
        alike.append(group)
        if len(alike) > 1:
            self.scope.indexing += parameters_in(options(alike[0]) + options(group))
        return next(other for other in alike if bound(options(other)) == bound(options(group)))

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
            hint = self._problems.suggest(node.function, GATES) or f"The lists are {', '.join(GATES)} and k of (…)."
        elif isinstance(node, syntax.Listing):
            hint = f"Write series{quote(node)} or parallel{quote(node)}."
        elif isinstance(node, Binary) and isinstance(node.right, Binary) and node.right.operator == "*":
            count = quote(Node(node.start, node.right.left.end))
            hint = f"Write ({count}) * {quote(node.right.right)}."
        elif isinstance(node, Binary) and node.operator == "-" and " " not in quote(node):
            hint = f'A name with a hyphen stands in quotes: "{quote(node)}". Series is written with ->.'
        elif isinstance(node, Binary):
            hint = "Write A -> B for series and A | B for parallel."
        elif isinstance(node, syntax.Number | syntax.WithUnit):
            hint = f"Declare a block with this value and use its name. An option has a name too: switch = {quote(node)}"
        return self._texts.error(f"expected a block or a system, not '{quote(node)}'", node, hint)


def _spelt_out(members: Iterable[Any]) -> tuple[Member, ...]:
    return tuple([each for member in members for each in (member.members if type(member) is WholeArray else [member])])

"""A wiring, from the statements between a system's braces."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from rbd.language import syntax
from rbd.language.arguments import split_arguments
from rbd.language.lints import lint_list
from rbd.language.numbers import Variables
from rbd.language.problems import Spoiled
from rbd.language.scope import ModelScope
from rbd.language.syntax import Binary, Braces, Call, Chain, Choice, Name, Node, bare, has_range
from rbd.language.wiring_checks import check_flow, check_shortcuts
from rbd.model.kinds import POSITIVE_COUNT, Argument, Form
from rbd.model.structure import Block, Copies, Not, Place, Structure, Subsystem, Wiring, walk
from rbd.recursion import Recursive, unwind

Ends = tuple[list[int], list[int]]  # the places where a piece of wiring is entered, and where it is left

_JUNCTION = Form("node", Place, (Argument("need", POSITIVE_COUNT, synonyms="k"),))


@dataclass(slots=True)
class _PendingPlace:
    """A place before its part is known. It has `variables` if it holds a formula, and no `need` unless a junction."""

    name: str
    node: Node
    need: int | None = None
    label: str | None = None
    variables: Variables | None = None


class PartReader(Protocol):
    """What a wiring needs of the reader of systems, which in turn reads wirings."""

    scope: ModelScope
    blocks: dict[str, Block]
    declared: dict[str, tuple[syntax.SystemStatement, Variables]]
    searching: bool

    def part(self, name: str, node: Name) -> Recursive[Structure]: ...

    def structure(self, node: Node, variables: Variables) -> Recursive[Structure]: ...


class WiringReader:
    def __init__(self, name: str, statement: syntax.SystemStatement, systems: PartReader) -> None:
        self._name, self._statement, self._systems = name, statement, systems
        self._scope, self._problems, self._texts = systems.scope, systems.scope.problems, systems.scope.texts
        self._statements: list[tuple[Node, Variables, int]] = []
        self._spots: list[_PendingPlace] = []
        self._indices: dict[str, int] = {}
        self._arcs: dict[tuple[int, int], None] = {}
        self._terminals: dict[int, Node] = {}
        self._doubtful: set[str] = set()
        self._in_formulas: set[str] = set()
        self._sound = True  # nothing is missing, so that the paths can be checked
        self._turns = 0  # of the loops around the statement being read; 0 outside them

    def read(self, variables: Variables) -> Recursive[Wiring | None]:
        """The wiring, or None if it has a mistake."""
        mistakes = self._problems.count
        assert isinstance(self._statement.body, Braces)
        unwind(self._unroll(self._statement.body, variables, 0))
        for statement, bound, _ in self._statements:
            if isinstance(statement, syntax.Junctions):
                self._declare(statement, bound)
        for statement, bound, turns in self._statements:
            self._turns = turns
            with self._problems:
                self._wire(statement, bound)
        self._sound &= self._problems.count == mistakes
        places = []
        for spot in self._spots:
            block = self._systems.blocks.get(spot.name) if spot.variables is None else None
            places.append(self._place(spot, None if spot.need else block or (yield from self._part(spot))))
        with self._problems:
            if self._sound:
                source, *targets = self._ends()
                wiring = Wiring(tuple(places), tuple(self._arcs), source, tuple(targets))
                if not self._systems.searching:
                    check_flow(wiring, self._arcs, self._statement.declared, self._problems)
                    if not any(turns for *_, turns in self._statements):  # a mesh from loops has them naturally
                        check_shortcuts(wiring, self._arcs, self._problems)
                return wiring
        return None

    def _unroll(self, body: Braces, variables: Variables, turns: int) -> Recursive[None]:
        for statement in body.statements:
            if isinstance(statement, syntax.Loop):
                yield self._loop(statement, 0, variables, turns or 1)
            elif isinstance(statement, syntax.Broken):
                self._doubtful |= statement.words
                self._sound = False
            else:
                self._statements.append((statement, variables, turns))

    def _loop(self, loop: syntax.Loop, depth: int, variables: Variables, turns: int) -> Recursive[None]:
        binding, innermost = loop.ranges[depth], depth == len(loop.ranges) - 1
        with self._problems:
            if binding.variable in variables:
                raise self._texts.error(f"'{binding.variable}' is already an index here", binding, "Choose another.")
            span = self._scope.span(binding, variables)
            self._scope.spend(len(span), "turns of loops" if innermost else "turns of outer loops", binding, turns)
            self._scope.repeat(loop.body if innermost else loop.ranges[depth + 1], len(span), turns)
            for value in span:
                bound = {**variables, str(binding.variable): value}
                inner = turns * len(span)
                yield self._unroll(loop.body, bound, inner) if innermost else self._loop(loop, depth + 1, bound, inner)

    def _declare(self, statement: syntax.Junctions, variables: Variables) -> None:
        unnamed, named = split_arguments(statement.properties, "property of a junction:", self._problems, _JUNCTION)
        for value in unnamed:
            hint = "What can fail is a block. A junction takes only need = k."
            self._problems.error("a junction never fails", value, hint)
        for declared in statement.names:
            name = declared.name.text
            if not (named or declared.name.indices or name in self._indices or name in self._scope.kinds):
                self._add(_PendingPlace(name, declared, 1, declared.label))
                continue
            mistakes = self._problems.count
            with self._problems:
                for name, bound in self._scope.members(declared.name, variables, "junctions"):
                    need = self._need(named["need"].value, bound) if named else 1
                    self._check_free(name, declared)
                    self._add(_PendingPlace(name, declared, need, declared.label))
            if self._problems.count > mistakes:
                self._doubtful.add(declared.name.text)

    def _need(self, node: Node, variables: Variables) -> int:
        need = self._scope.number(node, variables, POSITIVE_COUNT, "'need'")
        self._scope.indexing += need.expression.names
        return need.value

    def _check_free(self, name: str, node: Node) -> None:
        if name in self._indices:
            raise self._texts.error(f"the junction '{name}' is declared twice", node)
        if name in self._systems.blocks or (name in self._systems.declared and name != self._name):
            kind = self._scope.kinds[name][0]
            hint = f"A {kind} needs no 'node' to stand in a wiring. For a junction, choose another name."
            raise self._texts.error(f"'{name}' is already a {kind}", node, hint)

    def _add(self, spot: _PendingPlace) -> int:
        self._indices[spot.name] = len(self._spots)
        self._spots.append(spot)
        return len(self._spots) - 1

    def _wire(self, statement: Node, variables: Variables) -> None:
        if isinstance(statement, syntax.Terminals):
            for node in statement.names:
                for name, _ in self._scope.members(node, variables, "listed members"):
                    index = self._index(name, node)
                    if index in self._terminals:
                        raise self._texts.error(f"'{name}' is a terminal twice", node)
                    self._terminals[index] = node
        elif isinstance(statement, Chain) and set(statement.links) != {"and"}:
            known, mistakes = len(self._arcs), self._problems.count
            if not self._wire_names(statement, variables):
                unwind(self._chain(statement, variables))
            if not self._turns and len(self._arcs) == known and self._problems.count == mistakes:
                hint = "A name is one place, however often it is written. A second component needs a name of its own."
                self._problems.warn("this adds no connection", statement, hint)
        elif isinstance(statement, Choice):
            hint = "Put the branches in brackets, as in: in -> (A | B) -> out"
            raise self._texts.error("'|' needs brackets in a wiring", statement, hint)
        elif not isinstance(statement, syntax.Junctions):
            hint = "Wire it, as in: in -> A -> out. A formula needs no braces: system plant = A | B"
            raise self._texts.error(f"'{self._texts.quote(statement)}' is connected to nothing", statement, hint)

    def _wire_names(self, chain: Chain, variables: Variables) -> bool:
        """The quick way for the usual statement, a chain of single names. Says whether this is one."""
        nodes = [node for node in chain.members if type(node) is Name and not (node.indices and has_range(node))]
        if len(nodes) < len(chain.members) or "and" in chain.links:
            return False
        self._scope.spend(len(chain.links), "connections", chain, self._turns)
        tail = -1
        for at, node in enumerate(nodes):
            name = self._scope.name(node, variables) if node.indices else node.text
            head = self._indices[name] if name in self._indices else self._index(name, node)
            if at:
                self._connect(tail, head, chain.links[at - 1], node)
            tail = head
        return True

    def _piece(self, node: Node, variables: Variables) -> Recursive[Ends]:
        node = bare(node)
        if isinstance(node, Name) and not has_range(node):
            index = [self._index(self._scope.name(node, variables), node)]
            return index, index
        if isinstance(node, Chain) and set(node.links) != {"and"}:
            return (yield from self._chain(node, variables))
        if isinstance(node, Choice) or _is_plain_parallel(node):
            return (yield from self._fan(node, variables))
        name = self._texts.quote(node)
        name = f"{name} #{len(self._spots)}" if name in self._indices or name in self._scope.kinds else name
        index = [self._add(_PendingPlace(name, node, variables=variables))]
        return index, index

    def _chain(self, chain: Chain, variables: Variables) -> Recursive[Ends]:
        if "and" in chain.links:
            hint = "Write ->, or put the formula in brackets: in -> (A and B) -> out"
            raise self._texts.error("'and' needs brackets in a wiring", chain, hint)
        pieces: list[Ends] = []
        for node in chain.members:
            pieces.append((yield self._piece(node, variables)))
        fans = sum(len(pieces[i][1]) * len(pieces[i + 1][0]) for i in range(len(chain.links)))
        self._scope.spend(fans, "connections", chain, self._turns)
        for i, link in enumerate(chain.links):
            for tail in pieces[i][1]:
                for head in pieces[i + 1][0]:
                    self._connect(tail, head, link, chain.members[i + 1])
        return pieces[0][0], pieces[-1][1]

    def _connect(self, tail: int, head: int, link: str, node: Node) -> None:
        if tail != head:
            self._arcs[tail, head] = None
            if link == "--":
                self._arcs[head, tail] = None
        elif not self._turns:
            name = self._spots[head].name
            hint = f"A name is one place. For two of them in a row, write series(2 * {name})."
            self._problems.error(f"'{name}' is connected to itself", node, None if self._spots[head].need else hint)

    def _fan(self, fan: Node, variables: Variables) -> Recursive[Ends]:
        entries: list[int] = []
        exits: list[int] = []
        single: set[int] = set()
        if isinstance(fan, Call):
            lint_list(fan, variables, self._problems)
        for node in fan.arguments if isinstance(fan, Call) else fan.members:  # type: ignore[attr-defined]
            if isinstance(node, Name) and (isinstance(fan, Call) or not has_range(node)):
                names = self._scope.members(node, variables, "listed members")
                first = last = [self._index(name, node) for name, _ in names]
                if twice := single.intersection(first):
                    name = self._spots[min(twice)].name
                    hint = f"For independent copies write parallel(2 * {name})."
                    self._problems.error(f"'{name}' stands here twice, and is one place", node, hint)
                single.update(first)
            else:
                first, last = yield self._piece(node, variables)
            entries += first
            exits += last
        return entries, exits

    def _index(self, name: str, node: Name) -> int:
        if name in self._indices:
            return self._indices[name]
        if name in self._systems.blocks:
            return self._add(_PendingPlace(name, node))
        end = name.lower() in ("in", "out")
        if name in self._systems.declared and not (end and name == self._name):
            return self._add(_PendingPlace(name, node))
        if end:
            return self._add(_PendingPlace(name, node, need=1)) if name.islower() else self._index(name.lower(), node)
        with self._problems:
            if node.text in self._doubtful:
                raise Spoiled
            known = self._systems.blocks, self._systems.declared, self._indices, ["in", "out"]
            raise self._scope.unknown(name, node, "block", *known, hint=f"If it is a junction, declare it: node {name}")
        return self._add(_PendingPlace(name, node, need=1))

    def _part(self, spot: _PendingPlace) -> Recursive[Structure | None]:
        if spot.variables is None:
            assert isinstance(spot.node, Name)
            return (yield from self._systems.part(spot.name, spot.node))
        for node in syntax.descend(spot.node):
            junction = (
                isinstance(node, Name) and node.text in self._indices and self._spots[self._indices[node.text]].need
            )
            if junction and node.text not in self._scope.kinds:  # type: ignore[attr-defined]
                self._problems.error("a junction cannot stand in a formula", node, _VOTE_HINT)
                return None
        part = yield self._systems.structure(spot.node, spot.variables)
        for member in walk(part, _named_parts):
            if isinstance(member, Block | Subsystem):
                if member.name in self._indices or member.name in self._in_formulas:
                    message = f"'{member.name}' is one place in this wiring, and cannot also stand in this formula"
                    self._problems.error(message, spot.node, _VOTE_HINT)
                    self._sound = False
                self._in_formulas.add(member.name)
        return part

    def _place(self, spot: _PendingPlace, part: Structure | None) -> Place:
        return Place(spot.name, part, spot.need or 1, spot.label, location=self._texts.locate(spot.node))

    def _ends(self) -> list[int]:
        """The source, and then the targets."""
        ends = {word: self._indices.get(word) for word in ("in", "out")}
        if self._terminals:
            for word, index in ends.items():
                spot = None if index is None or index in self._terminals else self._spots[index]
                if spot and spot.need and isinstance(spot.node, Name):
                    raise self._texts.error(f"'terminals' replaces '{word}'", spot.node, "Keep one of the two.")
            if len(self._terminals) < 2:
                raise self._texts.error("there must be two terminals or more", next(iter(self._terminals.values())))
            return list(self._terminals)
        found = []
        for word, index in ends.items():
            if index is None:
                index = next((index for name, index in self._indices.items() if name.lower() == word), None)
            if index is None:
                message = f"no path leads from 'in' to 'out': '{self._name}' has no '{word}'"
                raise self._texts.error(message, self._statement.declared, "Connect both, or name its 'terminals'.")
            found.append(index)
        return found


_VOTE_HINT = (
    "To vote on places, connect them to a junction: node vote: need = 2. "
    "To use a formula in two places, or to mirror a block in it, make it a system of its own."
)


def _is_plain_parallel(node: Node) -> bool:
    """Whether `node` is `parallel(…)` without copies, which fans out and in as `|` does."""
    if not (isinstance(node, Call) and node.function == "parallel"):
        return False
    return not any(isinstance(bare(member), Binary | syntax.Named) for member in node.arguments)


def _named_parts(node: Structure | Copies) -> tuple[Structure | Copies, ...]:
    if isinstance(node, Block | Subsystem | Copies | Wiring):
        return ()
    return (node.part,) if isinstance(node, Not) else node.members

"""A quick way through the lines that make up most of a model: `block A, B: …`, `node x, y` and `x -- A -- y`.

Each takes one match of a pattern instead of a step of the parser for every token, and gives the very nodes that the
grammar would. Any other line, and so every line with a syntax error, is left to the parser.
"""

from __future__ import annotations

import re
from collections.abc import Callable

from rbd.language.syntax import Blocks, Chain, Declared, Junctions, Name, Node, Statements

Properties = tuple[Node, ...]

_NAME = r"[^\W\d]\w*+"
_NAMES = rf"{_NAME}(?:[ \t]*,[ \t]*{_NAME})*+"
_BLANK = r"(?:[ \t\n]|#[^\n]*)*+"
_REST = rf"[ \t]*(?:#[^\n]*)?(?=\n)(?!{_BLANK}\{{)"
_BLOCK = re.compile(rf'{_BLANK}(block)[ \t]+({_NAMES})[ \t]*:[ \t]*([^\n#;"“”„«]*[\w)%]){_REST}')
_WIRING = re.compile(
    rf"{_BLANK}(?:({_NAME}(?:[ \t]*-[->][ \t]*{_NAME})++)|(node)[ \t]+(?!(?i:and|or|of)\b)({_NAMES})){_REST}"
)
_LONG = 10_000  # characters. From here on, a mistake in data that many blocks repeat is reported at the first.
_WORD, _LINK = re.compile(_NAME), re.compile("-[->]")


class PlainLines:
    """`parse` gives the properties in a stretch of `text`. In a long one, equal stretches share these nodes."""

    def __init__(self, text: str, base: int, parse: Callable[[int, int], Properties | None]) -> None:
        self._text, self._base, self._parse = text, base, parse
        self._properties: dict[str, Properties | None] = {}

    def read(self, position: int, *, wiring: bool) -> Statements | None:
        """The plain lines in a row from `position`, where a statement may start."""
        match, build = (_WIRING.match, self._connection) if wiring else (_BLOCK.match, self._blocks)
        text, statements = self._text, []
        while (found := match(text, position)) and (statement := build(found)):
            statements.append(statement)
            position = found.end()
        return Statements(statements[0].start, self._base + position, statements) if statements else None

    def _blocks(self, found: re.Match[str]) -> Node | None:
        data = found[3]
        if data not in self._properties or len(self._text) <= _LONG:
            self._properties[data] = self._parse(*found.span(3))
        if not (properties := self._properties[data]):
            return None
        return Blocks(self._base + found.start(1), self._base + found.end(3), self._declared(found, 2), properties)

    def _connection(self, found: re.Match[str]) -> Node:
        if found[2]:
            return Junctions(self._base + found.start(2), self._base + found.end(3), self._declared(found, 3), ())
        names = self._names(found, 1)
        return Chain(names[0].start, names[-1].end, tuple(names), tuple(_LINK.findall(found[1])))

    def _declared(self, found: re.Match[str], group: int) -> tuple[Declared, ...]:
        return tuple([Declared(name.start, name.end, name, None) for name in self._names(found, group)])

    def _names(self, found: re.Match[str], group: int) -> list[Name]:
        text, start = found[group], self._base + found.start(group)
        if text.isidentifier():
            return [Name(start, start + len(text), text)]
        return [Name(start + word.start(), start + word.end(), word[0]) for word in _WORD.finditer(text)]

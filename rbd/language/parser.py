"""Runs Lark's LALR tables over the tokens, building the tree as it goes and carrying on after a syntax error.

Time and memory are linear in the text, and nothing recurses.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, partial
from typing import Any

from rbd.errors import LimitError, Problem
from rbd.language import limits, syntax_errors
from rbd.language.lexer import Lexer, Token, unquote
from rbd.language.plain import PlainLines
from rbd.language.plain_data import plain_data
from rbd.language.syntax import Broken, Node
from rbd.language.tables import tables
from rbd.language.texts import Texts
from rbd.language.tree import BUILDERS


def parse_model(text: str, file: str, texts: Texts, problems: list[Problem]) -> tuple[Node, ...]:
    """The statements of tidy text. One with a syntax error becomes `Broken`, and adds to `problems`."""
    lexer = Lexer(text, texts.add(text, file), statements=True, lists=False)
    parser = _Parser("model", lexer, texts)
    plain = PlainLines(text, lexer.base, partial(_properties, lexer, texts))
    position = 0
    while stuck := parser.feed(lexer.tokens(position, plain)):
        problems.append(parser.explain(stuck))
        if len(problems) >= limits.PROBLEMS:
            return ()
        position = parser.recover(stuck)
    return parser.values[-1]


def parse_fragment(text: str, start: str, texts: Texts) -> Any | Problem:
    """What the grammar's rule `start` makes of tidy text from the command line, or what is wrong with it."""
    lexer = Lexer(text, texts.add(text, "<value>"), statements=False, lists=start == "values")
    parser = _Parser(start, lexer, texts)
    stuck = parser.feed(lexer.tokens(0))
    return parser.explain(stuck) if stuck else parser.values[-1]


def _properties(whole: Lexer, texts: Texts, start: int, end: int) -> tuple[Node, ...] | None:
    if nodes := plain_data(text := whole.text[start:end], whole.base + start):
        return nodes
    lexer = Lexer(text, whole.base + start, statements=False, lists=False)
    parser = _Parser("arguments", lexer, texts)
    return None if parser.feed(lexer.tokens(0)) else tuple(parser.values[-1])


@cache
def _rules() -> list[tuple[str, int, Any, list[int]]]:
    builders: dict[str | None, Any] = {None: None, "": lambda parts: parts}
    builders.update(BUILDERS.items())
    return [(symbol, size, builders[name], repeats) for symbol, size, name, repeats in tables().rules]


@cache
def _passed_on(below: int, symbol: str, ahead: str) -> int:
    """The state after all reductions that only rename a node: a name passes through ten to become an expression."""
    actions = tables().actions
    state = actions[below][symbol]
    action = actions[state].get(ahead, 0)
    return _passed_on(below, _rules()[~action][0], ahead) if action < 0 and _rules()[~action][2] is None else state


class _Parser:
    def __init__(self, start: str, lexer: Lexer, texts: Texts) -> None:
        first, self._last = tables().starts[start]
        self._start, self._lexer, self._texts = start, lexer, texts
        self._states = [first]
        self.values: list[Any] = []

    def feed(self, tokens: Iterable[Token]) -> Token | None:
        """Shift and reduce. Gives the first token that does not fit, if any."""
        actions, rules, states, values = tables().actions, _rules(), self._states, self.values
        for token in tokens:
            kind = token[0]
            row = actions[states[-1]]
            if kind == "not" and kind not in row:
                token = (kind := "NAME", *token[1:])
            while (action := row.get(kind)) is not None and action < 0:
                symbol, size, build, repeats = rules[~action]
                if size == 1 and not repeats:
                    if build:
                        try:
                            values[-1] = build(values[-1:])
                        except LimitError as error:
                            raise self._located(error, values[-1]) from None
                    state = states[-1] = _passed_on(states[-2], symbol, kind)
                else:
                    cut = len(values) - size
                    parts = values[cut:]
                    values[cut:] = [build(_spliced(parts, repeats) if repeats else parts)]
                    states[cut + 1 :] = [state := _passed_on(states[cut], symbol, kind)]
                row = actions[state]
            if action is None:
                return None if kind == "$END" and states[-1] == self._last else token
            states.append(action)
            values.append(token)
        return None

    def _located(self, error: LimitError, number: Token) -> LimitError:
        return LimitError(error.message, self._texts.locate(Node(*number[2:])), error.hint)

    def explain(self, token: Token) -> Problem:
        if token[0] == "TOO_DEEP":
            raise LimitError(
                f"brackets are nested deeper than the limit of {limits.NESTING:,}",
                self._texts.locate(Node(*token[2:])),
                "Give the inner parts names, as systems of their own.",
            )
        message, where, hint = syntax_errors.explain(self._stop(token))
        return Problem(message, self._texts.locate(where), hint)

    def recover(self, token: Token) -> int:
        """Put a `Broken` statement in place of the one that `token` is in, and give the position after it."""
        lexer, stop = self._lexer, self._stop(token)
        del self.values[self._statement_depth() :], self._states[len(self.values) + 1 :]
        start = stop.start + lexer.base
        if stop.leaves_braces():
            self._place(Broken(start, start, frozenset()))
            for _ in stop.braces:
                self.feed([("}", "}", start, start)])
            lexer.braces.clear()
            position = len(lexer.text) if token[0] == "$END" else stop.start
        else:
            lexer.braces[:] = stop.braces
            words, position = _skip(lexer, stop.start, token[2] - lexer.base)
            self._place(Broken(start, start, words))
        self.feed([("_END", "\n", start, start)])
        return position

    def _fits(self, kind: str) -> bool:
        """Whether a token of this kind could come next."""
        actions, states = tables().actions, self._states.copy()
        while (action := actions[states[-1]].get(kind)) is not None and action < 0:
            symbol, size, *_ = _rules()[~action]
            del states[len(states) - size :]
            states.append(actions[states[-1]][symbol])
        return action is not None or (kind == "$END" and states[-1] == self._last)

    def _statement_depth(self) -> int:
        """How many values on the stack stand before the statement being read."""
        actions = tables().actions
        return next((i for i in reversed(range(len(self._states))) if "READ" in actions[self._states[i]]), 0)

    def _stop(self, token: Token) -> syntax_errors.Stop:
        depth = self._statement_depth()
        first: Any = self.values[depth] if depth < len(self.values) else token
        while type(first) is list:
            first = first[0]
        start = first[2] if type(first) is tuple else first.start
        braces = [value for value in self.values[:depth] if type(value) is tuple and value[0] == "{"]
        return syntax_errors.Stop(self._lexer, token, start - self._lexer.base, braces, self._fits, self._start)

    def _place(self, statement: Broken) -> None:
        self.feed([("READ", statement, statement.start, statement.end)])  # type: ignore[list-item]


def _spliced(parts: list[Any], repeats: list[int]) -> list[Any]:
    if repeats == [0]:  # a repetition grows in place
        parts[0] += parts[1:]
        return parts[0]
    for index in reversed(repeats):
        parts[index : index + 1] = parts[index]
    return parts


def _skip(lexer: Lexer, start: int, mistake: int) -> tuple[frozenset[str], int]:
    """The names in the statement at `start`, and where the next one begins."""
    outer, words = lexer.braces.copy(), set()
    position, previous = len(lexer.text), start
    for kind, word, first, last in lexer.tokens(start):
        first, last = first - lexer.base, last - lexer.base
        new_line = first > start and "\n" in lexer.text[previous - 1 : first]
        if (new_line and syntax_errors.starts_statement(lexer.text, first)) or len(lexer.braces) < len(outer):
            position = first
            break
        if kind == "_END" and last > mistake and len(lexer.braces) == len(outer):
            position = last
            break
        words.add(unquote(word) if kind == "STRING" else word)
        previous = last
    lexer.braces[:] = outer
    return frozenset(words), position

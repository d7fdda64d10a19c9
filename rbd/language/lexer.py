"""Text to tokens: the grammar's terminals, and what depends on their neighbours.

A token is its kind, its text, and where it starts and ends. The kind of a keyword or a sign is its plain spelling.
What is no token comes as the kind INVALID, for `syntax_errors` to explain.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from rbd.language import limits
from rbd.language.plain import PlainLines
from rbd.language.tables import tables
from rbd.language.units import UNITS
from rbd.model.statements import DECLARATIONS, SETTINGS

Token = tuple[str, str, int, int]

# The keyword of each statement, and its kind of token.
STATEMENTS = {
    **{word: word for word in ("title", "include", "let", "block", "system")},
    **dict.fromkeys(SETTINGS, "SETTING"),
    **dict.fromkeys(DECLARATIONS, "DECLARATION"),
}
WIRING_STATEMENTS = ("node", "terminals", "for")
INFIX = ("and", "or", "of", "in", "step")

_PASTED = {
    **dict.fromkeys(["→", "⟶", "➔", "➝", "➞", "⭢", "\uf0e0", "–>", "—>"], "->"),  # U+F0E0 is Word's own arrow
    **dict.fromkeys("↔⟷", "--"),
    **dict.fromkeys("×·⋅∗", "*"),
    **{"÷": "/", "≤": "<=", "≥": ">=", "≠": "!="},
}
_MISSPELT = r"//|/\*|\*\*|\|\||&&|<--?>?|---?>|---|=>|\.\.\.+"
_CURLY_STRING = '[“”„][^"“”\n]*["“”]|"[^"“”\n]*[“”]|«[^«»\n]*»'
_OPERANDS = frozenset(["NAME", "STRING", "NUMBER", "UNIT", ")", "]"])
_ENDINGS = _OPERANDS | {"{", "}", "INVALID", "READ", *STATEMENTS.values()}  # after these, a line end ends the statement
KEYWORDS = frozenset([*STATEMENTS, *WIRING_STATEMENTS, *INFIX, "not"])
_NAME_FOLLOWS = re.compile(r'[ \t]*(?!(?:and|or|of)[ \t]+[\w"(])(?:[^\W\d]|["“”„«])', re.IGNORECASE)
_OPERAND_FOLLOWS = re.compile(r'[ \t]*(?!(?:and|or|of)[ \t]+[\w"(])[\w("“”„«]', re.IGNORECASE)
_BRACE_FOLLOWS = re.compile(r"(?:\s|#[^\n]*)*+(?=\{)")
_COMMA_DIGITS = re.compile(r",[0-9][0-9.,]*(?<!,)")
_RATE = re.compile(r"/[^\W\d]+(?![\w(\[])")
_ESCAPE = re.compile(r'\\(["\\])|\\u\{(10[0-9a-fA-F]{4}|[0-9a-fA-F]{1,5})\}')


def unquote(text: str) -> str:
    """What a STRING token stands for. A backslash that starts no escape stays, as in a Windows path."""
    return _ESCAPE.sub(_unescape, text[1:-1]) if "\\" in text else text[1:-1]


def _unescape(found: re.Match[str]) -> str:
    if found[1]:
        return found[1]
    code = int(found[2], 16)
    return found[0] if 0xD800 <= code <= 0xDFFF else chr(code)


@cache
def _scanner() -> re.Pattern[str]:
    patterns = tables().patterns
    signs = [literal for literal in tables().literals if not literal[0].isalpha()] + [*_PASTED, "%"]
    kinds = {
        "PLAIN": "[,:]|->|=(?![=>])",  # the commonest signs, which need no second look
        "_END": patterns["_END"],
        "BRACKET": r"[][(){}]",
        "NAME": patterns["NAME"],
        "NUMBER": patterns["NUMBER"],
        "MISSPELT": _MISSPELT,
        "SIGN": "|".join(map(re.escape, sorted(signs, key=len, reverse=True))),
        "STRING": f"{patterns['STRING']}|{_CURLY_STRING}",
        "LAST": r"\Z",
        "INVALID": '["“”„«].*|.',
    }
    choices = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in kinds.items())
    return re.compile(f"[ \t]*+(?:{patterns['COMMENT']})?+(?:{choices})")


def _simplified(text: str) -> str:
    """`text`, as long as it was, with `-` for a minus sign and `_` for the marks in names that `\\w` leaves out."""
    if text.isascii():
        return text
    marks = {ord(c): "_" for c in set(text) if not (c.isalnum() or c in _PASTED) and ("a" + c).isidentifier()}
    return re.sub("(?<=[0-9][eE])–(?=[0-9])", "-", text.translate(marks | dict.fromkeys(map(ord, "−‐‑"), "-")))


class Lexer:
    """`brackets` and `braces` hold the open ones, each bracket beside the word before it."""

    def __init__(self, text: str, base: int, *, statements: bool, lists: bool) -> None:
        self.text, self.base = text, base
        self.brackets: list[tuple[Token, str]] = []
        self.braces: list[Token] = []
        self._scanned = _simplified(text)
        self._statements, self._lists = statements, lists

    def tokens(self, position: int, plain: PlainLines | None = None) -> Iterator[Token]:
        """The tokens from `position`, where a statement starts, to the kind `$END`. What is `plain` comes as READ."""
        text, base, scanned = self.text, self.base, self._scanned
        self.brackets.clear()
        previous, before = "_END" if self._statements else "(", ""
        matches: Iterator[Any] = _scanner().finditer(scanned, position)
        while True:
            found = next(matches)
            kind = found.lastgroup
            start, position = found.span(found.lastindex)
            word = text[start:position]
            end = None  # where the token ends, if its neighbours make it longer
            if kind == "NAME":
                if previous in ("NUMBER", ")") or word.lower() in KEYWORDS:
                    kind = self._word(word.lower(), previous, position)
            elif kind == "PLAIN":
                kind = scanned[start:position]
            elif kind == "_END":
                if word == "\n" and (end := self._goes_on(previous, position)):
                    matches = _scanner().finditer(scanned, end)
                    continue
            elif kind == "NUMBER":
                word = scanned[start:position]
                if scanned.startswith(",", position) and (end := self._comma_end(position)):
                    kind = "INVALID"
            elif kind == "BRACKET":
                kind = self._nest((word, word, base + start, base + position), before)
            elif kind == "SIGN":
                kind = _PASTED.get(word) or scanned[start:position]
                if kind == "%" or (kind == "/" and previous == "NUMBER" and (end := self._rate_end(start))):
                    kind = "UNIT"
            elif kind == "LAST":
                yield "$END", "", base + start, base + start
                return
            elif kind == "MISSPELT":
                kind = "INVALID"
            if end:
                word, position = text[start:end], end
                matches = _scanner().finditer(scanned, end)
            yield kind, word, base + start, base + position
            previous, before = kind, word
            if plain and kind == "_END" and (run := plain.read(position, wiring=bool(self.braces))):
                yield "READ", run, run.start, run.end  # type: ignore[misc]
                matches, previous = _scanner().finditer(scanned, run.end - base), "READ"

    def _word(self, word: str, previous: str, end: int) -> str:
        if previous in _OPERANDS:
            return word if word in INFIX else "UNIT" if word in UNITS else "NAME"
        if previous in ("_END", "{"):
            if not self.braces:
                return STATEMENTS.get(word, "NAME")
            if word in WIRING_STATEMENTS and _NAME_FOLLOWS.match(self._scanned, end):
                return word
        return word if word == "not" and _OPERAND_FOLLOWS.match(self._scanned, end) else "NAME"

    def _rate_end(self, slash: int) -> int | None:
        """Where a unit such as `/h` ends, if one starts here."""
        found = _RATE.match(self._scanned, slash)
        return found.end() if found and found[0] in UNITS else None

    def _comma_end(self, comma: int) -> int | None:
        """Where a number such as `0,9` or `1,000` ends, unless numbers are listed here."""
        if self.brackets:
            (bracket, *_), function = self.brackets[-1]
            listed = bracket == "[" or function.lower() in ("min", "max", "=")
        else:
            listed = self._lists
        digits = self._scanned[comma + 1 : comma + 3]
        if listed and not (digits.isdigit() and len(digits) == 2 and digits[0] == "0"):
            return None
        found = _COMMA_DIGITS.match(self._scanned, comma)
        return found.end() if found else None

    def _nest(self, token: Token, before: str) -> str:
        kind = token[0]
        if kind in "([":
            self.brackets.append((token, before))
        elif kind == "{":
            self.braces.append(token)
        elif kind in ")]" and self.brackets:
            self.brackets.pop()
        elif kind == "}" and self.braces:
            self.braces.pop()
        return "TOO_DEEP" if len(self.brackets) + len(self.braces) > limits.NESTING else kind

    def _goes_on(self, previous: str, end: int) -> int | None:
        """Where the statement goes on after a line end, if it does."""
        if self.brackets or previous not in _ENDINGS or not self._statements:
            return end
        found = _BRACE_FOLLOWS.match(self._scanned, end) if previous in _OPERANDS else None
        return found.end() if found else None

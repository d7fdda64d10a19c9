"""What to say about a syntax error: the likely mistake, and its right spelling."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from rbd.errors import suggest
from rbd.language.lexer import STATEMENTS, WIRING_STATEMENTS, Lexer, Token
from rbd.language.syntax import Node
from rbd.language.units import UNITS
from rbd.model.statements import DECLARATIONS, SETTINGS

Explanation = tuple[str, Node, str | None]

_EXAMPLES = {
    "title": 'title "Cooling plant"',
    "include": 'include "parts.rbd"',
    "let": "let n = 3 in 1..10",
    "block": 'block A "label", B: rate = 1e-4/h, mttr = 8 h',
    **{keyword: setting.example for keyword, setting in SETTINGS.items()},
    **{keyword: declaration.example for keyword, declaration in DECLARATIONS.items()},
    "system": "system plant = A -> (B | C), or system plant { in -> A -> out }",
    "node": "node x, y: need = 2",
    "terminals": "terminals a, b",
    "for": "for i in 1..n { in -> A[i] -> out }",
    "formula": "0.99, 1e-4/h or 30 d",
    "values": "1..10, 0..1 step 0.1 or 1, 2, 5",
    "condition": "reliability >= 0.999",
}
_SPELLINGS = {
    "//": "Write A | B for parallel. A comment starts with #.",
    "/*": "A comment starts with #.",
    "**": "Write ^ for a power.",
    "=>": "Write -> for a connection, and >= to compare.",
    "<-": "Connections run from left to right: write B -> A.",
    "\\": "A statement goes on over a line end inside brackets, or after a comma or an operator.",
    **dict.fromkeys(["||", "∥", "‖", "∨"], "Write A | B for parallel."),
    **dict.fromkeys(["&", "&&", "∧"], "Write A -> B, or A and B, for series."),
    **dict.fromkeys(["<->", "<-->", "---"], "Write -- for a two-way connection."),
    **dict.fromkeys(["-->", "--->", "⇒"], "Write -> for a one-way connection."),
    **dict.fromkeys(["...", "…"], "Write a range with two dots, as in 1..10."),
    **dict.fromkeys("!~¬", "Write not A."),
    **dict.fromkeys("'‘’`", 'Names and labels stand in double quotes: "Main feed".'),
    **dict.fromkeys("–—", "A word processor put this dash in. Type -- for a two-way connection, or - for a minus."),
    "⁻": "Write ^ for a power, as in 10^-6.",
    **dict.fromkeys("$€£", "A cost is a plain number."),
}
_STATEMENT = re.compile(rf'(?:{"|".join(STATEMENTS)})[ \t]+(?!(?:and|or|of)\b)[\w"“„]', re.IGNORECASE)
_EQUALS = re.compile(r"[ \t]*=")
_DEFINES = re.compile(r"[ \t]*([:=])")
_VOTE = re.compile(r"\w[ \t]*(?:oo[0-9]|out[ \t_-]*of\b|of[ \t]+\w)", re.IGNORECASE)
_FIRST_WORD = re.compile(r"\w*")


def starts_statement(text: str, position: int) -> bool:
    return bool(_STATEMENT.match(text, position))


@dataclass(frozen=True)
class Stop:
    """Where the parser stopped: at `token`, within `braces`, in the statement at `lexer.text[start]`."""

    lexer: Lexer
    token: Token
    start: int
    braces: list[Token]
    fits: Callable[[str], bool]
    rule: str

    def leaves_braces(self) -> bool:
        """Whether the closing brace of a wiring was forgotten before this statement."""
        text = self.lexer.text
        if not self.braces:
            return False
        return self.token[0] == "$END" or (starts_statement(text, self.start) and text.count("{") > text.count("}"))

    @property
    def where(self) -> Node:
        return Node(*self.token[2:])

    @property
    def before(self) -> str:
        """The statement up to the token."""
        return self.lexer.text[self.start : self.token[2] - self.lexer.base]

    @property
    def first_word(self) -> str:
        found = _FIRST_WORD.match(self.lexer.text, self.start)
        return found[0] if found else ""


def explain(stop: Stop) -> Explanation:
    for guess in (_no_token, _unclosed, _misplaced, _unknown_statement):
        if found := guess(stop):
            return found
    kind, word = stop.token[:2]
    ended = kind in ("_END", "$END")
    subject = "the statement" if stop.rule == "model" else "the text"
    message = f"{subject} ends too early" if ended else f"unexpected '{word[:40]}'"
    return message + _expectation(stop), stop.where, _fix(stop) or _example(stop)


def _no_token(stop: Stop) -> Explanation | None:
    kind, word = stop.token[:2]
    if kind != "INVALID":
        return None
    if word[0] in '"“”„«':
        return "this quotation is never closed", stop.where, 'End it with " on the same line.'
    if "," in word:
        return f"'{word[:40]}' has a comma in a number", stop.where, _without_commas(word[:40])
    shown = f"'{word[:40]}'" if word.isprintable() else "character"
    if not (word.isascii() and word.isprintable()):
        shown += f" ({unicodedata.name(word[0], f'U+{ord(word[0]):04X}').lower()})"
    return f"unexpected {shown}", stop.where, _SPELLINGS.get(word, "A name with such signs stands in double quotes.")


def _without_commas(number: str) -> str:
    english, continental = number.replace(",", ""), number.replace(".", "").replace(",", ".")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        return f"Write {english} if it separates thousands, or {float(continental):g} if it is a decimal comma."
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", number):
        return f"Write {english}, with nothing between the thousands."
    if re.fullmatch(r"(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+", number):
        return f"A decimal comma is written as a point: {continental}"
    return "Write decimals with a point, and put a space after a comma that separates two values."


def _unclosed(stop: Stop) -> Explanation | None:
    if stop.lexer.brackets and (stop.token[0] in ("$END", "_END", "}") or _runs_on(stop)):
        bracket = stop.lexer.brackets[-1][0]
        closing = ")" if bracket[0] == "(" else "]"
        return f"this '{bracket[0]}' is never closed", Node(*bracket[2:]), f"Add the missing '{closing}'."
    if stop.leaves_braces():
        return "this '{' is never closed", Node(*stop.braces[-1][2:]), "Add '}' after the last connection."
    return None


def _runs_on(stop: Stop) -> bool:
    """Whether the token is in a later line that begins a statement of its own."""
    _, newline, line = stop.before.rpartition("\n")
    position = stop.token[2] - stop.lexer.base - len(line.lstrip())
    return bool(newline) and starts_statement(stop.lexer.text, position)


def _misplaced(stop: Stop) -> Explanation | None:
    word = stop.first_word
    where = Node(stop.start + stop.lexer.base, stop.start + stop.lexer.base + len(word))
    if stop.braces and starts_statement(stop.lexer.text, stop.start):
        return f"'{word}' cannot stand inside a wiring", where, "Move this statement outside the braces."
    if stop.rule == "model" and not stop.braces and word.lower() in (*WIRING_STATEMENTS, "in"):
        return f"'{word}' stands only inside a wiring", where, "Put this statement in the braces of system NAME { … }."
    if _runs_on(stop):
        codes = [(line, line.partition("#")[0].rstrip()) for line in stop.before.split("\n")[:-1]]
        last = max((index for index, (_, code) in enumerate(codes) if code), default=0)
        end = where.start + sum(len(line) + 1 for line, _ in codes[:last]) + len(codes[last][1])
        return "the statement ends too early", Node(end - 1, end), "Finish it, or remove its last comma or operator."
    return None


def _unknown_statement(stop: Stop) -> Explanation | None:
    kind, word = stop.token[:2]
    if stop.before or stop.rule != "model":
        return None
    if kind in ("->", "--", "|", ",", "=", "+", "-", "*", "/") or word.lower() in ("and", "or"):
        hint = "To go on with a statement, put the operator at the end of the line before."
        return f"a statement cannot start with '{word}'", stop.where, hint
    if kind in ("NAME", "STRING"):
        keywords = f"A statement starts with one of {', '.join(STATEMENTS)}."
        fix = _forgotten_keyword(stop) or suggest(word[:40], STATEMENTS) or keywords
        return f"unknown statement '{word[:40]}'", stop.where, fix
    return f"unexpected '{word[:40]}'", stop.where, "It closes nothing." if kind in ")]}" else None


def _forgotten_keyword(stop: Stop) -> str | None:
    """A hint for a statement that starts with `name:` or `name =`."""
    word, found = stop.token[1][:40], _DEFINES.match(stop.lexer.text, stop.token[3] - stop.lexer.base)
    if not found:
        return None
    if found[1] == ":":
        return f"A block is declared with: block {word}: …"
    return f"Put 'let' or 'system' before '{word}'. If it belongs to the line above, end that line with a comma."


def _expectation(stop: Stop) -> str:
    if stop.fits("NUMBER"):
        return ": expected a name or a number"
    if stop.fits("NAME"):
        return ": expected a name"
    signs = [f"'{sign}'" for sign in (":", "=", "{", "..", "in", ")", "]", "(") if stop.fits(sign)]
    if stop.fits("_END") or stop.fits("$END") or not signs:
        return ""
    return f": expected {' or '.join(signs[:2])}"


def _fix(stop: Stop) -> str | None:
    kind, word = stop.token[:2]
    before = stop.before[-200:]
    number = re.search(r"(?<![\w.])[0-9.]+(?:[eE][-+]?[0-9]+)? *\Z", before)
    if kind == "NAME" and stop.fits(",") and _EQUALS.match(stop.lexer.text, stop.token[3] - stop.lexer.base):
        return "Put a comma before it."
    position = stop.token[2] - stop.lexer.base
    if stop.first_word.lower() != "block" and _VOTE.search(
        stop.lexer.text, max(stop.start, position - 6), position + 8
    ):
        return "A vote is written 2 of (A, B, C), or 2 of (3 * A) for three copies."
    if number and stop.fits("..") and not stop.fits("]"):
        return "Write a range with two dots, as in 1..10."
    if number and kind == "NUMBER":
        return "Write a number with no spaces or points between the thousands."
    if number and kind == "NAME" and stop.fits("UNIT"):
        if word[0] in "⁰¹²³⁴⁵⁶⁷⁸⁹":
            return "Write ^ for a power."
        return "The units are %, ppm, s, min, h, d, y, FIT and rates such as /h. A product needs its *, as in 2 * A."
    if kind == "UNIT" or (word in UNITS and stop.fits("*")):
        return "A unit follows a number or a bracket, as in 5 h or (n + 1) h."
    if kind == ">" and before.rstrip().endswith("-"):
        return "Write -> without a space."
    if stop.fits(":") and stop.fits("STRING") and kind in ("-", "NAME", "NUMBER", "/"):
        return 'Put a comma between names, and a colon before their data. Quote a name such as "Pump A-1".'
    if kind == "NUMBER" and stop.fits("NAME"):
        return 'A name that starts with a digit stands in quotes, as in "1st stage".'
    if stop.braces and kind == "NAME" and before.strip() == stop.first_word:
        return suggest(stop.first_word, WIRING_STATEMENTS)
    return None


def _example(stop: Stop) -> str | None:
    example = _EXAMPLES.get(stop.first_word.lower() if stop.rule == "model" else stop.rule)
    return f"For example: {example or 'in -> (A | B) -> out'}"

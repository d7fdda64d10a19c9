"""The text of a Galileo file as its elements: gates with their inputs, and basic events with their data."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from rbd.errors import LimitError, Location, RbdError, suggest
from rbd.formats.text import locate

MOST_ELEMENTS = 20_000

SPARES = ("wsp", "csp", "hsp", "spare")
RESTRICTIONS = ("seq", "mutex")
DEPENDENCIES = ("fdep", "pdep")
_GATES = {name: name for name in ("and", "or", "pand", "por", *SPARES, *RESTRICTIONS, "fdep")} | {
    gate + ending: gate for gate in ("pand", "por") for ending in ("-incl", "<=")
}
_SUPPORTED = "The gates are and, or, 2of3 or vot2, wsp, csp, hsp, pand, por, seq, mutex, fdep and pdep=0.1."
_ATTRIBUTES = ("lambda", "prob", "dorm", "phases", "interval")
_REFUSED = {  # what each is, and the value at which it changes nothing
    "repair": ("a repair rate", 0),
    "cov": ("a coverage factor", 1),
    "res": ("a restoration factor", 0),
    "repl": ("a number of replicas", 1),
    "shape": ("a Weibull law", None),
    "rate": ("a Weibull law", None),
    "mean": ("a lognormal law", None),
    "stddev": ("a lognormal law", None),
}
_TOKEN = re.compile(
    r"""(?P<blank>[\s\u200b]+|//.*|/\*[\s\S]*?\*/)
    |["“„](?P<quoted>[^"“”\n]*)["”“]
    |(?P<end>;)
    |(?P<bare>(?:[^\s;"“”„/=]|/(?![/*])|[^\S\n]*=[^\S\n]*)+)
    |(?P<stray>/\*|.)""",
    re.VERBOSE,
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_VOTE = re.compile(r"vot(\d{1,9})|(\d{1,9})of(\d{1,9})", re.ASCII)


class Word(NamedTuple):
    text: str
    quoted: bool
    start: int
    end: int


@dataclass(eq=False)
class Element:
    """`kind` is a gate's word, `vote`, or `event`. `data` are an event's attributes, a vote's `k` or a `pdep`."""

    name: str
    kind: str
    location: Location
    inputs: list[str] = field(default_factory=list)
    data: dict[str, Decimal] = field(default_factory=dict)


def read_elements(text: str, file: str) -> tuple[str, dict[str, Element]]:
    """The name of the top event, and the elements in written order. Every input is one of them."""
    return _ElementReader(text, file).tree()


class _ElementReader:
    def __init__(self, text: str, file: str) -> None:
        self._text, self._file = text, file
        self._line, self._counted = 1, 0

    def tree(self) -> tuple[str, dict[str, Element]]:
        top: Word | None = None
        elements: dict[str, Element] = {}
        used: list[Word] = []
        for first, *rest in self._statements():
            keyword = "" if first.quoted else first.text.lower()
            if keyword == "param":
                raise self._error("parameters ('param') are not supported", first, "Write the number in its place.")
            if keyword == "toplevel":
                if top or len(rest) != 1:
                    message = "a second 'toplevel'" if top else "'toplevel' takes one name, and then ';'"
                    raise self._error(message, first)
                top = rest[0]
            elif first.text in elements:
                line = elements[first.text].location.line
                raise self._error(f"'{first.text}' is already defined on line {line}", first)
            else:
                element = elements[first.text] = self._element(first, rest)
                used += rest[1:] if element.inputs else []
            if len(elements) > MOST_ELEMENTS:
                raise LimitError(
                    f"the tree has more than the limit of {MOST_ELEMENTS:,} elements", Location(self._file)
                )
        if top is None:
            raise RbdError(
                "the file names no top event", Location(self._file), 'Add a line such as: toplevel "System";'
            )
        for word in (top, *used):
            if word.text not in elements:
                hint = suggest(word.text, elements) or "Define it, or see whether a ';' is missing before it."
                raise self._error(f"'{word.text}' is not defined", word, hint)
        return top.text, elements

    def _statements(self) -> Iterator[list[Word]]:
        words: list[Word] = []
        for match in _TOKEN.finditer(self._text):
            kind = match.lastgroup or "blank"
            if kind == "stray":
                what = "comment" if match[0] == "/*" else "name"
                raise self._error(f"this {what} is never closed", Word("", False, *match.span()))
            if kind == "end" and words:
                yield words
                words = []
            elif kind in ("quoted", "bare"):
                text = match[kind] if kind == "quoted" else "".join(match[kind].split())
                words.append(Word(text, kind == "quoted", *match.span()))
                if not text.strip():
                    raise self._error("a name cannot be empty", words[-1])
        if words:
            raise self._error("a ';' is missing after this", words[-1])

    def _element(self, name: Word, rest: list[Word]) -> Element:
        if not rest or rest[0].quoted:
            hint = 'Write "G" and "A" "B"; for a gate, and "A" lambda=1e-3 dorm=0; for a basic event.'
            raise self._error(f"a gate's type or an event's data must follow '{name.text}'", name, hint)
        word, inputs = rest[0].text.lower(), [each.text for each in rest[1:]]
        element = Element(name.text, "event", self._place(name))
        if word in _GATES:
            element.kind = _GATES[word]
        elif word.startswith("pdep="):
            element.kind, element.data = "pdep", {"pdep": self._number(rest[0], "pdep")}
        elif vote := _VOTE.fullmatch(word):
            element.kind, element.data = "vote", {"k": Decimal(vote[1] or vote[2])}
            if int(vote[3] or len(inputs)) != len(inputs) or not 1 <= element.data["k"] <= len(inputs):
                raise self._error(f"'{word}' does not fit the gate's {len(inputs)} inputs", rest[0])
        elif "=" in word:
            element.data = self._attributes(name, rest)
            return element
        else:
            raise self._unknown_gate(rest[0])
        if len(inputs) < (least := 2 if element.kind in DEPENDENCIES else 1):
            needs = "a trigger and a dependent event" if least == 2 else "an input"
            raise self._error(f"the gate '{name.text}' needs {needs}", rest[0])
        if len(set(inputs)) < len(inputs) and element.kind not in ("and", "or"):
            again = next(each for place, each in enumerate(rest[1:]) if each.text in inputs[:place])
            raise self._error(f"'{again.text}' stands twice in the gate '{name.text}'", again)
        element.inputs = list(dict.fromkeys(inputs))
        return element

    def _unknown_gate(self, word: Word) -> RbdError:
        text = word.text.lower()
        if re.fullmatch(r"(pand|por)(-excl|<)", text):
            return self._error(f"exclusive priority gates ('{text}') are not supported", word, _SUPPORTED)
        if "insp" in text:
            return self._error(f"inspections ('{text}') are not supported", word, _SUPPORTED)
        return self._error(f"the gate type '{word.text}' is not supported", word, _SUPPORTED)

    def _attributes(self, name: Word, words: list[Word]) -> dict[str, Decimal]:
        data: dict[str, Decimal] = {}
        for word in words:
            key = word.text.partition("=")[0].lower()
            if word.quoted or "=" not in word.text:
                raise self._error("expected an attribute such as dorm=0, or ';'", word)
            if key not in _ATTRIBUTES and key not in _REFUSED:
                hint = suggest(key, _ATTRIBUTES) or "An event has lambda, dorm and phases, or prob."
                raise self._error(f"the attribute '{key}' is not supported", word, hint)
            if key in data:
                raise self._error(f"'{key}' is given twice", word)
            data[key] = self._number(word, key)
            if key in _REFUSED and data[key] != _REFUSED[key][1]:
                hint = "Leave it out, convert the tree to a .rbd file, and state it there."
                raise self._error(f"{_REFUSED[key][0]} ('{key}') is not supported", word, hint)
        if ("lambda" in data) == ("prob" in data) or ("prob" in data and "phases" in data):
            raise self._error(f"'{name.text}' needs either 'lambda', with or without 'phases', or 'prob'", name)
        return data

    def _number(self, word: Word, key: str) -> Decimal:
        text = word.text.partition("=")[2].replace("\u2212", "-")
        if not _NUMBER.fullmatch(text):
            raise self._error(f"'{key}' needs a number, such as 0.5 or 1e-3", word)
        value = Decimal(text)
        if key in ("prob", "pdep", "dorm") and not 0 <= value <= 1:
            raise self._error(f"'{key}' must lie between 0 and 1", word)
        if key == "phases" and not (1 <= value <= 1000 and value == int(value)):
            raise self._error("'phases' must be a whole number from 1 to 1000", word)
        if value and not Decimal("1e-150") <= value <= Decimal("1e150"):
            raise self._error(f"'{key}' must be 0, or lie between 1e-150 and 1e150", word)
        return value

    def _place(self, word: Word) -> Location:
        """Of words in written order, without counting the lines from the start each time."""
        self._line += self._text.count("\n", self._counted, word.start)
        self._counted = word.start
        return Location(self._file, self._line)

    def _error(self, message: str, word: Word, hint: str | None = None) -> RbdError:
        return RbdError(message, locate(self._text, word.start, self._file, word.end - word.start), hint)

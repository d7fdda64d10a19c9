"""Units that stand in the text round a table, and not in its titles.

A note is read only if all of it is understood, as "All failure rates in FPMH" is. Any other mention of a unit puts the
numbers that have none in doubt.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Literal, NamedTuple

from rbd.formats.numbers import SECONDS, typed, unit_factor
from rbd.formats.tables.header import KINDS, Column
from rbd.formats.tables.sheet import Row

# What a note may be about: the meanings of columns, or whole kinds of them.
_SUBJECTS = {
    r"failure rates?|rates?|lambdas?|λ": "rate",
    r"mt[bt]fs?|mean times? (?:to|between) failures?|lives|life(?:times?)?": "mttf life",
    r"mttrs?|(?:mean )?repair(?: times?|s)?|mean times? to repair": "mttr repair",
    r"(?:proof )?(?:test )?intervals?": "test_interval",
    r"times?|durations?": "time",
    r"reliabilit(?:y|ies)|(?-i:R)": "reliability",
    r"(?:unreliabilit|failure probabilit)(?:y|ies)|q": "unreliability",
    r"probabilit(?:y|ies)": "probability",
    r"(?:diagnostic )?coverages?": "coverage",
    r"costs?|prices?|weights?": "amount",
}
_SUBJECT = rf"\b(?:{'|'.join(_SUBJECTS)})\b"
_FILLER = r"\b(?:all|the|and|is|are|in|as|of|notes?|units?|values?|data|figures|given|expressed|stated|below)\b|[\W_]"
_ONLY_FILLERS = re.compile(rf"(?:{_FILLER})*+", re.IGNORECASE)
_CLAUSE = re.compile(rf"(?:^|[,;:.(\[-])(?:{_SUBJECT}|{_FILLER})*+$", re.IGNORECASE)
_UNKNOWN_UNIT = re.compile(
    rf"(?:{_SUBJECT})(?: are| is)? ?(?:(?P<sure>in |per )|[(\[/]).*|\bunits? ?[:=].*", re.IGNORECASE
)

# The words and signs of units. A unit of one letter counts in lower case only.
_TIME = "(?<![^\\W\\d])(?:{})\\b".format("|".join(name if len(name) > 1 else f"(?-i:{name})" for name in SECONDS))
_PLURAL = "|".join(name for name in SECONDS if len(name) > 2 and name.endswith(("s", "en", "hre", "age", "ate", "i")))
_PER = r"\b(?:per|pro|par|por|je)\b|(?<!\b[a-eg-z])/"
_RATE = (
    r"(?:(?-i:FITs?)|(?:(?<=in )|(?<=\())fits?|^fits?$|failures in time|fpmh|annual(?:ly)?|yearly|monthly|p\.a|pro tag)"
    r"\b(?!-?\d)"  # FIT-101 is the tag of a flow transmitter
)
_FACTOR = (
    r"10\^|(?:\d|[x×*] ?)e ?[-+]?\d|(?:^|(?<=\()|(?<=in ))e-0?[3-9]\b|\be-\d+ ?/|\b10-\d+ ?/|[x×*] ?10"
    r"|\b(?:thousand|[mb]illion(?:en)?|mio|[km]h(?:r|our)?|multiplied|divided|scaled)s?\b"
)
_SHARE = r"[%‰]|\b(?:ppm|per ?cent(?:ages?)?|prozent)\b"
# A stretch of the words, numbers and signs that units are made of.
_PIECE = rf"{_SHARE}|\b{_RATE}|{_FACTOR}|{_TIME}|{_PER}|\bfailures(?= ?(?:/|per))|\b(?:[xf]|of)\b(?= ?[/1h])|[×*]|\d"
_STRETCH = re.compile(rf"(?:{_PIECE})(?:(?:[ ^-]*|[.,](?=\d))(?:{_PIECE}))*", re.IGNORECASE)
_LONGEST, _LONGEST_CLAUSE = 2000, 120  # characters


class Mention(NamedTuple):
    """A unit in a note. `about` holds the meanings or kinds of the columns that it may be meant for.

    It is `stated` in "MTBF in years", `possible` in "Vendor data (years)" and `unlikely` in "Design life 20 years".
    For a column of rates, "All times in years" or "Values in ppm" has it `implied`.
    """

    text: str
    row: Row
    about: set[str]
    force: Literal["stated", "possible", "implied", "unlikely"]

    @property
    def scales(self) -> bool:
        return _has(_FACTOR, self.text)

    def bears_on(self, column: Column) -> bool:
        return bool(self.about & {column.meaning, kind_of(column)})


def kind_of(column: Column) -> str | None:
    return "time" if column.meaning == "life" else KINDS.get(column.meaning)


def factor_for(column: Column, unit: str) -> Decimal | None:
    """What the unit is worth in this column; None if it does not fit."""
    return unit_factor(unit, KINDS.get(column.meaning, "time"))


def only_announces(text: str) -> bool:
    """Whether the text is no more than "Units:" or "All values in"."""
    return bool(_ONLY_FILLERS.fullmatch(text))


def mentions(row: Row) -> Iterator[Mention]:
    line, end = typed("; ".join(filter(None, row.cells))[:_LONGEST]), 0
    for found in _STRETCH.finditer(line):
        text, before, after = found[0], line[end : found.start()], line[found.end() :]
        if not (kinds := _kinds(text, before, after)):
            continue
        clause = _CLAUSE.search(before[-_LONGEST_CLAUSE:])
        subjects = _subjects(clause[0] if clause else "")
        introduced = _has(r"(?:\bin|[(\[]) ?$", before) or (subjects and _has(r"^1[,. ]?000", text))
        is_amount = text[0].isdigit() and not (introduced or _has(rf"^1 ?/|{_FACTOR}", text))
        clear = bool(subjects or (not end and only_announces(before))) and _has(r"^\W*$|^ ?[,;.()\[\]]|^ and ", after)
        about, end = subjects or kinds, found.end()
        if is_amount:
            if kinds != {"probability"} and not re.fullmatch(r"[\d., ]+/?(?:h|hrs?|hours?)", text):
                yield Mention(text, row, about, "unlikely")
            continue
        yield Mention(text, row, about, "stated" if clear else "possible")
        if ("time" in about and unit_factor(text, "time") != 1) or (kinds == {"probability"} and not subjects):
            yield Mention(text, row, {"rate"}, "implied")
    if unknown := _UNKNOWN_UNIT.search(line, end):
        about = _subjects(unknown[0]) or {"time", "rate"}
        yield Mention(unknown[0], row, about, "possible" if unknown["sure"] else "unlikely")


def _kinds(text: str, before: str, after: str) -> set[str]:
    """The kinds of number that a stretch could be the unit of. There is none for the 'a' of 'in a plant'."""
    if _has(_SHARE, text):
        return {"probability"}
    per_time = (_has(_PER, text) and _has(_TIME, text)) or (text == "1/" and after[:1].isalpha())
    if per_time or _has(rf"fit|{_RATE}|{_TIME} ?\^?-1\b", text):
        return {"rate"}
    if _has(_TIME, text):
        stands_out = not after[:1].isspace() and _has(r"(?:^|\bin |: |; |(?:^|\W)[(\[])$", before)
        alone = (stands_out or (not after and len(text) > 2)) and not text[-1].isdigit()  # unlike "Year 2024"
        return {"time"} if alone or _has(rf"(?:{_PLURAL})\b|{_FACTOR}", text) else set()
    scales = _has(_FACTOR, text) or (_has(r"\b1[,. ]?000", text) and _has(r"\b(?:in|per) 1", before + text))
    return {"time", "rate", "probability"} if scales else set()


def _subjects(text: str) -> set[str]:
    words = re.findall(_SUBJECT, text, re.IGNORECASE)
    found = (about for word in words for pattern, about in _SUBJECTS.items() if _has(rf"^(?:{pattern})$", word))
    return set(" ".join(found).split())


def _has(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, text, re.IGNORECASE))

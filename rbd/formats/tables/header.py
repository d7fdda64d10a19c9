"""What the title of a column means, and which unit it gives."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from typing import NamedTuple

from rbd.formats.numbers import Kind, typed, unit_factor
from rbd.model import kinds
from rbd.model.block import PROPERTIES


def table_kind(kind: kinds.Kind) -> Kind | None:
    """Which units a number of this kind takes in a table, if it is a number."""
    if isinstance(kind, kinds.TimeLaw):
        return table_kind(kind.number) if kind.number else "time"
    if not isinstance(kind, kinds.Numeric):
        return None
    return "amount" if kind.noun in ("number", "count") else kind.noun


# Each property of a block, by the meaning of its column.
COLUMNS = {"failure_rate" if each.name == "rate" else each.name: each for each in PROPERTIES}
KINDS = {meaning: kind for meaning, each in COLUMNS.items() if meaning != "life" and (kind := table_kind(each.kind))}
# Figures in tables of parts from which such properties are worked out.
KINDS["share"] = "probability"
KINDS |= {f"rate_{kind}": "rate" for kind in ("base", "du", "dd", "sd", "su", "s")}
# Those of life data.
KINDS |= {"age": "time", "age_from": "time", "age_to": "time", "unit_count": "amount"}
FLOWS = ("capacity", "demand")  # amounts in any unit
KINDS |= {"capacity": "amount", "demand": "amount", "duration": "time"}
# The columns of numbers that parts tables and edge lists have in common.
QUANTITIES = {key: COLUMNS[key].titles for key in ("reliability", "unreliability", "failure_rate", "mttf", "mttr")}
QUANTITIES["failure_rate"] += ", fpmh, fits, λp, lambda p, predicted failure rate, part failure rate"
_BRACKETED = re.compile(r"([^(\[]*)[(\[](.*)[)\]]")
_SUBSCRIPT = re.compile(r"(λ|lambda) ?[(\[](du|dd|sd|su|s)[)\]]", re.IGNORECASE)
_RATE_UNIT = re.compile(r"^(?:fit|fpmh)|(?:fit|fpmh)$")  # in a title that is its own unit
_LONGEST = 100


class Column(NamedTuple):
    position: int
    title: str
    meaning: str
    unit: str
    rank: int  # of the title's spelling among those of its meaning


class Vocabulary:
    """The titles that one kind of table knows: for each meaning, its spellings between commas, the best first."""

    def __init__(self, spellings: Mapping[str, str]) -> None:
        self._known = {
            _squeezed(spelling): (meaning, rank)
            for meaning, listed in spellings.items()
            for rank, spelling in reversed(list(enumerate(listed.split(","))))
        }
        self._read = functools.lru_cache(maxsize=4096)(self._interpret)

    def columns(self, titles: list[str]) -> list[Column]:
        """The columns whose titles mean something."""
        found = ((position, title, self._read(title)) for position, title in enumerate(titles) if len(title) < _LONGEST)
        return [Column(position, title, *facts) for position, title, facts in found if facts]

    def score(self, titles: list[str]) -> int:
        """How much a row looks like the header."""
        return len({column.meaning for column in self.columns(titles)})

    def _interpret(self, title: str) -> tuple[str, str, int] | None:
        """`MTBF (h)`, `Rate [FIT]`, `mtbf_h`, `MTBF in h` and `R %` are a known word with a unit."""
        text = _SUBSCRIPT.sub(r"\1\2", typed(title).strip("#:* "))
        if found := _BRACKETED.fullmatch(text):
            word, unit = _squeezed(found[1]), found[2].strip().removeprefix("in ")
            if word in self._known:
                repeats = self._known.get(_squeezed(unit), [None])[0] == self._known[word][0]
                repeats = repeats and not _RATE_UNIT.search(unit.lower())
                return self._facts(word, "" if repeats or unit in ("0-1", "0..1") else unit)
        if _squeezed(text) in self._known:
            return self._facts(_squeezed(text), "")
        for gap in re.finditer(r"[ _,/%]", text):
            word, rest = _squeezed(text[: gap.start()]), text[gap.start() :].replace("_", " ")
            if kind := KINDS.get(self._known.get(word, [""])[0]):
                for unit in (rest.strip(" ,").removeprefix("in "), rest.strip(" ,/")):
                    if is_unit(unit, kind):
                        return self._facts(word, unit)
        if "failurerate" in self._known and re.match("[fFoO]", text) and unit_factor(text, "rate"):  # as `occ/yr` is
            return self._facts("failurerate", text)
        return None

    def _facts(self, word: str, unit: str) -> tuple[str, str, int]:
        meaning, rank = self._known[word]
        own = _RATE_UNIT.search(word) if KINDS.get(meaning) == "rate" else None
        return meaning, unit or (own[0].upper() if own else ""), rank


def is_unit(unit: str, kind: Kind) -> bool:
    return unit == "-" or (is_amount_unit(unit) if kind == "amount" else unit_factor(unit, kind) is not None)


def is_amount_unit(unit: str) -> bool:
    """Whether this is a currency, a mass, a power or a flow. These are only added up, so they need no conversion."""
    if re.fullmatch(r"[kmg]?(?:w|va)|[kmgt]?(?:bps|bit/s)|(?:m\^?3|l|kg|t|bbl)/(?:s|min|h|d)", unit.lower()):
        return True
    return bool(re.fullmatch(r"[$€£¥₹]|usd|eur|euros?|gbp|chf|jpy|cny|inr|cad|aud|sek|nok|kg|g|t|lbs?", unit.lower()))


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_.-]", "", text.casefold())

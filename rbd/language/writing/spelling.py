"""How names, numbers and long lines are written."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from rbd.language.lexer import KEYWORDS
from rbd.model.chances import PRECISE, to_decimal

WIDTH = 100
BREAK = "\0"  # a space where a line may end; `quoted` never lets one through
COMMA = "," + BREAK

_INDEX = r"(?:0|-?[1-9][0-9]{0,17})"
_MEMBER = re.compile(rf"(\w+)\[({_INDEX}(?:,{_INDEX})*)\]")

_Run = tuple[str, list[tuple[int, int]], str | None]  # a name or an array, the ends of each index, and a label


def quoted(text: str) -> str:
    composed = unicodedata.is_normalized("NFC", text)
    escaped = re.sub(r'["\\]', r"\\\g<0>", text)
    plain = (c if c.isprintable() and (composed or c.isascii()) else f"\\u{{{ord(c):x}}}" for c in escaped)
    return f'"{"".join(plain)}"'


def spell(name: str) -> str:
    """A name, in quotes if it needs them."""
    return _spell_run(_run(name, None))


def spell_all(names: Iterable[tuple[str, str | None]]) -> list[str]:
    """Names with their labels, in the same order, with neighbours in an array joined into ranges."""
    runs = [_run(name, label) for name, label in names]
    for axis in reversed(range(max((len(ends) for _, ends, _ in runs), default=0))):
        joined: list[_Run] = []
        for run in runs:
            if joined and _continues(joined[-1], run, axis):
                joined[-1][1][axis] = joined[-1][1][axis][0], run[1][axis][1]
            else:
                joined.append(run)
        runs = joined
    return [_spell_run(run) for run in runs]


def _is_word(name: str) -> bool:
    plain = re.fullmatch(r"[^\W\d]\w*", name) and unicodedata.is_normalized("NFC", name)
    return bool(plain) and name.lower() not in KEYWORDS - {"in", "step"}


def _run(name: str, label: str | None) -> _Run:
    found = _MEMBER.fullmatch(name)
    if found and _is_word(found[1]):
        return found[1], [(int(index), int(index)) for index in found[2].split(",")], label
    return name if _is_word(name) else quoted(name), [], label


def _continues(before: _Run, run: _Run, axis: int) -> bool:
    (name, old, label), new = before, run[1]
    if (name, label, len(old)) != (run[0], run[2], len(new)) or axis >= len(new):
        return False
    return old[axis][1] + 1 == new[axis][0] and old[:axis] == new[:axis] and old[axis + 1 :] == new[axis + 1 :]


def _spell_run(run: _Run) -> str:
    name, ends, label = run
    indices = ", ".join(str(low) if low == high else f"{low}..{high}" for low, high in ends)
    return (f"{name}[{indices}]" if ends else name) + (f" {quoted(label)}" if label else "")


def number(value: float | Decimal) -> str:
    """The shortest text that gives `value` back, with an exponent where people would use one."""
    exact = to_decimal(value).normalize(PRECISE)
    long = exact.adjusted() >= 6 and len(exact.as_tuple().digits) < exact.adjusted() - 3
    return f"{exact:e}".replace("e+", "e") if long or exact.adjusted() < -3 else f"{exact:f}"


def hours(value: float) -> str:
    return f"{number(value / 8760)} y" if 0 < value < 1e12 and value % 8760 == 0 else f"{number(value)} h"


def wrap(statement: str, indent: str = "") -> str:
    """The statement on lines of about `WIDTH`, broken only at a `BREAK`."""
    first, *pieces = statement.split(BREAK)
    lines = [indent + first]
    for piece in pieces:
        if len(lines[-1]) + len(piece) < WIDTH:
            lines[-1] += " " + piece
        else:
            lines.append(f"{indent}    {piece}")
    return "\n".join(lines)

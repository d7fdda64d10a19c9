"""A quick way through the usual data of a block, such as `0.9` or `rate = 1e-5/h, repair = lognormal(mean = 8 h, …)`.

Like `plain.py`, it gives the very nodes that the grammar would, and leaves all else to the parser.
"""

from __future__ import annotations

import re

from rbd.language.syntax import Call, Named, Node, WithUnit
from rbd.language.tree import BUILDERS
from rbd.language.units import UNITS

_NUMBER = r"[0-9]{1,15}+(?:\.[0-9]{1,30}+)?+(?:[eE][-+]?[0-9]{1,2}+)?+"
_BARE = re.compile(_NUMBER)
_NAMED = re.compile(
    rf"([a-z_]++) *= *(?:({_NUMBER})(?: *(/?[a-z]++|FIT|%))?|(?!not\()([a-z]++)\(([^()]++)\))(?:, *(?=[a-z])|\Z)"
)
_number = BUILDERS["number"]


def plain_data(text: str, base: int) -> tuple[Node, ...] | None:
    """The arguments in `text`, which starts at the position `base`, or None unless all are plain."""
    if _BARE.fullmatch(text):
        return (_number([("NUMBER", text, base, base + len(text))]),)
    return _named(text, base)


def _named(text: str, base: int) -> tuple[Node, ...] | None:
    arguments, position = [], 0
    while position < len(text):
        if not (found := _NAMED.match(text, position)):
            return None
        name, digits, unit, function, inner = found.groups()
        if digits:
            value = _number([("NUMBER", digits, base + found.start(2), base + found.end(2))])
            if unit:
                if unit.lower() not in UNITS:
                    return None
                value = WithUnit(value.start, base + found.end(3), value, unit.lower())
        elif parameters := _named(inner, base + found.start(5)):
            value = Call(base + found.start(4), base + found.end(5) + 1, function, parameters)
        else:
            return None
        arguments.append(Named(base + position, value.end, name, value))
        position = found.end()
    return tuple(arguments)

"""The `.rbd` language: text to a catalog, and back.

Text goes through `lexer`, `parser` and `tree` to `syntax` nodes, which `source` builds into the model.
The way back is `writing.model.write`, which is loaded only when it is needed.
"""

from rbd.language.source import Source, parse, read
from rbd.language.units import Quantity
from rbd.language.values import (
    Formula,
    Values,
    parse_condition,
    parse_formula,
    parse_range,
    parse_rate,
    parse_time,
    parse_value,
)

__all__ = [
    "Formula",
    "Quantity",
    "Source",
    "Values",
    "parse",
    "parse_condition",
    "parse_formula",
    "parse_range",
    "parse_rate",
    "parse_time",
    "parse_value",
    "read",
]

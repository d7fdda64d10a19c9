"""Arrays of records for kernels. A record is declared as a dataclass of `int`, `bool` and `float` fields.

Every field takes eight bytes, so that arrays of several kinds can lie in one buffer and be copied in one loop.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields
from functools import cache
from typing import Any

import numpy as np


@cache
def dtype_of(kind: type) -> np.dtype[Any]:
    if kind in (int, float):
        return np.dtype(np.float64 if kind is float else np.int64)
    return np.dtype([(field.name, "f8" if field.type == "float" else "i8") for field in fields(kind)])


def records(kind: type, rows: Sequence[Any]) -> Any:
    """The rows, which are instances of `kind`, as an array."""
    return np.array([tuple(vars(row).values()) for row in rows], dtype=dtype_of(kind))


def words(kind: type) -> int:
    """The number of fields in a record."""
    return dtype_of(kind).itemsize // 8


def carve(layout: Sequence[tuple[Any, ...]]) -> list[Any]:
    """One buffer of zeros, and then an array within it for each (kind, length, …) in the layout."""
    ends = np.cumsum([words(kind) * math.prod(shape) for kind, *shape in layout])
    memory = np.zeros(ends[-1], dtype=np.int64)
    pieces = zip(np.split(memory, ends[:-1]), layout, strict=True)
    return [memory, *(piece.view(dtype_of(kind)).reshape(shape) for piece, (kind, *shape) in pieces)]


def copy_words(source: Any, target: Any, count: int) -> None:
    for index in range(count):
        target[index] = source[index]

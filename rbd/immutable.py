"""Dataclasses that never change, for the classes that every run imports or makes by the thousand.

The type checker refuses an assignment to them. `frozen=True` would refuse it at run time too, but makes a class slower
to define and its instances slower to make. Laws and results, which users handle, are frozen.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def immutable(*, slots: bool = False, eq: bool = False, repr: bool = False) -> Callable[[type[T]], type[T]]:
    """Instances are compared and hashed by identity or, with `eq`, by their fields."""
    return dataclass(slots=slots, eq=eq, unsafe_hash=eq, repr=repr)

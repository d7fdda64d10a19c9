"""Recursion without Python's stack, for models nested thousands deep."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, TypeVar

T = TypeVar("T")
Recursive = Generator[Any, Any, T]


def unwind(call: Recursive[T]) -> T:
    """Run a generator that writes each recursive call as `result = yield call(...)`.

    An exception ends the whole run; the waiting callers do not see it.
    """
    stack: list[Recursive[Any]] = [call]
    result: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as done:
            stack.pop()
            result = done.value
    return result

"""Where an estimate may stand in for an exact method: inside an `Estimation`, and nowhere else."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Literal, NamedTuple, TypeVar

from rbd.errors import LimitError

T = TypeVar("T")

_current: ContextVar[Estimation | None] = ContextVar("estimation", default=None)


class Resample(NamedTuple):
    """How the experiments are read: without one batch of runs, or with some of them shifted.

    They are shifted up by their whole `margin`, or by what `more` or `fewer` failures could have gone unseen.
    """

    left_out: int | None = None
    shifted: Collection[Any] = ()
    shift: Literal["margin", "more", "fewer"] = "margin"


@dataclass
class Estimation:
    """The experiments behind one answer.

    The answer is about the `times`, and about chances down to `least` for one module. With `forced` no exact method is
    tried, and with `probing` an exact law is tried out before it is taken. `whole` says that the system is one module.
    If it is `hasty`, large Markov chains are given up. It counts the modules so `hurried`, and the others `refused`.
    """

    seed: int
    times: Collection[float] = ()
    least: float = 0.1
    forced: bool = False
    probing: bool = False
    whole: bool = False
    hasty: bool = False
    hurried: int = 0
    refused: int = 0
    view: Resample = field(default_factory=Resample)
    experiments: list[Any] = field(default_factory=list)
    lives: list[Any] = field(default_factory=list)  # of the systems under repair
    numbers: Iterator[int] = field(default_factory=count)  # for streams of random numbers
    known: dict[Hashable, Callable[[], Any]] = field(default_factory=dict)


def current() -> Estimation | None:
    return _current.get()


def is_forced() -> bool:
    """Whether even what is known exactly is to be simulated."""
    return bool((estimation := current()) and estimation.forced)


@contextmanager
def within(estimation: Estimation | None) -> Iterator[None]:
    """Work inside this estimation or, with None, exactly."""
    token = _current.set(estimation)
    try:
        yield
    finally:
        _current.reset(token)


def once(key: Hashable, exact: Callable[[], T]) -> T:
    """An exact value that an estimation works out only once, however often it repeats the analysis."""
    estimation = current()
    if estimation is None:
        return exact()
    if key not in estimation.known:
        with within(None):
            value = exact()
        estimation.known[key] = lambda: value
    return estimation.known[key]()


def or_estimate(key: Hashable, exact: Callable[[], T], estimate: Callable[[Estimation], Callable[[], T]]) -> T:
    """The exact value or, inside an estimation, an estimate if that reaches a limit.

    `estimate` sets up its experiments, once for each `key`, and gives a function that reads them. `exact` runs outside
    the estimation, so that no estimate gets into its caches.
    """
    estimation = current()
    if estimation is None:
        return exact()
    if key not in estimation.known and not estimation.forced:
        hurried = estimation.hurried
        with suppress(LimitError):
            return once(key, exact)
        estimation.refused += hurried == estimation.hurried
    if key not in estimation.known:
        with within(None):
            estimation.known[key] = estimate(estimation)
    return estimation.known[key]()

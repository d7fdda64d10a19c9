"""Independent tasks, run in this process or spread over a Dask cluster. Dask is imported only for a cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from typing import TYPE_CHECKING, TypeVar

from rbd.errors import RbdError
from rbd.resources import report

if TYPE_CHECKING:
    from rbd.solvers.runtime.cluster_dask import Connection

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_connection: ContextVar[Connection | None] = ContextVar("connection", default=None)


@contextmanager
def cluster(*, workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Within this block, sweeps and simulations run on a Dask cluster.

    `workers` starts that many processes on this machine; `scheduler` is the address of a cluster to join. With
    neither, nothing changes.
    """
    if workers is None and scheduler is None:
        yield
        return
    if workers is not None and scheduler is not None:
        raise RbdError("give --workers or --scheduler, not both", hint="A scheduler brings its own workers.")
    if workers is not None and workers < 1:
        raise RbdError(f"the number of workers is at least 1, not {workers}")
    if find_spec("distributed") is None:
        raise RbdError(
            "--workers and --scheduler need Dask, which is not installed",
            hint="Install the extra 'cluster', or run: pip install 'dask[distributed]'",
        )
    from rbd.solvers.runtime import cluster_dask

    with cluster_dask.start(workers) if workers else cluster_dask.join(str(scheduler)) as connection:
        token = _connection.set(connection)
        try:
            yield
        finally:
            _connection.reset(token)


def active() -> bool:
    """Whether tasks go to a cluster."""
    return _connection.get() is not None


def slots() -> int:
    """How many tasks can run at the same time."""
    connection = _connection.get()
    return connection.slots() if connection else 1


def spread(function: Callable[[Task], Answer], tasks: Iterable[Task], *, work: str = "working") -> list[Answer]:
    """`function(task)` for each task, in order. Progress is reported as `work`.

    On a cluster the function, tasks and answers are pickled, and a task whose worker is lost runs again elsewhere.
    If tasks raise errors, that of the earliest task is raised here, as it would be without a cluster.
    """
    return list(stream(function, list(tasks), work=work))


def stream(function: Callable[[Task], Answer], tasks: Sequence[Task], *, work: str) -> Iterator[Answer]:
    """As `spread`, but one answer at a time, so that few are held at once."""
    if connection := _connection.get():
        yield from connection.stream(function, tasks, work)
        return
    for done, task in enumerate(tasks):
        report(work, done / len(tasks))
        yield function(task)

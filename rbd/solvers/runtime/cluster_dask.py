"""The connection to a Dask cluster, and what a worker does with one task. Importing this module loads Dask."""

from __future__ import annotations

import logging
import pickle
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle
import dask.config
import distributed
from distributed.system import MEMORY_LIMIT

from rbd.errors import LimitError, RbdError
from rbd.resources import limits, memory_limit, report
from rbd.version import __version__

MAX_WORKERS = 256
CONNECT_SECONDS = 10.0
WORKERLESS_SECONDS = 60.0
_POLL_SECONDS = 0.2
_QUEUED_PER_SLOT = 4
_LOOPBACK = "127.0.0.1"
_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
_SAME_VERSION = f"Install rbd {__version__} on the scheduler and on every worker."


@contextmanager
def start(workers: int) -> Iterator[Connection]:
    """A cluster of local processes that listens on loopback only.

    Each worker has the memory limit, but together they have no more than that or half the machine's memory.
    """
    if workers > MAX_WORKERS:
        raise LimitError(f"at most {MAX_WORKERS} local workers can be started", hint="One for each core is best.")
    together = max(memory_limit(), MEMORY_LIMIT // 2)
    with _quiet(), _local_cluster(workers) as local, distributed.Client(local, set_as_default=False) as client:
        yield Connection(client, together)


def _local_cluster(workers: int) -> distributed.LocalCluster:
    try:
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=None,
            # Dask serves HTTP even without a dashboard, by default on every interface.
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
            memory_limit=None,
            silence_logs=logging.CRITICAL + 1,
            preload=[__name__],
        )
    except (RuntimeError, OSError) as error:
        raise RbdError(
            f"the local workers did not start: {error}",
            hint="They import the main script again, so its work belongs under: if __name__ == '__main__':",
        ) from None


def dask_setup(worker: distributed.Worker) -> None:
    """Dask calls this in each local worker. Ctrl-C reaches those too, but it is for the caller to stop them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def join(address: str) -> Iterator[Connection]:
    """The cluster whose scheduler listens at `address`."""
    hint = "Start one with 'dask scheduler', and give the address that it prints, such as tcp://10.0.0.5:8786."
    with _quiet():
        try:
            if not address.strip():
                raise ValueError(address)
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise RbdError(f"no Dask scheduler answers at '{address}'", hint=hint) from None
        except (ValueError, TypeError, RuntimeError):
            raise RbdError(f"'{address}' is not the address of a Dask scheduler", hint=hint) from None
        with client:
            yield Connection(client)


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep Dask's own log off standard error: what matters is raised as an error."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with dask.config.set(_SETTINGS):
            yield
    finally:
        logger.setLevel(level)


@dataclass(frozen=True)
class Connection:
    """A client, and the memory that its workers have between them, where that is known."""

    client: distributed.Client
    shared_memory: int | None = None

    def slots(self) -> int:
        """The threads of all workers, waiting a while if there is none."""
        deadline = time.monotonic() + WORKERLESS_SECONDS
        with self._translating():
            while not (threads := sum(self.client.nthreads().values())):
                if time.monotonic() > deadline:
                    raise RbdError(
                        f"the cluster has had no worker for {WORKERLESS_SECONDS:g} s",
                        hint="Start some with 'dask worker' and the scheduler's address.",
                    )
                report("waiting for a worker")
                time.sleep(_POLL_SECONDS)
        return threads

    def stream(self, function: Callable[[Any], Any], tasks: Sequence[Any], work: str) -> Iterator[Any]:
        """The answers in order, with a few tasks queued for each slot."""
        slots, memory = self.slots(), memory_limit()
        if self.shared_memory:
            memory = min(memory, self.shared_memory // max(1, min(slots, len(tasks))))
        pending: deque[distributed.Future] = deque()
        sent, window = 0, slots * _QUEUED_PER_SLOT
        with self._translating():
            # The function travels once, as the result of a task: scattered data would be lost with its worker.
            shipped = self.client.submit(bytes, cloudpickle.dumps(function), pure=False)
            try:
                for done in range(len(tasks)):
                    while sent < min(len(tasks), done + window):
                        task = cloudpickle.dumps(tasks[sent])
                        pending.append(self.client.submit(_perform, shipped, task, memory, __version__, pure=False))
                        sent += 1
                    report(work, done / len(tasks))
                    while not _finishes(pending[0]):
                        window = self.slots() * _QUEUED_PER_SLOT
                        report(work, done / len(tasks))
                    yield _unpack(pending.popleft().result())
            finally:
                for future in (*pending, shipped):
                    future.release()

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker:
            raise LimitError(
                "every worker that tried one of the tasks died",
                hint="They may have run out of memory: lower --memory-limit, or see their logs.",
            ) from None
        except (OSError, CancelledError, distributed.client.ClosedClientError):
            raise RbdError("the connection to the Dask scheduler was lost") from None
        except ImportError as error:
            raise RbdError(f"the cluster cannot run this: {error}", hint=_SAME_VERSION) from None


def _finishes(future: distributed.Future) -> bool:
    with suppress(TimeoutError):
        future.exception(timeout=_POLL_SECONDS)
    return future.done()


def _unpack(packed: bytes) -> Any:
    answer, error = pickle.loads(packed)
    if error is not None:
        raise error
    return answer


def _perform(function: bytes, task: bytes, memory: int, version: str) -> bytes:
    """Run one task on a worker, under the caller's memory limit. An expected error is part of the answer."""
    answer, error = None, None
    with limits(memory=memory, progress=_stop_if_unwanted):
        try:
            if version != __version__:
                raise RbdError(f"a worker has rbd {__version__}, not {version}", hint="Install the same everywhere.")
            answer = pickle.loads(function)(pickle.loads(task))
        except (RbdError, MemoryError) as raised:
            error = raised
    return cloudpickle.dumps((answer, error))


def _stop_if_unwanted(work: str, share: float | None) -> None:
    """End a task that nobody waits for any more. Dask cannot interrupt one, but long work reports often."""
    worker = distributed.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state == "cancelled":
        raise CancelledError

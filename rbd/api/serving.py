"""The report as a live page, which follows the files of its model."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from rbd.api.base import REPORT_SECONDS, Value
from rbd.api.loading import read_model
from rbd.api.model import Model
from rbd.errors import Location, Problem, RbdError, announce
from rbd.files import FilePath

if TYPE_CHECKING:
    from rbd.api.report.live import LiveServer, Version


def serve(
    path: FilePath,
    *more: FilePath,
    system: str | None = None,
    time: Value | None = None,
    seconds: float = REPORT_SECONDS,
    port: int | None = None,
    parameters: Mapping[str, Value] | None = None,
    terminals: Sequence[str] | None = None,
    all_terminals: bool = False,
    link_r: Value | None = None,
    node_r: Value | None = None,
) -> None:
    """Print the address of a page that shows the report and follows the model's files, and serve it until Ctrl-C.

    It can be reached from this machine only. `port=0` takes any free port. The other arguments are those of `load`,
    `Model.system` and `System.report`.
    """
    files = [os.fspath(file) for file in (path, *more)]
    options = {"terminals": terminals, "all_terminals": all_terminals, "link_r": link_r, "node_r": node_r}
    read = functools.partial(read_model, files, parameters=parameters or {}, **options)
    server, mistakes = open_server(files, read, system=system, time=time, seconds=seconds, port=port)
    announce(mistakes)
    print(f"Serving {files[0]} at {server.url} (Ctrl-C stops it)", flush=True)
    server.run()


def open_server(
    files: Sequence[str],
    read: Callable[[], Model],
    *,
    system: str | None,
    time: Value | None,
    seconds: float,
    port: int | None,
) -> tuple[LiveServer, tuple[Problem, ...]]:
    """A server that is ready to run, and the mistakes that the model has now.

    Those in the model's text do not stop it, since mending them is what the page is for.
    """
    from rbd import language
    from rbd.api.report.findings import Findings, check_seconds
    from rbd.api.report.live import LiveServer
    from rbd.api.report.watch import FileWatch

    if files[0] == "-" or (os.path.exists(files[0]) and not os.path.isfile(files[0])):
        raise RbdError("only a file can be watched for changes", Location(files[0]), "Save the model, and name it.")
    check_seconds(seconds)
    hours = None if time is None else language.parse_time(time)

    def load() -> tuple[Version, Sequence[str]]:
        model = read()
        whole = model.system(system)
        intact = Findings(whole, whole._hours(hours), seconds)

        @functools.lru_cache(maxsize=2)
        def with_failed(names: frozenset[str]) -> Findings:
            return Findings(whole.with_failed(*names), whole._hours(hours), seconds, intact)

        return lambda names: with_failed(names) if names else intact, model._catalog.files or files

    watch = FileWatch(load, files)
    mistakes = watch.current().mistakes
    if not all(map(_is_in_the_text, mistakes)):
        raise RbdError.of(mistakes)
    return LiveServer(watch, os.path.basename(files[0]), port), mistakes


def _is_in_the_text(mistake: Problem) -> bool:
    return bool(mistake.location and mistake.location.line) or mistake.message == "the model has no system"

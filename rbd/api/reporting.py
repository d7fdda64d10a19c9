"""Everything about a system on one page: as a file, and live."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from rbd.api.base import SystemBase, Value
from rbd.errors import Location, Problem, RbdError, announce
from rbd.files import FilePath, write_file

if TYPE_CHECKING:
    from rbd.api.model import Model
    from rbd.api.system import System
    from rbd.render.report.findings import Findings
    from rbd.render.report.live import LiveServer, Subject

SECONDS = 20.0  # for each analysis


class Reporting(SystemBase):
    def report(self, path: FilePath, *, time: Value | None = None, seconds: float = SECONDS) -> tuple[Problem, ...]:
        """Write the answer, the diagram and every analysis that the data allow as one HTML file.

        Each analysis gets `seconds`. One that cannot be done says why on the page; these reasons are also returned.
        """
        from rbd.render.output import file_kind
        from rbd.render.report import answer, page, pictures, sections
        from rbd.render.report.parts import Missing

        file_kind(path, ("html", "htm"))
        found = self._findings(time, seconds)
        top, picture, rest = answer.answer(found), pictures.diagram(found), sections.sections(found)
        write_file(path, page.report_page(top, picture, rest))
        parts: list[tuple[str, object]] = [("Exact answer", found.exact), ("Diagram", picture.diagram)]
        parts += [(section.title, part) for section in rest for part in section.parts]
        gaps = tuple(
            Problem(f"'{title}' is left out: {part.reason}", Location(os.fspath(path)), part.hint)
            for title, part in parts
            if isinstance(part, Missing)
        )
        announce(gaps)
        return gaps

    def _findings(self, time: Value | None, seconds: float) -> Findings:
        from rbd.api.converting import as_rbd_text
        from rbd.render.report.findings import Findings, Origin

        _check_seconds(seconds)
        catalog = self._catalog
        assert catalog is not None
        texts = self._source.texts.contents() if self._source else {}
        origin = Origin(catalog, texts, lambda: as_rbd_text(catalog), self._settings)
        system = cast("System", self)
        found = Findings(system, self._diagram, origin, self._hours(time), seconds)
        if not self._diagram.failed:
            return found
        diagram = replace(self._diagram, failed=frozenset())
        return replace(found, intact=replace(found, system=type(system)(diagram, catalog), diagram=diagram))


def serve(
    path: FilePath,
    *more: FilePath,
    system: str | None = None,
    time: Value | None = None,
    seconds: float = SECONDS,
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
    from rbd.api.loading import read_model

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
    from rbd.render.report.live import LiveServer
    from rbd.render.report.watch import Watch

    if files[0] == "-" or (os.path.exists(files[0]) and not os.path.isfile(files[0])):
        raise RbdError("only a file can be watched for changes", Location(files[0]), "Save the model, and name it.")
    _check_seconds(seconds)
    hours = None if time is None else language.parse_time(time)

    def load() -> tuple[Subject, Sequence[str]]:
        intact = read().system(system)._findings(hours, seconds)

        @functools.lru_cache(maxsize=2)
        def with_failed(names: frozenset[str]) -> Findings:
            left = intact.system.with_failed(*names)
            return replace(intact, system=left, diagram=left._diagram, intact=intact)

        return lambda names: with_failed(names) if names else intact, intact.origin.catalog.files or files

    watch = Watch(load, files)
    mistakes = watch.current().mistakes
    if not all(map(_is_in_the_text, mistakes)):
        raise RbdError.of(mistakes)
    return LiveServer(watch, os.path.basename(files[0]), port), mistakes


def _is_in_the_text(mistake: Problem) -> bool:
    return bool(mistake.location and mistake.location.line) or mistake.message == "the model has no system"


def _check_seconds(seconds: float) -> None:
    if not seconds > 0:
        raise RbdError(f"the time for each analysis cannot be {seconds} seconds", hint="Give a positive number.")

"""The live page: a small web server, on loopback only, for one model and nothing else."""

from __future__ import annotations

import errno
import socket
import threading
from collections.abc import Callable, Sequence
from typing import Any

import flask
from werkzeug.serving import WSGIRequestHandler, make_server

from rbd.api.report.findings import Findings
from rbd.api.report.watch import FileWatch
from rbd.errors import RbdError
from rbd.render.report.page import fragment, live_page
from rbd.resources import limits, memory_limit

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8061

_HOSTS = (LOOPBACK, "localhost")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_WIND_DOWN = 2.0  # seconds that a computation gets to notice that the server has stopped

# One version of the model: its findings when the named blocks are down.
Version = Callable[[frozenset[str]], Findings]


class _Dropped(BaseException):
    """Nobody waits for this computation any more."""


class LiveServer:
    """Listens from the start, and answers while it is `run`. Without a `port` it takes the usual one, or any other."""

    def __init__(self, watch: FileWatch[Version], title: str, port: int | None) -> None:
        self._worker = _Worker(watch)
        with _listen(port) as listener:
            bound = listener.getsockname()[1]
            app = _create_app(watch, self._worker, title)
            self._server = make_server(
                LOOPBACK, bound, app, threaded=True, request_handler=_QuietHandler, fd=listener.fileno()
            )
        self.url = f"http://{LOOPBACK}:{bound}/"

    def run(self) -> None:
        """Serve until Ctrl-C or `stop`."""
        try:
            self._server.serve_forever(poll_interval=0.1)
        finally:
            self._worker.stop()

    def stop(self) -> None:
        self._server.shutdown()


def _listen(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise RbdError(f"a port lies between 0 and 65535, and {port} does not")
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        reason = {errno.EADDRINUSE: "it is in use", errno.EACCES: "it is reserved"}.get(error.errno or 0, error)
        raise RbdError(f"cannot listen on port {port}: {reason}", hint="Choose another with --port.") from None


def _create_app(watch: FileWatch[Version], worker: _Worker, title: str) -> flask.Flask:
    app = flask.Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = 1 << 20
    app.before_request(_refuse_strangers)

    @app.after_request
    def protect(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    @app.get("/")
    def page() -> str:
        return live_page(title)

    @app.post("/state")
    def state() -> dict[str, Any]:
        now = watch.current()
        return {"version": now.version, "mistakes": fragment("mistakes", now.mistakes, now.good is not None)}

    @app.post("/<any(answer, picture, details):piece>")
    def content(piece: str) -> dict[str, Any]:
        return worker.reply(lambda found, remarks: _content(piece, found, remarks))

    return app


def _content(piece: str, found: Findings, remarks: Sequence[str]) -> dict[str, Any]:
    """The page asks for its pieces in the order of their cost. The details complete the answer."""
    if piece == "picture":
        return {"picture": fragment("picture", found.picture())}
    top = found.answer(quick=piece == "answer", remarks=remarks)
    details = {"details": fragment("details", found.sections())} if piece == "details" else {}
    return {"title": top.title, "failed": list(top.failed), "answer": fragment("answer", top, True), **details}


def _refuse_strangers() -> None:
    """Another site must not read the model through a name of its own for this machine, nor set it to work."""
    host = flask.request.headers.get("Host", "")
    name, _, port = host.partition(":")
    if name.lower() not in _HOSTS or (port and not port.isdecimal()):
        flask.abort(403, "This page is served under the names 127.0.0.1 and localhost only.")
    if flask.request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        flask.abort(403, "Other sites may not use this page.")


class _Worker:
    """Does one computation at a time, and drops one as soon as its page has asked for a newer."""

    def __init__(self, watch: FileWatch[Version]) -> None:
        self._watch, self._memory = watch, memory_limit()
        self._lock = threading.Lock()
        self._rounds: dict[str, int] = {}
        self._stopped = False

    def reply(self, make: Callable[[Findings, Sequence[str]], dict[str, Any]]) -> dict[str, Any]:
        failed, tab, number = _question()
        self._rounds[tab] = max(number, self._rounds.get(tab, 0))

        def check(*_: object) -> None:
            if self._stopped or self._rounds[tab] > number:
                raise _Dropped

        try:
            with self._lock, limits(memory=self._memory, progress=check):
                check()
                version = self._watch.current().good
                return make(*_taken_down(version, failed)) if version else {}
        except _Dropped:
            return {}

    def stop(self) -> None:
        self._stopped = True
        if self._lock.acquire(timeout=_WIND_DOWN):
            self._lock.release()


def _taken_down(version: Version, names: Sequence[str]) -> tuple[Findings, list[str]]:
    """The findings with those of `names` down that can be, and why not the others. An edit may have removed one."""
    try:
        return version(frozenset(names)), []
    except RbdError:
        down: frozenset[str] = frozenset()
        remarks: list[str] = []
    for name in names:
        try:
            version(down | {name})
            down |= {name}
        except RbdError as error:
            remarks.append(f"'{name}' is not taken down: {error.message}.")
    return version(down), remarks


def _question() -> tuple[list[str], str, int]:
    match flask.request.get_json():
        case {"failed": [*names], "tab": str(tab), "round": int(number)} if all(isinstance(n, str) for n in names):
            return names, tab[:32], number
    flask.abort(400, "The request must hold the list 'failed', the text 'tab' and the number 'round'.")


class _QuietHandler(WSGIRequestHandler):
    def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
        """The page asks several times a second whether the model has changed."""

"""Running the Graphviz that pygraphviz's wheel holds, with fonts that exist on every machine."""

from __future__ import annotations

import html
import importlib.util
import io
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from pathlib import Path

from rbd.errors import RbdError

FONT = "Helvetica,Arial,sans-serif"

_FONT_FILE = "FONTCONFIG_FILE"
_FONT_SETTINGS = """<?xml version="1.0"?>
<fontconfig>
  <dir>{bundled}</dir>
  <dir>/usr/share/fonts</dir>
  <dir>/usr/local/share/fonts</dir>
  <dir prefix="xdg">fonts</dir>
  <cachedir prefix="xdg">rbd/fonts</cachedir>
  <cachedir>{scratch}</cachedir>
  <alias binding="same"><family>Arial</family><accept><family>Liberation Sans</family></accept></alias>
  <alias binding="same"><family>sans-serif</family><accept><family>DejaVu Sans</family></accept></alias>
  <match><edit name="hintstyle"><const>hintnone</const></edit><edit name="rgba"><const>none</const></edit></match>
  <config><rescan><int>0</int></rescan></config>
</fontconfig>
"""
_lock = threading.Lock()  # Graphviz keeps its state in globals


def render(dot: str, kind: str, engine: str = "nop2") -> bytes:
    """DOT text in an output format. The default engine keeps the positions that the text gives."""
    import pygraphviz

    with _lock, _fonts():
        graph = pygraphviz.AGraph(string=dot)
        try:
            with _silenced():
                return graph.draw(format=kind, prog=engine)
        except ValueError as error:
            raise RbdError(f"Graphviz could not draw this: {error}") from None
        finally:
            graph.close()


@contextmanager
def _silenced() -> Iterator[None]:
    """Keep back what the C libraries print about the system's fonts, and pygraphviz about any large graph."""
    with ExitStack() as undo, redirect_stderr(io.StringIO()):
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            os.dup2(nowhere.fileno(), 2)
        yield


@contextmanager
def _fonts() -> Iterator[None]:
    """Give the wheel's fontconfig settings of our own, with matplotlib's DejaVu Sans as the font of last resort.

    It is older than the settings of most Linux systems and complains of them, and a bare container has neither
    settings nor fonts.
    """
    spec = importlib.util.find_spec("matplotlib")
    if sys.platform != "linux" or spec is None or spec.origin is None:
        yield
        return
    bundled = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"
    before = os.environ.get(_FONT_FILE)
    with tempfile.TemporaryDirectory(prefix="rbd-") as scratch:
        settings = Path(scratch, "fonts.conf")
        settings.write_text(_FONT_SETTINGS.format(bundled=html.escape(str(bundled)), scratch=html.escape(scratch)))
        os.environ[_FONT_FILE] = str(settings)
        try:
            yield
        finally:
            if before is None:
                del os.environ[_FONT_FILE]
            else:
                os.environ[_FONT_FILE] = before

"""Running the Graphviz that pygraphviz's wheel holds, with fonts that exist on every machine."""

from __future__ import annotations

import html
import importlib.util
import io
import os
import sys
import tempfile
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, suppress
from pathlib import Path

from rbd.errors import Problem, RbdError, announce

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

    with _lock, _fonts(), _silenced():
        try:
            graph = pygraphviz.AGraph(string=dot)
            with closing(graph):
                return graph.draw(format=kind, prog=engine)
        except ValueError as error:
            raise RbdError(f"Graphviz could not draw this: {error}") from None


def check_fonts(text: str) -> None:
    """Warn of letters that no font on this machine has, and that a PNG or PDF would show as boxes."""
    missing = {letter for letter in text if letter > "\u04ff" and unicodedata.category(letter)[0] == "L"}
    if not missing or sys.platform != "linux":  # other systems come with fonts for every script
        return
    import matplotlib
    from matplotlib import font_manager, ft2font

    for path in [Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), *font_manager.findSystemFonts()]:
        with suppress(OSError, RuntimeError):
            font = ft2font.FT2Font(str(path))
            missing = {letter for letter in missing if not font.get_char_index(ord(letter))}
        if not missing:
            return
    message = f"no font on this machine has the letters {' '.join(sorted(missing)[:8])}, so they show as boxes"
    hint = "Install a font for them, such as Noto Sans, or write an .svg file, which uses the viewer's fonts."
    announce([Problem(message, None, hint)])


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

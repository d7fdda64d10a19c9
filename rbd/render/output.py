"""What every picture shares: the kind of file asked for, and text that any of them can hold."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from rbd.errors import Location, RbdError
from rbd.files import FilePath

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def file_kind(path: FilePath, kinds: Sequence[str]) -> str:
    """The file's ending without its dot, which must be one of `kinds`."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in kinds:
        problem = (
            f"cannot write this as a .{kind} file" if kind else "this name does not say what kind of file to write"
        )
        endings = ", ".join(f".{known}" for known in kinds)
        raise RbdError(problem, Location(os.fspath(path)), f"End the name in {'one of ' * (len(kinds) > 1)}{endings}.")
    return kind


def printable(text: str) -> str:
    """`text` on one line, with a space for each character that XML or a font cannot hold."""
    return _UNPRINTABLE.sub(" ", text)

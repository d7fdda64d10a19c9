"""Writing files so that a failure never leaves half of one."""

from __future__ import annotations

import os
import stat
from pathlib import Path

from rbd.errors import Location, RbdError

FilePath = str | os.PathLike[str]


def write_file(path: FilePath, content: str | bytes) -> None:
    """Write `content` (text as UTF-8) beside `path`, then move it into place."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe must not be replaced
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise RbdError(f"cannot write this file: {error.strerror}", Location(os.fspath(path))) from None


def cache_folder() -> Path:
    """The user's own folder for what only saves time. It need not exist."""
    chosen = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or ""
    return (Path(chosen) if os.path.isabs(chosen) else Path.home() / ".cache") / "rbd"


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".rbd-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)

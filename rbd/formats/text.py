"""The one place where input files are read and decoded, however an editor or a spreadsheet saved them."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from typing import IO

from rbd.errors import LimitError, Location, Problem, RbdError, suggest
from rbd.files import FilePath

MAX_FILE_BYTES = 64 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NON_LATIN_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE = 4096
_SAVE_AS_UTF8 = "Save the file as UTF-8."


def read_text(path: FilePath) -> tuple[str, list[Problem]]:
    """The text of a file as `decode` gives it, and the warnings about it."""
    return decode(read_bytes(path), os.fspath(path))


def read_bytes(path: FilePath) -> bytes:
    """The content of a file of at most `MAX_FILE_BYTES`."""
    file = os.fspath(path)
    try:
        with open(file, "rb") as stream:
            return read_stream(stream, file)
    except FileNotFoundError:
        raise RbdError("no such file", Location(file), _similar_file(file)) from None
    except (OSError, ValueError) as error:
        raise RbdError(f"cannot read this file: {getattr(error, 'strerror', error)}", Location(file)) from None


def read_stream(stream: IO[bytes], file: str) -> bytes:
    """What is left in `stream`, such as standard input, if that is at most `MAX_FILE_BYTES`."""
    chunks, size = [], 0
    while chunk := stream.read(2**20):
        chunks.append(chunk)
        size += len(chunk)
        if size > MAX_FILE_BYTES:
            raise LimitError(f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MB", Location(file))
    return b"".join(chunks)


def decode(data: bytes, file: str, declared: str | None = None) -> tuple[str, list[Problem]]:
    """Text with `\\n` line ends and composed accents (NFC), and a warning if its encoding had to be guessed.

    A byte-order mark counts first, then the zero bytes of UTF-16, then the encoding that the file has `declared`.
    What is not valid UTF-8 is taken to be in a Windows code page.
    """
    warnings = []
    encoding = _marked_encoding(data) or declared
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise RbdError(f"unknown encoding '{encoding}'", Location(file), _SAVE_AS_UTF8) from None
    except ValueError as error:
        where = Location(file, data.count(b"\n", 0, getattr(error, "start", 0)) + 1)
        if encoding:
            raise RbdError(f"the file is marked as {encoding.upper()}, but is not", where, _SAVE_AS_UTF8) from None
        text, message = _guess(data)
        warnings.append(Problem(message, where, "If names look wrong, save the file as UTF-8."))
    if "\0" in text:
        where = Location(file, text.count("\n", 0, text.index("\0")) + 1)
        raise RbdError("this is not a text file: it holds a zero byte", where, "Check the file's name and its ending.")
    return _normalize(text), warnings


def locate(text: str, offset: int, file: str, length: int = 1) -> Location:
    """The place of `text[offset]`, with its line for the caret."""
    start = text.rfind("\n", 0, offset) + 1
    end = text.find("\n", offset)
    line = text[start : end if end >= 0 else len(text)]
    return Location(file, text.count("\n", 0, start) + 1, offset - start + 1, length, line)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 8 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(data: bytes) -> tuple[str, str]:
    """The likeliest text of what is not valid UTF-8, and how it was read."""
    lenient = data.decode(errors="surrogateescape")
    foreign = len(lenient) - len(lenient.encode("ascii", "ignore"))
    if foreign > 3 * (len(data) - len(lenient.encode(errors="ignore"))):
        strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
        message = "some bytes are not UTF-8 like the rest of the file, and were read in the Windows code page 1252"
        return lenient.translate(strays), message
    page = _code_page(data)
    message = f"the file is not UTF-8, and was read in the Windows code page {page.removeprefix('cp')}"
    return data.decode(page, errors="replace"), message


def _code_page(data: bytes) -> str:
    """Western European, unless whole words are outside ASCII: no detector tells Latin pages apart in a few names."""
    lines = b"\n".join(line for line in data[: 2**20].splitlines() if not line.isascii())[:_SAMPLE]
    if not re.search(rb"[\x80-\x9f\xa1-\xff]{4}", lines):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(lines, cp_isolation=_NON_LATIN_PAGES).best()
    return best.encoding if best else "cp1252"


def _normalize(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.removesuffix("\x1a")  # the end-of-file mark of DOS
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\x85\u2028\u2029]", "\n", text).replace("\ufeff", ""))


def _similar_file(file: str) -> str | None:
    folder, name = os.path.split(file)
    try:
        return suggest(name, os.listdir(folder or ".")[:2000])
    except OSError:
        return None

"""XML read without entities, document types or the network, and written with users' text escaped."""

from __future__ import annotations

import re
from typing import Any

from lxml import etree

from rbd.errors import LimitError, Location, Problem, RbdError
from rbd.formats.text import decode, locate, read_bytes

Element = Any  # lxml has no type stubs

MAX_TAGS = 4_000_000
MAX_DEPTH = 256  # libxml2's own

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.-]+)["']""")
_PROLOG = re.compile(r"(?:\s+|<!--.*?-->|<\?.*?\?>)*+", re.DOTALL)
_PLAIN_DOCTYPE = re.compile(r"""<!DOCTYPE(?:[^\[>"']|"[^"]*"|'[^']*')*+(?:\[\s*\]\s*)?>""")
_FORBIDDEN = "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"  # slow to compile, and only writers need it


def read_xml(file: str) -> tuple[Element, list[Problem]]:
    """The root element, without comments and with `file` as its `base`, and the warnings about its encoding."""
    data = read_bytes(file)
    text, warnings = decode(data, file, _declared_encoding(data))
    if text.count("<") > MAX_TAGS:
        raise LimitError(f"the file has more than the limit of {MAX_TAGS:,} XML tags", Location(file))
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        return etree.fromstring(_without_prolog(text, file).encode(errors="replace"), parser), warnings
    except etree.XMLSyntaxError as error:
        raise _syntax_error(error, text, file) from None


def local_name(element: Element) -> str:
    """An element's tag without its namespace."""
    return element.tag.rpartition("}")[2]


def add(parent: Element, tag: str, text: str | None = None, attributes: dict[str, str] | None = None) -> Element:
    """A new last child of `parent`. Characters that XML cannot hold become U+FFFD."""
    cleaned = {key: re.sub(_FORBIDDEN, "\ufffd", value) for key, value in (attributes or {}).items()}
    element = etree.SubElement(parent, tag, cleaned)
    if text is not None:
        element.text = re.sub(_FORBIDDEN, "\ufffd", text)
    return element


def serialize(root: Element) -> str:
    """The indented document."""
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="unicode", pretty_print=True)


def _declared_encoding(data: bytes) -> str | None:
    """The code page that the file names. Editors change the encoding and leave the name, so valid UTF-8 wins."""
    found = _ENCODING.match(data)
    if not found or found[1].lower().startswith((b"utf", b"us-ascii", b"ascii")):
        return None
    try:
        data.decode()
    except UnicodeDecodeError:
        return found[1].decode()
    return None


def _without_prolog(text: str, file: str) -> str:
    """`text` with its declaration and a harmless document type blanked, so that the parser never sees a DTD."""
    found = _DECLARATION.match(text)
    end = found.end() if found else 0
    while True:
        end = _PROLOG.match(text, end).end()  # type: ignore[union-attr]
        if not text.startswith("<!DOCTYPE", end):
            return re.sub(r"[^\n]", " ", text[:end]) + text[end:]
        if not (found := _PLAIN_DOCTYPE.match(text, end)):
            hint = "Remove the <!DOCTYPE ...> and write the values out."
            raise RbdError("XML entities and other DTD declarations are not read", locate(text, end, file, 9), hint)
        end = found.end()


def _syntax_error(error: Any, text: str, file: str) -> RbdError:
    line, column = error.position
    lines = text.split("\n", line)
    where = Location(file, line or None, column or None, 1, lines[line - 1] if 0 < line <= len(lines) else None)
    if "Excessive depth" in error.msg:
        return LimitError(f"XML elements are nested deeper than the limit of {MAX_DEPTH}", where)
    if not text.strip():
        return RbdError("the file is empty", Location(file))
    reason = re.sub(r", line \d+, column \d+$", "", error.msg).strip()
    return RbdError(f"this is not well-formed XML: {reason}", where)

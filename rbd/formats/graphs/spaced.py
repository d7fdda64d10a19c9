"""The lines of an edge list as networkx writes it: two ends with spaces between, then a weight or a dictionary."""

from __future__ import annotations

import ast
import re
import warnings
from typing import Any

from rbd.errors import Location, RbdError
from rbd.formats.tables.sheet import MAX_CELLS, MAX_ROWS, Row, Sheet, tidy, too_many_cells

_WORD = re.compile(r'"([^"]*)"(?!\S)|(\([^()]*\)(?!\S)|\S+)')  # a tuple, such as a grid's `(0, 1)`, is one node
_COMMENT = re.compile(r"\s#(?:\s|$).*")
_NUMPY = re.compile(r"np\.\w+\(([^()]*)\)")
_LONGEST = 10_000  # characters of one dictionary


def split_lines(text: str, file: str) -> tuple[Sheet, dict[int, dict[Any, Any]]]:
    """The words of each line, and the dictionaries by line. A comment on a line of its own starts with the word `#`."""
    if text.count("\n") > MAX_ROWS or text.count(" ") > 4 * MAX_CELLS:
        raise too_many_cells(file)
    rows, data = [], {}
    for number, line in enumerate(text.split("\n"), 1):
        if (line := line.strip()).startswith(("#", "%")):
            rows.append(Row(number, ["#", *line.lstrip("#%").split()]))
            continue
        line, brace, rest = line.partition("{")
        if brace:
            data[number] = _dictionary(brace + rest, Location(file, number))
        line = _COMMENT.sub("", line)
        if "\t" in line.strip() or (brace and line.rstrip().endswith((",", ";"))):
            cells = re.split(r"\t+" if "\t" in line.strip() else re.escape(line.rstrip()[-1]), line.strip("\t ,;"))
        else:
            cells = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if any(cells := list(map(tidy, cells))) or brace:
            rows.append(Row(number, cells))
    return Sheet(file, rows, delimiter=" "), data


def _dictionary(text: str, where: Location) -> dict[Any, Any]:
    """Only literals are read, so nothing in the file is run."""
    if text == "{}":
        return {}
    try:
        with warnings.catch_warnings(action="ignore"):
            found = ast.literal_eval(_NUMPY.sub(r"\1", text)) if len(text) <= _LONGEST else None
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError, OverflowError):
        found = None
    if not isinstance(found, dict):
        hint = f"Write plain values in at most {_LONGEST:,} characters, as in {{'reliability': 0.99}}."
        raise RbdError("the link's attributes cannot be read", where, hint)
    return found

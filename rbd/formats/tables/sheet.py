"""Rows of cells, and reading them from CSV."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from rbd.errors import LimitError, Location, Problem, RbdError
from rbd.formats.text import decode, read_bytes

MAX_ROWS = 1_000_000
MAX_CELLS = 5_000_000
HEADER_SEARCH = 100  # the header is among this many first rows that are not empty

_DELIMITERS = ",;\t|"
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\u200b\u200e\u200f\u2060\xad\0-\x08\x0e-\x1b\x7f-\x9f]")


class Typed(str):
    """The text of a workbook's cell that holds no text: a `number` with the `unit` that it shows, or a `fault`."""

    number: Decimal | None = None
    unit: str = ""
    fault: tuple[str, str] | None = None  # what it holds, and the fix
    doubt: tuple[str, str] | None = None  # the same, for a number that is read with a warning


class Row(NamedTuple):
    number: int
    cells: list[str]

    def at(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty. A workbook's sheet has a `name`, and a CSV file a `delimiter`."""

    file: str
    rows: list[Row]
    name: str | None = None
    delimiter: str | None = None


def read_csv(file: str, score: Callable[[list[str]], int]) -> tuple[Sheet, list[Problem]]:
    """The file, split at the delimiter that gives the best header by `score`, or else the evenest rows."""
    data = read_bytes(file)
    if data.startswith(b"PK\x03\x04"):
        raise RbdError("this is a workbook, not a CSV file", Location(file), "Give it the ending .xlsx.")
    text, warnings = decode(data, file)
    if declared := re.match(r'"?sep=(.)"?[,;]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
        if delimiter not in _DELIMITERS + ":":
            raise RbdError(f"'{delimiter}' cannot separate cells", Location(file, 1))
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(text[: 2**17], candidate, score))
    if text.count("\n") > MAX_ROWS or text.count(delimiter) > MAX_CELLS:
        raise too_many_cells(file)
    return Sheet(file, list(_rows(text, delimiter, file)), delimiter=delimiter), warnings


def too_many_cells(file: str) -> LimitError:
    return LimitError(f"the file has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells", Location(file))


def tidy(cell: str) -> str:
    """A cell's text on one line, without padding, invisible marks, or the ="..." that keeps Excel from changing it."""
    cell = " ".join((cell if cell.isprintable() else _INVISIBLE.sub("", cell)).split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _fitness(text: str, delimiter: str, score: Callable[[list[str]], int]) -> tuple[int, int, bool]:
    rows: list[Row] = []
    with suppress(RbdError):
        rows.extend(islice(_rows(text, delimiter, ""), HEADER_SEARCH))
    split = sum(len(row.cells) > 1 for row in rows)
    return max((score(row.cells) for row in rows), default=0), split, split > 0 and delimiter != ","


def _rows(text: str, delimiter: str, file: str) -> Iterator[Row]:
    if '" ' in text:
        text = re.sub(rf'" ++(?={re.escape(delimiter)}|\n|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if any(cells := list(map(tidy, cells))):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        hint = 'A quote inside a quoted cell is doubled: "19"" rack".'
        raise RbdError(
            f"row {line}: a quote is not closed, or a cell is too long", Location(file, line), hint
        ) from None

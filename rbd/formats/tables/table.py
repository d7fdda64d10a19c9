"""A sheet under its header: cells by their meaning, and mistakes by row and column."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, TypeVar

from rbd.errors import Location, Problem, RbdError, suggest
from rbd.formats.numbers import typed, unit_factor, wrong_unit
from rbd.formats.tables.header import COLUMNS, KINDS, Column, Vocabulary, is_unit
from rbd.formats.tables.sheet import HEADER_SEARCH, Row, Sheet, Typed

T = TypeVar("T")

MAX_PROBLEMS = 100

_NOTHING = {"", "-", "–", "—", "n/a", "na", "n.a.", "none", "null"}


def find_header(sheet: Sheet, vocabulary: Vocabulary) -> Row | None:
    """The row near the top with the most known titles, if any has one."""
    rows = [row for row in sheet.rows[:HEADER_SEARCH] if sum(map(bool, row.cells)) > 1]
    best = max(rows, key=lambda row: vocabulary.score(row.cells), default=None)
    return best if best and vocabulary.score(best.cells) else None


class TitledSheet:
    def __init__(self, sheet: Sheet, header: Row, columns: list[Column]) -> None:
        self.sheet, self.header = sheet, header
        self.rows = [row for row in sheet.rows if row.number > header.number and row.cells != header.cells]
        self.warnings: list[Problem] = []
        self._warned: set[tuple[int, str]] = set()
        self.columns: list[Column] = []
        for column in sorted(columns, key=lambda column: column.rank):
            if column.meaning in KINDS or not self.having(column.meaning):  # of two names, the better one is taken
                self.columns.append(column)
        self._take_units_row()
        self._used = {column.position for column in self.columns}
        self._filled = {position for row in self.rows for position, cell in enumerate(row.cells) if cell}
        self._check_header()

    def having(self, meaning: str) -> list[Column]:
        return [column for column in self.columns if column.meaning == meaning]

    def problem(self, message: str, row: Row, column: Column | None = None, hint: str | None = None) -> Problem:
        place = [f"sheet '{self.sheet.name}'"] if self.sheet.name else []
        place += [f"row {row.number}"] + ([f"column {_letters(column.position)} ({column.title})"] if column else [])
        return Problem(f"{', '.join(place)}: {message}", Location(self.sheet.file, row.number), hint)

    def error(self, message: str, row: Row, column: Column | None = None, hint: str | None = None) -> RbdError:
        return RbdError.of([self.problem(message, row, column, hint)], self.warnings)

    def warn_once(self, message: str, row: Row, column: Column, hint: str) -> None:
        """Warn, unless this column has had a warning with the same hint."""
        if (column.position, hint) not in self._warned:
            self._warned.add((column.position, hint))
            self.warnings.append(self.problem(message, row, column, hint))

    def each_row(self, read: Callable[[Row], None]) -> None:
        """Read every row, and then raise the mistakes of all of them together."""
        problems: list[Problem] = []
        for row in self.rows:
            try:
                self.check_width(row)
                read(row)
            except RbdError as error:
                problems += error.problems
                if len(problems) >= MAX_PROBLEMS or type(error) is not RbdError:
                    raise error.of(problems, self.warnings) from None
        if problems:
            raise RbdError.of(problems, self.warnings)

    def text(self, row: Row, meaning: str) -> str:
        for column in self.having(meaning):
            return self.read(row, column, str)
        return ""

    def filled(self, row: Row) -> list[Column]:
        """The columns in which this row gives something."""
        return [column for column in self.columns if row.at(column.position).lower() not in _NOTHING]

    def read(self, row: Row, column: Column, convert: Callable[[str], T]) -> T:
        """`convert` of a cell, with its place added to any mistake."""
        cell = row.at(column.position)
        try:
            if isinstance(cell, Typed) and cell.fault:
                raise RbdError(f"the cell holds {cell.fault[0]}", hint=cell.fault[1])
            if isinstance(cell, Typed) and cell.doubt:
                self.warn_once(f"the cell holds {cell.doubt[0]}", row, column, cell.doubt[1])
            return convert(cell)
        except RbdError as error:
            raise self.error(error.message, row, column, error.hint) from None

    def _take_units_row(self) -> None:
        """Units may have a row of their own, under the titles. A title that is merged over both rows is no unit."""
        first = self.rows[0] if self.rows else Row(0, [])
        cells = {column: first.at(column.position) for column in self.columns}
        units = {
            column: unit
            for column, cell in cells.items()
            if cell != column.title and (unit := typed(cell).strip("()[] ")) and not re.fullmatch("(?i)units?:?", unit)
        }
        if units and all(
            column.meaning in KINDS and is_unit(unit, KINDS[column.meaning]) for column, unit in units.items()
        ):
            self._give_units(first, units)
            del self.rows[0]

    def _give_units(self, row: Row, units: dict[Column, str]) -> None:
        for column, unit in units.items():
            kind = KINDS.get(column.meaning, "time")
            if column.unit and unit != "-" and unit_factor(unit, kind) != unit_factor(column.unit, kind):
                raise self.error(f"'{unit}' disagrees with '{column.unit}'", row, column, "Give the column one unit.")
        self.columns = [
            column._replace(unit=units.get(column, "").strip("-") or column.unit) for column in self.columns
        ]

    def _check_header(self) -> None:
        for column in self.columns:
            kind = KINDS.get(column.meaning)
            if kind and kind != "amount" and unit_factor(column.unit, kind) is None:
                error = wrong_unit(column.unit, kind)
                raise self.error(error.message, self.header, column, error.hint)
        for position in sorted(
            (self._filled | {at for at, title in enumerate(self.header.cells) if title}) - self._used
        ):
            self._ignore(position)

    def _ignore(self, position: int) -> None:
        title = self.header.at(position)
        if self._holds_units(position):
            hint = "Put the unit in the header, as in 'MTBF (h)', or after each number."
            message = f"units in a column of their own, '{title or _letters(position)}', are not read"
            raise self.error(message, self.header, hint=hint)
        if len(self.warnings) < MAX_PROBLEMS:
            name = f"the column '{title}'" if title else f"column {_letters(position)}, which has no title,"
            close = suggest(title, KINDS.keys() & COLUMNS) if len(title) > 3 else None
            self.warnings.append(self.problem(f"{name} is ignored", self.header, hint=close))

    def _holds_units(self, position: int) -> bool:
        """Whether all its cells are units, and its title says so or it follows numbers that have none."""
        bare = (column for column in self.columns if column.position == position - 1 and not column.unit)
        kinds: list[Any] = [KINDS[column.meaning] for column in bare if KINDS.get(column.meaning, "amount") != "amount"]
        if "unit" in self.header.at(position).lower():
            kinds = ["time", "rate", "probability"]
        cells = {row.at(position) for row in self.rows} - _NOTHING if kinds else ()
        return bool(cells) and all(any(unit_factor(cell, kind) for kind in kinds) for cell in cells)

    def check_width(self, row: Row) -> None:
        if self.sheet.delimiter and any(row.cells[len(self.header.cells) :]):
            hint = f'Put quotes round a cell that has a "{self.sheet.delimiter}" in it, as in "0,9".'
            raise self.error("there are more cells than the header has", row, hint=hint)


def _letters(position: int) -> str:
    """A column's name in a spreadsheet: A, B, …, Z, AA, …"""
    return (_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)

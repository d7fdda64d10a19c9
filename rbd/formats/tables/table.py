"""A sheet under its header: cells by their meaning, numbers in their units, and mistakes by row and column."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeVar

from rbd.errors import Location, Problem, RbdError, suggest
from rbd.formats.numbers import Written, ambiguity, check_probability, take_apart, unit_factor, wrong_unit
from rbd.formats.tables.header import KINDS, Column, Vocabulary, is_amount_unit, is_unit
from rbd.formats.tables.sheet import HEADER_SEARCH, Row, Sheet, Typed
from rbd.model.chances import PRECISE

T = TypeVar("T")

MAX_PROBLEMS = 100

_NOTHING = {"", "-", "–", "—", "n/a", "na", "n.a.", "none", "null"}
_NOTED_UNIT = re.compile(
    r"\b(?:years|months|days|minutes|seconds|(?-i:FITs?)|per (?:year|million|1\S+))\b", re.IGNORECASE
)
_CURRENCY_FIRST = re.compile(r"([$€£¥₹]|[A-Z]{3}(?=[ \d]))\s*(.+)")


def find_header(sheet: Sheet, vocabulary: Vocabulary) -> Row | None:
    """The row near the top with the most known titles, if any has one."""
    rows = [row for row in sheet.rows[:HEADER_SEARCH] if sum(map(bool, row.cells)) > 1]
    best = max(rows, key=lambda row: vocabulary.score(row.cells), default=None)
    return best if best and vocabulary.score(best.cells) else None


class Table:
    def __init__(self, sheet: Sheet, header: Row, columns: list[Column]) -> None:
        self.sheet, self.header = sheet, header
        self.rows = [row for row in sheet.rows if row.number > header.number and row.cells != header.cells]
        self.warnings: list[Problem] = []
        self.columns: list[Column] = []
        for column in sorted(columns, key=lambda column: column.rank):
            if column.meaning in KINDS or not self.having(column.meaning):  # of two names, the better one is taken
                self.columns.append(column)
        self._take_units_row()
        self._used = {column.position for column in self.columns}
        self._amount_units: dict[Column, str] = {}
        self._marks: dict[Column | None, set[str]] = {}
        self._warned: set[tuple[Column, str]] = set()
        above = (cell for row in sheet.rows[:HEADER_SEARCH] if row.number < header.number for cell in row.cells)
        self._noted_unit = next((found[0] for cell in above if (found := _NOTED_UNIT.search(cell))), None)
        self._check_header()

    def having(self, meaning: str) -> list[Column]:
        return [column for column in self.columns if column.meaning == meaning]

    def problem(self, message: str, row: Row, column: Column | None = None, hint: str | None = None) -> Problem:
        place = [f"sheet '{self.sheet.name}'"] if self.sheet.name else []
        place += [f"row {row.number}"] + ([f"column {_letters(column.position)} ({column.title})"] if column else [])
        return Problem(f"{', '.join(place)}: {message}", Location(self.sheet.file, row.number), hint)

    def error(self, message: str, row: Row, column: Column | None = None, hint: str | None = None) -> RbdError:
        return RbdError.of([self.problem(message, row, column, hint)], self.warnings)

    def each_row(self, read: Callable[[Row], None]) -> None:
        """Read every row, and then raise the mistakes of all of them together."""
        problems: list[Problem] = []
        for row in self.rows:
            try:
                self._check_width(row)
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
            return convert(cell)
        except RbdError as error:
            raise self.error(error.message, row, column, error.hint) from None

    def number(self, row: Row, column: Column) -> Decimal:
        """A cell as a plain share, hours, a rate per hour or an amount. Its own unit counts before the header's."""
        cell, kind = row.at(column.position), KINDS[column.meaning]
        if isinstance(cell, Typed) and cell.number is not None:
            value, unit = cell.number, cell.unit
        elif written := _take_apart(cell):
            self._check_split(row, column)
            value, unit = self._choose(written, row, column), written.unit
        else:
            raise RbdError(f"'{cell:.60}' is not a number")
        if kind == "amount":
            if unit and not is_amount_unit(unit):
                raise RbdError(f"'{unit}' is neither a currency nor a mass", hint="Write the number out.")
            if unit and unit.lower() != (usual := self._amount_units.setdefault(column, unit)).lower():
                raise RbdError(f"'{unit}' differs from this column's '{usual}'", hint="Give them all in one unit.")
            return value
        factor = unit_factor(unit or column.unit, kind)
        if factor is None:
            raise wrong_unit(unit, kind)
        if not (unit or column.unit or kind == "probability"):
            self._doubt_bare(value, row, column)
        value = PRECISE.multiply(value, factor)
        return check_probability(value) if kind == "probability" else value

    def _choose(self, written: Written, row: Row, column: Column) -> Decimal:
        """The one reading of a number. For `1,000` or `1.000` the table's other numbers must tell which."""
        cell = row.at(column.position)
        if not written.ambiguous or (written.unit or column.unit) == "%":  # no share is thousands of per cent
            return min(written.readings.values())
        if "." in cell and KINDS[column.meaning] == "probability" and not (written.unit or column.unit):
            return written.readings["."]
        own = "," if "," in cell else "."
        nearby, anywhere = self._decimal_marks(column), self._decimal_marks(None)
        if own == "." and "," not in anywhere and (anywhere or self.sheet.delimiter in (",", None)):
            if not anywhere:
                message = f"'{cell}' is read as {written.readings['.'].normalize():f}, with a decimal point"
                self._warn_once(message, row, column, "If the point separates thousands, leave it out.")
            return written.readings["."]
        evidence = nearby or (anywhere if own not in anywhere else set())
        if len(evidence) != 1:
            raise ambiguity(cell, written)
        (mark,) = evidence
        name = "comma" if mark == "," else "point"
        message = f"'{cell}' is read as {written.readings[mark].normalize():f}, as others have a decimal {name}"
        self._warn_once(message, row, column, "Numbers like it in this column are read alike.")
        return written.readings[mark]

    def _warn_once(self, message: str, row: Row, column: Column, hint: str) -> None:
        if (column, hint) not in self._warned:
            self._warned.add((column, hint))
            self.warnings.append(self.problem(message, row, column, hint))

    def _doubt_bare(self, value: Decimal, row: Row, column: Column) -> None:
        """A time or a rate with no unit is in hours, which the size of it or a note above the table may gainsay."""
        rate = KINDS[column.meaning] == "rate"
        if self._noted_unit or (rate and value >= 10):
            message = f"{row.at(column.position)} has no unit, and is read {'per hour' if rate else 'in hours'}"
            note = f", although '{self._noted_unit}' stands above the table" if self._noted_unit else ""
            hint = f"Put the unit in the header, as in '{column.title} ({'FIT' if rate else 'y'})'."
            self._warn_once(message + note, row, column, hint)

    def _decimal_marks(self, column: Column | None) -> set[str]:
        """The marks that the numbers of a column, or of all columns, prove."""
        if column not in self._marks:
            if column is None:
                marks = {mark for one in self.columns if one.meaning in KINDS for mark in self._decimal_marks(one)}
            else:
                cells = (row.at(column.position) for row in self.rows)
                numbers = (_take_apart(cell) for cell in cells if not isinstance(cell, Typed))
                marks = {number.mark for number in numbers if number and number.mark}
            self._marks[column] = marks
        return self._marks[column]

    def _take_units_row(self) -> None:
        """Units may have a row of their own, under the titles."""
        first = self.rows[0] if self.rows else Row(0, [])
        units = {column: unit for column in self.columns if (unit := first.at(column.position).strip("()[] "))}
        if units and all(
            column.meaning in KINDS and is_unit(unit, KINDS[column.meaning]) for column, unit in units.items()
        ):
            self.columns = [
                column._replace(unit=units.get(column, "").strip("-") or column.unit) for column in self.columns
            ]
            del self.rows[0]

    def _check_header(self) -> None:
        for column in self.columns:
            kind = KINDS.get(column.meaning)
            if kind == "amount" and is_amount_unit(column.unit) and column.unit.lower() in ("kg", "g", "t", "lb"):
                self._amount_units[column] = column.unit
            elif kind and kind != "amount" and unit_factor(column.unit, kind) is None:
                error = wrong_unit(column.unit, kind)
                raise self.error(error.message, self.header, column, error.hint)
        filled = {position for row in self.rows for position, cell in enumerate(row.cells) if cell}
        for position in sorted((filled | {at for at, title in enumerate(self.header.cells) if title}) - self._used):
            self._ignore(position)

    def _ignore(self, position: int) -> None:
        title = self.header.at(position)
        if self._holds_units(position):
            hint = "Put the unit in the header, as in 'MTBF (h)', or after each number."
            message = f"units in a column of their own, '{title or _letters(position)}', are not read"
            raise self.error(message, self.header, hint=hint)
        if len(self.warnings) < MAX_PROBLEMS:
            name = f"the column '{title}'" if title else f"column {_letters(position)}, which has no title,"
            close = suggest(title, KINDS) if len(title) > 3 else None
            self.warnings.append(self.problem(f"{name} is ignored", self.header, hint=close))

    def _holds_units(self, position: int) -> bool:
        """Whether all its cells are units, and its title says so or it follows numbers that have none."""
        bare = (column for column in self.columns if column.position == position - 1 and not column.unit)
        kinds: list[Any] = [KINDS[column.meaning] for column in bare if KINDS.get(column.meaning, "amount") != "amount"]
        if "unit" in self.header.at(position).lower():
            kinds = ["time", "rate", "probability"]
        cells = {row.at(position) for row in self.rows} - _NOTHING if kinds else ()
        return bool(cells) and all(any(unit_factor(cell, kind) for kind in kinds) for cell in cells)

    def _check_width(self, row: Row) -> None:
        if self.sheet.delimiter and any(row.cells[len(self.header.cells) :]):
            hint = f'Put quotes round a cell that has a "{self.sheet.delimiter}" in it, as in "0,9".'
            raise self.error("there are more cells than the header has", row, hint=hint)

    def _check_split(self, row: Row, column: Column) -> None:
        """Refuse `0,9` or `1,000` without quotes, whose second half has landed in the next column."""
        cell, following = row.at(column.position), row.at(column.position + 1)
        if self.sheet.delimiter != "," or not (cell.isdecimal() and following[:1].isdecimal()):
            return
        short = len(row.cells) > len(self.header.cells)
        fraction = cell == "0" and (column.meaning == "reliability" or re.match(r"0\d", following))
        if short or fraction or re.match(r"0\d\d(?!\d)", following):
            hint = f"If it is one number, put quotes round it; if not, write {cell}.0."
            raise RbdError(f"'{cell},{following}' looks like one number cut in two at its comma", hint=hint)


@functools.lru_cache(maxsize=4096)
def _take_apart(cell: str) -> Written | None:
    found = _CURRENCY_FIRST.fullmatch(cell)
    return take_apart(f"{found[2]} {found[1]}" if found else cell.removeprefix("'"))


def _letters(position: int) -> str:
    """A column's name in a spreadsheet: A, B, …, Z, AA, …"""
    return (_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)

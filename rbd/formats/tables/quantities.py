"""A table's cells as numbers: in their units, and with the decimal mark that the table proves."""

from __future__ import annotations

import functools
import re
from decimal import Decimal

from rbd.errors import RbdError
from rbd.formats.numbers import Written, ambiguity, check_probability, take_apart, unit_factor, wrong_unit
from rbd.formats.tables.header import KINDS, Column, is_amount_unit
from rbd.formats.tables.sheet import HEADER_SEARCH, Row, Sheet, Typed
from rbd.formats.tables.table import Table
from rbd.model.chances import PRECISE

_NOTED_UNIT = re.compile(
    r"\b(?:years|months|days|minutes|seconds|(?-i:FITs?)|per (?:year|million|1\S+))\b", re.IGNORECASE
)
_CURRENCY_FIRST = re.compile(r"([$€£¥₹]|[A-Z]{3}(?=[ \d]))\s*(.+)")


class QuantityTable(Table):
    def __init__(self, sheet: Sheet, header: Row, columns: list[Column]) -> None:
        super().__init__(sheet, header, columns)
        masses = (column for column in self.columns if column.unit.lower() in ("kg", "g", "t", "lb"))
        self._amount_units = {column: column.unit for column in masses}
        self._marks: dict[Column | None, set[str]] = {}
        self._warned: set[tuple[Column, str]] = set()
        above = (cell for row in sheet.rows[:HEADER_SEARCH] if row.number < header.number for cell in row.cells)
        self._noted_unit = next((found[0] for cell in above if (found := _NOTED_UNIT.search(cell))), None)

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

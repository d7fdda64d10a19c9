"""A table's cells as numbers: in their units, and with the decimal mark that the table proves."""

from __future__ import annotations

import functools
import re
from decimal import Decimal

from rbd.errors import RbdError
from rbd.formats.numbers import Written, ambiguity, check_probability, take_apart, typed, unit_factor, wrong_unit
from rbd.formats.tables.header import FLOWS, KINDS, Column, is_amount_unit, is_unit
from rbd.formats.tables.notes import Mention, factor_for, kind_of, mentions, only_announces
from rbd.formats.tables.sheet import Row, Sheet, Typed
from rbd.formats.tables.table import TitledSheet
from rbd.model.chances import PRECISE

MAX_NOTES = 1000  # rows of text inside and under a table that are searched for units

_ONE_UNIT = "Give the column one unit, in its title, as in 'Failure rate (FIT)', 'MTBF (y)' or 'Reliability (-)'."
_HAS_UNIT = re.compile(r"\d\s*(?![eE][-+]?\d|[x×]\s*10)(?:[/%‰]|[^\W\d])")
_CURRENCY_FIRST = re.compile(r"([$€£¥₹]|[A-Z]{3}(?=[ \d]))\s*(.+)")


class QuantityTable(TitledSheet):
    def __init__(self, sheet: Sheet, header: Row, columns: list[Column]) -> None:
        super().__init__(sheet, header, columns)
        masses = (column for column in self.columns if column.unit.lower() in ("kg", "g", "t", "lb"))
        self._amount_units = {column: column.unit for column in masses}
        self._marks: dict[Column | None, set[str]] = {}
        if any(map(kind_of, self.columns)):
            self._read_notes()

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
        if column.meaning == "while_down" and (unit or column.unit) == "%":
            return PRECISE.divide(value, 100)
        if column.meaning in FLOWS:
            return self._flow(value, unit or column.unit, column)
        if kind == "amount":
            if unit and not is_amount_unit(unit):
                raise RbdError(f"'{unit}' is neither a currency nor a mass", hint="Write the number out.")
            if unit and unit.lower() != (usual := self._amount_units.setdefault(column, unit)).lower():
                raise RbdError(f"'{unit}' differs from this column's '{usual}'", hint="Give them all in one unit.")
            return value
        factor = unit_factor(unit or column.unit, kind)
        if factor is None:
            raise wrong_unit(unit, kind)
        if kind == "rate" and value >= 10 and not (unit or column.unit):
            hint = f"Put the unit in the header, as in '{column.title} (FIT)'."
            self.warn_once(f"{cell} has no unit, and is read per hour", row, column, hint)
        value = PRECISE.multiply(value, factor)
        return check_probability(value) if kind == "probability" else value

    def _flow(self, value: Decimal, unit: str, column: Column) -> Decimal:
        """Capacities and demands are only compared, so they may have any unit, but all the same."""
        if unit == "%":
            value, unit = PRECISE.divide(value, 100), ""
        if unit != (usual := self._amount_units.setdefault(column, column.unit.strip("%") or unit)):
            own, others = (f"'{each}'" if each else "no unit" for each in (unit, usual))
            raise RbdError(f"this has {own}, and its column has {others}", hint="Give them all in one unit.")
        return value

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
                self.warn_once(message, row, column, "If the point separates thousands, leave it out.")
            return written.readings["."]
        evidence = nearby or (anywhere if own not in anywhere else set())
        if len(evidence) != 1:
            raise ambiguity(cell, written)
        (mark,) = evidence
        name = "comma" if mark == "," else "point"
        message = f"'{cell}' is read as {written.readings[mark].normalize():f}, as others have a decimal {name}"
        self.warn_once(message, row, column, "Numbers like it in this column are read alike.")
        return written.readings[mark]

    def _read_notes(self) -> None:
        """Take units from the text above the titles. Text elsewhere may hold for a part of the table only."""
        above = [row for row in self.sheet.rows if row.number < self.header.number]
        elsewhere = [row for row in self.rows if sum(map(bool, row.cells)) == 1]
        beside = [
            title for position, title in enumerate(self.header.cells) if position not in self._filled | self._used
        ]
        elsewhere += [Row(self.header.number, [text]) for text in (*beside, self.sheet.name) if text]
        if above and self._take_units_above(above[-1]):
            elsewhere.append(above.pop())
        found = [mention for row in above for mention in mentions(row)]
        found += [
            mention._replace(force="possible") if mention.force == "stated" else mention
            for row in elsewhere[:MAX_NOTES]
            for mention in mentions(row)
        ]
        for column in self.columns:
            if bearing := [mention for mention in found if mention.bears_on(column) and kind_of(column) != "amount"]:
                self._heed(column, bearing)

    def _take_units_above(self, row: Row) -> bool:
        """A row of units may stand right over the titles, each over its column."""
        cells = {column: row.at(column.position) for column in self.columns if kind_of(column)}
        cells = {column: typed(cell) for column, cell in cells.items() if cell not in ("", column.title)}
        units = {column: cell.strip("()[] ").removeprefix("in ") for column, cell in cells.items()}
        positions = {column.position for column in cells}
        others = [cell for at, cell in enumerate(row.cells) if at not in positions and cell != self.header.at(at)]
        bracketed = all(cell[:1] + cell[-1:] in ("()", "[]") for cell in cells.values())
        fitting = all(is_unit(unit, KINDS.get(column.meaning, "time")) for column, unit in units.items())
        if not (units and (bracketed or (fitting and (len(units) > 1 or only_announces(" ".join(others)))))):
            return False
        for column, unit in units.items():
            if not (is_unit(unit, kind := KINDS.get(column.meaning, "time")) or column.meaning in FLOWS):
                error = wrong_unit(unit, kind)
                raise self.error(error.message, row, column, error.hint)
        self._give_units(row, units)
        return True

    def _heed(self, column: Column, found: list[Mention]) -> None:
        """Give the column the unit that a note clearly states, and refuse it if any other unit may be meant."""
        if not any(_is_bare(row.at(column.position)) for row in self.rows):
            return
        stated = next((one for one in found if one.force == "stated" and factor_for(column, one.text)), None)
        unit = column.unit or (stated.text if stated else "")
        for other in found:
            if factor_for(column, other.text) == factor_for(column, unit) or (unit and other.force == "implied"):
                continue
            contradicts = other.force == "stated" and (other.scales or other.about != {"time"})
            if contradicts or (not column.unit and other.force != "unlikely"):
                message = f"'{other.text:.60}' leaves the unit of this column in doubt"
                raise self.error(message, other.row, column, _ONE_UNIT)
            if other.scales or not column.unit:
                self.warn_once(f"'{other.text:.60}' is not taken as this column's unit", other.row, column, _ONE_UNIT)
        if stated and not column.unit:
            self._give_units(stated.row, {column: unit})
            if factor_for(column, unit) != 1:
                self.warn_once(f"this column is read in '{unit}'", stated.row, column, "A unit in its title is safer.")

    def _decimal_marks(self, column: Column | None) -> set[str]:
        """The marks that the numbers of a column, or of all columns, prove."""
        if column not in self._marks:
            if column is None:
                marks = {mark for one in self.columns if one.meaning in KINDS for mark in self._decimal_marks(one)}
            else:
                cells = (row.at(column.position) for row in self.rows)
                numbers = (_take_apart(cell) for cell in cells if getattr(cell, "number", None) is None)
                marks = {number.mark for number in numbers if number and number.mark}
            self._marks[column] = marks
        return self._marks[column]

    def _check_split(self, row: Row, column: Column) -> None:
        """Refuse `0,9` or `1,000` without quotes, whose second half has landed in the next column."""
        cell, following = row.at(column.position), row.at(column.position + 1)
        if self.sheet.delimiter != "," or not (cell.isdecimal() and following[:1].isdecimal()):
            return
        if re.match(r"\d+\.", following) and not re.match(r"\d{3}\.", following):  # no number has two decimal marks
            return
        short = len(row.cells) > len(self.header.cells)
        fraction = cell == "0" and (column.meaning == "reliability" or re.match(r"0\d", following))
        if short or fraction or re.match(r"0\d\d(?!\d)", following):
            hint = f"If it is one number, put quotes round it; if not, write {cell}.0."
            raise RbdError(f"'{cell},{following}' looks like one number cut in two at its comma", hint=hint)


def holds_flows(sheet: Sheet, column: Column) -> bool:
    """Whether a column 'capacity' has numbers in one unit. Other tables use it for words, or for sizes of all kinds."""
    cells = (row.at(column.position).lstrip("(").split(";")[0].split(", ")[0] for row in sheet.rows)
    units = {number.unit for number in map(_take_apart, cells) if number}
    return bool(units) and len(units - {"", "%"}) < 2


def _is_bare(cell: str) -> bool:
    """Whether the cell holds a number, or a law, without any unit."""
    has_unit = (isinstance(cell, Typed) and cell.unit) or _HAS_UNIT.search(cell)
    return not has_unit and any(map(str.isdigit, cell))


@functools.lru_cache(maxsize=4096)
def _take_apart(cell: str) -> Written | None:
    found = _CURRENCY_FIRST.fullmatch(cell)
    return take_apart(f"{found[2]} {found[1]}" if found else cell.removeprefix("'"))

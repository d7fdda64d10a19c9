"""Reading the sheets of an .xlsx workbook. No formula is computed: a cell has the value that was saved with it."""

from __future__ import annotations

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from rbd.errors import LimitError, Location, Problem, RbdError
from rbd.formats.tables.sheet import MAX_CELLS, Row, Sheet, Typed, tidy, too_many_cells
from rbd.formats.text import MAX_FILE_BYTES, read_bytes
from rbd.model.chances import PRECISE, to_decimal

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_LITERALS = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')  # in a number format
_OUT_OF_DATE = re.compile(rb"""(?:fullCalcOnLoad=["'](?:1|true)|calc(?:Completed|OnSave)=["'](?:0|false))""")
_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate all of it (Ctrl+Alt+F9 in Excel) and save it."
_NO_VALUE = ("a formula that was saved without its value", _RECALCULATE)
_OLD_VALUE = ("a formula whose saved value is used, although it may be out of date", _RECALCULATE)
_DATE = ("a date", "A spreadsheet makes dates of numbers such as 1.5. Format the cell as a number and type it again.")


def read_workbook(file: str) -> tuple[list[Sheet], list[Problem]]:
    """The visible sheets, and a warning for each hidden one."""
    data = read_bytes(file)
    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                message = f"unpacked, the workbook is larger than the limit of {MAX_FILE_BYTES // 2**20} MB"
                raise LimitError(message, Location(file))
            return _WorkbookReader(file, archive).read(data)
    except (RbdError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged file causes
        hint = "Save it as an Excel workbook (.xlsx) without a password, or as CSV."
        raise RbdError("this is not a workbook that can be read", Location(file), hint) from error


class _WorkbookReader:
    def __init__(self, file: str, archive: zipfile.ZipFile) -> None:
        self.file, self.archive = file, archive
        self.cells = 0
        parts = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        self.out_of_date = any(map(_OUT_OF_DATE.search, parts))

    def read(self, data: bytes) -> tuple[list[Sheet], list[Problem]]:
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False).worksheets
            for only in (True, False)
        )
        sheets, problems = [], []
        for sheet, twin in zip(values, formulas, strict=True):
            if sheet.sheet_state == "visible":
                rows = list(self._rows(sheet, twin))
                self._fill_merged(rows, self.archive.read(sheet._worksheet_path))
                sheets.append(Sheet(self.file, rows, sheet.title))
            else:
                problems.append(Problem(f"the hidden sheet '{sheet.title}' is ignored", Location(self.file)))
        return sheets, problems

    def _rows(self, sheet: Any, formulas: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs declare too small a range
        formulas.reset_dimensions()
        for number, (cells, twins) in enumerate(zip(sheet.iter_rows(), formulas.iter_rows(), strict=True), 1):
            self._count(len(cells) + 1)
            if any(texts := list(map(self._cell, cells, twins))):
                yield Row(number, texts)

    def _cell(self, cell: Any, twin: Any) -> str:
        """A program that computes no formulas saves nothing or 0 for each, and asks for a calculation on opening."""
        text = _text(cell)
        if twin.data_type != "f":
            return text
        if (cell.value is None and cell.data_type == "n") or (self.out_of_date and not cell.value):
            return _typed("=", fault=_NO_VALUE)
        if text and (self.out_of_date or cell.value == 0):
            return _typed(text, **vars(text) if isinstance(text, Typed) else {}, doubt=_OLD_VALUE)
        return text

    def _fill_merged(self, rows: list[Row], xml: bytes) -> None:
        """A cell merged over several rows holds for each of them."""
        by_number = {row.number: row for row in rows}
        for found in _MERGED.finditer(xml):
            column, top, _, bottom = range_boundaries(found[1].decode())
            self._count(max(0, bottom - top) * column)
            if top in by_number and (text := by_number[top].at(column - 1)):
                for row in filter(None, map(by_number.get, range(top + 1, bottom + 1))):
                    row.cells.extend([""] * (column - len(row.cells)))
                    row.cells[column - 1] = text

    def _count(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MAX_CELLS:
            raise too_many_cells(self.file)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return tidy(unicodedata.normalize("NFC", str(value)))
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return _typed(str(value), number=to_decimal(value.total_seconds()), unit="s")
    if isinstance(value, datetime.date):
        return _typed(str(value), fault=_DATE)
    number, shown = to_decimal(value), cell.number_format.partition(";")[0]
    if not number.is_finite():
        return str(value)
    if "%" in _LITERALS.sub("", shown):
        return _typed(f"{value:.6%}", number=PRECISE.multiply(number, 100), unit="%")
    unit = "".join(quoted + escaped for quoted, escaped in _LITERALS.findall(shown)).strip(" ()")
    return _typed(str(value).removesuffix(".0"), number=number, unit=unit)


def _typed(text: str, **facts: Any) -> Typed:
    cell = Typed(text)
    vars(cell).update(facts)
    return cell

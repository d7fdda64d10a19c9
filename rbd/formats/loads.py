"""Load tables: a column `demand`, and one hour a row unless there is a column `duration`."""

from __future__ import annotations

import os
from dataclasses import replace
from decimal import Decimal
from typing import Any

from rbd.errors import Location, Problem, RbdError, located
from rbd.files import FilePath
from rbd.formats.tables.files import read_sheets
from rbd.formats.tables.header import Column, Vocabulary
from rbd.formats.tables.quantities import QuantityTable
from rbd.formats.tables.sheet import HEADER_SEARCH, Row, Sheet
from rbd.formats.tables.table import MAX_PROBLEMS
from rbd.model.kinds import DURATION, FLOW, Numeric
from rbd.model.statements import LoadTable

_VOCABULARY = Vocabulary({"demand": "demand, load", "duration": "duration"})
_HINT = "It needs a column with the title 'demand', and may have one with the title 'duration'."


def read_load(path: FilePath) -> tuple[LoadTable, list[Problem]]:
    """The load in a CSV file, or on the one visible sheet of a workbook that has any."""
    file = os.fspath(path)
    sheets, warnings = read_sheets(file, None, _VOCABULARY.score)
    tables = []
    for sheet in sheets:
        headers = [row for row in sheet.rows[:HEADER_SEARCH] if _has_demand(row)]
        if headers:
            header = max(headers, key=lambda row: (_VOCABULARY.score(row.cells), sum(map(bool, row.cells))))
            sheet = _unsplit(sheet) if header.cells[1:] == [] else sheet
            tables.append(QuantityTable(sheet, header, _VOCABULARY.columns(header.cells)))
    if len(tables) != 1:
        raise RbdError(f"there is {'more than one' if tables else 'no'} load table in this file", Location(file), _HINT)
    (table,) = tables
    if twice := table.having("demand")[1:] or table.having("duration")[1:]:
        raise table.error("an earlier column gives this already", table.header, twice[0], "Keep one of them.")
    (demand,), duration = table.having("demand"), next(iter(table.having("duration")), None)
    demands: list[Decimal] = []
    durations: list[float] = []

    def cell(row: Row, column: Column, kind: Numeric) -> Any:
        return table.read(row, column, lambda _: kind.value(table.number(row, column), f"a {column.meaning}"))

    def add(row: Row) -> None:
        if any(text.lower().rstrip(":") in ("total", "sum", "mean", "average") for text in row.cells):
            table.warnings.append(table.problem("this row is taken to be a summary, and is left out", row))
        else:
            demands.append(cell(row, demand, FLOW))
            durations.append(cell(row, duration, DURATION) if duration else 1.0)

    table.each_row(add)
    with located(Location(file)):
        if not demands:
            raise RbdError("the load table has no rows", hint=_HINT)
        return LoadTable(tuple(demands), tuple(durations), os.path.abspath(file)), warnings + table.warnings[
            :MAX_PROBLEMS
        ]


def _unsplit(sheet: Sheet) -> Sheet:
    """A single column is saved without a delimiter and without quotes, so its commas belong to its numbers."""
    if sheet.delimiter != "," or all(len(row.cells) == 1 for row in sheet.rows):
        return sheet
    return replace(
        sheet, rows=[Row(row.number, [",".join(row.cells).rstrip(",")]) for row in sheet.rows], delimiter=";"
    )


def _has_demand(row: Row) -> bool:
    return any(column.meaning == "demand" for column in _VOCABULARY.columns(row.cells))

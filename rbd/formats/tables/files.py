"""The sheets of a CSV file or of a workbook."""

from __future__ import annotations

from collections.abc import Callable

from rbd.errors import Location, Problem, RbdError
from rbd.formats import suffix_of
from rbd.formats.names import some
from rbd.formats.tables.sheet import Sheet, read_csv


def read_sheets(file: str, only: str | None, score: Callable[[list[str]], int]) -> tuple[list[Sheet], list[Problem]]:
    """All, or `only` the one of that name. `score` says how much a row looks like the header."""
    if suffix_of(file) in (".xls", ".ods"):
        raise RbdError(f"{suffix_of(file)} files are not read", Location(file), "Save it as .xlsx or as CSV.")
    if suffix_of(file) not in (".xlsx", ".xlsm"):
        sheet, warnings = read_csv(file, score)
        return [sheet], warnings
    from rbd.formats.tables.workbook import read_workbook

    sheets, warnings = read_workbook(file)
    if only is None:
        return sheets, warnings
    if chosen := [sheet for sheet in sheets if str(sheet.name).strip().casefold() == only.strip().casefold()]:
        return chosen, []
    hint = f"It has {some(str(sheet.name) for sheet in sheets)}."
    raise RbdError(f"the workbook has no visible sheet '{only}'", Location(file), hint)

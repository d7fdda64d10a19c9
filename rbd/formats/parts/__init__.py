"""Parts tables: one block a row, from CSV or a workbook."""

from __future__ import annotations

import os
import re
from dataclasses import replace

from rbd.errors import Location, Problem, RbdError
from rbd.files import FilePath
from rbd.formats.parts.rows import Part, parts_of
from rbd.formats.parts.titles import VOCABULARY, table_of
from rbd.formats.tables.files import read_sheets
from rbd.formats.tables.table import MAX_PROBLEMS
from rbd.formats.tables.unreadable import UnreadablePart

_LISTED = 10  # warnings of rows that cannot be read
_HEADER_HINT = "It needs a row of titles: 'name', and one of reliability, q, rate, MTBF or life."


def read_parts(path: FilePath, only: str | None = None) -> tuple[list[Part], list[Problem]]:
    """The parts in a `.csv` file, or in an `.xlsx` workbook: on all visible sheets, or on the one named `only`."""
    file = os.fspath(path)
    sheets, warnings = read_sheets(file, only, VOCABULARY.score)
    found: dict[str | None, list[Part]] = {}
    refused: list[RbdError] = []
    for sheet in sheets:
        try:
            table = table_of(sheet)
        except RbdError as error:
            refused.append(error)
            warnings.append(replace(error.problems[0], message=f"{error.message}, so this sheet is ignored"))
            continue
        if table:
            found[sheet.name] = list(parts_of(table))
            warnings += table.warnings[:MAX_PROBLEMS]
        elif sheet.rows:
            warnings.append(Problem(f"the sheet '{sheet.name}' is ignored", Location(file), _HEADER_HINT))
    if not found:
        raise (
            refused[0] if refused else RbdError("there is no table of parts in this file", Location(file), _HEADER_HINT)
        )
    parts = _of_all_sheets(found, file, warnings)
    warnings += _left_out([part for part in parts if isinstance(part, UnreadablePart)], file)
    if not parts:
        warnings.append(Problem("the table declares no block", Location(file)))
    return parts, warnings


def _of_all_sheets(found: dict[str | None, list[Part]], file: str, warnings: list[Problem]) -> list[Part]:
    """A name on two sheets cannot be used, unless one of them is a summary."""
    parts: dict[object, Part] = {}
    homes: dict[object, str | None] = {}
    for sheet in sorted(found, key=_is_summary):
        for part in found[sheet]:
            key = part.name or object()
            if (home := homes.setdefault(key, sheet)) == sheet:
                parts[key] = part
                continue
            hint = f'Name one sheet, as in: include "{os.path.basename(file)}#{home}"'
            message = f"'{part.name}' is declared twice, on the sheets '{home}' and '{sheet}'"
            if not _is_summary(sheet) or _is_summary(home):
                parts[key] = UnreadablePart(part.name, Problem(message, Location(file), hint))
            elif len(warnings) < MAX_PROBLEMS:
                warnings.append(Problem(f"{message}, and the first is taken", Location(file), hint))
    return list(parts.values())


def _is_summary(sheet: str | None) -> bool:
    return bool(re.search("summary|overview|totals|results", sheet or "", re.IGNORECASE))


def _left_out(parts: list[UnreadablePart], file: str) -> list[Problem]:
    problems = list(dict.fromkeys(part.problem for part in parts))
    more = Problem(f"{len(problems) - _LISTED:,} more rows cannot be read, and declare no block", Location(file))
    return problems[:_LISTED] + [more] * (len(problems) > _LISTED)

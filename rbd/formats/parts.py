"""Parts tables: one block a row, from CSV or a workbook."""

from __future__ import annotations

import functools
import math
import os
import re
from dataclasses import fields
from decimal import Decimal
from typing import Any

from rbd.errors import Location, Problem, RbdError
from rbd.files import FilePath
from rbd.formats import suffix_of
from rbd.formats.numbers import Kind, positive, quantity
from rbd.formats.tables.header import KINDS, QUANTITIES, Column, Vocabulary
from rbd.formats.tables.quantities import QuantityTable
from rbd.formats.tables.sheet import Row, Sheet, read_csv
from rbd.formats.tables.table import MAX_PROBLEMS, find_header
from rbd.model import laws
from rbd.model.law import Fixed, Law
from rbd.model.structure import Block

_VOCABULARY = Vocabulary(
    QUANTITIES
    | {
        "name": "name, block, block name, tag, component, component name, part, part name, id, item, equipment, device",
        "label": "label, description",
        "failure_rate": QUANTITIES["failure_rate"] + ", rate",
        "life": "life, lifetime",
        "repair": "repair",
        "test_interval": "test interval, proof test interval",
        "dangerous": "dangerous, dangerous fraction",
        "coverage": "coverage, diagnostic coverage",
        "dormant": "dormant, dormant rate",
        "alone": "alone",
        "cost": "cost, price",
        "weight": "weight, mass",
    }
)
_FIELDS = dict.fromkeys(("reliability", "unreliability", "failure_rate", "mttf"), "life") | {"mttr": "repair"}
_LAWS = {
    law.__name__.lower(): law
    for law in (laws.Exponential, laws.Weibull, laws.Lognormal, laws.Normal, laws.Gamma, laws.Erlang, laws.Constant)
}
_CALL = re.compile(r"([A-Za-z]+) ?\((.*)\)")
_ARGUMENT_KINDS: dict[str, Kind] = {"rate": "rate", **dict.fromkeys(("shape", "k", "mu", "sigma"), "probability")}
_HEADER_HINT = "It needs a row of titles: 'name', and one of reliability, q, rate, MTBF or life."


def read_parts(path: FilePath) -> tuple[list[Block], list[Problem]]:
    """The blocks of a `.csv` file, or of every visible sheet of an `.xlsx` workbook that has a table of parts."""
    file = os.fspath(path)
    if suffix_of(file) in (".xlsx", ".xlsm"):
        from rbd.formats.tables.workbook import read_workbook

        sheets, warnings = read_workbook(file)
    elif suffix_of(file) in (".xls", ".ods"):
        raise RbdError(f"{suffix_of(file)} files are not read", Location(file), "Save it as .xlsx or as CSV.")
    else:
        sheet, warnings = read_csv(file, _VOCABULARY.score)
        sheets = [sheet]
    blocks: dict[str, Block] = {}
    tables = [(sheet, _table(sheet)) for sheet in sheets]
    if not any(table for _, table in tables):
        raise RbdError("there is no table of parts in this file", Location(file), _HEADER_HINT)
    for sheet, table in tables:
        if table:
            table.each_row(functools.partial(_add_block, table, blocks))
            warnings += table.warnings[:MAX_PROBLEMS]
        elif sheet.rows:
            warnings.append(Problem(f"the sheet '{sheet.name}' is ignored", Location(file), _HEADER_HINT))
    if not blocks:
        warnings.append(Problem("the table declares no block", Location(file)))
    return list(blocks.values()), warnings


def _table(sheet: Sheet) -> QuantityTable | None:
    header = find_header(sheet, _VOCABULARY)
    columns = _VOCABULARY.columns(header.cells) if header else []
    if header is None or not any(_field(column) == "life" for column in columns):
        return None
    if not any(column.meaning == "name" for column in columns):
        first = min(
            next(at for at, cell in enumerate(row.cells) if cell) for row in sheet.rows[sheet.rows.index(header) :]
        )
        if any(column.position == first and column.meaning != "label" for column in columns):
            return None
        others = [column for column in columns if column.position != first]
        table = QuantityTable(sheet, header, [Column(first, header.at(first), "name", "", 0), *others])
        table.warnings.append(table.problem("no column is called 'name', so this one is", header, table.columns[0]))
        return table
    return QuantityTable(sheet, header, columns)


def _field(column: Column) -> str:
    return _FIELDS.get(column.meaning, column.meaning)


def _add_block(table: QuantityTable, blocks: dict[str, Block], row: Row) -> None:
    name = re.sub(r" (?=[-0-9, ]*\]$)", "", table.text(row, "name"))  # as a model names `h[1, 2]`
    columns = [column for column in table.filled(row) if column.meaning not in ("name", "label")]
    if name.lower().rstrip(":") in ("total", "subtotal", "grand total"):
        table.warnings.append(table.problem(f"'{name}' is taken to be a sum, and declares no block", row))
        return
    if not any(_field(column) == "life" for column in columns):
        message = f"'{name}' has no failure data, and declares no block" if name else "this row is ignored"
        table.warnings.append(table.problem(message, row))
        return
    if not name:
        raise table.error("the part has no name", row, table.having("name")[0])
    if name in blocks:
        first = blocks[name].location
        raise table.error(f"'{name}' is declared twice", row, hint=f"The first is in row {first and first.line}.")
    properties: dict[str, Any] = {}
    sources: dict[str, Column] = {}
    for column in columns:
        value = table.read(row, column, functools.partial(_property, table, row, column))
        other = sources.setdefault(_field(column), column)
        if not _agree(properties.setdefault(_field(column), value), value):
            raise table.error(f"this disagrees with '{other.title}'", row, column, "Fill in only one of the two.")
    where = Location(table.sheet.file, row.number)
    blocks[name] = Block(name, label=table.text(row, "label") or None, location=where, **properties)


def _property(table: QuantityTable, row: Row, column: Column, cell: str) -> Any:
    meaning = column.meaning
    if meaning == "life" or (meaning in ("repair", "dormant") and _CALL.fullmatch(cell)):
        return _law(cell, column.unit)
    value = table.number(row, column)
    if meaning == "reliability":
        if column.unit == "%" and value <= Decimal("0.01") and "%" not in cell:
            message = f"{cell} is read as {cell} %"
            table.warnings.append(table.problem(message, row, column, "For a plain share, take the % from the title."))
        return Fixed.working(value)
    if meaning == "unreliability":
        return Fixed.failing(value)
    if meaning in ("mttr", "repair") and not value:
        return laws.Constant(0.0)
    number = positive(value, zero=KINDS[meaning] != "time")
    if meaning in ("mttf", "mttr", "repair"):
        return laws.Exponential(1 / number)
    return laws.Exponential(number) if meaning in ("failure_rate", "dormant") else number


def _agree(first: Any, second: Any) -> bool:
    """Whether two columns say the same, as a rate does that a formula computes from an MTBF."""
    if isinstance(first, Fixed) and isinstance(second, Fixed):
        return math.isclose(first.q, second.q) and math.isclose(first.r, second.r)
    if isinstance(first, laws.Exponential) and isinstance(second, laws.Exponential):
        return math.isclose(first.rate, second.rate)
    return first == second


def _law(text: str, unit: str) -> Law:
    """A law written as in a model, with plain numbers: `weibull(scale = 5 y, shape = 2)`."""
    found = _CALL.fullmatch(text)
    if not found or found[1].lower() not in _LAWS:
        hint = f"Write one of {', '.join(_LAWS)}, as in weibull(scale=5 y, shape=2). A mean life goes under 'MTTF'."
        raise RbdError(f"'{text:.60}' is not a law", hint=hint)
    if unit not in ("", "h"):
        raise RbdError("a law carries its own units", hint=f"Take '{unit}' from the title, and put it after each time.")
    law: Any = _LAWS[found[1].lower()]
    names = [field.name for field in fields(law) if field.init]
    arguments = {}
    for argument in re.split(r"[,;] ?(?=[A-Za-z]+ ?=)", found[2]):
        name, _, value = (part.strip() for part in argument.rpartition("="))
        name = name.lower() or ("time" if law is laws.Constant else "")
        if name in arguments or name not in (names + ["mean"] * (law is laws.Exponential)):
            raise RbdError(f"{found[1]} takes {', '.join(f'{name}=' for name in names)}, each once and by name")
        arguments[name] = quantity(value, _ARGUMENT_KINDS.get(name, "time"))
    if law is laws.Exponential and set(arguments) == {"mean"}:
        return law(1 / positive(arguments["mean"]))
    try:
        return law(**{name: float(value) for name, value in arguments.items()})
    except TypeError:
        raise RbdError(f"{found[1]} takes {', '.join(f'{name}=' for name in names)}") from None

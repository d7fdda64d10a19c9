"""Parts tables: one block a row, from CSV or a workbook."""

from __future__ import annotations

import functools
import math
import os
import re
from decimal import Decimal
from itertools import pairwise
from typing import Any

from rbd.errors import Location, Problem, RbdError
from rbd.files import FilePath
from rbd.formats import suffix_of
from rbd.formats.numbers import quantity, take_apart, unit_factor
from rbd.formats.tables.header import COLUMNS, Column, Vocabulary, table_kind
from rbd.formats.tables.quantities import QuantityTable
from rbd.formats.tables.sheet import Row, Sheet, read_csv
from rbd.formats.tables.table import MAX_PROBLEMS, find_header
from rbd.model import laws
from rbd.model.block import FIELDS
from rbd.model.chances import from_smaller, precise
from rbd.model.kinds import Numeric, Reference, Several, TimeLaw
from rbd.model.law import Fixed, Law
from rbd.model.laws.table import LAWS
from rbd.model.structure import Block

_PERHAPS_QUANTITY = ("n", "amount", "units", "number", "num", "no", "nr")
_VOCABULARY = Vocabulary(
    {meaning: f"{each.titles or each.words}, {each.words}" for meaning, each in COLUMNS.items()}
    | {
        "name": "name, block, block name, tag, component, component name, part, part name, id, item, equipment, device",
        "label": "label, description",
        "quantity": "quantity, qty, qnty, quant, count, part count, pcs, pieces, no off, number off, no of, "
        "no of units, no of parts, no of items, no of components, number of units, number of parts, number of items, "
        "number of components, total quantity, total qty, quantity used, qty used, quantity installed, qty installed, "
        "qty per unit, qty per board, qty per system, qty per assembly, quantity per unit, quantity per assembly, "
        "anzahl, menge, stück, stückzahl, stk, quantité, qté, cantidad, quantità, quantidade, aantal, antal, "
        + ", ".join(_PERHAPS_QUANTITY),
    }
)
_LAWS = {name: form for name, form in LAWS.items() if all(isinstance(each.kind, Numeric) for each in form.arguments)}
_CALL = re.compile(r"([A-Za-z]+) ?\((.*)\)")
_MOST_PARTS = 10**9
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
    columns = [column for column in columns if header and not _is_no_quantity(column, sheet, header)]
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


def _is_no_quantity(column: Column, sheet: Sheet, header: Row) -> bool:
    """A column such as 'No.' counts parts, unless it comes first, numbers the rows or holds anything but counts."""
    if column.meaning != "quantity" or column.title.lower().strip(".:") not in _PERHAPS_QUANTITY:
        return False
    cells = [cell for row in sheet.rows if row.number > header.number and (cell := row.at(column.position))]
    if not any(header.cells[: column.position]) or not all(re.fullmatch("[0-9]{1,3}", cell) for cell in cells):
        return True
    return len(cells) > 2 and all(int(second) == int(first) + 1 for first, second in pairwise(cells))


def _field(column: Column) -> str:
    return COLUMNS[column.meaning].field if column.meaning in COLUMNS else column.meaning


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
    count = properties.pop("quantity", 1)
    if count == 0:
        table.warnings.append(table.problem(f"'{name}' has a quantity of 0, and declares no block", row))
        return
    if count > 1:
        properties = table.read(row, sources["quantity"], lambda _: _in_series(count, properties))
        message = f"each row is one block that stands for this many parts in series, such as {count} of '{name}'"
        hint = "If some are spares, or the row's figures are totals already, remove this column."
        table.warn_once(message, row, sources["quantity"], hint)
    where = Location(table.sheet.file, row.number)
    blocks[name] = Block(name, label=table.text(row, "label") or None, location=where, **properties)


def _property(table: QuantityTable, row: Row, column: Column, cell: str) -> Any:
    if column.meaning == "quantity":
        return _count(cell)
    kind = COLUMNS[column.meaning].kind
    if isinstance(kind, TimeLaw):
        if column.meaning == "life" or _CALL.fullmatch(cell):
            return _law(cell, column.unit)
        kind = kind.number or COLUMNS["mttr"].kind  # a time alone is a mean
    if isinstance(kind, Numeric):
        value = table.number(row, column)
        if column.meaning == "reliability" and column.unit == "%" and value <= Decimal("0.01") and "%" not in cell:
            message = f"{cell} is read as {cell} %"
            table.warnings.append(table.problem(message, row, column, "For a plain share, take the % from the title."))
        return kind.value(value, "it")
    if isinstance(kind, Several):
        return tuple(_number(kind.each, each, "it") for each in re.split(r"; ?|, ", cell.strip("()")))
    if isinstance(kind, Reference):
        return cell
    raise RbdError(f"a table cannot give '{column.meaning}'")


def _number(kind: Any, text: str, what: str) -> Any:
    unit = table_kind(kind)
    return kind.value(quantity(text, unit if unit in ("time", "rate") else "probability"), what)


def _count(cell: str) -> int:
    written = take_apart(cell.removeprefix("'"))
    if (
        written
        and not written.ambiguous
        and written.unit.lower().rstrip(".") in ("", "x", "×", "pc", "pcs", "ea", "off")
    ):
        count = min(written.readings.values())
        if 0 <= count <= _MOST_PARTS and count == int(count):
            return int(count)
    raise RbdError(f"'{cell:.60}' is not a number of parts", hint="Write a whole number, without a separator.")


def _in_series(count: int, part: dict[str, Any]) -> dict[str, Any]:
    """The properties of one block that fails when the first of `count` such parts does."""
    life = part["life"]
    wears = life.timed and not isinstance(life, laws.Exponential)
    block, hint = dict(part), f"Remove the quantity, and write series({count} * NAME) in the model."
    for key, value in part.items():
        rule = FIELDS[key].for_several if key != "life" else "same"
        if rule == "renewal" and wears:
            raise RbdError("parts that wear and are repaired one by one cannot be one block", hint=hint)
        if rule is None:
            raise RbdError(f"several parts with '{key}' cannot be one block", hint=hint)
        if rule == "sum":
            block[key] = value.scaled(count) if isinstance(value, Law) else count * value
    if not isinstance(life, Fixed):
        return block | {"life": life.scaled(count)}
    with precise(80):
        q = count * life.q if life.q < 1e-40 else 1 - (1 - life.q) ** count
        return block | {"life": Fixed(*from_smaller(life.r**count, q))}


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
    if unit_factor(unit, "time") != 1:
        raise RbdError("a law carries its own units", hint=f"Put '{unit}' after each time, and not over the column.")
    form = _LAWS[found[1].lower()]
    wrong = RbdError(f"{found[1]} takes {', '.join(f'{name}=' for name in form.by_field)}, each once and by name")
    arguments = {}
    for argument in re.split(r"[,;] ?(?=[A-Za-z]+ ?=)", found[2]):
        name, _, value = (part.strip() for part in argument.rpartition("="))
        known = form.arguments[0] if not name and len(form.arguments) == 1 else form.by_name.get(name.lower())
        if not known or known.field in arguments:
            raise wrong
        arguments[known.field] = _number(known.kind, value, f"'{known.name}'")
    if form.missing(arguments):
        raise wrong
    return form.make(**arguments)

"""Finding the table of parts on a sheet, and what its columns mean."""

from __future__ import annotations

import re
from itertools import pairwise

from rbd.formats.numbers import take_apart, unit_factor
from rbd.formats.parts.rates import CERTIFICATE
from rbd.formats.tables.header import COLUMNS, KINDS, QUANTITIES, Column, Vocabulary
from rbd.formats.tables.quantities import QuantityTable, holds_flows
from rbd.formats.tables.sheet import Row, Sheet
from rbd.formats.tables.table import find_header

_PERHAPS_QUANTITY = ("n", "amount", "units", "number", "num", "no", "nr")
_PERHAPS_WORDS = ("duty", "recovery", "restoration", "overhaul")  # as in `Duty: standby` or `Duty (kW)`
VOCABULARY = Vocabulary(
    {meaning: f"{each.titles or each.words}, {each.words}" for meaning, each in COLUMNS.items()}
    | CERTIFICATE
    | {
        "failure_rate": f"{QUANTITIES['failure_rate']}, rate",
        "rate_base": "base fit, fit base, base fpmh, base failure rate, base rate, λb, lambda b, λ base, lambda base",
        "mode": "failure mode, mode, failure modes, mode of failure, potential failure mode, fault mode",
        "share": "share, mode share, failure mode share, distribution, mode distribution, failure mode distribution, "
        "failure distribution, fmd, dist, ratio, mode ratio, failure mode ratio, alpha, α, fraction, mode fraction, "
        "percentage, percent, proportion, mode probability, failure mode probability",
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


def table_of(sheet: Sheet) -> QuantityTable | None:
    header = find_header(sheet, VOCABULARY)
    columns = VOCABULARY.columns(header.cells) if header else []
    columns = [column for column in columns if header and not _is_no_quantity(column, sheet, header)]
    columns = [column for column in columns if not _means_something_else(column, sheet)]
    columns = _in_context([each for each in columns if each.meaning != "capacity" or holds_flows(sheet, each)])
    if header is None or not any(map(says_how_it_fails, columns)):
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


def _in_context(columns: list[Column]) -> list[Column]:
    """Some titles count only beside another, and a base rate only where nothing else says how a part fails."""
    meanings = {column.meaning for column in columns}
    needs = dict.fromkeys(CERTIFICATE, "rate_du") | {"share": "mode"}
    columns = [column for column in columns if needs.get(column.meaning, column.meaning) in meanings]
    if any(map(says_how_it_fails, columns)):
        return [column for column in columns if column.meaning != "rate_base"]
    return [column._replace(meaning="failure_rate") if column.meaning == "rate_base" else column for column in columns]


def says_how_it_fails(column: Column) -> bool:
    return field_of(column) in ("life", "chances") or column.meaning in CERTIFICATE


def _is_no_quantity(column: Column, sheet: Sheet, header: Row) -> bool:
    """A column such as 'No.' counts parts, unless it comes first, numbers the rows or holds anything but counts."""
    if column.meaning != "quantity" or column.title.lower().strip(".:") not in _PERHAPS_QUANTITY:
        return False
    cells = [cell for row in sheet.rows if row.number > header.number and (cell := row.at(column.position))]
    if not any(header.cells[: column.position]) or not all(re.fullmatch("[0-9]{1,3}", cell) for cell in cells):
        return True
    return len(cells) > 2 and all(int(second) == int(first) + 1 for first, second in pairwise(cells))


def _means_something_else(column: Column, sheet: Sheet) -> bool:
    """Whether a title with everyday meanings has a unit of another kind, or no number of its own kind."""
    if column.meaning not in _PERHAPS_WORDS:
        return False
    numbers = filter(None, (take_apart(row.at(column.position).removeprefix("'")) for row in sheet.rows))
    return not any(unit_factor(number.unit or column.unit, KINDS[column.meaning]) for number in numbers)


def field_of(column: Column) -> str:
    return COLUMNS[column.meaning].field if column.meaning in COLUMNS else column.meaning

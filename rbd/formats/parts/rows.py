"""The blocks that the rows of a table of parts declare."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from typing import Any

from rbd.errors import Location, Problem, RbdError
from rbd.formats.numbers import take_apart
from rbd.formats.parts.cells import in_series, is_law, is_list, value_of
from rbd.formats.parts.rates import CERTIFICATE, Properties, of_certificate, of_modes, one_rate
from rbd.formats.parts.titles import VOCABULARY, field_of, says_how_it_fails
from rbd.formats.tables.header import KINDS, Column
from rbd.formats.tables.notes import mentions, only_announces
from rbd.formats.tables.quantities import QuantityTable
from rbd.formats.tables.sheet import Row
from rbd.formats.tables.unreadable import UnreadablePart
from rbd.model import laws
from rbd.model.block import BY_LEVELS
from rbd.model.law import Fixed
from rbd.model.structure import Block

Part = Block | UnreadablePart

_OUTCOMES = ("availability", "unavailability")  # which tables often work out from an MTBF and an MTTR


def parts_of(table: QuantityTable) -> Iterator[Part]:
    """Rows that bear one name make one part. A failure mode without a name belongs to the part above it."""
    rows: dict[object, list[Row]] = {}
    beyond: dict[str, UnreadablePart] = {}
    name, barrier = "", None
    for row in table.rows:
        written = re.sub(r" (?=[-0-9, ]*\]$)", "", _cell(table, row, "name"))  # as a model names `h[1, 2]`
        name = written or (name if name and _continues(table, row, rows.get(name, [row])[0]) else "")
        if barrier := barrier or _new_titles(table, row, written):
            beyond[name] = UnreadablePart(name, barrier)
        elif written.lower().rstrip(":") in ("total", "subtotal", "grand total"):
            table.warnings.append(table.problem(f"'{name}' is taken to be a sum, and declares no block", row))
            name = ""
        else:
            rows.setdefault(name or row.number, []).append(row)
    for key, own in rows.items():
        name = key if isinstance(key, str) else ""
        try:
            yield from _block(table, name, own)
        except RbdError as error:
            yield UnreadablePart(name, error.problems[0])
    yield from (part for part in beyond.values() if part.name not in rows)


def _cell(table: QuantityTable, row: Row, meaning: str) -> str:
    return next((str(row.at(column.position)) for column in table.having(meaning)), "")


def _continues(table: QuantityTable, row: Row, first: Row) -> bool:
    """Whether a row without a name has a failure mode of the part above, perhaps under a title that is not known."""
    if table.having("mode"):
        return bool(_cell(table, row, "mode"))
    known = {column.position for column in table.columns if column.meaning != "label"}
    words = [cell for at, cell in enumerate(row.cells) if at not in known and first.at(at) and cell[:1].isalpha()]
    is_sum = re.search(r"(?i)total|\bsum", " ".join(row.cells))
    return bool(words and not is_sum and any(map(says_how_it_fails, table.filled(row))))


def _new_titles(table: QuantityTable, row: Row, name: str) -> Problem | None:
    """A row of other titles or units changes what the numbers under it mean, so that none of them can be read."""
    for column in table.filled(row):
        cell = row.at(column.position)
        if column.meaning in KINDS and not (take_apart(cell) or is_law(cell) or is_list(cell)):
            titled = VOCABULARY.score([name, cell]) or (row is table.rows[0] and (not name or only_announces(name)))
            if titled or any(not cell[0].isdigit() or "/" in cell for _ in mentions(Row(row.number, [cell]))):
                hint = "It looks like a title or a unit, so the rows from here on are not read."
                return table.problem(f"'{cell:.60}' is not a number", row, column, hint)
    return None


def _block(table: QuantityTable, name: str, rows: list[Row]) -> Iterator[Block]:
    """The block that these rows declare, if they do."""
    first, by_mode = rows[0], bool(table.having("mode"))
    for row in rows:
        table.check_width(row)
        table.text(row, "name")
    data = [row for row in rows if any(map(says_how_it_fails, table.filled(row)))]
    if not (by_mode and data):
        message = f"'{name}' has no failure data, and declares no block" if name else "this row is ignored"
        kept = {row.number for row in data}
        table.warnings += [table.problem(message, row) for row in rows if row.number not in kept]
        rows = data
    if not rows:
        return
    if not name:
        raise table.error("the part has no name", first, table.having("name")[0])
    first, figures = rows[0], _modes(table, name, rows)

    def warn(message: str, hint: str) -> None:
        table.warn_once(f"for '{name}', {message}", first, table.having("name")[0], hint)

    try:
        properties = of_certificate(of_modes(figures, warn) if by_mode else figures[0], warn)
    except RbdError as error:
        raise table.error(f"for '{name}', {error.message}", first, hint=error.hint) from None
    count = properties.pop("quantity", 1)
    if count == 0:
        table.warnings.append(table.problem(f"'{name}' has a quantity of 0, and declares no block", first))
        return
    if count > 1:
        properties = table.read(first, column := table.having("quantity")[0], lambda _: in_series(count, properties))
        message = f"each row is one block that stands for this many parts in series, such as {count} of '{name}'"
        hint = "If some are spares, or the row's figures are totals already, remove this column."
        table.warn_once(message, first, column, hint)
    where = Location(table.sheet.file, first.number)
    block = Block(name, label=table.text(first, "label") or None, location=where, **properties)
    if contradiction := block.contradiction():
        raise table.error(f"'{name}' {contradiction}", first)
    yield block


def _modes(table: QuantityTable, name: str, rows: list[Row]) -> list[Properties]:
    """The figures of each failure mode. A first row without a mode may hold what the modes' own rows leave out."""
    first, *others = figures = [_figures(table, row) for row in rows]
    modes = [_cell(table, row, "mode") for row in rows]
    heading = not modes[0] and all(first.keys().isdisjoint([*each, *CERTIFICATE]) for each in others)
    if others and heading and ("life" not in first or all("share" in each for each in others)):
        modes, figures = modes[1:], [first | each for each in others]
    if others and len(set(modes) - {""}) < len(modes):
        hint = f"The first is in row {rows[0].number}. Failure modes need names, under the title 'Failure mode'."
        what = f"'{name}' is declared twice" if _cell(table, rows[1], "name") else "the part has no name"
        raise table.error(what, rows[1], hint=hint)
    return figures


def _figures(table: QuantityTable, row: Row) -> Properties:
    """What one row says. Two columns for one thing must agree."""
    figures: Properties = {}
    sources: dict[str, Column] = {}
    filled = table.filled(row)
    has_life = any(says_how_it_fails(column) and column.meaning not in _OUTCOMES for column in filled)
    for column in filled:
        if (key := field_of(column)) in ("name", "label", "mode"):
            continue
        if has_life and column.meaning in _OUTCOMES:
            table.warn_once("this is ignored", row, column, "It counts only in a row without other failure data.")
            continue
        value = table.read(row, column, functools.partial(value_of, table, row, column))
        other, known = sources.setdefault(key, column), figures.setdefault(key, value)
        if _agree(known, value):
            continue
        if isinstance(known, laws.Exponential) and isinstance(value, laws.Exponential) and key == "life":
            rate = one_rate((known.rate, row.at(other.position)), (value.rate, row.at(column.position)))
            if rate is not None:
                figures[key], sources[key] = (known, other) if rate == known.rate else (value, column)
                if not math.isclose(known.rate, value.rate, rel_tol=1e-3):
                    hint = f"'{sources[key].title}' is used, and the other is taken to be rounded."
                    table.warn_once(f"this differs a little from '{other.title}'", row, column, hint)
                continue
        raise table.error(f"this disagrees with '{other.title}'", row, column, "Fill in only one of the two.")
    if "chances" in figures and figures.setdefault("life", BY_LEVELS) is not BY_LEVELS:
        raise table.error("a part with the chances of its levels takes no other failure data", row, sources["life"])
    return figures


def _agree(first: Any, second: Any) -> bool:
    """Whether two columns say the same, as a rate does that a formula computes from an MTBF."""
    if isinstance(first, Fixed) and isinstance(second, Fixed):
        return math.isclose(first.q, second.q) and math.isclose(first.r, second.r)
    if isinstance(first, laws.Exponential) and isinstance(second, laws.Exponential):
        return math.isclose(first.rate, second.rate)
    return first == second

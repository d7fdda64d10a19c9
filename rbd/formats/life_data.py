"""Tables of life data: when units failed, and how long the others have run."""

from __future__ import annotations

import functools
import math
import os
import re

from rbd.errors import LimitError, Location, Problem, RbdError, suggest
from rbd.files import FilePath
from rbd.formats.names import file_and_sheet
from rbd.formats.numbers import SECONDS, positive
from rbd.formats.tables.files import read_sheets
from rbd.formats.tables.header import Column, Vocabulary
from rbd.formats.tables.quantities import QuantityTable
from rbd.formats.tables.sheet import HEADER_SEARCH, Row, Sheet
from rbd.model.fitting.likelihood import LifeData

MAX_LIFE_ROWS = 200_000
_MOST_UNITS = 10**9  # in one row

_UNITS = ("hours", "hrs", "days", "weeks", "months", "years", "minutes")
_WITH_UNIT = ("{}", "{} to failure", "operating {}", "running {}", "run {}", "service {}", "{} in service", "{} run")
_VOCABULARY = Vocabulary(
    {
        "age": "time, times, time to failure, failure time, ttf, life, lifetime, age, operating time, running time, "
        "run time, service time, time in service, duration, state end time, time to f or s, t, "
        + ", ".join(title.format(unit) for title in _WITH_UNIT for unit in _UNITS),
        "age_from": "from, time from, last inspected, last inspection, last good, lower, left",
        "age_to": "to, time to, found, found failed, upper, right",
        "unit_count": "count, counts, quantity, qty, n, frequency, freq, number of units, no of units, "
        "number in state, failures, number of failures, number failed",
        "state": "state, status, state f or s, f/s, f or s, condition, outcome, result",
        "failed": "failed, failed?, failure, event, is failed, observed",
        "running": "censored, censored?, right censored, is censored, suspended, suspension, running, survived",
    }
)
_FAILED = (
    "failed, failure, fail, fails, f, broken, broke, dead, died, defective, faulty, down, event, exact, complete, "
    "uncensored, interval, interval censored, ausgefallen, ausfall, defekt, défaillant, panne, fallo, falla"
)
_RUNNING = (
    "running, still running, run, suspended, suspension, susp, s, censored, right censored, cens, c, survived, "
    "survivor, surviving, working, still working, ok, good, alive, up, operating, operational, in service, "
    "in operation, active, not failed, unfailed, no failure, intact, läuft, in betrieb, intakt, en service, censuré"
)
_STATES = dict.fromkeys(_FAILED.split(", "), True) | dict.fromkeys(_RUNNING.split(", "), False)
_ANSWERS = dict.fromkeys(("1", "1.0", "yes", "y", "true"), True) | dict.fromkeys(
    ("0", "0.0", "no", "n", "false"), False
)
_STILL = re.compile(r"> ?(.+)|(.+?) ?\+")  # `>500` and `500+`
_TIMES = ("age", "age_from", "age_to")
_HEADER_HINT = "It needs a row of titles: 'time', and perhaps 'state' and 'count', or else 'from' and 'to'."


def read_life_data(path: FilePath) -> tuple[LifeData, list[Problem]]:
    """From a CSV file, or from the one sheet of a workbook that has such a table, or is named after a `#`."""
    file, only = file_and_sheet(os.fspath(path))
    sheets, warnings = read_sheets(file, only, _VOCABULARY.score)
    found = [(sheet, header) for sheet in sheets if (header := _header(sheet))]
    if not found:
        raise RbdError("there is no table of life data in this file", Location(file), _HEADER_HINT)
    if len(found) > 1:
        names = " and ".join(f"'{sheet.name}'" for sheet, _ in found[:2])
        raise RbdError(f"both {names} hold life data", Location(file), f"Name one, as in: {file}#{found[0][0].name}")
    sheet, header = found[0]
    if len(sheet.rows) > MAX_LIFE_ROWS + HEADER_SEARCH:
        hint = "Round the times, and give equal rows once, with a 'count'."
        raise LimitError(f"the table has more than the limit of {MAX_LIFE_ROWS:,} rows", Location(file), hint)
    ignored = (other for other in sheets if other.rows and other is not sheet)
    warnings += [Problem(f"the sheet '{other.name}' is ignored", Location(file)) for other in ignored]
    table, rows = _table(sheet, header), list[tuple[float, float, float]]()
    table.each_row(lambda row: rows.extend(_observation(table, row)))
    if not (data := LifeData.of(rows)).exposure:
        raise table.error("the table has no unit that has run for any time", header)
    return data, [*warnings, *table.warnings]


def _header(sheet: Sheet) -> Row | None:
    def timed(row: Row) -> bool:
        return any(column.meaning in _TIMES for column in _VOCABULARY.columns(row.cells))

    rows = list(filter(timed, sheet.rows[:HEADER_SEARCH]))
    return max(rows, key=lambda row: _VOCABULARY.score(row.cells), default=None)


def _table(sheet: Sheet, header: Row) -> QuantityTable:
    columns = [_with_own_unit(column) for column in _VOCABULARY.columns(header.cells)]
    if not any(column.meaning in ("state", "failed", "running") for column in columns):
        columns += _unnamed_states(sheet, header, {column.position for column in columns})
    table = QuantityTable(sheet, header, columns)
    for meanings in (*([each] for each in (*_TIMES, "unit_count")), ("state", "failed", "running")):
        if len(same := [column for column in columns if column.meaning in meanings]) > 1:
            raise table.error(f"this says the same as '{same[0].title}'", header, same[1], "Rename or remove one.")
    for column in table.having("unit_count"):
        if "fail" in column.title.lower() and table.having("age"):
            hint = "Call it 'count' if it counts the units of the row, or 'failed' if 1 and 0 say whether one failed."
            raise table.error("this title has two meanings", header, column, hint)
    if bool(table.having("age_from")) != bool(table.having("age_to")):
        raise table.error("a table has both 'from' and 'to', or neither", header, hint=_HEADER_HINT)
    return table


def _with_own_unit(column: Column) -> Column:
    """A title such as `Days in service` is its own unit."""
    units = [word for word in re.findall("[a-z]+", column.title.lower()) if word in _UNITS and word in SECONDS]
    return column._replace(unit=units[0]) if column.meaning == "age" and units and not column.unit else column


def _unnamed_states(sheet: Sheet, header: Row, known: set[int]) -> list[Column]:
    """Columns that hold states under another title. To ignore one would count every running unit as failed."""
    rows = [row for row in sheet.rows if row.number > header.number]
    found = []
    for position in sorted(set(range(len(header.cells))) - known):
        words = {_word(row.at(position)) for row in rows} - {""}
        if {_STATES.get(word) for word in words} >= {True, False}:
            found.append(Column(position, header.at(position), "state", "", 0))
        elif {_ANSWERS.get(word) for word in words} == {True, False}:
            message = f"the column '{header.at(position)}' may say which units have failed"
            hint = "Call it 'failed' or 'censored', after what its 1 or yes means. If it is neither, add a 'state'."
            raise RbdError(message, Location(sheet.file, header.number), hint)
    return found


def _observation(table: QuantityTable, row: Row) -> list[tuple[float, float, float]]:
    """The start, the end and the count of a row, unless it is no data."""
    filled, cells = {column.meaning: column for column in table.filled(row)}, list(filter(None, row.cells))
    remark = len(cells) == 1 and not re.match(r"[-+>.,]?\d", cells[0]) and _word(cells[0]) not in _STATES
    if not filled or (remark and " " in cells[0]) or _word(cells[0]).rstrip(":") in ("total", "sum"):
        table.warnings.append(table.problem(f"this row is ignored: '{cells[0]:.40}'", row))
        return []
    said = [filled[meaning] for meaning in ("state", "failed", "running") if meaning in filled]
    failed = table.read(row, said[0], functools.partial(_has_failed, table, row, said[0])) if said else None
    if "age" in filled and (still := _STILL.fullmatch(row.at(at := filled["age"].position))):
        if failed:
            raise table.error("this time says that the unit still runs, but its state is failed", row, filled["age"])
        row, failed = Row(row.number, [*row.cells[:at], still[1] or still[2], *row.cells[at + 1 :]]), False
    if "age_to" in filled and row.at(filled["age_to"].position).lower() in ("inf", "infinity", "∞"):
        del filled["age_to"]
    age, start, end = (_number(table, row, filled[each]) if each in filled else None for each in _TIMES)
    if age is not None and failed is None and any(map(table.having, ("state", "failed", "running"))):
        raise table.error("this row does not say whether the unit has failed", row, hint="Write failed or running.")
    try:
        span = _span(age, start, end, failed)
    except RbdError as error:
        raise table.error(error.message, row, hint=error.hint) from None
    count = _number(table, row, filled["unit_count"]) if "unit_count" in filled else 1.0
    if not (count.is_integer() and count <= _MOST_UNITS):
        raise table.error(f"a count is a whole number up to {_MOST_UNITS:,}", row, filled["unit_count"])
    if "unit_count" not in filled and (counts := table.having("unit_count")):
        table.warn_once("an empty count is read as 1", row, counts[0], "Write 0 for none.")
    return [(*span, count)]


def _span(age: float | None, start: float | None, end: float | None, failed: bool | None) -> tuple[float, float]:
    if age is not None:
        if {start, end} - {None, age}:
            raise RbdError("this row has a 'time' as well as 'from' or 'to'", hint="Fill in only one of the two.")
        start = end = age
    if start is None and end is None:
        raise RbdError("this row has no time")
    if failed is False:
        if start is not None and end is not None and start != end:
            raise RbdError(
                "a unit that still runs has one time", hint="Give the age at which it was last seen working."
            )
        return start or end or 0.0, math.inf
    if end is None:
        if failed:
            raise RbdError("this failure has no 'to'", hint="Give the age at which it was found.")
        return start or 0.0, math.inf
    if not end:
        raise RbdError("a failure at time 0 fits no law", hint="Give 'from' = 0, and as 'to' the time it was found.")
    if (start or 0.0) > end:
        raise RbdError("'from' is later than 'to'")
    return start or 0.0, end


def _number(table: QuantityTable, row: Row, column: Column) -> float:
    return table.read(row, column, lambda _: positive(table.number(row, column), zero=True))


def _has_failed(table: QuantityTable, row: Row, column: Column, cell: str) -> bool:
    word = _word(cell).replace(",", ".")
    if column.meaning != "state" and word in _ANSWERS:
        return _ANSWERS[word] == (column.meaning == "failed")
    if word in _STATES and (column.meaning == "state" or word != "f"):  # which under such a title may be "false"
        return _STATES[word]
    if word[:1] in "01" and word in _ANSWERS:
        hint = "If it is the other way round, call the column 'censored'. The title 'failed' ends this warning."
        table.warn_once("1 is read as failed, and 0 as still running", row, column, hint)
        return _ANSWERS[word]
    hint = "Write failed or running. Under the title 'failed' or 'censored', write yes or no."
    raise RbdError(f"'{cell:.40}' is neither failed nor still running", hint=suggest(word, _STATES) or hint)


def _word(cell: str) -> str:
    return re.sub(r"[-_ ]+", " ", cell.casefold()).strip(". ")

"""Reading an edge list: one link a row, as a CSV file or with spaces between its words."""

from __future__ import annotations

import functools
import os
import re
from collections import Counter
from dataclasses import replace
from typing import Any

from rbd.errors import Location, Problem, RbdError
from rbd.formats.graphs.network import Attributes, SourceGraph
from rbd.formats.graphs.spaced import split_lines
from rbd.formats.numbers import take_apart, typed
from rbd.formats.tables.header import KINDS, QUANTITIES, Column, Vocabulary
from rbd.formats.tables.quantities import QuantityTable, holds_flows
from rbd.formats.tables.sheet import Row, Sheet, read_csv
from rbd.formats.tables.table import find_header
from rbd.formats.text import read_text

_VOCABULARY = Vocabulary(
    QUANTITIES
    | {
        "source": "source, from, source node, from node, src, node 1, node a, site a, from bus, fbus, start, tail, "
        "origin, u",
        "target": "target, to, target node, to node, dst, node 2, node b, site b, to bus, tbus, end, head, "
        "destination, dest, v",
        "label": "name, link, edge, label, id",
        "block": "block",
        "capacity": "capacity",
        "directed": "directed, one way, direction",
        "type": "type",
    }
)
_ONE_WAY = {
    **dict.fromkeys(("true", "yes", "y", "1", "x", "directed", "one-way", "one way", "->", "→"), True),
    **dict.fromkeys(("false", "no", "n", "0", "", "undirected", "two-way", "two way", "both", "--", "<->", "↔"), False),
}
_IMPEDANCE = (
    r"^(?:br_|line )?(?:x[01lc]?|[zbg][01]?)(?![^\W_])|ohm|Ω|(?<![a-z])p\.?u(?![a-z])"
    r"|rea[ck]tan|impedan|su[sz]+[cz]?eptan|admittan|inductan"
)
_GRID_TITLES = {
    "r": rf"{_IMPEDANCE}|(?<![a-z])[ft]?bus(?![a-z])",
    "q": rf"{_IMPEDANCE}|(?<![a-z])[km](?:w|var)(?![a-z])",
}
_HEADER_HINT = "Start it with a row of titles: source,target,reliability"


def read_graph(file: str, *, weighted: bool = False) -> SourceGraph:
    """`weighted` says that a third number without a title is no reliability."""
    network = SourceGraph(file)
    data: dict[int, dict[Any, Any]] = {}
    if spaced := _read_spaced(file):
        text, warnings = spaced
        sheet, data = split_lines(text, file)
        table = _spaced_table(sheet, weighted)
    else:
        sheet, warnings = read_csv(file, _VOCABULARY.score)
        table = _table(sheet)
    table.each_row(functools.partial(_add_link, table, network, data))
    network.warnings = [*warnings, *table.warnings, *_slips(network)]
    return network


def _read_spaced(file: str) -> tuple[str, list[Problem]] | None:
    """The text and its warnings, unless a sign separates its cells or it is no text."""
    try:
        text, warnings = read_text(file)
    except RbdError:
        return None
    lines = [line for line in map(str.strip, text[: 2**16].split("\n")) if line and line[0] not in "#%"]
    words = re.sub(r"\s#\s.*|\([^()\n]*\)", "", "\n".join(lines))
    signs = "[,;|\t]" if file.lower().endswith((".csv", ".tsv")) else "[,;|]"
    with_dictionaries = lines and re.search(r"[\s,;]\{['}]", lines[0]) and lines[0].endswith("}")
    return (text, warnings) if with_dictionaries or not re.search(signs, words) else None


def _spaced_table(sheet: Sheet, weighted: bool) -> QuantityTable:
    """Titles, perhaps in a comment, stand right above the links. Nodes may be called like them, as `u` and `v` are."""
    links = [row for row in sheet.rows if not _is_comment(row)]
    if not links or len(links[0].cells) < 2:
        raise RbdError("this is not an edge list", Location(sheet.file), "Write one link a line, such as: a b")
    first, above = links[0], [row for row in sheet.rows if row.number < links[0].number]
    ends = {end for row in links[1:] for end in row.cells[:2]}
    if _names_both_ends(first.cells) and ends.isdisjoint(first.cells[:2]) and not take_apart(first.at(2)):
        return _table(replace(sheet, rows=links))
    if above and len(titles := above[-1].cells[1:]) == len(first.cells) and _names_both_ends(titles):
        return _table(replace(sheet, rows=[Row(above[-1].number, titles), *links]))
    if odd := next((row for row in links if len(row.cells) != len(first.cells) or len(row.cells) > 3), None):
        hint = "Each line has two ends and at most one number, unless the first has titles. Quote a name with spaces."
        raise RbdError(f"this line has {len(odd.cells)} words", Location(sheet.file, odd.number), hint)
    numbers = [take_apart(row.cells[2]) for row in links if len(row.cells) == 3]
    if None in numbers:
        where = Location(sheet.file, links[numbers.index(None)].number)
        raise RbdError("the third word is not a number", where, "Put quotes round a name with spaces.")
    values = {min(number.readings.values()) / (100 if number.unit == "%" else 1) for number in numbers if number}
    chances = not weighted and all(0 <= value <= 1 for value in values) and not values <= {0, 1}
    titles = ["source", "target", "reliability" if chances else "weight"][: len(first.cells)]
    table = QuantityTable(replace(sheet, rows=links), Row(0, titles), _VOCABULARY.columns(titles))
    message = f"the third number is taken to be a {'reliability' if chances else 'weight, and is ignored'}"
    hint = "To say what it is, start with a line of titles: source target reliability"
    table.warnings = [Problem(message, Location(sheet.file, first.number), hint)] * bool(numbers)
    return table


def _names_both_ends(titles: list[str]) -> bool:
    return {column.meaning for column in _VOCABULARY.columns(titles)} >= {"source", "target"}


def _table(sheet: Sheet) -> QuantityTable:
    header = find_header(sheet, _VOCABULARY)
    columns = _VOCABULARY.columns(header.cells) if header else []
    meanings = {column.meaning for column in columns}
    if header and meanings >= {"source", "target"}:
        electrical = [column for column in columns if _is_electrical(column, header)]
        used = [column for column in columns if column not in electrical and _is_used(column, sheet)]
        table = QuantityTable(sheet, header, used)
        for column in electrical:
            message = f"this is taken to be a {'resistance' if column.meaning == 'reliability' else 'reactive power'}"
            table.warn_once(message, header, column, f"If it is a probability, call it '{column.meaning}'.")
        if electrical and table.rows and not any(table.rows[0].at(column.position) for column in used):
            del table.rows[0]  # the units of the electrical columns
        return table
    if header and any(len(column.title) > 1 or column.meaning in KINDS for column in columns):
        raise RbdError("this table has no columns 'source' and 'target'", Location(sheet.file), _hint(sheet, meanings))
    return _without_header(sheet)


def _hint(sheet: Sheet, meanings: set[str]) -> str:
    if meanings & {"source", "target"} or not meanings & {"label", "block"}:
        return "Give these titles to the columns that hold a link's two ends."
    return f'If it lists parts, use it in a .rbd file: include "{os.path.basename(sheet.file)}"'


def _is_electrical(column: Column, header: Row) -> bool:
    """Whether a column R or Q belongs to a power grid's data, as its unit or the other titles show."""
    letter = re.match(r"[rq](?![a-z])", column.title.lower())
    signs = _GRID_TITLES[letter[0]] if letter else None
    return bool(signs and any(re.search(signs, typed(title), re.IGNORECASE) for title in header.cells))


def _is_used(column: Column, sheet: Sheet) -> bool:
    """Gephi gives the direction under 'Type', where others name the kind of cable."""
    if column.meaning == "capacity":
        return holds_flows(sheet, column)
    return column.meaning != "type" or any(row.at(column.position).lower().endswith("directed") for row in sheet.rows)


def _without_header(sheet: Sheet) -> QuantityTable:
    """Two ends and perhaps a reliability, if the first row cannot be anything else."""
    rows = [row for row in sheet.rows if not _is_comment(row)]
    first = rows[0] if rows else Row(1, [])
    again = any(end in row.cells[:2] for row in rows[1:] for end in first.cells[:2])
    numbers = all(map(take_apart, first.cells[2:] or first.cells))
    if len(first.cells) not in (2, 3) or not (numbers or (again and len(first.cells) == 2)):
        raise RbdError("this is not an edge list", Location(sheet.file, first.number), _HEADER_HINT)
    titles = ["source", "target", "reliability"][: len(first.cells)]
    table = QuantityTable(sheet, Row(0, titles), _VOCABULARY.columns(titles))
    message = f"there is no header, so the columns are taken to be {', '.join(titles)}"
    table.warnings.append(Problem(message, Location(sheet.file, first.number), _HEADER_HINT))
    return table


def _is_comment(row: Row) -> bool:
    return row.at(0) == "#" or row.at(0).startswith("# ")


def _add_link(table: QuantityTable, network: SourceGraph, data: dict[int, dict[Any, Any]], row: Row) -> None:
    if _is_comment(row):
        return
    ends = [table.text(row, meaning) for meaning in ("source", "target")]
    if not all(ends):
        raise table.error("a link needs both its ends", row, table.having("target" if ends[0] else "source")[0])
    attributes: Attributes = network.meaningful(data[row.number].items(), row.number) if row.number in data else {}
    directed = False
    for column in table.filled(row):
        if column.meaning in ("directed", "type"):
            directed |= table.read(row, column, _one_way)
        elif column.meaning in KINDS:
            value = table.read(row, column, lambda _, column=column: table.number(row, column))  # type: ignore[misc]
            if column.title.lower() == "r" and value < 0.5:
                hint = "If it is a resistance, give the column another title, such as 'R (ohm)'."
                table.warn_once(f"{row.at(column.position)} is read as a reliability", row, column, hint)
            if attributes.setdefault(column.meaning, value) != value:
                raise table.error("this disagrees with another column", row, column, "Fill in only one of the two.")
        elif column.meaning in ("label", "block"):
            attributes[column.meaning] = table.text(row, column.meaning)
    for end in ends:
        if end not in network.nodes:
            network.add_node(end, {}, row.number)
    network.add_link(ends[0], ends[1], directed, attributes, row.number)


def _one_way(cell: str) -> bool:
    if cell.lower() not in _ONE_WAY:
        raise RbdError(f"'{cell:.40}' does not say whether the link is one-way", hint="Write yes or no.")
    return _ONE_WAY[cell.lower()]


def _slips(network: SourceGraph) -> list[Problem]:
    """Nodes are declared by naming them, so a second spelling quietly makes a second node."""
    lints = []
    spellings: dict[str, str] = {}
    for node in map(str, network.nodes):
        plain = typed(node).casefold().strip(".,;:*_'\" ")
        if len(node) > 1 and (first := spellings.setdefault(plain, node)) != node:
            lints.append(Problem(f"'{node}' and '{first}' are two nodes", network.where(network.marks[node])))
    pairs = Counter((link.tail, link.head) for link in network.links if not link.directed)
    if pairs and all(pairs[head, tail] == count for (tail, head), count in pairs.items()):
        hint = "List a two-way link once, or add a column 'directed' with yes."
        lints.append(Problem("every link is listed both ways, and counts as two in parallel", network.where(), hint))
    return lints[:100]

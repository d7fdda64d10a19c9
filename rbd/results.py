"""What every result can do: show itself as tables, as JSON, in a notebook and in pandas."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any, NamedTuple, Self

from rbd.errors import RbdError

Path = tuple[Any, ...]  # the fields, keys and indices that lead to a number in a result

_widths: ContextVar[Mapping[float, float] | None] = ContextVar("widths", default=None)  # of the estimates being shown


@dataclass(frozen=True)
class Table:
    """Rows for people to read. Without `columns`, each row is a label and its value."""

    rows: Sequence[Sequence[Any]]
    columns: Sequence[str] = ()
    title: str = ""


class Estimated(NamedTuple):
    """The 95% intervals of a result's numbers, what they come from, and whether they are as narrow as was aimed at."""

    intervals: Mapping[Path, tuple[float, float]]
    runs: int
    seed: int
    precise: bool


class Result:
    """Base of the frozen dataclasses that analyses return.

    Fields are the JSON keys, except those that start with an underscore. Subclasses give `_sections`.
    An estimate has the method "simulation", and `KEY_low` and `KEY_high` beside each number.
    """

    _estimated: Estimated | None = None

    def _with_intervals(self, estimated: Estimated) -> Self:
        result: Any = copy.copy(self)
        vars(result).update(_estimated=estimated, method="simulation")
        for (key, *rest), (low, high) in estimated.intervals.items():
            vars(result).update({} if rest else {f"{key}_low": low, f"{key}_high": high})
        return result

    @contextmanager
    def _warranted(self) -> Iterator[None]:
        """Within this block, `show` gives each of its estimates only the digits that it warrants."""
        intervals = self._estimated.intervals if self._estimated else {}
        token = _widths.set({_number_at(self, path): high - low for path, (low, high) in intervals.items()})
        try:
            yield
        finally:
            _widths.reset(token)

    def _interval_sections(self) -> list[Table | str]:
        if not (estimated := self._estimated):
            return []
        spans = {key: ends for (key, *rest), ends in estimated.intervals.items() if not rest and ends[0] != ends[1]}
        rows = [(key, _show_span(*ends)) for key, ends in spans.items() if not key.startswith("log10_")]
        origin = f"Estimated from {estimated.runs:,} runs with seed {estimated.seed}"
        short = "" if estimated.precise else ", which fall short of ±2%: allow more --seconds"
        return [*[Table(rows, ("estimate", "95% confidence interval"))] * bool(rows), f"{origin}{short}."]

    def _laid_out(self) -> list[Table | str]:
        with self._warranted():
            sections = self._sections()
        return [*sections[:1], *self._interval_sections(), *sections[1:]]

    def _sections(self) -> list[Table | str]:
        """What people are shown: tables and lines of text, in order."""
        raise NotImplementedError

    def _records(self) -> list[dict[str, Any]]:
        """The rows of `to_pandas`: by default one, of the plain values."""
        return [{key: value for key, value in self.to_dict().items() if not isinstance(value, list | dict)}]

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data: what `--json` prints."""
        data = _fields(self)
        for (*way, key), ends in self._estimated.intervals.items() if self._estimated else ():
            place = _number_at(data, tuple(way))
            if isinstance(place, dict) and (not way or (ends[0] != ends[1] and str(key).isidentifier())):
                place[f"{key}_low"], place[f"{key}_high"] = map(plain, ends)
        return data | (
            {"confidence": 0.95, "runs": self._estimated.runs, "seed": self._estimated.seed} if self._estimated else {}
        )

    def to_pandas(self) -> Any:
        """The result as a `pandas.DataFrame`."""
        try:
            import pandas
        except ImportError:
            raise RbdError("to_pandas needs pandas", hint="Install it with 'pip install pandas'.") from None
        return pandas.DataFrame(self._records())

    def __str__(self) -> str:
        return "\n\n".join(_as_text(part) if isinstance(part, Table) else part for part in self._laid_out())

    def _repr_html_(self) -> str:
        return "\n".join(
            _as_html(part) if isinstance(part, Table) else f'<p style="white-space:pre-wrap">{_escape(part)}</p>'
            for part in self._laid_out()
        )


def plain(value: Any) -> Any:
    """`value` as strict JSON data, with null for what is infinite or undefined."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return _fields(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return [plain(item) for item in (sorted(value) if isinstance(value, set | frozenset) else value)]


def show(value: Any, digits: int = 6) -> str:
    """A cell as people read it."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if (widths := _widths.get()) and isinstance(value, float | Decimal) and (width := widths.get(float(value))):
        value = _rounded(float(value), width, ROUND_HALF_EVEN)
    if isinstance(value, Decimal) and value.is_finite() and value and abs(value.adjusted()) > 300:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{float(mantissa):.{digits}g}e{exponent}"
    if isinstance(value, float | Decimal):
        if math.isnan(value):
            return "undefined"
        return f"{float(value):.{digits}g}".replace("inf", "infinite")
    return str(value)


def _rounded(value: float, width: float, rounding: str) -> float:
    """To the second digit of the width of its interval, and to at least two digits."""
    if not (0 < width < math.inf and math.isfinite(value) and value):
        return value
    own = Decimal(value).adjusted()
    place = max(min(Decimal(width).adjusted(), own) - 1, own - 15)
    return float(Decimal(repr(value)).quantize(Decimal(1).scaleb(place), rounding))


def _show_span(low: float, high: float) -> str:
    ends = _rounded(low, high - low, ROUND_FLOOR), _rounded(high, high - low, ROUND_CEILING)
    digits = 3 if not high - low < math.inf or not low else 3 - math.floor(math.log10((high - low) / abs(low)))
    return " to ".join(show(end, min(max(digits, 6), 16)) for end in ends)


def _number_at(node: Any, path: Path) -> Any:
    for step in path:
        if isinstance(node, Mapping):
            node = node[step] if step in node else node[str(step)]
        else:
            node = node[step] if isinstance(step, int) else getattr(node, step)
    return node


def _fields(record: Any) -> dict[str, Any]:
    return {f.name: plain(getattr(record, f.name)) for f in dataclasses.fields(record) if not f.name.startswith("_")}


def _as_text(table: Table) -> str:
    rows = [[show(cell) for cell in row] for row in ([table.columns] if table.columns else []) + list(table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if table.columns:
        rows.insert(1, ["-" * width for width in widths])
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    return "\n".join([table.title, *lines] if table.title else lines)


def _as_html(table: Table) -> str:
    def row(cells: Sequence[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{_escape(show(cell))}</{tag}>" for cell in cells) + "</tr>"

    caption = f"<caption>{_escape(table.title)}</caption>" if table.title else ""
    head = f"<thead>{row(table.columns, 'th')}</thead>" if table.columns else ""
    return f"<table>{caption}{head}<tbody>{''.join(row(cells, 'td') for cells in table.rows)}</tbody></table>"


def _escape(text: str) -> str:
    import html  # its table of entities is slow to load, and only notebooks need it here

    return html.escape(text)

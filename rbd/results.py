"""What every result can do: show itself as tables, as JSON, in a notebook and in pandas."""

from __future__ import annotations

import dataclasses
import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from rbd.errors import RbdError


@dataclass(frozen=True)
class Table:
    """Rows for people to read. Without `columns`, each row is a label and its value."""

    rows: Sequence[Sequence[Any]]
    columns: Sequence[str] = ()
    title: str = ""


class Result:
    """Base of the frozen dataclasses that analyses return.

    Fields are the JSON keys, except those that start with an underscore. Subclasses give `_sections`.
    """

    def _sections(self) -> list[Table | str]:
        """What people are shown: tables and lines of text, in order."""
        raise NotImplementedError

    def _records(self) -> list[dict[str, Any]]:
        """The rows of `to_pandas`: by default one, of the plain values."""
        return [{key: value for key, value in self.to_dict().items() if not isinstance(value, list | dict)}]

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data: what `--json` prints."""
        return _fields(self)

    def to_pandas(self) -> Any:
        """The result as a `pandas.DataFrame`."""
        try:
            import pandas
        except ImportError:
            raise RbdError("to_pandas needs pandas", hint="Install it with 'pip install pandas'.") from None
        return pandas.DataFrame(self._records())

    def __str__(self) -> str:
        return "\n\n".join(_as_text(part) if isinstance(part, Table) else part for part in self._sections())

    def _repr_html_(self) -> str:
        return "\n".join(
            _as_html(part) if isinstance(part, Table) else f'<p style="white-space:pre-wrap">{html.escape(part)}</p>'
            for part in self._sections()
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
    if isinstance(value, Decimal) and value.is_finite() and value and abs(value.adjusted()) > 300:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{float(mantissa):.{digits}g}e{exponent}"
    if isinstance(value, float | Decimal):
        if math.isnan(value):
            return "undefined"
        return f"{float(value):.{digits}g}".replace("inf", "infinite")
    return str(value)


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
        return "<tr>" + "".join(f"<{tag}>{html.escape(show(cell))}</{tag}>" for cell in cells) + "</tr>"

    caption = f"<caption>{html.escape(table.title)}</caption>" if table.title else ""
    head = f"<thead>{row(table.columns, 'th')}</thead>" if table.columns else ""
    return f"<table>{caption}{head}<tbody>{''.join(row(cells, 'td') for cells in table.rows)}</tbody></table>"

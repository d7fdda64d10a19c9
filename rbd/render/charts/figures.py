"""Charts with matplotlib, without pyplot or a display, in styles that survive grey print and colour blindness."""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING, Any

from rbd.files import FilePath, write_file
from rbd.render.output import file_kind, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CHART_KINDS = ("svg", "png", "pdf")
# The palette of Okabe and Ito, "Color Universal Design" (2008), without its yellow, which is too pale for lines.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ("-", "--", "-.", ":", (0, (7, 2, 1, 2, 1, 2)), (0, (9, 3)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
HEAT_MAP = "cividis"  # rises evenly in lightness

_NO_DATE: dict[str, Any] = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {}}


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, share_x: bool = False
) -> Figure:
    """A figure whose `axes` are a list of panels, row by row. `size` is in inches.

    Pass every name and label that a user wrote through `literal`.
    """
    from matplotlib.figure import Figure

    size = size or (2.2 + 4.2 * columns, 1.2 + 2.8 * rows)
    figure = Figure(figsize=size, layout="constrained", facecolor="white")
    for axes in figure.subplots(rows, columns, squeeze=False, sharex=share_x).flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#dddddd", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure


def line_style(index: int, *, marker: bool = False) -> dict[str, Any]:
    """Arguments of `plot` for the line with this number. Lines differ in dashes as well as in colour."""
    style = {"color": COLORS[index % len(COLORS)], "linestyle": DASHES[index % len(DASHES)], "linewidth": 1.7}
    return style | {"marker": MARKERS[index % len(MARKERS)], "markersize": 4.5} if marker else style


def literal(text: str) -> str:
    """A user's text as matplotlib must get it, so that `$` starts no formula and `_x` stays in a legend."""
    text = printable(text).replace("$", r"\$")
    return "\u200b" + text if text.startswith("_") else text


def save_figure(figure: Figure, path: FilePath) -> None:
    """Write the figure as SVG, PNG or PDF, by the file's ending."""
    write_file(path, _rendered(figure, file_kind(path, CHART_KINDS)))


def figure_svg(figure: Figure) -> str:
    """The figure as an `<svg>` element, to stand in a page."""
    text = _rendered(figure, "svg").decode()
    return text[text.index("<svg") :]


def _rendered(figure: Figure, kind: str) -> bytes:
    from matplotlib import rc_context

    stream = io.BytesIO()
    with rc_context({"svg.hashsalt": "rbd", "svg.fonttype": "none", "pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support|constrained_layout")
        figure.savefig(stream, format=kind, dpi=150, metadata=_NO_DATE[kind])
    return stream.getvalue()

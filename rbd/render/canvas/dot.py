"""A finished picture as DOT with fixed positions, and through Graphviz as SVG, PNG or PDF."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import pydot

from rbd.errors import LimitError
from rbd.files import FilePath, write_file
from rbd.render.canvas import graphviz
from rbd.render.canvas.scene import GREY, INK, WHITE, Point, Polyline, Shape, Tile, Wire
from rbd.render.output import file_kind, printable
from rbd.resources import report

KINDS = ("svg", "png", "pdf", "dot")

_MARGIN = 14.0
_PIECE = 16_000
_DPI, _LEGIBLE = 144, 40
_MOST_PIXELS, _LONGEST_SIDE, _LONGEST_PAGE = 40e6, 30_000, 14_000
# Graphviz's shape and style, the fill, the stroke and the pen of each kind of shape.
_LOOKS: dict[str, tuple[str, str, str | None, str, float]] = {
    "block": ("box", "solid", "#f3f6f9", INK, 1.2),
    "folded": ("box", "rounded", "#e3e9ef", INK, 2.0),
    "event": ("box", "solid", WHITE, INK, 1.1),
    "link": ("box", "solid", "#f3f6f9", INK, 1.0),
    "bundle": ("box", "solid", WHITE, GREY, 0.6),
    "station": ("box", "rounded", WHITE, GREY, 0.9),
    "tag": ("box", "rounded", WHITE, INK, 0.7),
    "mark": ("box", "solid", INK, WHITE, 0.5),
    "frame": ("box", "rounded,dashed", None, GREY, 0.8),
    "sheet": ("box", "solid", None, GREY, 0.8),
    "dot": ("ellipse", "solid", INK, INK, 0.5),
    "terminal": ("ellipse", "solid", INK, INK, 0.5),
    "circle": ("ellipse", "solid", WHITE, INK, 1.2),
    "ring": ("ellipse", "solid", None, INK, 1.2),
    "bend": ("box", "solid", INK, INK, 0.1),
    "text": ("plaintext", "solid", None, INK, 0),
    "caption": ("plaintext", "solid", None, INK, 0),
}


def save_picture(draw: Callable[[], Tile], path: FilePath) -> None:
    """Write a flat tile as the kind of file that the name's ending says. A wrong name is refused before drawing."""
    kind, picture = file_kind(path, KINDS), draw()
    report("drawing")
    if kind == "dot":
        write_file(path, to_dot(picture))
    elif kind == "svg":
        write_file(path, '<?xml version="1.0" encoding="UTF-8"?>\n' + to_svg(picture))
    else:
        graphviz.check_fonts("".join(line.text for shape in picture.shapes for line in shape.lines))
        write_file(path, graphviz.render(to_dot(picture, dpi=_resolution(picture, kind)), kind))


def to_svg(picture: Tile) -> str:
    """A flat tile as an `<svg>` element. The group of a shape has its tip as the title, and its `data-component`."""
    svg = graphviz.render(to_dot(picture, named=False), "svg").decode()
    svg = re.sub(r"<!--.*?-->\n?|<title>.*?</title>\n?", "", svg[svg.index("<svg") :], flags=re.DOTALL)

    def finished(found: re.Match[str]) -> str:
        shape, content = picture.shapes[int(found[1])], found[2]
        if shape.kind != "caption":  # centred by the viewer, whose font may be another than the one measured here
            content = re.sub(
                r'text-anchor="start" x="[^"]*"', f'text-anchor="middle" x="{shape.x + _MARGIN:.2f}"', content
            )
        if not shape.tip:
            return f'<g class="node">{content}'
        component = f' data-component="{_attribute(shape.component)}"' if shape.component else ""
        tip = html.escape("\n".join(map(printable, shape.tip)))
        return f'<g class="node {shape.kind}"{component}><title>{tip}</title>{content}'

    svg = re.sub(r'<g id="\w+" class="node shape(?:-|&#45;)(\d+)">(.*?</g>)', finished, svg, flags=re.DOTALL)
    return re.sub(r'<g id="\w+"', "<g", svg)


def _attribute(name: str) -> str:
    return "&#9;".join(html.escape(printable(piece)) for piece in name.split("\t"))


def to_dot(picture: Tile, *, dpi: float = 72, named: bool = True) -> str:
    """A flat tile as DOT. With `named`, a block's node bears its name."""
    writer = _DotWriter(picture)
    graph = pydot.Dot("rbd", graph_type="digraph", layout="nop2", notranslate="true", outputorder="nodesfirst")
    graph.obj_dict["attributes"].update(
        pad=0,
        margin=0,
        dpi=f"{dpi:.2f}",
        bgcolor="white",
        splines="line",
        _background=_quoted(" ".join(map(writer.outline, picture.outlines))),
    )
    graph.set_node_defaults(fontname=f'"{graphviz.FONT}"', fixedsize="shape", margin=0, label='""')
    graph.set_edge_defaults(color=f'"{INK}"', penwidth=1.1, arrowhead="none", arrowtail="none")
    graph.add_node(pydot.Node('"(page)"', **writer.page()))
    names = _node_names(picture.shapes, named)
    for number, shape in enumerate(picture.shapes):
        graph.add_node(pydot.Node(names[shape], **writer.node(shape, number)))
    for wire in picture.wires:
        graph.add_edge(pydot.Edge(names[wire.tail], names[wire.head], **writer.edge(wire)))
    return graph.to_string()


class _DotWriter:
    def __init__(self, picture: Tile) -> None:
        self.width, self.height = picture.width + 2 * _MARGIN, picture.height + 2 * _MARGIN
        self._bottom = picture.down + _MARGIN

    def _points(self, points: Iterable[Point], comma: str = ",") -> str:
        return " ".join(f"{x + _MARGIN:.2f}{comma}{self._bottom - y:.2f}" for x, y in points)

    def page(self) -> dict[str, Any]:
        """An invisible node that gives the picture its size, since Graphviz takes no notice of outlines."""
        centre = f'"{self.width / 2:.2f},{self.height / 2:.2f}"'
        size = {"width": f"{self.width / 72:.4f}", "height": f"{self.height / 72:.4f}"}
        return {"shape": "box", "style": "invis", "pos": centre, **size}

    def node(self, shape: Shape, number: int) -> dict[str, Any]:
        form, style, fill, stroke, pen = _LOOKS[shape.kind]
        fill = None if shape.failed else shape.fill or fill
        attributes = {
            "shape": form,
            "pos": f'"{self._points([(shape.x, shape.y)])}"',
            "width": f"{shape.width / 72:.4f}",
            "height": f"{shape.height / 72:.4f}",
            "style": f'"{style}{",filled" * bool(fill)}{",dashed" * shape.failed}"',
            "color": f'"{shape.stroke or stroke}"',
            "penwidth": shape.pen or pen,
        }
        attributes |= {"fillcolor": f'"{fill}"'} if fill else {}
        attributes |= {"class": f'"shape-{number}"'} if shape.tip or shape.lines else {}
        worded = any(printable(line.text).strip() for line in shape.lines)
        return attributes | ({"label": _label(shape)} if worded else {})

    def edge(self, wire: Wire) -> dict[str, Any]:
        corners = wire.route()
        if wire.curved and len(corners) == 3:
            start, bend, end = corners
            points = [start, *(((x + 2 * bend[0]) / 3, (y + 2 * bend[1]) / 3) for x, y in (start, end)), end]
        else:
            points = [corners[0], *(point for a, b in pairwise(corners) for point in (a, b, b))]
        attributes = {"pos": _quoted(self._points(points))} | ({"dir": "both"} if wire.two_way else {})
        return attributes | ({"style": wire.style} if wire.style != "solid" else {})

    def outline(self, outline: Polyline) -> str:
        """An outline as xdot drawing operations."""
        pen = f"setlinewidth({outline.pen})"
        figure = f"C 7 -{outline.fill} P" if outline.fill else "L"
        return f"S {len(pen)} -{pen} c 7 -{outline.stroke} {figure} {len(outline.points)} " + self._points(
            outline.points, " "
        )


def _quoted(text: str) -> str:
    """Text without quotes in it, in pieces, since Graphviz reads no string of more than 16 kB."""
    return " + ".join(f'"{text[start : start + _PIECE]}"' for start in range(0, len(text) or 1, _PIECE))


def _label(shape: Shape) -> str:
    cell = f'<TD ALIGN="LEFT" WIDTH="{min(shape.width, 9999):.0f}">' if shape.kind == "caption" else "<TD>"
    rows = []
    for line in shape.lines:
        if not printable(line.text).strip():
            rows.append(f'<TR><TD HEIGHT="{line.size:.0f}"></TD></TR>')
            continue
        text = html.escape(printable(line.text), quote=False).replace("\\", "\\\\").replace("]", "&#93;")
        font = f'<FONT POINT-SIZE="{line.size:g}" COLOR="{line.color}">{f"<B>{text}</B>" if line.bold else text}</FONT>'
        rows.append(f"<TR>{cell}{font}</TD></TR>")
    return f'<<TABLE BORDER="0" CELLSPACING="0" CELLPADDING="0">{"".join(rows)}</TABLE>>'


def _node_names(shapes: list[Shape], named: bool) -> dict[Shape, str]:
    names: dict[str, Shape | None] = {'"(page)"': None}
    for number, shape in enumerate(shapes):
        own = shape.component or (shape.tip[0] if shape.tip else None) if named else None
        name = re.sub(r'["\\:%]', "_", printable(own or "")[:200]) or f"{shape.kind} {number}"
        while f'"{name}"' in names:
            name += f" ({number})"
        names[f'"{name}"'] = shape
    return {shape: name for name, shape in names.items() if shape}


def _resolution(picture: Tile, kind: str) -> float:
    """Dots per inch that keep a PNG, or the page of a PDF, within what viewers open."""
    width, height = (picture.width + 2 * _MARGIN) / 72, (picture.height + 2 * _MARGIN) / 72
    if kind == "pdf":
        return min(72, _LONGEST_PAGE / max(width, height))
    dpi = min(_DPI, math.sqrt(_MOST_PIXELS / (width * height)), _LONGEST_SIDE / max(width, height))
    if dpi < _LEGIBLE:
        raise LimitError(
            "this picture is too large for a PNG in which its text could be read",
            hint="Write it as .svg or .pdf, or fold sub-systems with --depth N.",
        )
    return dpi

"""The sections under the diagram: how the answer comes about, where the system is weak, and what it all rests on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from rbd.analysis.capacity.results import Capacity
from rbd.analysis.explain import Explanation
from rbd.analysis.halves import Halves
from rbd.analysis.importance.measures import Importance
from rbd.analysis.life import Life
from rbd.analysis.life_wording import chance
from rbd.analysis.safety import Safety
from rbd.analysis.sets.listing import MinimalSets
from rbd.analysis.sets.wording import show_count
from rbd.model.chances import precise
from rbd.render.charts.capacity import capacity_figure
from rbd.render.charts.figures import figure_svg
from rbd.render.charts.life import life_figure
from rbd.render.charts.safety import safety_figure
from rbd.render.report import pictures
from rbd.render.report.parts import BarCell, Fold, Missing, NamesCell, Note, Part, Preformatted, Svg
from rbd.render.report.subject import Subject
from rbd.results import Result, Table, show

LISTED = 15  # blocks, and cut sets

_OPEN_LINES, _PRINTED_LINES = 40, 120
_STEPS = {
    "series": "series reduction",
    "parallel": "parallel reduction",
    "vote": "vote",
    "not": "negation",
    "pivot": "pivot",
    "compiled": "irreducible core",
}
_NAMES = 40  # in one cell
_ORDERS = 6
_MEASURES = {
    "criticality": ("criticality", "the share of the system's unreliability that goes if the block is made perfect"),
    "birnbaum": ("Birnbaum", "how much the system's reliability changes with the block's"),
    "improvement": ("improvement", "the reliability gained if the block is made perfect"),
    "raw": ("RAW", "the factor by which the system's unreliability grows while the block is down"),
    "structural": ("structural", "the share of the other blocks' states in which this one decides"),
}


def decomposition(found: tuple[Explanation, Halves | None], subject: Subject) -> list[Part]:
    result, halves = found
    text = "\n\n".join(part for part in result._sections() if isinstance(part, str))
    drawn = pictures.first_pivot(subject, halves) if halves else []
    lines, listing = text.count("\n"), Preformatted(text.replace("which --json", "which 'rbd explain --json'"))
    heading = "The steps, the formula and the structure function"
    steps = Fold(heading, [listing], open=lines < _OPEN_LINES, printed=lines < _PRINTED_LINES)
    kinds = Counter(step.kind for step in result.steps)
    counts = [f"{kinds[kind]:,} {name}{'s' * (kinds[kind] > 1)}" for kind, name in _STEPS.items() if kinds[kind]]
    return [*[f"Solved through {', '.join(counts)}."] * bool(counts), *drawn, steps]


def weakest(result: Importance, subject: Subject) -> list[Part]:
    if not result.blocks:
        return ["No block can affect the system."]
    names = list(result.blocks)
    columns = {key: result._columns[key] for key in _MEASURES if key in result._columns}
    lead, *others = columns.values()
    with precise(11):  # blocks that differ only by rounding keep their order
        sizes = [
            +value if isinstance(value, Decimal) and value.is_finite() and value > 0 else Decimal(0) for value in lead
        ]
        ranked = sorted(range(len(names)), key=sizes.__getitem__, reverse=True)[:LISTED]
        bars = [BarCell(show(lead[index], 4), float(sizes[index] / (sizes[ranked[0]] or 1))) for index in ranked]
    labels = [block.label if (block := subject.blocks.get(names[index])) else None for index in ranked]
    rows = [
        (NamesCell([names[index]]), *[label or ""] * any(labels), bar, *(show(column[index], 4) for column in others))
        for index, label, bar in zip(ranked, labels, bars, strict=True)
    ]
    headings = [_MEASURES[key][0] for key in columns]
    title = f"The first {len(rows)} of {len(names):,}, ranked by {headings[0]} importance" * (len(rows) < len(names))
    meanings = " ".join(
        f"{name[0].upper()}{name[1:]}: {meaning}." for name, meaning in (_MEASURES[key] for key in columns)
    )
    table = Table(rows, ("block", *["label"] * any(labels), *headings), title)
    return [table, Note(meanings), *map(Note, result.notes)]


def cuts(result: MinimalSets, _: Subject) -> list[Part]:
    orders = [f"{show_count(count)} of order {order:,}" for order, count in result.by_order.items() if count]
    by_order = ", ".join(orders[:_ORDERS])
    by_order += ", …" * (len(orders) > _ORDERS or sum(result.by_order.values()) < result.count)
    singles = _names(result.single_points, result.by_order.get(1, 0)) if result.single_points else "none"
    counts = [("minimal cut sets", show_count(result.count)), ("by order", by_order or "-")]
    parts: list[Part] = [Table([*counts, ("single points of failure", singles)])]
    if any(result.sets):
        rows: list[tuple[object, ...]] = [(len(names), _names(names, len(names))) for names in result.sets]
        if chances := result._chances:
            with precise():
                bars = [BarCell(_probability(p, rest), float(p / (chances[0][0] or 1))) for p, rest in chances]
            rows = [(bar, *row) for bar, row in zip(bars, rows, strict=True)]
        first = "most probable" if chances else "smallest"
        title = f"All of them, the {first} first" if result.complete else f"The {len(rows)} {first}"
        parts.append(Table(rows, (*["probability"] * bool(chances), "order", "blocks that fail together"), title))
    elif result.count and not result.sets:
        parts.append(Note("Even the smallest sets are too long to list."))
    return [*parts, *map(Note, result.notes)]


def _probability(value: Decimal, complement: Decimal) -> str:
    return chance(value, complement) if complement < 1e-3 else show(value, 4)


def _names(names: Sequence[str], total: int) -> NamesCell:
    return NamesCell(names[:_NAMES], total - len(names[:_NAMES]))


def life(result: Life, subject: Subject) -> list[Part]:
    summary, *numbers = as_printed(result, subject)
    return [summary, Svg(figure_svg(life_figure([result]))), Fold("The curves as numbers", numbers)]


def capacity(result: Capacity, subject: Subject) -> list[Part]:
    summary, *levels = as_printed(replace(result, lost_shares=None), subject)
    return [
        summary,
        Svg(figure_svg(capacity_figure(result))),
        Fold("The levels as numbers", levels),
        *_lost(result, subject),
    ]


def _lost(result: Capacity, subject: Subject) -> list[Part]:
    if result.lost_shares is None:
        reason = (
            "The shares of lost production need an exact answer for each block: 'rbd capacity --shares' tries longer."
        )
        return [Note(reason)] * (result.demand is not None)
    if not (shares := list(result.lost_shares.items())):
        return ["No production is lost that one block could save by never failing."]
    labels = [block.label or "" if (block := subject.blocks.get(name)) else "" for name, _ in shares[:LISTED]]
    rows = [
        (NamesCell([name]), *[label] * any(labels), BarCell(f"{show(100 * share, 3)}%", share / shares[0][1]))
        for (name, share), label in zip(shares, labels, strict=False)
    ]
    title = f"The first {len(rows)} of {len(shares):,}" * (len(rows) < len(shares))
    meaning = "A share is in proportion to the unserved demand that would be served if that block never failed."
    return [Table(rows, ("block", *["label"] * any(labels), "share of lost production"), title), Note(meaning)]


def safety(result: Safety, subject: Subject) -> list[Part]:
    summary, *rest = as_printed(result, subject)
    if not result.sawtooth:
        return [summary, *rest]
    tables: list[Part] = [part for part in rest if isinstance(part, Table)]
    chart = Svg(figure_svg(safety_figure(result.sawtooth)))
    return [summary, chart, Fold("The shares as numbers", tables), *(part for part in rest if part not in tables)]


def shown(show_result: Callable[[Any, Subject], list[Part]], result: Any, subject: Subject) -> list[Part]:
    """The parts of a section. An estimate is rounded, and followed by its intervals."""
    if not getattr(result, "_estimated", None):
        return show_result(result, subject)
    with result._warranted():
        parts = show_result(result, subject)
    return [*parts, *(Note(part) if isinstance(part, str) else part for part in result._interval_sections())]


def as_printed(result: Result, _: Subject) -> list[Part]:
    """What its command prints, less the system's name and the assumptions, which stand elsewhere on the page."""
    parts: list[Part] = []
    for part in result._sections():
        if isinstance(part, Table):
            parts.append(part if part.columns else replace(part, rows=[r for r in part.rows if r[0] != "system"]))
        elif text := part.replace(getattr(result, "assumptions", ""), "").strip():
            parts.append(Note(text.replace("which --json", f"which 'rbd {type(result).__name__.lower()} --json'")))
    return parts


def assumptions(results: Mapping[str, Any]) -> list[Part]:
    """What each result assumes. In place of a result may stand the reason why there is none."""
    rows = []
    for label, result in results.items():
        reason = "see above" if isinstance(result, Missing) else result if isinstance(result, str) else None
        rows.append((label, f"Not computed: {reason}." if reason else result.assumptions))
    return [Table(rows)]

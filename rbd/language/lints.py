"""Warnings about values that are valid as written, but were probably meant otherwise."""

from __future__ import annotations

import re
from decimal import Decimal

from rbd.language.numbers import Variables
from rbd.language.problems import Problems
from rbd.language.syntax import Call, Name, Node, Number, Range, WithUnit, bare, descend, has_range
from rbd.model.kinds import Unusual, show

_HALF = Decimal("0.5")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9][0-9]0")


def lint_bare_value(node: Node, value: Decimal, problems: Problems) -> None:
    """`block A: 1e-4`"""
    if value < _HALF:
        written = problems.texts.quote(node)
        problems.warn(
            f"a bare value is the probability of working, and this one is only {show(value)}",
            node,
            f"Write q = {written} for a failure probability, rate = {written} for a rate, or r = {written} to keep it.",
        )


def lint_size(unusual: Unusual | None, node: Node, problems: Problems) -> None:
    """`rate = 50000`, `mttf = 1e-4` and `switch = 0.01`, each without a unit."""
    if unusual and type(node) is Number and node.value and unusual.low <= node.value < unusual.high:
        written = problems.texts.quote(node)
        problems.warn(unusual.message.format(written), node, unusual.hint.format(written))


def lint_point(node: Node, problems: Problems) -> None:
    """`250.000 h`, which in much of the world is a quarter of a million."""
    number = node.operand if type(node) is WithUnit else node
    if type(number) is Number and not number.integer and _THOUSANDS.fullmatch(written := problems.texts.quote(number)):
        value = show(number.value)
        hint = f"Write {written.replace('.', '')} if the point separates thousands, or else {value}."
        problems.warn(f"'{written}' is read as {value}", number, hint)


def lint_range(node: Range, span: range, variables: Variables, problems: Problems) -> None:
    """`n..1`, which is empty. An empty `1..n` is ordinary, and so is what an index such as `i + 1..n` leaves."""
    if span or node.step or type(node.high) is not Number or (span.start == span.stop and node.high.value > 1):
        return
    if not any(isinstance(part, Name) and part.text in variables for part in descend(node.low)):
        low, high = problems.texts.quote(node.low), problems.texts.quote(node.high)
        hint = f"A range counts upwards. Write {high}..{low}, or {low}..{high} step -1."
        problems.warn(f"this range is empty, since it runs from {span.start} to {high}", node, hint)


def lint_list(call: Call, variables: Variables, problems: Problems) -> None:
    """`parallel(P[8])` and `parallel(P[1-8])`, each of which lists one member."""
    member = bare(call.arguments[0]) if len(call.arguments) == 1 and not variables else None
    if isinstance(member, Name) and member.indices and not has_range(member):
        hint = f"Several members are declared and listed with two dots, as in {member.text}[1..8]."
        problems.warn(f"'{problems.texts.quote(member)}' is one member, and the only one in this list", member, hint)

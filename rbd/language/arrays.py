"""Ranges of indices and the names that they stand for, within the limits on expansion."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import product

from rbd.errors import LimitError
from rbd.language import limits
from rbd.language.lints import lint_range
from rbd.language.numbers import NO_VARIABLES, Evaluator, Variables, element, quick_whole
from rbd.language.problems import Problems
from rbd.language.syntax import Name, Node, Number, Range, has_range
from rbd.recursion import Recursive


class Arrays(Evaluator):
    """`doubtful` holds the words of statements that could not be read, which are therefore not called unknown."""

    def __init__(self, problems: Problems) -> None:
        super().__init__(problems)
        self.doubtful: set[str] = set()
        self._used: defaultdict[str, int] = defaultdict(int)
        self._written_out = 0

    def spend(self, count: int, what: str, node: Node, repeats: int = 1) -> None:
        """Refuse, before they are made, more of `what` than the limit. `repeats` is how often this will happen."""
        self._used[what] += count
        if self._used[what] > limits.EXPANSION or count * repeats > limits.EXPANSION:
            raise LimitError(
                f"this makes more than the limit of {limits.EXPANSION:,} {what}",
                self.texts.locate(node),
                "Equal parts need no names of their own: n * X costs the same for any n.",
            )

    def repeat(self, node: Node, count: int, repeats: int = 1) -> None:
        """Refuse to read `node` another `count` times if the model, written out, would then be too long."""
        length = count * (node.end - node.start)
        self._written_out += length
        if max(self._written_out, length * repeats) > limits.WRITTEN_OUT:
            message = f"written out, the arrays and loops would pass the limit of {limits.WRITTEN_OUT // 2**20} MB"
            raise LimitError(message, self.texts.locate(node))

    def declared(self, node: Name, formulas: Node | None = None) -> list[tuple[str, Variables]]:
        """The names that a declaration makes, each of which reads `formulas` anew. A mistake is noted."""
        if not node.indices:
            return [(node.text, NO_VARIABLES)]
        with self.problems:
            members = self.members(node, NO_VARIABLES, "array members")
            if formulas and len(members) > 1:
                self.repeat(formulas, len(members))
            return members
        self.doubtful.add(node.text)
        return []

    def name(self, node: Name, variables: Variables) -> str:
        """The full name of one block, system, junction or number."""
        if not node.indices:
            return node.text
        quick = [quick_whole(index, variables) for index in node.indices]
        return self._run(self._name(node, variables)) if None in quick else element(node.text, quick)  # type: ignore

    def span(self, node: Range, variables: Variables) -> range:
        return self._run(self._span(node, variables))

    def members(self, node: Name, variables: Variables, what: str) -> list[tuple[str, Variables]]:
        """The names that `node` stands for, each with the variables that its indices bind."""
        if not has_range(node):
            return [(self.name(node, variables), variables)]
        return self._run(self._members(node, variables, what))

    def _span(self, node: Range, variables: Variables) -> Recursive[range]:
        low = yield from self._whole(node.low, variables, "the start of a range")
        high = yield from self._whole(node.high, variables, "the end of a range")
        step = (yield from self._whole(node.step, variables, "a step")) if node.step else 1
        if step == 0:
            raise self.texts.error("a step cannot be 0", node)
        if (high - low) * step < 0 and type(node.low) is type(node.high) is Number:
            raise self.texts.error(f"the range {low}..{high} is empty", node, f"Write {high}..{low}.")
        span = range(low, high + (1 if step > 0 else -1), step)
        lint_range(node, span, variables, self.problems)
        return span

    def _members(self, node: Name, variables: Variables, what: str) -> Recursive[list[tuple[str, Variables]]]:
        spans: list[range] = []
        for index in node.indices:
            if isinstance(index, Range):
                spans.append((yield from self._span(index, variables)))
            else:
                value = yield from self._whole(index, variables, "an index")
                spans.append(range(value, value + 1))
        if not spans:
            return [(node.text, variables)]
        count = math.prod(map(len, spans))
        self.spend(count, what, node)
        self.repeat(node, count)
        bound = [(i, index.variable) for i, index in enumerate(node.indices) if isinstance(index, Range)]
        names = [(i, variable) for i, variable in bound if variable]
        return [
            (element(node.text, at), {**variables, **{name: at[i] for i, name in names}} if names else variables)
            for at in (product(*spans) if count else ())
        ]

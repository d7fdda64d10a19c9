"""The designs worth looking at, found by merging the Pareto fronts of independent modules.

A choice for one module that is no more reliable than another, and no cheaper in any resource, is no part of a better
design, and is dropped before it is combined with the rest. A parameter that is also used outside the module stays
open: only choices that agree on it are compared. This is Kettelle's dominating sequences (1962), for any number of
resources and any tree of modules. Merging two fronts costs the product of their sizes.
"""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbd.design.modules import logits
from rbd.design.modules.batch import Batch
from rbd.design.modules.tree import GateModule, Module
from rbd.design.search.fronts import Indices, undominated
from rbd.design.search.surrogates import Resource
from rbd.model.expressions import arrays
from rbd.model.expressions.arrays import numbered
from rbd.model.law import Floats
from rbd.model.parametric import Unknown
from rbd.resources import memory_limit

_CHUNK = 1_000_000  # pairs of rows looked at together
_MOST_PAIRS = 2_000_000_000


@dataclass(frozen=True)
class _Table:
    """Choices for some of the parameters, one a row.

    `values` are what the modules in it contribute, `spent` what they use of each resource, `uses` counts the places of
    the tree that it covers for each parameter, and `paid` are the pieces, by resource and position, within `spent`.
    """

    size: int
    columns: dict[str, Floats]
    values: tuple[Floats, ...]
    spent: tuple[Floats, ...]
    uses: Counter[str]
    paid: frozenset[tuple[int, int]] = frozenset()

    def rows(self, kept: Indices) -> _Table:
        return replace(
            self,
            size=len(kept),
            columns={name: column[kept] for name, column in self.columns.items()},
            values=tuple(value[kept] for value in self.values),
            spent=tuple(amount[kept] for amount in self.spent),
        )

    def holding(self, value: Floats) -> _Table:
        if np.isnan(value).any():
            raise Unknown
        return replace(self, values=(np.broadcast_to(value, self.size),))


def merge_fronts(batch: Batch, values: dict[str, Floats], resources: Sequence[Resource]) -> dict[str, Floats]:
    """Columns of parameter `values`, among whose rows is one at least as good as any design within the budgets.

    Good means more reliable and cheaper in every resource. The module tree must be coherent. Raises `Unknown` where the
    fronts grow too large, or a module has no value.
    """
    return _FrontMerger(batch, values, resources).run()


class _FrontMerger:
    def __init__(self, batch: Batch, values: dict[str, Floats], resources: Sequence[Resource]) -> None:
        self.batch, self.values, self.resources = batch, values, resources
        self.pieces = {(r, p): piece for r, each in enumerate(resources) for p, piece in enumerate(each.pieces)}
        uses: dict[Module, Counter[str]] = {}
        for node in batch.tree.nodes:
            uses[node] = sum([*map(Counter, _written(node)), *(uses[source] for source in node.inputs)], Counter())
        self.unused = [name for name in values if name not in uses[batch.tree.root]]
        self.uses = uses[batch.tree.root] + Counter(self.unused)

    def run(self) -> dict[str, Floats]:
        tables: dict[Module, _Table] = {}
        for node in self.batch.tree.varying():
            if node in self.batch.settled:
                tables[node] = self._grid(frozenset()).holding(self.batch.logit(node, [], {}))
            else:
                tables[node] = self._module(node, [tables[source] for source in node.inputs])
        table = tables[self.batch.tree.root]
        for name in self.unused:
            table = self._join(table, self._grid(frozenset([name])), lambda value: value)
        return table.columns

    def _module(self, node: Module, inputs: list[_Table]) -> _Table:
        if isinstance(node, GateModule) and node.kind != "vote":
            return self._list(node, inputs)
        table = functools.reduce(self._join, [*inputs, *map(self._grid, _written(node))])
        return self._front(table.holding(self.batch.logit(node, table.values, table.columns)))

    def _list(self, gate: GateModule, inputs: list[_Table]) -> _Table:
        total = self._grid(frozenset()).holding(logits.strength(gate.kind, np.asarray(0.0), np.asarray(0.0)))
        for count, member in zip(gate.counts, inputs, strict=True):
            copies = self._join(member, self._grid(count.names))
            strength = logits.strength(gate.kind, copies.values[0], arrays.evaluate(count, copies.columns))
            total = self._join(
                total, self._front(copies.holding(strength)), functools.partial(logits.pooled, gate.kind)
            )
        return total.holding(logits.from_strength(gate.kind, total.values[0]))

    def _grid(self, names: frozenset[str]) -> _Table:
        """Every combination of these parameters, for one place of the module tree that uses them."""
        table = _Table(1, {}, (), tuple(np.zeros(1) for _ in self.resources), Counter())
        for name in sorted(names):
            size = len(self.values[name])
            spent = tuple(np.zeros(size) for _ in self.resources)
            table = self._join(table, _Table(size, {name: self.values[name]}, (), spent, Counter([name])))
        return table

    def _join(self, left: _Table, right: _Table, pool: Callable[..., Floats] | None = None) -> _Table:
        """The pairs of rows that agree on shared parameters and stay within the budgets.

        With `pool`, which makes one value of the two tables' values, only the front of them.
        """
        uses, paid = left.uses + right.uses, left.paid | right.paid
        closed = {name for name, count in uses.items() if count == self.uses[name]}
        due = [key for key, piece in self.pieces.items() if key not in paid and piece.names <= closed]
        paid = paid.union(due)
        needed = self._open(uses, paid).union(*(self.pieces[key].names for key in due))
        parts = []
        for i, j in _pairs(left, right):
            self.batch.tick()
            spent = [a[i] + b[j] for a, b in zip(left.spent, right.spent, strict=True)]
            columns = _gathered(left, right, i, j, needed)
            for key in due:
                spent[key[0]] = spent[key[0]] + arrays.evaluate(self.pieces[key], columns)
            kept = self._affordable(spent, len(i), paid, left.paid | right.paid)
            values = [*(value[i[kept]] for value in left.values), *(value[j[kept]] for value in right.values)]
            part = _Table(len(i), columns, (), tuple(spent), uses, paid).rows(kept)
            part = replace(part, values=(pool(*values),) if pool else tuple(values))
            if pool:
                best = self._best_rows(part)
                part, kept = part.rows(best), kept[best]
            parts.append(replace(part, columns=_gathered(left, right, i[kept], j[kept], uses)))
            if 24 * sum(p.size for p in parts) * (len(uses) + len(values) + len(spent)) > memory_limit():
                raise Unknown
        return self._front(_stacked(parts)) if pool and len(parts) > 1 else _stacked(parts)

    def _affordable(self, spent: list[Floats], size: int, paid: frozenset, paid_before: frozenset) -> Indices:
        """The rows that can still meet every budget. A budget that is settled is cleared, as it no longer matters."""
        allowed = np.ones(size, bool)
        for index, resource in enumerate(self.resources):
            if np.isnan(spent[index]).any():
                raise Unknown
            unpaid = [p for p in range(len(resource.pieces)) if (index, p) not in paid]
            if resource.operator and (unpaid or any(key[0] == index for key in paid - paid_before)):
                allowed &= resource.allows(spent[index], unpaid)
                if not unpaid:
                    spent[index] = np.zeros(size)
        return np.flatnonzero(allowed)

    def _open(self, uses: Counter[str], paid: frozenset[tuple[int, int]]) -> set[str]:
        """The parameters of a table on which something outside it still depends."""
        owed = set().union(*(piece.names for key, piece in self.pieces.items() if key not in paid))
        return {name for name, count in uses.items() if count < self.uses[name] or name in owed}

    def _best_rows(self, table: _Table) -> Indices:
        groups = numbered([table.columns[name] for name in sorted(self._open(table.uses, table.paid))], table.size)
        prices = [sign * spent for each, spent in zip(self.resources, table.spent, strict=True) for sign in each.signs]
        return undominated(table.values[0], prices, groups)

    def _front(self, table: _Table) -> _Table:
        return table.rows(self._best_rows(table))


def _written(node: Module) -> list[frozenset[str]]:
    """The parameters of each formula in the node itself."""
    return [node.need.names, *(count.names for count in node.counts)] if isinstance(node, GateModule) else [node.own]


def _pairs(left: _Table, right: _Table) -> Iterator[tuple[Indices, Indices]]:
    """The pairs of rows that agree on the shared parameters, in at least one chunk."""
    shared = [np.concatenate([column, right.columns[n]]) for n, column in left.columns.items() if n in right.columns]
    keys = numbered(shared, left.size + right.size)
    order = np.argsort(keys[left.size :], kind="stable")
    first, last = (np.searchsorted(keys[left.size :][order], keys[: left.size], side) for side in ("left", "right"))
    counts = last - first
    if counts.sum() > _MOST_PAIRS:
        raise Unknown
    for rows in np.split(np.arange(left.size), np.flatnonzero(np.diff(np.cumsum(counts) // _CHUNK)) + 1):
        each = counts[rows]
        yield np.repeat(rows, each), order[np.arange(each.sum()) + np.repeat(last[rows] - np.cumsum(each), each)]


def _gathered(left: _Table, right: _Table, i: Indices, j: Indices, names: set[str] | Counter[str]) -> dict[str, Floats]:
    return {name: left.columns[name][i] if name in left.columns else right.columns[name][j] for name in names}


def _stacked(parts: list[_Table]) -> _Table:
    return replace(
        parts[0],
        size=sum(part.size for part in parts),
        columns={name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns},
        values=tuple(map(np.concatenate, zip(*(part.values for part in parts), strict=True))),
        spent=tuple(map(np.concatenate, zip(*(part.spent for part in parts), strict=True))),
    )

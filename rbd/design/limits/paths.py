"""The limit along one way of growing, derived and then checked in numbers; and the best over all ways for two."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from rbd.design.limits import formulas
from rbd.design.limits.asymptotics import tends_to
from rbd.design.modules.batch import Batch
from rbd.design.modules.tree import DesignTree, GateModule, Module
from rbd.design.space import measures
from rbd.model.chances import Chances
from rbd.model.expressions import arrays, decimals, symbolic
from rbd.model.expressions.arrays import from_logits
from rbd.model.expressions.double_decimal import HIGHEST, UNITY, WIDE, DoubleDecimal
from rbd.model.expressions.expression import ONE, Expression, apply, complement, named, number, substitute
from rbd.model.expressions.intervals import FALLS, RISES, Monotonicity
from rbd.model.expressions.symbolic import Undecided

Path = Mapping[str, Expression]  # the parameters that follow, as formulas of the one that leads

_SIZES = np.unique(np.floor(2.0 ** np.geomspace(2, 990, 60)))
_VAST = [Decimal(f"1e{10**power}") for power in range(3, 17)]  # past doubles, for what grows like ln ln n


@dataclass(frozen=True)
class End:
    """A limit along `path`. At `checked`, the largest value tried, the reliability is `off` from it."""

    chances: Chances
    path: Path
    checked: Decimal
    off: float

    @property
    def height(self) -> DoubleDecimal:
        return DoubleDecimal.chance(*self.chances)


class Growth:
    """The limits of one module tree. `time` is the time at which its parts are taken."""

    def __init__(self, batch: Batch, names: Sequence[str], time: Expression) -> None:
        self.batch, self.names, self.time = batch, names, time
        self.formulas = formulas.formulas(batch.tree, batch.settled, time)

    def along(self, path: Path, root: Module | None = None) -> End:
        """The limit of the system, or of `root` made of its nodes. Raises `Undecided`."""
        batch = replace(self.batch, tree=DesignTree.of(root)) if root else self.batch
        settled = batch.tree.settled(self.batch.settled.__getitem__) if root else batch.settled
        written = formulas.formulas(batch.tree, settled, self.time)
        with symbolic.patience():
            chances = symbolic.chances(tends_to(batch.tree, written, settled, path))
        try:
            return End(chances, path, *self._check(replace(batch, settled=settled), path, float(chances.r)))
        except Undecided:
            if (formula := written[batch.tree.root]) and (off := _creeps(formula, path, float(chances.r))):
                return End(chances, path, _VAST[-1], off)
            raise

    def best_of_two(self) -> tuple[End | None, DoubleDecimal]:
        """The highest limit found along any path, and a proven bound on all limits.

        For the bound, take a curve. The factors of the system that rise with the following parameter do no better below
        the curve than on it, and those that fall with it do no better above. Every way of growing stays on one side or
        the other infinitely often, so the larger of the two limits bounds them all.
        """
        best, bound = None, self._ceiling()
        for path in self._paths():
            self.batch.tick()
            with suppress(Undecided):
                end = self.along({name: _whole(term) for name, term in path.items()})
                best = end if best is None or end.height > best.height else best
            if not (best and same(best.height, bound)):
                with suppress(Undecided):
                    bound = min(bound, max(self._side(path, direction) for direction in (RISES, FALLS)))
            if not bound.head or (best and same(best.height, bound)):
                break
        return best, bound

    def _check(self, batch: Batch, path: Path, limit: float) -> tuple[Decimal, float]:
        """Evaluate the module tree at values up to 1e298, which must close in on `limit`."""
        leader = next(name for name in self.names if name not in path)
        columns = {leader: _SIZES} | {name: arrays.evaluate(term, {leader: _SIZES}) for name, term in path.items()}
        usable = np.all([(column >= 1) & (column < 1e300) for column in columns.values()], axis=0)
        logit = batch.system({name: column[usable] for name, column in columns.items()})
        sizes, logit = _SIZES[usable][~np.isnan(logit)], logit[~np.isnan(logit)]
        off = np.abs(from_logits(logit).r - limit)[-6:]
        if len(off) < 6 or not (off[-2:].max() < 1e-9 or (off[-1] < 0.02 and (np.diff(off) < 0).all())):
            reach = f" up to {leader} = {sizes[-1]:.0e}" if len(sizes) else ""
            raise Undecided(f"the formula suggests {limit:.6g}, but the numbers{reach} do not bear that out")
        return Decimal(sizes[-1]), float(off[-1])

    def _ceiling(self) -> DoubleDecimal:
        """The reliability if all that varies never failed."""
        tree = self.batch.tree
        perfect = tree.settled(self.batch.settled.__getitem__, perfect=True)[tree.root]
        return DoubleDecimal.chance(*perfect) if tree.coherent else UNITY

    def _side(self, path: Path, direction: Monotonicity) -> DoubleDecimal:
        """The limit, on the curve, of the factors that follow its dependent parameter in that direction."""
        intervals = dict.fromkeys(self.names, (number(10**6).value, HIGHEST))
        coherent = self.batch.tree.coherent
        factors = [
            factor
            for factor in _factors(self.batch.tree.root)
            if DesignTree.of(factor, coherent).directions(next(iter(path)), intervals, _effect)[factor] in direction
        ]
        return self.along(path, GateModule("series", tuple(factors), (ONE,) * len(factors))).height

    def _paths(self) -> Iterator[Path]:
        """Equal growth, curves around those on which one copy of a list is expected to count, and some usual ones."""
        orders = list(itertools.permutations(self.names))
        yield {self.names[1]: named(self.names[0])}
        for leader, follower in orders:
            n = named(leader)
            for chance in self._chances(leader, follower):
                slow = apply("ln", n)
                for curve in (n / chance, ONE / chance, slow / chance, ONE / (n * chance), ONE / (slow * chance)):
                    if symbolic.grows(curve):
                        yield {follower: curve}
        for leader, follower in orders:
            n = named(leader)
            yield from ({follower: curve} for curve in (n ** number(2), n ** number(5), number(2) ** n))

    def _chances(self, leader: str, follower: str) -> Iterator[Expression]:
        """For each list of `follower` copies, the chance that one works or, in series, that it fails."""
        tree = self.batch.tree
        for gate in tree.nodes:
            for count, member in zip(gate.counts, gate.inputs, strict=True) if isinstance(gate, GateModule) else ():
                formula = self.formulas[member]
                if (
                    isinstance(gate, GateModule)
                    and formula
                    and count.names == {follower}
                    and tree.names[member] == {leader}
                ):
                    yield complement(formula) if gate.kind == "series" else formula


def _effect(key: str) -> Monotonicity:
    return measures.MEASURES["reliability"].effect(key, with_repair=False, tested=False)


def same(first: DoubleDecimal, second: DoubleDecimal) -> bool:
    """Whether two probabilities agree to 25 digits in themselves and in their complements."""
    gap = (first - second).head.copy_abs()
    return gap.scaleb(25, WIDE) <= min(first.head, first.complement.head)


def _creeps(formula: Expression, path: Path, limit: float) -> float | None:
    """The distance to `limit` at the last of `_VAST`, if each step shortens it and together they halve it."""
    along = substitute(formula, path)
    values = (decimals.evaluate(along, dict.fromkeys(along.names, DoubleDecimal(n)).__getitem__) for n in _VAST)
    off = np.array([abs(float(value) - limit) for value in values])
    closing = (np.diff(off) < 0) | (off[1:] < 1e-15)
    return max(float(off[-1]), 1e-15) if closing.all() and off[-1] < off[0] / 2 else None


def _whole(curve: Expression) -> Expression:
    return curve if curve.name else apply("ceil", curve)


def _factors(root: Module) -> list[Module]:
    """Independent modules whose reliabilities multiply to that of `root`."""
    factors: list[Module] = []
    stack = [root]
    while stack:
        node = stack.pop()
        if isinstance(node, GateModule) and (
            node.kind == "series" or (node.kind == "parallel" and node.counts == (ONE,))
        ):
            for count, member in zip(node.counts, node.inputs, strict=True):
                (stack if count == ONE else factors).append(
                    member if count == ONE else GateModule("series", (member,), (count,))
                )
        else:
            factors.append(node)
    return factors

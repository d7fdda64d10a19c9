"""How many minimal sets there are, in all and by order, as exact integers.

The numbers of sets of each order are the coefficients of a polynomial, and a module's polynomial follows from those of
its parts by sums and products. Equal members of a gate are taken together with a binomial coefficient and a power, so
`n * X` costs about the same for any n.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from rbd.analysis.sets.family import CoreSets, Family
from rbd.analysis.sets.tree import TreeAlgebra
from rbd.errors import LimitError
from rbd.plan.fold import fold
from rbd.plan.steps import Core, Gate
from rbd.resources import report, require_memory
from rbd.solvers.bdd.families import HINT

Tally = tuple[int, int]  # the lowest order, and the coefficients from there on, packed side by side into one integer

ORDERS = 32  # how many of the lowest orders are counted apart
MOST_DIGITS = 1_000_000
_MOST_BITS = MOST_DIGITS * math.log2(10)
_LONG_COUNT = 10**1000  # from here on, only the lowest order is counted apart
_MOST_PRODUCTS = 20_000_000  # in one vote, weighted by their length
_WORK = "counting the minimal sets"
_NONE, _EMPTY_SET = (0, 0), (0, 1)


def count_sets(family: Family) -> int:
    return fold(family.tree.plan.steps, _Polynomials(family, 0, 0))[-1][1]


def count_by_order(family: Family, total: int) -> dict[int, int]:
    """The number of sets of each of the lowest orders."""
    bits, orders = total.bit_length(), ORDERS if total < _LONG_COUNT else 1
    lowest, packed = fold(family.tree.plan.steps, _Polynomials(family, bits, orders))[-1] if total else _NONE
    counts = ((packed >> bits * place) & ((1 << bits) - 1) for place in range(orders))
    return {order: count for order, count in enumerate(counts, lowest) if count}


class _Polynomials(TreeAlgebra[Tally]):
    """Arithmetic on the lowest `orders` coefficients, of `bits` each. With no orders, all sets count as of order 0."""

    work = _WORK

    def __init__(self, family: Family, bits: int, orders: int) -> None:
        self._family, self._bits, self._orders = family, bits, orders
        self._mask = (1 << bits * orders) - 1 if orders else -1
        self._known: dict[object, Tally] = {}

    def leaf(self, unit: int) -> Tally:
        return min(1, self._orders), 1

    def gate(self, gate: Gate, inputs: Sequence[Tally]) -> Tally:
        kinds: Counter[Tally] = Counter()
        for tally, count in zip(inputs, gate.counts, strict=True):
            kinds[tally] += count
        return self._choose(self._family.quorum(gate), kinds)

    def core(self, core: Core, inputs: Sequence[Tally]) -> Tally:
        if (key := (core.solver, *inputs)) not in self._known:
            self._known[key] = self._core(self._family.of_core(core), inputs)
        return self._known[key]

    def _core(self, sets: CoreSets, inputs: Sequence[Tally]) -> Tally:
        bits = self._bits * self._orders or min(_MOST_BITS, sum(packed.bit_length() for _, packed in inputs))
        require_memory(int(len(sets.nodes) * (400 + bits / 8)), _WORK, HINT)
        tallies = [_NONE, _EMPTY_SET]
        for variable, without, rest in sets.nodes:
            tallies.append(self._plus(tallies[without], self._times(inputs[variable], tallies[rest])))
            if not len(tallies) % 65536:
                report(_WORK, len(tallies) / sets.root)
        return tallies[sets.root]

    def _choose(self, quorum: int, kinds: Counter[Tally]) -> Tally:
        """The sets made from `quorum` members. `ways[k]` holds those from k of the members so far."""
        ways, left, products = {0: _EMPTY_SET}, kinds.total(), 0
        for kind, count in kinds.items():
            left -= count
            choices = range(max(0, quorum - left - max(ways)), min(count, quorum - min(ways)) + 1)
            new: dict[int, Tally] = {}
            for taken in choices:
                factor = self._times((0, _binomial(count, taken)), self._power(kind, taken))
                for have in range(max(min(ways), quorum - left - taken), min(max(ways), quorum - taken) + 1):
                    product = self._times(ways[have], factor)
                    new[have + taken] = self._plus(new.get(have + taken, _NONE), product)
                    products += 1 + (product[1].bit_length() >> 9) * (1 + (factor[1].bit_length() >> 11))
                if products > _MOST_PRODUCTS:
                    raise LimitError("a vote among this many unlike members has too many combinations to count")
            ways = new
        return ways[quorum]

    def _plus(self, a: Tally, b: Tally) -> Tally:
        if not (a[1] and b[1]):
            return a if a[1] else b
        if a[0] > b[0]:
            a, b = b, a
        gap = b[0] - a[0]
        return a if gap > self._orders else (a[0], (a[1] + (b[1] << self._bits * gap)) & self._mask)

    def _times(self, a: Tally, b: Tally) -> Tally:
        packed = a[1] * b[1] & self._mask
        if packed.bit_length() > _MOST_BITS and not self._orders:
            raise _too_many()
        return a[0] + b[0], packed

    def _power(self, base: Tally, exponent: int) -> Tally:
        result = _EMPTY_SET
        for bit in bin(exponent)[2:]:
            result = self._times(result, result)
            result = self._times(result, base) if bit == "1" else result
        return result


def _binomial(n: int, k: int) -> int:
    k = min(k, n - k)
    if k > _MOST_BITS or (k and k * (math.log2(n) - math.log2(k)) > _MOST_BITS):
        raise _too_many()
    if k < 10_000 or n > 100 * k:
        return math.comb(n, k)
    # From its prime factors (Legendre), which spares the long divisions.
    composite, factors = bytearray(n + 1), []
    for prime in range(2, n + 1):
        if not composite[prime]:
            composite[prime * prime :: prime] = b"\1" * len(range(prime * prime, n + 1, prime))
            powers = (prime**exponent for exponent in range(1, 2 + int(math.log(n, prime))))
            factors.append(prime ** sum(n // power - k // power - (n - k) // power for power in powers))
    while len(factors) > 1:
        factors = [math.prod(factors[at : at + 2]) for at in range(0, len(factors), 2)]
    return factors[0]


def _too_many() -> LimitError:
    return LimitError(
        f"the number of minimal sets has more than {MOST_DIGITS:,} digits, which is the limit",
        hint="Ask about one sub-system with --system, or use fewer copies.",
    )

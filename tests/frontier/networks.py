"""Networks for the frontier solver's tests, and their answers by enumeration."""

import itertools
import math
import random
from collections import Counter
from decimal import Decimal

from rbd.model.chances import Chances, precise
from rbd.solvers.circuit import PERFECT, Link, Network

KINDS = {
    "two-way": {},
    "failing vertices": {"failing": 0.6, "perfect": 0.5},
    "mirrors": {"failing": 0.3, "perfect": 0.1, "mirrors": 0.4},
    "one-way": {"one_way": 1},
    "mixed": {"one_way": 0.5, "failing": 0.3, "perfect": 0.3},
    "votes": {"one_way": 1, "votes": 0.4, "perfect": 0.4, "failing": 0.2},
    "votes on loops": {"one_way": 0.2, "votes": 0.5, "perfect": 0.5},
    "everything": {"one_way": 0.5, "votes": 0.25, "perfect": 0.3, "failing": 0.3, "mirrors": 0.3, "springs": 0.05},
}


def random_network(seed, *, size=9, one_way=0, failing=0, perfect=0, mirrors=0, votes=0, springs=0):
    """A network and its number of variables, at most `size`; with parallel links, loops and dead ends."""
    rng = random.Random(seed)
    count, used = rng.randint(3, 8), 0

    def variable():
        nonlocal used
        if used and rng.random() < mirrors:
            return rng.randrange(used)
        if used == size:
            return PERFECT
        used += 1
        return used - 1

    targets = tuple(rng.sample(range(1, count), min(count - 1, rng.choice([1, 1, 2, 3, count]))))
    variables = [variable() if v and v not in targets and rng.random() < failing else PERFECT for v in range(count)]
    needs = [rng.choice([2, 2, 3]) if rng.random() < votes else int(rng.random() >= springs) for _ in range(count)]
    pairs = [(rng.randrange(head), head) for head in range(1, count) for _ in range(needs[head]) if rng.random() < 0.95]
    pairs += [(rng.randrange(count), rng.randrange(count)) for _ in range(rng.randint(2, 8))]
    rng.shuffle(pairs)
    links = [Link(*pair, PERFECT if rng.random() < perfect else variable(), rng.random() >= one_way) for pair in pairs]
    return Network(tuple(variables), tuple(needs), tuple(links), 0, targets), used


def grid(rows, columns, *, two_way=True, all_terminals=False):
    """A grid of failing links from corner to corner, and its number of variables."""
    count = rows * columns
    pairs = [(v, v + 1) for v in range(count) if (v + 1) % columns] + [(v, v + columns) for v in range(count - columns)]
    return of_pairs(count, pairs, two_way, range(1, count) if all_terminals else [count - 1])


def grid_text(n, properties="0.9"):
    return f"""
        block across[1..{n}, 1..{n - 1}], down[1..{n - 1}, 1..{n}]: {properties}
        system grid {{
            node p[1..{n}, 1..{n}]
            for i in 1..{n}, j in 1..{n - 1} {{
                p[i, j] -- across[i, j] -- p[i, j+1]
                p[j, i] -- down[j, i] -- p[j+1, i]
            }}
            in -> p[1, 1]
            p[{n}, {n}] -> out
        }}"""


def of_pairs(count, pairs, two_way, targets):
    links = tuple(Link(*pair, variable, two_way) for variable, pair in enumerate(pairs))
    return Network((PERFECT,) * count, (1,) * count, links, 0, tuple(targets)), len(links)


def failing(q):
    with precise():
        return Chances(1 - Decimal(q), Decimal(q))


def random_values(seed, size):
    rng = random.Random(seed)
    return [failing(f"0.{rng.randint(1, 70):02}") for _ in range(size)]


def works(network, state):
    up = [*state, True]
    arcs = [(link.tail, link.head) for link in network.links if up[link.variable]]
    arcs += [(link.head, link.tail) for link in network.links if up[link.variable] and link.two_way]
    live = {network.source}
    while True:
        feeds = Counter(head for tail, head in arcs if tail in live)
        more = {v for v, need in enumerate(network.needs) if up[network.variables[v]] and feeds[v] >= need} - live
        if not more:
            return live.issuperset(network.targets)
        live |= more


def enumerated(network, values):
    totals = {True: Decimal(0), False: Decimal(0)}
    with precise():
        for state in itertools.product([False, True], repeat=len(values)):
            totals[works(network, state)] += math.prod(v.r if up else v.q for v, up in zip(values, state, strict=True))
    return Chances(totals[True], totals[False])


def assert_close(found, expected, tolerance="1e-12"):
    with precise():
        for mine, theirs in zip(found, expected, strict=True):
            assert abs(mine - theirs) <= Decimal(tolerance) * theirs, (found, expected)


def through(bdd, values):
    """The chances of a stored diagram, whose nodes follow their children."""
    found = [failing(1), failing(0)]
    with precise():
        for variable, failed, working in list(zip(bdd.variable, bdd.failed, bdd.works, strict=True))[2:]:
            r, q = values[variable]
            found.append(Chances(*(r * a + q * b for a, b in zip(found[working], found[failed], strict=True))))
    return found[bdd.root]

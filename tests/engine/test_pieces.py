"""Reduced wirings against the definition of a wiring, in all states at once: one bit for each state."""

import random
from functools import reduce
from itertools import pairwise
from operator import and_

from rbd.compile.logic import FALSE, TRUE, Logic
from rbd.compile.wirings.pieces import reduce_wiring
from rbd.model.structure import Place, Wiring

UNITS = 10
ALWAYS = (1 << (1 << UNITS)) - 1
WORKS = [sum(1 << state for state in range(1 << UNITS) if state >> unit & 1) for unit in range(UNITS)]


def at_least(need, tables):
    reached = [ALWAYS] + [0] * need
    for table in tables:
        reached = [ALWAYS, *(reached[k] | reached[k - 1] & table for k in range(1, need + 1))]
    return reached[need]


def connected(up, needs, links, source, targets):
    live, before = [0] * len(up), None
    while live != before:
        before = list(live)
        for place, need in enumerate(needs):
            feeds = [live[tail] & table for tail, head, table in links if head == place]
            live[place] = up[place] & (ALWAYS if place == source else at_least(need, feeds))
    return reduce(and_, (live[target] for target in targets), live[source])


def tables_of(logic):
    tables = [0, ALWAYS]
    for kind, parts, number, network in logic.nodes[2:]:
        own = [tables[part] for part in parts]
        if kind == "network":
            own.append(ALWAYS)
            links = [(tail, head, own[variable]) for tail, head, variable, _ in network.links]
            links += [(head, tail, own[variable]) for tail, head, variable, two_way in network.links if two_way]
            up = [own[variable] for variable in network.variables]
            tables.append(connected(up, network.needs, links, network.source, network.targets))
        else:
            need = {"series": len(own), "parallel": 1}.get(kind, number)
            tables.append(WORKS[number] if kind == "unit" else at_least(need, own))
    return tables


def check(seed):
    rng, logic = random.Random(seed), Logic()
    units = [logic.unit(unit) for unit in range(UNITS)]
    pool = [*units, *units, logic.series(units[:2]), logic.parallel(units[:2]), FALSE]
    count, reach = rng.choice([3, 5, 8, 12, 30]), rng.choice([2, 3, 8])
    two_way, linked, failing, voting = (rng.choice([0, 0.15, 0.5, 1]) for _ in range(4))
    parts = [rng.choice(pool) if rng.random() < failing else TRUE for _ in range(count)]
    arcs = set()
    for _ in range(int(count * rng.uniform(1, 3))):
        tail = rng.randrange(count)
        chain = [tail, min(count - 1, max(0, tail + rng.randint(-1, reach)))]
        if rng.random() < linked:
            chain.insert(1, len(parts))
            parts.append(rng.choice(pool))
        for arc in pairwise(chain):
            arcs.update([arc, arc[::-1]] if rng.random() < two_way else [arc])
    needs = [2 if rng.random() < voting / 5 else 1 for _ in parts]
    source, targets = rng.choice([0, 0, 1]), tuple(rng.sample(range(count), rng.choice([1, 1, 2, 3])))
    wiring = Wiring(tuple(Place("", need=need) for need in needs), tuple(sorted(arcs)), source, targets)
    root = reduce_wiring(logic, wiring, parts)
    tables = tables_of(logic)
    links = [(tail, head, ALWAYS) for tail, head in arcs]
    assert tables[root] == connected([tables[part] for part in parts], needs, links, source, targets), seed
    return root > TRUE


def test_any_wiring_keeps_its_function():
    assert sum(map(check, range(2500))) > 500

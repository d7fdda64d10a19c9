"""Random small plants, and their Markov chains worked out from the manual alone: no kernel, no lumping, no modules."""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import expm

CYCLE = 120  # hours, after which all tests repeat
RUNS, ALONE, WAITS, HELD, BROKEN = range(5)
GROUPS, NOW = ("standby", "share", "seq"), 99
LEAD_TIME = 15


@dataclass(frozen=True)
class Part:
    name: str
    rate: float
    mttr: float | None
    interval: int | None = None
    dangerous: float = 1
    coverage: float = 0
    dormant: float = 0
    alone: float | None = None
    common: bool = False
    start_failure: float | None = None
    recovery: float | None = None
    while_down: float | None = None
    crew: str | None = None
    store: str | None = None

    def text(self):
        data = {"rate": self.rate, "mttr": self.mttr, "test_interval": self.interval, "alone": self.alone}
        data |= {"dangerous": self.dangerous, "coverage": self.coverage, "dormant": self.dormant or None}
        data |= {key: getattr(self, key) for key in ("start_failure", "recovery", "while_down", "crew", "store")}
        return f"block {self.name}: " + ", ".join(
            f"{key} = {value}" for key, value in data.items() if value is not None
        )


@dataclass(frozen=True)
class Gate:
    kind: str  # vote, pand, por, or one of GROUPS
    need: int
    members: tuple
    switch: float | Part = 1.0
    exponent: float = 0


def formula(node):
    if isinstance(node, Part):
        return node.name
    members = ", ".join(map(formula, node.members))
    if node.kind == "vote":
        return f"{node.need} of ({members})"
    if node.kind in ("pand", "por", "seq"):
        return f"{node.kind}({members})"
    exponent = f", exponent = {node.exponent}" * bool(node.exponent)
    return f"{node.kind}({members}, need = {node.need}{exponent}, switch = {getattr(node.switch, 'name', node.switch)})"


def below(node):
    """Inner nodes first, each once."""
    if isinstance(node, Part):
        return [node]
    inner = [*node.members, *[node.switch] * isinstance(node.switch, Part)]
    return list(dict.fromkeys([*itertools.chain.from_iterable(map(below, inner)), node]))


@dataclass
class Plant:
    root: Gate
    cause: tuple = ()  # parts with the same data
    beta: float = 0.2
    triggers: tuple = ()  # each is a part, the node whose failure fails it, and the chance of that
    crew_size: int = 1
    stock: int = 0

    def nodes(self, root):
        return list(dict.fromkeys(node for top in (root, *(on for _, on, _ in self.triggers)) for node in below(top)))

    def text(self):
        lines = [node.text() for node in self.nodes(self.root) if isinstance(node, Part)]
        lines += [f"crew men: size = {self.crew_size}"] * ("crew" in str(lines))
        lines += [f"store box: stock = {self.stock}, lead_time = exponential(mean = {LEAD_TIME})"] * (
            "store" in str(lines)
        )
        for index, (part, on, chance) in enumerate(self.triggers):
            lines += [f"system on{index} = {formula(on)}", f"depends {part.name}: on = on{index}, chance = {chance}"]
        lines += [f"common_cause {', '.join(part.name for part in self.cause)}: beta = {self.beta}"] * bool(self.cause)
        return "\n".join([*lines, f"system s = {formula(self.root)}"])

    def expanded(self):
        """Each member of the common cause in series with its event; a group that the event always fails, as a whole."""
        if not self.cause:
            return self.root
        first = vars(self.cause[0])
        event = Part(**first | {"name": "event", "rate": self.beta * first["rate"], "common": True})

        def own(part):
            return Part(**vars(part) | {"rate": (1 - self.beta) * part.rate})

        def expand(node):
            if isinstance(node, Part):
                return Gate("vote", 2, (own(node), event)) if node in self.cause else node
            plain = all(m in self.cause and not m.dormant and m.alone is None for m in node.members)
            if node.kind in ("standby", "share") and plain and node.switch not in self.cause:
                return Gate("vote", 2, (replace(node, members=tuple(map(own, node.members))), event))
            return replace(node, members=tuple(map(expand, node.members)))

        return expand(self.root)


def random_plant(seed, dependent=False):
    """Up to five blocks in nested groups and votes. A block or a spare may stand in two places.

    A `dependent` one also has order gates, loads, triggers, a crew, a store, and blocks that fail to start, are not
    contained or rest.
    """
    random = np.random.default_rng(seed)
    names, spares, parts = iter("ABCDEFGH"), [], []

    def pick(*options):
        return options[random.integers(len(options))]

    def part():
        interval = pick(None, None, 40, 60)
        coverage = pick(0, 0, 0.6)
        mttr = pick(3.0, 11.0, None if interval or coverage else 7.0)
        others = pick(1, 1, 0.7), coverage, pick(0, 0, 0.001), pick(None, None, 0.02)
        if dependent:
            waits = pick(None, "men"), pick(None, None, None, "box")
            interval, mttr = None if any(waits) else interval, mttr or 7.0
            rare = pick(None, 0.3), pick(None, None, None, 0.8), pick(*[None] * 6, 0, 0.5)
            others = (*others, False, *rare, *waits)
        data = tuple(vars(parts[-1]).values())[1:] if parts and random.random() < 0.5 else None
        parts.append(Part(next(names), *data or (pick(0.002, 0.005), mttr, interval, *others)))
        return parts[-1]

    def node(size):
        if size == 1:
            return part()
        sizes = pick(*[s for n in (2, 3) for s in itertools.product(range(1, size), repeat=n) if sum(s) == size])
        members, kind = [node(each) for each in sizes], pick("vote", "vote", "standby", "standby", "share")
        kind = pick(kind, kind, kind, "pand", "por", "seq") if dependent else kind
        single = kind == "seq" or (kind == "share" and not dependent)
        need = 1 if single else int(random.integers(1, len(members) + (kind == "vote")))
        if kind == "seq":
            return Gate(kind, need, tuple(members))
        if kind not in GROUPS:
            elsewhere = [each for each in parts if each not in members and random.random() < 0.15]
            return Gate(kind, need, (*members, *elsewhere[:1]))
        inside = {each for member in members for each in below(member)}
        if kind == "standby":
            members += [spare for spare in spares if spare not in inside][: pick(0, 1)]
            spares.extend(member for member in members[need:] if isinstance(member, Part))
        switch = pick(1.0, 0.8, "block") if len(parts) < 4 else pick(1.0, 0.8)
        loaded = dependent and kind == "share" and all(getattr(each, "alone", None) is None for each in inside)
        switch = Part(next(names), 0.003, 5.0) if switch == "block" else switch
        return Gate(kind, need, tuple(members), switch, pick(0, 1.5) if loaded else 0)

    root = node(pick(2, 3, 3, 4))
    if dependent:
        target = pick(*parts)
        ons = [each for each in below(root) if target not in below(each) and formula(each).count("switch") == 0]
        ons = [each for each in ons if "seq" not in formula(each)] + [Part("T", 0.004, 6.0)]
        triggers = ((target, pick(*ons), pick(1, 0.6)),) * pick(0, 1)
        return Plant(root, triggers=triggers, crew_size=pick(1, 1, 2), stock=pick(0, 1))
    alike = [each for each in parts if tuple(vars(each).values())[1:] == tuple(vars(parts[0]).values())[1:]]
    return Plant(root, tuple(alike[:2]) if alike[1:] and random.random() < 0.6 else ())


@dataclass
class Chain:
    """A state is each part's condition, and for each group its members' roles, its switch and its open vacancies.

    It also has the order in which the members of each `pand` and `por` went down, the queues, the parts on order, and
    what each trigger and each `recovery` has seen. Past `most` states it stops, and has no `down`.
    """

    plant: Plant
    repair: bool = True
    safety: bool = False
    most: int = 250  # the matrices are dense
    down: np.ndarray | None = None
    states: dict = field(default_factory=dict)

    def __post_init__(self):
        self.root = self.plant.expanded()
        nodes = self.plant.nodes(self.root)
        self.parts = [node for node in nodes if isinstance(node, Part)]
        self.groups = [node for node in nodes if isinstance(node, Gate) and node.kind in GROUPS]
        self.gates = [node for node in nodes if isinstance(node, Gate) and node.kind != "vote"]
        self.guarded = [part for part in self.parts if part.recovery]
        self.in_use = set(self._direct(self.root)) | {g.switch for g in self.groups if isinstance(g.switch, Part)}
        world = dict.fromkeys(self.parts, "up") | {g: ((HELD,) * len(g.members), True, 0) for g in self.groups}
        self.in_use |= set(self.parts) - set(below(self.root))
        world |= {gate: (0,) * len(gate.members) for gate in self.gates if gate not in self.groups}
        world |= dict.fromkeys([*self.plant.triggers, *((part,) for part in self.guarded)], "up")
        world |= {"no crew": (), "no part": (), "on order": 0}
        for group in self.groups:
            self._order(world, group)
        worlds, moves, tests = [world], [], []
        self.states[self._key(world)] = 0
        for tail, world in enumerate(worlds):
            if len(worlds) > self.most:
                return
            ways = [(moves, None, *way) for way in self._moves(world)]
            ways += [(tests, time, *way) for time in (40, 60, 120) for way in self._tests(world, time)]
            for found, time, after, weight, fell in ways:
                head = self.states.setdefault(self._key(after), len(worlds))
                worlds += [after] * (head == len(worlds))
                found.append((time, tail, head, weight, fell))
        size = len(worlds)
        self.down = np.array([self.is_down(world) for world in worlds], dtype=float)
        self.generator, self.surviving, self.failures = (
            np.zeros((size, size)),
            np.zeros((size, size)),
            np.zeros((2, size)),
        )
        for _, tail, head, rate, fell in moves:
            for matrix in (self.generator, self.surviving):
                matrix[tail, tail] -= rate
            self.generator[tail, head] += rate
            self.surviving[tail, head] += rate * (fell is None)
            self.failures[:, tail] += rate * (fell is not None), rate * (fell == "hidden")
        self.jumps = {time: np.zeros((size, size)) for time in (40, 60, 120)}
        for time, tail, head, chance, _ in tests:
            self.jumps[time][tail, head] += chance
        self.jumps[80] = self.jumps[40]

    def _key(self, world):
        return tuple(world.values())

    def _direct(self, node):
        """The parts and groups of which a node consists, without what is inside those groups."""
        if isinstance(node, Part) or node.kind in GROUPS:
            return [node]
        return [inner for member in node.members for inner in self._direct(member)]

    def is_down(self, world):
        return not self.works(world, self.root) or any(world[part,] == "spread" for part in self.guarded)

    def works(self, world, node):
        if isinstance(node, Part):
            return world[node] in ("up", "safe")
        if node.kind == "vote":
            return sum(self.works(world, member) for member in node.members) >= node.need
        if node.kind == "pand":
            return not (all(world[node]) and list(world[node]) == sorted(world[node]))
        if node.kind == "por":
            return not (world[node][0] and world[node][0] == min(filter(None, world[node])))
        return sum(role <= ALONE for role in world[node][0]) >= node.need

    def _places(self, world, node):
        return [
            (group, role)
            for group in self.groups
            for member, role in zip(group.members, world[group][0], strict=True)
            if node in self._direct(member)
        ]

    def _is_barred(self, world, node):
        places = self._places(world, node)
        return any((g.kind == "seq" and role == WAITS) or self._is_barred(world, g) for g, role in places)

    def _load(self, world, node):
        def factor(group):
            return (len(group.members) / sum(role <= ALONE for role in world[group][0])) ** group.exponent

        places = self._places(world, node)
        return max([1, *(self._load(world, g) * (factor(g) if role <= ALONE else 1) for g, role in places)])

    def _duty(self, world, node):
        duties = [
            max(self._duty(world, group), role if role != BROKEN else WAITS if group.kind == "standby" else RUNS)
            for group, role in self._places(world, node)
        ]
        duty = (ALONE if ALONE in duties else min(duties)) if duties and not getattr(node, "common", False) else RUNS
        return RUNS if node in self.in_use and (duty > ALONE or isinstance(node, Gate)) else duty

    def _moves(self, world):
        down = self.is_down(world)
        if on_order := world["on order"]:
            after = world | {"on order": on_order - 1, "no part": world["no part"][1:]}
            for part in world["no part"][:1]:
                self._call_crew(after, part)
            yield from self._follow(after, on_order / LEAD_TIME, down, None)
        for part in self.parts:
            if world[part] in ("repair", "safe") and part not in world["no crew"] + world["no part"]:
                after = world | {part: "up"} | {"no crew": world["no crew"][bool(part.crew) :]}
                yield from self._follow(after, 1 / part.mttr, down, "repair")
            elif world[part] == "up" and not self._is_barred(world, part):
                rate = [part.rate, part.alone or part.rate, part.dormant, 0][self._duty(world, part)]
                rate *= 1 if part.common else self._load(world, part)
                rate *= part.while_down if down and part.while_down is not None else 1
                for after, share, kind in self._failures(world, part) if rate else ():
                    yield from self._follow(after, rate * share, down, kind)

    def _failures(self, world, part):
        hidden, safe = part.dangerous * (1 - part.coverage), (1 - part.dangerous) * self.safety
        hidden = 1 if not self.repair else hidden if part.interval or self.safety else 0
        ways = (("hidden", hidden), ("safe", safe), ("repair", 1 - hidden - safe))
        return [(self._fail(world, part, kind), share, kind) for kind, share in ways if share > 1e-12]

    def _fail(self, world, part, kind):
        after = world | {part: kind}
        if kind != "hidden":
            after["on order"] += bool(part.store)
            if part.store and after["on order"] > self.plant.stock:
                after["no part"] += (part,)
            else:
                self._call_crew(after, part)
        return after

    def _call_crew(self, world, part):
        known = [other for other in self.parts if other.crew and world[other] in ("repair", "safe")]
        if part.crew and len(set(known) - set(world["no part"])) > self.plant.crew_size:
            world["no crew"] += (part,)

    def _tests(self, world, time):
        found = [
            p for p in self.parts if self.repair and p.interval and time % p.interval == 0 and world[p] == "hidden"
        ]
        return self._follow(world | dict.fromkeys(found, "repair"), 1.0, True, None)

    def _follow(self, world, weight, was_down, cause):
        """The groups respond, the system is judged, and then the repairs that take no time end."""
        for after, chance in self._respond(world):
            unseen = any(after[part] == "hidden" != world[part] for part in self.parts)
            fell = None if was_down or not self.is_down(after) else "hidden" if unseen else cause
            instant = {p: "up" for p in self.parts if after[p] in ("repair", "safe") and p.mttr is None}
            for last, further in self._respond(after | instant):
                for gate in set(self.gates) - set(self.groups):
                    last = last | {gate: tuple(sorted({0, *last[gate]}).index(rank) for rank in last[gate])}
                yield last, weight * chance * further, fell

    def _respond(self, world):
        rules = [(self._strike, each) for each in self.plant.triggers]
        rules += [(self._review if gate in self.groups else self._rank, gate) for gate in self.gates]
        for rule, subject in [*rules, *((self._contain, part) for part in self.guarded)]:
            outcomes = [(after, chance) for after, chance in rule(dict(world), subject) if chance]
            if [after for after, _ in outcomes] != [world]:
                return [(last, chance * more) for after, chance in outcomes for last, more in self._respond(after)]
        return [(world, 1.0)]

    def _rank(self, world, gate):
        ranks = zip(gate.members, world[gate], strict=True)
        return [(world | {gate: tuple(0 if self.works(world, member) else rank or NOW for member, rank in ranks)}, 1.0)]

    def _strike(self, world, trigger):
        (part, on, chance), before = trigger, world[trigger]
        world[trigger] = "up" if self.works(world, on) else "down"
        if (before, world[trigger], world[part]) != ("up", "down", "up"):
            return [(world, 1.0)]
        return [(world, 1 - chance), *((after, chance * share) for after, share, _ in self._failures(world, part))]

    def _contain(self, world, part):
        if self.works(world, part) or world[part,] != "up":
            return [(world | {(part,): "up"} if self.works(world, part) else world, 1.0)]
        return [(world | {(part,): "contained"}, part.recovery), (world | {(part,): "spread"}, 1 - part.recovery)]

    def _is_taken(self, world, group, member):
        others = (other for other in self.groups if other != group and member in other.members)
        return any(world[other][0][other.members.index(member)] == RUNS for other in others)

    def _is_contested(self, group):
        return any(member in other.members for member in group.members for other in self.groups if other != group)

    def _order(self, world, group):
        roles = []
        for member, role in zip(group.members, world[group][0], strict=True):
            wanted = group.kind == "share" or roles.count(RUNS) < group.need
            roles.append(
                role if role == BROKEN else RUNS if wanted and not self._is_taken(world, group, member) else WAITS
            )
        vacant = (group.need - roles.count(RUNS)) * self._is_contested(group)
        if group.kind == "share" and roles.count(RUNS) <= group.need:
            roles = [ALONE if role == RUNS else role for role in roles]
        world[group] = tuple(roles), world[group][1], vacant

    def _review(self, world, group):
        before, switch_was_up, vacant = world[group]
        switch_up = self.works(world, group.switch) if isinstance(group.switch, Part) else True
        up = [self.works(world, member) for member in group.members]
        roles = [
            BROKEN if not works else HELD if role == BROKEN else role for role, works in zip(before, up, strict=True)
        ]
        world[group] = tuple(roles), switch_up, 0
        if switch_up and (not switch_was_up or any(a == BROKEN != b for a, b in zip(before, roles, strict=True))):
            self._order(world, group)
            return [(world, 1.0)]
        success = float(switch_up) if isinstance(group.switch, Part) else group.switch
        stopped = sum(a <= ALONE and b == BROKEN for a, b in zip(before, roles, strict=True))
        if group.kind == "share":
            if not (stopped and roles.count(RUNS) == group.need):
                return [(world, 1.0)]
            ends = ((ALONE, success), (HELD, 1 - success))
            return [
                (world | {group: (tuple(end if r == RUNS else r for r in roles), switch_up, 0)}, p) for end, p in ends
            ]
        vacant, places = vacant + stopped, enumerate(zip(group.members, roles, strict=True))
        free = [index for index, (member, role) in places if role == WAITS and not self._is_taken(world, group, member)]
        if not (vacant and free):
            return [(world | {group: (tuple(roles), switch_up, vacant * self._is_contested(group))}, 1.0)]
        roles[free[0]] = RUNS
        started = [(world | {group: (tuple(roles), switch_up, vacant - 1)}, success)]
        for part in below(group.members[free[0]]):
            wakes = getattr(part, "start_failure", None) and world[part] == "up" and self._is_idle(world, part)
            if wakes and not self._is_idle(started[0][0], part):
                kind, lost = "repair" if self.repair else "hidden", part.start_failure
                started = [
                    way
                    for after, chance in started
                    for way in ((after, chance * (1 - lost)), (self._fail(after, part, kind), chance * lost))
                ]
        return [(world, 1 - success), *started]

    def _is_idle(self, world, part):
        return self._duty(world, part) > ALONE or self._is_barred(world, part)

    def _run(self, start, time, generator):
        """The distribution at a time, and its integral up to then."""
        size, total, now = len(start), 0.0, 0
        augmented = np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]])
        tests = [base + test for base in range(0, math.ceil(time), CYCLE) for test in sorted(self.jumps)]
        across = {}
        for moment in [*(test for test in tests if test <= time), time]:
            both = across.get(moment - now)
            both = across.setdefault(moment - now, expm(augmented * (moment - now))[:size] if both is None else both)
            total, start = total + start @ both[:, size:], start @ both[:, :size]
            start = start @ self.jumps[(moment - 1) % CYCLE + 1] if moment in tests and moment > now else start
            now = moment
        return start, total

    def from_new(self, time):
        """The chance of being down then; the means of that chance, the failure rate and its undetected part."""
        end, total = self._run(np.eye(len(self.down))[0], time, self.generator)
        return end @ self.down, total @ self.down / time, *(self.failures @ total / time)

    def long_run(self):
        cycle = self._run(np.eye(len(self.down)), CYCLE, self.generator)
        total = np.linalg.matrix_power(cycle[0], 4096)[0] @ cycle[1] / CYCLE
        return total @ self.down, *(self.failures @ total)

    def unreliability(self, time):
        return 1 - self._run(np.eye(len(self.down))[0], time, self.surviving)[0].sum()

    def mttf(self):
        cycle, total = self._run(np.eye(len(self.down)), CYCLE, self.surviving)
        up = np.ix_(self.down == 0, self.down == 0)
        return np.linalg.solve(np.eye(len(cycle[up])) - cycle[up], total[up].sum(axis=1))[0]

"""Random small plants, and their Markov chains worked out from the manual alone: no kernel, no lumping, no modules."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm

CYCLE = 120  # hours, after which all tests repeat
RUNS, ALONE, WAITS, HELD, BROKEN = range(5)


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

    def text(self):
        data = {"rate": self.rate, "mttr": self.mttr, "test_interval": self.interval, "alone": self.alone}
        data |= {"dangerous": self.dangerous, "coverage": self.coverage, "dormant": self.dormant or None}
        return f"block {self.name}: " + ", ".join(
            f"{key} = {value}" for key, value in data.items() if value is not None
        )


@dataclass(frozen=True)
class Gate:
    kind: str  # vote, standby or share
    need: int
    members: tuple
    switch: float | Part = 1.0


def formula(node):
    if isinstance(node, Part):
        return node.name
    members = ", ".join(map(formula, node.members))
    if node.kind == "vote":
        return f"{node.need} of ({members})"
    need = f", need = {node.need}" if node.kind == "standby" else ""
    return f"{node.kind}({members}{need}, switch = {getattr(node.switch, 'name', node.switch)})"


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

    def text(self):
        lines = [node.text() for node in below(self.root) if isinstance(node, Part)]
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
            if node.kind != "vote" and plain and node.switch not in self.cause:
                return Gate("vote", 2, (Gate(node.kind, node.need, tuple(map(own, node.members)), node.switch), event))
            return Gate(node.kind, node.need, tuple(map(expand, node.members)), node.switch)

        return expand(self.root)


def random_plant(seed):
    """Up to five blocks in nested groups and votes. A block or a spare may stand in two places."""
    random = np.random.default_rng(seed)
    names, spares, parts = iter("ABCDEFGH"), [], []

    def pick(*options):
        return options[random.integers(len(options))]

    def part():
        interval = pick(None, None, 40, 60)
        coverage = pick(0, 0, 0.6)
        mttr = pick(3.0, 11.0, None if interval or coverage else 7.0)
        others = pick(1, 1, 0.7), coverage, pick(0, 0, 0.001), pick(None, None, 0.02)
        data = tuple(vars(parts[-1]).values())[1:] if parts and random.random() < 0.5 else None
        parts.append(Part(next(names), *data or (pick(0.002, 0.005), mttr, interval, *others)))
        return parts[-1]

    def node(size):
        if size == 1:
            return part()
        sizes = pick(*[s for n in (2, 3) for s in itertools.product(range(1, size), repeat=n) if sum(s) == size])
        members, kind = [node(each) for each in sizes], pick("vote", "vote", "standby", "standby", "share")
        need = 1 if kind == "share" else int(random.integers(1, len(members) + (kind == "vote")))
        if kind == "vote":
            elsewhere = [each for each in parts if each not in members and random.random() < 0.15]
            return Gate(kind, need, (*members, *elsewhere[:1]))
        inside = {each for member in members for each in below(member)}
        if kind == "standby":
            members += [spare for spare in spares if spare not in inside][: pick(0, 1)]
            spares.extend(member for member in members[need:] if isinstance(member, Part))
        switch = pick(1.0, 0.8, "block") if len(parts) < 4 else pick(1.0, 0.8)
        return Gate(kind, need, tuple(members), Part(next(names), 0.003, 5.0) if switch == "block" else switch)

    root = node(pick(2, 3, 3, 4))
    alike = [each for each in parts if tuple(vars(each).values())[1:] == tuple(vars(parts[0]).values())[1:]]
    return Plant(root, tuple(alike[:2]) if alike[1:] and random.random() < 0.6 else ())


@dataclass
class Chain:
    """A state is each part's condition, and for each group its members' roles, its switch and its open vacancies."""

    root: Gate
    repair: bool = True
    safety: bool = False
    states: dict = field(default_factory=dict)

    def __post_init__(self):
        nodes = below(self.root)
        self.parts = [node for node in nodes if isinstance(node, Part)]
        self.groups = [node for node in nodes if isinstance(node, Gate) and node.kind != "vote"]
        self.in_use = set(self._direct(self.root)) | {g.switch for g in self.groups if isinstance(g.switch, Part)}
        world = dict.fromkeys(self.parts, "up") | {g: ((HELD,) * len(g.members), True, 0) for g in self.groups}
        for group in self.groups:
            self._order(world, group)
        worlds, moves, tests = [world], [], []
        self.states[self._key(world)] = 0
        for tail, world in enumerate(worlds):
            ways = [(moves, None, *way) for way in self._moves(world)]
            ways += [(tests, time, *way) for time in (40, 60, 120) for way in self._tests(world, time)]
            for found, time, after, weight, fell in ways:
                head = self.states.setdefault(self._key(after), len(worlds))
                worlds += [after] * (head == len(worlds))
                found.append((time, tail, head, weight, fell))
        size = len(worlds)
        self.down = np.array([not self.works(world, self.root) for world in worlds], dtype=float)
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
        return tuple(world[node] for node in (*self.parts, *self.groups))

    def _direct(self, node):
        """The parts and groups of which a node consists, without what is inside those groups."""
        if isinstance(node, Part) or node.kind != "vote":
            return [node]
        return [inner for member in node.members for inner in self._direct(member)]

    def works(self, world, node):
        if isinstance(node, Part):
            return world[node] in ("up", "safe")
        if node.kind == "vote":
            return sum(self.works(world, member) for member in node.members) >= node.need
        return sum(role <= ALONE for role in world[node][0]) >= node.need

    def _duty(self, world, node):
        duties = [
            max(self._duty(world, group), role if role != BROKEN else RUNS if group.kind == "share" else WAITS)
            for group in self.groups
            for member, role in zip(group.members, world[group][0], strict=True)
            if node in self._direct(member)
        ]
        duty = min(duties) if duties and not getattr(node, "common", False) else RUNS
        return RUNS if node in self.in_use and (duty > ALONE or isinstance(node, Gate)) else duty

    def _moves(self, world):
        for part in self.parts:
            if world[part] in ("repair", "safe"):
                yield from self._follow(world | {part: "up"}, 1 / part.mttr, not self.works(world, self.root), None)
            elif world[part] == "up":
                rate = [part.rate, part.alone or part.rate, part.dormant, 0][self._duty(world, part)]
                hidden, safe = part.dangerous * (1 - part.coverage), (1 - part.dangerous) * self.safety
                hidden = 1 if not self.repair else hidden if part.interval or self.safety else 0
                for kind, share in (("hidden", hidden), ("safe", safe), ("repair", 1 - hidden - safe)):
                    if rate * share > 1e-15:
                        down = not self.works(world, self.root)
                        yield from self._follow(world | {part: kind}, rate * share, down, kind)

    def _tests(self, world, time):
        found = [
            p for p in self.parts if self.repair and p.interval and time % p.interval == 0 and world[p] == "hidden"
        ]
        return self._follow(world | dict.fromkeys(found, "repair"), 1.0, True, None)

    def _follow(self, world, weight, was_down, cause):
        """The groups respond, the system is judged, and then the repairs that take no time end."""
        for after, chance in self._respond(world):
            fell = None if was_down or self.works(after, self.root) else cause
            instant = {p: "up" for p in self.parts if after[p] in ("repair", "safe") and p.mttr is None}
            for last, further in self._respond(after | instant):
                yield last, weight * chance * further, fell

    def _respond(self, world):
        for group in self.groups:
            outcomes = [(after, chance) for after, chance in self._review(dict(world), group) if chance]
            if [after for after, _ in outcomes] != [world]:
                return [(last, chance * more) for after, chance in outcomes for last, more in self._respond(after)]
        return [(world, 1.0)]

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
        if group.kind == "share" and roles.count(RUNS) == 1:
            roles[roles.index(RUNS)] = ALONE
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
            if not (stopped and roles.count(RUNS) == 1):
                return [(world, 1.0)]
            ends = ((ALONE, success), (HELD, 1 - success))
            return [
                (world | {group: (tuple(end if r == RUNS else r for r in roles), switch_up, 0)}, p) for end, p in ends
            ]
        outcomes, chance, vacant = [], 1.0, vacant + stopped
        for index, member in enumerate(group.members):
            if vacant and roles[index] == WAITS and not self._is_taken(world, group, member):
                outcomes.append((world | {group: (tuple(roles), switch_up, 0)}, chance * (1 - success)))
                roles[index], chance, vacant = RUNS, chance * success, vacant - 1
        return [*outcomes, (world | {group: (tuple(roles), switch_up, vacant * self._is_contested(group))}, chance)]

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

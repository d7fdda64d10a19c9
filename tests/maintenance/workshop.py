"""Random maintained plants, and their missions played event by event from the manual alone."""

import math
import random
from dataclasses import dataclass, field

import numpy as np

MISSION, PRICE = 1000.0, 3.0  # hours, and the cost of an hour down


def law_text(law):
    kind, scale, shape = law
    return {
        "weibull": f"weibull(scale = {scale} h, shape = {shape})",
        "lognormal": f"lognormal(mu = {math.log(scale or 1)!r}, sigma = {shape})",
        "constant": f"constant({scale} h)",
    }[kind]


def draw(law, chance):
    kind, scale, shape = law
    if kind == "constant":
        return scale
    return chance.weibullvariate(scale, shape) if kind == "weibull" else chance.lognormvariate(math.log(scale), shape)


INSTANT = ("constant", 0, 0)


@dataclass
class Machine:
    scale: float
    shape: float
    repair: tuple
    data: dict = field(default_factory=dict)  # further properties, as the language names them
    stop: tuple = INSTANT

    def text(self, name):
        data = {"life": law_text(("weibull", self.scale, self.shape)), "repair": law_text(self.repair), **self.data}
        if "replace_cost" in data:
            data["replace_time"] = law_text(self.stop)
        return f"block {name}: " + ", ".join(f"{key} = {value}" for key, value in data.items())


@dataclass
class Workshop:
    """It works while `need` of its machines do."""

    machines: list
    need: int
    crew: int = 9
    stock: int = 0
    lead_time: tuple = ("weibull", 60, 1)

    def text(self):
        names = [f"M{number}" for number in range(len(self.machines))]
        lines = [f"mission {MISSION} h", f"downtime_cost {PRICE}/h", f"crew fitters: size = {self.crew}"]
        lines += [f"store parts: stock = {self.stock}, lead_time = {law_text(self.lead_time)}"]
        lines += [machine.text(name) for name, machine in zip(names, self.machines, strict=True)]
        return "\n".join([*lines, f"system s = {self.need} of ({', '.join(names)})"])

    def means(self, runs, seed=1):
        """For each quantity of a mission, its mean and the standard error of that."""
        chance = random.Random(seed)
        missions = [_Mission(self, chance).run() for _ in range(runs)]
        columns = {key: np.array([mission[key] for mission in missions]) for key in missions[0]}
        return {key: (values.mean(), values.std() / math.sqrt(runs)) for key, values in columns.items()}


POLICIES = ("repair", "age", "calendar", "imperfect", "queues", "resting", "anything")


def random_workshop(policy, seed):
    """Every policy but the last has an exact solution."""
    pick = random.Random(f"{policy} {seed}").choice
    markov = policy in ("queues", "resting")

    def machine():
        kind = pick(POLICIES[:-1]) if policy == "anything" else policy
        repair = pick([("weibull", 20, 1), ("lognormal", 12, 0.6), ("constant", 15, 0), ("weibull", 0.5, 2), INSTANT])
        made = Machine(pick([250, 400, 700]), pick([0.8, 1.5, 2, 3.5]), repair, {"repair_cost": pick([10, 50])})
        made.data["duty"] = pick([1, 1, 0.6])
        if markov:
            made.shape, made.repair = 1, ("weibull", pick([15, 40]), 1)
        if kind == "imperfect":
            made.data["restoration"], made.shape = pick([0, 0.3, 0.8]), pick([1.5, 2])
            made.repair = made.repair if policy == "anything" else INSTANT
            kind = pick(["repair", "calendar", "calendar" if made.data["restoration"] and policy == kind else "age"])
        if kind in ("queues", "resting"):
            made.data |= pick([{"crew": "fitters"}, {"store": "parts"}, {"crew": "fitters", "store": "parts"}])
            made.data |= {"while_down": pick([0, 0, 0.5])} if kind == "resting" else {}
            kind = pick(["repair", "repair", "calendar"] + ["age"] * (not markov))
        if kind != "repair":
            made.data["replace_at" if kind == "age" else "replace_every"] = pick([120, 180, 360]) + (
                kind == "age"
            ) * pick([3.7, 9.1])
            made.data["replace_cost"] = pick([4, 20])
            made.stop = pick([INSTANT, ("weibull", 8, 1), *[("constant", 6, 0), ("lognormal", 5, 0.5)] * (not markov)])
        return made

    machines = [machine() for _ in range(pick([2, 2, 3]))]
    return Workshop(machines, pick(range(1, len(machines) + 1)), pick([1, 1, 2]), pick([0, 1, 2]))


class _Mission:
    """Each machine is up, or has the time `due` at which its repair or stop ends, or waits in a queue."""

    def __init__(self, shop, chance):
        self.shop, self.chance, self.now, count = shop, chance, 0.0, len(shop.machines)
        self.state, self.due = [""] * count, [math.inf] * count
        self.age, self.first_age, self.last_age = [0.0] * count, [0.0] * count, [0.0] * count
        self.calendar = [machine.data.get("replace_every", math.inf) for machine in shop.machines]
        self.stock, self.orders, self.idle, self.queues = shop.stock, [], shop.crew, {"part": [], "crew": []}
        self.sums = dict.fromkeys(("down", "failures", "repairs", "replacements", "shortages", "busy"), 0.0)
        for number in range(count):
            self.start(number)

    def is_down(self):
        return self.state.count("up") < self.shop.need

    def run(self):
        sums, machines = self.sums, self.shop.machines
        while True:
            down = self.is_down()
            paces = [m.data["duty"] * (m.data.get("while_down", 1) if down else 1) for m in machines]
            time, event, number = min(self.events(paces))
            span, self.now = min(time, MISSION) - self.now, time
            sums["down"] += span * down / MISSION
            for other, machine in enumerate(machines):
                self.age[other] += span * paces[other] * (self.state[other] == "up")
                sums["busy"] += span / MISSION * (self.state[other] == "repair" and "crew" in machine.data)
            if time > MISSION:
                return sums | {"cost": sums["repairs"] + sums["replacements"] + PRICE * MISSION * sums["down"]}
            getattr(self, event)(number)
            sums["failures"] += event == "fail" and not down and self.is_down()

    def events(self, paces):
        yield min(self.orders, default=math.inf), "deliver", 0
        for number, machine in enumerate(self.shop.machines):
            yield self.due[number], "finish", number
            yield self.calendar[number], "tick", number
            if self.state[number] == "up" and paces[number]:
                for event, age in (
                    ("fail", self.last_age[number]),
                    ("replace", machine.data.get("replace_at", math.inf)),
                ):
                    yield self.now + (age - self.age[number]) / paces[number], event, number

    def start(self, number):
        machine, age = self.shop.machines[number], self.first_age[number]
        hazard = (age / machine.scale) ** machine.shape + self.chance.expovariate(1)
        self.state[number], self.due[number], self.age[number] = "up", math.inf, age
        self.last_age[number] = machine.scale * hazard ** (1 / machine.shape)

    def fail(self, number):
        data = self.shop.machines[number].data
        self.sums["repairs"] += data["repair_cost"]
        self.first_age[number] += (1 - data.get("restoration", 1)) * (self.age[number] - self.first_age[number])
        if "store" in data:
            self.orders.append(self.now + draw(self.shop.lead_time, self.chance))
            self.stock -= 1
            if self.stock < 0:
                self.sums["shortages"] += 1
                return self.wait(number, "part")
        return self.call_crew(number)

    def wait(self, number, queue):
        self.state[number] = queue
        self.queues[queue].append(number)

    def needs_crew(self, number):
        return "crew" in self.shop.machines[number].data and self.shop.machines[number].repair != INSTANT

    def call_crew(self, number):
        if self.needs_crew(number) and not self.idle:
            return self.wait(number, "crew")
        self.idle -= self.needs_crew(number)
        self.state[number] = "repair"
        self.due[number] = self.now + draw(self.shop.machines[number].repair, self.chance)
        return None

    def deliver(self, _):
        self.orders.remove(self.now)
        self.stock += 1
        if self.queues["part"]:
            self.call_crew(self.queues["part"].pop(0))

    def finish(self, number):
        if self.state[number] == "repair" and self.needs_crew(number):
            self.idle += 1
            if self.queues["crew"]:
                self.call_crew(self.queues["crew"].pop(0))
        self.start(number)

    def tick(self, number):
        self.calendar[number] += self.shop.machines[number].data["replace_every"]
        if self.state[number] == "up":
            self.replace(number)

    def replace(self, number):
        machine = self.shop.machines[number]
        self.sums["replacements"] += machine.data["replace_cost"]
        self.state[number], self.first_age[number] = "stop", 0.0
        self.due[number] = self.now + draw(machine.stop, self.chance)

"""Dynamic fault trees solved state by state, with nothing from `rbd`: no modules, no symmetry and no don't-cares.

A tree is a dictionary in which inputs come before their gates, and "T" is the top event. An event is
("event", rate, dormancy, phases), and a gate is (kind, inputs) or, for a vote and a pdep, (kind, inputs, number).
"""

import random

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

RULES = ("fdep", "pdep", "seq", "mutex")


def text_of(tree):
    lines = ['toplevel "T";']
    for name, (kind, *data) in tree.items():
        if kind == "event":
            lines.append(f'"{name}" lambda={data[0]} dorm={data[1]}' + f" phases={data[2]}" * (data[2] > 1) + ";")
        else:
            word = {"vote": f"vot{data[-1]}", "pdep": f"pdep={data[-1]}"}.get(kind, kind)
            lines.append(f'"{name}" {word} ' + " ".join(f'"{each}"' for each in data[0]) + ";")
    return "\n".join(lines) + "\n"


def random_tree(seed, kinds=("and", "or", "vote", "pand", "por", "wsp", *RULES), most_phases=2):
    """Spare modules are apart from each other, as Storm demands, but whole spares may be shared."""
    rng, tree = random.Random(seed), {}

    def add(*element):
        tree[name := f"{element[0][0].upper()}{len(tree)}"] = element
        return name

    def event():
        return add(
            "event", rng.choice([0.5, 0.5, 1, 2]), rng.choice([0, 0, 0.5, 1]), rng.choice([1] * 5 + [most_phases])
        )

    def module():
        return event() if rng.random() < 0.7 else add(rng.choice(["and", "or", "wsp"]), [event(), event()])

    free = [event() for _ in range(rng.randint(2, 3))]
    if "wsp" in kinds and rng.random() < 0.6:
        spare = module()
        free += [add("wsp", [module(), spare]) for _ in range(rng.randint(1, 2))]
    gates = [kind for kind in kinds if kind not in (*RULES, "wsp")]
    unused = set(free)
    for _ in range(rng.randint(1, 3)):
        inputs, kind = rng.sample(free, rng.randint(2, min(3, len(free)))), rng.choice(gates)
        free.append(add(kind, inputs, *[2] * (kind == "vote")))
        unused = unused - set(inputs) | {free[-1]}
    tree["T"] = (rng.choice(["and", "or", "or"]), [name for name in sorted(unused) if rng.random() < 0.8] or free[-1:])
    events, nodes = [name for name in tree if tree[name][0] == "event"], [name for name in tree if name != "T"]
    for kind in rng.choices(rules, k=rng.randint(0, 3)) if (rules := [k for k in kinds if k in RULES]) else ():
        first = rng.choice(nodes)
        pool = [name for name in (nodes if kind in RULES[2:] and rng.random() < 0.3 else events) if name != first]
        add(kind, [first, *rng.sample(pool, rng.randint(1, min(2, len(pool))))], *[0.3] * (kind == "pdep"))
    return tree


def _of_kind(tree, *kinds):
    return {name: element for name, element in tree.items() if element[0] in kinds}


def _parts(tree, name):
    """The events and spare gates of which a spare module consists."""
    kind, inputs, *_ = tree[name]
    return {name} if kind in ("event", "wsp") else set().union(*(_parts(tree, each) for each in inputs))


def _fail(tree, state, event):
    """The state after an event has failed, or None if a restriction forbids that."""
    failed, spoilt, using, tossed = {*state[0], event}, set(state[1]), dict(state[2]), state[3]
    for name, (kind, inputs, *number) in _of_kind(tree, "and", "or", "vote", "pand", "por", "wsp").items():
        down = [each in failed for each in inputs]
        if name in failed or name in spoilt:
            continue
        if kind == "wsp" and using[name] in failed:
            free = [each for each in inputs if each not in failed and each not in using.values()]
            using[name] = free[0] if free else None
        if (kind == "pand" and down != sorted(down, reverse=True)) or (kind == "por" and any(down) and not down[0]):
            spoilt.add(name)
        elif using[name] is None if kind == "wsp" else down[0] if kind == "por" else sum(down) >= {
            "or": 1, "vote": sum(number)
        }.get(kind, len(inputs)):  # fmt: skip
            failed.add(name)
    for kind, inputs in _of_kind(tree, *RULES[2:]).values():
        down = [each in failed for each in inputs]
        early = event in inputs[1:] and inputs[inputs.index(event) - 1] not in state[0]
        if early or down != sorted(down, reverse=True) if kind == "seq" else sum(down) > 1:
            return None
    return frozenset(failed), frozenset(spoilt), tuple(using.items()), tossed


def _settled(tree, state):
    """The states, with their chances, once dependent events have failed one by one in written order."""
    failed, tossed = state[0], dict(state[3])
    for name, (kind, (trigger, *dependents), *chance) in _of_kind(tree, *RULES[:2]).items():
        if trigger not in failed or "T" in failed:
            continue
        if kind == "pdep" and name not in tossed:
            cases = (True, chance[0]), (False, 1 - chance[0])
            onward = (((*state[:3], tuple(sorted({**tossed, name: hit}.items()))), p) for hit, p in cases)
            return [(end, p * q) for each, p in onward for end, q in _settled(tree, each)]
        for each in dependents if tossed.get(name, True) else ():
            if each not in failed and (after := _fail(tree, state, each)):
                return _settled(tree, after)
    return [(state, 1.0)]


def _awake(tree, state, before):
    """What runs at its full rate. A module that has been called on stays awake."""
    awake, size = set(before), -1
    while size < (size := len(awake)):
        for name, used in state[2]:
            awake |= _parts(tree, used) if name in awake and used else set()
    return frozenset(awake)


def unreliability(tree, time):
    events, spares = _of_kind(tree, "event"), _of_kind(tree, "wsp")
    waiting = {part for _, inputs in spares.values() for each in inputs for part in _parts(tree, each)}
    core = frozenset(), frozenset(), tuple((name, inputs[0]) for name, (_, inputs) in spares.items()), ()
    states = [None, (core, _awake(tree, core, {*events, *spares} - waiting | _parts(tree, "T")), (0,) * len(events))]
    numbers, moves = {state: number for number, state in enumerate(states)}, []
    for tail, state in enumerate(states):
        core, awake, stages = state or (None,) * 3
        for index, (name, (_, rate, dormancy, phases)) in enumerate(events.items()) if state else ():
            rate *= 1 if name in awake else dormancy
            if name in core[0] or not rate or not (after := _fail(tree, core, name)):
                continue
            later = (*stages[:index], stages[index] + 1, *stages[index + 1 :])
            for end, chance in _settled(tree, after) if later[index] == phases else [(core, 1.0)]:
                kept = tuple(stage * (each not in end[0]) for each, stage in zip(events, later, strict=True))
                head = None if "T" in end[0] else (end, _awake(tree, end, awake), kept)
                if numbers.setdefault(head, len(states)) == len(states):
                    states.append(head)
                moves += [(rate * chance, numbers[head], tail), (-rate * chance, tail, tail)]
    rates, heads, tails = zip((0.0, 0, 0), *moves, strict=True)
    generator = sparse.csr_array((rates, (heads, tails)), shape=(len(states),) * 2)
    return expm_multiply(generator * time, np.eye(1, len(states), 1)[0])[0]

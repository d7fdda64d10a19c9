"""No datum is dropped in silence: it changes the answer, or the result or the manual says that it has no part."""

import re
from pathlib import Path

import pytest

from rbd.model.block import PROPERTIES

MANUAL = (Path(__file__).parents[2] / "docs" / "time.md").read_text(encoding="utf-8")
COMMANDS = [
    "eval",
    "eval --with-repair --seconds 0",  # an estimate then stops after its pilot runs
    "life",
    "life --with-repair --seconds 0",
    "availability --seconds 0",
    "safety --seconds 0",
    "simulate --runs 3000 --seed 1",
    "simulate --availability --runs 3000 --seed 1",
    "importance",
    "cuts",
]
USUAL = {"rate": "2e-3", "mttr": "9", "test_interval": "50", "dormant": "1e-4", "alone": "5e-3", "coverage": "0.2"}
NO_REPAIR, NO_REPLACEMENT, ALL_COUNT = "repairs are ignored", "so is planned replacement", "every failure counts"
# For each property: two values, the property of USUAL that it replaces, and the words that own up to not using it.
TRIALS = {
    "reliability": ("0.9", "0.8", "rate", None),
    "unreliability": ("0.1", "0.2", "rate", None),
    "availability": ("0.9", "0.8", "rate", None),
    "unavailability": ("0.1", "0.2", "rate", None),
    "rate": ("2e-3", "3e-3", "rate", None),
    "mttf": ("500", "300", "rate", None),
    "life": ("exponential(mean = 500)", "erlang(k = 1, mean = 300)", "rate", None),
    "mttr": ("9", "30", "mttr", NO_REPAIR),
    "repair": ("exponential(mean = 9)", "erlang(k = 2, mean = 30)", "mttr", NO_REPAIR),
    "test_interval": ("50", "100", "test_interval", "so are proof tests"),
    "test_coverage": ("1", "0.5", None, "so are proof tests"),
    "overhaul": ("50", "100", None, "so are proof tests"),
    "test_offset": ("10", "35", None, "so are proof tests"),
    "test_duration": ("1", "9", None, "so are proof tests"),
    "dormant": ("1e-4", "2e-3", "dormant", None),
    "alone": ("5e-3", "2e-2", "alone", None),
    "dangerous": ("0.9", "0.4", None, ALL_COUNT),
    "coverage": ("0.2", "0.7", "coverage", ALL_COUNT),
    "start_failure": ("0.1", "0.4", None, None),
    "recovery": ("0.9", "0.5", None, None),
    "duty": ("0.9", "0.4", None, None),
    "while_down": ("1", "9", None, NO_REPAIR),
    "crew": ("few", "many", None, NO_REPAIR),
    "store": ("empty", "full", None, NO_REPAIR),
    "replace_at": ("60", "200", "rate", NO_REPLACEMENT),
    "replace_every": ("50", "200", "rate", NO_REPLACEMENT),
    "replace_time": ("1", "20", "rate", NO_REPLACEMENT),
    "restoration": ("1", "0.3", "rate", NO_REPAIR),
    "repair_cost": ("1", "2", None, None),
    "replace_cost": ("1", "2", "rate", None),
    "capacity": ("1", "2", None, None),
    "chances": ("(0.1, 0.9)", "(0.3, 0.7)", None, None),
    "cost": ("1", "2", None, None),
    "weight": ("1", "2", None, None),
}
WEARS = {"life": "weibull(scale = 150, shape = 2)"}
BESIDE = {
    "test_coverage": {"overhaul": "100"},
    "overhaul": {"test_coverage": "0.5"},
    **dict.fromkeys(("replace_at", "replace_every", "restoration"), WEARS),
    **dict.fromkeys(("replace_time", "replace_cost"), WEARS | {"replace_every": "100"}),
    "chances": {"capacity": "(0, 2)"},
}
PAIR = "system s = A | B"
SYSTEMS = {
    **dict.fromkeys(("recovery", "replace_at", "replace_every", "replace_time", "replace_cost", "restoration"), PAIR),
    "while_down": "system s = A -> B",
    "crew": "crew few: size = 1; crew many: size = 3; system s = parallel(3 * A)",
    "store": f"store empty: stock = 0, lead_time = erlang(k=1, mean=40); store full: stock = 2, lead_time = 0; {PAIR}",
    **dict.fromkeys(("capacity", "chances"), f"demand 2; {PAIR}"),
}


def excused(name, command):
    rows = re.findall(
        r"^\| (`.*?`) \| (.*?) \|", MANUAL.partition("## Data that a command does not use")[2], re.MULTILINE
    )
    return any(f"`{name}`" in names and (where == "every command" or f"`{command}`" in where) for names, where in rows)


def numbers(value):
    if isinstance(value, dict | list):
        return [n for item in (value.values() if isinstance(value, dict) else value) for n in numbers(item)]
    return [value] if isinstance(value, float) else []


def test_every_property_is_tried():
    assert {each.name for each in PROPERTIES} == set(TRIALS)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("name", TRIALS)
def test_a_property_counts_or_is_said_not_to(cli, write, name, command):
    *values, replaced, admission = TRIALS[name]
    results = []
    for value in values:
        data = {key: usual for key, usual in USUAL.items() if key != replaced} | BESIDE.get(name, {}) | {name: value}
        data = BESIDE.get(name, {}) | {name: value} if name.endswith(("ability", "chances")) else data
        text = f"mission 300 h; block A: {', '.join(f'{key} = {each}' for key, each in data.items())}\n"
        text += "block B: rate = 2e-3, mttr = 5, test_interval = 50\n"
        text += SYSTEMS.get(name, "system s = standby(B, 1 * A) -> share(2 * A)")
        program, *flags = command.split()
        results.append(cli(program, write(text), *flags, "--json").json)
    changed = numbers(results[0]) != pytest.approx(numbers(results[1]), rel=1e-9)
    admitted = admission is not None and admission in results[1].get("assumptions", "")
    assert changed or admitted or excused(name, program)

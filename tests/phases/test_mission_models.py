"""How missions are written, what they are warned of, their demands, and what each command does with them."""

import itertools
import json
import math
from pathlib import Path

import pytest
from pytest import approx

import rbd

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

FLIGHT = Path(__file__).parents[2] / "examples" / "flight.rbd"
START = "block A, B: rate = 0.1/h\nsystem s = A | B\nphase x: time = 1 h, system = s\n"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("stress A: y = 2", "unknown phase 'y'"),
        ("stress C: x = 2", "unknown block 'C'"),
        ("stress A: x = -1", "cannot be negative"),
        ("stress A: x = 2, x = 3", "given twice"),
        ("phase x: time = 1 h, system = s", "declared twice"),
        ("phase y: time = 1 h, system = t", "unknown system"),
        ("phase y: system = s", "needs time"),
        ("phase y: time = 1 h, system = s, demand = 3", "no block has a capacity"),
        ("common_cause A, B: beta = 0.1; stress A: x = 2", "differ in their stress"),
    ],
)
def test_mistakes_are_located(line, words):
    with pytest.raises(rbd.RbdError, match=words) as caught:
        rbd.parse(START + line).system().evaluate()
    assert caught.value.location.line == 4


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("system u = parallel(3 * A); system v = series(3 * A)", "copies of 'A'"),
        ("block C: 0.9; system u = C; system v = A; stress C: y = 2", "fixed probability"),
        ("system u = A; system v = B; mission 1 y", "only with --system"),
        ("block S: rate = 1/y; system u = standby(A, S); system v = standby(B, S)", "spare of another group"),
    ],
)
def test_warnings(lines, words):
    model = rbd.parse(f"{START}{lines}\nphase y: time = 1 h, system = u\nphase z: time = 1 h, system = v")
    assert [words in warning.message for warning in model.warnings] == [True]


@pytest.mark.parametrize("ending", ["rbd", "json"])
def test_awkward_names_are_read_and_written(ending, tmp_path):
    model = rbd.parse("""
    let s = 1 h
    block A: rate = 0.1/h
    system mission = A
    phase s, Time, "take off", day[1..2]: time = s, system = mission, crews = 0
    stress A: s = 2, Time = 3, "take off" = 4, "day[2]" = 5
    """)
    model.save(path := tmp_path / f"model.{ending}")
    assert [each.system().reliability() for each in (model, rbd.load(path))] == approx([math.exp(-1.5)] * 2)
    assert model.system("mission").reliability(1) == approx(math.exp(-0.1))


def test_a_mission_built_in_python():
    a, b = (rbd.block(name, rate=0.1) for name in "AB")
    either = rbd.subsystem("either", rbd.parallel(a, b))
    phases = [rbd.phase("x", 1, a), rbd.phase("y", 2, either)]
    model = rbd.build(either, phases=phases, stresses=[rbd.stress(a, y=3)])
    assert model.system().reliability() == approx(math.exp(-0.7) + (math.exp(-0.1) - math.exp(-0.7)) * math.exp(-0.3))


def test_each_phase_has_its_demand_and_all_share_the_copies():
    model = rbd.parse("""
    block small: rate = 0.1/h, capacity = 20
    block big: rate = 0.05/h, capacity = 50
    block river: capacity = (0, 10, 30), chances = (0.1, 0.3, 0.6)
    system plant = parallel(3 * small, big, river)
    demand 60
    phase morning: time = 1 h, system = plant, demand = 100
    phase night: time = 3 h, system = plant, demand = 30
    phase day: time = 1 h, system = plant
    """)
    units, expected = [(0.1, 20)] * 3 + [(0.05, 50)], 0
    alive = [[1, *(math.exp(-rate * end) for end in (1, 4, 5)), 0] for rate, _ in units]
    for lasts in itertools.product(range(4), repeat=4):
        chance = math.prod(row[j] - row[j + 1] for row, j in zip(alive, lasts, strict=True))
        left = [sum(size for (_, size), j in zip(units, lasts, strict=True) if j > phase) for phase in range(3)]
        short = max(demand - supply for demand, supply in zip((100, 30, 60), left, strict=True))
        expected += chance * sum(p for level, p in [(0, 0.1), (10, 0.3), (30, 0.6)] if level >= short)
    assert model.system().reliability() == approx(expected, rel=1e-12) and not model.warnings


def test_a_demand_that_can_never_be_met_is_an_answer_with_a_warning():
    system = rbd.parse("block A: 0.9, capacity = 5\nphase x: time = 1 h, system = A, demand = 6").system()
    assert system.reliability() == 0 and "never" in system.warnings[0].message


def test_the_design_questions_vary_a_phase():
    model = rbd.load(FLIGHT)
    leg = model.solve("leg", "unreliability <= 1e-4").value
    assert model.with_parameters(leg=leg).system().unreliability() == approx(1e-4, rel=1e-6)


def test_the_curve_jumps_where_a_phase_begins():
    life = rbd.load(FLIGHT).system().life()
    before, after = (point for point in life.curve if point.time == life.phases[2].start)
    assert after.unreliability - before.unreliability == approx(life.phases[2].at_start)


@pytest.mark.parametrize(
    "command",
    [
        "paths",
        "tolerance",
        "explain",
        "availability",
        "safety",
        "faults",
        "simulate --availability",
        "capacity",
    ],
)
def test_questions_for_one_system_ask_for_it(command, cli):
    outcome = cli(*command.split(), str(FLIGHT))
    assert outcome.status == 2 and "--system full_thrust" in outcome.err


def test_the_commands_answer_for_the_mission(cli, tmp_path):
    phases = json.loads(cli("eval", str(FLIGHT), "--json").out)["phases"]
    assert [phase["name"] for phase in phases] == ["takeoff", "cruise", "landing"]
    assert "not used for one system" in cli("eval", str(FLIGHT), "--system", "autoland", "--time", "1").err
    for command, file in (("draw", "flight.svg"), ("report", "flight.html")):
        assert cli(command, str(FLIGHT), "-o", str(tmp_path / file)).err == ""
        assert all(words in (tmp_path / file).read_text() for words in ("3. landing", "stress × 20"))

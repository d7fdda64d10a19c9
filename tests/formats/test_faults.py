"""Stuck-at faults, against a simulation of every fault under every test."""

import json
import random
from functools import reduce
from operator import and_, or_, xor

import pytest

import rbd
from rbd.cli.main import run
from rbd.errors import LimitError, RbdError
from rbd.formats import netlists
from tests.conftest import ROOT
from tests.formats.helpers import close

pytestmark = pytest.mark.filterwarnings("ignore::rbd.errors.RbdWarning")

ADDER = ROOT / "examples/formats/adder.bench"
OPERATIONS = {"AND": and_, "NAND": and_, "OR": or_, "NOR": or_, "XOR": xor, "XNOR": xor, "NOT": and_, "BUFF": and_}


def random_circuit(rng, most_inputs=6, most_gates=14):
    inputs, gates = [f"i{n}" for n in range(rng.randint(1, most_inputs))], {}
    for n in range(rng.randint(0, most_gates)):
        kind = rng.choice(list(OPERATIONS))
        gates[f"g{n}"] = (
            kind,
            rng.choices([*inputs, *gates][-8:], k=1 if kind in ("NOT", "BUFF") else rng.randint(1, 4)),
        )
    signals = [*inputs, *gates]
    return inputs, gates, list(dict.fromkeys([signals[-1], *rng.choices(signals, k=rng.randint(0, 2))]))


def bench(inputs, gates, outputs):
    lines = [f"INPUT({name})" for name in inputs] + [f"OUTPUT({name})" for name in outputs]
    return "\n".join(lines + [f"{name} = {kind}({', '.join(read)})" for name, (kind, read) in reversed(gates.items())])


def finding(fault, inputs, gates, outputs):
    """A bit for each test."""
    size = 2 ** len(inputs)
    ones, (line, value) = 2**size - 1, fault.split("/")

    def responses(stuck):
        def on(name, bits):
            return ones * int(value) if name == stuck else bits

        values = {name: on(name, sum(1 << t for t in range(size) if t >> at & 1)) for at, name in enumerate(inputs)}
        for name, (kind, read) in gates.items():
            counts = [read[: at + 1].count(each) for at, each in enumerate(read)]
            pins = [on(f"{a}->{name}" + f"#{n}" * (n > 1), values[a]) for a, n in zip(read, counts, strict=True)]
            values[name] = on(name, reduce(OPERATIONS[kind], pins) ^ ones * (kind[0] == "N" or kind == "XNOR"))
        return [on(f"{name}->out", values[name]) for name in outputs]

    return reduce(or_, map(xor, responses(None), responses(line)))


def check_against_simulation(circuit, path):
    result, (inputs, gates, outputs) = rbd.faults(path, tests=3), circuit
    read = [name for _, names in gates.values() for name in names] + outputs
    lines = len(inputs) + len(gates) + sum(read.count(name) > 1 for name in read)
    found = {fault: finding(fault, *circuit) for each in result.fault_classes for fault in each.members}
    assert result.faults == len(found) == 2 * lines
    merged = sum(2 if len(names) == 1 else 0 if "X" in kind else len(names) for kind, names in gates.values())
    assert result.classes == result.faults - merged
    shares = []
    for each in result.fault_classes:
        (tests,) = {found[fault] for fault in each.members}
        shares.append(tests.bit_count() / 2 ** len(inputs))
        assert (each.probability, each.detectable) == (shares[-1], tests > 0)
        assert all(tests & found[fault] == tests for fault in each.also_finds)
    assert result.undetectable == shares.count(0)
    assert result.coverage == close(sum(1 - (1 - share) ** 3 for share in shares) / len(shares))


def test_random_circuits_agree_with_simulation(write):
    for seed in range(80):
        circuit = random_circuit(random.Random(seed))
        check_against_simulation(circuit, write(bench(*circuit), "c.bench"))


def test_a_formula_is_a_circuit():
    result = rbd.faults(rbd.parse("block a, b, c: 0.9; system y = (a and b) or not c").system(), tests=0)
    classes = {frozenset(each.members): each for each in result.fault_classes}
    assert (result.faults, result.classes, result.undetectable, result.coverage) == (12, 6, 0, 0)
    assert classes[frozenset(["a/1"])].probability == 1 / 8
    assert {"y/1", "c/0"} < set(classes[frozenset(["a/1"])].also_finds)
    with pytest.raises(RbdError, match="has more: vote"):
        rbd.faults(rbd.parse("block a, b, c: 0.9; system y = 2 of (a, b, c)").system())


def test_a_fault_too_rare_for_a_double_is_still_detectable(write):
    inputs = [f"i{n}" for n in range(1100)]
    assert rbd.faults(write(bench(inputs, {"y": ("AND", inputs)}, ["y"]), "c.bench")).undetectable == 0


def test_past_the_memory_limit_the_counts_are_given():
    with rbd.limits(memory="10K"):
        result = rbd.faults(ADDER, tests=5)
    assert (result.faults, result.classes) == (rbd.faults(ADDER).faults, rbd.faults(ADDER).classes)
    assert (result.undetectable, result.coverage) == (None, None)
    assert "Only the counts" in str(result)


def test_flip_flops_are_cut_open(write):
    with pytest.warns(rbd.RbdWarning, match="1 flip-flop"):
        result = rbd.faults(write("input(a)\nq = DFF(d)\nd = nand(a, q)", "c.bench"))
    assert (result.faults, result.classes, result.undetectable) == (6, 4, 0)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("y = AND(a, b)", 3, "nothing drives 'b'"),
        ("y = MUX(a, a)", 3, "unknown gate 'MUX'"),
        ("y = NOT(a, a)", 3, "takes one input"),
        ("y = NOT(a)\ny = BUFF(a)", 4, "defined twice"),
        ("y = AND(a, y)", 3, "form a loop"),
        ("y = AND(a,", 3, "not part of a netlist"),
    ],
)
def test_mistakes_have_their_line(write, text, line, message):
    with pytest.raises(RbdError, match=message) as caught:
        rbd.faults(write(f"INPUT(a)\nOUTPUT(y)\n{text}", "c.bench"))
    assert caught.value.line == line


def test_the_size_limit(monkeypatch):
    monkeypatch.setattr(netlists, "MAX_CONNECTIONS", 10)
    with pytest.raises(LimitError, match="limit of 10 connections"):
        rbd.faults(ADDER)


def test_the_command(capsys):
    assert run(["faults", str(ADDER), "--json", "--tests", "1000"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [each["members"] for each in result["fault_classes"] if not each["detectable"]] == [
        ["spare/0", "a->spare/0", "carry_in->spare/0"]
    ]
    assert result["coverage"] == close(1 - 1 / result["classes"])
    assert run(["eval", str(ADDER)]) == run(["faults", str(ADDER), "--set", "a=1"]) == 2
    assert "rbd faults" in capsys.readouterr().err

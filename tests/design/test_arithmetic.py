"""The exercises of Kemnitz, "Test und Verlässlichkeit" (2020), through the commands that the examples give."""

import math
import re
import shlex

import pytest

K = math.log(2) / math.log(5)
YEARS_2 = 2 * 8760

# For each command in an example's heading, in order: JSON paths and their values.
ANSWERS = {
    "longest-repair": [{"value": YEARS_2 / (1e6 - 1)}],  # 63.072 s
    "longest-exchange": [{"value": 100 * (YEARS_2 / (1e6 - 1) - 30 / 3600)}],  # 3307.2 s
    "series-of-parts": [{"rows.0.mttf": 14000 / 69, "rows.0.1 / mttf": 69 / 14000}],  # 202.9 and 4.93e-3
    "safe-time": [{"mean_safe_time": 1e5}, {"value": 0.9}, {"value": 0.9 / 0.95}],
    "observed-malfunctions": [{"mttf": 1e5 / 610}, {"rows.0.mttf": 100, "rows.0.coverage": 0.6}],
    "corrected-malfunctions": [{"mttf": 5e4}, {"mttf": 1e5 / 3}],
    "check-bits": [{"value": 14}],
    "faults-left": [{"rows.0.left": 73.75, "rows.1.left": 145}, {"rows.0.left": 832}],
    "testing": [
        {
            "rows.0.k": K,  # 0.4307
            "rows.0.mttf": (K + 1) / K * 100 / 40,  # 8.305
            "rows.1.faults": 40 * 10**-K,  # 14.84
            "rows.1.mttf": (K + 1) / K * 1000 / (40 * 10**-K),  # 223.9
        },
        {"value": 12500},
        {"value": 2847},
    ],
    "reliability-growth": [{"value": 100 * 2 ** (1 / 1.4) - 100}, {"value": 100 * 10 ** (1 / 1.4) - 100}],
    "defective-boards": [
        {"rows.0.unreliability / (1 ppm)": 1e6 * (1 - 0.9994**2 * 0.9998**30 * 0.99999**180 * 0.999999**5000)}
    ],
}


def test_every_example_has_its_answers(examples):
    assert {path.stem for path in (examples / "arithmetic").iterdir()} == set(ANSWERS)


@pytest.mark.parametrize("name", ANSWERS)
def test_the_commands_of_an_example(cli, examples, monkeypatch, name):
    monkeypatch.chdir(examples / "arithmetic")
    text = (examples / "arithmetic" / f"{name}.rbd").read_text(encoding="utf-8")
    for command, answers in zip(re.findall(r"^#   rbd (.*)", text, re.MULTILINE), ANSWERS[name], strict=True):
        outcome = cli(*shlex.split(command), "--json")
        assert (outcome.status, outcome.err) == (0, "")
        for path, wanted in answers.items():
            found = outcome.json
            for key in path.split("."):
                found = found[int(key) if key.isdigit() else key]
            assert found == pytest.approx(wanted, rel=1e-9), (command, path)

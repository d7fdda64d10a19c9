"""A stored model opens for ever: version-1.json holds every key of that version, and is never written again."""

import json
import math
import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

from rbd.errors import LimitError, RbdError
from rbd.formats.json_model import write_json
from rbd.language import parse
from rbd.model import laws, unavailability
from rbd.model.expressions.expression import TIME, number
from rbd.model.law import Fixed
from rbd.model.structure import Block, Place, Subsystem, Wiring
from tests.conftest import ROOT
from tests.formats.helpers import close, read, unreliability

STORED = Path(__file__).with_name("version-1.json")

TEXT = """
title "Everything"; mission 100 h
block A "first": rate = 1e-3, mttr = 5, test_interval = 1 y, dangerous = 0.5, coverage = 0.9, cost = 3, weight = 2
block B: life = weibull(scale = 900, shape = 2, location = 10), repair = constant(4), dormant = 1e-5
block C: life = lognormal(mu = 7, sigma = 1), repair = normal(mean = 8, sd = 1), alone = 2e-3
block D: life = gamma(shape = 2, scale = 300), repair = erlang(k = 3, mean = 9)
block E: life = hazard(max(1e-5, 1e-9 * t^2 - exp(-t)))
block P[1..3]: q = 1e-400
block F: r = 0.25
common_cause P[1..3]: beta = 0.1, name = "fire"
common_cause P[1..3]: beta = 0.1, gamma = 0.3
common_cause P[1..2]: alpha = (0.95, 0.05)
system groups "Groups" = standby(A, 2 * B, need = 2, switch = 0.9) -> share(C, D, switch = E)
system plant { node v "Vote": need = 2; in -> (groups | 2 of (P[1..3]) | not F) -> v -> out }
system either = plant | F
"""
LAWS = [
    laws.Lognormal(7, 1).scaled(0.5),
    unavailability.Repairable(0.01, 1e-4, 0.1),
    unavailability.PeriodicTest(1e-4, 700.0, 150.0),
    unavailability.TestAndRepair(1e-4, 700.0, 150.0, 0.02, 3e-3, 0.01, 30.0, False, 0.9, 0.05),
    unavailability.TimeExpression(unavailability.failed_by(laws.Exponential(1e-4), TIME) * number(0.5)),
]


def everything():
    catalog = parse(TEXT).build()
    blocks = {f"L{number}": Block(f"L{number}", law, common=not number) for number, law in enumerate(LAWS)}
    places = Place("a", position=(1.0, 2.0)), Place("L1", blocks["L1"], link=True), Place("b")
    network = Subsystem("network", Wiring(places, ((0, 1), (1, 2)), 0, (2,), meshed=True))
    return replace(catalog, blocks=catalog.blocks | blocks, systems=catalog.systems | {"network": network})


def test_version_1_is_read_as_it_was_written():
    stored = read(STORED)
    assert write_json(stored) == write_json(everything())
    assert stored.blocks["P[2]"].life == Fixed(Decimal(1), Decimal("1e-400"))
    assert [stored.blocks[f"L{number}"].life for number in range(len(LAWS))] == LAWS


def test_the_manuals_example(write):
    (text,) = re.findall(r"```json\n(.*?)```", (ROOT / "docs/formats.md").read_text(encoding="utf-8"), re.DOTALL)
    r = math.exp(-1 / 81)
    assert unreliability(read(write(text, "model.json"))) == close(1 - 0.999 * (3 * r**2 - 2 * r**3), 1e-11)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "has version 2 of the format"),
        ({"version": None}, "version: a whole number"),
        ({"format": "other"}, "not a model"),
        ({"remarks": "none"}, "unknown key 'remarks'"),
        ({"systems": [0]}, "the index of a subsystem"),
    ],
)
def test_what_is_not_understood_is_refused(write, change, message):
    with pytest.raises(RbdError, match=message):
        read(write(json.dumps(json.loads(STORED.read_text(encoding="utf-8")) | change), "model.json"))


@pytest.mark.parametrize("piece", ["[" * 100_000, "[" + "0," * 5_000_000], ids=["deep", "long"])
def test_limits(write, piece):
    with pytest.raises(LimitError):
        read(write(piece, "model.json"))

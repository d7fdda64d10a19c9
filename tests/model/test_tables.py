"""Every row of the model's tables, through every reader and writer. A new row is tested here without more ado."""

import json
from dataclasses import fields
from typing import get_args

import pytest

import rbd
from rbd.formats.json_model import write_json
from rbd.language import parse
from rbd.language.highlight import RbdLexer
from rbd.language.writing import model as writing
from rbd.model.block import FIELDS, PROPERTIES, Block
from rbd.model.kinds import InTime, Numeric, Several, Switch, TimeLaw
from rbd.model.laws.table import LAWS
from rbd.model.statements import DECLARATIONS, SETTINGS, STATEMENT_FIELDS
from rbd.model.structure import GATES, Contained, Group, Triggered
from rbd.render.diagrams.boxes import block_data

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

SET_BY_EXPAND = "common", "watched", "waits_for", "triggered", "stress", "more_tests", "never_found", "down_at_start"
SAMPLES = {"probability": 0.8125, "time": 48, "rate": 0.125, "number": 2.5, "amount": 30, "count": 2}


def sample(kind):
    """A value as text, and as Python gives it."""
    if isinstance(kind, Switch):
        kind = kind.number
    if isinstance(kind, Numeric):
        return str(SAMPLES[kind.noun]), SAMPLES[kind.noun]
    if isinstance(kind, TimeLaw):
        return "weibull(scale = 9, shape = 2)", rbd.laws.Weibull(9, 2)
    if isinstance(kind, Several):
        return "(0.25, 0.75)", (0.25, 0.75)
    return ("1e-3 * t", None) if isinstance(kind, InTime) else pytest.skip("a name needs something to point to")


def arguments(form):
    return [f"{name} = {sample(each.kind)[0]}" for name, each in form.by_field.items()]


def survives_writing(catalog, write):
    stored = write_json(catalog)
    assert json.loads(stored)["version"] == 1
    assert write_json(rbd.load(write(stored, "model.json"))._catalog) == stored
    assert write_json(parse(writing.write(catalog)).build()) == stored


def test_the_tables_cover_the_model():
    assert {field.name for field in fields(Block)} - set(FIELDS) == {"name", "label", "location", *SET_BY_EXPAND}
    assert set(get_args(Group)) - {form.make for form in GATES.values()} == {Triggered, Contained}
    assert set(rbd.laws.__all__) == {form.make.__name__ for form in LAWS.values()} - {"Hazard"}
    model = rbd.parse("block A: 0.9; system s = A")
    assert all(hasattr(holder, key) for key in STATEMENT_FIELDS for holder in (model._catalog, model.system()._diagram))


@pytest.mark.parametrize("each", PROPERTIES, ids=lambda each: each.name)
def test_a_property(each, write):
    text, value = sample(each.kind)
    if each.name in ("capacity", "chances"):
        pytest.skip("they go together, and tests/capacity tries them")
    life = {} if each.field == "life" else {"mttf": 1000}
    if each.name in ("test_coverage", "overhaul", "test_offset", "test_duration"):
        life["test_interval"] = 100 if each.name == "test_duration" else 24
    given = {**life, each.name: text}
    catalog = parse(f"block A: {', '.join(f'{key} = {value}' for key, value in given.items())}").build()
    block, wanted = catalog.blocks["A"], getattr(catalog.blocks["A"], each.field)
    write("\t".join(["name", *given]) + "\n" + "\t".join(["A", *map(str, given.values())]), "parts.tsv")
    from_table = rbd.load(write('include "parts.tsv"'))._catalog.blocks["A"]
    assert (
        getattr(from_table, each.field) == getattr(rbd.block("A", **life, **{each.name: value}), each.field) == wanted
    )
    survives_writing(catalog, write)
    assert not life or len(block_data(block, None)) == len(block_data(rbd.block("A", **life), None)) + 1
    assert str(next(RbdLexer().get_tokens(f"{each.name} = 1"))[0]) == "Token.Name.Attribute"


@pytest.mark.parametrize("form", LAWS.values(), ids=list(LAWS))
def test_a_law(form, write):
    catalog = parse(f"block A: life = {form.name}({', '.join(arguments(form))})").build()
    assert type(catalog.blocks["A"].life) is form.make
    survives_writing(catalog, write)


@pytest.mark.parametrize("form", GATES.values(), ids=list(GATES))
def test_a_gate(form, write):
    catalog = parse(
        f"block A, B: mttf = 9; system s = {form.name}({', '.join(['A', '2 * B', *arguments(form)])})"
    ).build()
    assert type(catalog.systems["s"].part) is form.make and hasattr(rbd, form.name)
    survives_writing(catalog, write)


@pytest.mark.parametrize("keyword", [*SETTINGS, *DECLARATIONS])
def test_the_keyword_of_a_statement_is_not_reserved_and_is_explained(keyword):
    example = (SETTINGS | DECLARATIONS)[keyword].example
    assert (
        rbd.parse(f"block {keyword}: 0.9; system s {{\nin -> {keyword}\n{keyword} -> out }}").system().reliability()
        == 0.9
    )
    with pytest.raises(rbd.RbdError) as caught:
        rbd.parse(f"{keyword} ,")
    assert example in caught.value.hint

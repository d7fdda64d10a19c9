"""Open-PSA files, against truth tables, closed forms, the published values and SCRAM."""

import csv
import itertools
import math
import re

import numpy as np
import pytest

from rbd.errors import LimitError, RbdError
from rbd.model.unavailability import Repairable, TestAndRepair
from tests.formats.helpers import close, enumerated, messages, needs_scram, read, scram, unreliability

CHANCES = {"a": 0.1, "b": 0.2, "c": 0.3}
T = "<system-mission-time/>"
XI = 'xmlns:xi="http://www.w3.org/2001/XInclude"'


def tag(name, *operands):
    inner = "".join(operand if isinstance(operand, str) else f'<float value="{operand}"/>' for operand in operands)
    return f"<{name}>{inner}</{name.split()[0]}>"


def define(kind, name, *body, more=""):
    return tag(f'define-{kind} name="{name}" {more}', *body)


def events(names):
    return [f'<event name="{name}"/>' for name in names]


def model(formula, *definitions):
    """The formula stands on line 2, and the definitions on line 3."""
    known = [define("basic-event", name, q) for name, q in CHANCES.items()]
    tree = define("fault-tree", "tree", *known, "\n", define("gate", "top", formula), "\n", *definitions)
    return tag(f"opsa-mef {XI}", tree)


def event_of(expression, *definitions):
    return model(*events("x"), define("basic-event", "x", expression), *definitions)


def group(kind, law, *factors, members="xyz"):
    listed = tag("members", *(f'<basic-event name="{name}"/>' for name in members))
    levels = tag("factors", *(tag("factor", factor) for factor in factors))
    return define("CCF-group", "g", listed, tag("distribution", law), levels, more=f'model="{kind}"')


def test_the_small_public_models_give_their_values(data):
    folder = data / "fault-trees"
    rows = [
        row for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()) if "small/" in row["file"]
    ]
    assert len(rows) == 14
    for row in rows:
        catalog = read(*(folder / file for file in (row["file"], row["more_files"]) if file))
        assert (catalog.diagram().name, catalog.warnings) == (row["top_gate"], ())
        assert unreliability(catalog) == close(float(row["probability"]), 5e-6)


@pytest.mark.parametrize(
    ("formula", "occurs"),
    [
        (tag("and", *events("abc")), lambda a, b, c: a and b and c),
        (tag("or", *events("aba")), lambda a, b, c: a or b),
        (tag("nand", *events("ab")), lambda a, b, c: not (a and b)),
        (tag("nor", *events("ab")), lambda a, b, c: not (a or b)),
        (tag("xor", *events("abc")), lambda a, b, c: a ^ b ^ c),
        (tag("xor", *events("aab")), lambda a, b, c: b),
        (tag("iff", *events("ab")), lambda a, b, c: a == b),
        (tag("iff", *events("abc")), lambda a, b, c: (a == b) == c),
        (tag("imply", *events("ab")), lambda a, b, c: b or not a),
        (tag("null", *events("a")), lambda a, b, c: a),
        (tag('atleast min="2"', *events("abc")), lambda *states: sum(states) >= 2),
        (tag('atleast min="0"', *events("abc")), lambda *states: True),
        (tag('cardinality min="1" max="2"', *events("abc")), lambda *states: 1 <= sum(states) <= 2),
        (tag('cardinality min="0" max="1"', *events("abc")), lambda *states: sum(states) <= 1),
        (tag("and", '<constant value="true"/>', tag("not", tag("or", *events("ab")))), lambda a, b, c: not (a or b)),
        (tag("or", '<constant value="false"/>', tag("not", tag("not", *events("c")))), lambda a, b, c: c),
    ],
)
def test_gates_follow_their_truth_tables(write, formula, occurs):
    states = (state for state in itertools.product([False, True], repeat=3) if occurs(*state))
    expected = sum(math.prod(q if on else 1 - q for q, on in zip(CHANCES.values(), s, strict=True)) for s in states)
    catalog = read(write(model(formula), "t.xml"))
    assert enumerated(catalog) == close(expected)
    assert unreliability(catalog) == close(expected)


FULL_TEST = (1e-4, 3e-3, 0.02, 700, 150, 0.01, 30)
EXPRESSIONS = [
    tag("exponential", 1e-4, T),
    tag("exponential", 1e-4, tag("add", T, 100)),
    tag("exponential", 1e-4, 24),
    tag("Weibull", 9000, 2.5, 100, T),
    tag("GLM", 0.02, 1e-4, 1e-3, T),
    tag("periodic-test", 1e-4, 700, 150, T),
    tag("periodic-test", 1e-4, 0.02, 700, 150, T),
    tag("periodic-test", 1e-3, 1e-3, 700, 150, T),
    tag("periodic-test", *FULL_TEST, '<bool value="true"/>', 0.9, 0.05, T),
    tag("periodic-test", *FULL_TEST, '<bool value="false"/>', 0.9, 0.05, T),
    tag("sub", 1, tag("exp", tag("neg", tag("mul", 1e-5, T)))),
    tag("ite", tag("and", tag("gt", T, 500), tag("not", tag("eq", 1, 2))), 0.2, 0.1),
    tag("switch", tag("case", tag("lt", T, 200), 0.1), tag("case", tag("leq", T, 900), 0.2), 0.3),
    tag("div", tag("add", tag("mod", 7, 4), tag("pow", 2, 0.5), tag("log", 3), tag("log10", 50), "<pi/>"), 10, 4),
    tag("div", tag("add", 9, *(tag(name, 0.7) for name in ("sin", "cos", "tan", "asin", "acos", "atan"))), 100),
    tag("mul", 0.1, *(tag(name, 0.7) for name in ("sinh", "cosh", "tanh"))),
    tag("mean", tag("min", 0.3, 0.1), tag("max", 0.2, 0.4), tag("abs", -0.1), tag("floor", 0.5), tag("ceil", 0.5)),
    tag("uniform-deviate", 0.1, 0.3),
    tag("normal-deviate", 0.3, 0.01),
    tag("lognormal-deviate", 1e-3, 3, 0.95),
    tag("lognormal-deviate", -7, 0.5),
    tag("gamma-deviate", 3, 0.002),
    tag("beta-deviate", 2, 300),
    tag("histogram", 0, tag("bin", 0.1, 3), tag("bin", 0.4, 2)),
]


@needs_scram
@pytest.mark.parametrize("expression", EXPRESSIONS, ids=lambda text: re.match(r"<([\w-]+)", text)[1])
def test_expressions_agree_with_scram_and_survive_export(write, tmp_path, expression):
    from rbd.api.converting import save

    path = write(event_of(expression), "t.xml")
    catalog = read(path)
    for suffix in (".xml", ".json"):
        save(catalog, tmp_path / f"out{suffix}")
        assert read(tmp_path / f"out{suffix}").blocks["x"].life == catalog.blocks["x"].life
    assert unreliability(catalog) == scram(tmp_path / "out.xml")
    for time in (120, 150, 850, 865, 8760) if T in expression else (8760,):
        if time != 850 or "false" not in expression:  # at the first moment of a test that takes the unit away
            assert unreliability(catalog, time=time) == scram(path, "--mission-time", str(time))


@needs_scram
@pytest.mark.parametrize("law", [0.1, tag("exponential", 1e-4, T)], ids=["fixed", "rate"])
@pytest.mark.parametrize(
    ("kind", "factors"),
    [
        ("beta-factor", [0.2]),
        ("MGL", [0.2, 0.4]),
        ("MGL", [0.2]),
        ("alpha-factor", [0.8, 0.15, 0.05]),
        ("phi-factor", [0.8, 0.15, 0.05]),
    ],
)
def test_common_cause_groups_agree_with_scram(write, kind, factors, law):
    text = model(tag('atleast min="2"', *events("xyz")), group(kind, law, *factors))
    assert unreliability(read(path := write(text, "t.xml"))) == scram(path)


def test_rare_unavailabilities_keep_their_digits():
    times = np.array([0.0, 50.0])
    assert Repairable(0, 1e-30, 0.1).curve(times).q == close([0, 1e-29 * -math.expm1(-5)])
    assert TestAndRepair(1e-30, 100, 100, 1e9).curve(times + 1e6).q == close([1e-28, 5e-29], 1e-9)


@pytest.mark.parametrize("time", [T, 8760], ids=["timed", "fixed"])
def test_one_less_an_exponential_keeps_its_digits(write, time):
    catalog = read(write(event_of(tag("sub", 1, tag("exp", tag("mul", -1e-50, time)))), "t.xml"))
    assert unreliability(catalog) == close(8760e-50)


def test_all_undefined_events_are_listed_once(write):
    with pytest.raises(RbdError) as caught:
        read(write(model(tag("or", *events("xayx")), define("gate", "g", *events("z"))), "t.xml"))
    assert [problem.message for problem in caught.value.problems] == [f"the event '{x}' is not defined" for x in "xyz"]


def test_private_names_hide_public_ones_inside_their_component(write):
    inner = define("basic-event", "a", 0.5), define("gate", "g", tag("and", *events("ab")))
    component = define("component", "part", *inner, more='role="private"')
    catalog = read(write(model(tag("or", *events(["part.g", "a"])), component), "t.xml"))
    assert enumerated(catalog) == close(1 - 0.9 * (1 - 0.5 * 0.2))
    assert "tree.part.a" in catalog.blocks
    with pytest.raises(RbdError, match=r"private one: 'tree\.part\.g'"):
        read(write(model(*events("g"), component), "t.xml"))


def test_parameters_and_house_events_can_be_set(examples):
    path = examples / "formats/tank.xml"
    catalog = read(path, parameters={"bypassed": "true", "inlet_rate": "0.5/y"})
    assert unreliability(catalog) == close(-math.expm1(-0.5))
    with pytest.raises(RbdError, match="Did you mean 'inlet_rate'"):
        read(path, parameters={"inletrate": 1})


@pytest.mark.parametrize(
    ("unit", "clock", "exposure", "warned"),
    [
        ("years-1", T, 0.5, True),
        ("fit", T, 0.5e-9 * 8760, True),
        ("years-1", '<system-mission-time unit="years"/>', 0.5, False),
        ("years-1", 2, 1 / 8760, True),
        ("fit", 24, 1.2e-8, True),
        ("fit", tag("mul", 2, 12), 1.2e-8, True),
        ("hours-1", 2, 1, False),
    ],
)
def test_a_rate_is_brought_to_the_unit_of_its_time(write, unit, clock, exposure, warned):
    text = event_of(
        tag("exponential", '<parameter name="p"/>', clock), define("parameter", "p", 0.5, more=f'unit="{unit}"')
    )
    catalog = read(write(text, "t.xml"))
    assert unreliability(catalog) == close(-math.expm1(-exposure))
    assert ("is converted" in messages(catalog)) == warned


def ref(name):
    return f'<parameter name="{name}"/>'


@pytest.mark.parametrize(
    ("expression", "exposure", "warning"),
    [
        (tag("exponential", ref("fits"), ref("day")), 1.2e-8, "'fits' is converted"),
        (tag("exponential", ref("renamed"), 24), 1.2e-8, "'fits' is converted"),
        (tag("exponential", 1e-5, ref("life")), 0.1752, "'life' is converted"),
        (tag("Weibull", ref("life"), 2, 0, 8760), 0.25, "'life' is converted"),
        (tag("GLM", 0, ref("fits"), 0, 24), 1.2e-8, "'fits' is converted"),
        (tag("exponential", ref("yearly"), ref("life")), 0.2, ""),
        (tag("exponential", ref("yearly"), tag("div", T, 8760)), 0.1, "'yearly' is in 'years-1', and its number"),
        (tag("exponential", tag("mul", ref("renamed"), 1e-9), 24), 1.2e-8, "'renamed' is in 'fit', and its number"),
    ],
)
def test_a_declared_unit_is_never_dropped_in_silence(write, expression, exposure, warning):
    declared = [("fits", 0.5, "fit"), ("life", 2, "years"), ("yearly", 0.1, "years-1")]
    parameters = [define("parameter", name, value, more=f'unit="{unit}"') for name, value, unit in declared]
    parameters += [define("parameter", "day", 24), define("parameter", "renamed", ref("fits"))]
    catalog = read(write(event_of(expression, *parameters), "t.xml"))
    assert unreliability(catalog) == close(-math.expm1(-exposure), rel=1e-9)
    assert warning in messages(catalog) and len(catalog.warnings) == bool(warning)


def test_a_histogram_says_which_reading_it_gets(write):
    catalog = read(write(event_of(tag("histogram", 0, tag("bin", 0.5, 1), tag("bin", 1, 3))), "t.xml"))
    assert unreliability(catalog) == close((0.25 + 3 * 0.75) / 4)
    assert "a histogram is read as SCRAM reads it" in messages(catalog)


def test_several_top_gates_are_named(write):
    catalog = read(write(model(*events("a"), define("gate", "other", *events("b"))), "t.xml"))
    assert "2 top gates: 'top', 'other'" in messages(catalog)
    assert (enumerated(catalog), enumerated(catalog, "top")) == (close(0.2), close(0.1))


def test_a_chain_of_gates_may_be_thousands_long(write):
    chain = [define("gate", f"g{number}", *events([f"g{number + 1}"])) for number in range(3000)]
    text = model(*events(["g0"]), *chain, define("gate", "g3000", *events("a")))
    assert unreliability(read(write(text, "t.xml"))) == close(0.1)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.encode("utf-16"),
        lambda text: ('<?xml version="1.0" encoding="ISO-8859-15"?>' + text).encode("iso-8859-15"),
        lambda text: ('\n <?xml version="1.0" encoding="UTF-16"?>' + text).encode(),
        lambda text: ('<!-- note -->\n<!DOCTYPE opsa-mef SYSTEM "mef.dtd">' + text).encode(),
        lambda text: text.replace("<opsa-mef", '<opsa-mef xmlns="urn:mef"').encode(),
    ],
)
def test_files_as_editors_save_them(write, change):
    catalog = read(write(change(model(*events(["œil"]), define("basic-event", "œil", 0.25))), "t.xml"))
    assert (enumerated(catalog), "œil" in catalog.blocks, catalog.warnings) == (0.25, True, ())


def test_an_error_in_an_included_file_names_that_file(write):
    write(tag("opsa-mef", tag("model-data", "\n", define("basic-event", "x", 2))), "more data.xml")
    include = '<xi:include href="more%20data.xml" xpointer="xpointer(/opsa-mef/model-data/*)"/>'
    with pytest.raises(RbdError, match=r"more data\.xml:2: the probability of 'x'"):
        read(write(model(*events("x"), include), "t.xml"))


P = '<parameter name="p"/>'


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (model(tag("inhibit", *events("ab"))), 2, "<inhibit> is not supported"),
        (model(tag("and", *events(["a", "bb"]))), 2, "'bb' is not defined"),
        (model(tag("and", *events("a"), "b")), 2, "the text 'b' after <event>"),
        (model('<gate name="a"/>'), 2, "is a basic event, not a gate"),
        (model('<event name="a" negated="true"/>'), 2, "attribute 'negated'"),
        (model(tag("not", *events("ab"))), 2, "takes 1"),
        (model(tag('atleast min="3"', *events("ab"))), 2, "cannot have 3"),
        (model(tag('atleast min="2"', *events("aab"))), 2, "counts one event twice"),
        (model("".join(events("ab"))), 2, "must have one formula"),
        (model(*events("g"), define("gate", "g", *events(["top"]))), 2, "top -> g -> top"),
        (model(*events("a"), define("gate", "a", *events("b"))), 3, "defined twice"),
        (event_of('<test-initiating-event name="e"/>'), 3, "Event trees are not read"),
        (model(*events("a"), '<define-substitution name="s"/>'), 3, "Substitutions are not read"),
        (model(*events("x"), group("MGL", 0.1, 0.1, 0.1, 0.1)), 3, "each level from 2 to 3"),
        (model(*events("x"), group("alpha-factor", 0.1, 0, 0, 0)), 3, "do not add up"),
        (model(*events("a"), '<include file="missing.xml"/>'), 3, "no such file"),
        (event_of('<extern-function name="f"/>'), 3, "<extern-function> is not supported"),
        (event_of('<float value="0,1"/>'), 3, "decimal point"),
        (event_of('<float value="NaN"/>'), 3, "not a number"),
        (event_of(tag("div", 1, 0)), 3, "between 0 and 1"),
        (event_of(tag("pow", 9, tag("pow", 9, tag("pow", 9, 9)))), 3, "between 0 and 1"),
        (event_of(tag("exponential", -1, T)), 3, "<exponential>"),
        (event_of(tag("exponential", T, T)), 3, "depends on the mission time"),
        (event_of(tag("periodic-test", 1, T)), 3, "takes 4 or 5 or 11"),
        (event_of(P, define("parameter", "p", P)), 3, "depends on itself"),
        (event_of(tag("exponential", P, T), define("parameter", "p", 1, more='unit="hours"')), 3, "a rate belongs"),
        (model(*events("a"), '<xi:include href="t.xml"/>'), 3, "includes itself"),
        (model(*events("a"), '<xi:include href="file:///nowhere.xml"/>'), 3, "local files only"),
        (model(*events("a"), '<xi:include href="t.xml" parse="text"/>'), 3, "must name an XML file"),
        (model(*events("a"), '<xi:include href="missing.xml"/>'), 3, "no such file"),
        ('<!DOCTYPE x [<!ENTITY e SYSTEM "t.xml">]>' + model("&e;"), 1, "entities"),
        ('<!DOCTYPE x SYSTEM "x.dtd">' + event_of('<float value="0.&e;1"/>'), 3, "Entity 'e' not defined"),
    ],
    ids=lambda value: value if len(str(value)) < 50 else "",
)
def test_mistakes_and_unsupported_things_are_named_with_their_line(write, text, line, message):
    with pytest.raises(RbdError, match=re.escape(message)) as caught:
        read(write(text, "t.xml"))
    assert caught.value.line == line


def test_a_formula_that_leaves_0_to_1_in_time_is_an_error(write):
    with pytest.raises(RbdError, match="not a probability"):
        unreliability(read(write(event_of(tag("mul", 1e-3, T)), "t.xml")))


def test_parameters_that_double_a_formula_are_stopped(write):
    doubling = [define("parameter", f"p{n}", tag("add", *[f'<parameter name="p{n + 1}"/>'] * 2)) for n in range(60)]
    with pytest.raises(LimitError, match="steps"):
        read(write(event_of('<parameter name="p0"/>', *doubling, define("parameter", "p60", T)), "t.xml"))


@pytest.mark.parametrize(("files", "times", "message"), [(40, 1, "depth"), (20, 2, "1,000 files")])
def test_includes_that_multiply_are_stopped(write, files, times, message):
    for number in range(files):
        write(tag(f"opsa-mef {XI}", f'<xi:include href="{number + 1}.xml"/>' * times), f"{number}.xml")
    with pytest.raises(LimitError, match=message):
        read(write("<opsa-mef/>", f"{files}.xml").with_name("0.xml"))

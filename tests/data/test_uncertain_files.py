"""Uncertain models, written in each format and read again."""

import json

import pytest

import rbd

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

MODEL = """
mission 1000 h
let base ~ uniform(low = 1e-4/h, high = 3e-4/h)
let "the rate" ~ lognormal(median = base, error_factor = 2)
let p ~ beta(a = 2, b = 30)
let b ~ uniform(low = 0.05, high = 0.2)
let twice = 2 * "the rate"
block A: rate = twice
block B: mttf = 1 / base
block C, D: q = p
block E: life = fit("pumps.csv", law = weibull)
common_cause C, D: beta = b
system s = (A | B) -> (C | D) -> 2 of (3 * E)
"""


@pytest.fixture
def model(examples, write):
    write((examples / "data" / "pumps.csv").read_text(), "pumps.csv")
    return rbd.load(write(MODEL))


@pytest.mark.parametrize("suffix", [".rbd", ".json", ".xml"])
def test_the_distribution_survives(model, tmp_path, suffix):
    lost = model.save(path := tmp_path / f"copy{suffix}")
    assert [problem.message.rpartition(": ")[2] for problem in lost] == ["'twice'"]
    before, after = model.uncertainty(), rbd.load(path).uncertainty()
    assert after.runs == before.runs == 10_000  # both in batches
    assert after.nominal == pytest.approx(before.nominal, rel=1e-9)
    assert [after.mean, after.p5, after.p95] == pytest.approx([before.mean, before.p5, before.p95], rel=0.04)
    if suffix != ".xml":
        assert after.shares == pytest.approx(before.shares, abs=0.03)


@pytest.mark.parametrize(
    ("suffix", "text", "name"),
    [
        (".graphml", "block A: q = p; system s = A", "A"),
        (
            ".xml",
            "let x ~ triangular(low = 0, mode = 0, high = 1); block A: q = x; block B: q = p; system s = A | B",
            "A",
        ),
        (".json", "block A, B: rate = 1; system s = standby(A, B, switch = p)", "standby"),
    ],
)
def test_what_is_not_kept_is_named(tmp_path, suffix, text, name):
    lost = rbd.parse(f"let p ~ beta(a = 2, b = 30); {text}").save(tmp_path / f"copy{suffix}")
    assert f"the uncertainty of '{name}" in lost[0].message and "'B'" not in lost[0].message


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data["numbers"]["p"].update(a=3), "not the mean"),
        (lambda data: data["numbers"]["p"].update(a=-1), "needs a and b above 0"),
        (lambda data: data["numbers"].pop("base"), "uses 'base'"),
        (lambda data: data["blocks"].update(Z={}), "Z"),
        (lambda data: data["blocks"]["A"].update(rate=["import", 1]), "a formula is"),
    ],
)
def test_mistakes_in_json(model, tmp_path, change, message):
    model.save(path := tmp_path / "copy.json")
    change((data := json.loads(path.read_text()))["uncertain"])
    path.write_text(json.dumps(data))
    with pytest.raises(rbd.RbdError, match=message):
        rbd.load(path)


def test_a_fit_adds_no_parameter_and_its_table_is_read_once(model, tmp_path):
    (tmp_path / "pumps.csv").unlink()
    assert list(model.with_parameters(p=0.1).parameters) == ["base", "the rate", "p", "b", "twice"]


def test_the_report_has_ranges_and_a_band(examples, tmp_path):
    model = rbd.load(examples / "data" / "station.rbd")
    path = tmp_path / "r.html"
    assert model.system().report(path) == ()
    page, found = path.read_text(), model.uncertainty()
    assert f"5% to 95%: {found.p5:.4g} to {found.p95:.4g}" in page and page.count("5% to 95%: ") == 3
    assert "The bands hold the middle 90%" in page and "lognormal(mean = 2e-06, error_factor = 3)" in page

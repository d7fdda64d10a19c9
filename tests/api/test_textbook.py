"""The examples with fixed probabilities against their published values."""

import pytest

import rbd
from tests.oracle import Oracle


@pytest.mark.parametrize(
    ("file", "system", "reliability"),
    [
        ("bridge", None, 0.93733),
        ("textbook/series-parallel", None, 0.772121109375),
        ("textbook/radio", None, 0.97607349),
        ("textbook/two-way-bridge", None, 0.97848),
        ("textbook/structure-function", None, 0.891),
        ("textbook/tmr", "tmr", 0.972),
        ("textbook/tmr", "voted", 0.972 * 0.99),
        ("textbook/codes", "plain", 0.6561),
        ("textbook/codes", "hamming", 0.8503056),
        ("textbook/codes", "tripled_4", 0.892616806656),
        ("textbook/codes", "golay", 0.807268986481),
        ("textbook/codes", "three_hamming", 0.614787626177),
        ("textbook/codes", "tripled_12", 0.711205618873),
    ],
)
def test_published_values(examples, file, system, reliability):
    assert rbd.load(examples / f"{file}.rbd").system(system).reliability() == pytest.approx(reliability, abs=1e-12)


@pytest.mark.parametrize(("m", "s", "r"), [(2, 2, 0.9), (3, 5, 0.7), (10, 4, 0.5)])
def test_redundancy_is_best_at_the_lowest_level(examples, m, s, r):
    model = rbd.load(examples / "textbook/redundancy-level.rbd").with_parameters(m=m, s=s, r=r)
    chains, groups = (model.system(name).reliability() for name in ("chains", "groups"))
    assert (chains, groups) == pytest.approx((1 - (1 - r**s) ** m, (1 - (1 - r) ** m) ** s), rel=1e-13)
    assert chains < groups


def test_tmr_equals_one_module_at_one_half(examples):
    assert rbd.load(examples / "textbook/tmr.rbd", parameters={"r": 0.5}).system("tmr").reliability() == 0.5


@pytest.mark.parametrize(("file", "system"), [("data-centre", "power"), ("pumping-station", "control")])
def test_the_plants_against_enumeration(examples, file, system):
    part = rbd.load(examples / f"{file}.rbd").system(system)
    assert part.unreliability() == pytest.approx(float(Oracle(part._diagram.root).unreliability()), rel=1e-14)


def test_no_example_has_a_warning(examples):
    found = {path.name: rbd.check(path) for path in examples.rglob("*.rbd")}
    assert {name: str(check) for name, check in found.items() if check.errors or check.warnings} == {}

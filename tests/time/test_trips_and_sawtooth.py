"""Spurious trips, demands and the PFD over time, against closed forms."""

import math

import pytest

import rbd
from tests.time.support import close, system

CHANNEL = "rate = 1e-3, dangerous = 20%, mttr = 8, test_interval = 700"


@pytest.mark.parametrize(
    ("structure", "need", "size"), [("parallel", 1, 2), ("series", 1, 3), ("2 of ", 2, 3), ("2 of ", 2, 2)]
)
@pytest.mark.parametrize("beta", [0, 0.1])
def test_a_vote_trips_when_enough_members_have(structure, need, size, beta):
    text = f"block A[1..{size}]: {CHANNEL}; common_cause A[1..{size}]: beta = {beta}"
    own, common = 8e-4 * (1 - beta), 8e-4 * beta
    tripped = own * 8 / (1 + own * 8)
    chances = [math.comb(size, n) * tripped**n * (1 - tripped) ** (size - n) for n in range(need)]
    expected = (chances[-1] * (size - need + 1) * own + sum(chances) * common) / (1 + common * 8)
    assert system(f"{text}; system s = {structure}(A[1..{size}])").safety().spurious_trip_rate == close(expected)


@pytest.mark.parametrize("structure", ["s { in -> A -> B -> out; in -> B }", "s = standby(A, B)"])
@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
def test_other_structures_have_no_trip_rate(structure):
    result = system(f"block A, B: {CHANNEL}; system {structure}").safety()
    assert result.spurious_trip_rate is None and "no spurious trip rate" in result.notes[-1]


def test_the_hazard_rate_is_the_demand_rate_times_pfd_avg():
    made = system(f"demand_rate 0.5/y; block A: {CHANNEL}; system s = A")
    stated, given = made.safety(), made.safety(demand_rate="3/y")
    assert (stated.hazard_rate, given.hazard_rate) == close((stated.pfd_avg / 17520, stated.pfd_avg / 2920))
    assert "once a year" in given.notes[0] and not stated.notes
    with pytest.raises(rbd.RbdError, match="not a rate"):
        made.safety(demand_rate="10 y")


@pytest.mark.parametrize("measure", ["spurious_trip_rate", "hazard_rate", "pfh_without_trip"])
def test_the_keys_are_measures(cli, write, measure):
    path = write(f"let n = 1; demand_rate 0.1/y; block A: {CHANNEL}; system s = parallel(n * A)")
    rows = cli("sweep", path, "--vary", "n=1,2", "--measure", measure, "--json").json["rows"]
    assert rows[1][measure] == close(cli("safety", path, "--set", "n=2", "--json").json[measure])


def test_the_sawtooth_and_its_shares(tmp_path):
    made = system(
        "block A: rate = 3e-6, test_interval = 1000; block B: rate = 1e-6, test_interval = 1000; system s = A -> B"
    )
    tooth = made.safety(plot=tmp_path / "pfd.svg").sawtooth
    assert tooth.pfd_max == close(-math.expm1(-4e-3), 1e-8)
    assert list(tooth.time_in_bands.values()) == pytest.approx([0, 0, 0.75, 0.225, 0.025], abs=1e-3)
    assert {name: part.share for name, part in tooth.parts.items()} == pytest.approx({"A": 0.75, "B": 0.25}, abs=1e-3)
    assert "SIL 3" in (tmp_path / "pfd.svg").read_text()


def test_there_is_no_plot_without_a_pfd(tmp_path):
    with pytest.raises(rbd.RbdError, match="no PFDavg"):
        system("block A: rate = 1e-6; system s = A").safety(plot=tmp_path / "pfd.svg")

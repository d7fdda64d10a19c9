"""The Internet Topology Zoo's networks, from their files to both expected values."""

import csv

import pytest

import rbd


@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
@pytest.mark.parametrize("column", ["two_terminal", "all_terminal"])
def test_every_network_gives_its_expected_value(column, data):
    found, expected = {}, {}
    for row in csv.DictReader((data / "networks" / "expected.csv").read_text().splitlines()):
        ends = {"terminals": [row["source"], row["target"]]} if column == "two_terminal" else {"all_terminals": True}
        found[row["file"]] = rbd.load(data / "networks" / row["file"], link_r=0.9, **ends).system().reliability()
        expected[row["file"]] = float(row[column])
    assert len(found) == 45 and found == pytest.approx(expected, rel=1e-10, abs=0)

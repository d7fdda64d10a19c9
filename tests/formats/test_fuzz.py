"""Damaged files are read or refused, and never end in a traceback."""

import random
import re
from contextlib import suppress

import pytest

from rbd.api.converting import save
from rbd.errors import RbdError
from rbd.formats.parts import read_parts
from tests.conftest import ROOT
from tests.formats.helpers import read, unreliability

SCRAPS = [
    *("", " ", "\n", '"', "'", ",", ";", "[", "]", "{", "}", "<", ">", "/", "=", "-", "%", "#", "&", "\\", "\x1b", "²"),
    *("0", "1", "2", "-1", "0.5", "1e999", "1e-999", "1e999999999", "1,000", "NaN", "inf", "9" * 5000, "٣", "1_0"),
    *("true", "null", "[]", "{}", "[[1]]", "need", "block", "life", "label", "terminals", "mission", "\\ud800", "q"),
]


def damaged(text, rng):
    """`text` with a few of its words or lines replaced, dropped or repeated."""
    pieces = rng.choice([re.findall(r"[\w.-]+|\s+|.", text)] * 3 + [text.splitlines(keepends=True)])
    words = [index for index, piece in enumerate(pieces) if piece[0].isalnum()] or [0]
    for _ in range(rng.choice([1, 1, 2, 3])):
        index = rng.choice(words) if rng.random() < 0.7 else rng.randrange(len(pieces))
        pieces[index] = rng.choice([rng.choice(SCRAPS), pieces[rng.choice(words)], pieces[index] + rng.choice(SCRAPS)])
    return "".join(pieces)


def try_damaged(sample, folder, seeds):
    """How many of the damaged copies were still read."""
    path, accepted = folder / f"damaged{sample.suffix}", 0
    for seed in seeds:
        path.write_text(damaged(sample.read_text(encoding="utf-8"), random.Random(seed)), encoding="utf-8")
        with suppress(RbdError):
            if sample.stem == "parts":
                read_parts(path)
            else:
                catalog = read(path, **({"all_terminals": True} if sample.stem == "campus" else {}))
                assert 0 <= unreliability(catalog) <= 1
                save(catalog, folder / f"out{('.json', '.xml', '.graphml')[seed % 3]}")
            accepted += 1
    return accepted


@pytest.mark.parametrize("name", ["campus.csv", "campus.dot", "campus.gml", "campus.graphml", "parts.csv", "tank.xml"])
def test_damaged_examples(name, tmp_path):
    assert 0 < try_damaged(ROOT / "examples/formats" / name, tmp_path, range(200)) < 200


@pytest.mark.parametrize(("name", "suffix"), [("tank.xml", ".json"), ("campus.dot", ".json"), ("tank.xml", ".graphml")])
def test_damaged_exports(name, suffix, tmp_path):
    save(read(ROOT / "examples/formats" / name), tmp_path / f"sample{suffix}")
    assert 0 < try_damaged(tmp_path / f"sample{suffix}", tmp_path, range(200)) < 200

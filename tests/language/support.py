"""Short ways to ask what a text means."""

import pytest

from rbd.errors import RbdError
from rbd.language import parse
from tests.oracle import Oracle

BLOCKS = "block A: 0.9; block B: 0.8; block C: 0.7\n"


def build(text, **settings):
    return parse(text).build(settings)


def reliability(text, **settings):
    """By enumeration, without the engine."""
    return float(1 - Oracle(build(text, **settings).diagram().root).unreliability())


def block(data):
    return build(f"block A: {data}").blocks["A"]


def refusal(text, **settings):
    with pytest.raises(RbdError) as caught:
        build(text, **settings)
    return caught.value


def warnings(text):
    return "\n".join(map(str, build(text).warnings))
